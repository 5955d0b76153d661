//! How one image's samples are stored, and where its blocks lie. All of that is checked before any block is decoded.

use super::codec::{Codec, PackedIntegers};
use super::compression;
use super::tags::{self, Decoder, explain};
use crate::options::ByteOrder;
use crate::source::decode::input::MOST_BANDS;
use crate::source::decode::sample::Sample;
use crate::source::raster::Rect;
use crate::support::limits;
use glam::IVec2;
use tiff::decoder::ChunkType;
use tiff::tags::Tag;

/// The values of the sample format tag.
const UNSIGNED: u16 = 1;
const SIGNED: u16 = 2;
const FLOAT: u16 = 3;
const COMPLEX_INTEGER: u16 = 5;
const COMPLEX_FLOAT: u16 = 6;

const NO_PREDICTOR: u16 = 1;

/// The values of the planar configuration tag.
const BANDS_TOGETHER: u16 = 1;
const BANDS_APART: u16 = 2;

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
    /// The bits in one stored sample.
    bits: usize,
    compression: u16,
    /// The most bytes that one byte of a block can unpack to.
    best_ratio: u64,
    predictor: u16,
}

impl SampleLayout {
    pub fn read(decoder: &mut Decoder, order: ByteOrder) -> Result<Self, String> {
        let compression = tags::short_or(decoder, Tag::Compression, compression::NONE)?;
        let predictor = tags::short_or(decoder, Tag::Predictor, NO_PREDICTOR)?;
        let best_ratio = compression::best_ratio(compression)?;
        let sample_format = tags::short_or(decoder, Tag::SampleFormat, UNSIGNED)?;
        let bits = usize::from(tags::short_or(decoder, Tag::BitsPerSample, 1)?);
        let sample = sample_type(sample_format, bits)?;

        let bands = usize::from(tags::short_or(decoder, Tag::SamplesPerPixel, 1)?);
        let are_bands_apart = tags::short_or(decoder, Tag::PlanarConfiguration, BANDS_TOGETHER)? == BANDS_APART;
        let planes = if are_bands_apart { bands } else { 1 };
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
        Ok(Self { sample, bands, planes, codec, bits, compression, best_ratio, predictor })
    }

    pub fn is_jpeg(&self) -> bool {
        self.compression == compression::JPEG
    }

    /// The bands that lie together in each pixel of a block.
    pub fn bands_per_plane(&self) -> usize {
        self.bands / self.planes
    }

    /// The type of the samples in a block once it has been decoded.
    pub fn decoded_sample(&self) -> Sample {
        self.codec.as_ref().map_or(self.sample, Codec::decoded_sample)
    }

    /// Whether a block is nothing but whole pixels of whole bytes, which need no decoding.
    fn is_plain(&self) -> bool {
        self.compression == compression::NONE
            && self.predictor == NO_PREDICTOR
            && self.planes == 1
            && self.bits >= 8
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

/// Where one block lies in the file, in bytes.
#[derive(Clone, Copy)]
pub struct BlockExtent {
    pub offset: u64,
    pub length: u64,
}

impl BlockExtent {
    /// Whether the block is in the file. A sparse file leaves out blank ones, with a length of zero.
    pub fn is_stored(self) -> bool {
        self.length > 0
    }
}

/// The blocks of an image, which are tiles or strips.
pub struct BlockTable {
    /// The pixels across and down one block. Blocks at the edges may overhang the image.
    pub size: IVec2,
    /// The blocks across and down the image.
    counts: IVec2,
    /// The blocks run row by row, and one plane after another.
    pub extents: Vec<BlockExtent>,
    /// The offset of the first sample, if all the samples lie uncompressed in one run of rows.
    pub plain_start: Option<u64>,
}

impl BlockTable {
    pub fn read(
        decoder: &mut Decoder,
        image_size: IVec2,
        samples: &SampleLayout,
        file_length: u64,
    ) -> Result<Self, String> {
        let is_tiled = decoder.get_chunk_type() == ChunkType::Tile;
        let (width, stated_height) = decoder.chunk_dimensions();
        // An image of one strip may state any height for it.
        let height = if is_tiled { stated_height } else { stated_height.min(image_size.y as u32) };
        if width.max(height) > limits::MAP_SIDE {
            return Err(format!("corrupt: it claims tiles of {width} by {height} samples"));
        }
        let size = IVec2::new(width as i32, height as i32);

        let offsets_tag = if is_tiled { Tag::TileOffsets } else { Tag::StripOffsets };
        let lengths_tag = if is_tiled { Tag::TileByteCounts } else { Tag::StripByteCounts };
        let offsets = decoder.get_tag_u64_vec(offsets_tag).map_err(explain)?;
        let lengths = decoder.get_tag_u64_vec(lengths_tag).map_err(explain)?;
        let counts = (image_size - 1) / size + 1;
        if counts.as_u64vec2().element_product() * samples.planes as u64 != offsets.len() as u64 {
            let listed = offsets.len();
            return Err(format!("corrupt: it lists {listed} blocks for a grid of {} by {}", counts.x, counts.y));
        }
        let extents = offsets.into_iter().zip(lengths).map(|(offset, length)| BlockExtent { offset, length }).collect();

        let mut table = Self { size, counts, extents, plain_start: None };
        table.check_each_block(image_size, samples, file_length)?;
        table.check_total(image_size, samples, file_length)?;
        table.plain_start = table.find_plain_start(image_size, samples);
        Ok(table)
    }

    /// Gives the index in `extents` of the block that holds a pixel, in one plane.
    pub fn index_of(&self, plane: usize, pixel: IVec2) -> usize {
        let block = (pixel / self.size).as_usizevec2();
        let counts = self.counts.as_usizevec2();
        (plane * counts.y + block.y) * counts.x + block.x
    }

    /// The bytes in one row of a block, before compression.
    fn row_bytes(&self, samples: &SampleLayout) -> u64 {
        (self.size.x as usize * samples.bands_per_plane() * samples.bits).div_ceil(8) as u64
    }

    /// Checks that each block lies within the file, and is long enough to hold its samples.
    fn check_each_block(&self, image_size: IVec2, samples: &SampleLayout, file_length: u64) -> Result<(), String> {
        let row_bytes = self.row_bytes(samples);
        let rects_in_plane = Rect::of_size(image_size).blocks(self.size);
        for (extent, rect) in self.extents.iter().zip(rects_in_plane.iter().cycle()) {
            let end = extent.offset.saturating_add(extent.length);
            if end > file_length {
                return Err(format!("cut short: its data runs to byte {end} of {file_length}"));
            }
            let rows = rect.size().y;
            if extent.is_stored() && extent.length.saturating_mul(samples.best_ratio) < row_bytes * rows as u64 {
                return Err(format!("corrupt: {} bytes cannot hold {} by {rows} samples", extent.length, self.size.x));
            }
        }
        Ok(())
    }

    /// Checks the whole image against the file's length.
    ///
    /// Blocks may be left out or shared, so only this keeps a tiny file from claiming an hour's work.
    fn check_total(&self, image_size: IVec2, samples: &SampleLayout, file_length: u64) -> Result<(), String> {
        /// The stored blocks may unpack to this many times what the whole file could, since blocks overhang the image.
        const OVERHANG_ALLOWANCE: u64 = 4;
        /// An image with no more pixels than this may leave out any number of its blocks.
        const SMALL_IMAGE_PIXELS: u64 = 1 << 26;
        const MOST_PIXELS_PER_BYTE: u64 = 4096;

        let stored_blocks = self.extents.iter().filter(|extent| extent.is_stored()).count() as u64;
        let unpacked_bytes = stored_blocks * self.row_bytes(samples) * self.size.y as u64;
        let is_too_dense = unpacked_bytes / OVERHANG_ALLOWANCE > file_length.saturating_mul(samples.best_ratio);
        let pixels = Rect::of_size(image_size).area() as u64;
        if is_too_dense || pixels > SMALL_IMAGE_PIXELS.max(file_length * MOST_PIXELS_PER_BYTE) {
            let claim = format!("it claims {} by {} samples in {file_length} bytes", image_size.x, image_size.y);
            return Err(format!("corrupt or nearly empty: {claim}"));
        }
        Ok(())
    }

    fn find_plain_start(&self, image_size: IVec2, samples: &SampleLayout) -> Option<u64> {
        if !samples.is_plain() || self.size.x != image_size.x {
            return None;
        }
        let start = self.extents.first()?.offset;
        let block_bytes = self.row_bytes(samples) * self.size.y as u64;
        for (index, extent) in self.extents.iter().enumerate() {
            if !extent.is_stored() || extent.offset != start + index as u64 * block_bytes {
                return None;
            }
        }
        Some(start)
    }
}
