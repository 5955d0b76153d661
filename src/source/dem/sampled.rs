//! A DEM that is opened from a bounded number of samples, so that a draft can start at once.
//!
//! Small files are read whole, and judged exactly as a bake judges them. Larger ones are judged on a coarse copy, which
//! comes from their overviews if those pass a check against the full resolution.

use super::model::{Dem, Reading};
use super::overview_check::{self, Probing};
use super::shores;
use crate::options::BakeOptions;
use crate::source::analysis::{PassKey, Statistics, VoidKind, VoidPresence, fill};
use crate::source::context::Context;
use crate::source::mosaic::{ElevationFile, Mosaic};
use crate::source::raster::overviews::level_for_copy;
use crate::source::raster::strided::{AFFORDABLE_COST, CoarseCopy, LEAST_STEPS, MOST_STEPS};
use crate::source::raster::{Raster, Rect};
use crate::support::error::{Error, Result};
use glam::IVec2;
use std::path::Path;
use std::sync::Arc;

/// The most files that are sampled. Each of the others is taken to be like one of those.
const SAMPLED_FILES: usize = 4;
/// A picture's scale is guessed from its range, so the range of one with up to this many samples is measured exactly.
const MOST_MEASURED_SAMPLES: usize = 1 << 26;
/// Files with up to this many samples in all are read whole in about the time that the window takes to open.
const SMALL_SAMPLES: usize = 1 << 22;
/// On a server, the limit is a download of a few megabytes.
const SMALL_REMOTE_SAMPLES: usize = 1 << 20;
/// The most samples of a map that is kept in memory. Resampling may give it more than its files have.
const MOST_LOADED_SAMPLES: usize = 2 * AFFORDABLE_COST as usize;
/// What a copy may cost if it stands in for false overviews. It takes a second or two, which the first view of the whole
/// map would take in any case, and a sparse copy would misjudge the map's range, voids and lakes.
const COST_IN_PLACE_OF_OVERVIEWS: u64 = 5 * AFFORDABLE_COST;
/// The summit and the lowest ground are looked for up to this many samples from where the coarse copy has them.
const MOST_SEARCH_REACH: i32 = 64;

pub struct SampledDem {
    pub dem: Dem,
    /// A coarse copy of its heights.
    pub copy: CoarseCopy<f32>,
    /// Every height has been read. Otherwise the policy was decided from the copy, and heights may leave its range.
    pub is_exact: bool,
    /// Whether any height that has been read is a void.
    has_seen_voids: bool,
}

impl SampledDem {
    pub fn open(paths: &[&Path], options: &BakeOptions, context: &Context) -> Result<Self> {
        let mut files = ElevationFile::open_all(paths, options, context)?;
        if files[0].is_tiles {
            return Opening { files: &files, paths, options, copy_budget: AFFORDABLE_COST }.of_tiles(context);
        }
        let samples: usize = files.iter().map(|file| file.heights.bounds().area()).sum();
        let is_remote = context.resources.http.is_used();

        if samples <= if is_remote { SMALL_REMOTE_SAMPLES } else { SMALL_SAMPLES } {
            if is_remote {
                // The passes run on rayon's threads, which frames need too, so this thread waits for the server.
                for file in &files {
                    file.heights.read(file.heights.bounds())?;
                }
            }
            // The check comes second, so that it finds the blocks in the cache.
            let sampled = Opening { files: &files, paths, options, copy_budget: AFFORDABLE_COST }.exact(context)?;
            overview_check::drop_false_overviews(&mut files, Probing::Everywhere, options, context)?;
            return Ok(sampled);
        }

        let probing = if is_remote { Probing::OneBlock } else { Probing::FewBlocks };
        let dropped_count = overview_check::drop_false_overviews(&mut files, probing, options, context)?;
        let copy_budget = if dropped_count > 0 && !is_remote { COST_IN_PLACE_OF_OVERVIEWS } else { AFFORDABLE_COST };
        let opening = Opening { files: &files, paths, options, copy_budget };
        let is_affordable = !is_remote && samples as u64 <= AFFORDABLE_COST;
        if is_affordable && dropped_count > 0 {
            return opening.exact(context);
        }

        let tentative = context.aside();
        let may_need_scale = files[0].georef.is_none() && options.height_scale.is_none();
        let mosaic = if may_need_scale && samples <= MOST_MEASURED_SAMPLES && !is_remote {
            opening.measured_mosaic(&tentative)?
        } else {
            opening.sampled_mosaic(&tentative)?
        };
        let estimate = opening.estimated(mosaic, &tentative)?;
        if is_affordable && estimate.has_outlines() {
            return opening.exact(context);
        }
        let remarks = tentative.remarks();
        for note in remarks.notes {
            context.note(note);
        }
        for warning in remarks.warnings {
            context.warn(warning);
        }
        Ok(estimate)
    }

    /// Reads every height into memory, and gives it the value that a bake would. It is `None` if there are too many.
    pub fn open_whole(paths: &[&Path], options: &BakeOptions, context: &Context) -> Result<Option<Self>> {
        let files = ElevationFile::open_all(paths, options, context)?;
        let samples: usize = files.iter().map(|file| file.heights.bounds().area()).sum();
        if samples as u64 > AFFORDABLE_COST || context.resources.http.is_used() {
            return Ok(None);
        }
        let mut sampled = Opening { files: &files, paths, options, copy_budget: AFFORDABLE_COST }.exact(context)?;
        if !sampled.is_exact {
            return Ok(None);
        }
        let Dem { heights, policy, .. } = &mut sampled.dem;
        if sampled.has_seen_voids && policy.has_voids_of(VoidKind::Interpolated) {
            // Holes and the sea are told by their voids, so only the voids that become plain ground are filled.
            let filled = fill::without_voids(Box::new(Arc::clone(heights)), policy, PassKey::default(), context)?;
            let filled = filled.read(heights.bounds())?;
            let mut values = heights.read(heights.bounds())?;
            for (place, value) in filled.rect.places().zip(&mut values.values) {
                if value.is_nan() && policy.void_at(place) == VoidKind::Interpolated {
                    *value = filled[place];
                }
            }
            *heights = Arc::new(values);
        }
        Ok(Some(sampled))
    }

    /// Whether the ground has shores or voids. A coarse copy moves their outlines, and may misjudge what they are.
    fn has_outlines(&self) -> bool {
        self.dem.policy.has_sea || self.dem.policy.has_water_mask() || self.copy.samples.has_voids()
    }
}

/// The files of a draft, and the ways to make a DEM of them.
struct Opening<'a> {
    files: &'a [ElevationFile],
    /// The paths that name the files.
    paths: &'a [&'a Path],
    options: &'a BakeOptions,
    /// The most that reading a coarse copy of the map may [cost](Raster::cost).
    copy_budget: u64,
}

impl Opening<'_> {
    /// Reads the whole map into memory, with no use of overviews.
    fn exact(&self, context: &Context) -> Result<SampledDem> {
        let mut mosaic = self.measured_mosaic(context)?;
        if mosaic.heights.bounds().area() > MOST_LOADED_SAMPLES {
            return self.estimated(mosaic, context);
        }
        let mut heights = mosaic.heights.read(mosaic.heights.bounds())?;
        for extreme in &mosaic.lost_extremes {
            heights[extreme.place] = extreme.value;
        }
        let copy = CoarseCopy::of(&heights, MOST_STEPS, AFFORDABLE_COST)?;
        let has_seen_voids = mosaic.may_have_voids && heights.has_voids();
        mosaic.heights = Box::new(heights);

        let voids = if mosaic.may_have_voids { VoidPresence::Expected } else { VoidPresence::Absent };
        let dem = Dem::analyse(mosaic, Reading::Whole(&PassKey::default()), voids, self.paths, self.options, context)?;
        Ok(SampledDem { dem, copy, is_exact: true, has_seen_voids })
    }

    /// Tiles are never read whole, or at their finest zoom where no view has asked for it. So the ground is the same
    /// from a disk and from a server.
    fn of_tiles(&self, context: &Context) -> Result<SampledDem> {
        let mut mosaic =
            Mosaic::of(vec![self.files[0].unread(self.options, context)?], self.paths[0], self.options, context)?;
        let mut copy = CoarseCopy::of(&*mosaic.heights, MOST_STEPS, self.copy_budget)?;
        if copy.shift > 0 && shores::is_floor_of(&copy.samples, mosaic.units.value(0.0)) {
            mosaic = with_sharp_shores(mosaic, &mut copy);
        }
        mosaic.statistics = Statistics::of_sample(&copy.samples);
        // A finer zoom may have finer steps of height than the copy's.
        mosaic.statistics.is_whole = false;
        if !mosaic.statistics.has_data() {
            return Err(Error::file(self.paths[0], "its tiles have no data there"));
        }
        self.analysed(mosaic, copy, context)
    }

    /// Goes by a coarse copy of the map.
    fn estimated(&self, mut mosaic: Mosaic, context: &Context) -> Result<SampledDem> {
        let mut copy = CoarseCopy::of(&*mosaic.heights, MOST_STEPS, self.copy_budget)?;
        let zero = mosaic.units.value(0.0);
        let has_overviews = self.files.iter().any(|file| file.heights.has_overviews());
        let has_blurred_shores = has_overviews && copy.shift > 0 && shores::is_floor_of(&copy.samples, zero);
        if has_blurred_shores {
            mosaic = with_sharp_shores(mosaic, &mut copy);
        }

        if !mosaic.statistics.is_exact() {
            let mut of_copy = Statistics::of_sample(&copy.samples);
            if of_copy.has_data() && !context.resources.http.is_used() {
                of_copy = with_true_extremes(of_copy, copy.shift, &*mosaic.heights)?;
            }
            // The copy may have been resampled, so it cannot tell whether the inputs' values are whole.
            of_copy.is_whole = true;
            if has_blurred_shores {
                // The files' own samples still have the overviews' ringing.
                mosaic.statistics.lowest = of_copy.lowest;
            }
            mosaic.statistics = mosaic.statistics.merged(of_copy);
        }
        if !mosaic.statistics.has_data() {
            // What data there is lies between the samples.
            mosaic.statistics = self.measured_mosaic(&context.aside())?.statistics;
        }

        self.analysed(mosaic, copy, context)
    }

    fn analysed(&self, mosaic: Mosaic, copy: CoarseCopy<f32>, context: &Context) -> Result<SampledDem> {
        let has_seen_voids =
            copy.samples.has_voids() || mosaic.statistics.census().is_some_and(|census| census.voids > 0);
        let voids = if has_seen_voids {
            VoidPresence::Expected
        } else if mosaic.may_have_voids {
            VoidPresence::Unseen
        } else {
            VoidPresence::Absent
        };
        let dem = Dem::analyse(mosaic, Reading::Coarse(&copy), voids, self.paths, self.options, context)?;
        Ok(SampledDem { dem, copy, is_exact: false, has_seen_voids })
    }

    fn measured_mosaic(&self, context: &Context) -> Result<Mosaic> {
        Mosaic::measured(self.files, self.paths[0], self.options, context)
    }

    /// Cuts the files into a few groups, and goes by a sample of the first file of each.
    fn sampled_mosaic(&self, context: &Context) -> Result<Mosaic> {
        let groups = self.files.chunks(self.files.len().div_ceil(SAMPLED_FILES));
        let budget = AFFORDABLE_COST / groups.len() as u64;
        let mut inputs = Vec::new();
        for group in groups {
            // The samples are taken as they are stored, since interpolation would blend a mark with the ground.
            let level = level_for_copy(&group[0].heights, MOST_STEPS);
            let sample = CoarseCopy::of(level, LEAST_STEPS, budget)?.samples;
            inputs.push(group[0].sampled(&sample, self.options, context)?);
            for file in &group[1..] {
                inputs.push(file.assumed_like(&sample, self.options, context)?);
            }
        }
        Mosaic::of(inputs, self.paths[0], self.options, context)
    }
}

/// Puts back the shore of a flat sea, in the map's copy and in every later coarse read.
fn with_sharp_shores(mosaic: Mosaic, copy: &mut CoarseCopy<f32>) -> Mosaic {
    let zero = mosaic.units.value(0.0);
    copy.samples = shores::sharpened(&copy.samples, zero);
    Mosaic { heights: Box::new(shores::SharpShores { source: mosaic.heights, zero }), ..mosaic }
}

/// A coarse copy shaves summits and fills valleys, so this takes in the full resolution round its two extremes.
/// The copy has one sample in two to the power `shift`.
fn with_true_extremes(of_copy: Statistics, shift: u32, heights: &dyn Raster<f32>) -> Result<Statistics> {
    let reach = (2 << shift).min(MOST_SEARCH_REACH);
    let mut statistics = of_copy;
    for extreme in [of_copy.lowest, of_copy.highest] {
        let place = (extreme.place << shift).min(heights.size() - 1);
        let around = Rect::new(place, IVec2::ONE).grown(reach).intersection(heights.bounds());
        statistics = statistics.merged(Statistics::of_sample(&heights.read(around)?));
    }
    Ok(statistics)
}
