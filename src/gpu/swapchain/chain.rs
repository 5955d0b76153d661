//! One `VkSwapchainKHR`, with its images and their semaphores.
//!
//! The views of the images must be destroyed before the swapchain, and the swapchain before the surface. Objects are
//! destroyed in the order in which they are retired, so ownership is enough to see to that: each image shares the
//! swapchain's handle, and the handle shares the surface.

use super::choices::{choose_composite_alpha, choose_image_count, choose_transform};
use crate::gpu::device::Device;
use crate::gpu::error::Called;
use crate::gpu::image_shape::{ImageShape, extent};
use crate::gpu::memory::Image;
use crate::gpu::owned::Owned;
use crate::gpu::retired::Retired;
use crate::gpu::surface::Surface;
use crate::support::error::Result;
use ash::vk;
use glam::UVec2;
use std::cell::Cell;
use std::sync::Arc;

/// The images are only drawn to, which is the one usage that every surface supports.
const IMAGE_USAGE: vk::ImageUsageFlags = vk::ImageUsageFlags::COLOR_ATTACHMENT;

/// What a chain is made from.
pub(super) struct ChainSettings {
    pub capabilities: vk::SurfaceCapabilitiesKHR,
    pub format: vk::SurfaceFormatKHR,
    pub present_mode: vk::PresentModeKHR,
    /// The size of the images, in pixels. The surface may make it differ from the window's.
    pub image_size: UVec2,
    pub window_size: UVec2,
    /// The swapchain that is being replaced, or null.
    pub old_swapchain: vk::SwapchainKHR,
}

/// A swapchain of one size and format.
pub(super) struct Chain {
    pub images: Vec<ChainImage>,
    handle: Arc<ChainHandle>,
    /// The size of the window that the chain was made for, in pixels.
    pub window_size: UVec2,
    /// Has a bit set for each image that has been presented.
    presented: Cell<u64>,
}

pub(super) struct ChainImage {
    pub image: Image,
    /// The frame that draws the image signals this semaphore, and the image's present waits for it.
    pub drawn: Owned<vk::Semaphore>,
}

/// The swapchain itself. It is retired when the chain and all its images are gone, and its surface just after it.
struct ChainHandle {
    swapchain: Owned<vk::SwapchainKHR>,
    _surface: RetiringSurface,
}

/// A share in a surface that is retired, and not released, when it is dropped. A `Surface` is destroyed as soon as
/// its last share goes, so this keeps it alive while the swapchain waits in the queue of retired objects.
struct RetiringSurface {
    surface: Arc<Surface>,
    device: Arc<Device>,
}

impl Drop for RetiringSurface {
    fn drop(&mut self) {
        self.device.retire(Retired::Value(Box::new(Arc::clone(&self.surface))));
    }
}

impl Chain {
    pub fn new(device: &Arc<Device>, surface: &Arc<Surface>, settings: &ChainSettings) -> Result<Self> {
        let handle = Arc::new(ChainHandle {
            swapchain: create_swapchain(device, surface, settings)?,
            _surface: RetiringSurface { surface: Arc::clone(surface), device: Arc::clone(device) },
        });
        // SAFETY: the swapchain belongs to this device.
        let raw_images = unsafe { device.swapchain_functions.get_swapchain_images(handle.swapchain.raw) }
            .called("vkGetSwapchainImagesKHR")?;

        let shape = ImageShape::plain(settings.format.format, settings.image_size);
        let mut images = Vec::with_capacity(raw_images.len());
        for raw in raw_images {
            let owner = Box::new(Arc::clone(&handle));
            // SAFETY: the image has this shape, and lives as long as the swapchain, which `owner` keeps.
            let image = unsafe { Image::wrap(device, "swapchain image", raw, shape, IMAGE_USAGE, owner) }?;
            let drawn = create_semaphore(device, "image drawn")?;
            images.push(ChainImage { image, drawn });
        }
        Ok(Self { images, handle, window_size: settings.window_size, presented: Cell::new(0) })
    }

    pub fn raw(&self) -> vk::SwapchainKHR {
        self.handle.swapchain.raw
    }

    pub fn mark_presented(&self, image_index: u32) {
        self.presented.set(self.presented.get() | image_bit(image_index));
    }

    /// Whether the image has ever been presented.
    pub fn was_presented(&self, image_index: u32) -> bool {
        self.presented.get() & image_bit(image_index) != 0
    }
}

/// An image's bit in `Chain::presented`. Any images after the 64th share the last bit.
fn image_bit(image_index: u32) -> u64 {
    1 << image_index.min(u64::BITS - 1)
}

fn create_swapchain(
    device: &Arc<Device>,
    surface: &Surface,
    settings: &ChainSettings,
) -> Result<Owned<vk::SwapchainKHR>> {
    let info = vk::SwapchainCreateInfoKHR::default()
        .surface(surface.raw)
        .min_image_count(choose_image_count(&settings.capabilities))
        .image_format(settings.format.format)
        .image_color_space(settings.format.color_space)
        .image_extent(extent(settings.image_size))
        .image_array_layers(1)
        .image_usage(IMAGE_USAGE)
        .pre_transform(choose_transform(&settings.capabilities))
        .composite_alpha(choose_composite_alpha(&settings.capabilities))
        .present_mode(settings.present_mode)
        .clipped(true)
        .old_swapchain(settings.old_swapchain);
    // SAFETY: every choice is among those that the surface offers.
    let raw = unsafe { device.swapchain_functions.create_swapchain(&info, None) }.called("vkCreateSwapchainKHR")?;
    Ok(Owned::new(device, raw, "swapchain"))
}

/// Creates a binary semaphore.
pub(super) fn create_semaphore(device: &Arc<Device>, name: &str) -> Result<Owned<vk::Semaphore>> {
    let info = vk::SemaphoreCreateInfo::default();
    // SAFETY: creating a binary semaphore has no preconditions.
    let raw = unsafe { device.raw.create_semaphore(&info, None) }.called("vkCreateSemaphore")?;
    Ok(Owned::new(device, raw, name))
}
