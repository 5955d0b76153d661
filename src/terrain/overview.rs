//! The rough shape of a whole map, from its coarsest meshes. The opening view is fitted to it.

use crate::map::chunk::Chunk;
use crate::map::grid::Grid;
use crate::map::holes::CORNERS;
use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};

/// The map is divided into this many bins each way.
const BINS: u32 = 24;
/// The most slopes that are kept for each cell.
const SLOPES_IN_CELL: usize = 64;

pub struct Overview {
    /// The greatest height in each bin, row by row.
    tops: Vec<f32>,
    /// The slopes, as rise over run, of some of the triangles that are not level.
    slopes: Vec<f32>,
}

impl Default for Overview {
    fn default() -> Self {
        Self { tops: vec![0.0; BINS.pow(2) as usize], slopes: Vec::new() }
    }
}

impl Overview {
    pub fn of_cell(grid: &Grid, cell: u32, root: &Chunk) -> Self {
        let cell_corner = grid.cell_corner(cell).as_dvec2();
        let error_in_units = f64::from(root.error) / grid.height_unit;

        let mut overview = Self::default();
        for [a, b, c] in root.ground_points() {
            let low = a.min(b).min(c);
            let high = a.max(b).max(c);
            // The ground may be above the mesh by its error, but never above the cell's highest sample.
            let top = (high.y + error_in_units).min(root.max_y.into()).max(high.y) as f32;
            for bin in bins_over(grid, cell_corner + low.xz(), cell_corner + high.xz()) {
                overview.tops[bin] = overview.tops[bin].max(top);
            }
            if high.y > low.y {
                let normal = ((b - a) * grid.scale()).cross((c - a) * grid.scale());
                overview.slopes.push((normal.xz().length() / normal.y.abs()) as f32);
            }
        }
        let stride = overview.slopes.len() / SLOPES_IN_CELL + 1;
        overview.slopes = overview.slopes.iter().copied().step_by(stride).collect();
        overview
    }

    /// Takes in the overview of another cell.
    pub fn add(&mut self, other: &Self) {
        for (top, other_top) in self.tops.iter_mut().zip(&other.tops) {
            *top = top.max(*other_top);
        }
        self.slopes.extend(&other.slopes);
    }

    /// The median slope of the triangles. They crowd where the ground is rough, so it is that of the ground that is
    /// worth looking at.
    pub fn typical_slope(&mut self) -> f64 {
        self.slopes.sort_by(f32::total_cmp);
        self.slopes.get(self.slopes.len() / 2).map_or(1.0, |&slope| slope.into())
    }

    /// Points in metres along the map's convex outline and within it, each as high as the ground near it. `outline` is
    /// in grid squares, and without one the whole map is taken.
    pub fn skyline(&self, grid: &Grid, outline: Option<&[[f64; 2]]>) -> Vec<DVec3> {
        let extent = grid.extent.as_dvec2();
        let whole_map = CORNERS.map(|corner| (corner * extent).to_array());
        let on_map = |&corner: &[f64; 2]| DVec2::from(corner).clamp(DVec2::ZERO, extent);
        let corners: Vec<_> = outline.unwrap_or(&whole_map).iter().map(on_map).collect();
        let sides = || corners.iter().zip(corners.iter().cycle().skip(1));

        let mut places = Vec::new();
        for (from, to) in sides() {
            places.extend((0..BINS).map(|step| from.lerp(*to, f64::from(step) / f64::from(BINS))));
        }
        for bin in 0..BINS.pow(2) {
            let place = UVec2::new(bin % BINS, bin / BINS).as_dvec2() * extent / f64::from(BINS);
            let is_inside = sides().all(|(from, to)| (to - from).perp_dot(place - from) >= 0.0);
            if is_inside {
                places.push(place);
            }
        }
        places.into_iter().map(|place| self.top_near(grid, place)).collect()
    }

    /// The point over a place, given in grid squares, that is as high as any ground within half a bin of it.
    fn top_near(&self, grid: &Grid, place: DVec2) -> DVec3 {
        let half_bin = 0.5 * grid.extent.as_dvec2() / f64::from(BINS);
        let top = bins_over(grid, place - half_bin, place + half_bin).map(|bin| self.tops[bin]).fold(0.0, f32::max);
        DVec3::new(place.x * grid.spacing, grid.elevation(top.into()), place.y * grid.spacing)
    }
}

/// The indices of the bins that a rectangle of grid squares touches.
fn bins_over(grid: &Grid, low: DVec2, high: DVec2) -> impl Iterator<Item = usize> + use<> {
    let bin_at =
        |place: DVec2| (place / grid.extent.as_dvec2() * f64::from(BINS)).as_uvec2().min(UVec2::splat(BINS - 1));
    let first = bin_at(low);
    let last = bin_at(high);
    (first.y..=last.y).flat_map(move |row| (first.x..=last.x).map(move |column| (row * BINS + column) as usize))
}
