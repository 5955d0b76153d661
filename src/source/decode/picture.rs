//! PNG, JPEG, WebP and TGA.

use super::input::{Input, Opened};
use super::pixel::{Convert, PixelFormat, RowDecoder};
use super::sample::Sample;
use crate::options::ByteOrder;
use crate::source::decode::row_writer::RowWriter;
use crate::source::georef::sidecar::Description;
use crate::support::error::{Error, InFile, Result};
use crate::support::{files, limits};
use glam::IVec2;
use image::codecs::{jpeg::JpegDecoder, tga::TgaDecoder, webp::WebPDecoder};
use image::{DynamicImage, ImageDecoder};
use std::io::{BufReader, Cursor};

fn broken(input: &Input, cause: impl std::fmt::Display) -> Error {
    input.fault(format!("cut short or corrupt ({})", cause.to_string().trim_end_matches(['.', '\n'])))
}

pub fn open_png<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let broken = |cause| broken(input, cause);
    let mut decoder = png::Decoder::new(BufReader::with_capacity(1 << 16, files::open(input.path)?.0));
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(broken)?;
    let per_byte = 8.0 * limits::DEFLATE_RATIO as f64 / header.bits_per_pixel() as f64;
    let size = input.claimed_size(header.width.into(), header.height.into(), per_byte)?;
    // Grey of fewer than eight bits is stretched to eight on the way in.
    let stretch =
        Some(header.bit_depth as u32).filter(|&bits| bits < 8 && header.color_type == png::ColorType::Grayscale);
    let scale = stretch.map(|bits| f64::from((1 << bits) - 1) / 255.0);
    let description = input.describe(Description { scale, ..Description::default() });

    let mut reader = decoder.read_info().map_err(broken)?;
    let (color, depth) = reader.output_color_type();
    let sample = if depth == png::BitDepth::Sixteen { Sample::U16 } else { Sample::U8 };
    let format = PixelFormat::interleaved(color.samples(), sample, description.no_data);
    let mut rows = RowDecoder::new(convert, format, sample, ByteOrder::Big);
    let mut writer = RowWriter::new(input.path, size, input.context);
    let mut push = |row: &[u8]| writer.push(rows.decode(row).in_file(input.path)?);
    if reader.info().interlaced {
        let mut image = input.buffer(reader.output_buffer_size().map_or(u64::MAX, |bytes| bytes as u64))?;
        let frame = reader.next_frame(&mut image).map_err(broken)?;
        if (frame.width, frame.height) != size.as_uvec2().into() {
            return Err(input.fault("its first frame is not the whole picture"));
        }
        image.chunks_exact(frame.line_size).try_for_each(push)?;
    } else {
        let line = reader.output_line_size(size.x as u32);
        for _ in 0..size.y {
            let row = reader.next_row().map_err(broken)?.filter(|row| Some(row.data().len()) == line);
            push(row.ok_or_else(|| input.fault("its first frame is not the whole picture"))?.data())?;
        }
    }
    reader.finish().map_err(broken)?;
    Ok(Opened { raster: writer.finish(), description, is_image: true })
}

pub fn open_jpeg<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let bytes = input.read_whole()?;
    if let Some(kind) = rare_jpeg(&bytes) {
        return Err(input.fault(format!("{kind} JPEG is not supported; convert it with gdal_translate")));
    }
    // The decoder would quietly fill a missing end with grey.
    let last_scan = bytes.windows(2).rposition(|marker| marker == [0xFF, 0xDA]).unwrap_or(0);
    if !bytes[last_scan..].windows(2).any(|marker| marker == [0xFF, 0xD9]) {
        return Err(input.fault("cut short: the picture has no end"));
    }
    let decoder = JpegDecoder::new(Cursor::new(bytes)).map_err(|cause| broken(input, cause))?;
    // A block of 64 pixels takes at least a bit.
    open_whole(input, convert, decoder, 512.0, true, false)
}

/// The kind of a sound JPEG that the decoder would call corrupt.
fn rare_jpeg(bytes: &[u8]) -> Option<&'static str> {
    let mut rest = bytes.get(2..)?;
    while let &[0xFF, marker, high, low, precision, ..] = rest {
        match marker {
            0xC0..=0xC2 => return (precision == 12).then_some("12-bit"),
            0xC3 => return Some("lossless"),
            0xC9..=0xCB => return Some("arithmetic-coded"),
            _ => rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..)?,
        }
    }
    None
}

pub fn open_webp<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let bytes = input.read_whole()?;
    let is_lossy = !bytes.windows(9).any(|chunk| chunk.starts_with(b"VP8L") && chunk[8] == 0x2F);
    let decoder = WebPDecoder::new(Cursor::new(bytes)).map_err(|cause| broken(input, cause))?;
    let (width, height) = decoder.dimensions();
    input.claimed_size_or_small(width.into(), height.into(), 1024.0)?;
    open_whole(input, convert, decoder, f64::INFINITY, is_lossy, true)
}

pub fn open_tga<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let decoder = TgaDecoder::new(BufReader::new(files::open(input.path)?.0)).map_err(|cause| broken(input, cause))?;
    // A run of 128 pixels takes at least two bytes. Many programs leave a fourth channel at zero, so it is not alpha.
    open_whole(input, convert, decoder, 64.0, false, false)
}

/// For formats that cannot be decoded a row at a time.
fn open_whole<C: Convert>(
    input: &Input,
    convert: C,
    mut decoder: impl ImageDecoder,
    pixels_per_byte: f64,
    is_lossy: bool,
    keeps_alpha: bool,
) -> Result<Opened<C::Value>> {
    let (width, height) = decoder.dimensions();
    input.claimed_size(width.into(), height.into(), pixels_per_byte)?;
    drop(input.buffer(decoder.total_bytes())?);
    let description = input.describe(Description::default());
    // A world file describes the pixels as they are stored.
    let turn = decoder.orientation().ok().filter(|_| description.transform.is_none());
    let mut image = DynamicImage::from_decoder(decoder).map_err(|cause| broken(input, cause))?;
    turn.into_iter().for_each(|turn| image.apply_orientation(turn));
    let (size, bands) = (IVec2::new(image.width() as i32, image.height() as i32), image.color().channel_count().into());
    let format = PixelFormat::interleaved(bands, Sample::U8, description.no_data);
    let format = PixelFormat { alpha: format.alpha.filter(|_| keeps_alpha), is_lossy, ..format };
    let mut rows = RowDecoder::new(convert, format, Sample::U8, ByteOrder::Little);
    let mut writer = RowWriter::new(input.path, size, input.context);
    for row in image.as_bytes().chunks_exact(size.x as usize * bands) {
        writer.push(rows.decode(row).in_file(input.path)?)?;
    }
    Ok(Opened { raster: writer.finish(), description, is_image: true })
}
