//! What the heights leave unsaid: which values are no data, what each void becomes, and where the water is.
//!
//! Every rule is written once, here. A bake applies the rules to all the samples and a draft to a few, so the two
//! differ only by what a sample can miss.
//!
//! - [`no_data`] finds marks of no data that a file does not declare, from its [`Statistics`] or a sample of it.
//! - [`GroundPolicy`] holds the decisions about a whole map. They come from one bounded summary of it (`blocks`), by
//!   the rules in `voids`, `water` and `ellipsoid`.
//! - [`fill`] gives voids the heights that the policy calls for.

mod blocks;
mod ellipsoid;
pub mod fill;
pub mod no_data;
mod observed;
mod passes;
mod policy;
mod statistics;
#[cfg(test)]
mod tests;
mod voids;
mod water;

pub use observed::{Evidence, Observed, VoidPresence};
pub use passes::{PassKey, areas};
pub use policy::GroundPolicy;
pub use statistics::{Census, Extreme, Statistics};
pub use voids::VoidKind;

use super::context::Context;
use super::raster::{Raster, Rect, Units};
use crate::support::error::Result;

/// How many passes go over a map's heights before they can be baked: the statistics, the summary in blocks, and the
/// overview for filling voids.
pub const PASS_COUNT: u64 = 3;

/// Does one area's part of each pass that goes over a whole mosaic, and leaves the results in the context's store.
pub fn precompute_area(
    heights: &dyn Raster<f32>,
    key: &PassKey,
    area: Rect,
    units: Units,
    spacing: f64,
    context: &Context,
) -> Result<()> {
    blocks::summarize_area(heights, key, area, units, spacing, context)?;
    fill::overview_of_area(heights, fill::overview_level(heights), key, area, context)?;
    Ok(())
}
