//! A pool of images that are all alike.

use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::device::Device;
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::upload::TEXTURE_USAGE;
use crate::support::error::Result;
use ash::vk;
use std::sync::{Arc, OnceLock};

/// All that makes two images interchangeable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ImageKind {
    /// The name that debugging tools show.
    pub name: &'static str,
    pub shape: ImageShape,
    pub usage: vk::ImageUsageFlags,
}

impl ImageKind {
    /// The kind of an image that is filled by copies and then sampled.
    pub fn texture(name: &'static str, shape: ImageShape) -> Self {
        Self { name, shape, usage: TEXTURE_USAGE }
    }
}

/// An image, with what lasts from one of its users to the next.
#[derive(Clone)]
pub(super) struct ImageSlot {
    pub image: Image,
    pub set: Arc<OnceLock<DescriptorSet>>,
}

pub(super) struct ImagePool {
    pub kind: ImageKind,
    /// The bytes that the device allocates for each image.
    pub image_bytes: u64,
    pub is_warm: bool,
    /// The number of images, whether they are in use or spare.
    count: u64,
    /// The last one in is the first one out, so that a pool with room to spare leaves most of its memory untouched.
    spare: Vec<ImageSlot>,
}

impl ImagePool {
    pub fn new(device: &Arc<Device>, kind: ImageKind) -> Result<Self> {
        let image_bytes = Image::allocation_bytes(device, kind.name, kind.shape, kind.usage)?;
        Ok(Self { kind, image_bytes, is_warm: false, count: 0, spare: Vec::new() })
    }

    pub fn allocated(&self) -> u64 {
        self.count * self.image_bytes
    }

    pub fn spare_bytes(&self) -> u64 {
        self.spare.len() as u64 * self.image_bytes
    }

    fn create(&mut self, device: &Arc<Device>) -> Result<ImageSlot> {
        let ImageKind { name, shape, usage } = self.kind;
        let image = Image::new(device, name, shape, usage)?;
        self.count += 1;
        Ok(ImageSlot { image, set: Arc::default() })
    }

    /// A spare image, or else a new one.
    pub fn take(&mut self, device: &Arc<Device>) -> Result<ImageSlot> {
        match self.spare.pop() {
            Some(slot) => Ok(slot),
            None => self.create(device),
        }
    }

    pub fn give_back(&mut self, slot: ImageSlot) {
        self.spare.push(slot);
    }

    pub fn destroy_spare(&mut self) {
        if self.spare.pop().is_some() {
            self.count -= 1;
        }
    }

    /// Adds spare images until the pool has `share` bytes, but no more than `room`. It returns the bytes added.
    pub fn fill(&mut self, device: &Arc<Device>, share: u64, room: u64) -> Result<u64> {
        let images = share.saturating_sub(self.allocated()).min(room) / self.image_bytes;
        for _ in 0..images {
            let slot = self.create(device)?;
            self.spare.push(slot);
        }
        Ok(images * self.image_bytes)
    }
}
