//! Elevation and imagery from outside: decoders, georeferencing and fractal generators.
//!
//! Everything here is a [`raster::Raster`], read a rectangle at a time, whose values never depend on
//! which rectangle was asked for. That is what lets cells be baked in any order, on any machine.

pub mod context;
pub mod cover;
pub mod decode;
pub mod dem;
pub mod drape;
pub mod elevation;
pub mod estimate;
pub mod fractal;
pub mod georef;
mod join;
pub mod joined;
pub mod patched;
pub mod raster;
pub mod statistics;
mod stretch;
mod tiles;
pub mod voids;
