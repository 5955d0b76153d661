//! A square of height samples, and the smaller squares that meshes cover within it.

use glam::IVec2;

/// A square of heights, in height units.
#[derive(Clone, Copy)]
pub struct Heightfield<'a> {
    /// The heights, row by row from the north, with `size + 1` in a row.
    pub samples: &'a [i16],
    /// The number of grid squares along a side.
    pub size: i32,
}

/// The part of a heightfield that one mesh covers.
#[derive(Clone, Copy, Debug)]
pub struct MeshSquare {
    /// The place of the north-west sample.
    pub corner: IVec2,
    /// The number of grid squares along a side.
    pub size: i32,
}

/// The lowest and the highest of some samples.
#[derive(Clone, Copy, Debug)]
pub struct SampleRange {
    pub min: i16,
    pub max: i16,
}

impl Heightfield<'_> {
    /// The position in `samples` of the sample at `place`.
    pub fn index(self, place: IVec2) -> usize {
        (place.y * (self.size + 1) + place.x) as usize
    }

    pub fn at(self, place: IVec2) -> i16 {
        self.samples[self.index(place)]
    }

    pub fn range(self) -> SampleRange {
        self.range_in(MeshSquare::whole(self.size))
    }

    /// The range of the samples inside `square` and on its edges.
    pub fn range_in(self, square: MeshSquare) -> SampleRange {
        let mut range = SampleRange::EMPTY;
        for row in 0..=square.size {
            let start = self.index(square.corner + IVec2::Y * row);
            for &height in &self.samples[start..][..=square.size as usize] {
                range.include(height);
            }
        }
        range
    }
}

impl MeshSquare {
    /// The square that covers all of a heightfield of `size` grid squares a side.
    pub fn whole(size: i32) -> Self {
        Self { corner: IVec2::ZERO, size }
    }

    /// The places of the four corners, clockwise from the north-west.
    pub fn corners(self) -> [IVec2; 4] {
        [IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y].map(|unit| self.corner + unit * self.size)
    }
}

impl SampleRange {
    /// The range of no samples.
    pub const EMPTY: Self = Self { min: i16::MAX, max: i16::MIN };

    #[inline]
    pub fn include(&mut self, height: i16) {
        self.min = self.min.min(height);
        self.max = self.max.max(height);
    }
}
