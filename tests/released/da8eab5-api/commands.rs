//! Every subcommand, flag and value of the command line, and every key of the JSON that it writes.

use crate::{RELEASED, assert_near, plain_tga, write_images, write_slope};
use serde_json::{Value, json};
use std::path::Path;
use std::process::{Command, Output};

/// Options for a quick picture.
const SMALL: &str = "--validate --size 32x18";

/// A folder to run commands in. It starts with `slope.asc` and its two images.
struct Scratch {
    folder: tempfile::TempDir,
}

impl Scratch {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_slope(folder.path());
        write_images(folder.path());
        Self { folder }
    }

    /// Runs `relievo` with no display. The words `MAP` and `PATH` stand for the released map and path file.
    fn output(&self, arguments: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_relievo"));
        command.current_dir(self.folder.path()).env("XDG_CACHE_HOME", self.folder.path().join("cache"));
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
        for word in arguments.split_whitespace() {
            match word {
                "MAP" => command.arg(Path::new(RELEASED).join("map")),
                "PATH" => command.arg(Path::new(RELEASED).join("path.json")),
                _ => command.arg(word),
            };
        }
        command.output().unwrap()
    }

    /// Runs a command that must succeed, and so have no validation message. Gives its stdout.
    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// What `info --json` says of a map, or of files with their options.
    #[track_caller]
    fn info(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("info {arguments} --json"))).unwrap()
    }

    /// Runs `view`, `render` or `bench` on a small picture, and gives its statistics.
    #[track_caller]
    fn stats(&self, arguments: &str) -> Value {
        self.run(&format!("{arguments} {SMALL} --stats stats.json"));
        self.json("stats.json")
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&std::fs::read(self.folder.path().join(name)).unwrap()).unwrap()
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::write(self.folder.path().join(name), bytes).unwrap();
    }

    fn has(&self, name: &str) -> bool {
        self.folder.path().join(name).exists()
    }
}

/// Each key of `expected` has the same value in `found`, which may have more keys, at any depth.
#[track_caller]
fn assert_includes(found: &Value, expected: &Value) {
    let Value::Object(keys) = expected else {
        assert_eq!(found, expected);
        return;
    };
    for (key, value) in keys {
        assert_includes(found.get(key).unwrap_or_else(|| panic!("{key} is not in {found}")), value);
    }
}

/// Each of the `keys`, which have spaces between them, has a value of a kind.
#[track_caller]
fn assert_keys(object: &Value, is_of_kind: fn(&Value) -> bool, keys: &str) {
    for key in keys.split_whitespace() {
        assert!(object.get(key).is_some_and(is_of_kind), "{key} in {object}");
    }
}

#[test]
fn info_and_check_describe_a_map() {
    let scratch = Scratch::new();
    scratch.run("check MAP");
    assert!(scratch.run("info MAP").contains("quarry"));

    let info = scratch.info("MAP");
    let expected = json!({
        "name": "quarry", "width": 64, "height": 32, "extent": [60, 30], "size-m": [240.0, 120.0], "h-scale": 4.0,
        "cell-size": 32, "cells": [2, 1], "min-elev": 410.0, "water-level": 410.0, "triangles": 2015,
        "color-map": { "levels": 1, "tile-size": 32 },
        "normal-map": { "levels": 1, "tile-size": 32 },
        "water-map": true, "hole-map": true, "kind": "survey", "objects": 2, "models": 2,
        "place": { "name": "EPSG:32632", "unit": 1.0, "origin": [500_000.0, 5_100_120.0], "step": [4.0, -4.0] },
    });
    assert_includes(&info, &expected);
    assert_includes(&info["levels"][2], &json!({ "chunks": 32, "triangles": 2015 }));
    assert_keys(&info, Value::is_number, "v-scale max-elev");
    assert_keys(&info["levels"][2], Value::is_number, "error");
    assert_keys(&info["place"], Value::is_string, "proj");
    assert_keys(&info["bounds"], Value::is_number, "south west north east");
}

#[test]
fn bake_takes_its_flags() {
    let scratch = Scratch::new();
    scratch.run(
        "bake slope.asc --output map --height-scale 2 --height-offset 10 --water-level 220 --voids hole --sea none \
         --color west.tga --colour east.tga --color-bands 3,2,1 --color-range 0,100 \
         --error 0.5 --cell-size 16 --threads 1 --compact",
    );
    let expected = json!({
        "cells": [2, 1], "min-elev": 220.0, "max-elev": 306.0, "water-level": 220.0, "hole-map": true, "color-map": {},
    });
    assert_includes(&scratch.info("map"), &expected);

    scratch.run("bake slope.asc -o map --force --cell-size 16 --no-data 100 --void-elevation 50 --sea auto");
    assert_includes(&scratch.info("map"), &json!({ "min-elev": 50.0, "hole-map": false }));

    for voids in ["auto", "fill", "sea"] {
        scratch.run(&format!("bake slope.asc -o {voids} --cell-size 16 --voids {voids}"));
    }

    scratch.run("bake slope.asc -o shared --cell-size 16 --shard 0/2");
    assert!(!scratch.has("shared/map.json"));
    scratch.run("bake slope.asc -o shared --cell-size 16 --shard 1/2");
    scratch.run("check shared");
}

#[test]
fn raw_and_packed_heights_are_read_as_their_flags_say() {
    let scratch = Scratch::new();
    let highest = |input: &str| {
        let info = scratch.info(&format!("{input} --spacing 10 --cell-size 16"));
        info["max-elev"].as_f64().unwrap()
    };
    // Each raw file has 3 by 2 samples of one value.
    let read_raw = |sample: &[u8], format: &str| {
        let name = format!("{}.raw", format.replace(' ', "_"));
        scratch.write(&name, &sample.repeat(6));
        highest(&format!("{name} --raw-size 3x2 --height-scale 1 --raw-type {format}"))
    };
    assert_near(read_raw(&[200], "u8"), 200.0, 0.01);
    assert_near(read_raw(&700u16.to_le_bytes(), "u16 --byte-order little"), 700.0, 0.01);
    assert_near(read_raw(&(-70i16).to_be_bytes(), "i16 --byte-order big"), -70.0, 0.01);
    assert_near(read_raw(&7.5f32.to_le_bytes(), "f32 --byte-order little"), 7.5, 0.01);

    let read_packed = |pixel: [u8; 3], encoding: &str| {
        scratch.write(&format!("{encoding}.tga"), &plain_tga(3, 2, pixel));
        highest(&format!("{encoding}.tga --encoding {encoding}"))
    };
    assert_near(read_packed([1, 138, 136], "terrain-rgb"), 100.0, 0.01);
    assert_near(read_packed([128, 100, 128], "terrarium"), 100.5, 0.01);
}

#[test]
fn terrain_is_generated() {
    let scratch = Scratch::new();
    scratch.run("generate --method midpoint --size 32 --seed 7 --paint --cell-size 16 --spacing 5 -o map");
    assert_includes(&scratch.info("map"), &json!({ "extent": [32, 32], "h-scale": 5.0, "color-map": {} }));
    for choice in ["--generate", "--generate perlin", "--method midpoint"] {
        let info = scratch.info(&format!("{choice} --seed 2 --terrain-size 16 --cell-size 16"));
        assert_eq!(info["extent"], json!([16, 16]));
    }
}

#[test]
fn render_takes_its_flags() {
    let scratch = Scratch::new();
    let stats = scratch.stats(
        "render MAP --output a.png --depth a.npy --eye 120,1200,200 --look-at 120,860,60 --up 0,1,0 --fov 50 \
         --mode chunked --tolerance 3 --fog --fog-scale 2 --effects sky,water,shadows,detail,objects --style relief \
         --contours 10 --exaggeration 2 --water-level 415 --sun 200,30 \
         --msaa 1 --anisotropy 1 --budget 64 --device 0",
    );
    let expected = json!({
        "eye": [120.0, 1200.0, 200.0], "look-at": [120.0, 860.0, 60.0], "size": [32, 18], "mode": "chunked",
        "tolerance": 3.0, "wireframe": false, "fog": true, "lighting": true, "draft": false, "materials": false,
        "effects": ["sky", "water", "shadows", "detail", "objects"], "style": "relief", "contours": 10.0,
        "exaggeration": 2.0, "water-level": 415.0,
    });
    assert_includes(&stats["state"], &expected);
    assert!(scratch.has("a.png") && scratch.has("a.npy"));

    let stats = scratch.stats(
        "render MAP -o a.png --eye-geo 46.054,9,600 --look-at-geo 46.054,9.001,420 --effects none \
         --wireframe --no-fog --no-lighting --materials --bands 415,430,450 --color-by-level --no-culling",
    );
    let expected = json!({ "wireframe": true, "fog": false, "lighting": false, "materials": true, "effects": [] });
    assert_includes(&stats["state"], &expected);
    assert_near(stats["state"]["eye"][0].as_f64().unwrap(), 0.0, 1e-3);

    let stats = scratch.stats("render slope.asc --draft -o a.png --effects none --style natural");
    assert_includes(&stats["state"], &json!({ "draft": true, "style": "natural" }));

    scratch.stats("render MAP --path PATH --frames 2 -o frame-{}.png --effects none --style imagery");
    assert!(scratch.has("frame-1.png") && !scratch.has("frame-2.png"));
}

#[test]
fn the_run_time_modes_take_their_flags() {
    let scratch = Scratch::new();
    for options in [
        "--mode tessellated --criterion distance --distances 50,500 --levels 2,16",
        "--mode bintree --criterion error --flat",
        "--mode bintree --criterion focus --focus-at 0.25,0.75",
        "--mode bintree --focus",
    ] {
        scratch.stats(&format!("render MAP -o a.png --effects none {options}"));
    }
}

fn assert_has_all_statistics(stats: &Value) {
    assert_keys(stats, Value::is_string, "device");
    assert_keys(stats, Value::is_number, "first-frame-ms");
    assert_keys(stats, Value::is_u64, "frames validation-messages triangles chunks draw-calls");
    assert_keys(stats, Value::is_u64, "late-pipelines coarse-frames bytes-read requests");
    assert_keys(&stats["cache"], Value::is_u64, "peak-bytes hits misses evictions");
    for series in ["frame-ms", "cpu-ms", "gpu-ms"] {
        assert_keys(&stats[series], Value::is_number, "mean p50 p99 max");
    }
    assert_keys(stats, Value::is_object, "state");
}

#[test]
fn bench_writes_statistics_and_a_trace() {
    let scratch = Scratch::new();
    let flight = scratch.stats("bench MAP --frames 4 --effects all --trace trace.json");
    assert_has_all_statistics(&flight);
    assert_eq!(flight["frames"], 4);

    let trace = scratch.json("trace.json");
    for category in ["cpu", "gpu"] {
        let event = trace.as_array().unwrap().iter().find(|event| event["cat"] == category).unwrap();
        assert_keys(event, Value::is_string, "name ph");
        assert_keys(event, Value::is_number, "ts pid tid");
    }

    let side_by_side = scratch.stats("bench MAP --still --mode all --effects none");
    assert_has_all_statistics(&side_by_side);
    for mode in ["chunked", "bintree"] {
        assert_has_all_statistics(&side_by_side["modes"][mode]);
        assert_eq!(side_by_side["modes"][mode]["state"]["mode"], mode);
    }
}

/// With no display and no map, the viewer draws one picture of the bundled map. Elsewhere there is always a display.
#[cfg(target_os = "linux")]
#[test]
fn the_viewer_takes_its_flags() {
    let scratch = Scratch::new();
    for arguments in [
        "view --present-mode fifo --animate --record poses.json",
        "view --present-mode mailbox --mode bintree --follow-cursor",
        "--present-mode immediate",
    ] {
        assert_has_all_statistics(&scratch.stats(&format!("{arguments} --effects none")));
    }
    assert!(scratch.has("relievo.png"));
}

#[test]
fn devices_are_listed_and_reported() {
    let scratch = Scratch::new();
    assert!(scratch.run("devices").starts_with("0: "));

    let report: Value = serde_json::from_str(&scratch.run("devices --report --json --device 0")).unwrap();
    assert_includes(&report, &json!({ "passed": true, "validation-messages": 0 }));
    assert_keys(&report, Value::is_string, "relievo system checked");
    assert_keys(&report, Value::is_u64, "cores");
    assert_includes(&report["modes"][0], &json!({ "mode": "chunked", "cracks": 0, "passed": true }));
    assert_keys(&report["modes"][0], Value::is_number, "error-px");
    assert_keys(&report["frame-ms"], Value::is_number, "samples plain default");
    assert_keys(&report["frame-ms"], Value::is_array, "size");

    let device = &report["devices"][0];
    assert_keys(device, Value::is_string, "name kind ids driver vulkan");
    assert_keys(device, Value::is_boolean, "quirks");
    assert_keys(device, Value::is_array, "missing lacks");
    assert_keys(device, Value::is_number, "most-samples most-anisotropy largest-image subpixel-bits");
}

#[test]
fn help_completions_and_exit_statuses_stay() {
    let scratch = Scratch::new();
    for flag in ["--version", "-V"] {
        assert!(scratch.run(flag).starts_with("relievo "));
    }
    for arguments in ["--help", "-h", "help", "help render"] {
        assert!(scratch.run(arguments).contains("--tolerance"), "{arguments}");
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(scratch.run(&format!("completions {shell}")).contains("tolerance"), "{shell}");
    }
    assert_eq!(scratch.output("info nowhere").status.code(), Some(1));
    assert_eq!(scratch.output("info --no-such-flag").status.code(), Some(2));
}
