//! One open file of a storage, which can be read by range or as a stream.

use crate::support::error::{InFile, Result};
use crate::support::files::CountedFile;
use crate::support::{files, text};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Bytes that can be read from any offset.
pub trait Ranges: Send {
    /// Fills the whole of `buffer` with the bytes from `offset` on, or fails.
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Says which bytes are about to be read, so that a server is asked for them in few requests.
    fn prefetch(&self, _ranges: &[Range<u64>]) -> io::Result<()> {
        Ok(())
    }
}

impl Ranges for CountedFile {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.seek(SeekFrom::Start(offset))?;
        self.read_exact(buffer)
    }
}

impl Ranges for &'static [u8] {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut rest = self.get(offset as usize..).unwrap_or_default();
        rest.read_exact(buffer)
    }
}

impl Ranges for Vec<u8> {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut rest = self.get(offset as usize..).unwrap_or_default();
        rest.read_exact(buffer)
    }
}

/// An open file, wherever its bytes are kept. It implements `Read` and `Seek` for decoders that want a stream.
pub struct Blob {
    /// What to call the file in messages.
    pub path: PathBuf,
    /// The length of the file in bytes.
    pub length: u64,
    pub ranges: Box<dyn Ranges>,
    /// The offset of the stream. Reading through `ranges` does not move it.
    position: u64,
}

impl Blob {
    pub fn new(path: PathBuf, length: u64, ranges: impl Ranges + 'static) -> Self {
        Self { path, length, ranges: Box::new(ranges), position: 0 }
    }

    /// Opens a file on disk.
    pub fn of_file(path: &Path) -> Result<Self> {
        let file = files::open(path)?;
        let length = file.length;
        Ok(Self::new(path.to_owned(), length, file))
    }

    /// Prefetches a file that is about to be read from end to end.
    pub fn prefetched(self) -> Result<Self> {
        let whole_file = 0..self.length;
        self.ranges.prefetch(&[whole_file]).in_file(&self.path)?;
        Ok(self)
    }

    /// Reads the whole file. It fails if the file has more than `limit` bytes.
    pub fn bytes(&mut self, limit: u64) -> Result<Vec<u8>> {
        text::check_length(&self.path, self.length, limit)?;
        let mut bytes = vec![0; self.length as usize];
        self.ranges.read_at(0, &mut bytes).in_file(&self.path)?;
        Ok(bytes)
    }

    /// Reads the whole file as text. It fails if the file has more than `limit` bytes.
    pub fn text(&mut self, limit: u64) -> Result<String> {
        Ok(text::decode(&self.bytes(limit)?))
    }
}

impl Read for Blob {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let remaining = self.length.saturating_sub(self.position);
        let count = remaining.min(buffer.len() as u64) as usize;
        if count > 0 {
            self.ranges.read_at(self.position, &mut buffer[..count])?;
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Blob {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
