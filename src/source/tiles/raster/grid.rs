//! The ground that is taken from a tile set: a rectangle of true metres round one point.
//!
//! Its projection is a transverse Mercator on WGS 84 whose origin is that point. Lengths are true there, and 0.05% long
//! at 200 km to the east or west. It knows nothing of 180 degrees, and is the same at any latitude.

use crate::geo::crs::{Crs, Unit};
use crate::geo::place::wrap_longitude;
use crate::options::{BakeOptions, MOST_TILE_LATITUDE};
use crate::source::georef::{Georef, north_up};
use crate::source::tiles::area::LatLonBox;
use crate::source::tiles::index::tile_metres;
use crate::source::tiles::set::TileSet;
use crate::support::error::Result;
use glam::{DVec2, IVec2};
use std::path::PathBuf;

/// The most that the ground reaches unless a radius is given, in metres. From a high summit, the horizon is that far.
const MOST_FITTED_REACH: f64 = 200e3;
/// The least, for a set whose bounds are a speck.
const LEAST_FITTED_REACH: f64 = 100.0;
/// The fewest grid squares from the middle to an edge.
const LEAST_SQUARES: f64 = 8.0;

pub struct GroundPatch {
    /// The latitude and longitude of its middle.
    pub centre: DVec2,
    /// The metres from the middle to its eastern and to its northern edge.
    pub reach: DVec2,
    crs: Crs,
    /// What to call it in messages.
    name: PathBuf,
}

impl GroundPatch {
    pub fn new(set: &TileSet, options: &BakeOptions) -> Result<Self> {
        let centre = match options.at {
            Some(at) => at.into(),
            None => own_centre(set)
                .ok_or_else(|| set.fault("it does not say where its tiles are; give `at`, as LAT,LON"))?,
        };
        let DVec2 { x: latitude, y: longitude } = centre;
        let name = format!("true metres round {latitude:.5},{longitude:.5}");
        let definition = format!("+proj=tmerc +lat_0={latitude} +lon_0={longitude} +k_0=1 +x_0=0 +y_0=0 +datum=WGS84");
        let crs = Crs::from_proj(&name, &definition, Unit::Metres(1.0));
        let mut patch = Self { centre, reach: DVec2::splat(MOST_FITTED_REACH), crs, name: set.name.clone() };

        if let Some(kilometres) = options.radius {
            patch.reach = DVec2::splat(1e3 * kilometres);
        } else if let Ok(covered) = set.covered(patch.area()) {
            patch.reach = patch.reach_that_holds(covered).clamp(DVec2::splat(LEAST_FITTED_REACH), patch.reach).ceil();
        }
        Ok(patch)
    }

    fn reach_that_holds(&self, area: LatLonBox) -> DVec2 {
        let shares = [0.0, 0.5, 1.0].into_iter().flat_map(|north| [0.0, 0.5, 1.0].map(|east| DVec2::new(north, east)));
        let offsets = shares
            .map(|share| area.point(share))
            .map(|point| Crs::wgs84().convert(DVec2::new(point.y, point.x), &self.crs));
        offsets.filter(|offset| offset.is_finite()).fold(DVec2::ZERO, |reach, offset| reach.max(offset.abs()))
    }

    /// The latitudes and longitudes that it spans.
    pub fn area(&self) -> LatLonBox {
        let corners = self.grid_of(2.0 * self.reach, IVec2::splat(2));
        let whole_world = LatLonBox { south: -90.0, west: -180.0, north: 90.0, east: 180.0 };
        corners.place().and_then(|place| LatLonBox::new(place.bounds())).unwrap_or(whole_world)
    }

    /// The metres across a pixel at the middle, in tiles of a zoom that are `side` pixels wide.
    pub fn pixel_metres(&self, zoom: u32, side: u32) -> f64 {
        tile_metres(zoom, self.centre.x) / f64::from(side)
    }

    /// A grid whose squares are at most `pixel_metres` wide, and which has a sample on the middle. The shorter side
    /// is cut to whole squares.
    pub fn grid(&self, pixel_metres: f64) -> Georef {
        let longer = self.reach.max_element();
        let spacing = longer / (longer / pixel_metres).ceil().max(LEAST_SQUARES);
        let squares = (self.reach / spacing + 1e-6).floor().max(DVec2::ONE);
        self.grid_of(DVec2::splat(spacing), 2 * squares.as_ivec2() + 1)
    }

    fn grid_of(&self, step: DVec2, size: IVec2) -> Georef {
        let reach = step * (size - 1).as_dvec2() / 2.0;
        Georef {
            path: self.name.clone(),
            transform: north_up(DVec2::new(-reach.x, reach.y), step),
            crs: self.crs.clone(),
            size,
        }
    }
}

/// The centre that a set states, if that is within its bounds, or else the middle of those.
fn own_centre(set: &TileSet) -> Option<DVec2> {
    let bounds = set.facts.bounds;
    let stated = set.facts.centre.filter(|&centre| bounds.is_none_or(|bounds| bounds.contains(centre)));
    let centre = stated.or(bounds.map(LatLonBox::middle))?;
    Some(DVec2::new(centre.x.clamp(-MOST_TILE_LATITUDE, MOST_TILE_LATITUDE), wrap_longitude(centre.y)))
}
