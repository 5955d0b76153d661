//! The surface cache: which composed tiles a view wants, and which each piece of ground shows.
//!
//! The choice rests on the heights and the view alone, so the ground's colours do not depend on its mesh.
//! It is procedural virtual texturing (Chen, "Adaptive Virtual Texture Rendering in Far Cry 4", 2015), with the
//! quadtree traversal in place of a page table.

use super::heights::{HeightKey, HeightSummary, HeightTile};
use super::lru::{Cache, REQUIRED};
use super::textures::{TextureCache, TileUse, copies};
use crate::gpu::frames::Frame;
use crate::lod::view::{Detail, View};
use crate::map::quad::Node;
use crate::map::texture_tree::Layer;
use crate::render::passes::compose::{Composer, Sources, SurfaceKey, SurfaceShading, SurfaceTile, TileSite};
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Texels along a tile, unless the map's own tiles are smaller.
const SIDE: u32 = 256;
const SMALLEST_SIDE: u32 = 64;
/// Heights from coarse meshes make polygons of coasts. So only the smallest copy of a root uses them, unless the map
/// has over this many grid squares, and a distant view would decode too many cells.
const VAST: u64 = 1 << 28;
/// A fade is this many times as quick as a geomorph.
const FADE_SPEED: f32 = 2.0;
/// Ground seen at a slant needs fewer texels, down to this share each way.
const LEAST_FACING: f32 = 1.0 / 16.0;

/// What a traversal is for.
#[derive(Clone, Copy)]
pub struct SurfaceRequest {
    pub view: View,
    pub detail: Detail,
    pub morph_step: Option<f32>,
    /// How many texels may be composed for the next frame.
    pub allowance: u32,
}

/// A node in one frame.
#[derive(Clone)]
struct Shown {
    /// Its own tile, which may be of an earlier look.
    tile: Option<Arc<SurfaceTile>>,
    /// The tile of an earlier look that `tile` fades in over. Without one, it fades in over its parent.
    replaced: Option<Arc<SurfaceTile>>,
    opacity: f32,
    /// How many times too coarse it is.
    excess: f32,
    has_shown_child: bool,
    /// Rounds for which its tile has been out of date.
    staleness: u32,
}

/// The tiles of one piece of ground.
pub struct Fade {
    pub tile: Arc<SurfaceTile>,
    /// What it is fading in over, and how far it has come.
    pub under: Option<(Option<Arc<SurfaceTile>>, f32)>,
}

pub struct SurfaceCache {
    pub cache: Cache<SurfaceTile>,
    pub heights: Cache<HeightTile>,
    terrain: Arc<dyn Terrain>,
    side: u32,
    /// How many times sharper than a trilinear filter the sampler can show slanted ground.
    anisotropy: f32,
    /// Rises whenever the look changes.
    generation: u32,
    look: Option<(SurfaceShading, SurfaceRequest)>,
    shown: FxHashMap<TileSite, Shown>,
    last_shown: FxHashMap<TileSite, Shown>,
    /// Missing tiles whose sources are resident, each with its priority.
    ready: Vec<(f32, SurfaceKey, Sources)>,
    pub is_fading: bool,
    /// Whether some ground in view has no tile at all yet.
    pub is_bare: bool,
}

impl SurfaceCache {
    pub fn new(terrain: &Arc<dyn Terrain>, bindings: &Arc<Bindings>, frame: &Frame) -> Result<Self> {
        // A surface tile is made from one tile of each layer, so it can be no sharper than a level of theirs.
        let trees =
            terrain.metadata().cells.iter().flatten().flat_map(|cell| cell.color.into_iter().chain([cell.normal]));
        let side = trees.filter(|tree| tree.levels > 1).map(|tree| 1 << tree.tile_size.ilog2()).fold(SIDE, u32::min);
        Ok(Self {
            cache: Cache::without_loader(Composer::new(terrain, bindings, frame)?),
            heights: Cache::new(Arc::clone(terrain)),
            terrain: Arc::clone(terrain),
            side: side.max(SMALLEST_SIDE),
            anisotropy: bindings.anisotropy.min(2) as f32,
            generation: 0,
            look: None,
            shown: FxHashMap::default(),
            last_shown: FxHashMap::default(),
            ready: Vec::new(),
            is_fading: false,
            is_bare: false,
        })
    }

    /// Starts a traversal. With no look, it wants no tiles.
    pub fn begin(&mut self, look: Option<(SurfaceShading, SurfaceRequest)>) {
        let is_same = self.look.as_ref().zip(look.as_ref()).is_some_and(|(old, new)| old.0.is_like(&new.0));
        self.generation += u32::from(!is_same);
        std::mem::swap(&mut self.shown, &mut self.last_shown);
        self.shown.clear();
        self.shown.reserve(self.last_shown.capacity());
        (self.look, self.is_fading, self.is_bare) = (look, false, false);
    }

    /// Has every tile composed again, since some were made from stand-ins.
    pub fn renew(&mut self) {
        self.generation += 1;
    }

    pub fn is_on(&self) -> bool {
        self.look.is_some()
    }

    /// Has the next frame compose the missing tiles of highest priority, as far as its allowance goes.
    pub fn end(&mut self) {
        let Some((look, request)) = &self.look else { return };
        self.ready.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        // What still waits for room in the budget has used this frame's allowance.
        let mut allowance = if self.cache.arrivals() == 0 { request.allowance } else { 0 };
        for (priority, key, sources) in self.ready.drain(..) {
            let texels = key.site.side.pow(2);
            if allowance > texels / 2
                || priority == REQUIRED && request.morph_step.is_none()
                || self.cache.arrivals() == 0
            {
                allowance = allowance.saturating_sub(texels);
                self.cache.offer(key, priority, look.composition(key, sources));
            }
        }
    }

    /// Above 1 if the quarters of `node` show tiles of their own, or should.
    pub fn excess(&mut self, node: Node, textures: &mut TextureCache) -> f32 {
        let site = TileSite { node, side: self.side };
        self.visit(site, textures)
            .filter(|shown| shown.tile.is_some())
            .map_or(0.0, |shown| if shown.has_shown_child { shown.excess.max(1.0f32.next_up()) } else { shown.excess })
    }

    /// The finest tile that shows over all of `node`.
    pub fn acquire(&mut self, node: Node, textures: &mut TextureCache) -> Option<Fade> {
        let site = TileSite { node, side: self.side };
        self.visit(site, textures);
        let sites = std::iter::successors(Some(site), |site| self.parent(*site));
        let mut showing =
            sites.filter_map(|site| self.shown.get(&site).filter(|shown| shown.tile.is_some() && shown.opacity > 0.0));
        let Some(Shown { tile: Some(tile), replaced, opacity, .. }) = showing.next() else {
            self.is_bare = true;
            return None;
        };
        let under = (*opacity < 1.0).then(|| (replaced.clone().or_else(|| showing.next()?.tile.clone()), *opacity));
        Some(Fade { tile: Arc::clone(tile), under })
    }

    /// Above a cell's root are copies of it, each a quarter as wide.
    fn parent(&self, TileSite { node, side }: TileSite) -> Option<TileSite> {
        match node.quad.level.checked_sub(1) {
            Some(level) => Some(TileSite { node: node.ancestor(level), side }),
            None => (copies(side) > 0).then_some(TileSite { node, side: side / 4 }),
        }
    }

    /// What a site shows in this frame, or `None` if the view has no use for it.
    fn visit(&mut self, site: TileSite, textures: &mut TextureCache) -> Option<&Shown> {
        if !self.shown.contains_key(&site) {
            let shown = self.advance(site, textures)?;
            self.shown.insert(site, shown);
        }
        self.shown.get(&site)
    }

    fn advance(&mut self, site: TileSite, textures: &mut TextureCache) -> Option<Shown> {
        let step = self.look.as_ref()?.1.morph_step.map(|step| step * FADE_SPEED);
        let (last, parent) = (self.last_shown.get(&site).filter(|_| step.is_some()).cloned(), self.parent(site));
        let (mut priority, mut is_covered) = (Some(REQUIRED), true);
        if let Some(parent) = parent {
            let shown = self.visit(parent, textures)?;
            let (excess, height_summary) = (shown.excess, shown.tile.as_ref()?.height_summary);
            // A tile fades in only over one that has finished doing so.
            is_covered = shown.opacity == 1.0 || shown.replaced.is_some();
            // Where the parent's heights are no bounds, the ground under it may be at any height.
            let has_bounds = self.terrain.metadata().accuracy.has_bounds_at(parent.node.quad.level);
            let height_summary = if has_bounds {
                height_summary
            } else {
                HeightSummary { low: 0.0, high: i16::MAX.into(), ..height_summary }
            };
            priority = (excess > 1.0 && self.is_seen(site.node, height_summary)).then_some(excess.min(f32::MAX));
        }
        let was_showing = last.as_ref().is_some_and(|last| last.opacity > 0.0);
        if priority.is_none() && !was_showing {
            return None;
        }

        let staleness = last.as_ref().map_or(0, |last| last.staleness);
        let kept = last.as_ref().and_then(|last| last.tile.clone()).filter(|_| was_showing);
        // Tiles that are merely out of date take turns, after those that are too coarse.
        let renewal = kept.as_ref().map(|_| 1.0 - 1.0 / (1.0 + staleness as f32));
        let current = self.acquire_current(site, priority.map(|priority| renewal.unwrap_or(priority)), textures);
        let is_stale = |tile: &Arc<SurfaceTile>| current.as_ref().is_none_or(|current| !Arc::ptr_eq(current, tile));
        let (mut tile, mut replaced) = (current.clone(), last.as_ref().and_then(|last| last.replaced.clone()));
        let mut opacity = match &last {
            Some(last) => last.opacity,
            // What was not on screen cannot pop.
            None => f32::from(
                step.is_none()
                    || parent.and_then(|parent| self.last_shown.get(&parent)).is_none_or(|last| last.excess > 1.0),
            ),
        };
        match kept.filter(is_stale) {
            Some(old) if current.is_some() && opacity == 1.0 => (replaced, opacity) = (Some(old), 0.0),
            Some(old) => tile = Some(old),
            None => {}
        }
        // Acquiring it again keeps it in the budget while it shows.
        tile.iter().chain(&replaced).for_each(|tile| _ = self.cache.acquire(tile.key, None));

        let has_shown_child = step.is_some()
            && self.children(site).any(|child| self.last_shown.get(&child).is_some_and(|last| last.opacity > 0.0));
        let goal = f32::from(tile.is_some() && (priority.is_some() || has_shown_child || replaced.is_some()));
        let step = step.map_or(1.0, |step| if is_covered || was_showing { step } else { 0.0 });
        opacity = if tile.is_some() { goal.clamp(opacity - step, opacity + step) } else { 0.0 };
        let is_current = tile.as_ref().is_none_or(|tile| !is_stale(tile));
        self.is_fading |= opacity != goal || priority.is_none() || !is_current;
        Some(Shown {
            excess: tile.as_ref().filter(|_| priority.is_some()).map_or(0.0, |tile| self.excess_of(tile)),
            replaced: replaced.filter(|_| opacity < 1.0),
            staleness: if is_current { 0 } else { staleness + 1 },
            tile,
            opacity,
            has_shown_child,
        })
    }

    fn children(&self, TileSite { node, side }: TileSite) -> impl Iterator<Item = TileSite> + use<> {
        let is_copy = side < self.side;
        let children = if is_copy {
            [TileSite { node, side: side * 4 }; 4]
        } else {
            node.children().map(|node| TileSite { node, side })
        };
        children.into_iter()
    }

    /// The tile of the present look, if it is resident. If it is missing, its sources are asked for.
    fn acquire_current(
        &mut self,
        site: TileSite,
        priority: Option<f32>,
        textures: &mut TextureCache,
    ) -> Option<Arc<SurfaceTile>> {
        let look = &self.look.as_ref()?.0;
        let grid = &look.grid;
        let key = SurfaceKey { site, generation: self.generation, near_light: look.near_light_for(grid, site) };
        let tile = self.cache.acquire(key, priority).cloned();
        if let Some(priority) = priority.filter(|_| !self.cache.knows(key)) {
            let (node, density) = (site.node, site.side as f32 * (1 << site.node.quad.level) as f32);
            let [color, normal] = Layer::BOTH.map(|layer| textures.acquire_source(node, layer, density, priority));
            let finest = (grid.cell_size / self.side).max(1).ilog2();
            let is_vast = grid.extent.as_u64vec2().element_product() > VAST;
            let height_key = HeightKey {
                node: node.ancestor(finest),
                steps: site.side.min(grid.cell_size),
                is_rough: site.side < self.side && site.side < grid.cell_size && (copies(site.side) == 0 || is_vast),
            };
            let heights = self.heights.acquire(height_key, Some(priority)).cloned();
            if let (Some(color), Some(normal), true) =
                (color, normal, heights.is_some() || self.heights.has_failed(height_key))
            {
                self.ready.push((priority, key, Sources { color, normal, heights }));
            }
        }
        tile
    }

    fn is_seen(&self, node: Node, HeightSummary { low, high, .. }: HeightSummary) -> bool {
        let Some((SurfaceShading { grid, .. }, SurfaceRequest { view, .. })) = &self.look else { return false };
        let margin = 1.0 + (high - low) / 8.0;
        view.node_bounds(grid, node, [low - margin, high + margin].map(f64::from))
            .is_some_and(|bounds| view.sees(&bounds))
    }

    /// The pixels that the nearest texel covers, over the most that one may.
    fn excess_of(&self, tile: &SurfaceTile) -> f32 {
        let Some((SurfaceShading { grid, .. }, SurfaceRequest { view, detail, .. })) = &self.look else {
            return 0.0;
        };
        let (site, HeightSummary { low, high, typical_slope, .. }) = (tile.key.site, tile.height_summary);
        let Some(bounds) = view.node_bounds(grid, site.node, [low, high].map(f64::from)).filter(|_| tile.can_sharpen)
        else {
            return 0.0;
        };
        let distance = bounds.distance();
        let downward = bounds.low.y.abs().max(bounds.high.y.abs()) / distance.max(1e-6);
        let facing = (self.anisotropy * (downward + typical_slope * (grid.height_unit / grid.spacing) as f32))
            .clamp(LEAST_FACING, 1.0);
        let excess = view.screen_space_error(site.texel(grid) as f32 * facing, distance) / detail.texel_limit;
        excess.max(detail.least_excess(self.terrain.metadata(), site.node.quad.level))
    }

    pub fn tile_use(&self, tile: &SurfaceTile) -> TileUse {
        TileUse::new(Arc::clone(&tile.tile), tile.key.site.node, self.terrain.grid().cell_size)
    }
}
