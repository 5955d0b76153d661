//! The subcommand, the flags and the JSON keys.

use crate::{AT, CREDIT, WALK, assert_near, released};
use serde_json::{Value, json};
use std::process::Command;

/// A folder to run commands in. It starts with `walk.gpx`.
struct Scratch {
    folder: tempfile::TempDir,
}

impl Scratch {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("walk.gpx"), WALK).unwrap();
        Self { folder }
    }

    /// Runs a command that must succeed, and gives its stdout. `MAP`, `PHOTO` and `AT` stand for the released ones.
    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_relievo"));
        command.current_dir(self.folder.path()).env("XDG_CACHE_HOME", self.folder.path().join("cache"));
        command.env("RELIEVO_TILES", released("tiles.json"));
        for word in arguments.split_whitespace() {
            match word {
                "MAP" => command.arg(released("map.rlv")),
                "PHOTO" => command.arg(released("photo")),
                "AT" => command.arg(format!("{},{}", AT[0], AT[1])),
                _ => command.arg(word),
            };
        }
        let output = command.output().unwrap();
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Renders a small picture with validation on, and gives its statistics.
    #[track_caller]
    fn render(&self, arguments: &str) -> Value {
        self.run(&format!("render {arguments} --validate --size 240x120 --effects none --stats stats.json"));
        serde_json::from_slice(&self.read("stats.json")).unwrap()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.folder.path().join(name)).unwrap()
    }
}

#[test]
fn tiles_are_drawn_and_baked() {
    let scratch = Scratch::new();
    let stats =
        scratch.render("--at AT --radius 2 --max-zoom 12 --color PHOTO --style imagery --refraction 0.2 -o a.jpg");
    let state = &stats["state"];
    assert_eq!(
        [&state["curvature"], &state["draft"], &state["style"]],
        [&json!(true), &json!(true), &json!("imagery")]
    );
    assert_near(state["refraction"].as_f64().unwrap(), 0.2, 1e-9);
    assert!(scratch.read("a.jpg").starts_with(b"\xff\xd8"));

    scratch.run("bake --at AT --radius 2 --bulk -o baked.rlv");
    for map in ["baked.rlv", "MAP"] {
        scratch.run(&format!("check {map}"));
        let info: Value = serde_json::from_str(&scratch.run(&format!("info {map} --json"))).unwrap();
        assert_eq!(info["credit"], CREDIT);
    }
}

#[test]
fn a_plan_has_its_overlays_and_marks() {
    let scratch = Scratch::new();
    let overlay = "--overlay walk.gpx --line-color #ff8000 --line-width 4 --altitude ground";
    let marks = "--legend --north-arrow --scale-bar --credit";
    let stats = scratch.render(&format!("MAP --top-down --no-curvature {overlay} {marks} --tile-size 128 -o a.tif"));
    assert_eq!(stats["labels"], json!(["Hut"]));
    assert_near(stats["state"]["ortho"].as_f64().unwrap(), 8000.0, 1e-6);
    assert!(scratch.read("a.tif").starts_with(b"II*"));
}

#[test]
fn cameras_and_the_sun_are_placed_on_the_earth() {
    let scratch = Scratch::new();
    let camera = "--eye-geo 47.2494,11.38184,3000 --look-at-geo 47.26,11.38184,1000 --ortho 3000 --curvature";
    let picture = "--time 2026-06-21T13:16:15+02:00 --transparent --supersample 2 -o a.png";
    let state = &scratch.render(&format!("MAP {camera} {picture}"))["state"];
    assert_near(state["eye"][0].as_f64().unwrap(), 2000.0, 0.01);
    assert_near(state["sun"][0].as_f64().unwrap(), 180.0, 0.5);
}

#[test]
fn a_film_follows_a_track() {
    let scratch = Scratch::new();
    assert_eq!(scratch.render("MAP --overlay walk.gpx --follow --seconds 1 --fps 3 -o a.mp4")["frames"], 3);
    assert_eq!(&scratch.read("a.mp4")[4..8], b"ftyp");
}

#[test]
fn meshes_are_exported() {
    let scratch = Scratch::new();
    let report =
        scratch.run("export MAP --error 1 --exaggeration 2 --bounds 0,0,4000,2000 --width 100 --base 3 -o a.stl");
    assert!(report.contains("true error") && report.contains("100 by 50 mm"), "{report}");

    let texture = "--style relief --palette atlas --texture-size 64";
    scratch.run(&format!(
        "export MAP --triangles 100 --geo-bounds 47.24,11.37,47.26,11.39 --memory 64 {texture} -o a.glb"
    ));
    let glb = scratch.read("a.glb");
    let json_length = u32::from_le_bytes(glb[12..16].try_into().unwrap()) as usize;
    let gltf: Value = serde_json::from_slice(&glb[20..20 + json_length]).unwrap();
    assert_eq!(gltf["asset"]["copyright"], CREDIT);
    for key in ["latitude", "longitude", "place", "spacing", "error", "exaggeration"] {
        assert!(!gltf["asset"]["extras"][key].is_null(), "{key}");
    }
}
