//! Smooth flights through poses.
//!
//! The curve is the monotone cubic of Fritsch and Butland, "A Method for Constructing Local Monotone Piecewise Cubic
//! Interpolants", 1984.

use super::camera::Camera;
use crate::support::error::Result;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::{DVec2, DVec3};

/// The camera in one of `frames` frames that run from the first pose to the last.
pub fn frame(poses: &[Camera], frame: u64, frames: u64) -> Camera {
    let last = poses.len() - 1;
    let along = frame as f64 * last as f64 / (frames.max(2) - 1) as f64;
    let (index, t) = ((along as usize).min(last), along.fract());
    if t == 0.0 || index == last {
        return poses[index];
    }
    let curve = |part: fn(&Camera) -> DVec3| {
        let rise = |from: usize| part(&poses[from.min(last - 1) + 1]) - part(&poses[from.min(last - 1)]);
        // The harmonic mean of the slopes never overshoots, so a flight cannot dip below its poses.
        let slope = |at: usize| {
            let (before, after) = (rise(at.saturating_sub(1)), rise(at));
            DVec3::select((before * after).cmpgt(DVec3::ZERO), 2.0 * before * after / (before + after), DVec3::ZERO)
        };
        let bends = (slope(index) * (1.0 - t) - slope(index + 1) * t) * t * (1.0 - t);
        part(&poses[index]) + rise(index) * t * t * (3.0 - 2.0 * t) + bends
    };
    let between = Camera {
        eye: curve(|pose| pose.eye),
        look_at: curve(|pose| pose.look_at),
        up: curve(|pose| pose.up),
        ..poses[index]
    };
    if between.check().is_ok() { between } else { poses[index] }
}

/// A loop round the map's middle that twice dips toward the ground and climbs again.
/// Its radii and heights are shares of the map's size.
pub fn tour(
    metadata: &Drawn<Metadata>,
    poses: u32,
    defaults: Camera,
    ground_at: impl Fn(DVec2) -> Result<Option<f64>>,
) -> Result<Vec<Camera>> {
    let span = metadata.grid.span();
    let above = |angle: f64, radius: f64, lift: f64| -> Result<_> {
        let place = span * (0.5 + radius * DVec2::from_angle(angle));
        let ground = ground_at(place)?.unwrap_or(metadata.elevations[1]);
        Ok(DVec3::new(place.x, ground + lift * span.max_element(), place.y))
    };
    let pose = |number| {
        let angle = std::f64::consts::TAU * f64::from(number) / f64::from(poses);
        let eye = above(angle, 0.38, 0.045 + 0.03 * (2.0 * angle).cos())?;
        let middle = (metadata.elevations[0] + eye.y) / 2.0 - 0.02 * span.max_element();
        Ok(Camera { eye, look_at: above(angle + 1.5, 0.15, 0.0)?.with_y(middle), ..defaults })
    };
    (0..poses).map(pose).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flight_passes_through_its_poses_without_overshooting() {
        let poses = [100.0, 10.0, 10.0, 300.0].map(|y| Camera::new([y, y, 0.0], [0.0, 0.0, -500.0]));
        assert_eq!([0, 10, 20, 30].map(|n| frame(&poses, n, 31)), poses);
        let heights: Vec<_> = (0..301).map(|n| frame(&poses, n, 301).eye.y).collect();
        assert!(heights.iter().all(|&y| y >= 10.0));
        assert!(heights.windows(3).all(|y| (y[0] - 2.0 * y[1] + y[2]).abs() < 0.2), "the speed changes smoothly");
        assert_eq!(frame(&poses[..1], 3, 9), poses[0]);
    }
}
