//! The 127 bytes that start a PMTiles archive, and the compressions that they name.

use crate::source::tiles::area::LatLonBox;
use crate::support::{limits, report};
use glam::DVec2;
use std::io::Read;
use std::ops::Range;

pub const HEADER_BYTES: usize = 127;
const MAGIC: &[u8] = b"PMTiles";
const VERSION: u8 = 3;
/// Latitudes and longitudes are stored as whole multiples of this many degrees.
const DEGREE_UNIT: f64 = 1e-7;

pub struct ArchiveHeader {
    /// The bytes of each section of the file.
    pub root: Range<u64>,
    pub metadata: Range<u64>,
    pub leaves: Range<u64>,
    pub tiles: Range<u64>,
    /// How directories and the metadata are compressed.
    pub internal_codec: ArchiveCodec,
    pub tile_codec: ArchiveCodec,
    pub min_zoom: u32,
    pub max_zoom: u32,
    pub bounds: Option<LatLonBox>,
    /// A latitude and a longitude.
    pub centre: DVec2,
}

impl ArchiveHeader {
    /// `start` is as much of the header as the file has.
    pub fn parse(start: &[u8], file_length: u64) -> Result<Self, String> {
        if !start.starts_with(MAGIC) {
            let is_older = start.starts_with(b"PM");
            return Err(if is_older {
                "it is PMTiles before version 3; update it with: pmtiles convert"
            } else {
                "it is not a PMTiles archive"
            }
            .into());
        }
        let bytes: &[u8; HEADER_BYTES] = start.first_chunk().ok_or("cut short: it has only a part of its header")?;
        if bytes[7] != VERSION {
            return Err(format!("it is PMTiles version {}, and only version {VERSION} is read", bytes[7]));
        }
        match bytes[99] {
            1 | 6 => return Err("its tiles are vectors, which hold neither heights nor pictures".into()),
            5 => return Err("its tiles are AVIF; only PNG, WebP and JPEG are read".into()),
            _ => {}
        }

        let number = |offset: usize| u64::from_le_bytes(std::array::from_fn(|index| bytes[offset + index]));
        let degrees = |offset: usize| {
            f64::from(i32::from_le_bytes(std::array::from_fn(|index| bytes[offset + index]))) * DEGREE_UNIT
        };
        let section = |offset: usize, name: &str| {
            within(&(0..file_length), number(offset), number(offset + 8))
                .ok_or(format!("cut short or corrupt: its {name} would end beyond the file"))
        };
        Ok(Self {
            root: section(8, "root directory")?,
            metadata: section(24, "metadata")?,
            leaves: section(40, "leaf directories")?,
            tiles: section(56, "tiles")?,
            internal_codec: ArchiveCodec::of(bytes[97])?,
            tile_codec: ArchiveCodec::of(bytes[98])?,
            min_zoom: bytes[100].into(),
            max_zoom: bytes[101].into(),
            bounds: LatLonBox::new([degrees(106), degrees(102), degrees(114), degrees(110)]),
            centre: DVec2::new(degrees(123), degrees(119)),
        })
    }
}

/// The bytes of the file that start at `offset` in a section, if they lie within it.
pub fn within(section: &Range<u64>, offset: u64, length: u64) -> Option<Range<u64>> {
    let start = section.start.checked_add(offset)?;
    let end = start.checked_add(length)?;
    (end <= section.end).then_some(start..end)
}

#[derive(Clone, Copy)]
pub enum ArchiveCodec {
    None,
    Gzip,
    Zstd,
}

impl ArchiveCodec {
    fn of(code: u8) -> Result<Self, String> {
        match code {
            // The code 0 is "unknown", which writers give to pictures that they have stored as they were.
            0 | 1 => Ok(Self::None),
            2 => Ok(Self::Gzip),
            3 => Err("it is compressed with Brotli, which is not read; write it with gzip".into()),
            4 => Ok(Self::Zstd),
            _ => Err(format!("corrupt: it names the compression {code}")),
        }
    }

    pub fn unpack(self, packed: Vec<u8>) -> Result<Vec<u8>, String> {
        let corrupt = |cause: std::io::Error| format!("corrupt: a part of it cannot be unpacked ({cause})");
        let reader: Box<dyn Read> = match self {
            Self::None => return Ok(packed),
            Self::Gzip => Box::new(flate2::read::GzDecoder::new(&packed[..])),
            Self::Zstd => Box::new(zstd::Decoder::new(&packed[..]).map_err(corrupt)?),
        };
        let mut unpacked = Vec::new();
        reader.take(limits::WEB_DOCUMENT + 1).read_to_end(&mut unpacked).map_err(corrupt)?;
        if unpacked.len() as u64 > limits::WEB_DOCUMENT {
            return Err(format!(
                "a part of it unpacks to over {}, which is the limit",
                report::bytes(limits::WEB_DOCUMENT)
            ));
        }
        Ok(unpacked)
    }
}
