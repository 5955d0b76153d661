//! What a selection produces: the chunks to draw, and the ranges of their indices.

use super::geomorph::NodeStates;
use crate::lod::shape::ChunkShape;
use crate::lod::skirts::{SIDES, opposite_side};
use crate::map::quad::{Node, Quad};
use std::ops::Range;
use std::sync::Arc;

/// A chunk to draw, or one square of it. `C` is the supply's type for a family of chunks.
pub struct Chosen<C> {
    /// The chunk's family.
    pub chunks: Arc<C>,
    /// The chunk's index in its family.
    pub member: usize,
    /// The chunk's own node.
    pub node: Node,
    /// The part of the chunk to draw. This is all of it, unless the textures have finer levels than the meshes.
    pub square: Quad,
    /// The heights between which the ground is drawn in that square.
    pub heights: [f64; 2],
    /// The chunk has its own shape at 0, and its parent's at 1.
    pub morph: f32,
    /// The metres from the eye to the box over the square.
    pub distance: f32,
    /// The entries of [`Selection::runs`] that draw the ground.
    pub ground: Range<usize>,
    /// The entries of [`Selection::runs`] that draw the skirts.
    pub skirts: Range<usize>,
}

impl<C: AsRef<[ChunkShape]>> Chosen<C> {
    pub fn shape(&self) -> &ChunkShape {
        &(*self.chunks).as_ref()[self.member]
    }
}

/// A skirt that is in view. Whether it is needed is not known until the walk has chosen the chunk beside it.
pub(super) struct VisibleSkirt {
    /// The index in [`Selection::chosen`] of the chunk that it hangs from.
    pub(super) owner: usize,
    /// Its index in [`SIDES`].
    pub(super) side: usize,
    /// Its range of the chunk's indices.
    pub(super) indices: Range<u32>,
}

/// The chunks that a frame draws. It is kept between frames, for the geomorphs' sake and to reuse its memory.
pub struct Selection<C> {
    /// The chunks to draw, from front to back.
    pub chosen: Vec<Chosen<C>>,
    /// Ranges of the chosen chunks' indices. Each is one draw.
    pub runs: Vec<Range<u32>>,
    /// Whether a geomorph is under way, so that the next frame will differ even if the view does not.
    pub is_morphing: bool,
    /// Whether a chunk is drawn over the tolerance, because its children have not arrived.
    pub is_coarse: bool,
    /// The cells that are not drawn at all, because their roots have not arrived.
    pub bare_cells: Vec<u32>,
    pub(super) states: NodeStates,
    /// The skirts in view, with those of each chosen chunk together.
    pub(super) visible_skirts: Vec<VisibleSkirt>,
    /// Room for the list of cells from front to back.
    pub(super) cell_order: Vec<u32>,
}

impl<C> Default for Selection<C> {
    fn default() -> Self {
        Self {
            chosen: Vec::new(),
            runs: Vec::new(),
            is_morphing: false,
            is_coarse: false,
            bare_cells: Vec::new(),
            states: NodeStates::default(),
            visible_skirts: Vec::new(),
            cell_order: Vec::new(),
        }
    }
}

impl<C: AsRef<[ChunkShape]>> Selection<C> {
    /// The ranges of indices that draw a chosen chunk: first its ground, and then its skirts.
    pub fn runs_of(&self, chosen: &Chosen<C>) -> impl Iterator<Item = &Range<u32>> {
        self.runs[chosen.ground.clone()].iter().chain(&self.runs[chosen.skirts.clone()])
    }

    /// Forgets the last frame's result, except for what the geomorphs need.
    pub(super) fn begin_frame(&mut self) {
        self.states.begin_frame();
        self.chosen.clear();
        self.runs.clear();
        self.visible_skirts.clear();
        self.bare_cells.clear();
        self.is_morphing = false;
        self.is_coarse = false;
    }

    /// Gives each chosen chunk those of its visible skirts that may have a crack to fill.
    pub(super) fn add_needed_skirts(&mut self) {
        for skirts in self.visible_skirts.chunk_by(|a, b| a.owner == b.owner) {
            let chosen = &mut self.chosen[skirts[0].owner];
            let first_run = self.runs.len();
            for skirt in skirts {
                if !meets_neighbour(chosen, skirt.side, &self.states) {
                    append_run(&mut self.runs, first_run, &skirt.indices);
                }
            }
            chosen.skirts = first_run..self.runs.len();
        }
    }
}

/// Whether the chunk beyond one side is drawn with the very same edge: at the same level, with the same vertices and
/// the same morph. A neighbour in another cell is not looked for.
fn meets_neighbour<C: AsRef<[ChunkShape]>>(chosen: &Chosen<C>, side: usize, states: &NodeStates) -> bool {
    let quad = chosen.node.quad;
    // Past the cell's edge, these name a node that does not exist, and so has no state.
    let row = quad.row.wrapping_add_signed(SIDES[side].y);
    let col = quad.col.wrapping_add_signed(SIDES[side].x);
    let neighbour = Node { quad: Quad { row, col, ..quad }, ..chosen.node };
    let Some(edge_digests) = states.edges_drawn_at(neighbour, chosen.morph) else { return false };
    edge_digests[opposite_side(side)] == chosen.shape().edge_digests[side]
}

/// Adds a range of indices to a list that starts at `runs[first_run]`.
///
/// If the range touches the last one in that list, or only a restart index parts them, the two become one draw call.
pub(super) fn append_run(runs: &mut Vec<Range<u32>>, first_run: usize, indices: &Range<u32>) {
    match runs[first_run..].last_mut() {
        Some(last) if indices.start <= last.end + 1 => last.end = indices.end,
        _ => runs.push(indices.clone()),
    }
}
