//! What a picture file's name says: its format, and the number of its frame.

use crate::support::files;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PictureFormat {
    Png,
    Jpeg,
    Tiff,
}

impl PictureFormat {
    /// The format that a file's extension asks for, if it is a known one.
    pub fn named_by(path: &Path) -> Option<Self> {
        match files::extension(path).as_str() {
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            "tif" | "tiff" => Some(Self::Tiff),
            _ => None,
        }
    }

    /// The format that a file's extension asks for, or else PNG, with a warning.
    pub fn of(path: &Path) -> Self {
        Self::named_by(path).unwrap_or_else(|| {
            tracing::warn!("{}: its extension is not .png, .jpg or .tif, so it is written as a PNG", path.display());
            Self::Png
        })
    }
}

/// Puts a frame's number in place of `{}` in a name. A name that is not UTF-8 stays as it is.
pub fn numbered(name: &Path, frame: u64) -> PathBuf {
    match name.to_str() {
        Some(name) => name.replace("{}", &frame.to_string()).into(),
        None => name.to_owned(),
    }
}
