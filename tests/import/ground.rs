//! What a bake makes of the ground with no options: its voids, its sea, its kind and the step of its heights.

use crate::common::Bench;
use crate::common::tiff_codes::{epsg, geo_key, geo_value};
use crate::common::tiff_writer::Tiff;
use crate::kit::{Bake, Grid, defaults};
use glam::DVec2;

/// Samples along each side of the ground.
const SIDE: usize = 128;
const WGS84_3D: u16 = 4979;

/// Ground from a formula of the shares of the way east and south.
fn ground(height: impl Fn(DVec2) -> f64) -> Grid {
    Grid::new(SIDE, SIDE, |x, y| height(DVec2::new(x as f64, y as f64) / (SIDE - 1) as f64))
}

fn bake_in_utm(height: impl Fn(DVec2) -> f64) -> Bake {
    Bench::new().bake_file("a.tif", Tiff::new(&ground(height)).in_utm().bytes(), defaults)
}

/// A slope high above the sea, with voids.
fn bake_highland(is_void: impl Fn(DVec2) -> bool) -> Bake {
    bake_in_utm(|at| if is_void(at) { f64::NAN } else { 2000.0 + 500.0 * at.x })
}

fn ellipsoidal_tiff(height: impl Fn(DVec2) -> f64) -> Vec<u8> {
    let keys = [
        (geo_key::MODEL_TYPE, geo_value::PROJECTED),
        (geo_key::PROJECTED_CRS, epsg::UTM_12_NORTH),
        (geo_key::VERTICAL_CRS, WGS84_3D),
    ];
    Tiff::new(&ground(height)).in_utm().keys(&keys, &[]).bytes()
}

fn has_key(bake: &Bake, key: &str) -> bool {
    !bake.map.manifest[key].is_null()
}

fn warns_of(bake: &Bake, words: &str) -> bool {
    bake.summary.warnings.iter().any(|warning| warning.contains(words))
}

#[test]
fn drop_outs_are_filled_wherever_they_lie_and_the_share_is_stated() {
    let wide = bake_highland(|at| at.distance(DVec2::splat(0.5)) < 0.15);
    assert!(warns_of(&wide, "voids in 7% of the map were filled"), "{:?}", wide.summary.warnings);
    let on_the_edge = bake_highland(|at| at.distance(DVec2::new(0.5, 0.0)) < 0.15);
    let in_a_corner = bake_highland(|at| at.length() < 0.2);
    // These cover a fifth of the map, and lie close enough together to be judged as one.
    let ragged = bake_highland(|at| (70.0 * at.x + 3.0 * (20.0 * at.y).sin()).sin() * (45.0 * at.y).sin() > 0.45);
    for bake in [wide, on_the_edge, in_a_corner, ragged] {
        assert!(!has_key(&bake, "hole-map"), "{:?}", bake.summary.warnings);
        assert!(bake.map.elevations().values.iter().all(|metres| (1999.0..2501.0).contains(metres)));
    }
}

#[test]
fn clips_swaths_and_rotated_grids_keep_their_whole_outline() {
    // The clip touches all four sides, so that each corner is a void of its own, of only 5%.
    let clip = bake_highland(|at| at.distance(DVec2::splat(0.5)) > 0.53);
    let swath = bake_highland(|at| (at.x - at.y).abs() > 0.1);
    let rotated = bake_highland(|at| DVec2::from_angle(0.05).rotate(at - 0.5).abs().max_element() > 0.476);
    let collar_on_one_side = bake_highland(|at| at.x < 0.04);
    let cut_from_the_middle = bake_highland(|at| at.distance(DVec2::splat(0.5)) < 0.25);
    for bake in [clip, swath, rotated, collar_on_one_side, cut_from_the_middle] {
        assert!(has_key(&bake, "hole-map"), "{:?}", bake.summary.warnings);
        assert!(!warns_of(&bake, "were filled"), "{:?}", bake.summary.warnings);
    }
}

#[test]
fn a_small_bay_with_no_data_is_sea() {
    let from_shore = |at: DVec2| at.distance(DVec2::new(0.5, 1.0)) - 0.1;
    let bay = bake_in_utm(|at| if from_shore(at) < 0.0 { f64::NAN } else { 100.0 * from_shore(at) });
    assert_eq!(bay.map.manifest["water-level"], 0.0);
    assert!(!warns_of(&bay, "were filled"));
}

#[test]
fn zeros_round_a_clip_are_warned_of_beside_a_coast_and_a_fjord_is_not() {
    let coast = |at: DVec2| (900.0 * (0.8 - at.y).max(0.0).powi(2)).round();
    let straight = bake_in_utm(|at| if at.x > 0.9 { 0.0 } else { coast(at) });
    let aslant = bake_in_utm(|at| if at.x - at.y > 0.6 { 0.0 } else { coast(at) });
    for clip in [straight, aslant] {
        assert!(warns_of(&clip, "`no_data = 0`"), "{:?}", clip.summary.warnings);
        assert!(warns_of(&clip, "taken as sea"), "{:?}", clip.summary.warnings);
    }

    // The fjord's side rises by 45 degrees.
    let fjord = bake_in_utm(|at| coast(at).min(3800.0 * (0.9 - at.x).max(0.0)));
    assert!(!warns_of(&fjord, "no_data"), "{:?}", fjord.summary.warnings);
}

#[test]
fn zero_is_not_the_sea_in_ellipsoidal_heights() {
    let bench = Bench::new();
    let plain_up_to_hills = ellipsoidal_tiff(|at| -80.0 + 140.0 * at.x);
    let low_plain = ellipsoidal_tiff(|at| -80.0 + 40.0 * at.x);
    let clip_at_zero = ellipsoidal_tiff(|at| if at.x < 0.5 { f64::NAN } else { 100.0 * (at.x - 0.5) });
    for tiff in [plain_up_to_hills, low_plain, clip_at_zero] {
        let bake = bench.bake_file("a.tif", tiff, defaults);
        assert!(!has_key(&bake, "water-level"));
        assert!(!has_key(&bake, "kind"));
        assert!(warns_of(&bake, "above the ellipsoid") && warns_of(&bake, "`water_level`"));
    }
}

/// An island in a sea whose waves reach `sea_level`.
fn island(at: DVec2, sea_level: f64) -> f64 {
    let waves = 0.2 * (1.0 + (900.0 * at.x * at.y).sin());
    sea_level + (1000.0 * (0.3 - at.distance(DVec2::splat(0.5)))).max(-waves)
}

#[test]
fn a_wide_flat_suggests_the_level_of_the_sea() {
    let bench = Bench::new();
    let tiff = ellipsoidal_tiff(|at| island(at, 47.0));
    assert!(warns_of(&bench.bake_file("a.tif", &tiff, defaults), "`water_level = 47`"));
    let with_level = bench.bake_file("a.tif", &tiff, |options| options.water_level = Some(47.0));
    assert!(with_level.summary.warnings.is_empty());
    assert_eq!(with_level.map.manifest["water-level"], 47.0);
    assert!(!warns_of(&bench.bake_file("a.tif", &tiff, |options| options.height_offset = Some(-47.0)), "ellipsoid"));

    for level in [47.0, -30.0] {
        let undeclared = bake_in_utm(|at| island(at, level));
        assert!(warns_of(&undeclared, "ellipsoid") && warns_of(&undeclared, &format!("`water_level = {level}`")));
        assert!(!has_key(&undeclared, "water-level"));
    }
    for level in [1.0, 400.0] {
        assert!(!warns_of(&bake_in_utm(|at| island(at, level)), "ellipsoid"));
    }
    assert!(!warns_of(&bake_in_utm(|at| 20.0 + 8.0 * at.x), "ellipsoid"));
    let death_valley = Tiff::new(&ground(|at| island(at, -82.0))).placed(epsg::WGS84, [-116.85, 36.3], [5e-4; 2]);
    assert!(!warns_of(&bench.bake_file("a.tif", death_valley.bytes(), defaults), "ellipsoid"));
}

#[test]
fn only_measured_ground_with_no_place_is_a_survey() {
    let bench = Bench::new();
    let hills = Grid::hills(9, 8);
    let kind_of = |name: &str, bytes: Vec<u8>| bench.bake_file(name, bytes, defaults).map.manifest["kind"].clone();
    assert_eq!(kind_of("a.asc", hills.asc(3e5, 4e6, 30.0).into()), "survey");
    assert!(kind_of("a.tif", Tiff::new(&hills).placed(epsg::UTM_12_NORTH, [3e5, 4e6], [1.0; 2]).bytes()).is_null());
    assert!(kind_of("a.png", hills.png16()).is_null());
}

#[test]
fn whole_heights_give_the_height_step_even_when_they_are_resampled() {
    let bench = Bench::new();
    let whole = Grid::hills(9, 8).map(f64::round);
    let step_of = |grid: &Grid, height_scale: f64| {
        let tiff = Tiff::new(grid).placed(epsg::WGS84, [9.0, 45.0], [1e-3; 2]);
        let bake = bench.bake_file("a.tif", tiff.bytes(), |options| options.height_scale = Some(height_scale));
        bake.map.manifest["height-step"].as_f64()
    };
    assert_eq!(step_of(&whole, 1.0), Some(1.0));
    assert_eq!(step_of(&whole, -0.25), Some(0.25));
    assert_eq!(step_of(&whole.map(|metres| metres + 0.3), 1.0), None);
}
