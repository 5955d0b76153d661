//! Smooth flights through poses, and a tour that suits any map.
//!
//! Between two poses, each of a camera's vectors follows a cubic Hermite curve. Its height is the monotone cubic of
//! Fritsch and Butland, "A Method for Constructing Local Monotone Piecewise Cubic Interpolants", 1984, whose slope at a
//! pose is the harmonic mean of the changes before and after, or zero if they differ in sign. That never overshoots, so a
//! flight cannot dip below its poses. Its plan has the same rule for the speed, and turns through a pose without stopping.

use super::camera::Camera;
use crate::support::error::Result;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::{DVec2, DVec3};
use std::f64::consts::TAU;

/// The radii of the loops that a tour's eye and its look-at point follow, as shares of the map's size each way.
const EYE_RADIUS: f64 = 0.38;
const LOOK_AT_RADIUS: f64 = 0.15;
/// The radians by which the look-at point is ahead of the eye.
const LOOK_AHEAD: f64 = 1.5;
/// The eye's mean height above the ground, and its swing above and below that, as shares of the map's longer side.
const MEAN_CLEARANCE: f64 = 0.045;
const CLEARANCE_SWING: f64 = 0.03;
/// The look-at point is this share of the map's longer side below midway between the eye and the lowest ground.
const LOOK_DOWN: f64 = 0.02;

/// The camera after so many legs, each of which runs from one pose to the next.
pub fn after(poses: &[Camera], legs: f64) -> Camera {
    let last = poses.len() - 1;
    let index = (legs as usize).min(last);
    let t = legs.fract();
    if t == 0.0 || index == last {
        return poses[index];
    }
    let between = Camera {
        eye: interpolate(poses, |pose| pose.eye, index, t),
        look_at: interpolate(poses, |pose| pose.look_at, index, t),
        up: interpolate(poses, |pose| pose.up, index, t),
        ..poses[index]
    };
    // Between two good poses, the eye may pass through the look-at point, or the up direction through zero.
    if between.check().is_ok() { between } else { poses[index] }
}

/// One of a camera's vectors, `t` of the way from pose `index` to the next.
fn interpolate(poses: &[Camera], vector_of: fn(&Camera) -> DVec3, index: usize, t: f64) -> DVec3 {
    // The last pose has no change after it, so it takes the one before it.
    let change_after = |pose: usize| {
        let from = pose.min(poses.len() - 2);
        vector_of(&poses[from + 1]) - vector_of(&poses[from])
    };
    let slope_at = |pose: usize| slope_between(change_after(pose.saturating_sub(1)), change_after(pose));

    // A Hermite curve is a smoothstep between its ends, plus terms that give it its slopes there.
    let smoothstep = vector_of(&poses[index]) + change_after(index) * t * t * (3.0 - 2.0 * t);
    let slope_terms = (slope_at(index) * (1.0 - t) - slope_at(index + 1) * t) * t * (1.0 - t);
    smoothstep + slope_terms
}

/// The slope of a vector at a pose, given its changes before and after that pose.
fn slope_between(before: DVec3, after: DVec3) -> DVec3 {
    let mean = |before: DVec3, after: DVec3| {
        let speed = 2.0 / (before.length().recip() + after.length().recip());
        speed * before.normalize_or_zero().midpoint(after.normalize_or_zero())
    };
    mean(before.with_y(0.0), after.with_y(0.0)) + mean(before * DVec3::Y, after * DVec3::Y)
}

/// The poses of a loop round the map's middle, which twice dips toward the ground and climbs again.
///
/// `defaults` gives the up direction and the field of view. `ground_at` gives the drawn elevation at a place in metres,
/// if there is ground there.
pub fn tour(
    metadata: &Drawn<Metadata>,
    pose_count: u32,
    defaults: Camera,
    ground_at: impl Fn(DVec2) -> Result<Option<f64>>,
) -> Result<Vec<Camera>> {
    let span = metadata.grid.span();
    let [lowest, highest] = metadata.elevations;
    let point_on_loop = |angle: f64, radius: f64, clearance: f64| -> Result<DVec3> {
        let place = span * (0.5 + radius * DVec2::from_angle(angle));
        let ground = ground_at(place)?.unwrap_or(highest);
        Ok(DVec3::new(place.x, ground + clearance * span.max_element(), place.y))
    };

    let mut poses = Vec::new();
    for number in 0..pose_count {
        let angle = TAU * f64::from(number) / f64::from(pose_count);
        let clearance = MEAN_CLEARANCE + CLEARANCE_SWING * (2.0 * angle).cos();
        let eye = point_on_loop(angle, EYE_RADIUS, clearance)?;
        let look_at_elevation = (lowest + eye.y) / 2.0 - LOOK_DOWN * span.max_element();
        let look_at = point_on_loop(angle + LOOK_AHEAD, LOOK_AT_RADIUS, 0.0)?.with_y(look_at_elevation);
        poses.push(Camera { eye, look_at, ..defaults });
    }
    Ok(poses)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flight_passes_through_its_poses_without_overshooting() {
        let poses = [100.0, 10.0, 10.0, 300.0].map(|y| Camera::new([y, y, 0.0], [0.0, 0.0, -500.0]));
        assert_eq!([0.0, 1.0, 2.0, 3.0].map(|legs| after(&poses, legs)), poses);

        let elevations: Vec<_> = (0..301).map(|number| after(&poses, f64::from(number) / 100.0).eye.y).collect();
        assert!(elevations.iter().all(|&y| y >= 10.0));
        let mut accelerations = elevations.windows(3).map(|y| y[0] - 2.0 * y[1] + y[2]);
        assert!(accelerations.all(|acceleration| acceleration.abs() < 0.2), "the speed changes smoothly");

        assert_eq!(after(&poses[..1], 0.4), poses[0]);
    }
}
