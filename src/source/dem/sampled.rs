//! A DEM that is estimated from a bounded number of samples, so that a draft can start at once.

use super::model::{Dem, Reading};
use crate::options::BakeOptions;
use crate::source::analysis::{Statistics, VoidPresence};
use crate::source::context::Context;
use crate::source::mosaic::{ElevationFile, Mosaic};
use crate::source::raster::strided::{AFFORDABLE_COST, CoarseCopy, LEAST_STEPS, MOST_STEPS};
use crate::support::error::Result;
use std::path::Path;

/// The most files that are sampled. Each of the others is taken to be like one of those.
const SAMPLED_FILES: usize = 4;
/// A picture's scale is guessed from its range, so the range of one with up to this many samples is measured exactly.
const MOST_MEASURED_SAMPLES: usize = 1 << 26;

pub struct SampledDem {
    /// Its heights may leave its policy's range.
    pub dem: Dem,
    /// The copy that the policy was decided from.
    pub copy: CoarseCopy<f32>,
}

impl SampledDem {
    pub fn open(paths: &[&Path], options: &BakeOptions, context: &Context) -> Result<Self> {
        let files = ElevationFile::open_all(paths, options, context)?;
        let mut mosaic = if is_worth_measuring(&files, options, context) {
            Mosaic::measured(&files, paths[0], options, context)?
        } else {
            sampled_mosaic(&files, paths[0], options, context)?
        };

        let copy = CoarseCopy::of(&*mosaic.heights, MOST_STEPS, AFFORDABLE_COST)?;
        if !mosaic.statistics.is_exact() {
            let mut of_copy = Statistics::of_sample(&copy.samples);
            // The copy may have been resampled, so it cannot tell whether the inputs' values are whole.
            of_copy.is_whole = true;
            mosaic.statistics = mosaic.statistics.merged(of_copy);
        }
        if !mosaic.statistics.has_data() {
            // What data there is lies between the samples.
            mosaic.statistics = Mosaic::measured(&files, paths[0], options, &context.aside())?.statistics;
        }

        let voids = if copy.samples.has_voids() || mosaic.statistics.census().is_some_and(|census| census.voids > 0) {
            VoidPresence::Expected
        } else if mosaic.may_have_voids {
            VoidPresence::Unseen
        } else {
            VoidPresence::Absent
        };
        let dem = Dem::analyse(mosaic, Reading::Coarse(&copy), voids, paths, options, context)?;
        Ok(Self { dem, copy })
    }
}

/// Whether the files may be a picture whose scale has to be guessed, and are quick enough to read whole.
fn is_worth_measuring(files: &[ElevationFile], options: &BakeOptions, context: &Context) -> bool {
    let may_need_scale = files[0].georef.is_none() && options.height_scale.is_none();
    let samples: usize = files.iter().map(|file| file.heights.bounds().area()).sum();
    may_need_scale && samples <= MOST_MEASURED_SAMPLES && !context.resources.http.is_used()
}

/// Cuts the files into a few groups, and goes by a sample of the first file of each.
fn sampled_mosaic(files: &[ElevationFile], first: &Path, options: &BakeOptions, context: &Context) -> Result<Mosaic> {
    let groups = files.chunks(files.len().div_ceil(SAMPLED_FILES));
    let budget = AFFORDABLE_COST / groups.len() as u64;
    let mut inputs = Vec::new();
    for group in groups {
        let sample = CoarseCopy::of(&group[0].heights, LEAST_STEPS, budget)?.samples;
        inputs.push(group[0].sampled(&sample, options, context)?);
        for file in &group[1..] {
            inputs.push(file.assumed_like(&sample, options, context)?);
        }
    }
    Mosaic::of(inputs, first, options, context)
}
