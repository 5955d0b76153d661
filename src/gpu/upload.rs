//! Getting data to the device, through a staging buffer and the frame's own command buffer.
//!
//! Each frame in flight has a host-visible buffer, which it fills from the start. Data for that frame alone is read
//! where it lies. Data that lasts is copied from there to a device-local buffer or image.
//!
//! The host's writes need no flush, because the memory is coherent, and no barrier, because submitting makes earlier
//! host writes visible to the device. The copies need no semaphore, because they are on the same queue as the draws:
//! a barrier between the two is enough.

use super::commands::{Commands, Use};
use super::device::Device;
use super::memory::{Buffer, BufferRange, Image, ImageShape, MemoryLocation};
use crate::support::error::{Error, Result};
use ash::vk;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// A staging buffer starts at this size, and grows in multiples of it.
const STAGING_BYTES: u64 = 4 << 20;
/// A staging buffer that has grown shrinks again when it is more than this many times what its last frame needed.
const MAX_OVERSIZE: u64 = 4;
/// The largest alignment that a device may ask of a uniform buffer's offset. It suits copies too.
const ALIGNMENT: u64 = 256;
/// A side is a `u32`, and each mip level halves it.
const MAX_MIP_LEVELS: usize = u32::BITS as usize;

/// Host-visible memory that one frame fills from the start.
///
/// Its state is in cells, so that whoever shares the frame can upload.
pub(super) struct Staging {
    device: Arc<Device>,
    buffer: RefCell<Buffer>,
    /// The offset in `buffer` at which the next data goes. It is always a multiple of `ALIGNMENT`.
    next_offset: Cell<u64>,
    /// The bytes that the frame has put in this buffer, and in any that it outgrew.
    frame_bytes: Cell<u64>,
    /// Whether geometry has been copied that no barrier has made visible to draws yet.
    needs_geometry_barrier: Cell<bool>,
}

impl Staging {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        Ok(Self {
            device: Arc::clone(device),
            buffer: RefCell::new(create_staging_buffer(device, STAGING_BYTES)?),
            next_offset: Cell::new(0),
            frame_bytes: Cell::new(0),
            needs_geometry_barrier: Cell::new(false),
        })
    }

    /// Starts filling the buffer again. The frame that filled it last must have finished.
    pub fn reset(&mut self) -> Result<()> {
        let last_frame_bytes = self.frame_bytes.get();
        self.frame_bytes.set(0);
        self.next_offset.set(0);

        let buffer = self.buffer.get_mut();
        if buffer.size > STAGING_BYTES.max(MAX_OVERSIZE * last_frame_bytes) {
            *buffer = create_staging_buffer(&self.device, STAGING_BYTES)?;
        }
        Ok(())
    }

    /// Writes `parts` end to end, and returns where they are.
    pub fn stream(&self, parts: &[&[u8]]) -> Result<BufferRange> {
        let size: u64 = parts.iter().map(|part| part.len() as u64).sum();
        let mut buffer = self.buffer.borrow_mut();
        if self.next_offset.get() + size >= buffer.size {
            // The new buffer could hold all of this frame's data, so that the next such frame need not grow it.
            // The old one is only retired, so what is already in it stays good for this frame.
            let new_size = (self.frame_bytes.get() + size + ALIGNMENT).next_multiple_of(STAGING_BYTES);
            *buffer = create_staging_buffer(&self.device, new_size)?;
            self.next_offset.set(0);
        }

        let mapped = buffer.mapped()?;
        let offset = self.next_offset.get();
        let mut part_offset = offset as usize;
        for part in parts {
            // SAFETY: the parts fit in the buffer, and nothing else writes to it or lends it out.
            unsafe { mapped.add(part_offset).copy_from_nonoverlapping(part.as_ptr(), part.len()) };
            part_offset += part.len();
        }

        let aligned_size = size.next_multiple_of(ALIGNMENT);
        self.next_offset.set(offset + aligned_size);
        self.frame_bytes.set(self.frame_bytes.get() + aligned_size);
        Ok(BufferRange { buffer: buffer.clone(), offset, size })
    }

    /// Creates a device-local buffer, and records the copy that fills it. Its barrier is left to
    /// `finish_geometry_uploads`, so that one barrier serves all of a frame's buffers.
    pub fn upload_geometry(&self, commands: &Commands, name: &str, parts: &[&[u8]]) -> Result<Buffer> {
        use vk::BufferUsageFlags as Usage;
        let source = self.stream(parts)?;
        let usage = Usage::TRANSFER_DST | Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER;
        let buffer = Buffer::new(&self.device, name, source.size, usage, MemoryLocation::GpuOnly)?;
        commands.copy_buffer(&source, &buffer);
        self.needs_geometry_barrier.set(true);
        Ok(buffer)
    }

    /// Makes the draws that follow wait for the geometry that has been uploaded, if there is any.
    pub fn finish_geometry_uploads(&self, commands: &Commands) {
        if self.needs_geometry_barrier.get() {
            self.needs_geometry_barrier.set(false);
            commands.barrier(Use::CopyTarget, Use::Geometry);
        }
    }

    /// Creates an image, and records the copy that fills it, between the two changes of layout that it needs.
    pub fn upload_texture(&self, commands: &Commands, name: &str, shape: ImageShape, texels: &[u8]) -> Result<Image> {
        let source = self.stream(&[texels])?;
        let mut regions = [vk::BufferImageCopy::default(); MAX_MIP_LEVELS];
        let mut image_bytes = 0;
        for level in 0..shape.mip_levels {
            regions[level as usize] = shape.copy_region(level, source.offset + image_bytes);
            image_bytes += shape.level_bytes(level)?;
        }
        if image_bytes != source.size {
            return Err(wrong_size_error(name, shape, texels));
        }

        let image = create_texture(&self.device, name, shape)?;
        commands.start_using(&image, Use::Nothing, Use::CopyTarget);
        commands.copy_to_image(&source.buffer, &image, &regions[..shape.mip_levels as usize]);
        commands.transition(&image, Use::CopyTarget, Use::Sampled);
        Ok(image)
    }
}

/// Creates a buffer that the host writes, and that the device can copy from or draw from.
fn create_staging_buffer(device: &Arc<Device>, size: u64) -> Result<Buffer> {
    use vk::BufferUsageFlags as Usage;
    let usage = Usage::TRANSFER_SRC | Usage::UNIFORM_BUFFER | Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER;
    Buffer::new(device, "staging", size, usage, MemoryLocation::CpuToGpu)
}

/// Creates an image that is filled by copies and then sampled.
fn create_texture(device: &Arc<Device>, name: &str, shape: ImageShape) -> Result<Image> {
    Image::new(device, name, shape, vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST)
}

fn wrong_size_error(name: &str, shape: ImageShape, texels: &[u8]) -> Error {
    Error::Invalid(format!("{} bytes do not fill {name}, which is {shape:?}", texels.len()))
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
        Self::refill(create_texture(device, name, shape)?, name, texels)
    }

    /// The same for the image of an earlier upload. Frames in flight may still sample it, but no later one may.
    pub fn refill(image: Image, name: &str, texels: Vec<u8>) -> Result<Self> {
        if image.shape.bytes() != texels.len() as u64 || image.shape.layers != 1 {
            return Err(wrong_size_error(name, image.shape, &texels));
        }
        Ok(Self { image, texels, sent_bytes: 0, next_level: 0, next_row: 0 })
    }

    /// Whether the image is ready for sampling.
    pub fn is_done(&self) -> bool {
        self.sent_bytes == self.texels.len()
    }

    /// Sends rows until the image is done, or until the `allowance` of bytes is used up.
    pub(super) fn advance(&mut self, staging: &Staging, commands: &Commands, allowance: &mut u64) -> Result<()> {
        while !self.is_done() && *allowance > 0 {
            let bytes = self.send_rows(staging, commands, *allowance)?;
            *allowance = allowance.saturating_sub(bytes);
            if self.is_done() {
                commands.transition(&self.image, Use::CopyTarget, Use::Sampled);
            }
        }
        Ok(())
    }

    /// Sends as many rows of the next mip level as fit in `max_bytes`, and returns the bytes that were sent. It
    /// sends at least one row, so that the upload always advances.
    fn send_rows(&mut self, staging: &Staging, commands: &Commands, max_bytes: u64) -> Result<u64> {
        let shape = self.image.shape;
        let level_rows = shape.mip_size(self.next_level).y;
        let row_bytes = shape.level_bytes(self.next_level)? / u64::from(level_rows);
        let rows_left = level_rows - self.next_row;
        let rows = (max_bytes / row_bytes).clamp(1, u64::from(rows_left)) as u32;
        let bytes = u64::from(rows) * row_bytes;

        let unsent = &self.texels[self.sent_bytes..];
        let source = staging.stream(&[&unsent[..bytes as usize]])?;
        let mut region = shape.copy_region(self.next_level, source.offset);
        region.image_offset.y = self.next_row as i32;
        region.image_extent.height = rows;

        if self.sent_bytes == 0 {
            commands.start_using(&self.image, Use::Sampled, Use::CopyTarget);
        } else {
            // This orders the copy after the last one to the image, which may have been in an earlier frame.
            commands.barrier(Use::CopyTarget, Use::CopyTarget);
        }
        commands.copy_to_image(&source.buffer, &self.image, &[region]);

        self.sent_bytes += bytes as usize;
        self.next_row += rows;
        if self.next_row == level_rows {
            self.next_level += 1;
            self.next_row = 0;
        }
        Ok(bytes)
    }
}
