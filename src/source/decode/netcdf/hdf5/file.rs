//! Reads the structures of an HDF5 file field by field, within limits that a damaged file cannot escape.

use crate::support::files::CountedFile;
use std::fmt::Display;
use std::io::{Read, Seek, SeekFrom};

pub const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The bytes of the checksum that ends each of the newer structures.
pub const CHECKSUM_BYTES: u64 = 4;

/// Enough bytes for the fixed part of any structure.
const HEADER_BYTES: u64 = 256;

/// Structures point to each other, in a damaged file perhaps in circles. So all reads draw on one budget. A sound file
/// has each structure read about once, but headers are read with what follows them, so the budget is this many times
/// the file's length.
const BUDGET_PER_BYTE: u64 = 16;
/// The largest budget. It is enough for an index of several million chunks.
const MAX_BUDGET: u64 = 256 << 20;

/// The message for a structure that makes no sense.
pub fn corrupt(what: impl Display) -> String {
    format!("its HDF5 structure is corrupt: {what}")
}

/// The bytes in an address and in a length, which the superblock sets for the whole file.
#[derive(Clone, Copy)]
pub struct FieldWidths {
    pub address: u64,
    pub length: u64,
}

pub struct Hdf5File {
    file: CountedFile,
    /// The bytes that may still be read.
    budget: u64,
    pub widths: FieldWidths,
    /// The address of the root group's object header.
    pub root: u64,
}

impl Hdf5File {
    /// Reads the superblock.
    pub fn open(file: CountedFile) -> Result<Self, String> {
        let file_length = file.length;
        let budget = file_length.saturating_mul(BUDGET_PER_BYTE).min(MAX_BUDGET);
        let mut hdf5 = Self { file, budget, widths: FieldWidths { address: 8, length: 8 }, root: 0 };
        let mut fields = hdf5.header(0)?;
        fields.signature(SIGNATURE)?;
        let version = fields.byte()?;
        match version {
            // The versions of other structures.
            0 | 1 => fields.skip(4)?,
            2 | 3 => {}
            _ => return Err(format!("its HDF5 superblock has version {version}; versions 0 to 3 are read")),
        }
        hdf5.widths = FieldWidths { address: fields.integer(1)?, length: fields.integer(1)? };
        if ![hdf5.widths.address, hdf5.widths.length].iter().all(|width| [2, 4, 8].contains(width)) {
            return Err(corrupt("its addresses have no usual width"));
        }
        fields.widths = hdf5.widths;

        // Flags, and in the old versions the sizes of B-tree nodes.
        fields.skip([9, 13, 1, 1][usize::from(version)])?;
        // The base address, which is zero, and that of the free space or of the superblock's extension.
        fields.skip(2 * hdf5.widths.address)?;
        let end = fields.address()?;
        if end > file_length {
            return Err(format!("cut short: its header describes {end} bytes, and it has {file_length}"));
        }
        if version < 2 {
            // The address of the driver's information, and the root group's name.
            fields.skip(hdf5.widths.address + hdf5.widths.length)?;
        }
        hdf5.root = fields.address()?;
        Ok(hdf5)
    }

    /// Reads exactly `count` bytes.
    pub fn read(&mut self, address: u64, count: u64) -> Result<FieldReader, String> {
        if address.saturating_add(count) > self.file.length {
            return Err(corrupt("it points beyond the end of the file"));
        }
        self.spend(count)?;
        let mut bytes = vec![0; count as usize];
        self.file.seek(SeekFrom::Start(address)).map_err(|cause| cause.to_string())?;
        self.file.read_exact(&mut bytes).map_err(|cause| cause.to_string())?;
        Ok(FieldReader { bytes, position: 0, start: address, widths: self.widths })
    }

    /// Reads the start of a structure whose size is not known yet.
    pub fn header(&mut self, address: u64) -> Result<FieldReader, String> {
        self.read(address, self.file.length.saturating_sub(address).min(HEADER_BYTES))
    }

    /// Counts work against the budget. Even the least work costs something, so that every loop ends.
    pub fn spend(&mut self, bytes: u64) -> Result<(), String> {
        const LEAST_COST: u64 = 16;
        let left = self.budget.checked_sub(bytes.max(LEAST_COST));
        self.budget = left.ok_or_else(|| corrupt("its parts lead to each other in a circle, or are too many"))?;
        Ok(())
    }
}

/// Bytes of the file, from which little-endian fields are taken in turn.
#[derive(Clone)]
pub struct FieldReader {
    bytes: Vec<u8>,
    position: usize,
    /// The address of the first byte.
    start: u64,
    pub widths: FieldWidths,
}

impl FieldReader {
    /// The address of the next field.
    pub fn here(&self) -> u64 {
        self.start + self.position as u64
    }

    /// The bytes that have not been taken.
    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.position..]
    }

    pub fn bytes_left(&self) -> u64 {
        self.rest().len() as u64
    }

    pub fn bytes(&mut self, count: u64) -> Result<&[u8], String> {
        if count > self.bytes_left() {
            return Err(corrupt("a part of it is cut short"));
        }
        let first = self.position;
        self.position += count as usize;
        Ok(&self.bytes[first..self.position])
    }

    pub fn skip(&mut self, count: u64) -> Result<(), String> {
        self.bytes(count)?;
        Ok(())
    }

    /// Takes the next `count` bytes as fields of their own.
    pub fn part(&mut self, count: u64) -> Result<Self, String> {
        let start = self.here();
        let bytes = self.bytes(count)?.to_vec();
        Ok(Self { bytes, position: 0, start, widths: self.widths })
    }

    /// Takes the mark that a structure must start with.
    pub fn signature(&mut self, expected: &[u8]) -> Result<(), String> {
        if self.bytes(expected.len() as u64)? != expected {
            return Err(corrupt(format_args!("the mark {} is missing", expected.escape_ascii())));
        }
        Ok(())
    }

    pub fn byte(&mut self) -> Result<u8, String> {
        Ok(self.bytes(1)?[0])
    }

    /// Takes an unsigned integer of `width` bytes.
    pub fn integer(&mut self, width: u64) -> Result<u64, String> {
        if width > 8 {
            return Err(corrupt(format_args!("a number has {width} bytes")));
        }
        Ok(self.bytes(width)?.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    /// Takes an integer in which all ones mean that there is none.
    pub fn optional_integer(&mut self, width: u64) -> Result<Option<u64>, String> {
        let is_undefined = self.rest().iter().take(width as usize).all(|&byte| byte == u8::MAX);
        let value = self.integer(width)?;
        Ok(if is_undefined { None } else { Some(value) })
    }

    pub fn length(&mut self) -> Result<u64, String> {
        self.integer(self.widths.length)
    }

    pub fn address(&mut self) -> Result<u64, String> {
        self.integer(self.widths.address)
    }

    pub fn optional_address(&mut self) -> Result<Option<u64>, String> {
        self.optional_integer(self.widths.address)
    }
}
