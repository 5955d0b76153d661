//! The bitmaps of the marker and of the names that show, packed in rows in one image.

use super::mark::{MARKER_RADIUS, RING_RADIUS};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::support::error::Result;
use crate::text::TextBitmap;
use ash::vk;
use glam::UVec2;

/// The sides of the image. The least holds the names of any usual window twice over, and every device has the greatest.
const LEAST_SIDE: u32 = 1024;
const GREATEST_SIDE: u32 = 4096;
/// The image is made this many times as large as what it must hold, so that it is seldom packed again.
const ROOM_TO_SPARE: f64 = 2.5;

/// A texel is the coverage of the ink, and that of the ink and its halo together.
#[derive(Default)]
pub struct MarkAtlas {
    side: u32,
    texels: Vec<[u8; 2]>,
    /// Where the next bitmap goes.
    cursor: UVec2,
    row_height: u32,
    /// The size of the marker's bitmap, which is in the top left corner.
    pub marker_size: UVec2,
    pub image: Option<Image>,
    is_uploaded: bool,
}

impl MarkAtlas {
    pub fn side(&self) -> u32 {
        self.side
    }

    /// Empties the atlas of names, and makes it large enough for bitmaps of these sizes.
    pub fn reset(&mut self, scale: f32, sizes: impl Iterator<Item = UVec2>) {
        let mut area = 0.0;
        let mut widest = 0;
        for size in sizes {
            area += size.as_dvec2().element_product();
            widest = widest.max(size.x + 1);
        }
        let needed = ((ROOM_TO_SPARE * area).sqrt() as u32).max(widest).max(self.side);
        self.side = needed.clamp(LEAST_SIDE, GREATEST_SIDE).next_power_of_two();
        self.texels.clear();
        self.texels.resize(self.side as usize * self.side as usize, [0; 2]);
        self.cursor = UVec2::ZERO;
        self.row_height = 0;

        let marker = marker_bitmap(scale);
        self.marker_size = marker.size;
        self.add(&marker);
    }

    /// Copies a bitmap in, and returns its corner, if there is room.
    pub fn add(&mut self, bitmap: &TextBitmap) -> Option<UVec2> {
        // A texel stays empty beside each bitmap, so that filtering never reaches another.
        let taken = bitmap.size + 1;
        let fits_in_row = self.cursor.x + taken.x <= self.side;
        let corner = if fits_in_row { self.cursor } else { UVec2::new(0, self.cursor.y + self.row_height) };
        if (corner + taken).max_element() > self.side {
            return None;
        }
        self.row_height = if fits_in_row { self.row_height.max(taken.y) } else { taken.y };
        self.cursor = corner + UVec2::X * taken.x;

        let width = bitmap.size.x as usize;
        for (row, (ink, halo)) in (corner.y..).zip(bitmap.ink.chunks(width).zip(bitmap.halo.chunks(width))) {
            let start = row as usize * self.side as usize + corner.x as usize;
            for (texel, (&ink, &halo)) in self.texels[start..].iter_mut().zip(ink.iter().zip(halo)) {
                *texel = [ink, halo];
            }
        }
        self.is_uploaded = false;
        Some(corner)
    }

    /// Sends the texels to the device, if they have changed.
    pub fn upload(&mut self, frame: &Frame) -> Result<()> {
        if self.is_uploaded || self.texels.is_empty() {
            return Ok(());
        }
        let shape = ImageShape::plain(vk::Format::R8G8_UNORM, UVec2::splat(self.side));
        let bytes = self.texels.as_flattened();
        match self.image.as_ref().filter(|image| image.shape == shape) {
            Some(image) => frame.refill_texture(image, bytes)?,
            None => self.image = Some(frame.upload_texture("names", shape, bytes)?),
        }
        self.is_uploaded = true;
        Ok(())
    }
}

/// A disc, with a ring for its halo.
fn marker_bitmap(scale: f32) -> TextBitmap {
    let side = 2 * (RING_RADIUS * scale).ceil() as u32 + 2;
    let disc = |radius: f32| {
        let coverage = |index: u32| {
            let from_middle = UVec2::new(index % side, index / side).as_vec2() + 0.5 - side as f32 / 2.0;
            ((radius * scale + 0.5 - from_middle.length()).clamp(0.0, 1.0) * 255.0).round() as u8
        };
        (0..side * side).map(coverage).collect()
    };
    TextBitmap { size: UVec2::splat(side), baseline: side, ink: disc(MARKER_RADIUS), halo: disc(RING_RADIUS) }
}
