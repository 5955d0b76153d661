//! `relievo view`.

use super::import_args::{self, with_progress_bar};
use super::map_args::warn_if_no_draft;
use super::output;
use super::run::profiled;
use super::scene_args::{self, SceneArgs};
use crate::bake::Progress;
use crate::gpu::instance::Messages;
use crate::loading::{DraftPolicy, TerrainLoader};
use crate::lod::view::View;
use crate::origin::Origin;
use crate::render::settings::Mode;
use crate::render::settings::{DeviceOptions, Settings};
use crate::support::error::Result;
use crate::support::files;
use crate::viewer::event_loop::Display;
use crate::viewer::keys::CONTROLS;
use crate::viewer::launch::{FlightPath, Launch};
use crate::viewer::session::Session;
use ash::vk::PresentModeKHR;
use std::path::PathBuf;
use std::time::Instant;

const EXAMPLES: &str = "\
Examples:
  relievo                                     fly over the bundled map
  relievo zion.tif --color zion_color.tif     fly over an elevation file
  relievo https://example.org/huge.tif        or over one on a server
  relievo bake N41E001.hgt.zip N42E001.hgt.zip -o pyrenees
  relievo render pyrenees --sun 270,10 -o evening.png
  relievo bench pyrenees --mode all

Exit status: 0 done, 1 failed, 2 wrong usage, 3 the validation layer reported something.";

/// With a path and no `--frames`.
const FRAMES_A_LEG: u64 = 120;

#[derive(Clone, Copy, clap::ValueEnum)]
enum PresentMode {
    /// Wait for the display
    Fifo,
    /// Draw freely and show the newest frame
    Mailbox,
    /// Show each frame at once; may tear
    Immediate,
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

fn help() -> String {
    let controls: String =
        CONTROLS.iter().map(|control| format!("\n  {:26}{}", control.input, control.effect)).collect();
    format!("{}\n\nControls:{controls}", EXAMPLES)
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let SceneArgs { camera, look, device, map, draft } = &args.scene;
    let (started, origin) = (Instant::now(), map.origin()?);
    // A wrong name is worth knowing of before a missing display, and a missing display before a long read.
    let terrain = (!origin.needs_baking()).then(|| origin.open_baked(&Progress::default())).transpose()?;
    let display = match Display::connect() {
        Err(_) if matches!(origin, Origin::Bundled) => {
            let picture = files::unused_name("relievo", "png");
            super::render::first_pose(&args.scene, args.mode, &picture, messages)?;
            let picture = std::path::absolute(&picture).unwrap_or(picture);
            return output::result(format_args!("There is no display, so the picture is in {}", picture.display()));
        }
        Err(no_display) => {
            return Err(terrain.and_then(|terrain| terrain.metadata().damage.first().cloned()).unwrap_or(no_display));
        }
        Ok(display) => display,
    };
    warn_if_no_draft(&origin, *draft);
    let policy = if *draft { DraftPolicy::Keep } else { DraftPolicy::BakeInBackground };
    let open = |progress: &Progress| {
        let terrain = policy.opener()(&origin, progress)?;
        Ok((terrain, progress.take_warnings()))
    };
    let (terrain, guesses) = terrain.map_or_else(|| with_progress_bar(open), |terrain| Ok((terrain, Vec::new())))?;
    let started = if matches!(origin, Origin::Generated(_)) { Instant::now() } else { started };
    profiled(device, || {
        let (poses, settings) = (
            camera.poses(&look.space().apply(terrain.metadata()))?,
            Settings { mode: args.mode, ..look.settings(terrain.metadata()) },
        );
        let loader = TerrainLoader::new(origin, terrain, guesses, policy);
        let mut session = Session::new(loader, View::new(poses[0], camera.size()), settings, args.record.clone());
        (session.keeps_water_moving, session.focus_follows_cursor) = (args.animate, args.follow_cursor);
        let frames = camera.frames.unwrap_or(1 + FRAMES_A_LEG * (poses.len() as u64 - 1));
        let launch = Launch {
            device: device.options(),
            messages: messages.clone(),
            present_mode: match args.present_mode {
                PresentMode::Fifo => PresentModeKHR::FIFO,
                PresentMode::Mailbox => PresentModeKHR::MAILBOX,
                PresentMode::Immediate => PresentModeKHR::IMMEDIATE,
            },
            frame_limit: camera.frames,
            is_size_in_pixels: camera.size.is_some(),
            path: camera.path.is_some().then_some(FlightPath { poses, frames }),
            started,
            render_command: describe,
            print: |line| output::result(line),
        };
        let stats = display.run(launch, &mut session)?;
        Ok(stats.to_json(messages.count(), &session.view(), &session.settings))
    })
}

fn describe(session: &Session, device: &DeviceOptions) -> String {
    let metadata = session.metadata();
    let place = match session.loader.origin() {
        Origin::Bundled => String::new(),
        Origin::Files { paths, options } if !metadata.accuracy.is_exact() => {
            let paths: String = paths.iter().map(|path| format!(" {}", import_args::quoted(path))).collect();
            format!("{paths} --draft{}", import_args::describe(options))
        }
        _ => format!(" {}", import_args::quoted(&metadata.location)),
    };
    format!(
        "relievo render{place} {}",
        scene_args::describe(&metadata.environment, &session.view(), &session.settings, device)
    )
}
