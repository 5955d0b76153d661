//! What the rasters that are packed in blocks have in common: a TIFF's tiles or strips, and netCDF's chunks.
//!
//! Such a raster is either decoded whole when it is opened, or a block at a time as it is read.
//!
//! A coarse read takes only a few samples from each block that it decodes. So a decimated copy of the block is kept,
//! which is far smaller, and serves any later lattice that falls on the same samples.

use super::input::Input;
use super::row_writer::RowWriter;
use crate::map::grid::Lattice;
use crate::source::context::{DecimatedKey, ImageCache};
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use bytemuck::Pod;
use glam::IVec2;
use rayon::prelude::*;

const DECIMATION_STEP: i32 = crate::source::raster::strided::DECIMATION_STEP as i32;

/// The pixels that are decoded at a time, on all cores. A server is asked for as many at once.
const BATCH_PIXELS: usize = 1 << 22;
/// The most bytes of converted values in one batch. Only values of several bands reach it.
const BATCH_BYTES: usize = 32 << 20;
/// The longest side of a tile that is decoded as it is read, in order to save memory.
const LONGEST_TILE_SIDE: i32 = 1024;

/// A raster whose [`read`](Raster::read) decodes the whole of every block that it touches.
pub trait BlockRaster<T: Pod>: Raster<T> {
    /// The pixels in a block. The first block starts at the origin.
    fn block_size(&self) -> IVec2;

    /// Whether the block cache can hold several blocks. If not, the raster is decoded whole, even to read a part.
    fn blocks_fit_cache(&self) -> bool;

    /// The value of every pixel in the block that holds `pixel`, if the file is known to leave that block out.
    fn blank_value(&self, _pixel: IVec2) -> Option<T> {
        None
    }

    /// Where decoded blocks are kept, if they are.
    fn cache(&self) -> Option<&ImageCache>;

    /// Asks a server for the blocks that hold some pixels, which are about to be read.
    fn prefetch(&self, _pixels: impl Iterator<Item = IVec2> + Clone) -> Result<()> {
        Ok(())
    }

    fn least_blocks_per_thread(&self) -> usize {
        1
    }
}

/// Whether a raster's blocks should be decoded only as they are read.
pub fn is_decoded_on_demand<T: Pod>(raster: &impl BlockRaster<T>, input: &Input) -> bool {
    if input.context.policy().decode_on_demand && raster.blocks_fit_cache() {
        return true;
    }
    // An image that fits in memory is decoded once, and not again by each pass over it.
    let block_size = raster.block_size();
    let has_small_tiles = block_size.x < raster.size().x && block_size.max_element() <= LONGEST_TILE_SIDE;
    let bytes = (raster.bounds().area() * size_of::<T>()) as u64;
    has_small_tiles && !input.context.resources.spill.has_memory_for(bytes)
}

/// Decodes a raster from its first row to its last, some whole rows of blocks at a time.
pub fn decode_whole<T: Pod + Send + Sync>(raster: &impl BlockRaster<T>, input: &Input) -> Result<Box<dyn Raster<T>>> {
    let size = raster.size();
    let block_height = raster.block_size().y;
    let batch_pixels = BATCH_PIXELS.min(BATCH_BYTES / size_of::<T>()) as i32;
    let batch_rows = (batch_pixels / size.x / block_height).max(1) * block_height;
    let mut writer = RowWriter::new(input.path, size, input.context);
    for batch in raster.bounds().blocks(IVec2::new(size.x, batch_rows)) {
        writer.push(&raster.read(batch)?.values)?;
    }
    Ok(writer.finish())
}

/// [`Raster::sample`], which decodes only the blocks that hold a point of the lattice, and each of those once.
pub fn sample<T: Pod + Send + Sync>(raster: &impl BlockRaster<T>, lattice: Lattice) -> Result<Window<T>> {
    let block_size = raster.block_size();
    let lattice_columns = lattice.along(0, raster.size());
    let lattice_rows = lattice.along(1, raster.size());
    let column_runs = runs_by_block(&lattice_columns, block_size.x);
    let mut blocks = Vec::new();
    for rows in runs_by_block(&lattice_rows, block_size.y) {
        blocks.extend(column_runs.iter().map(|&columns| BlockPoints { columns, rows }));
    }

    let has_decimated_copy = |pixel: IVec2| {
        decimated_slot(raster, lattice, pixel).is_some_and(|slot| slot.cache.decimated(slot.key).is_some())
    };
    let mut window = Window::filled(Rect::of_size(lattice.count.as_ivec2()), T::zeroed());
    let blocks_per_batch = (BATCH_PIXELS / Rect::of_size(block_size).area()).max(1);
    for batch in blocks.chunks(blocks_per_batch) {
        raster.prefetch(batch.iter().map(BlockPoints::first_pixel).filter(|&pixel| !has_decimated_copy(pixel)))?;
        let in_parallel = batch.par_iter().with_min_len(raster.least_blocks_per_thread());
        let parts: Result<Vec<_>> = in_parallel.map(|points| sample_block(raster, lattice, points)).collect();
        for part in &parts? {
            window.paste(part);
        }
    }
    Ok(window)
}

/// [`Raster::cost`], which is the pixels in the blocks that hold a point of the lattice and have to be decoded.
pub fn cost<T: Pod>(raster: &impl BlockRaster<T>, lattice: Lattice) -> u64 {
    let block_size = raster.block_size();
    let first_places = |axis: usize| -> Vec<i32> {
        let places = lattice.along(axis, raster.size());
        runs_by_block(&places, block_size[axis]).iter().map(|run| run.places[0]).collect()
    };
    let columns = first_places(0);
    let mut decoded_blocks = 0;
    for y in first_places(1) {
        decoded_blocks += columns.iter().filter(|&&x| raster.blank_value(IVec2::new(x, y)).is_none()).count();
    }
    decoded_blocks as u64 * Rect::of_size(block_size).area() as u64
}

/// Gives the values at the points of a lattice that fall in one block.
fn sample_block<T: Pod>(raster: &impl BlockRaster<T>, lattice: Lattice, points: &BlockPoints) -> Result<Window<T>> {
    if let Some(value) = raster.blank_value(points.first_pixel()) {
        return Ok(Window::filled(points.indices(), value));
    }
    let values = match decimated_slot(raster, lattice, points.first_pixel()) {
        Some(slot) => read_decimated(raster, &slot, points)?,
        None => read_crossings(raster, points.columns.places, points.rows.places)?,
    };
    Ok(Window { rect: points.indices(), values })
}

/// Gives the values where some columns and rows of one block cross, row by row.
fn read_crossings<T: Pod>(raster: &impl BlockRaster<T>, columns: &[i32], rows: &[i32]) -> Result<Vec<T>> {
    let first = IVec2::new(columns[0], rows[0]);
    let last = IVec2::new(columns[columns.len() - 1], rows[rows.len() - 1]);
    let window = raster.read(Rect { min: first, end: last + 1 })?;
    Ok(at_crossings(columns, rows, |place| window[place]))
}

/// Finds where the decimated copy of a pixel's block is kept, if a lattice has a use for one.
fn decimated_slot<T: Pod>(raster: &impl BlockRaster<T>, lattice: Lattice, pixel: IVec2) -> Option<DecimatedSlot<'_>> {
    if lattice.step as i32 % DECIMATION_STEP != 0 {
        return None;
    }
    let block_size = raster.block_size();
    let corner = pixel / block_size * block_size;
    let phase = lattice.origin.rem_euclid(IVec2::splat(DECIMATION_STEP));
    Some(DecimatedSlot { cache: raster.cache()?, key: DecimatedKey { corner, phase } })
}

/// Lists the columns or the rows that a block's decimated copy keeps.
///
/// The raster's edges are kept too, since the points of a lattice that lie outside take their values.
fn decimated_places<T: Pod>(raster: &impl BlockRaster<T>, key: DecimatedKey, axis: usize) -> Vec<i32> {
    let block = Rect::new(key.corner, raster.block_size()).intersection(raster.bounds());
    let last = raster.size()[axis] - 1;
    let is_kept = |&place: &i32| place % DECIMATION_STEP == key.phase[axis] || place == 0 || place == last;
    (block.min[axis]..block.end[axis]).filter(is_kept).collect()
}

/// Takes points from a block's decimated copy, which is made first if it is not in the cache.
fn read_decimated<T: Pod>(raster: &impl BlockRaster<T>, slot: &DecimatedSlot, points: &BlockPoints) -> Result<Vec<T>> {
    let kept_columns = decimated_places(raster, slot.key, 0);
    let kept_rows = decimated_places(raster, slot.key, 1);
    let kept_values: Vec<T> = match slot.cache.decimated(slot.key) {
        Some(bytes) => bytemuck::pod_collect_to_vec(&bytes),
        None => {
            let values = read_crossings(raster, &kept_columns, &kept_rows)?;
            slot.cache.put_decimated(slot.key, bytemuck::cast_slice(&values));
            values
        }
    };
    Ok(at_crossings(points.columns.places, points.rows.places, |place| {
        let column = kept_columns.partition_point(|&x| x < place.x);
        let row = kept_rows.partition_point(|&y| y < place.y);
        kept_values[row * kept_columns.len() + column]
    }))
}

/// The place in the cache for one block's decimated copy.
struct DecimatedSlot<'a> {
    cache: &'a ImageCache,
    key: DecimatedKey,
}

/// The columns, or the rows, of a lattice that fall in one block.
#[derive(Clone, Copy)]
struct Run<'a> {
    /// The index in the lattice of the first of them.
    first_index: i32,
    /// Their places in the image, in rising order.
    places: &'a [i32],
}

fn runs_by_block(places: &[i32], block_side: i32) -> Vec<Run<'_>> {
    let mut runs = Vec::new();
    let mut first_index = 0;
    for places in places.chunk_by(|a, b| a / block_side == b / block_side) {
        runs.push(Run { first_index, places });
        first_index += places.len() as i32;
    }
    runs
}

/// The points of a lattice that fall in one block.
struct BlockPoints<'a> {
    columns: Run<'a>,
    rows: Run<'a>,
}

impl BlockPoints<'_> {
    fn first_pixel(&self) -> IVec2 {
        IVec2::new(self.columns.places[0], self.rows.places[0])
    }

    /// The indices of the points in the lattice.
    fn indices(&self) -> Rect {
        let first = IVec2::new(self.columns.first_index, self.rows.first_index);
        Rect::new(first, IVec2::new(self.columns.places.len() as i32, self.rows.places.len() as i32))
    }
}

/// Gives a value for each place where one of `columns` crosses one of `rows`, row by row.
fn at_crossings<T>(columns: &[i32], rows: &[i32], value_at: impl Fn(IVec2) -> T) -> Vec<T> {
    let mut values = Vec::with_capacity(columns.len() * rows.len());
    for &y in rows {
        values.extend(columns.iter().map(|&x| value_at(IVec2::new(x, y))));
    }
    values
}
