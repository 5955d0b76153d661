//! Writes a JPEG file.
//!
//! The encoder wants a whole image, but reads it from the top in rows of blocks. So it is given one that fetches bands
//! as they are reached, and forgets the rows above.

use super::pixels::{NextBand, Pixel};
use crate::support::error::Error;
use glam::UVec2;
use image::codecs::jpeg::JpegEncoder;
use image::{GenericImageView, Rgb};
use std::cell::{OnceCell, RefCell};
use std::io::{self, Write};

/// At this quality, with the encoder's full chroma, thin lines and names show no ringing in print.
const QUALITY: u8 = 92;
/// The rows in a block.
const BLOCK_ROWS: u32 = 8;

pub fn write(out: impl Write, size: UVec2, next_band: NextBand) -> Result<(), Box<dyn std::error::Error>> {
    let failure = OnceCell::new();
    let rows = HeldRows { next_band, pixels: Vec::new(), top: 0, end: 0 };
    let image = BandedImage { size, rows: RefCell::new(rows), failure: &failure };
    let encoded = JpegEncoder::new_with_quality(UntilFailure { out, failure: &failure }, QUALITY).encode_image(&image);
    match failure.into_inner() {
        Some(error) => Err(error.into()),
        None => Ok(encoded?),
    }
}

/// The rows from `top` up to `end`.
struct HeldRows<'a> {
    next_band: NextBand<'a>,
    pixels: Vec<Pixel>,
    top: u32,
    end: u32,
}

impl HeldRows<'_> {
    /// Fetches the next band, and keeps of the others only what shares a row of blocks with it.
    fn advance(&mut self, width: u32) -> Result<(), Error> {
        let top = self.end / BLOCK_ROWS * BLOCK_ROWS;
        self.pixels.drain(..(top - self.top) as usize * width as usize);
        self.top = top;
        let mut band = (self.next_band)()?;
        self.end += (band.len() / width as usize) as u32;
        self.pixels.append(&mut band);
        Ok(())
    }
}

struct BandedImage<'a, 'b> {
    size: UVec2,
    rows: RefCell<HeldRows<'a>>,
    /// Why a band could not be had. Reading a pixel cannot fail, so the pixels are black from then on.
    failure: &'b OnceCell<Error>,
}

impl GenericImageView for BandedImage<'_, '_> {
    type Pixel = Rgb<u8>;

    fn dimensions(&self) -> (u32, u32) {
        self.size.into()
    }

    fn get_pixel(&self, x: u32, y: u32) -> Rgb<u8> {
        let mut rows = self.rows.borrow_mut();
        while y >= rows.end {
            if self.failure.get().is_some() {
                return Rgb([0; 3]);
            }
            if let Err(error) = rows.advance(self.size.x) {
                self.failure.get_or_init(|| error);
            }
        }
        let [red, green, blue, _] = rows.pixels[(y - rows.top) as usize * self.size.x as usize + x as usize];
        Rgb([red, green, blue])
    }
}

/// Refuses to write once a band has failed, which is the only way to stop the encoder.
struct UntilFailure<'a, W> {
    out: W,
    failure: &'a OnceCell<Error>,
}

impl<W: Write> Write for UntilFailure<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.failure.get().is_some() { Err(io::ErrorKind::Other.into()) } else { self.out.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
