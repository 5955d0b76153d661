//! Shadows, water, sky, detail and materials, each by its geometry.

use crate::common::assert_near;
use crate::kit::*;
use glam::DVec3;
use relievo::{Effects, Map, OffscreenRenderer, Settings};
use serde_json::json;
use std::ops::Range;

/// The elevation and the x of the eastern top edge of the [`wall`].
const WALL_HEIGHT: f64 = 200.0;
const WALL_EDGE: f64 = 600.0;

/// A plain that is three cells wide, with a wall from north to south in the first.
fn wall() -> Land {
    Land::new([192, 128], |place| if (560.0..=WALL_EDGE).contains(&place.x) { WALL_HEIGHT } else { 0.0 })
}

#[test]
fn a_walls_shadow_has_the_length_that_the_sun_gives() {
    let land = wall();
    for (mode, sun_elevation) in modes().zip([15.0f64, 30.0, 45.0]) {
        let shadow_end = WALL_EDGE + WALL_HEIGHT / sun_elevation.to_radians().tan();
        // The wall is out of the picture, and in another cell.
        let options = format!("--effects shadows --no-fog --sun 270,{sun_elevation} --mode {mode}");
        let shot = land.shoot(above(shadow_end, 250.0, 640.0), &options);
        let brightness = |metres_past_end: i32| {
            linear(shot.color_at([shadow_end + f64::from(metres_past_end), 0.0, 640.0])).element_sum()
        };

        let dark = brightness(-100);
        let lit = brightness(100);
        assert!(lit > 1.8 * dark, "{mode}: {lit} against {dark}");
        let edge = (-100..100).find(|&metres| brightness(metres) > (dark + lit) / 2.0).unwrap();
        assert_near(edge.into(), 0.0, 1.2 * SPACING);
    }
}

#[test]
fn open_ground_has_no_acne_and_shadows_stay_put_as_the_camera_moves() {
    // The wall's shadow ends at about x = 946.
    let land = wall();
    let poses = [above(1000.0, 700.0, 640.0), pose([1500.0, 300.0, 900.0], [900.0, 0.0, 600.0])];
    let plain = land.shoot_all(&poses, "--effects none --no-fog --sun 270,30");
    let shadowed = land.shoot_all(&poses, "--effects shadows --no-fog --sun 270,30");

    for (plain, shadowed) in plain.iter().zip(&shadowed) {
        let open_ground = plain.hits().filter(|hit| hit.point.x > 1000.0);
        assert!(greatest(open_ground.map(|hit| color_difference(shadowed.pixels[hit.pixel], hit.color))) < 1.5);
    }
    for x in [800.0, 915.0, 980.0] {
        let point = [x, 0.0, 640.0];
        assert!(color_difference(shadowed[0].color_at(point), shadowed[1].color_at(point)) < 4.0, "{x}");
    }
}

#[test]
fn water_is_level_and_ends_at_the_contour() {
    // The shore is at x = 400.
    let land = Land::new([128, 128], |place| place.x / 4.0);
    let in_the_water = [330.0, 100.0, 640.0];
    let on_the_bank = [430.0, 107.5, 640.0];
    let poses = [pose([100.0, 400.0, 900.0], [500.0, 100.0, 600.0]), above(400.0, 500.0, 640.0)];
    for mode in modes() {
        let options = format!("--no-fog --tolerance 16 --mode {mode}");
        let dry = land.shoot_all(&poses, &format!("{options} --effects none"));
        let wet = land.shoot_all(&poses, &format!("{options} --effects water --water-level 100"));
        for (dry, wet) in dry.iter().zip(&wet) {
            let flooded: Vec<_> = wet.hits().filter(|hit| hit.point.x < 330.0).collect();
            assert!(flooded.len() > 1000, "{mode}");
            for hit in flooded {
                assert_near(hit.point.y, 100.0, 0.05);
            }
            let [red, _, blue] = wet.color_at(in_the_water);
            assert!(blue > red + 20, "{mode}");
            // The device lights the one and a loader thread the other, so they may round differently.
            assert!(color_difference(wet.color_at(on_the_bank), dry.color_at(on_the_bank)) < 1.5, "{mode}");
        }
    }
}

#[test]
fn the_mask_says_where_water_is_and_a_render_is_repeatable() {
    // The shore is at x = 400. Without the manifest's level, only the mask tells of it.
    let land = Land::with_options([128, 128], |place| place.x / 4.0, |options| options.water_level = Some(100.0));
    land.edit_manifest(json!({ "water-level": null }));
    let shoot = || land.shoot(above(400.0, 500.0, 640.0), "--effects water --no-fog");

    let shot = shoot();
    let is_water_at = |x| {
        let [red, _, blue] = shot.color_at([x, 100.0, 640.0]);
        blue > red + 20
    };
    assert!(is_water_at(370.0));
    assert!(!is_water_at(430.0));
    assert!(shoot().pixels == shot.pixels);
}

#[test]
fn the_sun_is_where_it_is_put_and_the_sky_meets_the_fog() {
    let land = Land::new([64, 64], |_| 0.0);
    land.edit_manifest(json!({ "fog-color": [0.5, 0.5, 0.5], "fog-density": 0.01 }));
    let eye = DVec3::new(320.0, 20.0, 320.0);
    let toward_sun = DVec3::new(0.9, 0.19f64.sqrt(), 0.0);
    let sun_elevation = toward_sun.y.asin().to_degrees();
    let poses = [Pose { eye, look_at: eye + toward_sun }, Pose { eye, look_at: eye - DVec3::X }];
    let shots = land.shoot_all(&poses, &format!("--effects sky --sun 90,{sun_elevation}"));

    let facing_sun = &shots[0];
    assert_eq!(facing_sun.color_at(eye + toward_sun), [255; 3]);
    assert!(facing_sun.ranges.iter().all(|range| range.is_infinite()));

    // This view is level, so the horizon runs through its middle.
    let facing_west = &shots[1];
    for row in HEIGHT / 2 - 1..HEIGHT / 2 + 10 {
        assert!(color_error(facing_west.pixels[row * WIDTH + WIDTH / 2], DVec3::splat(0.5)) < 4.0, "row {row}");
    }
    let top_row = &facing_west.pixels[..WIDTH];
    assert!(top_row.iter().any(|&[red, _, blue]| blue.saturating_sub(red) > 60));
}

#[test]
fn detail_shows_near_the_eye_and_fades_out() {
    let land = Land::new([192, 64], |_| 0.0);
    let view = pose([20.0, 15.0, 320.0], [200.0, 0.0, 320.0]);
    let plain = land.shoot(view, "--no-fog --effects none");
    let detailed = land.shoot(view, "--no-fog --effects detail");
    let greatest_change = |ranges: Range<f64>| {
        let hits = plain.hits().filter(|hit| ranges.contains(&hit.range));
        greatest(hits.map(|hit| color_difference(detailed.pixels[hit.pixel], hit.color)))
    };
    assert!(greatest_change(0.0..100.0) > 10.0);
    assert!(greatest_change(1000.0..2000.0) < 1.0);
}

fn is_rock([red, green, blue]: Rgb) -> bool {
    red > green && green > blue && red < 190
}

#[test]
fn materials_follow_their_bands_and_the_slope() {
    // A gentle ramp rises to the east, with a cliff along its southern side.
    let land = Land::new([256, 64], |place| place.x / 8.0 + (place.y - 500.0).max(0.0) * 2.0);
    for mode in ["chunked", "tessellated --flat", "bintree --flat --criterion distance"] {
        if !can_draw(mode) {
            continue;
        }
        let options = format!("--effects none --no-fog --no-lighting --materials --bands 40,160,260 --mode {mode}");
        let shot = land.shoot(above(1280.0, 2800.0, 320.0), &options);
        let on_ramp = |x: f64| shot.color_at([x, x / 8.0, 200.0]);
        let water = on_ramp(100.0);
        let grass = on_ramp(700.0);
        let rock = on_ramp(1700.0);
        let snow = on_ramp(2480.0);
        assert!(water[2] > water[1], "{mode}: {water:?}");
        assert!(grass[1] > grass[2] + 15, "{mode}: {grass:?}");
        assert!(is_rock(rock), "{mode}: {rock:?}");
        assert!(snow[0] > 220, "{mode}: {snow:?}");

        // The cliff is rock even in the band of grass. But the bintree's triangles go by height alone.
        if !mode.starts_with("bintree") {
            assert!(is_rock(shot.color_at([500.0, 122.5, 530.0])), "{mode}");
        }
    }
}

/// One of the 32 mixes of effects. Each bit of `mix` turns one on.
fn mix_of_effects(mix: u32) -> Effects {
    let mut effects = Effects::NONE;
    effects.sky = mix & 1 != 0;
    effects.water = mix & 2 != 0;
    effects.shadows = mix & 4 != 0;
    effects.detail = mix & 8 != 0;
    effects.objects = mix & 16 != 0;
    effects
}

#[test]
fn every_mix_of_effects_is_valid_and_leaves_nothing_behind() {
    let map = Map::open(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island")).unwrap();
    let mut renderer = OffscreenRenderer::new(&map, &validating_device()).unwrap();
    let mut draw = |effects| {
        let mut settings = Settings::for_map(&map);
        settings.effects = effects;
        renderer.render(&renderer.default_camera(), [96, 54], &settings).unwrap()
    };

    let plain = draw(Effects::NONE);
    let mut unlike_plain = 0;
    for mix in 1..32 {
        if draw(mix_of_effects(mix)) != plain {
            unlike_plain += 1;
        }
    }
    assert!(unlike_plain >= 28);
    assert!(draw(Effects::NONE) == plain);
    assert_eq!(renderer.validation_messages(), 0);
}
