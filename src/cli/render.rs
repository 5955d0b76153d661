//! `relievo render`, which draws pictures, their depths and videos to files, with no window.

use super::args::map::warn_of_no_effect;
use super::args::picture_file::PictureFileArgs;
use super::args::scene::SceneArgs;
use super::named_files::NamedFiles;
use super::profiling::profiled;
use super::progress_bar::with_progress_bar;
use super::signals;
use super::subject::Subject;
use crate::flight::Flight;
use crate::gpu::instance::Messages;
use crate::library::offscreen::OffscreenRenderer;
use crate::library::picture_options::FilmOptions;
use crate::library::shoot::Shoot;
use crate::lod::view::View;
use crate::origin::Origin;
use crate::render::settings::Mode;
use crate::support::error::Result;
use crate::video::VideoCodec;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  relievo render -o island.png
  relievo render zion.tif --sun 100,8 --size 1920x1080 --supersample 2 -o dawn.jpg
  relievo render zion.tif --top-down --size 4000x4000 -o map.tif
  relievo render map --eye 0,900,0 --look-at 500,0,500 -o view.png --depth view.npy
  relievo render https://example.org/huge.tif --draft -o huge.png
  relievo render map --path poses.json --frames 300 -o frame-{}.png
  relievo render N42E001.hgt.zip --overlay walk.gpx --follow -o walk.mp4")]
pub struct Args {
    /// The file to write: .png, .jpg, .tif, .mp4 or .webm; in a flight's pictures, {} becomes the frame's number
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// The level-of-detail method
    #[arg(long, default_value = "chunked")]
    mode: Mode,
    #[command(flatten)]
    file: PictureFileArgs,
    #[command(flatten)]
    pub scene: SceneArgs,
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let job = RenderJob { scene: &args.scene, mode: args.mode, output: &args.output, options: args.options() };
    job.options.check(job.output, args.scene.camera.size())?;
    args.scene.warn_if_no_overlay();
    job.run(args.scene.origin()?, messages)
}

/// Draws the bundled map from the scene's first pose, in place of a viewer that has no display.
pub fn first_pose(scene: &SceneArgs, mode: Mode, output: &Path, messages: &Messages) -> Result<()> {
    let options = FilmOptions { frames: Some(1), ..FilmOptions::default() };
    RenderJob { scene, mode, output, options }.run(Origin::Bundled, messages)
}

impl Args {
    pub fn named_files(&self) -> NamedFiles {
        let mut files = self.scene.named_files();
        files.outputs.push(self.output.clone());
        files.outputs.extend(self.file.depth.clone());
        files
    }

    /// The library's options. It warns of those flags about time that do not apply.
    fn options(&self) -> FilmOptions {
        let camera = &self.scene.camera;
        let options = FilmOptions { frames: camera.frames, ..self.file.options() };
        let is_video = VideoCodec::of(&self.output).is_some();
        let moves = camera.path.is_some() || camera.follow;
        if !moves && !is_video {
            let given = [("frames", camera.frames.is_some()), ("seconds", options.seconds.is_some())];
            let given = given.into_iter().chain([("fps", self.file.fps.is_some())]);
            let unused: Vec<_> = given.filter_map(|(name, is_given)| is_given.then_some(name)).collect();
            warn_of_no_effect(&unused, "this is one still picture; give `path` or `follow`");
            return FilmOptions { frames: Some(1), ..options };
        }
        if !moves {
            tracing::warn!("the camera stands still in this video; give `path` or `follow`");
        }
        if options.frames.is_some() && options.seconds.is_some() {
            warn_of_no_effect(&["seconds"], "`frames` sets the length");
        }
        let is_timed = options.frames.is_none() && (camera.follow || options.seconds.is_some());
        if self.file.fps.is_some() && !is_video && !is_timed {
            warn_of_no_effect(&["fps"], "these pictures are not counted in `seconds`");
        }
        options
    }
}

struct RenderJob<'a> {
    scene: &'a SceneArgs,
    mode: Mode,
    output: &'a Path,
    options: FilmOptions,
}

impl RenderJob<'_> {
    fn run(&self, origin: Origin, messages: &Messages) -> Result<()> {
        signals::clean_up_when_interrupted();
        let subject = Subject::of(origin, self.scene)?;
        profiled(&self.scene.device, || self.draw(&subject, messages))
    }

    /// Draws and saves every frame, and returns the statistics.
    fn draw(&self, subject: &Subject, messages: &Messages) -> Result<Value> {
        let scene = self.scene;
        let started = Instant::now();
        let mut offscreen = OffscreenRenderer::counting_in(messages, || subject.open(), &scene.device.options())?;
        let terrain = &**offscreen.renderer.terrain();
        let overlays = scene.place_overlays(terrain)?;
        let poses = scene.poses(terrain, &overlays)?;
        let mut settings = scene.picture.settings(self.mode, terrain.metadata())?;
        offscreen.renderer.fit(&mut settings);

        let mut options = self.options.clone();
        let flight = if self.is_flown() {
            scene.flight(poses, &overlays, terrain, &settings)?
        } else {
            options.frames = Some(poses.len() as u64);
            Flight::curve(poses)
        };
        offscreen.show_placed(overlays);

        let size = scene.camera.size();
        with_progress_bar(|progress| {
            let shoot =
                Shoot { path: self.output, flight: &flight, size, settings, options: &options, progress, started };
            shoot.run(&mut offscreen.renderer)
        })?;

        let frames = options.frame_count(flight.seconds());
        let last_view = View::new(flight.frame(frames - 1, frames).camera, size);
        Ok(offscreen.into_stats().to_json(messages.count(), &last_view, &settings))
    }

    /// Whether the frames are moments of a flight. Otherwise there is one for each pose.
    fn is_flown(&self) -> bool {
        let has_length = self.options.frames.is_some() || self.options.seconds.is_some();
        has_length || self.scene.camera.follow || VideoCodec::of(self.output).is_some()
    }
}
