//! Web map tiles, as elevation or as imagery: a pyramid of small pictures on the Web Mercator, named by zoom, column
//! and row.
//!
//! 1. [`recognise`] tells tiles from other inputs, and `set` opens them as a `store` of bytes with its `facts`. Those
//!    come from a `tilejson`, a PMTiles header, or the `listing` of a folder. [`service`] knows the public services.
//! 2. `zooms` finds which zooms the set has in the map's `area`.
//! 3. `raster` decodes tiles and joins them into one raster with overviews, in which a parent stands in for a missing
//!    tile. It gives the rest of the import [heights](open_elevation) or [colours](open_imagery).

mod area;
mod credit;
mod facts;
mod index;
mod listing;
mod raster;
pub mod recognise;
pub mod service;
mod set;
mod store;
mod template;
mod tilejson;
mod zooms;

pub use raster::{TileImage, open_elevation, open_imagery};
