//! The sun at a date and a time, over maps in several kinds of coordinates.

use crate::common::grid::Grid;
use crate::common::tiff_writer::Tiff;
use crate::common::{Bench, assert_near};
use relievo::{BakeOptions, Map, Moment};

/// NREL's worked example, and the sun's azimuth from true north and its elevation that it gives.
const MOMENT: &str = "2003-10-17T12:30:30-07:00";
const LATITUDE: f64 = 39.742476;
const LONGITUDE: f64 = -105.1786;
const AZIMUTH: f64 = 194.3402;
const ELEVATION: f64 = 90.0 - 50.1116;

/// A small map round a point of the coordinate system with this EPSG code.
fn map_round(bench: &Bench, code: u16, [x, y]: [f64; 2], step: f64) -> Map {
    let tiff = Tiff::new(&Grid::hills(16, 16)).placed(code, [x - 8.0 * step, y + 8.0 * step], [step; 2]);
    Map::open_draft(&[bench.file(&format!("{code}.tif"), tiff.bytes())], &BakeOptions::default()).unwrap()
}

#[test]
fn the_sun_is_that_of_nrels_example_turned_by_the_grids_convergence() {
    let bench = Bench::new();
    let in_degrees = map_round(&bench, 4326, [LONGITUDE, LATITUDE], 1e-4);
    // UTM zone 12 is centred on 111 degrees west, so here its grid's north is well to the east of true north.
    let in_utm = map_round(&bench, 32612, [998_950.0, 4_415_400.0], 10.0);
    let convergence = ((LONGITUDE + 111.0).to_radians().tan() * LATITUDE.to_radians().sin()).atan().to_degrees();

    for (map, convergence) in [(in_degrees, 0.0), (in_utm, convergence)] {
        let [east, south] = map.size();
        let [latitude, longitude] = map.lat_lon_at(east / 2.0, south / 2.0).unwrap();
        assert_near(latitude, LATITUDE, 0.005);
        assert_near(longitude, LONGITUDE, 0.005);

        let [azimuth, elevation] = map.sun_at(MOMENT.parse().unwrap()).unwrap();
        assert_near(azimuth, AZIMUTH - convergence, 0.02);
        assert_near(elevation, ELEVATION, 0.02);
    }
    let error = Map::bundled().unwrap().sun_at(MOMENT.parse().unwrap()).unwrap_err();
    assert!(error.to_string().contains("no latitude"), "{error}");
}

#[test]
fn every_way_to_write_a_moment_gives_one_sun() {
    let bench = Bench::new();
    let map = map_round(&bench, 4326, [LONGITUDE, LATITUDE], 1e-4);
    let sun = |text: &str| map.sun_at(text.parse().unwrap()).unwrap();
    let same_moments = [
        ["2003-10-17T19:30:00Z", "2003-10-17 12:30-07"],
        ["2003-10-17t19:30:00.25z", "2003-10-18T01:00:00+0530"],
        ["2000-02-29T20:00Z", "2000-03-01T05:00+09:00"],
        ["1900-03-01T01:00Z", "1900-02-28T18:00 -07:00"],
        ["2023-12-31T20:00Z", "2024-01-01T09:00+13:00"],
        ["2024-01-01T01:00Z", "2023-12-31T18:00-07:00"],
    ];
    for [one, other] in same_moments {
        for (one, other) in sun(one).into_iter().zip(sun(other)) {
            assert_near(one, other, 1e-4);
        }
    }
    for extreme in ["1583-01-01T00:00+23:59", "3000-12-31T23:59:60-23:59"] {
        assert!(sun(extreme)[1].abs() <= 90.0);
    }
    assert_eq!(MOMENT.parse::<Moment>().unwrap().to_string(), MOMENT);
}

#[test]
fn a_moment_that_is_not_one_is_refused_with_the_reason() {
    let cases = [
        ("2003-10-17T12:30:30", "no offset"),
        ("2003-10-17", "like 2003"),
        ("2003-10-17T24:00Z", "like 2003"),
        ("2003-10-17T12:30+24:00", "like 2003"),
        ("2003-10-17T12:30+é0é", "like 2003"),
        ("2003-02-29T12:30Z", "calendar"),
        ("2003-13-01T12:30Z", "calendar"),
        ("1066-10-14T09:00Z", "1583"),
    ];
    for (text, reason) in cases {
        let error = text.parse::<Moment>().unwrap_err().to_string();
        assert!(error.contains(text) && error.contains(reason), "{error}");
    }
}
