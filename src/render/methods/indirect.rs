//! Draws all of a frame's chunks with a few indirect calls, on a device that has an image table.
//!
//! Each run of a chunk's strip is one command in a buffer, and its instance number is that of its piece. Commands that
//! need the same pipeline and the same buffer of geometry share a call, and keep their order from front to back within
//! it. Only a piece that needs a scissor has a call of its own.

use crate::gpu::commands::IndexedDraw;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Buffer;
use crate::gpu::pipeline::Variant;
use crate::render::counts::Counts;
use crate::render::passes::context::PassContext;
use crate::render::passes::ground::IndexedGround;
use crate::support::error::Result;
use ash::vk;
use glam::UVec2;
use std::ops::Range;

/// The commands of one indirect call, and the state that they share.
struct Batch {
    variant: Variant,
    buffer: Buffer,
    scissor: Option<[UVec2; 2]>,
    draw_count: u32,
}

/// The draws of one piece.
struct PieceDraws {
    batch: usize,
    draws: Range<usize>,
}

/// The draws of one frame. It is kept between frames to reuse its memory.
#[derive(Default)]
pub(super) struct IndirectDraws {
    /// These are in the order in which they were added.
    draws: Vec<IndexedDraw>,
    pieces: Vec<PieceDraws>,
    batches: Vec<Batch>,
    /// The indices of the batches that have no scissor, and so can take more pieces.
    open_batches: Vec<usize>,
    /// The same draws, batch by batch.
    ordered: Vec<IndexedDraw>,
}

impl IndirectDraws {
    pub fn clear(&mut self) {
        self.draws.clear();
        self.pieces.clear();
        self.batches.clear();
        self.open_batches.clear();
        self.ordered.clear();
    }

    /// Adds the draws of one piece.
    pub fn add(
        &mut self,
        variant: Variant,
        buffer: &Buffer,
        scissor: Option<[UVec2; 2]>,
        draws: impl Iterator<Item = IndexedDraw>,
    ) {
        let suits = |batch: &Batch| scissor.is_none() && batch.buffer.is(buffer) && batch.variant == variant;
        let batch =
            self.open_batches.iter().copied().find(|&index| suits(&self.batches[index])).unwrap_or(self.batches.len());
        if batch == self.batches.len() {
            self.batches.push(Batch { variant, buffer: buffer.clone(), scissor, draw_count: 0 });
            if scissor.is_none() {
                self.open_batches.push(batch);
            }
        }
        let start = self.draws.len();
        self.draws.extend(draws);
        self.batches[batch].draw_count += (self.draws.len() - start) as u32;
        self.pieces.push(PieceDraws { batch, draws: start..self.draws.len() });
    }

    /// Records the calls, and counts them and their triangles.
    pub fn record(
        &mut self,
        ground: &mut IndexedGround,
        frame: &Frame,
        pass: &PassContext,
        counts: &mut Counts,
    ) -> Result<()> {
        if self.draws.is_empty() {
            return Ok(());
        }
        let commands = &frame.commands;
        self.pieces.sort_unstable_by_key(|piece| (piece.batch, piece.draws.start));
        for piece in &self.pieces {
            self.ordered.extend_from_slice(&self.draws[piece.draws.clone()]);
        }
        let list = frame.stream(&[bytemuck::cast_slice(&self.ordered)])?;
        ground.bind(frame, pass)?;

        let whole_picture = [UVec2::ZERO, pass.view.size];
        let mut last: Option<&Batch> = None;
        let mut first_draw = 0;
        for batch in &self.batches {
            if last.is_none_or(|last| last.variant != batch.variant) {
                ground.bind_pipeline(commands, batch.variant)?;
            }
            if last.is_none_or(|last| !last.buffer.is(&batch.buffer)) {
                commands.bind_vertices(0, &batch.buffer, 0);
                commands.bind_indices(&batch.buffer, 0, vk::IndexType::UINT16);
            }
            if last.and_then(|last| last.scissor) != batch.scissor {
                commands.scissor(batch.scissor.unwrap_or(whole_picture));
            }
            counts.draw_calls += commands.draw_indexed_indirect(&list, first_draw..first_draw + batch.draw_count);
            first_draw += batch.draw_count;
            last = Some(batch);
        }
        commands.scissor(whole_picture);
        // A strip has two more indices than triangles.
        counts.triangles += self.draws.iter().map(|draw| u64::from(draw.index_count) - 2).sum::<u64>();
        self.clear();
        Ok(())
    }
}
