//! Room for images that are decoded whole: a budget of memory, and a file for what does not fit in it.

use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// All the inputs of an import spill to one nameless file, so that a thousand tiles need one descriptor.
pub struct SpillStore {
    folder: PathBuf,
    memory_left: AtomicU64,
    disk_used: AtomicU64,
    /// It is created when it is first needed.
    file: Mutex<Option<File>>,
}

impl SpillStore {
    /// The bytes of decoded input that one import keeps in memory.
    pub const MEMORY: u64 = 256 << 20;

    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            memory_left: Self::MEMORY.into(),
            disk_used: 0.into(),
            file: Mutex::default(),
        }
    }

    /// Whether `bytes` would stay in memory and leave as much again for other inputs.
    pub fn has_memory_for(&self, bytes: u64) -> bool {
        2 * bytes <= self.memory_left.load(Relaxed)
    }

    /// Takes `bytes` from the budget of memory if that many are left, and tells whether it did.
    pub fn claim_memory(&self, bytes: u64) -> bool {
        self.memory_left.try_update(Relaxed, Relaxed, |left| left.checked_sub(bytes)).is_ok()
    }

    /// Claims a stretch of the file, and gives the offset at which it starts.
    pub fn claim_disk(&self, bytes: u64) -> u64 {
        self.disk_used.fetch_add(bytes, Relaxed)
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let mut slot = lock(&self.file);
        let written = self.seek(&mut slot, offset).and_then(|file| file.write_all(bytes));
        written.map_err(|cause| self.fault(cause))
    }

    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let mut slot = lock(&self.file);
        let read = self.seek(&mut slot, offset).and_then(|file| file.read_exact(bytes));
        read.map_err(|cause| self.fault(cause))
    }

    fn seek<'a>(&self, slot: &'a mut Option<File>, offset: u64) -> io::Result<&'a mut File> {
        let file = match slot {
            Some(file) => file,
            empty => empty.insert(tempfile::tempfile_in(&self.folder)?),
        };
        file.seek(SeekFrom::Start(offset))?;
        Ok(file)
    }

    fn fault(&self, cause: io::Error) -> Error {
        Error::file(&self.folder, format!("cannot unpack a large input here: {cause}"))
    }
}
