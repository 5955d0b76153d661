//! A window as Vulkan sees it, and what a physical device can do with that window.

use super::error::Called;
use super::instance::Instance;
use crate::support::error::Result;
use ash::{khr, vk};
use std::any::Any;
use std::sync::Arc;

/// A Vulkan surface. It must be destroyed before its window and its instance, so it keeps both alive.
///
/// Each query takes a physical device, which must belong to the same instance.
pub struct Surface {
    pub(super) raw: vk::SurfaceKHR,
    functions: khr::surface::Instance,
    _instance: Arc<Instance>,
    _window: Arc<dyn Any + Send + Sync>,
}

impl Surface {
    /// Creates the surface of a window, on an instance that `Instance::for_display` made.
    #[cfg(feature = "viewer")]
    pub fn new<W>(instance: &Arc<Instance>, window: &Arc<W>) -> Result<Self>
    where
        W: raw_window_handle::HasDisplayHandle + raw_window_handle::HasWindowHandle + Send + Sync + 'static,
    {
        use crate::support::error::Error;
        let display_handle = window.display_handle().map_err(|_| Error::SurfaceLost)?.as_raw();
        let window_handle = window.window_handle().map_err(|_| Error::SurfaceLost)?.as_raw();
        // SAFETY: the surface keeps the window and the instance alive.
        let raw =
            unsafe { ash_window::create_surface(&instance.entry, &instance.raw, display_handle, window_handle, None) };
        Ok(Self {
            raw: raw.called("vkCreate*SurfaceKHR")?,
            functions: khr::surface::Instance::new(&instance.entry, &instance.raw),
            _instance: Arc::clone(instance),
            _window: Arc::<W>::clone(window),
        })
    }

    /// Whether the queues of one of the device's families can present to this surface.
    pub(super) fn is_supported_by(&self, device: vk::PhysicalDevice, queue_family: u32) -> bool {
        // SAFETY: the device belongs to the surface's instance, and has this queue family.
        let is_supported =
            unsafe { self.functions.get_physical_device_surface_support(device, queue_family, self.raw) };
        is_supported == Ok(true)
    }

    pub(super) fn formats(&self, device: vk::PhysicalDevice) -> Result<Vec<vk::SurfaceFormatKHR>> {
        // SAFETY: the device was chosen for a surface of this window.
        unsafe { self.functions.get_physical_device_surface_formats(device, self.raw) }
            .called("vkGetPhysicalDeviceSurfaceFormatsKHR")
    }

    pub(super) fn present_modes(&self, device: vk::PhysicalDevice) -> Result<Vec<vk::PresentModeKHR>> {
        // SAFETY: the device was chosen for a surface of this window.
        unsafe { self.functions.get_physical_device_surface_present_modes(device, self.raw) }
            .called("vkGetPhysicalDeviceSurfacePresentModesKHR")
    }

    /// What a swapchain may be like at this moment. The answer changes with the window's size.
    pub(super) fn capabilities(&self, device: vk::PhysicalDevice) -> Result<vk::SurfaceCapabilitiesKHR> {
        // SAFETY: the device was chosen for a surface of this window.
        unsafe { self.functions.get_physical_device_surface_capabilities(device, self.raw) }
            .called("vkGetPhysicalDeviceSurfaceCapabilitiesKHR")
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: each swapchain holds an `Arc` of its surface until it has been destroyed, so none is left.
        unsafe { self.functions.destroy_surface(self.raw, None) };
    }
}
