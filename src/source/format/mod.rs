//! Decoders. Each gives a raster of heights or of colours, and what the file says about it.

mod asc;
mod binary;
mod bt;
mod hgt;

mod pgm;
mod picture;
mod pixel;
mod raw;
mod tiff;
mod words;

pub use pixel::{ByteOrder, Encoding, ToColor, ToHeight};
pub use raw::RawType;

use super::context::Context;
use super::elevation::Units;
use super::geo::Georef;
use super::geo::sidecar::{self, Description};
use super::plane::Raster;
use crate::support::error::{Error, InFile, Result};
use crate::support::{files, limits, report};
use glam::IVec2;
use pixel::Convert;
use std::io::Read;
use std::path::Path;

/// What the user says about the inputs. `BakeOptions` explains each field.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub spacing: Option<f64>,
    pub height_scale: Option<f64>,
    pub height_offset: Option<f64>,
    pub encoding: Option<Encoding>,
    pub no_data: Option<f64>,
    pub void_elevation: Option<f64>,
    pub raw_size: Option<[u32; 2]>,
    pub raw_type: Option<RawType>,
    pub byte_order: Option<ByteOrder>,
}

/// What a file says of its values.
pub struct Measure {
    /// The scale and offset that it stores them with.
    pub stored: Units,
    /// Metres in its unit of height, if it names one.
    pub unit: Option<f64>,
    /// They are unsigned 8- or 16-bit values of a picture, which need not be elevations.
    pub is_image: bool,
}

pub struct Decoded<T> {
    pub raster: Box<dyn Raster<T>>,
    pub georef: Option<Georef>,
    pub measure: Measure,
}

/// What a decoder hands back.
struct Opened<T> {
    raster: Box<dyn Raster<T>>,
    description: Description,
    is_image: bool,
}

/// One file on its way in.
struct Input<'a> {
    path: &'a Path,
    length: u64,
    reading: &'a Reading,
    context: &'a Context<'a>,
}

impl Input<'_> {
    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(self.path, cause)
    }

    /// Accepts the size that a header claims, if it is within the limits and the file could hold it
    /// at `samples_per_byte`, the best that its compression can do.
    fn claimed_size(&self, width: u64, height: u64, samples_per_byte: f64) -> Result<IVec2> {
        let (side, all) = (u64::from(limits::MAP_SIDE), limits::SAMPLES);
        let claim = format!("it claims {width} by {height} samples");
        if width == 0 || height == 0 {
            Err(self.fault(claim))
        } else if width > side || height > side || width * height > all {
            Err(self.fault(format!("{claim}; the limits are {side} a side and {all} in all")))
        } else if (width * height) as f64 > self.length as f64 * samples_per_byte {
            Err(self.fault(format!("cut short or corrupt: {claim}, which {} cannot hold", report::bytes(self.length))))
        } else {
            Ok(IVec2::new(width as i32, height as i32))
        }
    }

    /// What the header says, with whatever the sidecar files add.
    fn describe(&self, header: Description) -> Result<Description> {
        sidecar::complete(self.path, header)
    }

    /// A zeroed buffer, or an error where there is no memory for it.
    fn buffer(&self, bytes: u64) -> Result<Vec<u8>> {
        allocate(self.path, bytes)
    }
}

fn allocate(path: &Path, bytes: u64) -> Result<Vec<u8>> {
    let buffer = (bytes <= limits::DECODED_PIECE).then(|| bytemuck::try_zeroed_vec(bytes as usize).ok()).flatten();
    buffer.ok_or_else(|| {
        let cause = format!("it would have to be unpacked in one piece of {}", report::bytes(bytes));
        Error::file(path, format!("{cause}; save it as a tiled GeoTIFF, as with gdal_translate -co TILED=YES"))
    })
}

/// Opens a file by what it starts with or, for formats that have no mark, by its extension.
pub fn open<C: Convert>(path: &Path, convert: C, reading: &Reading, context: &Context) -> Result<Decoded<C::Value>> {
    let (file, length) = files::open(path)?;
    let mut start = Vec::new();
    file.take(4096).read_to_end(&mut start).in_file(path)?;
    let input = &Input { path, length, reading, context };
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_said_raw = reading.raw_size.is_some() || reading.raw_type.is_some();
    let opened = match (extension.as_str(), &start[..]) {
        (_, []) => Err(input.fault("the file is empty")),
        (_, [0x89, b'P', b'N', b'G', b'\r', b'\n', ..]) => picture::open_png(input, convert),
        (_, [b'P', b'K', 3, 4, ..]) => hgt::open_zip(input, convert),
        (_, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..]) => tiff::open(input, convert),
        ("hgt", _) => hgt::open(input, convert),
        ("r16" | "r32" | "raw", _) => raw::open(input, convert, &extension),
        (_, [0xFF, 0xD8, 0xFF, ..]) => picture::open_jpeg(input, convert),
        (_, [b'P', b'2' | b'5', space, ..]) if space.is_ascii_whitespace() => pgm::open(input, convert, &start),
        ("tga", _) => picture::open_tga(input, convert),
        _ if start.starts_with(b"binterr") => bt::open(input, convert, &start),
        _ if extension == "asc" || asc::is_header(&start) => asc::open(input, convert),
        _ if is_said_raw => raw::open(input, convert, &extension),
        _ => Err(input.fault(unknown_format(&start))),
    }?;
    let Opened { raster, description: Description { transform, crs, scale, offset, unit, .. }, is_image } = opened;
    let georef = transform.map(|transform| Georef::new(path, transform, crs, raster.size(), context)).transpose()?;
    let stored = Units { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0) };
    Ok(Decoded { raster, georef, measure: Measure { stored, unit, is_image } })
}

fn unknown_format(start: &[u8]) -> String {
    let marks: [(&[u8], &str); 9] = [
        (b"\x1f\x8b", "it is packed with gzip; unpack it first"),
        (b"CDF", "it is netCDF"),
        (b"\x89HDF", "it is HDF5 or netCDF"),
        (b"EHFA", "it is Erdas Imagine"),
        (b"LASF", "it is a point cloud, not a grid"),
        (b"RIFF", "it is WebP or another RIFF format"),
        (b"v/1\x01", "it is OpenEXR"),
        (b"\0\0\0\x0cjP", "it is JPEG 2000"),
        (b"version https://git-lfs", "it is a Git LFS pointer, not the data"),
    ];
    let what =
        marks.into_iter().find(|(mark, _)| start.starts_with(mark)).map_or("its format is not known", |found| found.1);
    let formats = "GeoTIFF, .hgt, .hgt.zip, .asc, .bt, PNG, PGM, TGA, JPEG, .r16, .r32 and .raw";
    format!("{what}; the formats read are {formats}, and gdal_translate turns most others into GeoTIFF")
}
