//! The blocks, tiles or strips, of one image in a TIFF.

use super::codec::{self, BlockShape, Codec, JPEG};
use super::directory::{Directory, PageReader};
use crate::options::ByteOrder;
use crate::source::context::ImageCache;
use crate::source::decode::input::{Input, allocate};
use crate::source::decode::sample::Sample;
use crate::source::raster::Rect;
use crate::storage::location::Location;
use crate::storage::web::Failure;
use crate::support::error::{InFile, Result};
use crate::support::limits;
use crate::support::sync::lock;
use glam::IVec2;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use tiff::TiffError;
use tiff::decoder::{ChunkType, Limits};
use tiff::tags::Tag;

pub type Decoder = tiff::decoder::Decoder<PageReader>;

pub struct Page {
    path: PathBuf,
    location: Location,
    pub directory: Directory,
    pub size: IVec2,
    pub block: IVec2,
    pub sample: Sample,
    pub bands: usize,
    pub is_jpeg: bool,
    /// Where the samples start, if they lie uncompressed in one run of rows.
    pub plain_start: Option<u64>,
    /// One, or one for each band if the bands are stored apart.
    planes: usize,
    /// Each block's offset and length. A sparse file leaves out blank ones, with a length of zero.
    extents: Vec<(u64, u64)>,
    codec: Option<Codec>,
    idle: Mutex<Vec<Decoder>>,
    /// Where decoded blocks are kept, if they are.
    pub cache: Option<ImageCache>,
    /// Blocks that come from a server are spread over rayon's threads, as those from a disk are.
    pub decode_remote_in_parallel: bool,
}

const LERC_PARAMETERS: Tag = Tag::Unknown(50674);
const MOST_BANDS: usize = 64;
/// Even an image with no data at all spends a few bytes on each block.
const SAMPLES_PER_BYTE: f64 = 32768.0;

pub fn explain(cause: TiffError) -> String {
    match cause {
        TiffError::UnsupportedError(what) => format!("this kind of TIFF is not supported: {what}"),
        TiffError::IoError(cause)
            if cause.kind() == ErrorKind::Other && cause.get_ref().is_some_and(|inner| inner.is::<Failure>()) =>
        {
            cause.to_string()
        }
        cause => format!("cut short or corrupt ({})", cause.to_string().trim_end()),
    }
}

/// The most bytes that one byte can unpack to.
fn best_ratio(compression: u16) -> Result<u64, String> {
    let name = match compression {
        codec::NONE => return Ok(1),
        codec::PACKBITS => return Ok(64),
        codec::DEFLATE | codec::OLD_DEFLATE => return Ok(limits::DEFLATE_RATIO),
        codec::LZW | JPEG => return Ok(4096),
        codec::ZSTD | codec::LERC => return Ok(1 << 16),
        2..=4 => "CCITT fax",
        6 => "old-style JPEG",
        34712 => "JPEG 2000",
        34925 => "LZMA",
        50001 => "WebP",
        50002 | 52546 => "JPEG XL",
        _ => "unknown",
    };
    Err(format!(
        "its compression ({name}, number {compression}) is not supported; convert it with gdal_translate -co COMPRESS=DEFLATE"
    ))
}

fn sample_type(format: u16, bits: u16) -> Result<Sample, String> {
    Ok(match (format, bits) {
        (1, 1 | 2 | 4) => Sample::Bits(bits as u8),
        (1, 8) => Sample::U8,
        (1, 16) => Sample::U16,
        (1, 32) => Sample::U32,
        (1, 64) => Sample::U64,
        (2, 8) => Sample::I8,
        (2, 16) => Sample::I16,
        (2, 32) => Sample::I32,
        (2, 64) => Sample::I64,
        (1, 3 | 5..=7) => Sample::Bits(bits as u8),
        (1 | 2, 9..=31) => Sample::I32,
        (3, 16) => Sample::F16,
        (3, 32) => Sample::F32,
        (3, 64) => Sample::F64,
        _ => {
            let kind = if matches!(format, 5 | 6) { "complex samples" } else { "samples" };
            return Err(format!(
                "its {kind} of {bits} bits are not supported; convert it with gdal_translate -ot Float32"
            ));
        }
    })
}

/// The first value of a tag of small numbers.
pub fn short(decoder: &mut Decoder, tag: Tag, default: u16) -> Result<u16, String> {
    let values = decoder.find_tag_unsigned_vec::<u16>(tag).map_err(explain)?;
    Ok(values.and_then(|values| values.first().copied()).unwrap_or(default))
}

impl Page {
    pub fn open(input: &Input, directory: Directory) -> Result<Self> {
        let size = input.claimed_size(directory.size[0], directory.size[1], SAMPLES_PER_BYTE)?;
        let decoder = new_decoder(PageReader::new(input.location(), &directory)).in_file(input.path)?;
        Self::inspect(input, directory, decoder, size).in_file(input.path)
    }

    fn inspect(input: &Input, directory: Directory, mut decoder: Decoder, size: IVec2) -> Result<Self, String> {
        let mut tag = |tag, default| short(&mut decoder, tag, default);
        let (compression, predictor) = (tag(Tag::Compression, 1)?, tag(Tag::Predictor, 1)?);
        let (ratio, sample) =
            (best_ratio(compression)?, sample_type(tag(Tag::SampleFormat, 1)?, tag(Tag::BitsPerSample, 1)?)?);
        let bands = usize::from(tag(Tag::SamplesPerPixel, 1)?);
        let planes = if tag(Tag::PlanarConfiguration, 1)? == 2 { bands } else { 1 };
        if bands > MOST_BANDS {
            return Err(format!("it has {bands} bands; the limit is {MOST_BANDS}"));
        }
        if tag(Tag::FillOrder, 1)? != 1 || compression == JPEG && sample != Sample::U8 {
            return Err("this kind of TIFF is not supported: reversed bits, or JPEG of other than 8 bits".into());
        }
        let (bits, is_signed) = (usize::from(tag(Tag::BitsPerSample, 1)?), tag(Tag::SampleFormat, 1)? == 2);
        let codec = match compression {
            JPEG => {
                let tables = decoder.find_tag(Tag::JPEGTables).map_err(explain)?.map(|tables| tables.into_u8_vec());
                Some(Codec::Jpeg { tables: tables.transpose().map_err(explain)?.unwrap_or_default() })
            }
            codec::LERC => {
                let second =
                    decoder.find_tag_unsigned_vec::<u32>(LERC_PARAMETERS).map_err(explain)?.unwrap_or_default();
                let compression = [codec::NONE, codec::DEFLATE, codec::ZSTD].get(*second.get(1).unwrap_or(&0) as usize);
                Some(Codec::Lerc { compression: *compression.ok_or("this kind of LERC is not supported")? })
            }
            _ if bits.is_power_of_two() => None,
            _ if predictor != 1 => return Err(format!("a predictor on samples of {bits} bits is not supported")),
            _ => Some(Codec::Packed { compression, bits, is_signed, order: directory.order }),
        };
        let (block_width, block_height) = decoder.chunk_dimensions();
        let (tags, block_height) = match decoder.get_chunk_type() {
            ChunkType::Strip => ([Tag::StripOffsets, Tag::StripByteCounts], block_height.min(size.y as u32)),
            ChunkType::Tile => ([Tag::TileOffsets, Tag::TileByteCounts], block_height),
        };
        if block_width.max(block_height) > limits::MAP_SIDE {
            return Err(format!("corrupt: it claims tiles of {block_width} by {block_height} samples"));
        }
        let block = IVec2::new(block_width as i32, block_height as i32);
        let [offsets, lengths] = tags.map(|tag| decoder.get_tag_u64_vec(tag).map_err(explain));
        let (offsets, lengths) = (offsets?, lengths?);
        let row_bytes = (block.x as usize * bands / planes * bits).div_ceil(8) as u64;
        let counts = ((size - 1) / block + 1).as_u64vec2();
        if counts.element_product() * planes as u64 != offsets.len() as u64 {
            return Err(format!(
                "corrupt: it lists {} blocks for a grid of {} by {}",
                offsets.len(),
                counts.x,
                counts.y
            ));
        }
        let blocks = Rect::of_size(size).blocks(block);
        let mut is_plain =
            compression == 1 && predictor == 1 && planes == 1 && block.x == size.x && bits >= 8 && codec.is_none();
        for ((&offset, &length), rect) in offsets.iter().zip(&lengths).zip(blocks.iter().cycle()) {
            if offset.saturating_add(length) > input.length {
                return Err(format!(
                    "cut short: its data runs to byte {} of {}",
                    offset.saturating_add(length),
                    input.length
                ));
            }
            if length > 0 && length.saturating_mul(ratio) < row_bytes * rect.size().y as u64 {
                return Err(format!("corrupt: {length} bytes cannot hold {} by {} samples", block.x, rect.size().y));
            }
            is_plain &= length > 0 && offset == offsets[0] + row_bytes * rect.min.y as u64;
        }
        // Blocks may be left out or shared, so only this keeps a tiny file from claiming an hour's work.
        let stored_bytes = lengths.iter().filter(|&&length| length > 0).count() as u64 * row_bytes * block.y as u64;
        let area = Rect::of_size(size).area() as u64;
        if stored_bytes / 4 > input.length.saturating_mul(ratio) || area > (1 << 26).max(input.length * 4096) {
            return Err(format!(
                "corrupt or nearly empty: it claims {} by {} samples in {} bytes",
                size.x, size.y, input.length
            ));
        }
        decoder.inner().close();
        let (path, is_jpeg, plain_start) = (input.path.to_owned(), compression == JPEG, is_plain.then(|| offsets[0]));
        Ok(Self {
            path,
            location: input.location(),
            directory,
            size,
            block,
            sample,
            bands,
            is_jpeg,
            plain_start,
            planes,
            extents: offsets.into_iter().zip(lengths).collect(),
            codec,
            idle: vec![decoder].into(),
            cache: None,
            decode_remote_in_parallel: true,
        })
    }

    /// The file is closed afterwards, since there may be thousands.
    pub fn with_tags<T>(&self, read: impl FnOnce(&mut Decoder) -> Result<T>) -> Result<T> {
        self.with_decoder(|decoder| {
            let result = read(decoder);
            decoder.inner().close();
            result
        })
    }

    /// Lends a decoder that no other thread is using.
    fn with_decoder<T>(&self, work: impl FnOnce(&mut Decoder) -> Result<T>) -> Result<T> {
        let idle = lock(&self.idle).pop();
        let mut decoder = idle
            .map_or_else(|| new_decoder(PageReader::new(self.location.clone(), &self.directory)), Ok)
            .in_file(&self.path)?;
        let result = work(&mut decoder);
        lock(&self.idle).push(decoder);
        result
    }

    pub fn close_files(&self) {
        lock(&self.idle).iter_mut().for_each(|decoder| decoder.inner().close());
    }

    fn index(&self, plane: usize, block: IVec2) -> usize {
        let counts = ((self.size - 1) / self.block + 1).as_usizevec2();
        (plane * counts.y + block.y as usize) * counts.x + block.x as usize
    }

    /// The fewest blocks that one of rayon's threads should take.
    pub fn blocks_a_thread(&self) -> usize {
        if !self.decode_remote_in_parallel && self.location.is_remote() { usize::MAX } else { 1 }
    }

    /// Asks a server for the blocks that hold these samples, all together.
    pub fn prefetch(&self, samples: impl Iterator<Item = IVec2>) -> Result<()> {
        if !self.location.is_remote() {
            return Ok(());
        }
        let is_unpacked = |index| self.cache.as_ref().is_some_and(|cache| cache.contains(index));
        let indices =
            samples.flat_map(|sample| (0..self.planes).map(move |plane| self.index(plane, sample / self.block)));
        let extents = indices.filter(|&index| !is_unpacked(index)).map(|index| self.extents[index]);
        let ranges: Vec<_> = extents.map(|(offset, length)| offset..offset + length).collect();
        self.location.open()?.ranges.prefetch(&ranges).in_file(&self.path)
    }

    /// Hands over each row of `part`, which lies in one block, with its bands interleaved.
    /// False if the file leaves that block out.
    pub fn read_part(&self, part: Rect, mut take: impl FnMut(&[f32]) -> Result<(), String>) -> Result<bool> {
        let place = part.min / self.block;
        let index = |plane| self.index(plane, place);
        if !(0..self.planes).any(|plane| self.extents[index(plane)].1 > 0) {
            return Ok(false);
        }
        let sample = if matches!(self.codec, Some(Codec::Lerc { .. } | Codec::Packed { .. })) {
            Sample::F32
        } else {
            self.sample
        };
        let stride = (self.block.x as usize * self.bands / self.planes * sample.bits()).div_ceil(8);
        let planes = (0..self.planes).map(|plane| self.unpack(index(plane), stride)).collect::<Result<Vec<_>>>()?;
        let (part, together) = (part.moved(-place * self.block), self.bands / self.planes);
        let (mut row, mut bands) = (Vec::new(), vec![0.0; part.size().x as usize * self.bands]);
        let columns = part.min.x as usize * together..part.end.x as usize * together;
        for y in part.min.y as usize..part.end.y as usize {
            for (plane, bytes) in planes.iter().enumerate() {
                row.clear();
                // The decoder has put the bytes in this machine's order, which the map format fixes as little.
                sample.decode(ByteOrder::Little, &bytes[y * stride..][..stride], &mut row);
                if self.planes > 1 {
                    bands[plane..]
                        .iter_mut()
                        .step_by(self.planes)
                        .zip(&row[columns.clone()])
                        .for_each(|(to, &from)| *to = from);
                }
            }
            take(if self.planes > 1 { &bands } else { &row[columns.clone()] }).in_file(&self.path)?;
        }
        Ok(true)
    }

    /// A block's bytes, in rows of `stride`.
    fn unpack(&self, index: usize, stride: usize) -> Result<Arc<Vec<u8>>> {
        let unpack = || {
            self.with_decoder(|decoder| {
                let rows = decoder.chunk_data_dimensions(index as u32).1;
                let mut bytes = allocate(&self.path, stride as u64 * u64::from(rows))?;
                match (&self.codec, self.extents[index]) {
                    (_, (_, 0)) => {}
                    (None, _) => decoder
                        .read_chunk_bytes(index as u32, &mut bytes)
                        .map(drop)
                        .map_err(explain)
                        .in_file(&self.path)?,
                    (Some(codec), (offset, length)) => {
                        let mut packed = allocate(&self.path, length)?;
                        self.location.open()?.ranges.read_at(offset, &mut packed).in_file(&self.path)?;
                        let (width, most_rows) = (self.block.x as usize, self.block.y as usize);
                        let shape =
                            BlockShape { width, rows: rows as usize, most_rows, bands: self.bands / self.planes };
                        codec.unpack(&packed, shape, &mut bytes).in_file(&self.path)?;
                    }
                }
                Ok(Arc::new(bytes))
            })
        };
        match &self.cache {
            Some(cache) => cache.get_or_decode(index, unpack),
            None => unpack(),
        }
    }
}

fn new_decoder(view: PageReader) -> Result<Decoder, String> {
    let mut limits = Limits::default();
    limits.intermediate_buffer_size = usize::MAX;
    Ok(Decoder::new(view).map_err(explain)?.with_limits(limits))
}
