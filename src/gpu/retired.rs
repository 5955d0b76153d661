//! Objects whose owners have been dropped, and how each kind is destroyed. `Device` decides when.

use crate::support::sync::lock;
use ash::{khr, vk};
use gpu_allocator::vulkan::{Allocation, Allocator};
use std::sync::Mutex;

/// The parts of a device that destroy things.
pub struct Destroyers<'a> {
    pub device: &'a ash::Device,
    pub swapchain_functions: &'a khr::swapchain::Device,
    pub allocator: &'a Mutex<Allocator>,
}

/// Defines `Retired` from a table. Each row gives a type of handle, the field of `Destroyers` that has its destroy
/// function, and that function. It becomes a variant, a `From` conversion for `Owned`, and an arm of `destroy`.
macro_rules! retired {
    ($($handle_type:ident => $functions:ident.$destroy:ident,)*) => {
        /// An object that waits for its last frame to finish.
        pub enum Retired {
            Memory(Allocation),
            /// Anything that destroys its own objects when it is dropped. It must not retire others, because it is
            /// dropped while the queue of retired objects is locked.
            Value(Box<dyn Send>),
            $($handle_type(vk::$handle_type),)*
        }

        $(impl From<vk::$handle_type> for Retired {
            fn from(handle: vk::$handle_type) -> Self {
                Self::$handle_type(handle)
            }
        })*

        impl Retired {
            /// # Safety
            /// The object belongs to the device of `destroyers`, and nothing uses it any more.
            pub(super) unsafe fn destroy(self, destroyers: &Destroyers) {
                match self {
                    Self::Memory(allocation) => {
                        // A failure is not lost: it leaves the allocation in the device's report of leaks.
                        let _ = lock(destroyers.allocator).free(allocation);
                    }
                    Self::Value(value) => drop(value),
                    // SAFETY: as the caller promises.
                    $(Self::$handle_type(handle) => unsafe { destroyers.$functions.$destroy(handle, None) },)*
                }
            }
        }
    };
}

retired! {
    Buffer => device.destroy_buffer,
    CommandPool => device.destroy_command_pool,
    DescriptorPool => device.destroy_descriptor_pool,
    DescriptorSetLayout => device.destroy_descriptor_set_layout,
    Image => device.destroy_image,
    ImageView => device.destroy_image_view,
    Pipeline => device.destroy_pipeline,
    PipelineLayout => device.destroy_pipeline_layout,
    QueryPool => device.destroy_query_pool,
    Sampler => device.destroy_sampler,
    Semaphore => device.destroy_semaphore,
    ShaderModule => device.destroy_shader_module,
    SwapchainKHR => swapchain_functions.destroy_swapchain,
}
