//! What is on the device, and the threads that bring it there.
//!
//! Start with [`lru`], the one generic cache, which tells the life of an entry. Then read [`streamer`], which drives
//! all the caches through a frame and keeps them within one budget, by the rules of [`admission`].
//! [`loaders`] is the pool of threads that reads and
//! decodes for them.
//!
//! The other files say what is cached, and choose the entries that a view needs:
//!
//! - [`buffers`] holds the meshes of chunks.
//! - [`textures`] holds the map's colour and normal tiles, and those that [`lighting`] makes of the two.
//! - [`surfaces`] holds tiles that are composed on the device, from those and from [`heights`].
//! - [`boundaries`] holds the masks of holes, and walls.
//!
//! A level-of-detail method reaches the last three through [`tile_caches`].

mod admission;
pub mod allowance;
mod any_cache;
pub mod boundaries;
pub mod buffers;
mod claim;
pub mod compose_budget;
pub mod demand;
mod evictable;
mod fade;
pub mod heights;
pub mod lighting;
pub mod loaders;
pub mod lru;
mod resource;
mod rim;
mod room;
pub mod site;
pub mod streamer;
pub mod surfaces;
pub mod task;
#[cfg(test)]
mod tests;
pub mod texels;
pub mod textures;
pub mod tile_caches;
mod tiles;
