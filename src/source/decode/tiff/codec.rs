//! Blocks that the `tiff` crate cannot unpack, or unpacks wrongly.

use crate::options::ByteOrder;
use crate::source::decode::input::guarded;
use lerc::SampleData;
use std::io::Read;
use std::num::NonZeroU32;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions};

pub const NONE: u16 = 1;
pub const LZW: u16 = 5;
pub const JPEG: u16 = 7;
pub const DEFLATE: u16 = 8;
pub const OLD_DEFLATE: u16 = 32946;
pub const PACKBITS: u16 = 32773;
pub const LERC: u16 = 34887;
pub const ZSTD: u16 = 50000;

pub enum Codec {
    /// Gives bytes. The tables that all blocks share come first.
    Jpeg { tables: Vec<u8> },
    /// Gives floats. The compression is a second one, over LERC's.
    Lerc { compression: u16 },
    /// Gives floats, from integers that fill no whole number type.
    Packed { compression: u16, bits: usize, is_signed: bool, order: ByteOrder },
}

/// A block's width, the rows that are needed of it, the rows that it may have, and its bands.
#[derive(Clone, Copy)]
pub struct BlockShape {
    pub width: usize,
    pub rows: usize,
    pub most_rows: usize,
    pub bands: usize,
}

impl Codec {
    pub fn unpack(&self, packed: &[u8], shape: BlockShape, out: &mut [u8]) -> Result<(), String> {
        let mut write = |values: &mut dyn Iterator<Item = f32>| {
            out.as_chunks_mut().0.iter_mut().zip(values).for_each(|(to, value)| *to = value.to_le_bytes());
        };
        match *self {
            Self::Jpeg { ref tables } => guarded(|| jpeg(tables, packed, shape, out)),
            Self::Lerc { compression } => {
                // LERC falls back to plain samples, of at most eight bytes, and adds a mask and a header.
                let blob = inflate(compression, packed, 9 * shape.width * shape.most_rows * shape.bands + 4096)?;
                guarded(|| lerc_block(&blob, shape)).map(|values| write(&mut values.into_iter()))
            }
            Self::Packed { compression, bits, is_signed, order } => {
                let (count, unused) = (shape.width * shape.bands, 64 - bits);
                let stride = (count * bits).div_ceil(8);
                let bytes = inflate(compression, packed, stride * shape.rows)?;
                let rows = bytes.get(..stride * shape.rows).ok_or("cut short or corrupt: a block is too short")?;
                let sample = |row: &[u8], n: usize| {
                    let part = &row[n * bits / 8..((n + 1) * bits).div_ceil(8)];
                    let mut word = [0; 8];
                    word[..part.len()].copy_from_slice(part);
                    // Only whole bytes follow the file's order. Other samples run from the top bit down.
                    if bits == 24 && order == ByteOrder::Little {
                        word.swap(0, 2);
                    }
                    let top = u64::from_be_bytes(word) << (n * bits % 8);
                    if is_signed { (top as i64 >> unused) as f32 } else { (top >> unused) as f32 }
                };
                write(&mut rows.chunks_exact(stride).flat_map(|row| (0..count).map(move |n| sample(row, n))));
                Ok(())
            }
        }
    }
}

fn corrupt(cause: impl std::fmt::Display) -> String {
    format!("cut short or corrupt ({})", cause.to_string().trim_end())
}

/// At most `limit` bytes of what a general compression holds.
fn inflate(compression: u16, mut packed: &[u8], limit: usize) -> Result<Vec<u8>, String> {
    let mut out = Vec::new();
    let mut read = |reader: &mut dyn Read| reader.take(limit as u64).read_to_end(&mut out).map(drop).map_err(corrupt);
    match compression {
        DEFLATE | OLD_DEFLATE => read(&mut flate2::read::ZlibDecoder::new(packed))?,
        ZSTD => read(&mut zstd::Decoder::new(packed).map_err(corrupt)?)?,
        LZW => {
            let (mut decoder, mut buffer) =
                (weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8), [0; 4096]);
            while out.len() < limit {
                let step = decoder.decode_bytes(packed, &mut buffer);
                out.extend(&buffer[..step.consumed_out]);
                packed = &packed[step.consumed_in..];
                if !matches!(step.status, Ok(weezl::LzwStatus::Ok)) {
                    break;
                }
            }
        }
        PACKBITS => {
            while let ([count, rest @ ..], true) = (packed, out.len() < limit) {
                let count = usize::from(*count);
                let (taken, times) = if count < 128 { (count + 1, 1) } else { (usize::from(count > 128), 257 - count) };
                let Some((part, rest)) = rest.split_at_checked(taken) else { break };
                out.extend(part.repeat(times));
                packed = rest;
            }
        }
        _ => read(&mut packed)?,
    }
    Ok(out)
}

fn lerc_block(blob: &[u8], shape: BlockShape) -> Result<Vec<f32>, String> {
    let info = lerc::decode_info(blob).map_err(corrupt)?;
    let depth = info.depth as usize;
    let has_rows = (shape.rows..=shape.most_rows).contains(&(info.height as usize));
    // An alpha band that is all on or off is stored as the mask.
    if info.width as usize != shape.width
        || !has_rows
        || info.bands != 1
        || depth == 0
        || ![depth, depth + 1].contains(&shape.bands)
    {
        return Err(corrupt("a LERC block has the wrong size"));
    }
    let image = lerc::decode(blob).map_err(corrupt)?;
    macro_rules! floats {
        ($($kind:ident)*) => {
            match image.data {
                SampleData::F32(values) => values,
                $(SampleData::$kind(values) => values.into_iter().map(|value| value as f32).collect(),)*
            }
        };
    }
    let values: Vec<f32> = floats!(I8 U8 I16 U16 I32 U32 F64);
    let mut out = Vec::with_capacity(values.len());
    for (place, bands) in values.chunks_exact(depth).enumerate() {
        let is_valid = image.valid_masks.first().is_none_or(|mask| mask.is_valid(place));
        out.extend(
            (0..shape.bands).map(|band| if is_valid { bands.get(band).copied().unwrap_or(255.0) } else { f32::NAN }),
        );
    }
    Ok(out)
}

/// The bands as they are stored, with no change of colour space.
fn jpeg(tables: &[u8], packed: &[u8], shape: BlockShape, out: &mut [u8]) -> Result<(), String> {
    let whole = match (tables.strip_suffix(&[0xFF, 0xD9]), packed.strip_prefix(&[0xFF, 0xD8])) {
        (Some(tables), Some(scan)) => [tables, scan].concat(),
        _ => packed.to_vec(),
    };
    let options =
        DecoderOptions::default().set_max_width(shape.width).set_max_height(shape.most_rows.next_multiple_of(16));
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&whole), options);
    decoder.decode_headers().map_err(corrupt)?;
    // The decoder finds out only later that two bands are not three.
    let two_bands = NonZeroU32::new(2).filter(|_| shape.bands == 2).map(ColorSpace::MultiBand);
    let stored = two_bands.or(decoder.input_colorspace()).filter(|space| space.num_components() == shape.bands);
    let stored = stored.ok_or("JPEG with these bands is not supported; convert it with gdal_translate")?;
    decoder.set_options(options.jpeg_set_out_colorspace(stored));
    let is_as_wide = decoder.dimensions().is_some_and(|(width, _)| width == shape.width);
    let pixels = decoder.decode().map_err(corrupt)?;
    out.copy_from_slice(
        pixels.get(..out.len()).filter(|_| is_as_wide).ok_or_else(|| corrupt("a JPEG block has the wrong size"))?,
    );
    Ok(())
}
