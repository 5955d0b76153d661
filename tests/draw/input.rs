//! Text files as people save them, names that point outside the map, and values at and beyond the limits.

use crate::common::{ended, rgb_png};
use crate::kit::*;
use crate::objects::{SLAB, model, object, place, yard};
use serde_json::{Value, json};

fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|letter| letter as u8).collect()
}

#[test]
fn text_in_any_encoding_gives_the_same_picture() {
    let land = yard();
    land.set(json!({ "name": "Forêt", "width": 128.0, "cell-size": 64.0, "assets-dir": "ASSETS" }));
    model(&land, "pavé", SLAB, "map_Kd mes images\\Été.PNG");
    land.bench.file("map/assets/mes images/Été.png", rgb_png(2, 2, |_, _| [0, 255, 0]));
    place(&land, "00_00", &[object("pavé", [300.0, 5.0, 300.0], [40.0; 3])]);
    let clean = land.shoot(above(300.0, 200.0, 300.0), "--effects objects --no-lighting");
    assert_eq!(clean.color([300.0, 5.0, 300.0]), [0, 255, 0]);

    let files = ["map/map.json", "map/00_00/objects.json", "map/assets/pavé.obj", "map/assets/pavé.mtl", "path.json"];
    let texts = files.map(|name| String::from_utf8(land.bench.read(name)).unwrap());
    let savers: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows_1252,
    ];
    for save in savers {
        files.iter().zip(&texts).for_each(|(name, text)| drop(land.bench.file(name, save(text))));
        assert_eq!(land.run("render", "--path path.json --effects objects --no-lighting -o saved.png", 0), "");
        assert!(land.bench.read("saved.png") == land.bench.read("0.png"));
        assert!(String::from_utf8_lossy(&land.bench.run("info map").stdout).contains("Forêt"));
    }
}

#[test]
fn a_slip_is_named_with_its_line_or_the_likely_key() {
    let land = yard();
    land.set(json!({ "fog_density": 0.1 }));
    assert!(ended(&land.bench.run("info map"), 0).contains("did you mean \"fog-density\""));
    land.bench.file("path.json", "[\n{\"eye\": [0, 9, 0], \"look-at\": [1, 0, 1]},\n]");
    let said = land.run("render", "--path path.json -o a.png", 1);
    assert!(said.contains("path.json") && said.contains("line 3"), "{said}");
}

#[test]
fn names_cannot_reach_outside_the_map() {
    let land = yard();
    let refused = |what: &str| {
        let output = land.bench.run("check map");
        let said = ended(&output, 1) + &String::from_utf8_lossy(&output.stdout);
        assert!(said.contains("outside the map's folder"), "{what}: {said}");
    };
    land.bench.file("outside.obj", SLAB);
    land.bench.file("outside.mtl", "newmtl own\n");
    place(&land, "00_00", &[object("../../outside", [9.0; 3], [9.0; 3])]);
    refused("file");
    place(&land, "00_00", &[object("own", [9.0; 3], [9.0; 3])]);
    model(&land, "own", SLAB, "map_Kd ..\\..\\color.png");
    refused("texture");
    land.bench.file("map/assets/own.obj", format!("mtllib ../../outside.mtl\n{SLAB}"));
    refused("mtllib");
    land.set(json!({ "assets-dir": land.bench.path("") }));
    refused("assets-dir");
    land.set(json!({ "assets-dir": null, "grid": ["00_00", "../map/00_01"] }));
    refused("grid");
}

#[test]
fn a_maps_text_is_printed_as_text() {
    let (land, name) = (yard(), "a\x1b[2J\u{9b}\"b\"\n");
    land.set(json!({ "name": name }));
    let [text, json] = ["info map", "info map --json"].map(|arguments| land.bench.run(arguments).stdout);
    assert_eq!(serde_json::from_slice::<Value>(&json).unwrap()["name"], name);
    land.set(json!({ "grid": [name, name] }));
    for printed in [text, json, land.bench.run("info map").stderr, land.bench.run("check map").stdout] {
        let printed = String::from_utf8(printed).unwrap();
        assert!(printed.contains("[2J") && !printed.contains(['\x1b', '\u{9b}']), "{printed:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_small_file_that_claims_a_huge_size_is_refused_at_once() {
    let land = Land::new([64, 64], mountains);
    let refused = |cause: &str| {
        let output = land.bench.run_after("ulimit -v 1048576", "check map");
        assert!(ended(&output, 1).contains(cause), "{output:?}");
    };
    let first_chunk = crate::common::word(&land.bench.read("map/00_00/hf.cell"), 16);
    for (name, at, claim) in [
        ("hf.cell", 12, 30),
        ("hf.cell", first_chunk + 4, u32::MAX),
        ("hf.cell", first_chunk + 8, u32::MAX),
        ("color.tqt", 8, 12),
        ("color.tqt", 12, 8192),
        ("norm.tqt", 12, u32::MAX),
    ] {
        let path = format!("map/00_00/{name}");
        let sound = land.bench.read(&path);
        land.bench.file(&path, [&sound[..at], &claim.to_le_bytes(), &sound[at + 4..]].concat());
        refused(name);
        land.bench.file(&path, sound);
    }
    land.set(json!({ "width": 16384, "height": 16384, "cell-size": 16384 }));
    refused("hf.png");
    land.set(json!({ "width": 1 << 22, "height": 1 << 22, "cell-size": 1 }));
    refused("the limit is");
}

#[test]
fn impossible_options_are_wrong_usage() {
    let land = yard();
    for options in [
        "--size 0x9",
        "--size 99999x99999",
        "--tolerance nan",
        "--tolerance -1",
        "--fov 180",
        "--budget 0",
        "--eye inf,0,0",
        "--eye 1,2,3 --look-at 1,2,3",
        "--up 0,0,0",
        "--sun 0,91",
        "--effects fog",
        "--msaa 3",
    ] {
        assert!(
            ended(&land.bench.run(&format!("render map --validate -o a.png {options}")), 2).starts_with("error: "),
            "{options}"
        );
    }
}

#[test]
fn odd_cameras_and_suns_give_a_picture() {
    let land = yard();
    land.set(json!({ "sun-dir": [0, 0, 0] }));
    let poses = [
        pose([300.0, 90.0, 300.0], [300.0, 0.0, 300.0]),
        pose([-50.0, 1e9, -50.0], [0.0; 3]),
        pose([9.0, -9.0, 9.0], [0.0; 3]),
    ];
    for mode in modes() {
        let (shots, warnings) = land.shoot_with_warnings(&poses, &format!("--mode {mode} --effects shadows"));
        assert!(warnings.contains("sun-dir") && shots[0].ranges.iter().all(|range| (90.0..110.0).contains(range)));
        assert!(miss(shots[0].pixels[0], linear([150; 3])) < 1.5, "the sun is overhead");
    }
}
