//! Writes a PNG file.

use super::pixels::{NextBand, interleaved};
use glam::UVec2;
use std::error::Error;
use std::io::Write;

/// The compressed bytes in each of the file's chunks.
const CHUNK_BYTES: usize = 1 << 16;

pub fn write(out: impl Write, size: UVec2, has_alpha: bool, next_band: NextBand) -> Result<(), Box<dyn Error>> {
    let mut encoder = ::png::Encoder::new(out, size.x, size.y);
    encoder.set_color(if has_alpha { ::png::ColorType::Rgba } else { ::png::ColorType::Rgb });
    encoder.set_compression(::png::Compression::Fast);
    let mut writer = encoder.write_header()?;

    let mut stream = writer.stream_writer_with_size(CHUNK_BYTES)?;
    let mut rows_written = 0;
    while rows_written < size.y {
        for row in next_band()?.chunks(size.x as usize) {
            stream.write_all(&interleaved(row, has_alpha))?;
            rows_written += 1;
        }
    }
    stream.finish()?;
    Ok(writer.finish()?)
}
