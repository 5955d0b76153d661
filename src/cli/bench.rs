//! `relievo bench`.

use super::map_args::Subject;
use super::output;
use super::run::profiled;
use super::scene_args::SceneArgs;
use crate::gpu::instance::Messages;
use crate::library::offscreen::OffscreenRenderer;
use crate::lod::flight;
use crate::lod::view::View;
use crate::render::offscreen::{OffscreenTarget, Outputs};
use crate::render::renderer::Renderer;
use crate::render::settings::Mode;
use crate::render::settings::Settings;
use crate::render::shot::Shot;
use crate::support::error::Result;
use crate::support::traffic::Traffic;
use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde_json::Value;
use std::fmt::Write;
use std::time::Instant;

const FLIGHT_FRAMES: u64 = 600;
/// Morphs and ripples go by this much a frame, whatever the frame took, so runs are alike.
const FRAME_SECONDS: f32 = 1.0 / 60.0;
const TOUR_POSES: u32 = 48;
const STILL_TOUR_POSES: u32 = 6;
const STILL_FRAMES: u32 = 3;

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

fn modes() -> impl TypedValueParser<Value = Vec<Mode>> {
    let names = Mode::value_variants().iter().filter_map(Mode::to_possible_value).chain([PossibleValue::new("all")]);
    PossibleValuesParser::new(names)
        .map(|name| Mode::from_str(&name, false).map_or(Mode::value_variants().to_vec(), |mode| vec![mode]))
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let subject = Subject::of(args.scene.map.origin()?, args.scene.draft)?;
    profiled(&args.scene.device, || {
        let mut runs =
            args.mode.iter().map(|&mode| measure(args, &subject, mode, messages)).collect::<Result<Vec<_>>>()?;
        // A mode that the device lacks was drawn as the one before it, and has no figures of its own.
        let mode_of = |run: &Value| run["state"]["mode"].as_str().unwrap_or_default().to_owned();
        runs.dedup_by_key(|run| mode_of(run));
        output::result(table(&runs).trim_end())?;
        // The keys are always those of one run. With several, it is the first, and all are under "modes".
        let mut stats = runs[0].clone();
        if runs.len() > 1 {
            stats["validation-messages"] = messages.count().into();
            stats["modes"] = runs.into_iter().map(|run| (mode_of(&run), run)).collect();
        }
        Ok(stats)
    })
}

fn measure(args: &Args, subject: &Subject, mode: Mode, messages: &Messages) -> Result<Value> {
    let SceneArgs { camera, look, device, .. } = &args.scene;
    let (mut started, earlier_messages) = (Instant::now(), messages.count());
    let earlier_traffic = if mode == args.mode[0] { Traffic::default() } else { Traffic::so_far() };
    let mut offscreen = OffscreenRenderer::counting_in(messages, || subject.open(), &device.options())?;
    let renderer = &mut offscreen.renderer;
    renderer.stats.earlier_traffic = earlier_traffic;
    let drawn = look.space().apply(renderer.metadata());
    let mut poses = camera.poses(&drawn)?;
    if !camera.is_placed() {
        let planning = Instant::now();
        poses = flight::tour(&drawn, if args.still { STILL_TOUR_POSES } else { TOUR_POSES }, poses[0], |place| {
            Ok(renderer.terrain().ground().height_at(place)?.map(|elevation| drawn.space.elevation(elevation)))
        })?;
        started += planning.elapsed();
    }
    let mut settings = Settings { mode, ..look.settings(renderer.metadata()) };
    renderer.fit(&mut settings);
    let frames = camera.frames.unwrap_or(if args.still { poses.len() as u64 } else { FLIGHT_FRAMES });
    let view = |frame| View::new(flight::frame(&poses, frame, frames), camera.size());
    let target = OffscreenTarget::new(renderer, &settings, camera.size(), Outputs::Color)?;
    let mut bench = Bench { renderer, target, settings: &settings, started };
    if args.still {
        (0..frames).try_for_each(|frame| bench.time_still(view(frame)))
    } else {
        bench.fly((0..frames).map(view))
    }?;
    drop(bench);
    Ok(offscreen.into_stats().to_json(messages.count() - earlier_messages, &view(frames - 1), &settings))
}

struct Bench<'a> {
    renderer: &'a mut Renderer,
    target: OffscreenTarget,
    settings: &'a Settings,
    started: Instant,
}

impl Bench<'_> {
    fn time_still(&mut self, view: View) -> Result<()> {
        let (shot, started) = (Shot::still(view, self.settings), self.started);
        let frame = |renderer: &mut Renderer| {
            let start = Instant::now();
            renderer.draw(&shot, self.target.canvas(), |_| Ok(())).and_then(|()| renderer.wait(0))?;
            renderer.stats.add_frame(start.elapsed(), started.elapsed());
            renderer.check_faults()
        };
        // Settling ends with a frame that is not timed, in which the driver compiles what it needs.
        self.renderer.uncounted(|renderer| renderer.settle(&shot).and_then(|()| frame(renderer)))?;
        (0..STILL_FRAMES).try_for_each(|_| frame(self.renderer))
    }

    /// A frame's time runs from the end of the one before to its own end, with two in flight. A device that
    /// outruns the loader threads waits for them, off the clock, so that it draws what a slow one would.
    fn fly(&mut self, views: impl Iterator<Item = View>) -> Result<()> {
        let mut last_end = Instant::now();
        for (frame, view) in views.enumerate() {
            let shot = Shot::moving(view, self.settings, frame as f32 * FRAME_SECONDS, FRAME_SECONDS);
            if frame == 0 {
                self.renderer.prepare(self.settings, self.target.canvas().target.formats())?;
                self.renderer.warm_up(&shot).and_then(|()| self.renderer.wait(0))?;
                last_end = Instant::now();
            }
            self.renderer.draw(&shot, self.target.canvas(), |_| Ok(()))?;
            let is_loading = self.renderer.is_loading();
            self.renderer.wait(usize::from(!is_loading && frame > 0))?;
            self.renderer.stats.add_frame(last_end.elapsed(), self.started.elapsed());
            if is_loading {
                self.renderer.await_loads();
            }
            last_end = Instant::now();
            self.renderer.check_faults()?;
        }
        self.renderer.wait(0)
    }
}

/// The statistics of one or more runs, as `Stats::to_json` gives them, side by side.
fn table(runs: &[Value]) -> String {
    let mut rows = vec![("mode".to_owned(), "/state/mode".to_owned())];
    let plain = |key: &str| (key.replace('/', " "), format!("/{key}"));
    rows.extend(["frames", "first-frame-ms"].map(plain));
    for series in ["frame-ms", "cpu-ms", "gpu-ms"] {
        rows.extend(["mean", "p50", "p99", "max"].map(|part| plain(&format!("{series}/{part}"))));
    }
    rows.extend(["triangles", "chunks", "draw-calls", "coarse-frames", "late-pipelines", "bytes-read"].map(plain));
    rows.extend(["peak-bytes", "hits", "misses", "evictions"].map(|part| plain(&format!("cache/{part}"))));
    rows.push(plain("validation-messages"));
    let mut table =
        format!("{:20}{}\n", "device", runs.first().and_then(|run| run["device"].as_str()).unwrap_or_default());
    for (label, pointer) in rows {
        let cell = |run: &Value| match run.pointer(&pointer) {
            Some(Value::String(text)) => format!("{text:>13}"),
            Some(Value::Number(number)) if number.is_f64() => format!("{:13.2}", number.as_f64().unwrap_or_default()),
            other => format!("{:>13}", other.unwrap_or(&Value::Null).to_string()),
        };
        let _ = writeln!(table, "{label:20}{}", runs.iter().map(cell).collect::<String>());
    }
    table
}
