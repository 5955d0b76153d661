//! The grid of samples: its cells, and where it lies in the world.

use super::quad::{Node, QuadSquare};
use glam::{DVec2, DVec3, IVec2, UVec2};

/// The shape of a map's grid.
///
/// The sample in column `x` and row `z` with height `y` is at `(x, y, z) * scale()`, raised by `base_elevation`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// The width of a grid square, in metres.
    pub spacing: f64,
    /// The size of one unit of height, in metres.
    pub height_unit: f64,
    /// The elevation of height 0, in metres.
    pub base_elevation: f64,
    /// The number of grid squares along a cell.
    pub cell_size: u32,
    /// The number of cells east and south. They are numbered row by row.
    pub cells: UVec2,
    /// The number of grid squares east and south that hold data. The rest is padding.
    pub extent: UVec2,
}

impl Grid {
    /// The size of the map east and south, in metres and without its padding.
    pub fn span(&self) -> DVec2 {
        self.extent.as_dvec2() * self.spacing
    }

    /// The size in metres of one unit of a vertex's x, y and z.
    pub fn scale(&self) -> DVec3 {
        DVec3::new(self.spacing, self.height_unit, self.spacing)
    }

    /// Converts a height in height units to an elevation in metres.
    pub fn elevation(&self, height: f64) -> f64 {
        self.base_elevation + self.height_unit * height
    }

    /// Converts an elevation in metres to a height in height units.
    pub fn height(&self, elevation: f64) -> f64 {
        (elevation - self.base_elevation) / self.height_unit
    }

    /// How many cells hold data, east and south.
    pub fn used_cell_counts(&self) -> UVec2 {
        self.extent.map(|side| side.div_ceil(self.cell_size))
    }

    /// The cells that hold data, row by row.
    pub fn used_cells(&self) -> impl Iterator<Item = u32> + use<> {
        let used = self.used_cell_counts();
        let cells_across = self.cells.x;
        (0..used.y).flat_map(move |row| (0..used.x).map(move |column| row * cells_across + column))
    }

    /// A cell's north-west corner in grid squares east and south.
    pub fn cell_corner(&self, cell: u32) -> UVec2 {
        UVec2::new(cell % self.cells.x, cell / self.cells.x) * self.cell_size
    }

    /// A node's north-west corner in grid squares east and south.
    pub fn node_corner(&self, node: Node) -> UVec2 {
        self.cell_corner(node.cell) + node.quad.corner(self.cell_size)
    }

    /// The north-west and south-east corners of a node's square less any padding, in grid squares from its cell's
    /// corner. It is `None` if the node is all padding.
    pub fn used_square(&self, node: Node) -> Option<[DVec2; 2]> {
        let QuadSquare { corner: from, side } = node.quad.square(self.cell_size);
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

    /// The number of a cell's grid squares, east and south, that hold data.
    pub fn cell_extent(&self, cell: u32) -> UVec2 {
        self.extent.saturating_sub(self.cell_corner(cell)).min(UVec2::splat(self.cell_size))
    }
}

/// A regular selection of the samples on a grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lattice {
    /// The place of the north-west sample, in grid squares. It may be off the grid.
    pub origin: IVec2,
    /// The distance between neighbouring samples, in grid squares.
    pub step: u32,
    /// The number of samples east and south.
    pub count: UVec2,
}

impl Lattice {
    /// The lattice's places along one axis, each moved to the nearest within a raster of `size` samples.
    pub fn along(self, axis: usize, size: IVec2) -> Vec<i32> {
        let place_of = |index: u32| {
            let place = i64::from(self.origin[axis]) + i64::from(index) * i64::from(self.step);
            place.clamp(0, i64::from(size[axis] - 1)) as i32
        };
        (0..self.count[axis]).map(place_of).collect()
    }

    /// The samples from `low` to `high` inclusive, in grid squares. Each comes as its row-major index in the whole
    /// lattice and its place on the grid.
    pub fn within(self, low: IVec2, high: IVec2) -> impl Iterator<Item = (usize, IVec2)> {
        let step = IVec2::splat(self.step as i32);
        let first = (low - self.origin + step - 1).div_euclid(step).max(IVec2::ZERO);
        let last = (high - self.origin).div_euclid(step).min(self.count.as_ivec2() - 1);
        let sample = move |column: i32, row: i32| {
            let index = row as usize * self.count.x as usize + column as usize;
            (index, self.origin + IVec2::new(column, row) * step)
        };
        (first.y..=last.y).flat_map(move |row| (first.x..=last.x).map(move |column| sample(column, row)))
    }
}
