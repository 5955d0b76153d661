//! Asks a map for its bounds, and for the height and the latitude and longitude of its middle. It needs no device.
//!
//! `cargo run --release --example query -- MAP`

use anyhow::{Context, Result};
use relievo::Map;

fn main() -> Result<()> {
    let map = Map::open(std::env::args().nth(1).context("usage: query MAP")?)?;

    let [width, depth] = map.size();
    let [lowest, highest] = map.elevation_range()?;
    println!("{}: {width:.0} by {depth:.0} m, from {lowest:.0} to {highest:.0} m high", map.name());

    match map.geo_bounds() {
        Some(bounds) => {
            println!("latitude {:.4} to {:.4}", bounds.south, bounds.north);
            println!("longitude {:.4} to {:.4}", bounds.west, bounds.east);
        }
        None => println!("it has no place"),
    }

    let x = width / 2.0;
    let z = depth / 2.0;
    match map.height_at(x, z)? {
        Some(elevation) => println!("the middle is {elevation:.1} m high"),
        None => println!("the middle is a hole"),
    }
    if let Some([latitude, longitude]) = map.lat_lon_at(x, z) {
        println!("the middle is at {latitude:.5}, {longitude:.5}");
    }
    Ok(())
}
