//! A pool of vertices and indices: a few large buffers, or *blocks*, that are shared out in ranges.
//!
//! Meshes in one block are drawn with no change of buffer, so one indirect draw can take them all.

use crate::gpu::device::Device;
use crate::gpu::memory::{Buffer, BufferRange};
use crate::gpu::upload::create_geometry_buffer;
use crate::support::error::{Error, Result};
use range_alloc::RangeAllocator;
use std::sync::Arc;

/// Ranges begin at multiples of this, so that one may be addressed in vertices of up to this many bytes.
const ALIGNMENT: u64 = 16;
/// A pool that grows adds this share of the limit at a time, so that little of the budget is lost to slack.
const BLOCKS_IN_LIMIT: u64 = 32;
const LARGEST_GROWTH: u64 = 4 << 20;
/// Every device allows an allocation of this size, and the offsets of its indices fit 32 bits.
const LARGEST_BLOCK: u64 = 1 << 30;

pub(super) fn aligned(bytes: u64) -> u64 {
    bytes.next_multiple_of(ALIGNMENT)
}

/// The size of the block that is added for a range of `bytes`, when the pools have this limit.
pub(super) fn block_bytes(bytes: u64, limit: u64) -> u64 {
    aligned((limit / BLOCKS_IN_LIMIT).min(LARGEST_GROWTH).max(bytes).max(1))
}

struct Block {
    buffer: Buffer,
    free: RangeAllocator<u64>,
    /// The bytes in its ranges.
    used: u64,
}

impl Block {
    fn has_room(&mut self, bytes: u64) -> bool {
        let Ok(range) = self.free.allocate_range(aligned(bytes.max(1))) else { return false };
        self.free.free_range(range);
        true
    }

    fn slack(&self) -> u64 {
        if self.used == 0 { 0 } else { self.buffer.size - self.used }
    }
}

#[derive(Default)]
pub(super) struct GeometryPool {
    pub is_warm: bool,
    blocks: Vec<Block>,
}

impl GeometryPool {
    pub fn allocated(&self) -> u64 {
        self.blocks.iter().map(|block| block.buffer.size).sum()
    }

    fn slack(&self) -> u64 {
        self.blocks.iter().map(Block::slack).sum()
    }

    /// The slack once a range of `bytes` has been taken, from a new block if need be.
    pub fn slack_after(&mut self, bytes: u64, limit: u64) -> u64 {
        if bytes == 0 {
            return self.slack();
        }
        let newly_in_use = match self.block_with_room(bytes) {
            Some(index) if self.blocks[index].used > 0 => 0,
            Some(index) => self.blocks[index].buffer.size,
            None => block_bytes(bytes, limit),
        };
        self.slack() + newly_in_use - aligned(bytes)
    }

    pub fn block_with_room(&mut self, bytes: u64) -> Option<usize> {
        self.blocks.iter_mut().position(|block| block.has_room(bytes))
    }

    pub fn add_block(&mut self, device: &Arc<Device>, bytes: u64) -> Result<()> {
        let buffer = create_geometry_buffer(device, "shared geometry", bytes)?;
        self.blocks.push(Block { buffer, free: RangeAllocator::new(0..bytes), used: 0 });
        Ok(())
    }

    pub fn has_empty_block(&self) -> bool {
        self.blocks.iter().any(|block| block.used == 0)
    }

    pub fn destroy_empty_block(&mut self) {
        if let Some(index) = self.blocks.iter().rposition(|block| block.used == 0) {
            self.blocks.remove(index);
        }
    }

    /// Makes the pool warm, with a block that brings it to `share` bytes but takes no more than `room`. It returns
    /// the bytes added.
    pub fn fill(&mut self, device: &Arc<Device>, share: u64, room: u64) -> Result<u64> {
        self.is_warm = true;
        let bytes = share.saturating_sub(self.allocated()).min(room).min(LARGEST_BLOCK) / ALIGNMENT * ALIGNMENT;
        if bytes > 0 {
            self.add_block(device, bytes)?;
        }
        Ok(bytes)
    }

    /// A range of at least `bytes`, from the first block that has room.
    pub fn take(&mut self, bytes: u64) -> Result<BufferRange> {
        let size = aligned(bytes.max(1));
        for block in &mut self.blocks {
            if let Ok(range) = block.free.allocate_range(size) {
                block.used += size;
                return Ok(BufferRange { buffer: block.buffer.clone(), offset: range.start, size });
            }
        }
        Err(Error::OutOfMemory)
    }

    pub fn give_back(&mut self, range: &BufferRange) {
        if let Some(block) = self.blocks.iter_mut().find(|block| block.buffer.is(&range.buffer)) {
            block.free.free_range(range.offset..range.offset + range.size);
            block.used -= range.size;
        }
    }
}
