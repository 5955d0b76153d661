//! What the Vulkan device under test can do, and how it is set up.

use crate::common::Bench;
use relievo::DeviceOptions;
use std::sync::LazyLock;

/// The line of `relievo devices` that says what the default device lacks.
static LACKS: LazyLock<String> = LazyLock::new(|| {
    let listing = String::from_utf8(Bench::new().run("devices").stdout).unwrap();
    let mut from_default = listing.lines().skip_while(|line| !line.contains("the default"));
    from_default.nth(1).unwrap().to_owned()
});

/// The values of `--mode` that the device can run.
pub fn modes() -> impl Iterator<Item = &'static str> {
    ["chunked", "tessellated", "bintree"].into_iter().filter(|mode| !LACKS.contains(&format!("no {mode} mode")))
}

/// The [`modes`] that make their triangles from heights at run time, and use no baked meshes.
pub fn run_time_modes() -> impl Iterator<Item = &'static str> {
    modes().filter(|&mode| mode != "chunked")
}

/// Whether the device has the mode that `options` name, if they name one.
pub fn can_draw(options: &str) -> bool {
    !options.contains("tessellated") || modes().any(|mode| mode == "tessellated")
}

/// Whether a CPU device has been told to take a GPU's paths and defaults, as `scripts/test-drivers` tells it.
pub fn draws_like_a_gpu() -> bool {
    std::env::var_os("RELIEVO_QUIRKS").is_some()
}

/// Whether the device has what indirect draws need. A CPU device does not use it while its quirks are on.
pub fn can_draw_indirectly() -> bool {
    !LACKS.contains("no indirect draws")
}

/// The options for a test that draws through the library.
pub fn validating_device() -> DeviceOptions {
    let mut options = DeviceOptions::default();
    options.validate = true;
    options
}
