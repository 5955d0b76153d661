//! The packed map holds all that a folder does, and is made and read as safely.

mod converting;
mod damage;
mod file;
mod publishing;

use crate::common::{Bench, ended, rgb_png};
use crate::kit::Grid;
use std::process::Output;

/// The command that bakes the inputs of a `prepared` bench, without its output. The map has four cells by two.
const BAKE: &str = "bake a.asc --color c.png --water-level 700 --voids hole --cell-size 32";
const FAILURE: i32 = 1;

/// Makes a bench with ground that has holes, water and colour, and bakes that into `whole.rlv`.
fn prepared() -> Bench {
    let bench = Bench::new();
    let holed = Grid::hills(100, 50).with_patch(-9999.0, |x, y| (20..45).contains(&x) && y > 15);
    bench.file("a.asc", holed.asc(0.0, 0.0, 20.0));
    bench.file("c.png", rgb_png(150, 99, |x, y| [x as u8, y as u8, (x * y) as u8]));
    succeeds(bench.run(&format!("{BAKE} -o whole.rlv")));
    bench
}

/// Gives the map in the folder `map` an object in its first cell, with a model, a material and a texture.
fn add_an_object(bench: &Bench) {
    let mut manifest = bench.json("map/map.json");
    manifest["assets-dir"] = "Assets".into();
    bench.file("map/map.json", manifest.to_string());
    bench.file("map/00_00/objects.json", r#"[{"file": "sign.obj", "pos": [1, 2, 3]}]"#);
    bench.file("map/Assets/sign.obj", "mtllib sign.mtl\nusemtl paint\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    bench.file("map/Assets/sign.mtl", "newmtl paint\nmap_Kd ..\\images\\paint.png\nmap_Ks ../00_00/hf.png\n");
    bench.file("map/images/paint.png", rgb_png(2, 2, |x, y| [x as u8, y as u8, 9]));
}

/// Gives the first vertex of one chunk of an `hf.cell` a morph that no baker would, which leaves it fit to draw.
fn make_chunk_foreign(bench: &Bench, name: &str, chunk: usize) {
    const FIRST_MORPH: usize = 16 + 6;
    let mut cell = bench.read(name);
    let start = cell.len() - crate::kit::node_bytes(&cell, chunk).len();
    cell[start + FIRST_MORPH] ^= 1;
    bench.file(name, cell);
}

/// Checks that a command succeeded, and gives what it wrote to stdout.
#[track_caller]
fn succeeds(run: Output) -> String {
    ended(&run, 0);
    String::from_utf8(run.stdout).unwrap()
}

#[track_caller]
fn fails(run: Output, cause: &str) {
    let message = ended(&run, FAILURE);
    assert!(message.contains(cause), "{message}");
}

#[track_caller]
fn assert_same_file(bench: &Bench, name: &str, reference: &str) {
    assert!(bench.read(name) == bench.read(reference), "{name} differs from {reference}");
}
