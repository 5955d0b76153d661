//! Whether a device can have an [image table](super::image_table), and draw many meshes from it in one indirect call.

use ash::vk;

/// This is several times the tiles in the largest picture, and takes under a mebibyte of descriptors.
const MOST_SLOTS: u32 = 16384;
/// A smaller table would be full too often to be worth its pipelines.
const FEWEST_SLOTS: u32 = 4096;
/// The device's limits count the descriptors of a pipeline's other sets too, and those have fewer than this.
const OTHER_DESCRIPTORS: u32 = 32;

/// The features of descriptor indexing that a table needs.
pub(super) fn with_table_features(features: vk::PhysicalDeviceVulkan12Features) -> vk::PhysicalDeviceVulkan12Features {
    features
        .runtime_descriptor_array(true)
        .shader_sampled_image_array_non_uniform_indexing(true)
        .descriptor_binding_partially_bound(true)
        .descriptor_binding_sampled_image_update_after_bind(true)
        .descriptor_binding_update_unused_while_pending(true)
}

/// The slots that a table on this device has, or `None` if it cannot have one. The device must have Vulkan 1.2.
pub(super) fn table_slots(instance: &ash::Instance, device: vk::PhysicalDevice) -> Option<u32> {
    let mut indexing = vk::PhysicalDeviceDescriptorIndexingFeatures::default();
    let mut features = vk::PhysicalDeviceFeatures2::default().push_next(&mut indexing);
    let mut limits = vk::PhysicalDeviceDescriptorIndexingProperties::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut limits);
    // SAFETY: the device came from this instance, and both queries are in Vulkan 1.2.
    unsafe {
        instance.get_physical_device_features2(device, &mut features);
        instance.get_physical_device_properties2(device, &mut properties);
    }

    let needed = [
        features.features.multi_draw_indirect,
        features.features.draw_indirect_first_instance,
        features.features.shader_sampled_image_array_dynamic_indexing,
        indexing.runtime_descriptor_array,
        indexing.shader_sampled_image_array_non_uniform_indexing,
        indexing.descriptor_binding_partially_bound,
        indexing.descriptor_binding_sampled_image_update_after_bind,
        indexing.descriptor_binding_update_unused_while_pending,
    ];
    if needed.contains(&vk::FALSE) {
        return None;
    }
    slots_within([
        limits.max_per_stage_descriptor_update_after_bind_sampled_images,
        limits.max_descriptor_set_update_after_bind_sampled_images,
        limits.max_per_stage_update_after_bind_resources,
    ])
}

fn slots_within(limits: [u32; 3]) -> Option<u32> {
    // No device that has the features may have a limit of zero. Khronos's mock driver leaves them all unwritten.
    let stated_limits = limits.into_iter().filter(|&limit| limit > 0);
    let slots = stated_limits.map(|limit| limit.saturating_sub(OTHER_DESCRIPTORS)).fold(MOST_SLOTS, u32::min);
    (slots >= FEWEST_SLOTS).then_some(slots)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_keeps_within_the_least_limit_or_is_not_made() {
        assert_eq!(slots_within([500_000; 3]), Some(MOST_SLOTS));
        assert_eq!(slots_within([500_000, 8192, 500_000]), Some(8160));
        assert_eq!(slots_within([128, 500_000, 500_000]), None);
    }
}
