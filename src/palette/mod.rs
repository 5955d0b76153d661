//! Colours by elevation or by slope.
//!
//! A [`Palette`] is what a person chooses: a named ramp, or a file from GDAL, QGIS or GMT. [`resolve`] and
//! [`slope_ramp`] fit it to a map, and give the [`ColorRamp`] that the shaders and the legend show.

mod choice;
mod fit;
mod formats;
mod named;
mod ramp;
mod table;
#[cfg(test)]
mod tests;

pub use choice::Palette;
pub use fit::{SLOPE_SPAN, resolve, slope_ramp};
pub use formats::colors::hex_or_name;
pub use named::SLOPE_CLASSES;
pub use ramp::{ColorRamp, RampSpan};
