//! The level-of-detail methods, which decide what triangles the ground is drawn with.
//!
//! [`method`] is the trait that they share, and [`switcher`] runs the one in use. There are three:
//!
//! - [`chunked`] draws ready-made meshes from a quadtree.
//! - [`tessellated`] has the device divide patches and read their heights.
//! - [`bintree`] builds a mesh for each view on the processor.
//!
//! The last two draw from raw heights, which [`sheets`] keeps within the budget. A new method needs a file here, a
//! `Mode`, and a line in the switcher's `Running::start`.

mod bintree;
mod bintree_mesh;
mod chunked;
mod eased_tolerance;
mod indirect;
pub mod method;
mod patch_batches;
mod patch_list;
mod sheet;
mod sheets;
pub mod switcher;
mod tessellated;
