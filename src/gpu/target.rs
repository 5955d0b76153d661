//! The attachments that a frame is drawn to, and reading an image back to the host.

use super::commands::{Attachment, Commands, Use};
use super::device::Device;
use super::format::{DEPTH_FORMAT, Formats, encodes_srgb};
use super::memory::{Buffer, Image, ImageShape, MemoryLocation};
use crate::support::color::to_srgb;
use crate::support::error::{Error, Result};
use ash::vk;
use glam::{UVec2, Vec3};
use std::sync::Arc;

/// Depth is reversed, so a depth buffer is cleared to 0.
const FARTHEST_DEPTH: [f32; 4] = [0.0; 4];

/// The attachments that go with output images of one shape. The output image is not among them, since a swapchain
/// gives another for each frame.
///
/// All the frames in flight share these attachments. The barriers in `begin` make each wait for the one before.
pub struct Target {
    pub output_shape: ImageShape,
    depth: Image,
    /// With several samples a pixel, the scene is drawn to this image and then resolved to the output.
    multisampled_color: Option<Image>,
    /// Whether the depth is stored when rendering ends, so that it can be read back.
    pub keeps_depth: bool,
}

impl Target {
    /// Creates the attachments. `keeps_depth` needs `samples` to be 1, since a multisampled image cannot be copied
    /// to a buffer.
    pub fn new(device: &Arc<Device>, output_shape: ImageShape, samples: u32, keeps_depth: bool) -> Result<Self> {
        let color_shape = ImageShape { samples, ..output_shape };
        let depth_shape = ImageShape { format: DEPTH_FORMAT, ..color_shape };

        let mut depth_usage = vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT;
        if keeps_depth {
            depth_usage |= vk::ImageUsageFlags::TRANSFER_SRC;
        }
        let depth = Image::new(device, "the depth buffer", depth_shape, depth_usage)?;

        let mut multisampled_color = None;
        if samples > 1 {
            let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT;
            multisampled_color = Some(Image::new(device, "the samples", color_shape, usage)?);
        }
        Ok(Self { output_shape, depth, multisampled_color, keeps_depth })
    }

    /// The width and height in pixels.
    pub fn size(&self) -> UVec2 {
        self.output_shape.size
    }

    /// What a pipeline must be built for, in order to draw here.
    pub fn formats(&self) -> Formats {
        Formats { color: Some(self.output_shape.format), samples: self.depth.shape.samples }
    }

    /// Clears to a linear colour, and starts drawing. When rendering ends, `output` holds the picture, and is in
    /// [`Use::ColorTarget`].
    pub fn begin(&self, commands: &Commands, output: &Image, background: Vec3) {
        // A clear runs no shader, so for a plain format the colour is encoded here.
        let background = if encodes_srgb(self.output_shape.format) { background } else { background.map(to_srgb) };
        let clear = Some(background.extend(1.0).to_array());

        // For a swapchain image, waiting for colour output also puts the change of layout after the wait for the
        // `available` semaphore, which is at that stage.
        commands.start_using(output, Use::ColorTarget, Use::ColorTarget);
        commands.start_using(&self.depth, Use::DepthTarget, Use::DepthTarget);
        let color = match &self.multisampled_color {
            None => Attachment { image: output, clear, keep: true, resolve: None },
            Some(samples) => {
                commands.start_using(samples, Use::ColorTarget, Use::ColorTarget);
                Attachment { image: samples, clear, keep: false, resolve: Some(output) }
            }
        };
        let depth =
            Attachment { image: &self.depth, clear: Some(FARTHEST_DEPTH), keep: self.keeps_depth, resolve: None };
        commands.begin_rendering(Some(color), Some(depth));
    }

    /// Records a copy of the depth buffer. The target must keep its depth, and rendering must have ended.
    pub fn read_depth(&self, commands: &Commands) -> Result<ReadBack> {
        ReadBack::new(commands, &self.depth, Use::DepthTarget)
    }
}

/// A copy of an image that the host can read once its frame has finished.
pub struct ReadBack {
    buffer: Buffer,
    device: Arc<Device>,
    /// The number of the frame that makes the copy.
    frame: u64,
}

impl ReadBack {
    /// Records a copy of the first mip level of `image`, which is in `usage` before and after.
    pub fn new(commands: &Commands, image: &Image, usage: Use) -> Result<Self> {
        let device = commands.device();
        let size = image.shape.level_bytes(0)?;
        let buffer =
            Buffer::new(device, "read-back", size, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::GpuToCpu)?;

        commands.transition(image, usage, Use::CopySource);
        commands.copy_from_image(image, &buffer);
        // Waiting for the frame shows only that the copy has run. This barrier makes its writes visible to the host.
        commands.barrier(Use::CopyTarget, Use::HostRead);
        commands.transition(image, Use::CopySource, usage);
        Ok(Self { buffer, device: Arc::clone(device), frame: device.current_frame() })
    }

    /// The texels, tightly packed, row by row. This fails unless the frame has been waited for.
    pub fn bytes(&self) -> Result<&[u8]> {
        if !self.device.has_finished(self.frame) {
            return Err(Error::Invalid("an image was read back before its frame had finished".into()));
        }
        let start = self.buffer.mapped()?;
        // SAFETY: the one copy into this buffer has finished, and nothing else can reach the buffer.
        Ok(unsafe { std::slice::from_raw_parts(start, self.buffer.size as usize) })
    }
}
