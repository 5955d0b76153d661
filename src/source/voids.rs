//! Fills voids smoothly from their surroundings, in time linear in the area.
//!
//! This is pull-push interpolation (Gortler et al., "The Lumigraph", 1996) with Gauss-Seidel smoothing.
//! The heights are halved in size until no void is left. On the way back each level takes its missing
//! values from the level above and relaxes them toward the mean of their neighbours, which approaches
//! a stretched membrane. Only a coarse level of a large map is kept; the finer ones are worked out
//! for each rectangle, with a margin wide enough that its edges cannot be felt inside.

use super::context::Context;
use super::patched::{PassKey, areas};
use super::raster::{HeightRaster, Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use rayon::prelude::*;

const SWEEPS: i32 = 12;
/// Samples of the kept level that the levels below it can reach across, all together.
const MARGIN: i32 = 2 * SWEEPS + 3;
const KEPT_SAMPLES: usize = 1 << 23;

struct Filled {
    heights: HeightRaster,
    /// Level `levels` of the whole map, with no voids.
    coarse: HeightRaster,
    levels: u32,
}

fn kept_level(heights: &dyn Raster<f32>) -> u32 {
    (0..).find(|&levels| heights.bounds().coarser(levels).area() <= KEPT_SAMPLES).unwrap_or(0)
}

pub fn fill(heights: HeightRaster, key: &PassKey, context: &Context) -> Result<HeightRaster> {
    let levels = kept_level(&*heights);
    fill_keeping(heights, levels, key, context)
}

/// One area of the level that is kept.
pub fn shrink(heights: &dyn Raster<f32>, key: &PassKey, area: Rect, context: &Context) -> Result<Window<f32>> {
    shrink_to(heights, kept_level(heights), key, area, context)
}

fn shrink_to(
    heights: &dyn Raster<f32>,
    levels: u32,
    key: &PassKey,
    area: Rect,
    context: &Context,
) -> Result<Window<f32>> {
    context.once(key.name("shrunk", area), |context| {
        let shrink = |block: Rect| {
            context.progress.advance(block.area() as u64)?;
            Ok((0..levels).fold(heights.read(block)?, |plane, _| halved(&plane)))
        };
        let parts =
            area.blocks(IVec2::splat(512.max(1 << levels))).into_par_iter().map(shrink).collect::<Result<Vec<_>>>()?;
        let mut coarse = Window::filled(area.coarser(levels), f32::NAN);
        parts.iter().for_each(|part| coarse.paste(part));
        Ok(coarse)
    })
}

fn fill_keeping(heights: HeightRaster, levels: u32, key: &PassKey, context: &Context) -> Result<HeightRaster> {
    let bounds = heights.bounds().coarser(levels);
    let fill = || {
        context.progress.begin("filling voids", heights.bounds().area() as u64);
        let mut coarse = Window::filled(bounds, f32::NAN);
        for area in areas(heights.size()) {
            coarse.paste(&shrink_to(&*heights, levels, key, area, context)?);
        }
        fill_whole(&mut coarse);
        Ok(coarse)
    };
    let coarse = context.heights_once("filled", bounds.end, &fill)?;
    Ok(if levels == 0 { coarse } else { Box::new(Filled { heights, coarse, levels }) })
}

pub fn fill_whole(plane: &mut Window<f32>) {
    if plane.has_voids() && plane.rect.area() > 1 {
        let mut above = halved(plane);
        fill_whole(&mut above);
        fill_from(plane, &above);
    }
}

/// `coarse` is `levels` above `plane`, and reaches a sample beyond it.
fn fill_below(plane: &mut Window<f32>, coarse: &Window<f32>, levels: u32) {
    if levels == 1 {
        return fill_from(plane, coarse);
    }
    let mut above = halved(plane);
    fill_below(&mut above, coarse, levels - 1);
    fill_from(plane, &above);
}

impl Raster<f32> for Filled {
    fn size(&self) -> IVec2 {
        self.heights.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let plane = self.heights.read(rect)?;
        if !plane.has_voids() {
            return Ok(plane);
        }
        let mut wide = self
            .heights
            .read(rect.coarser(self.levels).grown(MARGIN).finer(self.levels).intersection(self.bounds()))?;
        let coarse = self.coarse.read(wide.rect.coarser(self.levels).grown(1).intersection(self.coarse.bounds()))?;
        fill_below(&mut wide, &coarse, self.levels);
        Ok(wide.cropped(rect))
    }
}

/// The mean of the known values in each two-by-two block.
fn halved(plane: &Window<f32>) -> Window<f32> {
    Window::from_fn(plane.rect.coarser(1), |place| {
        let block = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|corner| plane.nearest(2 * place + corner));
        let known = block.into_iter().filter(|value| !value.is_nan());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        sum / count
    })
}

fn fill_from(plane: &mut Window<f32>, above: &Window<f32>) {
    fill_and_smooth(plane, SWEEPS, |place| {
        let (near, toward) = (place >> 1, (place & 1) * 2 - 1);
        let at = |step: IVec2| above.nearest(near + step * toward);
        (9.0 * at(IVec2::ZERO) + 3.0 * (at(IVec2::X) + at(IVec2::Y)) + at(IVec2::ONE)) / 16.0
    });
}

/// Starts each void at its `guess`, and moves it toward the mean of its neighbours. A sweep reaches two samples.
pub fn fill_and_smooth(plane: &mut Window<f32>, sweeps: i32, guess: impl Fn(IVec2) -> f32) {
    let Rect { min, end } = plane.rect;
    // Stretches of voids along rows: the first place of each, and its length.
    let mut runs = Vec::new();
    for (y, row) in (min.y..).zip(plane.values.chunks(plane.rect.size().x as usize)) {
        let mut x = min.x;
        for run in row.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
            runs.extend(run[0].is_nan().then_some((IVec2::new(x, y), run.len() as i32)));
            x += run.len() as i32;
        }
    }
    for place in runs.iter().flat_map(|&(start, length)| Rect::new(start, IVec2::new(length, 1)).places()) {
        plane[place] = guess(place);
    }
    // Updating one colour of a chessboard at a time makes the result independent of the order.
    for colour in 0..2 * sweeps {
        for &(start, length) in &runs {
            let [north, row, south] =
                [-1, 0, 1].map(|step| plane.offset(IVec2::new(min.x, (start.y + step).clamp(min.y, end.y - 1))));
            let (first, last) = (start.x + ((start.x + start.y + colour) & 1) - min.x, (end.x - min.x - 1) as usize);
            let values = &mut plane.values;
            for x in (first as usize..(start.x + length - min.x) as usize).step_by(2) {
                let beside = values[row + x.saturating_sub(1)] + values[row + (x + 1).min(last)];
                values[row + x] = (beside + (values[north + x] + values[south + x])) / 4.0;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slope(place: IVec2) -> f32 {
        (place.x + 2 * place.y) as f32
    }

    fn holed() -> Window<f32> {
        let is_void = |place: IVec2| place.distance_squared(IVec2::new(330, 210)) < 90 * 90;
        Window::from_fn(
            Rect::of_size(IVec2::new(701, 455)),
            |place| if is_void(place) { f32::NAN } else { slope(place) },
        )
    }

    fn filled_keeping(levels: u32) -> HeightRaster {
        let progress = crate::source::context::Progress::default();
        let context = Context::new(&progress, "".as_ref(), crate::source::context::ReadPolicy::EVERYTHING);
        fill_keeping(Box::new(holed()), levels, &PassKey::default(), &context).unwrap()
    }

    #[test]
    fn a_hole_in_a_slope_is_filled_with_the_slope() {
        let filled = filled_keeping(kept_level(&holed()));
        let plane = filled.read(filled.bounds()).unwrap();
        let worst = plane.rect.places().map(|place| (plane[place] - slope(place)).abs()).fold(0.0, f32::max);
        // The ground rises by 400 across the hole. A fixed number of sweeps comes near the membrane, not onto it.
        assert!(!plane.has_voids() && worst < 0.02 * 400.0, "{worst}");
    }

    #[test]
    fn filling_in_parts_gives_the_same_values_as_filling_whole() {
        let whole = filled_keeping(kept_level(&holed()));
        for levels in 1..=3 {
            let parts = filled_keeping(levels);
            for block in whole.bounds().blocks(IVec2::new(67, 93)) {
                assert!(parts.read(block).unwrap() == whole.read(block).unwrap(), "{levels} levels, {block:?}");
            }
        }
    }
}
