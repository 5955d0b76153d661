//! Every form that tiles come in gives the same ground.

use super::*;
use crate::common::tiles::{Archive, SIDE, Tiles, terrain_rgb, terrarium};
use crate::common::{decode_png, ended, rgb_png};

fn with_each_picture(tiles: &Tiles, rewrite: impl Fn(&[u8]) -> Vec<u8>) -> Tiles {
    Tiles { files: tiles.files.iter().map(|(&name, png)| (name, rewrite(&decode_png(png)))).collect() }
}

fn lossless_webp(rgb: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let encoder = image::codecs::webp::WebPEncoder::new_lossless(&mut file);
    encoder.encode(rgb, SIDE as u32, SIDE as u32, image::ExtendedColorType::Rgb8).unwrap();
    file
}

fn with_border(rgb: &[u8]) -> Vec<u8> {
    let (pixels, _) = rgb.as_chunks();
    let inside = |at: usize| at.clamp(1, SIDE) - 1;
    rgb_png(SIDE + 2, SIDE + 2, |x, y| pixels[inside(y) * SIDE + inside(x)])
}

#[test]
fn folders_templates_tilejson_and_archives_agree() {
    let bench = Bench::new();
    let hills = Hills::round(INNSBRUCK);
    let tiles = hills.tiles(terrarium);
    tiles.write(&bench, "xyz");
    let expected = heights(&open(&bench, "xyz", &hills));

    tiles.write_as(&bench, |[zoom, column, row]| format!("tms/{zoom}/{column}/{}.png", (1 << zoom) - 1 - row));
    bench.file("tms/tilemapresource.xml", "");
    tiles.write_as(&bench, |[zoom, column, row]| format!("flat/t{zoom}_{row}_{column}"));
    with_each_picture(&tiles, lossless_webp)
        .write_as(&bench, |[zoom, column, row]| format!("webp/{zoom}/{column}/{row}.webp"));
    with_each_picture(&tiles, with_border).write(&bench, "bordered");
    bench.file("tms.json", "\u{feff}{\"tiles\": [\"tms/{z}/{x}/{y}.png\"], \"scheme\": \"tms\", \"maxzoom\": \"22\"}");
    let archive = Archive::round(INNSBRUCK);
    bench.file("gzip.pmtiles", archive.bytes(&tiles));
    bench.file("zstd.pmtiles", Archive { compression: 4, leaf_entries: None, ..archive }.bytes(&tiles));

    let templates = ["xyz/{z}/{x}/{y}.png", "tms/{z}/{x}/{-y}.png", "flat/t{z}_{y}_{x}"];
    for name in templates.into_iter().chain(["tms", "webp", "bordered", "tms.json", "gzip.pmtiles", "zstd.pmtiles"]) {
        assert!(heights(&open(&bench, name, &hills)) == expected, "{name}");
    }
}

#[test]
fn the_encoding_is_found_and_stated_unless_the_set_names_it() {
    let bench = Bench::new();
    let hills = Hills::round(INNSBRUCK);
    hills.tiles(terrarium).write(&bench, "a");
    hills.tiles(terrain_rgb).write(&bench, "b");
    bench.file("b.json", r#"{"tiles": ["b/{z}/{x}/{y}.png"], "encoding": "mapbox"}"#);
    let warnings = |arguments: &str| ended(&bench.run(&format!("info {arguments}")), SUCCESS);
    assert_contains(&warnings("a"), "shows it to be terrarium; otherwise give --encoding");
    assert_contains(&warnings("b"), "shows it to be terrain-rgb; otherwise give --encoding");
    // Ground as steep as this would be taken for a picture.
    hills.painted(|_, [x, _]| terrarium(1000.0 * (x * 1e7).sin().abs())).write(&bench, "spires");
    ended(&bench.run("info spires --encoding terrarium"), SUCCESS);
    assert_eq!(warnings("b.json") + &warnings("a --encoding terrarium"), "");
}

#[test]
fn with_no_place_and_no_radius_the_ground_holds_the_set() {
    for at in [INNSBRUCK, [-16.8, 179.999]] {
        let bench = Bench::new();
        let hills = Hills::round(at);
        hills.tiles(terrarium).write(&bench, "tiles");
        let map = Map::open_draft(&[bench.path("tiles")], &Default::default()).unwrap();
        for span in map.size() {
            crate::common::assert_near(span / hills.spacing(), 5.0 * SIDE as f64, 4.0);
        }
    }
}

#[test]
fn a_place_alone_takes_the_tiles_that_the_variable_names_and_says_so() {
    let bench = Bench::new();
    Hills::round([-33.9, 18.4]).tiles(terrarium).write(&bench, "default-tiles");
    for command in ["info", "bake -o map"] {
        let said = ended(&bench.run(&format!("{command} --at -33.9,18.4 --radius 1")), SUCCESS);
        assert_contains(&said, "default-tiles for elevation tiles, as RELIEVO_TILES says");
    }
    assert_eq!(bench.json("map/map.json")["name"], "-33.9,18.4");
    assert_contains(&ended(&bench.run("info map --at 1,2"), SUCCESS), "--at had no effect");
}
