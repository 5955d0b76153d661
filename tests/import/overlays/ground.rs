//! Where a track lands on a map, and what is measured along it.

use super::read;
use crate::common::tiff_writer::Tiff;
use crate::common::{Bench, assert_near};
use crate::kit::{Grid, defaults};
use relievo::{Map, Measurement};

/// The metres in a degree along the equator of WGS 84.
const EQUATOR_DEGREE: f64 = 111_319.491;

/// A map of 33 by 33 samples in the system with an EPSG code. A ridge runs down its middle, 160 m over its sides.
pub fn map_in(bench: &Bench, code: u16, corner: [f64; 2], step: f64) -> Map {
    let ridge = Grid::new(33, 33, |x, _| 1160.0 - 10.0 * x.abs_diff(16) as f64);
    bench.bake_file("a.tif", Tiff::new(&ridge).placed(code, corner, [step; 2]).bytes(), defaults);
    Map::open(bench.path("map")).unwrap()
}

fn track_on(map: &Map, coordinates: &str) -> Option<Measurement> {
    let line = format!(r#"{{"type": "MultiLineString", "coordinates": {coordinates}}}"#);
    map.measure_track(&read("a.geojson", line)).unwrap()
}

#[test]
fn a_measurement_gives_distance_climb_slope_and_bearing() {
    let bench = Bench::new();
    // The grid is on the central meridian of its zone, where its scale is 0.9996 and its north is true.
    let map = map_in(&bench, 32631, [499_505.0, 4e6], 30.0);
    let way = map.measure(&[[0.0, 300.0], [720.0, 300.0]]).unwrap();
    assert_near(way.distance, 720.0 / 0.9996, 0.01);
    assert_near(way.ground_distance, 720.3_f64.hypot(240.0), 0.5);
    assert_near(way.climb.unwrap(), 80.0, 0.5);
    assert_near(way.ascent, 160.0, 0.5);
    assert_near(way.descent, 80.0, 0.5);
    assert_near(way.slope.unwrap(), (80.0_f64 / 720.3).atan().to_degrees(), 0.05);
    assert_near(way.bearing.unwrap(), 90.0, 0.01);
    assert_near(way.profile[16].elevation.unwrap(), 1160.0, 0.5);

    assert_eq!(map.measure(&[[0.0, 300.0], [-90.0, 300.0]]).unwrap().climb, None);
    assert_eq!(map.measure(&[[5.0, 5.0]]).unwrap().bearing, None);
    assert!(map.measure(&[]).is_err() && map.measure(&[[f64::NAN, 0.0]]).is_err());
}

#[test]
fn a_bearing_is_from_true_north_and_a_track_may_circle_a_pole() {
    let bench = Bench::new();
    let map = map_in(&bench, 3031, [-16_500.0, 16_500.0], 1000.0);
    let pole = map.position_of(-90.0, 0.0).unwrap();
    let beside = map.position_of(-89.9, 90.0).unwrap();
    assert_near(map.measure(&[beside, pole]).unwrap().bearing.unwrap(), 180.0, 1e-6);

    // Near a pole, a degree of latitude is 111,694 m. The circle is followed by chords, which are a little shorter.
    let circle = track_on(&map, "[[[0, -89.9], [120, -89.9], [-120, -89.9], [0, -89.9]]]").unwrap();
    assert_near(circle.distance, std::f64::consts::TAU * 11_169.4, 250.0);
    assert!(circle.profile.iter().all(|point| point.elevation.is_some()));
}

#[test]
fn a_track_crosses_the_date_line_and_is_clipped_to_the_map() {
    let bench = Bench::new();
    let map = map_in(&bench, 4326, [179.835, 0.165], 0.01);
    let across = track_on(&map, "[[[179.9, 0], [-179.9, 0]]]").unwrap();
    assert_near(across.distance, 0.2 * EQUATOR_DEGREE, 0.1);
    assert_near(across.bearing.unwrap(), 90.0, 1e-3);
    let [x, z] = across.profile[0].position;
    assert_near(map.lat_lon_at(x, z).unwrap()[1], 179.9, 1e-9);

    let from_afar = track_on(&map, "[[[100, 0], [-100, 0]]]").unwrap();
    assert_near(from_afar.distance, map.size()[0], 5.0);
    let in_two_parts = track_on(&map, "[[[179.9, 0], [179.95, 0]], [[-179.95, 0], [-179.9, 0]]]").unwrap();
    assert_near(in_two_parts.distance, 0.1 * EQUATOR_DEGREE, 0.1);
    // This crosses the meridian opposite the map, where longitudes on the map's grid jump from one side to the other.
    assert_eq!(track_on(&map, "[[[-1, 0], [1, 0]]]"), None);
}

#[test]
fn a_map_with_no_place_takes_no_overlay() {
    let error = Map::bundled().unwrap().measure_track(&read("a.csv", "lat,lon\n1,1")).unwrap_err().to_string();
    assert!(error.contains("a.csv") && error.contains("has no place"), "{error}");
}
