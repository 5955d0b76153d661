//! What colour the ground is with no effects: the formulas, orientation and seams.

use crate::common::{Bench, assert_near, ended, public_data, rgb_png};
use crate::kit::*;
use glam::{DVec2, DVec3, Vec3Swizzles};
use relievo::{Camera, Map, OffscreenRenderer, Settings};
use serde_json::json;

/// The colour, the light and the fog of the [`ramp`].
const PAINT: Rgb = [200, 120, 60];
const TOWARD_SUN: DVec3 = DVec3::new(-2.0, 3.0, 1.0);
const SUNLIGHT: DVec3 = DVec3::new(0.9, 0.8, 0.7);
const AMBIENT: DVec3 = DVec3::new(0.05, 0.1, 0.2);
const FOG_COLOR: DVec3 = DVec3::new(0.1, 0.3, 0.6);
const FOG_DENSITY: f64 = 0.0009;
/// Metres that the ramp rises in a metre east, and in a metre south.
const SLOPE: DVec2 = DVec2::new(0.3, -0.2);

/// A tilted plane of one colour, so that a pixel depends on its distance alone.
fn ramp() -> Land {
    let land = Land::with_image([128, 128], |place| SLOPE.dot(place), plain_image(PAINT));
    land.edit_manifest(json!({
        "sun-dir": TOWARD_SUN.to_array(),
        "sun-intensity": SUNLIGHT.to_array(),
        "ambient": AMBIENT.to_array(),
        "fog-color": FOG_COLOR.to_array(),
        "fog-density": FOG_DENSITY,
    }));
    land
}

/// A view of the [`ramp`] with sky in its top left corner.
fn view_of_ramp() -> Pose {
    pose([100.0, 300.0, 1200.0], [700.0, 0.0, 500.0])
}

/// Draws the ramp, and checks the ground away from the rim against `expected`: linear light by metres from the eye.
#[track_caller]
fn assert_ramp_is(land: &Land, options: &str, expected: impl Fn(f64) -> DVec3) -> Shot {
    let shot = land.shoot(view_of_ramp(), &format!("--effects none {options}"));
    let inner = 40.0..=1240.0;
    let hits = shot.hits().filter(|hit| inner.contains(&hit.point.x) && inner.contains(&hit.point.z));
    let worst = greatest(hits.map(|hit| color_error(hit.color, expected(hit.range))));
    assert!(worst < 1.5, "{options}: {worst} levels");
    shot
}

#[test]
fn pixels_follow_the_shading_and_fog_formulas() {
    // These are the formulas of docs/format.md.
    let normal = DVec3::new(-SLOPE.x, 1.0, -SLOPE.y).normalize();
    let lit = linear(PAINT) * (AMBIENT + SUNLIGHT * normal.dot(TOWARD_SUN.normalize()));
    let fogged = |range: f64| FOG_COLOR.lerp(lit, (-(FOG_DENSITY * range).powi(2)).exp());

    let land = ramp();
    assert_ramp_is(&land, "--no-fog --no-lighting", |_| linear(PAINT));
    assert_ramp_is(&land, "--no-fog", |_| lit);
    assert_ramp_is(&land, "--msaa 4 --anisotropy 8", fogged);
    for options in ["", "--mode tessellated", "--mode tessellated --flat", "--mode bintree", "--mode bintree --flat"] {
        if can_draw(options) {
            let shot = assert_ramp_is(&land, options, fogged);
            assert!(shot.ranges[0].is_infinite());
            assert!(color_error(shot.pixels[0], FOG_COLOR) < 1.0, "the background is the fog");
        }
    }

    land.edit_manifest(json!({ "normal-map": false }));
    assert_ramp_is(&land, "--no-fog", |_| lit);
}

#[test]
fn fog_dims_ground_that_is_brighter_than_white() {
    let land = Land::with_image([128, 128], |_| 0.0, plain_image([255, 230, 120]));
    for sunlight in [1.6, 3.0] {
        land.edit_manifest(json!({
            "sun-dir": [0, 1, 0],
            "sun-intensity": [sunlight, sunlight, sunlight],
            "ambient": AMBIENT.to_array(),
            "fog-color": FOG_COLOR.to_array(),
            "fog-density": FOG_DENSITY,
        }));
        let lit = linear([255, 230, 120]) * (AMBIENT + sunlight);
        let fogged = |range: f64| FOG_COLOR.lerp(lit, (-(FOG_DENSITY * range).powi(2)).exp());
        // The formula is for a pixel's centre. At a triangle's edge, several samples stray from that, and in such bright
        // ground the fog changes by several levels across a pixel.
        assert_ramp_is(&land, "--msaa 1", |range| fogged(range).min(DVec3::ONE));
        assert_ramp_is(&land, "--no-fog", |_| lit.min(DVec3::ONE));
    }
}

#[test]
fn imagery_that_is_lit_as_it_loads_looks_as_it_does_when_lit_by_the_shader() {
    // Tiles are lit as they load only under the map's own sun. The first image is coarser than the normals, and the
    // second is finer.
    for side in [256, 1024] {
        let gradients = rgb_png(side, side, |x, y| [(x * 255 / side) as u8, (y * 255 / side) as u8, 160]);
        let land =
            Land::with_image_and_options([512, 512], mountains, gradients, |options| options.cell_size = Some(512));
        let elevation = 40f64.to_radians();
        land.edit_manifest(json!({ "sun-dir": [elevation.cos(), elevation.sin(), 0] }));

        let view = above(3000.0, 1900.0, 2300.0);
        let own = land.shoot(view, "--effects none");
        let named = land.shoot(view, "--effects none --sun 90,40");
        let differences = own.pixels.iter().zip(&named.pixels).map(|(&own, &named)| color_difference(own, named));
        let mean = differences.sum::<f64>() / PIXEL_COUNT as f64;
        // Light and filtering are done in the other order, which tells on ground this rough. A picture that is one
        // pixel out of place differs by over six levels.
        assert!(mean < 2.0, "{side}: {mean} levels");
    }
}

#[test]
fn naming_the_maps_own_sun_changes_nothing() {
    // A CPU device has the map's own light in its pipelines, and any other in its uniforms.
    let land = Land::new([128, 128], mountains);
    let elevation = 12f64.to_radians();
    land.edit_manifest(json!({ "sun-dir": [elevation.cos(), elevation.sin(), 0] }));

    let view = pose([100.0, 600.0, 1200.0], [700.0, 400.0, 500.0]);
    let own = land.shoot(view, "--materials --water-level 170");
    let named = land.shoot(view, "--materials --water-level 170 --sun 90,12");
    let levels = own.pixels.as_flattened().iter().zip(named.pixels.as_flattened());
    let worst = levels.map(|(own, named)| own.abs_diff(*named)).max().unwrap();
    assert!(worst <= 2);
}

#[test]
fn a_map_with_no_fog_of_its_own_gets_a_haze_when_asked() {
    let land = ramp();
    land.edit_manifest(json!({ "fog-color": null, "fog-density": null }));
    let near = [500.0, 0.0, 750.0];
    let far = [1000.0, 200.0, 500.0];

    let clear = land.shoot(view_of_ramp(), "--effects none");
    assert_eq!(clear.color_at(near), clear.color_at(far));

    let hazy = land.shoot(view_of_ramp(), "--effects none --fog");
    let blue_at = |point| hazy.color_at(point)[2];
    assert!(blue_at(far) > blue_at(near) + 20);
}

/// A texel whose red and green tell where it is, and whose blue is a chequer of squares four texels wide.
fn chart_texel(x: usize, y: usize) -> Rgb {
    let blue = if (x / 4 + y / 4).is_multiple_of(2) { 255 } else { 0 };
    [(x / 8) as u8, (y / 4) as u8, blue]
}

#[test]
fn imagery_is_sharp_and_in_its_place_however_deep_its_tree() {
    const TEXELS_A_METRE: f64 = 1.6;
    // Flat ground needs one mesh, so only the texture can ask for more detail.
    let land = Land::with_image([128, 64], |_| 0.0, rgb_png(2048, 1024, chart_texel));
    let poses = [above(640.0, 40.0, 320.0), above(100.0, 40.0, 500.0), above(1200.0, 40.0, 80.0)];
    for mode in modes() {
        for shot in land.shoot_all(&poses, &format!("--effects none --no-fog --no-lighting --mode {mode}")) {
            assert_eq!(shot.hit_count(), PIXEL_COUNT, "{mode}");
            for hit in shot.hits() {
                let texel = hit.point.xz() * TEXELS_A_METRE;
                // Filtering blends the edges of the chequer's squares.
                let is_in_middle_of_square = (texel % 4.0 - 2.0).abs().max_element() < 1.0;
                if is_in_middle_of_square {
                    let expected = chart_texel(texel.x as usize, texel.y as usize);
                    assert!(color_difference(hit.color, expected) < 8.0, "{mode}: {:?} at {texel}", hit.color);
                }
            }
        }
    }
}

#[test]
fn tiles_and_cells_meet_without_a_seam() {
    // Magnified, a step between two texels becomes a ramp, also where they lie in different tiles.
    let stripes = rgb_png(1024, 512, |x, _| [if x.is_multiple_of(2) { 90 } else { 190 }; 3]);
    let land = Land::with_image([128, 64], |_| 0.0, stripes);
    let poses = [160.0, 320.0, 640.0].map(|x| above(x, 8.0, 320.0));
    for shot in land.shoot_all(&poses, "--effects none --no-fog --no-lighting") {
        let neighbours = shot.pixels.chunks(WIDTH).flat_map(|row| row.windows(2));
        let steepest = neighbours.map(|pair| pair[0][0].abs_diff(pair[1][0])).max().unwrap();
        assert!((2..=5).contains(&steepest), "{:?}", shot.pose);
    }
}

/// Looks straight down at two places, and checks that the meshes there are at the heights that the map reports.
fn assert_meshes_match_heights(map: &Map) {
    // An odd side has a pixel in the very centre.
    const SIDE: u32 = 101;
    const CENTRE_PIXEL: usize = (SIDE * SIDE / 2) as usize;

    let mut renderer = OffscreenRenderer::new(map, &validating_device()).unwrap();
    let mut settings = Settings::for_map(map);
    settings.tolerance = 0.25;
    let [east, south] = map.size();
    let clearance = east / 20.0;
    for [x, z] in [[0.3 * east, 0.2 * south], [0.8 * east, 0.6 * south]] {
        let ground = map.height_at(x, z).unwrap().unwrap();
        let camera = Camera::new([x, ground + clearance, z], [x, ground, z]);
        let (_, ranges) = renderer.render_with_depth(&camera, [SIDE, SIDE], &settings).unwrap();
        assert!(ranges.iter().all(|range| range.is_finite()));
        assert_near(ranges[CENTRE_PIXEL].into(), clearance, clearance / 100.0);
    }
    assert_eq!(renderer.validation_messages(), 0);
}

#[test]
fn the_original_maps_are_sound_and_the_right_way_round() {
    let Some(folder) = public_data("maps") else { return };
    for name in ["course-grid", "course-hill"] {
        let map = Map::open(folder.join(name)).unwrap();
        ended(&Bench::new().command("check").arg(map.folder()).output().unwrap(), SUCCESS);
        assert_meshes_match_heights(&map);
    }
}
