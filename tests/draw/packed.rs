//! A packed map draws exactly as its folder does, from a disk or a server.

use crate::common::{ended, rgb_png};
use crate::kit::*;
use crate::server::{Answer, Server};
use glam::DVec2;

/// Packs the land's map as `map.rlv`.
fn pack(land: &Land) {
    ended(&land.bench.run("bake map -o map.rlv --force"), SUCCESS);
}

/// The files of a picture of `input` and of its depths.
#[track_caller]
fn picture(land: &Land, input: &str, options: &str) -> [Vec<u8>; 2] {
    land.run_on(input, "render", &format!("{options} -o a.png --depth a.npy"), SUCCESS);
    ["a.png", "a.npy"].map(|name| land.bench.read(name))
}

#[test]
fn a_packed_map_gives_the_same_bytes_of_picture_as_its_folder() {
    let has_hole = |place: DVec2| place.distance(DVec2::new(5000.0, 200.0)) < 90.0;
    let height = |place| if has_hole(place) { f64::NAN } else { mountains(place) };
    let image = rgb_png(300, 30, |x, y| [x as u8, 8 * y as u8, 90]);
    let land = Land::with_image_and_options([560, 40], height, image, |options| {
        options.cell_size = Some(512);
        options.error = Some(1.0);
        options.water_level = Some(150.0);
        options.voids = relievo::Voids::Hole;
    });
    land.prepare_for_objects();
    land.set_objects("00_01", &[object("cube", [60.0, 320.0, 200.0], [20.0; 3])]);
    pack(&land);

    let server = Server::start(&land.bench);
    let near = "--eye 5500,480,380 --look-at 5000,200,200";
    for options in ["", near, &format!("{near} --mode bintree --effects none")] {
        let expected = picture(&land, "map", options);
        assert!(picture(&land, "map.rlv", options) == expected, "{options}");
        if options == near {
            assert!(picture(&land, &format!("{}/map.rlv?key=1", server.address), options) == expected);
        }
    }
}

#[test]
fn a_packed_map_of_many_cells_comes_in_few_requests_and_damage_ends_the_picture() {
    let land = Land::with_options([256, 256], mountains, |options| options.cell_size = Some(16));
    pack(&land);
    let server = Server::start(&land.bench);
    let address = format!("{}/map.rlv", server.address);
    let expected = picture(&land, "map.rlv", "--effects none");
    assert!(picture(&land, &address, "--effects none") == expected);
    let windows = land.bench.read("map.rlv").len().div_ceil(256 << 10);
    assert!(server.log().len() <= 1 + windows, "{:?}", server.log());

    // A server that mixes two maps, and gives no sign of it, is caught by the checksums.
    let mut bytes = land.bench.read("map.rlv");
    bytes.iter_mut().skip(64 << 10).for_each(|byte| *byte ^= 1);
    land.bench.file("other.rlv", bytes);
    forget_downloads(&land);
    server.answer(|_| Answer::From("/other.rlv".into()));
    let message = land.run_on(&address, "render", "--effects none -o a.png", FAILURE);
    assert_contains(&message, &format!("{address}: damaged: the block of "));
}
