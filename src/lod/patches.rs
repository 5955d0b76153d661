//! The tessellated method's patches for one view: the leaves of a restricted quadtree.
//!
//! The restricted quadtree is that of Von Herzen and Barr, "Accurate Triangulations of Deformed, Intersecting
//! Surfaces", 1987. The morph is after Strugar, "Continuous Distance-Dependent Level of Detail for Rendering
//! Heightmaps", 2009.
//!
//! The device divides every patch into the same number of quads, so a smaller patch is a finer one. The tree is
//! *restricted*: neighbouring leaves differ by at most one level. The finer of two neighbours can therefore close the
//! crack between them by sliding the odd vertices of its edge onto the even ones.
//!
//! Each node has an *excess*: how many times over its limit its error is. It splits when that passes [`SPLITS_AT`]. Its
//! children start on its surface, and morph to their own heights as the excess goes on to 1. The surface is thus a
//! continuous function of the view, with no memory of earlier frames.
//!
//! To keep the tree restricted, a node passes its excess up to its parent and to the eight nodes round that, raised by
//! enough that they have all finished splitting when it starts.

use super::error_tree::SPLITS_AT;
use glam::{DVec2, IVec2};
use rustc_hash::FxHashMap;

/// The steps to a square's west, north, east and south neighbours, which is the order of `gl_TessLevelOuter`.
pub const BESIDE: [IVec2; 4] = [IVec2::NEG_X, IVec2::NEG_Y, IVec2::X, IVec2::Y];

/// A node of the quadtrees, named across the whole map so that its neighbours in other sheets are found alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Square {
    /// Level 0 is a whole sheet.
    pub level: u32,
    /// Its column and row among all the map's squares of that level.
    pub place: IVec2,
}

impl Square {
    /// The square that holds this one at `level`, which must be no finer than its own.
    pub fn ancestor(self, level: u32) -> Self {
        Self { level, place: self.place >> (self.level - level) }
    }

    /// The square of the same level that is `step` columns and rows away.
    pub fn beside(self, step: IVec2) -> Self {
        Self { place: self.place + step, ..self }
    }

    /// The four children. Bit 0 of an index means east, and bit 1 means south.
    pub fn children(self) -> [Self; 4] {
        [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE]
            .map(|step| Self { level: self.level + 1, place: 2 * self.place + step })
    }
}

/// The restricted quadtrees of all a map's sheets.
#[derive(Default)]
pub struct PatchTree {
    /// The nodes that are split, each with its excess, which is above [`SPLITS_AT`] and at most 1.
    split_nodes: FxHashMap<Square, f32>,
}

impl PatchTree {
    pub fn clear(&mut self) {
        self.split_nodes.clear();
    }

    /// Splits `square` and its descendants as far as their excess asks, and their neighbours as far as that needs.
    pub fn refine(&mut self, square: Square, excess_of: &impl Fn(Square) -> f32) {
        self.refine_within(square, f32::INFINITY, excess_of);
    }

    /// Refines a square whose excess counts as no more than `max_excess`.
    fn refine_within(&mut self, square: Square, max_excess: f32, excess_of: &impl Fn(Square) -> f32) {
        let excess = excess_of(square).min(max_excess);
        if excess <= SPLITS_AT {
            return;
        }
        self.split(square, excess);

        // With this cap, no child starts to split until this square has finished.
        let max_child_excess = excess * SPLITS_AT;
        let children = square.children();
        for child in children {
            self.refine_within(child, max_child_excess, excess_of);
        }

        let child_excess = children.into_iter().map(excess_of).fold(0.0, f32::max).min(max_child_excess);
        let passed_up = child_excess / SPLITS_AT;
        if passed_up > SPLITS_AT {
            for south in -1..=1 {
                for east in -1..=1 {
                    self.split(square.beside(IVec2::new(east, south)), passed_up);
                }
            }
        }
    }

    /// Marks a square as split, with at least this excess.
    fn split(&mut self, square: Square, excess: f32) {
        let recorded = self.split_nodes.entry(square).or_default();
        *recorded = recorded.max(excess.min(1.0));
    }

    pub fn is_split(&self, square: Square) -> bool {
        self.split_nodes.contains_key(&square)
    }

    /// A square lies on its parent's surface at a morph of 0, and at its own heights at 1. This runs the other way from
    /// a chunk's morph. It is 0 where the parent is not split.
    pub fn morph(&self, square: Square) -> f32 {
        if square.level == 0 {
            return 1.0;
        }
        match self.split_nodes.get(&square.ancestor(square.level - 1)) {
            Some(parent_excess) => (parent_excess - SPLITS_AT) / (1.0 - SPLITS_AT),
            None => 0.0,
        }
    }

    /// The morph of the odd vertices on each of a leaf's edges, in the order of [`BESIDE`]. It is the lesser of the
    /// morphs on the two sides, so both sides agree.
    pub fn edge_morphs(&self, leaf: Square, is_on_map: impl Fn(Square) -> bool) -> [f32; 4] {
        let own = self.morph(leaf);
        BESIDE.map(|step| {
            let neighbour = leaf.beside(step);
            if is_on_map(neighbour) { own.min(self.morph(neighbour)) } else { own }
        })
    }

    /// The leaf that holds `square`, or `square` itself if it is a leaf or is split.
    pub fn cover(&self, square: Square) -> Square {
        let mut ancestors = (0..square.level).map(|level| square.ancestor(level));
        ancestors.find(|&ancestor| !self.is_split(ancestor)).unwrap_or(square)
    }

    /// Walks from `node` down to its leaves, from front to back for an `eye` whose place is counted in sheets.
    ///
    /// `enter` is called with each node and whether that is a leaf. If it returns false, the node's branch is skipped.
    pub fn leaves(&self, node: Square, eye: DVec2, enter: &mut impl FnMut(Square, bool) -> bool) {
        let is_leaf = !self.is_split(node);
        let is_entered = enter(node, is_leaf);
        if is_leaf || !is_entered {
            return;
        }
        let is_past_middle = (eye * f64::from(1 << node.level)).cmpgt(node.place.as_dvec2() + 0.5);
        let nearest = is_past_middle.bitmask() as usize;
        let children = node.children();
        // Flipping neither bit, then one, then both gives the nearest child, the two beside it, and the one opposite.
        for flips in 0..4 {
            self.leaves(children[nearest ^ flips], eye, enter);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    const FINEST: u32 = 5;
    const SHEETS: [Square; 2] = [Square { level: 0, place: IVec2::ZERO }, Square { level: 0, place: IVec2::X }];

    /// A tree in which only the nodes over one of the finest squares have any error.
    fn tree_round(spot: IVec2, error: f32) -> PatchTree {
        let spot = Square { level: FINEST, place: spot };
        let excess = |square: Square| {
            let is_over_spot = square.level < FINEST && spot.ancestor(square.level) == square;
            if is_over_spot { error / SPLITS_AT.powi((FINEST - square.level) as i32) } else { 0.0 }
        };
        let mut tree = PatchTree::default();
        for sheet in SHEETS {
            tree.refine(sheet, &excess);
        }
        tree
    }

    fn all_leaves(tree: &PatchTree) -> Vec<Square> {
        let mut leaves = Vec::new();
        for sheet in SHEETS {
            tree.leaves(sheet, DVec2::ZERO, &mut |node, is_leaf| {
                if is_leaf {
                    leaves.push(node);
                }
                true
            });
        }
        leaves
    }

    /// The morph that one side of a leaf must have to meet its neighbour. It is NaN if no morph can.
    fn morph_that_meets(tree: &PatchTree, leaf: Square, side: usize, neighbour: Square) -> f32 {
        match leaf.level - neighbour.level {
            0 if tree.is_split(neighbour) => 1.0,
            0 => tree.edge_morphs(neighbour, |_| true)[(side + 2) % 4],
            1 => 0.0,
            _ => f32::NAN,
        }
    }

    fn config() -> ProptestConfig {
        ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
    }

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn neighbours_agree_on_their_edge_and_a_small_change_moves_little(
            x in 0..64,
            y in 0..32,
            error in 0.1f32..1.0,
        ) {
            let before = tree_round(IVec2::new(x, y), error);
            let tree = tree_round(IVec2::new(x, y), error * 1.01);
            for leaf in all_leaves(&tree) {
                prop_assert!(tree.morph(leaf) - before.morph(leaf) < 0.08, "{:?}", leaf);
                for (side, step) in BESIDE.into_iter().enumerate() {
                    let neighbour = tree.cover(leaf.beside(step));
                    let morph = tree.edge_morphs(leaf, |_| true)[side];
                    let expected = morph_that_meets(&tree, leaf, side, neighbour);
                    prop_assert_eq!(morph, expected, "{:?} beside {:?}", leaf, neighbour);
                }
            }
        }
    }
}
