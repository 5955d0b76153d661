//! What a GPU does by default: several samples, anisotropy, general shaders and coarse culling.

use crate::common::{Bench, ended};
use crate::kit::*;
use serde_json::{Value, json};
use std::process::{Child, ExitStatus};
use std::time::Duration;

/// The first pixel that has some of the red background in it, though it should be all green ground.
fn first_leak(land: &Land, shot: &Shot) -> Option<usize> {
    // Each sample of a pixel whose ray ends well under the lowest ground, and on the map, must meet that ground.
    let must_hit = |pixel| shot.ray(pixel).y < 0.0 && land.contains(shot.place_at_elevation(pixel, 0.0), 0.0);
    (0..PIXEL_COUNT).find(|&pixel| shot.pixels[pixel][0] > 30 && must_hit(pixel))
}

#[test]
fn no_sample_shows_the_background_through_the_ground() {
    // The extent does not fill the cells, and the background alone is red.
    let green = plain_image([0, 150, 0]);
    let land = Land::with_image_and_options([300, 170], mountains, green, |options| options.cell_size = Some(128));
    land.edit_manifest(json!({ "fog-color": [1, 0, 0], "fog-density": 0 }));
    let mut poses = land.random_poses(7, 3);
    poses.push(above(2700.0, 700.0, 1500.0));
    poses.push(pose([2300.0, 420.0, 1100.0], [2900.0, 150.0, 1600.0]));
    for mode in modes() {
        for effects in ["none", "shadows"] {
            for shot in land.shoot_all(&poses, &format!("--msaa 4 --anisotropy 8 --mode {mode} --effects {effects}")) {
                assert_eq!(first_leak(&land, &shot), None, "{mode} with {effects} from {:?}", shot.pose);
            }
        }
    }
}

/// Gives a process two minutes to end. If it is still running then, kills it and gives `None`.
fn wait_or_kill(mut process: Child) -> Option<ExitStatus> {
    for _ in 0..1200 {
        if process.try_wait().unwrap().is_some() {
            return Some(process.wait().unwrap());
        }
        std::thread::sleep(Duration::from_millis(100));
    }
    process.kill().unwrap();
    process.wait().unwrap();
    None
}

#[test]
fn water_near_the_horizon_is_drawn_with_anisotropy() {
    let bench = Bench::new();
    let view = "--eye 4600,260,8300 --look-at 4600,300,6000 --anisotropy 8 --effects water";
    let render = bench.command(&format!("render --validate --size 320x180 {view} -o a.png")).spawn().unwrap();
    assert!(wait_or_kill(render).expect("the render hangs").success());
}

#[test]
fn a_cold_flight_keeps_up_with_its_loading_and_builds_no_pipeline_late() {
    let land = Land::new([256, 256], mountains);
    let options = "--frames 40 --water-level 150 --materials --tolerance 1";

    land.run("bench", options, SUCCESS);
    let flown_triangles = land.stat("/triangles");
    assert_eq!(land.stat("/late-pipelines"), 0.0);
    assert!(land.stat("/coarse-frames") > 0.0);

    land.run("bench", &format!("{options} --still"), SUCCESS);
    let settled_triangles = land.stat("/triangles");
    assert_eq!(land.stat("/coarse-frames"), 0.0);
    assert!(flown_triangles > 0.5 * settled_triangles, "{flown_triangles} of {settled_triangles}");
}

#[test]
fn a_damaged_pipeline_cache_is_replaced() {
    let land = Land::new([8, 8], mountains);
    let view = above(40.0, 400.0, 40.0);
    let first = land.shoot(view, "--effects none");
    let mut cache_files = land.bench.path("cache/relievo/pipelines").read_dir().unwrap();
    let cache_file = cache_files.next().unwrap().unwrap().path();
    for damage in [Vec::new(), vec![0xA5; 4000]] {
        std::fs::write(&cache_file, &damage).unwrap();
        assert!(land.shoot(view, "--effects none").pixels == first.pixels);
        assert!(std::fs::read(&cache_file).unwrap() != damage);
    }
}

#[test]
fn the_report_checks_the_device() {
    // The report turns validation on for its self-check, and off for the frames that it times.
    let output = Bench::new().run("devices --report --json");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["passed"], true, "{report:#}");
    assert_eq!(report["validation-messages"], 0, "{report:#}");
    assert!(report["modes"][0]["error-px"].as_f64().unwrap() > 0.2);
    assert!(report["frame-ms"]["default"].as_f64().unwrap() > 0.0);
    ended(&output, SUCCESS);
}
