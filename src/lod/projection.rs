//! The projection: all that is known about how points in front of the camera become pixels.
//!
//! Culling, the screen-space error, picking, depth read-back and the shaders' uniforms all ask this type, so none of
//! them assumes a lens of its own. Points and directions here are in *camera space*: +X right, +Y up and +Z forward,
//! in metres from the eye. Pixels count from the picture's top left corner, so a pixel's centre is at a half.
//!
//! A projection may be a *window*: a rectangle of a larger picture. Its pixels then count from its own corner, and all
//! else is as in the whole picture.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, Mat4, UVec2, Vec2, Vec3A};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Lens {
    /// The rays meet at the eye.
    Perspective,
    /// The rays are parallel, and start on the plane of the eye.
    Orthographic,
}

/// A lens whose axis passes through the middle of the whole picture, and a window of that picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projection {
    lens: Lens,
    /// The whole picture's width and height in pixels.
    whole_size: UVec2,
    /// The window's top left corner in the whole picture, and its size.
    corner: UVec2,
    size: UVec2,
    /// Half the whole picture's width in metres, at a depth of one metre.
    half_width: f64,
    /// The pixels that one metre covers at a depth of one metre. This is the K of the error formula.
    focal_length: f64,
}

/// The depths, in metres, that a depth buffer spans. Perspective has no far plane, and an orthographic lens has its
/// near plane at the eye.
#[derive(Clone, Copy, Debug)]
pub struct DepthRange {
    pub near: f64,
    pub far: f64,
}

/// One side of a frustum. A point is inside if its dot product with the normal is at least the offset.
#[derive(Clone, Copy, Debug)]
pub struct FrustumSide {
    /// It need not be of unit length where the offset is zero.
    pub normal: DVec3,
    pub offset: f64,
}

impl Projection {
    /// `fov` is the horizontal field of view in degrees.
    pub fn perspective(fov: f64, size: UVec2) -> Self {
        Self::new(Lens::Perspective, (fov.to_radians() / 2.0).tan(), size)
    }

    /// `width` is the metres across the picture.
    pub fn orthographic(width: f64, size: UVec2) -> Self {
        Self::new(Lens::Orthographic, width / 2.0, size)
    }

    fn new(lens: Lens, half_width: f64, size: UVec2) -> Self {
        let focal_length = f64::from(size.x) / (2.0 * half_width);
        Self { lens, whole_size: size, corner: UVec2::ZERO, size, half_width, focal_length }
    }

    /// A rectangle of the whole picture, as a picture of its own.
    pub fn window(self, corner: UVec2, size: UVec2) -> Self {
        Self { corner, size, ..self }
    }

    /// The window's top left corner in the whole picture.
    pub fn corner(&self) -> UVec2 {
        self.corner
    }

    pub fn whole_size(&self) -> UVec2 {
        self.whole_size
    }

    pub fn is_orthographic(&self) -> bool {
        self.lens == Lens::Orthographic
    }

    /// Half the width and half the height of the whole picture at a depth of one metre.
    pub fn half_extent(&self) -> DVec2 {
        self.half_width * self.whole_size.as_dvec2() / f64::from(self.whole_size.x)
    }

    /// The depth at which a picture in perspective spans twice `half_width` metres.
    pub fn depth_that_spans(&self, half_width: f64) -> f64 {
        half_width / self.half_width
    }

    /// The pixel that the camera's axis passes through.
    fn axis_pixel(&self) -> DVec2 {
        self.whole_size.as_dvec2() / 2.0 - self.corner.as_dvec2()
    }

    /// The same in clip space.
    pub fn axis_in_clip_space(&self) -> DVec2 {
        2.0 * self.axis_pixel() / self.size.as_dvec2() - 1.0
    }

    /// How far right of the axis, and how far below it, a pixel's ray is at a depth of one metre.
    fn off_axis(&self, pixel: DVec2) -> DVec2 {
        (pixel - self.axis_pixel()) / self.focal_length
    }

    /// Where the ray through a point of the picture starts.
    pub fn ray_origin(&self, pixel: DVec2) -> DVec3 {
        let off_axis = self.off_axis(pixel);
        if self.is_orthographic() { DVec3::new(off_axis.x, -off_axis.y, 0.0) } else { DVec3::ZERO }
    }

    /// The direction of that ray, to a depth of one metre.
    pub fn ray(&self, pixel: DVec2) -> DVec3 {
        let off_axis = self.off_axis(pixel);
        if self.is_orthographic() { DVec3::Z } else { DVec3::new(off_axis.x, -off_axis.y, 1.0) }
    }

    /// How many times as much a pixel covers at `distance` as it does at one metre.
    fn spread(&self, distance: f32) -> f32 {
        if self.is_orthographic() { 1.0 } else { distance }
    }

    /// Where a point in front of the eye falls in the picture.
    pub fn pixel_of(&self, point: Vec3A) -> Vec2 {
        Vec2::new(point.x, -point.y) / self.spread(point.z) * self.focal_length as f32 + self.axis_pixel().as_vec2()
    }

    /// The left, right, top and bottom planes that bound a rectangle of the picture.
    pub fn frustum_sides(&self, top_left: DVec2, bottom_right: DVec2) -> [FrustumSide; 4] {
        let low = self.off_axis(top_left);
        let high = self.off_axis(bottom_right);
        // `edge` is how far the side is from the axis along `inward`, at a depth of one metre.
        let side = |inward: DVec3, edge: f64| match self.lens {
            Lens::Perspective => FrustumSide { normal: inward.with_z(-edge), offset: 0.0 },
            Lens::Orthographic => FrustumSide { normal: inward, offset: edge },
        };
        [side(DVec3::X, low.x), side(DVec3::NEG_X, -high.x), side(DVec3::NEG_Y, low.y), side(DVec3::Y, -high.y)]
    }

    /// A depth that no point in the picture is nearer than, if it is `distance` metres from the eye.
    pub fn least_depth_at(&self, distance: f32) -> f32 {
        if self.is_orthographic() {
            return 0.0;
        }
        distance / (self.whole_size.as_vec2().length() / self.focal_length as f32 + 1.0)
    }

    /// The pixels that `geometric_error` metres cover at `distance`.
    pub fn screen_space_error(&self, geometric_error: f32, distance: f32) -> f32 {
        self.focal_length as f32 * geometric_error / self.spread(distance.max(1e-6))
    }

    /// The metres that cover `pixels` at `distance`: the inverse of [`screen_space_error`](Self::screen_space_error).
    pub fn geometric_error(&self, pixels: f32, distance: f32) -> f32 {
        pixels * self.spread(distance) / self.focal_length as f32
    }

    /// The metres across a pixel at `distance`.
    pub fn pixel_metres(&self, distance: f32) -> f32 {
        self.spread(distance) * (self.focal_length as f32).recip()
    }

    /// The radians across a pixel in the middle of the whole picture.
    pub fn pixel_angle(&self) -> f32 {
        if self.is_orthographic() { 0.0 } else { self.pixel_metres(1.0) }
    }

    /// The matrix from metres relative to the eye to Vulkan's clip space, for a camera with these `axes`.
    ///
    /// Depth is reversed. In perspective the stored value is the near plane's depth over the point's, which spends the
    /// precision of a float evenly over all distances. Otherwise it falls in a straight line, to 0 at the far plane.
    pub fn matrix(&self, axes: DMat3, depths: DepthRange) -> Mat4 {
        let depth_row = axes.z_axis.extend(0.0);
        let [z_row, w_row] = match self.lens {
            Lens::Perspective => [DVec4::W * depths.near, depth_row],
            Lens::Orthographic => [DVec4::W - depth_row / depths.far, DVec4::W],
        };
        let scale = 2.0 * self.focal_length / self.size.as_dvec2();
        let axis = self.axis_in_clip_space();
        let x_row = (axes.x_axis * scale.x).extend(0.0) + axis.x * w_row;
        // Vulkan's clip space has +Y downward.
        let y_row = (axes.y_axis * -scale.y).extend(0.0) + axis.y * w_row;
        DMat4::from_cols(x_row, y_row, z_row, w_row).transpose().as_mat4()
    }

    /// The metres along a pixel's ray to what it shows, given the value that [`matrix`](Self::matrix) left in the depth
    /// buffer there. It is infinite where nothing was drawn.
    pub fn range(&self, pixel: DVec2, stored_depth: f32, depths: DepthRange) -> f64 {
        match self.lens {
            Lens::Perspective => depths.near / f64::from(stored_depth) * self.ray(pixel).length(),
            Lens::Orthographic if stored_depth > 0.0 => (1.0 - f64::from(stored_depth)) * depths.far,
            Lens::Orthographic => f64::INFINITY,
        }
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
        let size = UVec2::new(640, 360);
        let depths = DepthRange { near: 0.002, far: 2000.0 };
        let pixel = DVec2::new(31.5, 300.5);
        for whole in [Projection::perspective(75.0, size), Projection::orthographic(500.0, size)] {
            let point = (whole.ray_origin(pixel) + whole.ray(pixel) * 900.0).as_vec3a();
            for projection in [whole, whole.window(UVec2::new(20, 280), UVec2::new(50, 30))] {
                let pixel = pixel - projection.corner.as_dvec2();
                let clip = projection.matrix(DMat3::IDENTITY, depths).project_point3a(point);
                let range = projection.range(pixel, clip.z, depths);

                assert!((range - 900.0 * projection.ray(pixel).length()).abs() < 1e-3);
                assert!(projection.pixel_of(point).abs_diff_eq(pixel.as_vec2(), 1e-3));
                assert!(((clip.truncate() + 1.0) / 2.0 * projection.size.as_vec2()).abs_diff_eq(pixel.as_vec2(), 1e-3));
                assert_eq!(projection.range(pixel, 0.0, depths), f64::INFINITY);
            }
        }
    }

    #[test]
    fn the_error_is_that_of_the_formula_and_has_an_inverse() {
        // With a right angle of view, K is half the picture's width.
        let projection = Projection::perspective(90.0, UVec2::new(1000, 500));
        assert_eq!(projection.screen_space_error(4.0, 250.0), 8.0);
        assert_eq!(projection.geometric_error(8.0, 250.0), 4.0);
    }
}
