//! Tiles with no georeferencing, named as game tools name them: `height_x0_y1.png`.

use super::context::{Context, file_name};
use super::elevation::Elevation;
use super::georef::{Georef, north_up};
use super::join;
use super::raster::{HeightRaster, Rect};
use crate::geo::crs::Crs;
use crate::support::error::{Error, Result};
use crate::support::limits;
use glam::{DVec2, IVec2};
use std::collections::HashMap;
use std::path::Path;

pub fn index_in_name(path: &Path) -> Option<IVec2> {
    let stem = format!("_{}", path.file_stem()?.to_str()?.to_lowercase());
    let number = |mark: &str| stem.rsplit_once(mark)?.1.split('_').next()?.parse::<i16>().ok().map(i32::from);
    Some(IVec2::new(number("_x")?, number("_y")?))
}

/// Joins tiles that all have an index in their names. Their edges tell which way y runs, and whether neighbours share one.
pub fn join(tiles: Vec<Elevation>, context: &Context) -> Result<HeightRaster> {
    let (size, mut by_index) = (tiles[0].heights.size(), HashMap::new());
    let index = |tile: &Elevation| index_in_name(&tile.path).unwrap_or_default();
    for tile in &tiles {
        if tile.heights.size() != size || by_index.insert(index(tile), tile).is_some() {
            let cause =
                format!("it differs in size from {}, or its index is another tile's", file_name(&tiles[0].path));
            return Err(Error::file(&tile.path, cause));
        }
    }
    let (low, high) =
        tiles.iter().map(index).fold((IVec2::MAX, IVec2::MIN), |(low, high), at| (low.min(at), high.max(at)));
    if (high - low + 1).as_dvec2().element_product() > 4.0 * tiles.len() as f64 {
        return Err(Error::file(&tiles[0].path, "by their names, most of the tiles between these are missing"));
    }
    // The summed difference between each tile's far edge and the near edge of the one that `step` leads to.
    let mismatch = |step: IVec2| -> Result<f64> {
        let (across, mut sum) = (step.abs(), 0.0);
        let edge =
            |tile: &Elevation, at: IVec2| tile.heights.read(Rect::new(at * across, (size - 1) * (1 - across) + 1));
        for (tile, next) in tiles.iter().filter_map(|tile| Some((tile, by_index.get(&(index(tile) + step))?))) {
            let pairs = edge(tile, size - 1)?.values.into_iter().zip(edge(next, IVec2::ZERO)?.values);
            sum += pairs.map(|(a, b)| f64::from((a - b).abs())).filter(|gap| !gap.is_nan()).sum::<f64>();
        }
        Ok(sum)
    };
    let (south, north) = (mismatch(IVec2::Y)?, mismatch(IVec2::NEG_Y)?);
    let share_edges = mismatch(IVec2::X)? + south.min(north) == 0.0 && size.min_element() > 1;
    let (way, sharing) =
        (if north < south { "north" } else { "south" }, if share_edges { "share" } else { "do not share" });
    context.note(format_args!("tiles are placed by their names: y runs {way}, and they {sharing} their edges"));
    let (pitch, path) = (size - i32::from(share_edges), tiles[0].path.clone());
    let whole = (high - low).as_i64vec2() * pitch.as_i64vec2() + size.as_i64vec2();
    if whole.max_element() > limits::MAP_SIDE.into() {
        return Err(Error::file(
            &path,
            format!("the tiles would make {} by {} samples, which is over the limit", whole.x, whole.y),
        ));
    }
    let georef = |corner: IVec2, size| {
        let transform = north_up(corner.as_dvec2() * DVec2::new(1.0, -1.0), DVec2::ONE);
        Georef { path: path.clone(), transform, crs: Crs::unnamed(), size }
    };
    let placed = tiles.into_iter().map(|tile| {
        let at = index(&tile);
        let row = if north < south { high.y - at.y } else { at.y - low.y };
        (tile, georef(IVec2::new(at.x - low.x, row) * pitch, size))
    });
    Ok(join::join(placed.collect(), &georef(IVec2::ZERO, whole.as_ivec2()))?.heights)
}
