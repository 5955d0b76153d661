//! The map's raw heights (`hf.png`), in [sheets](super::sheet) that fit a budget, for the methods that draw from them.
//!
//! In each frame a method does three things here:
//!
//! - [`Sheets::acquire_coarsest`] holds the coarsest copy of every sheet, so that the errors and bounds of the whole
//!   map are always known. It comes first.
//! - [`Sheets::acquire_finer`] holds each sheet in view at the stride that the method needs.
//! - [`Sheets::list_pieces`] divides the ground in view into pieces, each within one sheet and one set of tiles.

use super::sheet::{Sheet, SheetContents, SheetKey, SheetSizes};
use crate::lod::error_tree::{ErrorTree, PatchError};
use crate::lod::foresight::Foresight;
use crate::lod::patches::Square;
use crate::lod::select::{Culling, Request};
use crate::lod::view::{Aabb, View};
use crate::map::grid::Grid;
use crate::map::holes::Coverage;
use crate::map::quad::{Node, Quad};
use crate::render::cache::lru::{Cache, Claim, REQUIRED, priority_of_excess};
use crate::render::cache::tile_caches::TileCaches;
use crate::render::passes::ground::Piece;
use crate::terrain::Terrain;
use glam::{IVec2, UVec2, Vec3A};
use std::sync::Arc;

/// Both methods start to morph toward finer ground while its error is still under the tolerance, but above this share.
const EARLIEST_SPLIT: f32 = 0.5;
/// A split forces others within about this many times its own size, in the restricted quadtree and the bintree alike.
const REACH_OF_SPLITS: f32 = 3.0;
/// No patch has a triangle with more grid squares along an edge: a whole sheet's patch has quads of 128 a side.
const LONGEST_PATCH_EDGE: f32 = 182.0;

/// The copies of one sheet that this frame holds.
struct HeldSheet<C> {
    coarsest: Arc<Sheet<C>>,
    /// The finest copy that is resident and of use.
    best: Arc<Sheet<C>>,
}

/// A piece of ground to draw, with the sheet that it lies in.
pub struct SheetPiece {
    pub sheet: IVec2,
    pub piece: Piece,
}

/// All the sheets of one terrain. A sheet is named by its column and row on the map.
pub struct Sheets<C: SheetContents> {
    pub cache: Cache<Sheet<C>>,
    pub sizes: SheetSizes,
    grid: Grid,
    /// The number of columns and of rows of sheets.
    counts: UVec2,
    /// The sheets, row by row. A sheet is `None` until its coarsest copy is resident.
    held: Vec<Option<HeldSheet<C>>>,
    /// The pieces to draw, from front to back. The pieces of one sheet follow each other.
    pub pieces: Vec<SheetPiece>,
    /// The cells from front to back. The list is kept so that a frame need not allocate one.
    cells: Vec<u32>,
    /// Whether some sheet is held coarser than it was asked for.
    pub is_coarse: bool,
}

impl<C: SheetContents> Sheets<C> {
    pub fn new(terrain: &Arc<dyn Terrain>) -> Self {
        let grid = *terrain.grid();
        let sizes = SheetSizes::of(&grid);
        let counts = grid.extent.map(|squares| squares.div_ceil(sizes.side));
        Self {
            cache: Cache::new(Arc::clone(terrain)),
            sizes,
            grid,
            counts,
            held: (0..counts.element_product()).map(|_| None).collect(),
            pieces: Vec::new(),
            cells: Vec::new(),
            is_coarse: false,
        }
    }

    /// The number of sheets on the map.
    pub fn count(&self) -> usize {
        self.held.len()
    }

    /// Every sheet, row by row.
    pub fn all(&self) -> impl Iterator<Item = IVec2> + use<C> {
        let counts = self.counts.as_ivec2();
        (0..counts.element_product()).map(move |index| IVec2::new(index % counts.x, index / counts.x))
    }

    /// A sheet's position in [`all`](Self::all), or `None` if it is off the map.
    pub fn index(&self, sheet: IVec2) -> Option<usize> {
        let sheet = UVec2::try_from(sheet).ok()?;
        if sheet.cmplt(self.counts).all() { Some((sheet.y * self.counts.x + sheet.x) as usize) } else { None }
    }

    fn held(&self, sheet: IVec2) -> Option<&HeldSheet<C>> {
        self.held[self.index(sheet)?].as_ref()
    }

    /// The copy of a sheet to draw from in this frame.
    pub fn best(&self, sheet: IVec2) -> Option<&Sheet<C>> {
        Some(&self.held(sheet)?.best)
    }

    /// The coarseness of every sheet's [best](Self::best) copy, row by row.
    pub fn best_coarsenesses(&self) -> impl Iterator<Item = Option<u32>> {
        self.held.iter().map(|held| held.as_ref().map(|held| held.best.coarseness))
    }

    /// A sheet's tree of errors, if the sheet is on the map and has come.
    pub fn errors(&self, sheet: IVec2) -> Option<&ErrorTree> {
        self.held(sheet)?.coarsest.errors.as_ref()
    }

    /// The error and the range of heights of a square, if its sheet is on the map and has come.
    pub fn ground(&self, square: Square) -> Option<PatchError> {
        let errors = self.errors(sheet_of(square))?;
        Some(errors.at(square.level, place_in_sheet(square).as_uvec2()))
    }

    /// The node of a cell's quadtree that is the same ground as `square`.
    pub fn node_of(&self, square: Square) -> Node {
        let level = self.sizes.level + square.level;
        let cell = (square.place >> level).as_uvec2();
        let in_cell = (square.place & ((1 << level) - 1)).as_uvec2();
        Node { cell: cell.y * self.grid.cells.x + cell.x, quad: Quad { level, row: in_cell.y, col: in_cell.x } }
    }

    pub fn node_of_sheet(&self, sheet: IVec2) -> Node {
        self.node_of(Square { level: 0, place: sheet })
    }

    /// The square that is the same ground as `node`, which must be no larger than a sheet. A node that is smaller
    /// than a grid square gives the grid square that holds it.
    pub fn square_of(&self, node: Node) -> Square {
        let node = node.ancestor(self.grid.cell_size.ilog2());
        let place = self.grid.node_corner(node) / node.quad.side(self.grid.cell_size);
        Square { level: node.quad.level - self.sizes.level, place: place.as_ivec2() }
    }

    /// Starts a frame by acquiring the coarsest copy of every sheet. It returns whether each has come or has failed.
    pub fn acquire_coarsest(&mut self) -> bool {
        self.is_coarse = false;
        let mut is_complete = true;
        for (index, sheet) in self.all().enumerate() {
            let key = SheetKey { node: self.node_of_sheet(sheet), coarseness: self.sizes.coarsest };
            let copy = self.cache.acquire(key, Some(REQUIRED));
            self.held[index] = copy.map(|copy| HeldSheet { coarsest: Arc::clone(copy), best: Arc::clone(copy) });
            is_complete &= self.held[index].is_some() || self.cache.has_failed(key);
        }
        is_complete
    }

    /// Acquires a sheet at the `wanted` coarseness. Until that copy comes, the finest that is resident will do.
    pub fn acquire_finer(&mut self, sheet: IVec2, wanted: u32) {
        let Some(best) = self.acquire_best_copy(self.node_of_sheet(sheet), wanted) else {
            self.is_coarse |= self.sizes.coarsest > wanted;
            return;
        };
        self.is_coarse |= best.coarseness > wanted;
        if let Some(index) = self.index(sheet)
            && let Some(held) = &mut self.held[index]
        {
            held.best = best;
        }
    }

    /// Asks ahead for the next finer copy of each sheet whose best copy would be over the tolerance in a foreseen view.
    pub fn prefetch(&mut self, request: Request, foresight: &Foresight) {
        let grid = &request.metadata.grid;
        for sheet in self.all() {
            let Some(held) = self.held(sheet) else { continue };
            let Some(errors) = &held.coarsest.errors else { continue };
            let coarseness = held.best.coarseness;
            let ground = errors.stride_errors[coarseness as usize];
            let node = self.node_of_sheet(sheet);
            let bounds = request.view.node_bounds(grid, node, flooded_heights(ground, request.water));
            let Some(distance) = bounds.and_then(|bounds| foresight.distance_to(bounds)) else {
                continue;
            };

            let error = ground.flooded(request.water) * grid.height_unit as f32;
            let excess = request.view.screen_space_error(error, distance) / (EARLIEST_SPLIT * request.detail.tolerance);
            if excess > 1.0 && coarseness > 0 {
                let finer = SheetKey { node, coarseness: coarseness - 1 };
                self.cache.claim(finer, Claim::Foreseen(priority_of_excess(excess)));
            }
        }
    }

    fn acquire_best_copy(&mut self, node: Node, wanted: u32) -> Option<Arc<Sheet<C>>> {
        let coarsest = self.sizes.coarsest;
        // The priority is how many times finer the wanted copy is than the one that is always there.
        let priority = 2f32.powi(coarsest.saturating_sub(wanted) as i32);
        if let Some(copy) = self.cache.acquire(SheetKey { node, coarseness: wanted.min(coarsest) }, Some(priority)) {
            return Some(Arc::clone(copy));
        }
        for coarseness in 0..coarsest {
            if let Some(copy) = self.cache.acquire(SheetKey { node, coarseness }, None) {
                return Some(Arc::clone(copy));
            }
        }
        None
    }

    /// Divides the ground in view into [`pieces`](Self::pieces), and acquires their tiles.
    pub fn list_pieces(&mut self, request: Request, tiles: &mut TileCaches) {
        self.pieces.clear();
        // The height unit changes with the exaggeration.
        self.grid = request.metadata.grid;
        let mut cells = std::mem::take(&mut self.cells);
        request.view.order_cells(&self.grid, &mut cells);
        for &cell in &cells {
            self.list_pieces_in(request, tiles, Node::root(cell));
        }
        self.cells = cells;
    }

    /// Divides a node until each part lies in one sheet, and one tile is sharp enough for it.
    fn list_pieces_in(&mut self, request: Request, tiles: &mut TileCaches, node: Node) {
        if tiles.boundaries.coverage(node) == Coverage::Void {
            return;
        }
        let is_within_one_sheet = node.quad.level >= self.sizes.level;
        if is_within_one_sheet {
            let square = self.square_of(node);
            let Some(ground) = self.ground(square) else { return };
            let Some(bounds) = visible_bounds(request, node, ground, 0) else { return };
            if tiles.excess(request, node, bounds.distance()) <= 1.0 {
                let piece = acquire_piece(request, tiles, node, ground, &bounds);
                self.pieces.push(SheetPiece { sheet: sheet_of(square), piece });
                return;
            }
        }
        for child in request.view.order_children(&self.grid, node) {
            self.list_pieces_in(request, tiles, child);
        }
    }
}

/// The column and row of the sheet that holds a square.
pub fn sheet_of(square: Square) -> IVec2 {
    square.place >> square.level
}

/// A square's column and row among the squares of its level in its sheet.
pub fn place_in_sheet(square: Square) -> IVec2 {
    square.place & ((1 << square.level) - 1)
}

/// The lowest and highest of some ground, in height units, once it has been raised to the level of the `water`.
pub fn flooded_heights(ground: PatchError, water: f32) -> [f64; 2] {
    [ground.low, ground.high].map(|height| f32::from(height).max(water).into())
}

/// Acquires the tiles of a node, and describes it as a piece of ground.
fn acquire_piece(request: Request, tiles: &mut TileCaches, node: Node, ground: PatchError, bounds: &Aabb) -> Piece {
    let distance = bounds.distance();
    // The tolerance allows the most metres of error at the farthest corner.
    let farthest = bounds.farthest_distance();
    let tolerated_error = request.view.projection.geometric_error(request.detail.tolerance, farthest);
    Piece {
        node,
        drawn: node,
        origin: IVec2::ZERO,
        heights: flooded_heights(ground, request.water),
        error: tolerated_error + request.metadata.grid.height_unit as f32,
        piece_textures: tiles.acquire(request, node, distance),
        distance,
        level: node.quad.level,
    }
}

/// The bounds of a node's ground, or `None` if the view does not come within `margin` grid squares of it.
pub fn visible_bounds(request: Request, node: Node, ground: PatchError, margin: u32) -> Option<Aabb> {
    let grid = &request.metadata.grid;
    let low = f32::from(ground.low);
    let high = f32::from(ground.high);
    let bounds_with_slack = |slack: f32| {
        let heights = [low - slack, high + slack].map(|height| height.max(request.water).into());
        request.view.node_bounds(grid, node, heights)
    };
    // Triangles that reach into the node from outside may stray beyond its own heights by their error.
    let loose = bounds_with_slack(high - low + 1.0)?;
    let margin_metres = (f64::from(margin) * grid.spacing) as f32;
    let sag = request.view.curvature.sag(LONGEST_PATCH_EDGE * grid.spacing as f32);
    let widened = Aabb { low: loose.low - margin_metres - Vec3A::Y * sag, high: loose.high + margin_metres };
    if request.culling == Culling::Off || request.view.sees(&widened) { bounds_with_slack(0.0) } else { None }
}

/// Whether splitting something that is `size` metres across can change the mesh in a view, if that is a window. Windows
/// of one picture all judge by the whole picture, and leave out only what fails this test, so their meshes meet.
pub fn bears_on_window(view: &View, bounds: &Aabb, size: f32) -> bool {
    !view.is_window() || view.distance_outside(bounds) <= REACH_OF_SPLITS * size
}
