//! Text files as people save them, names that point outside the map, and values at and beyond the limits.

use crate::common::{ended, rgb_png};
use crate::kit::*;
use serde_json::{Value, json};

fn utf8_with_mark_and_crlf(text: &str) -> Vec<u8> {
    format!("\u{feff}{}", text.replace('\n', "\r\n")).into()
}

fn utf16_little_endian_with_mark(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn utf16_big_endian(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

/// Right for the letters of Latin-1, whose codes are those of Unicode.
fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|letter| letter as u8).collect()
}

#[test]
fn text_in_any_encoding_gives_the_same_picture() {
    // The map also has whole numbers with a point, names in the wrong case, and a backslash in a path.
    let land = yard();
    land.edit_manifest(json!({ "name": "Forêt", "width": 128.0, "cell-size": 64.0, "assets-dir": "ASSETS" }));
    land.add_model("pavé", SLAB, "map_Kd mes images\\Été.PNG");
    land.bench.file("map/assets/mes images/Été.png", rgb_png(2, 2, |_, _| [0, 255, 0]));
    land.set_objects("00_00", &[object("pavé", [300.0, 5.0, 300.0], [40.0; 3])]);
    let in_utf8 = land.shoot(above(300.0, 200.0, 300.0), "--effects objects --no-lighting");
    assert_eq!(in_utf8.color_at([300.0, 5.0, 300.0]), [0, 255, 0]);

    let names = ["map/map.json", "map/00_00/objects.json", "map/assets/pavé.obj", "map/assets/pavé.mtl", "path.json"];
    let texts = names.map(|name| String::from_utf8(land.bench.read(name)).unwrap());
    for encode in [utf8_with_mark_and_crlf, utf16_little_endian_with_mark, utf16_big_endian, windows_1252] {
        for (name, text) in names.iter().zip(&texts) {
            land.bench.file(name, encode(text));
        }
        let warnings = land.run("render", "--path path.json --effects objects --no-lighting -o saved.png", SUCCESS);
        assert_eq!(warnings, "");
        assert!(land.bench.read("saved.png") == land.bench.read("0.png"));
        assert_contains(&printed(&land.bench, "info map"), "Forêt");
    }
}

#[test]
fn a_slip_is_named_with_its_line_or_the_likely_key() {
    let land = yard();
    land.edit_manifest(json!({ "fog_density": 0.1 }));
    assert_contains(&ended(&land.bench.run("info map"), SUCCESS), "did you mean \"fog-density\"");

    // JSON allows no comma after the last entry.
    land.bench.file("path.json", "[\n{\"eye\": [0, 9, 0], \"look-at\": [1, 0, 1]},\n]");
    let message = land.run("render", "--path path.json -o a.png", FAILURE);
    assert_contains(&message, "path.json");
    assert_contains(&message, "line 3");
}

#[test]
fn names_cannot_reach_outside_the_map() {
    let land = yard();
    land.bench.file("outside.obj", SLAB);
    land.bench.file("outside.mtl", "newmtl own\n");
    let assert_refused = |case: &str| {
        let output = land.bench.run("check map");
        let messages = ended(&output, FAILURE) + &String::from_utf8_lossy(&output.stdout);
        assert!(messages.contains("outside the map's folder"), "{case}: {messages}");
    };

    land.set_objects("00_00", &[object("../../outside", [9.0; 3], [9.0; 3])]);
    assert_refused("file");

    land.set_objects("00_00", &[object("own", [9.0; 3], [9.0; 3])]);
    land.add_model("own", SLAB, "map_Kd ..\\..\\color.png");
    assert_refused("texture");

    land.bench.file("map/assets/own.obj", format!("mtllib ../../outside.mtl\n{SLAB}"));
    assert_refused("mtllib");

    land.edit_manifest(json!({ "assets-dir": land.bench.path("") }));
    assert_refused("assets-dir");

    land.edit_manifest(json!({ "assets-dir": null, "grid": ["00_00", "../map/00_01"] }));
    assert_refused("grid");
}

#[test]
fn a_maps_text_is_printed_as_text() {
    // Both control characters start a command to a terminal, and "[2J" clears its screen.
    const CONTROLS: [char; 2] = ['\x1b', '\u{9b}'];
    let name = "a\x1b[2J\u{9b}\"b\"\n";
    let land = yard();

    land.edit_manifest(json!({ "name": name }));
    let info_text = land.bench.run("info map").stdout;
    let info_json = land.bench.run("info map --json").stdout;
    assert_eq!(serde_json::from_slice::<Value>(&info_json).unwrap()["name"], name);

    land.edit_manifest(json!({ "grid": [name, name] }));
    let info_error = land.bench.run("info map").stderr;
    let check_faults = land.bench.run("check map").stdout;

    for bytes in [info_text, info_json, info_error, check_faults] {
        let text = String::from_utf8(bytes).unwrap();
        assert_contains(&text, "[2J");
        assert!(!text.contains(CONTROLS), "{text:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_small_file_that_claims_a_huge_size_is_refused_at_once() {
    let land = Land::new([64, 64], mountains);
    let assert_refused = |cause: &str| {
        // With 1 GiB of address space, an attempt to allocate what is claimed would abort the program.
        let output = land.bench.run_after("ulimit -v 1048576", "check map");
        assert_contains(&ended(&output, FAILURE), cause);
    };
    let assert_claim_refused = |name: &str, offset: usize, claim: u32| {
        let path = format!("map/00_00/{name}");
        let sound = land.bench.read(&path);
        land.bench.file(&path, [&sound[..offset], &claim.to_le_bytes(), &sound[offset + 4..]].concat());
        assert_refused(name);
        land.bench.file(&path, sound);
    };

    // The offsets of the fields are those of docs/format.md.
    let root_chunk = chunk_offset(&land.bench.read("map/00_00/hf.cell"), 0);
    let mesh_levels = 12;
    let vertex_count = root_chunk + 4;
    let index_count = root_chunk + 8;
    let texture_levels = 8;
    let tile_size = 12;
    assert_claim_refused("hf.cell", mesh_levels, 30);
    assert_claim_refused("hf.cell", vertex_count, u32::MAX);
    assert_claim_refused("hf.cell", index_count, u32::MAX);
    assert_claim_refused("color.tqt", texture_levels, 12);
    assert_claim_refused("color.tqt", tile_size, 8192);
    assert_claim_refused("norm.tqt", tile_size, u32::MAX);

    land.edit_manifest(json!({ "width": 16384, "height": 16384, "cell-size": 16384 }));
    assert_refused("hf.png");
    land.edit_manifest(json!({ "width": 1 << 22, "height": 1 << 22, "cell-size": 1 }));
    assert_refused("the limit is");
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
        let output = land.bench.run(&format!("render map --validate -o a.png {options}"));
        assert!(ended(&output, WRONG_USAGE).starts_with("error: "), "{options}");
    }
}

#[test]
fn odd_cameras_and_suns_give_a_picture() {
    let land = yard();
    land.edit_manifest(json!({ "sun-dir": [0, 0, 0] }));
    let straight_down = pose([300.0, 90.0, 300.0], [300.0, 0.0, 300.0]);
    let from_space = pose([-50.0, 1e9, -50.0], [0.0; 3]);
    let from_underground = pose([9.0, -9.0, 9.0], [0.0; 3]);
    let poses = [straight_down, from_space, from_underground];
    for mode in modes() {
        let Rendered { shots, warnings } = land.render("map", &poses, &format!("--mode {mode} --effects shadows"));
        assert_contains(&warnings, "sun-dir");
        assert!(shots[0].ranges.iter().all(|range| (90.0..110.0).contains(range)));
        assert!(color_error(shots[0].pixels[0], linear(GREY)) < 1.5, "the sun is overhead");
    }
}
