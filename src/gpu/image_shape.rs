//! The shape of an image, and the sizes, ranges and copy regions that follow from it. Nothing here needs a device.

use super::format::texel_bytes;
use crate::support::error::{Error, Result};
use ash::vk;
use glam::UVec2;
use std::ops::Range;

/// The format and the dimensions of a 2D image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageShape {
    pub format: vk::Format,
    /// The width and height of the first mip level, in texels.
    pub size: UVec2,
    pub mip_levels: u32,
    /// More than one layer makes an array image.
    pub layers: u32,
    /// The number of samples in a texel.
    pub samples: u32,
}

impl ImageShape {
    /// A shape with one mip level, one layer and one sample.
    pub fn plain(format: vk::Format, size: UVec2) -> Self {
        Self { format, size, mip_levels: 1, layers: 1, samples: 1 }
    }

    /// The width and height of a mip level, in texels.
    pub fn mip_size(self, level: u32) -> UVec2 {
        (self.size >> level).max(UVec2::ONE)
    }

    /// The bytes of one mip level with all its layers, tightly packed.
    pub(super) fn level_bytes(self, level: u32) -> Result<u64> {
        let Some(texel_bytes) = texel_bytes(self.format) else {
            return Err(Error::Invalid(format!("{:?} cannot be copied", self.format)));
        };
        let texels_per_layer = self.mip_size(level).as_u64vec2().element_product();
        Ok(texel_bytes * texels_per_layer * u64::from(self.layers))
    }

    /// The bytes of all the mip levels, tightly packed, or 0 for a format that is never copied.
    pub fn bytes(self) -> u64 {
        (0..self.mip_levels).map(|level| self.level_bytes(level).unwrap_or(0)).sum()
    }

    fn aspect(self) -> vk::ImageAspectFlags {
        match self.format {
            vk::Format::D16_UNORM | vk::Format::D32_SFLOAT => vk::ImageAspectFlags::DEPTH,
            _ => vk::ImageAspectFlags::COLOR,
        }
    }

    /// Every mip level and layer, in the form that views and barriers take.
    pub(super) fn whole_range(self) -> vk::ImageSubresourceRange {
        self.subresource_range(0..self.mip_levels)
    }

    /// Some mip levels with all their layers, in the form that views and barriers take.
    pub(super) fn subresource_range(self, levels: Range<u32>) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(self.aspect())
            .base_mip_level(levels.start)
            .level_count(levels.len() as u32)
            .layer_count(self.layers)
    }

    /// One mip level with all its layers, in the form that copies and blits take.
    pub(super) fn subresource_layers(self, level: u32) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers::default().aspect_mask(self.aspect()).mip_level(level).layer_count(self.layers)
    }

    /// The opposite corners of a mip level, in the form that blits take.
    pub(super) fn corners(self, level: u32) -> [vk::Offset3D; 2] {
        let size = self.mip_size(level).as_ivec2();
        [vk::Offset3D::default(), vk::Offset3D { x: size.x, y: size.y, z: 1 }]
    }

    /// Describes a copy between one mip level, with all its layers, and the tightly packed texels that start
    /// `buffer_offset` bytes into a buffer.
    pub(super) fn copy_region(self, level: u32, buffer_offset: u64) -> vk::BufferImageCopy {
        vk::BufferImageCopy::default()
            .buffer_offset(buffer_offset)
            .image_subresource(self.subresource_layers(level))
            .image_extent(extent(self.mip_size(level)).into())
    }
}

pub(super) fn extent(size: UVec2) -> vk::Extent2D {
    vk::Extent2D { width: size.x, height: size.y }
}
