//! The passes over the inputs, divided among the shards of a bake.
//!
//! A bake makes three passes before its first cell, and each depends on the one before. Shards guess that the first
//! will change nothing, make all three from one reading of each area, and put the results in their ledger. The passes
//! proper then find them there. Where the guess was wrong, as with an undeclared mark of no data, they read again.

use super::ledger::Ledger;
use crate::import::cells::CellLayout;
use crate::options::{BakeOptions, Shard};
use crate::source::analysis::{self, PassKey, areas};
use crate::source::context::{Context, PassStore};
use crate::source::dem::Preloaded;
use crate::source::georef::Mapping;
use crate::source::mosaic::{ElevationFile, Mosaic};
use crate::source::raster::{Rect, Window};
use crate::support::error::Result;
use glam::IVec2;

/// Does this shard's part of the passes, and waits for the rest. It gives the heights that this shard's cells need and
/// that were read on the way.
pub fn share(
    files: &[ElevationFile],
    ledger: &Ledger,
    shard: Shard,
    options: &BakeOptions,
    context: &Context,
) -> Result<Preloaded> {
    let mosaic = Mosaic::unread(files, options, context)?;
    let bounds = mosaic.heights.bounds();
    let layout = CellLayout::new((bounds.size() - 1).as_uvec2(), options);
    let areas = plan_areas(files, &mosaic)?;
    let passes = SharedPasses {
        mosaic: &mosaic,
        key: PassKey { interpretation: mosaic.interpretation, altered: Vec::new() },
        cell_size: layout.cell_size as i32,
        own_rows: own_rows(shard, layout, bounds.size()),
        store: ledger,
        // The passes proper make the remarks.
        context: context.aside(),
    };

    let part_count = areas.len().min(shard.count as usize);
    context.progress.begin("surveying", analysis::PASS_COUNT * bounds.area() as u64 / part_count as u64);
    let first_area_of = |part: u32| part as usize * areas.len() / part_count;
    let mut windows = Vec::new();
    ledger.divide(shard, part_count as u32, |part| {
        for area in &areas[first_area_of(part)..first_area_of(part + 1)] {
            passes.run(area)?;
            windows.extend(passes.keep_own_rows(area.rect)?);
        }
        Ok(())
    })?;
    for area in &areas {
        windows.extend(passes.stored_last_row(area.rect));
    }
    Ok(Preloaded { interpretation: mosaic.interpretation, windows })
}

/// An area of the mosaic, with the areas of the files that are best read along with it.
struct MosaicArea<'a> {
    rect: Rect,
    file_areas: Vec<FileArea<'a>>,
}

struct FileArea<'a> {
    file: &'a ElevationFile,
    rect: Rect,
}

struct SharedPasses<'a> {
    mosaic: &'a Mosaic,
    key: PassKey,
    cell_size: i32,
    own_rows: Rect,
    store: &'a dyn PassStore,
    context: Context<'a>,
}

impl SharedPasses<'_> {
    /// Makes every pass over one area, while its blocks are in the cache.
    fn run(&self, area: &MosaicArea) -> Result<()> {
        for FileArea { file, rect } in &area.file_areas {
            file.precompute_area(*rect, &self.context)?;
        }
        let Mosaic { heights, units, spacing, .. } = self.mosaic;
        analysis::precompute_area(heights.as_ref(), &self.key, area.rect, *units, *spacing, &self.context)?;
        for seam in self.seams(area.rect) {
            self.store.put(&self.key.name("seam", seam), &heights.read(seam)?);
        }
        Ok(())
    }

    /// The rows of an area on which two rows of cells meet. A cell's last row is the first of the cell below, and
    /// reading it from the input would cost a whole row of tiles, so these are kept in the ledger.
    fn seams(&self, area: Rect) -> impl Iterator<Item = Rect> {
        let rows = (area.min.y..area.end.y).filter(|y| y % self.cell_size == 0);
        rows.map(move |y| Rect::new(area.min.with_y(y), area.size().with_y(1)))
    }

    /// The heights of an area that this shard's own cells need, if there is memory to keep them.
    fn keep_own_rows(&self, area: Rect) -> Result<Option<Window<f32>>> {
        let wanted = area.intersection(self.own_rows);
        if wanted.is_empty() {
            return Ok(None);
        }
        let has_memory = self.context.resources.spill.claim_memory((size_of::<f32>() * wanted.area()) as u64);
        if has_memory { self.mosaic.heights.read(wanted).map(Some) } else { Ok(None) }
    }

    /// The part in an area of the seam under this shard's cells, if it is in the ledger.
    fn stored_last_row(&self, area: Rect) -> Option<Window<f32>> {
        if self.own_rows.is_empty() {
            return None;
        }
        let seam = self.seams(area).find(|seam| seam.min.y == self.own_rows.end.y)?;
        self.store.get(&self.key.name("seam", seam))
    }
}

/// The rows of samples that a shard's cells lie in, less the last, which they share with the cells below.
fn own_rows(shard: Shard, layout: CellLayout, map_size: IVec2) -> Rect {
    let cells = shard.cells(layout.count() as usize);
    let columns = layout.cells.x as usize;
    let top_of = |cell_row: usize| cell_row as i32 * layout.cell_size as i32;
    let top = top_of(cells.start / columns);
    let bottom = if cells.is_empty() { top } else { top_of(cells.end.div_ceil(columns)) };
    Rect { min: IVec2::new(0, top), end: map_size.with_y(bottom) }
}

/// The mosaic's areas, row by row. Each area of each file goes with the one that its middle lies in.
fn plan_areas<'a>(files: &'a [ElevationFile], mosaic: &Mosaic) -> Result<Vec<MosaicArea<'a>>> {
    let map_size = mosaic.heights.size();
    let mut planned: Vec<_> =
        areas(map_size).into_iter().map(|rect| MosaicArea { rect, file_areas: Vec::new() }).collect();
    let area_size = planned[0].rect.size();
    let columns = planned.iter().take_while(|area| area.rect.min.y == 0).count();
    for file in files {
        let to_mosaic = match file.georef.as_ref().zip(mosaic.georef.as_ref()) {
            Some((own, grid)) => Some(Mapping::new(own, grid)?),
            None => None,
        };
        for rect in areas(file.heights.size()) {
            let middle = (rect.min + rect.end - 1).as_dvec2() / 2.0;
            let on_mosaic = to_mosaic.as_ref().map_or(middle, |mapping| mapping.at(middle)).as_ivec2();
            let index = (on_mosaic.clamp(IVec2::ZERO, map_size - 1) / area_size).as_usizevec2();
            planned[index.y * columns + index.x].file_areas.push(FileArea { file, rect });
        }
    }
    Ok(planned)
}
