//! The two fractals, a band of detail at a time.
//!
//! Perlin, "Improving Noise", 2002. Fournier, Fussell and Carpenter, "Computer Rendering of Stochastic Models", 1982.

use super::noise::{Octave, Seed, doubled, needed_above};
use crate::options::Method;
use crate::source::raster::{Rect, Window};
use glam::IVec2;

/// Samples in a wavelength of the narrowest band.
pub const WAVE: f32 = 7.0;

/// Values mostly within -1 to 1, with bumps about `2^coarser` times [`WAVE`] samples wide.
pub fn band(method: Method, seed: Seed, coarser: u32, rect: Rect) -> Window<f32> {
    match method {
        Method::Perlin => {
            let octave = Octave::new(seed, WAVE * (1 << coarser) as f32);
            Window::from_fn(rect, |place| octave.at(place.as_vec2()))
        }
        Method::Midpoint => {
            // Each band has its own origin, so the corners of one are not the corners of the next.
            let shift = (seed.pair(IVec2::ONE) * 1000.0).as_ivec2();
            Window { rect, values: displaced(seed, coarser + 2, rect.moved(shift)).0.values }
        }
    }
}

/// Random heights, subdivided `times` with each round displaced by less. Also gives the last round's amount.
fn displaced(seed: Seed, times: u32, rect: Rect) -> (Window<f32>, f32) {
    let (mut plane, amount) = match times.checked_sub(1) {
        None => (Window::filled(rect, 0.0), 0.66),
        Some(fewer) => {
            let (above, amount) = displaced(seed, fewer, needed_above(rect));
            (doubled(&above, rect), 0.35 * amount)
        }
    };
    let jitter = seed.of(times.into());
    rect.places().for_each(|place| plane[place] += amount * jitter.pair(place).x);
    (plane, amount)
}
