//! Level of detail: deciding what to draw. This is plain maths, with no files, no device and no threads.
//!
//! To learn chunked level of detail, start with [`select`], which walks the quadtrees once a frame. The rest is:
//!
//! | subject | modules |
//! | --- | --- |
//! | the eye and the picture | [`camera`], [`projection`], [`view`] |
//! | what selection knows of a chunk | [`shape`], [`skirts`], [`occluders`] |
//! | chunks finer than a map's own, for curvature | [`cut`] |
//! | loading ahead of the camera | [`foresight`] |
//! | occlusion culling | [`horizon`] |
//! | the tessellated method | [`error_tree`], [`patches`], [`rules`] |
//! | the bintree method | [`bintree`], [`rules`] |
//! | the walls at the ground's edge | [`boundary`] |
//! | light | [`sunlight`], [`ambient_occlusion`] |
//! | ready-made cameras | [`framing`], [`flight`] |
//!
//! A few words recur. A *place* is a position on the plan, east and south, and is usually counted in grid squares. A
//! *height* is counted in the grid's height units, and an *elevation* in metres. An *excess* is how many times over its
//! limit something is, so an excess above 1 asks for more detail.

pub mod ambient_occlusion;
pub mod bintree;
pub mod boundary;
pub mod camera;
pub mod cut;
pub mod error_tree;
pub mod flight;
pub mod foresight;
pub mod framing;
pub mod horizon;
mod occluders;
pub mod overlay_view;
pub mod patches;
pub mod projection;
pub mod rules;
pub mod select;
pub mod shape;
mod skirts;
pub mod sunlight;
pub mod view;
