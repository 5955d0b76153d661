//! A damaged map or draft is either drawn with no validation message or refused by name.

use crate::common::damage::{damaged, fuzz};
use crate::common::tiff_writer::{DEFLATE, Tiff};
use crate::common::{Dice, ended, rgb_png};
use crate::kit::*;
use relievo::{Camera, Effects, Error, Map, OffscreenRenderer, Settings};
use serde_json::json;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// One small cell, with imagery and a textured object.
fn small_land() -> Land {
    let image = rgb_png(16, 16, |x, y| [(x * y) as u8; 3]);
    let height = |place| mountains(place) / 8.0;
    let land = Land::with_image_and_options([32, 32], height, image, |options| options.cell_size = Some(32));
    land.edit_manifest(json!({ "assets-dir": "assets" }));
    land.add_model("slab", SLAB, "Kd 1 0.5 0\nNs 9\nd 0.5\nmap_Kd -bm 1 ../00_00/hf.png");
    land.set_objects("00_00", &[object("slab", [100.0, 60.0, 100.0], [20.0; 3])]);
    land
}

/// Opens the map, asks it for a height, and draws it finely. It may fail, but with no validation message.
fn draw(land: &Land) -> relievo::Result<()> {
    let map = Map::open(land.bench.path("map"))?;
    map.height_at(100.0, 100.0)?;

    let mut renderer = OffscreenRenderer::new(&map, &validating_device())?;
    let mut settings = Settings::for_map(&map);
    settings.tolerance = 0.1;
    settings.effects = Effects::NONE;
    settings.effects.objects = true;
    settings.effects.shadows = true;
    let picture = renderer.render(&Camera::new([0.0, 200.0, 0.0], [160.0, 0.0, 160.0]), [32, 32], &settings);
    assert_eq!(renderer.validation_messages(), 0);
    picture.map(drop)
}

fn damage(clean: &[u8], dice: &mut Dice) -> Vec<u8> {
    // A PNG's checksums catch nearly any damage, so some rounds only add bytes at the end, which nothing reads.
    if dice.below(50) == 0 { [clean, &damaged(b"     ", dice)].concat() } else { damaged(clean, dice) }
}

/// Checks and draws a map whose file `name` is damaged, and gives whether it was drawn.
///
/// What `check` accepts must be drawn. What it refuses may be drawn too, or else must fail with the name of a file.
fn try_damaged_map(land: &Land, name: &str, dice: &mut Dice) -> bool {
    let check_status = land.bench.run("check map").status.code();
    // Drawing is slow, so most of what `check` refuses is not tried.
    if check_status == Some(FAILURE) && dice.below(16) > 0 {
        return false;
    }
    let Ok(drawn) = catch_unwind(AssertUnwindSafe(|| draw(land))) else {
        panic!("{name} was {:?}", land.bench.read(name));
    };
    let is_consistent = match &drawn {
        Ok(()) => matches!(check_status, Some(SUCCESS | FAILURE)),
        Err(Error::File { .. }) => check_status == Some(FAILURE),
        Err(_) => false,
    };
    assert!(is_consistent, "{drawn:?}, {check_status:?}: {name} was {:?}", land.bench.read(name));
    drawn.is_ok()
}

/// In each round, damages one of the map's `files`, tries the map, and mends the file.
fn assert_survives_damage(rounds: u64, files: &[&str]) {
    let land = small_land();
    draw(&land).unwrap();
    fuzz(rounds, |dice| {
        let name = format!("map/{}", files[dice.below(files.len())]);
        let clean = land.bench.read(&name);
        land.bench.file(&name, damage(&clean, dice));
        let is_drawn = try_damaged_map(&land, &name, dice);
        land.bench.file(&name, clean);
        is_drawn
    });
}

#[test]
fn mutated_cells() {
    assert_survives_damage(100, &["00_00/hf.cell"]);
}

#[test]
fn mutated_texture_trees() {
    assert_survives_damage(400, &["00_00/color.tqt", "00_00/norm.tqt"]);
}

#[test]
fn mutated_manifests() {
    assert_survives_damage(100, &["map.json"]);
}

#[test]
fn mutated_objects() {
    // `objects.json` is listed twice, so that it gets half of the rounds.
    assert_survives_damage(60, &["00_00/objects.json", "00_00/objects.json", "assets/slab.obj", "assets/slab.mtl"]);
}

#[test]
fn mutated_drafts() {
    let land = Land::unbaked([600, 40], mountains);
    let clean = Tiff { compression: DEFLATE, sample: ('u', 2), ..land.geotiff() }.optimised(64).bytes();
    let render = "render a.tif --draft --effects none --style relief --size 64x32 --validate -o a.png";
    fuzz(60, |dice| {
        land.bench.file("a.tif", damaged(&clean, dice));
        let output = land.bench.run(render);
        if output.status.success() {
            ended(&output, SUCCESS);
        } else {
            assert_contains(&ended(&output, FAILURE), "error: a.tif: ");
        }
        output.status.success()
    });
}
