//! Portable greymaps. Image libraries stretch their values to the full range, which would change heights.
//!
//! The header is four words of text: `P2` or `P5`, the width, the height, and the value of white. The samples follow,
//! row by row from the top. After `P2` they are text. After `P5` they are bytes, or big-endian pairs of bytes if white
//! is over 255.

use super::binary::{self, LineOrder};
use super::convert::{Convert, RowDecoder};
use super::input::{Input, Opened};
use super::pixel::PixelFormat;
use super::sample::Sample;
use super::words::Words;
use crate::options::ByteOrder;
use crate::source::georef::sidecar::Description;
use crate::support::error::Result;

const HEADER_WORDS: usize = 4;

/// Opens a file whose first bytes are `start`.
pub fn open<C: Convert>(input: &Input, convert: C, start: &[u8]) -> Result<Opened<C::Value>> {
    let Some(header) = Header::parse(start) else {
        return Err(input.fault("its header needs a width, a height and a largest value up to 65535"));
    };
    let size = input.claimed_size(header.width, header.height, 1.0)?;
    let description = input.with_sidecars(Description::default());
    let sample = if header.white < 256 { Sample::U8 } else { Sample::U16 };
    let format = PixelFormat { white: Some(header.white as f32), ..PixelFormat::single(sample, description.no_data) };

    let raster = if start.starts_with(b"P2") {
        let mut words = Words::open(input)?;
        for _ in 0..HEADER_WORDS {
            words.advance()?;
        }
        words.read_grid(size, &format, convert)?
    } else {
        // One byte ends the header, but a writer in text mode on Windows makes it two.
        let data_bytes = header.width * header.height * sample.bytes();
        let ends_with_two_bytes =
            start[header.end..].starts_with(b"\r\n") && input.length == header.end as u64 + 2 + data_bytes;
        let data_start = header.end as u64 + if ends_with_two_bytes { 2 } else { 1 };
        let decoder = RowDecoder::new(convert, format, sample, ByteOrder::Big);
        binary::open(input, data_start, size, LineOrder::RowsFromNorth, decoder)?
    };
    Ok(Opened { raster, description, is_image: true })
}

struct Header {
    width: u64,
    height: u64,
    white: u64,
    /// The offset just after the last digit of `white`.
    end: usize,
}

impl Header {
    fn parse(start: &[u8]) -> Option<Self> {
        let mut rest = &start["P5".len()..];
        let width = take_number(&mut rest)?;
        let height = take_number(&mut rest)?;
        let white = take_number(&mut rest)?;
        if !(1..=65535).contains(&white) {
            return None;
        }
        Some(Self { width, height, white, end: start.len() - rest.len() })
    }
}

/// Skips spaces and comments, reads a number, and leaves `rest` at the space that ends it.
fn take_number(rest: &mut &[u8]) -> Option<u64> {
    let mut text = rest.trim_ascii_start();
    while text.starts_with(b"#") {
        let line_end = text.iter().position(|byte| matches!(byte, b'\r' | b'\n'))?;
        text = text[line_end..].trim_ascii_start();
    }
    let (digits, after) = text.split_at(text.iter().position(u8::is_ascii_whitespace)?);
    *rest = after;
    std::str::from_utf8(digits).ok()?.parse().ok()
}
