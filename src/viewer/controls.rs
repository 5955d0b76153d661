//! Moving the camera: flying, looking, orbiting, panning and zooming.

use crate::lod::camera::Camera;
use glam::{DMat3, DVec2, DVec3, EulerRot};

/// Short of straight up or down, where turning would flip the picture.
const STEEPEST: f64 = 89.9 * std::f64::consts::PI / 180.0;
/// Each notch of the wheel leaves this share of the distance.
const ZOOM_NOTCH: f64 = 0.85;

/// Yaw, pitch and roll. Zero looks north.
fn attitude(camera: &Camera) -> DVec3 {
    let axes = camera.axes();
    let forward = axes.z_axis;
    let heading = if forward.with_y(0.0).length() > 1e-6 { forward } else { axes.y_axis * -forward.y };
    let yaw = (-heading.x).atan2(-heading.z);
    let level_right = DMat3::from_rotation_y(yaw).x_axis;
    let roll = axes.x_axis.dot(level_right.cross(forward)).atan2(axes.x_axis.dot(level_right));
    DVec3::new(yaw, forward.y.clamp(-1.0, 1.0).asin(), roll)
}

/// Turns the camera where it stands by yaw, pitch and roll, in radians.
pub fn turn(camera: &Camera, by: DVec3) -> Camera {
    let DVec3 { x: yaw, y: pitch, z: roll } = attitude(camera) + by;
    let turned = DMat3::from_euler(EulerRot::YXZ, yaw, pitch.clamp(-STEEPEST, STEEPEST), roll);
    let look_at = camera.eye - turned.z_axis * camera.eye.distance(camera.look_at);
    Camera { look_at, up: if roll.abs() < 1e-7 { DVec3::Y } else { turned.y_axis }, ..*camera }
}

pub fn shift(camera: &Camera, by: DVec3) -> Camera {
    Camera { eye: camera.eye + by, look_at: camera.look_at + by, ..*camera }
}

/// Swings the camera round `pivot`, which keeps its place in the picture.
pub fn orbit(camera: &Camera, pivot: DVec3, by: DVec2) -> Camera {
    let turned = turn(camera, by.extend(0.0));
    let eye = pivot + turned.axes() * camera.axes().transpose() * (camera.eye - pivot);
    shift(&turned, eye - camera.eye)
}

/// Moves right, up and ahead, with ahead kept level.
pub fn fly(camera: &Camera, by: DVec3) -> Camera {
    shift(camera, DMat3::from_rotation_y(attitude(camera).x) * DVec3::new(by.x, by.y, -by.z))
}

/// Slides level so that `grabbed` comes under `ray`, or as nearly as a ray close to the horizon allows.
pub fn pan(camera: &Camera, grabbed: DVec3, ray: DVec3) -> Camera {
    let (offset, ray) = (grabbed - camera.eye, ray.normalize());
    let along = Some(offset.y / ray.y).filter(|&along| along > 0.0 && along < 3.0 * offset.length());
    shift(camera, (offset - ray * along.unwrap_or(offset.length())).with_y(0.0))
}

pub fn zoom(camera: &Camera, toward: DVec3, notches: f64) -> Camera {
    shift(camera, (toward - camera.eye) * (1.0 - ZOOM_NOTCH.powf(notches.clamp(-10.0, 10.0))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::UVec2;

    const PIVOT: DVec3 = DVec3::new(30.0, 0.0, -80.0);

    fn start() -> Camera {
        Camera::new([0.0, 50.0, 0.0], [10.0, 0.0, -100.0]).with_up([0.1, 1.0, 0.0])
    }

    fn seen_from(camera: &Camera) -> DVec3 {
        camera.axes().transpose() * (PIVOT - camera.eye)
    }

    #[test]
    fn orbiting_and_zooming_keep_the_pivot_under_the_cursor() {
        let swung = orbit(&start(), PIVOT, DVec2::new(1.0, -0.4));
        assert!(swung.eye.distance(start().eye) > 50.0 && seen_from(&swung).abs_diff_eq(seen_from(&start()), 1e-9));
        assert!(seen_from(&zoom(&start(), PIVOT, 2.0)).abs_diff_eq(seen_from(&start()) * 0.85 * 0.85, 1e-9));
    }

    #[test]
    fn panning_brings_the_grabbed_point_under_the_ray() {
        let ray = crate::lod::view::View::new(start(), UVec2::splat(100)).ray(DVec2::new(20.0, 70.0));
        let panned = pan(&start(), PIVOT, ray);
        assert!((PIVOT - panned.eye).normalize().abs_diff_eq(ray.normalize(), 1e-9) && panned.eye.y == 50.0);
    }

    #[test]
    fn turning_by_nothing_changes_nothing_and_pitch_stops_short_of_vertical() {
        assert!(turn(&start(), DVec3::ZERO).axes().abs_diff_eq(start().axes(), 1e-9));
        let level = Camera::new([0.0; 3], [0.0, 0.0, -1.0]);
        assert!(turn(&level, DVec3::NEG_Y * 9.0).look_at.z < 0.0);
        let overhead = Camera::new([0.0, 9.0, 0.0], [0.0; 3]).with_up([0.0, 0.0, -1.0]);
        assert!(fly(&overhead, DVec3::new(1.0, 0.0, 2.0)).eye.abs_diff_eq(DVec3::new(1.0, 9.0, -2.0), 1e-9));
    }
}
