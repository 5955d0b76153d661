//! A baked map's elevations on a lattice of any coarseness.
//!
//! In a folder, a cell's heights can only be decoded whole. A coarse lattice over many cells is therefore read from
//! their meshes instead, at the first level that is good enough for its step. A packed map does the same, so that both
//! forms of a map give the same picture.

use crate::map::StoredMap;
use crate::map::chunk::{Chunk, height_in};
use crate::map::files::{MapFiles, REMOTE_CELLS_AT_ONCE};
use crate::map::grid::Lattice;
use crate::map::quad::Quad;
use crate::map::trees::MeshTree;
use crate::support::error::Result;
use crate::support::sync::side_by_side;
use glam::{DVec2, IVec2};

/// A mesh is good enough if its error is at most this share of the lattice's step.
const MESH_ERROR_SHARE: f64 = 0.2;
/// A chunk this many steps wide is used whatever its error, since finer ones would cost more reads than samples.
const NARROWEST_CHUNK_STEPS: u32 = 8;

/// One elevation, and where it goes in the result.
struct LatticeSample {
    index: usize,
    metres: f32,
}

/// Elevations in metres, row by row. Samples off the map get the value `outside`.
pub fn read(map: &StoredMap, lattice: Lattice, outside: f32) -> Result<Vec<f32>> {
    let parts = map.files.grid.used_cells().map(|cell| CellPart::new(&map.files, cell, lattice));
    let parts: Vec<_> = parts.filter(CellPart::has_samples).collect();

    let mut elevations = vec![outside; lattice.count.element_product() as usize];
    let mut store = |sample: LatticeSample| elevations[sample.index] = sample.metres;
    if map.files.storage.is_remote() {
        for batch in parts.chunks(REMOTE_CELLS_AT_ONCE) {
            for samples in side_by_side(batch, batch.len(), |part| part.collect(map)) {
                for sample in samples? {
                    store(sample);
                }
            }
        }
    } else {
        for part in &parts {
            part.read(map, &mut store)?;
        }
    }
    Ok(elevations)
}

/// The lattice as one cell sees it.
struct CellPart {
    cell: u32,
    /// The whole lattice, with its origin counted from the cell's corner.
    lattice: Lattice,
    /// The grid squares of the cell that hold data.
    extent: IVec2,
}

impl CellPart {
    fn new(files: &MapFiles, cell: u32, lattice: Lattice) -> Self {
        let origin = lattice.origin - files.grid.cell_corner(cell).as_ivec2();
        Self { cell, lattice: Lattice { origin, ..lattice }, extent: files.grid.cell_extent(cell).as_ivec2() }
    }

    fn has_samples(&self) -> bool {
        self.lattice.within(IVec2::ZERO, self.extent).next().is_some()
    }

    fn collect(&self, map: &StoredMap) -> Result<Vec<LatticeSample>> {
        let mut samples = Vec::new();
        self.read(map, &mut |sample| samples.push(sample))?;
        Ok(samples)
    }

    fn read(&self, map: &StoredMap, store: &mut impl FnMut(LatticeSample)) -> Result<()> {
        let files = &map.files;
        if self.lattice.step > 1 && files.has_meshes(self.cell) {
            return self.read_meshes(files, &mut files.open_meshes(self.cell)?, Quad::ROOT, store);
        }
        let samples = || self.lattice.within(IVec2::ZERO, self.extent);
        let Some((_, first)) = samples().next() else { return Ok(()) };
        let step = self.lattice.step;
        let skipped = (first - self.lattice.origin).as_uvec2() / step;
        let count = ((self.extent - first).as_uvec2() / step + 1).min(self.lattice.count - skipped);
        let origin = files.grid.cell_corner(self.cell).as_ivec2() + first;
        for ((index, _), height) in samples().zip(map.samples.heights(Lattice { origin, step, count })?) {
            store(LatticeSample { index, metres: files.grid.elevation(height.into()) as f32 });
        }
        Ok(())
    }

    /// Samples the coarsest chunks at or below `quad` that are good enough.
    fn read_meshes(
        &self,
        files: &MapFiles,
        file: &mut MeshTree,
        quad: Quad,
        store: &mut impl FnMut(LatticeSample),
    ) -> Result<()> {
        let grid = &files.grid;
        let corner = quad.corner(grid.cell_size).as_ivec2();
        let side = quad.side(grid.cell_size);
        if self.lattice.within(corner, corner + side as i32).next().is_none() {
            return Ok(());
        }

        let is_fine = f64::from(file.error(quad)?) <= MESH_ERROR_SHARE * grid.spacing * f64::from(self.lattice.step);
        let is_leaf = quad.level + 1 >= file.levels();
        let is_narrow = side <= NARROWEST_CHUNK_STEPS * self.lattice.step;
        if is_fine || is_leaf || is_narrow {
            self.sample_chunk(files, &file.chunk(quad)?, store);
            return Ok(());
        }

        if files.storage.is_remote() {
            file.prefetch(&quad.children())?;
        }
        for child in quad.children() {
            self.read_meshes(files, file, child, store)?;
        }
        Ok(())
    }

    fn sample_chunk(&self, files: &MapFiles, chunk: &Chunk, store: &mut impl FnMut(LatticeSample)) {
        for triangle in chunk.ground() {
            let [a, b, c] = triangle.map(|vertex| vertex.place());
            let low = a.min(b).min(c);
            let high = a.max(b).max(c).min(self.extent);
            for (index, place) in self.lattice.within(low, high) {
                if let Some(height) = height_in(triangle, DVec2::from(place), 0.0) {
                    store(LatticeSample { index, metres: files.grid.elevation(height) as f32 });
                }
            }
        }
    }
}
