//! Temporary folders for the files that come out of archives and other containers.

use super::wording::file_name;
use crate::support::error::{Error, InFile, Result};
use crate::support::sync::lock;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use tempfile::TempDir;

pub struct UnpackedArchives {
    parent: PathBuf,
    unpacked: Mutex<Vec<Unpacked>>,
}

struct Unpacked {
    folder: TempDir,
    /// The file that the folder's contents came out of.
    archive: PathBuf,
}

impl UnpackedArchives {
    pub fn new(parent: &Path) -> Self {
        Self { parent: parent.to_owned(), unpacked: Mutex::default() }
    }

    /// An empty folder for what comes out of `archive`. It lasts as long as the import.
    pub fn folder_for(&self, archive: &Path) -> Result<PathBuf> {
        let folder = tempfile::tempdir_in(&self.parent).in_file(&self.parent)?;
        let path = folder.path().to_owned();
        lock(&self.unpacked).push(Unpacked { folder, archive: archive.to_owned() });
        Ok(path)
    }

    /// Restates an error about an unpacked file as one about its archive.
    pub fn attribute(&self, mut error: Error) -> Error {
        // A container may have come out of an earlier one, so the latest goes first.
        for Unpacked { folder, archive } in lock(&self.unpacked).iter().rev() {
            if let Error::File { path, cause } = &error
                && path.starts_with(folder.path())
            {
                error = Error::file(archive, format!("{}: {cause}", file_name(path)));
            }
        }
        error
    }
}
