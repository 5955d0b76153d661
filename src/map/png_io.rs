//! Reads and writes the square PNG images of a map: tiles, `hf.png` and the masks.
//!
//! A function that does not know its file's name fails with the end of a sentence about the image.

use crate::storage::blob::Blob;
use crate::support::error::{Error, InFile, Result};
use crate::support::limits;
use png::{BitDepth, ColorType, Compression, Transformations};
use std::io::{BufRead, BufReader, Seek};
use std::path::Path;

pub const HEIGHTS_FILE: &str = "hf.png";

/// Which of a cell's two masks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MaskKind {
    Water,
    Holes,
}

impl MaskKind {
    pub const BOTH: [Self; 2] = [Self::Water, Self::Holes];

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Water => "water.png",
            Self::Holes => "holes.png",
        }
    }
}

fn describe_corruption(cause: png::DecodingError) -> String {
    format!("is cut short or corrupt ({})", cause.to_string().trim_end_matches('.'))
}

/// Reads the header of a PNG of at most `length` bytes, which must be `side` pixels square.
fn open_square<R: BufRead + Seek>(
    input: R,
    length: u64,
    side: u32,
    transformations: Transformations,
) -> Result<png::Reader<R>, String> {
    let mut decoder = png::Decoder::new(input);
    decoder.set_transformations(transformations);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(describe_corruption)?;
    if header.size() != (side, side) {
        return Err(format!("is {} by {} pixels, not {side} by {side}", header.width, header.height));
    }
    if header.raw_bytes() as u64 > length.saturating_mul(limits::DEFLATE_RATIO) {
        return Err(format!("is cut short: {length} bytes cannot hold {side} by {side} pixels"));
    }
    decoder.read_info().map_err(describe_corruption)
}

/// Opens an image that has a pixel for each sample of a cell, and fetches the whole of it if it is on a server.
fn open_cell_image(
    file: Blob,
    cell_size: u32,
    transformations: Transformations,
) -> Result<png::Reader<BufReader<Blob>>> {
    let path = file.path.clone();
    let length = file.length;
    let input = BufReader::new(file.prefetched()?);
    open_square(input, length, cell_size + 1, transformations).in_file(&path)
}

fn channel_count<R: BufRead + Seek>(reader: &png::Reader<R>) -> usize {
    let (color_type, _depth) = reader.output_color_type();
    color_type.samples()
}

/// Hands over each row's bytes in turn. Only an interlaced image is ever whole in memory.
fn visit_rows<R: BufRead + Seek>(
    mut reader: png::Reader<R>,
    mut visitor: impl FnMut(&[u8]) -> Result<(), String>,
) -> Result<(), String> {
    if reader.info().interlaced {
        let mut image = vec![0; reader.output_buffer_size().ok_or("is too large")?];
        let frame = reader.next_frame(&mut image).map_err(describe_corruption)?;
        for row in image.chunks_exact(frame.line_size) {
            visitor(row)?;
        }
        return Ok(());
    }
    while let Some(row) = reader.next_row().map_err(describe_corruption)? {
        visitor(row.data())?;
    }
    reader.finish().map_err(describe_corruption)
}

/// Decodes a tile of any PNG colour type to 8-bit RGB. It must be `side` pixels square, and end within `length` bytes.
pub fn decode_rgb(input: impl BufRead + Seek, length: u64, side: u32) -> Result<Vec<[u8; 3]>, String> {
    let reader = open_square(input, length, side, Transformations::normalize_to_color8())?;
    let channels = channel_count(&reader);
    let mut texels = Vec::with_capacity((side * side) as usize);
    visit_rows(reader, |row| {
        append_as_rgb(&mut texels, row, channels);
        Ok(())
    })?;
    Ok(texels)
}

/// Appends a row of 8-bit pixels, less any alpha. One or two channels are grey.
fn append_as_rgb(texels: &mut Vec<[u8; 3]>, row: &[u8], channels: usize) {
    match channels {
        3 => {
            let (pixels, _) = row.as_chunks();
            texels.extend_from_slice(pixels);
        }
        4 => texels.extend(row.chunks_exact(4).map(|pixel| [pixel[0], pixel[1], pixel[2]])),
        _ => texels.extend(row.chunks_exact(channels).map(|pixel| [pixel[0]; 3])),
    }
}

/// Streams `hf.png` row by row from the north, in height units.
pub fn read_height_rows(file: Blob, cell_size: u32, mut visitor: impl FnMut(&[i16])) -> Result<()> {
    let path = file.path.clone();
    let reader = open_cell_image(file, cell_size, Transformations::IDENTITY)?;
    if reader.output_color_type() != (ColorType::Grayscale, BitDepth::Sixteen) {
        return Err(Error::file(&path, "is not 16-bit grey"));
    }
    let mut heights = Vec::new();
    let visit_row = |row: &[u8]| {
        decode_heights(row, &mut heights)?;
        visitor(&heights);
        Ok(())
    };
    visit_rows(reader, visit_row).in_file(&path)
}

/// Replaces `heights` with those of a row of 16-bit grey pixels.
fn decode_heights(row: &[u8], heights: &mut Vec<i16>) -> Result<(), String> {
    let (pixels, _) = row.as_chunks();
    heights.clear();
    heights.extend(pixels.iter().map(|&bytes| i16::from_be_bytes(bytes)));
    // A height above 32767 sets the sign bit.
    let all_bits = heights.iter().fold(0, |bits, height| bits | height);
    if all_bits < 0 {
        return Err("has a height above 32767".into());
    }
    Ok(())
}

/// Streams a mask row by row from the north: 0 is water or a hole, and 255 is land. Only the first channel is read.
pub fn read_mask_rows(file: Blob, cell_size: u32, mut visitor: impl FnMut(&[u8])) -> Result<()> {
    let path = file.path.clone();
    let reader = open_cell_image(file, cell_size, Transformations::normalize_to_color8())?;
    let channels = channel_count(&reader);
    let mut greys = Vec::new();
    let visit_row = |row: &[u8]| {
        greys.clear();
        greys.extend(row.iter().step_by(channels));
        visitor(&greys);
        Ok(())
    };
    visit_rows(reader, visit_row).in_file(&path)
}

/// Encodes an image of any size. `bytes` are in PNG's order.
pub fn encode(
    [width, height]: [u32; 2],
    color: ColorType,
    depth: BitDepth,
    compression: Compression,
    bytes: &[u8],
) -> Result<Vec<u8>> {
    let invalid = |cause: png::EncodingError| Error::Invalid(format!("cannot encode a PNG: {cause}"));
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, width, height);
    encoder.set_color(color);
    encoder.set_depth(depth);
    encoder.set_compression(compression);
    let mut writer = encoder.write_header().map_err(invalid)?;
    writer.write_image_data(bytes).map_err(invalid)?;
    writer.finish().map_err(invalid)?;
    Ok(png)
}

/// Encodes a tile of `side` texels square.
pub fn encode_rgb(texels: &[[u8; 3]], side: u32, compression: Compression) -> Result<Vec<u8>> {
    encode([side; 2], ColorType::Rgb, BitDepth::Eight, compression, texels.as_flattened())
}

/// Writes a cell's `hf.png`, at 16 bits a sample.
pub fn write_heights(path: &Path, cell_size: u32, heights: &[i16], compression: Compression) -> Result<()> {
    let pixels: Vec<_> = heights.iter().map(|height| height.to_be_bytes()).collect();
    write_cell_image(path, cell_size, BitDepth::Sixteen, compression, pixels.as_flattened())
}

/// Writes a cell's mask at 8 bits a sample, or at one if it is of holes and has only black and white.
pub fn write_mask(path: &Path, kind: MaskKind, cell_size: u32, greys: &[u8], compression: Compression) -> Result<()> {
    if kind == MaskKind::Water || greys.iter().any(|&grey| grey != 0 && grey != u8::MAX) {
        return write_cell_image(path, cell_size, BitDepth::Eight, compression, greys);
    }
    let rows = greys.chunks(cell_size as usize + 1);
    // Each row starts a new byte.
    let bytes: Vec<u8> = rows.flat_map(|row| row.chunks(8).map(pack_bits)).collect();
    write_cell_image(path, cell_size, BitDepth::One, Compression::Balanced, &bytes)
}

/// Packs up to eight black or white pixels into a byte, from its highest bit down.
fn pack_bits(pixels: &[u8]) -> u8 {
    let mut byte = 0;
    for (position, &grey) in pixels.iter().enumerate() {
        byte |= (grey & 1) << (7 - position);
    }
    byte
}

/// Writes a grey image that has a pixel for each sample of a cell.
fn write_cell_image(
    path: &Path,
    cell_size: u32,
    depth: BitDepth,
    compression: Compression,
    bytes: &[u8],
) -> Result<()> {
    let png = encode([cell_size + 1; 2], ColorType::Grayscale, depth, compression, bytes)?;
    std::fs::write(path, png).in_file(path)
}
