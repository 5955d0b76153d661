//! The right isosceles triangles of a grid's bintree.

use super::Heights;
use glam::{I16Vec2, IVec2, Vec3};

/// Named by its right-angled corner and the middle of its hypotenuse, where it splits.
/// The smallest triangles, half a grid square, have no such sample and cannot be named.
#[derive(Clone, Copy, Debug)]
pub struct Triangle {
    apex: I16Vec2,
    middle: I16Vec2,
}

/// From a sample to the apexes of the two triangles that split there. Not for a cell's corners.
pub fn apex_offset(middle: IVec2) -> IVec2 {
    let step = 1 << (middle.x | middle.y).trailing_zeros();
    match (middle.x & step != 0, middle.y & step != 0) {
        // A square's diagonal points at the centre of the square above it in the quadtree.
        (true, true) if (middle.x ^ middle.y) & (2 * step) == 0 => IVec2::new(step, -step),
        (true, true) => IVec2::splat(step),
        (true, false) => IVec2::new(0, step),
        (false, _) => IVec2::new(step, 0),
    }
}

impl Triangle {
    pub fn new(apex: IVec2, middle: IVec2) -> Self {
        Self { apex: apex.as_i16vec2(), middle: middle.as_i16vec2() }
    }

    pub fn apex(self) -> IVec2 {
        self.apex.as_ivec2()
    }

    pub fn middle(self) -> IVec2 {
        self.middle.as_ivec2()
    }

    /// Sorts triangles from north to south. No two triangles have the same key.
    pub fn order(self) -> u64 {
        [self.middle.y, self.middle.x, self.apex.y, self.apex.x]
            .into_iter()
            .fold(0, |key, part| key << 16 | part as u64)
    }

    fn hypotenuse(self) -> [IVec2; 2] {
        let half = (self.apex() - self.middle()).perp();
        [self.middle() - half, self.middle() + half]
    }

    pub fn halves(self) -> Option<[Self; 2]> {
        let splits = (self.apex() - self.middle()).length_squared() > 1;
        splits.then(|| self.hypotenuse().map(|end| Self::new(self.middle(), (end + self.apex()) / 2)))
    }

    /// The hypotenuse's ends, then the apex.
    pub fn corners(self) -> [IVec2; 3] {
        let [from, to] = self.hypotenuse();
        [from, to, self.apex()]
    }

    /// The most that any sample inside it or on its edges departs from the plane through its `vertices`.
    pub fn error(self, samples: Heights, vertices: Heights) -> f32 {
        let mut worst = 0f64;
        self.each_miss(samples, vertices, |_, miss| worst = if miss.abs() > worst { miss.abs() } else { worst });
        super::round_up(worst)
    }

    /// How far the samples reach above and below that plane, each with its weights on the [`corners`](Self::corners).
    pub fn worst_misses(self, samples: Heights, vertices: Heights) -> [(f32, Vec3); 2] {
        let [mut above, mut below] = [(0.0, IVec2::ZERO); 2];
        self.each_miss(samples, vertices, |offset, miss| {
            if miss > above.0 {
                above = (miss, offset);
            } else if miss < below.0 {
                below = (miss, offset);
            }
        });
        let out = (self.apex() - self.middle()).as_vec2();
        [above, below].map(|(miss, offset)| {
            let [apex, along] = [out, out.perp()].map(|axis| offset.as_vec2().dot(axis) / out.length_squared());
            (miss as f32, Vec3::new((1.0 - apex - along) / 2.0, (1.0 - apex + along) / 2.0, apex))
        })
    }

    /// Hands over each sample's offset from the middle, and how far above the plane it is.
    #[inline]
    fn each_miss(self, samples: Heights, vertices: Heights, mut take: impl FnMut(IVec2, f64)) {
        let ([from, to, apex], middle) = (self.corners(), self.middle());
        let [at_apex, at_from, at_to] = [apex, from, to].map(|place| f64::from(vertices.at(place)));
        let (out, along) = (apex - middle, to - middle);
        let at_middle = (at_from + at_to) / 2.0;
        let slope = (out.as_dvec2() * (at_apex - at_middle) + along.as_dvec2() * (at_to - at_middle))
            / f64::from(out.length_squared());
        let reach = out.abs().max_element();
        for dz in from.y.min(to.y).min(apex.y) - middle.y..=from.y.max(to.y).max(apex.y) - middle.y {
            let (left, right) = match (out.x.signum(), out.y.signum()) {
                (0, _) => (dz.abs() - reach, reach - dz.abs()),
                (1, 0) => (0, reach - dz.abs()),
                (_, 0) => (dz.abs() - reach, 0),
                (1, south) => (-dz * south, reach),
                (_, south) => (-reach, dz * south),
            };
            let row = &samples.samples[samples.index(middle + IVec2::new(left, dz))..][..=(right - left) as usize];
            // Every term is a multiple of 2^-15, so these sums are exact.
            let mut plane = at_middle + slope.x * f64::from(left) + slope.y * f64::from(dz);
            for (dx, &sample) in (left..).zip(row) {
                take(IVec2::new(dx, dz), f64::from(sample) - plane);
                plane += slope.x;
            }
        }
    }
}
