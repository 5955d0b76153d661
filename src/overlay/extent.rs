//! Boxes of longitude and latitude, which may cross the 180th meridian.

use crate::geo::place::{Place, wrap_longitude};
use glam::DVec2;

/// The longitude is in `x`. That of `high` is never the less, so either may lie beyond 180 degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GeoExtent {
    pub low: DVec2,
    pub high: DVec2,
}

impl GeoExtent {
    /// The narrower of the two boxes round some places: the one that does not cross the 180th meridian, and the one
    /// that does not cross the prime meridian.
    pub fn of(lon_lats: impl Iterator<Item = DVec2>) -> Option<Self> {
        let mut signed = Self { low: DVec2::MAX, high: DVec2::MIN };
        let mut eastward = signed;
        for lon_lat in lon_lats {
            signed.include(lon_lat);
            eastward.include(lon_lat.with_x(lon_lat.x.rem_euclid(360.0)));
        }
        // Rounding alone must not decide.
        let crosses = eastward.size().x < signed.size().x - 1e-6;
        (signed.low.x <= signed.high.x).then_some(if crosses { eastward } else { signed })
    }

    /// The box round a map. One that has every longitude is centred on the map's middle.
    pub fn of_map(place: &Place) -> Self {
        let [south, west, north, east] = place.bounds();
        let middle = place.middle_lat_lon().y;
        let [west, east] = if east - west >= 360.0 {
            [middle - 180.0, middle + 180.0]
        } else {
            [middle - (middle - west).rem_euclid(360.0), middle + (east - middle).rem_euclid(360.0)]
        };
        Self { low: DVec2::new(west, south), high: DVec2::new(east, north) }
    }

    fn include(&mut self, lon_lat: DVec2) {
        self.low = self.low.min(lon_lat);
        self.high = self.high.max(lon_lat);
    }

    pub fn size(&self) -> DVec2 {
        self.high - self.low
    }

    pub fn middle(&self) -> DVec2 {
        (self.low + self.high) / 2.0
    }

    /// South, west, north and east, with longitudes from -180 to 180.
    pub fn bounds(&self) -> [f64; 4] {
        if self.size().x >= 360.0 {
            return [self.low.y, -180.0, self.high.y, 180.0];
        }
        [self.low.y, wrap_longitude(self.low.x), self.high.y, wrap_longitude(self.high.x)]
    }
}

impl std::fmt::Display for GeoExtent {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [south, west, north, east] = self.bounds();
        if self.low == self.high {
            return write!(out, "latitude {south:.5}, longitude {west:.5}");
        }
        write!(out, "latitude {south:.5} to {north:.5}, longitude {west:.5} to {east:.5}")
    }
}
