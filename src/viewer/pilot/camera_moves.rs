//! The geometry of moving the camera: flying, looking, orbiting and zooming. Points are in drawn space.

use crate::lod::camera::Camera;
use glam::{DMat3, DVec2, DVec3, EulerRot};

/// The steepest pitch, in radians. It is short of straight up or down, where turning would flip the picture.
const MAX_PITCH: f64 = 89.9 * std::f64::consts::PI / 180.0;
/// A view is taken to be vertical if the level part of its direction is no longer than this.
const VERTICAL_EPSILON: f64 = 1e-6;
/// A smaller roll than this, in radians, is taken for rounding, and the camera stays exactly upright.
const ROLL_EPSILON: f64 = 1e-7;
/// The share of the distance that is left after one notch of the wheel.
const ZOOM_PER_NOTCH: f64 = 0.85;
/// The most notches that one event counts for.
const MAX_NOTCHES: f64 = 10.0;

/// A camera's orientation, or a change in it, in radians. All zeros look level and north.
#[derive(Clone, Copy, Default)]
pub struct Attitude {
    /// Positive is to the left.
    pub yaw: f64,
    /// Positive is up.
    pub pitch: f64,
    pub roll: f64,
}

impl Attitude {
    /// A turn by yaw in `x` and pitch in `y`, with no roll.
    pub fn from_yaw_and_pitch(angles: DVec2) -> Self {
        Self { yaw: angles.x, pitch: angles.y, roll: 0.0 }
    }

    fn of(camera: &Camera) -> Self {
        let axes = camera.axes();
        let right = axes.x_axis;
        let up = axes.y_axis;
        let forward = axes.z_axis;

        // A vertical view has no heading of its own, so the top of the picture gives it one.
        let heading = if forward.with_y(0.0).length() > VERTICAL_EPSILON { forward } else { up * -forward.y };
        let yaw = (-heading.x).atan2(-heading.z);
        let pitch = forward.y.clamp(-1.0, 1.0).asin();
        let level_right = DMat3::from_rotation_y(yaw).x_axis;
        let roll = right.dot(level_right.cross(forward)).atan2(right.dot(level_right));
        Self { yaw, pitch, roll }
    }
}

/// Turns the camera where it stands.
pub fn turn(camera: &Camera, change: Attitude) -> Camera {
    let attitude = Attitude::of(camera);
    let yaw = attitude.yaw + change.yaw;
    let pitch = (attitude.pitch + change.pitch).clamp(-MAX_PITCH, MAX_PITCH);
    let roll = attitude.roll + change.roll;

    let rotation = DMat3::from_euler(EulerRot::YXZ, yaw, pitch, roll);
    let look_at = camera.eye - rotation.z_axis * camera.eye.distance(camera.look_at);
    let up = if roll.abs() < ROLL_EPSILON { DVec3::Y } else { rotation.y_axis };
    Camera { look_at, up, ..*camera }
}

/// Moves the camera without turning it.
pub fn shift(camera: &Camera, offset: DVec3) -> Camera {
    Camera { eye: camera.eye + offset, look_at: camera.look_at + offset, ..*camera }
}

/// Swings the camera round `pivot`, which keeps its place in the picture.
pub fn orbit(camera: &Camera, pivot: DVec3, change: Attitude) -> Camera {
    let turned = turn(camera, change);
    let rotation = turned.axes() * camera.axes().transpose();
    let eye = pivot + rotation * (camera.eye - pivot);
    shift(&turned, eye - camera.eye)
}

/// Moves the camera by `step`, in metres right, up and ahead. Ahead is level, whatever the pitch.
pub fn fly(camera: &Camera, step: DVec3) -> Camera {
    let heading = DMat3::from_rotation_y(Attitude::of(camera).yaw);
    shift(camera, heading * DVec3::new(step.x, step.y, -step.z))
}

/// Moves the camera toward `target`, or away from it if `notches` is negative.
pub fn zoom(camera: &Camera, target: DVec3, notches: f64) -> Camera {
    shift(camera, (target - camera.eye) * (1.0 - share_left_by_zoom(notches)))
}

/// The share of the distance, or of an orthographic picture's width, that is left after some notches of the wheel.
pub fn share_left_by_zoom(notches: f64) -> f64 {
    ZOOM_PER_NOTCH.powf(notches.clamp(-MAX_NOTCHES, MAX_NOTCHES))
}

#[cfg(test)]
mod tests {
    use super::super::pan::Pan;
    use super::*;
    use crate::lod::view::View;
    use glam::UVec2;

    const PIVOT: DVec3 = DVec3::new(30.0, 0.0, -80.0);

    fn start() -> Camera {
        Camera::new([0.0, 50.0, 0.0], [10.0, 0.0, -100.0]).with_up([0.1, 1.0, 0.0])
    }

    fn pivot_in_view_space(camera: &Camera) -> DVec3 {
        camera.axes().transpose() * (PIVOT - camera.eye)
    }

    #[test]
    fn orbiting_and_zooming_keep_the_pivot_under_the_cursor() {
        let before = pivot_in_view_space(&start());

        let swung = orbit(&start(), PIVOT, Attitude { yaw: 1.0, pitch: -0.4, roll: 0.0 });
        assert!(swung.eye.distance(start().eye) > 50.0);
        assert!(pivot_in_view_space(&swung).abs_diff_eq(before, 1e-9));

        let zoomed = zoom(&start(), PIVOT, 2.0);
        assert!(pivot_in_view_space(&zoomed).abs_diff_eq(before * 0.85 * 0.85, 1e-9));
    }

    #[test]
    fn panning_brings_the_grabbed_point_under_the_ray() {
        let ray = View::new(start(), UVec2::splat(100)).ray(DVec2::new(20.0, 70.0));
        let panned = shift(&start(), Pan::new(&start(), PIVOT, 1000.0).offset(&start(), ray));
        assert!((PIVOT - panned.eye).normalize().abs_diff_eq(ray.normalize(), 1e-9));
        assert_eq!(panned.eye.y, 50.0);
    }

    #[test]
    fn turning_by_nothing_changes_nothing_and_pitch_stops_short_of_vertical() {
        assert!(turn(&start(), Attitude::default()).axes().abs_diff_eq(start().axes(), 1e-9));

        let level = Camera::new([0.0; 3], [0.0, 0.0, -1.0]);
        let pitched = turn(&level, Attitude { pitch: -9.0, ..Attitude::default() });
        assert!(pitched.look_at.z < 0.0);

        let overhead = Camera::new([0.0, 9.0, 0.0], [0.0; 3]).with_up([0.0, 0.0, -1.0]);
        let flown = fly(&overhead, DVec3::new(1.0, 0.0, 2.0));
        assert!(flown.eye.abs_diff_eq(DVec3::new(1.0, 9.0, -2.0), 1e-9));
    }
}
