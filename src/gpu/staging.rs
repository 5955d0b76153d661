//! The staging ring: the one buffer, in host memory, that every upload is copied from.
//!
//! A loader thread writes what it has decoded straight into the ring, so the render thread only records a copy. Its
//! stretch of the ring comes round again when that copy's frame has finished. Loads finish and are admitted out of
//! order, so the free stretches are kept in a list, and one load that waits does not stop those behind it.
//!
//! A loader thread may outlive its renderer, and must never be the one to destroy the device. So a [`Stager`] shares
//! only the ring's address, which the ring takes back when it is dropped.

use super::device::Device;
use super::memory::{Buffer, BufferRange, MemoryLocation};
use super::stream::write_parts;
use crate::support::error::Result;
use crate::support::sync::lock;
use ash::vk;
use range_alloc::RangeAllocator;
use std::ops::Range;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

/// This holds all the tiles that can be loading at once, and two frames' uploads besides. The shortest free stretch that
/// fits is taken, so a device that uploads little leaves most of it untouched.
const RING_BYTES: u64 = 48 << 20;
/// The loader threads leave this much of the ring to the render thread.
const RENDER_THREAD_BYTES: u64 = RING_BYTES / 4;
/// A copy's offset must be a multiple of its texel's size, and is quickest at a multiple of this on any device.
const ALIGNMENT: u64 = 256;
/// This location is cached by the host, and so is not in the small part of device memory that the host can see.
const HOST_MEMORY: MemoryLocation = MemoryLocation::GpuToCpu;

/// What the ring shares with other threads.
struct SharedRing {
    free: Mutex<RangeAllocator<u64>>,
    /// The ring's address, or null once it has been dropped. A thread holds the lock while it writes there.
    address: RwLock<AtomicPtr<u8>>,
}

impl SharedRing {
    /// Writes `parts` end to end, unless that would leave fewer than `bytes_to_leave` free.
    fn write(self: &Arc<Self>, parts: &[&[u8]], bytes_to_leave: u64) -> Option<Lease> {
        let size = total_bytes(parts);
        let range = {
            let mut free = lock(&self.free);
            if free.total_available() < size + bytes_to_leave {
                return None;
            }
            free.allocate_range(size.max(1).next_multiple_of(ALIGNMENT)).ok()?
        };
        let lease = Lease { ring: Arc::clone(self), range, size };

        let address = self.address.read().unwrap_or_else(PoisonError::into_inner);
        let start = address.load(Relaxed);
        if start.is_null() {
            return None;
        }
        // SAFETY: the ring is mapped while the lock is held, and the leased range is no other's.
        unsafe { write_parts(start.add(lease.range.start as usize), parts) };
        Some(lease)
    }
}

fn total_bytes(parts: &[&[u8]]) -> u64 {
    parts.iter().map(|part| part.len() as u64).sum()
}

/// A stretch of the ring, which is free again when this is dropped.
pub(super) struct Lease {
    ring: Arc<SharedRing>,
    range: Range<u64>,
    /// The bytes that were written, from the start of the range.
    size: u64,
}

impl Drop for Lease {
    fn drop(&mut self) {
        lock(&self.ring.free).free_range(self.range.clone());
    }
}

/// Bytes that wait to be uploaded.
pub struct Staged(StagedBytes);

enum StagedBytes {
    InRing(Lease),
    /// The ring had no room, so the render thread must copy them.
    InHeap(Vec<u8>),
}

impl Staged {
    pub fn size(&self) -> u64 {
        match &self.0 {
            StagedBytes::InRing(lease) => lease.size,
            StagedBytes::InHeap(bytes) => bytes.len() as u64,
        }
    }
}

/// Lets any thread write to a ring. The default one has no ring, and keeps its bytes in the heap.
#[derive(Clone, Default)]
pub struct Stager {
    ring: Option<Arc<SharedRing>>,
}

impl Stager {
    /// Puts `parts` end to end where an upload can take them from.
    pub fn stage(&self, parts: &[&[u8]]) -> Staged {
        match self.ring.as_ref().and_then(|ring| ring.write(parts, RENDER_THREAD_BYTES)) {
            Some(lease) => Staged(StagedBytes::InRing(lease)),
            None => Staged(StagedBytes::InHeap(parts.concat())),
        }
    }
}

/// Bytes that the device can copy from.
pub(super) struct CopySource {
    pub range: BufferRange,
    /// This must be kept until the copy has finished.
    pub lease: Option<Lease>,
}

pub(super) struct StagingRing {
    device: Arc<Device>,
    buffer: Buffer,
    shared: Arc<SharedRing>,
}

impl StagingRing {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let buffer = Buffer::new(device, "staging ring", RING_BYTES, vk::BufferUsageFlags::TRANSFER_SRC, HOST_MEMORY)?;
        let shared = SharedRing {
            free: Mutex::new(RangeAllocator::new(0..RING_BYTES)),
            address: RwLock::new(AtomicPtr::new(buffer.mapped()?)),
        };
        Ok(Self { device: Arc::clone(device), buffer, shared: Arc::new(shared) })
    }

    pub fn stager(&self) -> Stager {
        Stager { ring: Some(Arc::clone(&self.shared)) }
    }

    /// Takes over what a [`Stager`] of this ring has staged.
    pub fn accept(&self, staged: Staged) -> Result<CopySource> {
        match staged.0 {
            StagedBytes::InRing(lease) => Ok(self.source_of(lease)),
            StagedBytes::InHeap(bytes) => self.write(&[&bytes]),
        }
    }

    /// Stages `parts` on this thread. What the ring has no room for gets a buffer of its own.
    pub fn write(&self, parts: &[&[u8]]) -> Result<CopySource> {
        if let Some(lease) = self.shared.write(parts, 0) {
            return Ok(self.source_of(lease));
        }
        let size = total_bytes(parts);
        let buffer = Buffer::new(&self.device, "staging", size, vk::BufferUsageFlags::TRANSFER_SRC, HOST_MEMORY)?;
        // SAFETY: the buffer is new, and is as large as the parts.
        unsafe { write_parts(buffer.mapped()?, parts) };
        Ok(CopySource { range: BufferRange { buffer, offset: 0, size }, lease: None })
    }

    fn source_of(&self, lease: Lease) -> CopySource {
        let range = BufferRange { buffer: self.buffer.clone(), offset: lease.range.start, size: lease.size };
        CopySource { range, lease: Some(lease) }
    }
}

impl Drop for StagingRing {
    fn drop(&mut self) {
        // Taking the lock waits for any thread that is writing.
        *self.shared.address.write().unwrap_or_else(PoisonError::into_inner) = AtomicPtr::default();
    }
}
