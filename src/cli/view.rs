//! `relievo view`, which opens the terrain and the display, and hands both to the viewer.

use super::args::command_line;
use super::args::scene::SceneArgs;
use super::profiling::profiled;
use super::progress_bar::with_progress_bar;
use super::subject::warn_if_no_draft;
use super::{output, render};
use crate::bake::Progress;
use crate::gpu::instance::Messages;
use crate::loading::{DraftPolicy, TerrainLoader};
use crate::lod::camera::Camera;
use crate::lod::view::View;
use crate::origin::Origin;
use crate::overlay::placed::PlacedOverlay;
use crate::render::offscreen::check_size;
use crate::render::settings::{DeviceOptions, Mode, Settings};
use crate::support::error::Result;
use crate::support::files;
use crate::terrain::Terrain;
use crate::viewer::event_loop::Display;
use crate::viewer::keys::CONTROLS;
use crate::viewer::launch::{FlightPath, Launch};
use crate::viewer::overlays::SessionOverlays;
use crate::viewer::session::Session;
use ash::vk;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

const EXAMPLES: &str = "\
Examples:
  relievo                                     fly over the bundled map
  relievo --at 47.32,11.38                    fly over any place, from a public service of tiles
  relievo zion.tif --color zion_color.tif     fly over an elevation file
  relievo https://example.org/huge.tif        or over one on a server
  relievo N42E001.hgt.zip --overlay walk.gpx  with a track on it
  relievo bake N41E001.hgt.zip N42E001.hgt.zip -o pyrenees
  relievo render pyrenees --sun 270,10 -o evening.png
  relievo export pyrenees --width 150 -o pyrenees.stl
  relievo bench pyrenees --mode all

Exit status: 0 done, 1 failed, 2 wrong usage, 3 the validation layer reported something.";

/// The frames from one pose of a path to the next, unless `--frames` is given.
const FRAMES_PER_LEG: u64 = 120;

#[derive(Clone, Copy, clap::ValueEnum)]
enum PresentMode {
    /// Wait for the display
    Fifo,
    /// Draw freely and show the newest frame
    Mailbox,
    /// Show each frame at once; may tear
    Immediate,
}

impl From<PresentMode> for vk::PresentModeKHR {
    fn from(mode: PresentMode) -> Self {
        match mode {
            PresentMode::Fifo => Self::FIFO,
            PresentMode::Mailbox => Self::MAILBOX,
            PresentMode::Immediate => Self::IMMEDIATE,
        }
    }
}

#[derive(clap::Args)]
#[command(after_help = help())]
pub struct Args {
    /// The level-of-detail method
    #[arg(long, default_value = "chunked")]
    mode: Mode,
    /// How frames reach the display
    #[arg(long, value_name = "MODE", default_value = "fifo")]
    present_mode: PresentMode,
    /// Keep the water moving while the view is still, which keeps the processor busy
    #[arg(long)]
    animate: bool,
    /// Make the bintree's focus follow the cursor
    #[arg(long)]
    follow_cursor: bool,
    /// The path file that the k key adds poses to
    #[arg(long, value_name = "FILE.json", default_value = "relievo-path.json")]
    record: PathBuf,
    #[command(flatten)]
    pub scene: SceneArgs,
}

/// What follows the flags in the help: the examples and the controls.
fn help() -> String {
    let mut help = format!("{EXAMPLES}\n\nControls:");
    for control in CONTROLS {
        help += &format!("\n  {:26}{}", control.input, control.effect);
    }
    help
}

/// The terrain that the viewer starts with.
struct FirstTerrain {
    terrain: Arc<dyn Terrain>,
    /// What had to be guessed in opening it.
    warnings: Vec<String>,
}

impl FirstTerrain {
    fn open(origin: &Origin, policy: DraftPolicy) -> Result<Self> {
        with_progress_bar(|progress| {
            let terrain = policy.opener()(origin, progress)?;
            Ok(Self { terrain, warnings: progress.take_warnings() })
        })
    }
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let mut started = Instant::now();
    check_size(args.scene.camera.size())?;
    let origin = args.scene.origin()?;

    // A wrong name is worth knowing of before a missing display, and a missing display before a long read.
    let baked = if origin.needs_baking() { None } else { Some(origin.open_baked(&Progress::default())?) };
    let display = match Display::connect() {
        Ok(display) => display,
        Err(_) if matches!(origin, Origin::Bundled) => return draw_without_display(args, messages),
        Err(no_display) => {
            let damage = baked.and_then(|terrain| terrain.metadata().damage.first().cloned());
            return Err(damage.unwrap_or(no_display));
        }
    };

    warn_if_no_draft(&origin, &args.scene);
    let first = match baked {
        Some(terrain) => FirstTerrain { terrain, warnings: Vec::new() },
        None => FirstTerrain::open(&origin, args.draft_policy())?,
    };
    // Generating the terrain is left out of the time to the first frame.
    if matches!(origin, Origin::Generated(_)) {
        started = Instant::now();
    }

    profiled(&args.scene.device, || {
        let placed = args.scene.place_overlays(&*first.terrain)?;
        let poses = args.scene.poses(&*first.terrain, &placed)?;
        let settings = args.scene.picture.settings(args.mode, first.terrain.metadata())?;
        let path = args.flight_path(&poses, &placed, &*first.terrain, &settings)?;
        let camera = path.as_ref().map_or(poses[0], |path| path.flight.camera_at(0.0));
        let mut session = args.session(origin, first, camera, settings);
        session.overlays = SessionOverlays::new(args.scene.overlays()?.to_vec(), args.scene.overlay.style(), placed);
        let stats = display.run(args.launch(path, messages, started), &mut session)?;
        Ok(stats.to_json(messages.count(), &session.view(), &session.settings))
    })
}

/// Saves a picture of the bundled map, so that a first run shows something even with no display.
fn draw_without_display(args: &Args, messages: &Messages) -> Result<()> {
    let picture = files::unused_name("relievo", "png");
    render::first_pose(&args.scene, args.mode, &picture, messages)?;
    let picture = std::path::absolute(&picture).unwrap_or(picture);
    output::result(format_args!("There is no display, so the picture is in {}", picture.display()))
}

impl Args {
    fn draft_policy(&self) -> DraftPolicy {
        if self.scene.draft { DraftPolicy::Keep } else { DraftPolicy::BakeInBackground }
    }

    fn session(&self, origin: Origin, first: FirstTerrain, camera: Camera, settings: Settings) -> Session {
        let loader = TerrainLoader::new(origin, first.terrain, first.warnings, self.draft_policy());
        let view = View::new(camera, self.scene.camera.size());
        let mut session = Session::new(loader, view, settings, self.record.clone());
        session.moment = self.scene.picture.time;
        session.keeps_water_moving = self.animate;
        session.focus_follows_cursor = self.follow_cursor;
        session
    }

    /// The flight that the viewer opens with, if the flags ask for one.
    fn flight_path(
        &self,
        poses: &[Camera],
        overlays: &PlacedOverlay,
        terrain: &dyn Terrain,
        settings: &Settings,
    ) -> Result<Option<FlightPath>> {
        let camera = &self.scene.camera;
        if camera.path.is_none() && !camera.follow {
            return Ok(None);
        }
        let path_frames = camera.path.as_ref().map(|_| 1 + FRAMES_PER_LEG * (poses.len() as u64 - 1));
        let flight = self.scene.flight(poses.to_vec(), overlays, terrain, settings)?;
        Ok(Some(FlightPath { flight, frames: camera.frames.or(path_frames), space: settings.space() }))
    }

    fn launch(&self, path: Option<FlightPath>, messages: &Messages, started: Instant) -> Launch {
        let camera = &self.scene.camera;
        Launch {
            device: self.scene.device.options(),
            messages: messages.clone(),
            present_mode: self.present_mode.into(),
            is_size_in_pixels: camera.size.is_some(),
            frame_limit: camera.frames,
            path,
            started,
            render_command,
            print: |line| output::result(line),
        }
    }
}

/// The command, less its output file, that draws what a session shows.
fn render_command(session: &Session, device: &DeviceOptions) -> String {
    let metadata = session.metadata();
    let mut words = vec!["relievo render".to_owned()];
    let origin = session.loader.origin();
    match origin.ground() {
        Origin::Bundled => {}
        Origin::Files { paths, options } if !metadata.accuracy.is_exact() => {
            words.extend(paths.iter().map(|path| command_line::quoted(path)));
            words.extend(command_line::draft_flags(options));
        }
        Origin::Tiles { source, options } => {
            words.push(command_line::quoted(source));
            words.extend(command_line::draft_flags(options));
        }
        _ => words.push(command_line::quoted(&metadata.location)),
    }
    if let Origin::Draped { options, .. } = origin {
        words.extend(command_line::color_flags(options));
    }
    words.extend(command_line::view_flags(metadata, &session.view(), &session.settings, device));
    if session.overlays.is_shown && !session.overlays.placed.is_empty() {
        words.extend(command_line::overlay_flags(&session.overlays.files, &session.overlays.style));
    }
    words.join(" ")
}
