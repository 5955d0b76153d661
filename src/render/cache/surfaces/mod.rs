//! The surface cache: which composed tiles a view wants, and which of them each piece of ground shows.
//!
//! This is procedural virtual texturing (Chen, "Adaptive Virtual Texture Rendering in Far Cry 4", 2015), with the
//! quadtree traversal in place of a page table. The choice of tiles rests on the heights and the view alone, so the
//! ground's colours do not depend on its mesh.
//!
//! A traversal runs from [`SurfaceCache::begin`] to [`SurfaceCache::end`]. The first time that a method asks about a
//! site, the site is [advanced](advance) by one frame, after its ancestors. It is wanted if it is in view and its parent is too
//! coarse, and its [`Fade`] decides what it shows. If a wanted tile is missing, its colour, normal and height tiles are
//! acquired. Once those are resident, `end` offers the tile to the cache, and the next frame composes it.

mod advance;
mod prefetch;
mod sharpness;
mod sources;
mod tree;

use super::compose_budget::ComposeBudget;
use super::fade::Fade;
use super::heights::HeightTile;
use super::lru::{Cache, Claim, REQUIRED};
use super::site::TileSite;
use super::textures::TextureCache;
use crate::gpu::frames::Frame;
use crate::lod::view::{Detail, View};
use crate::map::quad::Node;
use crate::render::passes::compose::{Composer, Sources, SurfaceKey, SurfaceShading, SurfaceTile};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use sharpness::TileRules;
use std::sync::Arc;
use tree::{SiteId, SiteTree};

/// The most and the fewest texels along a tile. Between these, a tile is as large as the map's own tiles.
const LARGEST_SIDE: u32 = 256;
const SMALLEST_SIDE: u32 = 64;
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

/// A missing tile whose sources are all resident.
struct Composable {
    claim: Claim,
    key: SurfaceKey,
    sources: Sources,
    /// Its site, unless the tile is only foreseen.
    site_id: Option<SiteId>,
}

/// The surface tiles that one piece of ground is drawn with.
pub struct SurfaceBlend<'a> {
    pub tile: &'a SurfaceTile,
    /// The opacity of `tile`, which is above 0.
    pub opacity: f32,
    /// The tile that shows through. There is none if `tile` is opaque, or if no coarser tile is visible.
    pub under: Option<&'a SurfaceTile>,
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
    /// The number of traversals that have begun.
    traversals: u64,
    sites: SiteTree,
    /// The site that this traversal last looked for, or the nearest to it that is in use.
    last_found: Option<SiteId>,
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
            traversals: 0,
            sites: SiteTree::new(terrain.grid()),
            last_found: None,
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
        self.traversals += 1;
        self.last_found = None;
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
        self.sites.prune(self.traversals);
        let Some(Traversal { shading, request }) = &self.traversal else { return };
        self.composable.sort_by(|a, b| b.claim.rank().total_cmp(&a.claim.rank()).then(a.key.cmp(&b.key)));
        // Tiles that still wait for room in the budget have used this frame's allowance.
        let mut allowance = if self.cache.arrivals() == 0 { request.allowance } else { 0 };
        self.budget.texels.is_binding = false;
        for Composable { claim, key, sources, site_id } in self.composable.drain(..) {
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
            if let Some(id) = site_id {
                self.sites[id].newest_key = Some(key);
            }
        }
    }

    /// How many times too coarse the tile of `node` is. It is above 1 if the node's quarters should have tiles of
    /// their own, and also while theirs are still fading out.
    pub fn excess(&mut self, node: Node, textures: &mut TextureCache) -> f32 {
        let Some(finest) = self.descend(node, textures) else { return 0.0 };
        let state = &self.sites[finest];
        if state.site != (TileSite { node, side: self.side }) || state.fade.tile().is_none() {
            return 0.0;
        }
        if state.has_visible_child { state.excess.max(1.0f32.next_up()) } else { state.excess }
    }

    /// The finest visible tile that covers all of `node`, with the tile that shows through it.
    pub fn acquire(&mut self, node: Node, textures: &mut TextureCache) -> Option<SurfaceBlend<'_>> {
        let visible = self.descend(node, textures).and_then(|finest| self.sites[finest].finest_visible);
        self.is_bare |= visible.is_none();
        let state = &self.sites[visible?];
        let under = match &state.fade {
            Fade::Shown { .. } => None,
            Fade::Replacing { old, .. } => Some(old),
            _ => {
                let ancestor = state.parent.and_then(|parent| self.sites[parent].finest_visible);
                ancestor.and_then(|ancestor| self.sites[ancestor].fade.tile())
            }
        };
        Some(SurfaceBlend { tile: state.fade.tile()?, opacity: state.fade.opacity(), under: under.map(Arc::as_ref) })
    }

    /// The key of the tile that a site has under this traversal's shading.
    fn current_key(&self, site: TileSite) -> Option<SurfaceKey> {
        let shading = &self.traversal.as_ref()?.shading;
        Some(SurfaceKey { site, generation: self.generation, near_light: shading.near_light_for(&shading.grid, site) })
    }

    fn rules<'a>(&'a self, traversal: &'a Traversal) -> TileRules<'a> {
        TileRules {
            metadata: self.terrain.metadata(),
            grid: &traversal.shading.grid,
            detail: traversal.request.detail,
            full_side: self.side,
            anisotropy: self.anisotropy,
        }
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
