//! Pixels with alpha: averaging them, and laying one over another.

use crate::support::color::SRGB;
use crate::support::error::Result;
use glam::Vec3A;
use rayon::prelude::*;

/// Red, green and blue in sRGB, and alpha. The colour is not premultiplied.
pub type Pixel = [u8; 4];

/// Gives the next rows of a picture, which are at least one, and whole.
pub type NextBand<'a> = &'a mut dyn FnMut() -> Result<Vec<Pixel>>;

const CLEAR: Pixel = [0; 4];

/// A pixel as it was read back from a target that was cleared to nothing. `is_linear` says whether the target multiplied
/// by alpha in linear light, as an sRGB one does.
pub fn unpremultiplied([red, green, blue, alpha]: [u8; 4], is_linear: bool) -> Pixel {
    if alpha == 0 {
        return CLEAR;
    }
    let gain = 255.0 / f32::from(alpha);
    let restore = |level: u8| match is_linear {
        true => SRGB.encode(SRGB.decode(level) * gain),
        false => (f32::from(level) * gain).round() as u8,
    };
    [restore(red), restore(green), restore(blue), alpha]
}

/// Averages squares of `side` by `side` samples, of which there are `width` in a row. The mean is in linear light and
/// weighted by alpha, so what is transparent lends no colour to an edge.
pub fn averaged(samples: Vec<Pixel>, width: u32, side: u32) -> Vec<Pixel> {
    if side == 1 {
        return samples;
    }
    let width = width as usize;
    let side = side as usize;
    let srgb = &*SRGB;
    let mean = move |rows: &[Pixel], column: usize| {
        let mut light = Vec3A::ZERO;
        let mut alphas = 0.0;
        for row in rows.chunks(width) {
            for &[red, green, blue, alpha] in &row[column * side..][..side] {
                light += Vec3A::new(srgb.decode(red), srgb.decode(green), srgb.decode(blue)) * f32::from(alpha);
                alphas += f32::from(alpha);
            }
        }
        let light = light / f32::max(alphas, 1.0);
        let alpha = (alphas / (side * side) as f32).round() as u8;
        [srgb.encode(light.x), srgb.encode(light.y), srgb.encode(light.z), alpha]
    };
    samples.par_chunks(width * side).flat_map_iter(|rows| (0..width / side).map(move |x| mean(rows, x))).collect()
}

/// Lays `top` over `under`. It blends the encoded values, as text is usually blended.
pub fn over(top: Pixel, under: Pixel) -> Pixel {
    if top[3] == 0 {
        return under;
    }
    let top_weight = f32::from(top[3]);
    let under_weight = f32::from(under[3]) * (1.0 - top_weight / 255.0);
    let alpha = top_weight + under_weight;
    let blend = |part: usize| (f32::from(top[part]) * top_weight + f32::from(under[part]) * under_weight) / alpha;
    [blend(0), blend(1), blend(2), alpha].map(|level| level.round() as u8)
}

/// The bytes of some pixels as a file has them, with or without their alpha.
pub fn interleaved(pixels: &[Pixel], has_alpha: bool) -> Vec<u8> {
    if has_alpha {
        return pixels.as_flattened().to_vec();
    }
    pixels.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect::<Vec<_>>().into_flattened()
}
