//! The maps that tests in several files use, and the changes that they make to them.

use super::{CUBE, Land, mountains, object};
use crate::common::{contents, rgb_png, word};
use serde_json::json;

/// The blue level of every texel of [`heavy_land`].
pub const HEAVY_LAND_BLUE: u8 = 90;

/// Two level cells side by side, prepared for objects.
pub fn yard() -> Land {
    let land = Land::new([128, 64], |_| 0.0);
    land.prepare_for_objects();
    land
}

/// Four cells with enough meshes and imagery to overfill a budget of a few MiB.
pub fn heavy_land() -> Land {
    let image = rgb_png(1024, 1024, |x, y| [x as u8, y as u8, HEAVY_LAND_BLUE]);
    Land::with_image_and_options([512, 512], mountains, image, |options| options.cell_size = Some(256))
}

/// Something to serve: a map of four cells with water and an object, and the same heights as `a.tif`.
pub fn published_land() -> Land {
    published_version(0.0)
}

/// Adds another version of [`published_land`]'s files, in the folder `next`. That map is called "next".
pub fn publish_next_version(land: &Land) {
    let next = published_version(60.0);
    next.edit_manifest(json!({ "name": "next" }));
    for (name, bytes) in contents(&next.bench.path("")) {
        land.bench.file(&format!("next/{}", name.display()), bytes);
    }
}

/// `lift` raises the ground by that many metres and tints the imagery, so that versions differ in both.
fn published_version(lift: f64) -> Land {
    let image = rgb_png(512, 512, |x, y| [(x * y) as u8, y as u8, lift as u8]);
    let height = |place| mountains(place) + lift;
    let land = Land::with_image_and_options([256, 256], height, image, |options| {
        options.cell_size = Some(128);
        options.water_level = Some(120.0);
    });
    land.edit_manifest(json!({ "assets-dir": "assets" }));
    land.add_model("cube", CUBE, "Kd 1 1 1");
    land.set_objects("00_01", &[object("cube", [20.0, 400.0, 1200.0], [40.0; 3])]);
    land.bench.file("a.tif", land.geotiff().optimised(64).bytes());
    land
}

/// Empties the cache of downloads, so that the next run asks the server for everything.
pub fn forget_downloads(land: &Land) {
    // There is no such folder before the first download.
    let _ = std::fs::remove_dir_all(land.bench.path("cache/relievo/web"));
}

/// Where a chunk starts in the bytes of an `hf.cell` file. `docs/format.md` has the layout.
pub fn chunk_offset(cell_file: &[u8], chunk: usize) -> usize {
    const HEADER_BYTES: usize = 16;
    const TABLE_ENTRY_BYTES: usize = 8;
    word(cell_file, HEADER_BYTES + TABLE_ENTRY_BYTES * chunk)
}

/// Puts the index 65534, which is out of range, in the first cell's third level, where opening the map does not look.
pub fn corrupt_fine_chunks(land: &Land) {
    const VERTEX_COUNT_OFFSET: usize = 4;
    const CHUNK_HEADER_BYTES: usize = 16;
    const VERTEX_BYTES: usize = 8;
    let mut cell_file = land.bench.read("map/00_00/hf.cell");
    // The root and its four children come before the third level.
    for chunk in 5..20 {
        let start = chunk_offset(&cell_file, chunk);
        let vertex_count = word(&cell_file, start + VERTEX_COUNT_OFFSET);
        let first_index = start + CHUNK_HEADER_BYTES + VERTEX_BYTES * vertex_count;
        cell_file[first_index..first_index + 2].copy_from_slice(&65534u16.to_le_bytes());
    }
    land.bench.file("map/00_00/hf.cell", cell_file);
}
