//! The surface cache: colours and shores follow the heights, at any level of mesh and in any method.

use crate::common::rgb_png;
use crate::kit::*;
use glam::{DVec2, Vec3Swizzles};

/// Whether a pixel of [`GREY`] ground is under water: blue where that is deep, and a dimmer grey in the shallows.
fn is_wet(color: Rgb) -> bool {
    is_blue(color) || color[0] < 135
}

const SEA_LEVEL: f64 = 180.0;

/// Where a place lies, to within a texel.
enum Zone {
    Land,
    Shore,
    Sea,
}

fn zone_of(land: &Land, place: DVec2) -> Zone {
    // At the test's tolerance a texel is about 30 m wide, and five by five probes cover more than that.
    const PROBE_SPACING: f64 = 12.0;
    const PROBES: usize = 25;
    let offsets = (-2..=2).flat_map(|south| (-2..=2).map(move |east| DVec2::new(east.into(), south.into())));
    match offsets.filter(|&offset| land.ground(place + PROBE_SPACING * offset).low < SEA_LEVEL).count() {
        0 => Zone::Land,
        PROBES => Zone::Sea,
        _ => Zone::Shore,
    }
}

/// Away from the shore, the land is dry, and the sea is wet and level. The shot must show plenty of both.
fn assert_sea_follows_the_heights(land: &Land, shot: &Shot, case: &str) {
    let mut land_pixels = 0;
    let mut sea_pixels = 0;
    for Hit { color, point, .. } in shot.hits() {
        match zone_of(land, point.xz()) {
            Zone::Land => {
                assert!(!is_blue(color), "{case}: {point}");
                land_pixels += 1;
            }
            Zone::Sea => {
                // The mesh's error moves colours sideways, so the dim grey of a shallow may be seen over the deep.
                assert!(is_wet(color), "{case}: {point}");
                assert!((point.y - SEA_LEVEL).abs() < 0.05, "{case}: the sea is at {point}");
                sea_pixels += 1;
            }
            Zone::Shore => {}
        }
    }
    assert!(land_pixels > 2000 && sea_pixels > 2000, "{land_pixels} of land and {sea_pixels} of sea");
}

#[test]
fn a_shore_follows_the_heights_however_coarse_the_mesh() {
    let dry = Land::new([256, 256], mountains);
    let baked_wet = Land::with_options([256, 256], mountains, |options| options.water_level = Some(SEA_LEVEL));
    let view = above(1280.0, 2400.0, 1280.0);
    for mode in modes() {
        let options = format!("--effects water --no-fog --no-lighting --tolerance 12 --mode {mode}");
        let flooded = dry.shoot(view, &format!("{options} --water-level {SEA_LEVEL}"));
        assert_sea_follows_the_heights(&dry, &flooded, &format!("{mode}, flooded"));
        assert_sea_follows_the_heights(&dry, &baked_wet.shoot(view, &options), &format!("{mode}, baked wet"));
    }
}

#[test]
fn a_coast_keeps_its_shape_in_a_cell_that_is_far_away() {
    // The ground runs from 0 to 6 m, which is far less than a pixel from this height.
    let height = |place: DVec2| 3.0 + 3.0 * (place.x / 130.0).sin() * (place.y / 130.0).sin();
    let land = Land::with_options([512, 512], height, |options| options.cell_size = Some(256));
    let shot = land.shoot(above(2560.0, 9000.0, 2560.0), "--effects water --no-fog --no-lighting --water-level 3");
    let wet_share_where = |is_chosen: fn(f64) -> bool| {
        let chosen: Vec<_> = shot.hits().filter(|hit| is_chosen(height(hit.point.xz()))).collect();
        chosen.iter().filter(|hit| is_wet(hit.color)).count() as f64 / chosen.len() as f64
    };
    assert!(wet_share_where(|ground| ground < 1.5) > 0.95);
    assert!(wet_share_where(|ground| ground > 4.5) < 0.05);
}

#[test]
fn colours_do_not_depend_on_the_mesh_or_the_method() {
    let land = Land::new([256, 256], mountains);
    let view = above(1280.0, 2200.0, 1280.0);
    let shoot = |options: &str| land.shoot(view, &format!("--materials --no-fog --water-level 150 {options}"));
    let fine = shoot("--tolerance 0.1");
    for mode in modes() {
        let coarse = shoot(&format!("--tolerance 1 --mode {mode}"));
        let differs = |&pixel: &usize| color_difference(coarse.pixels[pixel], fine.pixels[pixel]) > 24.0;
        let differing = (0..PIXEL_COUNT).filter(differs).count();
        assert!(differing < PIXEL_COUNT / 100, "{mode}: {differing}");
    }
}

#[test]
fn composed_tiles_meet_without_seams() {
    let image = rgb_png(512, 512, |x, y| [(x / 2) as u8, (y / 2) as u8, 128]);
    let land = Land::with_image([128, 128], |place| place.x / 10.0, image);
    // Four cells meet under the eye. Nothing casts a shadow, so a composed tile is just the lit image.
    for view in [above(640.0, 300.0, 640.0), pose([640.0, 70.0, 700.0], [640.0, 64.0, 640.0])] {
        let plain = land.shoot(view, "--no-fog --effects none");
        let composed = land.shoot(view, "--no-fog --effects shadows");
        let reach = 3.0 * plain.ranges[plain.pixel_of(view.look_at)];
        let near = plain.hits().filter(|hit| hit.range < reach.into());
        let worst = greatest(near.map(|hit| color_difference(composed.pixels[hit.pixel], hit.color)));
        assert!(worst <= 3.0, "{worst} from {view:?}");
    }
}

/// The mean difference in green between pixels that are `distance` apart along the rows.
fn mean_contrast(shot: &Shot, distance: usize) -> f64 {
    let pairs = shot.pixels.iter().zip(&shot.pixels[distance..]);
    let sum: f64 = pairs.map(|(left, right)| f64::from(left[1].abs_diff(right[1]))).sum();
    sum / PIXEL_COUNT as f64
}

/// Looks down on grass from `height` metres above it, and checks that it has detail down to single pixels.
fn assert_sharp_from(land: &Land, height: f64, mode: &str) {
    let ground = 6.4;
    let options = format!("--materials --bands -50,900,999 --mode {mode}");
    let shot = land.shoot(above(320.0, ground + height, 320.0), &options);
    let at_one_pixel = mean_contrast(&shot, 1);
    let at_four_pixels = mean_contrast(&shot, 4);
    assert!(at_one_pixel > 0.8, "{mode} at {height} m: {at_one_pixel}");
    // In a blurred picture, the difference grows in proportion to the distance.
    assert!(at_four_pixels < 3.0 * at_one_pixel, "{mode} at {height} m: {at_one_pixel} and {at_four_pixels}");
}

#[test]
fn the_ground_is_as_sharp_at_walking_height_as_from_the_air() {
    const WALKING_HEIGHT: f64 = 1.7;
    let land = Land::new([64, 64], |place| place.x / 50.0);
    for (mode, height) in modes().zip([WALKING_HEIGHT, 17.0, 170.0]) {
        assert_sharp_from(&land, height, mode);
    }
    for mode in run_time_modes() {
        assert_sharp_from(&land, WALKING_HEIGHT, mode);
    }
}

fn remove_meshes(land: &Land) {
    for entry in land.bench.path("map").read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            std::fs::remove_file(path.join("hf.cell")).unwrap();
        }
    }
}

#[test]
fn patches_adapt_and_need_no_meshes() {
    let land = Land::new([256, 256], mountains);
    let poses = land.random_poses(3, 4);
    let triangles_to_keep_tolerance = |mode| {
        for shot in land.shoot_all(&poses, &format!("--effects none --mode {mode}")) {
            land.assert_within(&shot, Allowance::pixels(2.0), mode);
        }
        land.stat("/triangles")
    };
    let chunked = triangles_to_keep_tolerance("chunked");

    remove_meshes(&land);
    assert!(triangles_to_keep_tolerance("tessellated") < 8.0 * chunked);
    assert!(triangles_to_keep_tolerance("bintree") < 2.0 * chunked);
    // The effects need no meshes either, but the chunked mode does.
    land.shoot(poses[0], "--mode tessellated");
    assert_contains(&land.run("render", "-o a.png", FAILURE), "hf.cell");
}
