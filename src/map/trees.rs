//! A cell's open trees of meshes and of tiles, whether they are files in a folder or blocks of a packed map.

use super::cell_file::CellFile;
use super::chunk::Chunk;
use super::packed::layout::{BlockKind, BlockName};
use super::packed::reader::PackedMap;
use super::quad::{Node, Quad};
use super::texture_tree::{Layer, TextureTree, TreeShape};
use crate::mesh::strip::StripBuilder;
use crate::support::error::Result;

pub enum MeshTree<'a> {
    File(CellFile),
    Packed { map: &'a PackedMap, cell: u32, builder: StripBuilder },
}

impl MeshTree<'_> {
    pub fn levels(&self) -> u32 {
        match self {
            Self::File(file) => file.levels,
            Self::Packed { map, cell, .. } => map.shape(*cell).mesh_levels,
        }
    }

    /// Asks a server for some chunks together.
    pub fn prefetch(&mut self, quads: &[Quad]) -> Result<()> {
        match self {
            Self::File(file) => file.prefetch(quads),
            Self::Packed { map, cell, .. } => {
                map.prefetch(quads.iter().map(|&quad| map.block_of_chunk(Node { cell: *cell, quad })))
            }
        }
    }

    /// Reads one chunk, and checks that it is safe to draw.
    pub fn chunk(&mut self, quad: Quad) -> Result<Chunk> {
        match self {
            Self::File(file) => file.chunk(quad),
            Self::Packed { map, cell, builder } => map.chunk(builder, Node { cell: *cell, quad }),
        }
    }

    /// The error that a chunk states, which is quicker to read than the chunk. It has not been checked.
    pub fn error(&mut self, quad: Quad) -> Result<f32> {
        match self {
            Self::File(file) => file.error(quad),
            Self::Packed { map, cell, .. } => map.chunk_error(Node { cell: *cell, quad }),
        }
    }
}

pub enum TileTree<'a> {
    File(TextureTree),
    Packed { map: &'a PackedMap, cell: u32, layer: Layer, shape: TreeShape },
}

impl TileTree<'_> {
    pub fn shape(&self) -> TreeShape {
        match self {
            Self::File(tree) => tree.shape,
            Self::Packed { shape, .. } => *shape,
        }
    }

    /// Asks a server for some tiles together.
    pub fn prefetch(&mut self, quads: &[Quad]) -> Result<()> {
        match *self {
            Self::File(ref mut tree) => tree.prefetch(quads),
            Self::Packed { map, cell, layer, .. } => {
                map.prefetch(quads.iter().map(|&quad| BlockName::of_node(BlockKind::Tiles(layer), Node { cell, quad })))
            }
        }
    }

    /// A tile's RGB texels, row by row from the north.
    pub fn tile(&mut self, quad: Quad) -> Result<Vec<[u8; 3]>> {
        match *self {
            Self::File(ref mut tree) => tree.tile(quad),
            Self::Packed { map, cell, layer, .. } => map.tile(Node { cell, quad }, layer),
        }
    }

    /// Decodes every tile, and fails at the first that is faulty.
    pub fn check_every_tile(&mut self) -> Result<()> {
        match self {
            Self::File(tree) => tree.check_every_tile(),
            Self::Packed { .. } => Quad::tree(self.shape().levels).try_for_each(|quad| self.tile(quad).map(drop)),
        }
    }

    /// Fails if the tree has lost its end. A packed map that has lost its own does not even open.
    pub fn check_end(&mut self) -> Result<()> {
        match self {
            Self::File(tree) => tree.check_end(),
            Self::Packed { .. } => Ok(()),
        }
    }
}
