//! Between the map and a view's picture: where points and boxes are seen, and what the ray through a pixel passes over.
//!
//! These are the answers that differ with the lens and the curvature, so that their callers need know of neither.

use super::aabb::Aabb;
use super::frustum::View;
use crate::lod::projection::DepthRange;
use crate::map::ground::Sightline;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use glam::{DVec2, DVec3, Vec3Swizzles};

/// Parallel rays come from a point this many metres back, which is farther than any map is wide.
const INFINITELY_FAR: f64 = 1e18;
/// The far plane is this many times as far as any ground, which leaves room for what stands on it or flies over it.
const FAR_PLANE_ROOM: f64 = 2.0;
/// Sag counts this many times over against the tolerance. No morph hides the step when a split takes some of it away,
/// and a sagging horizon uncovers what lies behind it, so it is kept to a small share.
const SAG_WEIGHT: f32 = 3.0;

impl View {
    /// Where a point of drawn space is seen, in metres from the eye.
    pub fn seen(&self, point: DVec3) -> DVec3 {
        self.curvature.lowered(point - self.camera.eye)
    }

    /// Where a point of drawn space falls in the picture or beside it, unless it is behind the eye.
    pub fn pixel_of(&self, point: DVec3) -> Option<DVec2> {
        let in_camera_space = self.axes.transpose() * self.seen(point);
        (in_camera_space.z > 0.0).then(|| self.projection.pixel_of(in_camera_space.as_vec3a()).as_dvec2())
    }

    /// A box that holds a flat one as it is seen. Both are in metres from the eye.
    pub fn curved_bounds(&self, flat: Aabb) -> Aabb {
        flat.curved(self.curvature)
    }

    /// The metres of geometric error that stand for the sag of a triangle, given its longest edge in metres.
    pub fn sag_error(&self, longest_edge: f32) -> f32 {
        SAG_WEIGHT * self.curvature.sag(longest_edge)
    }

    /// The place on the plan, in metres, that all the rays move away from. It decides what is in front of what, and
    /// which upright faces can show.
    pub fn vantage(&self) -> DVec2 {
        let eye = self.camera.eye.xz();
        if self.projection.is_orthographic() { eye - INFINITELY_FAR * self.axes.z_axis.xz() } else { eye }
    }

    /// The sine of the angle at which the view looks down or up at something, which is `height` metres above or below
    /// the eye and `distance` from it.
    pub fn steepness(&self, height: f32, distance: f32) -> f32 {
        if self.projection.is_orthographic() { self.axes.z_axis.y.abs() as f32 } else { height.abs() / distance }
    }

    /// The ray through a point of the picture, as it runs over the map. `space` is the view's drawn space.
    pub fn sightline(&self, pixel: DVec2, space: MapToDrawn) -> Sightline {
        let origin = self.ray_origin(pixel);
        let direction = self.ray(pixel);
        // The ray is raised by the drop under it, which is a quadratic in the distance along it.
        let raised = |product: f64| DVec3::Y * self.curvature.drop(product);
        Sightline {
            origin: space.point_on_map(self.camera.eye + origin + raised(origin.xz().length_squared())),
            direction: space.direction_on_map(direction + raised(2.0 * origin.xz().dot(direction.xz()))),
            bend: space.direction_on_map(raised(direction.xz().length_squared())).y,
        }
    }

    /// A box that holds a whole map as it is seen. `metadata` is in map space, and `space` is the view's drawn space.
    pub fn map_bounds(&self, metadata: &Metadata, space: MapToDrawn) -> Aabb {
        let span = metadata.grid.span();
        let from_eye = |point: DVec3| (space.point(point) - self.camera.eye).as_vec3a();
        let low = from_eye(DVec3::Y * metadata.base());
        let high = from_eye(DVec3::new(span.x, metadata.elevations[1], span.y));
        self.curved_bounds(Aabb { low, high })
    }

    /// The depths that the depth buffer spans. The arguments are those of [`map_bounds`](Self::map_bounds).
    pub fn depth_range(&self, metadata: &Metadata, space: MapToDrawn) -> DepthRange {
        DepthRange {
            // Reversed Z loses no precision to a very near plane, so it is put where nothing reaches it.
            near: metadata.grid.spacing.min(1.0) / 500.0,
            far: FAR_PLANE_ROOM * f64::from(self.map_bounds(metadata, space).farthest_distance()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lod::camera::Camera;
    use crate::terrain::curvature::Curvature;
    use glam::UVec2;

    #[test]
    fn all_of_a_sightline_is_seen_in_its_pixel() {
        let camera = Camera::new([5e3, 9e3, 0.0], [9e4, 0.0, 2e5]);
        let space = MapToDrawn::new(3.0);
        let pixel = DVec2::new(31.5, 300.5);
        for camera in [camera, camera.with_orthographic_width(1e5)] {
            let view = View::new(camera, UVec2::new(640, 360)).curved(Curvature::of_earth(0.0));
            assert!(view.pixel_of(camera.look_at).unwrap().abs_diff_eq(DVec2::new(320.0, 180.0), 1e-3));
            for depth in [1e3, 1e5, 4e5] {
                let point = space.point(view.sightline(pixel, space).point(depth));
                assert!(view.pixel_of(point).unwrap().abs_diff_eq(pixel, 1e-3));
            }
        }
    }
}
