//! What every decoder is given and what it hands back, with the checks that keep a damaged header from doing harm.

use super::convert::Convert;
use super::pixel::PixelFormat;
use super::row_writer::RowWriter;
use crate::options::BakeOptions;
use crate::source::context::Context;
use crate::source::georef::sidecar::{self, Description};
use crate::source::raster::Raster;
use crate::storage::location::Location;
use crate::storage::web::file::WebFile;
use crate::support::error::{Error, InFile, Result};
use crate::support::{files, limits, report};
use glam::IVec2;
use std::fmt::Display;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

/// The most bands that a file may have.
pub const MOST_BANDS: usize = 64;

/// What a decoder hands back.
pub struct Opened<T> {
    pub raster: Box<dyn Raster<T>>,
    /// What the header and the sidecar files say of the raster.
    pub description: Description,
    /// Whether the values are the levels of a picture, which need not be elevations.
    pub is_image: bool,
}

/// One file that is being opened.
pub struct Input<'a> {
    /// The file's path or, for a file on a server, its address as messages show it.
    pub path: &'a Path,
    /// The file on a server, if that is where it lies.
    pub web: Option<&'a Arc<WebFile>>,
    /// The file's length in bytes.
    pub length: u64,
    pub options: &'a BakeOptions,
    pub context: &'a Context<'a>,
}

impl Input<'_> {
    /// Makes an error about this file.
    pub fn fault(&self, cause: impl Display) -> Error {
        Error::file(self.path, cause)
    }

    /// Records a warning about this file.
    pub fn warn(&self, text: impl Display) {
        self.context.warn_about(self.path, text);
    }

    /// Gives the value of something that the file can do without. A failure becomes a warning.
    pub fn or_ignore<T>(&self, result: Result<T, impl Display>) -> Option<T> {
        self.context.or_ignore(self.path, result)
    }

    /// Warns if the file has several bands that make no colour, and the conversion takes only the first.
    pub fn warn_of_unused_bands<C: Convert>(&self, format: &PixelFormat) {
        if C::TAKES_FIRST_BAND && format.has_further_measurements() {
            self.warn(format_args!("it has {} bands, and the first is used", format.bands));
        }
    }

    pub fn location(&self) -> Location {
        match self.web {
            Some(file) => Location::Web(Arc::clone(file)),
            None => Location::Disk(self.path.to_owned()),
        }
    }

    /// Accepts the size that a header claims, if it is within the limits and the file could hold it
    /// at `samples_per_byte`, the best that the format's compression can do.
    pub fn claimed_size(&self, width: u64, height: u64, samples_per_byte: f64) -> Result<IVec2> {
        let claim = format!("it claims {width} by {height} samples");
        if width == 0 || height == 0 {
            return Err(self.fault(claim));
        }
        let longest_side = u64::from(limits::MAP_SIDE);
        let most_samples = limits::SAMPLES;
        if width > longest_side || height > longest_side || width * height > most_samples {
            return Err(self.fault(format!("{claim}; the limits are {longest_side} a side and {most_samples} in all")));
        }
        if (width * height) as f64 > self.length as f64 * samples_per_byte {
            let length = report::bytes(self.length);
            return Err(self.fault(format!("cut short or corrupt: {claim}, which {length} cannot hold")));
        }
        Ok(IVec2::new(width as i32, height as i32))
    }

    /// Like [`claimed_size`](Self::claimed_size), but a small picture is always accepted.
    /// This is for formats in which a blank picture of any size takes a few bytes.
    pub fn claimed_size_or_small(&self, width: u64, height: u64, samples_per_byte: f64) -> Result<IVec2> {
        const SMALL_PICTURE_SAMPLES: f64 = (1 << 22) as f64;
        self.claimed_size(width, height, samples_per_byte.max(SMALL_PICTURE_SAMPLES / self.length as f64))
    }

    /// Adds to what the header says whatever the sidecar files say.
    pub fn with_sidecars(&self, header: Description) -> Description {
        sidecar::complete(self.path, header, self.context)
    }

    /// Reads all of a file that lies on a disk.
    pub fn read_whole(&self) -> Result<Vec<u8>> {
        let mut bytes = allocate(self.path, self.length)?;
        let mut file = files::open(self.path)?;
        file.read_exact(&mut bytes).in_file(self.path)?;
        Ok(bytes)
    }

    /// Fails if `bytes` cannot be had in one piece. It goes before an allocation whose failure would end the process.
    pub fn check_memory_for(&self, bytes: u64) -> Result<()> {
        allocate(self.path, bytes)?;
        Ok(())
    }

    /// Converts and keeps an image that is already in memory.
    ///
    /// `sample_at` is given a band and the index of a pixel, counted row by row from the north-west.
    pub fn convert_whole<C: Convert>(
        &self,
        size: IVec2,
        format: &PixelFormat,
        convert: C,
        mut sample_at: impl FnMut(usize, usize) -> f32,
    ) -> Result<Box<dyn Raster<C::Value>>> {
        let width = size.x as usize;
        let mut writer = RowWriter::new(self.path, size, self.context);
        let mut samples = Vec::new();
        let mut values = Vec::new();
        for row in 0..size.y as usize {
            samples.clear();
            values.clear();
            for pixel in row * width..(row + 1) * width {
                samples.extend((0..format.bands).map(|band| sample_at(band, pixel)));
            }
            convert.convert(format, &samples, &mut values).in_file(self.path)?;
            writer.push(&values)?;
        }
        Ok(writer.finish())
    }
}

/// Runs another crate's decoder, which may panic on a damaged file, and turns a panic into an error.
pub fn catch_panic<T>(decode: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err("its decoder gave up on it".into()))
}

/// Gives a zeroed buffer, or an error about the file at `path` if the buffer is over the limit or there is no memory.
pub fn allocate(path: &Path, bytes: u64) -> Result<Vec<u8>> {
    if bytes <= limits::DECODED_PIECE
        && let Ok(buffer) = bytemuck::try_zeroed_vec(bytes as usize)
    {
        return Ok(buffer);
    }
    let cause = format!("it would have to be unpacked in one piece of {}", report::bytes(bytes));
    Err(Error::file(path, format!("{cause}; save it as a tiled GeoTIFF, as with gdal_translate -co TILED=YES")))
}
