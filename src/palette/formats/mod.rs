//! Reads palette files. The format is told from the contents, since all three are often saved as `.txt`.

pub mod colors;
mod gdal;
mod gmt;
mod lines;
mod qgis;

use super::table::ColorTable;
use crate::support::error::{Error, InFile, Result};
use crate::support::{files, limits, text};
use std::path::Path;

/// Reads GDAL's colour-relief text, QGIS's colour map export or a GMT `.cpt`.
pub fn read(path: &Path) -> Result<ColorTable> {
    let text = text::read(path, limits::PALETTE_TEXT)?;
    if text.contains('\0') {
        return Err(Error::file(path, "is not text, so it is no palette from GDAL, QGIS or GMT"));
    }
    if text.trim_start().starts_with('<') {
        return Err(Error::file(path, "is XML, which is not read; in QGIS, use \"Export Color Map to File\""));
    }

    let table = if qgis::recognises(&text) {
        qgis::parse(&text)
    } else if gmt::recognises(&text, files::extension(path) == "cpt") {
        gmt::parse(&text)
    } else {
        gdal::parse(&text)
    };
    let table = table.in_file(path)?;

    let Some(brightest) = table.entries.iter().map(|entry| entry.color.max_element()).reduce(f32::max) else {
        return Err(Error::file(path, "lists no colours"));
    };
    if brightest > 0.0 && brightest <= 1.0 / 255.0 {
        return Err(Error::file(path, "its colours seem to run from 0 to 1; they must run from 0 to 255"));
    }
    Ok(table)
}
