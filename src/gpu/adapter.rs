//! Physical devices: what each has and lacks, and which to use.
//!
//! Every device is described, even one that cannot be used, so that a message can say what it is missing.

use super::error::Called;
use super::format::DEPTH_FORMAT;
use super::indexing;
use super::instance::Instance;
use super::loader::no_driver;
use super::surface::Surface;
use crate::support::error::{Error, Result};
use ash::{khr, vk};
use std::ffi::CStr;

/// The extensions that Vulkan 1.3 made part of its core, and that a 1.2 device must offer instead.
/// RenderDoc 1.24 hides version 1.3, and offers these.
pub(super) const PROMOTED_EXTENSIONS: [&CStr; 2] = [khr::dynamic_rendering::NAME, khr::synchronization2::NAME];

/// A number below this chooses a device by its index. A larger one is part of a name, as in "UHD Graphics 630".
const DEVICE_INDEX_LIMIT: usize = 100;

/// Every count of samples a pixel that Vulkan defines. Each count is also its own bit in `vk::SampleCountFlags`.
const SAMPLE_COUNTS: [u32; 7] = [1, 2, 4, 8, 16, 32, 64];

/// A physical device, with all that the renderer needs to know of it.
#[derive(Clone, Debug, Default)]
pub struct Adapter {
    pub(super) raw: vk::PhysicalDevice,
    pub name: String,
    pub kind: vk::PhysicalDeviceType,
    pub api_version: u32,
    pub vendor_id: u32,
    pub device_id: u32,
    /// The driver's name and version. A device older than Vulkan 1.2 leaves it empty.
    pub driver: String,
    /// Identifies the drivers that can read each other's pipeline caches.
    pub(super) pipeline_cache_uuid: [u8; vk::UUID_SIZE],
    /// Whether the workarounds for CPU drivers are on.
    pub has_quirks: bool,
    pub limits: vk::PhysicalDeviceLimits,
    /// The bytes of its largest heap of device-local memory.
    pub heap_bytes: u64,
    /// The optional features that the device has, of those that the renderer can use.
    pub features: vk::PhysicalDeviceFeatures,
    /// The slots in an image table, or `None` if the device cannot have one or is better off without.
    pub image_table_slots: Option<u32>,
    /// The index of the queue family that draws, and that presents too if there is a surface.
    pub(super) queue_family: u32,
    /// The valid bits in a timestamp, or zero if the queue has no timestamps.
    pub timestamp_bits: u32,
    /// Whether the driver implements only part of Vulkan, as MoltenVK does.
    pub(super) is_portability_subset: bool,
    /// What the device lacks that the renderer cannot do without, in words for the user.
    pub missing: Vec<&'static str>,
}

/// Whether a CPU device may use its workarounds. `RELIEVO_QUIRKS=off` forbids them.
pub fn allows_quirks() -> bool {
    match std::env::var("RELIEVO_QUIRKS") {
        Ok(value) => !value.trim().eq_ignore_ascii_case("off"),
        Err(_) => true,
    }
}

impl Adapter {
    /// Whether a sampler can add a bias to the mip level, which a portability subset need not allow.
    pub fn has_sampler_bias(&self) -> bool {
        !self.is_portability_subset
    }

    /// Lists every physical device. With a `surface`, a device that cannot present to it says so in `missing`.
    pub fn all(instance: &Instance, surface: Option<&Surface>) -> Result<Vec<Self>> {
        // SAFETY: the instance is alive.
        let devices = unsafe { instance.raw.enumerate_physical_devices() }.unwrap_or_default();
        if devices.is_empty() {
            return Err(no_driver());
        }
        devices.into_iter().map(|raw| Self::describe(&instance.raw, raw, surface)).collect()
    }

    fn describe(instance: &ash::Instance, raw: vk::PhysicalDevice, surface: Option<&Surface>) -> Result<Self> {
        // SAFETY: `raw` came from this instance, and this query and the next three are in Vulkan 1.0.
        let properties = unsafe { instance.get_physical_device_properties(raw) };
        // SAFETY: as above.
        let features = unsafe { instance.get_physical_device_features(raw) };
        // SAFETY: as above.
        let families = unsafe { instance.get_physical_device_queue_family_properties(raw) };
        // SAFETY: as above.
        let extensions = unsafe { instance.enumerate_device_extension_properties(raw) };
        let extensions = extensions.called("vkEnumerateDeviceExtensionProperties")?;

        let has_extension = |name| extensions.iter().any(|offered| offered.extension_name_as_c_str() == Ok(name));
        let queue_family = find_queue_family(raw, &families, surface);

        let mut missing = Vec::new();
        if !is_recent_enough(properties.api_version, has_extension) {
            missing.push("Vulkan 1.3, or 1.2 with dynamic rendering and synchronization2");
        }
        if !has_float_depth(instance, raw) {
            missing.push("a float depth buffer");
        }
        if queue_family.is_none() {
            missing.push(if surface.is_some() { "a queue that draws to this window" } else { "a graphics queue" });
        }
        if surface.is_some() && !has_extension(khr::swapchain::NAME) {
            missing.push("swapchains");
        }

        let has_quirks = properties.device_type == vk::PhysicalDeviceType::CPU && allows_quirks();
        // The workarounds give each piece of ground a pipeline of its own, so pieces could not share a draw.
        let wants_table = missing.is_empty() && !has_quirks;

        Ok(Self {
            raw,
            image_table_slots: if wants_table { indexing::table_slots(instance, raw) } else { None },
            name: properties.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned(),
            kind: properties.device_type,
            api_version: properties.api_version,
            vendor_id: properties.vendor_id,
            device_id: properties.device_id,
            driver: describe_driver(instance, raw, properties.api_version),
            pipeline_cache_uuid: properties.pipeline_cache_uuid,
            has_quirks,
            limits: properties.limits,
            heap_bytes: largest_local_heap(instance, raw),
            features: usable_features(&features),
            queue_family: queue_family.unwrap_or(0) as u32,
            timestamp_bits: queue_family.map_or(0, |index| families[index].timestamp_valid_bits),
            is_portability_subset: has_extension(khr::portability_subset::NAME),
            missing,
        })
    }

    /// The optional features that the device lacks, each with what that costs the user.
    pub fn lacks(&self) -> Vec<&'static str> {
        let mut lacks = Vec::new();
        if self.features.fill_mode_non_solid == vk::FALSE {
            lacks.push("line fill (no wireframe)");
        }
        if self.features.sampler_anisotropy == vk::FALSE {
            lacks.push("anisotropic filtering");
        }
        if self.timestamp_bits == 0 {
            lacks.push("timestamps (no GPU times)");
        }
        if self.features.tessellation_shader == vk::FALSE {
            lacks.push("tessellation (no tessellated mode)");
        }
        if self.features.geometry_shader == vk::FALSE {
            lacks.push("geometry shaders (no flat shading when tessellated)");
        }
        if self.features.pipeline_statistics_query == vk::FALSE {
            lacks.push("pipeline statistics (tessellated triangles are not counted)");
        }
        if self.image_table_slots.is_none() && !self.has_quirks {
            lacks.push("descriptor indexing (no indirect draws)");
        }
        lacks
    }

    /// The kind of device, in words for the user.
    pub fn kind_name(&self) -> &'static str {
        match self.kind {
            vk::PhysicalDeviceType::DISCRETE_GPU => "discrete GPU",
            vk::PhysicalDeviceType::INTEGRATED_GPU => "integrated GPU",
            vk::PhysicalDeviceType::VIRTUAL_GPU => "virtual GPU",
            vk::PhysicalDeviceType::CPU => "CPU",
            _ => "other",
        }
    }

    /// Whether the device's memory is the host's too.
    pub fn shares_host_memory(&self) -> bool {
        matches!(self.kind, vk::PhysicalDeviceType::INTEGRATED_GPU | vk::PhysicalDeviceType::CPU)
    }

    /// Whether each tessellated draw ends the render pass. Metal has no control stage, so a driver that is built on it
    /// runs the first stages as a compute pass.
    pub fn ends_pass_to_tessellate(&self) -> bool {
        const APPLE: u32 = 0x106b;
        self.is_portability_subset || self.vendor_id == APPLE
    }

    /// Orders the kinds of device. The lowest rank is preferred.
    fn rank(&self) -> u8 {
        match self.kind {
            vk::PhysicalDeviceType::DISCRETE_GPU => 0,
            vk::PhysicalDeviceType::INTEGRATED_GPU => 1,
            vk::PhysicalDeviceType::VIRTUAL_GPU => 2,
            vk::PhysicalDeviceType::CPU => 4,
            _ => 3,
        }
    }

    /// The most samples a pixel, up to `wanted`, that both colour and depth attachments can have.
    pub fn samples_up_to(&self, wanted: u32) -> u32 {
        let offered = self.limits.framebuffer_color_sample_counts & self.limits.framebuffer_depth_sample_counts;
        let is_offered = |count| offered.contains(vk::SampleCountFlags::from_raw(count));
        SAMPLE_COUNTS.into_iter().rfind(|&count| count <= wanted && is_offered(count)).unwrap_or(1)
    }
}

/// The first family that draws, and that presents to `surface` if there is one. With one queue for both, no image
/// has to be transferred between families.
fn find_queue_family(
    device: vk::PhysicalDevice,
    families: &[vk::QueueFamilyProperties],
    surface: Option<&Surface>,
) -> Option<usize> {
    let draws = |index: usize| families[index].queue_flags.contains(vk::QueueFlags::GRAPHICS);
    let presents = |index: usize| surface.is_none_or(|surface| surface.is_supported_by(device, index as u32));
    (0..families.len()).find(|&index| draws(index) && presents(index))
}

fn is_recent_enough(api_version: u32, has_extension: impl Fn(&'static CStr) -> bool) -> bool {
    if api_version >= vk::API_VERSION_1_3 {
        return true;
    }
    api_version >= vk::API_VERSION_1_2 && PROMOTED_EXTENSIONS.into_iter().all(has_extension)
}

fn largest_local_heap(instance: &ash::Instance, device: vk::PhysicalDevice) -> u64 {
    // SAFETY: the device came from this instance, and the query is in Vulkan 1.0.
    let memory = unsafe { instance.get_physical_device_memory_properties(device) };
    let is_local = |heap: &&vk::MemoryHeap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL);
    memory.memory_heaps_as_slice().iter().filter(is_local).map(|heap| heap.size).max().unwrap_or(0)
}

fn has_float_depth(instance: &ash::Instance, device: vk::PhysicalDevice) -> bool {
    // SAFETY: the device came from this instance, and the query is in Vulkan 1.0.
    let properties = unsafe { instance.get_physical_device_format_properties(device, DEPTH_FORMAT) };
    properties.optimal_tiling_features.contains(vk::FormatFeatureFlags::DEPTH_STENCIL_ATTACHMENT)
}

/// The driver's name and version, or an empty string if the device is too old to say.
fn describe_driver(instance: &ash::Instance, device: vk::PhysicalDevice, api_version: u32) -> String {
    if api_version < vk::API_VERSION_1_2 {
        return String::new();
    }
    let mut driver = vk::PhysicalDeviceDriverProperties::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
    // SAFETY: the device has Vulkan 1.2, which has this query.
    unsafe { instance.get_physical_device_properties2(device, &mut properties) };

    let name = driver.driver_name_as_c_str().unwrap_or_default().to_string_lossy();
    let version = driver.driver_info_as_c_str().unwrap_or_default().to_string_lossy();
    format!("{name} {version}").trim().into()
}

/// Keeps only the features that the renderer can use, since the logical device enables all that are kept.
fn usable_features(offered: &vk::PhysicalDeviceFeatures) -> vk::PhysicalDeviceFeatures {
    vk::PhysicalDeviceFeatures {
        fill_mode_non_solid: offered.fill_mode_non_solid,
        sampler_anisotropy: offered.sampler_anisotropy,
        tessellation_shader: offered.tessellation_shader,
        geometry_shader: offered.geometry_shader,
        pipeline_statistics_query: offered.pipeline_statistics_query,
        multi_draw_indirect: offered.multi_draw_indirect,
        draw_indirect_first_instance: offered.draw_indirect_first_instance,
        shader_sampled_image_array_dynamic_indexing: offered.shader_sampled_image_array_dynamic_indexing,
        full_draw_index_uint32: offered.full_draw_index_uint32,
        ..Default::default()
    }
}

/// The index of the device that `wanted` names, by its index or by part of its name, or else of the best device.
pub fn choose(adapters: &[Adapter], wanted: Option<&str>) -> Result<usize> {
    let is_candidate = |index: usize| wanted.is_none_or(|wanted| is_named(&adapters[index], index, wanted));
    // An unusable device is picked only if no other matches, so that the error can say what it lacks.
    let best = (0..adapters.len()).filter(|&index| is_candidate(index)).min_by_key(|&index| {
        let is_unusable = !adapters[index].missing.is_empty();
        (is_unusable, adapters[index].rank())
    });
    let Some(index) = best else {
        let wanted = wanted.unwrap_or_default();
        return Err(Error::System(format!("no Vulkan device matches {wanted:?}; choose another `device`")));
    };

    let adapter = &adapters[index];
    if !adapter.missing.is_empty() {
        let name = &adapter.name;
        let missing = adapter.missing.join(" and ");
        return Err(Error::System(format!("{name} lacks {missing}; update its driver, or choose another `device`")));
    }
    Ok(index)
}

/// Whether `wanted` is the device's `index` in the list, or part of its name in any letter case.
fn is_named(adapter: &Adapter, index: usize, wanted: &str) -> bool {
    match wanted.parse::<usize>() {
        Ok(number) if number < DEVICE_INDEX_LIMIT => number == index,
        _ => adapter.name.to_lowercase().contains(&wanted.to_lowercase()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn adapter(name: &str, kind: vk::PhysicalDeviceType, missing: &[&'static str]) -> Adapter {
        Adapter { name: name.into(), kind, missing: missing.to_vec(), ..Adapter::default() }
    }

    #[test]
    fn the_best_usable_device_is_chosen_unless_one_is_named() {
        let adapters = [
            adapter("llvmpipe", vk::PhysicalDeviceType::CPU, &[]),
            adapter("Old 750", vk::PhysicalDeviceType::DISCRETE_GPU, &["Vulkan 1.3"]),
            adapter("Small 630", vk::PhysicalDeviceType::INTEGRATED_GPU, &[]),
        ];
        assert_eq!(choose(&adapters, None).unwrap(), 2);
        assert_eq!(choose(&adapters, Some("0")).unwrap(), 0);
        assert_eq!(choose(&adapters, Some("LLVM")).unwrap(), 0);
        assert_eq!(choose(&adapters, Some("630")).unwrap(), 2);

        let refusal = |wanted| choose(&adapters, Some(wanted)).unwrap_err().to_string();
        assert!(refusal("old").contains("lacks Vulkan 1.3"));
        assert!(refusal("3").contains("no Vulkan device matches"));
    }

    #[test]
    fn vulkan_1_2_will_do_with_both_extensions() {
        assert!(is_recent_enough(vk::API_VERSION_1_3, |_| false));
        assert!(is_recent_enough(vk::API_VERSION_1_2, |_| true));
        assert!(!is_recent_enough(vk::API_VERSION_1_2, |name| name == PROMOTED_EXTENSIONS[0]));
        assert!(!is_recent_enough(vk::API_VERSION_1_1, |_| true));
    }

    #[test]
    fn sample_counts_fall_to_what_colour_and_depth_share() {
        let mut adapter = Adapter::default();
        adapter.limits.framebuffer_color_sample_counts = vk::SampleCountFlags::from_raw(1 | 2 | 4 | 8);
        adapter.limits.framebuffer_depth_sample_counts = vk::SampleCountFlags::from_raw(1 | 4);
        assert_eq!([1, 2, 4, 8].map(|wanted| adapter.samples_up_to(wanted)), [1, 1, 4, 4]);
        assert_eq!(adapter.lacks().len(), 7);
    }
}
