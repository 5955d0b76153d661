//! Compares one window of a raster with the same ground in an overview.
//!
//! Nothing says which kernel made the overview. But every kernel gives a sample a value within the range of its
//! *footprint*, the fine samples that it stands for, give or take a share of the range of the ground round that. The
//! allowance grows with the roughness of the ground, so rough ground is no evidence against an overview.

use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::{DVec2, IVec2};

/// Kernels draw nearly all their weight from this many coarse samples each way.
pub const KERNEL_REACH: i32 = 2;
/// A sample may leave its footprint's range by this share of the range within reach. That covers the ringing of a
/// Lanczos kernel, and a grid that is off by a sample because its size was rounded.
const KERNEL_SHARE: f32 = 0.15;
/// It may also leave it by this share of the whole map's relief, which cannot be seen. Lossy compression needs that.
const UNSEEN_SHARE: f32 = 0.005;
/// A window disagrees if over one in this many of its samples are off. A cliff just outside it can disturb fewer.
const OFF_ONE_IN: usize = 3;
/// Fewer samples than this are too few for such a count.
const LEAST_SAMPLES: usize = 16;
/// No kernel leaves the range within reach by this share of it, with [`FAR_RINGING_SHARE`] on top.
const IMPOSSIBLE_SHARE: f32 = 0.5;
/// Ringing from ground that is out of reach stays below this share of the whole map's relief.
const FAR_RINGING_SHARE: f32 = 0.05;

/// How one sample of an overview compares with the fine samples.
#[derive(PartialEq)]
enum Fit {
    Good,
    /// A kernel seldom gives such a value.
    Off,
    /// No kernel gives such a value.
    Impossible,
}

pub struct OverviewProbe {
    pub fine: Window<f32>,
    /// The overview's samples whose footprints lie within `fine`.
    coarse: Window<f32>,
    coarse_bounds: Rect,
    /// The fine samples to one coarse sample, east and south.
    reduction: DVec2,
}

impl OverviewProbe {
    /// `window` counts the samples of `fine`, and lies within it.
    pub fn read(fine: &dyn Raster<f32>, coarse: &dyn Raster<f32>, window: Rect) -> Result<Self> {
        let reduction = fine.size().as_dvec2() / coarse.size().as_dvec2();
        let in_coarse = |place: IVec2| place.as_dvec2() * coarse.size().as_dvec2() / fine.size().as_dvec2();
        let covered = Rect { min: in_coarse(window.min).ceil().as_ivec2(), end: in_coarse(window.end).as_ivec2() };
        let samples = if covered.is_empty() { Window::filled(covered, f32::NAN) } else { coarse.read(covered)? };
        Ok(Self { fine: fine.read(window)?, coarse: samples, coarse_bounds: coarse.bounds(), reduction })
    }

    /// The same probe, with `mask` applied to all its values.
    pub fn masked(&self, mask: impl Fn(f32) -> f32) -> Self {
        Self { fine: self.fine.map(&mask), coarse: self.coarse.map(&mask), ..*self }
    }

    /// Whether some kernel could have made the overview from the fine samples. `relief` is the range of the whole map,
    /// and `rounding` is the most by which storing a value changes it.
    pub fn agrees(&self, relief: f32, rounding: f32) -> bool {
        let footprints = Window::from_fn(self.coarse.rect, |place| self.footprint(place));
        let mut compared_count = 0;
        let mut off_count = 0;
        for place in self.coarse.rect.places() {
            let reach = Rect::new(place, IVec2::ONE).grown(KERNEL_REACH).intersection(self.coarse_bounds);
            if reach.intersection(self.coarse.rect) != reach {
                continue;
            }
            let around = reach.places().map(|near| footprints[near]).fold(Ground::NOTHING, Ground::merged);
            let fit = fit_of(self.coarse[place], footprints[place], around, relief, rounding);
            if fit == Fit::Impossible {
                return false;
            }
            compared_count += 1;
            off_count += usize::from(fit == Fit::Off);
        }
        compared_count < LEAST_SAMPLES || OFF_ONE_IN * off_count <= compared_count
    }

    fn footprint(&self, place: IVec2) -> Ground {
        let min = (place.as_dvec2() * self.reduction).as_ivec2();
        let end = ((place + 1).as_dvec2() * self.reduction).ceil().as_ivec2();
        let rect = Rect { min, end }.intersection(self.fine.rect);
        let [low, high] = self.fine.range_in(rect);
        Ground { low, high, has_voids: rect.places().any(|sample| self.fine[sample].is_nan()) }
    }
}

/// What some fine samples hold.
#[derive(Clone, Copy)]
struct Ground {
    low: f32,
    high: f32,
    has_voids: bool,
}

impl Ground {
    const NOTHING: Self = Self { low: f32::INFINITY, high: f32::NEG_INFINITY, has_voids: false };

    fn merged(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            has_voids: self.has_voids | other.has_voids,
        }
    }

    fn has_data(self) -> bool {
        self.low <= self.high
    }

    /// How far a value lies outside the range. It is negative within.
    fn excess_of(self, value: f32) -> f32 {
        (self.low - value).max(value - self.high)
    }
}

/// Judges an overview's value by its footprint, and by all the ground within a kernel's reach.
fn fit_of(value: f32, footprint: Ground, around: Ground, relief: f32, rounding: f32) -> Fit {
    if value.is_nan() {
        return match (footprint.has_voids, around.has_voids) {
            (true, _) => Fit::Good,
            (false, true) => Fit::Off,
            (false, false) => Fit::Impossible,
        };
    }
    if !around.has_data() {
        return Fit::Off;
    }
    let range = around.high - around.low;
    if around.excess_of(value) > IMPOSSIBLE_SHARE * range + FAR_RINGING_SHARE * relief + rounding {
        return Fit::Impossible;
    }
    let allowance = KERNEL_SHARE * range + UNSEEN_SHARE * relief + rounding;
    if footprint.has_data() && footprint.excess_of(value) > allowance { Fit::Off } else { Fit::Good }
}
