//! Decoders. Each gives a raster of heights or of colours, and what the file says about it.

mod asc;
mod binary;
mod bt;
mod color;
pub mod container;
mod exr;
mod hdr;
mod hgt;
mod input;
mod jp2;
mod pgm;
mod picture;
mod pixel;
mod raw;
mod row_writer;
mod sample;
mod tiff;
mod unread;
mod vrt;
mod words;
mod xyz;

pub use color::{StoredColor, ToColor};
pub use hgt::south_west_corner;
pub use pixel::ToHeight;
pub use vrt::sources as vrt_sources;

use super::context::Context;
use super::georef::Georef;
use super::georef::sidecar::{self, Description};
use super::raster::Raster;
use super::raster::Units;
use super::raster::overviews::with_overviews;
use crate::options::BakeOptions;
use crate::storage::web::file::WebFile;
use crate::support::error::{InFile, Result};
use crate::support::files;
use crate::support::url::{self, Url};
use input::{Input, Opened};
use pixel::{Convert, ToBand};
use std::io::Read;
use std::path::Path;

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

pub fn open<C: Convert>(
    path: &Path,
    convert: C,
    options: &BakeOptions,
    context: &Context,
) -> Result<Decoded<C::Value>> {
    let opened = decode(path, convert, options, context, 0)?;
    let Opened { raster, description: Description { transform, crs, scale, offset, unit, .. }, is_image } = opened;
    let georef = transform
        .map(|transform| Georef::new(&url::shown(path), transform, crs, raster.size(), context))
        .transpose()?;
    let stored = Units { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0) };
    Ok(Decoded { raster, georef, measure: Measure { stored, unit, is_image } })
}

/// `depth` counts the VRTs that led to it.
fn decode<C: Convert>(
    path: &Path,
    convert: C,
    options: &BakeOptions,
    context: &Context,
    depth: u32,
) -> Result<Opened<C::Value>> {
    let web = Url::in_path(path).map(|url| WebFile::open(&context.resources.http.site()?, &url)).transpose()?;
    let (path, mut start) = (&url::shown(path), Vec::new());
    let mut input = Input { path, web: web.as_ref(), length: 0, options, context };
    let blob = input.location().open()?;
    input.length = blob.length;
    blob.take(4096).read_to_end(&mut start).in_file(path)?;
    let opened = by_format(&input, start, convert, depth).map(|mut opened| {
        if context.policy().use_overviews && !opened.raster.has_overviews() {
            let overviews = tiff::overviews_beside(&input, convert, opened.description.no_data);
            opened.raster = with_overviews(opened.raster, overviews, C::between);
        }
        opened
    });
    web.iter().try_for_each(|file| file.check_reads()).and(opened)
}

/// Tells a format by what the file starts with or, where it has no mark, by its extension.
fn by_format<C: Convert>(input: &Input, start: Vec<u8>, convert: C, depth: u32) -> Result<Opened<C::Value>> {
    let Input { path, options, .. } = *input;
    let extension = files::extension(path);
    let is_said_raw = options.raw_size.is_some() || options.raw_type.is_some();
    let header = || sidecar::with_extension(path, "hdr");
    match (extension.as_str(), &start[..]) {
        (_, []) => Err(input.fault("the file is empty")),
        (_, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..]) => tiff::open(input, convert),
        _ if input.web.is_some() => {
            Err(input.fault("it is not a TIFF, and only GeoTIFFs and maps are read from a server; download it"))
        }
        (_, [0x89, b'P', b'N', b'G', b'\r', b'\n', ..]) => picture::open_png(input, convert),
        ("hgt", _) => hgt::open(input, convert),
        ("r16" | "r32" | "raw", _) => raw::open(input, convert, &extension),
        ("bil" | "bip" | "bsq" | "flt", _) if header().is_some() || !is_said_raw => hdr::open(input, convert, header()),
        (_, [0xFF, 0xD8, 0xFF, ..]) => picture::open_jpeg(input, convert),
        (_, [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..]) => picture::open_webp(input, convert),
        (_, [0, 0, 0, 12, b'j', b'P', ..] | [0xFF, 0x4F, 0xFF, 0x51, ..]) => jp2::open(input, convert),
        (_, [b'v', b'/', b'1', 1, ..]) => exr::open(input, convert),
        (_, [b'P', b'2' | b'5', space, ..]) if space.is_ascii_whitespace() => pgm::open(input, convert, &start),
        ("tga", _) => picture::open_tga(input, convert),
        _ if start.starts_with(b"binterr") => bt::open(input, convert, &start),
        ("vrt", _) if depth >= vrt::DEEPEST => Err(input.fault("VRTs name each other in a circle, or too many deep")),
        ("vrt", _) => {
            let open_band = move |source: &Path, band, context: &Context| {
                Ok(decode(source, ToBand(band), &BakeOptions::default(), context, depth + 1)?.raster)
            };
            vrt::open(input, convert, open_band)
        }
        _ if asc::is_header(&start) => asc::open(input, convert),
        ("asc", _) if !xyz::is_table(&start) => asc::open(input, convert),
        ("xyz" | "csv" | "tsv", _) => xyz::open(input, convert),
        _ if is_said_raw => raw::open(input, convert, &extension),
        _ if xyz::is_table(&start) => xyz::open(input, convert),
        _ if extension != "hdr" && header().is_some() => hdr::open(input, convert, header()),
        _ => Err(input.fault(unread::explain(path, &start))),
    }
}
