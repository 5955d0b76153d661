//! Draws the bundled island at three tolerances, and prints what each frame cost.
//!
//! `cargo run --release --example stats`

use anyhow::{Context, Result};
use relievo::{DeviceOptions, Map, OffscreenRenderer, Settings};

fn main() -> Result<()> {
    let map = Map::bundled()?;
    let mut renderer = OffscreenRenderer::new(&map, &DeviceOptions::default())?;
    let camera = renderer.default_camera();
    let mut settings = Settings::for_map(&map);

    for tolerance in [8.0, 2.0, 0.5] {
        settings.tolerance = tolerance;
        renderer.render(&camera, [1280, 720], &settings)?;

        let stats = renderer.frame_stats().context("a frame has been drawn")?;
        println!("{tolerance} px: {} triangles in {} draws", stats.triangles, stats.draw_calls);
        println!("  {:16}{:.2?}", "processor", stats.cpu_time);
        for pass in &stats.passes {
            println!("  {:16}{:.2?}", pass.name, pass.time);
        }
    }
    Ok(())
}
