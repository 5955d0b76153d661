//! A raster with overviews: smaller copies, each of whose samples stands for a block of the raster's.

use super::derived::Derived;
use super::read::{HeightRaster, OverviewLevels, Raster};
use super::rect::Rect;
use super::resample::resample;
use super::strided::Strided;
use super::window::Window;
use crate::map::grid::Lattice;
use crate::support::error::Result;
use glam::{DVec2, IVec2};
use std::convert::identity;
use std::path::PathBuf;
use std::sync::Arc;

pub type Rasters<T> = Vec<Box<dyn Raster<T>>>;

/// The overviews that were found for a raster, in any order.
pub struct FoundOverviews<T> {
    pub rasters: Rasters<T>,
    /// The file that holds them, if it is not the raster's own.
    pub ovr_file: Option<PathBuf>,
}

impl<T> FoundOverviews<T> {
    pub const NONE: Self = Self { rasters: Vec::new(), ovr_file: None };
}

/// Reads a raster at positions that lie within it, and between its samples.
pub type Interpolate<T> = fn(&dyn Raster<T>, &Window<DVec2>) -> Result<Window<T>>;

/// Sizes are rounded, so an overview's samples are seldom exactly a power of two apart. They may be off by this factor.
const SLACK: f64 = 1.1;
/// The most samples by which rounding explains an overview whose shape differs from the raster's.
const SHAPE_TOLERANCE: f64 = 1.5;

/// Makes coarse reads of `full` come from its overviews. Any that is not a smaller copy of it, by its size, is left out.
pub fn with_overviews<T: Copy + 'static>(
    full: Box<dyn Raster<T>>,
    found: FoundOverviews<T>,
    interpolate: Interpolate<T>,
) -> Box<dyn Raster<T>> {
    let mut overviews: Vec<Arc<dyn Raster<T>>> = found.rasters.into_iter().map(Arc::from).collect();
    overviews.retain(|overview| is_reduced_copy(overview.size(), full.size()));
    if overviews.is_empty() {
        return full;
    }
    overviews.sort_by_key(|overview| -overview.size().max_element());
    Box::new(Pyramid { levels: OverviewLevels { full: full.into(), overviews, ovr_file: found.ovr_file }, interpolate })
}

/// Whether a raster of `size` is smaller than one of `full_size`, and has its shape.
pub fn is_reduced_copy(size: IVec2, full_size: IVec2) -> bool {
    let reduction = f64::from(full_size.max_element()) / f64::from(size.max_element());
    reduction > SLACK && (full_size.as_dvec2() / reduction - size.as_dvec2()).abs().max_element() <= SHAPE_TOLERANCE
}

/// Applies a function to each stored sample of some heights, in their overviews too. It comes before any interpolation,
/// so a value that it turns into a void is never blended with its neighbours.
pub fn map_stored_samples(
    heights: &Arc<dyn Raster<f32>>,
    function: impl Fn(f32) -> f32 + Clone + Send + Sync + 'static,
) -> HeightRaster {
    let derived = |source: &Arc<dyn Raster<f32>>| -> HeightRaster {
        Box::new(Derived { source: Box::new(Arc::clone(source)), function: function.clone() })
    };
    let Some(levels) = heights.levels() else { return derived(heights) };
    let rasters = levels.overviews.iter().map(derived).collect();
    let found = FoundOverviews { rasters, ovr_file: levels.ovr_file.clone() };
    with_overviews(derived(&levels.full), found, |raster, positions| resample(raster, identity, positions, 0.0))
}

/// The stored raster that suits a copy of `raster` with up to `steps` a side: one of its overviews, or else itself.
pub fn level_for_copy<T: Copy>(raster: &dyn Raster<T>, steps: u32) -> &dyn Raster<T> {
    let Some(levels) = raster.levels() else { return raster };
    let is_fine_enough = |size: IVec2| 2 * size.max_element() as u32 > steps;
    levels.overviews.iter().rfind(|overview| is_fine_enough(overview.size())).unwrap_or(&levels.full).as_ref()
}

struct Pyramid<T> {
    levels: OverviewLevels<T>,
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
        let overview = self.levels.overviews.iter().rfind(|overview| SLACK * step_in(overview.size()) >= 1.0)?;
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
        self.levels.full.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<T>> {
        self.levels.full.read(rect)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<T>> {
        let Some(OverviewRead { overview, columns, rows }) = self.overview_for(lattice) else {
            return self.levels.full.sample(lattice);
        };
        let indices = Rect::of_size(lattice.count.as_ivec2());
        let positions = Window::from_fn(indices, |index| DVec2::new(columns[index.x as usize], rows[index.y as usize]));
        (self.interpolate)(&overview, &overview.positions(positions, 1.0))
    }

    fn levels(&self) -> Option<&OverviewLevels<T>> {
        Some(&self.levels)
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        let Some(OverviewRead { overview, columns, rows }) = self.overview_for(lattice) else {
            return self.levels.full.cost(lattice);
        };
        let first = DVec2::new(columns[0], rows[0]);
        let last = DVec2::new(columns[columns.len() - 1], rows[rows.len() - 1]);
        overview.cost_between([first, last])
    }
}
