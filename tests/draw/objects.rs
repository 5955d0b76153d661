//! Models on the map: their places, normals, order, shadows and number.

use crate::common::{assert_near, rgb_png};
use crate::kit::*;
use glam::DVec3;
use serde_json::json;

/// The light on a white surface of the [`yard`], by the cosine of the angle between its normal and the sun.
fn light_in_yard(cosine: f64) -> f64 {
    0.1 + 0.9 * cosine
}

#[test]
fn a_cube_in_the_second_cell_is_at_its_depth_and_has_its_own_colour_in_wireframe() {
    // The second cell starts at x = 640, so the cube's top runs from 720 to 760, at 50 m.
    let land = yard();
    land.set_objects("00_01", &[object("cube", [100.0, 30.0, 200.0], [20.0; 3])]);
    let view = above(740.0, 300.0, 200.0);

    let shot = land.shoot(view, "");
    let elevation_at = |x| shot.drawn_toward([x, 50.0, 200.0]).y;
    assert_near(elevation_at(722.0), 50.0, 0.01);
    assert_near(elevation_at(758.0), 50.0, 0.01);
    assert_near(elevation_at(762.0), 0.0, 0.01);

    assert!(land.shoot(view, "--wireframe").pixels.contains(&[255, 0, 255]));
    assert!(land.shoot(view, "--effects none").hits().all(|hit| hit.point.y < 0.01));
}

#[test]
fn normals_and_winding_survive_uneven_and_mirrored_frames() {
    // The model rises to the east at 45 degrees. The frames flatten that to one in four, and one of them mirrors it.
    let ramp = "v -1 -1 1\nv 1 1 1\nv 1 1 -1\nv -1 -1 -1\nvn -1 1 0\nf 1//1 2//1 3//1 4//1\n";
    let plain_at = [200.0, 50.0, 300.0];
    let mirrored_at = [400.0, 50.0, 300.0];
    let land = yard();
    land.add_model("ramp", ramp, "Kd 1 1 1");
    let plain = object("ramp", plain_at, [40.0, 10.0, 30.0]);
    let mirrored = object("ramp", mirrored_at, [-40.0, 10.0, 30.0]);
    land.set_objects("00_00", &[plain, mirrored]);

    let shot = land.shoot(above(300.0, 400.0, 300.0), "--effects objects --sun 90,30");
    let toward_sun = DVec3::new(0.75f64.sqrt(), 0.5, 0.0);
    let lit = |normal: DVec3| DVec3::splat(light_in_yard(normal.normalize().dot(toward_sun)));
    assert!(color_error(shot.color_at(plain_at), lit(DVec3::new(-1.0, 4.0, 0.0))) < 1.5);
    assert!(color_error(shot.color_at(mirrored_at), lit(DVec3::new(1.0, 4.0, 0.0))) < 1.5);
}

#[test]
fn transparent_objects_blend_in_order_from_both_sides() {
    // A red pane and a green one stand on either side of the cells' border, against a blue background.
    let land = yard();
    land.edit_manifest(json!({ "fog-color": [0, 0, 1], "fog-density": 0 }));
    land.add_model("red", CUBE, "Kd 1 0 0\nd 0.5");
    land.add_model("green", CUBE, "Kd 0 1 0\nd 0.5");
    let pane = |model, x| {
        let mut pane = object(model, [x, 50.0, 300.0], [5.0, 20.0, 20.0]);
        pane["transparent"] = true.into();
        pane
    };
    land.set_objects("00_00", &[pane("red", 600.0)]);
    land.set_objects("00_01", &[pane("green", 40.0)]);

    let from_west = pose([400.0, 50.0, 300.0], [640.0, 50.0, 300.0]);
    let from_east = pose([900.0, 50.0, 300.0], [640.0, 50.0, 300.0]);
    let shots = land.shoot_all(&[from_west, from_east], "--effects objects --no-lighting");
    // The nearer pane gives half of the light. The farther one and the background give a quarter each.
    let between = [640.0, 52.0, 300.0];
    assert!(color_error(shots[0].color_at(between), DVec3::new(0.5, 0.25, 0.25)) < 1.5);
    assert!(color_error(shots[1].color_at(between), DVec3::new(0.25, 0.5, 0.25)) < 1.5);
}

#[test]
fn diffuse_emissive_normal_and_specular_maps_are_used() {
    // Four slabs lie in a row. Each has one texture, whose northern and southern halves differ.
    let land = yard();
    let slab = |name: &str, x: f64, material: &str, north: Rgb, south: Rgb| {
        land.add_model(name, SLAB, material);
        land.bench.file(&format!("map/assets/{name}.png"), rgb_png(8, 8, |_, y| if y < 4 { north } else { south }));
        object(name, [x, 5.0, 300.0], [40.0; 3])
    };
    let slabs = [
        slab("painted", 100.0, "map_Kd painted.png", [255, 0, 0], [0, 0, 255]),
        slab("glowing", 200.0, "Kd 0 0 0\nmap_Ke glowing.png", [0, 255, 0], [0; 3]),
        slab("bumpy", 300.0, "Kd 1 1 1\nmap_Bump bumpy.png", [128, 218, 218], [128, 37, 218]),
        slab("shiny", 400.0, "Kd 0 0 0\nNs 1\nmap_Ks shiny.png", [255; 3], [0; 3]),
    ];
    land.set_objects("00_00", &slabs);

    let shot = land.shoot(above(250.0, 450.0, 300.0), "--effects objects --sun 0,45");
    let north_half = |x| shot.color_at([x, 5.0, 280.0]);
    let south_half = |x| shot.color_at([x, 5.0, 320.0]);
    let level_light = light_in_yard(0.5f64.sqrt());
    assert!(color_error(north_half(100.0), DVec3::X * level_light) < 5.0);
    assert!(color_error(south_half(100.0), DVec3::Z * level_light) < 5.0);

    assert!(color_error(north_half(200.0), DVec3::Y) < 5.0);
    assert!(color_error(south_half(200.0), DVec3::ZERO) < 5.0);

    // The normal map turns one half straight to the sun, and the other edge-on to it.
    assert!(color_error(north_half(300.0), DVec3::ONE) < 5.0);
    assert!(color_error(south_half(300.0), DVec3::splat(0.1)) < 5.0);

    assert!(north_half(400.0)[0] > 200);
    assert_eq!(south_half(400.0), [0; 3]);
}

#[test]
fn objects_cast_shadows_and_lie_in_those_of_the_ground_and_of_each_other() {
    // With the sun at 45 degrees in the west, the cliff's shadow ends at x = 200 and the tower's at x = 390.
    let land = Land::new([128, 64], |place| if place.x <= 100.0 { 100.0 } else { 0.0 });
    land.prepare_for_objects();
    let block = |x| object("cube", [x, 5.0, 320.0], [8.0, 5.0, 8.0]);
    let tower = object("cube", [300.0, 40.0, 320.0], [10.0, 40.0, 30.0]);
    land.set_objects("00_00", &[block(150.0), block(240.0), tower, block(340.0)]);

    let shot = land.shoot(above(280.0, 330.0, 320.0), "--effects objects,shadows --sun 270,45");
    let light_at = |x, y| linear(shot.color_at([x, y, 320.0])).x;
    let behind_cliff = light_at(150.0, 10.0);
    let in_the_open = light_at(240.0, 10.0);
    let behind_tower = light_at(340.0, 10.0);
    assert!(behind_cliff < 0.12, "{behind_cliff}");
    assert!(in_the_open > 0.7, "{in_the_open}");
    assert!(behind_tower < 0.12, "{behind_tower}");
    assert!(light_at(386.0, 0.0) < light_at(394.0, 0.0) / 4.0);
}

#[test]
fn ten_thousand_objects_take_a_handful_of_calls() {
    let land = yard();
    let cube = |n: u32| object("cube", [f64::from(n % 100 * 6), 2.0, f64::from(n / 100 * 12)], [2.0; 3]);
    let cubes: Vec<_> = (0..5000).map(cube).collect();
    land.set_objects("00_00", &cubes);
    land.set_objects("00_01", &cubes);
    let view = above(640.0, 1200.0, 320.0);

    land.shoot(view, "--effects shadows");
    let ground_triangles = land.stat("/triangles");
    let ground_calls = land.stat("/draw-calls");

    land.shoot(view, "--effects shadows,objects");
    let object_triangles = land.stat("/triangles") - ground_triangles;
    let object_calls = land.stat("/draw-calls") - ground_calls;
    assert!(object_triangles >= 10_000.0 * 12.0, "{object_triangles}");
    assert!(object_calls <= 2.0, "{object_calls}");
}

#[test]
fn a_missing_model_or_texture_gives_one_warning_and_the_rest_is_drawn() {
    let land = yard();
    land.add_model("bare", CUBE, "map_Kd lost.png");
    for cell in ["00_00", "00_01"] {
        land.set_objects(cell, &[object("gone", [9.0; 3], [9.0; 3]), object("bare", [100.0, 30.0, 200.0], [20.0; 3])]);
    }
    let Rendered { shots, warnings } = land.render("map", &[above(740.0, 300.0, 200.0); 2], "");
    assert_eq!(warnings.matches("gone.obj").count(), 1, "{warnings}");
    assert_eq!(warnings.matches("lost.png").count(), 1, "{warnings}");
    assert_eq!(warnings.matches('\n').count(), 2, "{warnings}");
    assert_near(shots[0].drawn_toward([740.0, 50.0, 200.0]).y, 50.0, 0.01);
}
