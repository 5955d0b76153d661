//! Chooses the windows of the full resolution that overviews are compared with.
//!
//! The first are where the overviews make their boldest claims, since a blended mark or a wrong unit shows most there.
//! The others are spread evenly, to find a part that has been edited.

use super::probe::KERNEL_REACH;
use crate::map::grid::Lattice;
use crate::source::analysis::Statistics;
use crate::source::raster::strided::CoarseCopy;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::{DVec2, IVec2};

/// The side of a window. Tiles are usually a multiple of it, so an aligned window costs one tile.
const WINDOW_SIDE: i32 = 128;
/// A window is widened until it spans this many samples of the overview, so that some have all their kernel in it.
const LEAST_COARSE_SIDE: i32 = 4 * KERNEL_REACH + 2;
/// An overview that needs a wider window than this is too costly to check.
const WIDEST_WINDOW: i32 = 2048;
/// The step of Roberts's R2 sequence, any number of whose points cover a square evenly.
const R2_STEP: DVec2 = DVec2::new(0.754_877_666, 0.569_840_291);

/// A place that is worth a probe of its own.
#[derive(Clone, Copy)]
enum Landmark {
    Lowest,
    Highest,
    EdgeOfVoid,
}

impl Landmark {
    fn find_in(self, samples: &Window<f32>) -> Option<IVec2> {
        let statistics = Statistics::of_sample(samples);
        if !statistics.has_data() {
            return None;
        }
        let is_at_edge = |&place: &IVec2| {
            let differs = |step: IVec2| samples.nearest(place + step).is_nan() != samples[place].is_nan();
            differs(IVec2::X) || differs(IVec2::Y)
        };
        match self {
            Self::Lowest => Some(statistics.lowest.place),
            Self::Highest => Some(statistics.highest.place),
            Self::EdgeOfVoid => samples.rect.places().find(is_at_edge),
        }
    }
}

/// What the windows are chosen from.
pub struct Sites<'a> {
    pub full: &'a dyn Raster<f32>,
    /// The overview that will be compared.
    pub overview: &'a dyn Raster<f32>,
    /// A copy of a level that has `copied_size` samples.
    pub copy: &'a CoarseCopy<f32>,
    pub copied_size: IVec2,
    /// The values that may be marks of no data, and so are no extremes of the ground.
    pub suspects: &'a [f32],
}

impl Sites<'_> {
    /// Up to `count` windows, the most telling first. There are fewer if they would cost over `budget`.
    /// With `keeps_to_tiles`, a landmark's window is not centred on it, since that may take four tiles.
    pub fn windows(&self, count: usize, budget: u64, keeps_to_tiles: bool) -> Result<Vec<Rect>> {
        let Some(side) = window_side(self.full, self.overview) else { return Ok(Vec::new()) };
        let bounds = self.full.bounds();
        let aligned_window = |share: DVec2| {
            let place = (share * bounds.end.as_dvec2()).as_ivec2().min(bounds.end - 1);
            Rect::new(place / side * side, IVec2::splat(side)).intersection(bounds)
        };
        let one_window = Lattice { origin: IVec2::ZERO, step: 1, count: bounds.end.min(IVec2::splat(side)).as_uvec2() };
        let affordable_count = (budget / self.full.cost(one_window).max(1)).max(1);
        let count = (count as u64).min(affordable_count) as usize;

        let mut windows = Vec::new();
        let ground = self.without_suspects(self.copy.samples.clone());
        for landmark in boldest_first(&ground) {
            if windows.len() < count
                && let Some(share) = self.locate(landmark, &ground)?
            {
                let aligned = aligned_window(share);
                let centred = centred_window(share, least_side(self.full, self.overview), bounds);
                windows.push(if keeps_to_tiles || aligned.union(centred) == aligned { aligned } else { centred });
            }
        }

        let spread_count = count - windows.len();
        let window_count = ((bounds.end - 1) / side + 1).as_u64vec2().element_product();
        if spread_count as u64 >= window_count {
            windows.extend(bounds.blocks(IVec2::splat(side)));
        } else {
            windows.extend((0..spread_count).map(|index| aligned_window((0.5 + index as f64 * R2_STEP).fract())));
        }
        Ok(windows)
    }

    /// Where a landmark lies, as shares of the raster's width and height. `ground` is the copy's.
    fn locate(&self, landmark: Landmark, ground: &Window<f32>) -> Result<Option<DVec2>> {
        let Some(in_copy) = landmark.find_in(ground) else { return Ok(None) };
        let share_of = |place: IVec2, size: IVec2| (place.min(size - 1).as_dvec2() + 0.5) / size.as_dvec2();
        let rough = share_of(in_copy << self.copy.shift, self.copied_size);

        // A sample of a huge file's copy is wider than a window, so the landmark is looked for again in the overview.
        let size = self.overview.size();
        let samples_per_copy_sample = size.max_element() / ground.rect.end.max_element();
        let side = (2 * KERNEL_REACH * samples_per_copy_sample).clamp(1, WIDEST_WINDOW);
        let around = self.overview.read(centred_window(rough, side, self.overview.bounds()))?;
        Ok(Some(landmark.find_in(&self.without_suspects(around)).map_or(rough, |place| share_of(place, size))))
    }

    fn without_suspects(&self, samples: Window<f32>) -> Window<f32> {
        samples.map_in_place(|value| if self.suspects.contains(&value) { f32::NAN } else { value })
    }
}

/// The landmarks, starting with the extreme that lies further from the mean.
fn boldest_first(ground: &Window<f32>) -> [Landmark; 3] {
    let [low, high] = ground.range_in(ground.rect);
    let known = ground.values.iter().filter(|value| !value.is_nan());
    let mean = known.clone().map(|&value| f64::from(value)).sum::<f64>() / known.count() as f64;
    if mean > f64::from(low.midpoint(high)) {
        [Landmark::Lowest, Landmark::Highest, Landmark::EdgeOfVoid]
    } else {
        [Landmark::Highest, Landmark::Lowest, Landmark::EdgeOfVoid]
    }
}

/// A window of `fine` in which to compare `coarse`, round a place that is given as shares of the width and the height.
pub fn window_round(share: DVec2, fine: &dyn Raster<f32>, coarse: &dyn Raster<f32>) -> Option<Rect> {
    let side = least_side(fine, coarse);
    (side <= WIDEST_WINDOW).then(|| centred_window(share, side, fine.bounds()))
}

fn window_side(fine: &dyn Raster<f32>, coarse: &dyn Raster<f32>) -> Option<i32> {
    let side = least_side(fine, coarse).max(WINDOW_SIDE);
    (side <= WIDEST_WINDOW).then_some(side)
}

/// The fewest samples of `fine` along a window in which `coarse` can be compared.
fn least_side(fine: &dyn Raster<f32>, coarse: &dyn Raster<f32>) -> i32 {
    let reduction = f64::from(fine.size().max_element()) / f64::from(coarse.size().max_element());
    (f64::from(LEAST_COARSE_SIDE) * reduction).ceil() as i32
}

/// A square round a place that is given as shares of `bounds`. It is moved, or else cut, to lie within them.
fn centred_window(share: DVec2, side: i32, bounds: Rect) -> Rect {
    let corner = (share * bounds.end.as_dvec2()).as_ivec2() - side / 2;
    Rect::new(corner.min(bounds.end - side).max(IVec2::ZERO), IVec2::splat(side)).intersection(bounds)
}
