//! The tiles that the methods draw with: the map's own, or composed ones.

use super::boundaries::{BoundaryCache, BoundaryTile};
use super::surfaces::{Fade, SurfaceCache};
use super::textures::{TextureCache, TileUse};
use crate::lod::select::Request;
use crate::map::quad::Node;
use crate::map::texture_tree::Layer;
use crate::render::interface::flags;
use std::sync::Arc;

pub struct TileCaches {
    pub textures: TextureCache,
    pub surfaces: SurfaceCache,
    pub boundaries: BoundaryCache,
}

/// What a piece of ground is drawn with.
#[derive(Clone)]
pub struct PieceTextures {
    /// Colour and normals; or the surface tile that is fading out, and the one that shows.
    pub tiles: [TileUse; 2],
    /// The second surface tile's.
    pub opacity: f32,
    /// Those of `WATER`, `CLIFFS` and `FADING` that it needs.
    pub flags: u32,
    /// Whether it has both water and land.
    pub has_shore: bool,
    /// If it has holes.
    pub boundary: Option<Arc<BoundaryTile>>,
}

impl TileCaches {
    /// How many times too coarse one tile over all of `node` would be. Above 1, its quarters should be drawn apart.
    pub fn excess(&mut self, request: Request, node: Node, distance: f32) -> f32 {
        let least = if self.boundaries.is_split(node) { 2.0 } else { 0.0 };
        let sketch = request.detail.least_excess(request.metadata, node.quad.level);
        self.color_excess(request, node, distance).max(least).max(sketch)
    }

    fn color_excess(&mut self, request: Request, node: Node, distance: f32) -> f32 {
        let Request { metadata, view, detail, .. } = request;
        if self.surfaces.is_on() {
            return self.surfaces.excess(node, &mut self.textures);
        }
        let cell = metadata.cell(node.cell).filter(|_| node.quad.side(metadata.grid.cell_size) > 1);
        cell.map_or(0.0, |cell| 2f32.powi(detail.texture_gap(view, &metadata.grid, cell, node.quad, distance)))
    }

    pub fn acquire(&mut self, request: Request, node: Node, distance: f32) -> PieceTextures {
        let boundary = self.boundaries.mask(node);
        if !self.surfaces.is_on() {
            let tiles = self.textures.acquire(request.view, request.detail, node, distance);
            return PieceTextures {
                flags: flags::of([(flags::WATER, tiles[1].tile.has_water)]),
                tiles,
                opacity: 1.0,
                has_shore: false,
                boundary,
            };
        }
        let blank = self.textures.blank(Layer::Color);
        let Some(Fade { tile, under }) = self.surfaces.acquire(node, &mut self.textures) else {
            return PieceTextures { tiles: [blank.clone(), blank], opacity: 1.0, flags: 0, has_shore: false, boundary };
        };
        let opacity = under.as_ref().map_or(1.0, |under| under.1);
        let under = under.and_then(|under| under.0);
        let both = || under.iter().chain([&tile]);
        PieceTextures {
            tiles: [under.as_ref().map_or(blank, |under| self.surfaces.tile_use(under)), self.surfaces.tile_use(&tile)],
            opacity,
            flags: flags::of([
                (flags::WATER, both().any(|tile| tile.tile.has_water)),
                (flags::CLIFFS, both().any(|tile| tile.has_cliffs)),
                (flags::FADING, opacity < 1.0),
            ]),
            has_shore: both().any(|tile| tile.has_shore),
            boundary,
        }
    }

    /// Whether all the ground in view has a tile, however coarse.
    pub fn has_first_tiles(&self) -> bool {
        !self.textures.has_used_blank && !self.surfaces.is_bare
    }
}
