//! `relievo render`, which draws pictures and their depths to files, with no window.

use super::args::scene::SceneArgs;
use super::profiling::profiled;
use super::subject::Subject;
use crate::gpu::instance::Messages;
use crate::library::offscreen::OffscreenRenderer;
use crate::lod::flight;
use crate::lod::view::View;
use crate::origin::Origin;
use crate::render::offscreen::{Capture, Outputs};
use crate::render::settings::Mode;
use crate::support::error::{Error, Result};
use crate::support::files;
use glam::UVec2;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// How a NumPy file begins: its magic string, the version 1.0, and the length of the header that follows, 118.
const NPY_PREAMBLE: &[u8] = b"\x93NUMPY\x01\x00\x76\x00";
/// The header is padded to this width, so that with the preamble and a line feed it ends at byte 128.
const NPY_HEADER_WIDTH: usize = 117;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  relievo render -o island.png
  relievo render zion.tif --sun 100,8 --size 1920x1080 -o dawn.png
  relievo render map --eye 0,900,0 --look-at 500,0,500 -o view.png --depth view.npy
  relievo render https://example.org/huge.tif --draft -o huge.png
  relievo render map --path poses.json --frames 300 -o frame-{}.png")]
pub struct Args {
    /// The picture to write; with a path, {} becomes the frame's number
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// Also write each pixel's metres from the eye, as a NumPy array; inf is sky
    #[arg(long, value_name = "OUT.npy")]
    depth: Option<PathBuf>,
    /// The level-of-detail method
    #[arg(long, default_value = "chunked")]
    mode: Mode,
    #[command(flatten)]
    pub scene: SceneArgs,
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let names = FileNames::checked(&args.output, args.depth.as_deref())?;
    let job = RenderJob { scene: &args.scene, mode: args.mode, names, max_frames: u64::MAX };
    args.scene.warn_if_no_overlay();
    job.run(args.scene.origin()?, messages)
}

/// Draws the bundled map from the scene's first pose, in place of a viewer that has no display.
pub fn first_pose(scene: &SceneArgs, mode: Mode, output: &Path, messages: &Messages) -> Result<()> {
    let job = RenderJob { scene, mode, names: FileNames::checked(output, None)?, max_frames: 1 };
    job.run(Origin::Bundled, messages)
}

struct RenderJob<'a> {
    scene: &'a SceneArgs,
    mode: Mode,
    names: FileNames<'a>,
    max_frames: u64,
}

impl RenderJob<'_> {
    fn run(&self, origin: Origin, messages: &Messages) -> Result<()> {
        let subject = Subject::of(origin, self.scene)?;
        profiled(&self.scene.device, || self.draw(&subject, messages))
    }

    /// Draws and saves every frame, and returns the statistics.
    fn draw(&self, subject: &Subject, messages: &Messages) -> Result<Value> {
        let scene = self.scene;
        let started = Instant::now();
        let mut offscreen = OffscreenRenderer::counting_in(messages, || subject.open(), &scene.device.options())?;
        let overlays = scene.place_overlays(&**offscreen.renderer.terrain())?;
        let poses = scene.poses(&**offscreen.renderer.terrain(), &overlays)?;
        offscreen.show_placed(overlays);
        let frames = self.frame_count(poses.len());
        self.names.check_distinct(frames)?;
        let mut settings = scene.picture.settings(self.mode, offscreen.renderer.metadata())?;
        offscreen.renderer.fit(&mut settings);

        let size = scene.camera.size();
        for frame in 0..frames {
            let camera = flight::frame(&poses, frame, frames);
            let start = Instant::now();
            let capture = offscreen.settle_and_capture(&camera, size.into(), &settings, self.names.outputs())?;
            offscreen.renderer.stats.add_frame(start.elapsed(), started.elapsed());
            self.names.save(frame, &capture, size)?;
        }

        let stats = offscreen.into_stats();
        let last_view = View::new(flight::frame(&poses, frames - 1, frames), size);
        Ok(stats.to_json(messages.count(), &last_view, &settings))
    }

    /// There is a frame for each pose, unless `--frames` asks for a flight along a path.
    fn frame_count(&self, pose_count: usize) -> u64 {
        let camera = &self.scene.camera;
        let wanted = match camera.frames {
            Some(frames) if camera.path.is_some() => frames,
            _ => pose_count as u64,
        };
        wanted.min(self.max_frames)
    }
}

/// Where frames are written. In a name, `{}` stands for the frame's number.
struct FileNames<'a> {
    picture: &'a Path,
    depth: Option<&'a Path>,
}

impl<'a> FileNames<'a> {
    /// Fails unless the first frame could be written, so that a wrong name is found before a long bake.
    fn checked(picture: &'a Path, depth: Option<&'a Path>) -> Result<Self> {
        let names = Self { picture, depth };
        for name in names.all() {
            files::check_writable(&numbered(name, 0))?;
        }
        if depth == Some(picture) {
            return Err(Error::Invalid("the picture and the depth cannot go to the same file".into()));
        }
        Ok(names)
    }

    fn all(&self) -> impl Iterator<Item = &'a Path> {
        std::iter::once(self.picture).chain(self.depth)
    }

    /// Fails if one frame would overwrite another.
    fn check_distinct(&self, frames: u64) -> Result<()> {
        for name in self.all() {
            if frames > 1 && numbered(name, 0) == name {
                let cause = format!("{frames} frames would all go to {}; put {{}} in the name", name.display());
                return Err(Error::Invalid(cause));
            }
        }
        Ok(())
    }

    fn outputs(&self) -> Outputs {
        if self.depth.is_some() { Outputs::ColorAndDepth } else { Outputs::Color }
    }

    fn save(&self, frame: u64, capture: &Capture, size: UVec2) -> Result<()> {
        capture.picture.save(numbered(self.picture, frame))?;
        if let Some(depth) = self.depth {
            write_npy(&numbered(depth, frame), size, &capture.ranges)?;
        }
        Ok(())
    }
}

/// Puts a frame's number in a name. A name that is not UTF-8 stays as it is.
fn numbered(name: &Path, frame: u64) -> PathBuf {
    match name.to_str() {
        Some(name) => name.replace("{}", &frame.to_string()).into(),
        None => name.to_owned(),
    }
}

/// Writes one value for each pixel, row by row, as a NumPy array.
fn write_npy(path: &Path, size: UVec2, values: &[f32]) -> Result<()> {
    let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {}), }}", size.y, size.x);
    files::replace(path, |out| {
        out.write_all(NPY_PREAMBLE)?;
        writeln!(out, "{header:NPY_HEADER_WIDTH$}")?;
        out.write_all(bytemuck::cast_slice(values))
    })
}
