//! Contrast stretch: from an image's own values to levels that can be shown.

use super::context::rounded;
use super::decode::StoredColor;
use super::raster::MaybeVoid;
use crate::support::color::SRGB;
use glam::Vec3A;
use std::fmt;

/// One for all three bands, so that hues are kept.
#[derive(Clone, Copy)]
pub struct Stretch {
    black: f32,
    white: f32,
    /// Below 1, it lifts the ground out of the dark where clouds or snow set `white`.
    exponent: f32,
    /// It applies to 8-bit images too.
    is_given: bool,
}

/// The share of values left beyond each end.
const CLIPPED: f32 = 0.01;
/// The level that the median is lifted to, and the most lifting.
const MIDDLE_GREY: f32 = 0.42;
const LEAST_EXPONENT: f32 = 0.35;

impl Stretch {
    pub fn given([black, white]: [f64; 2]) -> Self {
        Self { black: black as f32, white: white as f32, exponent: 1.0, is_given: true }
    }

    /// By the histogram of some `pixels`. None if they are all ready to show.
    pub fn fit(pixels: &[StoredColor], is_georeferenced: bool) -> Option<Self> {
        let deep = pixels.iter().filter(|pixel| !pixel.is_ready()).filter_map(|pixel| pixel.rgb());
        // Zero in every band is the collar round a scene.
        let mut values: Vec<_> = deep.filter(|&rgb| rgb != [0.0; 3]).flatten().collect();
        values.sort_by(f32::total_cmp);
        let share = |share: f32| values.get((share * values.len() as f32) as usize).copied();
        let (low, median, high) = (share(CLIPPED)?, share(0.5)?, share(1.0 - CLIPPED)?);
        // A picture that uses its 16 bits has been exposed already.
        if !is_georeferenced && low >= 0.0 && (32768.0..=65535.0).contains(&high) {
            return Some(Self { is_given: false, ..Self::given([0.0, 65535.0]) });
        }
        let (black, white) = if high > low { (low, high) } else { (low - low.abs() - 1.0, low + low.abs() + 1.0) };
        // A little room below the darkest ground keeps shadows from going flat black.
        let black = (black - 0.05 * (white - black)).max(black.min(0.0));
        let exponent =
            (MIDDLE_GREY.ln() / ((median - black) / (white - black)).clamp(1e-3, 0.9).ln()).clamp(LEAST_EXPONENT, 1.0);
        Some(Self { black, white, exponent, is_given: false })
    }

    pub fn is_whole_range(self) -> bool {
        (self.black, self.white) == (0.0, 65535.0)
    }

    /// The linear colour of a pixel.
    #[inline]
    pub fn show(stretch: Option<Self>, pixel: StoredColor) -> Vec3A {
        let Some(mut rgb) = pixel.rgb() else { return Vec3A::VOID };
        if let Some(Self { black, white, exponent, .. }) = stretch.filter(|own| own.is_given || !pixel.is_ready()) {
            rgb = rgb.map(|value| 255.0 * ((value - black) / (white - black)).clamp(0.0, 1.0).powf(exponent));
        }
        Vec3A::from(rgb.map(|level| SRGB.decode((level + 0.5) as u8)))
    }
}

impl fmt::Display for Stretch {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [black, white] = [self.black, self.white].map(|value| rounded(value.into(), 5));
        write!(out, "{black} is shown as black and {white} as white, with a gamma of {:.2}", self.exponent.recip())
    }
}
