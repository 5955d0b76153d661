//! The choices that are fixed for the life of a renderer.

const DEFAULT_BUDGET: u64 = 512 << 20;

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
    /// The samples in each pixel. `None` is 4 on a GPU and 1 on a CPU device.
    pub msaa: Option<u32>,
    /// The degree of anisotropic filtering. `None` is 8 on a GPU and 1 on a CPU device.
    pub anisotropy: Option<u32>,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self { device: None, validate: false, budget: DEFAULT_BUDGET, msaa: None, anisotropy: None }
    }
}
