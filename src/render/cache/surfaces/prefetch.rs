//! Gets surface tiles ready for a view that is yet to come.
//!
//! Wherever that view would want a tile, its sources are loaded, so that the tile can be composed in the frame after it
//! is first wanted. For ground that is about to enter the picture the tile is composed too, and so is sharp from the
//! start. Ground that is in the picture already gains nothing by that, since its tiles fade in.

use super::{Composable, SurfaceCache, child_sites, coarsest_site};
use crate::lod::view::View;
use crate::render::cache::lru::{Claim, priority_of_excess};
use crate::render::cache::site::TileSite;
use crate::render::cache::textures::TextureCache;
use crate::render::passes::compose::SurfaceTile;
use std::sync::Arc;

impl SurfaceCache {
    /// Asks for what the view `ahead` would want. It comes after the methods' traversal, and before `end`.
    pub fn prefetch(&mut self, ahead: &View, textures: &mut TextureCache) {
        if !self.is_on() {
            return;
        }
        let terrain = Arc::clone(&self.terrain);
        for cell in terrain.grid().used_cells() {
            if let Some(tile) = self.foresee(coarsest_site(cell, self.side), f32::MAX, true, textures) {
                self.prefetch_below(&tile, ahead, textures);
            }
        }
    }

    fn prefetch_below(&mut self, parent: &SurfaceTile, ahead: &View, textures: &mut TextureCache) {
        let Some(present) = self.traversal.as_ref().map(|traversal| traversal.request.view) else { return };
        let excess = self.excess_of(parent, ahead);
        if excess <= 1.0 {
            return;
        }
        let heights = self.heights_below(parent);
        for site in child_sites(parent.key.site, self.side) {
            if !self.is_in_view(site.node, heights, ahead) {
                continue;
            }
            let tile = match self.sites.get(&site) {
                // The traversal has claimed all that this site needs.
                Some(state) => state.fade.tile().cloned(),
                None => {
                    let is_entering = !self.is_in_view(site.node, heights, &present);
                    self.foresee(site, priority_of_excess(excess), is_entering, textures)
                }
            };
            if let Some(tile) = tile {
                self.prefetch_below(&tile, ahead, textures);
            }
        }
    }

    /// The tile of a site, if it is resident. Otherwise this asks for its sources, and for the tile if it `is_entering`.
    fn foresee(
        &mut self,
        site: TileSite,
        priority: f32,
        is_entering: bool,
        textures: &mut TextureCache,
    ) -> Option<Arc<SurfaceTile>> {
        let claim = Claim::Foreseen(priority);
        let key = self.current_key(site)?;
        if self.cache.knows(key) {
            return if is_entering { self.cache.claim(key, claim).cloned() } else { self.cache.peek(key).cloned() };
        }
        let sources = self.claim_sources(site, claim, textures)?;
        let is_asked_for = self.sites.contains_key(&site);
        if is_entering && !is_asked_for && self.cache.can_foresee() {
            self.composable.push(Composable { claim, key, sources });
        }
        None
    }
}
