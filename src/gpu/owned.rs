//! Ties a Vulkan handle to a Rust value, so that each object has one owner and is never destroyed by hand.

use super::device::Device;
use super::retired::Retired;
use ash::vk;
use std::sync::Arc;

/// The one owner of a Vulkan object. Dropping it is safe at any time, even just after the object was used in a
/// command, because that only retires the object: the device destroys it when the current frame has finished.
pub struct Owned<H: Copy + Into<Retired>> {
    pub(super) raw: H,
    /// Keeps the device alive until the object has been handed back to it.
    pub(super) device: Arc<Device>,
}

impl<H: Copy + Into<Retired> + vk::Handle> Owned<H> {
    /// Takes over a handle that has just been made on `device`, and names it for debugging tools.
    pub(super) fn new(device: &Arc<Device>, raw: H, name: &str) -> Self {
        device.set_debug_name(raw, name);
        Self { raw, device: Arc::clone(device) }
    }
}

impl<H: Copy + Into<Retired>> Drop for Owned<H> {
    fn drop(&mut self) {
        self.device.retire(self.raw.into());
    }
}
