//! Horizon occlusion culling.
//!
//! Lloyd and Egbert, "Horizon Occlusion Culling for Real-time Rendering of Hierarchical Terrains", 2002.
//!
//! Imagine a level camera at the eye. For each of its columns, the horizon is the steepest slope
//! that ground already passed is known to block. Whatever comes later in a front-to-back walk and
//! lies wholly below it is hidden. This holds only for an eye above the ground: a ray that passes
//! under the ground must then have met it, from above, on the way.

use super::view::{Aabb, View};
use glam::{Vec2, Vec3Swizzles};

const COLUMNS: usize = 320;
/// The level camera sees no further to the side than this tangent.
const WIDEST: f32 = 4.0;
/// Columns by which an occluder is shortened, so that rounding cannot lengthen it.
const ROUNDING: f32 = 0.01;

pub struct Horizon {
    slopes: [f32; COLUMNS],
    forward: Vec2,
    /// Dotted with a place and divided by its depth, gives its column.
    across: Vec2,
    /// Whether nothing beyond the first and last columns can be in the picture.
    spans_picture: bool,
    /// Half a pixel, because the rasteriser rounds silhouettes.
    margin: f32,
}

/// A place on the plan, as the level camera sees it.
#[derive(Clone, Copy, Default)]
pub struct Bearing {
    column: f32,
    /// One over its depth; not positive for a place beside or behind the eye.
    nearness: f32,
}

impl Horizon {
    pub fn new(view: &View) -> Self {
        let forward = view.camera.axes().z_axis.xz().as_vec2().normalize_or(Vec2::X);
        let tangent = |ray: Vec2| ray.dot(forward.perp()).abs() / ray.dot(forward).max(1e-20);
        let widest = view.corner_rays().map(|ray| tangent(ray.xz().as_vec2())).into_iter().fold(1e-6, f32::max) * 1.01;
        let across = (forward.perp() / widest.min(WIDEST) + forward) * (COLUMNS as f32 / 2.0);
        let spans_picture = widest <= WIDEST;
        Self {
            slopes: [f32::MIN; COLUMNS],
            forward,
            across,
            spans_picture,
            margin: 0.5 * view.projection.pixel_angle(),
        }
    }

    pub fn bearing(&self, place: Vec2) -> Bearing {
        let depth = place.dot(self.forward);
        let nearness = if depth > 1e-6 { depth.recip() } else { 0.0 };
        Bearing { column: place.dot(self.across) * nearness, nearness }
    }

    /// Records that the ground is at least `height` above the eye all the way between two bearings.
    pub fn add_occluder(&mut self, ends: [Bearing; 2], height: f32) {
        let [a, b] = ends;
        if a.nearness > 0.0 && b.nearness > 0.0 {
            let slope = (height * a.nearness).min(height * b.nearness);
            // Only columns that the occluder covers from side to side.
            let first = (a.column.min(b.column) + 1.0 + ROUNDING) as usize;
            let end = ((a.column.max(b.column) - ROUNDING) as usize).min(COLUMNS);
            for blocked in self.slopes.get_mut(first..end).unwrap_or_default() {
                *blocked = if slope > *blocked { slope } else { *blocked };
            }
        }
    }

    /// Records that the ground over a box's plan is never below the box.
    pub fn add_floor(&mut self, bounds: &Aabb) {
        let (low, high) = (bounds.low.xz(), bounds.high.xz());
        // This diagonal lies across the view.
        let ends =
            if (low + high).element_product() > 0.0 { [low.with_y(high.y), high.with_y(low.y)] } else { [low, high] };
        self.add_occluder(ends.map(|end| self.bearing(end)), bounds.low.y);
    }

    /// Whether a box that lies beyond all the occluders so far is hidden by them.
    pub fn hides(&self, bounds: &Aabb) -> bool {
        let (low, high) = (bounds.low.xz(), bounds.high.xz());
        let (mut left, mut right, mut slope) = (f32::MAX, f32::MIN, f32::MIN);
        for corner in [low, high, Vec2::new(low.x, high.y), Vec2::new(high.x, low.y)] {
            let Bearing { column, nearness } = self.bearing(corner);
            if nearness <= 0.0 {
                return false;
            }
            (left, right, slope) = (left.min(column), right.max(column), slope.max(bounds.high.y * nearness));
        }
        if !self.spans_picture && (left < 0.0 || right >= COLUMNS as f32) {
            return false;
        }
        let slope = slope + self.margin * (1.0 + slope * slope);
        let columns = (left as usize).min(COLUMNS - 1)..=(right as usize).min(COLUMNS - 1);
        self.slopes[columns].iter().all(|&blocked| blocked > slope)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lod::camera::Camera;
    use glam::Vec3A;

    #[test]
    fn a_wall_hides_only_what_is_wholly_behind_and_below_it() {
        let mut horizon = Horizon::new(&View::new(Camera::new([0.0; 3], [0.0, -0.1, -1.0]), [640, 360].into()));
        horizon.add_occluder([-20.0, 20.0].map(|x| horizon.bearing(Vec2::new(x, -100.0))), 10.0);
        let hides = |east: f32, top: f32| {
            horizon.hides(&Aabb { low: Vec3A::new(0.0, -50.0, -210.0), high: Vec3A::new(east, top, -200.0) })
        };
        assert_eq!([hides(38.0, 19.0), hides(38.0, 20.1), hides(40.5, 0.0)], [true, false, false]);
    }
}
