//! The image in which the device leaves the points that it has found on the ground.

use crate::gpu::device::Device;
use crate::gpu::memory::{Image, ImageShape};
use crate::render::interface::DRAPE_WIDTH;
use crate::support::error::Result;
use ash::vk::{self, ImageUsageFlags};
use glam::UVec2;
use std::sync::Arc;

/// A texel is a point's position, and the pixels by which the ground hides it. `drape.frag` says more.
pub const DRAPE_FORMAT: vk::Format = vk::Format::R32G32B32A32_SFLOAT;
/// The image begins with room for the points of any usual view, so that frames seldom make another.
const LEAST_ROWS: u32 = 64;

/// An image with a texel for each of some points, row by row.
#[derive(Default)]
pub struct DrapeImage {
    image: Option<Image>,
}

impl DrapeImage {
    /// The rows that this many points take.
    pub fn rows_for(point_count: usize) -> u32 {
        point_count.div_ceil(DRAPE_WIDTH) as u32
    }

    /// The image, made anew unless it has room for this many points.
    pub fn with_room(&mut self, device: &Arc<Device>, point_count: usize) -> Result<&Image> {
        let rows = Self::rows_for(point_count);
        self.image.take_if(|image| image.shape.size.y < rows);
        match &mut self.image {
            Some(image) => Ok(image),
            absent => {
                let size = UVec2::new(DRAPE_WIDTH as u32, rows.next_power_of_two().max(LEAST_ROWS));
                let usage =
                    ImageUsageFlags::COLOR_ATTACHMENT | ImageUsageFlags::SAMPLED | ImageUsageFlags::TRANSFER_SRC;
                Ok(absent.insert(Image::new(device, "draped points", ImageShape::plain(DRAPE_FORMAT, size), usage)?))
            }
        }
    }
}
