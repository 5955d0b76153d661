//! A person's own data on the ground: tracks, boundaries and named points.
//!
//! `formats` reads a file into the [`model`], which is in longitude and latitude and knows no map. `placing` carries
//! any number of those onto one map, as the [`placed`] form, which is all that a renderer or a camera sees.

mod clip;
pub mod extent;
pub mod file;
pub mod formats;
pub mod measure;
pub mod model;
pub mod outline;
pub mod placed;
pub mod placing;
mod projector;
pub mod style;
mod surroundings;
