//! Moves the sites on by one frame: decides whether each is wanted, acquires its tiles, and advances its fade.

use super::tree::{SiteId, plan_of};
use super::{Composable, SurfaceCache};
use crate::map::quad::Node;
use crate::render::cache::fade::{Fade, FadeInput};
use crate::render::cache::lru::{Claim, LEAST_PRIORITY, REQUIRED, priority_of_excess};
use crate::render::cache::site::TileSite;
use crate::render::cache::textures::TextureCache;
use crate::render::passes::compose::{SurfaceKey, SurfaceTile};
use std::sync::Arc;

/// A fade is this many times as quick as a geomorph.
const FADE_SPEED: f32 = 2.0;

impl SurfaceCache {
    /// The finest site in use that covers all of `node`. It and its ancestors are advanced, unless they have been.
    pub(super) fn descend(&mut self, node: Node, textures: &mut TextureCache) -> Option<SiteId> {
        // The walks ask about a node just after its parent or a sibling, so the search starts from the last answer.
        let mut finest = self.last_found;
        while let Some(id) = finest
            && !self.sites[id].site.covers(node)
        {
            finest = self.sites[id].parent;
        }
        loop {
            let next = match finest {
                Some(id) => self.sites[id].site.child_toward(node, self.side),
                None => Some(TileSite::coarsest(node.cell, self.side)),
            };
            let Some(id) = next.and_then(|site| self.visit(finest, site, textures)) else { break };
            finest = Some(id);
        }
        self.last_found = finest;
        finest
    }

    /// Advances a site whose parent has been, unless that is done already. It gives `None` if the view has no use for it.
    fn visit(&mut self, parent: Option<SiteId>, site: TileSite, textures: &mut TextureCache) -> Option<SiteId> {
        let known = self.sites.find(parent, site);
        if known.is_some_and(|id| self.sites[id].advanced_in == self.traversals) {
            return known;
        }
        // A still picture must not depend on earlier frames.
        let has_history = self.traversal.as_ref()?.request.morph_step.is_some();
        let last = known.filter(|_| has_history);
        let was_visible = last.is_some_and(|id| self.sites[id].fade.is_visible());
        if !was_visible && parent.is_some_and(|parent| self.sites[parent].excess <= 1.0) {
            return None;
        }

        let traversal = self.traversal.as_ref()?;
        let plan = known.map_or_else(|| plan_of(&traversal.shading.grid, site.node), |id| self.sites[id].plan);
        let mut priority = Some(REQUIRED);
        if let Some(parent) = parent.map(|parent| &self.sites[parent]) {
            let parent_tile = parent.fade.tile()?;
            let is_wanted =
                parent.excess > 1.0 && self.rules(traversal).is_in_view(&traversal.request.view, plan, parent_tile);
            priority = is_wanted.then_some(priority_of_excess(parent.excess));
        }
        if priority.is_none() && !was_visible {
            return None;
        }

        let id = known.unwrap_or_else(|| self.sites.insert(parent, site, plan));
        let state = &mut self.sites[id];
        if last.is_none() {
            state.fade = Fade::Unused;
            state.stale_rounds = 0;
            state.newest_key = None;
        }
        state.was_sharp = last.is_some() && state.excess <= 1.0;
        state.has_visible_child = last.is_some() && state.child_visible_in + 1 == self.traversals;
        state.advanced_in = self.traversals;
        self.advance_fade(id, priority, last.is_some(), textures)?;
        self.note_outcome(id, priority.is_some());
        Some(id)
    }

    /// Acquires a site's tiles and moves its fade on. `priority` is `None` if the view does not want the site.
    fn advance_fade(
        &mut self,
        id: SiteId,
        priority: Option<f32>,
        was_in_use: bool,
        textures: &mut TextureCache,
    ) -> Option<()> {
        let morph_step = self.traversal.as_ref()?.request.morph_step;
        let state = &self.sites[id];
        let key = self.current_key(state.site)?;
        let last_key = state.newest_key;
        let is_wanted = priority.is_some();
        let renewal = renewal_priority(state.stale_rounds);
        let is_idle = matches!(&state.fade, Fade::Shown { tile } if Some(tile.key) == last_key);

        // Nearly all sites just go on showing the tile that they have.
        if is_wanted && is_idle && last_key == Some(key) && self.cache.acquire(key, Some(renewal)).is_some() {
            return Some(());
        }

        let priority = match priority {
            // A site cannot take a new tile during a fade, and by its end the shading may have changed again.
            Some(_) if state.fade.is_visible() => (is_idle || last_key == Some(key)).then_some(renewal),
            _ => priority,
        };
        let current = self.acquire_current(id, key, priority, textures);
        // While the sun is moving, a tile is out of date before it has been composed. It is still the best there is.
        let newest = current.clone().or_else(|| self.cache.acquire(last_key?, None).cloned());

        let state = &self.sites[id];
        let parent = state.parent.map(|parent| &self.sites[parent]);
        let input = FadeInput {
            step: morph_step.map(|step| step * FADE_SPEED),
            is_wanted,
            current: newest.as_ref(),
            is_parent_opaque: parent.is_none_or(|parent| parent.fade.is_opaque()),
            has_visible_child: state.has_visible_child,
            was_off_screen: !was_in_use && parent.is_none_or(|parent| !parent.was_sharp),
        };
        let fade = state.fade.next(&input);

        // The tiles of the last frame may be out of date. Acquiring them keeps them in the budget while they show.
        for tile in [state.fade.visible_tile(), state.fade.old_tile()].into_iter().flatten() {
            self.cache.acquire(tile.key, None);
        }

        self.is_fading |= !fade.is_settled(&FadeInput { current: current.as_ref(), ..input });
        let state = &mut self.sites[id];
        state.stale_rounds = if fade.is_stale(current.as_ref()) { state.stale_rounds + 1 } else { 0 };
        // A tile that was offered may have been discarded since, and the site then falls back on the one that it has.
        state.newest_key = match &newest {
            Some(tile) => Some(tile.key),
            None => last_key.filter(|&key| self.cache.knows(key)).or(fade.tile().map(|tile| tile.key)),
        };
        state.fade = fade;
        Some(())
    }

    /// Works out what a site's new fade means for its children and its parent.
    fn note_outcome(&mut self, id: SiteId, is_wanted: bool) {
        let state = &self.sites[id];
        let parent = state.parent;
        let is_visible = state.fade.is_visible();
        let excess = match (state.fade.tile(), &self.traversal) {
            (Some(tile), Some(traversal)) if is_wanted => {
                self.rules(traversal).excess(&traversal.request.view, state.plan, tile)
            }
            _ => 0.0,
        };
        let finest_visible =
            if is_visible { Some(id) } else { parent.and_then(|parent| self.sites[parent].finest_visible) };
        self.sites[id].excess = excess;
        self.sites[id].finest_visible = finest_visible;
        if is_visible && let Some(parent) = parent {
            self.sites[parent].child_visible_in = self.traversals;
        }
    }

    /// The tile with a site's current key, if it is resident. If it is missing and has a priority, this acquires its
    /// sources.
    fn acquire_current(
        &mut self,
        id: SiteId,
        key: SurfaceKey,
        priority: Option<f32>,
        textures: &mut TextureCache,
    ) -> Option<Arc<SurfaceTile>> {
        let tile = self.cache.acquire(key, priority).cloned();
        if let Some(claim) = priority.map(Claim::Wanted)
            && tile.is_none()
            && !self.cache.knows(key)
            && let Some(sources) = self.claim_sources(key.site, claim, textures)
        {
            self.composable.push(Composable { claim, key, sources, site_id: Some(id) });
        }
        tile
    }
}

/// The priority of a tile whose site already shows one. It stays below 1, so ground that is too coarse comes first,
/// and it rises with the wait, so tiles that are merely out of date take turns.
fn renewal_priority(stale_rounds: u32) -> f32 {
    1.0 - (1.0 - LEAST_PRIORITY) / (1.0 + stale_rounds as f32)
}
