//! Buffers and images with their memory.

use super::owned::{Owned, Retired};
use super::{Device, fault};
use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use ash::vk;
use glam::UVec2;
pub use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};
use std::sync::Arc;

/// Anything this large gets a block of its own. Among the tiles it would find no gap, and leave a large one.
const OWN_BLOCK_BYTES: u64 = 4 << 20;

/// The allocator only hands out host-visible memory that is also coherent, so nothing is flushed.
struct Memory {
    allocation: Allocation,
    device: Arc<Device>,
}

impl Memory {
    fn new(
        device: &Arc<Device>,
        name: &str,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        own_block: AllocationScheme,
    ) -> Result<Self> {
        fault::may_fail_with(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let linear = matches!(own_block, AllocationScheme::DedicatedBuffer(_));
        let allocation_scheme =
            if requirements.size >= OWN_BLOCK_BYTES { own_block } else { AllocationScheme::GpuAllocatorManaged };
        let request = AllocationCreateDesc { name, requirements, location, linear, allocation_scheme };
        let allocation = lock(&device.allocator).allocate(&request)?;
        Ok(Self { allocation, device: Arc::clone(device) })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.device.retire(Retired::Memory(std::mem::take(&mut self.allocation)));
    }
}

pub struct Buffer {
    handle: Owned<vk::Buffer>,
    memory: Memory,
    pub size: u64,
}

/// A place in a buffer, good for the frame in which it was taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BufferRange {
    pub(super) buffer: vk::Buffer,
    pub(super) offset: u64,
    pub(super) size: u64,
}

impl Buffer {
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        size: u64,
        usage: vk::BufferUsageFlags,
        location: MemoryLocation,
    ) -> Result<Self> {
        let info = vk::BufferCreateInfo::default().size(size.max(1)).usage(usage);
        // SAFETY: the size is not zero, and the memory is allocated to the buffer's own requirements.
        unsafe {
            let handle = Owned::new(device, device.raw.create_buffer(&info, None)?, name);
            let requirements = device.raw.get_buffer_memory_requirements(handle.raw);
            let memory =
                Memory::new(device, name, requirements, location, AllocationScheme::DedicatedBuffer(handle.raw))?;
            device.raw.bind_buffer_memory(handle.raw, memory.allocation.memory(), memory.allocation.offset())?;
            Ok(Self { handle, memory, size })
        }
    }

    /// From `offset` to the end.
    pub fn from(&self, offset: u64) -> BufferRange {
        BufferRange { buffer: self.handle.raw, offset, size: self.size - offset }
    }

    /// The contents of a host-visible buffer; empty for any other.
    pub fn bytes(&self) -> &[u8] {
        self.memory.allocation.mapped_slice().map_or(&[], |bytes| &bytes[..self.size as usize])
    }

    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        self.memory.allocation.mapped_slice_mut().unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageShape {
    pub format: vk::Format,
    pub size: UVec2,
    pub mip_levels: u32,
    /// More than one makes an array image.
    pub layers: u32,
    pub samples: u32,
}

impl ImageShape {
    pub fn plain(format: vk::Format, size: UVec2) -> Self {
        Self { format, size, mip_levels: 1, layers: 1, samples: 1 }
    }

    pub fn mip_size(self, level: u32) -> UVec2 {
        (self.size >> level).max(UVec2::ONE)
    }

    pub(super) fn aspect(self) -> vk::ImageAspectFlags {
        match self.format {
            vk::Format::D16_UNORM | vk::Format::D32_SFLOAT => vk::ImageAspectFlags::DEPTH,
            _ => vk::ImageAspectFlags::COLOR,
        }
    }

    pub(super) fn whole(self) -> vk::ImageSubresourceRange {
        let range = vk::ImageSubresourceRange::default().aspect_mask(self.aspect());
        range.level_count(self.mip_levels).layer_count(self.layers)
    }

    /// The copy between a tightly packed buffer and one mip level, with all its layers.
    pub(super) fn copy_of(self, level: u32, buffer_offset: u64) -> vk::BufferImageCopy {
        let part = vk::ImageSubresourceLayers::default().aspect_mask(self.aspect()).mip_level(level);
        vk::BufferImageCopy::default()
            .buffer_offset(buffer_offset)
            .image_subresource(part.layer_count(self.layers))
            .image_extent(extent(self.mip_size(level)).into())
    }
}

pub(super) fn extent(size: UVec2) -> vk::Extent2D {
    vk::Extent2D { width: size.x, height: size.y }
}

/// A whole image and its view. A swapchain's images are these too, without memory of their own.
pub struct Image {
    pub(super) view: Owned<vk::ImageView>,
    pub(super) raw: vk::Image,
    pub shape: ImageShape,
    _backing: Option<(Owned<vk::Image>, Memory)>,
}

impl Image {
    pub fn new(device: &Arc<Device>, name: &str, shape: ImageShape, usage: vk::ImageUsageFlags) -> Result<Self> {
        let limits = &device.adapter.limits;
        let is_drawn_to = !usage.contains(vk::ImageUsageFlags::TRANSFER_DST);
        let framebuffer =
            if is_drawn_to { limits.max_framebuffer_width.min(limits.max_framebuffer_height) } else { u32::MAX };
        let most = limits.max_image_dimension2_d.min(framebuffer);
        if shape.size.min_element() == 0 || shape.size.max_element() > most {
            let UVec2 { x, y } = shape.size;
            return Err(Error::Invalid(format!("{name} would be {x}x{y}; this device allows 1 to {most} a side")));
        }
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(shape.format)
            .extent(extent(shape.size).into())
            .mip_levels(shape.mip_levels)
            .array_layers(shape.layers)
            .samples(vk::SampleCountFlags::from_raw(shape.samples))
            .usage(usage);
        // SAFETY: the size is within the limit, and the memory is allocated to the image's own requirements.
        unsafe {
            let handle = Owned::new(device, device.raw.create_image(&info, None)?, name);
            let requirements = device.raw.get_image_memory_requirements(handle.raw);
            let own_block = AllocationScheme::DedicatedImage(handle.raw);
            let memory = Memory::new(device, name, requirements, MemoryLocation::GpuOnly, own_block)?;
            device.raw.bind_image_memory(handle.raw, memory.allocation.memory(), memory.allocation.offset())?;
            let image = Self::borrowed(device, name, handle.raw, shape)?;
            Ok(Self { _backing: Some((handle, memory)), ..image })
        }
    }

    /// # Safety
    /// `raw` has this shape, is bound to memory, and is retired no sooner than the result.
    pub(super) unsafe fn borrowed(device: &Arc<Device>, name: &str, raw: vk::Image, shape: ImageShape) -> Result<Self> {
        let kind = if shape.layers > 1 { vk::ImageViewType::TYPE_2D_ARRAY } else { vk::ImageViewType::TYPE_2D };
        let info = vk::ImageViewCreateInfo::default().image(raw).view_type(kind).format(shape.format);
        // SAFETY: as the caller promises.
        let view = unsafe { device.raw.create_image_view(&info.subresource_range(shape.whole()), None)? };
        Ok(Self { view: Owned::new(device, view, name), raw, shape, _backing: None })
    }
}
