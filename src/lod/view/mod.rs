//! The terrain as one camera sees it: what is in the picture, how far off it is, and how fine it must be.
//!
//! Everything here is in drawn space, relative to the eye. The eye is subtracted in `f64`, and what is left is small
//! wherever precision shows, so `f32` serves from then on.

mod aabb;
mod detail;
mod frustum;
mod order;
mod placement;
mod sight;

pub use aabb::Aabb;
pub use detail::{DEFAULT_TOLERANCE, Detail};
pub use frustum::View;
pub use placement::Placement;
