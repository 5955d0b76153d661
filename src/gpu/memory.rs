//! Buffers and images, with their memory.
//!
//! Each is made in three steps: create the handle, allocate memory that meets its requirements, and bind the two.
//! Each part has an owner as soon as it exists, so a failure in a later step leaks nothing.
//!
//! `Buffer` and `Image` are reference-counted, so that a descriptor set can keep what it refers to. When the last
//! clone is dropped the parts are retired in the order of their fields: views, then the handle, then the memory.

use super::device::Device;
use super::error::Called;
use super::fault;
pub use super::image_shape::ImageShape;
use super::image_shape::extent;
use super::owned::Owned;
use super::retired::Retired;
use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use ash::vk;
use glam::UVec2;
pub use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A resource of at least this many bytes gets a block of memory to itself. Among the tiles it would find no gap
/// that fits, and would leave a large one when it was freed.
const DEDICATED_BYTES: u64 = 4 << 20;

static NEXT_IMAGE_ID: AtomicU64 = AtomicU64::new(0);

/// The memory of one buffer or image, which is retired when this is dropped.
///
/// The allocator hands out host-visible memory only if it is also coherent, so nothing is flushed or invalidated.
struct Memory {
    allocation: Allocation,
    device: Arc<Device>,
}

impl Memory {
    /// Allocates for the buffer or image that `dedicated` names. That scheme is used only if the resource is large.
    fn allocate(
        device: &Arc<Device>,
        name: &str,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        dedicated: AllocationScheme,
    ) -> Result<Self> {
        fault::may_fail_with(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY).called("vkAllocateMemory")?;
        // Buffers are linear and images are tiled. The allocator keeps the two `bufferImageGranularity` apart.
        let linear = matches!(dedicated, AllocationScheme::DedicatedBuffer(_));
        let is_large = requirements.size >= DEDICATED_BYTES;
        let allocation_scheme = if is_large { dedicated } else { AllocationScheme::GpuAllocatorManaged };
        let request = AllocationCreateDesc { name, requirements, location, linear, allocation_scheme };
        device.calls.allocations.add(1);
        let allocation = lock(&device.allocator).allocate(&request)?;
        Ok(Self { allocation, device: Arc::clone(device) })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        let allocation = std::mem::take(&mut self.allocation);
        self.device.retire(Retired::Memory(allocation));
    }
}

/// A buffer or an image, and the memory that it is bound to.
struct Bound<H: Copy + Into<Retired>> {
    handle: Owned<H>,
    memory: Memory,
}

/// A buffer with its memory. A clone is the same buffer.
#[derive(Clone)]
pub struct Buffer {
    bound: Arc<Bound<vk::Buffer>>,
    /// The size that was asked for, in bytes.
    pub size: u64,
}

/// Part of a buffer, which it keeps alive. The offset and the size are in bytes.
#[derive(Clone)]
pub struct BufferRange {
    pub buffer: Buffer,
    pub offset: u64,
    pub size: u64,
}

impl Buffer {
    /// Creates a buffer of `size` bytes, whose contents are undefined.
    pub fn new(
        device: &Arc<Device>,
        name: &str,
        size: u64,
        usage: vk::BufferUsageFlags,
        location: MemoryLocation,
    ) -> Result<Self> {
        // Vulkan does not allow an empty buffer.
        let info = vk::BufferCreateInfo::default().size(size.max(1)).usage(usage);
        // SAFETY: the size is not zero.
        let raw = unsafe { device.raw.create_buffer(&info, None) }.called("vkCreateBuffer")?;
        let handle = Owned::new(device, raw, name);

        // SAFETY: the buffer belongs to this device.
        let requirements = unsafe { device.raw.get_buffer_memory_requirements(raw) };
        let memory = Memory::allocate(device, name, requirements, location, AllocationScheme::DedicatedBuffer(raw))?;
        // SAFETY: the memory was allocated to the buffer's own requirements.
        unsafe { device.raw.bind_buffer_memory(raw, memory.allocation.memory(), memory.allocation.offset()) }
            .called("vkBindBufferMemory")?;

        Ok(Self { bound: Arc::new(Bound { handle, memory }), size })
    }

    pub(super) fn raw(&self) -> vk::Buffer {
        self.bound.handle.raw
    }

    /// The address at which the host sees the buffer's `size` bytes. A host-visible buffer is mapped all its life.
    pub(super) fn mapped(&self) -> Result<*mut u8> {
        match self.bound.memory.allocation.mapped_ptr() {
            Some(address) => Ok(address.as_ptr().cast()),
            None => Err(Error::System("vkMapMemory gave no address".into())),
        }
    }

    /// Whether the two are clones of one buffer.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.bound, &other.bound)
    }
}

/// A whole image and its view. A clone is the same image.
#[derive(Clone)]
pub struct Image {
    parts: Arc<ImageParts>,
    /// No other image ever has this number, whereas a driver may use a handle again.
    pub(super) id: u64,
}

/// What the clones of an [`Image`] share.
pub struct ImageParts {
    /// A view of every mip level and layer.
    pub(super) view: Owned<vk::ImageView>,
    /// An attachment must be one mip level, so a mipmapped image that is drawn to also has a view of its first.
    first_level_view: Option<Owned<vk::ImageView>>,
    pub(super) raw: vk::Image,
    pub shape: ImageShape,
    /// Keeps `raw` valid. It is either the handle with its memory, or the swapchain that the image belongs to.
    /// It comes last, so that it is retired after the views.
    _owner: Box<dyn Send + Sync>,
}

impl std::ops::Deref for Image {
    type Target = ImageParts;

    fn deref(&self) -> &ImageParts {
        &self.parts
    }
}

impl Image {
    /// Creates a device-local image, whose layout and contents are undefined.
    pub fn new(device: &Arc<Device>, name: &str, shape: ImageShape, usage: vk::ImageUsageFlags) -> Result<Self> {
        let handle = create_image(device, name, shape, usage)?;
        let raw = handle.raw;

        // SAFETY: the image belongs to this device.
        let requirements = unsafe { device.raw.get_image_memory_requirements(raw) };
        let dedicated = AllocationScheme::DedicatedImage(raw);
        let memory = Memory::allocate(device, name, requirements, MemoryLocation::GpuOnly, dedicated)?;
        // SAFETY: the memory was allocated to the image's own requirements.
        unsafe { device.raw.bind_image_memory(raw, memory.allocation.memory(), memory.allocation.offset()) }
            .called("vkBindImageMemory")?;

        // SAFETY: the image has this shape, and the owner holds both it and the memory that it is bound to.
        unsafe { Self::wrap(device, name, raw, shape, usage, Box::new(Bound { handle, memory })) }
    }

    /// The bytes that the device allocates for such an image, with its padding and its alignment.
    pub(super) fn allocation_bytes(
        device: &Arc<Device>,
        name: &str,
        shape: ImageShape,
        usage: vk::ImageUsageFlags,
    ) -> Result<u64> {
        // Vulkan 1.2 can be asked only about an image that exists.
        let probe = create_image(device, name, shape, usage)?;
        // SAFETY: the image belongs to this device.
        let requirements = unsafe { device.raw.get_image_memory_requirements(probe.raw) };
        Ok(requirements.size.next_multiple_of(requirements.alignment))
    }

    /// Creates the views of an image that exists already, and that was created with `usage`.
    ///
    /// # Safety
    /// `raw` has this shape, is bound to memory, and lives until `owner` is dropped and the frame has finished.
    pub(super) unsafe fn wrap(
        device: &Arc<Device>,
        name: &str,
        raw: vk::Image,
        shape: ImageShape,
        usage: vk::ImageUsageFlags,
        owner: Box<dyn Send + Sync>,
    ) -> Result<Self> {
        let view_type = if shape.layers > 1 { vk::ImageViewType::TYPE_2D_ARRAY } else { vk::ImageViewType::TYPE_2D };
        let info = vk::ImageViewCreateInfo::default().image(raw).view_type(view_type).format(shape.format);
        let create_view = |range| -> Result<_> {
            // SAFETY: as the caller promises.
            let view = unsafe { device.raw.create_image_view(&info.subresource_range(range), None) };
            Ok(Owned::new(device, view.called("vkCreateImageView")?, name))
        };

        let mut first_level_view = None;
        if is_attachment(usage) && shape.mip_levels > 1 {
            first_level_view = Some(create_view(shape.subresource_range(0..1))?);
        }
        let view = create_view(shape.whole_range())?;
        let id = NEXT_IMAGE_ID.fetch_add(1, Ordering::Relaxed);
        Ok(Self { parts: Arc::new(ImageParts { view, first_level_view, raw, shape, _owner: owner }), id })
    }

    /// The view through which the image is drawn to.
    pub(super) fn attachment_view(&self) -> vk::ImageView {
        self.first_level_view.as_ref().unwrap_or(&self.view).raw
    }
}

/// Creates an image that has no memory yet.
fn create_image(
    device: &Arc<Device>,
    name: &str,
    shape: ImageShape,
    usage: vk::ImageUsageFlags,
) -> Result<Owned<vk::Image>> {
    check_image_size(&device.adapter.limits, name, shape.size, usage)?;
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(shape.format)
        .extent(extent(shape.size).into())
        .mip_levels(shape.mip_levels)
        .array_layers(shape.layers)
        .samples(vk::SampleCountFlags::from_raw(shape.samples))
        .usage(usage);
    device.calls.image_creations.add(1);
    // SAFETY: the size is within the device's limits.
    let raw = unsafe { device.raw.create_image(&info, None) }.called("vkCreateImage")?;
    Ok(Owned::new(device, raw, name))
}

fn is_attachment(usage: vk::ImageUsageFlags) -> bool {
    usage.intersects(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT)
}

/// Refuses a size that the device does not allow. Vulkan would not report it, but would behave in an undefined way.
fn check_image_size(
    limits: &vk::PhysicalDeviceLimits,
    name: &str,
    size: UVec2,
    usage: vk::ImageUsageFlags,
) -> Result<()> {
    let mut max_side = limits.max_image_dimension2_d;
    if is_attachment(usage) {
        max_side = max_side.min(limits.max_framebuffer_width).min(limits.max_framebuffer_height);
    }
    if size.min_element() == 0 || size.max_element() > max_side {
        let UVec2 { x, y } = size;
        return Err(Error::Invalid(format!("{name} would be {x}x{y}; this device allows 1 to {max_side} a side")));
    }
    Ok(())
}
