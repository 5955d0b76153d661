//! The limits, in pixels, that decide how fine meshes and textures must be.

use super::frustum::View;
use crate::map::grid::Grid;
use crate::map::quad::Quad;
use crate::map::texture_tree::TreeShape;
use crate::terrain::metadata::{CellTrees, Metadata};

/// The pixels of screen-space error that are allowed unless the settings say otherwise.
pub const DEFAULT_TOLERANCE: f32 = 2.0;
/// The most pixels that a texel may cover, at the default tolerance or a finer one.
const PIXELS_PER_TEXEL: f32 = 1.5;
/// A coarser tolerance lets a texel grow with its square root, up to this many times [`PIXELS_PER_TEXEL`].
const MAX_BLUR: f32 = 4.0;

/// How fine the picture must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Detail {
    /// The most pixels of screen-space error that the ground may have.
    pub tolerance: f32,
    /// The most pixels that one texel may cover.
    pub texel_limit: f32,
    /// The factor by which both limits have been raised above what was asked, so that the picture fits the budget.
    pub lod_bias: f32,
}

impl Detail {
    /// `tolerance` is the one that was asked for, before the bias.
    pub fn new(tolerance: f32, lod_bias: f32) -> Self {
        let blur = (tolerance / DEFAULT_TOLERANCE).sqrt().clamp(1.0, MAX_BLUR);
        Self { tolerance: tolerance * lod_bias, texel_limit: PIXELS_PER_TEXEL * blur * lod_bias, lod_bias }
    }

    /// How many times too coarse a level is from any distance, at this LOD bias. It is zero for most terrains.
    pub fn least_excess(&self, metadata: &Metadata, level: u32) -> f32 {
        metadata.accuracy.least_excess_at(level) / self.lod_bias
    }

    /// How many levels finer than `quad` the most demanding of a cell's textures should be at `distance`.
    pub fn texture_gap(&self, view: &View, grid: &Grid, cell: &CellTrees, quad: Quad, distance: f32) -> i32 {
        let mut level = self.texture_level(view, grid, cell.normal, distance).max(0);
        if let Some(color) = cell.color {
            level = level.max(self.texture_level(view, grid, color, distance));
        }
        level - quad.level as i32
    }

    /// The coarsest level of a texture tree that is sharp enough at `distance`, or else its finest level. A result
    /// below 0 means that even the root is finer than is needed.
    pub fn texture_level(&self, view: &View, grid: &Grid, tree: TreeShape, distance: f32) -> i32 {
        let root_texel_metres = grid.spacing as f32 * grid.cell_size as f32 / tree.tile_size as f32;
        let root_excess = view.screen_space_error(root_texel_metres, distance) / self.texel_limit;
        // Each level halves the width of a texel.
        let wanted = root_excess.log2().ceil() as i32;
        wanted.min(tree.levels as i32 - 1)
    }
}
