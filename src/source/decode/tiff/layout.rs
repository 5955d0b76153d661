//! How one image's samples are stored. That is checked before any block is decoded.

use super::codec::{Codec, PackedIntegers};
use super::compression;
use super::directory::Directory;
use super::lone_block::BlockPacking;
use super::tags::{self, Decoder, explain};
use crate::source::decode::input::MOST_BANDS;
use crate::source::decode::sample::Sample;
use tiff::tags::Tag;

/// The values of the sample format tag.
const UNSIGNED: u16 = 1;
const SIGNED: u16 = 2;
const FLOAT: u16 = 3;
const COMPLEX_INTEGER: u16 = 5;
const COMPLEX_FLOAT: u16 = 6;

const NO_PREDICTOR: u16 = 1;

/// The value of the fill order tag when bits run from the top of each byte.
const TOP_BIT_FIRST: u16 = 1;

/// The tag whose second number says which general compression lies over LERC.
const LERC_PARAMETERS: Tag = Tag::Unknown(50674);

/// How the samples in every block of an image are stored.
pub struct SampleLayout {
    /// The type of the samples. For integers of an odd size, it is a type that can hold them.
    pub sample: Sample,
    pub bands: usize,
    /// The sets of blocks: one, or one for each band if the bands are stored apart.
    pub planes: usize,
    /// What decodes the blocks, where the `tiff` crate does not.
    pub codec: Option<Codec>,
    pub packing: BlockPacking,
    /// The most bytes that one byte of a block can unpack to.
    pub best_ratio: u64,
}

impl SampleLayout {
    pub fn read(decoder: &mut Decoder, directory: &Directory) -> Result<Self, String> {
        let order = directory.order;
        let compression = tags::short_or(decoder, Tag::Compression, compression::NONE)?;
        let predictor = tags::short_or(decoder, Tag::Predictor, NO_PREDICTOR)?;
        let best_ratio = compression::best_ratio(compression)?;
        let sample_format = tags::short_or(decoder, Tag::SampleFormat, UNSIGNED)?;
        let bits = usize::from(tags::short_or(decoder, Tag::BitsPerSample, 1)?);
        let sample = sample_type(sample_format, bits)?;

        let bands = usize::from(tags::short_or(decoder, Tag::SamplesPerPixel, 1)?);
        let planes = if directory.has_bands_apart { bands } else { 1 };
        if bands > MOST_BANDS {
            return Err(format!("it has {bands} bands; the limit is {MOST_BANDS}"));
        }
        let has_reversed_bits = tags::short_or(decoder, Tag::FillOrder, TOP_BIT_FIRST)? != TOP_BIT_FIRST;
        if has_reversed_bits || (compression == compression::JPEG && sample != Sample::U8) {
            return Err("this kind of TIFF is not supported: reversed bits, or JPEG of other than 8 bits".into());
        }

        let codec = match compression {
            compression::JPEG => Some(Codec::Jpeg { tables: tags::bytes(decoder, Tag::JPEGTables)? }),
            compression::LERC => Some(Codec::Lerc { compression: compression_over_lerc(decoder)? }),
            _ if bits.is_power_of_two() => None,
            _ if predictor != NO_PREDICTOR => {
                return Err(format!("a predictor on samples of {bits} bits is not supported"));
            }
            _ => {
                let integers = PackedIntegers { bits, is_signed: sample_format == SIGNED, order };
                Some(Codec::Packed { compression, integers })
            }
        };
        let packing = BlockPacking { order, bits, sample_format, compression, predictor };
        Ok(Self { sample, bands, planes, codec, packing, best_ratio })
    }

    pub fn is_jpeg(&self) -> bool {
        self.packing.compression == compression::JPEG
    }

    /// The bands that lie together in each pixel of a block.
    pub fn bands_per_plane(&self) -> usize {
        self.bands / self.planes
    }

    /// The bytes that a row of so many pixels takes in a block, before compression.
    pub fn stored_bytes(&self, pixels: usize) -> u64 {
        (pixels * self.bands_per_plane() * self.packing.bits).div_ceil(8) as u64
    }

    /// The type of the samples in a block once it has been decoded.
    pub fn decoded_sample(&self) -> Sample {
        self.codec.as_ref().map_or(self.sample, Codec::decoded_sample)
    }

    /// Whether a block is nothing but whole pixels of whole bytes, which need no decoding.
    pub fn is_plain(&self) -> bool {
        self.packing.compression == compression::NONE
            && self.packing.predictor == NO_PREDICTOR
            && self.planes == 1
            && self.packing.bits >= 8
            && self.codec.is_none()
    }
}

fn sample_type(format: u16, bits: usize) -> Result<Sample, String> {
    Ok(match (format, bits) {
        (UNSIGNED, 1..=7) => Sample::Bits(bits as u8),
        (UNSIGNED, 8) => Sample::U8,
        (UNSIGNED, 16) => Sample::U16,
        (UNSIGNED, 32) => Sample::U32,
        (UNSIGNED, 64) => Sample::U64,
        (SIGNED, 8) => Sample::I8,
        (SIGNED, 16) => Sample::I16,
        (SIGNED, 32) => Sample::I32,
        (SIGNED, 64) => Sample::I64,
        (UNSIGNED | SIGNED, 9..=31) => Sample::I32,
        (FLOAT, 16) => Sample::F16,
        (FLOAT, 32) => Sample::F32,
        (FLOAT, 64) => Sample::F64,
        _ => {
            let kind = if matches!(format, COMPLEX_INTEGER | COMPLEX_FLOAT) { "complex samples" } else { "samples" };
            let cause = format!("its {kind} of {bits} bits are not supported");
            return Err(format!("{cause}; convert it with gdal_translate -ot Float32"));
        }
    })
}

fn compression_over_lerc(decoder: &mut Decoder) -> Result<u16, String> {
    let parameters = decoder.find_tag_unsigned_vec::<u32>(LERC_PARAMETERS).map_err(explain)?.unwrap_or_default();
    match parameters.get(1) {
        None | Some(0) => Ok(compression::NONE),
        Some(1) => Ok(compression::DEFLATE),
        Some(2) => Ok(compression::ZSTD),
        Some(_) => Err("this kind of LERC is not supported".into()),
    }
}
