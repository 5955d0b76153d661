//! Drawing to an image with no window, and reading its colours and depths back.

use super::renderer::{Canvas, Renderer};
use super::settings::Settings;
use super::shot::Shot;
use crate::gpu::commands::Use;
use crate::gpu::format::{Formats, encodes_srgb};
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::target::{ReadBack, Target};
use crate::lod::projection::DepthRange;
use crate::lod::view::View;
use crate::picture::{PictureFile, PictureFormat, Pixel, check_poster_size, unpremultiplied};
use crate::support::error::{Error, Result};
use crate::support::limits;
use ash::vk;
use glam::{DVec2, UVec2};
use std::path::Path;

/// The most bytes that a picture's multisampled colour and depth may take together.
const MULTISAMPLED_BYTES: u64 = 1 << 30;
/// A sample has four bytes of colour and four of depth.
const SAMPLE_BYTES: u64 = 8;

/// A picture, row by row from the top.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// Pixels across.
    pub width: u32,
    /// Pixels down.
    pub height: u32,
    /// The red, green and blue of each pixel, in sRGB.
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
    /// Writes it as a JPEG or a TIFF if the extension says so, and otherwise as a PNG. The file appears whole or not at
    /// all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let size = UVec2::new(self.width, self.height);
        check_poster_size(size)?;
        if self.pixels.len() != size.as_usizevec2().element_product() {
            return Err(Error::Invalid(format!(
                "{} pixels are not a picture of {}x{}",
                self.pixels.len(),
                size.x,
                size.y
            )));
        }
        let file = PictureFile { path, format: PictureFormat::of(path), size, has_alpha: false, geo_tags: None };
        file.write(&mut || Ok(self.pixels.iter().map(|&[red, green, blue]| [red, green, blue, u8::MAX]).collect()))
    }
}

/// What is kept of a frame.
#[derive(Clone, Copy, PartialEq)]
pub enum Outputs {
    Color,
    ColorAndDepth,
}

/// A frame that has been read back.
pub struct Capture {
    pub picture: Picture,
    /// Each pixel's metres from the eye, which are infinite where nothing was drawn. It is empty unless depth was
    /// asked for.
    pub ranges: Vec<f32>,
}

/// The same with alpha, which is opaque unless the settings are transparent.
pub struct FramePixels {
    pub pixels: Vec<Pixel>,
    pub ranges: Vec<f32>,
}

/// An image to draw to, with its depth buffer.
pub struct OffscreenTarget {
    image: Image,
    target: Target,
}

impl OffscreenTarget {
    /// A target that keeps its depth has one sample in a pixel, since no sample of several is at the centre.
    pub fn new(renderer: &mut Renderer, settings: &Settings, size: UVec2, outputs: Outputs) -> Result<Self> {
        check_size(size)?;
        let keeps_depth = outputs == Outputs::ColorAndDepth;
        let samples = if keeps_depth { 1 } else { affordable_samples(renderer, size) };
        let shape = ImageShape::plain(renderer.offscreen_format(settings), size);
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC;

        renderer.with_room(|renderer| {
            let image = Image::new(&renderer.device, "the picture", shape, usage)?;
            let target = Target::new(&renderer.device, shape, samples, keeps_depth)?;
            Ok(Self { image, target })
        })
    }

    pub fn canvas(&self) -> Canvas<'_> {
        Canvas { target: &self.target, image: &self.image, acquired: None }
    }
}

/// The renderer's samples in a pixel, or fewer, with a warning, if the picture is too large for them.
fn affordable_samples(renderer: &Renderer, size: UVec2) -> u32 {
    let samples = renderer.device.adapter.samples_up_to(renderer.samples.min(most_samples(size)));
    if samples < renderer.samples {
        tracing::warn!("a picture this large is drawn with `msaa = {samples}`");
    }
    samples
}

fn most_samples(size: UVec2) -> u32 {
    let pixels = size.as_u64vec2().element_product();
    (MULTISAMPLED_BYTES / (SAMPLE_BYTES * pixels)).clamp(1, 64) as u32
}

pub fn check_size(size: UVec2) -> Result<()> {
    let has_good_sides = size.min_element() > 0 && size.max_element() <= limits::PICTURE_SIDE;
    if has_good_sides && size.as_u64vec2().element_product() <= limits::PICTURE_PIXELS {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "a picture of {}x{} is not possible; the limits are 1 to {} a side and {} pixels",
        size.x,
        size.y,
        limits::PICTURE_SIDE,
        limits::PICTURE_PIXELS
    )))
}

impl Renderer {
    fn offscreen_format(&self, settings: &Settings) -> vk::Format {
        if self.prefers_plain_target(settings) { vk::Format::R8G8B8A8_UNORM } else { vk::Format::R8G8B8A8_SRGB }
    }

    /// The formats of an [`OffscreenTarget`] that has all the renderer's samples.
    pub(super) fn offscreen_formats(&self, settings: &Settings) -> Formats {
        Formats { color: Some(self.offscreen_format(settings)), samples: self.samples }
    }

    /// Draws a frame with what is loaded now, and reads it back.
    pub fn capture(&mut self, shot: &Shot, outputs: Outputs) -> Result<Capture> {
        let FramePixels { pixels, ranges } = self.read_frame(shot, outputs)?;
        let pixels = pixels.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect();
        Ok(Capture { picture: Picture { width: shot.view.size.x, height: shot.view.size.y, pixels }, ranges })
    }

    /// The most pixels each way that the device draws at once.
    pub fn largest_picture_side(&self) -> u32 {
        let allowed = &self.device.adapter.limits;
        let framebuffer = allowed.max_framebuffer_width.min(allowed.max_framebuffer_height);
        framebuffer.min(allowed.max_image_dimension2_d).min(limits::PICTURE_SIDE)
    }

    /// Like [`capture`](Self::capture), with alpha.
    pub fn read_frame(&mut self, shot: &Shot, outputs: Outputs) -> Result<FramePixels> {
        let size = shot.view.size;
        let needs_depth_frame = outputs == Outputs::ColorAndDepth && self.samples > 1;
        let first_outputs = if needs_depth_frame { Outputs::Color } else { outputs };
        let output = OffscreenTarget::new(self, &shot.settings, size, first_outputs)?;

        let mut depth = None;
        let color = self.draw(shot, output.canvas(), |frame| {
            if first_outputs == Outputs::ColorAndDepth {
                depth = Some(output.target.read_depth(&frame.commands)?);
            }
            ReadBack::new(&frame.commands, &output.image, Use::ColorTarget)
        })?;
        if needs_depth_frame {
            depth = Some(self.draw_depth(shot)?);
        }
        self.wait(0)?;

        let is_linear = encodes_srgb(output.image.shape.format);
        let straight = |&texel: &[u8; 4]| match texel {
            [red, green, blue, alpha] if alpha == u8::MAX || !shot.settings.transparent => [red, green, blue, u8::MAX],
            _ => unpremultiplied(texel, is_linear),
        };
        let pixels = color.bytes()?.as_chunks().0.iter().map(straight).collect();
        let ranges = match depth {
            Some(depth) => self.ranges_in(&depth, shot)?,
            None => Vec::new(),
        };
        Ok(FramePixels { pixels, ranges })
    }

    /// Draws the last frame again, for nothing but each pixel's metres from the eye.
    pub fn read_ranges(&mut self, shot: &Shot) -> Result<Vec<f32>> {
        let depth = self.draw_depth(shot)?;
        self.ranges_in(&depth, shot)
    }

    fn ranges_in(&self, depth: &ReadBack, shot: &Shot) -> Result<Vec<f32>> {
        Ok(ranges(depth.bytes()?, &shot.view, shot.view.depth_range(self.metadata(), shot.settings.space)))
    }

    /// Draws the last frame again with one sample in a pixel, for its depth.
    fn draw_depth(&mut self, shot: &Shot) -> Result<ReadBack> {
        let output = OffscreenTarget::new(self, &shot.settings, shot.view.size, Outputs::ColorAndDepth)?;
        // No time passes, so the morphs stay where the colour had them.
        let shot = Shot { morph_step: shot.morph_step.map(|_| 0.0), ..*shot };
        self.uncounted(|renderer| {
            renderer.without_overlays(|renderer| {
                renderer.draw(&shot, output.canvas(), |frame| output.target.read_depth(&frame.commands))
            })
        })
    }
}

/// Each pixel's metres from the eye, from the bytes of a depth buffer.
fn ranges(depth_bytes: &[u8], view: &View, depth_range: DepthRange) -> Vec<f32> {
    let (depths, _) = depth_bytes.as_chunks::<4>();
    let width = view.size.x;
    let mut ranges = Vec::with_capacity(depths.len());
    for (index, bytes) in (0..).zip(depths) {
        let centre: DVec2 = UVec2::new(index % width, index / width).as_dvec2() + 0.5;
        ranges.push(view.projection.range(centre, f32::from_ne_bytes(*bytes), depth_range) as f32);
    }
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_pictures_take_fewer_samples() {
        assert_eq!([[3840, 2160], [8192, 8192], [16384, 8192]].map(|size| most_samples(size.into())), [16, 2, 1]);
    }
}
