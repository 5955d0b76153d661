//! Rectangles of whole samples.

use glam::IVec2;
use serde::{Deserialize, Serialize};

/// The samples from `min` up to but not including `end`; x is east and y is south.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rect {
    pub min: IVec2,
    pub end: IVec2,
}

impl Rect {
    pub fn new(min: IVec2, size: IVec2) -> Self {
        Self { min, end: min + size }
    }

    /// A rectangle that starts at the origin.
    pub fn of_size(size: IVec2) -> Self {
        Self::new(IVec2::ZERO, size)
    }

    /// Samples east and south. An axis on which `end` is before `min` has none.
    pub fn size(self) -> IVec2 {
        (self.end - self.min).max(IVec2::ZERO)
    }

    /// The number of samples.
    pub fn area(self) -> usize {
        self.size().x as usize * self.size().y as usize
    }

    pub fn is_empty(self) -> bool {
        self.area() == 0
    }

    pub fn contains(self, place: IVec2) -> bool {
        place.cmpge(self.min).all() && place.cmplt(self.end).all()
    }

    /// The samples that lie in both rectangles. It may be empty.
    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), end: self.end.min(other.end) }
    }

    pub fn overlaps(self, other: Self) -> bool {
        !self.intersection(other).is_empty()
    }

    /// The smallest rectangle that holds both.
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), end: self.end.max(other.end) }
    }

    /// The rectangle with `margin` more samples on each of its four sides.
    pub fn grown(self, margin: i32) -> Self {
        Self { min: self.min - margin, end: self.end + margin }
    }

    pub fn moved(self, by: IVec2) -> Self {
        Self { min: self.min + by, end: self.end + by }
    }

    /// The same ground in a raster that has been halved `levels` times, rounded outward.
    pub fn coarser(self, levels: u32) -> Self {
        Self { min: self.min >> levels, end: ((self.end - 1) >> levels) + 1 }
    }

    /// The same ground in a raster that has been doubled `levels` times.
    pub fn finer(self, levels: u32) -> Self {
        Self { min: self.min << levels, end: self.end << levels }
    }

    /// Every place, row by row.
    pub fn places(self) -> impl Iterator<Item = IVec2> {
        (self.min.y..self.end.y).flat_map(move |y| (self.min.x..self.end.x).map(move |x| IVec2::new(x, y)))
    }

    /// Cuts the rectangle along a grid of `block`-sized pieces that starts at the origin. The parts run row by row.
    pub fn blocks(self, block: IVec2) -> Vec<Self> {
        let touched = Self { min: self.min.div_euclid(block), end: (self.end - 1).div_euclid(block) + 1 };
        touched.places().map(|place| Self::new(place * block, block).intersection(self)).collect()
    }
}
