//! A damaged packed map is an error that names the place, and a malicious one is at worst another map.

use super::file::{OpenedFile, index_bytes};
use super::{add_an_object, fails, make_chunk_foreign, prepared, succeeds};
use crate::common::damage::{damaged, fuzz};
use crate::common::{Bench, Dice, rgb_png};
use crate::kit::{Grid, nodes_at_level, options};
use relievo::{Error, Map};

/// Makes `small.rlv`, whose two cells have every kind of block.
fn small_map() -> Bench {
    let bench = Bench::new();
    let holed = Grid::hills(40, 20).with_patch(-9999.0, |x, y| (20..25).contains(&x) && y > 9);
    bench.file("a.asc", holed.asc(0.0, 0.0, 20.0));
    bench.file("c.png", rgb_png(40, 20, |x, y| [x as u8, y as u8, (x * y) as u8]));
    succeeds(bench.run("bake a.asc --color c.png --water-level 700 --voids hole --cell-size 32 -o map"));
    make_chunk_foreign(&bench, "map/00_01/hf.cell", nodes_at_level(2).start);
    bench.file("map/00_01/norm.tqt", bench.read("map/00_00/norm.tqt"));
    add_an_object(&bench);
    succeeds(bench.run("bake map -o small.rlv"));
    bench
}

/// Reads all of a file, by unpacking it, and asks it for a height. It may fail only with the name of a file.
fn try_file(bench: &Bench, bytes: &[u8]) -> Result<(), String> {
    let path = bench.file("tried.rlv", bytes);
    let _ = std::fs::remove_dir_all(bench.path("unpacked"));
    let read_all = || {
        relievo::bake(&[&path], bench.path("unpacked"), &options(|options| options.threads = Some(1)))?;
        let map = Map::open(&path)?;
        map.elevation_range()?;
        map.height_at(700.0, 100.0).map(drop)
    };
    match read_all() {
        Ok(()) => Ok(()),
        Err(error @ Error::File { .. }) => Err(error.to_string()),
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn damage_anywhere_is_named_with_its_place() {
    let bench = prepared();
    let clean = bench.read("whole.rlv");
    let check = |bytes: &[u8], cause: &str| {
        bench.file("b.rlv", bytes);
        fails(bench.run("check b.rlv"), &format!("b.rlv: {cause}"));
    };
    let flipped = |offset: usize| [&clean[..offset], &[clean[offset] ^ 1], &clean[offset + 1..]].concat();
    let index = index_bytes(&clean);
    check(&flipped(0), "not a packed map");
    check(&flipped(20), "damaged: the header");
    check(&flipped(50), "damaged: the root, in bytes 40 to");
    check(&flipped(index.start + 9), &format!("damaged: the index, in bytes {} to {}", index.start, index.end));
    let first_block = format!("the block of meshes at level 0, row 0, column 0 of cell 00_00, in bytes {}", index.end);
    check(&flipped(index.end), &format!("damaged: {first_block}"));
    check(&clean[..20], "cut short in the header");
    check(&clean[..clean.len() - 1], &format!("cut short: it ends at byte {}, not {}", clean.len() - 1, clean.len()));
    check(&[&clean[..], b"\n"].concat(), "damaged: it ends at byte");
    check(&[], "not a packed map");

    // A later version may have any other header.
    check(&[&clean[..8], &[2, 0, 0, 0]].concat(), "it is a packed map of version 2, and this Relievo reads only");
}

#[test]
fn a_map_that_is_overwritten_while_it_is_open_is_never_mixed_with_the_other() {
    let bench = prepared();
    let map = Map::open(bench.path("whole.rlv")).unwrap();
    let mut other = bench.read("whole.rlv");
    // Another digest is all that tells this file from the one that was opened.
    other[12] ^= 1;
    let mut opened = OpenedFile::of(&other);
    opened.blocks.swap(0, 1);
    bench.file("whole.rlv", opened.sealed());
    assert!(map.height_at(100.0, 100.0).unwrap_err().to_string().contains("the index"));
}

#[test]
fn claims_beyond_the_limits_are_refused() {
    let bench = small_map();
    let clean = OpenedFile::of(&bench.read("small.rlv"));
    try_file(&bench, &clean.sealed()).unwrap();
    let assert_refused = |cause: &str, change: &dyn Fn(&mut OpenedFile)| {
        let mut file = clean.clone();
        change(&mut file);
        let message = try_file(&bench, &file.sealed()).unwrap_err();
        assert!(message.contains(cause), "{message}");
    };
    // The root ends with the last cell's levels of meshes, and then the levels and tile size of each texture tree.
    let shape = clean.root.len() - 7;
    assert_refused("trees that it cannot have", &|file| file.root[shape] = 10);
    assert_refused("trees that it cannot have", &|file| file.root[shape + 4] = 13);
    assert_refused("trees that it cannot have", &|file| file.root[shape + 6] = 0x80);
    assert_refused("more blocks than the file can hold", &|file| file.root[shape + 4] = 12);
    assert_refused("is not 4096 by 4096 texels", &|file| file.root[shape + 5..].copy_from_slice(&[0, 16]));
    assert_refused("does not divide into", &|file| file.blocks[0].push(0));
}

#[test]
fn names_in_a_packed_map_cannot_reach_outside_it() {
    let bench = small_map();
    let mut file = OpenedFile::of(&bench.read("small.rlv"));
    let inside = b"..\\images\\paint.png";
    for block in &mut file.blocks {
        if let Some(start) = block.windows(inside.len()).position(|bytes| bytes == inside) {
            block[start..][..inside.len()].copy_from_slice(b"../../../escape.png");
        }
        if let Some(start) = block.windows(16).position(|bytes| bytes == b"images/paint.png") {
            block[start..][..16].copy_from_slice(b"../../escape.png");
        }
    }
    bench.file("deep/b.rlv", file.sealed());
    let warnings = crate::common::ended(&bench.run("bake deep/b.rlv -o deep/b"), 0);
    assert!(warnings.contains("leads outside"), "{warnings}");
    assert!(!crate::common::contents(&bench.path("")).keys().any(|name| name.ends_with("escape.png")));
}

#[test]
fn mutated_packed_files() {
    let bench = small_map();
    let clean = bench.read("small.rlv");
    fuzz(200, |dice| {
        // The checksums leave nothing that may change, so some rounds change nothing.
        let bytes = if dice.below(50) == 0 { clean.clone() } else { damaged(&clean, dice) };
        let result = try_file(&bench, &bytes);
        assert_eq!(result.is_ok(), bytes == clean, "{result:?}");
        result.is_ok()
    });
}

/// Damages what is in one block. Most rounds keep its length, since a block of another length is refused at once.
fn damage_contents(contents: &mut Vec<u8>, dice: &mut Dice) {
    if contents.is_empty() {
        contents.push(1);
    } else if dice.below(4) == 0 {
        *contents = damaged(contents, dice);
    } else {
        let offset = dice.below(contents.len());
        contents[offset] ^= 1 << dice.below(8);
    }
}

#[test]
fn mutated_packed_blocks_with_true_checksums() {
    let bench = small_map();
    let clean = OpenedFile::of(&bench.read("small.rlv"));
    fuzz(150, |dice| {
        let mut file = clean.clone();
        let block = dice.below(clean.blocks.len() + 2);
        damage_contents(file.blocks.get_mut(block).unwrap_or(&mut file.root), dice);
        try_file(&bench, &file.sealed()).is_ok()
    });
}
