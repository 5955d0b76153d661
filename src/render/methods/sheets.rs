//! `hf.png` in pieces that fit a budget, for the methods that draw from it.
//!
//! A sheet is a square of one cell. A coarse copy of every sheet is always held, with its tree of errors;
//! those in view are also held at the stride that the view needs.

use crate::gpu::frames::Frame;
use crate::lod::error_tree::{ErrorTree, PATCH_QUADS, PatchError};
use crate::lod::select::{Culling, Request};
use crate::lod::view::Aabb;
use crate::map::grid::{Grid, Lattice};
use crate::map::holes::Coverage;
use crate::map::quad::{Node, Quad};
use crate::mesh::heightfield::Heightfield;
use crate::render::cache::lru::{Cache, Load, REQUIRED, Resource};
use crate::render::cache::tile_caches::TileCaches;
use crate::render::passes::ground::Piece;
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::{IVec2, UVec2};
use std::sync::Arc;

const LARGEST_SIDE: u32 = 1024;
const COARSEST_STRIDE: u32 = 32;

/// What a method keeps of a sheet's heights.
pub trait Contents: Sized + 'static {
    type Loaded: Send;

    fn load(heights: Heightfield, stride: i32) -> Self::Loaded;
    fn bytes(loaded: &Self::Loaded) -> u64;
    fn upload(loaded: Self::Loaded, frame: &mut Frame) -> Result<Self>;
}

pub struct Sheet<C> {
    pub contents: C,
    /// Its stride is two to this power.
    pub coarseness: u32,
    /// Only the coarsest copy has them.
    errors: Option<ErrorTree>,
}

#[derive(Clone, Copy)]
pub struct SheetSizes {
    /// Grid squares.
    pub side: u32,
    /// A sheet's level in its cell's quadtree.
    pub level: u32,
    pub coarsest: u32,
}

impl SheetSizes {
    fn of(grid: &Grid) -> Self {
        let side = grid.cell_size.min(LARGEST_SIDE);
        Self {
            side,
            level: (grid.cell_size / side).ilog2(),
            coarsest: (side / PATCH_QUADS).clamp(1, COARSEST_STRIDE).ilog2(),
        }
    }
}

impl<C: Contents> Resource for Sheet<C> {
    type Key = (Node, u32);
    type Source = Arc<dyn Terrain>;
    type Loaded = Sheet<C::Loaded>;
    type Uploader = Frame;

    fn bytes(loaded: &Self::Loaded) -> u64 {
        C::bytes(&loaded.contents) + loaded.errors.as_ref().map_or(0, ErrorTree::bytes)
    }

    fn upload(
        _: &Self::Source,
        Sheet { contents, coarseness, errors }: Self::Loaded,
        frame: &mut Frame,
    ) -> Result<Self> {
        Ok(Self { contents: C::upload(contents, frame)?, coarseness, errors })
    }
}

impl<C: Contents> Load for Sheet<C> {
    fn load(terrain: &Self::Source, (node, coarseness): (Node, u32)) -> Result<Self::Loaded> {
        let _span = tracing::info_span!("load heights").entered();
        let (origin, sizes) = (terrain.grid().node_corner(node).as_ivec2(), SheetSizes::of(terrain.grid()));
        let samples = terrain.heights(Lattice { origin, step: 1, count: UVec2::splat(sizes.side + 1) })?;
        let heights = Heightfield { samples: &samples, size: sizes.side as i32 };
        let errors = (coarseness == sizes.coarsest).then(|| ErrorTree::new(heights));
        Ok(Sheet { contents: C::load(heights, 1 << coarseness), coarseness, errors })
    }
}

/// A sheet in this frame.
struct Held<C> {
    coarsest: Arc<Sheet<C>>,
    /// The finest copy that is resident and of use.
    best: Arc<Sheet<C>>,
}

/// Sheets are named by their column and row on the map.
pub struct Sheets<C: Contents> {
    pub cache: Cache<Sheet<C>>,
    pub sizes: SheetSizes,
    grid: Grid,
    /// Sheets east and south.
    counts: UVec2,
    held: Vec<Option<Held<C>>>,
    /// The squares to draw, from front to back, each with its sheet.
    pub pieces: Vec<(IVec2, Piece)>,
    cells: Vec<u32>,
    /// Whether some sheet is held coarser than it was asked for.
    pub is_coarse: bool,
}

impl<C: Contents> Sheets<C> {
    pub fn new(terrain: &Arc<dyn Terrain>) -> Self {
        let (grid, sizes) = (*terrain.grid(), SheetSizes::of(terrain.grid()));
        let counts = grid.extent.map(|side| side.div_ceil(sizes.side));
        let held = (0..counts.element_product()).map(|_| None).collect();
        Self {
            cache: Cache::new(Arc::clone(terrain)),
            sizes,
            grid,
            counts,
            held,
            pieces: Vec::new(),
            cells: Vec::new(),
            is_coarse: false,
        }
    }

    pub fn all(&self) -> impl Iterator<Item = IVec2> + use<C> {
        let counts = self.counts.as_ivec2();
        (0..counts.element_product()).map(move |n| IVec2::new(n % counts.x, n / counts.x))
    }

    /// Its place in [`all`](Self::all).
    pub fn index(&self, sheet: IVec2) -> Option<usize> {
        let sheet = UVec2::try_from(sheet).ok().filter(|sheet| sheet.cmplt(self.counts).all())?;
        Some((sheet.y * self.counts.x + sheet.x) as usize)
    }

    pub fn best(&self, sheet: IVec2) -> Option<&Sheet<C>> {
        Some(&self.held[self.index(sheet)?].as_ref()?.best)
    }

    pub fn errors(&self, sheet: IVec2) -> Option<&ErrorTree> {
        self.held[self.index(sheet)?].as_ref()?.coarsest.errors.as_ref()
    }

    /// Each sheet's best copy, as its coarseness.
    pub fn coarsenesses(&self) -> impl Iterator<Item = Option<u32>> {
        self.held.iter().map(|held| held.as_ref().map(|held| held.best.coarseness))
    }

    /// The node in a column and row of the whole map, `level` levels below the sheets.
    pub fn node(&self, level: u32, place: IVec2) -> Node {
        let level = self.sizes.level + level;
        let (cell, within) = ((place >> level).as_uvec2(), (place & ((1 << level) - 1)).as_uvec2());
        Node { cell: cell.y * self.grid.cells.x + cell.x, quad: Quad { level, row: within.y, col: within.x } }
    }

    /// The opposite of [`node`](Self::node), for one that is no larger than a sheet or smaller than a grid square.
    pub fn place(&self, node: Node) -> (u32, IVec2) {
        (
            node.quad.level - self.sizes.level,
            (self.grid.node_corner(node) / node.quad.side(self.grid.cell_size)).as_ivec2(),
        )
    }

    /// Acquires the coarsest copy of every sheet. False if some has not come.
    pub fn acquire_coarsest(&mut self) -> bool {
        let mut is_complete = true;
        self.is_coarse = false;
        for (index, sheet) in self.all().enumerate() {
            let key = (self.node(0, sheet), self.sizes.coarsest);
            let found = self.cache.acquire(key, Some(REQUIRED));
            self.held[index] = found.map(|found| Held { coarsest: Arc::clone(found), best: Arc::clone(found) });
            is_complete &= self.held[index].is_some() || self.cache.has_failed(key);
        }
        is_complete
    }

    /// Acquires a finer copy. Until it comes, the finest that is there will do.
    pub fn acquire(&mut self, sheet: IVec2, coarseness: u32) {
        let (node, coarsest) = (self.node(0, sheet), self.sizes.coarsest);
        let priority = 2f32.powi(coarsest.saturating_sub(coarseness) as i32);
        let best = self.cache.acquire((node, coarseness.min(coarsest)), Some(priority)).cloned();
        let best = best.or_else(|| (0..coarsest).find_map(|other| self.cache.acquire((node, other), None).cloned()));
        self.is_coarse |= best.as_ref().map_or(coarsest, |best| best.coarseness) > coarseness;
        if let Some((held, best)) = self.index(sheet).and_then(|index| self.held[index].as_mut()).zip(best) {
            held.best = best;
        }
    }

    /// Divides the ground in view into pieces, and acquires their tiles.
    pub fn list_pieces(&mut self, request: Request, tiles: &mut TileCaches) {
        self.pieces.clear();
        self.grid = request.metadata.grid;
        let mut cells = std::mem::take(&mut self.cells);
        request.view.order_cells(&self.grid, &mut cells);
        cells.iter().for_each(|&cell| self.list(request, tiles, Node::root(cell)));
        self.cells = cells;
    }

    /// Divides a square until it lies in one sheet and one tile is sharp enough for it.
    fn list(&mut self, request: Request, tiles: &mut TileCaches, node: Node) {
        if tiles.boundaries.coverage(node) == Coverage::Void {
            return;
        }
        if node.quad.level >= self.sizes.level {
            let (level, place) = self.place(node.ancestor(self.grid.cell_size.ilog2()));
            let Some(errors) = self.errors(place >> level) else { return };
            let ground = errors.at(level, (place & ((1 << level) - 1)).as_uvec2());
            let Some(bounds) = visible_bounds(request, node, ground, 0) else { return };
            let distance = bounds.distance();
            if tiles.excess(request, node, distance) <= 1.0 {
                let heights = [ground.low, ground.high].map(|height| f32::from(height).max(request.water).into());
                let farthest = bounds.low.abs().max(bounds.high.abs()).length();
                let error = request.view.projection.geometric_error(request.detail.tolerance, farthest)
                    + self.grid.height_unit as f32;
                let piece_textures = tiles.acquire(request, node, distance);
                let piece = Piece {
                    node,
                    drawn: node,
                    origin: IVec2::ZERO,
                    heights,
                    error,
                    piece_textures,
                    distance,
                    level: node.quad.level,
                };
                return self.pieces.push((place >> level, piece));
            }
        }
        let children = request.view.order_children(&self.grid, node);
        children.into_iter().for_each(|child| self.list(request, tiles, child));
    }
}

/// Triangles that reach into a square from outside may stray beyond its own heights by their error.
/// It counts as seen if the view comes within `margin` grid squares of it.
pub fn visible_bounds(request: Request, node: Node, ground: PatchError, margin: u32) -> Option<Aabb> {
    let (low, high, grid) = (f32::from(ground.low), f32::from(ground.high), &request.metadata.grid);
    let bounds = |slack: f32| {
        let heights = [low - slack, high + slack].map(|height| height.max(request.water).into());
        request.view.node_bounds(grid, node, heights)
    };
    let loose = bounds(high - low + 1.0)?;
    let margin = (f64::from(margin) * grid.spacing) as f32;
    let is_seen = request.culling == Culling::Off
        || request.view.sees(&Aabb { low: loose.low - margin, high: loose.high + margin });
    bounds(0.0).filter(|_| is_seen)
}

/// Follows a changed tolerance over the time of a morph, since these methods morph by error, not by time.
#[derive(Default)]
pub struct Eased(Option<f32>);

impl Eased {
    /// The tolerance to use now, and whether it is still changing.
    pub fn follow(&mut self, request: Request) -> (f32, bool) {
        let wanted = request.detail.tolerance;
        let now = self
            .0
            .zip(request.morph_step)
            .map_or(wanted, |(last, step)| wanted.clamp(last / (step / 2.0).exp2(), last * (step / 2.0).exp2()));
        self.0 = Some(now);
        (now, now != wanted)
    }
}
