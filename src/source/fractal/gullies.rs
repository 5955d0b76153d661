//! Carves valleys that run downhill, as water would, from the local slope alone.
//!
//! Stripes are laid along the fall line round scattered points, and are blended. Each finer set follows the slopes that
//! the coarser ones left, so side valleys branch off main ones.

use super::noise::{LatticePoint, Seed};
use glam::{IVec2, Vec2};

/// The wavelengths from its centre at which a set of stripes has faded out.
const REACH: f32 = 1.2;
/// The most wavelengths, each way, by which a centre strays from the middle of its square.
const JITTER: f32 = 0.3;
/// The sum of the weights starts at this, so that it is never zero.
const MIN_WEIGHT: f32 = 1e-3;

/// The height of the stripes, from -1 on a valley's floor to 1 on a ridge. `point` counts wavelengths, and `contour` is
/// a unit vector across the slope.
#[inline]
pub fn stripes(seed: Seed, point: Vec2, contour: Vec2) -> f32 {
    let LatticePoint { square, fraction } = LatticePoint::new(point);
    let mut weighted_sum = 0.0;
    let mut total_weight = MIN_WEIGHT;
    // Each square of the lattice has one centre, and only the nine nearest can reach the point.
    for y in -1..=1 {
        for x in -1..=1 {
            let neighbour = IVec2::new(x, y);
            let centre = neighbour.as_vec2() + 0.5 + JITTER * seed.vector_at(square + neighbour);
            let offset = fraction - centre;
            let closeness = (REACH * REACH - offset.length_squared()).max(0.0);
            let weight = closeness * closeness * closeness * closeness;
            weighted_sum += weight * triangle_wave(offset.dot(contour).abs());
            total_weight += weight;
        }
    }
    weighted_sum / total_weight
}

/// A zigzag that is 1 at whole phases and -1 midway between them. It gives straight flanks and sharp crests. `phase`
/// must not be negative.
#[inline]
fn triangle_wave(phase: f32) -> f32 {
    let fraction = phase - (phase as i32) as f32;
    4.0 * (fraction - 0.5).abs() - 1.0
}
