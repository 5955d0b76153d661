//! Draws egui's output over a finished picture.
//!
//! The drawing is done by `egui_ash_renderer`, which knows nothing of the timeline or of retiring: it destroys and
//! overwrites its objects at once. This wrapper lets it do so only when no unfinished frame can be using them.

use super::builder::{Build, Urgency};
use super::commands::{Attachment, Commands, Use, create_command_pool};
use super::device::{Device, IN_FLIGHT};
use super::error::error_of;
use super::format::encodes_srgb;
use super::image_shape::extent;
use super::memory::Image;
use super::owned::Owned;
use super::retired::Retired;
use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use ash::vk;
use egui::epaint::ImageDelta;
use egui::{ColorImage, ImageData, TextureId};
use egui_ash_renderer::allocator::GpuAllocator;
use egui_ash_renderer::{DynamicRendering, Options, RenderMode, Renderer, RendererError};
use std::collections::HashMap;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// egui's renderer and its textures, for images of one format.
pub struct GuiPainter {
    /// The format of the images that it can draw to.
    pub format: vk::Format,
    /// The renderer destroys its objects at once when it is dropped, so `drop` retires it whole instead.
    renderer: ManuallyDrop<Renderer<GpuAllocator>>,
    /// The renderer uploads textures in submissions of its own, and takes their command buffers from this pool.
    upload_pool: Owned<vk::CommandPool>,
    /// The host's copy of each texture, to which partial changes are applied.
    textures: HashMap<TextureId, ColorImage>,
}

impl From<RendererError> for Error {
    fn from(error: RendererError) -> Self {
        match error {
            RendererError::Vulkan(result) => error_of("a call for the panel", result),
            _ => Self::System(format!("cannot draw the panel: {error}")),
        }
    }
}

impl GuiPainter {
    /// Makes one on another thread, since egui's renderer builds its pipeline as it is made.
    pub fn build(device: &Arc<Device>, format: vk::Format) -> Result<Build<Self>> {
        let shared_device = Arc::clone(device);
        device.builder.start(Urgency::Needed, move || Self::new(&shared_device, format))
    }

    fn new(device: &Arc<Device>, format: vk::Format) -> Result<Self> {
        let upload_pool = create_command_pool(device, "panel uploads")?;
        let mode = RenderMode::DynamicRendering(DynamicRendering {
            color_attachment_format: format,
            depth_attachment_format: None,
            stencil_attachment_format: None,
        });
        let options =
            Options { in_flight_frames: IN_FLIGHT, srgb_framebuffer: encodes_srgb(format), ..Options::default() };
        let renderer = Renderer::with_gpu_allocator(Arc::clone(&device.allocator), device.raw.clone(), mode, options)?;
        Ok(Self { format, renderer: ManuallyDrop::new(renderer), upload_pool, textures: HashMap::new() })
    }

    /// Applies changes to the font atlas. Call it between frames.
    ///
    /// If there are any, this waits for every submitted frame, and the renderer idles the queue after each upload.
    /// That happens only when new glyphs are needed.
    pub fn update_textures(&mut self, mut changes: egui::TexturesDelta) -> Result<()> {
        let changed = std::mem::take(&mut changes.set);
        let freed = std::mem::take(&mut changes.free);
        let device = &self.upload_pool.device;
        if device.is_recording.load(Ordering::Acquire) {
            return Err(Error::Invalid("the panel's textures cannot change while a frame is recorded".into()));
        }
        if !changed.is_empty() || !freed.is_empty() {
            // The renderer is about to destroy or overwrite textures that the frames in flight may sample.
            device.wait_for(device.current_frame() - 1)?;
        }

        for (id, deltas) in changed {
            let texture = self.textures.entry(id).or_default();
            let mut whole = None;
            for delta in &deltas {
                whole = Some(apply_as_whole(texture, delta));
            }
            if let Some(whole) = whole {
                let queue = lock(&device.queue);
                self.renderer.set_texture(*queue, self.upload_pool.raw, id, &whole)?;
            }
        }

        self.textures.retain(|id, _| !freed.contains(id));
        for id in freed {
            self.renderer.free_texture(id)?;
        }
        Ok(())
    }

    /// Draws over `image`, which is in [`Use::ColorTarget`] before and after.
    pub fn draw(
        &mut self,
        commands: &Commands,
        image: &Image,
        pixels_per_point: f32,
        primitives: &[egui::ClippedPrimitive],
    ) -> Result<()> {
        // The panel is blended over the scene, so it must wait for the scene's writes.
        commands.barrier(Use::ColorTarget, Use::ColorTarget);
        let color = Attachment { image, clear: None, keep: true, resolve: None };
        commands.begin_rendering(Some(color), None);
        self.renderer.cmd_draw(commands.raw, extent(image.shape.size), pixels_per_point, primitives)?;
        commands.end_rendering();
        Ok(())
    }
}

impl Drop for GuiPainter {
    fn drop(&mut self) {
        // SAFETY: the renderer is not used again.
        let renderer = unsafe { ManuallyDrop::take(&mut self.renderer) };
        self.upload_pool.device.retire(Retired::Value(Box::new(renderer)));
    }
}

/// Applies `delta` to the host's copy of a texture, and returns a change that replaces the whole texture.
///
/// Given a partial change, egui's renderer moves the image from an undefined layout, which lets a driver discard the
/// rest of it.
fn apply_as_whole(texture: &mut ColorImage, delta: &ImageDelta) -> ImageDelta {
    let ImageData::Color(patch) = &delta.image;
    match delta.pos {
        None => texture.clone_from(patch),
        Some(corner) => paste(texture, patch, corner),
    }
    ImageDelta::full(texture.clone(), delta.options)
}

/// Copies `patch` into `texture`, with its top left corner at the given pixel. What does not fit is left out.
fn paste(texture: &mut ColorImage, patch: &ColorImage, [left, top]: [usize; 2]) {
    // An empty image has a width of 0, which `chunks` does not allow.
    let texture_rows = texture.pixels.chunks_mut(texture.size[0].max(1));
    let patch_rows = patch.pixels.chunks(patch.size[0].max(1));
    for (texture_row, patch_row) in texture_rows.skip(top).zip(patch_rows) {
        for (pixel, &color) in texture_row.iter_mut().skip(left).zip(patch_row) {
            *pixel = color;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use egui::Color32;

    #[test]
    fn a_partial_change_is_sent_as_the_whole_image() {
        let mut texture = ColorImage::filled([3, 2], Color32::BLACK);
        let patch = ColorImage::filled([2, 1], Color32::RED);
        let sent = apply_as_whole(&mut texture, &ImageDelta::partial([1, 1], patch, Default::default()));

        assert!(sent.is_whole());
        let ImageData::Color(image) = &sent.image;
        assert_eq!(image.pixels[..4], [Color32::BLACK; 4]);
        assert_eq!(image.pixels[4..], [Color32::RED; 2]);
    }
}
