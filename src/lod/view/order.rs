//! Front-to-back order, which the horizon depends on and the depth test gains from.
//!
//! Nothing is sorted by distance. It is enough that every ray from the eye meets the squares in the order given. A ray
//! only ever moves away from the eye's row and from the eye's column, so any order that works outward from both will
//! do.

use super::frustum::View;
use crate::map::grid::Grid;
use crate::map::quad::{Node, Quad};

/// The index of the south-east child in [`Node::children`].
const SOUTH_EAST: usize = 2;

impl View {
    /// Fills `cells` with the cells that hold data, from front to back.
    pub fn order_cells(&self, grid: &Grid, cells: &mut Vec<u32>) {
        let counts = grid.used_cell_counts();
        let nearest = (self.vantage() / grid.spacing).as_uvec2().min(grid.extent - 1) / grid.cell_size;
        cells.clear();
        for row in outward_from(nearest.y, counts.y) {
            for column in outward_from(nearest.x, counts.x) {
                cells.push(row * grid.cells.x + column);
            }
        }
    }

    /// A node's children, from front to back.
    pub fn order_children(&self, grid: &Grid, node: Node) -> [Node; 4] {
        let children = node.children();
        // The south-east child's corner is the middle of its parent.
        let middle_in_cell = children[SOUTH_EAST].quad.square(grid.cell_size).corner;
        let middle = grid.cell_corner(node.cell).as_dvec2() + middle_in_cell;
        let is_past_middle = self.vantage().cmpge(middle * grid.spacing);
        let nearest = Quad { level: 1, row: is_past_middle.y.into(), col: is_past_middle.x.into() }.sibling_index();
        // Children are numbered clockwise, so these are the nearest, the two beside it, and the one opposite.
        [0, 1, 3, 2].map(|turns| children[(nearest + turns) % 4])
    }
}

/// The numbers below `count`: first from `start` upward, and then the rest downward.
fn outward_from(start: u32, count: u32) -> impl Iterator<Item = u32> {
    (start..count).chain((0..start).rev())
}
