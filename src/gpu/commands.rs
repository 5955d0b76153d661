//! Recording commands: barriers, copies, rendering and draws.
//!
//! A command names objects by their raw handles, and keeps none of them alive. That is sound because an object that
//! is dropped during a frame is only retired, and is not destroyed until the frame has finished.

use super::descriptors::DescriptorSet;
use super::device::Device;
use super::error::Called;
use super::image_shape::extent;
use super::memory::{Buffer, BufferRange, Image};
use super::owned::Owned;
use super::pipeline::{Pipeline, PipelineLayout};
pub use super::usage::Use;
use super::usage::{image_barrier, memory_barrier};
use crate::support::error::{Error, Result};
use ash::vk;
use glam::UVec2;
use std::cell::Cell;
use std::ffi::CStr;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// An image to draw to, and what happens to it when rendering begins and ends.
#[derive(Clone, Copy)]
pub struct Attachment<'a> {
    pub image: &'a Image,
    /// The colour to clear to, or a depth in the first component. `None` loads what the image holds.
    pub clear: Option<[f32; 4]>,
    /// Whether what was drawn is stored. If not, the image's contents are undefined afterwards.
    pub keep: bool,
    /// The image that receives the mean of each pixel's samples, if `image` is multisampled.
    pub resolve: Option<&'a Image>,
}

impl Attachment<'_> {
    fn info(self, usage: Use) -> vk::RenderingAttachmentInfo<'static> {
        let load_op = if self.clear.is_some() { vk::AttachmentLoadOp::CLEAR } else { vk::AttachmentLoadOp::LOAD };
        let store_op = if self.keep { vk::AttachmentStoreOp::STORE } else { vk::AttachmentStoreOp::DONT_CARE };
        // `ClearValue` is a union in which the depth shares its bytes with red, so this clears a depth image too.
        let clear_value = vk::ClearValue { color: vk::ClearColorValue { float32: self.clear.unwrap_or_default() } };
        let mut info = vk::RenderingAttachmentInfo::default()
            .image_view(self.image.attachment_view())
            .image_layout(usage.layout())
            .load_op(load_op)
            .store_op(store_op)
            .clear_value(clear_value);
        if let Some(resolved) = self.resolve {
            info = info
                .resolve_mode(vk::ResolveModeFlags::AVERAGE)
                .resolve_image_view(resolved.view.raw)
                .resolve_image_layout(usage.layout());
        }
        info
    }
}

/// The command buffer of the frame being recorded.
///
/// Vulkan lets only one thread use a command pool at a time. The `Cell` keeps this type from being `Sync`, so the
/// compiler enforces that.
pub struct Commands {
    /// Holds only this buffer, so that resetting the pool disturbs no other frame.
    pool: Owned<vk::CommandPool>,
    pub(super) raw: vk::CommandBuffer,
    /// Whether it was this buffer that set `Device::is_recording`, and so must clear it.
    is_recording: Cell<bool>,
}

impl Drop for Commands {
    fn drop(&mut self) {
        // A frame that is abandoned must let the device record another.
        self.stop_recording();
    }
}

/// Calls one of the device's `cmd_` functions on the frame's command buffer.
macro_rules! record {
    ($commands:ident.$function:ident($($argument:expr),*)) => {
        // SAFETY: a `Commands` is within reach only while its buffer is recording, on one thread, and the
        // objects named here outlive the frame, because dropping one only retires it.
        unsafe { $commands.device().raw.$function($commands.raw, $($argument),*) }
    };
}
pub(super) use record;

/// Creates a command pool for the device's queue.
pub(super) fn create_command_pool(device: &Arc<Device>, name: &str) -> Result<Owned<vk::CommandPool>> {
    let info = vk::CommandPoolCreateInfo::default().queue_family_index(device.adapter.queue_family);
    // SAFETY: the device was created with a queue of this family.
    let pool = unsafe { device.raw.create_command_pool(&info, None) }.called("vkCreateCommandPool")?;
    Ok(Owned::new(device, pool, name))
}

// The life of the command buffer.
impl Commands {
    pub(super) fn new(device: &Arc<Device>) -> Result<Self> {
        let pool = create_command_pool(device, "frame")?;
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool.raw).command_buffer_count(1);
        // SAFETY: no other thread has the pool, and the buffer is freed with it.
        let buffers = unsafe { device.raw.allocate_command_buffers(&info) }.called("vkAllocateCommandBuffers")?;
        Ok(Self { pool, raw: buffers[0], is_recording: Cell::new(false) })
    }

    pub fn device(&self) -> &Arc<Device> {
        &self.pool.device
    }

    /// Empties the buffer, and makes it the one that the device is recording.
    ///
    /// # Safety
    /// The last frame that was submitted from this buffer has finished.
    pub(super) unsafe fn start_recording(&self) -> Result<()> {
        let device = self.device();
        let was_recording = device.is_recording.swap(true, Ordering::AcqRel);
        if was_recording {
            return Err(Error::Invalid("another frame is being recorded on this device".into()));
        }
        self.is_recording.set(true);

        // SAFETY: the device has finished with the pool's one buffer, as the caller promises.
        unsafe { device.raw.reset_command_pool(self.pool.raw, vk::CommandPoolResetFlags::empty()) }
            .called("vkResetCommandPool")?;
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the buffer has just been reset.
        unsafe { device.raw.begin_command_buffer(self.raw, &info) }.called("vkBeginCommandBuffer")
    }

    /// Lets the device record another frame.
    pub(super) fn stop_recording(&self) {
        if self.is_recording.get() {
            self.is_recording.set(false);
            self.device().is_recording.store(false, Ordering::Release);
        }
    }
}

// Barriers.
impl Commands {
    /// Makes every later use of the kind `to` wait for every earlier use of the kind `from`, and see what it wrote.
    /// This suits buffers, and images that stay in their layout.
    pub fn barrier(&self, from: Use, to: Use) {
        let barriers = [memory_barrier(from, to)];
        record!(self.cmd_pipeline_barrier2(&vk::DependencyInfo::default().memory_barriers(&barriers)));
    }

    /// Moves a whole image from one use to the next, and keeps its contents.
    pub fn transition(&self, image: &Image, from: Use, to: Use) {
        self.transition_levels(image, 0..image.shape.mip_levels, from, to);
    }

    /// A [`transition`](Self::transition) that throws the contents away, and so works from any layout.
    /// It still waits for the `last` use, which an earlier frame may not have finished.
    pub fn start_using(&self, image: &Image, last: Use, to: Use) {
        let barrier = image_barrier(image.raw, image.shape.whole_range(), last, to);
        self.record_image_barrier(barrier.old_layout(vk::ImageLayout::UNDEFINED));
    }

    fn transition_levels(&self, image: &Image, levels: Range<u32>, from: Use, to: Use) {
        self.record_image_barrier(image_barrier(image.raw, image.shape.subresource_range(levels), from, to));
    }

    fn record_image_barrier(&self, barrier: vk::ImageMemoryBarrier2) {
        let barriers = [barrier];
        record!(self.cmd_pipeline_barrier2(&vk::DependencyInfo::default().image_memory_barriers(&barriers)));
    }
}

// Copies and blits.
impl Commands {
    /// Fills an image's other mip levels from the first, which has just been drawn, and leaves it ready for sampling.
    /// Every level must be in [`Use::ColorTarget`], and must be exactly half the size of the one before.
    pub fn finish_mipmapped(&self, image: &Image) {
        self.transition_levels(image, 0..1, Use::ColorTarget, Use::BlitSource);
        for level in 1..image.shape.mip_levels {
            self.transition_levels(image, level..level + 1, Use::ColorTarget, Use::BlitTarget);
            self.blit_from_level_before(image, level);
            // The next blit reads this level, and so must wait for this blit.
            self.transition_levels(image, level..level + 1, Use::BlitTarget, Use::BlitSource);
        }
        self.transition(image, Use::BlitSource, Use::Sampled);
    }

    /// At exactly half the size, a linear filter gives each texel of `level` the mean of the four that it covers.
    fn blit_from_level_before(&self, image: &Image, level: u32) {
        let shape = image.shape;
        let regions = [vk::ImageBlit {
            src_subresource: shape.subresource_layers(level - 1),
            src_offsets: shape.corners(level - 1),
            dst_subresource: shape.subresource_layers(level),
            dst_offsets: shape.corners(level),
        }];
        let source_layout = Use::BlitSource.layout();
        let target_layout = Use::BlitTarget.layout();
        record!(self.cmd_blit_image(image.raw, source_layout, image.raw, target_layout, &regions, vk::Filter::LINEAR));
    }

    /// Copies `source` to the start of `target`.
    pub(super) fn copy_buffer(&self, source: &BufferRange, target: &Buffer) {
        let region = vk::BufferCopy { src_offset: source.offset, dst_offset: 0, size: source.size };
        record!(self.cmd_copy_buffer(source.buffer.raw(), target.raw(), &[region]));
    }

    /// Copies to an image that is in [`Use::CopyTarget`]. The regions' offsets count from the start of `source`.
    pub(super) fn copy_to_image(&self, source: &Buffer, image: &Image, regions: &[vk::BufferImageCopy]) {
        record!(self.cmd_copy_buffer_to_image(source.raw(), image.raw, Use::CopyTarget.layout(), regions));
    }

    /// Copies the first mip level of an image that is in [`Use::CopySource`] to the start of `target`.
    pub(super) fn copy_from_image(&self, image: &Image, target: &Buffer) {
        let regions = [image.shape.copy_region(0, 0)];
        record!(self.cmd_copy_image_to_buffer(image.raw, Use::CopySource.layout(), target.raw(), &regions));
    }
}

// Drawing.
impl Commands {
    /// Starts drawing to the whole of the attachments, of which there must be at least one. They must be in
    /// [`Use::ColorTarget`] and [`Use::DepthTarget`] already, since dynamic rendering changes no layouts.
    pub fn begin_rendering(&self, color: Option<Attachment>, depth: Option<Attachment>) {
        let size = color.or(depth).map_or(UVec2::ZERO, |attachment| attachment.image.shape.size);
        let area = vk::Rect2D::from(extent(size));
        let color_info = color.map(|color| color.info(Use::ColorTarget));
        let depth_info = depth.map(|depth| depth.info(Use::DepthTarget));
        let mut info =
            vk::RenderingInfo::default().render_area(area).layer_count(1).color_attachments(color_info.as_slice());
        if let Some(depth_info) = &depth_info {
            info = info.depth_attachment(depth_info);
        }
        record!(self.cmd_begin_rendering(&info));

        // These are dynamic state in every pipeline, so that one pipeline serves targets of any size.
        let viewport = vk::Viewport::default().width(size.x as f32).height(size.y as f32).max_depth(1.0);
        record!(self.cmd_set_viewport(0, &[viewport]));
        record!(self.cmd_set_scissor(0, &[area]));
    }

    /// Draws only from the pixel `min` up to, but not including, the pixel `end`, until this is called again.
    pub fn scissor(&self, [min, end]: [UVec2; 2]) {
        let offset = vk::Offset2D { x: min.x as i32, y: min.y as i32 };
        let area = vk::Rect2D { offset, extent: extent(end.saturating_sub(min)) };
        record!(self.cmd_set_scissor(0, &[area]));
    }

    pub fn end_rendering(&self) {
        record!(self.cmd_end_rendering());
    }

    pub fn bind_pipeline(&self, pipeline: &Pipeline) {
        record!(self.cmd_bind_pipeline(vk::PipelineBindPoint::GRAPHICS, pipeline.raw));
    }

    /// Binds `sets` to consecutive set numbers, starting at `first_set`.
    pub fn bind_sets<const N: usize>(&self, layout: &PipelineLayout, first_set: u32, sets: [&DescriptorSet; N]) {
        let sets = sets.map(|set| set.raw);
        record!(self.cmd_bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, layout.raw, first_set, &sets, &[]));
    }

    /// Sets push constants, starting `offset` bytes into the layout's block.
    pub fn push(
        &self,
        layout: &PipelineLayout,
        stages: vk::ShaderStageFlags,
        offset: u32,
        constants: &impl bytemuck::Pod,
    ) {
        record!(self.cmd_push_constants(layout.raw, stages, offset, bytemuck::bytes_of(constants)));
    }

    /// Binds the vertices that start `offset` bytes into `buffer`.
    pub fn bind_vertices(&self, binding: u32, buffer: &Buffer, offset: u64) {
        record!(self.cmd_bind_vertex_buffers(binding, &[buffer.raw()], &[offset]));
    }

    /// Binds the indices that start `offset` bytes into `buffer`.
    pub fn bind_indices(&self, buffer: &Buffer, offset: u64, index_type: vk::IndexType) {
        record!(self.cmd_bind_index_buffer(buffer.raw(), offset, index_type));
    }

    /// Draws one instance, without indices.
    pub fn draw(&self, vertices: Range<u32>) {
        let vertex_count = vertices.len() as u32;
        record!(self.cmd_draw(vertex_count, 1, vertices.start, 0));
    }

    /// Draws a range of the bound indices, each of which counts from `first_vertex`.
    pub fn draw_indexed(&self, indices: Range<u32>, first_vertex: u32, instances: Range<u32>) {
        let index_count = indices.len() as u32;
        let instance_count = instances.len() as u32;
        let vertex_offset = first_vertex as i32;
        record!(self.cmd_draw_indexed(index_count, instance_count, indices.start, vertex_offset, instances.start));
    }

    /// Opens a label, under which RenderDoc groups the commands that follow.
    pub(super) fn begin_label(&self, name: &CStr) {
        if let Some(debug_utils) = &self.device().debug_utils {
            let label = vk::DebugUtilsLabelEXT::default().label_name(name);
            // SAFETY: the buffer is recording.
            unsafe { debug_utils.cmd_begin_debug_utils_label(self.raw, &label) };
        }
    }

    pub(super) fn end_label(&self) {
        if let Some(debug_utils) = &self.device().debug_utils {
            // SAFETY: the buffer is recording, and `Frame::pass` has opened a label.
            unsafe { debug_utils.cmd_end_debug_utils_label(self.raw) };
        }
    }
}
