//! Grids of samples, and ways to read them: by rectangle, at a stride, through overviews, or between samples.
//!
//! [`Raster`] is the one trait that decoders implement and that all the rest reads.

mod derived;
pub mod overviews;
mod read;
mod rect;
pub mod resample;
pub mod strided;
mod units;
mod window;

pub use derived::Derived;
pub use read::{HeightRaster, OverviewLevels, Raster};
pub use rect::Rect;
pub use units::Units;
pub use window::{MaybeVoid, Window};
