//! Decoders, one for each format. Each gives a raster of heights or of colours, and what the file says about it.
//!
//! [`open`] finds a file's format (`detect`) and hands the file to that format's decoder. A decoder reads the header,
//! and works out the type of the samples (`sample`) and what the bands of a pixel mean (`pixel`). The caller's
//! [`Convert`] then turns each pixel into a height (`height`), a colour (`color`), or some of its bands (`bands`).
//!
//! Samples that can be read in any order stay in their file (`binary`, `blocks`, `vrt`). All others are decoded
//! once, when the file is opened (`row_writer`). Folders and archives are opened beforehand (`container`).

mod asc;
mod bands;
mod binary;
mod blocks;
mod bt;
mod color;
pub mod container;
mod convert;
mod detect;
mod dted;
mod esri;
mod exr;
mod hdr;
mod height;
mod hgt;
mod input;
mod jp2;
mod netcdf;
mod oriented;
mod pgm;
mod picture;
mod pixel;
mod png;
mod raw;
mod row_writer;
mod saga;
mod sample;
mod tiff;
mod unsupported;
mod vrt;
mod words;
mod xyz;

pub use color::{StoredColor, ToColor};
pub use height::ToHeight;

use super::context::Context;
use super::georef::Georef;
use super::raster::overviews::with_overviews;
use super::raster::{Raster, Units};
use crate::options::BakeOptions;
use crate::storage::web::file::WebFile;
use crate::support::error::{InFile, Result};
use crate::support::url::{self, Url};
use bands::{BandRaster, MOST_BANDS_AT_ONCE, ToBands};
use convert::Convert;
use detect::FileFormat;
use input::{Input, Opened};
use std::io::Read;
use std::path::Path;

/// The bytes at the start of a file from which its format is told. Small headers are read from them too.
const START_BYTES: u64 = 4096;

/// A VRT may name VRTs, but those may not.
const MOST_NESTED_VRTS: u32 = 2;

/// What a file says of its values.
pub struct Measure {
    /// The scale and the offset that the file stores its values with.
    pub stored: Units,
    /// The metres in the file's unit of height, if it names one. It is negative for depths.
    pub unit: Option<f64>,
    /// Whether the values are the unsigned 8- or 16-bit levels of a picture, which need not be elevations.
    pub is_image: bool,
}

/// A file that is ready to be read.
pub struct Decoded<T> {
    pub raster: Box<dyn Raster<T>>,
    /// Where the raster lies, if the file or its sidecars say so.
    pub georef: Option<Georef>,
    pub measure: Measure,
}

/// Opens a file in any format, from a disk or, if it is a TIFF, from a server.
pub fn open<C: Convert>(
    path: &Path,
    convert: C,
    options: &BakeOptions,
    context: &Context,
) -> Result<Decoded<C::Value>> {
    let Opened { raster, description, is_image } = open_file(path, convert, options, context, 0)?;
    let georef = match description.transform {
        Some(transform) => Some(Georef::new(&url::shown(path), transform, description.crs, raster.size(), context)?),
        None => None,
    };
    let stored = Units { scale: description.scale.unwrap_or(1.0), offset: description.offset.unwrap_or(0.0) };
    Ok(Decoded { raster, georef, measure: Measure { stored, unit: description.unit, is_image } })
}

/// Opens a file that lies within `vrt_depth` VRTs.
fn open_file<C: Convert>(
    path: &Path,
    convert: C,
    options: &BakeOptions,
    context: &Context,
    vrt_depth: u32,
) -> Result<Opened<C::Value>> {
    let web_file = match Url::in_path(path) {
        Some(url) => Some(WebFile::open(&context.resources.http.site()?, &url)?),
        None => None,
    };
    let shown_path = url::shown(path);
    let mut input = Input { path: &shown_path, web: web_file.as_ref(), length: 0, options, context };
    let blob = input.location().open()?;
    input.length = blob.length;
    let mut start = Vec::new();
    blob.take(START_BYTES).read_to_end(&mut start).in_file(input.path)?;

    let opened = run_decoder(&input, &start, convert, vrt_depth).map(|opened| add_ovr_file(&input, opened, convert));
    // A decoder takes a failed request for damage, or passes over it, so the server's fault is reported first.
    if let Some(file) = &web_file {
        file.check_reads()?;
    }
    opened
}

fn run_decoder<C: Convert>(input: &Input, start: &[u8], convert: C, vrt_depth: u32) -> Result<Opened<C::Value>> {
    match detect::format_of(input, start)? {
        FileFormat::AsciiGrid => asc::open(input, convert),
        FileFormat::BinaryTerrain => bt::open(input, convert, start),
        FileFormat::Dted => dted::open(input, convert, start),
        FileFormat::EsriBinary => hdr::open(input, convert),
        FileFormat::Exr => exr::open(input, convert),
        FileFormat::Jpeg => picture::open_jpeg(input, convert),
        FileFormat::Jpeg2000 => jp2::open(input, convert),
        FileFormat::NetCdf => netcdf::open(input, convert, start),
        FileFormat::Pgm => pgm::open(input, convert, start),
        FileFormat::Png => png::open(input, convert),
        FileFormat::Raw => raw::open(input, convert),
        FileFormat::Saga => saga::open(input, convert),
        FileFormat::Srtm => hgt::open(input, convert),
        FileFormat::Tga => picture::open_tga(input, convert),
        FileFormat::Tiff => tiff::open(input, convert),
        FileFormat::Vrt => {
            if vrt_depth >= MOST_NESTED_VRTS {
                return Err(input.fault("VRTs name each other in a circle, or too many deep"));
            }
            vrt::open(input, convert, vrt_source_opener(vrt_depth + 1))
        }
        FileFormat::WebP => picture::open_webp(input, convert),
        FileFormat::Xyz => xyz::open(input, convert),
    }
}

/// Gives a raster that has no overviews those in the `.ovr` file beside it, if the read policy asks for overviews.
fn add_ovr_file<C: Convert>(input: &Input, mut opened: Opened<C::Value>, convert: C) -> Opened<C::Value> {
    if input.context.policy().use_overviews && !opened.raster.has_overviews() {
        let overviews = tiff::overviews_beside(input, opened.raster.size(), convert, opened.description.no_data);
        opened.raster = with_overviews(opened.raster, overviews, C::interpolate);
    }
    opened
}

/// Gives a VRT the means to open the files that it names.
fn vrt_source_opener(vrt_depth: u32) -> vrt::OpenBands {
    // A raster's values have a fixed size, so the smallest of a few sizes that holds the bands is taken.
    std::sync::Arc::new(move |path, bands, context| match bands.len() {
        1 => open_bands(path, ToBands::<1>::new(bands), context, vrt_depth),
        2..=4 => open_bands(path, ToBands::<4>::new(bands), context, vrt_depth),
        _ => open_bands(path, ToBands::<MOST_BANDS_AT_ONCE>::new(bands), context, vrt_depth),
    })
}

fn open_bands<const N: usize>(
    path: &Path,
    convert: impl Convert<Value = [f32; N]>,
    context: &Context,
    vrt_depth: u32,
) -> Result<Box<dyn BandRaster>> {
    let opened = open_file(path, convert, &BakeOptions::default(), context, vrt_depth)?;
    Ok(Box::new(opened.raster))
}
