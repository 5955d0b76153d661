//! Finds every chunk of a variable, whichever kind of index lists them.

use super::file::{FieldReader, Hdf5File, corrupt};
use super::{arrays, btree};
use crate::source::decode::netcdf::dataset::{ChunkIndex, ChunkedLayout, Dimension};
use rustc_hash::FxHashMap;

/// Where one chunk lies in the file.
#[derive(Clone, Copy)]
pub struct StoredChunk {
    pub address: u64,
    pub bytes: u64,
    /// A bit for each of the variable's filters, which is set if this chunk did not go through it.
    pub skipped_filters: u32,
}

/// The chunks that have been written, numbered in the order of the variable's dimensions with the last the fastest.
pub type ChunkTable = FxHashMap<u64, StoredChunk>;

/// Reads the index of a variable whose chunks have `chunk_bytes` before they are filtered.
pub fn read(
    file: &mut Hdf5File,
    layout: &ChunkedLayout,
    dimensions: &[Dimension],
    chunk_bytes: u64,
) -> Result<ChunkTable, String> {
    let counts = dimensions.iter().zip(&layout.shape).map(|(dimension, &side)| dimension.length.div_ceil(side));
    let mut table = TableBuilder { layout, counts: counts.collect(), chunk_bytes, chunks: ChunkTable::default() };
    let address = layout.address;
    match layout.index {
        ChunkIndex::Single { filtered_bytes, skipped_filters } => {
            let bytes = filtered_bytes.unwrap_or(chunk_bytes);
            table.chunks.insert(0, StoredChunk { address, bytes, skipped_filters });
        }
        ChunkIndex::Implicit => table.add_implicit(file)?,
        ChunkIndex::BTreeV1 => {
            // A key has the chunk's size and mask, its offset along each dimension, and an offset within a value.
            let key_bytes = 8 + 8 * (dimensions.len() as u64 + 1);
            btree::visit_v1(file, address, key_bytes, |entry| table.add_v1_entry(entry))?;
        }
        ChunkIndex::BTreeV2 => {
            for record in btree::records_v2(file, address)? {
                table.add_v2_record(record)?;
            }
        }
        ChunkIndex::FixedArray => {
            arrays::visit_fixed(file, address, &mut |number, entry| table.add_array_entry(number, entry))?;
        }
        ChunkIndex::ExtensibleArray => {
            arrays::visit_extensible(file, address, &mut |number, entry| table.add_array_entry(number, entry))?;
        }
    }
    Ok(table.chunks)
}

struct TableBuilder<'a> {
    layout: &'a ChunkedLayout,
    /// The chunks along each dimension, at the variable's present size.
    counts: Vec<u64>,
    chunk_bytes: u64,
    chunks: ChunkTable,
}

impl TableBuilder<'_> {
    /// Adds the chunk at a position that is counted in chunks. One beyond the variable's present size is left out.
    fn add(&mut self, position: &[u64], chunk: StoredChunk) {
        let mut number: u64 = 0;
        for (&along, &count) in position.iter().zip(&self.counts) {
            if along >= count {
                return;
            }
            number = number.saturating_mul(count).saturating_add(along);
        }
        self.chunks.insert(number, chunk);
    }

    /// The chunks along a dimension at its greatest size, if it has one.
    fn max_count(&self, dimension: usize) -> Option<u64> {
        Some(self.layout.max_lengths[dimension]?.div_ceil(self.layout.shape[dimension]).max(1))
    }

    /// The position of the chunk with a number in an array. Arrays number the chunks of the variable at its greatest
    /// size, and a dimension with no limit is the slowest.
    fn position_of(&self, mut number: u64) -> Vec<u64> {
        let mut position = vec![0; self.counts.len()];
        let mut slowest = None;
        for (dimension, along) in position.iter_mut().enumerate().rev() {
            match self.max_count(dimension) {
                Some(count) => {
                    *along = number % count;
                    number /= count;
                }
                None => slowest = Some(dimension),
            }
        }
        if let Some(dimension) = slowest {
            position[dimension] = number;
        }
        position
    }

    fn add_implicit(&mut self, file: &mut Hdf5File) -> Result<(), String> {
        let count =
            (0..self.counts.len()).filter_map(|dimension| self.max_count(dimension)).fold(1, u64::saturating_mul);
        for number in 0..count {
            file.spend(0)?;
            let address = self.layout.address.saturating_add(number.saturating_mul(self.chunk_bytes));
            self.add(&self.position_of(number), StoredChunk { address, bytes: self.chunk_bytes, skipped_filters: 0 });
        }
        Ok(())
    }

    fn add_v1_entry(&mut self, entry: btree::LeafEntry) -> Result<(), String> {
        let btree::LeafEntry { mut key, address } = entry;
        let chunk = StoredChunk { address, bytes: key.integer(4)?, skipped_filters: key.integer(4)? as u32 };
        let mut position = Vec::new();
        for &side in &self.layout.shape {
            let offset = key.integer(8)?;
            if offset % side != 0 {
                return Err(corrupt("a chunk lies between the places for chunks"));
            }
            position.push(offset / side);
        }
        self.add(&position, chunk);
        Ok(())
    }

    /// A record is an entry like an array's, and then the chunk's position.
    fn add_v2_record(&mut self, mut record: FieldReader) -> Result<(), String> {
        let rank = self.counts.len() as u64;
        let entry = record.part(record.bytes_left().saturating_sub(8 * rank))?;
        let position = (0..rank).map(|_| record.integer(8)).collect::<Result<Vec<_>, _>>()?;
        if let Some(chunk) = self.parse_entry(entry)? {
            self.add(&position, chunk);
        }
        Ok(())
    }

    fn add_array_entry(&mut self, number: u64, entry: FieldReader) -> Result<(), String> {
        if let Some(chunk) = self.parse_entry(entry)? {
            self.add(&self.position_of(number), chunk);
        }
        Ok(())
    }

    /// An entry has the chunk's address and, if it is filtered, its size and its mask of four bytes.
    fn parse_entry(&self, mut entry: FieldReader) -> Result<Option<StoredChunk>, String> {
        let Some(address) = entry.optional_address()? else { return Ok(None) };
        if self.layout.filters.is_empty() {
            return Ok(Some(StoredChunk { address, bytes: self.chunk_bytes, skipped_filters: 0 }));
        }
        let bytes = entry.integer(entry.bytes_left().saturating_sub(4))?;
        Ok(Some(StoredChunk { address, bytes, skipped_filters: entry.integer(4)? as u32 }))
    }
}
