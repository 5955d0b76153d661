//! Broken maps and a failing system end in a plain message, never in a panic.

use crate::common::{Bench, ended};
use crate::kit::*;

/// Both `render` and `check` fail with an error that names the file, and no picture is left behind.
#[track_caller]
fn assert_refused_by_name(land: &Land, name: &str) {
    let from_render = land.run("render", "-o a.png", FAILURE);
    let from_check = ended(&land.bench.run("check map"), FAILURE);
    for message in [from_render, from_check] {
        assert!(message.starts_with("error: "), "{message}");
        assert_contains(&message, name);
    }
    assert!(!land.bench.path("a.png").exists());
}

#[test]
fn a_missing_cut_or_foreign_file_is_named() {
    let land = Land::new([64, 64], mountains);
    for file in ["map.json", "00_00/hf.cell", "00_00/color.tqt", "00_00/norm.tqt", "00_00/hf.png"] {
        let path = format!("map/{file}");
        let name = file.rsplit('/').next().unwrap();
        let sound = land.bench.read(&path);

        std::fs::remove_file(land.bench.path(&path)).unwrap();
        assert_refused_by_name(&land, name);
        for broken in [&[], &sound[..sound.len() / 2], b"<html>not found</html>"] {
            land.bench.file(&path, broken);
            assert_refused_by_name(&land, name);
        }
        land.bench.file(&path, sound);
    }
    assert_contains(&ended(&land.bench.run("nowhere"), FAILURE), "nowhere: no such file or folder");
}

#[test]
fn a_corrupt_chunk_never_reaches_the_device() {
    let land = Land::new([64, 64], mountains);
    corrupt_fine_chunks(&land);
    for message in [
        land.run("render", "-o a.png --tolerance 0.5", FAILURE),
        land.run("bench", "--still", FAILURE),
        land.run("bench", "--effects none", FAILURE),
    ] {
        assert_contains(&message, "hf.cell");
        assert_contains(&message, "has index 65534");
    }
}

#[test]
fn a_compressed_cell_is_refused_by_name() {
    const COMPRESSED_FLAG_OFFSET: usize = 4;
    let land = Land::new([64, 64], mountains);
    let mut cell_file = land.bench.read("map/00_00/hf.cell");
    cell_file[COMPRESSED_FLAG_OFFSET] = 1;
    land.bench.file("map/00_00/hf.cell", cell_file);
    assert_contains(&ended(&land.bench.run("info map"), FAILURE), "compressed");
}

#[test]
fn no_driver_no_layer_and_no_display_each_say_what_to_do() {
    // None of these runs gets as far as opening a device.
    let land = Land::new([8, 8], mountains);
    let nothing = land.bench.path("nothing");

    for arguments in ["render map -o a.png", "bench map", "devices"] {
        let mut no_driver = land.bench.command(arguments);
        no_driver.env("VK_ICD_FILENAMES", &nothing).env("VK_DRIVER_FILES", &nothing);
        assert_contains(&ended(&no_driver.output().unwrap(), FAILURE), "mesa-vulkan-drivers");
    }

    let mut no_layer = land.bench.command("render map --validate -o a.png");
    no_layer.env("VK_LAYER_PATH", &nothing);
    assert_contains(&ended(&no_layer.output().unwrap(), FAILURE), "vulkan-validationlayers");

    let no_display = land.bench.run("map");
    assert_contains(&ended(&no_display, FAILURE), "relievo render");

    let no_such_device = land.bench.run("render map --device imaginary -o a.png");
    assert_contains(&ended(&no_such_device, FAILURE), "relievo devices");
}

#[test]
fn with_no_display_and_no_map_a_picture_is_written() {
    let bench = Bench::new();
    assert_contains(&printed(&bench, "--validate --size 160x90"), "relievo.png");
    assert!(bench.path("relievo.png").is_file());
}

/// Flies with a fault injected into the Vulkan calls, checks the exit status, and gives what went to stderr.
#[track_caller]
fn fly_with_fault(land: &Land, fault: &str, status: i32) -> String {
    let flight = "bench map --validate --size 64x36 --effects none --frames 60 --tolerance 0.1";
    ended(&land.bench.command(flight).env("RELIEVO_INJECT", fault).output().unwrap(), status)
}

#[test]
fn a_lost_device_ends_with_a_message() {
    let land = Land::new([128, 128], mountains);
    for submission in [1, 2, 30] {
        assert_contains(&fly_with_fault(&land, &format!("device-lost:{submission}+"), FAILURE), "device was lost");
    }
}

#[test]
fn running_out_of_device_memory_lowers_the_budget_or_ends_with_a_message() {
    let land = Land::new([128, 128], mountains);
    // With a plus, every later allocation fails too.
    for allocation in [1, 3, 7, 9, 12] {
        assert_contains(&fly_with_fault(&land, &format!("out-of-memory:{allocation}+"), FAILURE), "out of memory");
    }
    // The later allocations are those of the pools, and the flight goes on without one of them.
    assert_contains(&fly_with_fault(&land, "out-of-memory:18", SUCCESS), "the budget is now");
}
