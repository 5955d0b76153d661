//! A *site*: a place in the quadtree of surface tiles.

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
