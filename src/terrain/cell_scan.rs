//! Gathers a baked map's metadata from the headers and the root chunk of every cell.

use super::access::{Access, Latency};
use super::accuracy::Accuracy;
use super::metadata::{CellTrees, Metadata, QUANTILES};
use super::overview::Overview;
use crate::map::chunk::{Chunk, plan_area};
use crate::map::files::{MapFiles, REMOTE_CELLS_AT_ONCE};
use crate::map::ground::ChunkInTree;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::map::{StoredMap, cell_file};
use crate::support::error::{Error, Result};
use crate::support::sync::side_by_side;
use rayon::prelude::*;

/// The side of the normal tiles that are worked out from the heights where a map has none.
const DERIVED_TILE_SIZE: u32 = 256;
/// The fewest heights that each cell adds to the map's quantiles.
const LEAST_CELL_QUANTILES: usize = 16;
/// Cells are read so many at a time, so that a broken map fails before all of it has been read.
const CELLS_IN_BATCH: usize = 256;

/// What is learnt from one cell.
struct CellSummary {
    trees: CellTrees,
    lowest: i16,
    highest: i16,
    /// One height for each equal share of the cell's area.
    height_samples: Vec<i16>,
    overview: Overview,
    damage: Vec<Error>,
}

pub fn read_metadata(map: &StoredMap) -> Result<Metadata> {
    let _span = tracing::info_span!("survey the map").entered();
    let MapFiles { manifest, grid, storage, place, packed, .. } = &*map.files;

    let mut cells = vec![None; manifest.grid.len()];
    let mut lowest = i16::MAX;
    let mut highest = i16::MIN;
    let mut quantiles = Vec::new();
    let mut damage = Vec::new();
    let mut overview = Overview::default();
    let used_cells: Vec<_> = grid.used_cells().collect();
    if let Some(packed) = packed {
        let with_meshes = used_cells.iter().filter(|&&cell| map.files.has_meshes(cell));
        packed.prefetch(with_meshes.map(|&cell| packed.block_of_chunk(Node::root(cell))))?;
    }
    for batch in used_cells.chunks(CELLS_IN_BATCH) {
        for (&cell, summary) in batch.iter().zip(scan_cells(map, batch)) {
            let summary = summary?;
            cells[cell as usize] = Some(summary.trees);
            lowest = lowest.min(summary.lowest);
            highest = highest.max(summary.highest);
            quantiles.extend(summary.height_samples);
            damage.extend(summary.damage);
            overview.add(&summary.overview);
        }
    }
    quantiles.retain(|&height| height > lowest);
    quantiles.sort_unstable();

    Ok(Metadata {
        name: manifest.name.clone(),
        credit: manifest.credit.clone(),
        location: map.folder().to_owned(),
        access: Access::unlimited(Latency::of(storage.is_remote())),
        accuracy: Accuracy::EXACT,
        revision: storage.revision(),
        grid: *grid,
        height_step: manifest.height_step_or_unit(),
        environment: manifest.environment(),
        opening_view: manifest.opening_view,
        has_imagery: manifest.color_map,
        is_painted: manifest.painted,
        has_water_mask: manifest.water_map,
        has_objects: manifest.assets_dir.is_some(),
        has_holes: manifest.hole_map,
        is_curved_by_default: false,
        place: place.clone(),
        kind: manifest.kind,
        skyline: overview.skyline(grid, manifest.outline.as_deref()),
        typical_slope: overview.typical_slope(),
        cells,
        elevations: [grid.elevation(lowest.into()), grid.elevation(highest.into())],
        quantiles,
        damage,
    })
}

fn scan_cells(map: &StoredMap, cells: &[u32]) -> Vec<Result<CellSummary>> {
    if !map.files.storage.is_remote() {
        return cells.par_iter().map(|&cell| scan_cell(map, cell)).collect();
    }
    map.files.storage.prefetch(&files_to_scan(&map.files, cells));
    side_by_side(cells, REMOTE_CELLS_AT_ONCE, |&cell| scan_cell(map, cell))
}

/// The names of the files whose starts the scan of these cells will read.
fn files_to_scan(files: &MapFiles, cells: &[u32]) -> Vec<String> {
    let mut file_names = Vec::new();
    if files.manifest.color_map {
        file_names.push(Layer::Color.file_name());
    }
    if files.manifest.normal_map {
        file_names.push(Layer::Normal.file_name());
    }
    file_names.push(cell_file::FILE_NAME);

    let mut names = Vec::new();
    for file_name in file_names {
        // A name that cannot be formed is reported when the cell itself is read.
        names.extend(cells.iter().filter_map(|&cell| files.name_in_cell(cell, file_name).ok()));
    }
    names
}

fn scan_cell(map: &StoredMap, cell: u32) -> Result<CellSummary> {
    let files = &map.files;
    // Looking for a file's lost end would cost a server two more round trips. A packed map knows its length.
    let checks_ends = !files.storage.is_remote() && files.packed.is_none();
    let mut damage = Vec::new();

    let ChunkInTree { chunk: root, levels: mesh_levels } = if files.has_meshes(cell) {
        let mut file = files.open_meshes(cell)?;
        if checks_ends {
            damage.extend(file.chunk(Quad::last(file.levels())).err());
        }
        ChunkInTree { chunk: file.chunk(Quad::ROOT)?, levels: file.levels() }
    } else {
        map.samples.stand_in_chunk(Node::root(cell))?
    };

    let mut stored_shape = |layer| -> Result<Option<TreeShape>> {
        let Some(mut tree) = files.open_textures(cell, layer)? else { return Ok(None) };
        if checks_ends {
            damage.extend(tree.check_end().err());
        }
        Ok(Some(tree.shape()))
    };
    let color = stored_shape(Layer::Color)?;
    let normal = stored_shape(Layer::Normal)?.unwrap_or_else(|| derived_normals_shape(files.grid.cell_size));

    Ok(CellSummary {
        trees: CellTrees { mesh_levels, color, normal },
        lowest: root.min_y,
        highest: root.max_y,
        height_samples: sample_heights_by_area(files, cell, &root),
        overview: Overview::of_cell(&files.grid, cell, &root),
        damage,
    })
}

/// The tree whose finest level has one normal for each grid square.
fn derived_normals_shape(cell_size: u32) -> TreeShape {
    let tile_size = DERIVED_TILE_SIZE.min(cell_size);
    TreeShape { levels: (cell_size / tile_size).ilog2() + 1, tile_size }
}

/// One height for each equal share of the cell's area that holds data. Vertices alone would favour rough ground,
/// where they crowd.
fn sample_heights_by_area(files: &MapFiles, cell: u32, root: &Chunk) -> Vec<i16> {
    let count = (QUANTILES / files.manifest.grid.len()).max(LEAST_CELL_QUANTILES);
    // `plan_area` is twice a triangle's area.
    let share = 2.0 * f64::from(files.grid.cell_size).powi(2) / count as f64;
    let extent = files.grid.cell_extent(cell).as_ivec2();

    let mut heights = Vec::new();
    let mut unsampled_area = 0.0;
    for triangle in root.ground() {
        let is_on_map = triangle.iter().all(|vertex| vertex.place().cmple(extent).all());
        if !is_on_map {
            continue;
        }
        unsampled_area += plan_area(triangle).abs() as f64;
        while unsampled_area >= share && heights.len() < count {
            unsampled_area -= share;
            heights.push(triangle[heights.len() % 3].y);
        }
    }
    heights
}
