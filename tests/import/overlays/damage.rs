//! Damaged overlay files are read or refused, and what is read can be placed and measured.

use super::documents::{GEOJSON, GPX, KML};
use super::ground::map_in;
use crate::common::Bench;
use crate::common::damage::{damaged, fuzz};
use crate::writers::zipped;
use relievo::Overlay;

const TABLE: &str = "sep=;\nname;lat;lon;ele;color\n\"é \"\"x\"\"\";42°30'N;1,25;1.234,5 ft;#f00\nb;−3;W 4 5;;red\n";

fn survives(name: &str, clean: &[u8]) {
    let bench = Bench::new();
    let map = map_in(&bench, 4326, [0.0, 12.0], 0.375);
    fuzz(300, |dice| match Overlay::from_bytes(name, &damaged(clean, dice)) {
        Ok(overlay) => {
            let measured = map.measure_track(&overlay).unwrap();
            assert!(measured.is_none_or(|track| track.ground_distance.is_finite()));
            assert!(overlay.names().all(|name| !name.contains(char::is_control)));
            true
        }
        Err(error) => {
            assert!(error.to_string().starts_with(name), "{error}");
            false
        }
    });
}

#[test]
fn damaged_gpx() {
    survives("a.gpx", GPX.as_bytes());
}

#[test]
fn damaged_kml() {
    survives("a.kml", KML.as_bytes());
}

#[test]
fn damaged_kmz() {
    survives("a.kmz", &zipped(&[("doc.kml", KML.as_bytes())]));
}

#[test]
fn damaged_geojson() {
    survives("a.geojson", GEOJSON.as_bytes());
}

#[test]
fn damaged_csv() {
    survives("a.csv", TABLE.as_bytes());
}
