//! A small copy of a map's mask of holes, so that the controls can tell ground from a hole without reading anything.

use crate::map::grid::Lattice;
use crate::terrain::Terrain;
use glam::{DVec2, IVec2, UVec2};

/// The most steps along the copy. A hole that lies between its samples counts as ground.
const MAX_STEPS: u32 = 256;
/// The copy takes a read of each cell's mask, which is not worth it for a map of more cells than this.
const MAX_CELLS: u32 = 256;

pub struct CoarseHoles {
    /// The metres between samples.
    spacing: f64,
    count: UVec2,
    /// Whether each sample has ground, row by row.
    is_solid: Vec<bool>,
}

impl CoarseHoles {
    /// It is `None` if the terrain has no holes, or they cannot be read. The renderer reports any error.
    pub fn read(terrain: &dyn Terrain) -> Option<Self> {
        let grid = terrain.grid();
        if !terrain.metadata().has_holes || grid.cells.element_product() > MAX_CELLS {
            return None;
        }
        let step = grid.extent.max_element().div_ceil(MAX_STEPS).next_power_of_two();
        let count = grid.extent.map(|squares| squares.div_ceil(step)) + 1;
        let is_solid = terrain.solid(Lattice { origin: IVec2::ZERO, step, count }).ok()?;
        Some(Self { spacing: f64::from(step) * grid.spacing, count, is_solid })
    }

    /// Whether there is ground all round a place, which is in metres from the map's north-west corner.
    pub fn is_solid(&self, place: DVec2) -> bool {
        let square = (place / self.spacing).as_uvec2().min(self.count - 2);
        let corners = [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|corner| square + corner);
        corners.iter().all(|sample| self.is_solid[(sample.y * self.count.x + sample.x) as usize])
    }
}
