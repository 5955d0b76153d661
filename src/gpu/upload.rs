//! Copies from the [staging ring](super::staging) to device-local buffers and images, in batches.
//!
//! A frame lists its copies as they are asked for, and records them all between two barriers. The first waits for
//! earlier frames to stop reading whatever is written over, and the second makes the new contents visible to draws.
//! No semaphore is needed, because the copies are on the same queue as the draws.

use super::commands::{Commands, Use};
use super::device::Device;
use super::memory::{Buffer, BufferRange, Image, ImageShape, MemoryLocation};
use super::staging::{CopySource, Lease, StagingRing};
use super::usage::{Barriers, image_barrier};
use crate::support::error::{Error, Result};
use ash::vk;
use std::sync::Arc;

/// The usage of an image that is filled by copies and then sampled.
pub const TEXTURE_USAGE: vk::ImageUsageFlags =
    vk::ImageUsageFlags::from_raw(vk::ImageUsageFlags::SAMPLED.as_raw() | vk::ImageUsageFlags::TRANSFER_DST.as_raw());
/// A side is a `u32`, and each mip level halves it.
const MAX_MIP_LEVELS: usize = u32::BITS as usize;

/// A copy that fills every mip level of an image. Like a recorded command, it need not keep the image alive.
struct ImageCopy {
    source: BufferRange,
    image: vk::Image,
    shape: ImageShape,
}

struct GeometryCopy {
    source: BufferRange,
    target: BufferRange,
}

/// The copies of one frame.
#[derive(Default)]
pub(super) struct UploadBatch {
    images: Vec<ImageCopy>,
    geometry: Vec<GeometryCopy>,
    barriers: Barriers,
    /// The stretches of the staging ring that the frame's copies read.
    leases: Vec<Lease>,
}

impl UploadBatch {
    /// Gives the frame's stretches of the ring back. The frame must have finished.
    pub fn release_staging(&mut self) {
        self.leases.clear();
    }

    pub fn forget_unrecorded(&mut self) {
        self.images.clear();
        self.geometry.clear();
    }

    /// Keeps a source's stretch of the ring until the frame has finished.
    pub fn hold(&mut self, source: CopySource) -> BufferRange {
        self.leases.extend(source.lease);
        source.range
    }

    /// Lists a copy of each mip level in turn, with all its layers. What the image held is lost.
    pub fn add_image(&mut self, source: CopySource, image: &Image) -> Result<()> {
        let shape = image.shape;
        if shape.bytes() != source.range.size {
            return Err(wrong_size_error("an image", shape, source.range.size));
        }
        // A pooled image may have been dropped and taken again since it was listed.
        self.images.retain(|copy| copy.image != image.raw);
        let source = self.hold(source);
        self.images.push(ImageCopy { source, image: image.raw, shape });
        Ok(())
    }

    /// Lists a copy to the start of `target`, which must have room for it.
    pub fn add_geometry(&mut self, source: CopySource, target: BufferRange) {
        // Vulkan does not allow an empty copy.
        if source.range.size > 0 {
            let source = self.hold(source);
            self.geometry.push(GeometryCopy { source, target });
        }
    }

    /// Records the copies that have been listed, if there are any.
    pub fn record(&mut self, commands: &Commands) {
        for copy in &self.images {
            let barrier = image_barrier(copy.image, copy.shape.whole_range(), Use::Sampled, Use::CopyTarget);
            self.barriers.images.push(barrier.old_layout(vk::ImageLayout::UNDEFINED));
        }
        if !self.geometry.is_empty() {
            self.barriers.memory(Use::Geometry, Use::CopyTarget);
        }
        commands.record_barriers(&mut self.barriers);

        if !self.geometry.is_empty() {
            self.barriers.memory(Use::CopyTarget, Use::Geometry);
        }
        for GeometryCopy { source, target } in self.geometry.drain(..) {
            commands.copy_buffer(&source, &target);
        }
        for copy in self.images.drain(..) {
            copy.record(commands);
            let barrier = image_barrier(copy.image, copy.shape.whole_range(), Use::CopyTarget, Use::Sampled);
            self.barriers.images.push(barrier);
        }
        commands.record_barriers(&mut self.barriers);
    }
}

impl ImageCopy {
    fn record(&self, commands: &Commands) {
        let mut regions = [vk::BufferImageCopy::default(); MAX_MIP_LEVELS];
        let mut offset = self.source.offset;
        for level in 0..self.shape.mip_levels {
            regions[level as usize] = self.shape.copy_region(level, offset);
            offset += self.shape.level_bytes(level).unwrap_or(0);
        }
        commands.copy_to_image(&self.source.buffer, self.image, &regions[..self.shape.mip_levels as usize]);
    }
}

/// Creates a device-local buffer that is filled by copies, and drawn from as vertices and indices.
pub(super) fn create_geometry_buffer(device: &Arc<Device>, name: &str, size: u64) -> Result<Buffer> {
    use vk::BufferUsageFlags as Usage;
    let usage = Usage::TRANSFER_DST | Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER;
    Buffer::new(device, name, size, usage, MemoryLocation::GpuOnly)
}

fn wrong_size_error(name: &str, shape: ImageShape, bytes: u64) -> Error {
    Error::Invalid(format!("{bytes} bytes do not fill {name}, which is {shape:?}"))
}

/// An image that is too large to upload in one frame, and is sent some rows at a time.
pub struct GradualUpload {
    /// It stays in [`Use::CopyTarget`] from frame to frame, and must not be sampled until the upload is done.
    pub image: Image,
    /// The texels of each mip level in turn.
    texels: Vec<u8>,
    sent_bytes: usize,
    /// The mip level that is sent next.
    next_level: u32,
    /// The first row of that level that has not been sent.
    next_row: u32,
}

impl GradualUpload {
    /// Creates the image, and sends nothing yet. `shape` must have one layer.
    pub fn new(device: &Arc<Device>, name: &str, shape: ImageShape, texels: Vec<u8>) -> Result<Self> {
        Self::refill(Image::new(device, name, shape, TEXTURE_USAGE)?, name, texels)
    }

    /// The same for the image of an earlier upload. Frames in flight may still sample it, but no later one may.
    pub fn refill(image: Image, name: &str, texels: Vec<u8>) -> Result<Self> {
        if image.shape.bytes() != texels.len() as u64 || image.shape.layers != 1 {
            return Err(wrong_size_error(name, image.shape, texels.len() as u64));
        }
        Ok(Self { image, texels, sent_bytes: 0, next_level: 0, next_row: 0 })
    }

    /// Whether the image is ready for sampling.
    pub fn is_done(&self) -> bool {
        self.sent_bytes == self.texels.len()
    }

    /// Sends rows until the image is done, or until the `allowance` of bytes is used up.
    pub(super) fn advance(
        &mut self,
        ring: &StagingRing,
        batch: &mut UploadBatch,
        commands: &Commands,
        allowance: &mut u64,
    ) -> Result<()> {
        if self.is_done() || *allowance == 0 {
            return Ok(());
        }
        if self.sent_bytes == 0 {
            commands.start_using(&self.image, Use::Sampled, Use::CopyTarget);
        } else {
            // This orders the copies after those of earlier frames. Those of one frame write rows of their own.
            commands.barrier(Use::CopyTarget, Use::CopyTarget);
        }
        while !self.is_done() && *allowance > 0 {
            let bytes = self.send_rows(ring, batch, commands, *allowance)?;
            *allowance = allowance.saturating_sub(bytes);
        }
        if self.is_done() {
            commands.transition(&self.image, Use::CopyTarget, Use::Sampled);
        }
        Ok(())
    }

    /// Sends as many rows of the next mip level as fit in `max_bytes`, and returns the bytes that were sent. It
    /// sends at least one row, so that the upload always advances.
    fn send_rows(
        &mut self,
        ring: &StagingRing,
        batch: &mut UploadBatch,
        commands: &Commands,
        max_bytes: u64,
    ) -> Result<u64> {
        let shape = self.image.shape;
        let level_rows = shape.mip_size(self.next_level).y;
        let row_bytes = shape.level_bytes(self.next_level)? / u64::from(level_rows);
        let rows_left = level_rows - self.next_row;
        let rows = (max_bytes / row_bytes).clamp(1, u64::from(rows_left)) as u32;
        let bytes = u64::from(rows) * row_bytes;

        let unsent = &self.texels[self.sent_bytes..];
        let source = batch.hold(ring.write(&[&unsent[..bytes as usize]])?);
        let mut region = shape.copy_region(self.next_level, source.offset);
        region.image_offset.y = self.next_row as i32;
        region.image_extent.height = rows;
        commands.copy_to_image(&source.buffer, self.image.raw, &[region]);

        self.sent_bytes += bytes as usize;
        self.next_row += rows;
        if self.next_row == level_rows {
            self.next_level += 1;
            self.next_row = 0;
        }
        Ok(bytes)
    }
}
