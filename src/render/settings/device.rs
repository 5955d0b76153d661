//! The choices that are fixed for the life of a renderer.

use crate::gpu::adapter::Adapter;

/// The budget unless another is given. It is also the most that a device gets which shares the host's memory, since its
/// heap is not its own to fill.
const DEFAULT_BUDGET: u64 = 512 << 20;
/// The caches leave half of the heap to the attachments and to other programs, but no more than this, since what those
/// need does not grow with the heap.
const MOST_LEFT_TO_OTHERS: u64 = 2 << 30;

/// What is fixed when a renderer is made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// The device's index, or part of its name. `None` takes the best one.
    pub device: Option<String>,
    /// Turns on the Khronos validation layer, with its synchronisation checks.
    pub validate: bool,
    /// Bytes of device memory for the buffer and texture caches together.
    pub budget: u64,
    /// Whether a `budget` that is left at its default gives way to one that suits the device: half of its memory or all
    /// but 2 GiB, whichever is more, but no more than the default if that memory is shared with the host.
    pub fits_budget: bool,
    /// The samples in each pixel. `None` is 4 on a GPU and 1 on a CPU device.
    pub msaa: Option<u32>,
    /// The degree of anisotropic filtering. `None` is 8 on a GPU and 1 on a CPU device.
    pub anisotropy: Option<u32>,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self { device: None, validate: false, budget: DEFAULT_BUDGET, fits_budget: true, msaa: None, anisotropy: None }
    }
}

impl DeviceOptions {
    /// The budget that was chosen, or `None` if it is left to the device.
    pub(crate) fn chosen_budget(&self) -> Option<u64> {
        let is_left_to_device = self.fits_budget && self.budget == DEFAULT_BUDGET;
        if is_left_to_device { None } else { Some(self.budget) }
    }

    /// The bytes that the caches may take on this device.
    pub(crate) fn budget_on(&self, adapter: &Adapter) -> u64 {
        let share = adapter.heap_bytes - (adapter.heap_bytes / 2).min(MOST_LEFT_TO_OTHERS);
        self.chosen_budget().unwrap_or(if adapter.shares_host_memory() { share.min(DEFAULT_BUDGET) } else { share })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ash::vk::PhysicalDeviceType;

    #[test]
    fn the_default_budget_follows_the_heap_and_a_chosen_one_does_not() {
        let budget_mib = |options: &DeviceOptions, kind, heap_mib: u64| {
            let mut adapter = Adapter::default();
            adapter.kind = kind;
            adapter.heap_bytes = heap_mib << 20;
            options.budget_on(&adapter) >> 20
        };
        let default = DeviceOptions::default();
        assert_eq!(budget_mib(&default, PhysicalDeviceType::DISCRETE_GPU, 512), 256);
        assert_eq!(budget_mib(&default, PhysicalDeviceType::DISCRETE_GPU, 8192), 6144);
        assert_eq!(budget_mib(&default, PhysicalDeviceType::INTEGRATED_GPU, 256), 128);
        assert_eq!(budget_mib(&default, PhysicalDeviceType::INTEGRATED_GPU, 8192), 512);

        let small = DeviceOptions { budget: 64 << 20, ..DeviceOptions::default() };
        assert_eq!(budget_mib(&small, PhysicalDeviceType::DISCRETE_GPU, 8192), 64);
        let fixed = DeviceOptions { fits_budget: false, ..DeviceOptions::default() };
        assert_eq!(budget_mib(&fixed, PhysicalDeviceType::DISCRETE_GPU, 8192), 512);
    }
}
