//! What `hf.cell` and the texture trees share: a header of four 32-bit words, the first a magic number, and then a
//! table with the 64-bit offset of each node.
//!
//! The argument `what` names the part of the file that is being read, for messages.

use crate::storage::blob::Blob;
use crate::support::error::{Error, InFile, Result};
use std::fmt::Display;
use std::io::ErrorKind;
use std::ops::Range;

pub const HEADER_BYTES: u64 = 16;
const OFFSET_BYTES: u64 = 8;
/// What messages call the table.
pub const TABLE_NAME: &str = "the table of offsets";

/// The first byte after a table of `nodes` offsets.
pub fn table_end(nodes: usize) -> u64 {
    HEADER_BYTES + OFFSET_BYTES * nodes as u64
}

/// An open file, every read of which is checked against its length.
pub struct TreeFile {
    pub blob: Blob,
}

impl TreeFile {
    /// Checks that the file starts with `magic`, and returns the three words after it. `kind` names such a file.
    pub fn read_header(&mut self, magic: u32, kind: &str) -> Result<[u32; 3]> {
        let mut words = [0u32; 4];
        self.read_at(0, bytemuck::cast_slice_mut(&mut words), "the header")?;
        let [found, rest @ ..] = words.map(u32::from_le);
        if found != magic {
            return Err(self.fault(format!("not a {kind}: it starts with {found:#010x}, not {magic:#010x}")));
        }
        Ok(rest)
    }

    /// An error that says what is wrong with this file and what to do about it.
    pub fn fault(&self, cause: impl Display) -> Error {
        Error::file(&self.blob.path, format!("{cause}; copy or bake the map again"))
    }

    /// Fails unless the file has room for `bytes` bytes at `offset`.
    pub fn require(&self, offset: u64, bytes: u64, what: impl Display) -> Result<()> {
        let end = offset.saturating_add(bytes);
        if end > self.blob.length {
            return Err(self.fault(format!("cut short or corrupt: {what} runs to byte {end} of {}", self.blob.length)));
        }
        Ok(())
    }

    /// Fills `into` from the bytes at `offset`.
    pub fn read_at(&mut self, offset: u64, into: &mut [u8], what: impl Display) -> Result<()> {
        self.require(offset, into.len() as u64, &what)?;
        match self.blob.ranges.read_at(offset, into) {
            Ok(()) => Ok(()),
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => Err(self.fault(format!("cut short in {what}"))),
            Err(cause) => Err(Error::file(&self.blob.path, cause)),
        }
    }

    /// Reads entry `index` of a table of `nodes` offsets.
    pub fn offset(&mut self, index: usize, nodes: usize, what: impl Display) -> Result<u64> {
        if index >= nodes {
            return Err(self.fault(format!("{what} is not in the file")));
        }
        let mut bytes = [0; OFFSET_BYTES as usize];
        self.read_at(table_end(index), &mut bytes, TABLE_NAME)?;
        let offset = u64::from_le_bytes(bytes);
        if offset < table_end(nodes) {
            return Err(self.fault(format!("corrupt: the offset of {what} points into the header")));
        }
        Ok(offset)
    }

    /// Asks a server for some ranges of bytes together, ahead of reading them.
    pub fn prefetch(&mut self, ranges: &[Range<u64>]) -> Result<()> {
        self.blob.ranges.prefetch(ranges).in_file(&self.blob.path)
    }
}
