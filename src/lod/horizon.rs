//! Horizon occlusion culling: leaving out ground that nearer ground hides.
//!
//! Lloyd and Egbert, "Horizon Occlusion Culling for Real-time Rendering of Hierarchical Terrains", 2002.
//!
//! A heightfield has no overhangs, so all that it hides lies below one line across the picture, and a row of numbers
//! can stand in for a depth buffer. Imagine a level camera at the eye, which faces the same way on the plan as the real
//! one. Upright lines stay upright in its picture, however the real camera is tilted or rolled. For each of its
//! columns, the *horizon* is the steepest slope (height over depth) that the ground passed so far is known to block.
//!
//! The terrain is walked from front to back. Ground that is drawn adds *occluders*, which are upright walls that lie
//! wholly under it. A box that comes later, and is below the horizon in every column that it touches, is hidden. Both
//! steps err on the safe side: an occluder counts only in the columns that it spans, and at its least slope, while a
//! box counts in every column that it touches, and at its greatest slope.
//!
//! This holds only for an eye above the ground. A ray that passes under the ground must then have met it, from above,
//! on the way. It also needs perspective, so an orthographic view has no horizon. Curvature does no harm: the ground that
//! is seen is a heightfield still.
//!
//! A *place* here is on the plan, in metres east and south of the eye.

use super::view::{Aabb, View};
use glam::{Vec2, Vec3Swizzles};

/// The columns of the level camera's picture.
const COLUMNS: usize = 320;
/// The tangent of the widest angle to either side that the level camera sees. A real camera that looks steeply down
/// sees all round, which no level camera can.
const MAX_TANGENT: f32 = 4.0;
/// The level camera is this many times as wide as the real picture needs, to leave a margin.
const WIDENING: f32 = 1.01;
/// The columns by which an occluder is shortened at each end, so that rounding cannot lengthen it.
const ROUNDING_MARGIN: f32 = 0.01;
/// A place with no more metres of depth than this counts as beside or behind the eye.
const MIN_DEPTH: f32 = 1e-6;

pub struct Horizon {
    /// For each column, the steepest slope that is known to be blocked.
    slopes: [f32; COLUMNS],
    /// The unit direction on the plan in which the level camera looks.
    forward: Vec2,
    /// The dot product of this with a place, divided by the place's depth, is its column.
    to_column: Vec2,
    /// Whether the columns span the real picture, so that nothing beyond the first and the last can show.
    spans_picture: bool,
    /// The radians by which a box must be below the horizon. This is half a pixel, because the rasteriser rounds
    /// silhouettes.
    margin: f32,
}

/// A place as the level camera sees it.
#[derive(Clone, Copy, Default)]
pub struct Bearing {
    /// The column that it falls in, with a fraction.
    column: f32,
    /// One over its depth, so that a height times this is a slope. It is zero for a place beside or behind the eye.
    inverse_depth: f32,
}

impl Horizon {
    /// A horizon that hides nothing yet.
    pub fn new(view: &View) -> Self {
        let forward = view.axes.z_axis.xz().as_vec2().normalize_or(Vec2::X);
        let needed_tangent = widest_tangent(view, forward) * WIDENING;
        Self {
            slopes: [f32::MIN; COLUMNS],
            forward,
            to_column: (forward.perp() / needed_tangent.min(MAX_TANGENT) + forward) * (COLUMNS as f32 / 2.0),
            spans_picture: needed_tangent <= MAX_TANGENT,
            margin: 0.5 * view.projection.pixel_angle(),
        }
    }

    pub fn bearing(&self, place: Vec2) -> Bearing {
        let depth = place.dot(self.forward);
        let inverse_depth = if depth > MIN_DEPTH { depth.recip() } else { 0.0 };
        Bearing { column: place.dot(self.to_column) * inverse_depth, inverse_depth }
    }

    /// Records that the ground is at least `height` metres above the eye, all the way between two bearings.
    #[inline]
    pub fn add_occluder(&mut self, [a, b]: [Bearing; 2], height: f32) {
        let is_in_front = a.inverse_depth > 0.0 && b.inverse_depth > 0.0;
        if !is_in_front {
            return;
        }
        let slope = lesser(height * a.inverse_depth, height * b.inverse_depth);
        // Only the columns that the occluder covers from side to side are blocked.
        let first = whole_columns(lesser(a.column, b.column) + 1.0 + ROUNDING_MARGIN);
        let end = whole_columns(greater(a.column, b.column) - ROUNDING_MARGIN);
        let Some(covered) = self.slopes.get_mut(first..end) else { return };
        for blocked in covered {
            *blocked = greater(slope, *blocked);
        }
    }

    /// Records a row of occluders, each `step` on from the last. Their `heights` are in metres above the eye.
    ///
    /// One occluder ends where the next begins, so the row blocks the column that holds a joint too, by the least of the
    /// slopes in it. Taken one by one, they would leave that column open, and one open column lets a whole box show.
    pub fn add_row<const N: usize>(&mut self, start: Vec2, step: Vec2, heights: [f32; N]) {
        // The row is walked from left to right.
        let runs_leftward = start.perp_dot(step) < 0.0;
        let joint = |index: usize| if runs_leftward { N - index } else { index };
        let bearing_at = |index: usize| self.bearing(start + step * joint(index) as f32);
        let first = bearing_at(0);
        let right_ends: [Bearing; N] = std::array::from_fn(|part| bearing_at(part + 1));

        let mut left = first;
        let slope_before = |start: Bearing| if start.column < -ROUNDING_MARGIN { f32::MAX } else { f32::MIN };
        // The column in which the last occluder ended, and the least slope in it so far. The row covers only part of
        // its first column, so that one is left open, unless the row begins before the picture does.
        let mut column = whole_columns(left.column + ROUNDING_MARGIN);
        let mut least_slope = slope_before(left);
        for (part, right) in right_ends.into_iter().enumerate() {
            let height = heights[joint(part).min(joint(part + 1))];
            let slope = lesser(height * left.inverse_depth, height * right.inverse_depth);
            let end = whole_columns(if part + 1 == N { right.column - ROUNDING_MARGIN } else { right.column });
            if left.inverse_depth <= 0.0 || right.inverse_depth <= 0.0 {
                column = whole_columns(right.column + ROUNDING_MARGIN);
                least_slope = slope_before(right);
            } else if right.column < -ROUNDING_MARGIN {
                // This one is wholly to the left of the picture.
            } else if end > column {
                self.slopes[column] = greater(lesser(least_slope, slope), self.slopes[column]);
                for blocked in &mut self.slopes[column + 1..end] {
                    *blocked = greater(slope, *blocked);
                }
                column = end;
                least_slope = slope;
            } else {
                least_slope = lesser(least_slope, slope);
            }
            left = right;
        }
    }

    /// Records that the ground over a box's plan is never below the box's floor.
    pub fn add_floor(&mut self, bounds: &Aabb) {
        let low = bounds.low.xz();
        let high = bounds.high.xz();
        // The occluder is the diagonal that lies across the line of sight.
        let is_north_west_or_south_east = (low + high).element_product() > 0.0;
        let diagonal = if is_north_west_or_south_east { [low.with_y(high.y), high.with_y(low.y)] } else { [low, high] };
        self.add_occluder(diagonal.map(|end| self.bearing(end)), bounds.low.y);
    }

    /// Whether a box that lies beyond all the occluders so far is hidden by them.
    pub fn hides(&self, bounds: &Aabb) -> bool {
        let low = bounds.low.xz();
        let high = bounds.high.xz();
        let mut left = f32::MAX;
        let mut right = f32::MIN;
        let mut steepest = f32::MIN;
        for corner in [low, high, Vec2::new(low.x, high.y), Vec2::new(high.x, low.y)] {
            let Bearing { column, inverse_depth } = self.bearing(corner);
            if inverse_depth <= 0.0 {
                return false;
            }
            left = lesser(column, left);
            right = greater(column, right);
            steepest = greater(bounds.high.y * inverse_depth, steepest);
        }
        let passes_the_columns = left < 0.0 || right >= COLUMNS as f32;
        if passes_the_columns && !self.spans_picture {
            return false;
        }
        // The margin is an angle and a slope is a tangent, whose derivative is one more than its square.
        let slope = steepest + self.margin * (1.0 + steepest * steepest);
        let first = whole_columns(left).min(COLUMNS - 1);
        let last = whole_columns(right).min(COLUMNS - 1);
        self.slopes[first..=last].iter().all(|&blocked| blocked > slope)
    }
}

/// This and `greater` are one instruction each, whereas `f32::min` and `f32::max` take several to pass over a NaN.
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The number of whole columns to the left of a place in the level camera's picture.
fn whole_columns(column: f32) -> usize {
    lesser(greater(column, 0.0), COLUMNS as f32) as u16 as usize
}

/// The tangent of the widest angle on the plan between `forward` and any ray of the picture. It is never zero, and it
/// is huge if a ray points backward.
fn widest_tangent(view: &View, forward: Vec2) -> f32 {
    let mut widest: f32 = 1e-6;
    for ray in view.corner_rays() {
        let on_plan = ray.xz().as_vec2();
        let sideways = on_plan.dot(forward.perp()).abs();
        let depth = on_plan.dot(forward).max(1e-20);
        widest = widest.max(sideways / depth);
    }
    widest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lod::camera::Camera;
    use glam::Vec3A;

    #[test]
    fn a_wall_hides_only_what_is_wholly_behind_and_below_it() {
        let view = View::new(Camera::new([0.0; 3], [0.0, -0.1, -1.0]), [640, 360].into());
        let mut horizon = Horizon::new(&view);
        // At twice its distance, this wall covers 40 m to either side and 20 m of height.
        let wall = [-20.0, 20.0].map(|east| horizon.bearing(Vec2::new(east, -100.0)));
        horizon.add_occluder(wall, 10.0);

        let box_behind =
            |east: f32, top: f32| Aabb { low: Vec3A::new(0.0, -50.0, -210.0), high: Vec3A::new(east, top, -200.0) };
        assert!(horizon.hides(&box_behind(38.0, 19.0)));
        assert!(!horizon.hides(&box_behind(38.0, 20.1)), "it rises above the wall");
        assert!(!horizon.hides(&box_behind(40.5, 0.0)), "it reaches past the wall's end");
    }

    #[test]
    fn a_row_blocks_its_joints_and_never_more_than_its_occluders_do() {
        let view = View::new(Camera::new([0.0; 3], [0.3, -0.1, -1.0]), [640, 360].into());
        let heights = [9.0, 3.0, -4.0, 7.0, 7.5, 1.0, 8.0, 2.0];
        let mut blocked_columns = 0;
        for case in 0..400 {
            let angle = case as f32;
            let start = Vec2::from_angle(1.7 * angle) * (20.0 + angle);
            let step = Vec2::from_angle(0.9 * angle) * (0.2 + angle % 40.0);
            let mut row = Horizon::new(&view);
            row.add_row(start, step, heights);
            let mut apart = Horizon::new(&view);
            // The least slope that the row has in each column, from many points along it.
            let mut least = [f32::MAX; COLUMNS];
            for (part, height) in heights.into_iter().enumerate() {
                let bearing_at = |share: f32| row.bearing(start + step * (part as f32 + share));
                apart.add_occluder([0.0, 1.0].map(bearing_at), height);
                for point in (1..500).map(|index| bearing_at(index as f32 / 500.0)) {
                    if point.inverse_depth > 0.0 && (0.0..COLUMNS as f32).contains(&point.column) {
                        least[point.column as usize] = least[point.column as usize].min(height * point.inverse_depth);
                    }
                }
            }
            for (column, least) in least.into_iter().enumerate() {
                assert!(row.slopes[column] <= least + 1e-3, "case {case}, column {column}");
                assert!(row.slopes[column] >= apart.slopes[column] - 1e-5, "case {case}, column {column}");
                blocked_columns += usize::from(row.slopes[column] > f32::MIN && apart.slopes[column] == f32::MIN);
            }
        }
        assert!(blocked_columns > 200, "{blocked_columns} joints");
    }
}
