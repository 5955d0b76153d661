//! Where on the planet a raster lies.
//!
//! A *place* is a column and a row of a raster, which are whole numbers at the centres of its samples. *Coordinates*
//! are those of a coordinate reference system (CRS). A [`Georef`] joins the two for one raster, and a [`Mapping`] goes
//! from the places of one raster to those of another. [`sidecar`] reads georeferencing from the files beside a raster,
//! and [`grid`] chooses the georeferencing of the map.

mod cap;
mod georeference;
pub mod grid;
mod mapping;
pub mod sidecar;

pub use georeference::{Georef, from_corner, north_up};
pub use mapping::{Mapping, probes};
