//! A box of latitude and longitude, which may cross the 180th meridian.

use super::index::{TileIndex, lat_lon_of, world_position};
use crate::geo::place::wrap_longitude;
use glam::DVec2;
use std::fmt;

/// Its sides are in degrees. `west` is from -180 to 180, and `east` is up to a whole turn greater.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LatLonBox {
    pub south: f64,
    pub west: f64,
    pub north: f64,
    pub east: f64,
}

impl LatLonBox {
    /// The box between four sides. Across the 180th meridian, `west` may be the greater. It is `None` if it has no area.
    pub fn new([south, west, north, east]: [f64; 4]) -> Option<Self> {
        let width = if east < west { east - west + 360.0 } else { east - west };
        // A box that starts on the 180th meridian does not cross it.
        let west = match wrap_longitude(west) {
            180.0 => -180.0,
            wrapped => wrapped,
        };
        let has_area = south < north && south < 90.0 && north > -90.0 && width > 0.0 && west.is_finite();
        has_area.then(|| Self { south: south.max(-90.0), west, north: north.min(90.0), east: west + width.min(360.0) })
    }

    /// The box between the world positions of a north-west and a south-east corner.
    pub fn between(corners: [DVec2; 2]) -> Self {
        let [north_west, south_east] = corners.map(lat_lon_of);
        Self { south: south_east.x, west: north_west.y, north: north_west.x, east: south_east.y }
    }

    pub fn crosses_180_degrees(self) -> bool {
        self.east > 180.0
    }

    pub fn has_every_longitude(self) -> bool {
        self.east - self.west >= 360.0
    }

    /// The latitude and longitude at shares of the way north and east across it.
    pub fn point(self, shares: DVec2) -> DVec2 {
        DVec2::new(self.south, self.west) + shares * DVec2::new(self.north - self.south, self.east - self.west)
    }

    pub fn middle(self) -> DVec2 {
        self.point(DVec2::splat(0.5))
    }

    pub fn contains(self, lat_lon: DVec2) -> bool {
        (self.south..=self.north).contains(&lat_lon.x)
            && (lat_lon.y - self.west).rem_euclid(360.0) <= self.east - self.west
    }

    /// The part that is in both boxes, or the wider part if they meet twice.
    pub fn intersection(self, other: Self) -> Option<Self> {
        let longitudes = if other.has_every_longitude() {
            [self.west, self.east]
        } else {
            let overlaps =
                [-360.0, 0.0, 360.0].map(|turn| [self.west.max(other.west + turn), self.east.min(other.east + turn)]);
            overlaps.into_iter().max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?
        };
        let [west, east] = longitudes;
        if west >= east {
            return None;
        }
        Self::new([self.south.max(other.south), west, self.north.min(other.north), east])
    }

    pub fn overlaps_tile(self, tile: TileIndex) -> bool {
        self.intersection(Self::between(tile.corners())).is_some()
    }

    /// The world positions of the north-west and the south-east corner.
    fn corners(self) -> [DVec2; 2] {
        [DVec2::new(self.north, self.west), DVec2::new(self.south, self.east)].map(world_position)
    }

    /// The finest zoom at which one tile is as wide and as high as the box.
    pub fn zoom_of_one_tile(self) -> u32 {
        let [north_west, south_east] = self.corners();
        (-(south_east - north_west).max_element().log2()) as u32
    }

    /// How many tiles of a zoom it overlaps.
    pub fn tile_count(self, zoom: u32) -> u64 {
        let count = f64::from(1 << zoom);
        let [north_west, south_east] = self.corners();
        ((south_east * count).ceil() - (north_west * count).floor()).min(DVec2::splat(count)).element_product() as u64
    }
}

impl fmt::Display for LatLonBox {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let east = if self.crosses_180_degrees() { self.east - 360.0 } else { self.east };
        write!(out, "latitude {:.3} to {:.3}, longitude {:.3} to {east:.3}", self.south, self.north, self.west)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_across_180_degrees_has_the_tiles_at_both_ends_of_the_world() {
        let fiji = LatLonBox::new([-17.0, 179.0, -16.0, -179.0]).unwrap();
        let columns: Vec<_> =
            (0..64).filter(|&column| fiji.overlaps_tile(TileIndex { zoom: 6, column, row: 34 })).collect();
        assert_eq!(columns, [0, 63]);
        assert_eq!(fiji.tile_count(6), 4);
        assert!(fiji.contains(DVec2::new(-16.5, -179.5)) && !fiji.contains(DVec2::new(-16.5, 0.0)));
        assert_eq!(fiji.intersection(LatLonBox::new([-85.0, -180.0, 85.0, 180.0]).unwrap()), Some(fiji));
    }

    #[test]
    fn a_box_that_starts_on_180_degrees_does_not_cross_it() {
        for [west, east] in [[180.0, 181.0], [180.0, -179.0], [-180.0, -179.0], [-540.0, -539.0]] {
            let area = LatLonBox::new([0.0, west, 1.0, east]).unwrap();
            assert_eq!([area.west, area.east], [-180.0, -179.0]);
        }
    }
}
