//! Places in a cell's quadtrees.

use glam::{DVec2, UVec2};

/// One square of a quadtree. Level 0 is the whole cell, row 0 is in the north, and column 0 is in the west.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Quad {
    pub level: u32,
    pub row: u32,
    pub col: u32,
}

/// The column and row of each child within its parent, in the order of `hf.cell`: clockwise from the north-west.
const CHILD_OFFSETS: [UVec2; 4] = [UVec2::ZERO, UVec2::X, UVec2::ONE, UVec2::Y];
/// The position in [`CHILD_OFFSETS`] of each child, by its row and then its column.
const SIBLING_INDICES: [[usize; 2]; 2] = [[0, 1], [3, 2]];

/// The number of squares in a tree of `levels` levels.
pub fn node_count(levels: u32) -> usize {
    ((1 << (2 * levels)) - 1) / 3
}

/// The number of levels in a whole tree of `nodes` squares.
pub fn level_count(nodes: usize) -> u32 {
    (3 * nodes + 1).ilog(4)
}

/// The ground that a quad covers, in grid squares from the corner of its cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct QuadSquare {
    pub corner: DVec2,
    pub side: f64,
}

impl Quad {
    pub const ROOT: Self = Self { level: 0, row: 0, col: 0 };

    /// The children, clockwise from the north-west.
    pub fn children(self) -> [Self; 4] {
        CHILD_OFFSETS.map(|offset| Self {
            level: self.level + 1,
            row: 2 * self.row + offset.y,
            col: 2 * self.col + offset.x,
        })
    }

    /// The square at `level` that holds this one. `level` must be no finer than this square's.
    pub fn ancestor(self, level: u32) -> Self {
        let levels_up = self.level - level;
        Self { level, row: self.row >> levels_up, col: self.col >> levels_up }
    }

    /// Whether this square touches a side of `ancestor`, which must hold it.
    pub fn is_on_edge_of(self, ancestor: Self) -> bool {
        let last = (1 << (self.level - ancestor.level)) - 1;
        let row = self.row & last;
        let column = self.col & last;
        row == 0 || row == last || column == 0 || column == last
    }

    /// Which of its parent's [`children`](Self::children) this is.
    pub fn sibling_index(self) -> usize {
        SIBLING_INDICES[self.row as usize & 1][self.col as usize & 1]
    }

    /// The square's entry in `hf.cell`, where the children of entry `n` are `4n + 1` to `4n + 4`.
    pub fn mesh_index(self) -> usize {
        let mut index = 0;
        for level in 1..=self.level {
            index = 4 * index + 1 + self.ancestor(level).sibling_index();
        }
        index
    }

    /// The square's entry in a texture tree, which is row-major within a level.
    pub fn texture_index(self) -> usize {
        node_count(self.level) + ((self.row as usize) << self.level) + self.col as usize
    }

    /// The north-west corner, in grid squares east and south of the cell's.
    pub fn corner(self, cell_size: u32) -> UVec2 {
        UVec2::new(self.col, self.row) * self.side(cell_size)
    }

    /// The number of grid squares along a side.
    pub fn side(self, cell_size: u32) -> u32 {
        cell_size >> self.level
    }

    /// The [`corner`](Self::corner) and the [`side`](Self::side), even of a square smaller than a grid square.
    pub fn square(self, cell_size: u32) -> QuadSquare {
        let side = f64::from(cell_size) / f64::from(1 << self.level);
        QuadSquare { corner: DVec2::new(self.col.into(), self.row.into()) * side, side }
    }

    /// The square whose chunk is the last in an `hf.cell` of `levels` levels.
    pub fn last(levels: u32) -> Self {
        Self { level: levels - 1, row: (1 << (levels - 1)) - 1, col: 0 }
    }

    /// Every square of a tree, in the order of [`mesh_index`](Self::mesh_index), which keeps neighbours together.
    pub fn tree(levels: u32) -> impl Iterator<Item = Self> {
        let at = |level: u32, position: u32| {
            (0..level).rev().fold(Self::ROOT, |quad, below| quad.children()[(position >> (2 * below)) as usize % 4])
        };
        (0..levels).flat_map(move |level| (0..1 << (2 * level)).map(move |position| at(level, position)))
    }

    /// Every square of one level, row by row.
    pub fn level(level: u32) -> impl Iterator<Item = Self> {
        (0..1 << level).flat_map(move |row| (0..1 << level).map(move |col| Self { level, row, col }))
    }
}

impl std::fmt::Display for Quad {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "level {}, row {}, column {}", self.level, self.row, self.col)
    }
}

/// A square of one cell's quadtree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node {
    /// The cell's index in the map, row by row.
    pub cell: u32,
    pub quad: Quad,
}

impl Node {
    pub fn root(cell: u32) -> Self {
        Self { cell, quad: Quad::ROOT }
    }

    /// The node at `level` that holds this one, or this node itself if it is no finer than `level`.
    pub fn ancestor(self, level: u32) -> Self {
        Self { quad: self.quad.ancestor(level.min(self.quad.level)), ..self }
    }

    /// The children, clockwise from the north-west.
    pub fn children(self) -> [Self; 4] {
        self.quad.children().map(|quad| Self { quad, ..self })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn meshes_go_clockwise_and_textures_by_row() {
        let south_west = Quad { level: 1, row: 1, col: 0 };
        assert_eq!(south_west.mesh_index(), 4);
        assert_eq!(south_west.texture_index(), 3);
        for parent in Quad::level(2) {
            let first = 4 * parent.mesh_index() + 1;
            assert_eq!(parent.children().map(Quad::mesh_index), [first, first + 1, first + 2, first + 3]);
        }
        assert!(Quad::level(2).map(Quad::texture_index).eq(5..21));
        assert!(Quad::tree(4).map(Quad::mesh_index).eq(0..85));
    }
}
