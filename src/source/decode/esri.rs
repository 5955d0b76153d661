//! Places a grid by its lower left, as the headers of Esri's ASCII grids and of its binary rasters both do.

use crate::source::georef::north_up;
use glam::{DAffine2, DVec2};

/// A coordinate of the south-west sample, on one axis.
#[derive(Clone, Copy)]
pub enum LowerLeft {
    /// The sample's centre, from `xllcenter` or `yllcenter`.
    Centre(f64),
    /// The sample's outer edge, from `xllcorner` or `yllcorner`.
    Corner(f64),
}

impl LowerLeft {
    fn centre(self, step: f64) -> f64 {
        match self {
            Self::Centre(centre) => centre,
            Self::Corner(edge) => edge + step / 2.0,
        }
    }
}

/// Gives the transform of a grid with `rows` rows from the north, whose samples are `step` apart.
pub fn transform_from_lower_left(x: LowerLeft, y: LowerLeft, step: DVec2, rows: i32) -> DAffine2 {
    let south_west = DVec2::new(x.centre(step.x), y.centre(step.y));
    let north_west = south_west + DVec2::Y * step * f64::from(rows - 1);
    north_up(north_west, step)
}
