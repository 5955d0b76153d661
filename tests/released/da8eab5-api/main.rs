//! A program written against all that release da8eab5 offers beyond `api.rs`: the rest of the library, and the
//! subcommands, flags and JSON keys. It is never changed, and must always compile and run.
//!
//! It shares no code with the other tests, so that they are free to change. A later release may add to anything here.

mod commands;
mod library;

use std::path::{Path, PathBuf};

/// The folder of the map and the path file that this release wrote.
const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/da8eab5");

/// Writes `slope.asc`: 33 by 17 samples, 30 m apart, which start at 9 degrees east in UTM zone 32.
///
/// The ground rises from 100 m in the west by 2 m a sample. The columns after the 25th are voids.
fn write_slope(folder: &Path) -> PathBuf {
    let mut text =
        "ncols 33\nnrows 17\nxllcenter 500000\nyllcenter 5100000\ncellsize 30\nnodata_value -9999\n".to_owned();
    for _row in 0..17 {
        for column in 0..33 {
            let elevation = if column > 24 { -9999 } else { 100 + 2 * column };
            text += &format!("{elevation} ");
        }
        text += "\n";
    }
    std::fs::write(folder.join("slope.prj"), r#"PROJCS["UTM",AUTHORITY["EPSG","32632"]]"#).unwrap();
    std::fs::write(folder.join("slope.asc"), text).unwrap();
    folder.join("slope.asc")
}

/// Writes `west.tga` and `east.tga`, with world files that lay them over the two halves of the slope.
///
/// The western image is dark red and the eastern one dark green, both at level 100.
fn write_images(folder: &Path) {
    write_image(folder, "west", 500_030.0, [100, 0, 0]);
    write_image(folder, "east", 500_510.0, [0, 100, 0]);
}

/// Writes 8 by 8 pixels of one colour, each 60 m wide. `easting` is that of the centre of the first.
fn write_image(folder: &Path, name: &str, easting: f64, color: [u8; 3]) {
    std::fs::write(folder.join(format!("{name}.tga")), plain_tga(8, 8, color)).unwrap();
    std::fs::write(folder.join(format!("{name}.wld")), format!("60\n0\n0\n-60\n{easting}\n5100450\n")).unwrap();
    std::fs::write(folder.join(format!("{name}.prj")), r#"PROJCS["UTM",AUTHORITY["EPSG","32632"]]"#).unwrap();
}

/// An uncompressed TGA file of one colour.
fn plain_tga(width: u8, height: u8, [red, green, blue]: [u8; 3]) -> Vec<u8> {
    const TRUE_COLOR: u8 = 2;
    const BITS_PER_PIXEL: u8 = 24;
    let mut file = vec![0, 0, TRUE_COLOR, 0, 0, 0, 0, 0, 0, 0, 0, 0, width, 0, height, 0, BITS_PER_PIXEL, 0];
    file.extend([blue, green, red].repeat(usize::from(width) * usize::from(height)));
    file
}

#[track_caller]
fn assert_near(found: f64, expected: f64, slack: f64) {
    assert!((found - expected).abs() <= slack, "{found} is not within {slack} of {expected}");
}
