//! Reads the values of variables: all of a short list, or a grid as a raster.

use super::chunks::{self, ChunkReader};
use super::dataset::{ChunkedLayout, Variable, VariableStorage};
use super::hdf5::chunk_index::StoredChunk;
use super::select::GridVariable;
use crate::map::grid::Lattice;
use crate::source::context::ImageCache;
use crate::source::decode::binary::{self, LineOrder, Lines};
use crate::source::decode::blocks::{self, BlockRaster};
use crate::source::decode::convert::{Convert, RowDecoder};
use crate::source::decode::input::Input;
use crate::source::decode::unsupported::conversion_command;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::{Error, InFile, Result};
use crate::support::sync::lock;
use crate::support::{files, limits};
use glam::IVec2;
use rayon::prelude::*;
use std::io::{Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

/// The most bytes in a chunk that is kept in the block cache. By default, the netCDF library makes none larger.
const LARGEST_CACHED_CHUNK: u64 = 16 << 20;

/// The error for a variable that cannot be read. `reason` completes "its variable z ...".
pub fn unreadable(input: &Input, variable: &Variable, reason: &str) -> Error {
    input.fault(format!("its variable {} {reason}; try: {}", variable.name, conversion_command(input.path)))
}

/// Reads all of a variable of one dimension, which is no longer than the side of a map.
pub fn read_list(input: &Input, variable: &Variable) -> Result<Vec<f64>> {
    let number_type = variable.numbers().in_file(input.path)?;
    let count = match &variable.dimensions[..] {
        [only] if only.length <= limits::MAP_SIDE.into() => only.length,
        _ => return Err(unreadable(input, variable, "is not a list of the expected size")),
    };
    let value_bytes = number_type.bytes();
    let bytes = match &variable.storage {
        &VariableStorage::Contiguous { start } => read_pieces(input, [start], count * value_bytes)?,
        &VariableStorage::Records { start, stride } => {
            let starts = (0..count).map(|record| start.saturating_add(record.saturating_mul(stride)));
            read_pieces(input, starts, value_bytes)?
        }
        VariableStorage::Chunked(layout) => {
            let reader = ChunkReader::open(input, variable, layout)?;
            let mut bytes = Vec::new();
            for number in 0..count.div_ceil(layout.shape[0]) {
                let chunk = reader.find(number).ok_or_else(|| unreadable(input, variable, "lacks some values"))?;
                bytes.extend(reader.unpack(chunk)?);
            }
            bytes.truncate((count * value_bytes) as usize);
            bytes
        }
        VariableStorage::Unreadable(reason) => return Err(unreadable(input, variable, reason)),
    };
    Ok(number_type.decode(&bytes))
}

/// Joins the `piece_bytes` that lie at each of `starts`.
fn read_pieces(input: &Input, starts: impl IntoIterator<Item = u64>, piece_bytes: u64) -> Result<Vec<u8>> {
    let mut file = files::open(input.path)?;
    let length = file.length;
    let mut bytes = Vec::new();
    for start in starts {
        if start.saturating_add(piece_bytes) > length {
            return Err(input.fault(format!("cut short: its header describes more than its {length} bytes")));
        }
        file.seek(SeekFrom::Start(start)).in_file(input.path)?;
        file.by_ref().take(piece_bytes).read_to_end(&mut bytes).in_file(input.path)?;
    }
    Ok(bytes)
}

/// Checks the size that a grid claims, and gives it with x along the lines of the file.
pub fn stored_size(input: &Input, variable: &Variable, line_length: u64, line_count: u64) -> Result<IVec2> {
    match &variable.storage {
        VariableStorage::Chunked(layout) => {
            input.claimed_size_or_small(line_length, line_count, chunks::best_ratio(layout) as f64)
        }
        VariableStorage::Unreadable(reason) => Err(unreadable(input, variable, reason)),
        _ => input.claimed_size(line_length, line_count, 1.0),
    }
}

/// Opens the first layer of a grid as it is stored, with x along the lines of the file.
pub fn open_grid<C: Convert>(
    input: &Input,
    grid: &GridVariable,
    size: IVec2,
    decoder: RowDecoder<C>,
) -> Result<Box<dyn Raster<C::Value>>> {
    let order = LineOrder::RowsFromNorth;
    match &grid.variable.storage {
        &VariableStorage::Records { start, stride } if grid.slow == 0 => {
            binary::open_lines(input, Lines { start, stride, order }, size, decoder)
        }
        &(VariableStorage::Contiguous { start } | VariableStorage::Records { start, .. }) => {
            binary::open(input, start, size, order, decoder)
        }
        VariableStorage::Chunked(layout) => {
            let mut raster = ChunkedRaster::open(input, grid, layout, size, decoder)?;
            if !blocks::is_decoded_on_demand(&raster, input) {
                return blocks::decode_whole(&raster, input);
            }
            raster.cache = Some(input.context.resources.blocks.for_new_image());
            Ok(Box::new(raster))
        }
        VariableStorage::Unreadable(reason) => Err(unreadable(input, grid.variable, reason)),
    }
}

/// A grid whose chunks are unpacked as they are read.
struct ChunkedRaster<C: Convert> {
    reader: ChunkReader,
    size: IVec2,
    /// The part of a chunk that can lie within the grid.
    chunk_size: IVec2,
    /// The bytes from one line of a chunk to the next.
    line_bytes: usize,
    decoder: RowDecoder<C>,
    cache: Option<ImageCache>,
}

impl<C: Convert> ChunkedRaster<C> {
    fn open(
        input: &Input,
        grid: &GridVariable,
        layout: &ChunkedLayout,
        size: IVec2,
        decoder: RowDecoder<C>,
    ) -> Result<Self> {
        let shape = &layout.shape;
        if shape[grid.fast + 1..].iter().any(|&side| side > 1) {
            return Err(unreadable(input, grid.variable, "has room for other values between its samples"));
        }
        // This limits a chunk's size, so the products below cannot overflow.
        let reader = ChunkReader::open(input, grid.variable, layout)?;
        let line_bytes = decoder.pixel_bytes() * shape[grid.slow + 1..].iter().product::<u64>();
        let chunk_size =
            IVec2::new(shape[grid.fast].min(size.x as u64) as i32, shape[grid.slow].min(size.y as u64) as i32);
        Ok(Self { reader, size, chunk_size, line_bytes: line_bytes as usize, decoder, cache: None })
    }

    fn chunk_bytes(&self, number: u64, chunk: StoredChunk) -> Result<Arc<Vec<u8>>> {
        let unpack = || Ok(Arc::new(self.reader.unpack(chunk)?));
        match &self.cache {
            Some(cache) => cache.get_or_decode(number as usize, unpack),
            None => unpack(),
        }
    }

    /// Reads a rectangle that lies within one chunk. A chunk that was never written has no data.
    fn read_part(&self, part: Rect) -> Result<Window<C::Value>> {
        let position = part.min / self.chunk_size;
        let chunks_across = (self.size.x as u64).div_ceil(self.chunk_size.x as u64);
        let number = position.y as u64 * chunks_across + position.x as u64;
        let Some(chunk) = self.reader.find(number) else { return Ok(Window::filled(part, C::VOID)) };
        let bytes = self.chunk_bytes(number, chunk)?;

        let mut decoder = self.decoder.with_own_buffers();
        let value_bytes = decoder.pixel_bytes() as usize;
        let within = part.moved(-position * self.chunk_size);
        let mut values = Vec::with_capacity(part.area());
        for line in within.min.y..within.end.y {
            let line_start = &bytes[line as usize * self.line_bytes..];
            let stored = &line_start[within.min.x as usize * value_bytes..within.end.x as usize * value_bytes];
            values.extend_from_slice(decoder.decode(stored).in_file(self.reader.path())?);
        }
        Ok(Window { rect: part, values })
    }
}

impl<C: Convert> Raster<C::Value> for ChunkedRaster<C> {
    fn size(&self) -> IVec2 {
        self.size
    }

    /// Unpacks the chunks on all cores. Each part is pasted at once, since a row of large chunks takes much memory.
    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        let parts = rect.blocks(self.chunk_size);
        if let [only] = parts[..] {
            return self.read_part(only);
        }
        let mut window = Window::filled(rect, C::VOID);
        let shared = Mutex::new(&mut window);
        parts.into_par_iter().try_for_each(|part| -> Result<()> {
            let values = self.read_part(part)?;
            lock(&shared).paste(&values);
            Ok(())
        })?;
        Ok(window)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<C::Value>> {
        blocks::sample(self, lattice)
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        blocks::cost(self, lattice)
    }
}

impl<C: Convert> BlockRaster<C::Value> for ChunkedRaster<C> {
    fn block_size(&self) -> IVec2 {
        self.chunk_size
    }

    fn blocks_fit_cache(&self) -> bool {
        self.reader.chunk_bytes <= LARGEST_CACHED_CHUNK
    }

    fn cache(&self) -> Option<&ImageCache> {
        self.cache.as_ref()
    }
}
