//! One image of a TIFF, with its mask, as a raster.
//!
//! Uncompressed rows are read where they lie. Tiles of a large image are decoded as they are read. Strips span the
//! whole width, so they are decoded once, when the image is opened, unless the read policy says otherwise.
//!
//! A coarse read takes only a few samples from each block that it decodes. So a decimated copy of the block is kept,
//! which is far smaller, and serves any later lattice that falls on the same samples.

use super::page::Page;
use crate::map::grid::Lattice;
use crate::source::context::{DecimatedKey, ImageCache};
use crate::source::decode::binary::{self, LineOrder};
use crate::source::decode::convert::{Convert, RowDecoder};
use crate::source::decode::input::Input;
use crate::source::decode::pixel::PixelFormat;
use crate::source::decode::row_writer::RowWriter;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use rayon::prelude::*;

const DECIMATION_STEP: i32 = crate::source::raster::strided::DECIMATION_STEP as i32;

/// The pixels that are decoded at a time, on all cores. A server is asked for as many at once.
const BATCH_PIXELS: usize = 1 << 22;
/// The most bytes of converted values in one batch. Only values of several bands reach it.
const BATCH_BYTES: usize = 32 << 20;
/// An image whose blocks have more pixels than this is decoded once, even if only a part of it is wanted.
const LARGEST_CACHED_BLOCK: usize = 1 << 22;
/// The longest side of a tile that is decoded as it is read, in order to save memory.
const LONGEST_TILE_SIDE: i32 = 1024;

pub struct TiffImage<C> {
    pub page: Page,
    /// GDAL's mask, which is zero where the image has no data.
    pub mask: Option<Page>,
    pub format: PixelFormat,
    pub convert: C,
}

impl<C: Convert> TiffImage<C> {
    /// Chooses how the image is to be read.
    pub fn into_raster(mut self, input: &Input) -> Result<Box<dyn Raster<C::Value>>> {
        if let Some(start) = self.page.blocks.plain_start
            && self.mask.is_none()
            && input.web.is_none()
        {
            let decoder =
                RowDecoder::new(self.convert, self.format, self.page.samples.sample, self.page.directory.order);
            return binary::open(input, start, self.page.size, LineOrder::RowsFromNorth, decoder);
        }
        if !self.is_decoded_on_demand(input) {
            return self.decode_whole(input);
        }
        self.page.use_cache(&input.context.resources);
        if let Some(mask) = &mut self.mask {
            mask.use_cache(&input.context.resources);
        }
        Ok(Box::new(self))
    }

    fn is_decoded_on_demand(&self, input: &Input) -> bool {
        let block_size = self.page.blocks.size;
        if input.context.policy().decode_on_demand && Rect::of_size(block_size).area() <= LARGEST_CACHED_BLOCK {
            return true;
        }
        // An image that fits in memory is decoded once, and not again by each pass over it.
        let has_small_tiles = block_size.x < self.page.size.x && block_size.max_element() <= LONGEST_TILE_SIDE;
        let bytes = (self.bounds().area() * size_of::<C::Value>()) as u64;
        has_small_tiles && !input.context.resources.spill.has_memory_for(bytes)
    }

    /// Decodes the image from north to south, some whole rows of blocks at a time.
    fn decode_whole(&self, input: &Input) -> Result<Box<dyn Raster<C::Value>>> {
        let size = self.page.size;
        let block_height = self.page.blocks.size.y;
        let batch_pixels = BATCH_PIXELS.min(BATCH_BYTES / size_of::<C::Value>()) as i32;
        let batch_rows = (batch_pixels / size.x / block_height).max(1) * block_height;
        let mut writer = RowWriter::new(input.path, size, input.context);
        for batch in self.bounds().blocks(IVec2::new(size.x, batch_rows)) {
            writer.push(&self.read(batch)?.values)?;
        }
        Ok(writer.finish())
    }

    /// Gives the value of the pixels in a block that the file leaves out.
    ///
    /// As in GDAL, such heights have no data if the file has a no-data value, and are otherwise zero.
    fn absent_value(&self) -> C::Value {
        if self.format.no_data.is_some() || !C::TAKES_FIRST_BAND {
            return C::VOID;
        }
        let zero_pixel = vec![0.0; self.format.bands];
        let mut values = Vec::new();
        match self.convert.convert(&self.format, &zero_pixel, &mut values) {
            Ok(()) => values[0],
            Err(_) => C::VOID,
        }
    }

    /// Gives the values where some columns and rows of one block cross, row by row.
    fn read_crossings(&self, columns: &[i32], rows: &[i32]) -> Result<Vec<C::Value>> {
        let first = IVec2::new(columns[0], rows[0]);
        let last = IVec2::new(columns[columns.len() - 1], rows[rows.len() - 1]);
        let window = self.read(Rect { min: first, end: last + 1 })?;
        Ok(at_crossings(columns, rows, |place| window[place]))
    }

    /// Finds where the decimated copy of a pixel's block is kept, if a lattice has a use for one.
    fn decimated_slot(&self, lattice: Lattice, pixel: IVec2) -> Option<DecimatedSlot<'_>> {
        if lattice.step as i32 % DECIMATION_STEP != 0 {
            return None;
        }
        let block_size = self.page.blocks.size;
        let corner = pixel / block_size * block_size;
        let phase = lattice.origin.rem_euclid(IVec2::splat(DECIMATION_STEP));
        Some(DecimatedSlot { cache: self.page.cache.as_ref()?, key: DecimatedKey { corner, phase } })
    }

    /// Lists the columns or the rows that a block's decimated copy keeps.
    ///
    /// The image's edges are kept too, since the points of a lattice that lie outside take their values.
    fn decimated_places(&self, key: DecimatedKey, axis: usize) -> Vec<i32> {
        let block = Rect::new(key.corner, self.page.blocks.size).intersection(self.bounds());
        let last = self.page.size[axis] - 1;
        let is_kept = |&place: &i32| place % DECIMATION_STEP == key.phase[axis] || place == 0 || place == last;
        (block.min[axis]..block.end[axis]).filter(is_kept).collect()
    }

    /// Gives the values at the points of a lattice that fall in one block.
    fn sample_block(&self, lattice: Lattice, points: &BlockPoints) -> Result<Window<C::Value>> {
        let values = match self.decimated_slot(lattice, points.first_pixel()) {
            Some(slot) => self.read_decimated(&slot, points)?,
            None => self.read_crossings(points.columns.places, points.rows.places)?,
        };
        Ok(Window { rect: points.indices(), values })
    }

    /// Takes points from a block's decimated copy, which is made first if it is not in the cache.
    fn read_decimated(&self, slot: &DecimatedSlot, points: &BlockPoints) -> Result<Vec<C::Value>> {
        let kept_columns = self.decimated_places(slot.key, 0);
        let kept_rows = self.decimated_places(slot.key, 1);
        let kept_values: Vec<C::Value> = match slot.cache.decimated(slot.key) {
            Some(bytes) => bytemuck::pod_collect_to_vec(&bytes),
            None => {
                let values = self.read_crossings(&kept_columns, &kept_rows)?;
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

    /// Asks a server for those of some blocks that have no decimated copy.
    fn prefetch(&self, lattice: Lattice, blocks: &[BlockPoints]) -> Result<()> {
        let has_decimated_copy = |pixel: IVec2| {
            self.decimated_slot(lattice, pixel).is_some_and(|slot| slot.cache.decimated(slot.key).is_some())
        };
        let needed = blocks.iter().map(BlockPoints::first_pixel).filter(|&pixel| !has_decimated_copy(pixel));
        self.page.prefetch(needed.clone())?;
        if let Some(mask) = &self.mask {
            mask.prefetch(needed)?;
        }
        Ok(())
    }
}

impl<C: Convert> Raster<C::Value> for TiffImage<C> {
    fn size(&self) -> IVec2 {
        self.page.size
    }

    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        let mut window =
            self.page.read(rect, self.absent_value(), |row, out| self.convert.convert(&self.format, row, out))?;
        if let Some(mask) = &self.mask {
            let has_data = mask.test_band(rect, 0, is_not_zero)?;
            for (value, has_data) in window.values.iter_mut().zip(has_data.values) {
                if !has_data {
                    *value = C::VOID;
                }
            }
        }
        Ok(window)
    }

    /// Decodes only the blocks that hold a point of the lattice, and each of those once.
    fn sample(&self, lattice: Lattice) -> Result<Window<C::Value>> {
        let block_size = self.page.blocks.size;
        let lattice_columns = lattice.along(0, self.size());
        let lattice_rows = lattice.along(1, self.size());
        let column_runs = runs_by_block(&lattice_columns, block_size.x);
        let mut blocks = Vec::new();
        for rows in runs_by_block(&lattice_rows, block_size.y) {
            blocks.extend(column_runs.iter().map(|&columns| BlockPoints { columns, rows }));
        }

        let mut window = Window::filled(Rect::of_size(lattice.count.as_ivec2()), C::VOID);
        let blocks_per_batch = (BATCH_PIXELS / Rect::of_size(block_size).area()).max(1);
        for batch in blocks.chunks(blocks_per_batch) {
            self.prefetch(lattice, batch)?;
            let in_parallel = batch.par_iter().with_min_len(self.page.least_blocks_per_thread());
            let parts: Result<Vec<_>> = in_parallel.map(|points| self.sample_block(lattice, points)).collect();
            for part in &parts? {
                window.paste(part);
            }
        }
        Ok(window)
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        let pixels_along = |axis: usize| {
            let block_side = self.page.blocks.size[axis];
            let blocks_met = runs_by_block(&lattice.along(axis, self.size()), block_side).len();
            blocks_met as u64 * block_side as u64
        };
        pixels_along(0) * pixels_along(1)
    }
}

fn is_not_zero(value: f32) -> bool {
    value != 0.0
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
