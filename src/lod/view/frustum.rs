//! A camera with a picture size, and the frustum that they make.

use super::aabb::Aabb;
use crate::lod::camera::Camera;
use crate::lod::projection::{DepthRange, Projection};
use crate::terrain::curvature::Curvature;
use glam::{DMat3, DVec2, DVec3, Mat4, UVec2, Vec2, Vec3A};

/// The pixels by which the frustum passes each side of the picture, to cover rounding and the width of lines.
const SPARE_PIXELS: f64 = 1.0;

/// A camera with a picture size, and the curvature of the ground that it sees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    /// The camera as it was given.
    pub camera: Camera,
    /// Its right, up and forward directions, once curvature has lowered its look-at point.
    pub axes: DMat3,
    /// The picture's width and height in pixels. For a [window](Self::window), they are its own.
    pub size: UVec2,
    pub projection: Projection,
    pub curvature: Curvature,
    /// The frustum's four sides. There is no far plane.
    sides: [Plane; 4],
}

/// A point is inside if its dot product with the unit normal is at least the offset.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Plane {
    normal: Vec3A,
    offset: f32,
}

impl View {
    /// A view of a whole picture, over flat ground.
    pub fn new(camera: Camera, size: UVec2) -> Self {
        Self::resolved(camera, size, camera.projection(size), Curvature::FLAT)
    }

    fn resolved(camera: Camera, size: UVec2, projection: Projection, curvature: Curvature) -> Self {
        let drop = curvature.drop((camera.look_at - camera.eye).with_y(0.0).length_squared());
        let axes = Camera { look_at: camera.look_at - DVec3::Y * drop, ..camera }.axes();
        let view = Self { camera, axes, size, projection, curvature, sides: Default::default() };
        view.narrowed(size.as_dvec2() / 2.0, size.as_dvec2() + 2.0 * SPARE_PIXELS)
    }

    /// The same view over ground with this curvature.
    pub fn curved(self, curvature: Curvature) -> Self {
        Self::resolved(self.camera, self.size, self.projection, curvature)
    }

    /// A rectangle of the whole picture, as a picture of its own. Its pixels are just as they are in the whole.
    pub fn window(self, corner: UVec2, size: UVec2) -> Self {
        Self::resolved(self.camera, size, self.projection.window(corner, size), self.curvature)
    }

    /// The view of the whole picture that this is a window of, or else this view itself.
    pub fn whole(self) -> Self {
        self.window(UVec2::ZERO, self.projection.whole_size())
    }

    pub fn is_window(&self) -> bool {
        self.size != self.projection.whole_size()
    }

    /// The same picture from another camera.
    pub fn with_camera(self, camera: Camera) -> Self {
        let projection = camera.projection(self.projection.whole_size()).window(self.projection.corner(), self.size);
        Self::resolved(camera, self.size, projection, self.curvature)
    }

    /// The same view with its frustum fitted to a rectangle of the picture, given in pixels.
    pub fn narrowed(self, centre: DVec2, size: DVec2) -> Self {
        let sides = self.projection.frustum_sides(centre - size / 2.0, centre + size / 2.0);
        let sides = sides
            .map(|side| Plane { normal: (self.axes * side.normal).normalize().as_vec3a(), offset: side.offset as f32 });
        Self { sides, ..self }
    }

    /// The matrix to clip space from where a point is seen, in metres relative to the eye.
    pub fn clip_matrix(&self, depths: DepthRange) -> Mat4 {
        self.projection.matrix(self.axes, depths)
    }

    /// Where the ray through a point of the picture starts, in metres from the eye. `pixel` counts from the top left.
    pub fn ray_origin(&self, pixel: DVec2) -> DVec3 {
        self.axes * self.projection.ray_origin(pixel)
    }

    /// The direction of that ray, to a depth of one metre.
    pub fn ray(&self, pixel: DVec2) -> DVec3 {
        self.axes * self.projection.ray(pixel)
    }

    /// The rays through the picture's corners.
    pub fn corner_rays(&self) -> [DVec3; 4] {
        [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|corner| self.ray(corner * self.size.as_dvec2()))
    }

    /// Whether a box may be in the frustum. The test is conservative: a box fails only if it is wholly outside one
    /// side.
    pub fn sees(&self, bounds: &Aabb) -> bool {
        // Parallel sides do not meet at the eye, so they leave in what is behind it.
        let is_behind = self.projection.is_orthographic() && bounds.farthest_along(self.axes.z_axis.as_vec3a()) < 0.0;
        !is_behind && self.sides.iter().all(|side| bounds.farthest_along(side.normal) >= side.offset)
    }

    /// Whether a sphere, in metres relative to the eye, may be in the frustum.
    pub fn sees_sphere(&self, centre: Vec3A, radius: f32) -> bool {
        self.sides.iter().all(|side| side.normal.dot(centre) >= side.offset - radius)
    }

    /// A lower bound on the metres between a box and the frustum. It is zero for a box that may be in view.
    pub fn distance_outside(&self, bounds: &Aabb) -> f32 {
        self.sides.iter().map(|side| side.offset - bounds.farthest_along(side.normal)).fold(0.0, f32::max)
    }

    /// The pixels that `geometric_error` metres cover at `distance`.
    pub fn screen_space_error(&self, geometric_error: f32, distance: f32) -> f32 {
        self.projection.screen_space_error(geometric_error, distance)
    }

    /// The rectangle of pixels that a box may cover, as its first pixel and the one beyond its last.
    ///
    /// A corner behind the eye has no place in the picture, so the box's edges are first clipped to a near plane.
    pub fn pixel_bounds(&self, bounds: &Aabb) -> [UVec2; 2] {
        let distance = bounds.distance();
        if distance == 0.0 && !self.projection.is_orthographic() {
            return [UVec2::ZERO, self.size];
        }
        let to_camera = self.axes.transpose().as_mat3();
        let corners: [Vec3A; 8] = std::array::from_fn(|index| to_camera * bounds.corner(index));
        // No point at a lesser depth than this is both in the box and in the picture.
        let near = self.projection.least_depth_at(distance).max(f32::MIN_POSITIVE);

        let mut min = Vec2::MAX;
        let mut max = Vec2::MIN;
        for (index, corner) in corners.into_iter().enumerate().filter(|(_, corner)| corner.z >= near) {
            // An edge joins two corners whose indices differ in one bit.
            for neighbour in [1, 2, 4].map(|bit| corners[index ^ bit]) {
                let end = if neighbour.z < near { point_at_depth(corner, neighbour, near) } else { corner };
                for point in [corner, end] {
                    let pixel = self.projection.pixel_of(point);
                    min = min.min(pixel);
                    max = max.max(pixel);
                }
            }
        }
        // Each side gets a pixel to spare. The conversion clamps negative coordinates to zero.
        [min - 1.0, max + 2.0].map(|pixel| pixel.min(self.size.as_vec2()).as_uvec2())
    }
}

/// The point at which a segment in camera space has the given depth.
fn point_at_depth(from: Vec3A, to: Vec3A, depth: f32) -> Vec3A {
    from.lerp(to, (from.z - depth) / (from.z - to.z)).with_z(depth)
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::Vec3Swizzles;

    /// Whether a ray from the eye meets a box, by the slab test.
    fn hits(ray: Vec3A, bounds: &Aabb) -> bool {
        let to_low = bounds.low / ray;
        let to_high = bounds.high / ray;
        let entry = to_low.min(to_high).max_element().max(0.0);
        let exit = to_low.max(to_high).min_element();
        entry <= exit
    }

    #[test]
    fn pixel_bounds_hold_every_point_of_a_box_that_reaches_behind_the_eye() {
        let view = View::new(Camera::new([0.0; 3], [0.3, -0.4, -1.0]), UVec2::new(640, 360));
        let bounds = Aabb { low: Vec3A::new(0.5, -2.0, -4.0), high: Vec3A::new(3.0, -1.8, 5.0) };
        let [min, end] = view.pixel_bounds(&bounds);
        for index in (0..640 * 360).step_by(7) {
            let pixel = UVec2::new(index % 640, index / 640);
            let ray = view.ray(pixel.as_dvec2() + 0.5).as_vec3a();
            if hits(ray, &bounds) {
                assert!(pixel.cmpge(min).all() && pixel.cmplt(end).all(), "{pixel}");
            }
        }
        assert!(min.x > 200 && min.y > 170, "{min}");
    }

    #[test]
    fn the_projection_agrees_with_the_rays_and_the_frustum() {
        let view = View::new(Camera::new([1e6, 50.0, 1e6], [1e6 + 3.0, 49.0, 1e6 - 4.0]), UVec2::new(640, 360));
        let inside = [DVec2::ZERO, DVec2::new(640.0, 200.0)];
        let outside = [DVec2::new(-3.0, 9.0), DVec2::new(9.0, 363.0)];
        for pixel in inside.into_iter().chain(outside) {
            let point = (view.ray(pixel) * 50.0).as_vec3a();
            let clip = view.clip_matrix(DepthRange { near: 0.5, far: 1e3 }).project_point3a(point);
            let projected = (clip.xy() + 1.0) / 2.0 * view.size.as_vec2();
            assert!(projected.as_dvec2().abs_diff_eq(pixel, 1e-2));
            assert!((clip.z - 0.01).abs() < 1e-6);
            assert_eq!(view.sees(&Aabb { low: point, high: point }), inside.contains(&pixel));
        }
    }
}
