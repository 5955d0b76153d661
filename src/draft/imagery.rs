//! A draft's colour tiles.

use super::pages::{self, SIDE};
use crate::map::grid::Grid;
use crate::map::quad::Quad;
use crate::map::texture_tree::TreeShape;
use crate::source::drape::Drape;
use crate::source::raster::Rect;
use crate::source::raster::strided::AFFORDABLE_COST;
use crate::support::color::SRGB;
use crate::support::error::Result;
use glam::{IVec2, UVec2};

/// The most texels along a grid square, as in a bake, and along the whole map.
const MOST_DENSITY: f64 = 256.0;
const MOST_SIDE: f64 = (1 << 30) as f64;

pub struct Imagery {
    drape: Drape,
    grid: Grid,
    pub shape: TreeShape,
    /// Tiles above this level are blurred, since reading one in full would take too long.
    pub sketch_levels: u32,
}

impl Imagery {
    pub fn new(drape: Drape, grid: Grid) -> Self {
        let root = f64::from(SIDE) / f64::from(grid.cell_size);
        let side =
            (f64::from(grid.cell_size) * drape.density.min(MOST_DENSITY) * (1.0 - 1e-4)).clamp(SIDE.into(), MOST_SIDE);
        let finest = (side / f64::from(SIDE)).log2().ceil() as u32;
        let sketch_levels = pages::sketch_levels(finest, |level| drape.effort(SIDE, root * f64::from(1 << level)));
        Self { drape, grid, shape: TreeShape { levels: finest + 1, tile_size: SIDE as u32 }, sketch_levels }
    }

    pub fn tile(&self, quad: Quad, gutter: u32) -> Result<Vec<[u8; 3]>> {
        let per_square = f64::from(SIDE) / quad.square(self.grid.cell_size).1;
        let whole =
            Rect::new(UVec2::new(quad.col, quad.row).as_ivec2() * SIDE, IVec2::splat(SIDE)).grown(gutter as i32);
        let used = (self.grid.extent.as_dvec2() * per_square).ceil().as_ivec2();
        // Texels off the map repeat its edge.
        let on_map = Rect { min: whole.min.clamp(IVec2::ZERO, used - 1), end: whole.end.min(used) };
        let effort = if quad.level < self.sketch_levels { AFFORDABLE_COST } else { u64::MAX };
        let colours = self.drape.rough_texels(on_map, per_square, effort)?;
        Ok(whole.places().map(|place| colours.nearest(place).to_array().map(|channel| SRGB.encode(channel))).collect())
    }
}
