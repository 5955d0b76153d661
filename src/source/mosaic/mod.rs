//! All the elevation files of a map as one raster, in one unit, on a grid of squares.
//!
//! An [`ElevationFile`] becomes a [`MosaicInput`] once its marks of no data and its units are settled. The inputs are
//! then placed by their georeferencing (`merge`) or by their names (`named_tiles`).

mod aligned;
mod file;
mod input;
mod merge;
mod named_tiles;
mod warp;

pub use file::ElevationFile;
pub use input::MosaicInput;

use super::analysis::{Extreme, Statistics};
use super::context::{Context, rounded};
use super::georef::{Georef, grid};
use super::raster::{HeightRaster, Units};
use crate::options::BakeOptions;
use crate::support::error::{Error, Result};
use merge::{Merged, PlacedInput};
use std::path::Path;

/// A picture with no scale is given this much relief for each metre of its longer side.
const GUESSED_RELIEF: f64 = 0.1;

pub struct Mosaic {
    /// At least two samples each way. They still have their voids.
    pub heights: HeightRaster,
    /// Metres between samples.
    pub spacing: f64,
    pub georef: Option<Georef>,
    /// The scale is positive.
    pub units: Units,
    /// An input says that its heights count from the ellipsoid, and the options give no offset that would correct them.
    pub has_ellipsoidal_heights: bool,
    /// The statistics of all the inputs together, before any resampling.
    pub statistics: Statistics,
    /// Each value is an input's own, and not interpolated.
    pub keeps_samples: bool,
    /// It is false only if the inputs are known to have no voids and to leave no gaps.
    pub may_have_voids: bool,
    /// Whether the inputs make a cap round a pole, which leaves the corners of the grid empty.
    pub is_polar_cap: bool,
    /// Whether the ground is from web map tiles.
    pub is_tiles: bool,
    /// The inputs' lowest and highest samples, if resampling has lost them from `heights`.
    pub lost_extremes: Vec<Extreme>,
    /// It differs with the meaning given to the inputs' values: their units and their marks of no data.
    pub interpretation: u32,
}

impl Mosaic {
    /// Reads all of every file, so that the statistics are exact. `first` is the input to name in messages about them all.
    pub fn measured(files: &[ElevationFile], first: &Path, options: &BakeOptions, context: &Context) -> Result<Self> {
        let inputs = files.iter().map(|file| file.measured(options, context)).collect::<Result<_>>()?;
        Self::of(inputs, first, options, context)
    }

    /// The mosaic as it will be if the files' values hold no surprises. It reads none, and makes no remarks.
    pub fn unread(files: &[ElevationFile], options: &BakeOptions, context: &Context) -> Result<Self> {
        let quiet = context.aside();
        let inputs = files.iter().map(|file| file.unread(options, &quiet)).collect::<Result<_>>()?;
        Self::of(inputs, &files[0].path, options, &quiet)
    }

    /// The mosaic takes the units of the first of `inputs`. `first` is the input to name in messages about them all.
    pub fn of(inputs: Vec<MosaicInput>, first: &Path, options: &BakeOptions, context: &Context) -> Result<Self> {
        let mut units = inputs[0].units;
        let needs_scale = inputs[0].needs_scale;
        let is_tiles = inputs[0].is_tiles;
        let meanings: Vec<_> = inputs.iter().map(|input| format!("{:?} {:?}", input.units, input.marks)).collect();
        let inputs: Vec<_> = inputs.into_iter().map(|input| input.in_units(units)).collect();

        let statistics = inputs.iter().map(|input| input.statistics).fold(Statistics::EMPTY, Statistics::merged);
        if statistics.is_exact() && !statistics.has_data() {
            return Err(Error::file(first, "it holds nothing but no-data"));
        }
        let may_have_gaps = inputs.len() > 1 || inputs[0].georef.as_ref().is_some_and(|georef| !georef.is_upright());
        let is_in_degrees = inputs.iter().all(|input| input.georef.as_ref().and_then(Georef::turn).is_some());

        let mut georefs = inputs.iter().filter_map(|input| input.georef.as_ref());
        let has_ellipsoidal_heights =
            options.height_offset.is_none() && georefs.any(|georef| georef.crs.has_ellipsoidal_heights);

        let Arranged { merged, spacing, georef } = arrange(inputs, options.spacing, context)?;
        // A cap is the only thing in degrees that is put on a flat grid.
        let is_polar_cap = is_in_degrees && georef.as_ref().is_some_and(|grid| grid.turn().is_none());
        let may_have_voids = may_have_gaps || is_polar_cap || statistics.census().is_none_or(|census| census.voids > 0);
        let Merged { heights, keeps_samples, lost_extremes } = merged;
        let size = heights.size();
        if size.min_element() < 2 {
            return Err(Error::file(first, format!("it is {} by {} samples; a map needs 2 by 2", size.x, size.y)));
        }
        if needs_scale {
            let relief = GUESSED_RELIEF * spacing * f64::from(size.max_element() - 1);
            let [low, high] = statistics.range();
            let scale = if high > low { rounded(relief / (units.scale * f64::from(high - low)), 2) } else { 1.0 };
            let guess = format!("{scale} m a unit is a guess, for relief a tenth of the width; give `height_scale`");
            context.warn_about(first, format_args!("it does not say how tall its values are: {guess}"));
            units.scale *= scale;
        }
        let interpretation = crc32fast::hash(format!("{units:?} {meanings:?}").as_bytes());
        Ok(Self {
            heights,
            spacing,
            georef,
            units,
            has_ellipsoidal_heights,
            statistics,
            keeps_samples,
            may_have_voids,
            is_polar_cap,
            is_tiles,
            lost_extremes,
            interpretation,
        })
    }
}

/// The inputs on the map's grid.
struct Arranged {
    merged: Merged,
    /// Metres between samples.
    spacing: f64,
    georef: Option<Georef>,
}

/// Chooses the map's grid, and puts the inputs on it. `spacing` is the one that the options give.
fn arrange(mut inputs: Vec<MosaicInput>, spacing: Option<f64>, context: &Context) -> Result<Arranged> {
    let is_alone = inputs.len() == 1;
    let is_placed_by_name = |input: &MosaicInput| is_alone || named_tiles::index_in_name(&input.path).is_some();
    if !inputs.iter().all(|input| input.georef.is_none() && is_placed_by_name(input)) {
        return arrange_by_georeferencing(inputs, spacing, context);
    }
    if spacing.is_none() {
        let guess = "it does not say how far apart its samples are: 1 m is taken; give `spacing`";
        context.warn_about(&inputs[0].path, guess);
    }
    let heights = if is_alone { inputs.remove(0).heights } else { named_tiles::assemble(inputs, context)? };
    Ok(Arranged { merged: Merged::as_they_are(heights), spacing: spacing.unwrap_or(1.0), georef: None })
}

fn arrange_by_georeferencing(inputs: Vec<MosaicInput>, spacing: Option<f64>, context: &Context) -> Result<Arranged> {
    let mut placed = Vec::new();
    for mut input in inputs {
        let Some(georef) = input.georef.take() else {
            let cause =
                "it has no georeferencing, and no name like a_x0_y0, so it cannot be joined with the other inputs";
            return Err(Error::file(&input.path, cause));
        };
        placed.push(PlacedInput { input, georef });
    }
    let georefs: Vec<_> = placed.iter().map(|input| &input.georef).collect();
    let grid::MapGrid { georef, spacing } = grid::fit(&georefs, spacing, context)?;
    let merged = merge::merge(placed, &georef)?;
    if !merged.keeps_samples {
        context.note(format_args!("resampled to squares of {} m", rounded(spacing, 5)));
    }
    Ok(Arranged { merged, spacing, georef: Some(georef) })
}
