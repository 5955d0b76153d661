//! The attachments that a frame is drawn to, and reading an image back to the host.

use super::commands::{Attachment, Commands, Use};
use super::device::Device;
use super::format::{DEPTH_FORMAT, Formats, encodes_srgb};
use super::memory::{Buffer, Image, ImageShape, MemoryLocation};
use crate::support::color::to_srgb;
use crate::support::error::{Error, Result};
use ash::vk;
use glam::{UVec2, Vec2, Vec4};
use std::sync::{Arc, OnceLock};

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
    /// With several samples a pixel, shaders read the depth from this image. It is made when they first need to.
    resolved_depth: OnceLock<Image>,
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
        if samples == 1 {
            depth_usage |= vk::ImageUsageFlags::SAMPLED;
        }
        if keeps_depth {
            depth_usage |= vk::ImageUsageFlags::TRANSFER_SRC;
        }
        let depth = Image::new(device, "the depth buffer", depth_shape, depth_usage)?;

        let mut multisampled_color = None;
        if samples > 1 {
            let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT;
            multisampled_color = Some(Image::new(device, "the samples", color_shape, usage)?);
        }
        Ok(Self { output_shape, depth, multisampled_color, resolved_depth: OnceLock::new(), keeps_depth })
    }

    /// The width and height in pixels.
    pub fn size(&self) -> UVec2 {
        self.output_shape.size
    }

    /// What a pipeline must be built for, in order to draw here.
    pub fn formats(&self) -> Formats {
        Formats { color: Some(self.output_shape.format), samples: self.depth.shape.samples }
    }

    /// Clears to a linear colour and an alpha, and starts drawing. When rendering ends, `output` holds the picture, and is in
    /// [`Use::ColorTarget`]. With `samples_depth`, [`with_sampled_depth`](Self::with_sampled_depth) may then follow.
    pub fn begin(&self, commands: &Commands, output: &Image, background: Vec4, samples_depth: bool) -> Result<()> {
        let resolve = if samples_depth { self.resolved_depth(commands.device())? } else { None };
        // A clear runs no shader, so for a plain format the colour is encoded here.
        let encoded = background.truncate().map(to_srgb).extend(background.w);
        let clear = Some(if encodes_srgb(self.output_shape.format) { background } else { encoded }.to_array());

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
        if let Some(resolved) = resolve {
            commands.start_using(resolved, Use::DepthResolve, Use::DepthResolve);
        }
        let keep = self.keeps_depth || samples_depth && resolve.is_none();
        let depth = Attachment { image: &self.depth, clear: Some(FARTHEST_DEPTH), keep, resolve };
        commands.begin_rendering(Some(color), Some(depth));
        Ok(())
    }

    /// The image that the depth must be resolved to before a shader can read it, unless there is one sample a pixel.
    fn resolved_depth(&self, device: &Arc<Device>) -> Result<Option<&Image>> {
        if self.multisampled_color.is_some() && self.resolved_depth.get().is_none() {
            let usage = vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT | vk::ImageUsageFlags::SAMPLED;
            let image = Image::new(device, "the resolved depth", ImageShape::plain(DEPTH_FORMAT, self.size()), usage)?;
            self.resolved_depth.get_or_init(|| image);
        }
        Ok(self.resolved_depth.get())
    }

    /// Gives `draw` the frame's depth to sample, with one value for each pixel. Rendering must have ended.
    pub fn with_sampled_depth<T>(&self, commands: &Commands, draw: impl FnOnce(&Image) -> T) -> T {
        let resolved = self.resolved_depth.get();
        let depth = resolved.unwrap_or(&self.depth);
        let usage = if resolved.is_some() { Use::DepthResolve } else { Use::DepthTarget };
        commands.transition(depth, usage, Use::Sampled);
        let result = draw(depth);
        commands.transition(depth, Use::Sampled, usage);
        result
    }

    /// The point in a pixel that the sampled depth is of. It is the first of Vulkan's standard sample locations.
    pub fn sampled_depth_position(&self) -> Vec2 {
        match self.depth.shape.samples {
            2 => Vec2::new(0.75, 0.75),
            4 => Vec2::new(0.375, 0.125),
            8 => Vec2::new(0.5625, 0.3125),
            16 => Vec2::new(0.5625, 0.5625),
            _ => Vec2::splat(0.5),
        }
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
        Self::reusing(None, commands, image, usage)
    }

    /// The same into the memory of an earlier copy, if that is finished and is as large.
    pub fn reusing(earlier: Option<Self>, commands: &Commands, image: &Image, usage: Use) -> Result<Self> {
        let device = commands.device();
        let size = image.shape.level_bytes(0)?;
        let buffer = match earlier {
            Some(earlier) if earlier.is_ready() && earlier.buffer.size == size => earlier.buffer,
            _ => Buffer::new(device, "read-back", size, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::GpuToCpu)?,
        };

        commands.transition(image, usage, Use::CopySource);
        commands.copy_from_image(image, &buffer);
        // Waiting for the frame shows only that the copy has run. This barrier makes its writes visible to the host.
        commands.barrier(Use::CopyTarget, Use::HostRead);
        commands.transition(image, Use::CopySource, usage);
        Ok(Self { buffer, device: Arc::clone(device), frame: device.current_frame() })
    }

    /// Whether the frame that makes the copy has been waited for.
    pub fn is_ready(&self) -> bool {
        self.device.has_finished(self.frame)
    }

    /// The texels, tightly packed, row by row. This fails unless the frame has been waited for.
    pub fn bytes(&self) -> Result<&[u8]> {
        if !self.is_ready() {
            return Err(Error::Invalid("an image was read back before its frame had finished".into()));
        }
        let start = self.buffer.mapped()?;
        // SAFETY: the one copy into this buffer has finished, and nothing else can reach the buffer.
        Ok(unsafe { std::slice::from_raw_parts(start, self.buffer.size as usize) })
    }
}
