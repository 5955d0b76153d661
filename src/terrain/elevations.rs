//! The elevations of a rectangle of the map, on a grid of any coarseness.

use crate::map::StoredMap;
use crate::map::cell_file::CellFile;
use crate::map::chunk::height_in;
use crate::map::files::{MapFiles, REMOTE_CELLS_AT_ONCE};
use crate::map::grid::Lattice;
use crate::map::quad::Quad;
use crate::support::error::Result;
use crate::support::sync::side_by_side;
use glam::{DVec2, IVec2};

/// A coarse grid is read from meshes whose error is at most this share of its spacing.
const MESH_ERROR: f64 = 0.2;

/// A chunk this many steps wide is used whatever its error, since finer ones would cost more reads than samples.
const NARROWEST_CHUNK: u32 = 8;

/// Elevations in metres, row by row. Samples off the map get `outside`.
pub fn read(map: &StoredMap, lattice: Lattice, outside: f32) -> Result<Vec<f32>> {
    let (grid, mut values) = (&map.files.grid, vec![outside; lattice.count.element_product() as usize]);
    let local = |cell| Lattice { origin: lattice.origin - grid.cell_corner(cell).as_ivec2(), ..lattice };
    let is_touched = |&cell: &u32| local(cell).within(IVec2::ZERO, grid.cell_extent(cell).as_ivec2()).next().is_some();
    let cells: Vec<_> = grid.used_cells().filter(is_touched).collect();
    if !map.files.storage.is_remote() {
        cells
            .into_iter()
            .try_for_each(|cell| read_cell(map, cell, local(cell), &mut |index, value| values[index] = value))?;
        return Ok(values);
    }
    let listed = |&cell: &u32| {
        let mut found = Vec::new();
        read_cell(map, cell, local(cell), &mut |index, value| found.push((index, value))).map(|()| found)
    };
    for found in cells.chunks(REMOTE_CELLS_AT_ONCE).flat_map(|batch| side_by_side(batch, batch.len(), listed)) {
        found?.into_iter().for_each(|(index, value)| values[index] = value);
    }
    Ok(values)
}

/// `lattice` counts from the cell's corner. Each sample goes to `put`, with its index.
fn read_cell(map: &StoredMap, cell: u32, lattice: Lattice, put: &mut impl FnMut(usize, f32)) -> Result<()> {
    let (grid, extent) = (&map.files.grid, map.files.grid.cell_extent(cell).as_ivec2());
    if lattice.step > 1 && map.files.has_meshes(cell) {
        return sample_meshes(&map.files, &mut map.files.open_meshes(cell)?, Quad::ROOT, lattice, extent, put);
    }
    let samples = map.samples.cell_heights(cell)?;
    for (index, place) in lattice.within(IVec2::ZERO, extent) {
        put(index, grid.elevation(samples.at(place.as_uvec2()).into()) as f32);
    }
    Ok(())
}

fn sample_meshes(
    map: &MapFiles,
    file: &mut CellFile,
    quad: Quad,
    lattice: Lattice,
    extent: IVec2,
    put: &mut impl FnMut(usize, f32),
) -> Result<()> {
    let grid = &map.grid;
    let corner = quad.corner(grid.cell_size).as_ivec2();
    if lattice.within(corner, corner + quad.side(grid.cell_size) as i32).next().is_none() {
        return Ok(());
    }
    let chunk = file.chunk(quad)?;
    let is_fine = f64::from(chunk.error) <= MESH_ERROR * grid.spacing * f64::from(lattice.step);
    if !is_fine && quad.level + 1 < file.levels && quad.side(grid.cell_size) > NARROWEST_CHUNK * lattice.step {
        if map.storage.is_remote() {
            file.prefetch(&quad.children())?;
        }
        return quad.children().into_iter().try_for_each(|child| sample_meshes(map, file, child, lattice, extent, put));
    }
    for triangle in chunk.ground() {
        let [a, b, c] = triangle.map(|vertex| vertex.place());
        for (index, place) in lattice.within(a.min(b).min(c), a.max(b).max(c).min(extent)) {
            if let Some(height) = height_in(triangle, DVec2::from(place), 0.0) {
                put(index, grid.elevation(height) as f32);
            }
        }
    }
    Ok(())
}
