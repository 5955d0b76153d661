//! What every decoder is given, and what it hands back.

use super::pixel::{Convert, PixelFormat};
use crate::options::BakeOptions;
use crate::source::context::Context;
use crate::source::decode::row_writer::RowWriter;
use crate::source::georef::sidecar::{self, Description};
use crate::source::raster::Raster;
use crate::storage::location::Location;
use crate::storage::web::file::WebFile;
use crate::support::error::{Error, InFile, Result};
use crate::support::{files, limits, report};
use glam::IVec2;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// What a decoder hands back.
pub struct Opened<T> {
    pub raster: Box<dyn Raster<T>>,
    pub description: Description,
    pub is_image: bool,
}

/// One file on its way in.
pub struct Input<'a> {
    pub path: &'a Path,
    /// If it is on a server.
    pub web: Option<&'a Arc<WebFile>>,
    pub length: u64,
    pub options: &'a BakeOptions,
    pub context: &'a Context<'a>,
}

impl Input<'_> {
    pub fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(self.path, cause)
    }

    pub fn location(&self) -> Location {
        self.web.map_or_else(|| Location::Disk(self.path.to_owned()), |file| Location::Web(Arc::clone(file)))
    }

    /// Accepts the size that a header claims, if it is within the limits and the file could hold it
    /// at `samples_per_byte`, the best that its compression can do.
    pub fn claimed_size(&self, width: u64, height: u64, samples_per_byte: f64) -> Result<IVec2> {
        let (side, all) = (u64::from(limits::MAP_SIDE), limits::SAMPLES);
        let claim = format!("it claims {width} by {height} samples");
        if width == 0 || height == 0 {
            Err(self.fault(claim))
        } else if width > side || height > side || width * height > all {
            Err(self.fault(format!("{claim}; the limits are {side} a side and {all} in all")))
        } else if (width * height) as f64 > self.length as f64 * samples_per_byte {
            Err(self.fault(format!("cut short or corrupt: {claim}, which {} cannot hold", report::bytes(self.length))))
        } else {
            Ok(IVec2::new(width as i32, height as i32))
        }
    }

    /// What the header says, with whatever the sidecar files add.
    pub fn describe(&self, header: Description) -> Description {
        sidecar::complete(self.path, header, self.context)
    }

    /// For formats in which a blank picture of any size takes a few bytes: a small one is always accepted.
    pub fn claimed_size_or_small(&self, width: u64, height: u64, samples_per_byte: f64) -> Result<IVec2> {
        const SMALL: f64 = (1 << 22) as f64;
        self.claimed_size(width, height, samples_per_byte.max(SMALL / self.length as f64))
    }

    pub fn read_whole(&self) -> Result<Vec<u8>> {
        let mut bytes = self.buffer(self.length)?;
        files::open(self.path)?.0.read_exact(&mut bytes).in_file(self.path)?;
        Ok(bytes)
    }

    /// Converts and keeps an image whose bands are had one sample at a time, by band and place.
    pub fn decode_whole<C: Convert>(
        &self,
        size: IVec2,
        format: &PixelFormat,
        convert: C,
        sample: impl Fn(usize, usize) -> f32,
    ) -> Result<Box<dyn Raster<C::Value>>> {
        let (mut writer, mut bands, mut values) =
            (RowWriter::new(self.path, size, self.context), Vec::new(), Vec::new());
        for first in (0..size.y as usize).map(|row| row * size.x as usize) {
            bands.clear();
            values.clear();
            for place in first..first + size.x as usize {
                bands.extend((0..format.bands).map(|band| sample(band, place)));
            }
            convert.convert(format, &bands, &mut values).in_file(self.path)?;
            writer.push(&values)?;
        }
        Ok(writer.finish())
    }

    /// A zeroed buffer, or an error where there is no memory for it.
    pub fn buffer(&self, bytes: u64) -> Result<Vec<u8>> {
        allocate(self.path, bytes)
    }
}

/// Runs another crate's decoder, which may panic on a damaged file.
pub fn guarded<T>(decode: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err("its decoder gave up on it".into()))
}

pub fn allocate(path: &Path, bytes: u64) -> Result<Vec<u8>> {
    let buffer = (bytes <= limits::DECODED_PIECE).then(|| bytemuck::try_zeroed_vec(bytes as usize).ok()).flatten();
    buffer.ok_or_else(|| {
        let cause = format!("it would have to be unpacked in one piece of {}", report::bytes(bytes));
        Error::file(path, format!("{cause}; save it as a tiled GeoTIFF, as with gdal_translate -co TILED=YES"))
    })
}
