//! Tests of baking: elevation files and generators go in, and the maps that come out are read back.

mod colour;
#[path = "../common/mod.rs"]
mod common;
mod downloads;
mod dted_saga;
mod export;
mod flights;
mod formats;
mod generating;
mod georeferencing;
mod grid_writers;
mod ground;
mod imagery;
mod kit;
mod meshes;
mod mutation;
mod netcdf;
mod overlays;
mod overwriting;
mod packed;
mod publishing;
mod real_data;
mod sun;
mod tags;
mod tiles;
mod web;
mod writers;
