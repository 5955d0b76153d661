//! The Vulkan calls that set up a device. They return raw objects, which `Device` takes over and destroys.

use super::adapter::{Adapter, PROMOTED_EXTENSIONS};
use super::error::Called;
use super::indexing;
use super::instance::Instance;
use super::pipeline_cache;
use super::surface::Surface;
use crate::support::error::Result;
use ash::{khr, vk};
use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};
use std::ffi::{CStr, CString, c_char, c_void};

/// Memory comes in blocks of this size. The last is partly empty, so this is the most by which the device can have
/// allocated more than the budget counts. The 4096 allocations that every device allows still come to 64 GiB.
const BLOCK_BYTES: u64 = 16 << 20;

/// The Vulkan 1.3 functions that this crate calls. Under 1.2, extensions provide them with `KHR` after their names.
const PROMOTED_FUNCTIONS: [&CStr; 5] = [
    c"vkCmdBeginRendering",
    c"vkCmdEndRendering",
    c"vkCmdPipelineBarrier2",
    c"vkCmdWriteTimestamp2",
    c"vkQueueSubmit2",
];

/// Creates a logical device with one queue. With a `surface`, it can make swapchains.
pub(super) fn create_device(instance: &Instance, adapter: &Adapter, surface: Option<&Surface>) -> Result<ash::Device> {
    let is_vulkan_1_2 = adapter.api_version < vk::API_VERSION_1_3;
    let mut extensions: Vec<*const c_char> = Vec::new();
    if surface.is_some() {
        extensions.push(khr::swapchain::NAME.as_ptr());
    }
    // The specification requires this extension to be enabled wherever it is offered.
    if adapter.is_portability_subset {
        extensions.push(khr::portability_subset::NAME.as_ptr());
    }
    if is_vulkan_1_2 {
        extensions.extend(PROMOTED_EXTENSIONS.map(CStr::as_ptr));
    }

    let queue = vk::DeviceQueueCreateInfo::default().queue_family_index(adapter.queue_family).queue_priorities(&[1.0]);
    let queues = [queue];
    let mut vulkan_1_2 = vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true);
    if adapter.image_table_slots.is_some() {
        vulkan_1_2 = indexing::with_table_features(vulkan_1_2);
    }
    // Unlike `PhysicalDeviceVulkan13Features`, these two structs are valid under both versions.
    let mut dynamic_rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
    let mut synchronization2 = vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
    let info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&adapter.features)
        .push_next(&mut vulkan_1_2)
        .push_next(&mut dynamic_rendering)
        .push_next(&mut synchronization2);
    // SAFETY: the adapter has every feature and extension asked for.
    let device = unsafe { instance.raw.create_device(adapter.raw, &info, None) }.called("vkCreateDevice")?;

    if is_vulkan_1_2 { Ok(with_promoted_functions(instance, &device)) } else { Ok(device) }
}

/// Loads the device's function table again, with the extensions' functions in the places of Vulkan 1.3's. They have
/// the same signatures, so no other code needs to know which version it runs on.
fn with_promoted_functions(instance: &Instance, device: &ash::Device) -> ash::Device {
    let load = |name: &CStr| function_address(instance, device, name);
    // SAFETY: each address is that of the function named, or of its alias.
    unsafe { ash::Device::load_with(load, device.handle()) }
}

/// The address of a function on a Vulkan 1.2 device, or null if there is no such function.
fn function_address(instance: &Instance, device: &ash::Device, name: &CStr) -> *const c_void {
    let mut name_bytes = name.to_bytes().to_vec();
    if PROMOTED_FUNCTIONS.contains(&name) {
        name_bytes.extend_from_slice(b"KHR");
    }
    let name = CString::new(name_bytes).unwrap_or_default();
    // SAFETY: the device is alive.
    match unsafe { instance.raw.get_device_proc_addr(device.handle(), name.as_ptr()) } {
        Some(function) => function as *const c_void,
        None => std::ptr::null(),
    }
}

/// Creates the allocator that shares out large blocks of device memory among buffers and images.
pub(super) fn create_allocator(instance: &Instance, adapter: &Adapter, device: &ash::Device) -> Result<Allocator> {
    let allocation_sizes = AllocationSizes::new(BLOCK_BYTES, BLOCK_BYTES);
    let description = AllocatorCreateDesc {
        instance: instance.raw.clone(),
        device: device.clone(),
        physical_device: adapter.raw,
        debug_settings: Default::default(),
        buffer_device_address: false,
        allocation_sizes,
    };
    Ok(Allocator::new(&description)?)
}

/// Creates a timeline semaphore whose value is 0.
pub(super) fn create_timeline(device: &ash::Device) -> Result<vk::Semaphore> {
    let mut type_info = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut type_info);
    // SAFETY: `create_device` enables timeline semaphores.
    unsafe { device.create_semaphore(&info, None) }.called("vkCreateSemaphore")
}

/// Creates a pipeline cache from what an earlier run saved, or an empty one if the driver refuses that.
pub(super) fn create_pipeline_cache(adapter: &Adapter, device: &ash::Device) -> Result<vk::PipelineCache> {
    let create = |data: &[u8]| {
        let info = vk::PipelineCacheCreateInfo::default().initial_data(data);
        // SAFETY: the data is empty, or its checksum shows that this driver gave it.
        unsafe { device.create_pipeline_cache(&info, None) }
    };
    let saved = pipeline_cache::read(adapter);
    create(&saved).or_else(|_| create(&[])).called("vkCreatePipelineCache")
}
