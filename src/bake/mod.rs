//! Turns elevation data into a map, cell by cell.
//!
//! `pipeline.rs` is the place to start reading. It prepares what all the cells share, has `cell.rs` write each one, and
//! has `publish.rs` put the map in place. `shard/` divides that among processes, and `cache.rs` keeps maps for reuse.
//! An input that is a map already goes to `convert.rs` instead.

pub mod cache;
mod cell;
mod chunks;
mod convert;
mod job;
mod packing;
mod pipeline;
mod prepare;
mod publish;
mod shard;
mod summary;
mod textures;
mod threads;

pub use crate::source::context::Progress;
pub(crate) use job::Job;
pub(crate) use pipeline::run;
pub use summary::BakeSummary;

use crate::options::{BakeOptions, GenerateOptions};
use crate::support::error::Result;
use std::path::Path;

/// Turns elevation files into a map in the folder `output`. Several inputs are joined by their
/// georeferencing. The map appears whole or not at all, and its bytes do not depend on the
/// number of threads.
///
/// If `output` ends in `.rlv`, it is a *packed* map: one small file that draws exactly as the folder would. The input
/// may also be one map of either form, on a disk or a server, which is then copied with no loss.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let (input, output) = (folder.path().join("hill.asc"), folder.path().join("hill"));
/// std::fs::write(&input, "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\n5 9 6\n4 7 5\n")?;
///
/// let mut options = relievo::BakeOptions::default();
/// options.error = Some(0.5);
/// let summary = relievo::bake(&[&input], &output, &options)?;
///
/// assert_eq!(summary.elevations, [4.0, 9.0]);
/// assert_eq!(relievo::Map::open(&output)?.size(), [60.0, 30.0]);
/// # Ok(())
/// # }
/// ```
pub fn bake(inputs: &[impl AsRef<Path>], output: impl AsRef<Path>, options: &BakeOptions) -> Result<BakeSummary> {
    let inputs: Vec<_> = inputs.iter().map(AsRef::as_ref).collect();
    run(Job::Files(&inputs, options), output.as_ref(), &Progress::default())
}

/// Makes a fractal landscape as a map in the folder `output`, or as a packed map if that ends in `.rlv`. The same
/// options give the same map.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let output = folder.path().join("island");
/// let mut options = relievo::GenerateOptions::default();
/// options.size = 256;
/// options.seed = 7;
/// let summary = relievo::generate(&output, &options)?;
///
/// assert_eq!(summary.samples, [257, 257]);
/// # Ok(())
/// # }
/// ```
pub fn generate(output: impl AsRef<Path>, options: &GenerateOptions) -> Result<BakeSummary> {
    run(Job::Fractal(options), output.as_ref(), &Progress::default())
}
