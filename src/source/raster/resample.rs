//! Reads a raster between its samples.
//!
//! The kernel is the cubic of Catmull and Rom, "A Class of Local Interpolating Splines", 1974, over four samples each
//! way. It keeps ridges that a linear blend would blunt, and a clamp stops it ringing at cliffs. Beside a void or an
//! edge, it falls back on a linear blend of the samples that have data.

use super::read::Raster;
use super::rect::Rect;
use super::window::{MaybeVoid, Window};
use crate::support::error::Result;
use glam::{DVec2, IVec2, Vec2, Vec3A};
use std::ops::{Add, Mul};

/// Callers work out positions for this many samples at a time, which keeps them in the processor's cache.
pub const BLOCK: IVec2 = IVec2::splat(256);

/// A position that misses a sample by less than this, as by rounding, takes that sample as it is.
const SNAP: f64 = 1e-5;
/// The least weight of the corners with data that makes a linear blend. The nearest corner always weighs a quarter,
/// so a lone sample among voids is not lost.
const LEAST_WEIGHT: f32 = 0.24;

/// Positions that span more columns than this are read in two parts, if they lie in two groups.
const WIDE_SPAN: f64 = 1024.0;

/// A height or a linear colour.
pub trait Blend: MaybeVoid + Add<Output = Self> + Mul<f32, Output = Self> {
    /// Keeps the value within the range of four others.
    fn between(self, others: [Self; 4]) -> Self;
}

impl Blend for f32 {
    fn between(self, [a, b, c, d]: [Self; 4]) -> Self {
        self.max(a.min(b).min(c.min(d))).min(a.max(b).max(c.max(d)))
    }
}

impl Blend for Vec3A {
    fn between(self, [a, b, c, d]: [Self; 4]) -> Self {
        self.max(a.min(b).min(c.min(d))).min(a.max(b).max(c.max(d)))
    }
}

/// Whether a position is no more than `reach` samples beyond the outer samples of a raster of `size`. NaN is not.
#[inline]
pub fn is_within(place: DVec2, size: IVec2, reach: f64) -> bool {
    place.cmpge(DVec2::splat(-reach)).all() && place.cmple((size - 1).as_dvec2() + reach).all()
}

/// Truncates a position to a sample. One that is far outside every raster is brought near enough for a kernel's
/// width to be added without overflow, and stays outside.
pub fn nearby_sample(position: DVec2) -> IVec2 {
    position.clamp(DVec2::splat(-9.0), DVec2::splat(1e9)).as_ivec2()
}

/// The raster's values at `positions`, which count its samples. A position up to `reach` beyond the
/// outer samples takes the edge's value; one further out is a void. `decode` turns a stored sample into one to blend.
pub fn resample<S: Copy, T: Blend>(
    raster: &dyn Raster<S>,
    decode: impl Fn(S) -> T,
    positions: &Window<DVec2>,
    reach: f64,
) -> Result<Window<T>> {
    let Some(divide) = empty_middle_column(positions) else {
        return resample_at_once(raster, &decode, positions, reach);
    };
    let western = positions.map(|position| if position.x < divide { position } else { DVec2::NAN });
    let eastern = positions.map(|position| if position.x < divide { DVec2::NAN } else { position });
    let mut values = resample_at_once(raster, &decode, &western, reach)?;
    values.fill_voids_from(&resample_at_once(raster, &decode, &eastern, reach)?);
    Ok(values)
}

/// The column midway between two groups of positions that are far apart, as at the two ends of a raster of the whole
/// globe. Reading all that lies between them could take gigabytes.
fn empty_middle_column(positions: &Window<DVec2>) -> Option<f64> {
    let columns = || positions.values.iter().map(|position| position.x);
    let west = columns().fold(f64::INFINITY, f64::min);
    let east = columns().fold(f64::NEG_INFINITY, f64::max);
    let span = east - west;
    let middle = west + span / 2.0;
    let is_divided = span > WIDE_SPAN && !columns().any(|column| (column - middle).abs() < span / 4.0);
    is_divided.then_some(middle)
}

/// Like [`resample`], with one read of the raster.
fn resample_at_once<S: Copy, T: Blend>(
    raster: &dyn Raster<S>,
    decode: &impl Fn(S) -> T,
    positions: &Window<DVec2>,
    reach: f64,
) -> Result<Window<T>> {
    let size = raster.size();
    let last = (size - 1).as_dvec2();
    let on_raster = |position: DVec2| is_within(position, size, reach).then(|| position.clamp(DVec2::ZERO, last));

    let mut low = last;
    let mut high = DVec2::NEG_ONE;
    for position in positions.values.iter().filter_map(|&position| on_raster(position)) {
        low = low.min(position);
        high = high.max(position);
    }
    if high.x < 0.0 {
        return Ok(Window::filled(positions.rect, T::VOID));
    }

    // The kernel reads from one sample before a position to two after, and snapping may move it on by one.
    let mut source = Window::filled(Rect { min: low.as_ivec2() - 1, end: high.as_ivec2() + 4 }, T::VOID);
    let stored = raster.read(source.rect.intersection(raster.bounds()))?;
    source.merge_rows(&stored, |decoded_row, stored_row| {
        for (decoded, &stored) in decoded_row.iter_mut().zip(stored_row) {
            *decoded = decode(stored);
        }
    });
    drop(stored);
    Ok(positions.map(|position| on_raster(position).map_or(T::VOID, |position| interpolate(&source, position))))
}

/// The nearest sample to each of `positions`, which are all within the raster.
pub fn nearest<T: Copy>(raster: &dyn Raster<T>, positions: &Window<DVec2>) -> Result<Window<T>> {
    let places = positions.map(|position| (position + 0.5).as_ivec2());
    let mut first = IVec2::MAX;
    let mut last = IVec2::MIN;
    for &place in &places.values {
        first = first.min(place);
        last = last.max(place);
    }
    let source = raster.read(Rect { min: first, end: last + 1 })?;
    Ok(places.map(|place| source[place]))
}

#[inline]
fn interpolate<T: Blend>(source: &Window<T>, position: DVec2) -> T {
    let corner = (position + SNAP).as_ivec2();
    let fraction = (position - corner.as_dvec2()).as_vec2();
    if fraction.max_element() < SNAP as f32 {
        return source[corner];
    }
    let first = source.offset(corner - 1);
    let width = source.rect.size().x as usize;
    let rows: [&[T]; 4] = std::array::from_fn(|row| &source.values[first + row * width..][..4]);
    let column_weights = catmull_rom(fraction.x);
    let row_weights = catmull_rom(fraction.y);
    let cubic = weighted_sum(&rows.map(|row| weighted_sum(row, column_weights)), row_weights);
    let corners = [rows[1][1], rows[1][2], rows[2][1], rows[2][2]];
    if cubic.is_void() { blend_known(corners, fraction.max(Vec2::ZERO)) } else { cubic.between(corners) }
}

#[inline]
fn weighted_sum<T: Blend>(values: &[T], weights: [f32; 4]) -> T {
    (values[0] * weights[0] + values[1] * weights[1]) + (values[2] * weights[2] + values[3] * weights[3])
}

/// The weights of four samples in a row, for a place `t` of the way from the second to the third.
#[inline]
fn catmull_rom(t: f32) -> [f32; 4] {
    let rest = 1.0 - t;
    [-0.5 * t * rest * rest, 1.0 + t * t * (1.5 * t - 2.5), 1.0 + rest * rest * (1.5 * rest - 2.5), -0.5 * t * t * rest]
}

/// A linear blend of those corners that have data, if they are near enough to speak for the place.
fn blend_known<T: Blend>(corners: [T; 4], fraction: Vec2) -> T {
    let rest = 1.0 - fraction;
    let weights = [rest.x * rest.y, fraction.x * rest.y, rest.x * fraction.y, fraction.x * fraction.y];
    let mut sum: Option<T> = None;
    let mut total_weight = 0.0;
    for (value, weight) in corners.into_iter().zip(weights) {
        if !value.is_void() {
            let term = value * weight;
            sum = Some(sum.map_or(term, |sum| sum + term));
            total_weight += weight;
        }
    }
    match sum {
        Some(sum) if total_weight >= LEAST_WEIGHT => sum * total_weight.recip(),
        _ => T::VOID,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(values: &Window<f32>, x: f64, y: f64) -> f32 {
        let positions = Window::filled(Rect::of_size(IVec2::ONE), DVec2::new(x, y));
        resample(values, |value| value, &positions, 0.5).unwrap().values[0]
    }

    #[test]
    fn positions_at_both_ends_of_a_wide_raster_are_read_apart() {
        let columns = Window::from_fn(Rect::of_size(IVec2::new(4000, 1)), |place| place.x as f32);
        let values = [3998.5, f64::NAN, 1.5].map(|x| DVec2::X * x).to_vec();
        let positions = Window { rect: Rect::of_size(IVec2::new(3, 1)), values };
        assert_eq!(empty_middle_column(&positions), Some(2000.0));
        let found = resample(&columns, |value| value, &positions, 0.5).unwrap().values;
        assert_eq!([found[0], found[2]], [3998.5, 1.5]);
        assert!(found[1].is_nan());
    }

    #[test]
    fn slopes_are_kept_cliffs_do_not_ring_and_voids_do_not_leak() {
        let rect = Rect::of_size(IVec2::splat(8));
        let mut slope = Window::from_fn(rect, |place| (place.x * 4 + place.y * 8) as f32);
        assert_eq!(at(&slope, 3.25, 2.5), 33.0);
        assert_eq!(at(&slope, 0.25, 6.5), 53.0);
        assert_eq!(at(&slope, 7.4, 0.0), 28.0);
        assert!(at(&slope, 7.6, 0.0).is_nan());
        assert!(at(&slope, f64::NAN, 1.0).is_nan());

        slope[IVec2::new(3, 3)] = f32::NAN;
        assert_eq!(at(&slope, 2.5, 3.0), 32.0);
        assert_eq!(at(&slope, 1.5, 2.5), 26.0);
        assert!(at(&slope, 2.9, 3.0).is_nan());

        let cliff = Window::from_fn(rect, |place| if place.x < 4 { 0.0 } else { 100.0 });
        assert_eq!([2.5, 3.5, 4.5].map(|x| at(&cliff, x, 3.0)), [0.0, 50.0, 100.0]);
    }
}
