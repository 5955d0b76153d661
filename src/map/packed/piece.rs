//! A *piece*: a temporary file with the blocks of one cell, or with a map's named files, on their way to a packed map.
//!
//! Blocks are appended as threads finish them. A table at the end puts them in order, and its length ends the file.
//! Only the release that wrote a piece reads it.

use super::header::IndexEntry;
use super::heights::{PyramidTile, pyramid_shape};
use super::layout::{BlockKind, BlockName, BlockRun, CellShape, SHAPE_BYTES};
use super::meshes::square::MeshBlockSquare;
use super::meshes::{self, CellChunks, Predictors, RtinBlock};
use super::{normals, pictures};
use crate::map::grid::Grid;
use crate::map::png_io::MaskKind;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::mesh::heightfield::Heightfield;
use crate::storage::blob::Blob;
use crate::support::error::{Error, InFile, Result};
use crate::support::sync::lock;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// The run that a piece puts named files in, which comes after all those of the cells.
pub const FILES_RUN: usize = BlockRun::COUNT;

/// One block of a piece.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct PieceBlock {
    /// The position of its run among all runs.
    pub run: usize,
    /// Its position among the piece's blocks of that run.
    position: u32,
    offset: u64,
    pub(super) entry: IndexEntry,
}

/// What a piece holds.
#[derive(Default, Serialize, Deserialize)]
pub struct PieceTable {
    shape: [u8; SHAPE_BYTES],
    /// The lowest and the highest ground of the root chunk, in height units.
    pub bounds: [i16; 2],
    pub blocks: Vec<PieceBlock>,
}

/// A finished piece.
pub struct PieceFile {
    blob: Blob,
    pub table: PieceTable,
}

impl PieceFile {
    pub fn open(path: &Path) -> Result<Self> {
        let mut blob = Blob::of_file(path)?;
        let table = read_table(&mut blob).ok_or_else(|| Error::file(path, "is damaged; bake the map again"))?;
        Ok(Self { blob, table })
    }

    pub fn shape(&self) -> CellShape {
        CellShape::from_bytes(self.table.shape)
    }

    /// Its blocks of the run at this position, in order.
    pub fn blocks_of(&self, run: usize) -> Vec<PieceBlock> {
        self.table.blocks.iter().filter(|block| block.run == run).copied().collect()
    }

    pub fn read(&mut self, block: PieceBlock) -> Result<Vec<u8>> {
        let mut bytes = vec![0; block.entry.length as usize];
        self.blob.ranges.read_at(block.offset, &mut bytes).in_file(&self.blob.path)?;
        if IndexEntry::of(&bytes) != block.entry {
            return Err(Error::file(&self.blob.path, "is damaged; bake the map again"));
        }
        Ok(bytes)
    }
}

fn read_table(blob: &mut Blob) -> Option<PieceTable> {
    let mut length = [0; size_of::<u32>()];
    let end = blob.length.checked_sub(length.len() as u64)?;
    blob.ranges.read_at(end, &mut length).ok()?;
    let start = end.checked_sub(u32::from_le_bytes(length).into())?;
    let mut bytes = vec![0; (end - start) as usize];
    blob.ranges.read_at(start, &mut bytes).ok()?;
    postcard::from_bytes(&bytes).ok()
}

/// A piece that any number of threads are writing.
pub struct PieceWriter {
    path: PathBuf,
    state: Mutex<Written>,
}

struct Written {
    out: BufWriter<File>,
    end: u64,
    shape: CellShape,
    table: PieceTable,
}

impl PieceWriter {
    pub fn create(path: &Path) -> Result<Self> {
        let out = BufWriter::new(File::create(path).in_file(path)?);
        let state = Written { out, end: 0, shape: CellShape::default(), table: PieceTable::default() };
        Ok(Self { path: path.to_owned(), state: Mutex::new(state) })
    }

    fn append(&self, run: usize, position: u32, block: &[u8]) -> Result<()> {
        let entry = IndexEntry::of(block);
        let mut state = lock(&self.state);
        let offset = state.end;
        state.table.blocks.push(PieceBlock { run, position, offset, entry });
        state.end += block.len() as u64;
        state.out.write_all(block).in_file(&self.path)
    }

    fn add(&self, name: BlockName, block: &[u8]) -> Result<()> {
        self.append(name.run.position(), name.position_in_cell(), block)
    }

    fn cannot_pack(&self, cause: String) -> Error {
        Error::file(&self.path, format!("a block {cause}"))
    }

    /// Adds the list of a map's named files, which must not be empty. Each is then [added](Self::add_file).
    pub fn add_file_list(&self, names: &[String]) -> Result<()> {
        let block = pictures::encode_file(names.join("\0").as_bytes());
        self.append(FILES_RUN, 0, &block.map_err(|cause| self.cannot_pack(cause))?)
    }

    /// Adds the file that has this position in the list.
    pub fn add_file(&self, position: usize, bytes: &[u8]) -> Result<()> {
        let block = pictures::encode_file(bytes).map_err(|cause| self.cannot_pack(cause))?;
        self.append(FILES_RUN, position as u32 + 1, &block)
    }

    pub fn add_heights(&self, heights: Heightfield) -> Result<()> {
        let quads: Vec<_> = (0..pyramid_shape(heights.size as u32).levels).flat_map(Quad::level).collect();
        quads.into_par_iter().try_for_each(|quad| {
            let block = PyramidTile::of_cell(heights, quad).encode(quad).map_err(|cause| self.cannot_pack(cause))?;
            self.add(in_piece(BlockKind::Heights, quad), &block)
        })
    }

    pub fn add_mask(&self, kind: MaskKind, greys: &[u8]) -> Result<()> {
        let block = pictures::encode_mask(greys).map_err(|cause| self.cannot_pack(cause))?;
        self.add(in_piece(BlockKind::Mask(kind), Quad::ROOT), &block)
    }

    pub fn add_meshes(&self, chunks: CellChunks, heights: Heightfield, grid: &Grid) -> Result<()> {
        let root = MeshBlockSquare::holding(grid.cell_size, Quad::ROOT);
        self.add_mesh_blocks(&MeshTreeSource { chunks, heights, grid }, root, None)?;
        let mut state = lock(&self.state);
        state.shape.mesh_levels = chunks.levels();
        state.table.bounds = chunks.bounds();
        Ok(())
    }

    /// Adds the block of `square` and all those below it.
    fn add_mesh_blocks(
        &self,
        tree: &MeshTreeSource,
        square: MeshBlockSquare,
        parent: Option<&RtinBlock>,
    ) -> Result<()> {
        let samples = square.uses_samples().then(|| PyramidTile::of_cell(tree.heights, square.quad));
        let samples = samples.as_ref().map(PyramidTile::field);
        let predictors = Predictors { parent, samples, height_unit: tree.grid.height_unit };
        let encoded = meshes::encode(square, tree.chunks, predictors).map_err(|cause| self.cannot_pack(cause))?;
        self.add(BlockName::of_meshes(0, square), &encoded.bytes)?;
        if square.level + 1 == tree.chunks.levels() {
            return Ok(());
        }
        square.children().into_par_iter().try_for_each(|child| self.add_mesh_blocks(tree, child, encoded.rtin.as_ref()))
    }

    /// Starts one of the cell's texture trees. Every tile of it must then be added.
    pub fn tree<'a>(
        &'a self,
        layer: Layer,
        shape: TreeShape,
        heights: Heightfield<'a>,
        grid: &'a Grid,
    ) -> PieceTree<'a> {
        let mut state = lock(&self.state);
        match layer {
            Layer::Normal => state.shape.normal = Some(shape),
            Layer::Color => state.shape.color = Some(shape),
        }
        let follows_heights = layer == Layer::Normal && shape == pyramid_shape(grid.cell_size);
        PieceTree { piece: self, layer, heights: follows_heights.then_some(heights), grid }
    }

    pub fn finish(&self) -> Result<()> {
        let state = &mut *lock(&self.state);
        state.table.shape = state.shape.to_bytes();
        state.table.blocks.sort_by_key(|block| (block.run, block.position));
        let table = postcard::to_stdvec(&state.table).in_file(&self.path)?;
        state.out.write_all(&table).in_file(&self.path)?;
        state.out.write_all(&(table.len() as u32).to_le_bytes()).in_file(&self.path)?;
        state.out.flush().in_file(&self.path)
    }
}

/// The name of a block in a piece, which does not know which cell it is.
fn in_piece(kind: BlockKind, quad: Quad) -> BlockName {
    BlockName::of_node(kind, Node { cell: 0, quad })
}

/// A cell's chunks, and all that is needed to encode them.
struct MeshTreeSource<'a> {
    chunks: CellChunks<'a>,
    heights: Heightfield<'a>,
    grid: &'a Grid,
}

/// Encodes and adds the tiles of one texture tree.
pub struct PieceTree<'a> {
    piece: &'a PieceWriter,
    layer: Layer,
    /// The cell's heights, if the tiles are predicted from them.
    heights: Option<Heightfield<'a>>,
    grid: &'a Grid,
}

impl PieceTree<'_> {
    pub fn encode(&self, quad: Quad, texels: &[[u8; 3]]) -> Result<Vec<u8>> {
        let block = match self.heights {
            Some(cell) => normals::encode(texels, normals::derive(&PyramidTile::of_cell(cell, quad), self.grid, quad)),
            None => pictures::encode_tile(texels),
        };
        block.map_err(|cause| self.piece.cannot_pack(cause))
    }

    /// The block of a tile whose normals are exactly those of its samples, if this tree can leave them to the reader.
    pub fn derived_tile(&self) -> Option<Vec<u8>> {
        self.heights.map(|_| Vec::new())
    }

    pub fn add(&self, quad: Quad, block: &[u8]) -> Result<()> {
        self.piece.add(in_piece(BlockKind::Tiles(self.layer), quad), block)
    }
}
