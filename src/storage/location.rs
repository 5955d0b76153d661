//! Where one input file is: on a disk or on a web server.

use super::blob::Blob;
use super::web::file::WebFile;
use crate::support::error::Result;
use std::path::PathBuf;
use std::sync::Arc;

/// An input file that can be opened any number of times, so that it need not stay open between reads.
#[derive(Clone)]
pub enum Location {
    Disk(PathBuf),
    Web(Arc<WebFile>),
}

impl Location {
    pub fn open(&self) -> Result<Blob> {
        match self {
            Self::Disk(path) => Blob::of_file(path),
            Self::Web(file) => Ok(file.blob()),
        }
    }

    /// Whether each read may have to wait for a server.
    pub fn is_remote(&self) -> bool {
        matches!(self, Self::Web(_))
    }
}
