//! Tells tiles from maps, elevation files and images. A server is asked only where an address's looks do not say.

use super::{listing, template, tilejson};
use crate::map::manifest;
use crate::options::BakeOptions;
use crate::storage::web::documents::{Document, Documents, Secrecy};
use crate::storage::web::file::{Site, WebFile};
use crate::support::error::Result;
use crate::support::url::Url;
use crate::support::{files, limits, text};
use std::path::Path;

/// What MapLibre puts before the address of an archive.
pub(super) const ARCHIVE_SCHEME: &str = "pmtiles://";
/// The endings of the other inputs that may be on a server.
const OTHER_ENDINGS: [&str; 9] = ["tif", "tiff", "rlv", "vrt", "png", "jpg", "jpeg", "webp", "zip"];

/// Whether an input of heights is tiles. An address with no telling ending is taken for tiles only if `at` is given.
pub fn is_elevation(path: &Path, options: &BakeOptions) -> Result<bool> {
    is_tiles(path, options.at.is_some())
}

/// Whether an input of colours is tiles.
pub fn is_imagery(path: &Path) -> Result<bool> {
    is_tiles(path, true)
}

/// Whether any of the colours that the options name is tiles.
pub fn has_imagery(options: &BakeOptions) -> Result<bool> {
    for path in options.colors() {
        if is_imagery(path)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether a path's looks show that it is no file's own name, but stands for tiles.
pub fn is_pattern(path: &Path) -> bool {
    path.to_str().is_some_and(|text| text.starts_with(ARCHIVE_SCHEME) || template::is_template(text)) && !path.exists()
}

fn is_tiles(path: &Path, asks_about_any_address: bool) -> Result<bool> {
    if is_pattern(path) {
        return Ok(true);
    }
    let url = Url::in_path(path);
    let name = url.as_ref().map_or(path, |url| url.file_name().as_ref());
    let is_manifest = name.file_name().is_some_and(|name| name.eq_ignore_ascii_case(manifest::FILE_NAME));
    Ok(match (&url, files::extension(name).as_str()) {
        _ if is_manifest => false,
        (None, _) if path.is_dir() => {
            !files::child_in_any_case(path, manifest::FILE_NAME).exists() && listing::ending_in(path).is_some()
        }
        (_, "pmtiles" | "tilejson") => true,
        (None, "json") => text::read(path, limits::SMALL_TEXT).is_ok_and(|text| tilejson::resembles(&text)),
        (None, _) => false,
        (Some(url), "json") => match Documents::new(Site::new()?, Secrecy::MayHoldKeys).get(url)? {
            Document::Found(bytes) => tilejson::resembles(&text::decode(&bytes)),
            Document::Absent(_) => false,
        },
        (Some(url), ending) => asks_about_any_address && !OTHER_ENDINGS.contains(&ending) && !is_other_file(url)?,
    })
}

/// Whether an address leads to a file that is no TileJSON, as a signed link to a GeoTIFF does.
fn is_other_file(url: &Url) -> Result<bool> {
    if url.file_name().is_empty() && !url.has_query() {
        return Ok(false);
    }
    match WebFile::find(&Site::new()?, url) {
        Ok(Some(file)) => Ok(!text::decode(&file.first_block()?).trim_start().starts_with('{')),
        // With no answer, tiles may still be in the cache, and otherwise opening them says what is wrong.
        Ok(None) | Err(_) => Ok(false),
    }
}
