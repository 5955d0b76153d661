//! Converts a file's pixels to colours, before any stretch.

use super::convert::{Convert, LARGEST_VALUE};
use super::pixel::{ColorModel, PixelFormat, WHITE_8_BIT};
use bytemuck::{Pod, Zeroable};

/// Red, green and blue as the file has them, in eight bytes.
///
/// From the lowest bit, each channel has the upper 21 bits of an `f32`. The top bit says that the channels are
/// levels from 0 to 255, ready to show.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable, serde::Serialize, serde::Deserialize)]
#[repr(transparent)]
pub struct StoredColor(u64);

impl StoredColor {
    const CHANNEL_BITS: usize = 21;
    /// The low bits of an `f32` that are not kept.
    const DROPPED_BITS: usize = 32 - Self::CHANNEL_BITS;
    const IS_READY: u64 = 1 << (3 * Self::CHANNEL_BITS);
    const VOID: Self = Self(u64::MAX);

    fn new(rgb: [f32; 3], is_ready: bool) -> Self {
        let mut bits = if is_ready { Self::IS_READY } else { 0 };
        for (channel, value) in rgb.into_iter().enumerate() {
            bits |= u64::from(value.to_bits() >> Self::DROPPED_BITS) << (channel * Self::CHANNEL_BITS);
        }
        Self(bits)
    }

    /// A pixel of 8-bit levels, or one with no colour.
    #[inline]
    pub fn of_levels(rgb: Option<[u8; 3]>) -> Self {
        rgb.map_or(Self::VOID, |rgb| Self::new(rgb.map(f32::from), true))
    }

    /// Gives the three channels, unless the pixel has no colour.
    #[inline]
    pub fn rgb(self) -> Option<[f32; 3]> {
        if self == Self::VOID {
            return None;
        }
        let Self(bits) = self;
        Some(std::array::from_fn(|channel| {
            f32::from_bits(((bits >> (channel * Self::CHANNEL_BITS)) as u32) << Self::DROPPED_BITS)
        }))
    }

    /// Whether the channels are levels from 0 to 255, which need no stretch.
    #[inline]
    pub fn is_ready(self) -> bool {
        let Self(bits) = self;
        bits & Self::IS_READY != 0
    }
}

#[derive(Clone, Copy)]
pub struct ToColor {
    /// The bands to show as red, green and blue in place of the file's choice, counted from 1.
    pub bands: Option<[u16; 3]>,
}

impl Convert for ToColor {
    type Value = StoredColor;
    const VOID: StoredColor = StoredColor::VOID;

    fn convert(self, format: &PixelFormat, samples: &[f32], out: &mut Vec<StoredColor>) -> Result<(), String> {
        const IN_ORDER: [usize; 3] = [0, 1, 2];
        let Some(band_numbers) = self.bands else {
            append_colours(format, IN_ORDER, samples, out);
            return Ok(());
        };
        let chosen = band_numbers.map(|number| usize::from(number) - 1);
        let band_count = if format.has_derived_colour() { 3 } else { format.bands };
        if let Some(band) = chosen.into_iter().find(|&band| band >= band_count) {
            return Err(format!("`color_bands` names band {}, and it has {band_count}", band + 1));
        }
        if format.has_derived_colour() {
            // The choice is among the red, green and blue that are worked out.
            append_colours(format, chosen, samples, out);
        } else {
            // A band that is shown no longer serves as alpha.
            let alpha = format.alpha.filter(|alpha| !chosen.contains(alpha));
            let rearranged = PixelFormat { model: ColorModel::Rgb, rgb: chosen, alpha, ..format.clone() };
            append_colours(&rearranged, IN_ORDER, samples, out);
        }
        Ok(())
    }
}

/// Appends each pixel's colour, with its channels taken in `channel_order`.
fn append_colours(format: &PixelFormat, channel_order: [usize; 3], samples: &[f32], out: &mut Vec<StoredColor>) {
    // Samples of up to eight bits are scaled to levels here. Deeper ones are left for a stretch.
    let shallow_white = format.white.filter(|&white| white <= WHITE_8_BIT);
    let is_ready = shallow_white.is_some();
    let scale = shallow_white.map_or(1.0, |white| WHITE_8_BIT / white);
    out.extend(samples.chunks_exact(format.bands).map(|pixel| match format.rgb(pixel) {
        Some(rgb) if rgb.iter().all(|value| value.abs() < LARGEST_VALUE) => {
            StoredColor::new(channel_order.map(|channel| rgb[channel] * scale), is_ready)
        }
        _ => StoredColor::VOID,
    }));
}
