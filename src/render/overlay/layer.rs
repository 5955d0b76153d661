//! An image of the overlays alone, which is kept while nothing changes.
//!
//! Laying it over the picture costs the same whatever it shows, so it is used only when drawing would cost more.

use crate::gpu::device::Device;
use crate::gpu::format::encodes_srgb;
use crate::gpu::memory::{Image, ImageShape};
use crate::support::error::Result;
use ash::vk::{Format, ImageUsageFlags};
use std::sync::Arc;

/// The format of the layer for a picture. It blends as the picture does, and has a whole byte of alpha.
pub fn layer_format(picture: Format) -> Format {
    if encodes_srgb(picture) { Format::R8G8B8A8_SRGB } else { Format::R8G8B8A8_UNORM }
}

#[derive(Default)]
pub struct KeptLayer {
    image: Option<Image>,
    /// Whether the image shows what the next frame would draw.
    pub is_current: bool,
}

impl KeptLayer {
    /// The image, made anew unless it has this shape.
    pub fn fitted(&mut self, device: &Arc<Device>, shape: ImageShape) -> Result<Image> {
        if let Some(image) = self.image.as_ref().filter(|image| image.shape == shape) {
            return Ok(image.clone());
        }
        self.is_current = false;
        let usage = ImageUsageFlags::COLOR_ATTACHMENT | ImageUsageFlags::SAMPLED;
        Ok(self.image.insert(Image::new(device, "the overlays", shape, usage)?).clone())
    }
}
