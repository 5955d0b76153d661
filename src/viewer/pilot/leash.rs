//! How far the eye may go from the map: a little further than it takes to see all of it, through whatever lens.

use crate::lod::camera::Camera;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use glam::{DVec3, UVec2};

/// The leash is this many times the distance from which the whole map fits in the picture, seen from any side.
const LENGTH_IN_WHOLE_VIEWS: f64 = 1.5;
/// An orthographic eye is this share of the map's diagonal from its middle, which is just clear of all of it.
const STAND_OFF: f64 = 0.55;
/// From there, a picture narrower than this share of the diagonal would show the rounding of positions to `f32`.
const NARROWEST_PICTURE: f64 = 1.0 / 2000.0;
/// The share by which rounding may put the eye beyond the leash.
const ROUNDING: f64 = 1e-12;

/// A ball round the middle of the map, in drawn space, that the eye stays in.
#[derive(Clone, Copy)]
pub struct Leash {
    centre: DVec3,
    length: f64,
    /// The metres between opposite corners of the box that holds the map.
    pub map_diagonal: f64,
}

impl Leash {
    /// The leash for the next move of `camera`, whose picture has `size` pixels. It reaches at least as far as the eye,
    /// so a camera that was put further away is not pulled in.
    pub fn new(metadata: &Metadata, space: MapToDrawn, camera: &Camera, size: UVec2) -> Self {
        let span = metadata.grid.span();
        let [lowest, highest] = metadata.elevations;
        let low = space.point(DVec3::Y * lowest);
        let high = space.point(DVec3::new(span.x, highest, span.y));
        let centre = low.midpoint(high);
        let map_diagonal = low.distance(high);

        let half_angle = camera.projection(size).half_extent().min_element().atan();
        let whole_view = match camera.ortho_width {
            Some(width) => map_diagonal + width,
            None => map_diagonal / 2.0 / half_angle.sin(),
        };
        let length = (LENGTH_IN_WHOLE_VIEWS * whole_view).max(camera.eye.distance(centre));
        Self { centre, length, map_diagonal }
    }

    /// Slides an orthographic camera back along its axis, until the whole map is in front of it.
    pub fn stood_back(&self, camera: Camera) -> Camera {
        if camera.ortho_width.is_none() {
            return camera;
        }
        let forward = camera.axes().z_axis;
        let shortfall = STAND_OFF * self.map_diagonal - (self.centre - camera.eye).dot(forward);
        Camera { eye: camera.eye - forward * shortfall.max(0.0), ..camera }
    }

    /// The width nearest to `wanted` that an orthographic picture of `size` pixels may take, if it is `width` now.
    pub fn allowed_width(&self, wanted: f64, width: f64, size: UVec2) -> f64 {
        let whole_view = self.map_diagonal * f64::from(size.x) / f64::from(size.min_element());
        wanted.clamp(width.min(NARROWEST_PICTURE * self.map_diagonal), width.max(LENGTH_IN_WHOLE_VIEWS * whole_view))
    }

    pub fn distance_from_centre(&self, eye: DVec3) -> f64 {
        eye.distance(self.centre)
    }

    pub fn allows(&self, eye: DVec3) -> bool {
        self.distance_from_centre(eye) <= self.length * (1.0 + ROUNDING)
    }

    /// The point nearest `eye` that is allowed, on the line to it from `pivot`, which is on the map.
    pub fn pull_toward(&self, pivot: DVec3, eye: DVec3) -> DVec3 {
        if self.allows(eye) {
            return eye;
        }
        let direction = (eye - pivot).normalize();
        let nearest_to_centre = pivot + direction * (self.centre - pivot).dot(direction);
        let half_chord = (self.length.powi(2) - nearest_to_centre.distance_squared(self.centre)).max(0.0).sqrt();
        nearest_to_centre + direction * half_chord
    }
}
