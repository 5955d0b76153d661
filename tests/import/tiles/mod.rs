//! Web map tiles, from a disk and from a server on loopback. No test here opens a device.

mod client;
mod forms;
mod ground;
mod mutation;
mod refusals;

use crate::common::tiles::Hills;
use crate::common::{Bench, Dice};
use crate::kit::options;
use relievo::Map;

const SUCCESS: i32 = 0;
const FAILURE: i32 = 1;
const INNSBRUCK: [f64; 2] = [47.32, 11.38];

/// The radius in kilometres that lies within the finest tiles.
fn radius_of(hills: &Hills) -> f64 {
    0.1 * hills.spacing()
}

fn try_open(bench: &Bench, name: &str, hills: &Hills) -> relievo::Result<Map> {
    let options = options(|options| {
        options.at = Some(hills.at);
        options.radius = Some(radius_of(hills));
    });
    Map::open_draft(&[bench.path(name)], &options)
}

#[track_caller]
fn open(bench: &Bench, name: &str, hills: &Hills) -> Map {
    try_open(bench, name, hills).unwrap()
}

/// Seeded positions all over a map.
fn positions(map: &Map) -> Vec<[f64; 2]> {
    let mut dice = Dice(1);
    (0..200).map(|_| map.size().map(|span| dice.between(0.0, span))).collect()
}

fn heights(map: &Map) -> Vec<f64> {
    positions(map).into_iter().map(|[x, z]| map.height_at(x, z).unwrap().unwrap()).collect()
}

/// The most that a map's ground is off the hills, in widths of the finest pixels.
fn worst_error(map: &Map, hills: &Hills) -> f64 {
    let truths = positions(map).into_iter().map(|[x, z]| hills.height(map.lat_lon_at(x, z).unwrap()));
    truths.zip(heights(map)).map(|(truth, height)| (truth - height).abs()).fold(0.0, f64::max) / hills.spacing()
}

#[track_caller]
fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}
