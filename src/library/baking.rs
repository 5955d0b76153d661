//! Bakes that another thread can follow and cancel.

use crate::bake::{BakeSummary, Job, Progress, run};
use crate::options::{BakeOptions, GenerateOptions};
use crate::support::error::Result;
use std::path::Path;

/// Like [`bake`](fn@crate::bake), but another thread can follow it or cancel it through `progress`. A cancelled bake
/// fails, and leaves nothing behind.
pub fn bake_with_progress(
    inputs: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    options: &BakeOptions,
    progress: &Progress,
) -> Result<BakeSummary> {
    let inputs: Vec<_> = inputs.iter().map(AsRef::as_ref).collect();
    run(Job::Files(&inputs, options), output.as_ref(), progress)
}

/// Like [`generate`](crate::generate), but another thread can follow it or cancel it through `progress`.
pub fn generate_with_progress(
    output: impl AsRef<Path>,
    options: &GenerateOptions,
    progress: &Progress,
) -> Result<BakeSummary> {
    run(Job::Fractal(options), output.as_ref(), progress)
}
