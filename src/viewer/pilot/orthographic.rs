//! The moves that differ for an orthographic camera. Points are in drawn space.
//!
//! Its distance does not show, so zooming changes its width. The eye stays back, where its plane cuts no ground, and the
//! look-at point stays at the depth of the ground that is being looked at.

use super::camera_moves;
use crate::lod::camera::Camera;
use crate::lod::view::View;
use glam::DVec3;

/// The orthographic camera that shows what is `depth` metres along the axis at the size that it has in perspective.
pub fn from_perspective(view: &View, depth: f64) -> Camera {
    looking_as_far_as(&view.camera, depth).with_orthographic_width(2.0 * view.projection.half_extent().x * depth)
}

/// The camera in perspective that shows the look-at point's surroundings at the size that they have now.
pub fn to_perspective(view: &View) -> Camera {
    let camera = view.camera.with_fov(view.camera.fov);
    let depth = camera.projection(view.size).depth_that_spans(view.projection.half_extent().x);
    Camera { eye: camera.look_at - camera.axes().z_axis * depth, ..camera }
}

/// Gives the picture another width, in metres. `target`, which is in front of the eye, keeps its place in it.
pub fn zoom(view: &View, target: DVec3, width: f64) -> Camera {
    let camera = view.camera;
    let depth = (target - camera.eye).dot(camera.axes().z_axis);
    let zoomed = view.with_camera(looking_as_far_as(&camera, depth).with_orthographic_width(width));

    let off_axis = |view: &View| (view.axes.transpose() * view.seen(target)).with_z(0.0);
    let scale = zoomed.projection.half_extent().x / view.projection.half_extent().x;
    camera_moves::shift(&zoomed.camera, zoomed.axes * (off_axis(&zoomed) - scale * off_axis(view)))
}

fn looking_as_far_as(camera: &Camera, depth: f64) -> Camera {
    Camera { look_at: camera.eye + camera.axes().z_axis * depth, ..*camera }
}
