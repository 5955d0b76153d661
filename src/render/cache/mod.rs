//! What is on the device, and the threads that bring it there.

pub mod boundaries;
pub mod buffers;
pub mod heights;
pub mod loaders;
pub mod lru;
pub mod streamer;
pub mod surfaces;
pub mod task;
#[cfg(test)]
mod tests;
pub mod texels;
pub mod textures;
pub mod tile_caches;
mod tiles;
