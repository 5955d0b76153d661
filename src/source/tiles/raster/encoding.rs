//! Heights from a tile's colours, and which encoding a tile is in, if any.
//!
//! Earth's elevations take up red levels 0 to 2 in Terrain-RGB and 85 to 163 in Terrarium, so no tile fits both.

use super::picture::{TilePicture, TilePixel};
use crate::options::Encoding;
use std::ops::RangeInclusive;

/// From below the deepest trench to above the highest summit, in metres.
const ON_EARTH: RangeInclusive<f32> = -11_500.0..=9_500.0;
/// Real tiles have spikes along some coasts, but no more than this share of a tile is wrong.
const MOST_WRONG_SHARE: f64 = 0.05;
/// A step between neighbours is no ground if it is over this many times their distance, and also over one level of
/// Terrarium's red, which is the least by which a picture's colours would differ.
const STEEPEST_SLOPE: f32 = 2.0;
const RED_LEVEL_METRES: f32 = 256.0;
/// The mark that rio-rgbify packs like any other height.
const PACKED_NO_DATA: f32 = -9999.0;

/// How the pixels of a tile set become metres.
#[derive(Clone, Copy)]
pub struct HeightUnpacker {
    pub encoding: Encoding,
    /// The metres that mark a void, besides black and transparent pixels.
    pub no_data: Option<f32>,
}

impl HeightUnpacker {
    /// A tile's elevations, with NaN for no data. It fails with the cause if they are no ground in this encoding.
    pub fn heights(self, picture: &TilePicture) -> Result<Vec<f32>, String> {
        let mut heights = self.unchecked_heights(picture);
        if is_blank(picture) {
            return Ok(heights);
        }
        if let Some(kind) = picture.inexactness {
            return Err(format!("it is {kind}, not packed elevations; to drape pictures, use `color`"));
        }
        let mut wrong_count = 0;
        for height in heights.iter_mut().filter(|height| !height.is_nan() && !ON_EARTH.contains(height)) {
            *height = f32::NAN;
            wrong_count += 1;
        }
        if f64::from(wrong_count) > MOST_WRONG_SHARE * heights.len() as f64 {
            return Err(format!("it is not elevations in {}", self.encoding.name()));
        }
        Ok(heights)
    }

    fn unchecked_heights(self, picture: &TilePicture) -> Vec<f32> {
        let units = self.encoding.units();
        let marks =
            [PACKED_NO_DATA, self.no_data.unwrap_or(PACKED_NO_DATA)].map(|metres| units.value(metres.into()).round());
        let height = |&pixel: &TilePixel| {
            let number = u32::from_be_bytes([0, pixel[0], pixel[1], pixel[2]]) as f32;
            if has_no_data(pixel) || marks.contains(&number) { f32::NAN } else { units.metres(number) as f32 }
        };
        picture.pixels.iter().map(height).collect()
    }
}

/// Black is the lowest number of either encoding, and is what a tile has where nothing was written.
fn has_no_data(pixel: TilePixel) -> bool {
    matches!(pixel, [0, 0, 0, _] | [.., 0])
}

pub fn is_blank(picture: &TilePicture) -> bool {
    picture.pixels.iter().all(|&pixel| has_no_data(pixel))
}

/// Whether nearly all of a tile's pixels that have data are elevations on Earth in an encoding.
pub fn is_on_earth(picture: &TilePicture, encoding: Encoding) -> bool {
    let heights = HeightUnpacker { encoding, no_data: None }.unchecked_heights(picture);
    let known_count = heights.iter().filter(|height| !height.is_nan()).count();
    let right_count = heights.iter().filter(|height| ON_EARTH.contains(height)).count();
    picture.inexactness.is_none() && (known_count - right_count) as f64 <= MOST_WRONG_SHARE * known_count as f64
}

/// The encoding in which a tile that is not blank is ground, if there is one. Its pixels are `pixel_metres` wide.
pub fn detect(picture: &TilePicture, pixel_metres: f64) -> Option<Encoding> {
    let highest_step = (STEEPEST_SLOPE * pixel_metres as f32).max(RED_LEVEL_METRES);
    let is_smooth = |encoding: Encoding| {
        let heights = HeightUnpacker { encoding, no_data: None }.unchecked_heights(picture);
        let steps = heights.chunks_exact(picture.side as usize).flat_map(|row| row.windows(2));
        let wall_count = steps.filter(|pair| (pair[0] - pair[1]).abs() > highest_step).count();
        wall_count as f64 <= MOST_WRONG_SHARE * heights.len() as f64
    };
    // Grey numbers are one in 65,536, so a tile that is all grey is a shaded relief.
    let is_grey = picture.pixels.iter().all(|&[red, green, blue, _]| red == green && green == blue);
    let fits = |&encoding: &Encoding| is_on_earth(picture, encoding) && is_smooth(encoding);
    [Encoding::TerrainRgb, Encoding::Terrarium].into_iter().find(fits).filter(|_| !is_grey)
}
