//! Gathers a baked map's metadata from every cell's headers and root chunk.

use super::access::{Access, Latency};
use super::accuracy::Accuracy;
use super::metadata::{CellTrees, Metadata, QUANTILES};
use super::overview::Overview;
use crate::map::StoredMap;
use crate::map::cell_file;
use crate::map::chunk::{Chunk, plan_area};
use crate::map::files::{MapFiles, REMOTE_CELLS_AT_ONCE};
use crate::map::quad::Node;
use crate::map::quad::Quad;
use crate::map::texture_tree::{Layer, TreeShape};
use crate::support::error::{Error, Result};
use crate::support::sync::side_by_side;
use rayon::prelude::*;

/// The side of the normal tiles that are worked out from the heights where a map has none.
const DERIVED_TILE: u32 = 256;

/// The fewest heights kept for each cell.
const CELL_QUANTILES: usize = 16;

pub fn survey(map: &StoredMap) -> Result<Metadata> {
    let _span = tracing::info_span!("survey the map").entered();
    let MapFiles { manifest, grid, .. } = &*map.files;
    let indices: Vec<_> = grid.used_cells().collect();
    let found = indices.chunks(256).flat_map(|batch| survey_cells(map, batch));
    let mut overview = Overview::default();
    let (mut cells, mut damage) = (vec![None; manifest.grid.len()], Vec::new());
    let (mut low, mut high, mut quantiles) = (i16::MAX, i16::MIN, Vec::new());
    for (cell, found) in indices.iter().copied().zip(found) {
        let found = found?;
        cells[cell as usize] = Some(found.cell);
        (low, high) = (low.min(found.range[0]), high.max(found.range[1]));
        quantiles.extend(found.heights);
        damage.extend(found.damage);
        overview.add(&found.overview);
    }
    quantiles.retain(|&height| height > low);
    quantiles.sort_unstable();
    Ok(Metadata {
        name: manifest.name.clone(),
        location: map.folder().to_owned(),
        grid: *grid,
        environment: manifest.environment(),
        opening_view: manifest.opening_view,
        has_imagery: manifest.color_map,
        is_painted: manifest.painted,
        has_water_mask: manifest.water_map,
        has_objects: manifest.assets_dir.is_some(),
        has_holes: manifest.hole_map,
        place: map.files.place.clone(),
        kind: manifest.kind,
        skyline: overview.skyline(grid, manifest.outline.as_deref()),
        typical_slope: overview.typical_slope(),
        cells,
        elevations: [low, high].map(|height| grid.elevation(height.into())),
        quantiles,
        damage,
        access: Access::unlimited(Latency::of(map.files.storage.is_remote())),
        accuracy: Accuracy::EXACT,
        revision: map.files.storage.edition(),
    })
}

fn survey_cells(map: &StoredMap, cells: &[u32]) -> Vec<Result<Findings>> {
    let MapFiles { storage, manifest, .. } = &*map.files;
    if !storage.is_remote() {
        return cells.par_iter().map(|&cell| survey_cell(map, cell)).collect();
    }
    let layers =
        Layer::BOTH.into_iter().zip([manifest.color_map, manifest.normal_map]).filter(|(_, is_there)| *is_there);
    let names = layers.map(|(layer, _)| layer.file_name()).chain([cell_file::FILE_NAME]);
    storage.expect(
        &names.flat_map(|name| cells.iter().flat_map(|&cell| map.files.name_in_cell(cell, name))).collect::<Vec<_>>(),
    );
    side_by_side(cells, REMOTE_CELLS_AT_ONCE, |&cell| survey_cell(map, cell))
}

struct Findings {
    cell: CellTrees,
    range: [i16; 2],
    heights: Vec<i16>,
    overview: Overview,
    damage: Vec<Error>,
}

/// A height for each equal share of the cell's area that holds data.
fn spread_heights(map: &MapFiles, cell: u32, root: &Chunk) -> Vec<i16> {
    let count = (QUANTILES / map.manifest.grid.len()).max(CELL_QUANTILES) as f64;
    let share = 2.0 * f64::from(map.grid.cell_size).powi(2) / count;
    let (mut area, mut heights) = (0.0, Vec::new());
    for triangle in root
        .ground()
        .filter(|corners| corners.iter().all(|v| v.place().cmple(map.grid.cell_extent(cell).as_ivec2()).all()))
    {
        area += plan_area(triangle).abs() as f64;
        while area >= share && heights.len() < count as usize {
            area -= share;
            heights.push(triangle[heights.len() % 3].y);
        }
    }
    heights
}

fn survey_cell(map: &StoredMap, cell: u32) -> Result<Findings> {
    // Looking for lost ends would cost a server two more round trips.
    let (mut damage, is_local) = (Vec::new(), !map.files.storage.is_remote());
    let (root, mesh_levels) = if map.files.has_meshes(cell) {
        let mut file = map.files.open_meshes(cell)?;
        damage.extend(is_local.then(|| file.chunk(Quad::last(file.levels)).err()).flatten());
        (file.chunk(Quad::ROOT)?, file.levels)
    } else {
        map.samples.stand_in_chunk(Node::root(cell))?
    };
    let mut shape = |layer| -> Result<_> {
        let Some(mut tree) = map.files.open_textures(cell, layer)? else { return Ok(None) };
        damage.extend(is_local.then(|| tree.check_end().err()).flatten());
        Ok(Some(tree.shape))
    };
    let tile_size = DERIVED_TILE.min(map.files.grid.cell_size);
    let derived = TreeShape { levels: (map.files.grid.cell_size / tile_size).ilog2() + 1, tile_size };
    let survey =
        CellTrees { mesh_levels, color: shape(Layer::Color)?, normal: shape(Layer::Normal)?.unwrap_or(derived) };
    Ok(Findings {
        cell: survey,
        overview: Overview::of_cell(&map.files.grid, cell, &root),
        range: [root.min_y, root.max_y],
        heights: spread_heights(&map.files, cell, &root),
        damage,
    })
}
