//! Data that one frame reads where it lies: uniforms, draw lists, and vertices that will not be drawn twice.
//!
//! Each frame in flight has a host-visible buffer, which it fills from the start. The host's writes need no flush,
//! because the memory is coherent, and no barrier, because submitting makes earlier host writes visible to the device.

use super::device::Device;
use super::memory::{Buffer, BufferRange, MemoryLocation};
use crate::support::error::Result;
use ash::vk;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// The buffer starts at this size, and grows in multiples of it. It never shrinks, so a burst grows it only once.
const STREAM_BYTES: u64 = 2 << 20;
/// The largest alignment that a device may ask of a uniform or storage buffer's offset.
const ALIGNMENT: u64 = 256;

/// Host-visible memory that one frame fills from the start.
///
/// Its state is in cells, so that whoever shares the frame can write to it.
pub(super) struct StreamBuffer {
    device: Arc<Device>,
    buffer: RefCell<Buffer>,
    /// The offset in `buffer` at which the next data goes. It is always a multiple of `ALIGNMENT`.
    next_offset: Cell<u64>,
}

impl StreamBuffer {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let buffer = create_buffer(device, STREAM_BYTES)?;
        Ok(Self { device: Arc::clone(device), buffer: RefCell::new(buffer), next_offset: Cell::new(0) })
    }

    /// Starts filling the buffer again. The frame that filled it last must have finished.
    pub fn reset(&mut self) {
        self.next_offset.set(0);
    }

    /// Writes `parts` end to end, and returns where they are.
    pub fn write(&self, parts: &[&[u8]]) -> Result<BufferRange> {
        let size: u64 = parts.iter().map(|part| part.len() as u64).sum();
        let mut buffer = self.buffer.borrow_mut();
        let end = self.next_offset.get() + size;
        if end >= buffer.size {
            // The new buffer could hold this frame's data twice, so that the next such frame need not grow it.
            // The old one is only retired, so what is already in it stays good for this frame.
            *buffer = create_buffer(&self.device, (2 * end).next_multiple_of(STREAM_BYTES))?;
            self.next_offset.set(0);
        }

        let offset = self.next_offset.get();
        // SAFETY: the parts fit in the buffer, and nothing else writes to that range of it or lends it out.
        unsafe { write_parts(buffer.mapped()?.add(offset as usize), parts) };
        self.next_offset.set(offset + size.next_multiple_of(ALIGNMENT));
        Ok(BufferRange { buffer: buffer.clone(), offset, size })
    }
}

/// Writes `parts` end to end.
///
/// # Safety
/// `target` has room for them all, and nothing else reads or writes that room meanwhile.
pub(super) unsafe fn write_parts(target: *mut u8, parts: &[&[u8]]) {
    let mut offset = 0;
    for part in parts {
        // SAFETY: as the caller promises.
        unsafe { target.add(offset).copy_from_nonoverlapping(part.as_ptr(), part.len()) };
        offset += part.len();
    }
}

fn create_buffer(device: &Arc<Device>, size: u64) -> Result<Buffer> {
    use vk::BufferUsageFlags as Usage;
    let geometry = Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER | Usage::INDIRECT_BUFFER;
    let usage = geometry | Usage::UNIFORM_BUFFER | Usage::STORAGE_BUFFER;
    Buffer::new(device, "streamed data", size, usage, MemoryLocation::CpuToGpu)
}
