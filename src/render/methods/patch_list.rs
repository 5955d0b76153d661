//! The tessellated method's patches for one view.
//!
//! [`lod::patches`](crate::lod::patches) refines a restricted quadtree over the whole map, by the excess that a
//! [`PatchChooser`] gives each square. The leaves under each piece of ground are then visited from front to back. Those
//! that are in the frustum and not behind the horizon become patches, and raise the horizon in their turn.

use super::sheet::SheetContents;
use super::sheets::{SheetPiece, Sheets, bears_on_window, flooded_heights, place_in_sheet, sheet_of};
use crate::gpu::frames::Frame;
use crate::gpu::memory::ImageShape;
use crate::gpu::pools::{Footprint, ImageKind, PooledImage};
use crate::gpu::staging::{Staged, Stager};
use crate::lod::error_tree::{PATCH_QUADS, PatchError};
use crate::lod::horizon::Horizon;
use crate::lod::patches::{BESIDE, PatchTree, Square};
use crate::lod::rules::{DistanceRule, RULE_SIDE};
use crate::lod::select::{Culling, Request};
use crate::lod::view::{Aabb, Placement, View};
use crate::map::holes::Coverage;
use crate::mesh::heightfield::Heightfield;
use crate::render::cache::boundaries::BoundaryCache;
use crate::render::passes::ground::Piece;
use crate::support::error::Result;
use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{DVec3, IVec2, UVec2, Vec2, Vec3Swizzles};
use std::f32::consts::SQRT_2;
use std::ops::Range;

/// The share of the tolerance that patches are chosen for. The rest covers the longer triangles beside a coarser patch.
const TOLERANCE_SHARE: f32 = 0.85;
/// A square that is this many times its own width outside the view has no effect on the patches in the view.
const VIEW_MARGIN: f32 = 2.0;

/// A sheet's heights as a texture, for the evaluation shader to read.
pub struct HeightTexture {
    pub image: PooledImage,
}

impl HeightTexture {
    /// The kind of image for a copy with this many samples a side.
    pub fn kind(samples: u32) -> ImageKind {
        ImageKind::texture("heights", ImageShape::plain(vk::Format::R16_SINT, UVec2::splat(samples)))
    }

    fn kind_of(samples: &Staged) -> ImageKind {
        Self::kind((samples.size() / size_of::<i16>() as u64).isqrt() as u32)
    }
}

impl SheetContents for HeightTexture {
    type Loaded = Staged;

    fn load(heights: Heightfield, stride: i32, stager: &Stager) -> Staged {
        let rows = heights.samples.chunks(heights.size as usize + 1).step_by(stride as usize);
        let samples: Vec<i16> = rows.flat_map(|row| row.iter().step_by(stride as usize)).copied().collect();
        stager.stage(&[bytemuck::cast_slice(&samples)])
    }

    fn footprint(samples: &Staged) -> Footprint {
        Footprint::of_image(Self::kind_of(samples))
    }

    fn upload_bytes(samples: &Staged) -> u64 {
        samples.size()
    }

    fn upload(samples: Staged, frame: &mut Frame) -> Result<Self> {
        Ok(Self { image: frame.upload_pooled_texture(Self::kind_of(&samples), samples)? })
    }
}

/// The one vertex of a patch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PatchVertex {
    /// The patch's corner, in grid squares from its sheet's corner.
    corner: Vec2,
    /// The grid squares along the patch.
    side: f32,
    /// The morph of the patch's inside, from 0 on its parent's surface to 1 at its own heights.
    /// Under the distance rule it is the tessellation level instead, negated so that the shaders can tell.
    inner: f32,
    /// The same for the west, north, east and south edges.
    outer: [f32; 4],
}

/// A patch, and the grid squares between the samples that it needs.
struct ChosenPatch {
    vertex: PatchVertex,
    stride: f32,
}

/// What decides how fine the patches are.
#[derive(Clone, Copy)]
pub enum PatchRule {
    /// Patches are split until their error is within this many pixels, and all have the same tessellation level.
    Tolerance(f32),
    /// Patches all have the same size, and their tessellation levels follow their distance.
    Distance(DistanceRule),
}

/// The ground under a square.
struct SquareGround {
    error: PatchError,
    /// The box that holds the ground once it has been raised to the water.
    bounds: Aabb,
}

/// Judges squares for one view.
struct PatchChooser<'a> {
    request: Request<'a>,
    sheets: &'a Sheets<HeightTexture>,
    boundaries: &'a BoundaryCache,
    placement: Placement,
    /// The view of the whole picture, of which the request's may be a window.
    whole_view: View,
    rule: PatchRule,
}

impl PatchChooser<'_> {
    /// The grid squares along a square.
    fn side(&self, square: Square) -> u32 {
        self.sheets.sizes.side >> square.level
    }

    /// The ground under a square, or `None` if the square is off the map or its sheet has not come.
    fn ground(&self, square: Square) -> Option<SquareGround> {
        let error = self.sheets.ground(square)?;
        let side = self.side(square) as i32;
        let from = square.place * side;
        let to = ((square.place + 1) * side).min(self.request.metadata.grid.extent.as_ivec2());
        if !to.cmpgt(from).all() {
            return None;
        }
        let [low, high] = flooded_heights(error, self.request.water);
        let point = |place: IVec2, height: f64| DVec3::new(place.x.into(), height, place.y.into());
        Some(SquareGround { error, bounds: self.placement.bounds(point(from, low), point(to, high)) })
    }

    /// How many times over its limit a square would be as one patch.
    fn excess(&self, square: Square) -> f32 {
        let side = self.side(square);
        // A patch of this size has a vertex on every sample.
        if side <= PATCH_QUADS {
            return 0.0;
        }
        let Some(ground) = self.ground(square) else { return 0.0 };
        let PatchRule::Tolerance(tolerance) = self.rule else { return if side > RULE_SIDE { 1.0 } else { 0.0 } };

        // The excess falls off outside the view, and does not stop at its edge, so that turning does not pop.
        let Request { view, metadata, culling, water, .. } = self.request;
        let width = side as f32 * metadata.grid.spacing as f32;
        if !bears_on_window(view, &ground.bounds, width) {
            return 0.0;
        }
        let metres_outside =
            if culling == Culling::Off { 0.0 } else { self.whole_view.distance_outside(&ground.bounds) };
        let weight = (1.0 - metres_outside / (VIEW_MARGIN * side as f32 * metadata.grid.spacing as f32)).max(0.0);
        let sag_error = view.sag_error(SQRT_2 * width / PATCH_QUADS as f32);
        let error = ground.error.flooded(water) * metadata.grid.height_unit as f32 + sag_error;
        weight * view.screen_space_error(error, ground.bounds.distance()) / (TOLERANCE_SHARE * tolerance)
    }

    /// The box that holds the patches in a square. While the square is morphing, it has its parent's heights.
    fn reach(&self, tree: &PatchTree, square: Square) -> Option<Aabb> {
        let own = self.ground(square)?.bounds;
        if tree.morph(square) == 1.0 {
            return Some(own);
        }
        let parent = self.ground(square.ancestor(square.level - 1))?.bounds;
        Some(Aabb { low: own.low.with_y(parent.low.y), high: own.high.with_y(parent.high.y) })
    }

    /// An empty horizon, if patches may be culled by one. Ground hides what is behind it only from an eye above it.
    fn horizon(&self, tree: &PatchTree) -> Option<Horizon> {
        let eye = self.placement.eye().xz();
        let grid_square = Square { level: self.sheets.sizes.side.ilog2(), place: eye.floor().as_ivec2() };
        let under_eye = self.reach(tree, tree.cover(grid_square))?;
        let is_eye_above = under_eye.high.y < 0.0
            && under_eye.low.xz().cmple(Vec2::ZERO).all()
            && under_eye.high.xz().cmpge(Vec2::ZERO).all();
        if is_eye_above && self.request.culls_by_horizon() && matches!(self.rule, PatchRule::Tolerance(_)) {
            Some(Horizon::new(self.request.view))
        } else {
            None
        }
    }

    fn is_culled(&self, reach: &Aabb, horizon: Option<&Horizon>) -> bool {
        if self.request.culling == Culling::Off {
            return false;
        }
        !self.request.view.sees(reach) || horizon.is_some_and(|horizon| horizon.hides(reach))
    }

    /// Whether a square has no holes. Ground with holes hides nothing.
    fn is_solid(&self, square: Square) -> bool {
        self.boundaries.coverage(self.sheets.node_of(square)) == Coverage::Solid
    }

    /// The patch for a leaf of the tree.
    fn patch(&self, tree: &PatchTree, leaf: Square) -> ChosenPatch {
        let side = self.side(leaf) as f32;
        let corner = place_in_sheet(leaf).as_vec2() * side;
        match self.rule {
            PatchRule::Tolerance(_) => {
                let inner = tree.morph(leaf);
                let outer = tree.edge_morphs(leaf, |other| self.ground(other).is_some());
                ChosenPatch { vertex: PatchVertex { corner, side, inner, outer }, stride: side / PATCH_QUADS as f32 }
            }
            PatchRule::Distance(rule) => {
                let inner = self.tessellation_level(rule, leaf);
                // Both patches on an edge give it the higher of their levels, so there is no crack.
                let outer = BESIDE.map(|step| inner.max(self.tessellation_level(rule, leaf.beside(step))));
                let highest = outer.into_iter().fold(inner, f32::max);
                let vertex = PatchVertex { corner, side, inner: -inner, outer: outer.map(|level| -level) };
                ChosenPatch { vertex, stride: side / highest / 2.0 }
            }
        }
    }

    /// A square's tessellation level under the distance rule. Ground that is wholly under water takes the lowest.
    fn tessellation_level(&self, rule: DistanceRule, square: Square) -> f32 {
        match self.ground(square) {
            Some(ground) if f32::from(ground.error.high) > self.request.water => rule.level(ground.bounds.distance()),
            _ => 1.0,
        }
    }

    /// Tells a piece that it draws the patches of `cover`, and the heights between which those lie.
    fn fit_piece(&self, tree: &PatchTree, cover: Square, piece: &mut Piece) {
        piece.drawn = self.sheets.node_of(cover);
        let is_morphing = tree.morph(cover) < 1.0;
        let bounding_square = if is_morphing { cover.ancestor(cover.level - 1) } else { cover };
        if let Some(ground) = self.ground(bounding_square) {
            piece.heights = flooded_heights(ground.error, self.request.water);
        }
    }
}

/// The patches of all the pieces in view. Its memory is used again for each new view.
pub struct PatchList {
    tree: PatchTree,
    pub patches: Vec<PatchVertex>,
    /// The range of `patches` that belongs to each piece.
    pub piece_patches: Vec<Range<u32>>,
    /// The coarseness of the copy that the patches need, for each sheet.
    pub wanted_coarseness: Vec<u32>,
}

impl PatchList {
    pub fn new(sheet_count: usize) -> Self {
        Self {
            tree: PatchTree::default(),
            patches: Vec::new(),
            piece_patches: Vec::new(),
            wanted_coarseness: vec![0; sheet_count],
        }
    }

    /// Chooses the patches for the pieces that `sheets` has listed, and fits each piece to its patches.
    pub fn rebuild(
        &mut self,
        request: Request,
        rule: PatchRule,
        sheets: &mut Sheets<HeightTexture>,
        boundaries: &BoundaryCache,
    ) {
        // The pieces are changed while the chooser reads the rest of `sheets`.
        let mut pieces = std::mem::take(&mut sheets.pieces);
        let placement = Placement::of_map(request.view, &request.metadata.grid);
        let chooser = PatchChooser { request, sheets, boundaries, placement, whole_view: request.view.whole(), rule };

        self.tree.clear();
        for place in sheets.all() {
            self.tree.refine(Square { level: 0, place }, &|square| chooser.excess(square));
        }

        self.patches.clear();
        self.piece_patches.clear();
        self.wanted_coarseness.fill(sheets.sizes.coarsest);
        let mut horizon = chooser.horizon(&self.tree);
        for SheetPiece { piece, .. } in &mut pieces {
            // A piece that is smaller than a patch draws the whole patch, cut to the piece.
            let cover = self.tree.cover(sheets.square_of(piece.node));
            chooser.fit_piece(&self.tree, cover, piece);
            let first_patch = self.patches.len() as u32;
            self.add_patches(&chooser, cover, &mut horizon);
            self.piece_patches.push(first_patch..self.patches.len() as u32);
        }
        sheets.pieces = pieces;
    }

    /// Adds the visible leaves under `cover` from front to back, and raises the horizon with them.
    fn add_patches(&mut self, chooser: &PatchChooser, cover: Square, horizon: &mut Option<Horizon>) {
        let eye_in_sheets = chooser.request.view.vantage()
            / chooser.request.metadata.grid.spacing
            / f64::from(chooser.sheets.sizes.side);
        // The closure returns whether the walk should go on below the square.
        self.tree.leaves(cover, eye_in_sheets, &mut |square, is_leaf| {
            let Some(reach) = chooser.reach(&self.tree, square) else { return false };
            if chooser.is_culled(&reach, horizon.as_ref()) {
                return false;
            }
            if is_leaf {
                if let Some(horizon) = horizon
                    && chooser.is_solid(square)
                {
                    horizon.add_floor(&reach);
                }
                let patch = chooser.patch(&self.tree, square);
                self.patches.push(patch.vertex);
                want_stride(&mut self.wanted_coarseness, chooser.sheets, square, patch.stride);
            }
            true
        });
    }
}

/// Notes that a patch needs samples `stride` grid squares apart. An edge is read at the coarser of its two sheets'
/// strides, so the sheets that the patch touches need that stride too.
fn want_stride(wanted_coarseness: &mut [u32], sheets: &Sheets<HeightTexture>, patch: Square, stride: f32) {
    let coarseness = stride.log2() as u32;
    for square in BESIDE.map(|step| patch.beside(step)).into_iter().chain([patch]) {
        if let Some(index) = sheets.index(sheet_of(square)) {
            wanted_coarseness[index] = wanted_coarseness[index].min(coarseness);
        }
    }
}
