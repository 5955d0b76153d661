//! Reads and unpacks the chunks of a netCDF-4 variable.

use super::dataset::{ChunkFilter, ChunkedLayout, Variable};
use super::hdf5::Hdf5File;
use super::hdf5::chunk_index::{self, ChunkTable, StoredChunk};
use crate::source::decode::input::{Input, allocate};
use crate::support::error::{InFile, Result};
use crate::support::{files, limits, report};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// The most bytes that Zstandard is taken to pack into one, as in a TIFF.
const ZSTD_RATIO: u64 = 1 << 16;

const FLETCHER_BYTES: usize = 4;

/// The most bytes that a variable's filters can pack into one.
pub fn best_ratio(layout: &ChunkedLayout) -> u64 {
    if layout.filters.contains(&ChunkFilter::Zstd) { ZSTD_RATIO } else { limits::DEFLATE_RATIO }
}

/// The chunks of one variable.
pub struct ChunkReader {
    path: PathBuf,
    table: ChunkTable,
    filters: Vec<ChunkFilter>,
    value_bytes: usize,
    /// The bytes in a chunk when it is unpacked. A chunk at the variable's edge is as large as any other.
    pub chunk_bytes: u64,
}

impl ChunkReader {
    /// Reads the index of the chunks, and checks that they fit in the file and could hold their values.
    pub fn open(input: &Input, variable: &Variable, layout: &ChunkedLayout) -> Result<Self> {
        let value_bytes = variable.numbers().in_file(input.path)?.bytes();
        let chunk_bytes = layout.shape.iter().copied().fold(value_bytes, u64::saturating_mul);
        if chunk_bytes > limits::DECODED_PIECE {
            let limit = report::bytes(limits::DECODED_PIECE);
            return Err(
                input.fault(format!("it claims chunks of {}; the limit is {limit}", report::bytes(chunk_bytes)))
            );
        }

        let length = input.length;
        let mut file = Hdf5File::open(files::open(input.path)?).in_file(input.path)?;
        let table = chunk_index::read(&mut file, layout, &variable.dimensions, chunk_bytes).in_file(input.path)?;
        let least_bytes = chunk_bytes / best_ratio(layout);
        let is_sound =
            |chunk: &StoredChunk| chunk.bytes >= least_bytes && chunk.address.saturating_add(chunk.bytes) <= length;
        let stored_bytes = table.values().map(|chunk| chunk.bytes).fold(0, u64::saturating_add);
        if stored_bytes > length || !table.values().all(is_sound) {
            return Err(input.fault(format!("cut short or corrupt: a chunk of {} is not all there", variable.name)));
        }
        let filters = layout.filters.clone();
        Ok(Self { path: input.path.to_owned(), table, filters, value_bytes: value_bytes as usize, chunk_bytes })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Finds a chunk by its number. One that was never written is `None`.
    pub fn find(&self, number: u64) -> Option<StoredChunk> {
        self.table.get(&number).copied()
    }

    /// Reads a chunk and undoes its filters.
    pub fn unpack(&self, chunk: StoredChunk) -> Result<Vec<u8>> {
        let mut file = files::open(&self.path)?;
        let mut bytes = allocate(&self.path, chunk.bytes)?;
        file.seek(SeekFrom::Start(chunk.address)).in_file(&self.path)?;
        file.read_exact(&mut bytes).in_file(&self.path)?;

        let corrupt = |cause: io::Error| format!("corrupt: a chunk cannot be unpacked: {cause}");
        for (index, &filter) in self.filters.iter().enumerate().rev() {
            if chunk.skipped_filters & (1 << index) == 0 {
                bytes = self.undo(filter, bytes).map_err(corrupt).in_file(&self.path)?;
            }
        }
        if bytes.len() as u64 != self.chunk_bytes {
            return Err(corrupt(io::Error::other("it has the wrong size"))).in_file(&self.path);
        }
        Ok(bytes)
    }

    fn undo(&self, filter: ChunkFilter, bytes: Vec<u8>) -> io::Result<Vec<u8>> {
        match filter {
            ChunkFilter::Deflate => self.decompress(flate2::bufread::ZlibDecoder::new(&bytes[..])),
            ChunkFilter::Zstd => self.decompress(zstd::Decoder::with_buffer(&bytes[..])?),
            ChunkFilter::Shuffle => Ok(unshuffle(&bytes, self.value_bytes)),
            ChunkFilter::Fletcher32 => without_checksum(bytes),
        }
    }

    /// Reads a little more than a chunk and its checksum, so that a decoder reaches its own check at the end.
    fn decompress(&self, decoder: impl Read) -> io::Result<Vec<u8>> {
        let limit = self.chunk_bytes + FLETCHER_BYTES as u64 + 1;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(limit as usize)?;
        decoder.take(limit).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// Shuffled data has the first byte of every value, then the second of each, and so on. Any odd bytes come last.
fn unshuffle(shuffled: &[u8], value_bytes: usize) -> Vec<u8> {
    let mut bytes = shuffled.to_vec();
    let count = shuffled.len() / value_bytes;
    for significance in 0..value_bytes {
        let plane = &shuffled[significance * count..][..count];
        for (value, &byte) in bytes.chunks_exact_mut(value_bytes).zip(plane) {
            value[significance] = byte;
        }
    }
    bytes
}

/// Compares and removes a Fletcher-32 checksum: the sum of the big-endian 16-bit words, and the sum of those sums.
fn without_checksum(mut bytes: Vec<u8>) -> io::Result<Vec<u8>> {
    const MODULUS: u32 = 65535;

    let Some((data, stored)) = bytes.split_last_chunk::<FLETCHER_BYTES>() else {
        return Err(io::Error::other("it has no checksum"));
    };
    let mut sum = 0;
    let mut sum_of_sums = 0;
    for word in data.chunks(2) {
        let value = u16::from_be_bytes([word[0], word.get(1).copied().unwrap_or(0)]);
        sum = (sum + u32::from(value)) % MODULUS;
        sum_of_sums = (sum_of_sums + sum) % MODULUS;
    }
    // HDF5 may store a sum of zero as the modulus.
    let stored = u32::from_le_bytes(*stored);
    if (stored & 0xFFFF) % MODULUS != sum || (stored >> 16) % MODULUS != sum_of_sums {
        return Err(io::Error::other("its checksum is wrong"));
    }
    bytes.truncate(data.len());
    Ok(bytes)
}
