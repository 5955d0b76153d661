//! The projection: all that is known about how points in front of the camera become pixels.
//!
//! Culling, the screen-space error, picking, depth read-back and the shaders' uniforms all ask this type, so none of
//! them assumes a lens of its own. Points and directions here are in *camera space*: +X right, +Y up and +Z forward,
//! in metres from the eye. Pixels count from the picture's top left corner, so a pixel's centre is at a half.

use crate::map::grid::Grid;
use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, Mat4, UVec2, Vec2, Vec3A};

/// A perspective whose axis passes through the middle of the picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projection {
    /// The picture's width and height in pixels.
    size: UVec2,
    /// The tangent of half the horizontal field of view.
    half_width: f64,
    /// The pixels that one metre covers at a depth of one metre. This is the K of the error formula.
    focal_length: f64,
}

/// The depth of the near plane in metres. Reversed Z loses no precision to a very near plane, so it is put where
/// nothing reaches it.
pub fn near_plane(grid: &Grid) -> f64 {
    grid.spacing.min(1.0) / 500.0
}

impl Projection {
    /// `fov` is the horizontal field of view in degrees.
    pub fn perspective(fov: f64, size: UVec2) -> Self {
        let half_width = (fov.to_radians() / 2.0).tan();
        let focal_length = f64::from(size.x) / (2.0 * half_width);
        Self { size, half_width, focal_length }
    }

    /// Half the width and half the height of what is in view at a depth of one metre.
    pub fn half_extent(&self) -> DVec2 {
        self.half_width * self.size.as_dvec2() / f64::from(self.size.x)
    }

    /// The depth at which the picture spans twice `half_width` metres.
    pub fn depth_that_spans(&self, half_width: f64) -> f64 {
        half_width / self.half_width
    }

    /// How far right of the axis, and how far below it, a pixel's ray is at a depth of one metre.
    fn slopes(&self, pixel: DVec2) -> DVec2 {
        (pixel - self.size.as_dvec2() / 2.0) / self.focal_length
    }

    /// The ray through a point of the picture, to a depth of one metre.
    pub fn ray(&self, pixel: DVec2) -> DVec3 {
        let slopes = self.slopes(pixel);
        DVec3::new(slopes.x, -slopes.y, 1.0)
    }

    /// Where a point in front of the eye falls in the picture.
    pub fn pixel_of(&self, point: Vec3A) -> Vec2 {
        Vec2::new(point.x, -point.y) / point.z * self.focal_length as f32 + self.size.as_vec2() / 2.0
    }

    /// The inward normals, not of unit length, of the left, right, top and bottom planes that bound a rectangle of
    /// the picture. The planes meet at the eye.
    pub fn frustum_normals(&self, top_left: DVec2, bottom_right: DVec2) -> [DVec3; 4] {
        let low = self.slopes(top_left);
        let high = self.slopes(bottom_right);
        [
            DVec3::new(1.0, 0.0, -low.x),
            DVec3::new(-1.0, 0.0, high.x),
            DVec3::new(0.0, -1.0, -low.y),
            DVec3::new(0.0, 1.0, high.y),
        ]
    }

    /// A depth that no point in the picture is nearer than, if it is `distance` metres from the eye.
    pub fn least_depth_at(&self, distance: f32) -> f32 {
        distance / (self.size.as_vec2().length() / self.focal_length as f32 + 1.0)
    }

    /// The pixels that `geometric_error` metres cover at `distance`.
    pub fn screen_space_error(&self, geometric_error: f32, distance: f32) -> f32 {
        self.focal_length as f32 * geometric_error / distance.max(1e-6)
    }

    /// The metres that cover `pixels` at `distance`: the inverse of [`screen_space_error`](Self::screen_space_error).
    pub fn geometric_error(&self, pixels: f32, distance: f32) -> f32 {
        pixels * distance / self.focal_length as f32
    }

    /// The radians across a pixel in the middle of the picture.
    pub fn pixel_angle(&self) -> f32 {
        (self.focal_length as f32).recip()
    }

    /// The matrix from metres relative to the eye to Vulkan's clip space, for a camera with these `axes`.
    ///
    /// Depth is reversed and there is no far plane: the stored value is `near` over the depth, which spends the
    /// precision of a float evenly over all distances.
    pub fn matrix(&self, axes: DMat3, near: f64) -> Mat4 {
        let scale = 2.0 * self.focal_length / self.size.as_dvec2();
        let x_row = (axes.x_axis * scale.x).extend(0.0);
        // Vulkan's clip space has +Y downward.
        let y_row = (axes.y_axis * -scale.y).extend(0.0);
        let z_row = DVec4::W * near;
        let w_row = axes.z_axis.extend(0.0);
        DMat4::from_cols(x_row, y_row, z_row, w_row).transpose().as_mat4()
    }

    /// The metres from the eye to what a pixel shows, given the value that [`matrix`](Self::matrix) left in the depth
    /// buffer there. It is infinite where nothing was drawn.
    pub fn range(&self, pixel: DVec2, stored_depth: f32, near: f64) -> f64 {
        near / f64::from(stored_depth) * self.ray(pixel).length()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_field_of_view_is_horizontal() {
        let projection = Projection::perspective(90.0, UVec2::new(200, 100));
        assert!(projection.ray(DVec2::ZERO).abs_diff_eq(DVec3::new(-1.0, 0.5, 1.0), 1e-12));
        assert!(projection.half_extent().abs_diff_eq(DVec2::new(1.0, 0.5), 1e-12));
    }

    #[test]
    fn a_stored_depth_reads_back_as_the_distance_of_the_point_that_made_it() {
        let projection = Projection::perspective(75.0, UVec2::new(640, 360));
        let near = 0.002;
        let pixel = DVec2::new(31.5, 300.5);
        let point = (projection.ray(pixel) * 900.0).as_vec3a();
        let stored_depth = projection.matrix(DMat3::IDENTITY, near).project_point3a(point).z;

        assert!((projection.range(pixel, stored_depth, near) - f64::from(point.length())).abs() < 1e-3);
        assert!(projection.pixel_of(point).abs_diff_eq(pixel.as_vec2(), 1e-3));
        assert_eq!(projection.range(pixel, 0.0, near), f64::INFINITY);
    }

    #[test]
    fn the_error_is_that_of_the_formula_and_has_an_inverse() {
        // With a right angle of view, K is half the picture's width.
        let projection = Projection::perspective(90.0, UVec2::new(1000, 500));
        assert_eq!(projection.screen_space_error(4.0, 250.0), 8.0);
        assert_eq!(projection.geometric_error(8.0, 250.0), 4.0);
    }
}
