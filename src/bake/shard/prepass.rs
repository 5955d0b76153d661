//! The survey of the inputs, divided among the shards of a bake.
//!
//! A bake makes three passes before its first cell, and each depends on the one before. Shards guess that the first
//! will change nothing, make all three from one reading of each area, and put the findings in their ledger. The passes
//! proper then find them there. Where the guess was wrong, as with an undeclared mark of no data, they read again.

use super::ledger::Ledger;
use crate::bake::plan::fitted_cell_size;
use crate::options::BakeOptions;
use crate::options::Shard;
use crate::source::context::Context;
use crate::source::context::PassStore;
use crate::source::elevation::ElevationFile;
use crate::source::georef::Mapping;
use crate::source::joined::Joined;
use crate::source::patched::{PassKey, areas};
use crate::source::raster::{Rect, Window};
use crate::source::statistics::Statistics;
use crate::source::{cover, voids};
use crate::support::error::Result;
use glam::{DVec2, IVec2};

/// Gives heights that this shard's cells need and that are now at hand, with the [key](Joined::key) that they have.
pub fn survey_together(
    files: &[ElevationFile],
    ledger: &Ledger,
    shard: Shard,
    options: &BakeOptions,
    context: &Context,
) -> Result<(u32, Vec<Window<f32>>)> {
    let (quiet, joined) = (&context.aside(), Joined::unmeasured(files, options, context)?);
    let (heights, key) = (&*joined.heights, PassKey { heights: joined.key, altered: Vec::new() });
    let (all, cell_size) = (
        areas(heights.size()),
        options.cell_size.unwrap_or_else(|| fitted_cell_size((heights.size() - 1).as_uvec2())) as i32,
    );
    let (own, inputs) = (own_rows(shard, heights.size(), cell_size), inputs_by_area(files, &joined, &all)?);
    // A cell's last row is the first of the cell below, and would cost a whole row of tiles.
    let seams = |area: Rect| {
        let rows = (area.min.y..area.end.y).filter(move |y| y % cell_size == 0);
        rows.map(move |y| Rect::new(area.min.with_y(y), area.size().with_y(1)))
    };
    let (parts, mut kept) = (all.len().min(shard.count as usize), Vec::new());
    context.progress.begin("surveying", 3 * heights.bounds().area() as u64 / parts as u64);
    let store: &dyn PassStore = ledger;
    ledger.divide(shard, parts as u32, |part| {
        for index in part as usize * all.len() / parts..(part as usize + 1) * all.len() / parts {
            let area = all[index];
            for &(number, area) in &inputs[index] {
                Statistics::of_area(&files[number].heights, &number.to_string(), area, quiet)?;
            }
            cover::sum_up(heights, &key, area, joined.units, joined.spacing, quiet)?;
            voids::shrink(heights, &key, area, quiet)?;
            for seam in seams(area) {
                store.put(&key.name("seam", seam), &heights.read(seam)?);
            }
            let wanted = area.intersection(own);
            if wanted.area() > 0 && context.resources.spill.claim_memory(4 * wanted.area() as u64) {
                kept.push(heights.read(wanted)?);
            }
        }
        Ok(())
    })?;
    let last_rows = all.iter().flat_map(|&area| seams(area)).filter(|seam| seam.min.y == own.end.y && own.area() > 0);
    kept.extend(last_rows.filter_map(|seam| store.get(&key.name("seam", seam))));
    Ok((joined.key, kept))
}

/// The rows that this shard's cells lie in, less the last, which they share with the cells below.
fn own_rows(shard: Shard, size: IVec2, cell_size: i32) -> Rect {
    let cells = ((size - 2) / cell_size + 1).as_usizevec2();
    let own = shard.cells(cells.element_product());
    let [first, end] = [own.start / cells.x, own.end.div_ceil(cells.x)].map(|row| row as i32 * cell_size);
    Rect { min: IVec2::new(0, first), end: size.with_y(if own.is_empty() { first } else { end }) }
}

/// For each area of the map, the areas of the inputs whose middles lie in it, each with its input's number.
fn inputs_by_area(files: &[ElevationFile], joined: &Joined, all: &[Rect]) -> Result<Vec<Vec<(usize, Rect)>>> {
    let (mut found, across) = (vec![Vec::new(); all.len()], all.iter().take_while(|area| area.min.y == 0).count());
    for (number, file) in files.iter().enumerate() {
        let mapping =
            file.georef.as_ref().zip(joined.georef.as_ref()).map(|(own, grid)| Mapping::new(own, grid)).transpose()?;
        for area in areas(file.heights.size()) {
            let middle: DVec2 = (area.min + area.end - 1).as_dvec2() / 2.0;
            let place = mapping.as_ref().map_or(middle, |mapping| mapping.at(middle)).as_ivec2();
            let index = (place.clamp(IVec2::ZERO, joined.heights.size() - 1) / all[0].size()).as_usizevec2();
            found[index.y * across + index.x].push((number, area));
        }
    }
    Ok(found)
}
