//! Lines and names round a ridge, through the command line, and so on every driver.

use crate::kit::*;
use relievo::{BakeOptions, Map};
use serde_json::json;

const MAGENTA: Rgb = [250, 3, 201];
const OVERLAY: &str = "--overlay walk.geojson --line-color #fa03c9 --line-width 4";
/// The walk runs south along this x, over the ridge.
const WALK_EAST: f64 = 640.0;

/// A plain at 100 m, and across it a ridge 200 m high.
fn elevation(south: f64) -> f64 {
    100.0 + (200.0 - (south - 640.0).abs()).max(0.0)
}

/// The ridge, with a walk over it, a point on its crest and one on each side.
fn ridge() -> Land {
    let land = Land::unbaked([128, 128], |place| elevation(place.y));
    let tiff = land.bench.file("a.tif", land.geotiff().bytes());
    relievo::bake(&[tiff], land.bench.path("map"), &BakeOptions::default()).unwrap();
    let map = Map::open(land.bench.path("map")).unwrap();

    let position = |x, z| map.lat_lon_at(x, z).map(|[latitude, longitude]| [longitude, latitude]);
    let feature = |name: &str, kind: &str, coordinates| {
        let geometry = json!({"type": kind, "coordinates": coordinates});
        json!({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    };
    let features = [
        feature("", "LineString", json!([position(WALK_EAST, 100.0), position(WALK_EAST, 1180.0)])),
        feature("Crest", "Point", json!(position(1100.0, 640.0))),
        feature("Север", "Point", json!(position(200.0, 300.0))),
        feature("Νότος", "Point", json!(position(200.0, 1000.0))),
    ];
    land.bench.file("walk.geojson", json!({"type": "FeatureCollection", "features": features}).to_string());
    land
}

#[test]
fn from_above_a_line_has_its_place_width_and_colour_and_leaves_the_depths() {
    let land = ridge();
    let pose = above(WALK_EAST, 2300.0, 640.0);
    let shot = land.shoot(pose, &format!("{OVERLAY} --no-fog --msaa 4"));
    assert_eq!(land.bench.json("stats.json")["labels"], json!(["Crest", "Север", "Νότος"]));

    for south in (110..1180).step_by(10).map(f64::from) {
        let row = shot.pixel_of([WALK_EAST, elevation(south), south]) / WIDTH;
        let columns: Vec<_> = (0..WIDTH).filter(|column| shot.pixels[row * WIDTH + column] == MAGENTA).collect();
        // The line's edges fall between pixels, so rounding may leave the outer two just short of its colour.
        assert!(columns.contains(&159) && columns.contains(&160), "{south}: {columns:?}");
        assert!(columns.iter().all(|column| (158..=161).contains(column)), "{south}: {columns:?}");
    }
    assert!(shot.ranges == land.shoot(pose, "--no-fog --msaa 4").ranges);
}

#[test]
fn from_the_side_a_ridge_hides_the_line_and_the_name_behind_it() {
    let land = ridge();
    // The eye is a little above the crest, so the ground behind it is hidden as far as the map's edge.
    let pose = pose([500.0, 330.0, 1900.0], [WALK_EAST, 200.0, 640.0]);
    for mode in modes() {
        let shot = land.shoot(pose, &format!("{OVERLAY} --no-fog --effects none --mode {mode}"));
        assert_eq!(land.bench.json("stats.json")["labels"], json!(["Crest", "Νότος"]), "{mode}");
        for south in (650..1180).step_by(10).map(f64::from) {
            assert_eq!(shot.color_at([WALK_EAST, elevation(south), south]), MAGENTA, "{mode} at {south}");
        }
        for hit in shot.hits().filter(|hit| hit.color == MAGENTA) {
            assert!((hit.point.x - WALK_EAST).abs() < 3.0 * hit.range / FOCAL_LENGTH, "{mode}: {}", hit.point);
        }
    }
}
