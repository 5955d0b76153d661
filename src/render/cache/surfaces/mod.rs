//! The surface cache: which composed tiles a view wants, and which of them each piece of ground shows.
//!
//! This is procedural virtual texturing (Chen, "Adaptive Virtual Texture Rendering in Far Cry 4", 2015), with the
//! quadtree traversal in place of a page table. The choice of tiles rests on the heights and the view alone, so the
//! ground's colours do not depend on its mesh.
//!
//! A traversal runs from [`SurfaceCache::begin`] to [`SurfaceCache::end`]. The first time that a method asks about a
//! site, the site is advanced by one frame, after its ancestors. It is wanted if it is in view and its parent is too
//! coarse, and its [`Fade`] decides what it shows. If a wanted tile is missing, its colour, normal and height tiles are
//! acquired. Once those are resident, `end` offers the tile to the cache, and the next frame composes it.

mod prefetch;
mod sources;

use super::compose_budget::ComposeBudget;
use super::fade::{Fade, FadeInput};
use super::heights::{HeightSummary, HeightTile};
use super::lru::{Cache, Claim, LEAST_PRIORITY, REQUIRED, priority_of_excess};
use super::site::TileSite;
use super::textures::{TextureCache, TileUse, root_copies};
use crate::gpu::frames::Frame;
use crate::lod::view::{Detail, View};
use crate::map::quad::Node;
use crate::render::passes::compose::{Composer, Sources, SurfaceKey, SurfaceShading, SurfaceTile};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The most and the fewest texels along a tile. Between these, a tile is as large as the map's own tiles.
const LARGEST_SIDE: u32 = 256;
const SMALLEST_SIDE: u32 = 64;
/// A fade is this many times as quick as a geomorph.
const FADE_SPEED: f32 = 2.0;
/// Ground that is seen at a slant needs fewer texels, down to this share each way.
const LEAST_FACING: f32 = 1.0 / 16.0;
/// The most of the sampler's anisotropy that the choice of tiles makes use of.
const MOST_ANISOTROPY: u32 = 2;

/// However small a tile is, it has a pass of its own, and so takes this many texels of the allowance.
const LEAST_TILE_COST: u32 = SMALLEST_SIDE.pow(2);

/// The view that a traversal chooses tiles for.
#[derive(Clone, Copy)]
pub struct SurfaceRequest {
    pub view: View,
    pub detail: Detail,
    /// How far geomorphs advance in this frame, as a share of a whole one, or `None` for a still picture.
    pub morph_step: Option<f32>,
    /// How many texels may be composed for the next frame.
    pub allowance: u32,
}

/// How the tiles of one traversal are shaded, and what they are chosen for.
struct Traversal {
    shading: SurfaceShading,
    request: SurfaceRequest,
}

/// One site in one frame.
struct SiteState {
    fade: Fade<SurfaceTile>,
    /// How many times too coarse its tile is. It is zero if the site has no tile or is not wanted.
    excess: f32,
    /// Whether one of its children was visible in the frame before.
    has_visible_child: bool,
    /// The number of rounds for which its tile has been out of date.
    stale_rounds: u32,
    /// The key of the newest tile that has been composed for it, or offered.
    newest_key: Option<SurfaceKey>,
}

/// What a site's parent decides for it.
struct Demand {
    /// The priority of the site's tile, or `None` if the view does not want it.
    priority: Option<f32>,
    is_parent_opaque: bool,
}

/// A missing tile whose sources are all resident.
struct Composable {
    claim: Claim,
    key: SurfaceKey,
    sources: Sources,
}

/// The surface tiles that one piece of ground is drawn with.
pub struct SurfaceBlend {
    pub tile: Arc<SurfaceTile>,
    /// The opacity of `tile`, which is above 0.
    pub opacity: f32,
    /// The tile that shows through. There is none if `tile` is opaque, or if no coarser tile is visible.
    pub under: Option<Arc<SurfaceTile>>,
}

/// The composed tiles of one terrain, the height tiles that they are made from, and the fade of each.
pub struct SurfaceCache {
    pub cache: Cache<SurfaceTile>,
    pub heights: Cache<HeightTile>,
    terrain: Arc<dyn Terrain>,
    /// The texels along every tile but the copies of a root, without the gutter.
    side: u32,
    /// How many times sharper than a trilinear filter the sampler can show slanted ground.
    anisotropy: f32,
    /// This is part of every tile's key, so raising it puts all tiles out of date.
    generation: u32,
    /// The latest traversal, or `None` if the ground is drawn without surface tiles.
    traversal: Option<Traversal>,
    /// The sites in use in this frame and in the last. The maps swap roles, so that a frame allocates nothing.
    sites: FxHashMap<TileSite, SiteState>,
    last_sites: FxHashMap<TileSite, SiteState>,
    composable: Vec<Composable>,
    pub budget: ComposeBudget,
    /// Whether some tile is fading, or is yet to fade out or be replaced.
    pub is_fading: bool,
    /// Whether some ground in view has no tile at all yet.
    pub is_bare: bool,
}

impl SurfaceCache {
    pub fn new(terrain: &Arc<dyn Terrain>, bindings: &Arc<Bindings>, frame: &Frame) -> Result<Self> {
        Ok(Self {
            cache: Cache::without_loader(Composer::new(terrain, bindings, frame)?),
            heights: Cache::new(Arc::clone(terrain)),
            terrain: Arc::clone(terrain),
            side: tile_side(&**terrain),
            anisotropy: bindings.anisotropy.min(MOST_ANISOTROPY) as f32,
            generation: 0,
            traversal: None,
            sites: FxHashMap::default(),
            last_sites: FxHashMap::default(),
            composable: Vec::new(),
            budget: ComposeBudget::default(),
            is_fading: false,
            is_bare: false,
        })
    }

    /// Starts a traversal. With `None`, the ground is drawn without surface tiles, and none is wanted.
    pub fn begin(&mut self, traversal: Option<(SurfaceShading, SurfaceRequest)>) {
        let traversal = traversal.map(|(shading, request)| Traversal { shading, request });
        let is_same_shading = match (&self.traversal, &traversal) {
            (Some(last), Some(next)) => last.shading.is_like(&next.shading),
            _ => false,
        };
        if !is_same_shading {
            self.generation += 1;
        }
        std::mem::swap(&mut self.sites, &mut self.last_sites);
        self.sites.reserve(self.last_sites.capacity());
        self.traversal = traversal;
        self.is_fading = false;
        self.is_bare = false;
    }

    /// Has every tile composed again, because some were made from stand-ins for sources that could not be read.
    pub fn renew(&mut self) {
        self.generation += 1;
    }

    /// Whether the ground is drawn with surface tiles.
    pub fn is_on(&self) -> bool {
        self.traversal.is_some()
    }

    /// Ends a traversal. The next frame composes the missing tiles of highest priority, as far as the allowance goes.
    pub fn end(&mut self) {
        // This lets go of the tiles that have just been released, so that their images can be used again.
        self.last_sites.clear();
        let Some(Traversal { shading, request }) = &self.traversal else { return };
        self.composable.sort_by(|a, b| b.claim.rank().total_cmp(&a.claim.rank()).then(a.key.cmp(&b.key)));
        // Tiles that still wait for room in the budget have used this frame's allowance.
        let mut allowance = if self.cache.arrivals() == 0 { request.allowance } else { 0 };
        self.budget.texels.is_binding = false;
        for Composable { claim, key, sources } in self.composable.drain(..) {
            let texels = key.site.side.pow(2).max(LEAST_TILE_COST);
            let is_allowed = if claim.is_wanted() {
                let is_required_by_still = claim == Claim::Wanted(REQUIRED) && request.morph_step.is_none();
                // However small the allowance is, a frame composes one tile.
                allowance > texels / 2 || is_required_by_still || self.cache.arrivals() == 0
            } else {
                // A foreseen tile may never be seen, so it is composed only in a frame that has half its time to spare.
                allowance >= texels + request.allowance / 2
            };
            if !is_allowed {
                self.budget.texels.is_binding = true;
                continue;
            }
            allowance = allowance.saturating_sub(texels);
            self.cache.offer(key, claim, shading.composition(key, sources));
            if let Some(state) = self.sites.get_mut(&key.site) {
                state.newest_key = Some(key);
            }
        }
    }

    /// How many times too coarse the tile of `node` is. It is above 1 if the node's quarters should have tiles of
    /// their own, and also while theirs are still fading out.
    pub fn excess(&mut self, node: Node, textures: &mut TextureCache) -> f32 {
        let site = TileSite { node, side: self.side };
        let Some(state) = self.visit(site, textures) else { return 0.0 };
        if state.fade.tile().is_none() {
            return 0.0;
        }
        if state.has_visible_child { state.excess.max(1.0f32.next_up()) } else { state.excess }
    }

    /// The finest visible tile that covers all of `node`, with the tile that shows through it.
    pub fn acquire(&mut self, node: Node, textures: &mut TextureCache) -> Option<SurfaceBlend> {
        let site = TileSite { node, side: self.side };
        self.visit(site, textures);
        let blend = self.blend_at(site);
        self.is_bare |= blend.is_none();
        blend
    }

    /// Where a surface tile lies in its cell, for drawing with it.
    pub fn tile_use(&self, tile: &SurfaceTile) -> TileUse {
        TileUse::new(Arc::clone(&tile.tile), tile.key.site.node, self.terrain.grid().cell_size)
    }

    fn blend_at(&self, site: TileSite) -> Option<SurfaceBlend> {
        let upwards = std::iter::successors(Some(site), |&site| parent_site(site));
        let mut visible = upwards.filter_map(|site| self.sites.get(&site)).filter(|state| state.fade.is_visible());
        let finest = &visible.next()?.fade;
        let under = match finest {
            Fade::Shown { .. } => None,
            Fade::Replacing { old, .. } => Some(old),
            _ => visible.next().and_then(|ancestor| ancestor.fade.tile()),
        };
        Some(SurfaceBlend { tile: Arc::clone(finest.tile()?), opacity: finest.opacity(), under: under.cloned() })
    }

    /// The state of a site in this frame, or `None` if the view has no use for it.
    fn visit(&mut self, site: TileSite, textures: &mut TextureCache) -> Option<&SiteState> {
        if !self.sites.contains_key(&site) {
            let state = self.advance(site, textures)?;
            self.sites.insert(site, state);
        }
        self.sites.get(&site)
    }

    /// Acquires a site's tiles and moves its fade on by one frame. It gives `None` if the view has no use for the site.
    fn advance(&mut self, site: TileSite, textures: &mut TextureCache) -> Option<SiteState> {
        let morph_step = self.traversal.as_ref()?.request.morph_step;
        let Demand { priority, is_parent_opaque } = self.demand(site, textures)?;
        let is_wanted = priority.is_some();

        let last = self.last_state(site);
        let was_visible = last.is_some_and(|last| last.fade.is_visible());
        if !is_wanted && !was_visible {
            return None;
        }
        let stale_rounds = last.map_or(0, |last| last.stale_rounds);
        let last_key = last.and_then(|last| last.newest_key);
        let is_idle = last.is_some_and(|last| matches!(&last.fade, Fade::Shown { tile } if Some(tile.key) == last_key));
        let priority = match priority {
            Some(_) if is_idle => Some(renewal_priority(stale_rounds)),
            // A site cannot take a new tile during a fade, and by its end the shading may have changed again.
            Some(_) if was_visible && last_key != self.current_key(site) => None,
            Some(_) if was_visible => Some(renewal_priority(stale_rounds)),
            _ => priority,
        };
        let current = self.acquire_current(site, priority, textures);
        // While the sun is moving, a tile is out of date before it has been composed. It is still the best there is.
        let newest = current.clone().or_else(|| self.cache.acquire(last_key?, None).cloned());

        let input = FadeInput {
            step: morph_step.map(|step| step * FADE_SPEED),
            is_wanted,
            current: newest.as_ref(),
            is_parent_opaque,
            has_visible_child: self.had_visible_child(site),
            was_off_screen: self.was_off_screen(site),
        };
        let last_fade = self.last_state(site).map_or(&Fade::Unused, |last| &last.fade);
        let fade = last_fade.next(&input);

        // The tiles of the last frame may be out of date. Acquiring them keeps them in the budget while they show.
        let last_keys = [last_fade.visible_tile(), last_fade.old_tile()].map(|tile| tile.map(|tile| tile.key));
        for key in last_keys.into_iter().flatten() {
            if newest.as_ref().is_none_or(|newest| newest.key != key) {
                self.cache.acquire(key, None);
            }
        }

        let input = FadeInput { current: current.as_ref(), ..input };
        self.is_fading |= !fade.is_settled(&input);
        // A tile that was offered may have been discarded since, and the site then falls back on the one that it has.
        let newest_key = match &newest {
            Some(tile) => Some(tile.key),
            None => last_key.filter(|&key| self.cache.knows(key)).or(fade.tile().map(|tile| tile.key)),
        };
        Some(SiteState {
            excess: match fade.tile() {
                Some(tile) if is_wanted => self.excess_of(tile, &self.traversal.as_ref()?.request.view),
                _ => 0.0,
            },
            has_visible_child: input.has_visible_child,
            stale_rounds: if fade.is_stale(input.current) { stale_rounds + 1 } else { 0 },
            newest_key,
            fade,
        })
    }

    /// Visits a site's parent, and decides from it whether the site is wanted. It gives `None` if that has no tile.
    fn demand(&mut self, site: TileSite, textures: &mut TextureCache) -> Option<Demand> {
        let Some(parent) = parent_site(site) else {
            return Some(Demand { priority: Some(REQUIRED), is_parent_opaque: true });
        };
        let parent_state = self.visit(parent, textures)?;
        let parent_excess = parent_state.excess;
        let is_parent_opaque = parent_state.fade.is_opaque();
        let parent_tile = Arc::clone(parent_state.fade.tile()?);
        let view = &self.traversal.as_ref()?.request.view;
        let is_wanted = parent_excess > 1.0 && self.is_in_view(site.node, self.heights_below(&parent_tile), view);
        Some(Demand { priority: is_wanted.then_some(priority_of_excess(parent_excess)), is_parent_opaque })
    }

    /// What a tile can tell of the heights of its children.
    fn heights_below(&self, tile: &SurfaceTile) -> HeightSummary {
        if self.terrain.metadata().accuracy.has_bounds_at(tile.key.site.node.quad.level) {
            return tile.height_summary;
        }
        // The tile is of a placeholder, so the ground under it may be at any height.
        HeightSummary { low: 0.0, high: i16::MAX.into(), ..tile.height_summary }
    }

    /// The state of a site in the last frame. A still picture must not depend on earlier frames, so it finds none.
    fn last_state(&self, site: TileSite) -> Option<&SiteState> {
        let is_moving = self.traversal.as_ref()?.request.morph_step.is_some();
        if is_moving { self.last_sites.get(&site) } else { None }
    }

    fn had_visible_child(&self, site: TileSite) -> bool {
        let was_visible = |child| self.last_state(child).is_some_and(|last| last.fade.is_visible());
        child_sites(site, self.side).any(was_visible)
    }

    /// Whether a site was unused in the last frame because its ground was out of view. The only other cause is a
    /// parent that was sharp enough.
    fn was_off_screen(&self, site: TileSite) -> bool {
        if self.last_state(site).is_some() {
            return false;
        }
        let last_parent = parent_site(site).and_then(|parent| self.last_state(parent));
        last_parent.is_none_or(|parent| parent.excess > 1.0)
    }

    /// The up-to-date tile of a site, if it is resident. If it is missing and has a priority, this acquires its
    /// sources.
    fn acquire_current(
        &mut self,
        site: TileSite,
        priority: Option<f32>,
        textures: &mut TextureCache,
    ) -> Option<Arc<SurfaceTile>> {
        let key = self.current_key(site)?;
        let tile = self.cache.acquire(key, priority).cloned();
        if let Some(claim) = priority.map(Claim::Wanted)
            && tile.is_none()
            && !self.cache.knows(key)
            && let Some(sources) = self.claim_sources(site, claim, textures)
        {
            self.composable.push(Composable { claim, key, sources });
        }
        tile
    }

    /// The key of the tile that a site has under this traversal's shading.
    fn current_key(&self, site: TileSite) -> Option<SurfaceKey> {
        let shading = &self.traversal.as_ref()?.shading;
        Some(SurfaceKey { site, generation: self.generation, near_light: shading.near_light_for(&shading.grid, site) })
    }

    /// Whether `node` may be in view. The heights are its parent's, which skip samples, so they are given a margin.
    fn is_in_view(&self, node: Node, heights: HeightSummary, view: &View) -> bool {
        let Some(Traversal { shading, .. }) = &self.traversal else { return false };
        let margin = 1.0 + (heights.high - heights.low) / 8.0;
        let range = [heights.low - margin, heights.high + margin].map(f64::from);
        view.node_bounds(&shading.grid, node, range).is_some_and(|bounds| view.sees(&bounds))
    }

    /// The pixels that a tile's nearest texel covers, over the most that one may cover.
    fn excess_of(&self, tile: &SurfaceTile, view: &View) -> f32 {
        let Some(Traversal { shading, request }) = &self.traversal else { return 0.0 };
        if !tile.can_sharpen {
            return 0.0;
        }
        let detail = &request.detail;
        let grid = &shading.grid;
        let site = tile.key.site;
        let HeightSummary { low, high, typical_slope, .. } = tile.height_summary;
        let Some(bounds) = view.node_bounds(grid, site.node, [low, high].map(f64::from)) else { return 0.0 };

        // Ground faces the eye by as much as the eye looks down on it, and by its own slope.
        let distance = bounds.distance();
        let downward = bounds.low.y.abs().max(bounds.high.y.abs()) / distance.max(1e-6);
        let slope = typical_slope * (grid.height_unit / grid.spacing) as f32;
        let facing = (self.anisotropy * (downward + slope)).clamp(LEAST_FACING, 1.0);

        let excess = view.screen_space_error(site.texel(grid) as f32 * facing, distance) / detail.texel_limit;
        let metadata = self.terrain.metadata();
        // A tile that is passed over counts as twice too coarse, unless the budget is short.
        let is_skipped = site.side == self.side && metadata.accuracy.skips_texels_at(site.node.quad.level);
        let skipping_excess = if is_skipped { 2.0 / detail.lod_bias } else { 0.0 };
        excess.max(skipping_excess).max(detail.least_excess(metadata, site.node.quad.level))
    }
}

/// The texels along a surface tile. It is made from one tile of each layer, so it can be no sharper than those are.
fn tile_side(terrain: &dyn Terrain) -> u32 {
    let mut side = LARGEST_SIDE;
    for cell in terrain.metadata().cells.iter().flatten() {
        for tree in cell.color.into_iter().chain([cell.normal]) {
            if tree.levels > 1 {
                side = side.min(1 << tree.tile_size.ilog2());
            }
        }
    }
    side.max(SMALLEST_SIDE)
}

/// The next coarser site. Above a cell's root are copies of it, each a quarter as wide as the last.
fn parent_site(TileSite { node, side }: TileSite) -> Option<TileSite> {
    if node.quad.level > 0 {
        Some(TileSite { node: node.ancestor(node.quad.level - 1), side })
    } else if root_copies(side) > 0 {
        Some(TileSite { node, side: side / 4 })
    } else {
        None
    }
}

/// The site that has no parent, in a cell whose tiles are `side` texels wide.
fn coarsest_site(cell: u32, side: u32) -> TileSite {
    TileSite { node: Node::root(cell), side: side >> (2 * root_copies(side)) }
}

/// The next finer sites: a larger copy of a root, or else the node's four children.
fn child_sites(site: TileSite, full_side: u32) -> impl Iterator<Item = TileSite> {
    let mut children = site.node.children().map(|node| TileSite { node, ..site });
    let mut count = children.len();
    if site.side < full_side {
        children[0] = TileSite { side: site.side * 4, ..site };
        count = 1;
    }
    children.into_iter().take(count)
}

/// The priority of a tile whose site already shows one. It stays below 1, so ground that is too coarse comes first,
/// and it rises with the wait, so tiles that are merely out of date take turns.
fn renewal_priority(stale_rounds: u32) -> f32 {
    1.0 - (1.0 - LEAST_PRIORITY) / (1.0 + stale_rounds as f32)
}
