//! `relievo render`.

use super::map_args::Subject;
use super::run::profiled;
use super::scene_args::SceneArgs;
use crate::gpu::instance::Messages;
use crate::library::offscreen::OffscreenRenderer;
use crate::lod::flight;
use crate::lod::view::View;
use crate::origin::Origin;
use crate::render::offscreen::{Capture, Outputs};
use crate::render::settings::Mode;
use crate::render::settings::Settings;
use crate::support::error::{Error, Result};
use crate::support::files;
use glam::UVec2;
use std::path::{Path, PathBuf};
use std::time::Instant;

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
    draw(&args.scene, || args.scene.map.origin(), args.mode, &args.output, args.depth.as_deref(), u64::MAX, messages)
}

pub fn first_pose(scene: &SceneArgs, mode: Mode, output: &Path, messages: &Messages) -> Result<()> {
    draw(scene, || Ok(Origin::Bundled), mode, output, None, 1, messages)
}

fn numbered(name: &Path, frame: u64) -> PathBuf {
    name.to_str().map_or_else(|| name.to_owned(), |name| name.replace("{}", &frame.to_string()).into())
}

fn draw(
    scene: &SceneArgs,
    origin: impl FnOnce() -> Result<Origin>,
    mode: Mode,
    output: &Path,
    depth: Option<&Path>,
    most_frames: u64,
    messages: &Messages,
) -> Result<()> {
    let names = || [output].into_iter().chain(depth);
    names().try_for_each(|name| files::check_writable(&numbered(name, 0)))?;
    if depth == Some(output) {
        return Err(Error::Invalid("the picture and the depth cannot go to the same file".into()));
    }
    let (subject, size) = (Subject::of(origin()?, scene.draft)?, scene.camera.size());
    profiled(&scene.device, || {
        let started = Instant::now();
        let mut offscreen = OffscreenRenderer::counting_in(messages, || subject.open(), &scene.device.options())?;
        let poses = scene.camera.poses(&scene.look.space().apply(offscreen.renderer.metadata()))?;
        let frames =
            scene.camera.frames.filter(|_| scene.camera.path.is_some()).unwrap_or(poses.len() as u64).min(most_frames);
        if let Some(name) = names().find(|name| frames > 1 && numbered(name, 0) == *name) {
            return Err(Error::Invalid(format!(
                "{frames} frames would all go to {}; put {{}} in the name",
                name.display()
            )));
        }
        let mut settings = Settings { mode, ..scene.look.settings(offscreen.renderer.metadata()) };
        offscreen.renderer.fit(&mut settings);
        for frame in 0..frames {
            let (camera, start) = (flight::frame(&poses, frame, frames), Instant::now());
            let outputs = if depth.is_some() { Outputs::ColorAndDepth } else { Outputs::Color };
            let Capture { picture, ranges } = offscreen.settle_and_capture(&camera, size.into(), &settings, outputs)?;
            offscreen.renderer.stats.add_frame(start.elapsed(), started.elapsed());
            picture.save(numbered(output, frame))?;
            depth.map_or(Ok(()), |name| write_npy(&numbered(name, frame), size, &ranges))?;
        }
        let stats = offscreen.into_stats();
        Ok(stats.to_json(messages.count(), &View::new(flight::frame(&poses, frames - 1, frames), size), &settings))
    })
}

fn write_npy(path: &Path, size: UVec2, values: &[f32]) -> Result<()> {
    // With its ten leading bytes and its line feed, the header is 128 bytes long.
    let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {}), }}", size.y, size.x);
    files::replace(path, |out| {
        out.write_all(b"\x93NUMPY\x01\x00\x76\x00")?;
        writeln!(out, "{header:117}")?;
        out.write_all(bytemuck::cast_slice(values))
    })
}
