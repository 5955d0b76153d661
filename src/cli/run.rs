//! What surrounds a run of `view`, `render` or `bench`: its trace and its statistics file.

use super::scene_args::DeviceArgs;
use crate::gpu::quirks;
use crate::render::trace::Trace;
use crate::support::error::Result;
use crate::support::files;
use serde_json::Value;

/// `work` gives the statistics, once its device is gone, so that they count what teardown reports.
pub fn profiled(args: &DeviceArgs, work: impl FnOnce() -> Result<Value>) -> Result<()> {
    quirks::keep_freed_memory();
    // A long run should not be lost to a misspelt folder.
    [&args.stats, &args.trace].into_iter().flatten().try_for_each(|path| files::check_writable(path))?;
    let trace = args.trace.as_deref().map(Trace::start).transpose()?;
    let stats = work();
    let traced = trace.map_or(Ok(()), Trace::finish);
    let stats = stats?;
    args.stats.as_ref().map_or(Ok(()), |path| files::replace(path, |out| writeln!(out, "{stats:#}"))).and(traced)
}
