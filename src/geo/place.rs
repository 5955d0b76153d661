//! Where a map's grid lies on its planet.
//!
//! A point has three forms here. *Squares* are grid squares east and south of the map's north-west sample.
//! *Coordinates* are those of the map's coordinate system. A *lat_lon* has the latitude in `x` and the longitude in
//! `y`, in degrees, which is the reverse of the order that a [`Crs`] uses.

use super::crs::{Crs, Unit};
use super::globe::Globe;
use glam::DVec2;
use serde::{Deserialize, Serialize};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// North is found between two points this many degrees of latitude either side of a place.
const NORTH_STEP: f64 = 1e-3;
/// The edges of a map are curved in latitude and longitude, so each is followed in this many steps.
const EDGE_STEPS: u32 = 32;
/// A map in degrees has every longitude if it is within this many grid squares of a whole turn. Samples that stand for
/// areas fall one short, and the grid is rounded to whole squares.
const WHOLE_TURN_SLACK: f64 = 2.0;
/// A place within this many grid squares of a pole is on it.
const ON_POLE: f64 = 1e-3;

/// The `place` of `map.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct StoredPlace {
    /// What to call the coordinate system in messages.
    #[serde(default)]
    pub name: String,
    /// The coordinate system as a PROJ string.
    pub proj: String,
    /// The metres in a unit of the coordinates, or the degrees if the coordinates are angles.
    pub unit: f64,
    /// The coordinates of the north-west sample.
    pub origin: [f64; 2],
    /// The change of the first coordinate for one grid square east, and of the second for one grid square south.
    pub step: [f64; 2],
}

impl StoredPlace {
    /// Returns `None` if the coordinate system is not known.
    pub fn new(crs: &Crs, origin: DVec2, step: DVec2) -> Option<Self> {
        if !crs.is_known() {
            return None;
        }
        let (Unit::Degrees(unit) | Unit::Metres(unit)) = crs.unit();
        Some(Self {
            name: crs.name.clone(),
            proj: crs.definition().into(),
            unit,
            origin: origin.into(),
            step: step.into(),
        })
    }

    pub fn crs(&self) -> Crs {
        let is_geographic = self.proj.split_whitespace().any(|term| matches!(term, "+proj=longlat" | "+proj=latlong"));
        let unit = if is_geographic { Unit::Degrees(self.unit) } else { Unit::Metres(self.unit) };
        Crs::from_proj(&self.name, &self.proj, unit)
    }
}

/// The two coordinate systems that a [`Place`] converts between.
#[derive(Debug)]
struct Systems {
    /// The system of the map's grid.
    map: Crs,
    /// Longitude and latitude on the same planet.
    geographic: Crs,
}

/// Converts between a map's grid and latitude and longitude.
#[derive(Clone, Debug)]
pub struct Place {
    pub stored: StoredPlace,
    /// The systems never change, so a panic cannot leave them half updated.
    systems: Arc<AssertUnwindSafe<Systems>>,
    /// The middle of the map, in grid squares.
    middle: DVec2,
    middle_lat_lon: DVec2,
}

impl Place {
    /// The place of a map that is `extent` grid squares across. Returns `None` if the coordinate system is not known,
    /// or if the middle of the map cannot be converted both ways.
    pub fn new(stored: &StoredPlace, extent: DVec2) -> Option<Self> {
        let map = stored.crs();
        let geographic = map.geographic();
        let mut place = Self {
            stored: stored.clone(),
            systems: Arc::new(AssertUnwindSafe(Systems { map, geographic })),
            middle: extent / 2.0,
            middle_lat_lon: DVec2::ZERO,
        };
        place.middle_lat_lon = place.lat_lon(place.middle)?;
        let converts_back = place.squares(place.middle_lat_lon).is_some();
        converts_back.then_some(place)
    }

    pub fn is_on_earth(&self) -> bool {
        self.systems.map.is_on_earth()
    }

    /// The latitude and longitude of the middle of the map, in degrees.
    pub fn middle_lat_lon(&self) -> DVec2 {
        self.middle_lat_lon
    }

    /// The latitude and longitude in degrees, at grid squares east and south of the map's corner. The longitude is
    /// from -180 to 180.
    pub fn lat_lon(&self, squares: DVec2) -> Option<DVec2> {
        let mut coordinates = self.coordinates(squares);
        if let Some(degrees_per_unit) = self.systems.map.degrees_per_unit() {
            // The last row of a grid may lie a little past a pole. Further out there is no latitude.
            let pole = 90.0 / degrees_per_unit;
            if coordinates.y.abs() > pole + self.stored.step[1].abs() {
                return None;
            }
            coordinates.y = coordinates.y.clamp(-pole, pole);
            coordinates.x = wrap_longitude(coordinates.x * degrees_per_unit) / degrees_per_unit;
        }
        let lon_lat = self.systems.map.convert(coordinates, &self.systems.geographic);
        if !lon_lat.is_finite() {
            return None;
        }
        Some(DVec2::new(lon_lat.y.clamp(-90.0, 90.0), wrap_longitude(lon_lat.x)))
    }

    /// The inverse of [`lat_lon`](Self::lat_lon). The result may lie outside the map.
    pub fn squares(&self, lat_lon: DVec2) -> Option<DVec2> {
        let lon_lat = DVec2::new(wrap_longitude(lat_lon.y), lat_lon.x);
        let mut coordinates = self.systems.geographic.convert(lon_lat, &self.systems.map);
        if let Some(degrees_per_unit) = self.systems.map.degrees_per_unit() {
            // A map may cross the 180th meridian, so take the turn of the planet that is nearest to its middle.
            let units_per_turn = 360.0 / degrees_per_unit;
            let turns = ((coordinates.x - self.coordinates(self.middle).x) / units_per_turn).round();
            coordinates.x -= turns * units_per_turn;
        }
        let squares = (coordinates - DVec2::from(self.stored.origin)) / DVec2::from(self.stored.step);
        let is_valid = squares.is_finite() && lat_lon.x.abs() <= 90.0;
        is_valid.then_some(squares)
    }

    /// The unit vector, east and south on the grid, that points to true north from `squares`.
    pub fn north(&self, squares: DVec2) -> Option<DVec2> {
        let here = self.lat_lon(squares)?;
        let on_meridian = |latitude: f64| self.squares(here.with_x(latitude.clamp(-90.0, 90.0)));
        let south = on_meridian(here.x - NORTH_STEP)?;
        let north = on_meridian(here.x + NORTH_STEP)?;
        (north - south).try_normalize()
    }

    /// The shape of the planet that the latitudes and longitudes are on.
    pub fn globe(&self) -> Globe {
        self.systems.geographic.globe()
    }

    /// The map's bounds as south, west, north and east, in degrees. Across the 180th meridian, west is the greater. A
    /// map that has every longitude runs from -180 to 180.
    pub fn bounds(&self) -> [f64; 4] {
        let middle = self.middle_lat_lon;
        let extent = 2.0 * self.middle;
        let mut low = middle;
        let mut high = middle;
        let mut has_every_longitude = self.goes_round();
        let mut places: Vec<_> = self.edge_points().collect();

        for latitude in [-90.0, 90.0] {
            let Some(pole) = self.pole(latitude) else { continue };
            let nearest_on_map = pole.clamp(DVec2::ZERO, extent);
            places.push(nearest_on_map);
            if nearest_on_map.distance(pole) < ON_POLE {
                // A pole has no longitude of its own, but every meridian passes through it.
                places.retain(|place| place.distance(pole) >= ON_POLE);
                low.x = low.x.min(latitude);
                high.x = high.x.max(latitude);
                has_every_longitude |= pole.min(extent - pole).min_element() >= ON_POLE;
            }
        }
        for lat_lon in places.into_iter().filter_map(|place| self.lat_lon(place)) {
            // Longitudes are counted on from the middle, so that they do not jump at the 180th meridian.
            let unwrapped = lat_lon.with_y(middle.y + wrap_longitude(lat_lon.y - middle.y));
            low = low.min(unwrapped);
            high = high.max(unwrapped);
        }
        if has_every_longitude {
            return [low.x, -180.0, high.x, 180.0];
        }
        [low.x, wrap_longitude(low.y), high.x, wrap_longitude(high.y)]
    }

    /// The greatest share by which a distance is wrong, on a map whose grid squares are drawn `spacing` metres wide.
    pub fn worst_distortion(&self, spacing: f64) -> f64 {
        let metres_per_unit = spacing / DVec2::from(self.stored.step).abs();
        let distortion = |squares| self.systems.map.distortion(self.coordinates(squares), metres_per_unit);
        self.edge_points().chain([self.middle]).map(distortion).fold(0.0, f64::max)
    }

    /// Whether the map is in degrees, and goes right round its planet.
    fn goes_round(&self) -> bool {
        let Some(degrees_per_unit) = self.systems.map.degrees_per_unit() else { return false };
        (2.0 * self.middle.x + WHOLE_TURN_SLACK) * self.stored.step[0].abs() * degrees_per_unit >= 360.0
    }

    /// Where the pole at a latitude lies, in grid squares. It is `None` if the grid draws it out into a line.
    fn pole(&self, latitude: f64) -> Option<DVec2> {
        let pole = self.squares(DVec2::new(latitude, 0.0))?;
        let by_another_meridian = self.squares(DVec2::new(latitude, 90.0))?;
        (pole.distance(by_another_meridian) < ON_POLE).then_some(pole)
    }

    fn coordinates(&self, squares: DVec2) -> DVec2 {
        DVec2::from(self.stored.origin) + squares * DVec2::from(self.stored.step)
    }

    /// Evenly spaced points along the four edges of the map, in grid squares.
    fn edge_points(&self) -> impl Iterator<Item = DVec2> {
        let extent = 2.0 * self.middle;
        (0..=EDGE_STEPS).flat_map(move |step| {
            let along = f64::from(step) / f64::from(EDGE_STEPS);
            let fractions = [[along, 0.0], [along, 1.0], [0.0, along], [1.0, along]];
            fractions.map(|fraction| DVec2::from(fraction) * extent)
        })
    }
}

/// Brings a longitude into the range from -180 to 180 degrees.
pub fn wrap_longitude(degrees: f64) -> f64 {
    if degrees.abs() <= 180.0 { degrees } else { degrees - (degrees / 360.0).round() * 360.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::DVec4;

    /// A map of 100 by 100 grid squares, each `step` units wide, in the system with an EPSG code.
    fn place(code: u16, origin: [f64; 2], step: f64) -> Place {
        let crs = Crs::from_epsg(code).unwrap();
        let stored = StoredPlace::new(&crs, origin.into(), DVec2::new(step, -step)).unwrap();
        Place::new(&stored, DVec2::splat(100.0)).unwrap()
    }

    #[test]
    fn places_convert_both_ways() {
        // The equator meets the central meridian of UTM zone 31 at 3 degrees east.
        let utm = place(32631, [499_000.0, 2000.0], 100.0);
        let squares = DVec2::new(10.0, 20.0);
        let lat_lon = DVec2::new(0.0, 3.0);
        assert!(utm.lat_lon(squares).unwrap().abs_diff_eq(lat_lon, 1e-9));
        assert!(utm.squares(lat_lon).unwrap().abs_diff_eq(squares, 1e-6));
        assert!(utm.north(DVec2::splat(10.0)).unwrap().abs_diff_eq(DVec2::NEG_Y, 1e-6));
    }

    #[test]
    fn bounds_cross_the_date_line_and_hold_a_pole() {
        let fiji = place(4326, [179.5, -16.0], 0.01);
        assert!(DVec4::from(fiji.bounds()).abs_diff_eq(DVec4::new(-17.0, 179.5, -16.0, -179.5), 1e-9));
        assert!(fiji.squares(DVec2::new(-16.5, -179.75)).unwrap().abs_diff_eq(DVec2::new(75.0, 50.0), 1e-6));

        let south_pole = place(3031, [-4000.0, 4000.0], 100.0);
        let [south, west, _, east] = south_pole.bounds();
        assert_eq!(south, -90.0);
        assert_eq!(west, -180.0);
        assert_eq!(east, 180.0);
    }

    #[track_caller]
    fn assert_bounds(place: &Place, expected: [f64; 4]) {
        let found = DVec4::from(place.bounds());
        assert!(found.abs_diff_eq(expected.into(), 1e-3), "{found}");
    }

    #[test]
    fn a_pole_on_the_edge_brings_only_the_longitudes_on_the_map() {
        assert_bounds(&place(3031, [0.0, 0.0], 100.0), [-90.0, 90.0, -89.870, 180.0]);
        assert_bounds(&place(3031, [-3333.0, 10_000.0], 100.0), [-90.0, -90.0, -89.889, 90.0]);

        let past_the_pole = place(4326, [370.0, -80.04], 0.1);
        assert_bounds(&past_the_pole, [-90.0, 10.0, -80.04, 20.0]);
        assert_eq!(past_the_pole.north(DVec2::splat(100.0)), Some(DVec2::NEG_Y));
        assert_eq!(past_the_pole.lat_lon(DVec2::splat(200.0)), None);
    }

    #[test]
    fn north_points_to_the_north_pole_and_away_from_the_south_pole() {
        let pole = DVec2::splat(50.0);
        for (code, origin, outward) in [(3031, 0.0, 1.0), (3976, 0.0, 1.0), (3413, 0.0, -1.0), (32661, 2e6, -1.0)] {
            let polar = place(code, [origin - 5000.0, origin + 5000.0], 100.0);
            assert!(polar.north(pole).unwrap().is_normalized());
            for offset in [DVec2::X, DVec2::NEG_X, DVec2::Y * 0.01, DVec2::NEG_Y * 50.0, DVec2::splat(30.0)] {
                let north = polar.north(pole + offset).unwrap();
                assert!(north.abs_diff_eq(outward * offset.normalize(), 1e-4), "EPSG:{code}: {north} at {offset}");
            }
        }
    }
}
