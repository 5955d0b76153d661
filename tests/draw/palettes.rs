//! `--palette` on the command line, and palette files that are damaged.

use crate::common::Bench;
use crate::common::damage::{damaged, fuzz};
use crate::kit::*;
use relievo::{Error, Palette};

#[test]
fn a_palette_is_in_the_state_and_its_faults_are_told() {
    let land = Land::new([64, 64], mountains);
    land.bench.file("deep.cpt", "-9000 black -8000 blue\n");
    land.bench.file("wrong.txt", "0 red\n100 bleu\n");
    let render = |options: &str, status| land.run("render", &format!("-o a.png --effects none {options}"), status);

    assert_eq!(render("--palette atlas", SUCCESS), "");
    assert_eq!(land.bench.json("stats.json")["state"]["palette"], "atlas");
    assert_contains(&render("--palette deep.cpt", SUCCESS), "deep.cpt: its colours change between -9000 and -8000");
    assert_eq!(land.bench.json("stats.json")["state"]["palette"], "deep.cpt");
    assert_contains(&render("--palette atlas --style natural", SUCCESS), "--palette had no effect");
    assert_contains(&render("--palette wrong.txt", FAILURE), "wrong.txt: line 2");
    assert_contains(&render("--palette altas", WRONG_USAGE), "did you mean atlas?");
}

#[test]
fn a_damaged_palette_is_read_or_refused_by_name() {
    const QUICK_ROUNDS: u64 = 3000;
    let files = [
        "nv 0 0 0 0\n-10.5 0:0:255\n50% white\n900,200,100,50,255\n",
        "# QGIS\nINTERPOLATION:DISCRETE\n0,4,14,216,255,<= 0\n5,32,80,255,255,0 - 5\ninf,9,9,9,255,> 5\n",
        "# COLOR_MODEL = hsv\n# HARD_HINGE\n# RANGE = -80/90\n-1 0-1-1 0 90-1-0.5 L\n0 red 1 1/2/3 ;top\nB #102030\n",
        "0 10 20 30 50 40 50 60\n50 40 50 60 99 70 80 90\nF 255 255 255\n",
    ];
    let bench = Bench::new();
    fuzz(QUICK_ROUNDS, |dice| {
        let bytes = damaged(files[dice.below(files.len())].as_bytes(), dice);
        let file = bench.file("ramp.txt", &bytes);
        let result = Palette::open(&file);
        if let Err(error) = &result {
            assert!(matches!(error, Error::File { path, .. } if *path == file), "{error}: {bytes:?}");
        }
        result.is_ok()
    });
}
