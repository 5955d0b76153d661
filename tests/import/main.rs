//! Elevation files and generators in, maps out.

mod colour;
#[path = "../common/mod.rs"]
mod common;
mod formats;
mod generating;
mod georeferencing;
mod kit;
mod meshes;
mod mutation;
mod publishing;
mod real_data;
mod tiff_writer;
