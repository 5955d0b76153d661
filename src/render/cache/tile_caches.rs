//! The tiles that the methods draw with: the map's own tiles, lit or unlit, or composed surface tiles.
//!
//! A method asks two things of a node, and need not know which kind of tile is in use. [`TileCaches::excess`] says
//! whether one tile is sharp enough for the node, and [`TileCaches::acquire`] gives the tiles to draw it with.

use super::boundaries::{BoundaryCache, BoundaryTile};
use super::demand::PoolScale;
use super::surfaces::{SurfaceBlend, SurfaceCache};
use super::textures::lit::MapTiles;
use super::textures::{Content, TextureCache, TileUse};
use crate::gpu::pools::PoolDemand;
use crate::lod::select::Request;
use crate::map::quad::Node;
use crate::render::interface::flags;
use std::sync::Arc;

/// A piece is drawn with one mask, so a node whose quarters have masks of their own counts as a level too coarse.
const SPLIT_MASK_EXCESS: f32 = 2.0;

/// The caches that all the methods share.
pub struct TileCaches {
    pub textures: TextureCache,
    pub surfaces: SurfaceCache,
    pub boundaries: BoundaryCache,
}

/// The tiles that a piece of ground is drawn with.
#[derive(Clone)]
pub struct PieceTextures {
    /// These are the colour tile and the normal tile, or one lit tile twice, or the lower and the upper of two surface tiles.
    pub tiles: [TileUse; 2],
    /// The opacity of the upper surface tile.
    pub opacity: f32,
    /// The shader flags that the tiles need, out of `PRELIT`, `WATER`, `CLIFFS` and `FADING`.
    pub flags: u32,
    /// Whether the tiles have both water and land.
    pub has_shore: bool,
    /// The tile with the mask of the piece's holes, if it has any.
    pub boundary: Option<Arc<BoundaryTile>>,
}

impl TileCaches {
    /// How many times too coarse one tile over all of `node` would be, from `distance` metres away.
    /// Above 1, the node's quarters should be drawn apart.
    pub fn excess(&mut self, request: Request, node: Node, distance: f32) -> f32 {
        let mask_excess = if self.boundaries.is_split(node) { SPLIT_MASK_EXCESS } else { 0.0 };
        let placeholder_excess = request.detail.least_excess(request.metadata, node.quad.level);
        let texel_excess = if self.surfaces.is_on() {
            self.surfaces.excess(node, &mut self.textures)
        } else {
            map_tile_excess(request, node, distance)
        };
        texel_excess.max(mask_excess).max(placeholder_excess)
    }

    /// Acquires the tiles that `node` needs from `distance` metres away, and gives the best that are resident.
    pub fn acquire(&mut self, request: Request, node: Node, distance: f32) -> PieceTextures {
        if self.surfaces.is_on() {
            self.acquire_surface_tiles(node)
        } else {
            self.acquire_map_tiles(request, node, distance)
        }
    }

    /// Asks ahead for the map's own tiles of `node`, if the ground is drawn with those. It returns how many times too
    /// coarse they would be from `distance` metres away.
    pub fn foresee(&mut self, request: Request, node: Node, distance: f32) -> f32 {
        let placeholder_excess = request.detail.least_excess(request.metadata, node.quad.level);
        if self.surfaces.is_on() {
            return placeholder_excess;
        }
        let wants_finer_tiles = self.textures.foresee(request.view, request.detail, node, distance);
        placeholder_excess.max(if wants_finer_tiles { 2.0 } else { 0.0 })
    }

    /// Lists the pools that the tiles of the latest traversal come from.
    pub fn demand_pools(&self, scale: PoolScale, demands: &mut Vec<PoolDemand>) {
        self.textures.demand_pools(if self.surfaces.is_on() { scale.for_sources() } else { scale }, demands);
        self.surfaces.demand_pools(scale, demands);
        self.boundaries.demand_pools(scale, demands);
    }

    /// Whether all the ground in view has a tile, however coarse.
    pub fn has_first_tiles(&self) -> bool {
        !self.textures.has_used_blank && !self.surfaces.is_bare
    }

    fn acquire_map_tiles(&mut self, request: Request, node: Node, distance: f32) -> PieceTextures {
        let (tiles, flags) = match self.textures.acquire(request.view, request.detail, node, distance) {
            MapTiles::Lit(tile) => ([tile.clone(), tile], flags::PRELIT),
            MapTiles::Unlit { color, normal } => {
                let flags = flags::of([(flags::WATER, normal.tile.has_water)]);
                ([color, normal], flags)
            }
        };
        PieceTextures { tiles, flags, opacity: 1.0, has_shore: false, boundary: self.boundaries.mask(node) }
    }

    fn acquire_surface_tiles(&mut self, node: Node) -> PieceTextures {
        let boundary = self.boundaries.mask(node);
        let Some(SurfaceBlend { tile, opacity, under }) = self.surfaces.acquire(node, &mut self.textures) else {
            let blank = self.textures.blank(Content::Lit);
            return PieceTextures { tiles: [blank.clone(), blank], opacity: 1.0, flags: 0, has_shore: false, boundary };
        };
        let lower = match under {
            Some(under) => under.tile.clone(),
            None if opacity < 1.0 => self.textures.blank(Content::Lit),
            // Nothing shows through an opaque tile, so any will do.
            None => tile.tile.clone(),
        };
        let blended = || under.into_iter().chain([tile]);
        PieceTextures {
            tiles: [lower, tile.tile.clone()],
            opacity,
            flags: flags::of([
                (flags::WATER, blended().any(|surface| surface.has_water)),
                (flags::CLIFFS, blended().any(|surface| surface.has_cliffs)),
                (flags::FADING, opacity < 1.0),
            ]),
            has_shore: blended().any(|surface| surface.has_shore),
            boundary,
        }
    }
}

/// How many times too coarse the map's own tiles of `node` are. A node of one grid square is not split further.
fn map_tile_excess(request: Request, node: Node, distance: f32) -> f32 {
    let Request { metadata, view, detail, .. } = request;
    let Some(cell) = metadata.cell(node.cell) else { return 0.0 };
    if node.quad.side(metadata.grid.cell_size) <= 1 {
        return 0.0;
    }
    2f32.powi(detail.texture_gap(view, &metadata.grid, cell, node.quad, distance))
}
