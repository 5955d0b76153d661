//! The two fractals, one *band* of detail at a time. A band has bumps of about one width.
//!
//! Gradient noise is that of Perlin, "Improving Noise", 2002. Midpoint displacement is that of Fournier, Fussell and
//! Carpenter, "Computer Rendering of Stochastic Models", 1982.

use super::noise::{Octave, Seed, upsample, upsampling_source};
use crate::options::Method;
use crate::source::raster::{Rect, Window};
use glam::IVec2;

/// The samples in a wavelength of the narrowest band.
pub const WAVELENGTH: f32 = 7.0;

/// The rounds of subdivision that make midpoint displacement's bumps about [`WAVELENGTH`] samples wide.
const NARROWEST_SUBDIVISIONS: u32 = 2;
/// The most by which the coarsest points are displaced.
const FIRST_DISPLACEMENT: f32 = 0.66;
/// Each round of subdivision displaces by this share of the round before.
const DISPLACEMENT_DECAY: f32 = 0.35;
/// The most samples by which a band's origin is moved.
const MAX_ORIGIN_SHIFT: f32 = 1000.0;

/// One band over `rect`. Its values are mostly within -1 to 1, and its bumps are [`WAVELENGTH`] samples wide, doubled
/// `doublings` times.
pub fn band(method: Method, seed: Seed, doublings: u32, rect: Rect) -> Window<f32> {
    match method {
        Method::Perlin => {
            let octave = Octave::new(seed, WAVELENGTH * (1 << doublings) as f32);
            Window::from_fn(rect, |place| octave.at(place.as_vec2()))
        }
        Method::Midpoint => {
            // Each band has its own origin, so that the corners of one are not the corners of the next.
            let shift = (seed.vector_at(IVec2::ONE) * MAX_ORIGIN_SHIFT).as_ivec2();
            let shifted = displace_midpoints(seed, doublings + NARROWEST_SUBDIVISIONS, rect.moved(shift));
            Window { rect, values: shifted.values }
        }
    }
}

/// Random heights that have been subdivided this many times, and displaced again after each round.
fn displace_midpoints(seed: Seed, subdivisions: u32, rect: Rect) -> Window<f32> {
    let mut heights = if subdivisions == 0 {
        Window::filled(rect, 0.0)
    } else {
        upsample(&displace_midpoints(seed, subdivisions - 1, upsampling_source(rect)), rect)
    };
    let amplitude = displacement(subdivisions);
    let round_seed = seed.derive(subdivisions.into());
    for place in rect.places() {
        heights[place] += amplitude * round_seed.vector_at(place).x;
    }
    heights
}

/// The most by which points are displaced after this many subdivisions. It is found without `powi`, whose bits may
/// differ between machines.
fn displacement(subdivisions: u32) -> f32 {
    let mut amplitude = FIRST_DISPLACEMENT;
    for _ in 0..subdivisions {
        amplitude *= DISPLACEMENT_DECAY;
    }
    amplitude
}
