//! The walk that asks ahead for the chunks that a [foreseen](crate::lod::foresight) view would draw.
//!
//! It splits by the same error as the walk that selects, but it has no horizon, no runs and no geomorphs, and so takes a
//! small part of that one's time. Children can be asked for only once their parent is resident, so a new branch comes a
//! level at a time.

use super::request::{Family, Request};
use crate::lod::foresight::{Foresight, Turn};
use crate::lod::shape::ChunkShape;
use crate::lod::view::Placement;
use crate::map::quad::Node;
use std::sync::Arc;

/// Chunks are asked for when their parent is this many times under the tolerance, since no camera is foreseen exactly.
const HEADROOM: f32 = 1.1;

/// Where the walk asks for chunks and tiles ahead of their use.
pub trait PrefetchSupply {
    /// A family's shapes, in the order of [`Node::children`].
    type Chunks: AsRef<[ChunkShape]>;

    /// Gives a family if it is resident, and otherwise asks for it, behind all that is on screen.
    fn foresee(&mut self, family: Family, priority: f32) -> Option<Arc<Self::Chunks>>;

    /// Asks for the tiles that `node` would need from `distance` metres away. It returns how many times too coarse
    /// they would be.
    fn foresee_tiles(&mut self, node: Node, distance: f32) -> f32;
}

/// Asks for all that the foreseen views would draw, and keeps what has come.
pub fn prefetch(request: Request, foresight: &Foresight, supply: &mut impl PrefetchSupply) {
    for cell in request.metadata.grid.used_cells() {
        if let Some(trees) = request.metadata.cell(cell)
            && let Some(root) = supply.foresee(Family::Root(cell), f32::MAX)
        {
            let placement = request.view.placement(&request.metadata.grid, cell);
            let mut walk = PrefetchWalk { request, foresight, placement, mesh_levels: trees.mesh_levels, supply };
            walk.visit(Node::root(cell), &(*root).as_ref()[0], Turn::Undecided);
        }
    }
}

/// The walk over one cell's quadtree.
struct PrefetchWalk<'a, S> {
    request: Request<'a>,
    foresight: &'a Foresight,
    placement: Placement,
    /// The number of levels in the cell's tree of chunks.
    mesh_levels: u32,
    supply: &'a mut S,
}

impl<S: PrefetchSupply> PrefetchWalk<'_, S> {
    fn visit(&mut self, node: Node, shape: &ChunkShape, turn: Turn) {
        let Request { view, detail, .. } = self.request;
        let Some(square) = self.placement.used_square(node.quad) else { return };
        let Some(distance) = self.foresight.distance_to(self.placement.bounds_over(square, shape.reach)) else {
            return;
        };
        let tile_excess = self.supply.foresee_tiles(node, distance);
        let is_leaf = node.quad.level + 1 >= self.mesh_levels;
        if is_leaf && !self.request.is_worth_cutting(node, shape) {
            return;
        }

        let geometric_error = self.request.geometric_error(shape);
        let mesh_excess = HEADROOM * view.screen_space_error(geometric_error, distance) / detail.tolerance;
        let excess = if is_leaf { mesh_excess } else { tile_excess.max(mesh_excess) };
        if let Some(turn) = self.foresight.turn_below(node, excess, turn)
            && let Some(family) = self.supply.foresee(Family::ChildrenOf(node), excess.min(f32::MAX))
        {
            let shapes = (*family).as_ref();
            // Reading the four together lets the processor wait for their cache lines at once.
            for shape in shapes {
                std::hint::black_box(shape.reach[0]);
            }
            for (child, child_shape) in node.children().into_iter().zip(shapes) {
                self.visit(child, child_shape, turn);
            }
        }
    }
}
