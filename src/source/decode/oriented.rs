//! Turns a raster that is stored another way round so that north is up and east is to the right.

use crate::map::grid::Lattice;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::{BVec2, IVec2, Vec2Swizzles};

/// How a file's lines differ from rows that run east, in order from the north.
#[derive(Clone, Copy)]
pub struct Orientation {
    /// Whether the lines are columns.
    pub is_transposed: bool,
    /// Whether the samples are stored from the east, and whether from the south.
    pub is_reversed: BVec2,
}

impl Orientation {
    pub const ROWS_FROM_SOUTH: Self = Self { is_transposed: false, is_reversed: BVec2::new(false, true) };

    /// Turns `stored`, in which x runs along the file's lines.
    pub fn apply<T: Copy + 'static>(self, stored: Box<dyn Raster<T>>) -> Box<dyn Raster<T>> {
        if !self.is_transposed && !self.is_reversed.any() {
            return stored;
        }
        Box::new(Oriented { stored, orientation: self })
    }

    /// Converts a size or a pair of distances between the file's axes and east and south, either way.
    pub fn swap_axes(self, pair: IVec2) -> IVec2 {
        if self.is_transposed { pair.yx() } else { pair }
    }

    /// Where a place in an upright grid of `size` is stored.
    fn stored_place(self, place: IVec2, size: IVec2) -> IVec2 {
        self.swap_axes(IVec2::select(self.is_reversed, size - 1 - place, place))
    }
}

struct Oriented<T> {
    stored: Box<dyn Raster<T>>,
    orientation: Orientation,
}

impl<T: Copy> Oriented<T> {
    /// The least stored place of the box between two upright corners.
    fn stored_corner(&self, first: IVec2, last: IVec2) -> IVec2 {
        let size = self.size();
        self.orientation.stored_place(first, size).min(self.orientation.stored_place(last, size))
    }

    fn stored_lattice(&self, lattice: Lattice) -> Lattice {
        let count = lattice.count.as_ivec2();
        let last = lattice.origin + (count - 1) * lattice.step as i32;
        let origin = self.stored_corner(lattice.origin, last);
        Lattice { origin, step: lattice.step, count: self.orientation.swap_axes(count).as_uvec2() }
    }

    /// Turns values in the file's order into those of the upright `rect`.
    fn upright(&self, stored: &Window<T>, rect: Rect) -> Window<T> {
        let size = rect.size();
        Window::from_fn(rect, |place| stored[stored.rect.min + self.orientation.stored_place(place - rect.min, size)])
    }
}

impl<T: Copy> Raster<T> for Oriented<T> {
    fn size(&self) -> IVec2 {
        self.orientation.swap_axes(self.stored.size())
    }

    fn read(&self, rect: Rect) -> Result<Window<T>> {
        let stored_rect =
            Rect::new(self.stored_corner(rect.min, rect.end - 1), self.orientation.swap_axes(rect.size()));
        Ok(self.upright(&self.stored.read(stored_rect)?, rect))
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<T>> {
        let stored = self.stored.sample(self.stored_lattice(lattice))?;
        Ok(self.upright(&stored, Rect::of_size(lattice.count.as_ivec2())))
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        self.stored.cost(self.stored_lattice(lattice))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::UVec2;

    #[test]
    fn every_orientation_reads_and_samples_like_the_upright_raster() {
        let size = IVec2::new(13, 7);
        let upright = Window::from_fn(Rect::of_size(size), |place| place.x + 100 * place.y);
        let part = Rect::new(IVec2::new(2, 1), IVec2::new(5, 3));
        let overhanging = Lattice { origin: IVec2::new(-2, -1), step: 4, count: UVec2::new(5, 4) };
        for bits in 0..8 {
            let orientation =
                Orientation { is_transposed: bits & 4 != 0, is_reversed: BVec2::new(bits & 1 != 0, bits & 2 != 0) };
            let mut stored = Window::filled(Rect::of_size(orientation.swap_axes(size)), 0);
            for place in upright.rect.places() {
                stored[orientation.stored_place(place, size)] = upright[place];
            }

            let raster = orientation.apply(Box::new(stored));
            assert_eq!(raster.read(part).unwrap(), upright.cropped(part));
            assert_eq!(raster.sample(overhanging).unwrap(), upright.sample(overhanging).unwrap());
        }
    }
}
