//! Files that released versions wrote. They are never made again, and must always open and draw.

use crate::common::maps::decoded_contents;
use crate::common::{Bench, assert_near, contents, ended};
use crate::kit::*;
use glam::DVec3;
use relievo::Map;
use serde_json::json;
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

/// The elevation of the map of release da8eab5, wherever it has neither water nor a hole.
fn quarry_elevation(x: f64, z: f64) -> f64 {
    400.0 + x / 4.0 + 6.0 * (x / 20.0).sin() * (z / 16.0).cos()
}

#[test]
fn the_map_of_release_da8eab5_opens_whole() {
    // da8eab5 baked this map. The keys `painted`, `opening-view` and `assets-dir`, and the objects, were then added,
    // as `examples/island.rs` adds them.
    let bench = bench_with("da8eab5", "");
    run_quietly(&bench, "check map");
    let map = Map::open(bench.path("map")).unwrap();
    assert_eq!(map.name(), "quarry");
    assert_eq!(map.size(), [240.0, 120.0]);

    // Heights come from the finest meshes, which were baked to an error of 0.1 m.
    for [x, z] in [[100.0, 32.0], [128.0, 60.0], [240.0, 0.0], [180.0, 120.0]] {
        assert_near(map.height_at(x, z).unwrap().unwrap(), quarry_elevation(x, z), 0.1);
    }
    assert_eq!(map.height_at(12.0, 60.0).unwrap(), Some(410.0), "the water in the west");
    assert_eq!(map.height_at(224.0, 104.0).unwrap(), None, "the hole in the south-east");
    assert_eq!(map.height_at(248.0, 20.0).unwrap(), None, "the padding");

    // The south-west corner is at 500,000 m east and 5,100,000 m north in UTM zone 32.
    let [latitude, longitude] = map.lat_lon_at(0.0, 120.0).unwrap();
    assert_near(latitude, 46.053_574, 1e-6);
    assert_near(longitude, 9.0, 1e-9);

    run_quietly(&bench, "render map --validate --size 33x33 --effects none -o a.png --stats stats.json");
    let state = &bench.json("stats.json")["state"];
    assert_eq!(state["eye"], json!([120.0, 600.0, 200.0]), "the opening view");
    assert_eq!(state["look-at"], json!([120.0, 430.0, 60.0]));
    assert_eq!(state["water-level"], 410.0);
    assert_eq!(state["fog"], true);
    assert!(color_error(read_pixels(&bench, "a.png")[0], DVec3::new(0.56, 0.69, 0.82)) < 1.0, "the fog's colour");
}

#[test]
fn the_path_of_release_da8eab5_shows_each_part_of_its_map() {
    const NORTHERN_COLOR: Rgb = [200, 40, 40];
    const SOUTHERN_COLOR: Rgb = [220, 200, 40];
    const SIX_ROWS: usize = 6 * 33;
    let bench = bench_with("da8eab5", "");
    let render_path = format!("render map {UNLIT} --path path.json -o {{}}.png --depth {{}}.npy");
    let centre_range = |name| f64::from(read_ranges(&bench, name)[CENTRE_PIXEL]);

    // Every pose looks down from 600 m.
    run_quietly(&bench, &format!("{render_path} --effects objects,water"));
    assert_eq!(centre_color(&bench, "0.png"), NORTHERN_COLOR);
    assert_eq!(centre_color(&bench, "1.png"), SOUTHERN_COLOR);

    assert!(is_blue(centre_color(&bench, "2.png")), "the water");
    assert_near(centre_range("2.npy"), 600.0 - 410.0, 0.05);
    assert!(centre_range("3.npy").is_infinite(), "the hole");

    assert_eq!(centre_color(&bench, "4.png"), [0, 255, 0], "the textured object");
    assert_near(centre_range("4.npy"), 600.0 - 470.0, 0.05);
    let through_blue_pane = linear(NORTHERN_COLOR).lerp(DVec3::Z, 0.25);
    assert!(color_error(centre_color(&bench, "5.png"), through_blue_pane) < 1.5, "the transparent object");

    // The last pose has an `up`, which puts south at the top.
    let upside_down = read_pixels(&bench, "6.png");
    assert_eq!(upside_down[CENTRE_PIXEL - SIX_ROWS], SOUTHERN_COLOR);
    assert_eq!(upside_down[CENTRE_PIXEL + SIX_ROWS], NORTHERN_COLOR);
    assert!(!bench.path("7.png").exists());

    // The colour map is `painted`, so it gives way when detail is on. The map's `kind` then calls for relief.
    run_quietly(&bench, &format!("{render_path} --effects detail"));
    let by_default = read_pixels(&bench, "0.png");
    run_quietly(&bench, &format!("{render_path} --effects detail --style relief"));
    assert!(by_default == read_pixels(&bench, "0.png"));
    assert_ne!(by_default[CENTRE_PIXEL], NORTHERN_COLOR);
}

#[test]
fn the_packed_map_of_version_1_gives_back_every_bit_and_draws() {
    // It has every kind and form of block. The checksums are those of the folder that it was packed from.
    let bench = bench_with("packed-1", "");
    run_quietly(&bench, "bake ridge.rlv -o map");
    let mut checksums = json!({});
    for (name, bytes) in decoded_contents(&bench.path("map")) {
        checksums[name.to_str().unwrap().replace('\\', "/")] = crc32fast::hash(&bytes).into();
    }
    assert_eq!(checksums, bench.json("checksums.json"));

    let map = Map::open(bench.path("ridge.rlv")).unwrap();
    assert_eq!(map.size(), [5400.0, 400.0]);
    assert_eq!(map.height_at(5200.0, 200.0).unwrap(), None, "the hole");
    let from_above = "--eye 1000,900,200 --look-at 1000,0,200 --effects objects";
    run_quietly(&bench, &format!("render ridge.rlv {UNLIT} {from_above} -o a.png"));
    assert_eq!(centre_color(&bench, "a.png"), [0, 255, 0], "the object");
    assert_eq!(read_pixels(&bench, "a.png")[CENTRE_PIXEL + 10], [200, 40, 40], "the ground beside it");
}
