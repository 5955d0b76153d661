//! A packed map appears whole or not at all, with the same bytes however the work was shared.

use super::{BAKE, assert_same_file, fails, prepared, succeeds};
use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

fn start_quietly(mut command: Command) -> Child {
    command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

#[test]
fn threads_and_shards_give_the_same_bytes_in_any_order_and_any_number_of_times() {
    let bench = prepared();
    succeeds(bench.run(&format!("{BAKE} -o by1.rlv --threads 7")));
    let shard = |index: u32, count: u32| bench.command(&format!("{BAKE} -o by{count}.rlv --shard {index}/{count}"));
    let shard_of_another_bake = format!("{BAKE} -o by3.rlv --shard 1/3 --error 9");
    for index in [2, 0, 2] {
        assert!(succeeds(shard(index, 3).output().unwrap()).contains("awaits"));
        assert!(!bench.path("by3.rlv").exists());
    }
    fails(bench.run(&shard_of_another_bake), "another bake's shards");
    for index in [1, 0] {
        assert!(!succeeds(shard(index, 3).output().unwrap()).contains("awaits"));
    }
    fails(bench.run(&shard_of_another_bake), "--force");

    // Here there are more shards than cells, and all run at once.
    let running: Vec<_> = (0..10).rev().map(|index| start_quietly(shard(index, 10))).collect();
    for mut process in running {
        assert!(process.wait().unwrap().success());
    }
    for name in ["by1.rlv", "by3.rlv", "by10.rlv"] {
        assert_same_file(&bench, name, "whole.rlv");
    }
    assert_eq!(bench.names(), ["a.asc", "by1.rlv", "by10.rlv", "by3.rlv", "c.png", "whole.rlv"]);
}

#[test]
fn an_old_map_stays_until_the_last_shard_is_done_and_a_killed_bake_leaves_a_whole_one() {
    let bench = prepared();
    succeeds(bench.run("bake a.asc --cell-size 64 -o map.rlv"));
    let old_map = bench.read("map.rlv");
    succeeds(bench.run(&format!("{BAKE} -o map.rlv --force --shard 1/2")));
    assert!(bench.read("map.rlv") == old_map);

    for milliseconds in (0..60).step_by(10) {
        let mut bake = start_quietly(bench.command(&format!("{BAKE} -o map.rlv --force")));
        std::thread::sleep(Duration::from_millis(milliseconds));
        bake.kill().unwrap();
        bake.wait().unwrap();
        let found = bench.read("map.rlv");
        assert!(found == old_map || found == bench.read("whole.rlv"));
    }
    succeeds(bench.run(&format!("{BAKE} -o map.rlv --force --shard 0/2")));
    assert_same_file(&bench, "map.rlv", "whole.rlv");
}

#[cfg(unix)]
#[test]
fn a_bake_that_cannot_write_leaves_the_old_map() {
    let bench = prepared();
    let old_names = bench.names();
    let old_map = bench.read("whole.rlv");
    // The first limit stops a cell's piece, and the second only the whole file. They count blocks of 512 bytes.
    for blocks in [1, old_map.len() / 512 - 2] {
        let limit_file_size = format!("trap '' XFSZ; ulimit -f {blocks}");
        fails(bench.run_after(&limit_file_size, &format!("{BAKE} -o whole.rlv --force")), "error: whole.rlv: ");
        assert_eq!(bench.names(), old_names);
        assert!(bench.read("whole.rlv") == old_map);
    }
}

#[test]
fn only_a_packed_map_is_ever_replaced() {
    let bench = prepared();
    fails(bench.run("bake a.asc -o whole.rlv"), "--force");
    bench.file("letter.rlv", "Dear reader");
    fs::create_dir(bench.path("folder.rlv")).unwrap();
    for target in ["letter.rlv", "folder.rlv"] {
        for input in ["a.asc", "a.asc --shard 0/1", "whole.rlv"] {
            fails(bench.run(&format!("bake {input} --force -o {target}")), "left alone");
        }
    }
    assert_eq!(bench.read("letter.rlv"), b"Dear reader");

    let before = bench.read("whole.rlv");
    succeeds(bench.run("bake whole.rlv -o whole.rlv --force"));
    assert!(bench.read("whole.rlv") == before);
    succeeds(bench.run("generate --size 32 -o new/and/deep.rlv"));
    succeeds(bench.run("check new/and/deep.rlv"));
}

#[cfg(unix)]
#[test]
fn a_map_that_is_open_can_still_be_read_when_it_has_been_replaced() {
    let bench = prepared();
    let expected = relievo::Map::open(bench.path("whole.rlv")).unwrap().height_at(1500.0, 100.0).unwrap();
    let map = relievo::Map::open(bench.path("whole.rlv")).unwrap();
    succeeds(bench.run("generate --size 32 -o whole.rlv --force"));
    assert!(expected.is_some());
    assert_eq!(map.height_at(1500.0, 100.0).unwrap(), expected);
}
