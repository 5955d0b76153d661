//! What a surface tile is composed from, and the pools that it and its heights come from.

use super::SurfaceCache;
use crate::gpu::pools::{PoolDemand, PoolId};
use crate::map::quad::{Node, node_count};
use crate::map::texture_tree::Layer;
use crate::render::cache::demand::PoolScale;
use crate::render::cache::heights::HeightKey;
use crate::render::cache::lru::Claim;
use crate::render::cache::site::TileSite;
use crate::render::cache::textures::{TextureCache, root_copies};
use crate::render::interface::flags;
use crate::render::passes::compose::{Sources, surface_kind};

/// Heights from coarse meshes make polygons of coasts, so only the smallest copy of a root uses them. On a map of more
/// grid squares than this every copy does, because a distant view would otherwise decode too many cells.
const VAST_MAP_SQUARES: u64 = 1 << 28;
/// A view holds all its surface tiles, and only the few sources that are about to be composed. So in a tight budget the
/// surface tiles get this many times the share of any one kind of source.
const SURFACE_WEIGHT: u32 = 8;

impl SurfaceCache {
    /// Claims all that a site's tile is composed from. It gives `None` while any of that is on its way.
    pub(super) fn claim_sources(
        &mut self,
        site: TileSite,
        claim: Claim,
        textures: &mut TextureCache,
    ) -> Option<Sources> {
        let height_key = self.height_key(site);
        let texels_along_cell = site.side as f32 * (1 << site.node.quad.level) as f32;
        let color = textures.acquire_source(site.node, Layer::Color, texels_along_cell, claim);
        let normal = textures.acquire_source(site.node, Layer::Normal, texels_along_cell, claim);
        let heights = self.heights.claim(height_key, claim).cloned();
        if heights.is_none() && !self.heights.has_failed(height_key) {
            return None;
        }
        Some(Sources { color: color?, normal: normal?, heights })
    }

    /// The level of the height tiles that have every sample.
    fn finest_height_level(&self) -> u32 {
        (self.terrain.grid().cell_size / self.side).max(1).ilog2()
    }

    /// The height tile that a site is composed from. Sites with several texels to a grid square share an ancestor's.
    fn height_key(&self, site: TileSite) -> HeightKey {
        let grid = self.terrain.grid();
        let is_root_copy = site.side < self.side;
        let skips_samples = site.side < grid.cell_size;
        let is_smallest_copy = root_copies(site.side) == 0;
        let is_vast_map = grid.extent.as_u64vec2().element_product() > VAST_MAP_SQUARES;
        HeightKey {
            site: TileSite { node: site.node.ancestor(self.finest_height_level()), ..site },
            is_rough: is_root_copy && skips_samples && (is_smallest_copy || is_vast_map),
            with_landforms: self.traversal.as_ref().is_some_and(|traversal| traversal.shading.has_flag(flags::RELIEF)),
        }
    }

    /// Lists the pools of surface tiles and height tiles, if the ground is drawn with them.
    pub fn demand_pools(&self, scale: PoolScale, demands: &mut Vec<PoolDemand>) {
        let Some(traversal) = &self.traversal else { return };
        let grid = self.terrain.grid();
        let cells = grid.used_cells().count() as u64;
        let root = TileSite { node: Node::root(0), side: self.side };
        for site in std::iter::successors(Some(root), |site| site.parent()) {
            // A cell has one of each copy, and a second while the shading changes. A few may have a third on its way.
            let mut surfaces = 2 * cells + 2;
            let mut heights = cells;
            if site == root {
                let heights_of_map = cells * node_count(self.finest_height_level() + 1) as u64;
                surfaces = scale.tiles(self.side);
                heights = heights_of_map.min(scale.for_sources().tiles(self.side));
            }
            let pool = PoolId::Images(surface_kind(site, traversal.shading.flags));
            PoolDemand { pool, most: surfaces, weight: SURFACE_WEIGHT }.add_to(demands);
            for kind in self.height_key(site).footprint(grid).images.into_iter().flatten() {
                PoolDemand { pool: PoolId::Images(kind), most: heights, weight: 1 }.add_to(demands);
            }
        }
    }
}
