//! One image of a TIFF as a raster, read a block at a time.

use super::page::Page;
use crate::map::grid::Lattice;
use crate::source::context::{DecimatedKey, ImageCache, Resources};
use crate::source::decode::pixel::{Convert, PixelFormat};
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use rayon::prelude::*;

const DECIMATION_STEP: i32 = crate::source::raster::strided::DECIMATION_STEP as i32;

/// As many as a server is asked for at once.
const BATCH_SAMPLES: usize = 1 << 22;

pub struct TiffImage<C> {
    pub page: Page,
    /// GDAL's mask, which is zero where the image has no data.
    pub mask: Option<Page>,
    pub format: PixelFormat,
    pub convert: C,
}

/// Those places of a lattice, along one axis, that fall in one block; and the index of the first.
type InBlock<'a> = (i32, &'a [i32]);

fn by_block(places: &[i32], block: i32) -> Vec<InBlock<'_>> {
    let stretches = places.chunk_by(|a, b| a / block == b / block);
    stretches.scan(0, |next, places| Some((std::mem::replace(next, *next + places.len() as i32), places))).collect()
}

impl<C: Convert> TiffImage<C> {
    /// Keeps the blocks that it unpacks for a while.
    pub fn cached(mut self, resources: &Resources) -> Self {
        for page in [&mut self.page].into_iter().chain(&mut self.mask) {
            page.cache = Some(resources.blocks.for_new_image());
            page.decode_remote_in_parallel = resources.policy.decode_remote_in_parallel;
        }
        self
    }

    /// The values where some columns and rows of one block cross, row by row.
    fn crossings(&self, [columns, rows]: [&[i32]; 2]) -> Result<Vec<C::Value>> {
        let last = IVec2::new(columns[columns.len() - 1], rows[rows.len() - 1]);
        let plane = &self.read(Rect { min: IVec2::new(columns[0], rows[0]), end: last + 1 })?;
        Ok(rows.iter().flat_map(|&y| columns.iter().map(move |&x| plane[IVec2::new(x, y)])).collect())
    }

    /// Where the decimated copy of a block is remembered, if a lattice has a use for one.
    fn decimated_key(&self, lattice: Lattice, sample: IVec2) -> Option<(&ImageCache, DecimatedKey)> {
        let cache = self.page.cache.as_ref().filter(|_| lattice.step as i32 % DECIMATION_STEP == 0)?;
        let corner = sample / self.page.block * self.page.block;
        let phase = lattice.origin.rem_euclid(IVec2::splat(DECIMATION_STEP));
        Some((cache, DecimatedKey { corner, phase }))
    }

    fn sample_block(&self, lattice: Lattice, wanted: [&[i32]; 2]) -> Result<Vec<C::Value>> {
        let Some((cache, key @ DecimatedKey { corner, phase })) =
            self.decimated_key(lattice, wanted.map(|places| places[0]).into())
        else {
            return self.crossings(wanted);
        };
        let (block, last) = (Rect::new(corner, self.page.block).intersection(self.bounds()), self.size() - 1);
        let [columns, rows] = [0, 1].map(|axis| {
            let is_kept = |at: &i32| at % DECIMATION_STEP == phase[axis] || [0, last[axis]].contains(at);
            (block.min[axis]..block.end[axis]).filter(is_kept).collect::<Vec<_>>()
        });
        let values: Vec<C::Value> = match cache.decimated(key) {
            Some(bytes) => bytemuck::pod_collect_to_vec(&bytes),
            None => self.crossings([&columns, &rows]).inspect(|values| {
                cache.put_decimated(key, bytemuck::cast_slice(values));
            })?,
        };
        let value = |x: i32, y: i32| {
            values[rows.partition_point(|&row| row < y) * columns.len() + columns.partition_point(|&column| column < x)]
        };
        Ok(wanted[1].iter().flat_map(|&y| wanted[0].iter().map(move |&x| value(x, y))).collect())
    }
}

impl<C: Convert> Raster<C::Value> for TiffImage<C> {
    fn size(&self) -> IVec2 {
        self.page.size
    }

    fn read(&self, rect: Rect) -> Result<Window<C::Value>> {
        // As in GDAL, a block that is left out has no data if the file has a mark for that, and is otherwise zero.
        let mut blank = Vec::new();
        if self.format.no_data.is_none() && C::TAKES_FIRST_BAND {
            let _ = self.convert.convert(&self.format, &vec![0.0; self.format.bands], &mut blank);
        }
        let mut plane = read_page(&self.page, rect, blank.pop().unwrap_or(C::VOID), |bands, out| {
            self.convert.convert(&self.format, bands, out)
        })?;
        if let Some(mask) = &self.mask {
            let shown = read_page(mask, rect, false, |bands, out| {
                out.extend(bands.iter().step_by(mask.bands).map(|&value| value != 0.0));
                Ok(())
            })?;
            plane
                .values
                .iter_mut()
                .zip(shown.values)
                .filter(|(_, shown)| !shown)
                .for_each(|(value, _)| *value = C::VOID);
        }
        Ok(plane)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<C::Value>> {
        let places = [0, 1].map(|axis| lattice.along(axis, self.size()));
        let [across, down] = [0, 1].map(|axis| by_block(&places[axis], self.page.block[axis]));
        let blocks: Vec<_> = down.iter().flat_map(|&rows| across.iter().map(move |&columns| [columns, rows])).collect();
        let is_decimated =
            |sample| self.decimated_key(lattice, sample).is_some_and(|(cache, key)| cache.decimated(key).is_some());
        let read = |block: &[InBlock; 2]| {
            let rect =
                Rect::new(block.map(|(first, _)| first).into(), block.map(|(_, places)| places.len() as i32).into());
            Ok(Window { rect, values: self.sample_block(lattice, block.map(|(_, places)| places))? })
        };
        let mut plane = Window::filled(Rect::of_size(lattice.count.as_ivec2()), C::VOID);
        for batch in blocks.chunks((BATCH_SAMPLES / Rect::of_size(self.page.block).area()).max(1)) {
            let firsts = batch.iter().map(|block| IVec2::from(block.map(|(_, places)| places[0])));
            let missing = firsts.filter(|&sample| !is_decimated(sample));
            [&self.page].into_iter().chain(&self.mask).try_for_each(|page| page.prefetch(missing.clone()))?;
            let parts =
                batch.par_iter().with_min_len(self.page.blocks_a_thread()).map(read).collect::<Result<Vec<_>>>()?;
            parts.iter().for_each(|part| plane.paste(part));
        }
        Ok(plane)
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        let block = self.page.block;
        let samples = |axis| by_block(&lattice.along(axis, self.size()), block[axis]).len() as u64 * block[axis] as u64;
        samples(0) * samples(1)
    }
}

/// Unpacks the blocks that touch `rect`, on all cores. Blocks that the file leaves out are `absent`.
pub fn read_page<T: Copy + Send + Sync>(
    page: &Page,
    rect: Rect,
    absent: T,
    convert: impl Fn(&[f32], &mut Vec<T>) -> Result<(), String> + Sync,
) -> Result<Window<T>> {
    let read_part = |part: Rect| {
        let mut values = Vec::with_capacity(part.area());
        let is_stored = page.read_part(part, |bands| convert(bands, &mut values))?;
        Ok(if is_stored { Window { rect: part, values } } else { Window::filled(part, absent) })
    };
    let parts = rect.blocks(page.block);
    page.prefetch(parts.iter().map(|part| part.min))?;
    let parts = parts.into_par_iter().with_min_len(page.blocks_a_thread()).map(read_part).collect::<Result<Vec<_>>>();
    page.close_files();
    let mut parts = parts?;
    if parts.len() == 1 {
        return Ok(parts.remove(0));
    }
    let mut plane = Window::filled(rect, absent);
    parts.into_iter().for_each(|part| plane.paste(&part));
    Ok(plane)
}
