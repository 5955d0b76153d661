//! Gathers a frame's patches into as few draws as pay, on a device that has an image table.
//!
//! Each patch carries the numbers of its piece and its sheet, so only a change of pipeline ends a draw. That matters
//! most on Metal, which must end its render pass for each tessellated draw.
//!
//! A piece that is *cut* from a larger patch has its quads outside the piece collapsed. If it is smaller than a quad,
//! much of what is left would still be shaded only to be discarded. Such a piece gets a draw and a scissor of its own,
//! where that costs less than the waste.

use super::patch_list::PatchVertex;
use crate::gpu::frames::Frame;
use crate::gpu::pipeline::{Variant, VertexAttribute, VertexStream};
use crate::lod::error_tree::PATCH_QUADS;
use crate::map::quad::{Node, Quad};
use crate::render::counts::Counts;
use crate::render::passes::context::PassContext;
use crate::render::passes::ground::{IndexedGround, ListedPiece, Piece};
use crate::support::error::Result;
use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec2};
use std::ops::Range;

/// The quads along a block. No morph moves a vertex out of its block, so a patch can be trimmed to whole blocks.
const BLOCK_QUADS: u32 = 2;
/// A draw that stays in its render pass takes a microsecond or so, in which a GPU shades about this many pixels.
const PIXELS_IN_A_CHEAP_DRAW: u32 = 4096;

pub(super) const FOUR_FLOATS: VertexAttribute = VertexAttribute { format: vk::Format::R32G32B32A32_SFLOAT, bytes: 16 };
/// The layout of a [`NumberedPatch`].
pub(super) const NUMBERED_PATCHES: VertexStream = VertexStream {
    rate: vk::VertexInputRate::VERTEX,
    attributes: &[FOUR_FLOATS, FOUR_FLOATS, FOUR_FLOATS, VertexAttribute { format: vk::Format::R32G32_UINT, bytes: 8 }],
};

/// The part of a patch that is drawn, as the indices of its first vertex and its last.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct KeptQuads {
    first: Vec2,
    last: Vec2,
}

impl KeptQuads {
    /// The quads of `patch` that make up `part`, which is the patch itself or lies in it.
    fn of(part: Quad, patch: Quad) -> Self {
        let parts_along_patch = 1 << (part.level - patch.level);
        let quads = (PATCH_QUADS / parts_along_patch) as f32;
        let first = (UVec2::new(part.col, part.row) % parts_along_patch).as_vec2() * quads;
        Self { first, last: first + quads }
    }
}

/// The least square of whole blocks that holds a piece of a patch.
fn blocks_round(piece: Node, patch: Node) -> Node {
    piece.ancestor(patch.quad.level + (PATCH_QUADS / BLOCK_QUADS).ilog2())
}

/// A patch as `patch.vert` reads it when `INDEXED` is defined.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct NumberedPatch {
    vertex: PatchVertex,
    kept: KeptQuads,
    piece_number: u32,
    sheet_number: u32,
}

/// What the patches of one draw have in common.
#[derive(Clone, Copy, PartialEq)]
struct DrawState {
    variant: Variant,
    scissor: Option<[UVec2; 2]>,
}

/// One piece's patches, and what is needed to draw them.
pub(super) struct PiecePatches<'a> {
    pub piece: &'a Piece,
    pub listed: ListedPiece,
    pub sheet_number: u32,
    pub patches: &'a [PatchVertex],
    /// Whether their vertices lie on a grid of whole quads, as they do unless the distance rule chose them.
    pub has_blocks: bool,
}

/// The draws of one frame. It is kept between frames to reuse its memory.
#[derive(Default)]
pub(super) struct PatchBatches {
    /// The state of each draw, in the order of its nearest piece.
    states: Vec<DrawState>,
    /// The patches of each draw, from front to back. Any lists beyond the last state are empty.
    patches: Vec<Vec<NumberedPatch>>,
    /// All the patches, draw by draw.
    joined: Vec<NumberedPatch>,
}

impl PatchBatches {
    pub fn clear(&mut self) {
        self.states.clear();
        for patches in &mut self.patches {
            patches.clear();
        }
    }

    pub fn is_empty(&self) -> bool {
        self.states.is_empty()
    }

    pub fn add(&mut self, pass: &PassContext, added: PiecePatches) {
        let PiecePatches { piece, listed, sheet_number, patches, has_blocks } = added;
        let rasterised = if has_blocks { blocks_round(piece.node, piece.drawn) } else { piece.drawn };
        let kept = KeptQuads::of(rasterised.quad, piece.drawn.quad);
        let state = DrawState { variant: listed.variant, scissor: scissor_that_pays(pass, piece, rasterised) };
        let number = |&vertex| NumberedPatch { vertex, kept, piece_number: listed.number, sheet_number };
        self.patches_with(state).extend(patches.iter().map(number));
    }

    /// The patches of the draw that has this state. If there is none, it is begun.
    fn patches_with(&mut self, state: DrawState) -> &mut Vec<NumberedPatch> {
        let index = self.states.iter().position(|known| *known == state).unwrap_or(self.states.len());
        if index == self.states.len() {
            self.states.push(state);
        }
        if index == self.patches.len() {
            self.patches.push(Vec::new());
        }
        &mut self.patches[index]
    }

    /// Records the draws. All the descriptor sets must have been bound.
    pub fn record(
        &mut self,
        ground: &mut IndexedGround,
        frame: &Frame,
        picture_size: UVec2,
        patches_in_a_draw: u32,
        counts: &mut Counts,
    ) -> Result<()> {
        self.joined.clear();
        self.joined.extend(self.patches.iter().flatten());
        let commands = &frame.commands;
        let stream = frame.stream(&[bytemuck::cast_slice(&self.joined)])?;
        commands.bind_vertices(0, &stream.buffer, stream.offset);

        let whole_picture = [UVec2::ZERO, picture_size];
        let mut bound_variant = None;
        let mut start = 0;
        for (state, patches) in self.states.iter().zip(&self.patches) {
            if bound_variant != Some(state.variant) {
                ground.bind_pipeline(commands, state.variant)?;
                bound_variant = Some(state.variant);
            }
            commands.scissor(state.scissor.unwrap_or(whole_picture));
            let end = start + patches.len() as u32;
            draw_patches(frame, start..end, patches_in_a_draw, counts);
            start = end;
        }
        commands.scissor(whole_picture);
        Ok(())
    }
}

/// Draws a range of the bound patches, in as many calls as the device needs.
pub(super) fn draw_patches(frame: &Frame, patches: Range<u32>, patches_in_a_draw: u32, counts: &mut Counts) {
    for first in patches.clone().step_by(patches_in_a_draw as usize) {
        frame.commands.draw(first..first.saturating_add(patches_in_a_draw).min(patches.end));
        // Only the device knows how many triangles it makes, so a query counts them.
        counts.add_draw(0);
    }
}

/// The piece's scissor, if that saves more than a draw costs. `rasterised` is the ground that its patch covers.
fn scissor_that_pays(pass: &PassContext, piece: &Piece, rasterised: Node) -> Option<[UVec2; 2]> {
    if rasterised == piece.node {
        return None;
    }
    let scissor = piece.scissor(pass.view, pass.grid)?;
    let unconfined = pass.view.pixel_bounds(&pass.view.node_bounds(pass.grid, rasterised, piece.heights)?);
    let ends_pass = pass.bindings.device.adapter.ends_pass_to_tessellate();
    is_worth_a_draw(area(unconfined).saturating_sub(area(scissor)), pass.view.size, ends_pass).then_some(scissor)
}

/// A draw that ends the render pass stores the whole picture and loads it again, which no saving can make up for.
fn is_worth_a_draw(saved_pixels: u32, picture_size: UVec2, ends_pass: bool) -> bool {
    let cost = if ends_pass { picture_size.element_product() } else { PIXELS_IN_A_CHEAP_DRAW };
    saved_pixels > cost
}

fn area([min, end]: [UVec2; 2]) -> u32 {
    end.saturating_sub(min).element_product()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_piece_keeps_the_whole_blocks_that_it_touches() {
        let node = |level, col, row| Node { cell: 0, quad: Quad { level, row, col } };
        let patch = node(1, 1, 0);
        let kept = |piece| {
            let KeptQuads { first, last } = KeptQuads::of(blocks_round(piece, patch).quad, patch.quad);
            [first.x, first.y, last.x, last.y]
        };
        assert_eq!(kept(patch), [0.0, 0.0, 8.0, 8.0]);
        assert_eq!(kept(node(2, 3, 0)), [4.0, 0.0, 8.0, 4.0]);
        // This is a quarter of the quad in column 3 and row 6.
        assert_eq!(kept(node(5, 16 + 7, 12)), [2.0, 6.0, 4.0, 8.0]);
    }

    #[test]
    fn no_scissor_is_worth_ending_the_render_pass() {
        let size = UVec2::new(1920, 1080);
        assert!(!is_worth_a_draw(size.element_product(), size, true));
        assert!(is_worth_a_draw(size.element_product() / 10, size, false));
        assert!(!is_worth_a_draw(100, size, false));
    }

    #[test]
    fn patches_share_a_draw_with_any_earlier_ones_of_their_pipeline() {
        let mut batches = PatchBatches::default();
        for _frame in 0..2 {
            batches.clear();
            for (piece_number, flags) in (0..).zip([1, 2, 1, 1, 2]) {
                let state = DrawState { variant: Variant { flags, ..Variant::default() }, scissor: None };
                batches.patches_with(state).push(NumberedPatch { piece_number, ..Zeroable::zeroed() });
            }
            let numbers = |patches: &Vec<NumberedPatch>| patches.iter().map(|patch| patch.piece_number).collect();
            assert_eq!(batches.patches.iter().map(numbers).collect::<Vec<Vec<_>>>(), [vec![0, 2, 3], vec![1, 4]]);
        }
    }
}
