//! Pools of images and of geometry, so that a frame which streams tiles and chunks creates nothing.
//!
//! A pooled image, or a range of a shared buffer, goes back to its pool when it is dropped, and may be handed out
//! again at once. That needs no wait: the barrier before its next upload orders that after every earlier draw.
//!
//! A pool that has been [reserved](Pools::reserve) is *warm*, and its user should evict from it before asking it for
//! more. Any pool still grows when it must. The pools share one *limit*, and keep under it by destroying what is
//! *spare*: images that nobody holds, and buffers with no range in use. All sizes are those of the device's own
//! allocations, which padding can make much larger than the data.

mod footprint;
mod geometry;
mod handles;
mod images;
mod plan;
mod shared;

pub use footprint::{Footprint, PoolId};
pub use handles::{GeometryRange, PooledImage};
pub use images::ImageKind;
pub use plan::PoolDemand;
pub use shared::Pools;
