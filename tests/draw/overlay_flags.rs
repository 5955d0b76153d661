//! Overlays from the command line and the library: the view that frames them, their look, and files that miss the map.

use crate::common::tiles::{Hills, terrarium};
use crate::common::{Bench, ended};
use crate::kit::*;
use relievo::{BakeOptions, DeviceOptions, Map, OffscreenRenderer, Overlay, OverlayStyle, Settings};
use serde_json::{Value, json};

const MAGENTA: Rgb = [255, 0, 255];
const GREEN: Rgb = [0, 255, 0];
const BLUE: Rgb = [0, 0, 255];
const PLAIN: &str = "--no-fog --effects none -o out.png";

/// Level ground at 100 m with a place, 5,120 m a side, and its open map.
pub fn placed_plain() -> (Land, Map) {
    let land = Land::unbaked([128, 128], |_| 100.0);
    let tiff = land.geotiff().placed(UTM_ZONE_12, [3e5, 4.4e6], [40.0; 2]);
    relievo::bake(&[land.bench.file("a.tif", tiff.bytes())], land.bench.path("map"), &BakeOptions::default()).unwrap();
    let map = Map::open(land.bench.path("map")).unwrap();
    (land, map)
}

/// A GeoJSON feature through some `[x, z]` of a map. `kind` is `LineString` or `Polygon`.
pub fn feature(map: &Map, kind: &str, points: &[[f64; 2]], properties: Value) -> Value {
    let position = |&[x, z]: &[f64; 2]| map.lat_lon_at(x, z).map(|[latitude, longitude]| [longitude, latitude, 900.0]);
    let run = json!(points.iter().map(position).collect::<Vec<_>>());
    let coordinates = if kind == "Polygon" { json!([run]) } else { run };
    json!({"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}})
}

/// The columns of the pixels of one colour.
fn columns_of(pixels: &[Rgb], color: Rgb) -> Vec<usize> {
    (0..PIXEL_COUNT).filter(|&pixel| pixels[pixel] == color).map(|pixel| pixel % WIDTH).collect()
}

#[test]
fn the_opening_view_frames_the_overlays_and_the_library_draws_the_same() {
    let (land, map) = placed_plain();
    let line = feature(&map, "LineString", &[[300.0, 900.0], [4300.0, 900.0]], json!({"stroke": "#00ff00"}));
    let path = land.bench.file("line.geojson", line.to_string());
    // It is named among the maps, with no flag.
    assert_eq!(land.run("render", &format!("line.geojson --line-color #ff00ff --line-width 4 {PLAIN}"), SUCCESS), "");
    let pixels = read_pixels(&land.bench, "out.png");
    let columns = columns_of(&pixels, MAGENTA);
    let left = *columns.iter().min().unwrap();
    let right = *columns.iter().max().unwrap();
    assert!(left > 4 && right < WIDTH - 4 && right - left > WIDTH * 2 / 3, "{left} to {right}");

    let mut options = DeviceOptions::default();
    options.validate = true;
    let mut renderer = OffscreenRenderer::new(&map, &options).unwrap();
    let mut settings = Settings::for_map(&map);
    settings.fog = false;
    let size = [WIDTH as u32, HEIGHT as u32];
    assert_eq!(renderer.overlay_camera(size, &settings).unwrap(), None);
    renderer.set_overlays(&[Overlay::open(path).unwrap()], &OverlayStyle::default()).unwrap();
    let camera = renderer.overlay_camera(size, &settings).unwrap().unwrap();
    let own_columns = columns_of(&renderer.render(&camera, size, &settings).unwrap().pixels, GREEN);
    assert!(own_columns.iter().min().unwrap().abs_diff(left) <= 1);
    assert!(own_columns.len() < columns.len());
    assert_eq!(renderer.validation_messages(), 0);
}

#[test]
fn a_polygon_is_cut_at_the_rim_and_a_flight_keeps_its_altitude() {
    let (land, map) = placed_plain();
    let corners = [[-90e3, -90e3], [2000.0, -90e3], [2000.0, 90e3], [-90e3, 90e3]];
    let field = feature(&map, "Polygon", &corners, json!({"fill": "#0000ff", "fill-opacity": 1, "stroke-width": 0}));
    let flight = feature(&map, "LineString", &[[3500.0, 1500.0], [3500.0, 3500.0]], json!({"stroke": "#00ff00"}));
    land.bench.file("both.geojson", json!([field, flight]).to_string());

    let options = "--overlay both.geojson --altitude true --no-fog --no-lighting --effects none";
    let shot = land.shoot(above(2560.0, 4000.0, 2560.0), options);
    assert_eq!(shot.color_at([1500.0, 100.0, 2560.0]), BLUE);
    assert_ne!(shot.color_at([2500.0, 100.0, 2560.0]), BLUE);
    assert_eq!(shot.color_at([3500.0, 900.0, 2560.0]), GREEN);
    assert_ne!(shot.color_at([3500.0, 100.0, 2560.0]), GREEN);
}

#[test]
fn an_overlay_that_misses_gives_both_places_and_leaves_the_picture() {
    let land = Land::unbaked([32, 32], mountains);
    land.bench.file("a.tif", land.geotiff().placed(4326, [1.0, 43.0], [0.001; 2]).bytes());
    land.bench.file("swapped.csv", "lat,lon\n1.01,42.99");
    land.bench.file("far.csv", "lat,lon\n-10,20");
    assert_contains(&land.run_on("a.tif", "render", &format!("--line-width 2 {PLAIN}"), SUCCESS), "had no effect");
    let bare = read_pixels(&land.bench, "out.png");

    let warnings = land.run_on("a.tif", "render", &format!("--overlay far.csv --overlay swapped.csv {PLAIN}"), SUCCESS);
    let warning_of = |name| warnings.lines().find(|line| line.contains(name)).unwrap();
    assert_contains(
        warning_of("far.csv"),
        "at latitude -10.00000, longitude 20.00000, and the map is at latitude 42.9",
    );
    assert!(!warning_of("far.csv").contains("swapped"));
    assert_contains(warning_of("swapped.csv"), "seem to be swapped");
    assert!(read_pixels(&land.bench, "out.png") == bare);
}

#[test]
fn with_no_map_the_ground_comes_from_the_default_tiles_round_the_overlay() {
    let bench = Bench::new();
    Hills::round([-16.8, 180.0]).tiles(terrarium).write(&bench, "default-tiles");
    let line = r#"{"type": "LineString", "coordinates": [[179.99, -16.8], [-179.99, -16.8]]}"#;
    bench.file("walk.geojson", line);
    let flags = format!("--validate --size {WIDTH}x{HEIGHT} --radius 2 --line-color #ff00ff {PLAIN}");
    ended(&bench.run(&format!("render walk.geojson {flags}")), SUCCESS);
    assert!(columns_of(&read_pixels(&bench, "out.png"), MAGENTA).len() > 50);

    let far = Overlay::from_bytes("far.csv", b"lat,lon\n50,10").unwrap();
    let mut options = BakeOptions::default();
    options.centre_on(&[Overlay::open(bench.path("walk.geojson")).unwrap(), far]);
    assert_eq!(options.at, Some([-16.8, 180.0]));
    assert_eq!(options.radius, Some(22.0));
}
