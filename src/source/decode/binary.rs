//! Uncompressed samples, read where they lie.

use super::input::Input;
use super::pixel::{Convert, RowDecoder};
use crate::map::grid::Lattice;
use crate::source::context::ImageCache;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::{InFile, Result};
use crate::support::files;
use glam::IVec2;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    RowsFromNorth,
    /// Columns from the west, each from south to north.
    ColumnsFromSouth,
}

pub struct Binary<C: Convert> {
    path: PathBuf,
    start: u64,
    size: IVec2,
    order: Order,
    decoder: RowDecoder<C>,
}

impl<C: Convert> Binary<C> {
    pub fn open(
        input: &Input,
        start: u64,
        size: IVec2,
        order: Order,
        decoder: RowDecoder<C>,
    ) -> Result<Box<dyn Raster<C::Value>>> {
        let binary = Self { path: input.path.to_owned(), start, size, order, decoder };
        let end = start.saturating_add(binary.bounds().area() as u64 * binary.pixel_bytes());
        if end > input.length {
            let (width, height, length) = (size.x, size.y, input.length);
            return Err(
                input.fault(format!("cut short: {width} by {height} samples need {end} bytes, and it has {length}"))
            );
        }
        Ok(if input.context.policy().cache_uncompressed {
            Box::new(ReadOnce { binary, cache: input.context.resources.blocks.for_new_image() })
        } else {
            Box::new(binary)
        })
    }

    fn pixel_bytes(&self) -> u64 {
        (self.decoder.sample.bits() / 8 * self.decoder.format.bands) as u64
    }

    /// Reads a rectangle in the file's own order, where a line has `line` pixels.
    fn read_stored(&self, rect: Rect, line: i32) -> Result<Window<C::Value>> {
        let (mut file, _) = files::open(&self.path)?;
        let (mut decoder, mut values) = (self.decoder.another(), Vec::with_capacity(rect.area()));
        let mut bytes = vec![0; rect.size().x as usize * self.pixel_bytes() as usize];
        for y in rect.min.y..rect.end.y {
            let offset = self.start + (y as u64 * line as u64 + rect.min.x as u64) * self.pixel_bytes();
            file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)).in_file(&self.path)?;
            values.extend_from_slice(decoder.decode(&bytes).in_file(&self.path)?);
        }
        Ok(Window { rect, values })
    }
}

impl<C: Convert> Raster<C::Value> for Binary<C> {
    fn size(&self) -> IVec2 {
        self.size
    }

    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        if self.order == Order::RowsFromNorth {
            return self.read_stored(rect, self.size.x);
        }
        let stored = |place: IVec2| IVec2::new(self.size.y - 1 - place.y, place.x);
        let first = stored(IVec2::new(rect.min.x, rect.end.y - 1));
        let columns = self.read_stored(Rect::new(first, IVec2::new(rect.size().y, rect.size().x)), self.size.y)?;
        Ok(Window::from_fn(rect, |place| columns[stored(place)]))
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<C::Value>> {
        // A read for each line of the file, whichever way those run.
        let (places, across) =
            ([0, 1].map(|axis| lattice.along(axis, self.size)), usize::from(self.order == Order::RowsFromNorth));
        let whole = Rect {
            min: places.each_ref().map(|all| all[0]).into(),
            end: places.each_ref().map(|all| all[all.len() - 1] + 1).into(),
        };
        let mut plane = Window::filled(Rect::of_size(lattice.count.as_ivec2()), C::VOID);
        for (number, &at) in (0..).zip(&places[across]) {
            let (mut line, mut index) = (whole, IVec2::splat(number));
            (line.min[across], line.end[across]) = (at, at + 1);
            let values = self.read(line)?.values;
            for (along, place) in (0..).zip(&places[1 - across]) {
                index[1 - across] = along;
                plane[index] = values[(place - whole.min[1 - across]) as usize];
            }
        }
        Ok(plane)
    }
}

/// Keeps what it reads in the block cache, for passes that come to the same samples one soon after another.
struct ReadOnce<C: Convert> {
    binary: Binary<C>,
    cache: ImageCache,
}

impl<C: Convert> Raster<C::Value> for ReadOnce<C> {
    fn size(&self) -> IVec2 {
        self.binary.size
    }

    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        const BLOCK: IVec2 = IVec2::new(512, 64);
        let mut plane = Window::filled(rect, C::VOID);
        for place in rect.blocks(BLOCK).into_iter().map(|part| part.min / BLOCK) {
            let (rect, number) = (
                Rect::new(place * BLOCK, BLOCK).intersection(self.bounds()),
                place.y as usize * (self.size().x / BLOCK.x + 1) as usize + place.x as usize,
            );
            let read = || Ok(Arc::new(bytemuck::cast_slice(&self.binary.read(rect)?.values).to_vec()));
            let bytes = self.cache.get_or_decode(number, read)?;
            plane.paste(&Window { rect, values: bytemuck::pod_collect_to_vec(&bytes) });
        }
        Ok(plane)
    }
}
