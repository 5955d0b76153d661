//! A raster with overviews: smaller copies, each of whose samples stands for a block of the raster's.

use super::read::Raster;
use super::rect::Rect;
use super::strided::Strided;
use super::window::Window;
use crate::map::grid::Lattice;
use crate::support::error::Result;
use glam::{DVec2, IVec2};

pub type Rasters<T> = Vec<Box<dyn Raster<T>>>;

/// Reads a raster at positions that lie within it, and between its samples.
pub type Interpolate<T> = fn(&dyn Raster<T>, &Window<DVec2>) -> Result<Window<T>>;

/// Sizes are rounded, so an overview's samples are seldom exactly a power of two apart. They may be off by this factor.
const SLACK: f64 = 1.1;
/// The most samples by which rounding explains an overview whose shape differs from the raster's.
const SHAPE_TOLERANCE: f64 = 1.5;

/// Makes coarse reads of `full` come from its overviews. They may be in any order, and any that is not a smaller
/// copy of it, by its size, is left out.
pub fn with_overviews<T: Copy + 'static>(
    full: Box<dyn Raster<T>>,
    mut overviews: Rasters<T>,
    interpolate: Interpolate<T>,
) -> Box<dyn Raster<T>> {
    overviews.retain(|overview| is_reduced_copy(overview.size().as_dvec2(), full.size().as_dvec2()));
    if overviews.is_empty() {
        return full;
    }
    overviews.sort_by_key(|overview| -overview.size().max_element());
    Box::new(Pyramid { full, overviews, interpolate })
}

fn is_reduced_copy(size: DVec2, full_size: DVec2) -> bool {
    let reduction = full_size.max_element() / size.max_element();
    reduction > SLACK && (full_size / reduction - size).abs().max_element() <= SHAPE_TOLERANCE
}

struct Pyramid<T> {
    full: Box<dyn Raster<T>>,
    /// From fine to coarse.
    overviews: Rasters<T>,
    interpolate: Interpolate<T>,
}

/// Where a lattice falls in an overview.
struct OverviewRead<'a, T> {
    overview: Strided<'a, T>,
    /// The position of each of the lattice's columns, in the overview's samples.
    columns: Vec<f64>,
    /// The position of each of its rows.
    rows: Vec<f64>,
}

impl<T: Copy> Pyramid<T> {
    /// Chooses the coarsest overview that is fine enough for a lattice, if any is.
    fn overview_for(&self, lattice: Lattice) -> Option<OverviewRead<'_, T>> {
        let size = self.size();
        // The lattice's step, counted in an overview's samples.
        let step_in = |overview_size: IVec2| {
            f64::from(lattice.step) * f64::from(overview_size.max_element()) / f64::from(size.max_element())
        };
        let overview = self.overviews.iter().rfind(|overview| SLACK * step_in(overview.size()) >= 1.0)?;
        let scale = overview.size().as_dvec2() / size.as_dvec2();
        // The two rasters share their outer edges, which lie half a sample beyond their outer samples.
        let positions = |axis: usize| {
            lattice.along(axis, size).into_iter().map(|at| (f64::from(at) + 0.5) * scale[axis] - 0.5).collect()
        };
        Some(OverviewRead {
            overview: Strided::for_distance(overview.as_ref(), step_in(overview.size())),
            columns: positions(0),
            rows: positions(1),
        })
    }
}

impl<T: Copy> Raster<T> for Pyramid<T> {
    fn size(&self) -> IVec2 {
        self.full.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<T>> {
        self.full.read(rect)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<T>> {
        let Some(OverviewRead { overview, columns, rows }) = self.overview_for(lattice) else {
            return self.full.sample(lattice);
        };
        let indices = Rect::of_size(lattice.count.as_ivec2());
        let positions = Window::from_fn(indices, |index| DVec2::new(columns[index.x as usize], rows[index.y as usize]));
        (self.interpolate)(&overview, &overview.positions(positions, 1.0))
    }

    fn has_overviews(&self) -> bool {
        true
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        let Some(OverviewRead { overview, columns, rows }) = self.overview_for(lattice) else {
            return self.full.cost(lattice);
        };
        let first = DVec2::new(columns[0], rows[0]);
        let last = DVec2::new(columns[columns.len() - 1], rows[rows.len() - 1]);
        overview.cost_between([first, last])
    }
}
