//! Draws all of a frame's chunks with a few indirect calls, on a device that has an image table.
//!
//! Each run of a chunk's strip is one command in a buffer, and its instance number is that of its piece. Commands that
//! follow each other share a call, so the ground is still drawn from front to back. A call ends only where the pipeline
//! or the geometry's buffer changes, and round a piece that needs a scissor of its own.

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
    draws: Range<u32>,
}

/// The draws of one frame. It is kept between frames to reuse its memory.
#[derive(Default)]
pub(super) struct IndirectDraws {
    draws: Vec<IndexedDraw>,
    batches: Vec<Batch>,
}

impl IndirectDraws {
    pub fn clear(&mut self) {
        self.draws.clear();
        self.batches.clear();
    }

    /// Adds the draws of one piece.
    pub fn add(
        &mut self,
        variant: Variant,
        buffer: &Buffer,
        scissor: Option<[UVec2; 2]>,
        draws: impl Iterator<Item = IndexedDraw>,
    ) {
        let start = self.draws.len() as u32;
        self.draws.extend(draws);
        let end = self.draws.len() as u32;
        match self.batches.last_mut() {
            Some(last) if last.variant == variant && last.buffer.is(buffer) && last.scissor == scissor => {
                last.draws.end = end
            }
            _ => self.batches.push(Batch { variant, buffer: buffer.clone(), scissor, draws: start..end }),
        }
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
        let list = frame.stream(&[bytemuck::cast_slice(&self.draws)])?;
        ground.bind(frame, pass)?;

        let whole_picture = [UVec2::ZERO, pass.view.size];
        let mut last: Option<&Batch> = None;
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
            counts.draw_calls += commands.draw_indexed_indirect(&list, batch.draws.clone());
            last = Some(batch);
        }
        commands.scissor(whole_picture);
        // A strip has two more indices than triangles.
        counts.triangles += self.draws.iter().map(|draw| u64::from(draw.index_count) - 2).sum::<u64>();
        self.clear();
        Ok(())
    }
}
