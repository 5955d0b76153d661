//! Tiles that are files on a disk.

use super::interface::{TileBytes, TileStore};
use crate::source::tiles::index::TileIndex;
use crate::source::tiles::template;
use crate::storage::blob::Blob;
use crate::support::error::{Error, InFile, Result};
use crate::support::limits;
use std::io::ErrorKind;
use std::path::PathBuf;

pub struct TileFolder {
    /// It is normalised.
    pub template: String,
}

impl TileFolder {
    fn path(&self, tile: TileIndex) -> PathBuf {
        template::filled(&self.template, tile).into()
    }
}

impl TileStore for TileFolder {
    fn get(&self, tile: TileIndex) -> Result<Option<TileBytes>> {
        if !self.contains(tile)? {
            return Ok(None);
        }
        Ok(Some(Blob::of_file(&self.path(tile))?.bytes(limits::WEB_DOCUMENT)?.into()))
    }

    /// An empty file is how downloaders and tile caches note that a server had no tile.
    fn contains(&self, tile: TileIndex) -> Result<bool> {
        let path = self.path(tile);
        match path.metadata() {
            Ok(found) => Ok(found.len() > 0),
            Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(false),
            Err(cause) => Err(cause).in_file(path),
        }
    }

    fn reject(&self, tile: TileIndex, cause: &str) -> Error {
        Error::file(self.path(tile), cause)
    }
}
