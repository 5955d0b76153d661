//! What a bake learns by reading every sample, estimated from a bounded few, so that a draft can start at once.

use super::context::Context;
use super::cover::{Coarseness, Cover, RawGround};
use super::dem::Dem;
use super::elevation::{Elevation, ElevationFile};
use super::georef::Georef;
use super::joined::{self, Joined};
use super::patched::PassKey;
use super::raster::strided::{AFFORDABLE_COST, CoarseCopy, LEAST_STEPS, MOST_STEPS};
use super::raster::{Raster, Rect, Window};
use super::statistics::Statistics;
use crate::options::BakeOptions;
use crate::support::error::Result;
use std::path::Path;
use std::sync::Arc;

const SAMPLED_FILES: usize = 4;
/// A picture's scale is guessed from its range, so up to this many samples that is measured as a bake would.
const MEASURED_PICTURE: usize = 1 << 26;
/// A sketch is stretched by two to this power, which makes a block of each sample.
const SKETCH_STRETCH: u32 = 2;

fn estimate_inputs(files: &[ElevationFile], options: &BakeOptions, context: &Context) -> Result<Vec<Elevation>> {
    let samples: usize = files.iter().map(|file| file.heights.bounds().area()).sum();
    if files[0].georef.is_none()
        && options.height_scale.is_none()
        && samples <= MEASURED_PICTURE
        && !context.resources.http.is_used()
    {
        return measure_inputs(files, options, context);
    }
    let (mut inputs, groups) = (Vec::new(), files.chunks(files.len().div_ceil(SAMPLED_FILES)));
    let effort = AFFORDABLE_COST / groups.len() as u64;
    for group in groups {
        let sample = CoarseCopy::of(&group[0].heights, LEAST_STEPS, effort)?.samples;
        for (n, file) in group.iter().enumerate() {
            inputs.push(file.estimated(&sample, n == 0, options, context)?);
        }
    }
    Ok(inputs)
}

fn measure_inputs(files: &[ElevationFile], options: &BakeOptions, context: &Context) -> Result<Vec<Elevation>> {
    files.iter().enumerate().map(|(number, file)| file.measured(number, options, context)).collect()
}

impl Dem {
    /// Its heights keep their voids, and may leave its range. Also gives the copy that the estimates are from.
    pub fn estimate(paths: &[&Path], options: &BakeOptions, context: &Context) -> Result<(Self, CoarseCopy<f32>)> {
        let files = Joined::open_files(paths, options, context)?;
        let joined = Joined::of(estimate_inputs(&files, options, context)?, paths[0], options, context)?;
        let Joined { heights, spacing, georef, units, mut statistics, is_exact, .. } = joined;
        let copy = CoarseCopy::of(&*heights, MOST_STEPS, AFFORDABLE_COST)?;
        let seen = Statistics::of_plane(&copy.samples);
        statistics =
            if statistics.is_estimate { statistics.and(Statistics { is_whole: true, ..seen }) } else { statistics };
        if !statistics.has_data() {
            // What data there is lies between the samples.
            let quiet = context.aside();
            statistics = Joined::of(measure_inputs(&files, options, &quiet)?, paths[0], options, &quiet)?.statistics;
        }

        let stretch = SKETCH_STRETCH.min(copy.shift);
        let stretched = copy.is_sparse.then(|| {
            let rect = Rect::of_size(((copy.samples.rect.end - 1) << stretch) + 1);
            Window::from_fn(rect, |place| copy.samples.nearest((place + (1 << stretch) / 2) >> stretch))
        });
        let (place, mut range) = (georef.as_ref().and_then(Georef::place), statistics.range());
        let ground = RawGround {
            heights: stretched.as_ref().unwrap_or(&copy.samples),
            key: &PassKey::default(),
            coarseness: match copy.shift {
                0 => Coarseness::Exact,
                shift if copy.is_sparse => Coarseness::Sketch(shift - stretch),
                shift => Coarseness::Overview(shift),
            },
            units,
            spacing,
            range,
            is_stepped: statistics.is_whole,
            may_have_voids: true,
            is_georeferenced: georef.is_some(),
            place: place.as_ref(),
        };
        let cover = Arc::new(Cover::find(&ground, options, context)?);
        let void_level = options.void_elevation.or(cover.has_voids_of(crate::options::Voids::Sea).then_some(0.0));
        if let Some(level) = void_level.filter(|_| seen.voids > 0).map(|metres| units.value(metres)) {
            range = [range[0].min(level), range[1].max(level)];
        }
        let (name, is_whole) = (joined::name(paths), statistics.is_whole && is_exact);
        Ok((
            Self {
                name,
                heights,
                spacing,
                units,
                range,
                is_whole,
                voids: 0,
                digest: 0,
                cover,
                place,
                measured: None,
                georef,
            },
            copy,
        ))
    }
}
