//! Checks a file's overviews against a little of its full resolution, and drops them if they disagree.
//!
//! Overviews go wrong when the file is edited or replaced after they were built, and when they were built with no
//! knowledge of its mark of no data. A few small windows are read from both (`sites`), and compared (`probe`).

mod probe;
mod sites;
#[cfg(test)]
mod tests;

use crate::options::BakeOptions;
use crate::source::analysis::{Statistics, no_data};
use crate::source::context::{Context, file_name};
use crate::source::mosaic::ElevationFile;
use crate::source::raster::overviews::level_for_copy;
use crate::source::raster::strided::{AFFORDABLE_COST, CoarseCopy, MOST_STEPS};
use crate::source::raster::{OverviewLevels, Raster};
use crate::support::error::Result;
use crate::support::url;
use probe::OverviewProbe;
use rayon::prelude::*;
use sites::Sites;
use std::sync::Arc;

/// Files get one probe for so many samples, so that the check reads a small share of them.
const SAMPLES_PER_PROBE: usize = 1 << 20;
/// The probes that all the files of a draft share. The fewest, evenly spread, seldom miss a fifth of a map.
const LEAST_PROBES: usize = 8;
const MOST_PROBES: usize = 16;
/// The overview that is compared with the full resolution is the coarsest that is reduced by no more than this. It has
/// few blocks, and still a hundred samples to compare in each window.
const MOST_REDUCTION: i32 = 9;

/// How much of the full resolution may be read.
#[derive(Clone, Copy, PartialEq)]
pub enum Probing {
    Everywhere,
    FewBlocks,
    /// Each block costs a request to a server.
    OneBlock,
}

impl Probing {
    /// The most windows that are read, of files that have so many samples together.
    fn probe_count(self, samples: usize) -> usize {
        match self {
            Self::Everywhere => usize::MAX,
            Self::FewBlocks => (samples / SAMPLES_PER_PROBE).clamp(LEAST_PROBES, MOST_PROBES),
            Self::OneBlock => 1,
        }
    }
}

/// What a check finds.
#[derive(Debug, PartialEq)]
enum Verdict {
    Agree,
    /// `mark` is an undeclared mark of no data that the file was seen to have.
    Disagree {
        mark: Option<f32>,
    },
}

/// Takes the overviews from each file that they disagree with, and warns of it. Gives the number of such files.
///
/// If there are more files than probes, each file that is checked stands for some that follow it.
pub fn drop_false_overviews(
    files: &mut [ElevationFile],
    probing: Probing,
    options: &BakeOptions,
    context: &Context,
) -> Result<usize> {
    let mut with_overviews: Vec<_> = files.iter_mut().filter(|file| file.heights.has_overviews()).collect();
    let probe_count = probing.probe_count(with_overviews.iter().map(|file| file.heights.bounds().area()).sum());
    let group_size = with_overviews.len().div_ceil(probe_count).max(1);
    let groups = with_overviews.chunks_mut(group_size);
    let group_count = groups.len();

    let mut dropped_count = 0;
    for group in groups {
        let check = Check {
            suspects: group[0].suspected_marks(options),
            probing,
            probe_count: probe_count / group_count,
            budget: if probing == Probing::Everywhere { u64::MAX } else { AFFORDABLE_COST / group_count as u64 },
        };
        let Verdict::Disagree { mark } = check.run(&group[0].heights)? else { continue };
        warn(group[0], mark, context);
        for file in group {
            if let Some(levels) = file.heights.levels() {
                file.heights = Arc::clone(&levels.full);
                dropped_count += 1;
            }
        }
    }
    Ok(dropped_count)
}

fn warn(file: &ElevationFile, mark: Option<f32>, context: &Context) {
    let path = url::shown(&file.path);
    if let Some(ovr_file) = file.heights.levels().and_then(|levels| levels.ovr_file.as_ref()) {
        let cause = format!("it disagrees with the heights in {}, so it is not used", file_name(&path));
        let declare = mark.map_or(String::new(), |mark| format!(" run gdal_edit -a_nodata {mark},"));
        context.warn_about(ovr_file, format_args!("{cause}; delete it,{declare} and rebuild it with gdaladdo -ro"));
    } else {
        let cause = "its overviews disagree with its heights, so they are not used";
        let declare = mark.map_or(String::new(), |mark| format!(" -a_nodata {mark}"));
        let command = format!("gdal_translate{declare} -of COG -co OVERVIEWS=IGNORE_EXISTING");
        context.warn_about(&path, format_args!("{cause}; rebuild them with {command}"));
    }
}

/// The check of one file.
struct Check<'a> {
    /// The values that may be undeclared marks of no data.
    suspects: &'a [f32],
    probing: Probing,
    /// The most windows of the full resolution to read.
    probe_count: usize,
    /// The most that reading them may [cost](Raster::cost), though one is always read.
    budget: u64,
}

impl Check<'_> {
    fn run(&self, heights: &dyn Raster<f32>) -> Result<Verdict> {
        let Some(levels) = heights.levels() else { return Ok(Verdict::Agree) };
        // A draft reads this level in any case.
        let copied_level = level_for_copy(heights, MOST_STEPS);
        let copy = CoarseCopy::of(copied_level, MOST_STEPS, self.budget)?;
        let sites = Sites {
            full: levels.full.as_ref(),
            overview: compared_overview(levels),
            copy: &copy,
            copied_size: copied_level.size(),
            suspects: self.suspects,
        };
        let windows = sites.windows(self.probe_count, self.budget, self.probing == Probing::OneBlock)?;
        let Some(&first_window) = windows.first() else { return Ok(Verdict::Agree) };
        let read = |window| OverviewProbe::read(sites.full, sites.overview, window);
        let mut probes = windows.into_par_iter().map(read).collect::<Result<Vec<_>>>()?;

        let full_values = || probes.iter().flat_map(|probe| probe.fine.values.iter().copied());
        let marks = no_data::marks_for(self.suspects, full_values());
        let mark = full_values().find(|value| marks.contains(value));
        let is_whole = full_values().all(|value| value.is_nan() || value.fract() == 0.0);

        // Rebuilding some levels leaves the others as they were, so each is also compared with the one before it.
        if self.probing != Probing::OneBlock {
            let centre = (first_window.min + first_window.end).as_dvec2() / 2.0 / heights.size().as_dvec2();
            for pair in levels.overviews.windows(2) {
                if let Some(window) = sites::window_round(centre, &pair[0], &pair[1]) {
                    probes.push(OverviewProbe::read(&pair[0], &pair[1], window)?);
                }
            }
        }

        let mask = |value: f32| if marks.contains(&value) { f32::NAN } else { value };
        let [low, high] = Statistics::of_sample(&copy.samples.map(mask)).range();
        let relief = (high - low).max(0.0);
        let rounding = f32::from(is_whole);
        let agrees = probes.par_iter().all(|probe| probe.masked(mask).agrees(relief, rounding));
        Ok(if agrees { Verdict::Agree } else { Verdict::Disagree { mark } })
    }
}

fn compared_overview(levels: &OverviewLevels<f32>) -> &dyn Raster<f32> {
    let least_side = levels.full.size().max_element() / MOST_REDUCTION;
    let fine_enough = levels.overviews.iter().rfind(|overview| overview.size().max_element() >= least_side);
    fine_enough.unwrap_or(&levels.overviews[0]).as_ref()
}
