//! Reading a raster coarsely, at a stride, and within a budget.

use super::read::Raster;
use super::rect::Rect;
use super::resample::{is_within, nearby_sample};
use super::window::Window;
use crate::map::grid::Lattice;
use crate::support::error::Result;
use glam::{DVec2, IVec2};

/// The [cost](Raster::cost) of one read that nobody minds waiting for.
pub const AFFORDABLE_COST: u64 = 1 << 24;

/// A block of a file that is read at this step or a coarser one is cached at this step, so that every coarse level
/// of a file with no overviews comes from decoding it once.
pub const DECIMATION_STEP: u32 = 8;

/// The most steps along the coarse copy of a raster.
pub const MOST_STEPS: u32 = 512;
/// A copy of a large raster that has no more steps than this is [sparse](CoarseCopy::is_sparse).
pub const LEAST_STEPS: u32 = 128;

/// The logarithm of the largest stride.
const MOST_STEP_SHIFT: f64 = 24.0;

/// Every `step`-th sample of a raster from `first` on, and its last sample.
pub struct Strided<'a, T> {
    pub raster: &'a dyn Raster<T>,
    pub step: u32,
    pub first: i32,
}

impl<'a, T: Copy> Strided<'a, T> {
    /// The coarsest view that suits reads `distance` samples apart. Its step is a power of two, as overviews' are.
    pub fn for_distance(raster: &'a dyn Raster<T>, distance: f64) -> Self {
        // A distance that is just short of a power of two counts as that power.
        let shift = (1.01 * distance).log2().clamp(0.0, MOST_STEP_SHIFT) as u32;
        Self { raster, step: 1 << shift, first: 0 }
    }

    /// The places in the underlying raster of a rectangle of this view.
    pub fn lattice(&self, rect: Rect) -> Lattice {
        Lattice { origin: rect.min * self.step as i32 + self.first, step: self.step, count: rect.size().as_uvec2() }
    }

    /// Converts positions in the underlying raster to positions in this view.
    /// One that is over `reach` samples beyond the raster becomes NaN.
    pub fn positions(&self, positions: Window<DVec2>, reach: f64) -> Window<DVec2> {
        let raster_size = self.raster.size();
        let last = (self.size() - 1).as_dvec2();
        positions.map_in_place(|position| {
            if !is_within(position, raster_size, reach) {
                return DVec2::NAN;
            }
            ((position - f64::from(self.first)) / f64::from(self.step)).clamp(DVec2::ZERO, last)
        })
    }

    /// The [cost](Raster::cost) of interpolating anywhere between two corners, which count the underlying samples.
    pub fn cost_between(&self, [low, high]: [DVec2; 2]) -> u64 {
        let step = f64::from(self.step);
        let with_kernel = Rect { min: nearby_sample(low / step) - 1, end: nearby_sample(high / step) + 4 };
        let needed = with_kernel.intersection(self.bounds());
        if needed.is_empty() { 0 } else { self.raster.cost(self.lattice(needed)) }
    }
}

impl<T: Copy> Raster<T> for Strided<'_, T> {
    fn size(&self) -> IVec2 {
        // The strides that start before the raster's last sample are counted, and then that sample is added.
        let last_stride = (self.raster.size() - 2 - self.first).div_euclid(IVec2::splat(self.step as i32));
        last_stride.max(IVec2::NEG_ONE) + 2
    }

    fn read(&self, rect: Rect) -> Result<Window<T>> {
        Ok(Window { rect, values: self.raster.sample(self.lattice(rect))?.values })
    }
}

/// The part of a lattice that falls on one tile of a mosaic.
pub struct LatticePart {
    /// Which of the whole lattice's columns and rows these are.
    pub indices: Rect,
    /// The same places, counted from the tile's corner.
    pub lattice: Lattice,
}

/// The part of a lattice over a mosaic of `size` that falls on `tile`. Places outside the mosaic count as on its edge.
pub fn part_on(lattice: Lattice, size: IVec2, tile: Rect) -> Option<LatticePart> {
    let step = IVec2::splat(lattice.step as i32);
    let count = lattice.count.as_ivec2();
    // On each axis, the index of the first place that is at or beyond a line.
    let first_from = |line: IVec2| {
        let index = (line - lattice.origin + step - 1).div_euclid(step).clamp(IVec2::ZERO, count);
        let index = IVec2::select(line.cmpge(size), count, index);
        IVec2::select(line.cmple(IVec2::ZERO), IVec2::ZERO, index)
    };
    let indices = Rect { min: first_from(tile.min), end: first_from(tile.end) };
    if indices.is_empty() {
        return None;
    }
    let origin = lattice.origin + indices.min * step - tile.min;
    Some(LatticePart { indices, lattice: Lattice { origin, count: indices.size().as_uvec2(), ..lattice } })
}

/// A small copy of a whole raster, in memory.
pub struct CoarseCopy<T> {
    pub samples: Window<T>,
    /// The copy has one sample in two to this power, each way.
    pub shift: u32,
    /// A finer copy would have taken too long to read, and this one shows only the broadest shapes.
    pub is_sparse: bool,
}

impl<T: Copy> CoarseCopy<T> {
    /// Reads a copy of up to `steps` a side, or a coarser one if that would [cost](Raster::cost) over `budget`.
    pub fn of(raster: &dyn Raster<T>, steps: u32, budget: u64) -> Result<Self> {
        let extent = (raster.size().max_element() - 1).max(1) as u32;
        let mut strided = Strided { raster, step: extent.div_ceil(steps).next_power_of_two(), first: 0 };
        // A small raster is no quicker to read sparsely.
        let is_large = extent > 2 * LEAST_STEPS * DECIMATION_STEP;
        while is_large && strided.step < extent && raster.cost(strided.lattice(strided.bounds())) > budget {
            strided.step *= 2;
        }
        Ok(Self {
            samples: strided.read(strided.bounds())?,
            shift: strided.step.ilog2(),
            is_sparse: is_large && strided.step * LEAST_STEPS >= extent,
        })
    }
}
