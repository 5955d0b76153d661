//! What a frame is drawn to, and reading it back.

use super::Device;
use super::commands::{Attachment, Commands, Use};
use super::memory::{Buffer, Image, ImageShape, MemoryLocation};
use crate::support::error::Result;
use ash::vk;
use glam::UVec2;
use std::sync::Arc;

pub const DEPTH_FORMAT: vk::Format = vk::Format::D32_SFLOAT;

/// What a pipeline must know of its target. The depth is always [`DEPTH_FORMAT`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Formats {
    pub color: Option<vk::Format>,
    pub samples: u32,
}

impl Default for Formats {
    fn default() -> Self {
        Self { color: None, samples: 1 }
    }
}

/// Whether writes to this format are sRGB-encoded by the device.
pub fn encodes_srgb(format: vk::Format) -> bool {
    matches!(format, vk::Format::R8G8B8A8_SRGB | vk::Format::B8G8R8A8_SRGB | vk::Format::A8B8G8R8_SRGB_PACK32)
}

/// The depth buffer, and the multisampled colour if any, that go with output images of one shape.
pub struct Target {
    pub output_shape: ImageShape,
    depth: Image,
    multisampled: Option<Image>,
    keeps_depth: bool,
}

impl Target {
    /// With `keeps_depth`, which needs one sample, the depth can be read back.
    pub fn new(device: &Arc<Device>, output_shape: ImageShape, samples: u32, keeps_depth: bool) -> Result<Self> {
        type Usage = vk::ImageUsageFlags;
        let color = ImageShape { samples, ..output_shape };
        let depth = ImageShape { format: DEPTH_FORMAT, ..color };
        let afterwards = if keeps_depth { Usage::TRANSFER_SRC } else { Usage::empty() };
        let depth = Image::new(device, "the depth buffer", depth, Usage::DEPTH_STENCIL_ATTACHMENT | afterwards)?;
        let multisampled = (samples > 1).then(|| Image::new(device, "the samples", color, Usage::COLOR_ATTACHMENT));
        Ok(Self { output_shape, depth, multisampled: multisampled.transpose()?, keeps_depth })
    }

    pub fn size(&self) -> UVec2 {
        self.output_shape.size
    }

    pub fn formats(&self) -> Formats {
        Formats { color: Some(self.output_shape.format), samples: self.depth.shape.samples }
    }

    /// Clears and starts drawing. `output` ends up as a [`Use::ColorTarget`] that holds the picture.
    pub fn begin(&self, commands: Commands, output: &Image, background: [f32; 4]) {
        commands.start_using(output, Use::ColorTarget, Use::ColorTarget);
        commands.start_using(&self.depth, Use::DepthTarget, Use::DepthTarget);
        let mut color = Attachment { image: output, clear: Some(background), keep: true, resolve: None };
        if let Some(image) = &self.multisampled {
            commands.start_using(image, Use::ColorTarget, Use::ColorTarget);
            color = Attachment { image, keep: false, resolve: Some(output), ..color };
        }
        let depth = Attachment { image: &self.depth, clear: Some([0.0; 4]), keep: self.keeps_depth, resolve: None };
        commands.begin_rendering(Some(color), Some(depth));
    }

    pub fn read_depth(&self, commands: Commands) -> Result<Buffer> {
        read_back(commands, &self.depth, Use::DepthTarget)
    }
}

/// A buffer that holds an image of four bytes a pixel once the frame has finished.
pub fn read_back(commands: Commands, image: &Image, usage: Use) -> Result<Buffer> {
    let size = 4 * image.shape.size.as_u64vec2().element_product();
    let buffer = Buffer::new(
        &image.view.device,
        "read-back",
        size,
        vk::BufferUsageFlags::TRANSFER_DST,
        MemoryLocation::GpuToCpu,
    )?;
    commands.transition(image, usage, Use::CopySource);
    commands.copy_from_image(image, &buffer);
    commands.barrier(Use::CopyTarget, Use::HostRead);
    commands.transition(image, Use::CopySource, usage);
    Ok(buffer)
}
