//! JPEG, WebP and TGA: pictures of 8-bit samples, which the `image` crate decodes whole.

use super::convert::{Convert, RowDecoder};
use super::input::{Input, Opened};
use super::pixel::PixelFormat;
use super::row_writer::RowWriter;
use super::sample::Sample;
use crate::options::ByteOrder;
use crate::source::georef::sidecar::Description;
use crate::support::error::{Error, InFile, Result};
use crate::support::files;
use glam::IVec2;
use image::codecs::{jpeg::JpegDecoder, tga::TgaDecoder, webp::WebPDecoder};
use image::{DynamicImage, ImageDecoder};
use std::io::{BufReader, Cursor};

/// What is known of a picture from its format.
struct Properties {
    /// The most pixels that one byte of the file can stand for.
    pixels_per_byte: f64,
    is_lossy: bool,
    /// Whether a second or a fourth band can be trusted as alpha.
    has_alpha: bool,
}

/// Restates another crate's error as one about a damaged file.
pub fn corrupt(input: &Input, cause: impl std::fmt::Display) -> Error {
    input.fault(format!("cut short or corrupt ({})", cause.to_string().trim_end_matches(['.', '\n'])))
}

pub fn open_jpeg<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let file = input.read_whole()?;
    if let Some(kind) = unsupported_jpeg_kind(&file) {
        return Err(input.fault(format!("{kind} JPEG is not supported; convert it with gdal_translate")));
    }
    // The decoder would quietly fill a missing end with grey.
    if !has_jpeg_end(&file) {
        return Err(input.fault("cut short: the picture has no end"));
    }
    let decoder = JpegDecoder::new(Cursor::new(file)).map_err(|cause| corrupt(input, cause))?;
    // A block of 64 pixels takes at least a bit.
    open_whole(input, convert, decoder, Properties { pixels_per_byte: 512.0, is_lossy: true, has_alpha: false })
}

/// Names the kind of a sound JPEG that the decoder would call corrupt.
///
/// After its first two bytes a JPEG is a run of segments, each with a marker and a length. The marker of the segment
/// that starts the frame says how the picture is coded, and that segment's first byte is the bits in a sample.
fn unsupported_jpeg_kind(file: &[u8]) -> Option<&'static str> {
    let mut rest = file.get(2..)?;
    while let &[0xFF, marker, length_high, length_low, bits, ..] = rest {
        match marker {
            // These are the baseline, extended and progressive frames.
            0xC0..=0xC2 => return (bits == 12).then_some("12-bit"),
            0xC3 => return Some("lossless"),
            0xC9..=0xCB => return Some("arithmetic-coded"),
            _ => {
                let length = u16::from_be_bytes([length_high, length_low]);
                rest = rest.get(2 + usize::from(length)..)?;
            }
        }
    }
    None
}

/// Whether the marker that ends a JPEG comes after its last scan.
fn has_jpeg_end(file: &[u8]) -> bool {
    const START_OF_SCAN: [u8; 2] = [0xFF, 0xDA];
    const END_OF_IMAGE: [u8; 2] = [0xFF, 0xD9];
    let last_scan = file.windows(2).rposition(|marker| marker == START_OF_SCAN).unwrap_or(0);
    file[last_scan..].windows(2).any(|marker| marker == END_OF_IMAGE)
}

pub fn open_webp<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    const PIXELS_PER_BYTE: f64 = 1024.0;
    const LOSSLESS_SIGNATURE: u8 = 0x2F;
    let file = input.read_whole()?;
    // A lossless picture has a `VP8L` chunk, whose signature follows four bytes of length.
    let is_lossless = file.windows(9).any(|chunk| chunk.starts_with(b"VP8L") && chunk[8] == LOSSLESS_SIGNATURE);
    let decoder = WebPDecoder::new(Cursor::new(file)).map_err(|cause| corrupt(input, cause))?;
    // A blank picture takes only a few bytes, so its size is checked here, by the gentler rule.
    let (width, height) = decoder.dimensions();
    input.claimed_size_or_small(width.into(), height.into(), PIXELS_PER_BYTE)?;
    let properties = Properties { pixels_per_byte: f64::INFINITY, is_lossy: !is_lossless, has_alpha: true };
    open_whole(input, convert, decoder, properties)
}

pub fn open_tga<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let file = files::open(input.path)?;
    let decoder = TgaDecoder::new(BufReader::new(file)).map_err(|cause| corrupt(input, cause))?;
    // A run of 128 pixels takes at least two bytes. Many programs leave a fourth channel at zero, so it is not alpha.
    open_whole(input, convert, decoder, Properties { pixels_per_byte: 64.0, is_lossy: false, has_alpha: false })
}

fn open_whole<C: Convert>(
    input: &Input,
    convert: C,
    mut decoder: impl ImageDecoder,
    properties: Properties,
) -> Result<Opened<C::Value>> {
    let (width, height) = decoder.dimensions();
    input.claimed_size(width.into(), height.into(), properties.pixels_per_byte)?;
    input.check_memory_for(decoder.total_bytes())?;
    let description = input.with_sidecars(Description::default());

    let orientation = decoder.orientation();
    let mut image = DynamicImage::from_decoder(decoder).map_err(|cause| corrupt(input, cause))?;
    // A world file describes the pixels as they are stored, so a picture that has one is not turned.
    if description.transform.is_none()
        && let Ok(orientation) = orientation
    {
        image.apply_orientation(orientation);
    }

    let size = IVec2::new(image.width() as i32, image.height() as i32);
    let bands = image.color().channel_count().into();
    let mut format = PixelFormat::picture(bands, Sample::U8, description.no_data);
    format.is_lossy = properties.is_lossy;
    if !properties.has_alpha {
        format.alpha = None;
    }
    let mut row_decoder = RowDecoder::new(convert, format, Sample::U8, ByteOrder::Little);
    let mut writer = RowWriter::new(input.path, size, input.context);
    for row in image.as_bytes().chunks_exact(size.x as usize * bands) {
        writer.push(row_decoder.decode(row).in_file(input.path)?)?;
    }
    Ok(Opened { raster: writer.finish(), description, is_image: true })
}
