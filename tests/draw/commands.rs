//! What the commands print and write. Scripts rely on these names.

use crate::common::{Bench, assert_near, contents};
use crate::kit::*;
use serde_json::{Value, json};
use std::path::Path;

#[test]
fn bench_prints_and_writes_its_statistics_and_its_trace() {
    // `--still` times three frames at each of the two poses.
    const FRAMES: usize = 6;
    let land = Land::new([128, 128], mountains);
    land.write_path(&land.random_poses(3, 2));
    land.run("bench", "--still --path path.json --no-fog --tolerance 3 --effects sky --trace trace.json", SUCCESS);

    let stats = land.bench.json("stats.json");
    for series in ["frame-ms", "cpu-ms", "gpu-ms"] {
        let mean = land.stat(&format!("/{series}/mean"));
        let p50 = land.stat(&format!("/{series}/p50"));
        let p99 = land.stat(&format!("/{series}/p99"));
        let max = land.stat(&format!("/{series}/max"));
        assert!(0.0 < p50 && p50 <= p99 && p99 <= max && mean <= max, "{stats}");
    }
    for key in ["first-frame-ms", "triangles", "chunks", "draw-calls", "cache/peak-bytes", "cache/hits", "cache/misses"]
    {
        assert!(land.stat(&format!("/{key}")) > 0.0, "{key}: {stats}");
    }
    assert!(stats["device"].is_string(), "{stats}");
    assert_eq!(land.stat("/frames"), FRAMES as f64);
    assert_eq!(land.stat("/validation-messages"), 0.0);
    assert_eq!(land.stat("/cache/evictions"), 0.0);

    let state = &stats["state"];
    let last_pose = &land.bench.json("path.json")[1];
    assert_eq!(state["wireframe"], false);
    assert_eq!(state["fog"], false);
    assert_eq!(state["lighting"], true);
    assert_eq!(state["tolerance"], json!(3.0));
    assert_eq!(state["mode"], "chunked");
    assert_eq!(state["size"], json!([WIDTH, HEIGHT]));
    assert_eq!(state["eye"], last_pose["eye"]);
    assert_eq!(state["look-at"], last_pose["look-at"]);

    let trace = land.bench.json("trace.json");
    let events = trace.as_array().unwrap();
    let count =
        |category, name| events.iter().filter(|event| event["cat"] == category && event["name"] == name).count();
    assert!(count("cpu", "select") >= FRAMES);
    assert!(count("cpu", "record") >= FRAMES);
    assert!(count("gpu", "terrain") >= FRAMES);
    assert!(count("gpu", "sky") >= FRAMES);
}

#[test]
fn bench_shows_the_three_methods_side_by_side() {
    let land = Land::new([64, 64], mountains);
    let command = "bench map --validate --mode all --frames 5 --size 64x36 --effects none --stats stats.json";
    let table = printed(&land.bench, command);
    let names_every_mode = |line: &str| line.split_whitespace().skip(1).eq(modes());
    assert!(table.lines().any(names_every_mode), "{table}");
    for mode in modes() {
        assert!(land.stat(&format!("/modes/{mode}/triangles")) > 0.0, "{mode}");
    }
}

#[test]
fn render_numbers_the_frames_of_a_flight() {
    let land = Land::new([64, 64], mountains);
    let ends = land.shoot_all(&land.random_poses(4, 2), "--effects none");
    assert!(ends[0].pixels != ends[1].pixels);

    land.run("render", "--effects none --path path.json --frames 4 -o f{}.png", SUCCESS);
    assert!(land.bench.read("f3.png") == land.bench.read("1.png"), "the flight ends at the last pose");
    assert!(land.bench.read("f1.png") != land.bench.read("f2.png"));
    assert!(!land.bench.path("f4.png").exists());
    assert_contains(&land.run("render", "--path path.json -o same.png", WRONG_USAGE), "{}");

    let depth_file = land.bench.read("0.npy");
    let header = String::from_utf8_lossy(&depth_file[10..128]);
    assert_contains(&header, "'<f4'");
    assert_contains(&header, &format!("({HEIGHT}, {WIDTH})"));
}

#[test]
fn an_elevation_file_is_drawn_as_its_baked_map_is() {
    let land = Land::new([64, 64], mountains);
    let view = "--validate --size 64x36 --effects none";
    let baking = "--spacing 10 --height-scale 1 --error 0.1 --cell-size 64 --color color.png";
    printed(&land.bench, &format!("render map/map.json {view} -o baked.png"));
    printed(&land.bench, &format!("render heights.r32 {baking} {view} -o direct.png"));
    assert!(land.bench.read("baked.png") == land.bench.read("direct.png"));
}

#[test]
fn info_describes_a_map() {
    let land = Land::new([100, 50], |place| 20.0 + place.x / 10.0);
    let info: Value = serde_json::from_str(&printed(&land.bench, "info map --json")).unwrap();
    assert_eq!(info["width"], 128);
    assert_eq!(info["height"], 64);
    assert_eq!(info["extent"], json!([100, 50]));
    assert_eq!(info["size-m"], json!([1000.0, 500.0]));
    assert_eq!(info["cells"], json!([2, 1]));
    assert_eq!(info["objects"], 0);
    assert_near(info["min-elev"].as_f64().unwrap(), 20.0, 0.01);
    assert_near(info["max-elev"].as_f64().unwrap(), 120.0, 0.01);
    assert_contains(&printed(&land.bench, "info map"), "20.0 to 120.0 m");
}

#[test]
fn the_bundled_map_is_small_sound_and_has_everything() {
    let bench = Bench::new();
    printed(&bench, "check");

    let info: Value = serde_json::from_str(&printed(&bench, "info --json")).unwrap();
    assert!(info["cells"][0].as_u64().unwrap() > 1);
    assert!(info["objects"].as_u64().unwrap() > 0);
    assert_eq!(info["water-map"], true);
    assert!(info["color-map"].is_object());
    assert!(info["normal-map"].is_object());

    let files = contents(&Path::new(env!("CARGO_MANIFEST_DIR")).join("maps/island"));
    let bytes: usize = files.values().map(Vec::len).sum();
    assert!(bytes <= 6_000_000);
}

#[test]
fn devices_help_and_completions_are_printed() {
    let bench = Bench::new();
    assert!(printed(&bench, "devices").starts_with("0: "));
    for command in ["", "view", "render", "bench", "bake", "generate", "info", "check", "completions"] {
        assert!(printed(&bench, &format!("{command} --help")).contains("Example"), "{command}");
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(printed(&bench, &format!("completions {shell}")).contains("tolerance"), "{shell}");
    }
}
