//! Gets surface tiles ready for a view that is yet to come.
//!
//! Wherever that view or its ring would want a tile, its sources are loaded, so that the tile can be composed in the
//! frame after it is first wanted. For ground that is about to enter the picture the tile is composed too, and so is
//! sharp from the start. Ground that is in the picture already gains nothing by that, since its tiles fade in.

use super::tree::{SiteId, plan_of};
use super::{Composable, SurfaceCache};
use crate::lod::foresight::{Foresight, Turn};
use crate::render::cache::lru::{Claim, priority_of_excess};
use crate::render::cache::site::TileSite;
use crate::render::cache::textures::TextureCache;
use crate::render::passes::compose::SurfaceTile;
use std::sync::Arc;

/// A resident tile that the walk has reached.
struct Reached {
    tile: Arc<SurfaceTile>,
    /// Its place in the tree, if the frame's own view uses it.
    id: Option<SiteId>,
}

impl SurfaceCache {
    /// Asks for what the view ahead would want. It comes after the methods' traversal, and before `end`.
    pub fn prefetch(&mut self, foresight: &Foresight, textures: &mut TextureCache) {
        if !self.is_on() {
            return;
        }
        for cell in self.terrain.grid().used_cells() {
            let site = TileSite::coarsest(cell, self.side);
            let root = match self.in_use(None, site) {
                Some(id) => self.reached(id),
                None => self.foresee(site, f32::MAX, true, textures),
            };
            if let Some(root) = root {
                self.prefetch_below(&root, foresight, Turn::Undecided, textures);
            }
        }
    }

    fn prefetch_below(
        &mut self,
        parent: &Reached,
        foresight: &Foresight,
        turn: Turn,
        textures: &mut TextureCache,
    ) -> Option<()> {
        let traversal = self.traversal.as_ref()?;
        let parent_site = parent.tile.key.site;
        let plan =
            parent.id.map_or_else(|| plan_of(&traversal.shading.grid, parent_site.node), |id| self.sites[id].plan);
        let excess = self.rules(traversal).excess(&foresight.ahead, plan, &parent.tile);
        let turn = foresight.turn_below(parent_site.node, excess, turn)?;

        for site in parent_site.children(self.side) {
            let traversal = self.traversal.as_ref()?;
            let rules = self.rules(traversal);
            let child = if let Some(id) = parent.id.and_then(|parent| self.in_use(Some(parent), site)) {
                // The traversal has claimed all that this site needs.
                let is_ahead = rules.is_in_view(&foresight.ahead, self.sites[id].plan, &parent.tile);
                if is_ahead { self.reached(id) } else { None }
            } else {
                let plan = plan_of(rules.grid, site.node);
                let is_in = |view| rules.is_in_view(view, plan, &parent.tile);
                if !is_in(&foresight.ahead) {
                    continue;
                }
                let is_entering = is_in(&foresight.picture_ahead) && !is_in(&traversal.request.view);
                self.foresee(site, priority_of_excess(excess), is_entering, textures)
            };
            if let Some(child) = child {
                self.prefetch_below(&child, foresight, turn, textures);
            }
        }
        Some(())
    }

    /// The place of a site that this traversal has advanced.
    fn in_use(&self, parent: Option<SiteId>, site: TileSite) -> Option<SiteId> {
        self.sites.find(parent, site).filter(|&id| self.sites[id].advanced_in == self.traversals)
    }

    fn reached(&self, id: SiteId) -> Option<Reached> {
        Some(Reached { tile: Arc::clone(self.sites[id].fade.tile()?), id: Some(id) })
    }

    /// The tile of a site that is not in use, if it is resident. Otherwise this asks for its sources, and for the tile
    /// too if the site `is_entering` the picture.
    fn foresee(
        &mut self,
        site: TileSite,
        priority: f32,
        is_entering: bool,
        textures: &mut TextureCache,
    ) -> Option<Reached> {
        let claim = Claim::Foreseen(priority);
        let key = self.current_key(site)?;
        if self.cache.knows(key) {
            let tile = if is_entering { self.cache.claim(key, claim) } else { self.cache.peek(key) };
            return Some(Reached { tile: Arc::clone(tile?), id: None });
        }
        let sources = self.claim_sources(site, claim, textures)?;
        if is_entering && self.cache.can_foresee() {
            self.composable.push(Composable { claim, key, sources, site_id: None });
        }
        None
    }
}
