//! The ways in which memory is used, and the pipeline barriers between them.
//!
//! A barrier makes later stages wait for earlier ones, makes the earlier writes visible to the later accesses, and
//! may change an image's layout on the way. Only a few combinations of stage, access and layout are ever needed, so
//! each has a name, and a barrier is written as a pair of names: from `CopyTarget` to `Sampled`, say.

use super::memory::Image;
use ash::vk;
use std::ops::Range;

/// One way of using a buffer or an image.
#[derive(Clone, Copy, Debug)]
pub enum Use {
    CopySource,
    CopyTarget,
    BlitSource,
    BlitTarget,
    /// A draw reads the buffer as vertices or indices.
    Geometry,
    /// A shader of any graphics stage reads the image.
    Sampled,
    /// The image is a colour attachment, or is resolved to.
    ColorTarget,
    /// The image is a depth attachment.
    DepthTarget,
    /// A multisampled depth attachment is resolved to the image.
    DepthResolve,
    /// The host reads the buffer through its mapping.
    HostRead,
    /// The presentation engine shows the image.
    Present,
}

impl Use {
    /// The pipeline stages in which the memory is touched.
    fn stages(self) -> vk::PipelineStageFlags2 {
        use vk::PipelineStageFlags2 as Stage;
        match self {
            Self::CopySource | Self::CopyTarget => Stage::COPY,
            Self::BlitSource | Self::BlitTarget => Stage::BLIT,
            Self::Geometry => Stage::VERTEX_INPUT,
            Self::Sampled => Stage::PRE_RASTERIZATION_SHADERS | Stage::FRAGMENT_SHADER,
            Self::ColorTarget => Stage::COLOR_ATTACHMENT_OUTPUT,
            Self::DepthTarget => Stage::EARLY_FRAGMENT_TESTS | Stage::LATE_FRAGMENT_TESTS,
            // The specification has counted this resolve first as colour output, and later as either.
            Self::DepthResolve => Self::DepthTarget.stages() | Self::ColorTarget.stages(),
            Self::HostRead => Stage::HOST,
            // Presenting has no stage of its own. `Frames::submit` waits for and signals the swapchain's semaphores
            // at this stage, which chains them to the image's layout transitions.
            Self::Present => Stage::COLOR_ATTACHMENT_OUTPUT,
        }
    }

    /// The reads and writes that those stages make.
    fn accesses(self) -> vk::AccessFlags2 {
        use vk::AccessFlags2 as Access;
        match self {
            Self::CopySource | Self::BlitSource => Access::TRANSFER_READ,
            Self::CopyTarget | Self::BlitTarget => Access::TRANSFER_WRITE,
            Self::Geometry => Access::VERTEX_ATTRIBUTE_READ | Access::INDEX_READ,
            Self::Sampled => Access::SHADER_READ,
            Self::ColorTarget => Access::COLOR_ATTACHMENT_READ | Access::COLOR_ATTACHMENT_WRITE,
            Self::DepthTarget => Access::DEPTH_STENCIL_ATTACHMENT_READ | Access::DEPTH_STENCIL_ATTACHMENT_WRITE,
            Self::DepthResolve => Self::DepthTarget.accesses() | Self::ColorTarget.accesses(),
            Self::HostRead => Access::HOST_READ,
            // Presenting makes the image's contents visible to the presentation engine by itself.
            Self::Present => Access::NONE,
        }
    }

    /// The layout that an image must be in.
    pub(super) fn layout(self) -> vk::ImageLayout {
        use vk::ImageLayout as Layout;
        match self {
            Self::CopySource | Self::BlitSource => Layout::TRANSFER_SRC_OPTIMAL,
            Self::CopyTarget | Self::BlitTarget => Layout::TRANSFER_DST_OPTIMAL,
            Self::Sampled => Layout::SHADER_READ_ONLY_OPTIMAL,
            Self::ColorTarget => Layout::COLOR_ATTACHMENT_OPTIMAL,
            Self::DepthTarget | Self::DepthResolve => Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
            Self::Present => Layout::PRESENT_SRC_KHR,
            // Only buffers are used in these ways, and a buffer has no layout.
            Self::Geometry | Self::HostRead => Layout::UNDEFINED,
        }
    }
}

/// Barriers that are recorded together, in one command. A device drains its pipeline for each such command, so one
/// that serves many images costs far less than one for each.
#[derive(Default)]
pub struct Barriers {
    pub(super) memory: Vec<vk::MemoryBarrier2<'static>>,
    pub(super) images: Vec<vk::ImageMemoryBarrier2<'static>>,
}

impl Barriers {
    pub(super) fn memory(&mut self, from: Use, to: Use) {
        self.memory.push(memory_barrier(from, to));
    }

    /// Moves some mip levels of an image from one use to the next, and keeps their contents.
    pub fn transition(&mut self, image: &Image, levels: Range<u32>, from: Use, to: Use) {
        self.images.push(image_barrier(image.raw, image.shape.subresource_range(levels), from, to));
    }

    /// A [`transition`](Self::transition) that throws the contents away, and so works from any layout.
    pub fn start_using(&mut self, image: &Image, levels: Range<u32>, last: Use, to: Use) {
        let barrier = image_barrier(image.raw, image.shape.subresource_range(levels), last, to);
        self.images.push(barrier.old_layout(vk::ImageLayout::UNDEFINED));
    }
}

/// A barrier between two uses that covers all memory, and changes no layout.
pub(super) fn memory_barrier(from: Use, to: Use) -> vk::MemoryBarrier2<'static> {
    vk::MemoryBarrier2::default()
        .src_stage_mask(from.stages())
        .src_access_mask(from.accesses())
        .dst_stage_mask(to.stages())
        .dst_access_mask(to.accesses())
}

/// A barrier between two uses of part of an image, which also moves that part from one layout to the other.
pub(super) fn image_barrier(
    image: vk::Image,
    range: vk::ImageSubresourceRange,
    from: Use,
    to: Use,
) -> vk::ImageMemoryBarrier2<'static> {
    vk::ImageMemoryBarrier2::default()
        .src_stage_mask(from.stages())
        .src_access_mask(from.accesses())
        .dst_stage_mask(to.stages())
        .dst_access_mask(to.accesses())
        .old_layout(from.layout())
        .new_layout(to.layout())
        .image(image)
        .subresource_range(range)
}
