//! How the walk uses the [horizon](crate::lod::horizon): whether it may, and how a chunk raises it.
//!
//! The horizon holds only for an eye above the ground. A front-to-back walk reaches the node under the eye before any
//! other leaf, so the first node at which it stops descending can tell whether that is so.

use super::request::Request;
use crate::lod::horizon::Horizon;
use crate::lod::occluders::OCCLUDER_PARTS;
use crate::lod::shape::ChunkShape;
use crate::lod::view::{Aabb, Placement};
use crate::map::quad::Node;
use glam::{DVec3, Vec2, Vec3Swizzles};

/// Without fine culling, only one line of occluders in this many is used.
const COARSE_LINE_STRIDE: usize = 4;

/// The state of horizon culling during one frame's walk.
#[expect(clippy::large_enum_variant, reason = "there is one, on the stack, so that a frame allocates nothing")]
pub(super) enum Occlusion {
    /// The walk has not yet found whether the eye is above the ground.
    Undecided,
    Off,
    On(Horizon),
}

impl Occlusion {
    pub(super) fn hides(&self, bounds: &Aabb) -> bool {
        match self {
            Self::On(horizon) => horizon.hides(bounds),
            Self::Undecided | Self::Off => false,
        }
    }

    /// Turns the horizon on or off, unless that is already decided. The walk calls this wherever it stops descending.
    pub(super) fn decide(&mut self, request: &Request, node: Node, shape: &ChunkShape, morph: f32) {
        if !matches!(self, Self::Undecided) {
            return;
        }
        *self = if request.culls_by_horizon() && is_eye_above(request, node, shape, morph) {
            Self::On(Horizon::new(request.view))
        } else {
            Self::Off
        };
    }
}

/// Whether the eye is over a chunk, and clear of its ground.
fn is_eye_above(request: &Request, node: Node, shape: &ChunkShape, morph: f32) -> bool {
    let grid = &request.metadata.grid;
    let eye = request.view.placement(grid, node.cell).eye();
    let is_over_data = eye.xz().cmple(grid.cell_extent(node.cell).as_dvec2()).all();
    if !is_over_data {
        return false;
    }
    let Some(ground) = shape.height_at(eye.xz(), morph.into()) else { return false };
    // Finer levels may rise above this one.
    let slack = shape.chunk.slack(request.metadata.true_height_unit());
    // The near plane cuts ground that is very close, so the eye must also be a hundredth of a grid square above it.
    let near_clearance = grid.spacing / grid.height_unit / 100.0;
    eye.y > ground + (slack + near_clearance)
}

/// Adds a chunk's occluders to the horizon. The chunk must have no holes. `placement` is that of its cell.
pub(super) fn raise_horizon(
    horizon: &mut Horizon,
    request: &Request,
    placement: &Placement,
    node: Node,
    shape: &ChunkShape,
) {
    let grid = &request.metadata.grid;
    let corner = node.quad.corner(grid.cell_size);
    let side = node.quad.side(grid.cell_size);
    // Padding is not drawn, so it hides nothing.
    let is_whole = placement.used_square(node.quad).is_some_and(|[_, end]| end == (corner + side).as_dvec2());
    if !is_whole {
        return;
    }
    let origin = placement.point(DVec3::new(corner.x.into(), 0.0, corner.y.into()));
    let part_metres = grid.spacing as f32 * side as f32 / OCCLUDER_PARTS as f32;

    // Where the mesh lifts the sea out of the water, it is drawn at the water's level, and so hides less.
    let is_wet = f64::from(shape.chunk.min_y) <= f64::from(request.water) + 1.0;
    let lowering = if is_wet { shape.chunk.slack(request.metadata.true_height_unit()) as f32 } else { 0.0 };

    // Of the two sets of lines, the one that lies more nearly across the view covers more columns.
    let to_centre = (origin.xz() + part_metres * OCCLUDER_PARTS as f32 / 2.0).abs();
    let axis = if to_centre.x > to_centre.y { 0 } else { 1 };
    let across_lines = Vec2::AXES[axis];
    let along_lines = Vec2::AXES[1 - axis];

    let is_first_line_nearest = origin.xz()[axis] > 0.0;
    // Coarse culling leaves out the nearest line, which is much the same as the farthest of the chunk before.
    let lines = if request.culls_finely {
        (0..OCCLUDER_PARTS + 1).step_by(1)
    } else if is_first_line_nearest {
        (COARSE_LINE_STRIDE..OCCLUDER_PARTS + 1).step_by(COARSE_LINE_STRIDE)
    } else {
        (0..OCCLUDER_PARTS).step_by(COARSE_LINE_STRIDE)
    };
    for line in lines {
        let start = origin.xz() + across_lines * part_metres * line as f32;
        let step = along_lines * part_metres;
        let mut heights =
            shape.occluders[axis][line].map(|height| origin.y + (height - lowering) * grid.height_unit as f32);
        if !placement.curvature.is_flat() {
            lower_by_curvature(&mut heights, request, shape, start, step);
        }
        horizon.add_row(start, step, heights);
    }
}

/// Lowers each of a row of occluders by as much as any ground over it is lowered. The row is as for [`Horizon::add_row`].
fn lower_by_curvature(heights: &mut [f32], request: &Request, shape: &ChunkShape, start: Vec2, step: Vec2) {
    let squared_distance_of = |joint: usize| (start + step * joint as f32).length_squared();
    for (part, height) in heights.iter_mut().enumerate() {
        let farthest = squared_distance_of(part).max(squared_distance_of(part + 1));
        *height -= request.view.curvature.drop(farthest.into()) as f32 + request.sag(shape);
    }
}
