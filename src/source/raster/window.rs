//! A rectangle of a raster's values, held in memory.

use super::rect::Rect;
use crate::support::error::Result;
use bytemuck::Pod;
use glam::{IVec2, Vec3A};
use serde::{Deserialize, Serialize};
use std::ops::{Index, IndexMut};

/// The values of a rectangle, row by row. It is indexed by places in the whole raster, not from its own corner.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Window<T> {
    pub rect: Rect,
    pub values: Vec<T>,
}

impl<T: Pod> Window<T> {
    /// Reads a part of a raster that is stored row by row, `width` values to a row.
    /// `read_at` fills a buffer from an offset in bytes.
    pub fn from_rows(rect: Rect, width: i32, mut read_at: impl FnMut(u64, &mut [u8]) -> Result<()>) -> Result<Self> {
        let mut window = Self::filled(rect, T::zeroed());
        for (y, row) in (rect.min.y..).zip(window.values.chunks_mut(rect.size().x as usize)) {
            let first = y as u64 * width as u64 + rect.min.x as u64;
            read_at(first * size_of::<T>() as u64, bytemuck::cast_slice_mut(row))?;
        }
        Ok(window)
    }
}

impl<T: Copy> Window<T> {
    pub fn filled(rect: Rect, value: T) -> Self {
        Self { rect, values: vec![value; rect.area()] }
    }

    pub fn from_fn(rect: Rect, mut value_at: impl FnMut(IVec2) -> T) -> Self {
        let mut values = Vec::with_capacity(rect.area());
        for y in rect.min.y..rect.end.y {
            values.extend((rect.min.x..rect.end.x).map(|x| value_at(IVec2::new(x, y))));
        }
        Self { rect, values }
    }

    pub fn map<U>(&self, function: impl Fn(T) -> U) -> Window<U> {
        Window { rect: self.rect, values: self.values.iter().map(|&value| function(value)).collect() }
    }

    /// Like [`map`](Self::map), with no allocation.
    pub fn map_in_place(mut self, function: impl Fn(T) -> T) -> Self {
        for value in &mut self.values {
            *value = function(*value);
        }
        self
    }

    /// The index in `values` of a place, which must lie inside.
    #[inline]
    pub fn offset(&self, place: IVec2) -> usize {
        debug_assert!(self.rect.contains(place), "{place} is outside {:?}", self.rect);
        let local = place - self.rect.min;
        local.y as usize * (self.rect.end.x - self.rect.min.x) as usize + local.x as usize
    }

    /// The value at `place`, or at the nearest place inside.
    #[inline]
    pub fn nearest(&self, place: IVec2) -> T {
        self[place.clamp(self.rect.min, self.rect.end - 1)]
    }

    /// Calls `merge` with this window's and the other's values, for each row of the part that both cover.
    pub fn merge_rows<U: Copy>(&mut self, other: &Window<U>, mut merge: impl FnMut(&mut [T], &[U])) {
        let shared = self.rect.intersection(other.rect);
        let width = shared.size().x as usize;
        if width == 0 {
            return;
        }
        for y in shared.min.y..shared.end.y {
            let start = IVec2::new(shared.min.x, y);
            let own_offset = self.offset(start);
            let other_offset = other.offset(start);
            merge(&mut self.values[own_offset..][..width], &other.values[other_offset..][..width]);
        }
    }

    /// Copies the other window's values wherever the two overlap.
    pub fn paste(&mut self, other: &Self) {
        self.merge_rows(other, <[T]>::copy_from_slice);
    }

    /// A copy of the part in `rect`, which must lie inside.
    pub fn cropped(&self, rect: Rect) -> Self {
        let width = rect.size().x as usize;
        let mut values = Vec::with_capacity(rect.area());
        for y in rect.min.y..rect.end.y {
            let start = self.offset(IVec2::new(rect.min.x, y));
            values.extend_from_slice(&self.values[start..][..width]);
        }
        Self { rect, values }
    }

    /// Grows the window to `rect`, which must hold it, by repeating its edges.
    pub fn padded(self, rect: Rect) -> Self {
        if rect == self.rect { self } else { Self::from_fn(rect, |place| self.nearest(place)) }
    }
}

impl Window<f32> {
    /// The lowest and the highest value in the part of `rect` that lies inside. With only voids there, the lowest is
    /// infinite and above the highest.
    pub fn range_in(&self, rect: Rect) -> [f32; 2] {
        let mut low = f32::INFINITY;
        let mut high = f32::NEG_INFINITY;
        for place in rect.intersection(self.rect).places() {
            low = low.min(self[place]);
            high = high.max(self[place]);
        }
        [low, high]
    }
}

impl Window<Vec3A> {
    /// The mean of each two-by-two block.
    pub fn halved(&self) -> Self {
        Self::from_fn(self.rect.coarser(1), |place| {
            let at = |corner| self.nearest(2 * place + corner);
            ((at(IVec2::ZERO) + at(IVec2::X)) + (at(IVec2::Y) + at(IVec2::ONE))) * 0.25
        })
    }
}

/// A height or a linear colour, which may be a void: a sample with no data.
pub trait MaybeVoid: Copy {
    const VOID: Self;

    fn is_void(self) -> bool;
}

impl MaybeVoid for f32 {
    const VOID: Self = Self::NAN;

    fn is_void(self) -> bool {
        self.is_nan()
    }
}

impl MaybeVoid for Vec3A {
    const VOID: Self = Self::NAN;

    fn is_void(self) -> bool {
        self.x.is_nan()
    }
}

impl<T: MaybeVoid> Window<T> {
    /// Takes the other window's values where this one has none.
    pub fn fill_voids_from(&mut self, other: &Self) {
        self.merge_rows(other, |own_row, other_row| {
            for (own, &other) in own_row.iter_mut().zip(other_row) {
                if own.is_void() {
                    *own = other;
                }
            }
        });
    }

    pub fn has_voids(&self) -> bool {
        // With no early exit inside a run, the compiler tests several values at once.
        const RUN: usize = 256;
        self.values.chunks(RUN).any(|run| run.iter().fold(false, |found, value| found | value.is_void()))
    }
}

impl<T: Copy> Index<IVec2> for Window<T> {
    type Output = T;

    #[inline]
    fn index(&self, place: IVec2) -> &T {
        &self.values[self.offset(place)]
    }
}

impl<T: Copy> IndexMut<IVec2> for Window<T> {
    #[inline]
    fn index_mut(&mut self, place: IVec2) -> &mut T {
        let offset = self.offset(place);
        &mut self.values[offset]
    }
}
