//! A raster of uncompressed samples, which are read from where they lie in their file.

use super::convert::{Convert, RowDecoder};
use super::input::Input;
use crate::map::grid::Lattice;
use crate::source::context::ImageCache;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::{InFile, Result};
use crate::support::files;
use glam::IVec2;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;

/// The way that a file's lines run. A line is a run of pixels that lie one after another in the file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineOrder {
    /// The lines are rows from the north, each from west to east.
    RowsFromNorth,
    /// The lines are columns from the west, each from south to north.
    ColumnsFromSouth,
}

impl LineOrder {
    /// The pixels in a line of a raster of `size`.
    fn line_length(self, size: IVec2) -> u64 {
        match self {
            Self::RowsFromNorth => size.x as u64,
            Self::ColumnsFromSouth => size.y as u64,
        }
    }
}

/// Where a file's lines lie.
#[derive(Clone, Copy)]
pub struct Lines {
    /// The offset of the first sample, in bytes.
    pub start: u64,
    /// The bytes from the start of one line to the start of the next.
    pub stride: u64,
    pub order: LineOrder,
}

/// Opens `size` pixels that lie with no gaps from the byte offset `start`.
pub fn open<C: Convert>(
    input: &Input,
    start: u64,
    size: IVec2,
    order: LineOrder,
    decoder: RowDecoder<C>,
) -> Result<Box<dyn Raster<C::Value>>> {
    let stride = order.line_length(size) * decoder.pixel_bytes();
    open_lines(input, Lines { start, stride, order }, size, decoder)
}

/// Opens `size` pixels whose lines may have other bytes between them.
pub fn open_lines<C: Convert>(
    input: &Input,
    lines: Lines,
    size: IVec2,
    decoder: RowDecoder<C>,
) -> Result<Box<dyn Raster<C::Value>>> {
    let line_length = lines.order.line_length(size);
    let line_count = Rect::of_size(size).area() as u64 / line_length;
    let last_line = lines.start.saturating_add(lines.stride.saturating_mul(line_count - 1));
    let end = last_line.saturating_add(line_length * decoder.pixel_bytes());
    if end > input.length {
        let cause = format!("{} by {} samples need {end} bytes, and it has {}", size.x, size.y, input.length);
        return Err(input.fault(format!("cut short: {cause}")));
    }
    let raster = BinaryRaster { path: input.path.to_owned(), lines, size, decoder };
    if input.context.policy().cache_uncompressed {
        return Ok(Box::new(CachedRaster { raster, cache: input.context.resources.blocks.for_new_image() }));
    }
    Ok(Box::new(raster))
}

struct BinaryRaster<C: Convert> {
    path: PathBuf,
    lines: Lines,
    size: IVec2,
    decoder: RowDecoder<C>,
}

impl<C: Convert> BinaryRaster<C> {
    /// Reads a rectangle in the file's own order: y counts lines, and x runs along them.
    fn read_stored(&self, rect: Rect) -> Result<Window<C::Value>> {
        let mut file = files::open(&self.path)?;
        let mut decoder = self.decoder.with_own_buffers();
        let pixel_bytes = decoder.pixel_bytes();
        let mut values = Vec::with_capacity(rect.area());
        let mut bytes = vec![0; rect.size().x as usize * pixel_bytes as usize];
        for line in rect.min.y..rect.end.y {
            let line_start = self.lines.start + line as u64 * self.lines.stride;
            file.seek(SeekFrom::Start(line_start + rect.min.x as u64 * pixel_bytes)).in_file(&self.path)?;
            file.read_exact(&mut bytes).in_file(&self.path)?;
            values.extend_from_slice(decoder.decode(&bytes).in_file(&self.path)?);
        }
        Ok(Window { rect, values })
    }

    /// Reads a rectangle of a file that is stored in columns, and turns it so that north is up.
    fn read_columns(&self, rect: Rect) -> Result<Window<C::Value>> {
        let stored_place = |place: IVec2| IVec2::new(self.size.y - 1 - place.y, place.x);
        let south_west = IVec2::new(rect.min.x, rect.end.y - 1);
        let stored_size = IVec2::new(rect.size().y, rect.size().x);
        let columns = self.read_stored(Rect::new(stored_place(south_west), stored_size))?;
        Ok(Window::from_fn(rect, |place| columns[stored_place(place)]))
    }
}

impl<C: Convert> Raster<C::Value> for BinaryRaster<C> {
    fn size(&self) -> IVec2 {
        self.size
    }

    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        match self.lines.order {
            LineOrder::RowsFromNorth => self.read_stored(rect),
            LineOrder::ColumnsFromSouth => self.read_columns(rect),
        }
    }

    /// Makes one read for each line of the file that the lattice meets, whichever way the lines run.
    fn sample(&self, lattice: Lattice) -> Result<Window<C::Value>> {
        // These are the axis that runs along a line, and the one that runs from one line to the next.
        let along = match self.lines.order {
            LineOrder::RowsFromNorth => 0,
            LineOrder::ColumnsFromSouth => 1,
        };
        let across = 1 - along;
        let lines = lattice.along(across, self.size);
        let places = lattice.along(along, self.size);
        let first_place = places[0];
        let mut line_rect = self.bounds();
        line_rect.min[along] = first_place;
        line_rect.end[along] = places[places.len() - 1] + 1;

        let mut window = Window::filled(Rect::of_size(lattice.count.as_ivec2()), C::VOID);
        let mut index = IVec2::ZERO;
        for (line_index, &line) in lines.iter().enumerate() {
            line_rect.min[across] = line;
            line_rect.end[across] = line + 1;
            let values = self.read(line_rect)?.values;
            index[across] = line_index as i32;
            for (place_index, place) in places.iter().enumerate() {
                index[along] = place_index as i32;
                window[index] = values[(place - first_place) as usize];
            }
        }
        Ok(window)
    }
}

/// Keeps what it reads in the block cache, for passes that come to the same samples one soon after another.
struct CachedRaster<C: Convert> {
    raster: BinaryRaster<C>,
    cache: ImageCache,
}

const CACHED_BLOCK_SIZE: IVec2 = IVec2::new(512, 64);

impl<C: Convert> CachedRaster<C> {
    /// Reads the whole of the block that holds `place`.
    fn read_block(&self, place: IVec2) -> Result<Window<C::Value>> {
        let block = place / CACHED_BLOCK_SIZE;
        let blocks_across = self.size().x / CACHED_BLOCK_SIZE.x + 1;
        let block_number = block.y as usize * blocks_across as usize + block.x as usize;
        let rect = Rect::new(block * CACHED_BLOCK_SIZE, CACHED_BLOCK_SIZE).intersection(self.bounds());
        let bytes = self.cache.get_or_decode(block_number, || {
            let values = self.raster.read(rect)?.values;
            Ok(Arc::new(bytemuck::cast_slice(&values).to_vec()))
        })?;
        Ok(Window { rect, values: bytemuck::pod_collect_to_vec(&bytes) })
    }
}

impl<C: Convert> Raster<C::Value> for CachedRaster<C> {
    fn size(&self) -> IVec2 {
        self.raster.size
    }

    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        let mut window = Window::filled(rect, C::VOID);
        for part in rect.blocks(CACHED_BLOCK_SIZE) {
            window.paste(&self.read_block(part.min)?);
        }
        Ok(window)
    }
}
