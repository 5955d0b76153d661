//! Files that released versions wrote. They are never made again, and must always open and draw.

use crate::common::{Bench, assert_near, contents, ended};
use crate::kit::*;
use relievo::Map;
use std::path::Path;

/// Options for a small picture of colours as they are stored. Its odd side gives it a pixel in the very centre.
const UNLIT: &str = "--validate --size 33x33 --no-lighting --no-fog";
const CENTRE_PIXEL: usize = 33 * 16 + 16;

/// A bench with a copy of a folder of `tests/released` at `destination`.
fn bench_with(release: &str, destination: &str) -> Bench {
    let bench = Bench::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(release);
    for (name, bytes) in contents(&folder) {
        bench.file(Path::new(destination).join(name).to_str().unwrap(), bytes);
    }
    bench
}

/// Runs a command that must succeed with no warning.
#[track_caller]
fn run_quietly(bench: &Bench, arguments: &str) {
    assert_eq!(ended(&bench.run(arguments), SUCCESS), "");
}

fn centre_color(bench: &Bench, name: &str) -> Rgb {
    read_pixels(bench, name)[CENTRE_PIXEL]
}

#[test]
fn the_map_and_path_of_version_0_1_open_whole_and_draw() {
    let bench = bench_with("0.1", "");
    run_quietly(&bench, "check map");
    let map = Map::open(bench.path("map")).unwrap();
    assert_eq!(map.size(), [300.0, 160.0]);
    // The ground is 100 + 60 sin(x / 50) cos(z / 40), with water up to 70.
    assert_near(map.height_at(80.0, 20.0).unwrap().unwrap(), 100.0 + 60.0 * 1.6f64.sin() * 0.5f64.cos(), 0.5);
    assert_near(map.height_at(240.0, 10.0).unwrap().unwrap(), 70.0, 0.5);

    run_quietly(&bench, &format!("render map {UNLIT} --path path.json --effects objects -o {{}}.png"));
    assert_eq!(centre_color(&bench, "0.png"), [200, 40, 40], "the western half");
    assert_eq!(centre_color(&bench, "1.png"), [40, 40, 200], "the eastern half");
    assert_eq!(centre_color(&bench, "2.png"), [0, 255, 0], "the object");
}

#[test]
fn a_map_with_holes_a_lake_and_a_place_opens_whole_and_draws() {
    let bench = bench_with("0.1-places", "map");
    run_quietly(&bench, "check map");
    let map = Map::open(bench.path("map")).unwrap();
    // The map is a bowl with a lake at 500 m, and 30 m to a square. Its western eighth is a hole.
    assert_eq!(map.height_at(100.0, 960.0).unwrap(), None);
    assert_eq!(map.height_at(960.0, 960.0).unwrap(), Some(500.0));
    let [_, longitude] = map.lat_lon_at(0.0, 1920.0).unwrap();
    assert_near(longitude, 9.0, 1e-9);

    run_quietly(&bench, &format!("render map {UNLIT} --eye 960,2000,960 --look-at 960,0,960 -o a.png"));
    let [red, _, blue] = centre_color(&bench, "a.png");
    assert!(blue > red + 20);
}
