//! What is no ground is refused by name.

use super::*;
use crate::common::tiles::{Archive, SIDE, Tiles, terrarium};
use crate::common::{ended, rgb_png};

fn small_hills() -> Hills {
    Hills { zooms: 10..=14, ..Hills::round(INNSBRUCK) }
}

fn all_alike(bytes: &[u8]) -> Tiles {
    Tiles { files: small_hills().tile_names().into_iter().map(|name| (name, bytes.to_vec())).collect() }
}

#[track_caller]
fn assert_refused(bench: &Bench, name: &str, cause: &str) {
    let error = try_open(bench, name, &small_hills()).unwrap_err().to_string();
    assert_contains(&error, name.split('/').next().unwrap());
    assert_contains(&error, cause);
}

#[test]
fn pictures_and_vectors_are_no_elevations() {
    let bench = Bench::new();
    let mut jpeg = Vec::new();
    let level_ground = terrarium(500.0).repeat(SIDE * SIDE);
    let mut encoder = image::codecs::jpeg::JpegEncoder::new(&mut jpeg);
    encoder.encode(&level_ground, SIDE as u32, SIDE as u32, image::ExtendedColorType::Rgb8).unwrap();
    let pictures = [
        ("street-map", rgb_png(SIDE, SIDE, |_, _| [242, 239, 233])),
        ("photo", rgb_png(SIDE, SIDE, |x, y| [100 + (x * y * 7 % 40) as u8, 130, 90])),
        ("hillshade", rgb_png(SIDE, SIDE, |x, _| [120 + x as u8 / 32; 3])),
        ("lossy", jpeg),
    ];
    for (name, bytes) in pictures {
        all_alike(&bytes).write(&bench, name);
        assert_refused(&bench, name, "pictures, not elevations");
    }

    all_alike(b"\x1a\x05roads").write_as(&bench, |[zoom, column, row]| format!("roads/{zoom}/{column}/{row}.pbf"));
    assert_refused(&bench, "roads", "vector");
    bench.file("roads.pmtiles", Archive { kind: 1, ..Archive::round(INNSBRUCK) }.bytes(&all_alike(b"roads")));
    assert_refused(&bench, "roads.pmtiles", "vectors");
    all_alike(&rgb_png(SIDE, SIDE, |_, _| [0; 3])).write(&bench, "black");
    assert_refused(&bench, "black", "no data");
    all_alike(&rgb_png(SIDE, 40, |_, _| terrarium(5.0))).write(&bench, "oblong");
    assert_refused(&bench, "oblong", "64 by 40 pixels");
}

#[test]
fn a_wrong_place_encoding_or_template_says_what_is_right() {
    let bench = Bench::new();
    small_hills().tiles(terrarium).write(&bench, "tiles");
    let error = |arguments: &str, status| ended(&bench.run(&format!("info {arguments}")), status);
    assert_contains(&error("tiles --at 11.38,47.32", FAILURE), "it covers latitude 47.2");
    assert_contains(&error("tiles --encoding terrain-rgb", FAILURE), "it is with --encoding terrarium");
    assert_contains(&error("tiles/{z}/{x}.png", FAILURE), "needs {z}, {x}, and {y}");
    assert_contains(&error("absent/{z}/{x}/{y}.png --at 1,2", FAILURE), "it has no tile at 1.0");
    assert_contains(&error("tiles tiles", FAILURE), "give them alone");
    assert_contains(&error("tiles --at 86,0", 2), "where tiles end");
    assert_contains(&ended(&bench.run("info --color tiles"), FAILURE), "no place on Earth");
}

#[test]
fn an_archive_that_is_cut_short_or_unpacks_without_end_is_refused() {
    let bench = Bench::new();
    let tiles = small_hills().tiles(terrarium);
    let archive = Archive::round(INNSBRUCK);
    let whole = archive.bytes(&tiles);
    bench.file("cut.pmtiles", &whole[..whole.len() / 2]);
    assert_refused(&bench, "cut.pmtiles", "cut short");
    bench.file(
        "bomb.pmtiles",
        Archive { metadata: " ".repeat(17 << 20), compression: 4, ..archive.clone() }.bytes(&tiles),
    );
    assert_refused(&bench, "bomb.pmtiles", "which is the limit");

    // The root, of one leaf entry, is made to be the section of leaves too.
    let mut circle = Archive { compression: 1, ..archive }.bytes(&tiles);
    circle[127..132].copy_from_slice(&[1, 0, 0, 5, 1]);
    circle[16..24].copy_from_slice(&5u64.to_le_bytes());
    circle.copy_within(8..24, 40);
    bench.file("circle.pmtiles", circle);
    assert_refused(&bench, "circle.pmtiles", "in a circle");
}
