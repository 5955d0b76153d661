//! What a selection is given: the frame's view and limits, and a supply of chunks.

use crate::lod::shape::ChunkShape;
use crate::lod::view::{Detail, View};
use crate::map::holes::Coverage;
use crate::map::quad::Node;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use std::sync::Arc;

/// A leaf is cut no further once its sag is below this share of its own error, or of a unit of height.
const NEGLIGIBLE_SAG: f32 = 1.0 / 32.0;

/// Chunks that are loaded together. A node's children take its place all at once, so one is no use without the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Family {
    /// The root chunk of the cell with this number.
    Root(u32),
    /// The four children of a node. Those of a leaf, and all below them, are [cut](crate::lod::cut) from it.
    ChildrenOf(Node),
}

/// Where the walk gets its chunks, and learns about the textures and holes that they are drawn with.
pub trait Supply {
    /// A family's shapes, in the order of [`Node::children`].
    type Chunks: AsRef<[ChunkShape]>;

    /// Holds a family for this frame if it is resident, and otherwise asks for it.
    ///
    /// `priority` is how many times over its limit the picture is without the family. It is `None` if the family is
    /// only needed until a merge ends, and so is not worth loading.
    fn acquire(&mut self, family: Family, priority: Option<f32>) -> Option<Arc<Self::Chunks>>;

    /// How many times too coarse one tile over all of `node` would be. Above 1, the node's quarters are drawn apart.
    fn tile_excess(&mut self, node: Node, distance: f32) -> f32;

    /// Whether a node is all ground, all hole, or some of each.
    fn coverage(&self, node: Node) -> Coverage;
}

/// The tests by which ground may be left out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Culling {
    /// All the ground is drawn.
    Off,
    /// Only the frustum culls. This suits wireframes, which hide nothing.
    Frustum,
    /// The frustum and the horizon both cull.
    All,
}

/// What one frame asks of a level-of-detail method.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub metadata: &'a Drawn<Metadata>,
    pub view: &'a View,
    pub detail: Detail,
    pub culling: Culling,
    /// Whether triangles cost so much on this device that every test which might cull some is worth making.
    pub culls_finely: bool,
    /// How far morphs advance in this frame, as a share of a whole morph. `None` goes straight to the result.
    pub morph_step: Option<f32>,
    /// The level of the water in height units. If there is no water, it is lower than any ground.
    pub water: f32,
}

impl Request<'_> {
    /// Whether ground may be culled by the [horizon](crate::lod::horizon), given an eye above it.
    pub fn culls_by_horizon(&self) -> bool {
        self.culling == Culling::All && !self.view.projection.is_orthographic()
    }

    /// A chunk's geometric error in drawn metres, with the sag that curvature gives its triangles.
    pub(super) fn geometric_error(&self, shape: &ChunkShape) -> f32 {
        let own_error = shape.chunk.error * self.metadata.space.vertical_scale() as f32;
        if self.view.curvature.is_flat() {
            own_error
        } else {
            own_error + self.view.sag_error(self.longest_edge(shape))
        }
    }

    /// The most metres by which a chunk's triangles hang below the curve.
    pub(super) fn sag(&self, shape: &ChunkShape) -> f32 {
        if self.view.curvature.is_flat() { 0.0 } else { self.view.curvature.sag(self.longest_edge(shape)) }
    }

    /// Whether a chunk that the map has no children for would gain by being cut in four.
    pub(super) fn is_worth_cutting(&self, node: Node, shape: &ChunkShape) -> bool {
        if self.view.curvature.is_flat() {
            return false;
        }
        let grid = &self.metadata.grid;
        let own_error = shape.chunk.error * self.metadata.space.vertical_scale() as f32;
        let has_quarters = node.quad.side(grid.cell_size) >> shape.chunk.packing.shift > 1;
        has_quarters && self.sag(shape) > NEGLIGIBLE_SAG * own_error.max(grid.height_unit as f32)
    }

    fn longest_edge(&self, shape: &ChunkShape) -> f32 {
        shape.longest_edge * self.metadata.grid.spacing as f32
    }
}
