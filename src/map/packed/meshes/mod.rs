//! Blocks of meshes. A block holds the chunks of one level over a square of the cell.
//!
//! Chunks that were cut from nested RTINs, as a bake's are, become an [`rtin`] block: a flag for each split, and what
//! cannot be predicted of the heights and skirts. [`cut`] makes chunks of that again. Any others are kept [`verbatim`].

mod cut;
mod rtin;
pub mod square;
mod verbatim;
mod vertex_table;

use super::streams::{BlockDecoder, BlockEncoder, Coder, Unpacked};
use crate::map::cell_file;
use crate::map::chunk::{BareChunk, Chunk};
use crate::map::quad::{Quad, level_count};
use crate::mesh::strip::StripBuilder;
pub use rtin::{Predictors, RtinBlock};
use rtin::{SETTINGS, STREAMS};
use square::MeshBlockSquare;

/// The first number of a block says which form it has.
const VERBATIM: i32 = 0;
const RTIN: i32 = 1;

/// A cell's whole tree of chunks, in the order of `hf.cell`.
#[derive(Clone, Copy)]
pub enum CellChunks<'a> {
    /// The baker has just cut these from nested RTINs.
    Bare(&'a [BareChunk]),
    /// These may be anything.
    Whole(&'a [Chunk]),
}

impl CellChunks<'_> {
    pub fn levels(self) -> u32 {
        match self {
            Self::Bare(chunks) => level_count(chunks.len()),
            Self::Whole(chunks) => level_count(chunks.len()),
        }
    }

    /// The lowest and the highest ground, in height units.
    pub fn bounds(self) -> [i16; 2] {
        match self {
            Self::Bare(chunks) => [chunks[0].min_y, chunks[0].max_y],
            Self::Whole(chunks) => [chunks[0].min_y, chunks[0].max_y],
        }
    }
}

/// A block, decoded as far as is worth keeping in memory.
pub enum MeshBlock {
    Rtin(RtinBlock),
    /// The chunks, row by row.
    Verbatim(Vec<Chunk>),
}

/// A block as it is stored, and its RTIN if it is one, from which the next level is predicted.
pub struct EncodedMeshes {
    pub bytes: Vec<u8>,
    pub rtin: Option<RtinBlock>,
}

/// Encodes those of a cell's chunks that are in `square`.
pub fn encode(square: MeshBlockSquare, tree: CellChunks, predictors: Predictors) -> Result<EncodedMeshes, String> {
    let indices = square.chunks().map(Quad::mesh_index);
    let chunks: Vec<_> = match tree {
        CellChunks::Bare(tree) => return encode_rtin(cut::join(square, indices.map(|index| &tree[index])), predictors),
        CellChunks::Whole(tree) => indices.map(|index| &tree[index]).collect(),
    };
    if let Some(encoded) = encode_if_rtin(square, &chunks, predictors) {
        return Ok(encoded);
    }
    let mut encoder = BlockEncoder::<STREAMS>::new();
    encoder.number(SETTINGS, VERBATIM);
    for chunk in chunks {
        verbatim::code(&mut encoder, &mut chunk.clone())?;
    }
    Ok(EncodedMeshes { bytes: encoder.finish()?, rtin: None })
}

fn encode_rtin(mut rtin: RtinBlock, predictors: Predictors) -> Result<EncodedMeshes, String> {
    let mut encoder = BlockEncoder::<STREAMS>::new();
    encoder.number(SETTINGS, RTIN);
    rtin.code(&mut encoder, predictors)?;
    Ok(EncodedMeshes { bytes: encoder.finish()?, rtin: Some(rtin) })
}

/// The RTIN form of some chunks, if decoding it gives exactly those chunks back.
fn encode_if_rtin(square: MeshBlockSquare, chunks: &[&Chunk], predictors: Predictors) -> Option<EncodedMeshes> {
    let bare: Vec<_> = chunks.iter().copied().map(cut::bare).collect();
    let EncodedMeshes { bytes, .. } = encode_rtin(cut::join(square, bare.iter()), predictors).ok()?;
    let decoded = StoredMeshes::of(&bytes).ok()?.decode_rtin(square, predictors).ok()?;
    let mut builder = StripBuilder::default();
    let mut cut_again = |quad| cut::chunk(&mut builder, &decoded, predictors.parent, quad);
    let is_exact = square.chunks().zip(chunks).all(|(quad, &chunk)| cut_again(quad) == *chunk);
    is_exact.then_some(EncodedMeshes { bytes, rtin: Some(decoded) })
}

/// A block that has been decompressed, so that its form is known.
pub struct StoredMeshes {
    block: Unpacked,
    pub is_rtin: bool,
}

impl StoredMeshes {
    pub fn of(block: &[u8]) -> Result<Self, String> {
        let block = Unpacked::of(block)?;
        match BlockDecoder::<STREAMS>::new(&block)?.number(SETTINGS, 0) {
            form @ (VERBATIM | RTIN) => Ok(Self { block, is_rtin: form == RTIN }),
            form => Err(format!("has the unknown form {form}")),
        }
    }

    /// A decoder of what follows the form.
    fn decoder(&self) -> Result<BlockDecoder<'_, STREAMS>, String> {
        let mut decoder = BlockDecoder::new(&self.block)?;
        decoder.number(SETTINGS, 0);
        Ok(decoder)
    }

    pub fn decode_rtin(&self, square: MeshBlockSquare, predictors: Predictors) -> Result<RtinBlock, String> {
        let mut decoder = self.decoder()?;
        let mut rtin = RtinBlock::empty(square);
        rtin.code(&mut decoder, predictors)?;
        decoder.finish()?;
        Ok(rtin)
    }

    pub fn decode_verbatim(&self, square: MeshBlockSquare) -> Result<Vec<Chunk>, String> {
        let mut decoder = self.decoder()?;
        let mut chunks = vec![Chunk::default(); square.chunks().count()];
        for chunk in &mut chunks {
            verbatim::code(&mut decoder, chunk)?;
        }
        decoder.finish()?;
        Ok(chunks)
    }
}

impl MeshBlock {
    pub fn rtin(&self) -> Option<&RtinBlock> {
        match self {
            Self::Rtin(rtin) => Some(rtin),
            Self::Verbatim(_) => None,
        }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Rtin(rtin) => rtin.bytes(),
            Self::Verbatim(chunks) => chunks.iter().map(|chunk| size_of::<Chunk>() + chunk.bytes()).sum(),
        }
    }

    /// The stated error of one of the chunks of `square`.
    pub fn error(&self, square: MeshBlockSquare, quad: Quad) -> f32 {
        match self {
            Self::Rtin(rtin) => rtin.chunks[square.position_of(quad)].error,
            Self::Verbatim(chunks) => chunks[square.position_of(quad)].error,
        }
    }

    /// One of the chunks of `square`, checked as one from `hf.cell` is. An RTIN below the root needs its `parent`.
    pub fn chunk(
        &self,
        builder: &mut StripBuilder,
        square: MeshBlockSquare,
        parent: Option<&RtinBlock>,
        quad: Quad,
    ) -> Result<Chunk, String> {
        let chunk = match self {
            Self::Rtin(rtin) => cut::chunk(builder, rtin, parent, quad),
            Self::Verbatim(chunks) => chunks[square.position_of(quad)].clone(),
        };
        cell_file::check_counts(chunk.vertices.len(), chunk.indices.len())?;
        cell_file::accept(chunk, quad, square.cell_size)
    }
}
