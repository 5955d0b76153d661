//! The name of a tile, and the Web Mercator that tiles are cut from.
//!
//! A *lat_lon* has the latitude in `x` and the longitude in `y`, in degrees. A *world position* runs from 0 to 1, east
//! from 180 degrees west and south from the Mercator's northern edge.

use crate::options::MOST_TILE_LATITUDE;
use glam::{DVec2, IVec2};
use std::f64::consts::{PI, TAU};
use std::fmt;

/// The radius of the Web Mercator's sphere, in metres.
const MERCATOR_RADIUS: f64 = 6_378_137.0;
/// The width and the height of the world on the Web Mercator, in its own metres.
pub const WORLD_METRES: f64 = TAU * MERCATOR_RADIUS;

/// One tile. Rows count from the north.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TileIndex {
    pub zoom: u32,
    pub column: u32,
    pub row: u32,
}

impl TileIndex {
    /// The tile at a column, which wraps round the world, and a row. There is none beyond the first and the last row.
    pub fn wrapped(zoom: u32, place: IVec2) -> Option<Self> {
        let count = 1 << zoom;
        (0..count).contains(&place.y).then(|| Self {
            zoom,
            column: place.x.rem_euclid(count) as u32,
            row: place.y as u32,
        })
    }

    /// The tile of a zoom that holds a place, or that is nearest to it.
    pub fn holding(lat_lon: DVec2, zoom: u32) -> Self {
        let count = f64::from(1 << zoom);
        let place = (world_position(lat_lon) * count).floor();
        Self { zoom, column: place.x.rem_euclid(count) as u32, row: place.y.clamp(0.0, count - 1.0) as u32 }
    }

    pub fn place(self) -> IVec2 {
        IVec2::new(self.column as i32, self.row as i32)
    }

    /// The tile of the zoom before. The zoom must not be 0.
    pub fn parent(self) -> Self {
        Self { zoom: self.zoom - 1, column: self.column / 2, row: self.row / 2 }
    }

    /// The row as the Tile Map Service (TMS) counts it, from the south.
    pub fn row_from_south(self) -> u32 {
        (1 << self.zoom) - 1 - self.row
    }

    /// The world positions of the north-west and the south-east corner.
    pub fn corners(self) -> [DVec2; 2] {
        [self.place(), self.place() + 1].map(|corner| corner.as_dvec2() / f64::from(1 << self.zoom))
    }
}

impl fmt::Display for TileIndex {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}/{}/{}", self.zoom, self.column, self.row)
    }
}

/// A longitude beyond 180 degrees gives a position beyond 1.
pub fn world_position(lat_lon: DVec2) -> DVec2 {
    let latitude = lat_lon.x.clamp(-MOST_TILE_LATITUDE, MOST_TILE_LATITUDE).to_radians();
    DVec2::new(lat_lon.y / 360.0 + 0.5, 0.5 - latitude.tan().asinh() / TAU)
}

/// The inverse of [`world_position`].
pub fn lat_lon_of(position: DVec2) -> DVec2 {
    DVec2::new((PI - TAU * position.y).sinh().atan().to_degrees(), (position.x - 0.5) * 360.0)
}

/// The metres on the ground across a tile of a zoom, at a latitude in degrees.
pub fn tile_metres(zoom: u32, latitude: f64) -> f64 {
    WORLD_METRES * latitude.to_radians().cos() / f64::from(1 << zoom)
}
