//! The renderer that programs use, and that `render` and `bench` are built on.

use super::frame_stats::FrameStats;
use super::map::Map;
use crate::gpu::device::Device;
use crate::gpu::instance::{Instance, Messages};
use crate::lod::camera::{Camera, DEFAULT_FOV};
use crate::lod::framing;
use crate::lod::view::View;
use crate::overlay::placed::PlacedOverlay;
use crate::render::offscreen::{Capture, Outputs, Picture, check_size};
use crate::render::renderer::Renderer;
use crate::render::settings::{DeviceOptions, Settings};
use crate::render::shading::ramp;
use crate::render::shot::Shot;
use crate::render::stats::Stats;
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use glam::UVec2;
use std::sync::Arc;

/// Draws pictures of a map with no window or display.
///
/// ```
/// # fn main() -> relievo::Result<()> {
/// # let folder = tempfile::tempdir().unwrap();
/// # let png_path = folder.path().join("island.png");
/// use relievo::{DeviceOptions, Map, OffscreenRenderer, Settings};
///
/// let map = Map::bundled()?;
/// let mut options = DeviceOptions::default();
/// options.validate = true;
/// let mut renderer = OffscreenRenderer::new(&map, &options)?;
/// let mut settings = Settings::for_map(&map);
/// settings.sun = Some([250.0, 15.0]);
/// let picture = renderer.render(&renderer.default_camera(), [320, 180], &settings)?;
/// assert_eq!(picture.pixels.len(), 320 * 180);
/// assert_eq!(renderer.validation_messages(), 0);
/// picture.save(png_path)?;
/// # Ok(())
/// # }
/// ```
pub struct OffscreenRenderer {
    pub(crate) renderer: Renderer,
    messages: Messages,
    last_frame: Option<FrameStats>,
    /// The overlays that every picture has.
    pub(crate) overlays: Arc<PlacedOverlay>,
    /// The last picture's warning about its palette, which is not repeated for the next.
    palette_warning: Option<String>,
}

impl OffscreenRenderer {
    /// Opens a Vulkan device, and reads the coarsest level of the map.
    pub fn new(map: &Map, options: &DeviceOptions) -> Result<Self> {
        Self::counting_in(&Messages::default(), || map.terrain(), options)
    }

    /// Opens the terrain and the device side by side. Validation messages are counted in `messages`, which goes on
    /// counting until the device is gone.
    pub(crate) fn counting_in(
        messages: &Messages,
        open_terrain: impl FnOnce() -> Result<Arc<dyn Terrain>> + Send,
        options: &DeviceOptions,
    ) -> Result<Self> {
        let open_device = || {
            let instance = Instance::new(options.validate.then_some(messages))?;
            Device::new(&instance, options.device.as_deref(), None)
        };
        let (terrain, device) = rayon::join(open_terrain, open_device);
        // A fault in the map is the more useful one to hear of.
        let terrain = terrain?;
        let renderer = Renderer::new(&device?, terrain, options)?;
        Ok(Self {
            renderer,
            messages: messages.clone(),
            last_frame: None,
            overlays: Arc::default(),
            palette_warning: None,
        })
    }

    /// The map's opening view, for a picture of 16 by 9 with no exaggeration.
    pub fn default_camera(&self) -> Camera {
        let metadata = MapToDrawn::IDENTITY.apply(self.renderer.metadata());
        framing::opening_view(&metadata, UVec2::new(16, 9), DEFAULT_FOV)
    }

    /// Loads all that the view needs and draws it, `size` pixels across and down. The same
    /// arguments give the same picture.
    pub fn render(&mut self, camera: &Camera, size: [u32; 2], settings: &Settings) -> Result<Picture> {
        self.warn_of_palette(settings);
        Ok(self.settle_and_capture(camera, size, settings, Outputs::Color)?.picture)
    }

    /// Like [`render`](Self::render), and also gives the metres from the eye along the ray through
    /// each pixel's centre. They are infinite where there is only sky.
    pub fn render_with_depth(
        &mut self,
        camera: &Camera,
        size: [u32; 2],
        settings: &Settings,
    ) -> Result<(Picture, Vec<f32>)> {
        self.warn_of_palette(settings);
        let capture = self.settle_and_capture(camera, size, settings, Outputs::ColorAndDepth)?;
        Ok((capture.picture, capture.ranges))
    }

    /// What the last picture drew and cost, or `None` before the first. With several samples in a pixel, depth takes a
    /// frame of its own, and after [`render_with_depth`](Self::render_with_depth) the figures are that frame's.
    pub fn frame_stats(&self) -> Option<&FrameStats> {
        self.last_frame.as_ref()
    }

    /// How many messages the validation layer has reported, if it is on. Each is also a `tracing` error.
    pub fn validation_messages(&self) -> u64 {
        self.messages.count()
    }

    pub(super) fn warn_of_palette(&mut self, settings: &Settings) {
        let warning = ramp::palette_warning(self.renderer.metadata(), settings);
        if warning != self.palette_warning
            && let Some(warning) = &warning
        {
            tracing::warn!("{warning}");
        }
        self.palette_warning = warning;
    }

    pub(super) fn note_last_frame(&mut self) {
        self.last_frame = Some(FrameStats::of_last_frame(&self.renderer.stats));
    }

    /// Closes the device, and gives the statistics of all its frames.
    pub(crate) fn into_stats(self) -> Stats {
        self.renderer.stats
    }

    fn settle_and_capture(
        &mut self,
        camera: &Camera,
        size: [u32; 2],
        settings: &Settings,
        outputs: Outputs,
    ) -> Result<Capture> {
        camera.check()?;
        settings.check()?;
        check_size(size.into())?;

        let mut settings = *settings;
        self.renderer.fit(&mut settings);
        let shot = Shot::still(View::new(*camera, size.into()), &settings);
        self.renderer.settle(&shot)?;
        self.renderer.terrain().confirm_unchanged()?;
        let capture = self.renderer.capture(&shot, outputs)?;
        self.note_last_frame();
        Ok(capture)
    }
}
