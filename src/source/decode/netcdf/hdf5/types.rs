//! The datatype and dataspace messages, which give the type and the shape of a variable or an attribute.

use super::file::{FieldReader, corrupt};
use crate::options::ByteOrder;
use crate::source::decode::netcdf::dataset::{MAX_RANK, NumberType};
use crate::source::decode::sample::Sample;

/// The types that netCDF's conventions have a use for.
pub enum Datatype {
    Number(NumberType),
    /// Text of so many bytes.
    FixedText(u64),
    /// Text in the global heap.
    VariableText,
    /// A list in the global heap.
    Sequence,
    Other,
}

impl Datatype {
    pub fn parse(mut body: FieldReader) -> Result<Self, String> {
        const INTEGER: u8 = 0;
        const FLOAT: u8 = 1;
        const STRING: u8 = 3;
        const VARIABLE_LENGTH: u8 = 9;
        const IS_BIG_ENDIAN: u64 = 0x01;
        const IS_SIGNED: u64 = 0x08;
        const IS_VARIABLE_TEXT: u64 = 0x01;

        // The upper half of the byte is the version, which changes nothing that is read here.
        let class = body.byte()? & 0x0F;
        let flags = body.integer(3)?;
        let bytes = body.integer(4)?;
        let is_signed = flags & IS_SIGNED != 0;
        let sample = match (class, bytes) {
            (INTEGER, 1) if is_signed => Sample::I8,
            (INTEGER, 2) if is_signed => Sample::I16,
            (INTEGER, 4) if is_signed => Sample::I32,
            (INTEGER, 8) if is_signed => Sample::I64,
            (INTEGER, 1) => Sample::U8,
            (INTEGER, 2) => Sample::U16,
            (INTEGER, 4) => Sample::U32,
            (INTEGER, 8) => Sample::U64,
            (FLOAT, 4) => Sample::F32,
            (FLOAT, 8) => Sample::F64,
            (STRING, _) => return Ok(Self::FixedText(bytes)),
            (VARIABLE_LENGTH, _) if flags & IS_VARIABLE_TEXT != 0 => return Ok(Self::VariableText),
            (VARIABLE_LENGTH, _) => return Ok(Self::Sequence),
            _ => return Ok(Self::Other),
        };
        let order = if flags & IS_BIG_ENDIAN != 0 { ByteOrder::Big } else { ByteOrder::Little };
        Ok(Self::Number(NumberType { sample, order }))
    }
}

/// The shape of an array.
pub struct Dataspace {
    /// The length of each dimension. A scalar has none.
    pub lengths: Vec<u64>,
    /// The length that each may grow to, if it has a limit.
    pub max_lengths: Vec<Option<u64>>,
    /// The number of values.
    pub count: u64,
}

impl Dataspace {
    pub fn parse(mut body: FieldReader) -> Result<Self, String> {
        const HAS_MAX_LENGTHS: u8 = 0x01;
        /// The kind of a dataspace that has no values at all.
        const NULL: u8 = 2;

        let version = body.byte()?;
        let rank = body.integer(1)?;
        let flags = body.byte()?;
        let kind = body.byte()?;
        if version == 1 {
            body.skip(4)?;
        }
        if rank > MAX_RANK {
            return Err(corrupt(format_args!("an array has {rank} dimensions")));
        }

        let mut lengths = Vec::new();
        for _ in 0..rank {
            lengths.push(body.length()?);
        }
        let mut max_lengths: Vec<_> = lengths.iter().copied().map(Some).collect();
        if flags & HAS_MAX_LENGTHS != 0 {
            for max_length in &mut max_lengths {
                *max_length = body.optional_integer(body.widths.length)?;
            }
        }
        let count = if kind == NULL { 0 } else { lengths.iter().copied().fold(1, u64::saturating_mul) };
        Ok(Self { lengths, max_lengths, count })
    }
}
