//! All the elevation files of a map as one raster, in one unit, on a grid of squares.

use super::context::{Context, file_name, rounded};
use super::decode::container;
use super::elevation::{Elevation, ElevationFile};
use super::georef::{Georef, grid};
use super::join::{self, Join};
use super::raster::HeightRaster;
use super::raster::Units;
use super::statistics::Statistics;
use super::tiles;
use crate::options::BakeOptions;
use crate::support::error::{Error, Result};
use glam::IVec2;
use std::path::Path;

/// A picture with no scale is given this much relief for each metre of its longer side.
const GUESSED_RELIEF: f64 = 0.1;

pub struct Joined {
    /// With their voids.
    pub heights: HeightRaster,
    pub spacing: f64,
    pub georef: Option<Georef>,
    pub units: Units,
    /// Those of all the inputs.
    pub statistics: Statistics,
    /// Each value is an input's own.
    pub is_exact: bool,
    pub may_have_voids: bool,
    /// Samples that should take the place of those of `heights`.
    pub extremes: Vec<(IVec2, f32)>,
    /// Differs with the meaning given to the inputs' values.
    pub key: u32,
}

impl Joined {
    pub fn open_files(paths: &[&Path], options: &BakeOptions, context: &Context) -> Result<Vec<ElevationFile>> {
        if paths.is_empty() {
            return Err(Error::Invalid("no elevation file was given".into()));
        }
        container::expand(paths, container::HEIGHTS, context)?
            .iter()
            .map(|path| ElevationFile::open(path, options, context))
            .collect()
    }

    /// As they would be if their values held no surprises. It reads none, and makes no remarks.
    pub fn unmeasured(files: &[ElevationFile], options: &BakeOptions, context: &Context) -> Result<Self> {
        let (quiet, unknown) = (&context.aside(), Statistics { is_estimate: true, ..Statistics::EMPTY });
        let inputs = files.iter().map(|file| file.unmarked(unknown, options, quiet)).collect::<Result<_>>()?;
        Self::of(inputs, &files[0].path, options, quiet)
    }

    /// `first` is the input to name in messages about them all.
    pub fn of(mut inputs: Vec<Elevation>, first: &Path, options: &BakeOptions, context: &Context) -> Result<Self> {
        let (mut units, needs_scale) = (inputs[0].units, inputs[0].needs_scale);
        let meanings: Vec<_> = inputs.iter().map(|input| (input.units, input.mark)).collect();
        inputs = inputs.into_iter().map(|input| input.in_units(units)).collect();
        let statistics = inputs.iter().map(|input| input.statistics).fold(Statistics::EMPTY, Statistics::and);
        if !statistics.has_data() && !statistics.is_estimate {
            return Err(Error::file(first, "it holds nothing but no-data"));
        }
        let may_have_gaps = inputs.len() > 1 || inputs[0].georef.as_ref().is_some_and(|georef| !georef.is_upright());
        let (Join { heights, is_exact, extremes }, spacing, georef) = place(inputs, options.spacing, context)?;
        let (size, [low, high]) = (heights.size(), statistics.range());
        if size.min_element() < 2 {
            return Err(Error::file(first, format!("it is {} by {} samples; a map needs 2 by 2", size.x, size.y)));
        }
        if needs_scale {
            let relief = GUESSED_RELIEF * spacing * f64::from(size.max_element() - 1);
            let scale = if high > low { rounded(relief / (units.scale * f64::from(high - low)), 2) } else { 1.0 };
            let guess = format!("{scale} m a unit is a guess, for relief a tenth of the width; give `height_scale`");
            context.warn_about(first, format_args!("it does not say how tall its values are: {guess}"));
            units.scale *= scale;
        }
        let key = crc32fast::hash(format!("{units:?} {meanings:?}").as_bytes());
        let may_have_voids = statistics.voids > 0 || may_have_gaps || statistics.is_estimate;
        Ok(Self { heights, spacing, georef, units, statistics, is_exact, may_have_voids, extremes, key })
    }
}

/// The joined heights, the metres between them, and where they lie.
fn place(mut inputs: Vec<Elevation>, spacing: Option<f64>, context: &Context) -> Result<(Join, f64, Option<Georef>)> {
    let is_tile = |input: &Elevation| inputs.len() == 1 || tiles::index_in_name(&input.path).is_some();
    if inputs.iter().all(|input| input.georef.is_none() && is_tile(input)) {
        if spacing.is_none() {
            context.warn_about(
                &inputs[0].path,
                "it does not say how far apart its samples are: 1 m is taken; give `spacing`",
            );
        }
        let heights = if inputs.len() == 1 { inputs.remove(0).heights } else { tiles::join(inputs, context)? };
        return Ok((Join { heights, is_exact: true, extremes: Vec::new() }, spacing.unwrap_or(1.0), None));
    }
    let with_georef = |mut input: Elevation| match input.georef.take() {
        Some(georef) => Ok((input, georef)),
        None => Err(Error::file(
            &input.path,
            "it has no georeferencing, and no name like a_x0_y0, so it cannot be joined with the other inputs",
        )),
    };
    let inputs = inputs.into_iter().map(with_georef).collect::<Result<Vec<_>>>()?;
    let (georef, spacing) = grid::fit(&inputs.iter().map(|(_, georef)| georef).collect::<Vec<_>>(), spacing, context)?;
    let joined = join::join(inputs, &georef)?;
    if !joined.is_exact {
        context.note(format_args!("resampled to squares of {} m", rounded(spacing, 5)));
    }
    Ok((joined, spacing, Some(georef)))
}

/// The first input's name in alphabetical order, without its extensions.
pub fn name(paths: &[&Path]) -> String {
    let first = paths.iter().map(|path| file_name(path)).min().unwrap_or_default();
    let stem = |name: &str| name.rsplit_once('.').map_or(name, |(stem, _)| stem).to_owned();
    let first = if [".hgt.zip", ".gz"].iter().any(|ending| first.to_lowercase().ends_with(ending)) {
        stem(&stem(&first))
    } else {
        stem(&first)
    };
    if paths.len() > 1 { format!("{first} and {} more", paths.len() - 1) } else { first }
}
