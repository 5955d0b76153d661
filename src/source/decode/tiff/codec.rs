//! Decodes the blocks that the `tiff` crate cannot decode, or decodes wrongly.

use super::compression::{corrupt, decompress};
use crate::options::ByteOrder;
use crate::source::decode::input::catch_panic;
use crate::source::decode::sample::Sample;
use lerc::SampleData;
use std::num::NonZeroU32;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions};

pub enum Codec {
    /// Each block is a JPEG, less the `tables` that all blocks share.
    Jpeg { tables: Vec<u8> },
    /// Each block is a LERC blob, with a general `compression` over it.
    Lerc { compression: u16 },
    /// The samples are integers that fill no whole number type, with a general `compression` over them.
    Packed { compression: u16, integers: PackedIntegers },
}

/// The size of one block.
#[derive(Clone, Copy)]
pub struct BlockShape {
    pub width: usize,
    /// The rows that are needed. The last strip of an image is shorter than the others.
    pub rows: usize,
    /// The rows that the block may have, since a writer may fill out the last strip.
    pub most_rows: usize,
    /// The bands that lie together in each pixel.
    pub bands: usize,
}

impl Codec {
    /// The type of the samples that [`decode`](Self::decode) writes.
    pub fn decoded_sample(&self) -> Sample {
        match self {
            Self::Jpeg { .. } => Sample::U8,
            Self::Lerc { .. } | Self::Packed { .. } => Sample::F32,
        }
    }

    /// Fills `out` with a block's samples, row by row and little-endian.
    pub fn decode(&self, packed: &[u8], shape: BlockShape, out: &mut [u8]) -> Result<(), String> {
        match self {
            Self::Jpeg { tables } => catch_panic(|| decode_jpeg(tables, packed, shape, out)),
            Self::Lerc { compression } => {
                // LERC falls back to plain samples, of at most eight bytes, and adds a mask and a header.
                let most_bytes = 9 * shape.width * shape.most_rows * shape.bands + 4096;
                let blob = decompress(*compression, packed, most_bytes)?;
                write_floats(catch_panic(|| decode_lerc(&blob, shape))?, out);
                Ok(())
            }
            Self::Packed { compression, integers } => {
                // Each row starts on a new byte.
                let row_samples = shape.width * shape.bands;
                let row_bytes = (row_samples * integers.bits).div_ceil(8);
                let block_bytes = row_bytes * shape.rows;
                let bytes = decompress(*compression, packed, block_bytes)?;
                let block = bytes.get(..block_bytes).ok_or("cut short or corrupt: a block is too short")?;
                let rows = block.chunks_exact(row_bytes);
                write_floats(rows.flat_map(|row| (0..row_samples).map(move |index| integers.read(row, index))), out);
                Ok(())
            }
        }
    }
}

fn write_floats(values: impl IntoIterator<Item = f32>, out: &mut [u8]) {
    let (slots, _) = out.as_chunks_mut();
    for (slot, value) in slots.iter_mut().zip(values) {
        *slot = value.to_le_bytes();
    }
}

/// Integers of up to 31 bits, which lie one after another with no padding.
pub struct PackedIntegers {
    pub bits: usize,
    pub is_signed: bool,
    /// The file's byte order.
    pub order: ByteOrder,
}

impl PackedIntegers {
    fn read(&self, row: &[u8], index: usize) -> f32 {
        let first_bit = index * self.bits;
        let bytes = &row[first_bit / 8..(first_bit + self.bits).div_ceil(8)];
        let mut word = [0; 8];
        word[..bytes.len()].copy_from_slice(bytes);
        // Only whole bytes follow the file's order. Other samples run from the top bit down.
        if self.bits == 24 && self.order == ByteOrder::Little {
            word.swap(0, 2);
        }
        // The sample is moved to the top of the word, so that shifting it down extends its sign.
        let at_top = u64::from_be_bytes(word) << (first_bit % 8);
        let unused_bits = 64 - self.bits;
        if self.is_signed { (at_top as i64 >> unused_bits) as f32 } else { (at_top >> unused_bits) as f32 }
    }
}

/// Decodes a LERC blob. Every band is NaN where the blob's mask says that a pixel has no data.
fn decode_lerc(blob: &[u8], shape: BlockShape) -> Result<Vec<f32>, String> {
    const OPAQUE: f32 = 255.0;
    let info = lerc::decode_info(blob).map_err(corrupt)?;
    // What TIFF calls the bands of a pixel, LERC calls its depth.
    let depth = info.depth as usize;
    let has_size =
        info.width as usize == shape.width && (shape.rows..=shape.most_rows).contains(&(info.height as usize));
    // An alpha band that is all on or off is stored as the mask, so the depth may be one short.
    let has_bands = info.bands == 1 && depth > 0 && (depth..=depth + 1).contains(&shape.bands);
    if !has_size || !has_bands {
        return Err(corrupt("a LERC block has the wrong size"));
    }

    let image = lerc::decode(blob).map_err(corrupt)?;
    let stored = lerc_samples_as_floats(image.data);
    let mask = image.valid_masks.first();
    let mut samples = Vec::with_capacity(stored.len());
    for (index, pixel) in stored.chunks_exact(depth).enumerate() {
        if mask.is_none_or(|mask| mask.is_valid(index)) {
            samples.extend((0..shape.bands).map(|band| pixel.get(band).copied().unwrap_or(OPAQUE)));
        } else {
            samples.extend(std::iter::repeat_n(f32::NAN, shape.bands));
        }
    }
    Ok(samples)
}

fn lerc_samples_as_floats(data: SampleData) -> Vec<f32> {
    match data {
        SampleData::I8(values) => values.into_iter().map(f32::from).collect(),
        SampleData::U8(values) => values.into_iter().map(f32::from).collect(),
        SampleData::I16(values) => values.into_iter().map(f32::from).collect(),
        SampleData::U16(values) => values.into_iter().map(f32::from).collect(),
        SampleData::I32(values) => values.into_iter().map(|value| value as f32).collect(),
        SampleData::U32(values) => values.into_iter().map(|value| value as f32).collect(),
        SampleData::F32(values) => values,
        SampleData::F64(values) => values.into_iter().map(|value| value as f32).collect(),
    }
}

/// Decodes a JPEG block's bands as they are stored, with no change of colour space.
fn decode_jpeg(tables: &[u8], packed: &[u8], shape: BlockShape, out: &mut [u8]) -> Result<(), String> {
    /// A JPEG is coded in squares of up to this many pixels a side, and its height may be rounded up to them.
    const CODING_UNIT: usize = 16;
    let jpeg = join_tables(tables, packed);
    let most_rows = shape.most_rows.next_multiple_of(CODING_UNIT);
    let options = DecoderOptions::default().set_max_width(shape.width).set_max_height(most_rows);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&jpeg), options);
    decoder.decode_headers().map_err(corrupt)?;

    // The decoder finds out only later that two bands are not three.
    let stored_space =
        if shape.bands == 2 { NonZeroU32::new(2).map(ColorSpace::MultiBand) } else { decoder.input_colorspace() };
    let Some(stored_space) = stored_space.filter(|space| space.num_components() == shape.bands) else {
        return Err("JPEG with these bands is not supported; convert it with gdal_translate".into());
    };
    decoder.set_options(options.jpeg_set_out_colorspace(stored_space));

    let has_width = decoder.dimensions().is_some_and(|(width, _)| width == shape.width);
    let pixels = decoder.decode().map_err(corrupt)?;
    if !has_width || pixels.len() < out.len() {
        return Err(corrupt("a JPEG block has the wrong size"));
    }
    out.copy_from_slice(&pixels[..out.len()]);
    Ok(())
}

/// Makes one JPEG of the shared tables and a block, each of which is marked as a whole JPEG of its own.
fn join_tables(tables: &[u8], block: &[u8]) -> Vec<u8> {
    const START_OF_IMAGE: [u8; 2] = [0xFF, 0xD8];
    const END_OF_IMAGE: [u8; 2] = [0xFF, 0xD9];
    if let Some(tables) = tables.strip_suffix(&END_OF_IMAGE)
        && let Some(block) = block.strip_prefix(&START_OF_IMAGE)
    {
        return [tables, block].concat();
    }
    block.to_vec()
}
