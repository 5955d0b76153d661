//! Getting data to the device: through a staging buffer, in the frame's own command buffer.

use super::Device;
use super::commands::{Commands, Use};
use super::memory::{Buffer, BufferRange, Image, ImageShape, MemoryLocation};
use crate::support::error::Result;
use ash::vk;
use std::sync::Arc;

const BLOCK_BYTES: u64 = 4 << 20;
/// The largest alignment that a device may ask of a uniform buffer's offset; it suits copies too.
const ALIGNMENT: u64 = 256;

/// Host-visible memory that one frame fills from the start.
pub struct Staging {
    device: Arc<Device>,
    block: Buffer,
    used: u64,
    /// What the frame has put in this block and in any that it outgrew.
    total: u64,
    has_copied_buffers: bool,
}

fn block(device: &Arc<Device>, size: u64) -> Result<Buffer> {
    type Usage = vk::BufferUsageFlags;
    let usage = Usage::TRANSFER_SRC | Usage::UNIFORM_BUFFER | Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER;
    Buffer::new(device, "staging", size, usage, MemoryLocation::CpuToGpu)
}

impl Staging {
    pub(super) fn new(device: &Arc<Device>) -> Result<Self> {
        let block = block(device, BLOCK_BYTES)?;
        Ok(Self { device: Arc::clone(device), block, used: 0, total: 0, has_copied_buffers: false })
    }

    /// Starts again, once the frame that filled it has finished.
    pub(super) fn reset(&mut self) -> Result<()> {
        if self.block.size > BLOCK_BYTES.max(4 * self.total) {
            self.block = block(&self.device, BLOCK_BYTES)?;
        }
        (self.used, self.total) = (0, 0);
        Ok(())
    }

    /// Places `parts` end to end where this frame's commands can read them as uniforms, vertices or indices.
    pub fn stream(&mut self, parts: &[&[u8]]) -> Result<BufferRange> {
        let size: u64 = parts.iter().map(|part| part.len() as u64).sum();
        if self.used + size >= self.block.size {
            // The old block is only retired, so what is already in it stays good for this frame.
            self.block = block(&self.device, (self.total + size + ALIGNMENT).next_multiple_of(BLOCK_BYTES))?;
            self.used = 0;
        }
        let range = BufferRange { size, ..self.block.from(self.used) };
        let mut at = self.used as usize;
        for part in parts {
            self.block.bytes_mut()[at..at + part.len()].copy_from_slice(part);
            at += part.len();
        }
        self.used += size.next_multiple_of(ALIGNMENT);
        self.total += size.next_multiple_of(ALIGNMENT);
        Ok(range)
    }

    /// A device-local vertex and index buffer that holds `parts` end to end.
    pub fn geometry(&mut self, commands: Commands, name: &str, parts: &[&[u8]]) -> Result<Buffer> {
        type Usage = vk::BufferUsageFlags;
        let source = self.stream(parts)?;
        let usage = Usage::TRANSFER_DST | Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER;
        let buffer = Buffer::new(&self.device, name, source.size, usage, MemoryLocation::GpuOnly)?;
        commands.copy_buffer(source, &buffer);
        self.has_copied_buffers = true;
        Ok(buffer)
    }

    /// An image ready for sampling. `texels` holds each mip level in turn, with all its layers.
    pub fn texture(&mut self, commands: Commands, name: &str, shape: ImageShape, texels: &[u8]) -> Result<Image> {
        let count = |level| u64::from(shape.mip_size(level).element_product() * shape.layers);
        let texel_bytes = texels.len() as u64 / (0..shape.mip_levels).map(count).sum::<u64>();
        let source = self.stream(&[texels])?;
        let image =
            Image::new(&self.device, name, shape, vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST)?;
        let mut copies = [vk::BufferImageCopy::default(); u32::BITS as usize];
        let mut offset = source.offset;
        for level in 0..shape.mip_levels {
            copies[level as usize] = shape.copy_of(level, offset);
            offset += count(level) * texel_bytes;
        }
        commands.start_using(&image, Use::Nothing, Use::CopyTarget);
        commands.copy_to_image(source, &image, &copies[..shape.mip_levels as usize]);
        commands.transition(&image, Use::CopyTarget, Use::Sampled);
        Ok(image)
    }

    /// Makes the buffers copied so far visible to draws, with one barrier for all.
    pub fn finish_copies(&mut self, commands: Commands) {
        if std::mem::take(&mut self.has_copied_buffers) {
            commands.barrier(Use::CopyTarget, Use::Geometry);
        }
    }
}
