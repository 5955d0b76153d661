//! Writes a picture in any of the formats.

use super::format::PictureFormat;
use super::pixels::NextBand;
use super::{jpeg, png, tiff};
use crate::geo::geokeys::write::GeoTags;
use crate::support::error::{Error, InFile, Result};
use crate::support::files::PendingFile;
use glam::UVec2;
use std::io::{BufWriter, Write};
use std::path::Path;

pub struct PictureFile<'a> {
    pub path: &'a Path,
    pub format: PictureFormat,
    pub size: UVec2,
    /// A JPEG never has.
    pub has_alpha: bool,
    /// What makes a TIFF a GeoTIFF.
    pub geo_tags: Option<GeoTags>,
}

impl PictureFile<'_> {
    /// Asks for bands until it has all the rows. The file appears whole or not at all.
    pub fn write(&self, next_band: NextBand) -> Result<()> {
        let pending = PendingFile::new(self.path)?;
        let mut out = BufWriter::new(pending.file());
        let written = match self.format {
            PictureFormat::Png => png::write(&mut out, self.size, self.has_alpha, next_band),
            PictureFormat::Jpeg => jpeg::write(&mut out, self.size, next_band),
            PictureFormat::Tiff => tiff::write(&mut out, self.size, self.has_alpha, self.geo_tags.as_ref(), next_band),
        };
        // A failure to draw a band is not the file's fault.
        written.map_err(|cause| match cause.downcast::<Error>() {
            Ok(error) => *error,
            Err(cause) => Error::file(self.path, cause),
        })?;
        out.flush().in_file(self.path)?;
        drop(out);
        pending.finish()
    }
}
