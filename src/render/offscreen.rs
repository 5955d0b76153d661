//! Drawing with no window: pictures for programs, for `render`, and for screenshots.

use super::renderer::{Canvas, Renderer};
use crate::gpu::commands::Use;
use crate::gpu::device::Device;
use crate::gpu::instance::{Instance, Messages};
use crate::gpu::memory::{Image, ImageShape};
use crate::gpu::target::{ReadBack, Target};
use crate::lod::camera::{Camera, DEFAULT_FOV};
use crate::lod::framing;
use crate::lod::projection::near_plane;
use crate::lod::view::View;
use crate::map::{Map, png_io};
use crate::render::settings::{DeviceOptions, Settings};
use crate::render::shot::Shot;
use crate::render::stats::Stats;
use crate::support::error::{Error, Result};
use crate::support::{files, limits};
use crate::terrain::Terrain;
use crate::terrain::baked::Baked;
use crate::terrain::space::MapToDrawn;
use ash::vk;
use glam::{DVec2, UVec2};
use std::path::Path;
use std::sync::Arc;

/// A picture, row by row from the top.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// Pixels across.
    pub width: u32,
    /// Pixels down.
    pub height: u32,
    /// sRGB.
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
    /// Writes it as a PNG file, which appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (size, bytes) = ([self.width, self.height], self.pixels.as_flattened());
        let png = png_io::encode(size, png::ColorType::Rgb, png::BitDepth::Eight, png::Compression::Fast, bytes)?;
        files::replace(path.as_ref(), |out| out.write_all(&png))
    }
}

/// An image to draw to, with its depth buffer.
pub struct OffscreenTarget {
    image: Image,
    target: Target,
}

impl OffscreenTarget {
    /// With `keeps_depth` it has one sample a pixel, since no sample of several is at the centre.
    pub fn new(renderer: &mut Renderer, settings: &Settings, size: UVec2, keeps_depth: bool) -> Result<Self> {
        check_size(size)?;
        let samples = if keeps_depth {
            1
        } else {
            renderer.device.adapter.samples_up_to(renderer.samples.min(most_samples(size)))
        };
        if samples < renderer.samples && !keeps_depth {
            tracing::warn!("a picture this large is drawn with `msaa = {samples}`");
        }
        renderer.with_room(|renderer| Self::with_samples(renderer, settings, size, samples, keeps_depth))
    }

    fn with_samples(
        renderer: &Renderer,
        settings: &Settings,
        size: UVec2,
        samples: u32,
        keeps_depth: bool,
    ) -> Result<Self> {
        let device = &renderer.device;
        let is_plain = renderer.prefers_plain_target(settings);
        let shape =
            ImageShape::plain(if is_plain { vk::Format::R8G8B8A8_UNORM } else { vk::Format::R8G8B8A8_SRGB }, size);
        let image = Image::new(
            device,
            "the picture",
            shape,
            vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC,
        )?;
        Ok(Self { image, target: Target::new(device, shape, samples, keeps_depth)? })
    }

    pub fn canvas(&self) -> Canvas<'_> {
        Canvas { target: &self.target, image: &self.image, acquired: None }
    }
}

/// The samples a pixel whose colours and depths fit in a gibibyte.
fn most_samples(size: UVec2) -> u32 {
    ((1 << 30) / (8 * size.as_u64vec2().element_product())).clamp(1, 64) as u32
}

pub fn check_size(size: UVec2) -> Result<()> {
    if size.min_element() == 0
        || size.max_element() > limits::PICTURE_SIDE
        || size.as_u64vec2().element_product() > limits::PICTURE_PIXELS
    {
        let (side, pixels) = (limits::PICTURE_SIDE, limits::PICTURE_PIXELS);
        return Err(Error::Invalid(format!(
            "a picture of {}x{} is not possible; the limits are 1 to {side} a side and {pixels} pixels",
            size.x, size.y
        )));
    }
    Ok(())
}

impl Renderer {
    /// Draws a frame with what is loaded now, and reads it back. With `with_depth`, also gives each
    /// pixel's metres from the eye, which are infinite where nothing was drawn.
    pub fn capture(&mut self, shot: &Shot, with_depth: bool) -> Result<(Picture, Vec<f32>)> {
        let (size, is_one_pass) = (shot.view.size, with_depth && self.samples == 1);
        let output = OffscreenTarget::new(self, &shot.settings, size, is_one_pass)?;
        let (color, mut depth) = self.draw(shot, output.canvas(), |frame| {
            let depth = is_one_pass.then(|| output.target.read_depth(&frame.commands)).transpose()?;
            Ok((ReadBack::new(&frame.commands, &output.image, Use::ColorTarget)?, depth))
        })?;
        if with_depth && !is_one_pass {
            let output = OffscreenTarget::new(self, &shot.settings, size, true)?;
            let shot = Shot { morph_step: shot.morph_step.map(|_| 0.0), ..*shot };
            depth = Some(self.uncounted(|this| {
                this.draw(&shot, output.canvas(), |frame| output.target.read_depth(&frame.commands))
            })?);
        }
        self.wait(0)?;
        let pixels = color.bytes()?.as_chunks().0.iter().map(|&[r, g, b, _]| [r, g, b]).collect();
        let near = near_plane(&self.metadata().grid);
        let range = |(n, bytes): (u32, &[u8; 4])| {
            let pixel = DVec2::new((n % size.x).into(), (n / size.x).into()) + 0.5;
            shot.view.projection.range(pixel, f32::from_ne_bytes(*bytes), near) as f32
        };
        let depths = depth.as_ref().map_or(Ok(&[][..]), ReadBack::bytes)?;
        Ok((Picture { width: size.x, height: size.y, pixels }, (0..).zip(depths.as_chunks().0).map(range).collect()))
    }
}

/// Draws pictures of a map with no window or display.
///
/// ```
/// # fn main() -> relievo::Result<()> {
/// # let folder = tempfile::tempdir().unwrap();
/// # let (map_path, png_path) = (concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island"), folder.path().join("island.png"));
/// use relievo::{DeviceOptions, Map, OffscreenRenderer, Settings};
///
/// let map = Map::open(map_path)?;
/// let mut renderer = OffscreenRenderer::new(&map, &DeviceOptions::default())?;
/// let mut settings = Settings::for_map(&map);
/// settings.sun = Some([250.0, 15.0]);
/// let picture = renderer.render(&renderer.default_camera(), [320, 180], &settings)?;
/// assert_eq!(picture.pixels.len(), 320 * 180);
/// picture.save(png_path)?;
/// # Ok(())
/// # }
/// ```
pub struct OffscreenRenderer {
    pub(crate) renderer: Renderer,
    messages: Messages,
}

impl OffscreenRenderer {
    /// Opens a Vulkan device, and reads the coarsest level of the map.
    pub fn new(map: &Map, options: &DeviceOptions) -> Result<Self> {
        Self::counting_in(&Messages::default(), || Baked::open(map), options)
    }

    /// The count in `messages` goes on until the device is gone.
    pub(crate) fn counting_in(
        messages: &Messages,
        open: impl FnOnce() -> Result<Arc<dyn Terrain>> + Send,
        options: &DeviceOptions,
    ) -> Result<Self> {
        let open_device =
            || Device::new(&Instance::new(options.validate.then_some(messages))?, options.device.as_deref(), None);
        let (terrain, device) = rayon::join(open, open_device);
        let terrain = terrain?;
        Ok(Self { renderer: Renderer::new(&device?, terrain, options)?, messages: messages.clone() })
    }

    /// The map's opening view, for a picture of 16 by 9 with no exaggeration.
    pub fn default_camera(&self) -> Camera {
        framing::opening_view(&MapToDrawn::IDENTITY.apply(self.renderer.metadata()), UVec2::new(16, 9), DEFAULT_FOV)
    }

    /// Loads all that the view needs and draws it, `size` pixels across and down. The same
    /// arguments give the same picture.
    pub fn render(&mut self, camera: &Camera, size: [u32; 2], settings: &Settings) -> Result<Picture> {
        self.settle_and_capture(camera, size, settings, false).map(|(picture, _)| picture)
    }

    /// Like [`render`](Self::render), and also gives the metres from the eye along the ray through
    /// each pixel's centre. They are infinite where there is only sky.
    pub fn render_with_depth(
        &mut self,
        camera: &Camera,
        size: [u32; 2],
        settings: &Settings,
    ) -> Result<(Picture, Vec<f32>)> {
        self.settle_and_capture(camera, size, settings, true)
    }

    /// How many messages the validation layer has reported, if it is on. Each is also a `tracing` error.
    pub fn validation_messages(&self) -> u64 {
        self.messages.count()
    }

    /// Closes the device.
    pub(crate) fn into_stats(self) -> Stats {
        self.renderer.stats
    }

    pub(crate) fn settle_and_capture(
        &mut self,
        camera: &Camera,
        size: [u32; 2],
        settings: &Settings,
        with_depth: bool,
    ) -> Result<(Picture, Vec<f32>)> {
        camera.check().and(settings.check()).and(check_size(size.into()))?;
        let mut settings = *settings;
        self.renderer.fit(&mut settings);
        let shot = Shot::still(View::new(*camera, size.into()), &settings);
        self.renderer.settle(&shot)?;
        self.renderer.capture(&shot, with_depth)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_pictures_take_fewer_samples() {
        assert_eq!([[3840, 2160], [8192, 8192], [16384, 8192]].map(|size| most_samples(size.into())), [16, 2, 1]);
    }
}
