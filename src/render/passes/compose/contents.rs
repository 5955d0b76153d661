//! What a surface tile holds, worked out on the CPU from its sources. That decides which shader draws the tile, and
//! whether finer tiles would show any more.

use super::inputs::{Composition, is_patterned};
use crate::map::grid::Grid;
use crate::render::cache::heights::HeightSummary;
use crate::render::interface::flags;
use crate::terrain::metadata::Metadata;

/// The metres along the finest texels that patterns are composed at.
const FINEST_PATTERN: f64 = 0.002;
/// The metres along the finest texels that the edges of shores, shadows, contours and slope classes are composed at.
const FINEST_EDGE: f64 = 0.04;
/// The relief style works out slopes between the samples, so it gains from this many texels to each.
const RELIEF_TEXELS_PER_SAMPLE: f64 = 8.0;
/// At any deeper level of the quadtree, a tile's corner would not be exact in `f32`.
const DEEPEST_LEVEL: u32 = 22;
/// The bed is out of sight below this many times the water's clarity.
const CLARITIES_THAT_HIDE_THE_BED: f32 = 3.0;

/// What a tile shows besides plain ground.
#[derive(Clone, Copy)]
pub(super) struct Contents {
    pub has_water: bool,
    /// Whether water meets land in the tile.
    pub has_shore: bool,
    /// Whether the whole tile is water with no bed in sight.
    is_open_water: bool,
    has_object_shadows: bool,
}

impl Contents {
    /// `heights` are those under the tile.
    pub fn new(composition: &Composition, heights: HeightSummary, has_object_shadows: bool) -> Self {
        let shading = &composition.shading;
        let depth_of = |height: f32| match shading.waterline() {
            Some(waterline) => (waterline - shading.grid.elevation(height.into())) as f32,
            None => f32::MIN,
        };
        let greatest_depth = depth_of(heights.low);
        let least_depth = depth_of(heights.high);
        // A baked sea lies at its level only to within a height unit.
        let rounding = shading.grid.height_unit as f32;
        let is_masked = composition.sources.normal.tile.has_water;

        let has_water = shading.has_flag(flags::WATER) && (is_masked || greatest_depth > -rounding);
        // The relief shows its sea floor at any depth.
        let is_deep =
            !shading.has_flag(flags::RELIEF) && least_depth > CLARITIES_THAT_HIDE_THE_BED * shading.scene.water_clarity;
        let is_flat_sea = heights.high == heights.low && least_depth > -rounding;
        Self {
            has_water,
            has_shore: has_water && least_depth < rounding && (is_masked || heights.high > heights.low),
            is_open_water: has_water && (is_deep || is_flat_sea),
            has_object_shadows,
        }
    }

    /// Whether the tile's children would show more than it does.
    pub fn can_sharpen(self, composition: &Composition, metadata: &Metadata) -> bool {
        let site = composition.key.site;
        let grid = &composition.shading.grid;
        let source_texel = finest_source_texel(metadata, grid, site.node.cell);
        let finest_texel = self.finest_useful_texel(composition.shading.flags, source_texel);
        site.texel(grid) > finest_texel && site.node.quad.level < DEEPEST_LEVEL
    }

    /// The metres along the finest texel that has anything to add.
    fn finest_useful_texel(self, surface_flags: u32, source_texel: f64) -> f64 {
        if self.is_open_water && !self.has_object_shadows {
            source_texel
        } else if surface_flags & flags::MATERIALS != 0 || is_patterned(surface_flags) {
            FINEST_PATTERN.min(source_texel)
        } else if self.has_shore || self.has_object_shadows || surface_flags & (flags::CONTOURS | flags::SLOPE) != 0 {
            FINEST_EDGE.min(source_texel)
        } else if surface_flags & flags::RELIEF != 0 {
            source_texel / RELIEF_TEXELS_PER_SAMPLE
        } else {
            source_texel
        }
    }
}

/// The metres along the finest texel that a cell has in any of its heights, its normals and its colours.
fn finest_source_texel(metadata: &Metadata, grid: &Grid, cell: u32) -> f64 {
    let mut texels_along_cell = f64::from(grid.cell_size);
    if let Some(trees) = metadata.cell(cell) {
        for tree in trees.color.into_iter().chain([trees.normal]) {
            let finest_tiles = f64::from(1 << (tree.levels - 1));
            texels_along_cell = texels_along_cell.max(f64::from(tree.tile_size) * finest_tiles);
        }
    }
    f64::from(grid.cell_size) * grid.spacing / texels_along_cell
}
