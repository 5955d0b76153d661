//! Divides a picture into the tiles that it is drawn in.

use crate::support::error::{Error, Result};
use crate::support::limits;
use glam::UVec2;
use std::ops::Range;

/// A picture of up to this many samples is drawn whole, if the device allows its sides. That takes in 4K.
const MOST_WHOLE_SAMPLES: u64 = 1 << 24;
/// The samples along a tile. With its margins it is within the 4,096 that every device allows, and what it shows fits
/// in the default budget.
const TILE_SAMPLES: u32 = 2048;
/// The most pixels in a row of tiles, all of which are held until they are written.
const MOST_BAND_PIXELS: u32 = 1 << 25;

/// Fails unless a picture of this size can be written to a file.
pub fn check_poster_size(size: UVec2) -> Result<()> {
    let has_good_sides = size.min_element() > 0 && size.max_element() <= limits::POSTER_SIDE;
    if has_good_sides && size.as_u64vec2().element_product() <= limits::POSTER_PIXELS {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "a picture of {}x{} is not possible; the limits are 1 to {} a side and {} pixels",
        size.x,
        size.y,
        limits::POSTER_SIDE,
        limits::POSTER_PIXELS
    )))
}

/// A rectangle of a picture, in pixels from its top left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PixelRect {
    pub corner: UVec2,
    pub size: UVec2,
}

impl PixelRect {
    pub fn whole(size: UVec2) -> Self {
        Self { corner: UVec2::ZERO, size }
    }

    /// With at least `margin` more pixels on each side, as far as a picture of `whole` pixels has them. An even corner
    /// stays even.
    pub fn widened(self, margin: u32, whole: UVec2) -> Self {
        let margin = UVec2::splat(margin.next_multiple_of(2));
        let corner = self.corner.saturating_sub(margin);
        Self { corner, size: (self.corner + self.size + margin).min(whole) - corner }
    }

    /// Where each of its rows lies among the pixels of a rectangle that holds it.
    pub fn rows_in(self, outer: Self) -> impl Iterator<Item = Range<usize>> {
        let inset = (self.corner - outer.corner).as_usizevec2();
        (0..self.size.y as usize).map(move |row| {
            let start = (inset.y + row) * outer.size.x as usize + inset.x;
            start..start + self.size.x as usize
        })
    }
}

/// Tiles have even corners, so that the 2 by 2 quads from which shaders take derivatives are those of the whole picture.
#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    size: UVec2,
    tile: UVec2,
}

impl Tiling {
    /// `largest_side` is the most samples that the device draws each way. `chosen_side` is in pixels.
    pub fn new(size: UVec2, supersample: u32, largest_side: u32, chosen_side: Option<u32>) -> Self {
        let samples = size * supersample;
        let fits_whole =
            samples.max_element() <= largest_side && samples.as_u64vec2().element_product() <= MOST_WHOLE_SAMPLES;
        if fits_whole && chosen_side.is_none() {
            return Self { size, tile: size };
        }
        let side = (TILE_SAMPLES / supersample).min(chosen_side.unwrap_or(u32::MAX));
        let tile = UVec2::new(side, side.min(MOST_BAND_PIXELS / size.x));
        Self { size, tile: (tile / 2).max(UVec2::ONE) * 2 }
    }

    pub fn tile_count(self) -> u64 {
        u64::from(self.size.x.div_ceil(self.tile.x)) * u64::from(self.size.y.div_ceil(self.tile.y))
    }

    /// The row of tiles that starts `top` pixels down, as one rectangle.
    pub fn band_at(self, top: u32) -> PixelRect {
        PixelRect { corner: UVec2::new(0, top), size: self.size.with_y(self.tile.y.min(self.size.y - top)) }
    }

    /// The tiles of a band, from the left.
    pub fn tiles_of(self, band: PixelRect) -> impl Iterator<Item = PixelRect> {
        (0..self.size.x).step_by(self.tile.x as usize).map(move |left| PixelRect {
            corner: band.corner.with_x(left),
            size: band.size.with_x(self.tile.x.min(self.size.x - left)),
        })
    }
}
