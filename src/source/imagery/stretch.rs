//! Contrast stretch: from an image's own values to levels that can be shown.

use crate::source::context::rounded;
use crate::source::decode::StoredColor;
use crate::source::raster::MaybeVoid;
use crate::support::color::SRGB;
use glam::Vec3A;
use std::fmt;

/// The share of values that a fitted stretch leaves beyond each end.
const CLIPPED_SHARE: f32 = 0.01;
/// Black is put this share of the range below the darkest ground, which keeps shadows from going flat black.
const SHADOW_ROOM: f32 = 0.05;
/// The level that the median is lifted to.
const MIDDLE_GREY: f32 = 0.42;
/// The exponent that lifts most.
const LEAST_EXPONENT: f32 = 0.35;
const WHITE_IN_16_BITS: f32 = 65535.0;

/// One stretch serves all three bands, so that hues are kept.
#[derive(Clone, Copy)]
pub struct Stretch {
    /// The value that is shown as black.
    black: f32,
    /// The value that is shown as white.
    white: f32,
    /// Below 1, it lifts the ground out of the dark where clouds or snow set `white`.
    exponent: f32,
    /// The options give the stretch, so it applies to 8-bit images too.
    is_given: bool,
}

impl Stretch {
    pub fn given([black, white]: [f64; 2]) -> Self {
        Self { black: black as f32, white: white as f32, exponent: 1.0, is_given: true }
    }

    /// Fits a stretch to the histogram of some `pixels`. `None` if they are all ready to show.
    pub fn fit(pixels: &[StoredColor], is_georeferenced: bool) -> Option<Self> {
        let deep_colors = pixels.iter().filter(|pixel| !pixel.is_ready()).filter_map(|pixel| pixel.rgb());
        // Zero in every band is the collar round a scene.
        let mut values: Vec<_> = deep_colors.filter(|&rgb| rgb != [0.0; 3]).flatten().collect();
        values.sort_by(f32::total_cmp);
        let quantile = |share: f32| values.get((share * values.len() as f32) as usize).copied();
        let low = quantile(CLIPPED_SHARE)?;
        let median = quantile(0.5)?;
        let high = quantile(1.0 - CLIPPED_SHARE)?;

        // A picture that uses its 16 bits has been exposed already.
        if !is_georeferenced && low >= 0.0 && (32768.0..=WHITE_IN_16_BITS).contains(&high) {
            return Some(Self { black: 0.0, white: WHITE_IN_16_BITS, exponent: 1.0, is_given: false });
        }
        // An image of one value is given a range round that value.
        let [darkest, white] = if high > low { [low, high] } else { [low - low.abs() - 1.0, low + low.abs() + 1.0] };
        let black = (darkest - SHADOW_ROOM * (white - darkest)).max(darkest.min(0.0));
        let median_level = ((median - black) / (white - black)).clamp(1e-3, 0.9);
        let exponent = (MIDDLE_GREY.ln() / median_level.ln()).clamp(LEAST_EXPONENT, 1.0);
        Some(Self { black, white, exponent, is_given: false })
    }

    /// Whether it shows all 16 bits as they are.
    pub fn is_whole_range(self) -> bool {
        self.black == 0.0 && self.white == WHITE_IN_16_BITS
    }

    /// An sRGB level, from 0 to 255, for a stored value.
    #[inline]
    fn level(self, value: f32) -> f32 {
        255.0 * ((value - self.black) / (self.white - self.black)).clamp(0.0, 1.0).powf(self.exponent)
    }
}

/// The linear colour of a pixel, after any stretch that applies to it.
#[inline]
pub fn linear_color(pixel: StoredColor, stretch: Option<Stretch>) -> Vec3A {
    let Some(mut rgb) = pixel.rgb() else { return Vec3A::VOID };
    if let Some(stretch) = stretch
        && (stretch.is_given || !pixel.is_ready())
    {
        rgb = rgb.map(|value| stretch.level(value));
    }
    Vec3A::from(rgb.map(|level| SRGB.decode((level + 0.5) as u8)))
}

impl fmt::Display for Stretch {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let black = rounded(self.black.into(), 5);
        let white = rounded(self.white.into(), 5);
        write!(out, "{black} is shown as black and {white} as white, with a gamma of {:.2}", self.exponent.recip())
    }
}
