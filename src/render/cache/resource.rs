//! What a [cache](super::lru) needs to know of the things that it holds.

use crate::gpu::pools::Footprint;
use crate::gpu::staging::Stager;
use crate::support::error::Result;
use std::hash::Hash;

/// Something that a frame puts on the device.
pub trait Resource: Sized + 'static {
    /// The name of an entry. Its order breaks ties between priorities, so that runs are repeatable.
    type Key: Copy + Ord + Hash;
    /// What all the entries of a cache come from, such as the terrain.
    type Source;
    /// An entry in host memory, before it is uploaded.
    type Loaded;
    /// What uploads go through. It is a frame, except in tests.
    type Uploader;

    /// What the entry takes of the pools, and so of the budget.
    fn footprint(loaded: &Self::Loaded) -> Footprint;

    /// The bytes that the entry takes of a frame's allowance of uploads.
    fn upload_bytes(loaded: &Self::Loaded) -> u64;

    fn upload(source: &Self::Source, loaded: Self::Loaded, uploader: &mut Self::Uploader) -> Result<Self>;
}

/// A resource that the loader threads read, decode and stage.
pub trait Load: Resource<Key: Send, Source: Send + Sync, Loaded: Send> {
    fn load(source: &Self::Source, key: Self::Key, stager: &Stager) -> Result<Self::Loaded>;
}
