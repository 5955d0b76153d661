//! Gives every void a height: the level that the policy sets for it, or else one interpolated from its surroundings.
//!
//! Interpolation takes time linear in the area.
//! It is pull-push interpolation (Gortler et al., "The Lumigraph", 1996) with Gauss-Seidel smoothing.
//! The heights are halved in size until no void is left. On the way back each level takes its missing
//! values from the level above and relaxes them toward the mean of their neighbours, which approaches
//! a stretched membrane. Only a coarse overview of a large map is kept; the finer levels are worked out
//! for each rectangle, with a margin wide enough that its edges cannot be felt inside.

use super::passes::{PassKey, areas};
use super::policy::GroundPolicy;
use super::voids::VoidKind;
use crate::source::context::Context;
use crate::source::raster::{HeightRaster, Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use rayon::prelude::*;
use std::sync::Arc;

/// The sweeps of smoothing on each level.
const SWEEPS: i32 = 12;
/// The samples of the overview that all the levels below it together can reach across.
const MARGIN: i32 = 2 * SWEEPS + 3;
/// The most samples in the overview that is kept.
const OVERVIEW_SAMPLES: usize = 1 << 23;
/// The side of the samples that one thread reads at a time, unless one sample of the overview spans more.
const PART_SIDE: i32 = 512;

/// A whole map's heights with no voids. It reads them all once, unless the policy sets one elevation for every void.
pub fn without_voids(
    mut heights: HeightRaster,
    policy: &Arc<GroundPolicy>,
    mut key: PassKey,
    context: &Context,
) -> Result<HeightRaster> {
    let levelled_rows = policy.rows_with_levelled_voids();
    if !levelled_rows.is_empty() {
        heights = Box::new(Levelled { heights, policy: Arc::clone(policy) });
        key.altered.extend(levelled_rows);
    }
    if policy.has_voids_of(VoidKind::SetElevation) {
        return Ok(heights);
    }
    let level = overview_level(&*heights);
    interpolated(heights, level, &key, context)
}

/// Heights in which each void that the policy gives a level has that level. The other voids remain.
struct Levelled {
    heights: HeightRaster,
    policy: Arc<GroundPolicy>,
}

impl Raster<f32> for Levelled {
    fn size(&self) -> IVec2 {
        self.heights.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let mut window = self.heights.read(rect)?;
        for (y, row) in (rect.min.y..).zip(window.values.chunks_mut(rect.size().x as usize)) {
            for (x, value) in (rect.min.x..).zip(row) {
                if value.is_nan()
                    && let Some(level) = self.policy.level_of(self.policy.void_at(IVec2::new(x, y)))
                {
                    *value = level;
                }
            }
        }
        Ok(window)
    }
}

/// How many times the heights must be halved for the overview that is kept.
pub(super) fn overview_level(heights: &dyn Raster<f32>) -> u32 {
    let mut level = 0;
    while heights.bounds().coarser(level).area() > OVERVIEW_SAMPLES {
        level += 1;
    }
    level
}

/// One area of the heights, halved `level` times. It has a void only where all the samples under it are voids.
pub(super) fn overview_of_area(
    heights: &dyn Raster<f32>,
    level: u32,
    key: &PassKey,
    area: Rect,
    context: &Context,
) -> Result<Window<f32>> {
    context.once(key.name("overview", area), |context| {
        let reduce = |part: Rect| {
            context.progress.advance(part.area() as u64)?;
            let mut window = heights.read(part)?;
            for _ in 0..level {
                window = halved(&window);
            }
            Ok(window)
        };
        let parts = area.blocks(IVec2::splat(PART_SIDE.max(1 << level)));
        let mut overview = Window::filled(area.coarser(level), f32::NAN);
        for part in parts.into_par_iter().map(reduce).collect::<Result<Vec<_>>>()? {
            overview.paste(&part);
        }
        Ok(overview)
    })
}

/// The heights with all their voids interpolated, by way of an overview that has been halved `level` times.
fn interpolated(heights: HeightRaster, level: u32, key: &PassKey, context: &Context) -> Result<HeightRaster> {
    let overview_bounds = heights.bounds().coarser(level);
    let filled_overview = || {
        context.progress.begin("filling voids", heights.bounds().area() as u64);
        let mut overview = Window::filled(overview_bounds, f32::NAN);
        for area in areas(heights.size()) {
            overview.paste(&overview_of_area(&*heights, level, key, area, context)?);
        }
        pull_push(&mut overview);
        Ok(overview)
    };
    let overview = context.heights_once("filled", overview_bounds.end, &filled_overview)?;
    Ok(if level == 0 { overview } else { Box::new(Interpolated { heights, overview, level }) })
}

/// Heights whose voids are interpolated as they are read.
struct Interpolated {
    heights: HeightRaster,
    /// The whole map, halved `level` times, with no voids.
    overview: HeightRaster,
    level: u32,
}

impl Raster<f32> for Interpolated {
    fn size(&self) -> IVec2 {
        self.heights.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let window = self.heights.read(rect)?;
        if !window.has_voids() {
            return Ok(window);
        }
        let with_margin = rect.coarser(self.level).grown(MARGIN).finer(self.level).intersection(self.bounds());
        let mut wide = self.heights.read(with_margin)?;
        let coarse =
            self.overview.read(with_margin.coarser(self.level).grown(1).intersection(self.overview.bounds()))?;
        pull_push_below(&mut wide, &coarse, self.level);
        Ok(wide.cropped(rect))
    }
}

/// Interpolates the voids of a window from its own values alone. If it has none, it stays all voids.
pub fn interpolate_within(window: &mut Window<f32>) {
    // Halving ends in one sample only for a window at the origin.
    let rect = window.rect;
    window.rect = Rect::of_size(rect.size());
    pull_push(window);
    window.rect = rect;
}

fn pull_push(window: &mut Window<f32>) {
    if window.has_voids() && window.rect.area() > 1 {
        let mut above = halved(window);
        pull_push(&mut above);
        push_down(window, &above);
    }
}

/// Like [`pull_push`], but it stops `levels` up, at `coarse`, which has no voids and reaches a sample beyond `window`.
fn pull_push_below(window: &mut Window<f32>, coarse: &Window<f32>, levels: u32) {
    if levels == 1 {
        push_down(window, coarse);
    } else {
        let mut above = halved(window);
        pull_push_below(&mut above, coarse, levels - 1);
        push_down(window, &above);
    }
}

/// The mean of the known values in each two-by-two block. A block with none gives zero over zero, which is a void.
fn halved(window: &Window<f32>) -> Window<f32> {
    Window::from_fn(window.rect.coarser(1), |place| {
        let mut sum = 0.0;
        let mut count = 0.0;
        for corner in [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE] {
            let value = window.nearest(2 * place + corner);
            if !value.is_nan() {
                sum += value;
                count += 1.0;
            }
        }
        sum / count
    })
}

/// Fills a level's voids bilinearly from the level above, and smooths them.
fn push_down(window: &mut Window<f32>, above: &Window<f32>) {
    fill_and_smooth(window, SWEEPS, |place| {
        // A sample lies a quarter of the way from the middle of its block toward the blocks on its own side.
        let block = place >> 1;
        let own_side = (place & 1) * 2 - 1;
        let at = |step: IVec2| above.nearest(block + step * own_side);
        (9.0 * at(IVec2::ZERO) + 3.0 * (at(IVec2::X) + at(IVec2::Y)) + at(IVec2::ONE)) / 16.0
    });
}

/// A stretch of voids along a row.
struct VoidRun {
    start: IVec2,
    length: i32,
}

fn void_runs(window: &Window<f32>) -> Vec<VoidRun> {
    let mut runs = Vec::new();
    for (y, row) in (window.rect.min.y..).zip(window.values.chunks(window.rect.size().x as usize)) {
        let mut x = window.rect.min.x;
        for run in row.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
            let length = run.len() as i32;
            if run[0].is_nan() {
                runs.push(VoidRun { start: IVec2::new(x, y), length });
            }
            x += length;
        }
    }
    runs
}

/// Starts each void at its `guess`, and moves it toward the mean of its neighbours. A sweep reaches two samples.
pub fn fill_and_smooth(window: &mut Window<f32>, sweeps: i32, guess: impl Fn(IVec2) -> f32) {
    let runs = void_runs(window);
    for run in &runs {
        for place in Rect::new(run.start, IVec2::new(run.length, 1)).places() {
            window[place] = guess(place);
        }
    }
    // Updating one colour of a chessboard at a time makes the result independent of the order.
    for half_sweep in 0..2 * sweeps {
        for run in &runs {
            relax(window, run, half_sweep & 1);
        }
    }
}

/// Sets each sample of a run that has one `colour` of a chessboard, 0 or 1, to the mean of its four neighbours.
#[inline]
fn relax(window: &mut Window<f32>, run: &VoidRun, colour: i32) {
    let Rect { min, end } = window.rect;
    let offset_of_row = |y: i32| window.offset(IVec2::new(min.x, y.clamp(min.y, end.y - 1)));
    let north = offset_of_row(run.start.y - 1);
    let row = offset_of_row(run.start.y);
    let south = offset_of_row(run.start.y + 1);

    let skipped = (run.start.x + run.start.y + colour) & 1;
    let columns = (run.start.x + skipped - min.x) as usize..(run.start.x + run.length - min.x) as usize;
    let last_column = (end.x - min.x - 1) as usize;
    let values = &mut window.values;
    for x in columns.step_by(2) {
        let beside = values[row + x.saturating_sub(1)] + values[row + (x + 1).min(last_column)];
        values[row + x] = (beside + (values[north + x] + values[south + x])) / 4.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::context::{Progress, ReadPolicy};

    fn slope(place: IVec2) -> f32 {
        (place.x + 2 * place.y) as f32
    }

    fn slope_with_hole() -> Window<f32> {
        let is_void = |place: IVec2| place.distance_squared(IVec2::new(330, 210)) < 90 * 90;
        let rect = Rect::of_size(IVec2::new(701, 455));
        Window::from_fn(rect, |place| if is_void(place) { f32::NAN } else { slope(place) })
    }

    fn filled_through_overview(level: u32) -> HeightRaster {
        let progress = Progress::default();
        let context = Context::new(&progress, "".as_ref(), ReadPolicy::EVERYTHING);
        interpolated(Box::new(slope_with_hole()), level, &PassKey::default(), &context).unwrap()
    }

    #[test]
    fn a_hole_in_a_slope_is_filled_with_the_slope() {
        let filled = filled_through_overview(overview_level(&slope_with_hole()));
        let window = filled.read(filled.bounds()).unwrap();
        assert!(!window.has_voids());
        let worst = window.rect.places().map(|place| (window[place] - slope(place)).abs()).fold(0.0, f32::max);
        // The ground rises by 400 across the hole. A fixed number of sweeps comes near the membrane, not onto it.
        assert!(worst < 0.02 * 400.0, "{worst}");
    }

    #[test]
    fn filling_in_parts_gives_the_same_values_as_filling_whole() {
        let whole = filled_through_overview(overview_level(&slope_with_hole()));
        for level in 1..=3 {
            let parts = filled_through_overview(level);
            for block in whole.bounds().blocks(IVec2::new(67, 93)) {
                assert!(parts.read(block).unwrap() == whole.read(block).unwrap(), "level {level}, {block:?}");
            }
        }
    }
}
