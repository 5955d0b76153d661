//! Puts georeferenced inputs on the map's grid: as they are if they already lie on it, and otherwise by warping.

use super::aligned::TileGroups;
use super::input::MosaicInput;
use super::warp::Warped;
use crate::source::analysis::Extreme;
use crate::source::georef::{Georef, Mapping};
use crate::source::raster::{HeightRaster, Raster};
use crate::support::error::Result;
use glam::IVec2;

/// An input, and where it is to lie.
pub struct PlacedInput {
    pub input: MosaicInput,
    pub georef: Georef,
}

/// Several inputs as one raster.
pub struct Merged {
    pub heights: HeightRaster,
    /// Whether each value is an input's own, and not interpolated.
    pub keeps_samples: bool,
    /// The lowest and highest samples of the inputs, at their nearest places on the grid, if `heights` lacks them.
    /// Interpolation shaves the summit and fills the lowest point.
    pub lost_extremes: Vec<Extreme>,
}

impl Merged {
    /// Heights that needed no resampling.
    pub fn as_they_are(heights: HeightRaster) -> Self {
        Self { heights, keeps_samples: true, lost_extremes: Vec::new() }
    }
}

/// The inputs as one raster on `grid`. Where they overlap, the earlier one is used.
pub fn merge(inputs: Vec<PlacedInput>, grid: &Georef) -> Result<Merged> {
    let mut groups = TileGroups::default();
    let mut extremes = Vec::new();
    for PlacedInput { input, georef } in inputs {
        let to_grid = Mapping::new(&georef, grid)?;
        if input.statistics.has_data() && input.statistics.is_exact() {
            for Extreme { value, place } in [input.statistics.lowest, input.statistics.highest] {
                let nearest = to_grid.at(place.as_dvec2()).round().as_ivec2();
                extremes.push(Extreme { value, place: nearest.clamp(IVec2::ZERO, grid.size - 1) });
            }
        }
        groups.add(input.heights, georef.in_longitudes_of(grid));
    }

    let mut groups = groups.finish();
    if let [only] = &groups[..]
        && only.size() == grid.size
        && only.corner_of(grid) == Some(IVec2::ZERO)
    {
        return Ok(Merged::as_they_are(Box::new(groups.remove(0))));
    }

    let warped = Warped::new(groups, grid)?;
    if warped.keeps_samples() {
        return Ok(Merged::as_they_are(Box::new(warped)));
    }
    extremes.sort_by(|a, b| a.value.total_cmp(&b.value));
    let mut lost_extremes = Vec::new();
    for &extreme in extremes.first().into_iter().chain(extremes.last()) {
        if warped.shows_value_near(extreme.place, extreme.value)? {
            lost_extremes.push(extreme);
        }
    }
    Ok(Merged { heights: Box::new(warped), keeps_samples: false, lost_extremes })
}
