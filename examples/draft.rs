//! Draws an elevation file with no bake. A GeoTIFF may be on a web server, and only the parts in view are fetched.
//!
//! `cargo run --release --example draft -- FILE_OR_ADDRESS OUT.png`

use anyhow::{Result, bail};
use relievo::{BakeOptions, DeviceOptions, Map, OffscreenRenderer, Settings};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output] = &arguments[..] else { bail!("usage: draft FILE_OR_ADDRESS OUT.png") };

    let map = Map::open_draft(&[input], &BakeOptions::default())?;
    let mut renderer = OffscreenRenderer::new(&map, &DeviceOptions::default())?;
    let picture = renderer.render(&renderer.default_camera(), [1280, 720], &Settings::for_map(&map))?;
    picture.save(output)?;

    println!("drew {} to {output}", map.name());
    Ok(())
}
