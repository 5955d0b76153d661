//! The flags that choose and set up the device, and that profile a run.

use super::values;
use crate::render::settings::DeviceOptions;
use clap::value_parser;
use std::path::PathBuf;

/// The bytes in a mebibyte, which is the unit of `--budget`.
pub const MIB: f64 = (1 << 20) as f64;

#[derive(clap::Args)]
pub struct DeviceArgs {
    /// Samples a pixel; 1 is off [default: 4, or 1 on a CPU device]
    #[arg(long, value_name = "N", value_parser = values::samples)]
    msaa: Option<u32>,
    /// Anisotropic filtering; 1 is off [default: 8, or 1 on a CPU device]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=64))]
    anisotropy: Option<u32>,
    /// Device memory for the buffer and texture caches together [default: fitted to the device]
    #[arg(long, value_name = "MIB", value_parser = values::within(0.01..=1e7), allow_hyphen_values = true)]
    budget: Option<f64>,
    /// The device's index or part of its name [default: the best one]
    #[arg(long, value_name = "NAME|INDEX")]
    device: Option<String>,
    /// Turn on Khronos validation, with its synchronisation checks
    #[arg(long)]
    validate: bool,
    /// Write every frame's CPU and GPU spans, in Chrome's trace format
    #[arg(long, value_name = "FILE.json")]
    pub trace: Option<PathBuf>,
    /// Write the statistics on exit
    #[arg(long, value_name = "FILE.json")]
    pub stats: Option<PathBuf>,
}

impl DeviceArgs {
    pub fn options(&self) -> DeviceOptions {
        DeviceOptions {
            device: self.device.clone(),
            validate: self.validate,
            budget: self.budget.map_or(DeviceOptions::default().budget, |budget| (budget * MIB) as u64),
            fits_budget: self.budget.is_none(),
            msaa: self.msaa,
            anisotropy: self.anisotropy,
        }
    }
}
