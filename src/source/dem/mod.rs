//! A digital elevation model (DEM): a mosaic, with the policy that has been decided for it.
//!
//! A bake [measures](MeasuredDem) every sample, and a draft [samples](SampledDem) a few. Both end in the same [`Dem`].

mod measured;
mod model;
mod overlaid;
mod overview_check;
mod sampled;
mod shores;

pub use measured::{MeasuredDem, Preloaded};
pub use model::{Dem, GeneratedHeights};
pub use sampled::SampledDem;
