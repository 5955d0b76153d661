//! Decodes one block through the `tiff` crate, by showing it a file that holds nothing else.
//!
//! Given the real file, the crate would read the whole index of blocks before it decoded any. It would also read a tile
//! that overhangs the image a row at a time, which makes its LZW decoder fail on some sound files.

use super::codec::BlockShape;
use super::directory::BLACK_IS_ZERO;
use super::float_predictor;
use super::index::BlockExtent;
use super::tags::explain;
use crate::options::ByteOrder;
use crate::storage::blob::Blob;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use tiff::decoder::{Decoder, Limits};
use tiff::tags::{Predictor, SampleFormat, Tag};

/// The offset of the block in the made-up file. The header and the directory fit before it.
const BLOCK_OFFSET: u64 = 256;
const TYPE_LONG_8: u64 = 16;

/// The values of the tags that say how a block's samples are packed.
#[derive(Clone, Copy)]
pub struct BlockPacking {
    pub order: ByteOrder,
    pub bits: usize,
    pub sample_format: u16,
    pub compression: u16,
    pub predictor: u16,
}

impl BlockPacking {
    fn is_predicted_f32(self) -> bool {
        self.predictor == Predictor::FloatingPoint.to_u16()
            && self.sample_format == SampleFormat::IEEEFP.to_u16()
            && self.bits == 32
    }

    /// The packing under which the crate only decompresses.
    fn of_plain_bytes(self) -> Self {
        Self { bits: 8, sample_format: SampleFormat::Uint.to_u16(), predictor: Predictor::None.to_u16(), ..self }
    }
}

/// Fills `out` with the samples of the block at `extent` in `file`, row by row and in this machine's byte order.
pub fn decode(
    file: Blob,
    extent: BlockExtent,
    packing: BlockPacking,
    shape: BlockShape,
    out: &mut [u8],
) -> Result<(), String> {
    if packing.is_predicted_f32() && shape.bands == 1 {
        let in_bytes = BlockShape { width: shape.width * size_of::<f32>(), ..shape };
        decode(file, extent, packing.of_plain_bytes(), in_bytes, out)?;
        float_predictor::undo(out, shape.width);
        return Ok(());
    }
    let lone = LoneBlock { header: header(packing, shape, extent.length), file, extent, position: 0 };
    // The size of every block has been checked against the file's, so the crate need not limit it.
    let mut limits = Limits::default();
    limits.intermediate_buffer_size = usize::MAX;
    let mut decoder = Decoder::new(BufReader::new(lone)).map_err(explain)?.with_limits(limits);
    decoder.read_chunk_bytes(0, out).map_err(explain)
}

/// The start of a BigTIFF whose image is one strip of plain grey bands.
fn header(packing: BlockPacking, shape: BlockShape, block_length: u64) -> Vec<u8> {
    const BIG_TIFF_VERSION: u64 = 43;
    const OFFSET_BYTES: u64 = 8;
    const DIRECTORY_OFFSET: u64 = 16;
    let entries = [
        (Tag::ImageWidth, shape.width as u64),
        (Tag::ImageLength, shape.rows as u64),
        (Tag::BitsPerSample, packing.bits as u64),
        (Tag::Compression, packing.compression.into()),
        (Tag::PhotometricInterpretation, BLACK_IS_ZERO),
        (Tag::StripOffsets, BLOCK_OFFSET),
        (Tag::SamplesPerPixel, shape.bands as u64),
        (Tag::StripByteCounts, block_length),
        (Tag::Predictor, packing.predictor.into()),
        (Tag::SampleFormat, packing.sample_format.into()),
    ];

    let mut header = if packing.order == ByteOrder::Big { b"MM".to_vec() } else { b"II".to_vec() };
    let mut push = |value: u64, length: usize| match packing.order {
        ByteOrder::Big => header.extend(&value.to_be_bytes()[8 - length..]),
        ByteOrder::Little => header.extend(&value.to_le_bytes()[..length]),
    };
    push(BIG_TIFF_VERSION, 2);
    push(OFFSET_BYTES, 2);
    push(0, 2);
    push(DIRECTORY_OFFSET, 8);
    push(entries.len() as u64, 8);
    for (tag, value) in entries {
        push(tag.to_u16().into(), 2);
        push(TYPE_LONG_8, 2);
        push(1, 8);
        push(value, 8);
    }
    // The zeros that fill the rest also say that no directory follows.
    header.resize(BLOCK_OFFSET as usize, 0);
    header
}

/// A made-up header, followed by one block of a real file.
struct LoneBlock {
    header: Vec<u8>,
    file: Blob,
    extent: BlockExtent,
    position: u64,
}

impl Read for LoneBlock {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.position.checked_sub(BLOCK_OFFSET) {
            None => (&self.header[self.position as usize..]).read(buffer)?,
            Some(in_block) if in_block >= self.extent.length => 0,
            Some(in_block) => {
                let count = (self.extent.length - in_block).min(buffer.len() as u64) as usize;
                self.file.ranges.read_at(self.extent.offset + in_block, &mut buffer[..count])?;
                count
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for LoneBlock {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => (BLOCK_OFFSET + self.extent.length).checked_add_signed(step),
        };
        self.position = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
