//! A map's `hf.png` files and masks, decoded, and remembered for the tiles and sheets that share them.

use super::chunk::{Chunk, Packing, RESTART, Vertex};
use super::files::{MapFiles, REMOTE_CELLS_AT_ONCE};
use super::grid::Lattice;
use super::ground::ChunkInTree;
use super::ground::GroundSource;
use super::holes::Coverage;
use super::packed::heights::{PyramidTile, pyramid_shape};
use super::packed::layout::{BlockKind, BlockName};
use super::packed::reader::PackedMap;
use super::png_io::MaskKind;
use super::quad::{Node, Quad};
use crate::mesh::heightfield::{Heightfield, MeshSquare};
use crate::support::error::Result;
use crate::support::sync::{Memo, side_by_side};
use glam::{IVec2, UVec2, Vec2};
use std::sync::Arc;

/// The most memory that is kept for whole cells' heights.
const HEIGHT_BYTES: usize = 48 << 20;
/// The most memory that is kept for cells' overviews. Fine ones are wanted only round the eye, and coarse ones of a
/// map 16384 squares wide take half of this.
const OVERVIEW_BYTES: usize = 16 << 20;
/// The most memory that is kept for masks of water and holes.
const MASK_BYTES: usize = 32 << 20;
/// An overview of a cell has one sample in so many each way. It saves decoding the cell again for each coarse tile.
const OVERVIEW_STEPS: [u32; 3] = [16, 8, FINEST_OVERVIEW_STEP];
const FINEST_OVERVIEW_STEP: u32 = 4;
/// The number of edges along a side of a chunk that is made from the samples.
const STAND_IN_STEPS: u32 = 32;
/// The darkest grey in a mask of holes that is still ground.
const DARKEST_SOLID: u8 = 128;

/// A square of samples, row by row from the north.
pub struct Samples<T> {
    values: Vec<T>,
    /// The number of samples in a row.
    side: u32,
}

impl<T: Copy + Into<f32>> Samples<T> {
    pub fn at(&self, place: UVec2) -> T {
        self.values[place.y as usize * self.side as usize + place.x as usize]
    }

    /// Interpolates bilinearly at a place given in grid squares.
    pub fn between(&self, place: Vec2) -> f32 {
        let corner = place.as_uvec2().min(UVec2::splat(self.side - 2));
        let fraction = place - corner.as_vec2();
        let along_row = |row_start: UVec2| {
            let west: f32 = self.at(row_start).into();
            let east: f32 = self.at(row_start + UVec2::X).into();
            west + (east - west) * fraction.x
        };
        let north = along_row(corner);
        let south = along_row(corner + UVec2::Y);
        north + (south - north) * fraction.y
    }

    /// A copy with one sample in `step` each way.
    fn thinned(&self, step: u32) -> Self {
        let side = self.side.div_ceil(step);
        let mut values = Vec::with_capacity(side.pow(2) as usize);
        for row in self.values.chunks(self.side as usize).step_by(step as usize) {
            values.extend(row.iter().step_by(step as usize));
        }
        Self { values, side }
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }
}

/// A cell's mask of water or of holes, or `None` if the mask is all white or the map has none.
type CellMask = Option<Arc<Samples<u8>>>;

/// Names one mask of one cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct MaskKey {
    cell: u32,
    kind: MaskKind,
}

/// Names one overview of one cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct OverviewKey {
    cell: u32,
    step: u32,
}

/// Where one column, or one row, of a lattice lies among the nodes of one level.
#[derive(Clone, Copy)]
struct LatticeLine {
    /// The column's number in the lattice.
    index: usize,
    /// The column of nodes that it is read from, counted across the whole map.
    node: u32,
    /// Its distance in grid squares from the corner of those nodes.
    offset: u32,
}

/// Reads a map's samples a cell at a time, and keeps the cells that were used last.
pub struct MapSamples {
    files: Arc<MapFiles>,
    heights: Memo<u32, Arc<Samples<i16>>>,
    /// The limit of `heights`.
    height_bytes: usize,
    overviews: Memo<OverviewKey, Arc<Samples<i16>>>,
    masks: Memo<MaskKey, CellMask>,
}

impl MapSamples {
    pub fn new(files: &Arc<MapFiles>) -> Self {
        Self::keeping(files, HEIGHT_BYTES)
    }

    fn keeping(files: &Arc<MapFiles>, height_bytes: usize) -> Self {
        Self {
            files: Arc::clone(files),
            heights: Memo::new(height_bytes),
            height_bytes,
            overviews: Memo::new(OVERVIEW_BYTES),
            masks: Memo::new(MASK_BYTES),
        }
    }

    /// All of a cell's heights, in height units.
    pub fn cell_heights(&self, cell: u32) -> Result<Arc<Samples<i16>>> {
        self.heights.get_sized(cell, self.cell_bytes(), || self.read_heights(cell))
    }

    /// The bytes of one cell's heights.
    fn cell_bytes(&self) -> usize {
        size_of::<i16>() * (self.files.grid.cell_size as usize + 1).pow(2)
    }

    fn read_heights(&self, cell: u32) -> Result<Arc<Samples<i16>>> {
        let cell_size = self.files.grid.cell_size;
        let mut values = Vec::new();
        self.files.read_height_rows(cell, |row| values.extend_from_slice(row))?;
        values.shrink_to_fit();
        Ok(Arc::new(Samples { values, side: cell_size + 1 }))
    }

    fn overview(&self, key: OverviewKey) -> Result<Arc<Samples<i16>>> {
        let make = || {
            if key.step == FINEST_OVERVIEW_STEP {
                return self.make_finest_overview(key.cell);
            }
            // The finest is made on the way, since a view that comes nearer will want it next.
            let finest = self.overview(OverviewKey { step: FINEST_OVERVIEW_STEP, ..key })?;
            Ok(finest.thinned(key.step / FINEST_OVERVIEW_STEP))
        };
        self.overviews.get(key, || make().map(Arc::new), |samples| samples.bytes())
    }

    /// Unless there is room for every cell, this keeps only the samples that it needs as it decodes. A distant cell
    /// would otherwise push out the whole heights of a near one.
    fn make_finest_overview(&self, cell: u32) -> Result<Samples<i16>> {
        let grid = &self.files.grid;
        let all_fit = self.cell_bytes() * grid.used_cell_counts().element_product() as usize <= self.height_bytes;
        if all_fit || self.heights.peek(cell).is_some() {
            return Ok(self.cell_heights(cell)?.thinned(FINEST_OVERVIEW_STEP));
        }

        let step = FINEST_OVERVIEW_STEP as usize;
        let mut values = Vec::new();
        let mut row_number = 0;
        self.files.read_height_rows(cell, |row| {
            if row_number % step == 0 {
                values.extend(row.iter().step_by(step));
            }
            row_number += 1;
        })?;
        values.shrink_to_fit();
        Ok(Samples { values, side: grid.cell_size / FINEST_OVERVIEW_STEP + 1 })
    }

    /// A cell's mask of water, or `None` if the cell is all land.
    pub fn cell_water(&self, cell: u32) -> Result<CellMask> {
        self.mask(MaskKey { cell, kind: MaskKind::Water })
    }

    fn cell_holes(&self, cell: u32) -> Result<CellMask> {
        self.mask(MaskKey { cell, kind: MaskKind::Holes })
    }

    fn mask(&self, key: MaskKey) -> Result<CellMask> {
        if !self.files.manifest.has_mask(key.kind) {
            return Ok(None);
        }
        self.masks.get(key, || self.read_mask(key), |mask| mask.as_deref().map_or(0, Samples::bytes))
    }

    fn read_mask(&self, key: MaskKey) -> Result<CellMask> {
        let greys = self.files.read_mask(key.cell, key.kind)?;
        Ok(greys.map(|values| Arc::new(Samples { values, side: self.files.grid.cell_size + 1 })))
    }

    /// Which samples of a lattice are not holes, row by row. Samples off the map repeat its edge.
    pub fn solid(&self, lattice: Lattice) -> Result<Vec<bool>> {
        let is_solid = |mask: &CellMask, place| mask.as_ref().is_none_or(|mask| mask.at(place) >= DARKEST_SOLID);
        self.gather(lattice, 0, |node| self.cell_holes(node.cell), is_solid)
    }

    /// How much of a node has ground. The padding beyond the map's edge is left out.
    pub fn coverage(&self, node: Node) -> Result<Coverage> {
        let Some(mask) = self.cell_holes(node.cell)? else { return Ok(Coverage::Solid) };
        let Some([from, to]) = self.files.grid.used_square(node) else { return Ok(Coverage::Solid) };
        let first = from.as_usizevec2();
        let last = to.ceil().as_usizevec2();
        let rows = mask.values.chunks(mask.side as usize).take(last.y + 1).skip(first.y);
        let greys = rows.flat_map(|row| &row[first.x..=last.x]);
        Ok(Coverage::of(greys.map(|&grey| grey >= DARKEST_SOLID)))
    }

    /// The heights of a lattice in height units, row by row. Samples off the map repeat its edge.
    pub fn heights(&self, lattice: Lattice) -> Result<Vec<i16>> {
        if let Some(packed) = &self.files.packed {
            return self.heights_from_pyramid(packed, lattice);
        }
        let distances = [lattice.origin.x, lattice.origin.y, lattice.step as i32, self.files.grid.cell_size as i32];
        let has_lattice = |&step: &u32| distances.iter().all(|distance| distance % step as i32 == 0);
        if let Some(step) = OVERVIEW_STEPS.into_iter().find(has_lattice) {
            let open = |node: Node| self.overview(OverviewKey { cell: node.cell, step });
            self.gather(lattice, 0, open, |overview, place| overview.at(place / step))
        } else {
            self.gather(lattice, 0, |node| self.cell_heights(node.cell), |heights, place| heights.at(place))
        }
    }

    /// Reads the coarsest level of a packed map's heights that has every sample of the lattice.
    fn heights_from_pyramid(&self, packed: &PackedMap, lattice: Lattice) -> Result<Vec<i16>> {
        let finest = pyramid_shape(self.files.grid.cell_size).levels - 1;
        let shift = (lattice.origin.x | lattice.origin.y | lattice.step as i32).trailing_zeros().min(finest);
        let level = finest - shift;
        if packed.file.is_remote() {
            let nodes = self.nodes_under(lattice, level);
            packed.prefetch(nodes.into_iter().map(|node| BlockName::of_node(BlockKind::Heights, node)))?;
        }
        let pick = |tile: &Arc<PyramidTile>, place: UVec2| tile.field().at((place >> shift).as_ivec2());
        self.gather(lattice, level, |node| packed.heights(node), pick)
    }

    /// Opens each node of `level` that the lattice touches once, and picks its samples by their places in the node.
    fn gather<Opened, T: Copy + Default>(
        &self,
        lattice: Lattice,
        level: u32,
        open: impl Fn(Node) -> Result<Opened> + Sync,
        pick: impl Fn(&Opened, UVec2) -> T,
    ) -> Result<Vec<T>> {
        if self.files.storage.is_remote() && self.files.packed.is_none() {
            // The cells are fetched together, and what they read is remembered for the loop below.
            let nodes = self.nodes_under(lattice, level);
            for result in side_by_side(&nodes, REMOTE_CELLS_AT_ONCE, |&node| open(node).map(drop)) {
                result?;
            }
        }

        let columns = self.lattice_lines(lattice, level, 0);
        let rows = self.lattice_lines(lattice, level, 1);
        let mut values = vec![T::default(); columns.len() * rows.len()];
        for rows_in_node in rows.chunk_by(|a, b| a.node == b.node) {
            for columns_in_node in columns.chunk_by(|a, b| a.node == b.node) {
                let opened = open(self.node_at(level, columns_in_node[0], rows_in_node[0]))?;
                for row in rows_in_node {
                    for column in columns_in_node {
                        let place = UVec2::new(column.offset, row.offset);
                        values[row.index * columns.len() + column.index] = pick(&opened, place);
                    }
                }
            }
        }
        Ok(values)
    }

    /// The columns of a lattice if `axis` is 0, or its rows if `axis` is 1. Those off the map are moved to its edge.
    fn lattice_lines(&self, lattice: Lattice, level: u32, axis: usize) -> Vec<LatticeLine> {
        let cell_size = self.files.grid.cell_size;
        let node_side = cell_size >> level;
        let map_end = self.files.grid.used_cell_counts()[axis] * cell_size;
        let place_of = |index: u32| {
            let place = lattice.origin[axis] + index as i32 * lattice.step as i32;
            place.clamp(0, map_end as i32) as u32
        };
        // A sample that two nodes share comes from the one that the lattice is in, which saves a read.
        let first_node = place_of(0).min(map_end - 1) / node_side;
        let line = |index: u32| {
            let place = place_of(index);
            let node = (place.saturating_sub(1) / node_side).max(first_node);
            LatticeLine { index: index as usize, node, offset: place - node * node_side }
        };
        (0..lattice.count[axis]).map(line).collect()
    }

    /// The node of `level` where a column and a row cross.
    fn node_at(&self, level: u32, column: LatticeLine, row: LatticeLine) -> Node {
        let cell = (row.node >> level) * self.files.grid.cells.x + (column.node >> level);
        Node { cell, quad: Quad { level, row: row.node % (1 << level), col: column.node % (1 << level) } }
    }

    /// Every node of `level` that a lattice is read from, row by row.
    fn nodes_under(&self, lattice: Lattice, level: u32) -> Vec<Node> {
        let [columns, rows] = [0, 1].map(|axis| {
            let mut lines = self.lattice_lines(lattice, level, axis);
            lines.dedup_by_key(|line| line.node);
            lines
        });
        rows.iter().flat_map(|&row| columns.iter().map(move |&column| self.node_at(level, column, row))).collect()
    }

    /// Makes a node's ground as a regular mesh, for a cell that has no `hf.cell`.
    /// Its tree has as many levels as such meshes need to reach every sample.
    pub fn stand_in_chunk(&self, node: Node) -> Result<ChunkInTree> {
        let samples = self.cell_heights(node.cell)?;
        let cell_size = self.files.grid.cell_size;
        let heights = Heightfield { samples: &samples.values, size: cell_size as i32 };
        let square =
            MeshSquare { corner: node.quad.corner(cell_size).as_ivec2(), size: node.quad.side(cell_size) as i32 };
        let steps = STAND_IN_STEPS.min(cell_size);
        let levels = (cell_size / steps).ilog2() + 1;
        Ok(ChunkInTree { chunk: regular_chunk(heights, square, steps as i32), levels })
    }
}

/// A mesh over `square` with `steps` equal edges along each side, a strip for each row, and no skirts.
fn regular_chunk(heights: Heightfield, square: MeshSquare, steps: i32) -> Chunk {
    let spacing = square.size / steps;
    let vertices_across = steps + 1;
    let mut vertices = Vec::with_capacity(vertices_across.pow(2) as usize);
    for row in 0..=steps {
        for column in 0..=steps {
            let place = square.corner + IVec2::new(column, row) * spacing;
            vertices.push(Vertex::new(place, heights.at(place), 0));
        }
    }
    let mut indices = Vec::new();
    for row in 0..steps {
        for column in 0..=steps {
            let north = row * vertices_across + column;
            let south = north + vertices_across;
            indices.extend([north as u16, south as u16]);
        }
        indices.push(RESTART);
    }
    let bounds = heights.range_in(square);
    Chunk { error: 0.0, min_y: bounds.min, max_y: bounds.max, vertices, indices, packing: Packing::default() }
}

impl GroundSource for MapSamples {
    fn chunk(&self, node: Node) -> Result<ChunkInTree> {
        if !self.files.has_meshes(node.cell) {
            return self.stand_in_chunk(node);
        }
        let mut file = self.files.open_meshes(node.cell)?;
        Ok(ChunkInTree { chunk: file.chunk(node.quad)?, levels: file.levels() })
    }

    fn solid(&self, lattice: Lattice) -> Result<Vec<bool>> {
        MapSamples::solid(self, lattice)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overviews_have_the_cells_own_samples_and_keep_no_whole_cell_of_a_large_map() {
        let map = crate::map::StoredMap::open(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island")).unwrap();
        let files = &map.files;
        let roomy = MapSamples::new(files);
        let cramped = MapSamples::keeping(files, 0);
        // It starts off the map, and crosses from cell to cell.
        let side = 2 * files.grid.cell_size;
        let whole = Lattice { origin: IVec2::splat(-32), step: 1, count: UVec2::splat(side + 1) };
        let every_sample = Samples { values: roomy.heights(whole).unwrap(), side: side + 1 };

        for step in [32, 4, 8, 16] {
            let lattice = Lattice { step, count: UVec2::splat(side / step + 1), ..whole };
            for samples in [&roomy, &cramped] {
                assert!(samples.heights(lattice).unwrap() == every_sample.thinned(step).values, "{step}");
            }
        }
        assert!(files.grid.used_cells().all(|cell| cramped.heights.peek(cell).is_none()));
    }
}
