//! Tiles with no georeferencing, named as game tools name them: `height_x0_y1.png`.
//!
//! The names do not say which way y runs, or whether neighbours share a row of samples. The tiles' edges tell both.

use super::input::MosaicInput;
use super::merge::{PlacedInput, merge};
use crate::geo::crs::Crs;
use crate::source::context::{Context, file_name};
use crate::source::georef::{Georef, north_up};
use crate::source::raster::{HeightRaster, Rect};
use crate::support::error::{Error, Result};
use crate::support::limits;
use glam::{DVec2, IVec2};
use std::collections::HashMap;
use std::path::Path;

/// The rectangle round the tiles may have up to this many places for each tile that is there.
const MOST_PLACES_PER_TILE: f64 = 4.0;

/// The numbers after `_x` and `_y` in a file's name.
pub fn index_in_name(path: &Path) -> Option<IVec2> {
    let stem = format!("_{}", path.file_stem()?.to_str()?.to_lowercase());
    let number_after = |prefix: &str| {
        let (_, rest) = stem.rsplit_once(prefix)?;
        rest.split('_').next()?.parse::<i16>().ok()
    };
    Some(IVec2::new(number_after("_x")?.into(), number_after("_y")?.into()))
}

fn index_of(tile: &MosaicInput) -> IVec2 {
    index_in_name(&tile.path).unwrap_or_default()
}

/// Makes one raster of tiles that all have an index in their names.
pub fn assemble(tiles: Vec<MosaicInput>, context: &Context) -> Result<HeightRaster> {
    let first_path = tiles[0].path.clone();
    let tile_size = tiles[0].heights.size();
    let by_index = tiles_by_index(&tiles)?;
    let least_index = tiles.iter().map(index_of).fold(IVec2::MAX, IVec2::min);
    let greatest_index = tiles.iter().map(index_of).fold(IVec2::MIN, IVec2::max);
    let index_span = greatest_index - least_index;
    if (index_span + 1).as_dvec2().element_product() > MOST_PLACES_PER_TILE * tiles.len() as f64 {
        return Err(Error::file(&first_path, "by their names, most of the tiles between these are missing"));
    }

    let mismatch_if_south = edge_mismatch(&tiles, &by_index, IVec2::Y)?;
    let mismatch_if_north = edge_mismatch(&tiles, &by_index, IVec2::NEG_Y)?;
    let mismatch_east = edge_mismatch(&tiles, &by_index, IVec2::X)?;
    let y_runs_north = mismatch_if_north < mismatch_if_south;
    let share_edges = mismatch_east + mismatch_if_south.min(mismatch_if_north) == 0.0 && tile_size.min_element() > 1;
    let way = if y_runs_north { "north" } else { "south" };
    let share = if share_edges { "share" } else { "do not share" };
    context.note(format_args!("tiles are placed by their names: y runs {way}, and they {share} their edges"));

    let pitch = tile_size - i32::from(share_edges);
    let size = index_span.as_i64vec2() * pitch.as_i64vec2() + tile_size.as_i64vec2();
    if size.max_element() > limits::MAP_SIDE.into() {
        let cause = format!("the tiles would make {} by {} samples, which is over the limit", size.x, size.y);
        return Err(Error::file(&first_path, cause));
    }
    let mut placed = Vec::new();
    for input in tiles {
        let index = index_of(&input);
        let column = index.x - least_index.x;
        let row = if y_runs_north { greatest_index.y - index.y } else { index.y - least_index.y };
        let georef = made_up_georef(&first_path, Rect::new(IVec2::new(column, row) * pitch, tile_size));
        placed.push(PlacedInput { input, georef });
    }
    let grid = made_up_georef(&first_path, Rect::of_size(size.as_ivec2()));
    Ok(merge(placed, &grid)?.heights)
}

/// Fails unless the tiles have one size and different indices.
fn tiles_by_index(tiles: &[MosaicInput]) -> Result<HashMap<IVec2, &MosaicInput>> {
    let first = &tiles[0];
    let mut by_index = HashMap::new();
    for tile in tiles {
        let index = index_of(tile);
        if tile.heights.size() != first.heights.size() || by_index.contains_key(&index) {
            let cause = format!("it differs in size from {}, or its index is another tile's", file_name(&first.path));
            return Err(Error::file(&tile.path, cause));
        }
        by_index.insert(index, tile);
    }
    Ok(by_index)
}

/// The summed difference between each tile's east or south edge and the opposite edge of the tile whose index is
/// `step` further on.
fn edge_mismatch(tiles: &[MosaicInput], by_index: &HashMap<IVec2, &MosaicInput>, step: IVec2) -> Result<f64> {
    let last = tiles[0].heights.size() - 1;
    let across = step.abs();
    let edge_size = last * (1 - across) + 1;
    let mut sum = 0.0;
    for tile in tiles {
        let Some(next) = by_index.get(&(index_of(tile) + step)) else { continue };
        let far_edge = tile.heights.read(Rect::new(last * across, edge_size))?.values;
        let near_edge = next.heights.read(Rect::of_size(edge_size))?.values;
        let gaps = far_edge.iter().zip(&near_edge).map(|(far, near)| f64::from((far - near).abs()));
        sum += gaps.filter(|gap| !gap.is_nan()).sum::<f64>();
    }
    Ok(sum)
}

/// Places a rectangle of samples in coordinates whose unit is one sample.
fn made_up_georef(path: &Path, rect: Rect) -> Georef {
    let transform = north_up(rect.min.as_dvec2() * DVec2::new(1.0, -1.0), DVec2::ONE);
    Georef { path: path.to_owned(), transform, crs: Crs::unnamed(), size: rect.size() }
}
