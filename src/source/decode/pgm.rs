//! Portable greymaps. Image libraries stretch their values to the full range, which would change heights.

use super::binary::{Binary, Order};
use super::input::{Input, Opened};
use super::pixel::{Convert, PixelFormat, RowDecoder};
use super::sample::Sample;
use super::words::Words;
use crate::options::ByteOrder;
use crate::source::georef::sidecar::Description;
use crate::support::error::Result;

pub fn open<C: Convert>(input: &Input, convert: C, start: &[u8]) -> Result<Opened<C::Value>> {
    let header = read_header(start).filter(|([.., white], _)| (1..=65535).contains(white));
    let ([width, height, white], end) =
        header.ok_or_else(|| input.fault("its header needs a width, a height and a largest value up to 65535"))?;
    let size = input.claimed_size(width, height, 1.0)?;
    let description = input.describe(Description::default());
    let sample = if white < 256 { Sample::U8 } else { Sample::U16 };
    let format = PixelFormat { white: Some(white as f32), ..PixelFormat::single(sample, description.no_data) };
    let raster = if start[1] == b'2' {
        let mut words = Words::open(input)?;
        (0..4).try_for_each(|_| words.advance())?;
        words.grid(size, &format, convert)?
    } else {
        // One byte ends the header, but a writer in text mode on Windows makes it two.
        let samples = width * height * sample.bits() as u64 / 8;
        let has_two = start[end..].starts_with(b"\r\n") && input.length == end as u64 + 2 + samples;
        let decoder = RowDecoder::new(convert, format, sample, ByteOrder::Big);
        Binary::open(input, end as u64 + 1 + u64::from(has_two), size, Order::RowsFromNorth, decoder)?
    };
    Ok(Opened { raster, description, is_image: true })
}

/// The three numbers of the header, and the offset just after the last.
fn read_header(start: &[u8]) -> Option<([u64; 3], usize)> {
    let (mut numbers, mut rest) = ([0; 3], &start[2..]);
    for number in &mut numbers {
        rest = rest.trim_ascii_start();
        while rest.starts_with(b"#") {
            rest = rest[rest.iter().position(|byte| b"\r\n".contains(byte))?..].trim_ascii_start();
        }
        let (digits, after) = rest.split_at(rest.iter().position(u8::is_ascii_whitespace)?);
        (*number, rest) = (std::str::from_utf8(digits).ok()?.parse().ok()?, after);
    }
    Some((numbers, start.len() - rest.len()))
}
