//! Comparing pixels, which are sRGB, with colours that are worked out in linear light.

use glam::DVec3;

/// A pixel: red, green and blue, in 8-bit sRGB levels.
pub type Rgb = [u8; 3];

/// The sRGB standard's decoding, from a level to light. Both run from 0 to 1.
fn decode_srgb(level: f64) -> f64 {
    if level <= 0.04045 { level / 12.92 } else { ((level + 0.055) / 1.055).powf(2.4) }
}

/// The inverse of [`decode_srgb`].
fn encode_srgb(light: f64) -> f64 {
    if light <= 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 }
}

/// A pixel's colour in linear light.
pub fn linear(pixel: Rgb) -> DVec3 {
    pixel.map(|level| decode_srgb(f64::from(level) / 255.0)).into()
}

/// The most 8-bit levels by which a channel of a pixel differs from a colour in linear light.
pub fn color_error(pixel: Rgb, expected: DVec3) -> f64 {
    let expected_levels = 255.0 * expected.min(DVec3::ONE).map(encode_srgb);
    let levels = DVec3::from(pixel.map(f64::from));
    (expected_levels - levels).abs().max_element()
}

/// The most 8-bit levels by which a channel differs between two pixels.
pub fn color_difference(pixel: Rgb, other: Rgb) -> f64 {
    color_error(pixel, linear(other))
}

/// Whether a pixel has the colour of open water.
pub fn is_blue([red, green, blue]: Rgb) -> bool {
    i32::from(blue) > i32::from(red) + 15 && blue >= green
}
