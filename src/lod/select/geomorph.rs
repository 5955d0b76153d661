//! Geomorphs, which hide the pop when a chunk and its children change places.
//!
//! Ulrich, "Rendering Massive Terrains using Chunked Level of Detail Control", 2002.
//!
//! Each vertex stores its own height and the offset from there to its parent's surface. The vertex shader adds that
//! offset times the chunk's *morph*, so a chunk has its own shape at 0 and its parent's shape at 1. To *split*, four
//! children take their parent's place at a morph of 1, which changes nothing on screen, and then slide to 0. To
//! *merge*, they slide back to 1 before the parent returns. A morph can turn round at any point.
//!
//! Morphs here follow time, not distance, so children that arrive late still come in smoothly. That takes a memory of
//! the previous frame, which this file keeps.
//!
//! A chunk morphs to or from its parent's own shape, so only one level of a branch can be morphing at a time. A chunk
//! does not split until its morph is 0, and children do not start to merge while any of them is split.

use crate::map::quad::Node;
use rustc_hash::FxHashMap;

/// What a walk did with a node that was visible.
#[derive(Clone, Copy)]
pub(super) enum NodeState {
    /// The node's own chunk was drawn, with this morph. `edges` is its index in the list of edges' digests.
    Drawn { morph: f32, edges: u32 },
    /// The node is part of a chunk that has no children, and that had these heights there at this morph.
    Part { morph: f32, heights: [f64; 2] },
    /// The node's children took its place. All four have the same morph.
    Split { children_morph: f32 },
}

/// The states of the visible nodes in this frame and in the one before.
#[derive(Default)]
pub(super) struct NodeStates {
    current: FxHashMap<Node, NodeState>,
    previous: FxHashMap<Node, NodeState>,
    /// The digests of the chunks that this frame draws. They are apart, so that the tables stay small.
    edge_digests: Vec<[u64; 4]>,
}

impl NodeStates {
    pub(super) fn begin_frame(&mut self) {
        std::mem::swap(&mut self.current, &mut self.previous);
        self.current.clear();
        self.edge_digests.clear();
        // The two tables take turns, so both are kept at one size, and a settled frame allocates nothing.
        self.current.reserve(self.previous.capacity());
    }

    pub(super) fn record(&mut self, node: Node, state: NodeState) {
        self.current.insert(node, state);
    }

    pub(super) fn record_drawn(&mut self, node: Node, morph: f32, edge_digests: [u64; 4]) {
        self.record(node, NodeState::Drawn { morph, edges: self.edge_digests.len() as u32 });
        self.edge_digests.push(edge_digests);
    }

    /// The digests of a node's edges, if this frame draws its own chunk at this morph.
    pub(super) fn edges_drawn_at(&self, node: Node, wanted_morph: f32) -> Option<&[u64; 4]> {
        match self.current.get(&node)? {
            NodeState::Drawn { morph, edges } if *morph == wanted_morph => Some(&self.edge_digests[*edges as usize]),
            _ => None,
        }
    }

    /// The heights that the last frame found over part of a chunk, if that had the same morph.
    pub(super) fn last_part_heights(&self, part: Node, wanted_morph: f32) -> Option<[f64; 2]> {
        match self.previous.get(&part)? {
            NodeState::Part { morph, heights } if *morph == wanted_morph => Some(*heights),
            _ => None,
        }
    }

    /// The morph in this frame of the children of a node that should be split. `step` is the request's morph step.
    pub(super) fn splitting_morph(&self, node: Node, step: Option<f32>) -> f32 {
        let Some(step) = step else { return 0.0 };
        match self.previous.get(&node) {
            Some(NodeState::Drawn { .. }) => 1.0 - step,
            Some(NodeState::Split { children_morph }) => (children_morph - step).max(0.0),
            // Ground that was not on screen cannot pop.
            Some(NodeState::Part { .. }) | None => 0.0,
        }
    }

    /// The morph in this frame of the children of a node that should not be split. It is `None` if there is no merge to
    /// finish, so that the node itself can be drawn.
    pub(super) fn merging_morph(&self, node: Node, step: Option<f32>) -> Option<f32> {
        let step = step?;
        let Some(&NodeState::Split { children_morph }) = self.previous.get(&node) else { return None };
        let waits_for_finer_merge = node.children().into_iter().any(|child| self.was_split(child));
        let morph = if waits_for_finer_merge { children_morph } else { children_morph + step };
        if morph >= 1.0 { None } else { Some(morph) }
    }

    fn was_split(&self, node: Node) -> bool {
        matches!(self.previous.get(&node), Some(NodeState::Split { .. }))
    }
}
