//! The trait through which every grid of samples is read.

use super::rect::Rect;
use super::window::Window;
use crate::map::grid::Lattice;
use crate::support::error::Result;
use glam::IVec2;
use std::path::PathBuf;
use std::sync::Arc;

/// Samples that are not compressed are read about this many times as fast as compressed ones are decoded.
const UNCOMPRESSED_SPEEDUP: u64 = 8;

/// A grid that may be far larger than memory. Among heights, NaN marks a void.
///
/// A value never depends on which rectangle was asked for. That lets cells be baked in any order, on any machine.
pub trait Raster<T: Copy>: Send + Sync {
    /// Samples east and south.
    fn size(&self) -> IVec2;

    /// The values at full resolution. `rect` is not empty and lies inside the raster.
    fn read(&self, rect: Rect) -> Result<Window<T>>;

    fn bounds(&self) -> Rect {
        Rect::of_size(self.size())
    }

    /// The values on a lattice, indexed from its origin. Places outside take the nearest edge's value.
    /// Where there are overviews, each value is a mean of the ground round its place.
    fn sample(&self, lattice: Lattice) -> Result<Window<T>> {
        let columns = lattice.along(0, self.size());
        let west = columns[0];
        let east = columns[columns.len() - 1];
        let mut values = Vec::new();
        for y in lattice.along(1, self.size()) {
            let row = self.read(Rect { min: IVec2::new(west, y), end: IVec2::new(east, y) + 1 })?;
            values.extend(columns.iter().map(|&x| row[IVec2::new(x, y)]));
        }
        Ok(Window { rect: Rect::of_size(lattice.count.as_ivec2()), values })
    }

    /// The full resolution and the overviews apart, if there are overviews.
    fn levels(&self) -> Option<&OverviewLevels<T>> {
        None
    }

    fn has_overviews(&self) -> bool {
        self.levels().is_some()
    }

    /// About how many compressed samples [`sample`](Self::sample) must decode, with nothing cached.
    fn cost(&self, lattice: Lattice) -> u64 {
        let columns = lattice.along(0, self.size());
        let width = (columns[columns.len() - 1] - columns[0]) as u64;
        let distinct_rows = lattice.along(1, self.size()).chunk_by(i32::eq).count() as u64;
        width * distinct_rows / UNCOMPRESSED_SPEEDUP
    }
}

/// The parts of a raster that has overviews.
#[derive(Clone)]
pub struct OverviewLevels<T> {
    pub full: Arc<dyn Raster<T>>,
    /// From fine to coarse. There is at least one.
    pub overviews: Vec<Arc<dyn Raster<T>>>,
    /// The file that holds the overviews, if it is not the raster's own.
    pub ovr_file: Option<PathBuf>,
}

/// Elevations in a file's own [units](super::units::Units).
pub type HeightRaster = Box<dyn Raster<f32>>;

/// A window that starts at the origin is a whole raster in memory.
impl<T: Copy + Send + Sync> Raster<T> for Window<T> {
    fn size(&self) -> IVec2 {
        self.rect.end
    }

    fn read(&self, rect: Rect) -> Result<Self> {
        Ok(self.cropped(rect))
    }

    fn sample(&self, lattice: Lattice) -> Result<Self> {
        let indices = Rect::of_size(lattice.count.as_ivec2());
        let as_rect = indices.moved(lattice.origin);
        if lattice.step == 1 && self.rect.intersection(as_rect) == as_rect {
            // Whole rows are copied many times as fast as single values.
            return Ok(Self { rect: indices, ..self.cropped(as_rect) });
        }
        Ok(Self::from_fn(indices, |index| self.nearest(lattice.origin + index * lattice.step as i32)))
    }

    fn cost(&self, _: Lattice) -> u64 {
        0
    }
}

/// Lets several rasters be built over the same heights.
impl Raster<f32> for Arc<dyn Raster<f32>> {
    fn size(&self) -> IVec2 {
        self.as_ref().size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        self.as_ref().read(rect)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<f32>> {
        self.as_ref().sample(lattice)
    }

    fn levels(&self) -> Option<&OverviewLevels<f32>> {
        self.as_ref().levels()
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        self.as_ref().cost(lattice)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::UVec2;

    #[test]
    fn a_window_is_sampled_alike_within_its_edges_and_across_them() {
        let value_at = |place: IVec2| place.x + 10 * place.y;
        let window = Window::from_fn(Rect::of_size(IVec2::new(7, 5)), value_at);
        for (origin, step) in [([0, 0], 1), ([3, 2], 1), ([4, 2], 1), ([-1, 0], 1), ([9, 9], 1), ([0, 0], 2)] {
            let lattice = Lattice { origin: origin.into(), step, count: UVec2::new(4, 3) };
            let place_of = |index: IVec2| (lattice.origin + index * step as i32).clamp(IVec2::ZERO, IVec2::new(6, 4));
            let expected = Window::from_fn(Rect::of_size(IVec2::new(4, 3)), |index| value_at(place_of(index)));
            assert_eq!(window.sample(lattice).unwrap(), expected);
        }
    }
}
