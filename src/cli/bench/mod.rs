//! `relievo bench`, which times frames with no window: in a flight from cold caches, or settled at each pose.

mod table;
mod timer;

use super::args::scene::SceneArgs;
use super::output;
use super::profiling::profiled;
use super::subject::Subject;
use crate::flight::Flight;
use crate::gpu::instance::Messages;
use crate::library::offscreen::OffscreenRenderer;
use crate::lod::camera::Camera;
use crate::lod::flight;
use crate::lod::view::View;
use crate::render::offscreen::{OffscreenTarget, Outputs, check_size};
use crate::render::settings::Mode;
use crate::support::error::Result;
use crate::support::traffic::Traffic;
use crate::terrain::Terrain;
use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde_json::Value;
use std::sync::Arc;
use std::time::Instant;
use timer::FrameTimer;

/// The frames of a flight, unless `--frames` is given.
const FLIGHT_FRAMES: u64 = 600;
/// The poses of the tour that is flown when no flag places the camera.
const FLIGHT_TOUR_POSES: u32 = 48;
/// The poses of that tour with `--still`.
const STILL_TOUR_POSES: u32 = 6;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  relievo bench map                              a cold flight round the map
  relievo bench map --still --path poses.json    settled frames at each pose
  relievo bench map --mode all --effects none    the three methods side by side
  relievo bench map --validate --trace trace.json")]
pub struct Args {
    /// The level-of-detail method, or all of them side by side
    #[arg(long, default_value = "chunked", value_parser = modes())]
    mode: std::vec::Vec<Mode>,
    /// Settle at each pose and then time 3 frames, each to its end on the device
    #[arg(long)]
    still: bool,
    #[command(flatten)]
    pub scene: SceneArgs,
}

/// Parses the name of one method, or `all`. The list is one value of the flag, so the field's type is spelt with its
/// whole path: clap takes a plain `Vec` for a flag that may be given again.
fn modes() -> impl TypedValueParser<Value = Vec<Mode>> {
    let names = Mode::value_variants().iter().filter_map(Mode::to_possible_value).chain([PossibleValue::new("all")]);
    PossibleValuesParser::new(names).map(|name| match Mode::from_str(&name, false) {
        Ok(mode) => vec![mode],
        Err(_) => Mode::value_variants().to_vec(),
    })
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    check_size(args.scene.camera.size())?;
    args.scene.warn_if_no_overlay();
    let subject = Subject::of(args.scene.origin()?, &args.scene)?;
    profiled(&args.scene.device, || {
        let mut runs = Vec::new();
        for &mode in &args.mode {
            runs.push(measure(args, &subject, mode, messages)?);
        }
        // A mode that the device lacks was drawn as the one before it, and has no figures of its own.
        runs.dedup_by_key(|run| mode_name(run));
        output::result(table::side_by_side(&runs).trim_end())?;
        Ok(combine(runs, messages))
    })
}

/// The method that a run was really drawn with.
fn mode_name(run: &Value) -> String {
    run["state"]["mode"].as_str().unwrap_or_default().to_owned()
}

/// The statistics file always has the keys of one run. With several, those are the first's, and all are under "modes".
fn combine(runs: Vec<Value>, messages: &Messages) -> Value {
    let mut stats = runs[0].clone();
    if runs.len() > 1 {
        stats["validation-messages"] = messages.count().into();
        stats["modes"] = runs.into_iter().map(|run| (mode_name(&run), run)).collect();
    }
    stats
}

/// Times one method with a renderer of its own, and returns the run's statistics.
fn measure(args: &Args, subject: &Subject, mode: Mode, messages: &Messages) -> Result<Value> {
    let scene = &args.scene;
    let mut started = Instant::now();
    let earlier_messages = messages.count();
    // What was read to open the subject is counted in the first run.
    let earlier_traffic = if mode == args.mode[0] { Traffic::default() } else { Traffic::so_far() };
    let mut offscreen = OffscreenRenderer::counting_in(messages, || subject.open(), &scene.device.options())?;
    let overlays = scene.place_overlays(&**offscreen.renderer.terrain())?;
    let mut poses = scene.poses(&**offscreen.renderer.terrain(), &overlays)?;
    offscreen.show_placed(Arc::clone(&overlays));
    let renderer = &mut offscreen.renderer;
    renderer.stats.earlier_traffic = earlier_traffic;

    if !scene.camera.is_placed() {
        // Planning the tour is left out of the time to the first frame.
        let planning_start = Instant::now();
        poses = plan_tour(args, &**renderer.terrain(), poses[0])?;
        started += planning_start.elapsed();
    }
    let mut settings = scene.picture.settings(mode, renderer.metadata())?;
    renderer.fit(&mut settings);

    let size = scene.camera.size();
    let stills = if scene.camera.follow { STILL_TOUR_POSES.into() } else { poses.len() as u64 };
    let frames = scene.camera.frames.unwrap_or(if args.still { stills } else { FLIGHT_FRAMES });
    let planning_start = Instant::now();
    // A path is not raised over the ground, since reading that would warm the caches of a flight that should be cold.
    let flight = match scene.camera.follow {
        true => scene.flight(poses, &overlays, &**renderer.terrain(), &settings)?,
        false => Flight::curve(poses),
    };
    started += planning_start.elapsed();
    let view_at = |frame| View::new(flight.frame(frame, frames).camera, size);
    let target = OffscreenTarget::new(renderer, &settings, size, Outputs::Color)?;
    let timer = FrameTimer { target: &target, settings: &settings, started };
    if args.still {
        for frame in 0..frames {
            renderer.set_marker(flight.frame(frame, frames).marker);
            timer.time_still(renderer, view_at(frame))?;
        }
    } else {
        timer.time_flight(renderer, &flight, frames, size)?;
    }

    // The device must be gone before its validation messages are counted, and the target would keep it.
    drop(target);
    let stats = offscreen.into_stats();
    Ok(stats.to_json(messages.count() - earlier_messages, &view_at(frames - 1), &settings))
}

/// Poses round the map, which take what they do not set from `defaults`.
fn plan_tour(args: &Args, terrain: &dyn Terrain, defaults: Camera) -> Result<Vec<Camera>> {
    let space = args.scene.picture.space();
    let pose_count = if args.still { STILL_TOUR_POSES } else { FLIGHT_TOUR_POSES };
    flight::tour(&space.apply(terrain.metadata()), pose_count, defaults, |place| {
        let true_elevation = terrain.ground().height_at(place)?;
        Ok(true_elevation.map(|elevation| space.elevation(elevation)))
    })
}
