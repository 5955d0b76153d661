//! A pan: the camera slides level, so that the ground that was grabbed follows the cursor. Points are in drawn space.

use crate::lod::camera::Camera;
use glam::DVec3;

/// One drag takes the grabbed point no further from the eye than this many times its first distance.
const MAX_RECESSION: f64 = 3.0;
/// A ray within this many degrees of level meets a level plane nowhere in particular: a pixel moves it a long way.
const GRAZING_DEGREES: f64 = 2.0;
/// Along such a ray, a drag down moves the camera this many times as far as a drag sideways. An ordinary drag does so
/// when it looks down by 30 degrees.
const GRAZING_GAIN: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Pan {
    grabbed: DVec3,
    /// From the eye to the grabbed point, when the drag began.
    first_offset: DVec3,
    /// The furthest that the grabbed point may get from the eye.
    max_distance: f64,
}

impl Pan {
    /// One drag pushes the ground away by no more than `map_diagonal`, however near the horizon it ends.
    pub fn new(camera: &Camera, grabbed: DVec3, map_diagonal: f64) -> Self {
        let first_offset = grabbed - camera.eye;
        let distance = first_offset.length();
        Self { grabbed, first_offset, max_distance: (MAX_RECESSION * distance).min(distance + map_diagonal) }
    }

    /// The level move of the camera that brings the grabbed point under `ray`, or as near to it as is allowed.
    pub fn offset(&self, camera: &Camera, ray: DVec3) -> DVec3 {
        let to_grabbed = self.grabbed - camera.eye;
        let direction = ray.normalize();
        let is_grazing = self.first_offset.normalize().y.abs() < GRAZING_DEGREES.to_radians().sin();
        let wanted =
            if is_grazing { self.along_grazing_ray(direction) } else { self.on_plane(to_grabbed.y, direction) };
        (to_grabbed - wanted).with_y(0.0)
    }

    /// From the eye to where a ray meets the level plane `height` above it, or to the furthest point in that direction.
    fn on_plane(&self, height: f64, direction: DVec3) -> DVec3 {
        let distance = height / direction.y;
        if distance > 0.0 && distance < self.max_distance {
            return direction * distance;
        }
        let level_reach = (self.max_distance.powi(2) - height.powi(2)).max(0.0).sqrt();
        direction.with_y(0.0).normalize_or_zero() * level_reach
    }

    /// From the eye to where the grabbed point should be, if it comes nearer in step with the cursor's way down.
    fn along_grazing_ray(&self, direction: DVec3) -> DVec3 {
        let first_distance = self.first_offset.length();
        let rise = direction.y - self.first_offset.y / first_distance;
        let distance = (first_distance * (GRAZING_GAIN * rise).exp()).min(self.max_distance);
        direction * distance
    }
}
