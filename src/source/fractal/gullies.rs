//! Carves valleys that run downhill, as water would, from the local slope alone.
//!
//! Stripes are laid along the fall line around scattered points and blended. Each finer set follows
//! the slopes that the coarser ones left, so side valleys branch off main ones.

use super::noise::{Seed, split};
use glam::{IVec2, Vec2};

/// From -1 on a valley's floor to 1 on a ridge. `point` counts wavelengths, and `across` is a unit
/// vector along the contour.
#[inline]
pub fn stripes(seed: Seed, point: Vec2, across: Vec2) -> f32 {
    const REACH: f32 = 1.2;
    let (square, part) = split(point);
    let (mut sum, mut weights) = (0.0, 1e-3);
    for y in -1..=1 {
        for x in -1..=1 {
            let neighbour = IVec2::new(x, y);
            let offset = part - (neighbour.as_vec2() + 0.5 + 0.3 * seed.pair(square + neighbour));
            let near = (REACH * REACH - offset.length_squared()).max(0.0);
            let weight = near * near * near * near;
            // A zigzag gives straight flanks and sharp crests.
            let phase = offset.dot(across).abs();
            sum += weight * (4.0 * (phase - (phase as i32) as f32 - 0.5).abs() - 1.0);
            weights += weight;
        }
    }
    sum / weights
}
