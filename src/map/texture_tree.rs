//! Reads and writes `color.tqt` and `norm.tqt`, a cell's quadtrees of PNG tiles.
//!
//! After the header and the table of [`tree_file`](super::tree_file), the tiles may come in any order. Their lengths
//! are not stored.

use super::png_io;
use super::quad::{Quad, node_count};
use super::tree_file::{HEADER_BYTES, TABLE_NAME, TreeFile, table_end};
use crate::storage::blob::Blob;
use crate::support::error::{InFile, Result};
use crate::support::limits;
use std::fs::File;
use std::io::{BufReader, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const MAGIC: u32 = 0x0054_5154;
const VERSION: u32 = 1;
/// The most offsets that are searched to find where a tile ends. They are all those of a tree of eight levels.
const SEARCHED_OFFSETS: usize = 21845;
/// The most bytes that are prefetched for each texel of a tile: those of uncompressed RGBA.
const PREFETCHED_BYTES_PER_TEXEL: u64 = 4;
/// The last bytes of every PNG: the type of its last chunk, and that chunk's checksum.
const PNG_END: [u8; 8] = *b"IEND\xae\x42\x60\x82";
const READ_BUFFER_BYTES: usize = 1 << 15;

/// Which of a cell's two texture trees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Layer {
    Color,
    Normal,
}

impl Layer {
    pub const BOTH: [Self; 2] = [Self::Color, Self::Normal];

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Color => "color.tqt",
            Self::Normal => "norm.tqt",
        }
    }
}

/// The depth of a texture tree, and the size of its tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TreeShape {
    pub levels: u32,
    /// The number of texels along each tile's side.
    pub tile_size: u32,
}

/// An open texture tree, whose header has been checked.
pub struct TextureTree {
    tree: TreeFile,
    pub shape: TreeShape,
}

impl TextureTree {
    pub fn open(blob: Blob) -> Result<Self> {
        let mut tree = TreeFile { blob };
        let [version, levels, tile_size] = tree.read_header(MAGIC, "texture tree")?;
        if version != VERSION {
            return Err(tree.fault(format!("its version is {version}, and only {VERSION} is known")));
        }
        if !(1..=limits::TEXTURE_LEVELS).contains(&levels) {
            return Err(tree.fault(format!("it claims {levels} levels; the range is 1 to {}", limits::TEXTURE_LEVELS)));
        }
        if !(1..=limits::TILE_SIZE).contains(&tile_size) {
            let cause = format!("it claims tiles of {tile_size} texels; the range is 1 to {}", limits::TILE_SIZE);
            return Err(tree.fault(cause));
        }
        tree.require(0, table_end(node_count(levels)), TABLE_NAME)?;
        Ok(Self { tree, shape: TreeShape { levels, tile_size } })
    }

    /// Fails if the file has lost its end. It reads little if the file ends as a PNG does, and every tile otherwise.
    pub fn check_end(&mut self) -> Result<()> {
        let what = "the last tile";
        let mut end = [0; PNG_END.len()];
        self.tree.read_at(self.tree.blob.length - end.len() as u64, &mut end, what)?;
        if end != PNG_END {
            return self.check_every_tile();
        }
        let nodes = node_count(self.shape.levels);
        let offset = self.tree.offset(nodes - 1, nodes, what)?;
        self.tree.require(offset, 1, what)
    }

    /// Decodes every tile, and fails at the first that is faulty.
    pub fn check_every_tile(&mut self) -> Result<()> {
        for quad in (0..self.shape.levels).flat_map(Quad::level) {
            self.tile(quad)?;
        }
        Ok(())
    }

    /// Asks a server for some tiles together. Lengths are not stored, so each is taken to run to the next in the file.
    pub fn prefetch(&mut self, quads: &[Quad]) -> Result<()> {
        let nodes = node_count(self.shape.levels);
        let mut offsets = vec![0u64; nodes.min(SEARCHED_OFFSETS)];
        self.tree.read_at(HEADER_BYTES, bytemuck::cast_slice_mut(&mut offsets), TABLE_NAME)?;
        let most_bytes = PREFETCHED_BYTES_PER_TEXEL * u64::from(self.shape.tile_size).pow(2);
        let mut ranges = Vec::with_capacity(quads.len());
        for quad in quads {
            let start = self.tree.offset(quad.texture_index(), nodes, format_args!("the tile at {quad}"))?;
            let later_offsets = offsets.iter().copied().filter(|&offset| offset > start);
            let end = later_offsets.fold(start.saturating_add(most_bytes), u64::min);
            ranges.push(start..end);
        }
        self.tree.prefetch(&ranges)
    }

    /// A tile's RGB texels, row by row from the north.
    pub fn tile(&mut self, quad: Quad) -> Result<Vec<[u8; 3]>> {
        let what = format_args!("the tile at {quad}");
        let offset = self.tree.offset(quad.texture_index(), node_count(self.shape.levels), what)?;
        self.tree.require(offset, 1, what)?;
        self.decode_at(offset).map_err(|cause| self.tree.fault(format!("{what} {cause}")))
    }

    fn decode_at(&mut self, offset: u64) -> Result<Vec<[u8; 3]>, String> {
        let bytes_left = self.tree.blob.length - offset;
        let mut input = BufReader::with_capacity(READ_BUFFER_BYTES, &mut self.tree.blob);
        input.seek(SeekFrom::Start(offset)).map_err(|cause| cause.to_string())?;
        png_io::decode_rgb(input, bytes_left, self.shape.tile_size)
    }
}

/// Writes tiles in any order, so that a tree never has to be whole in memory.
pub struct TreeWriter {
    out: BufWriter<File>,
    path: PathBuf,
    /// The table, which holds zero for each tile that is yet to be written.
    offsets: Vec<u64>,
    /// The length of the file so far.
    end: u64,
}

impl TreeWriter {
    /// Writes the header, and leaves room for the table.
    pub fn create(path: &Path, shape: TreeShape) -> Result<Self> {
        let mut out = BufWriter::new(File::create(path).in_file(path)?);
        let offsets = vec![0u64; node_count(shape.levels)];
        out.write_all(bytemuck::cast_slice(&[MAGIC, VERSION, shape.levels, shape.tile_size])).in_file(path)?;
        out.write_all(bytemuck::cast_slice(&offsets)).in_file(path)?;
        Ok(Self { out, path: path.to_owned(), end: table_end(offsets.len()), offsets })
    }

    /// Appends a tile that [`png_io::encode_rgb`] made.
    pub fn add(&mut self, quad: Quad, png: &[u8]) -> Result<()> {
        self.offsets[quad.texture_index()] = self.end;
        self.end += png.len() as u64;
        self.out.write_all(png).in_file(&self.path)
    }

    /// Goes back to write the table. Every tile must have been added.
    pub fn finish(mut self) -> Result<()> {
        if self.offsets.contains(&0) {
            return Err("a tile was never written").in_file(&self.path);
        }
        self.out.seek(SeekFrom::Start(HEADER_BYTES)).in_file(&self.path)?;
        self.out.write_all(bytemuck::cast_slice(&self.offsets)).in_file(&self.path)?;
        self.out.flush().in_file(&self.path)
    }
}
