//! RGBA images on their way to the device: shrinking, and mipmaps.
//!
//! An image is halved with a box filter, down its columns and then along its rows. Where a side is odd, a new texel
//! covers a little more than two old ones, and weighs each by the area that it covers, so the image does not drift.

use crate::gpu::memory::ImageShape;
use crate::support::color::SRGB;
use ash::vk;
use glam::{UVec2, Vec4};

/// The bytes of all mip levels for each texel of the first: four bytes and a third as much again, rounded up.
const MIPMAPPED_BYTES_A_TEXEL: usize = 6;

/// An RGBA image with 8 bits a channel, in host memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Texels {
    pub size: UVec2,
    /// The texels, row by row.
    pub values: Vec<[u8; 4]>,
    /// Whether red, green and blue are sRGB-encoded. They are then averaged in linear light.
    pub is_srgb: bool,
}

/// An image with all its mip levels, ready to upload.
pub struct Mipmapped {
    pub shape: ImageShape,
    /// The mip levels from the largest, each with all its layers.
    pub bytes: Vec<u8>,
}

/// The shape of an RGBA image that has every mip level.
pub fn mipmapped_shape(size: UVec2, is_srgb: bool, layers: u32) -> ImageShape {
    let format = if is_srgb { vk::Format::R8G8B8A8_SRGB } else { vk::Format::R8G8B8A8_UNORM };
    ImageShape { mip_levels: size.max_element().ilog2() + 1, layers, ..ImageShape::plain(format, size) }
}

/// The old texels that one new texel covers along one axis.
struct Footprint {
    first: usize,
    /// The weights of the first texel and of the next two. They add up to 1.
    weights: [f32; 3],
}

impl Footprint {
    /// The footprint of a new texel that is `width` old texels wide.
    fn new(new_texel: u32, width: f64) -> Self {
        let start = f64::from(new_texel) * width;
        let end = f64::from(new_texel + 1) * width;
        let weight = |offset: f64| {
            let old_start = start.floor() + offset;
            let overlap = end.min(old_start + 1.0) - start.max(old_start);
            (overlap.max(0.0) / width) as f32
        };
        Self { first: start as usize, weights: [0.0, 1.0, 2.0].map(weight) }
    }
}

/// The footprint of each new texel along an axis that shrinks from `old_count` texels to `new_count`.
fn footprints(old_count: u32, new_count: u32) -> Vec<Footprint> {
    let width = f64::from(old_count) / f64::from(new_count);
    (0..new_count).map(|new_texel| Footprint::new(new_texel, width)).collect()
}

impl Texels {
    /// An image of one texel.
    pub fn single(value: [u8; 4], is_srgb: bool) -> Self {
        Self { size: UVec2::ONE, values: vec![value], is_srgb }
    }

    /// The next mip level.
    pub fn halved(&self) -> Self {
        let srgb = &*SRGB;
        if self.is_srgb {
            self.halved_with(
                |[r, g, b, a]| Vec4::new(srgb.decode(r), srgb.decode(g), srgb.decode(b), a.into()),
                |mean| [srgb.encode(mean.x), srgb.encode(mean.y), srgb.encode(mean.z), (mean.w + 0.5) as u8],
            )
        } else {
            self.halved_with(
                |texel| texel.map(f32::from).into(),
                |mean| (mean + 0.5).to_array().map(|channel| channel as u8),
            )
        }
    }

    /// `decode` turns a texel into the values that are averaged, and `encode` turns their mean back into a texel.
    fn halved_with(&self, decode: impl Fn([u8; 4]) -> Vec4, encode: impl Fn(Vec4) -> [u8; 4]) -> Self {
        let size = (self.size / 2).max(UVec2::ONE);
        let old_width = self.size.x as usize;
        let columns = footprints(self.size.x, size.x);
        let mut values = Vec::with_capacity(size.element_product() as usize);
        // Two more sums than columns let the last footprint read three, like any other.
        let mut column_sums = vec![Vec4::ZERO; old_width + 2];

        for rows in footprints(self.size.y, size.y) {
            column_sums.fill(Vec4::ZERO);
            let old_rows = self.values[rows.first * old_width..].chunks_exact(old_width);
            for (old_row, weight) in old_rows.zip(rows.weights) {
                if weight > 0.0 {
                    for (sum, &texel) in column_sums.iter_mut().zip(old_row) {
                        *sum += decode(texel) * weight;
                    }
                }
            }
            values.extend(columns.iter().map(|&Footprint { first, weights: [a, b, c] }| {
                encode(column_sums[first] * a + column_sums[first + 1] * b + column_sums[first + 2] * c)
            }));
        }
        Self { size, values, is_srgb: self.is_srgb }
    }

    /// Halves the image until neither side is above `largest_side`.
    pub fn within(mut self, largest_side: u32) -> Self {
        while self.size.max_element() > largest_side {
            self = self.halved();
        }
        self
    }

    /// Makes every mip level of an image. `layers` must not be empty, and must be alike in size and encoding.
    pub fn mipmapped(mut layers: Vec<Self>) -> Mipmapped {
        let Self { size, is_srgb, .. } = layers[0];
        let shape = mipmapped_shape(size, is_srgb, layers.len() as u32);
        let mut bytes = Vec::with_capacity(MIPMAPPED_BYTES_A_TEXEL * layers[0].values.len() * layers.len());
        for _ in 0..shape.mip_levels {
            for layer in &mut layers {
                bytes.extend_from_slice(layer.values.as_flattened());
                *layer = layer.halved();
            }
        }
        Mipmapped { shape, bytes }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn linear_row(greys: &[u8]) -> Texels {
        let values = greys.iter().map(|&grey| [grey; 4]).collect();
        Texels { size: UVec2::new(greys.len() as u32, 1), values, is_srgb: false }
    }

    fn srgb_row(greys: &[u8]) -> Texels {
        Texels { is_srgb: true, ..linear_row(greys) }
    }

    #[test]
    fn colours_average_in_linear_light_and_odd_sizes_by_area() {
        assert_eq!(srgb_row(&[0, 255]).halved().values, [[188, 188, 188, 128]]);
        assert_eq!(linear_row(&[0, 0, 100, 0, 50]).halved().values, [[20; 4], [40; 4]]);
        assert_eq!(Texels::mipmapped(vec![srgb_row(&[9; 5])]).bytes, [9; 4 * (5 + 2 + 1)]);
    }
}
