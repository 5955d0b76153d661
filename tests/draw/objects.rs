//! Models on the map: their places, normals, order, shadows and number.

use crate::common::{assert_near, rgb_png};
use crate::kit::*;
use glam::DVec3;
use serde_json::{Value, json};

/// From -1 to 1 along each axis, with no normals.
pub const CUBE: &str = "v -1 -1 -1\nv 1 -1 -1\nv 1 1 -1\nv -1 1 -1\nv -1 -1 1\nv 1 -1 1\nv 1 1 1\nv -1 1 1\n\
    f 1 4 3 2\nf 5 6 7 8\nf 1 2 6 5\nf 4 8 7 3\nf 1 5 8 4\nf 2 3 7 6\n";
/// A level square, whose texture has north at the top.
pub const SLAB: &str =
    "v -1 0 1\nv 1 0 1\nv 1 0 -1\nv -1 0 -1\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nvn 0 1 0\nf 1/1/1 2/2/1 3/3/1 4/4/1\n";

/// Two level cells side by side, with no fog.
pub fn yard() -> Land {
    furnished(Land::new([128, 64], |_| 0.0))
}

fn furnished(land: Land) -> Land {
    land.set(json!({ "assets-dir": "assets", "fog-density": null, "fog-color": null, "ambient": [0.1, 0.1, 0.1], "sun-intensity": [0.9, 0.9, 0.9] }));
    model(&land, "cube", CUBE, "Kd 1 1 1");
    land
}

pub fn model(land: &Land, name: &str, faces: &str, material: &str) {
    land.bench.file(&format!("map/assets/{name}.obj"), format!("mtllib {name}.mtl\nusemtl own\n{faces}"));
    land.bench.file(&format!("map/assets/{name}.mtl"), format!("newmtl own\n{material}\n"));
}

pub fn object(name: &str, [x, y, z]: [f64; 3], [wide, high, long]: [f64; 3]) -> Value {
    let frame = json!({ "x-axis": [wide, 0, 0], "y-axis": [0, high, 0], "z-axis": [0, 0, long] });
    json!({ "file": format!("{name}.obj"), "pos": { "x": x, "y": y, "z": z }, "frame": frame, "color": { "r": 1, "g": 0, "b": 1 } })
}

pub fn place(land: &Land, cell: &str, objects: &[Value]) {
    land.bench.file(&format!("map/{cell}/objects.json"), format!("{:#}", json!(objects)));
}

#[test]
fn a_cube_in_the_second_cell_is_at_its_depth_and_has_its_own_colour_in_wireframe() {
    let (land, view) = (yard(), above(740.0, 300.0, 200.0));
    place(&land, "00_01", &[object("cube", [100.0, 30.0, 200.0], [20.0; 3])]);
    let shot = land.shoot(view, "");
    let height = |x| shot.point(shot.pixel([x, 50.0, 200.0])).y;
    [(722.0, 50.0), (758.0, 50.0), (762.0, 0.0)].into_iter().for_each(|(x, y)| assert_near(height(x), y, 0.01));
    assert!(land.shoot(view, "--wireframe").pixels.contains(&[255, 0, 255]));
    assert!(land.shoot(view, "--effects none").points().all(|(_, point)| point.y < 0.01));
}

#[test]
fn normals_and_winding_survive_uneven_and_mirrored_frames() {
    let land = yard();
    model(&land, "ramp", "v -1 -1 1\nv 1 1 1\nv 1 1 -1\nv -1 -1 -1\nvn -1 1 0\nf 1//1 2//1 3//1 4//1\n", "Kd 1 1 1");
    let ramps = [(200.0, 40.0), (400.0, -40.0)].map(|(x, wide)| object("ramp", [x, 50.0, 300.0], [wide, 10.0, 30.0]));
    place(&land, "00_00", &ramps);
    let shot = land.shoot(above(300.0, 400.0, 300.0), "--effects objects --sun 90,30");
    for (x, lean) in [(200.0, -1.0), (400.0, 1.0)] {
        let facing = DVec3::new(lean, 4.0, 0.0).normalize().dot(DVec3::new(0.75f64.sqrt(), 0.5, 0.0));
        assert!(miss(shot.color([x, 50.0, 300.0]), DVec3::splat(0.1 + 0.9 * facing)) < 1.5, "{x}");
    }
}

#[test]
fn transparent_objects_blend_in_order_from_both_sides() {
    let land = yard();
    model(&land, "red", CUBE, "Kd 1 0 0\nd 0.5");
    model(&land, "green", CUBE, "Kd 0 1 0\nd 0.5");
    for (name, cell, x) in [("red", "00_00", 600.0), ("green", "00_01", 40.0)] {
        let mut pane = object(name, [x, 50.0, 300.0], [5.0, 20.0, 20.0]);
        pane["transparent"] = true.into();
        place(&land, cell, &[pane]);
    }
    land.set(json!({ "fog-color": [0, 0, 1], "fog-density": 0 }));
    let poses = [400.0, 900.0].map(|x| pose([x, 50.0, 300.0], [640.0, 50.0, 300.0]));
    let shots = land.shoot_all(&poses, "--effects objects --no-lighting");
    for (shot, expected) in shots.iter().zip([[0.5, 0.25, 0.25], [0.25, 0.5, 0.25]]) {
        assert!(miss(shot.color([640.0, 52.0, 300.0]), expected.into()) < 1.5, "{expected:?}");
    }
}

#[test]
fn diffuse_emissive_normal_and_specular_maps_are_used() {
    let land = yard();
    let halves = |north: [u8; 3], south| rgb_png(8, 8, move |_, y| if y < 4 { north } else { south });
    let materials = [
        ("painted", "map_Kd painted.png", halves([255, 0, 0], [0, 0, 255])),
        ("glowing", "Kd 0 0 0\nmap_Ke glowing.png", halves([0, 255, 0], [0; 3])),
        ("bumpy", "Kd 1 1 1\nmap_Bump bumpy.png", halves([128, 218, 218], [128, 37, 218])),
        ("shiny", "Kd 0 0 0\nNs 1\nmap_Ks shiny.png", halves([255; 3], [0; 3])),
    ];
    let slabs = (1..).zip(materials).map(|(n, (name, material, image))| {
        model(&land, name, SLAB, material);
        land.bench.file(&format!("map/assets/{name}.png"), image);
        object(name, [100.0 * f64::from(n), 5.0, 300.0], [40.0; 3])
    });
    place(&land, "00_00", &slabs.collect::<Vec<_>>());
    let shot = land.shoot(above(250.0, 450.0, 300.0), "--effects objects --sun 0,45");
    let is = |x: f64, expected: [DVec3; 2]| {
        [280.0, 320.0].into_iter().zip(expected).all(|(z, expected)| miss(shot.color([x, 5.0, z]), expected) < 5.0)
    };
    assert!(is(100.0, [DVec3::X, DVec3::Z].map(|paint| paint * (0.1 + 0.9 * 0.5f64.sqrt()))));
    assert!(is(200.0, [DVec3::Y, DVec3::ZERO]));
    assert!(is(300.0, [DVec3::ONE, DVec3::splat(0.1)]));
    assert!(shot.color([400.0, 5.0, 280.0])[0] > 200 && shot.color([400.0, 5.0, 320.0]) == [0; 3]);
}

#[test]
fn objects_cast_shadows_and_lie_in_those_of_the_ground_and_of_each_other() {
    let land = furnished(Land::new([128, 64], |at| if at.x <= 100.0 { 100.0 } else { 0.0 }));
    let block = |x| object("cube", [x, 5.0, 320.0], [8.0, 5.0, 8.0]);
    let tower = object("cube", [300.0, 40.0, 320.0], [10.0, 40.0, 30.0]);
    place(&land, "00_00", &[block(150.0), block(240.0), tower, block(340.0)]);
    let shot = land.shoot(above(280.0, 330.0, 320.0), "--effects objects,shadows --sun 270,45");
    let light = |point: [f64; 3]| linear(shot.color(point)).x;
    let tops = [150.0, 240.0, 340.0].map(|x| light([x, 10.0, 320.0]));
    assert!(tops[0] < 0.12 && tops[1] > 0.7 && tops[2] < 0.12, "{tops:?}");
    assert!(light([386.0, 0.0, 320.0]) < light([394.0, 0.0, 320.0]) / 4.0);
}

#[test]
fn ten_thousand_objects_take_a_handful_of_calls() {
    let land = yard();
    let cubes: Vec<_> =
        (0..5000).map(|n| object("cube", [f64::from(n % 100 * 6), 2.0, f64::from(n / 100 * 12)], [2.0; 3])).collect();
    ["00_00", "00_01"].into_iter().for_each(|cell| place(&land, cell, &cubes));
    let [without, with] = ["shadows", "shadows,objects"].map(|list| {
        land.shoot(above(640.0, 1200.0, 320.0), &format!("--effects {list}"));
        [land.stat("/triangles"), land.stat("/draw-calls")]
    });
    assert!(with[0] - without[0] >= 120_000.0 && with[1] - without[1] <= 2.0, "{with:?} against {without:?}");
}

#[test]
fn a_missing_model_or_texture_gives_one_warning_and_the_rest_is_drawn() {
    let land = yard();
    model(&land, "bare", CUBE, "map_Kd lost.png");
    for cell in ["00_00", "00_01"] {
        place(&land, cell, &[object("gone", [9.0; 3], [9.0; 3]), object("bare", [100.0, 30.0, 200.0], [20.0; 3])]);
    }
    let (shots, warnings) = land.shoot_with_warnings(&[above(740.0, 300.0, 200.0); 2], "");
    assert_eq!(["gone.obj", "lost.png", "\n"].map(|text| warnings.matches(text).count()), [1, 1, 2], "{warnings}");
    assert_near(shots[0].point(shots[0].pixel([740.0, 50.0, 200.0])).y, 50.0, 0.01);
}
