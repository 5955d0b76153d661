//! The grid of samples: its cells, and where it lies in the world.

use super::quad::Node;
use glam::{DVec2, DVec3, IVec2, UVec2};

/// The sample in column `x` and row `z` with height `y` is at `(x, y, z) * scale()`, raised by `base_elevation`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// Metres along a grid square.
    pub spacing: f64,
    /// Metres in a unit of height.
    pub height_unit: f64,
    /// The elevation of height 0.
    pub base_elevation: f64,
    /// Grid squares along a cell.
    pub cell_size: u32,
    /// Cells east and south. They are numbered row by row.
    pub cells: UVec2,
    /// Grid squares east and south that hold data. The rest is padding.
    pub extent: UVec2,
}

impl Grid {
    /// Metres east and south, without padding.
    pub fn span(&self) -> DVec2 {
        self.extent.as_dvec2() * self.spacing
    }

    /// Metres in one unit of a vertex's x, y and z.
    pub fn scale(&self) -> DVec3 {
        DVec3::new(self.spacing, self.height_unit, self.spacing)
    }

    pub fn elevation(&self, height: f64) -> f64 {
        self.base_elevation + self.height_unit * height
    }

    pub fn height(&self, elevation: f64) -> f64 {
        (elevation - self.base_elevation) / self.height_unit
    }

    /// How many cells hold data, east and south.
    pub fn used_cell_counts(&self) -> UVec2 {
        self.extent.map(|side| side.div_ceil(self.cell_size))
    }

    /// The cells that hold data.
    pub fn used_cells(&self) -> impl Iterator<Item = u32> + use<> {
        let (counts, across) = (self.used_cell_counts(), self.cells.x);
        (0..counts.y).flat_map(move |row| (0..counts.x).map(move |col| row * across + col))
    }

    /// A cell's north-west corner in grid squares east and south.
    pub fn cell_corner(&self, cell: u32) -> UVec2 {
        UVec2::new(cell % self.cells.x, cell / self.cells.x) * self.cell_size
    }

    /// A node's north-west corner in grid squares east and south.
    pub fn node_corner(&self, node: Node) -> UVec2 {
        self.cell_corner(node.cell) + node.quad.corner(self.cell_size)
    }

    /// The corners of a node's square within its cell, less any padding; `None` if it is all padding.
    pub fn used_square(&self, node: Node) -> Option<[DVec2; 2]> {
        let (from, side) = node.quad.square(self.cell_size);
        let to = (from + side).min(self.cell_extent(node.cell).as_dvec2());
        to.cmpgt(from).all().then_some([from, to])
    }

    /// The cell that holds a grid square.
    pub fn cell_at(&self, square: UVec2) -> u32 {
        let place = square / self.cell_size;
        place.y * self.cells.x + place.x
    }

    /// Where a cell's vertex (0, 0, 0) lies in the world.
    pub fn cell_origin(&self, cell: u32) -> DVec3 {
        let corner = self.cell_corner(cell).as_dvec2() * self.spacing;
        DVec3::new(corner.x, self.base_elevation, corner.y)
    }

    /// Grid squares east and south of a cell that hold data.
    pub fn cell_extent(&self, cell: u32) -> UVec2 {
        self.extent.saturating_sub(self.cell_corner(cell)).min(UVec2::splat(self.cell_size))
    }
}

/// Samples on the map's grid: `count` of them each way, `step` grid squares apart from `origin`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lattice {
    pub origin: IVec2,
    pub step: u32,
    pub count: UVec2,
}

impl Lattice {
    /// Its places along one axis, each moved to the nearest within a raster of `size`.
    pub fn along(self, axis: usize, size: IVec2) -> Vec<i32> {
        let place = |n: u32| {
            (i64::from(self.origin[axis]) + i64::from(n) * i64::from(self.step)).clamp(0, i64::from(size[axis] - 1))
        };
        (0..self.count[axis]).map(|n| place(n) as i32).collect()
    }

    /// The samples within a rectangle of grid squares, edges included: each one's index and place.
    pub fn within(self, low: IVec2, high: IVec2) -> impl Iterator<Item = (usize, IVec2)> {
        let step = IVec2::splat(self.step as i32);
        let first = (low - self.origin + step - 1).div_euclid(step).max(IVec2::ZERO);
        let last = (high - self.origin).div_euclid(step).min(self.count.as_ivec2() - 1);
        let places = (first.y..=last.y).flat_map(move |row| (first.x..=last.x).map(move |col| IVec2::new(col, row)));
        places.map(move |at| (at.y as usize * self.count.x as usize + at.x as usize, self.origin + at * step))
    }
}
