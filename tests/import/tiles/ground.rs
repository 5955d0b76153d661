//! Where the ground from tiles lies, and how high.

use super::*;
use crate::common::tiles::{SIDE, mercator, terrain_rgb, terrarium};
use crate::common::{assert_near, rgb_png};

/// A mesh may be off by a twentieth of a pixel, and the waves bend by a little between samples. Ground that is half a
/// pixel out of place would be off by a quarter.
const MOST_ERROR: f64 = 0.09;

#[test]
fn the_ground_is_in_its_place_at_any_latitude_and_across_180_degrees() {
    for at in [INNSBRUCK, [0.0, 0.0], [-16.8, 179.999], [65.0, -180.0], [-84.5, -70.0]] {
        let bench = Bench::new();
        let hills = Hills::round(at);
        hills.tiles(terrarium).write(&bench, "tiles");
        let map = open(&bench, "tiles", &hills);
        assert!(worst_error(&map, &hills) < MOST_ERROR, "{at:?}: {}", worst_error(&map, &hills));

        let radius = 1e3 * radius_of(&hills);
        let [x, z] = map.position_of(at[0], at[1]).unwrap();
        assert_near(x, radius, 1e-3);
        assert_near(z, radius, 1e-3);
        // The radius of curvature of a meridian of WGS 84.
        let meridian_radius = 6_335_439.3 / (1.0 - 0.006_694_38 * at[0].to_radians().sin().powi(2)).powf(1.5);
        let [north, _] = map.lat_lon_at(x, 0.0).unwrap();
        assert_near((north - at[0]).to_radians() * meridian_radius, radius, 0.05);
    }
}

#[test]
fn a_parent_stands_in_for_a_missing_tile_with_no_seam() {
    let bench = Bench::new();
    let hills = Hills::round(INNSBRUCK);
    let mut tiles = hills.tiles(terrain_rgb);
    tiles.files.retain(|&[zoom, column, row], _| zoom < 14 || (column + row) % 2 == 0);
    tiles.write(&bench, "tiles");
    assert!(worst_error(&open(&bench, "tiles", &hills), &hills) < 1.3 * MOST_ERROR);
}

#[test]
fn a_set_with_only_its_finest_zoom_is_averaged_for_coarse_views() {
    let bench = Bench::new();
    let hills = Hills { zooms: 14..=14, reach: 6, ..Hills::round(INNSBRUCK) };
    hills.tiles(terrarium).write(&bench, "tiles");
    let map =
        Map::open_draft(&[bench.path("tiles")], &options(|options| options.radius = Some(0.35 * hills.spacing())))
            .unwrap();
    let [low, high] = map.elevation_range().unwrap();
    assert_near(high - low, 15.0 * hills.spacing(), 0.5 * hills.spacing());
    let [x, z] = map.position_of(INNSBRUCK[0], INNSBRUCK[1]).unwrap();
    assert_near(map.height_at(x, z).unwrap().unwrap(), hills.height(INNSBRUCK), MOST_ERROR * hills.spacing());
}

#[test]
fn the_finest_zoom_at_the_place_is_found_however_wide_the_ground() {
    let bench = Bench::new();
    let hills = Hills { zooms: 0..=20, reach: 1, at: INNSBRUCK };
    hills.tiles(terrarium).write(&bench, "tiles");
    bench.file("wide.json", r#"{"tiles": ["tiles/{z}/{x}/{y}.png"], "bounds": [5, 40, 12, 48]}"#);
    let info: serde_json::Value =
        serde_json::from_slice(&bench.run("info wide.json --at 47.32,11.38 --json").stdout).unwrap();
    assert_near(info["size-m"][0].as_f64().unwrap(), 400e3, 1e-3);
    // The very finest would give more samples than a map may have.
    assert_near(info["h-scale"].as_f64().unwrap(), 2.0 * hills.spacing(), 1e-5);
}

#[test]
fn a_black_tile_is_no_data() {
    for encode in [terrarium, terrain_rgb] {
        let bench = Bench::new();
        let hills = Hills::round(INNSBRUCK);
        let mut tiles = hills.tiles(encode);
        let [column, row] = mercator(INNSBRUCK).map(|share| (share * 16384.0) as u32);
        tiles.files.insert([14, column, row], rgb_png(SIDE, SIDE, |_, _| [0; 3]));
        tiles.write(&bench, "tiles");

        let options = options(|options| {
            options.at = Some(INNSBRUCK);
            options.radius = Some(radius_of(&hills));
            options.voids = relievo::Voids::Hole;
        });
        let summary = relievo::bake(&[bench.path("tiles")], bench.path("map"), &options).unwrap();
        assert!(summary.elevations[0] > 1000.0 - 8.0 * hills.spacing());
        assert_near(summary.voids as f64, (SIDE * SIDE) as f64, 4.0 * SIDE as f64);
        let map = Map::open(bench.path("map")).unwrap();
        let [x, z] = map.position_of(INNSBRUCK[0], INNSBRUCK[1]).unwrap();
        assert_eq!(map.height_at(x, z).unwrap(), None);
    }
}

#[test]
fn a_bake_has_the_ground_and_keeps_the_credit_as_plain_text() {
    let bench = Bench::new();
    let hills = Hills::round(INNSBRUCK);
    hills.tiles(terrarium).write(&bench, "tiles");
    bench.file(
        "set.json",
        r#"{"tiles": ["tiles/{z}/{x}/{y}.png"], "attribution": "<a href='x?key=hush'>&copy; Survey</a>"}"#,
    );
    let options = options(|options| {
        options.at = Some(INNSBRUCK);
        options.radius = Some(radius_of(&hills));
    });
    for name in ["map", "map.rlv"] {
        relievo::bake(&[bench.path("set.json")], bench.path(name), &options).unwrap();
        let map = Map::open(bench.path(name)).unwrap();
        assert!(worst_error(&map, &hills) < MOST_ERROR);
        assert_eq!(map.credit(), Some("© Survey"));
    }
    for name in ["map.rlv", "set.json"] {
        assert_contains(&String::from_utf8_lossy(&bench.run(&format!("info {name}")).stdout), "credit      © Survey");
    }
}
