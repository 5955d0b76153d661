//! How a map is cut into cells.

use crate::options::BakeOptions;
use crate::support::limits;
use glam::UVec2;

/// The sizes that a cell is given unless the options say otherwise, in grid squares.
const LARGER_SIZES: [u32; 3] = [2048, 1024, 512];
const SMALLEST_SIZE: u32 = 256;

#[derive(Clone, Copy)]
pub struct CellLayout {
    /// Grid squares along a cell's side.
    pub cell_size: u32,
    /// Cells east and south.
    pub cells: UVec2,
}

impl CellLayout {
    /// The layout for a map of `extent` grid squares.
    pub fn new(extent: UVec2, options: &BakeOptions) -> Self {
        Self::with_size(extent, options.cell_size.unwrap_or_else(|| fitted_cell_size(extent)))
    }

    fn with_size(extent: UVec2, cell_size: u32) -> Self {
        Self { cell_size, cells: extent.map(|squares| squares.div_ceil(cell_size)) }
    }

    pub fn count(self) -> u64 {
        self.cells.as_u64vec2().element_product()
    }

    pub fn is_over_limit(self) -> bool {
        self.count() > limits::CELLS as u64
    }

    /// The grid squares in all the cells, with the padding beyond the map.
    fn area(self) -> u64 {
        self.count() * u64::from(self.cell_size * self.cell_size)
    }
}

/// Large cells draw faster from afar. So the largest is taken that covers at most half as much again as the smallest
/// would, or below which there would be too many cells.
fn fitted_cell_size(extent: UVec2) -> u32 {
    let layout = |size| CellLayout::with_size(extent, size);
    let fits =
        |&size: &u32| 2 * layout(size).area() <= 3 * layout(SMALLEST_SIZE).area() || layout(size / 2).is_over_limit();
    LARGER_SIZES.into_iter().find(fits).unwrap_or(SMALLEST_SIZE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_fit_the_map() {
        let fitted = |east, south| fitted_cell_size(UVec2::new(east, south));
        assert_eq!(fitted(1, 1), 256);
        assert_eq!(fitted(1024, 1024), 1024);
        assert_eq!(fitted(2048, 2048), 2048);
        assert_eq!(fitted(16384, 16384), 2048);
        assert_eq!(fitted(1023, 1023), 1024);
        assert_eq!(fitted(1199, 1199), 512);
        assert_eq!(fitted(4096, 200), 256);
        assert_eq!(fitted(1025, 1025), 512);
    }
}
