//! From the bytes of tiles to rasters.
//!
//! A tile is decoded as a `picture`, whose colours an `encoding` may turn into heights. A `pyramid` joins tiles into
//! one raster at each zoom. `elevation` warps that onto a `grid` of true metres, and `imagery` hands it to a drape.

mod elevation;
mod encoding;
mod grid;
mod imagery;
mod picture;
mod pyramid;
mod usage;

pub use elevation::open_elevation;
pub use imagery::{TileImage, open_imagery};
