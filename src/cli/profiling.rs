//! What surrounds a run of `view`, `render` or `bench`: its statistics file.

use super::args::device::DeviceArgs;
use crate::gpu::quirks;
use crate::support::error::Result;
use crate::support::files;
use serde_json::Value;

/// Runs `work`, and writes the statistics that it returns to the file of `--stats`, if there is one.
///
/// `work` should make them once its device is gone, so that they count what validation reports at teardown.
pub fn profiled(args: &DeviceArgs, work: impl FnOnce() -> Result<Value>) -> Result<()> {
    quirks::keep_freed_memory();
    // A long run should not be lost to a misspelt folder.
    if let Some(path) = &args.stats {
        files::check_writable(path)?;
    }
    let stats = work()?;
    if let Some(path) = &args.stats {
        files::replace(path, |out| writeln!(out, "{stats:#}"))?;
    }
    Ok(())
}
