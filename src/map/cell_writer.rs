//! Writes one cell, as a folder of files or as a piece of a packed map.

use super::cell_file;
use super::chunk::{BareChunk, Chunk};
use super::grid::Grid;
use super::packed::meshes::CellChunks;
use super::packed::piece::{PieceTree, PieceWriter};
use super::png_io::{self, MaskKind};
use super::quad::{Quad, level_count};
use super::texture_tree::{Layer, TreeShape, TreeWriter};
use crate::mesh::heightfield::Heightfield;
use crate::support::error::{InFile, Result};
use crate::support::sync::lock;
use png::Compression;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// The way that a map is to be stored.
#[derive(Clone, Copy)]
pub enum MapForm {
    /// A folder, whose images are compressed this much.
    Folder(Compression),
    Packed,
}

enum Destination {
    Folder { path: PathBuf, compression: Compression },
    Piece(PieceWriter),
}

/// A cell that is being written. Its parts may be written in any order, and by several threads at once.
pub struct CellWriter<'a> {
    destination: Destination,
    grid: Grid,
    heights: Heightfield<'a>,
}

impl<'a> CellWriter<'a> {
    /// Makes the cell's folder, or its piece, at `path`. `samples` are all its heights, row by row.
    pub fn create(path: &Path, form: MapForm, grid: Grid, samples: &'a [i16]) -> Result<Self> {
        let destination = match form {
            MapForm::Folder(compression) => {
                std::fs::create_dir_all(path).in_file(path)?;
                Destination::Folder { path: path.to_owned(), compression }
            }
            MapForm::Packed => Destination::Piece(PieceWriter::create(path)?),
        };
        Ok(Self { destination, grid, heights: Heightfield { samples, size: grid.cell_size as i32 } })
    }

    pub fn write_heights(&self) -> Result<()> {
        match &self.destination {
            Destination::Folder { path, compression } => {
                let path = path.join(png_io::HEIGHTS_FILE);
                png_io::write_heights(&path, self.grid.cell_size, self.heights.samples, *compression)
            }
            Destination::Piece(piece) => piece.add_heights(self.heights),
        }
    }

    /// Writes a whole tree of chunks, which are in the order of [`Quad::mesh_index`].
    pub fn write_meshes(&self, chunks: &[Chunk]) -> Result<()> {
        match &self.destination {
            Destination::Folder { path, .. } => {
                cell_file::write(&path.join(cell_file::FILE_NAME), self.grid.cell_size, chunks)
            }
            Destination::Piece(piece) => piece.add_meshes(CellChunks::Whole(chunks), self.heights, &self.grid),
        }
    }

    /// Like [`write_meshes`](Self::write_meshes), for a bake. Of the two ways to make the chunks, it calls only that
    /// which its form needs. It gives the number of levels.
    pub fn write_baked_meshes(
        &self,
        whole: impl FnOnce() -> Vec<Chunk>,
        bare: impl FnOnce() -> Vec<BareChunk>,
    ) -> Result<u32> {
        if let Destination::Piece(piece) = &self.destination {
            let chunks = bare();
            piece.add_meshes(CellChunks::Bare(&chunks), self.heights, &self.grid)?;
            return Ok(level_count(chunks.len()));
        }
        let chunks = whole();
        self.write_meshes(&chunks)?;
        Ok(level_count(chunks.len()))
    }

    /// Writes a mask, which has a grey for each sample.
    pub fn write_mask(&self, kind: MaskKind, greys: &[u8]) -> Result<()> {
        match &self.destination {
            Destination::Folder { path, compression } => {
                png_io::write_mask(&path.join(kind.file_name()), kind, self.grid.cell_size, greys, *compression)
            }
            Destination::Piece(piece) => piece.add_mask(kind, greys),
        }
    }

    /// Starts one of the cell's texture trees.
    pub fn tiles(&self, layer: Layer, shape: TreeShape) -> Result<TileWriter<'_>> {
        Ok(match &self.destination {
            Destination::Folder { path, compression } => {
                let tree = Mutex::new(TreeWriter::create(&path.join(layer.file_name()), shape)?);
                TileWriter::File { tree, side: shape.tile_size, compression: *compression }
            }
            Destination::Piece(piece) => TileWriter::Piece(piece.tree(layer, shape, self.heights, &self.grid)),
        })
    }

    pub fn finish(self) -> Result<()> {
        match self.destination {
            Destination::Folder { .. } => Ok(()),
            Destination::Piece(piece) => piece.finish(),
        }
    }
}

/// A texture tree that is being written. Tiles are encoded apart from being added, so that threads can share the one
/// and still do the other in a fixed order.
pub enum TileWriter<'a> {
    File { tree: Mutex<TreeWriter>, side: u32, compression: Compression },
    Piece(PieceTree<'a>),
}

impl TileWriter<'_> {
    pub fn encode(&self, quad: Quad, texels: &[[u8; 3]]) -> Result<Vec<u8>> {
        match self {
            Self::File { side, compression, .. } => png_io::encode_rgb(texels, *side, *compression),
            Self::Piece(tree) => tree.encode(quad, texels),
        }
    }

    /// Encodes a colour tile that is to be added at many places, and so is worth compressing well.
    pub fn encode_repeated(&self, texels: &[[u8; 3]]) -> Result<Vec<u8>> {
        match self {
            Self::File { side, .. } => png_io::encode_rgb(texels, *side, Compression::Balanced),
            Self::Piece(tree) => tree.encode(Quad::ROOT, texels),
        }
    }

    /// The encoding of a tile of normals that follow exactly from the heights, if that needs no texels.
    pub fn derived_normals(&self) -> Option<Vec<u8>> {
        match self {
            Self::File { .. } => None,
            Self::Piece(tree) => tree.derived_tile(),
        }
    }

    pub fn add(&self, quad: Quad, encoded: &[u8]) -> Result<()> {
        match self {
            Self::File { tree, .. } => lock(tree).add(quad, encoded),
            Self::Piece(tree) => tree.add(quad, encoded),
        }
    }

    /// Every tile must have been added.
    pub fn finish(self) -> Result<()> {
        match self {
            Self::File { tree, .. } => tree.into_inner().unwrap_or_else(PoisonError::into_inner).finish(),
            Self::Piece(_) => Ok(()),
        }
    }
}
