//! A piece: a square of ground that is drawn with one pair of tiles, and the constants that its shaders are pushed.

use crate::lod::view::View;
use crate::map::grid::Grid;
use crate::map::quad::{Node, QuadSquare};
use crate::render::cache::tile_caches::PieceTextures;
use crate::render::interface::{GroundConstants, PieceConstants};
use glam::{DVec2, IVec2, UVec2, Vec2, Vec4};
use std::f32::consts::SQRT_2;

/// Pieces that are cut apart overlap by this share of a tile, or rounding would leave pinholes.
const CLIP_OVERLAP: f32 = 2e-4;

/// The tints of the levels of detail in linear RGB, from coarse to fine.
pub const LEVEL_COLORS: [[f32; 3]; 9] = [
    [0.75, 0.06, 0.05],
    [0.9, 0.35, 0.02],
    [0.8, 0.75, 0.04],
    [0.1, 0.6, 0.08],
    [0.03, 0.6, 0.65],
    [0.05, 0.15, 0.85],
    [0.4, 0.08, 0.75],
    [0.85, 0.15, 0.5],
    [0.8, 0.8, 0.8],
];

/// A square of ground and its tiles.
#[derive(Clone)]
pub struct Piece {
    /// The square that the piece covers.
    pub node: Node,
    /// The node whose geometry is drawn. Where that is larger, it is cut to the piece.
    pub drawn: Node,
    /// The point that its vertices count from, in grid squares from the cell's corner.
    pub origin: IVec2,
    /// The heights between which it is drawn, in height units.
    pub heights: [f64; 2],
    /// The most metres that it is drawn above the ground.
    pub error: f32,
    pub piece_textures: PieceTextures,
    /// The metres from the eye to its nearest point.
    pub distance: f32,
    /// Its level of detail, which picks its tint when colouring by level.
    pub level: u32,
}

impl Piece {
    /// The pixels that a piece is confined to if it is cut from a larger node, since most of that node's fragments would
    /// only be discarded.
    pub fn scissor(&self, view: &View, grid: &Grid) -> Option<[UVec2; 2]> {
        if self.drawn == self.node {
            return None;
        }
        // The node's triangles reach beyond the piece, so within it they may hang below the curve.
        let diagonal = SQRT_2 * self.drawn.quad.side(grid.cell_size) as f32 * grid.spacing as f32;
        let sag = f64::from(view.curvature.sag(diagonal)) / grid.height_unit;
        let [low, high] = self.heights;
        Some(view.pixel_bounds(&view.node_bounds(grid, self.node, [low - sag, high])?))
    }

    /// The constants of the stages that place vertices.
    pub(super) fn ground_constants(&self, view: &View, grid: &Grid, method_values: Vec2) -> GroundConstants {
        let [first, second] = &self.piece_textures.tiles;
        let origin = self.origin.as_vec2();
        GroundConstants {
            cell_offset: view.cell_offset(grid, self.node.cell) + self.origin,
            method_values,
            uv_corner: Vec4::from((first.corner - origin, second.corner - origin)),
            uv_scale: Vec4::new(first.scale, first.scale, second.scale, second.scale),
            uv_margin: Vec4::new(first.margin, first.margin, second.margin, second.margin),
        }
    }

    /// The constants of the fragment shader. `clip` is what [`clip`](Self::clip) gave.
    pub(super) fn fragment_constants(&self, grid: &Grid, clip: Option<Vec4>) -> PieceConstants {
        let mut constants = PieceConstants {
            clip: clip.unwrap_or(Vec4::from((Vec2::MIN, Vec2::MAX))),
            tint: LEVEL_COLORS[self.level as usize % LEVEL_COLORS.len()].into(),
            opacity: self.piece_textures.opacity,
            error: self.error,
            mask_scale: 0.0,
            mask_offset: Vec2::ZERO,
        };
        if let Some(boundary) = &self.piece_textures.boundary {
            let [_, tile] = &self.piece_textures.tiles;
            let QuadSquare { corner: mask_corner, side: mask_side } = boundary.node.quad.square(grid.cell_size);
            constants.mask_scale = boundary.steps as f32 / mask_side as f32 / tile.scale;
            constants.mask_offset = -tile.uv(mask_corner) * constants.mask_scale;
        }
        constants
    }

    /// The least (xy) and greatest (zw) coordinates of the part of the geometry to keep, in the second tile; or `None`
    /// if all is kept. Sides on which the geometry ends anyway are left open, since a pixel's centre can lie outside a
    /// triangle that covers some of its samples.
    pub(super) fn clip(&self, grid: &Grid) -> Option<Vec4> {
        let [from, to] = grid.used_square(self.node)?;
        let QuadSquare { corner: drawn_corner, side: drawn_side } = self.drawn.quad.square(grid.cell_size);
        let cuts_from = from.cmpgt(drawn_corner);
        let cuts_to = to.cmplt(drawn_corner + DVec2::splat(drawn_side));
        if !(cuts_from | cuts_to).any() {
            return None;
        }

        // Only where the data ends is there nothing to overlap.
        let is_at_end_of_data = to.cmpeq(grid.cell_extent(self.node.cell).as_dvec2());
        let far_overlap = Vec2::select(is_at_end_of_data, Vec2::ZERO, Vec2::splat(CLIP_OVERLAP));
        let [_, tile] = &self.piece_textures.tiles;
        let least = Vec2::select(cuts_from, tile.uv(from) - CLIP_OVERLAP, Vec2::MIN);
        let greatest = Vec2::select(cuts_to, tile.uv(to) + far_overlap, Vec2::MAX);
        Some(Vec4::from((least, greatest)))
    }
}
