//! Checking a picture's depths against the true ground.
//!
//! There are two checks. Every point that was drawn must be near the ground. And every ray is marched from the eye
//! to what it hit, and must not pass under the ground on the way, as it would through a crack or a wrongly culled chunk.

use super::{FINEST_ERROR, FOCAL_LENGTH, Land, PIXEL_COUNT, SPACING, Shot};
use glam::Vec3Swizzles;

/// Metres allowed for rounding, on top of the error of the finest meshes.
const HEIGHT_SLACK: f64 = 0.02;
/// Metres by which any point may lie outside the map's rim.
const RIM_SLACK: f64 = 0.1;

/// How far the drawn ground may be from the true ground.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// The screen-space error, in pixels.
    pub tolerance: f64,
    /// Near the eye no mesh is fine enough for the tolerance. There the error may be this many times the usual finest.
    pub finest_error_scale: f64,
    /// Pixels by which a point may lie outside the rim. From far off, rounding to subpixels moves the rim by metres.
    pub rim_pixels: f64,
}

impl Allowance {
    /// The allowance for a baked map that is drawn at a tolerance.
    pub fn pixels(tolerance: f64) -> Self {
        Self { tolerance, finest_error_scale: 1.0, rim_pixels: 0.0 }
    }

    /// The vertical error allowed at `range` metres from the eye.
    fn metres_at(&self, range: f64) -> f64 {
        let finest = self.finest_error_scale * (FINEST_ERROR + HEIGHT_SLACK);
        (self.tolerance * range / FOCAL_LENGTH).max(finest)
    }
}

impl Land {
    /// No drawn point is off the ground, and no ray passes under it, by more than is allowed. `case` names a failure.
    #[track_caller]
    pub fn assert_within(&self, shot: &Shot, allowance: Allowance, case: &str) {
        self.assert_hits_are_on_the_ground(shot, allowance, case);
        for pixel in 0..PIXEL_COUNT {
            self.assert_ray_stays_above_the_ground(shot, pixel, allowance, case);
        }
    }

    #[track_caller]
    fn assert_hits_are_on_the_ground(&self, shot: &Shot, allowance: Allowance, case: &str) {
        for hit in shot.hits() {
            let point = hit.point;
            let overhang = RIM_SLACK + allowance.rim_pixels * hit.range / FOCAL_LENGTH;
            assert!(self.contains(point.xz(), -overhang), "{case}: {point} is drawn off the map from {:?}", shot.pose);
            let ratio = self.error_at(point) / allowance.metres_at(hit.range);
            assert!(ratio <= 1.0, "{case}: {point} is {ratio} times too far off from {:?}", shot.pose);
        }
    }

    #[track_caller]
    fn assert_ray_stays_above_the_ground(&self, shot: &Shot, pixel: usize, allowance: Allowance, case: &str) {
        let ray = shot.ray(pixel);
        let mut range = 1.0;
        while range < f64::from(shot.ranges[pixel]) {
            let point = shot.pose.eye + ray * range;
            if !self.contains(point.xz(), SPACING / 2.0) {
                return;
            }
            let clearance = point.y - self.ground(point.xz()).low;
            let is_allowed = -clearance <= allowance.metres_at(range);
            assert!(is_allowed, "{case}: pixel {pixel} sees through from {:?}", shot.pose);
            // High above the ground, longer steps are safe.
            range += (clearance / 2.0).max(SPACING);
        }
    }
}
