//! PNG, which is decoded a row at a time unless it is interlaced.
//!
//! The `png` crate expands palettes and samples of fewer than eight bits, so every row comes as grey or RGB, with or
//! without alpha, in samples of 8 or 16 big-endian bits.

use super::convert::{Convert, RowDecoder};
use super::input::{Input, Opened, allocate};
use super::picture::corrupt;
use super::pixel::PixelFormat;
use super::row_writer::RowWriter;
use super::sample::Sample;
use crate::options::ByteOrder;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use crate::support::files::CountedFile;
use crate::support::{files, limits};
use glam::IVec2;
use std::io::BufReader;

type Reader = png::Reader<BufReader<CountedFile>>;

const BUFFER_BYTES: usize = 1 << 16;

/// An animated PNG may start with a frame that covers only a part of the picture.
const PARTIAL_FRAME: &str = "its first frame is not the whole picture";

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let file = files::open(input.path)?;
    let mut decoder = png::Decoder::new(BufReader::with_capacity(BUFFER_BYTES, file));
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);

    let header = decoder.read_header_info().map_err(|cause| corrupt(input, cause))?;
    let pixels_per_byte = 8.0 * limits::DEFLATE_RATIO as f64 / header.bits_per_pixel() as f64;
    let size = input.claimed_size(header.width.into(), header.height.into(), pixels_per_byte)?;
    let description = input.with_sidecars(Description { scale: scale_to_stored(header), ..Description::default() });

    let mut reader = decoder.read_info().map_err(|cause| corrupt(input, cause))?;
    let (color_type, bit_depth) = reader.output_color_type();
    let sample = if bit_depth == png::BitDepth::Sixteen { Sample::U16 } else { Sample::U8 };
    let format = PixelFormat::picture(color_type.samples(), sample, description.no_data);
    let mut row_decoder = RowDecoder::new(convert, format, sample, ByteOrder::Big);
    let mut writer = RowWriter::new(input.path, size, input.context);
    let take_row = |row: &[u8]| writer.push(row_decoder.decode(row).in_file(input.path)?);
    if reader.info().interlaced {
        read_interlaced(input, &mut reader, size, take_row)?;
    } else {
        read_in_order(input, &mut reader, size, take_row)?;
    }
    reader.finish().map_err(|cause| corrupt(input, cause))?;
    Ok(Opened { raster: writer.finish(), description, is_image: true })
}

/// Grey of fewer than eight bits is stretched to eight as it is decoded. This gives the scale that undoes that.
fn scale_to_stored(header: &png::Info) -> Option<f64> {
    let bits = header.bit_depth as u32;
    if bits >= 8 || header.color_type != png::ColorType::Grayscale {
        return None;
    }
    Some(f64::from((1 << bits) - 1) / 255.0)
}

fn read_in_order(
    input: &Input,
    reader: &mut Reader,
    size: IVec2,
    mut take_row: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let row_bytes = reader.output_line_size(size.x as u32);
    for _ in 0..size.y {
        match reader.next_row().map_err(|cause| corrupt(input, cause))? {
            Some(row) if Some(row.data().len()) == row_bytes => take_row(row.data())?,
            _ => return Err(input.fault(PARTIAL_FRAME)),
        }
    }
    Ok(())
}

/// Decodes the whole picture first, since the passes of an interlaced one each cover all of it.
fn read_interlaced(
    input: &Input,
    reader: &mut Reader,
    size: IVec2,
    mut take_row: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let picture_bytes = reader.output_buffer_size().map_or(u64::MAX, |bytes| bytes as u64);
    let mut picture = allocate(input.path, picture_bytes)?;
    let frame = reader.next_frame(&mut picture).map_err(|cause| corrupt(input, cause))?;
    if frame.width != size.x as u32 || frame.height != size.y as u32 {
        return Err(input.fault(PARTIAL_FRAME));
    }
    for row in picture.chunks_exact(frame.line_size) {
        take_row(row)?;
    }
    Ok(())
}
