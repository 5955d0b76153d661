//! Either form of a map becomes the other with no loss.

use super::{BAKE, add_an_object, assert_same_file, fails, make_chunk_foreign, prepared, succeeds};
use crate::common::maps::{assert_same_map, decoded_contents};
use crate::common::tiff_writer::Tiff;
use crate::common::{Bench, Dice, ended, png, public_data};
use crate::kit::{Grid, nodes_at_level};
use relievo::{BakeOptions, Map};
use std::fs;
use std::path::Path;

/// Packs the folder `map` as `packed.rlv`, unpacks that, and checks that nothing has changed.
#[track_caller]
fn assert_survives_packing(bench: &Bench) {
    succeeds(bench.run("bake map -o packed.rlv --force"));
    succeeds(bench.run("bake packed.rlv -o unpacked --force"));
    assert_same_map(&bench.path("unpacked"), &bench.path("map"));
}

#[test]
fn a_packed_bake_is_the_packed_folder_and_unpacks_to_it() {
    let bench = prepared();
    succeeds(bench.run(&format!("{BAKE} -o map")));
    assert_survives_packing(&bench);
    assert_same_file(&bench, "packed.rlv", "whole.rlv");
    assert_eq!(succeeds(bench.run("info whole.rlv --json")), succeeds(bench.run("info map --json")));
    assert!(succeeds(bench.run("check whole.rlv")).contains("whole.rlv: no faults"));

    // A packed map is known by its start too, and may be copied as it is.
    bench.file("renamed", bench.read("whole.rlv"));
    succeeds(bench.run("bake renamed -o COPY.RLV"));
    assert_same_file(&bench, "COPY.RLV", "whole.rlv");
}

#[test]
fn a_large_cell_packs_tightly_and_answers_as_its_folder_does() {
    // This cell has two levels of heights, and levels of meshes in one block and in four.
    let bench = Bench::new();
    let mut dice = Dice(1);
    let mut ground = Grid::hills(400, 300);
    ground.values.iter_mut().for_each(|height| *height += dice.between(0.0, 3.0));
    bench.file("a.tif", Tiff::new(&ground).in_utm().bytes());
    succeeds(bench.run("bake a.tif --cell-size 512 -o map"));
    succeeds(bench.run("bake a.tif --cell-size 512 -o whole.rlv"));
    assert_survives_packing(&bench);
    assert_same_file(&bench, "packed.rlv", "whole.rlv");
    assert!(bench.read("whole.rlv").len() < 3 * ground.values.len());

    let [folder, packed] = ["map", "whole.rlv"].map(|name| Map::open(bench.path(name)).unwrap());
    assert_eq!(packed.folder(), bench.path("whole.rlv"));
    assert_eq!(packed.elevation_range().unwrap(), folder.elevation_range().unwrap());
    for _ in 0..20 {
        let [x, z] = folder.size().map(|side| dice.between(0.0, side));
        assert_eq!(packed.height_at(x, z).unwrap().unwrap(), folder.height_at(x, z).unwrap().unwrap());
    }
}

#[test]
fn meshes_normals_and_masks_that_follow_no_rule_are_kept() {
    let bench = prepared();
    succeeds(bench.run(&format!("{BAKE} -o map")));
    make_chunk_foreign(&bench, "map/00_00/hf.cell", nodes_at_level(1).start);
    make_chunk_foreign(&bench, "map/00_01/hf.cell", nodes_at_level(2).end - 1);
    // These meshes are not of these heights, and these normals are not of any. The colours' tiles are of another size.
    bench.file("map/00_02/hf.cell", bench.read("map/01_00/hf.cell"));
    bench.file("map/01_00/norm.tqt", bench.read("map/00_00/norm.tqt"));
    bench.file("map/01_01/norm.tqt", bench.read("map/00_00/color.tqt"));
    fs::remove_file(bench.path("map/01_02/hf.cell")).unwrap();
    let greys: Vec<_> = (0..33 * 33).map(|index| index as u8).collect();
    for mask in ["water", "holes"] {
        bench.file(
            &format!("map/01_03/{mask}.png"),
            png(33, 33, png::ColorType::Grayscale, png::BitDepth::Eight, &greys),
        );
    }
    assert_survives_packing(&bench);
}

#[test]
fn a_map_with_no_name_no_textures_and_one_folder_for_all_its_cells_is_kept() {
    let bench = Bench::new();
    bench.file("a.asc", Grid::hills(17, 17).asc(0.0, 0.0, 20.0));
    succeeds(bench.run("bake a.asc --cell-size 16 -o map"));
    fs::remove_file(bench.path("map/00_00/norm.tqt")).unwrap();
    let manifest = r#"{"h-scale": 20, "v-scale": 0.1, "width": 32, "height": 16, "cell-size": 16,
        "grid": ["00_00", "./00_00"], "made-by": "hand"}"#;
    bench.file("map/map.json", manifest);
    assert_survives_packing(&bench);
    assert_eq!(Map::open(bench.path("packed.rlv")).unwrap().name(), "packed");
}

#[test]
fn objects_are_packed_with_the_files_that_they_use() {
    let bench = prepared();
    succeeds(bench.run(&format!("{BAKE} -o map")));
    add_an_object(&bench);
    assert_survives_packing(&bench);
    assert!(succeeds(bench.run("info packed.rlv")).contains("1, of 1 models"));
    succeeds(bench.run("check packed.rlv"));

    fs::remove_file(bench.path("map/images/paint.png")).unwrap();
    let warnings = ended(&bench.run("bake map -o packed.rlv --force"), 0);
    assert!(warnings.contains("paint.png: no such file"), "{warnings}");
    fails(bench.run("check packed.rlv"), "paint.png: no such file");
}

#[test]
fn the_course_maps_are_kept() {
    let Some(maps) = public_data("maps") else { return };
    let bench = Bench::new();
    let original = maps.join("course-hill");
    relievo::bake(&[&original], bench.path("a.rlv"), &BakeOptions::default()).unwrap();
    succeeds(bench.run("bake a.rlv -o map"));

    // A root's morphs mean nothing, and are made zero.
    let mut expected = decoded_contents(&original);
    let meshes = expected.get_mut(Path::new("00_00/hf.cell")).unwrap();
    let root = crate::common::word(meshes, 16);
    for vertex in 0..crate::common::word(meshes, root + 4) {
        meshes[root + 16 + 8 * vertex + 6..][..2].fill(0);
    }
    assert!(decoded_contents(&bench.path("map")) == expected);
}

#[test]
fn options_that_cannot_apply_to_a_map_say_so() {
    let bench = prepared();
    let warnings = ended(&bench.run("bake whole.rlv -o b.rlv --error 3 --water-level 9 --compact --threads 1"), 0);
    assert!(warnings.contains("--error, --water-level had no effect"), "{warnings}");
    assert!(warnings.contains("--compact had no effect"), "{warnings}");
    assert_same_file(&bench, "b.rlv", "whole.rlv");
    fails(bench.run("bake whole.rlv -o c.rlv --shard 0/2"), "already baked");
    fails(bench.run("bake whole.rlv b.rlv -o c.rlv"), "whole.rlv: it is a packed map");
}
