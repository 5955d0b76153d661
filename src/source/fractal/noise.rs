//! Seeded noise that can be evaluated anywhere, in any order, and the interpolation that goes with it.
//!
//! Every random number is a hash of a seed and a place, so there is no generator whose state depends on what came
//! before.

use crate::source::raster::{Rect, Window};
use glam::{IVec2, Vec2};

/// Two to the power of 31, which scales an `i32` to the range from -1 to 1.
const I32_RANGE: f32 = 2_147_483_648.0;

/// The source of one family of random numbers.
#[derive(Clone, Copy)]
pub struct Seed {
    bits: u64,
}

impl Seed {
    pub fn new(bits: u64) -> Self {
        Self { bits }
    }

    /// An unrelated seed for each `key`. The hash is that of the SplitMix64 generator.
    #[inline]
    pub fn derive(self, key: u64) -> Self {
        let mut bits = self.bits.wrapping_add(key.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        Self { bits: bits ^ (bits >> 31) }
    }

    /// Two random numbers from -1 to 1 for each place.
    #[inline]
    pub fn vector_at(self, place: IVec2) -> Vec2 {
        let key = (u64::from(place.x as u32) << 32) | u64::from(place.y as u32);
        let bits = self.derive(key).bits;
        Vec2::new((bits >> 32) as i32 as f32, bits as i32 as f32) / I32_RANGE
    }

    /// A random unit vector. It is found without trigonometry, so that every machine gets the same bits.
    pub fn direction(self) -> Vec2 {
        self.vector_at(IVec2::ZERO).normalize_or(Vec2::X)
    }
}

/// A point as a square of the unit lattice and a position within that square.
pub struct LatticePoint {
    /// The square's corner with the least coordinates.
    pub square: IVec2,
    /// The point's offset from that corner, from 0 to 1 each way.
    pub fraction: Vec2,
}

impl LatticePoint {
    #[inline]
    pub fn new(point: Vec2) -> Self {
        // The conversion rounds toward zero, so a negative coordinate needs one more step down.
        let truncated = point.as_ivec2();
        let square = truncated - IVec2::from(point.cmplt(truncated.as_vec2()));
        Self { square, fraction: point - square.as_vec2() }
    }
}

/// Perlin's gradient noise, with about one bump to a unit. It is mostly within -1 to 1.
///
/// Each corner of the lattice has a random gradient, and so a plane that is zero at that corner. The four planes round
/// a point are blended by a quintic, which leaves no crease at the edges of the square.
#[inline]
pub fn perlin(seed: Seed, point: Vec2) -> f32 {
    let LatticePoint { square, fraction } = LatticePoint::new(point);
    let fade = fraction * fraction * fraction * (fraction * (fraction * 6.0 - 15.0) + 10.0);
    let plane_of = |corner: IVec2| seed.vector_at(square + corner).dot(fraction - corner.as_vec2());
    let along_row = |west: IVec2| mix(plane_of(west), plane_of(west + IVec2::X), fade.x);
    2.0 * mix(along_row(IVec2::ZERO), along_row(IVec2::Y), fade.y)
}

/// One octave of Perlin noise, turned and shifted so that its lattice lines up with no other's.
#[derive(Clone, Copy)]
pub struct Octave {
    seed: Seed,
    /// A complex number that turns a point, and scales it to count wavelengths.
    rotation: Vec2,
    shift: Vec2,
}

impl Octave {
    /// `wavelength` is in the units of the points that will be asked for.
    pub fn new(seed: Seed, wavelength: f32) -> Self {
        Self { seed, rotation: seed.derive(1).direction() / wavelength, shift: seed.derive(2).vector_at(IVec2::ZERO) }
    }

    #[inline]
    pub fn at(&self, point: Vec2) -> f32 {
        perlin(self.seed, self.rotation.rotate(point) + self.shift)
    }
}

/// Linear interpolation, as in GLSL.
#[inline]
pub fn mix(from: f32, to: f32, t: f32) -> f32 {
    from + (to - from) * t
}

/// Goes from 0 at `from` to 1 at `to`, with level ends, as in GLSL. Here `from` may be the greater of the two.
#[inline]
pub fn smoothstep(from: f32, to: f32, value: f32) -> f32 {
    let t = ((value - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// The part of the next coarser level that [`upsample`] needs to fill `rect`.
pub fn upsampling_source(rect: Rect) -> Rect {
    rect.coarser(1).grown(2)
}

/// Fills `rect` at twice the resolution of `coarse`. The old samples are kept, and new ones are put on a cubic through
/// them. Plain averages would leave creases along the rows and columns.
pub fn upsample(coarse: &Window<f32>, rect: Rect) -> Window<f32> {
    // The first pass makes the new columns, and the second the new rows.
    let wide_rect =
        Rect { min: IVec2::new(rect.min.x, coarse.rect.min.y), end: IVec2::new(rect.end.x, coarse.rect.end.y) };
    let wide = Window::from_fn(wide_rect, |place| {
        let before = IVec2::new(place.x >> 1, place.y);
        if place.x & 1 == 1 { cubic_midpoint(coarse, before, IVec2::X) } else { coarse[before] }
    });
    Window::from_fn(rect, |place| {
        let before = IVec2::new(place.x, place.y >> 1);
        if place.y & 1 == 1 { cubic_midpoint(&wide, before, IVec2::Y) } else { wide[before] }
    })
}

/// The value midway from `place` to the next sample along `axis`, on the cubic through those and one more on each side.
#[inline]
fn cubic_midpoint(window: &Window<f32>, place: IVec2, axis: IVec2) -> f32 {
    let value = |steps: i32| window[place + axis * steps];
    (9.0 * (value(0) + value(1)) - (value(-1) + value(2))) / 16.0
}
