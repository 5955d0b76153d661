//! The header of a classic netCDF file, in its three versions: CDF-1, CDF-2 with 64-bit offsets, and CDF-5.
//!
//! The header lists the dimensions, the global attributes and the variables. All numbers are big-endian, and names
//! and values are padded to four bytes.

use super::dataset::{
    AttributeValue, Attributes, Dataset, Dimension, MAX_RANK, MAX_VARIABLES, NumberType, Variable, VariableStorage,
    text_before_zero,
};
use crate::options::ByteOrder;
use crate::source::decode::sample::Sample;
use crate::support::limits;
use std::io::Read;

/// The tags that start the header's lists. An empty list may have a zero instead.
const DIMENSION_LIST: u64 = 10;
const VARIABLE_LIST: u64 = 11;
const ATTRIBUTE_LIST: u64 = 12;

/// The bytes that names and values are padded to.
const ALIGNMENT: u64 = 4;

/// The most bytes in a name, as in the netCDF library.
const MAX_NAME_BYTES: u64 = 256;

pub fn has_signature(start: &[u8]) -> bool {
    matches!(start, [b'C', b'D', b'F', 1 | 2 | 5, ..])
}

/// Reads the header of a file of `length` bytes.
pub fn read_dataset(file: impl Read, length: u64) -> Result<Dataset, String> {
    let mut header = HeaderReader { file, bytes_left: length.min(limits::SMALL_TEXT), count_bytes: 4, offset_bytes: 4 };
    let version = header.bytes(4)?[3];
    if version >= 2 {
        header.offset_bytes = 8;
    }
    if version == 5 {
        header.count_bytes = 8;
    }

    let record_count = header.count()?;
    let mut dimensions = Vec::new();
    for _ in 0..header.list_length(DIMENSION_LIST)? {
        dimensions.push(Dimension { name: header.name()?, length: header.count()? });
    }
    let attributes = header.attributes()?;

    let variable_count = header.list_length(VARIABLE_LIST)?;
    if variable_count > MAX_VARIABLES as u64 {
        return Err(format!("it claims {variable_count} variables; the limit is {MAX_VARIABLES}"));
    }
    let mut entries = Vec::new();
    for _ in 0..variable_count {
        entries.push(header.variable(&dimensions)?);
    }

    // A file that was written as a stream has all ones in place of its count of records.
    let is_streamed = record_count == u64::MAX >> (64 - 8 * header.count_bytes);
    let stride = record_stride(&entries);
    let record_count = if is_streamed { records_that_fit(&entries, stride, length) } else { record_count };
    let variables = entries.into_iter().map(|entry| entry.into_variable(record_count, stride)).collect();
    Ok(Dataset { variables, attributes })
}

/// A variable as the header lists it, where the record dimension has a length of zero.
struct VariableEntry {
    name: String,
    dimensions: Vec<Dimension>,
    attributes: Attributes,
    number_type: Option<NumberType>,
    start: u64,
}

impl VariableEntry {
    /// The bytes that the variable has in each record, if it is a record variable.
    fn record_bytes(&self) -> Option<u64> {
        let [Dimension { length: 0, .. }, others @ ..] = &self.dimensions[..] else { return None };
        let value_bytes = self.number_type.map_or(1, NumberType::bytes);
        Some(others.iter().fold(value_bytes, |bytes, dimension| bytes.saturating_mul(dimension.length)))
    }

    fn into_variable(mut self, record_count: u64, stride: u64) -> Variable {
        let mut storage = VariableStorage::Contiguous { start: self.start };
        if self.record_bytes().is_some() {
            self.dimensions[0].length = record_count;
            storage = VariableStorage::Records { start: self.start, stride };
        }
        let Self { name, dimensions, number_type, attributes, .. } = self;
        Variable { name, dimensions, number_type, attributes, storage }
    }
}

/// The bytes in a record. Each variable's part is padded, unless it is the only one.
fn record_stride(entries: &[VariableEntry]) -> u64 {
    let parts: Vec<u64> = entries.iter().filter_map(VariableEntry::record_bytes).collect();
    match parts[..] {
        [only] => only,
        _ => parts.into_iter().map(padded).fold(0, u64::saturating_add),
    }
}

fn records_that_fit(entries: &[VariableEntry], stride: u64, file_length: u64) -> u64 {
    let first = entries.iter().find(|entry| entry.record_bytes().is_some());
    first.map_or(0, |entry| file_length.saturating_sub(entry.start) / stride.max(1))
}

fn padded(bytes: u64) -> u64 {
    bytes.checked_next_multiple_of(ALIGNMENT).unwrap_or(u64::MAX)
}

fn damaged(what: impl std::fmt::Display) -> String {
    format!("its netCDF header is corrupt: {what}")
}

/// Reads the header's fields in turn.
struct HeaderReader<R> {
    file: R,
    /// No field may claim more than this, so a damaged count cannot ask for much memory or time.
    bytes_left: u64,
    /// The widths of counts and of offsets, which depend on the version.
    count_bytes: u64,
    offset_bytes: u64,
}

impl<R: Read> HeaderReader<R> {
    /// Reads `count` bytes, and skips the padding after them.
    fn bytes(&mut self, count: u64) -> Result<Vec<u8>, String> {
        let stored = padded(count);
        self.bytes_left = self.bytes_left.checked_sub(stored).ok_or("cut short or corrupt in its netCDF header")?;
        let mut bytes = vec![0; stored as usize];
        self.file.read_exact(&mut bytes).map_err(|cause| cause.to_string())?;
        bytes.truncate(count as usize);
        Ok(bytes)
    }

    fn integer(&mut self, width: u64) -> Result<u64, String> {
        Ok(self.bytes(width)?.into_iter().fold(0, |value, byte| value << 8 | u64::from(byte)))
    }

    fn count(&mut self) -> Result<u64, String> {
        self.integer(self.count_bytes)
    }

    fn name(&mut self) -> Result<String, String> {
        let length = self.count()?;
        if !(1..=MAX_NAME_BYTES).contains(&length) {
            return Err(damaged(format_args!("a name has {length} bytes")));
        }
        Ok(text_before_zero(&self.bytes(length)?))
    }

    fn list_length(&mut self, expected_tag: u64) -> Result<u64, String> {
        let tag = self.integer(4)?;
        let length = self.count()?;
        if tag != expected_tag && length != 0 {
            return Err(damaged("a list has the wrong tag"));
        }
        Ok(length)
    }

    /// Reads the code of a type. Text has no number type.
    fn number_type(&mut self) -> Result<Option<NumberType>, String> {
        let sample = match self.integer(4)? {
            1 => Sample::I8,
            2 => return Ok(None),
            3 => Sample::I16,
            4 => Sample::I32,
            5 => Sample::F32,
            6 => Sample::F64,
            7 => Sample::U8,
            8 => Sample::U16,
            9 => Sample::U32,
            10 => Sample::I64,
            11 => Sample::U64,
            code => return Err(damaged(format_args!("there is no type {code}"))),
        };
        Ok(Some(NumberType { sample, order: ByteOrder::Big }))
    }

    fn attributes(&mut self) -> Result<Attributes, String> {
        let mut attributes = Attributes::default();
        for _ in 0..self.list_length(ATTRIBUTE_LIST)? {
            let name = self.name()?;
            let number_type = self.number_type()?;
            let count = self.count()?;
            let value = match number_type {
                Some(number) => AttributeValue::numbers(number, &self.bytes(count.saturating_mul(number.bytes()))?),
                None => AttributeValue::text(&self.bytes(count)?),
            };
            attributes.insert(name, value);
        }
        Ok(attributes)
    }

    fn variable(&mut self, all_dimensions: &[Dimension]) -> Result<VariableEntry, String> {
        let name = self.name()?;
        let rank = self.count()?;
        if rank > MAX_RANK {
            return Err(format!("its variable {name} claims {rank} dimensions; the limit is {MAX_RANK}"));
        }
        let mut dimensions = Vec::new();
        for _ in 0..rank {
            let dimension = all_dimensions.get(self.count()? as usize);
            dimensions.push(dimension.ok_or_else(|| damaged(format_args!("{name} has an unknown dimension")))?.clone());
        }
        let attributes = self.attributes()?;
        let number_type = self.number_type()?;
        // The variable's size follows from its dimensions, and this field is too narrow for a large one.
        let _size = self.count()?;
        let start = self.integer(self.offset_bytes)?;
        Ok(VariableEntry { name, dimensions, attributes, number_type, start })
    }
}
