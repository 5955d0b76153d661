//! `relievo devices --report`: what a bug report needs, and a self-check on the bundled map.

use super::output;
use crate::gpu::adapter::{self, Adapter};
use crate::gpu::instance::{Instance, Messages};
use crate::library::map::Map;
use crate::library::offscreen::OffscreenRenderer;
use crate::lod::camera::Camera;
use crate::lod::flight;
use crate::lod::view::View;
use crate::map::grid::Lattice;
use crate::render::offscreen::{OffscreenTarget, Outputs};
use crate::render::settings::{DeviceOptions, Effects, Mode, Settings};
use crate::render::shot::Shot;
use crate::render::stats::Series;
use crate::support::error::{Error, Result};
use crate::terrain::space::MapToDrawn;
use ash::vk;
use glam::{DVec2, IVec2, UVec2, Vec3Swizzles};
use serde_json::{Value, json};
use std::time::Instant;

const CHECKED_SIZE: UVec2 = UVec2::new(480, 270);
const TIMED_SIZE: UVec2 = UVec2::new(1280, 720);
const POSES: u32 = 3;
const TIMED_FRAMES: usize = 5;
/// Metres within which the bundled map's finest meshes keep to its heights.
const FINEST_ERROR: f64 = 3.0;

fn describe(adapter: &Adapter) -> Value {
    let (version, limits) = (adapter.api_version, &adapter.limits);
    json!({
        "name": adapter.name,
        "kind": adapter.class().0,
        "ids": format!("{:04x}:{:04x}", adapter.ids[0], adapter.ids[1]),
        "driver": adapter.driver,
        "vulkan": format!("{}.{}.{}", vk::api_version_major(version), vk::api_version_minor(version), vk::api_version_patch(version)),
        "quirks": adapter.has_quirks,
        "missing": adapter.missing,
        "lacks": adapter.lacks(),
        "most-samples": adapter.samples_up_to(64),
        "most-anisotropy": limits.max_sampler_anisotropy,
        "largest-image": limits.max_image_dimension2_d,
        "subpixel-bits": limits.sub_pixel_precision_bits,
    })
}

/// Pixels that see through the ground, and the greatest error of the others, in pixels.
fn inspect(
    offscreen: &mut OffscreenRenderer,
    camera: &Camera,
    settings: Settings,
    heights: &[i16],
) -> Result<(usize, f64)> {
    let (grid, size) = (offscreen.renderer.metadata().grid, CHECKED_SIZE);
    // Fog of no density changes only the background. Colour has every sample, where depth has one.
    let [dark, bright] = [false, true]
        .map(|fog| offscreen.render_with_depth(camera, size.into(), &Settings { fog, fog_scale: 0.0, ..settings }));
    let ((dark, ranges), (bright, _), across) = (dark?, bright?, size.x as usize);
    let view = View::new(*camera, size);
    let (mut cracks, mut worst) = (0, 0.0);
    for pixel in (1..size.y as usize - 1).flat_map(|row| (1..across - 1).map(move |col| row * across + col)) {
        let is_ground = |step: usize| ranges[pixel + step / 3 * across + step % 3 - across - 1].is_finite();
        let differs = dark.pixels[pixel].iter().zip(bright.pixels[pixel]).any(|(one, other)| one.abs_diff(other) > 8);
        let ray = view.ray(DVec2::new((pixel % across) as f64, (pixel / across) as f64) + 0.5).normalize();
        // A crack has ground above it as well as below, which a gap in the skyline has not.
        cracks += usize::from(differs && (0..9).filter(|&step| step != 4).all(is_ground));
        let (range, point) = (f64::from(ranges[pixel]), camera.eye + ray * f64::from(ranges[pixel]));
        let place = point.xz() / grid.spacing;
        if place.cmpgt(DVec2::ONE).all() && place.cmplt((grid.extent - 1).as_dvec2()).all() {
            let at =
                |x, y| f64::from(heights[(place.y as usize + y) * (grid.extent.x as usize + 1) + place.x as usize + x]);
            let (DVec2 { x: u, y: v }, twist) = (place.fract(), at(0, 0) + at(1, 1) - at(1, 0) - at(0, 1));
            let plane = at(0, 0) + u * (at(1, 0) - at(0, 0)) + v * (at(0, 1) - at(0, 0));
            let [one, other] = [u.min(v), (u + v - 1.0).max(0.0)].map(|share| grid.elevation(plane + share * twist));
            let error = (point.y - point.y.clamp(one.min(other), one.max(other))).abs();
            worst = f64::max(
                worst,
                if error > FINEST_ERROR { view.screen_space_error(error as f32, range as f32).into() } else { 0.0 },
            );
        }
    }
    Ok((cracks, worst))
}

fn check(map: &Map, options: &DeviceOptions, messages: &Messages) -> Result<Vec<Value>> {
    let mut offscreen = OffscreenRenderer::counting_in(messages, || map.terrain(), options)?;
    let (terrain, adapter) = (offscreen.renderer.terrain().clone(), offscreen.renderer.device.adapter.clone());
    let heights = terrain.heights(Lattice { origin: IVec2::ZERO, step: 1, count: terrain.grid().extent + 1 })?;
    let poses =
        flight::tour(&MapToDrawn::IDENTITY.apply(terrain.metadata()), POSES, offscreen.default_camera(), |place| {
            terrain.ground().height_at(place)
        })?;
    let check_mode = |mode: Mode| {
        let settings = Settings { mode, effects: Effects::NONE, water_level: None, ..Settings::for_map(map) };
        let found = poses
            .iter()
            .map(|camera| inspect(&mut offscreen, camera, settings, &heights))
            .collect::<Result<Vec<_>>>()?;
        let (cracks, worst) =
            found.into_iter().fold((0, 0.0), |(cracks, worst), (more, error)| (cracks + more, error.max(worst)));
        offscreen.render(&poses[0], CHECKED_SIZE.into(), &Settings { mode, ..Settings::for_map(map) })?;
        Ok(
            json!({ "mode": mode, "cracks": cracks, "error-px": (worst * 100.0).round() / 100.0, "passed": cracks == 0 && worst <= settings.tolerance }),
        )
    };
    Mode::ALL.into_iter().filter(|mode| mode.lacking(&adapter).is_none()).map(check_mode).collect()
}

/// Median milliseconds of a settled frame, plain and with every effect.
fn time(map: &Map, options: &DeviceOptions) -> Result<Value> {
    let mut offscreen = OffscreenRenderer::new(map, options)?;
    let (view, renderer) = (View::new(offscreen.default_camera(), TIMED_SIZE), &mut offscreen.renderer);
    let [plain, default] = [Effects::NONE, Effects::ALL].map(|effects| -> Result<_> {
        let settings = Settings { effects, ..Settings::for_map(map) };
        let (shot, target, mut times) = (
            Shot::still(view, &settings),
            OffscreenTarget::new(renderer, &settings, TIMED_SIZE, Outputs::Color)?,
            Series(Vec::new()),
        );
        renderer.settle(&shot)?;
        for _ in 0..TIMED_FRAMES {
            let start = Instant::now();
            renderer.draw(&shot, target.canvas(), |_| Ok(())).and_then(|()| renderer.wait(0))?;
            times.0.push(start.elapsed().as_secs_f32() * 1e3);
        }
        Ok(times.summary()[1])
    });
    Ok(json!({ "size": TIMED_SIZE.to_array(), "samples": renderer.samples, "plain": plain?, "default": default? }))
}

fn lines(value: &Value, indent: usize) -> String {
    let line = |(key, value): (&String, &Value)| match value {
        Value::Object(_) => format!("{:indent$}{key}\n{}", "", lines(value, indent + 2)),
        Value::Array(items) if items.iter().any(Value::is_object) => {
            format!("{key}\n{}\n", items.iter().map(|item| lines(item, 2)).collect::<Vec<_>>().join("\n").trim_end())
        }
        _ => format!("{:indent$}{key:21}{}\n", "", value.as_str().map_or_else(|| value.to_string(), str::to_owned)),
    };
    value.as_object().into_iter().flatten().map(line).collect()
}

pub fn run(device: Option<&str>, as_json: bool, messages: &Messages) -> Result<()> {
    let adapters = Adapter::all(&*Instance::new(None)?, None)?;
    let (chosen, map) = (adapter::choose(&adapters, device)?, Map::bundled()?);
    let options = DeviceOptions { device: Some(chosen.to_string()), ..DeviceOptions::default() };
    let validate = Instance::new(Some(messages)).is_ok();
    let modes = check(&map, &DeviceOptions { validate, ..options.clone() }, messages)?;
    let passed = messages.count() == 0 && modes.iter().all(|mode| mode["passed"] == true);
    let report = json!({
        "relievo": env!("CARGO_PKG_VERSION"),
        "system": format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        "cores": std::thread::available_parallelism().map_or(1, usize::from),
        "devices": adapters.iter().map(describe).collect::<Vec<_>>(),
        "checked": adapters[chosen].name,
        "modes": modes,
        "validation-messages": validate.then(|| messages.count()),
        "frame-ms": time(&map, &options)?,
        "passed": passed,
    });
    if as_json { output::json(&report) } else { output::result(lines(&report, 0).trim_end()) }?;
    if passed {
        Ok(())
    } else {
        Err(Error::System("the self-check failed; please put this report in a bug report".into()))
    }
}
