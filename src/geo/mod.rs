//! Coordinate reference systems, the ways that files spell them, and where a map lies in one.
//!
//! GeoTIFF keys (`geokeys`) and well-known text (`wkt`) are both turned into a PROJ string, either from an EPSG code
//! (`epsg`) or parameter by parameter (`projection`). A `Crs` converts points by that string, and a `Place` ties the
//! grid of a map to a `Crs`.

pub mod crs;
pub mod depressions;
mod epsg;
pub mod geokeys;
pub mod globe;
pub mod moment;
pub mod place;
pub mod projection;
pub mod sun;
pub mod wkt;
