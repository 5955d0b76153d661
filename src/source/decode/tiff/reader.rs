//! Shows a file to the `tiff` crate with one directory's patches applied.

use super::directory::{BytePatch, Directory};
use crate::storage::blob::Blob;
use crate::storage::location::Location;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};

/// A file as the decoder should see it. The file is open only while in use, since an import may have thousands.
pub struct PageReader {
    location: Location,
    patches: Vec<BytePatch>,
    /// The file, if it is open. It then stands at `position`.
    file: Option<BufReader<Blob>>,
    position: u64,
}

impl PageReader {
    pub fn new(location: Location, directory: &Directory) -> Self {
        Self { location, patches: directory.patches.clone(), file: None, position: 0 }
    }

    /// Closes the file until the next read.
    pub fn close(&mut self) {
        self.file = None;
    }

    fn open_file(&mut self) -> io::Result<&mut BufReader<Blob>> {
        match &mut self.file {
            Some(file) => Ok(file),
            closed => {
                let mut blob = self.location.open().map_err(io::Error::other)?;
                blob.seek(SeekFrom::Start(self.position))?;
                Ok(closed.insert(BufReader::new(blob)))
            }
        }
    }
}

impl Read for PageReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.open_file()?.read(buffer)?;
        let range = self.position..self.position + count as u64;
        for patch in &self.patches {
            if range.contains(&patch.offset) {
                buffer[(patch.offset - range.start) as usize] = patch.byte;
            }
        }
        self.position = range.end;
        Ok(count)
    }
}

impl Seek for PageReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.location.open().map_err(io::Error::other)?.length.checked_add_signed(step),
        };
        let target = target.filter(|&target| i64::try_from(target).is_ok()).ok_or(ErrorKind::UnexpectedEof)?;
        // A relative seek keeps the buffer, if the target lies in it.
        if let Some(file) = &mut self.file {
            file.seek_relative(target as i64 - self.position as i64)?;
        }
        self.position = target;
        Ok(target)
    }
}
