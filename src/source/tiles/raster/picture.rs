//! Decodes one tile's file.

use crate::support::limits;
use image::{ImageDecoder, ImageFormat, ImageReader};
use std::io::Cursor;

/// Below this many pixels a side, a picture is a stand-in for a missing tile. Services send one of a single pixel.
const LEAST_SIDE: u32 = 8;
/// Some services add a border of up to this many of the neighbours' pixels, which makes tiles of 258 or 516.
const MOST_BORDER: u32 = 2;

/// Red, green, blue and alpha.
pub type TilePixel = [u8; 4];

pub struct TilePicture {
    /// Pixels along each side, which is a power of two.
    pub side: u32,
    /// Row by row.
    pub pixels: Vec<TilePixel>,
    /// Why its colours cannot be packed numbers, if they cannot.
    pub inexactness: Option<&'static str>,
}

impl TilePicture {
    /// Gives `None` for a stand-in. It fails with the cause.
    pub fn decode(bytes: &[u8]) -> Result<Option<Self>, String> {
        let _span = tracing::info_span!("decode tile").entered();
        let format = format_of(bytes)?;
        let corrupt = |cause: image::ImageError| {
            format!("cut short or corrupt ({})", cause.to_string().trim_end_matches(['.', '\n']))
        };
        let decoder = ImageReader::with_format(Cursor::new(bytes), format).into_decoder().map_err(corrupt)?;

        let (width, height) = decoder.dimensions();
        if width.max(height) < LEAST_SIDE {
            return Ok(None);
        }
        let side = 1 << width.max(1).ilog2();
        let border = width.saturating_sub(side) / 2;
        if width != height || side + 2 * border != width || border > MOST_BORDER || side > limits::MAP_TILE_SIDE {
            let most = limits::MAP_TILE_SIDE;
            return Err(format!(
                "it is {width} by {height} pixels; a tile is a square, and its side a power of two up to {most}"
            ));
        }

        let color = decoder.color_type();
        let inexactness = if format == ImageFormat::Jpeg {
            Some("a JPEG")
        } else if format == ImageFormat::WebP && !is_lossless_webp(bytes) {
            Some("a lossy WebP")
        } else if color.bytes_per_pixel() != color.channel_count() {
            Some("a 16-bit picture")
        } else {
            None
        };
        let image = image::DynamicImage::from_decoder(decoder).map_err(corrupt)?.into_rgba8();
        let rows = bytemuck::cast_slice::<u8, TilePixel>(image.as_raw()).chunks_exact(width as usize);
        let inner_rows = rows.skip(border as usize).take(side as usize);
        let pixels = inner_rows.map(|row| &row[border as usize..][..side as usize]).collect::<Vec<_>>().concat();
        Ok(Some(Self { side, pixels, inexactness }))
    }
}

fn format_of(bytes: &[u8]) -> Result<ImageFormat, String> {
    match image::guess_format(bytes) {
        Ok(format @ (ImageFormat::Png | ImageFormat::Jpeg | ImageFormat::WebP)) => Ok(format),
        Ok(other) => Err(format!("it is {other:?}; only tiles in PNG, WebP and JPEG are read")),
        // A Mapbox Vector Tile starts with the tag of its first layer, and is nearly always stored with gzip.
        Err(_) if matches!(bytes, [0x1A, ..] | [0x1F, 0x8B, ..]) => {
            Err("it is a vector tile, which holds neither heights nor a picture".into())
        }
        Err(_) => Err("it is not a PNG, a WebP or a JPEG".into()),
    }
}

/// Walks the file's chunks, each a name, a length and bytes padded to an even count, to the one that has the picture.
fn is_lossless_webp(bytes: &[u8]) -> bool {
    const FILE_HEADER_BYTES: usize = 12;
    let mut rest = bytes.get(FILE_HEADER_BYTES..).unwrap_or_default();
    while let Some((name, after_name)) = rest.split_first_chunk::<4>()
        && let Some((length, body)) = after_name.split_first_chunk()
    {
        if name.starts_with(b"VP8") && name != b"VP8X" {
            return name == b"VP8L";
        }
        rest = body.get((u32::from_le_bytes(*length) as usize).next_multiple_of(2)..).unwrap_or_default();
    }
    false
}
