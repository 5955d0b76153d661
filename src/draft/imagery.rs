//! A draft's colour tiles, each resampled from the overview that suits it.

use super::page::SIDE;
use super::placeholders;
use crate::map::grid::Grid;
use crate::map::quad::Node;
use crate::map::texture_tree::TreeShape;
use crate::source::imagery::{DENSITY_SLACK, Drape, MOST_TEXELS_PER_SQUARE};
use crate::source::raster::Rect;
use crate::source::raster::strided::AFFORDABLE_COST;
use crate::support::color::SRGB;
use crate::support::error::Result;
use glam::{IVec2, UVec2};

/// The most texels along the whole map.
const MOST_TEXELS: f64 = (1 << 30) as f64;

pub struct Imagery {
    drape: Drape,
    grid: Grid,
    pub shape: TreeShape,
    /// Tiles above this level are blurred, since reading one in full would take too long.
    pub placeholder_levels: u32,
}

impl Imagery {
    pub fn new(drape: Drape, grid: Grid) -> Self {
        let density = drape.density.min(MOST_TEXELS_PER_SQUARE.into());
        let most_texels = MOST_TEXELS / f64::from(grid.cells.max_element().next_power_of_two());
        let texels = (f64::from(grid.cell_size) * density * DENSITY_SLACK).clamp(SIDE.into(), most_texels);
        let finest_level = (texels / f64::from(SIDE)).log2().ceil() as u32;
        let cost = |level| drape.tile_cost(SIDE, texels_per_square(&grid, level));
        let placeholder_levels = placeholders::count_levels(finest_level, cost);
        Self { drape, grid, shape: TreeShape { levels: finest_level + 1, tile_size: SIDE as u32 }, placeholder_levels }
    }

    /// The sRGB texels of a tile with `gutter` more on each side, row by row.
    pub fn tile(&self, node: Node, gutter: u32) -> Result<Vec<[u8; 3]>> {
        let quad = node.quad;
        let per_square = texels_per_square(&self.grid, quad.level);
        let first_of_cell = (self.grid.cell_corner(node.cell) / self.grid.cell_size) << quad.level;
        let corner = (first_of_cell + UVec2::new(quad.col, quad.row)).as_ivec2() * SIDE;
        let whole = Rect::new(corner, IVec2::splat(SIDE)).grown(gutter as i32);
        // Texels off the map repeat its edge.
        let map_texels = (self.grid.extent.as_dvec2() * per_square).ceil().as_ivec2();
        let on_map = Rect { min: whole.min.clamp(IVec2::ZERO, map_texels - 1), end: whole.end.min(map_texels) };
        let budget = if quad.level < self.placeholder_levels { AFFORDABLE_COST } else { u64::MAX };
        let colors = self.drape.coarse_texels(on_map, per_square, budget)?;
        Ok(whole.places().map(|place| colors.nearest(place).to_array().map(|channel| SRGB.encode(channel))).collect())
    }
}

/// The texels across one grid square, in the tiles of a level.
fn texels_per_square(grid: &Grid, level: u32) -> f64 {
    f64::from(SIDE) / f64::from(grid.cell_size) * f64::from(1 << level)
}
