//! Times settled frames of the bundled map, for the report.

use crate::library::map::Map;
use crate::library::offscreen::OffscreenRenderer;
use crate::lod::view::View;
use crate::render::offscreen::{OffscreenTarget, Outputs};
use crate::render::renderer::Renderer;
use crate::render::series::Series;
use crate::render::settings::{DeviceOptions, Effects, Settings};
use crate::render::shot::Shot;
use crate::support::error::Result;
use glam::UVec2;
use serde_json::{Value, json};
use std::time::Instant;

const SIZE: UVec2 = UVec2::new(1280, 720);
const FRAMES: usize = 5;

/// The median milliseconds of a frame, plain and with every effect, as the report shows them.
pub fn run(map: &Map, options: &DeviceOptions) -> Result<Value> {
    let mut offscreen = OffscreenRenderer::new(map, options)?;
    let view = View::new(offscreen.default_camera(), SIZE);
    let renderer = &mut offscreen.renderer;
    let plain_ms = median_ms(renderer, view, &Settings { effects: Effects::NONE, ..Settings::for_map(map) })?;
    let default_ms = median_ms(renderer, view, &Settings { effects: Effects::ALL, ..Settings::for_map(map) })?;
    Ok(json!({ "size": SIZE.to_array(), "samples": renderer.samples, "plain": plain_ms, "default": default_ms }))
}

fn median_ms(renderer: &mut Renderer, view: View, settings: &Settings) -> Result<f64> {
    let shot = Shot::still(view, settings);
    let target = OffscreenTarget::new(renderer, settings, SIZE, Outputs::Color)?;
    renderer.settle(&shot)?;

    let mut times = Vec::new();
    for _ in 0..FRAMES {
        let start = Instant::now();
        renderer.draw(&shot, target.canvas(), |_| Ok(()))?;
        renderer.wait(0)?;
        times.push(start.elapsed().as_secs_f32() * 1e3);
    }
    let median = Series { values: times }.summary().p50;
    Ok(median)
}
