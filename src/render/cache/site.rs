//! A *site*: a place in the quadtree of surface tiles.
//!
//! Above a cell's root are copies of it, each a quarter as wide as the last. Below it, every tile has the same side,
//! which is called the *full side*.

use super::textures::root_copies;
use crate::map::grid::Grid;
use crate::map::quad::{Node, QuadSquare};
use crate::render::interface::GUTTER;
use glam::DVec2;

/// Where a surface tile lies, and how fine it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TileSite {
    pub node: Node,
    /// The texels along the tile, without its gutter.
    pub side: u32,
}

impl TileSite {
    /// The site of a cell that has no parent.
    pub fn coarsest(cell: u32, full_side: u32) -> Self {
        Self { node: Node::root(cell), side: full_side >> (2 * root_copies(full_side)) }
    }

    /// The next coarser site.
    pub fn parent(self) -> Option<Self> {
        let Self { node, side } = self;
        if node.quad.level > 0 {
            Some(Self { node: node.ancestor(node.quad.level - 1), side })
        } else if root_copies(side) > 0 {
            Some(Self { node, side: side / 4 })
        } else {
            None
        }
    }

    /// The next finer sites: a larger copy of a root, or else the node's four children.
    pub fn children(self, full_side: u32) -> impl Iterator<Item = Self> {
        let mut children = self.node.children().map(|node| Self { node, ..self });
        let mut count = children.len();
        if self.side < full_side {
            children[0] = Self { side: self.side * 4, ..self };
            count = 1;
        }
        children.into_iter().take(count)
    }

    /// The next finer site that covers all of `node`, which this one must cover.
    pub fn child_toward(self, node: Node, full_side: u32) -> Option<Self> {
        if self.side < full_side {
            return Some(Self { side: self.side * 4, ..self });
        }
        let level = self.node.quad.level + 1;
        (level <= node.quad.level).then(|| Self { node: node.ancestor(level), ..self })
    }

    /// Whether all of `node` lies in it.
    pub fn covers(self, node: Node) -> bool {
        node.ancestor(self.node.quad.level) == self.node
    }

    /// The metres along a texel.
    pub fn texel(self, grid: &Grid) -> f64 {
        let squares = self.node.quad.square(grid.cell_size).side;
        squares * grid.spacing / f64::from(self.side)
    }

    /// The north-west and south-east corners of the tile with its gutter, in grid squares on the map.
    pub fn corners(self, grid: &Grid) -> [DVec2; 2] {
        let QuadSquare { corner: corner_in_cell, side: squares } = self.node.quad.square(grid.cell_size);
        let corner = corner_in_cell + grid.cell_corner(self.node.cell).as_dvec2();
        let gutter = squares * f64::from(GUTTER) / f64::from(self.side);
        [corner - gutter, corner + squares + gutter]
    }
}
