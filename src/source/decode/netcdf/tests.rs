//! Reading a chunked file in parts, as a draft does.

use crate::map::grid::Lattice;
use crate::options::BakeOptions;
use crate::source::context::{Context, Progress, ReadPolicy};
use crate::source::decode::{self, ToHeight};
use crate::source::raster::{HeightRaster, Raster, Rect};
use crate::support::error::Result;
use glam::{IVec2, UVec2};
use std::io::Read;
use std::path::Path;

/// 23 by 17 samples in rows from the south, in chunks of 3 by 2.
const PACKED_FILE: &[u8] = include_bytes!("../../../../tests/import/netcdf4/deflate.nc.gz");

const ON_DEMAND: ReadPolicy = ReadPolicy { decode_on_demand: true, ..ReadPolicy::EVERYTHING };

fn sound_file() -> Vec<u8> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(PACKED_FILE).read_to_end(&mut bytes).unwrap();
    bytes
}

fn open(folder: &Path, bytes: &[u8], policy: ReadPolicy) -> Result<HeightRaster> {
    let path = folder.join("a.nc");
    std::fs::write(&path, bytes).unwrap();
    let progress = Progress::default();
    let context = Context::new(&progress, folder, policy);
    Ok(decode::open(&path, ToHeight { encoding: None, no_data: None }, &BakeOptions::default(), &context)?.raster)
}

#[test]
fn parts_and_lattices_agree_with_the_whole() {
    let folder = tempfile::tempdir().unwrap();
    let decoded = open(folder.path(), &sound_file(), ReadPolicy::EVERYTHING).unwrap();
    let whole = decoded.read(decoded.bounds()).unwrap();
    let raster = open(folder.path(), &sound_file(), ON_DEMAND).unwrap();

    let part = Rect::new(IVec2::new(4, 3), IVec2::new(10, 7));
    assert_eq!(raster.read(part).unwrap(), whole.cropped(part));
    // The second lattice of step 8 comes from decimated copies.
    for step in [1, 3, 8, 8, 16] {
        let lattice = Lattice { origin: IVec2::new(-1, 2), step, count: UVec2::new(5, 4) };
        assert_eq!(raster.sample(lattice).unwrap(), whole.sample(lattice).unwrap());
    }
}

#[test]
fn only_the_chunks_that_are_read_are_unpacked() {
    // The last chunk in the file is the north-east one.
    let mut bytes = sound_file();
    let zlib_header = bytes.windows(2).rposition(|pair| pair == b"\x78\x5e").unwrap();
    bytes[zlib_header + 5] ^= 1;

    let folder = tempfile::tempdir().unwrap();
    assert!(open(folder.path(), &bytes, ReadPolicy::EVERYTHING).is_err());
    let raster = open(folder.path(), &bytes, ON_DEMAND).unwrap();
    assert!(raster.read(Rect::of_size(IVec2::new(21, 17))).is_ok());
    assert!(raster.read(Rect::new(IVec2::new(22, 0), IVec2::ONE)).is_err());
}
