//! Elevation and imagery from outside: decoders, georeferencing and fractal generators.
//!
//! Everything here is a [`plane::Raster`], read a rectangle at a time, whose values never depend on
//! which rectangle was asked for. That is what lets cells be baked in any order, on any machine.

pub mod context;
pub mod drape;
mod elevation;
pub mod format;
pub mod fractal;
mod geo;
mod join;
pub mod plane;
pub mod progress;
mod resample;
mod spool;
mod survey;
pub mod terrain;
mod voids;

pub use geo::sidecar::sidecars;
