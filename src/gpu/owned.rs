//! One owner for each Vulkan object.

use super::Device;
use crate::support::sync::lock;
use ash::vk;
use gpu_allocator::vulkan::Allocation;
use std::sync::Arc;

/// A handle that is retired when its owner is dropped.
pub struct Owned<H: Copy + Into<Retired>> {
    pub(super) raw: H,
    pub(super) device: Arc<Device>,
}

impl<H: Copy + Into<Retired> + vk::Handle> Owned<H> {
    /// Takes over a handle that has just been made on `device`.
    pub(super) fn new(device: &Arc<Device>, raw: H, name: &str) -> Self {
        device.name(raw, name);
        Self { raw, device: Arc::clone(device) }
    }
}

impl<H: Copy + Into<Retired>> Drop for Owned<H> {
    fn drop(&mut self) {
        self.device.retire(self.raw.into());
    }
}

macro_rules! retired {
    ($($kind:ident => $table:ident.$destroy:ident,)*) => {
        /// An object that waits for its last frame to finish.
        pub enum Retired {
            Memory(Allocation),
            $($kind(vk::$kind),)*
        }

        $(impl From<vk::$kind> for Retired {
            fn from(handle: vk::$kind) -> Self {
                Self::$kind(handle)
            }
        })*

        impl Retired {
            /// # Safety
            /// The object belongs to `device`, and nothing uses it any more.
            pub(super) unsafe fn destroy(self, device: &Device) {
                match self {
                    // A failure leaves the allocation in the leak report.
                    Self::Memory(allocation) => drop(lock(&device.allocator).free(allocation)),
                    // SAFETY: as the caller promises.
                    $(Self::$kind(handle) => unsafe { device.$table.$destroy(handle, None) },)*
                }
            }
        }
    };
}

retired! {
    Buffer => raw.destroy_buffer,
    CommandPool => raw.destroy_command_pool,
    DescriptorPool => raw.destroy_descriptor_pool,
    DescriptorSetLayout => raw.destroy_descriptor_set_layout,
    Image => raw.destroy_image,
    ImageView => raw.destroy_image_view,
    Pipeline => raw.destroy_pipeline,
    PipelineLayout => raw.destroy_pipeline_layout,
    QueryPool => raw.destroy_query_pool,
    Sampler => raw.destroy_sampler,
    Semaphore => raw.destroy_semaphore,
    ShaderModule => raw.destroy_shader_module,
    SwapchainKHR => swapchains.destroy_swapchain,
}
