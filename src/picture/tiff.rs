//! Writes a TIFF file, in Deflate strips, and perhaps with the tags of a GeoTIFF.

use super::pixels::{NextBand, Pixel, interleaved};
use crate::geo::geokeys::write::GeoTags;
use ::tiff::encoder::{DirectoryEncoder, Rational, TiffEncoder, TiffKindStandard};
use ::tiff::tags::{CompressionMethod, PhotometricInterpretation, PlanarConfiguration, Predictor, ResolutionUnit, Tag};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use glam::UVec2;
use rayon::prelude::*;
use std::error::Error;
use std::io::{self, Seek, Write};

/// The pixels in a strip, unless one row has more. A reader unpacks a whole strip for any pixel of it.
const STRIP_PIXELS: u32 = 1 << 16;
/// The value of the tag for extra samples that means alpha which has not been multiplied in.
const UNASSOCIATED_ALPHA: u16 = 2;

pub fn write(
    out: impl Write + Seek,
    size: UVec2,
    has_alpha: bool,
    geo_tags: Option<&GeoTags>,
    next_band: NextBand,
) -> Result<(), Box<dyn Error>> {
    let mut encoder = TiffEncoder::new(out)?;
    let mut directory = encoder.image_directory()?;
    let strip_rows = (STRIP_PIXELS / size.x).clamp(1, size.y);
    let strip_pixels = (strip_rows * size.x) as usize;

    let mut offsets = Vec::new();
    let mut lengths = Vec::new();
    let mut unwritten = Vec::new();
    let mut pixels_to_come = size.as_usizevec2().element_product();
    while pixels_to_come > 0 {
        let mut band = next_band()?;
        pixels_to_come -= band.len();
        unwritten.append(&mut band);
        // Only the last strip may be short.
        let ready = if pixels_to_come == 0 { unwritten.len() } else { unwritten.len() / strip_pixels * strip_pixels };
        let strips = unwritten[..ready].par_chunks(strip_pixels).map(|strip| compressed(strip, size.x, has_alpha));
        for strip in strips.collect::<io::Result<Vec<_>>>()? {
            offsets.push(u32::try_from(directory.write_data(&strip[..])?)?);
            lengths.push(strip.len() as u32);
        }
        unwritten.drain(..ready);
    }

    let channels: u16 = if has_alpha { 4 } else { 3 };
    directory.write_tag(Tag::ImageWidth, size.x)?;
    directory.write_tag(Tag::ImageLength, size.y)?;
    directory.write_tag(Tag::SamplesPerPixel, channels)?;
    directory.write_tag(Tag::BitsPerSample, &[8u16; 4][..channels.into()])?;
    directory.write_tag(Tag::PhotometricInterpretation, PhotometricInterpretation::RGB)?;
    directory.write_tag(Tag::PlanarConfiguration, PlanarConfiguration::Chunky)?;
    directory.write_tag(Tag::Compression, CompressionMethod::Deflate)?;
    directory.write_tag(Tag::Predictor, Predictor::Horizontal)?;
    directory.write_tag(Tag::RowsPerStrip, strip_rows)?;
    directory.write_tag(Tag::StripOffsets, &offsets[..])?;
    directory.write_tag(Tag::StripByteCounts, &lengths[..])?;
    directory.write_tag(Tag::XResolution, Rational { n: 1, d: 1 })?;
    directory.write_tag(Tag::YResolution, Rational { n: 1, d: 1 })?;
    directory.write_tag(Tag::ResolutionUnit, ResolutionUnit::None)?;
    if has_alpha {
        directory.write_tag(Tag::ExtraSamples, UNASSOCIATED_ALPHA)?;
    }
    if let Some(tags) = geo_tags {
        write_geo_tags(&mut directory, tags)?;
    }
    Ok(directory.finish()?)
}

/// A strip in which each pixel is stored as its difference from the one to its left.
fn compressed(strip: &[Pixel], width: u32, has_alpha: bool) -> io::Result<Vec<u8>> {
    let mut differences = strip.to_vec();
    for row in differences.chunks_mut(width as usize) {
        for column in (1..row.len()).rev() {
            row[column] = std::array::from_fn(|part| row[column][part].wrapping_sub(row[column - 1][part]));
        }
    }
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(&interleaved(&differences, has_alpha))?;
    encoder.finish()
}

fn write_geo_tags<W: Write + Seek>(
    directory: &mut DirectoryEncoder<W, TiffKindStandard>,
    tags: &GeoTags,
) -> ::tiff::TiffResult<()> {
    let GeoTags { corner, step, .. } = tags;
    if step.x > 0.0 && step.y < 0.0 {
        directory.write_tag(Tag::ModelPixelScaleTag, &[step.x, -step.y, 0.0][..])?;
        directory.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, corner.x, corner.y, 0.0][..])?;
    } else {
        // Readers ignore the sign of a pixel scale, so axes that point west or south need the whole matrix.
        let rows = [[step.x, 0.0, 0.0, corner.x], [0.0, step.y, 0.0, corner.y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
        directory.write_tag(Tag::ModelTransformationTag, rows.as_flattened())?;
    }
    directory.write_tag(Tag::GeoKeyDirectoryTag, &tags.directory[..])?;
    if !tags.doubles.is_empty() {
        directory.write_tag(Tag::GeoDoubleParamsTag, &tags.doubles[..])?;
    }
    if !tags.ascii.is_empty() {
        directory.write_tag(Tag::GeoAsciiParamsTag, tags.ascii.as_str())?;
    }
    Ok(())
}
