//! The elevations of a rectangle of the map, on a grid of any coarseness.

use super::Map;
use super::cell_file::CellFile;
use super::chunk::height_in;
use super::png_io::{self, HEIGHTS_FILE};
use super::quad::Quad;
use crate::support::error::Result;
use glam::{DVec2, IVec2, UVec2};

/// A coarse grid is read from meshes whose error is at most this share of its spacing.
const MESH_ERROR: f64 = 0.2;

/// Samples on the map's grid: `count` of them each way, `step` grid squares apart from `origin`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lattice {
    pub origin: IVec2,
    pub step: u32,
    pub count: UVec2,
}

impl Lattice {
    /// The samples within a rectangle of grid squares, edges included: each one's index and place.
    fn within(self, low: IVec2, high: IVec2) -> impl Iterator<Item = (usize, IVec2)> {
        let step = IVec2::splat(self.step as i32);
        let first = (low - self.origin + step - 1).div_euclid(step).max(IVec2::ZERO);
        let last = (high - self.origin).div_euclid(step).min(self.count.as_ivec2() - 1);
        let places = (first.y..=last.y).flat_map(move |row| (first.x..=last.x).map(move |col| IVec2::new(col, row)));
        places.map(move |at| (at.y as usize * self.count.x as usize + at.x as usize, self.origin + at * step))
    }
}

impl Map {
    /// Elevations in metres, row by row. Samples off the map get `outside`.
    pub(crate) fn elevations(&self, lattice: Lattice, outside: f32) -> Result<Vec<f32>> {
        let mut values = vec![outside; lattice.count.element_product() as usize];
        for cell in self.cells() {
            let local = Lattice { origin: lattice.origin - self.cell_corner(cell).as_ivec2(), ..lattice };
            let extent = self.cell_extent(cell).as_ivec2();
            if local.within(IVec2::ZERO, extent).next().is_none() {
                continue;
            }
            if lattice.step > 1 {
                self.sample_meshes(&mut self.open_cell(cell)?, Quad::ROOT, local, extent, &mut values)?;
                continue;
            }
            let mut row = 0;
            png_io::read_height_rows(&self.cell_path(cell, HEIGHTS_FILE)?, self.manifest.cell_size, |heights| {
                local.within(IVec2::new(0, row), extent.with_y(extent.y.min(row))).for_each(|(index, place)| {
                    values[index] = self.manifest.elevation(heights[place.x as usize].into()) as f32;
                });
                row += 1;
            })?;
        }
        Ok(values)
    }

    fn sample_meshes(
        &self,
        file: &mut CellFile,
        quad: Quad,
        lattice: Lattice,
        extent: IVec2,
        values: &mut [f32],
    ) -> Result<()> {
        let chunk = file.chunk(quad)?;
        let is_fine = f64::from(chunk.error) <= MESH_ERROR * self.manifest.h_scale * f64::from(lattice.step);
        if !is_fine && quad.level + 1 < file.levels && quad.side(self.manifest.cell_size) > 8 * lattice.step {
            return quad
                .children()
                .into_iter()
                .try_for_each(|child| self.sample_meshes(file, child, lattice, extent, values));
        }
        for triangle in chunk.ground() {
            let [a, b, c] = triangle.map(|vertex| vertex.place());
            for (index, place) in lattice.within(a.min(b).min(c), a.max(b).max(c).min(extent)) {
                if let Some(height) = height_in(triangle, DVec2::from(place), 0.0) {
                    values[index] = self.manifest.elevation(height) as f32;
                }
            }
        }
        Ok(())
    }
}
