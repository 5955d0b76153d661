//! What the pools hand out. Each of these goes back to its pool when it is dropped.

use super::images::{ImageKind, ImageSlot};
use super::shared::Pools;
use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::memory::{BufferRange, Image};
use crate::support::error::Result;
use std::ops::Deref;
use std::sync::Arc;

/// An image from a pool. A clone of the image must not be drawn with once this has been dropped.
pub struct PooledImage {
    slot: ImageSlot,
    kind: ImageKind,
    pools: Arc<Pools>,
}

impl PooledImage {
    /// Takes an image whose layout and contents are undefined.
    pub fn take(pools: &Arc<Pools>, kind: ImageKind) -> Result<Self> {
        Ok(Self { slot: pools.take_image(kind)?, kind, pools: Arc::clone(pools) })
    }

    /// The descriptor set that binds the image. It stays with the image, so only its first user has to `make` it.
    pub fn set(&self, make: impl FnOnce(&Image) -> Result<DescriptorSet>) -> Result<&DescriptorSet> {
        if let Some(set) = self.slot.set.get() {
            return Ok(set);
        }
        let set = make(&self.slot.image)?;
        Ok(self.slot.set.get_or_init(|| set))
    }
}

impl Deref for PooledImage {
    type Target = Image;

    fn deref(&self) -> &Image {
        &self.slot.image
    }
}

impl Drop for PooledImage {
    fn drop(&mut self) {
        self.pools.give_back_image(self.kind, self.slot.clone());
    }
}

/// A range of a shared buffer of vertices and indices.
pub struct GeometryRange {
    range: BufferRange,
    pools: Arc<Pools>,
}

impl GeometryRange {
    /// Takes a range of at least `bytes`, whose contents are undefined.
    pub fn take(pools: &Arc<Pools>, bytes: u64) -> Result<Self> {
        Ok(Self { range: pools.take_geometry(bytes)?, pools: Arc::clone(pools) })
    }
}

impl Deref for GeometryRange {
    type Target = BufferRange;

    fn deref(&self) -> &BufferRange {
        &self.range
    }
}

impl Drop for GeometryRange {
    fn drop(&mut self) {
        self.pools.give_back_geometry(&self.range);
    }
}
