//! A map appears whole or not at all, with the same bytes however the work was shared.

use crate::common::tiff_codes::epsg;
use crate::common::tiff_writer::Tiff;
use crate::common::{Bench, contents, ended, rgb_png};
use crate::kit::Grid;
use std::fs;
use std::process::{Output, Stdio};
use std::time::Duration;

/// The command that makes the map `whole` in a `prepared` bench, without its output folder.
const BAKE: &str = "bake a.asc --color c.png --water-level 700 --cell-size 32";

/// The exit statuses of a command that could not do its work, and of one that was given wrongly.
const FAILURE: i32 = 1;
const USAGE_ERROR: i32 = 2;

/// Makes a bench whose input needs resampling and has voids, and bakes that input into `whole`.
fn prepared() -> Bench {
    let bench = Bench::new();
    let holed = Grid::hills(100, 50).with_patch(-9999.0, |x, y| (20..45).contains(&x) && y > 15);
    bench.file("a.asc", holed.asc(0.0, 0.0, 20.0).replace("cellsize 20", "dx 20 dy 27"));
    bench.file("c.png", rgb_png(150, 99, |x, y| [x as u8, y as u8, (x * y) as u8]));
    succeeds(bench.run(&format!("{BAKE} -o whole")));
    bench
}

/// Checks that a command succeeded, and gives what it wrote to stdout.
#[track_caller]
fn succeeds(run: Output) -> String {
    ended(&run, 0);
    String::from_utf8(run.stdout).unwrap()
}

#[track_caller]
fn fails(run: Output, status: i32, cause: &str) {
    let message = ended(&run, status);
    assert!(message.contains(cause), "{message}");
}

#[track_caller]
fn assert_same_files(bench: &Bench, folder: &str, reference: &str) {
    assert!(contents(&bench.path(folder)) == contents(&bench.path(reference)), "{folder} differs from {reference}");
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    let bench = prepared();
    for threads in [1, 3, 8] {
        succeeds(bench.run(&format!("{BAKE} -o map --force --threads {threads}")));
        assert_same_files(&bench, "map", "whole");
    }
}

#[test]
fn shards_give_the_same_bytes_in_any_order_and_any_number_of_times() {
    let bench = prepared();
    let shard = |index: u32, count: u32| bench.command(&format!("{BAKE} -o by{count} --shard {index}/{count}"));
    let shard_of_another_bake = format!("{BAKE} -o by3 --shard 1/3 --error 9");
    for index in [2, 0, 2] {
        assert!(succeeds(shard(index, 3).output().unwrap()).contains("awaits"));
        assert!(!bench.path("by3/map.json").exists());
    }
    fails(bench.run(&shard_of_another_bake), FAILURE, "another bake's shards");
    for index in [1, 0] {
        succeeds(shard(index, 3).output().unwrap());
    }
    fails(bench.run(&shard_of_another_bake), FAILURE, "--force");

    // Here there are more shards than cells, and all run at once.
    let mut running = Vec::new();
    for index in (0..14).rev() {
        running.push(shard(index, 14).stdout(Stdio::null()).spawn().unwrap());
    }
    for mut process in running {
        assert!(process.wait().unwrap().success());
    }
    assert_same_files(&bench, "by3", "whole");
    assert_same_files(&bench, "by14", "whole");
    assert_eq!(bench.names(), ["a.asc", "by14", "by3", "c.png", "whole"]);
}

/// Counts every byte that the processes read, of the input or of anything else.
#[cfg(target_os = "linux")]
#[test]
fn eight_shards_read_the_input_at_most_twice() {
    /// What the shell puts between two commands to run them in turn, or to run them at once.
    const IN_TURN: &str = ";";
    const AT_ONCE: &str = "&";

    let bench = Bench::new();
    let in_strips = Tiff::new(&Grid::hills(1536, 2048)).in_utm();
    bench.file("tiles.tif", Tiff { tile: Some(256), ..in_strips.clone() }.bytes());
    bench.file("strips.tif", in_strips.bytes());

    let check = |name: &str, separator: &str, cell_size: u32| {
        let bake = format!("bake {name} --cell-size {cell_size} --error 99");
        succeeds(bench.run(&format!("{bake} --force -o whole")));
        let shards: String =
            (0..8).map(|index| format!("\"$0\" {bake} -o map --shard {index}/8 >/dev/null {separator} ")).collect();
        let times_read = bench.bytes_read_by(&format!("rm -rf map; {shards} wait")) / bench.read(name).len() as f64;
        assert!((1.0..=2.0).contains(&times_read), "{name} {separator} {times_read}");
        assert_same_files(&bench, "map", "whole");
    };
    check("tiles.tif", IN_TURN, 256);
    check("strips.tif", IN_TURN, 256);
    check("tiles.tif", AT_ONCE, 256);
    // This map has fewer cells than there are shards.
    check("tiles.tif", IN_TURN, 1024);
}

#[test]
fn shards_agree_with_one_bake_where_the_survey_changes_its_mind() {
    let bench = Bench::new();
    let hills = Grid::hills(300, 1300);
    // The ground falls to a coast at row 900, with voids beyond it and one small void inland.
    let sloping = Grid::new(300, 1300, |x, y| hills.at(x, y) * (900.0 - y as f64) / 900.0);
    let ground = |void: f64| sloping.with_patch(void, |x, y| y > 900 || x.abs_diff(150) + y.abs_diff(512) < 9);
    bench.file("marked.tif", Tiff { tile: Some(64), ..Tiff::new(&ground(-9999.0)).in_utm() }.bytes());
    bench.file("degrees.tif", Tiff::new(&ground(f64::NAN)).placed(epsg::WGS84, [9.0, 45.0], [3e-4; 2]).bytes());

    for name in ["marked", "degrees"] {
        let bake = format!("bake {name}.tif --cell-size 128 --error 20");
        let warnings = ended(&bench.run(&format!("{bake} -o {name}")), 0);
        assert!(warnings.contains("taken as sea"));
        for index in [1, 2, 0] {
            assert_eq!(ended(&bench.run(&format!("{bake} -o {name}3 --shard {index}/3")), 0), warnings);
        }
        assert_same_files(&bench, &format!("{name}3"), name);
    }
}

#[test]
fn shards_of_an_input_that_was_edited_in_between_are_not_mixed() {
    let bench = Bench::new();
    let mut hills = Grid::hills(300, 300);
    let run_shard = |index: u32| bench.run(&format!("bake a.tif --cell-size 128 -o map --shard {index}/3"));
    bench.file("a.tif", Tiff::new(&hills).in_utm().bytes());
    succeeds(run_shard(0));

    // A copy with another date is the same input.
    bench.file("a.tif", bench.read("a.tif"));
    succeeds(run_shard(1));

    hills.values[1000] += 1.0;
    bench.file("a.tif", Tiff::new(&hills).in_utm().bytes());
    fails(run_shard(2), FAILURE, "another bake's shards");
}

#[test]
fn shards_keep_an_old_map_until_the_last_is_done() {
    let bench = prepared();
    succeeds(bench.run("bake a.asc -o map"));
    let old_map = contents(&bench.path("map"));
    succeeds(bench.run(&format!("{BAKE} -o map --force --shard 1/2")));
    assert!(contents(&bench.path("map")) == old_map);
    succeeds(bench.run(&format!("{BAKE} -o map --force --shard 0/2")));
    assert_same_files(&bench, "map", "whole");
    assert_eq!(bench.names(), ["a.asc", "c.png", "map", "whole"]);
}

#[test]
fn a_killed_bake_leaves_a_whole_map_and_a_killed_shard_runs_again() {
    let bench = prepared();
    succeeds(bench.run("bake a.asc -o map"));
    let old_map = contents(&bench.path("map"));
    let new_map = contents(&bench.path("whole"));
    for milliseconds in (0..60).step_by(4) {
        for arguments in ["-o map --force", "-o shared --shard 0/2"] {
            let mut bake = bench.command(&format!("{BAKE} {arguments}")).stdout(Stdio::null()).spawn().unwrap();
            std::thread::sleep(Duration::from_millis(milliseconds));
            bake.kill().unwrap();
            bake.wait().unwrap();
        }
        let found = contents(&bench.path("map"));
        assert!(found == old_map || found == new_map);
    }

    for index in [1, 0] {
        succeeds(bench.run(&format!("{BAKE} -o shared --shard {index}/2")));
    }
    assert!(contents(&bench.path("shared")) == new_map);
    // Any hidden folder that a killed bake left holds no data.
    for name in bench.names().iter().filter(|name| name.starts_with('.')) {
        assert!(contents(&bench.path(name)).values().all(Vec::is_empty), "{name}");
    }
}

#[cfg(unix)]
#[test]
fn a_bake_that_cannot_write_leaves_the_old_map() {
    let bench = prepared();
    let old_names = bench.names();
    let old_map = contents(&bench.path("whole"));
    // With the signal ignored, a write past the limit on a file's size fails, and does not end the process.
    let limit_file_size = "trap '' XFSZ; ulimit -f 4";
    fails(bench.run_after(limit_file_size, &format!("{BAKE} -o whole --force --error 0")), FAILURE, "whole/0");
    assert_eq!(bench.names(), old_names);
    assert!(contents(&bench.path("whole")) == old_map);
}

#[cfg(target_os = "linux")]
#[test]
fn a_cell_too_large_for_memory_is_an_error() {
    let run = prepared().run_after(crate::kit::LIMIT_TO_A_GIBIBYTE, "bake a.asc -o map --cell-size 16384 --threads 1");
    fails(run, FAILURE, "lower --cell-size");
}

#[test]
fn processes_that_bake_one_file_into_the_cache_all_succeed() {
    let bench = prepared();
    let mut running = Vec::new();
    for _ in 0..4 {
        running.push(bench.command("info a.asc --cell-size 32").stdout(Stdio::piped()).spawn().unwrap());
    }
    let mut reports = Vec::new();
    for process in running {
        reports.push(succeeds(process.wait_with_output().unwrap()));
    }
    assert!(reports.iter().all(|report| *report == reports[0]));
    assert_eq!(bench.path("cache/relievo/maps").read_dir().unwrap().count(), 1);
}

#[test]
fn only_a_map_is_ever_replaced() {
    let bench = prepared();
    fails(bench.run("bake a.asc -o whole"), FAILURE, "--force");

    let precious_files = ["letters/a.txt", "other/map.json", "whole/notes.txt", "file"];
    for name in precious_files {
        bench.file(name, "{}");
    }
    fs::create_dir(bench.path("empty")).unwrap();
    for target in ["letters", "other", "whole", "file", ".", "letters/.."] {
        for shard in ["", "--shard 0/1"] {
            fails(bench.run(&format!("bake a.asc --force -o {target} {shard}")), FAILURE, "left alone");
        }
    }
    for name in precious_files {
        assert_eq!(bench.read(name), b"{}");
    }

    succeeds(bench.run("bake a.asc -o empty/"));
    succeeds(bench.run("bake a.asc -o new/and/deep"));
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("empty", bench.path("link")).unwrap();
        succeeds(bench.run(&format!("{BAKE} --force -o link/")));
        assert!(bench.path("link").is_symlink());
        assert!(bench.path("empty/00_00/color.tqt").exists());
    }
}

#[test]
fn wrong_values_are_usage_errors_and_negative_ones_parse() {
    let bench = prepared();
    for wrong in [
        "--spacing 0",
        "--spacing -1",
        "--spacing nan",
        "--height-scale 0",
        "--height-scale inf",
        "--height-offset nan",
        "--water-level inf",
        "--error -1",
        "--cell-size 300",
        "--threads 0",
        "--shard 2/2",
        "--shard 1",
        "--raw-size 0x5",
    ] {
        let (flag, _) = wrong.split_once(' ').unwrap();
        fails(bench.run(&format!("bake a.asc -o map {wrong}")), USAGE_ERROR, flag);
    }
    fails(bench.run("generate -o map --size 0"), USAGE_ERROR, "--size");

    let report = succeeds(bench.run("bake a.asc -o map --height-offset -5e3 --water-level -4000"));
    assert!(report.contains("elevations: -4000.0 to"));

    let message = bench.bake_error(&[bench.path("a.asc")], |options| options.spacing = Some(f64::NAN));
    assert!(message.contains("the spacing is NaN"));
}
