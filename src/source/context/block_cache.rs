//! The blocks that were decoded lately, of all the images of an import. Neighbouring reads overlap on many.

use crate::support::error::Result;
use crate::support::sync::Memo;
use glam::IVec2;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const DECIMATED_BYTES: usize = 32 << 20;

/// Names a block of an image in the cache that all the images share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct InImage<K> {
    image: u64,
    block: K,
}

/// Names the decimated copy of a block: the few of its samples that coarse reads need.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DecimatedKey {
    /// The block's first sample.
    pub corner: IVec2,
    /// The places of the samples that were kept, modulo the step between them.
    pub phase: IVec2,
}

pub struct DecodedBlocks {
    whole: Memo<InImage<usize>, Arc<Vec<u8>>>,
    decimated: Memo<InImage<DecimatedKey>, Arc<[u8]>>,
    image_count: AtomicU64,
}

impl DecodedBlocks {
    /// `bytes` is the room for whole blocks.
    pub fn new(bytes: usize) -> Self {
        Self { whole: Memo::new(bytes), decimated: Memo::new(DECIMATED_BYTES), image_count: 0.into() }
    }

    /// Gives one more image a place in the cache.
    pub fn for_new_image(self: &Arc<Self>) -> ImageCache {
        ImageCache { shared: Arc::clone(self), image: self.image_count.fetch_add(1, Relaxed) }
    }
}

/// One image's part of the cache. The image numbers its blocks as it likes.
pub struct ImageCache {
    shared: Arc<DecodedBlocks>,
    image: u64,
}

impl ImageCache {
    fn key<K>(&self, block: K) -> InImage<K> {
        InImage { image: self.image, block }
    }

    /// Whether a block is ready. It never waits.
    pub fn contains(&self, block: usize) -> bool {
        self.shared.whole.peek(self.key(block)).is_some()
    }

    /// A block's bytes. Threads that want the same block share one call of `decode`, which must not use rayon.
    pub fn get_or_decode(&self, block: usize, decode: impl FnOnce() -> Result<Arc<Vec<u8>>>) -> Result<Arc<Vec<u8>>> {
        self.shared.whole.get(self.key(block), decode, |bytes| bytes.len())
    }

    pub fn decimated(&self, block: DecimatedKey) -> Option<Arc<[u8]>> {
        self.shared.decimated.peek(self.key(block))
    }

    pub fn put_decimated(&self, block: DecimatedKey, bytes: &[u8]) {
        self.shared.decimated.put(self.key(block), bytes.into(), bytes.len());
    }
}
