//! Finds the ground under a pixel of a view of the bundled island. It needs no device.
//!
//! `cargo run --release --example pick -- COLUMN ROW`

use anyhow::{Result, bail};
use relievo::{Camera, Map, Settings};

const PICTURE_SIZE: [u32; 2] = [1280, 720];

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [column, row] = &arguments[..] else { bail!("usage: pick COLUMN ROW") };
    let pixel_centre = [column.parse::<f64>()? + 0.5, row.parse::<f64>()? + 0.5];

    let map = Map::bundled()?;
    let [width, depth] = map.size();
    // The camera is over the southern edge, and looks north at the middle.
    let camera = Camera::new([width / 2.0, 2000.0, depth], [width / 2.0, 0.0, depth / 2.0]);

    match map.pick(&camera, PICTURE_SIZE, &Settings::for_map(&map), pixel_centre)? {
        Some([x, y, z]) => println!("ground {y:.1} m high, {x:.0} m east and {z:.0} m south of the corner"),
        None => println!("no ground"),
    }
    Ok(())
}
