//! The layout and filter messages, which say where a variable's values lie and how they are packed.

use super::file::{FieldReader, corrupt};
use super::object::{ObjectHeader, message};
use super::types::Dataspace;
use crate::source::decode::netcdf::dataset::{ChunkFilter, ChunkIndex, ChunkedLayout, VariableStorage};

/// The classes of layout.
const COMPACT: u8 = 0;
const CONTIGUOUS: u8 = 1;
const CHUNKED: u8 = 2;

fn never_written() -> VariableStorage {
    VariableStorage::Unreadable("has no values in the file".into())
}

fn unknown_layout() -> VariableStorage {
    VariableStorage::Unreadable("has an HDF5 layout that is not read".into())
}

pub fn parse(mut body: FieldReader, header: &ObjectHeader, dataspace: &Dataspace) -> Result<VariableStorage, String> {
    let version = body.byte()?;
    // The first two versions were out of use before netCDF-4 was made.
    if !(3..=5).contains(&version) {
        return Ok(unknown_layout());
    }
    match body.byte()? {
        COMPACT => {
            let _bytes = body.integer(2)?;
            Ok(VariableStorage::Contiguous { start: body.here() })
        }
        CONTIGUOUS => {
            Ok(body.optional_address()?.map_or_else(never_written, |start| VariableStorage::Contiguous { start }))
        }
        CHUNKED => {
            let chunking = if version == 3 { chunking_v3(body)? } else { chunking_v4(body)? };
            chunked_storage(chunking, header, dataspace)
        }
        _ => Ok(unknown_layout()),
    }
}

/// What the layout message says of a chunked variable.
struct Chunking {
    /// The length of a chunk along each dimension, and then the bytes in a value.
    shape: Vec<u64>,
    /// `None` for a kind that is not read.
    index: Option<ChunkIndex>,
    address: Option<u64>,
}

fn read_shape(body: &mut FieldReader, count: u8, width: u64) -> Result<Vec<u64>, String> {
    (0..count).map(|_| body.integer(width)).collect()
}

fn chunking_v3(mut body: FieldReader) -> Result<Chunking, String> {
    let count = body.byte()?;
    let address = body.optional_address()?;
    Ok(Chunking { shape: read_shape(&mut body, count, 4)?, index: Some(ChunkIndex::BTreeV1), address })
}

fn chunking_v4(mut body: FieldReader) -> Result<Chunking, String> {
    const HAS_UNFILTERED_EDGES: u8 = 0x01;
    const IS_SINGLE_CHUNK_FILTERED: u8 = 0x02;

    let flags = body.byte()?;
    let count = body.byte()?;
    let width = body.integer(1)?;
    let shape = read_shape(&mut body, count, width)?;
    // The parameters that are skipped here are repeated in the index's own header.
    let index = match body.byte()? {
        _ if flags & HAS_UNFILTERED_EDGES != 0 => None,
        1 if flags & IS_SINGLE_CHUNK_FILTERED != 0 => {
            Some(ChunkIndex::Single { filtered_bytes: Some(body.length()?), skipped_filters: body.integer(4)? as u32 })
        }
        1 => Some(ChunkIndex::Single { filtered_bytes: None, skipped_filters: 0 }),
        2 => Some(ChunkIndex::Implicit),
        3 => {
            body.skip(1)?;
            Some(ChunkIndex::FixedArray)
        }
        4 => {
            body.skip(5)?;
            Some(ChunkIndex::ExtensibleArray)
        }
        5 => {
            body.skip(6)?;
            Some(ChunkIndex::BTreeV2)
        }
        _ => None,
    };
    Ok(Chunking { shape, index, address: body.optional_address()? })
}

fn chunked_storage(
    chunking: Chunking,
    header: &ObjectHeader,
    dataspace: &Dataspace,
) -> Result<VariableStorage, String> {
    let Chunking { mut shape, index, address } = chunking;
    let Some(index) = index else { return Ok(unknown_layout()) };
    let Some(address) = address else { return Ok(never_written()) };
    let _value_bytes = shape.pop();
    if shape.len() != dataspace.lengths.len() || shape.contains(&0) {
        return Err(corrupt("a variable's chunks do not fit its dimensions"));
    }

    let codes = match header.first(message::FILTER_PIPELINE) {
        Some(body) => filter_codes(body)?,
        None => Vec::new(),
    };
    let mut filters = Vec::new();
    for code in codes {
        filters.push(match code {
            1 => ChunkFilter::Deflate,
            2 => ChunkFilter::Shuffle,
            3 => ChunkFilter::Fletcher32,
            32015 => ChunkFilter::Zstd,
            _ => {
                return Ok(VariableStorage::Unreadable(format!(
                    "is packed with {}, which is not read",
                    filter_name(code)
                )));
            }
        });
    }
    let max_lengths = dataspace.max_lengths.clone();
    Ok(VariableStorage::Chunked(ChunkedLayout { shape, max_lengths, filters, index, address }))
}

fn filter_name(code: u64) -> String {
    match code {
        4 => "szip".into(),
        307 => "bzip2".into(),
        32000 => "LZF".into(),
        32001 => "Blosc".into(),
        _ => format!("HDF5 filter {code}"),
    }
}

/// The registered numbers of the filters in a pipeline message.
fn filter_codes(mut body: FieldReader) -> Result<Vec<u64>, String> {
    /// In version 2, only the filters from this number on have names.
    const FIRST_NAMED: u64 = 256;
    const MAX_FILTERS: u8 = 32;

    let is_version_1 = body.byte()? == 1;
    let count = body.byte()?;
    if count > MAX_FILTERS {
        return Err(corrupt(format_args!("a variable has {count} filters")));
    }
    if is_version_1 {
        body.skip(6)?;
    }
    let mut codes = Vec::new();
    for _ in 0..count {
        let code = body.integer(2)?;
        let name_bytes = if is_version_1 || code >= FIRST_NAMED { body.integer(2)? } else { 0 };
        let _flags = body.integer(2)?;
        let parameters = body.integer(2)?;
        // Version 1 pads the parameters, of four bytes each, to eight bytes.
        let stored_parameters = if is_version_1 { parameters.next_multiple_of(2) } else { parameters };
        body.skip(name_bytes + 4 * stored_parameters)?;
        codes.push(code);
    }
    Ok(codes)
}
