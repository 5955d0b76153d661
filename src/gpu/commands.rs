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
pub use super::usage::{Barriers, Use};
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
    /// If `image` is multisampled, the image that receives the mean of each pixel's colours, or its first depth.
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
            let is_depth = matches!(usage, Use::DepthTarget);
            info = info
                .resolve_mode(if is_depth { vk::ResolveModeFlags::SAMPLE_ZERO } else { vk::ResolveModeFlags::AVERAGE })
                .resolve_image_view(resolved.view.raw)
                .resolve_image_layout(usage.layout());
        }
        info
    }
}

/// One draw in a list that the device reads. It is laid out as `VkDrawIndexedIndirectCommand`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct IndexedDraw {
    pub index_count: u32,
    pub instance_count: u32,
    pub first_index: u32,
    pub first_vertex: u32,
    pub first_instance: u32,
}

/// Every device that can put several draws in one indirect call allows this many.
const MOST_DRAWS_IN_A_CALL: u32 = 65535;

/// The commands of the frame being recorded.
///
/// They go to two command buffers in turn. The first ends at the frame's [checkpoint](Self::pass_checkpoint), so that it
/// can be submitted alone if the rest of the frame fails.
///
/// Vulkan lets only one thread use a command pool at a time. The `Cell` keeps this type from being `Sync`, so the
/// compiler enforces that.
pub struct Commands {
    /// Holds only these buffers, so that resetting the pool disturbs no other frame.
    pool: Owned<vk::CommandPool>,
    before_checkpoint: vk::CommandBuffer,
    after_checkpoint: vk::CommandBuffer,
    /// The one of the two that is recording.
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
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool.raw).command_buffer_count(2);
        // SAFETY: no other thread has the pool, and the buffers are freed with it.
        let buffers = unsafe { device.raw.allocate_command_buffers(&info) }.called("vkAllocateCommandBuffers")?;
        let before_checkpoint = buffers[0];
        let after_checkpoint = buffers[1];
        Ok(Self { pool, before_checkpoint, after_checkpoint, raw: before_checkpoint, is_recording: Cell::new(false) })
    }

    pub fn device(&self) -> &Arc<Device> {
        &self.pool.device
    }

    /// Empties the buffer, and makes it the one that the device is recording.
    ///
    /// # Safety
    /// The last frame that was submitted from this buffer has finished.
    pub(super) unsafe fn start_recording(&mut self) -> Result<()> {
        let device = self.device();
        let was_recording = device.is_recording.swap(true, Ordering::AcqRel);
        if was_recording {
            return Err(Error::Invalid("another frame is being recorded on this device".into()));
        }
        self.is_recording.set(true);

        // SAFETY: the device has finished with the pool's buffers, as the caller promises.
        unsafe { device.raw.reset_command_pool(self.pool.raw, vk::CommandPoolResetFlags::empty()) }
            .called("vkResetCommandPool")?;
        self.begin_buffer(self.before_checkpoint)
    }

    fn begin_buffer(&mut self, buffer: vk::CommandBuffer) -> Result<()> {
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: each buffer is begun once after its pool has been reset.
        unsafe { self.device().raw.begin_command_buffer(buffer, &info) }.called("vkBeginCommandBuffer")?;
        self.raw = buffer;
        Ok(())
    }

    fn end_buffer(&self) -> Result<()> {
        // SAFETY: the buffer is recording.
        unsafe { self.device().raw.end_command_buffer(self.raw) }.called("vkEndCommandBuffer")
    }

    pub(super) fn has_passed_checkpoint(&self) -> bool {
        self.raw == self.after_checkpoint
    }

    /// Ends the first buffer and begins the second, unless that has been done. It must not be inside a pass.
    pub(super) fn pass_checkpoint(&mut self) -> Result<()> {
        if self.has_passed_checkpoint() {
            return Ok(());
        }
        self.end_buffer()?;
        self.begin_buffer(self.after_checkpoint)
    }

    /// Ends the recording, and gives both buffers in order.
    pub(super) fn finish(&mut self) -> Result<[vk::CommandBuffer; 2]> {
        self.pass_checkpoint()?;
        self.end_buffer()?;
        Ok([self.before_checkpoint, self.after_checkpoint])
    }

    /// Gives the buffer that ends at the checkpoint. The other is left unfinished, until the pool is reset.
    pub(super) fn finish_at_checkpoint(&mut self) -> Result<vk::CommandBuffer> {
        self.pass_checkpoint()?;
        Ok(self.before_checkpoint)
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
        self.record_dependency(&[memory_barrier(from, to)], &[]);
    }

    /// Moves a whole image from one use to the next, and keeps its contents.
    pub fn transition(&self, image: &Image, from: Use, to: Use) {
        self.record_dependency(&[], &[image_barrier(image.raw, image.shape.whole_range(), from, to)]);
    }

    /// A [`transition`](Self::transition) that throws the contents away, and so works from any layout.
    /// It still waits for the `last` use, which an earlier frame may not have finished.
    pub fn start_using(&self, image: &Image, last: Use, to: Use) {
        let barrier = image_barrier(image.raw, image.shape.whole_range(), last, to);
        self.record_dependency(&[], &[barrier.old_layout(vk::ImageLayout::UNDEFINED)]);
    }

    /// Records all that `barriers` has gathered as one command, unless it is empty, and leaves it empty.
    pub fn record_barriers(&self, barriers: &mut Barriers) {
        if !barriers.memory.is_empty() || !barriers.images.is_empty() {
            self.record_dependency(&barriers.memory, &barriers.images);
        }
        barriers.memory.clear();
        barriers.images.clear();
    }

    fn record_dependency(&self, memory: &[vk::MemoryBarrier2], images: &[vk::ImageMemoryBarrier2]) {
        self.device().calls.barriers.add(1);
        let dependency = vk::DependencyInfo::default().memory_barriers(memory).image_memory_barriers(images);
        record!(self.cmd_pipeline_barrier2(&dependency));
    }
}

// Copies and blits.
impl Commands {
    /// Fills the other mip levels of images whose first has just been drawn, and leaves them ready for sampling. The
    /// first level must be in [`Use::ColorTarget`], and the others in [`Use::BlitTarget`]. Each image has `mip_levels`,
    /// each exactly half the size of the one before. It takes one barrier a level, however many images there are.
    pub fn finish_mipmapped<'a>(
        &self,
        images: impl Iterator<Item = &'a Image> + Clone,
        mip_levels: u32,
        barriers: &mut Barriers,
    ) {
        let last_write = |level: u32| if level == 0 { Use::ColorTarget } else { Use::BlitTarget };
        let last_level = mip_levels - 1;
        for level in 0..last_level {
            for image in images.clone() {
                barriers.transition(image, level..level + 1, last_write(level), Use::BlitSource);
            }
            self.record_barriers(barriers);
            for image in images.clone() {
                self.blit_from_level_before(image, level + 1);
            }
        }
        for image in images {
            if last_level > 0 {
                barriers.transition(image, 0..last_level, Use::BlitSource, Use::Sampled);
            }
            barriers.transition(image, last_level..mip_levels, last_write(last_level), Use::Sampled);
        }
        self.record_barriers(barriers);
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
    pub(super) fn copy_buffer(&self, source: &BufferRange, target: &BufferRange) {
        let region = vk::BufferCopy { src_offset: source.offset, dst_offset: target.offset, size: source.size };
        record!(self.cmd_copy_buffer(source.buffer.raw(), target.buffer.raw(), &[region]));
    }

    /// Copies to an image that is in [`Use::CopyTarget`]. The regions' offsets count from the start of `source`.
    pub(super) fn copy_to_image(&self, source: &Buffer, image: vk::Image, regions: &[vk::BufferImageCopy]) {
        record!(self.cmd_copy_buffer_to_image(source.raw(), image, Use::CopyTarget.layout(), regions));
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
        let mut offsets = [0; N];
        let mut offset_count = 0;
        for uniforms in sets.iter().filter_map(|set| set.uniforms()) {
            offsets[offset_count] = uniforms.offset as u32;
            offset_count += 1;
        }
        self.bind_raw_sets(layout, first_set, &sets.map(|set| set.raw), &offsets[..offset_count]);
    }

    /// Binds a set with other uniforms than it was made with. They must be as large, and in the same buffer.
    pub fn bind_set_with(&self, layout: &PipelineLayout, number: u32, set: &DescriptorSet, uniforms: &BufferRange) {
        self.bind_raw_sets(layout, number, &[set.raw], &[uniforms.offset as u32]);
    }

    pub(super) fn bind_raw_sets(
        &self,
        layout: &PipelineLayout,
        first_set: u32,
        sets: &[vk::DescriptorSet],
        offsets: &[u32],
    ) {
        record!(self.cmd_bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, layout.raw, first_set, sets, offsets));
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

    /// Runs a range of the [`IndexedDraw`]s in `list`, and returns the number of calls that this took.
    pub fn draw_indexed_indirect(&self, list: &BufferRange, draws: Range<u32>) -> u64 {
        let stride = size_of::<IndexedDraw>() as u32;
        let mut calls = 0;
        for first in draws.clone().step_by(MOST_DRAWS_IN_A_CALL as usize) {
            let offset = list.offset + u64::from(first) * u64::from(stride);
            let count = (draws.end - first).min(MOST_DRAWS_IN_A_CALL);
            record!(self.cmd_draw_indexed_indirect(list.buffer.raw(), offset, count, stride));
            calls += 1;
        }
        calls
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
