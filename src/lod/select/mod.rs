//! Chunked level of detail: choosing the chunks that one frame draws.
//!
//! Ulrich, "Rendering Massive Terrains using Chunked Level of Detail Control", 2002.
//!
//! Each cell of the map is a quadtree of ready-made meshes, or *chunks*. The root covers the whole cell coarsely, and
//! each child covers a quarter of its parent with about half the error. Every chunk records its *geometric error*: the
//! most metres by which it departs from the true ground. From a distance, that error covers
//!
//! ```text
//! screen-space error = K * geometric error / distance
//! ```
//!
//! pixels, where K is the [projection's](crate::lod::projection) focal length and the distance is to the nearest point
//! of the chunk's box. A frame draws the coarsest chunks whose screen-space error is within the tolerance. The CPU thus
//! decides once for each chunk, not for each triangle, and the meshes stay on the device unchanged.
//!
//! [`Selection::update`] walks the trees from front to back. At each node it does this:
//!
//! 1. **Cull** the node's box against the frustum and the horizon. Nothing below a culled node is loaded.
//! 2. **Split** the node if its error or its texels are too large, and walk its children. If those are not resident,
//!    ask for them and carry on with the node itself, so that a frame never waits and never has a hole.
//! 3. **Choose** the runs of the chunk's strip that may show, by the same two tests.
//! 4. **Raise the horizon** with the chunk, so that it hides the ground behind it.
//!
//! Choosing each chunk's level by itself has two flaws. A change of level would pop, which [geomorphs](geomorph) hide.
//! Neighbours of different levels leave cracks, which [skirts](crate::lod::skirts) fill.
//!
//! All this is *pass one*, and it touches no device. Pass two, in `render`, draws the ranges of indices that it lists.
//! A second, simpler walk, in [`prefetch()`], asks for the chunks that the camera is about to need.

mod geomorph;
mod occlusion;
mod prefetch;
mod request;
mod selection;
mod walk;

pub use prefetch::{PrefetchSupply, prefetch};
pub use request::{Culling, Family, Request, Supply};
pub use selection::{Chosen, Selection};

#[cfg(test)]
mod tests;
