//! Seeded noise that can be evaluated anywhere, in any order.

use crate::source::raster::{Rect, Window};
use glam::{IVec2, Vec2};

#[derive(Clone, Copy)]
pub struct Seed(pub u64);

impl Seed {
    /// An unrelated seed for each `purpose`.
    #[inline]
    pub fn of(self, purpose: u64) -> Self {
        let mut bits = self.0.wrapping_add(purpose.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        Self(bits ^ bits >> 31)
    }

    /// Two numbers from -1 to 1 for each place.
    #[inline]
    pub fn pair(self, place: IVec2) -> Vec2 {
        let bits = self.of(u64::from(place.x as u32) << 32 | u64::from(place.y as u32)).0;
        Vec2::new((bits >> 32) as i32 as f32, bits as i32 as f32) / 2_147_483_648.0
    }

    /// A direction, found without trigonometry so that every machine gets the same bits.
    pub fn direction(self) -> Vec2 {
        self.pair(IVec2::ZERO).normalize_or(Vec2::X)
    }
}

/// The lattice square that holds a point, and where in it the point lies.
#[inline]
pub fn split(point: Vec2) -> (IVec2, Vec2) {
    let whole = point.as_ivec2();
    let square = whole - IVec2::from(point.cmplt(whole.as_vec2()));
    (square, point - square.as_vec2())
}

/// Gradient noise with about one bump to a unit, mostly within -1 to 1.
#[inline]
pub fn perlin(seed: Seed, point: Vec2) -> f32 {
    let (square, part) = split(point);
    let ease = part * part * part * (part * (part * 6.0 - 15.0) + 10.0);
    let slope = |corner: IVec2| seed.pair(square + corner).dot(part - corner.as_vec2());
    let along = |west: IVec2| mix(slope(west), slope(west + IVec2::X), ease.x);
    2.0 * mix(along(IVec2::ZERO), along(IVec2::Y), ease.y)
}

/// One octave of Perlin noise, turned and shifted so that its lattice lines up with no other's.
#[derive(Clone, Copy)]
pub struct Octave {
    seed: Seed,
    turn: Vec2,
    shift: Vec2,
}

impl Octave {
    pub fn new(seed: Seed, wavelength: f32) -> Self {
        Self { seed, turn: seed.of(1).direction() / wavelength, shift: seed.of(2).pair(IVec2::ZERO) }
    }

    #[inline]
    pub fn at(&self, point: Vec2) -> f32 {
        perlin(self.seed, self.turn.rotate(point) + self.shift)
    }
}

#[inline]
pub fn mix(from: f32, to: f32, t: f32) -> f32 {
    from + (to - from) * t
}

/// From 0 at `from` to 1 at `to`, with level ends.
#[inline]
pub fn ramp(from: f32, to: f32, value: f32) -> f32 {
    let t = ((value - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// The part of the level above that [`doubled`] needs to fill `rect`.
pub fn needed_above(rect: Rect) -> Rect {
    rect.coarser(1).grown(2)
}

/// Doubles the resolution, keeping the old points and putting new ones on a cubic through them.
/// Plain averages would leave creases along the rows and columns.
pub fn doubled(above: &Window<f32>, rect: Rect) -> Window<f32> {
    fn along(plane: &Window<f32>, at: IVec2, axis: IVec2, is_between: bool) -> f32 {
        let value = |step: i32| plane[at + axis * step];
        if is_between { (9.0 * (value(0) + value(1)) - (value(-1) + value(2))) / 16.0 } else { value(0) }
    }
    let rows = Rect { min: IVec2::new(rect.min.x, above.rect.min.y), end: IVec2::new(rect.end.x, above.rect.end.y) };
    let wide = Window::from_fn(rows, |at| along(above, IVec2::new(at.x >> 1, at.y), IVec2::X, at.x & 1 == 1));
    Window::from_fn(rect, |at| along(&wide, IVec2::new(at.x, at.y >> 1), IVec2::Y, at.y & 1 == 1))
}
