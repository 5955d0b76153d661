//! Keeps the files that a server would only send whole, for as long as they are open.
//!
//! The cache of blocks may drop any of them, and here one lost block would cost the whole file again.

use crate::support::sync::lock;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Mutex;

/// One temporary file with no name, which holds any number of files end to end. It is made when it is first needed.
#[derive(Default)]
pub struct Spool {
    file: Mutex<Option<File>>,
}

/// Where the bytes of a whole file are.
pub enum WholeFile {
    Spooled {
        offset: u64,
    },
    /// No temporary file could be written.
    InMemory(Vec<u8>),
}

impl Spool {
    pub fn keep(&self, bytes: Vec<u8>) -> WholeFile {
        match self.append(&bytes) {
            Ok(offset) => WholeFile::Spooled { offset },
            Err(_) => WholeFile::InMemory(bytes),
        }
    }

    /// Fills `buffer` from `position` on. The range must lie within the file.
    pub fn read(&self, whole: &WholeFile, position: u64, buffer: &mut [u8]) -> io::Result<()> {
        match whole {
            WholeFile::Spooled { offset } => {
                let mut spool = lock(&self.file);
                let file = spool.as_mut().ok_or(io::ErrorKind::NotFound)?;
                file.seek(SeekFrom::Start(offset + position))?;
                file.read_exact(buffer)
            }
            WholeFile::InMemory(bytes) => (&bytes[position as usize..]).read_exact(buffer),
        }
    }

    /// Returns the offset at which the bytes start.
    fn append(&self, bytes: &[u8]) -> io::Result<u64> {
        let mut spool = lock(&self.file);
        let file = match &mut *spool {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let offset = file.seek(SeekFrom::End(0))?;
        file.write_all(bytes)?;
        Ok(offset)
    }
}
