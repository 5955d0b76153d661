//! Lets one shard at a time look at or change the shared folder.

use super::paths;
use crate::support::error::{Error, InFile, Result};
use std::fs::File;
use std::path::{Path, PathBuf};

/// The right to change the shared folder. The system takes it back from a process that dies.
pub struct FolderLock {
    _file: File,
    #[cfg_attr(not(unix), expect(dead_code))]
    path: PathBuf,
}

impl FolderLock {
    /// Waits until no other shard holds the lock for the map at `target`.
    pub fn take(target: &Path) -> Result<Self> {
        let path = paths::lock(target);
        loop {
            let file = File::options().append(true).create(true).open(&path).in_file(&path)?;
            file.lock()
                .map_err(|cause| Error::file(target, format!("shards need a file system with locks: {cause}")))?;
            // The last holder removes the file, and a lock on a removed file keeps nobody out.
            #[cfg(unix)]
            if std::os::unix::fs::MetadataExt::nlink(&file.metadata().in_file(&path)?) == 0 || !path.exists() {
                continue;
            }
            return Ok(Self { _file: file, path });
        }
    }
}

#[cfg(unix)]
impl Drop for FolderLock {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}
