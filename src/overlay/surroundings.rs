//! The ground to take from tiles for overlays that come with no map.

use super::extent::GeoExtent;
use super::file::Overlay;
use crate::geo::crs::Crs;
use crate::geo::place::wrap_longitude;
use crate::options::{BakeOptions, MOST_RADIUS, MOST_TILE_LATITUDE};
use glam::{DVec2, Vec2Swizzles};

/// The ground reaches this many kilometres beyond the overlays, so that a low view of them has ridges behind it.
const MARGIN: f64 = 20.0;

impl BakeOptions {
    /// Sets [`at`](Self::at) and [`radius`](Self::radius) to the ground round some overlays, for a map from tiles. It
    /// changes nothing if `at` is set or the overlays are empty, and keeps a `radius` that is set.
    ///
    /// Overlays that are too far apart for one map are left out, from the last.
    pub fn centre_on(&mut self, overlays: &[Overlay]) {
        let extent_of = |count| GeoExtent::of(overlays[..count].iter().flat_map(Overlay::lon_lats));
        let mut chosen = None;
        for extent in (1..=overlays.len()).filter_map(extent_of) {
            if chosen.is_some() && reach(&extent) > MOST_RADIUS {
                break;
            }
            chosen = Some(extent);
        }
        let Some(extent) = chosen.filter(|_| self.at.is_none()) else { return };

        // The numbers are rounded, since they are shown, and are part of a screenshot's command.
        let middle = (extent.middle() * 1e4).round() / 1e4;
        self.at = Some([middle.y.clamp(-MOST_TILE_LATITUDE, MOST_TILE_LATITUDE), wrap_longitude(middle.x)]);
        self.radius.get_or_insert((reach(&extent) + MARGIN).ceil().min(MOST_RADIUS));
    }
}

/// The kilometres from the middle of a box to its farthest corner.
fn reach(extent: &GeoExtent) -> f64 {
    let globe = Crs::wgs84().globe();
    let to = |corner: DVec2| globe.distance(extent.middle().yx(), corner.yx());
    to(extent.low).max(to(extent.high)) / 1e3
}
