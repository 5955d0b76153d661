//! Pieces a texture together from a terrain's tiles: those of its imagery, or of its water mask.

use super::frame::TexelFrame;
use crate::export::mesher::threads_for;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::source::context::Progress;
use crate::support::error::Result;
use crate::support::sync::{lock, side_by_side};
use crate::terrain::Terrain;
use glam::UVec2;
use std::ops::Range;
use std::sync::Mutex;

/// The water mask is asked for in tiles of this many samples, which is the only size that a draft has.
const MASK_TILE_SAMPLES: f64 = 256.0;
/// The colour of a cell that lacks the imagery of the others.
const NO_IMAGERY: [u8; 3] = [128; 3];

/// The part of the texture that one node covers.
struct Patch {
    node: Node,
    columns: Range<u32>,
    rows: Range<u32>,
}

/// The texels along a grid square in the sharpest imagery of any cell.
pub fn finest_density(terrain: &dyn Terrain) -> f64 {
    let trees = terrain.metadata().cells.iter().flatten().filter_map(|cell| cell.color);
    trees.map(|tree| density(terrain, tree, tree.levels - 1)).reduce(f64::max).unwrap_or(1.0)
}

fn density(terrain: &dyn Terrain, tree: TreeShape, level: u32) -> f64 {
    f64::from(tree.tile_size) * f64::from(1 << level) / f64::from(terrain.grid().cell_size)
}

/// The sRGB texels of the imagery, row by row.
pub fn imagery(terrain: &dyn Terrain, frame: &TexelFrame, progress: &Progress) -> Result<Vec<[u8; 3]>> {
    let tree_of = |cell: u32| terrain.metadata().cell(cell).and_then(|trees| trees.color);
    let level_of = |cell: u32| {
        let Some(tree) = tree_of(cell) else { return 0 };
        (0..tree.levels).find(|&level| density(terrain, tree, level) >= frame.density).unwrap_or(tree.levels - 1)
    };
    let read = |node: Node| match tree_of(node.cell) {
        Some(_) => Ok(terrain.tile(node, Layer::Color)?.to_vec()),
        None => Ok(vec![NO_IMAGERY]),
    };
    assemble(terrain, frame, &patches(terrain, frame, level_of), read, progress)
}

/// The share of land in each texel, out of 255, row by row.
pub fn land(terrain: &dyn Terrain, frame: &TexelFrame, progress: &Progress) -> Result<Vec<u8>> {
    let cell_size = terrain.grid().cell_size;
    let node_side = ((MASK_TILE_SAMPLES / frame.density.min(1.0)) as u32).min(cell_size);
    let tile_size = (f64::from(node_side) * frame.density).ceil() as u32;
    let read = |node: Node| {
        let shares = terrain.land(node, tile_size, 0)?.unwrap_or_else(|| vec![u8::MAX]);
        Ok(shares.into_iter().map(|share| [share]).collect())
    };
    let patches = patches(terrain, frame, |_| (cell_size / node_side).ilog2());
    Ok(assemble(terrain, frame, &patches, read, progress)?.into_flattened())
}

/// Divides the texture among the nodes of the level that `level_of` gives for each cell.
fn patches(terrain: &dyn Terrain, frame: &TexelFrame, level_of: impl Fn(u32) -> u32) -> Vec<Patch> {
    let grid = terrain.grid();
    // Nodes are counted across the whole map here.
    let node_of = |axis, line, level: u32| {
        (frame.middle_of(axis, line) * f64::from(1 << level) / f64::from(grid.cell_size)) as u32
    };
    let split = |axis, lines: &Range<u32>, level| {
        let lines: Vec<_> = lines.clone().collect();
        let runs = lines.chunk_by(|&a, &b| node_of(axis, a, level) == node_of(axis, b, level));
        runs.map(|run| run[0]..run[0] + run.len() as u32).collect::<Vec<_>>()
    };

    let mut patches = Vec::new();
    let columns_of_cells = split(0, &(0..frame.size.x), 0);
    for cell_rows in split(1, &(0..frame.size.y), 0) {
        for cell_columns in &columns_of_cells {
            let cell = node_of(1, cell_rows.start, 0) * grid.cells.x + node_of(0, cell_columns.start, 0);
            let level = level_of(cell);
            for rows in split(1, &cell_rows, level) {
                for columns in split(0, cell_columns, level) {
                    let row = node_of(1, rows.start, level) % (1 << level);
                    let col = node_of(0, columns.start, level) % (1 << level);
                    patches.push(Patch {
                        node: Node { cell, quad: Quad { level, row, col } },
                        columns,
                        rows: rows.clone(),
                    });
                }
            }
        }
    }
    patches
}

/// `read` gives a node's square tile, of any size.
fn assemble<const N: usize>(
    terrain: &dyn Terrain,
    frame: &TexelFrame,
    patches: &[Patch],
    read: impl Fn(Node) -> Result<Vec<[u8; N]>> + Sync,
    progress: &Progress,
) -> Result<Vec<[u8; N]>> {
    progress.begin("reading tiles", patches.len() as u64);
    let texels = Mutex::new(vec![[0; N]; frame.size.element_product() as usize]);
    let first_fault: Mutex<Result<()>> = Mutex::new(Ok(()));
    let copy = |patch: &Patch| {
        progress.advance(1)?;
        let resampled = resample(terrain, frame, patch, &read(patch.node)?);
        let mut texels = lock(&texels);
        for (row, values) in patch.rows.clone().zip(resampled.chunks(patch.columns.len())) {
            texels[(row * frame.size.x + patch.columns.start) as usize..][..values.len()].copy_from_slice(values);
        }
        Ok(())
    };
    side_by_side(patches, threads_for(terrain), |patch| {
        // A server that has failed would make each of the other tiles wait too.
        let has_failed = lock(&first_fault).is_err();
        if !has_failed && let Err(fault) = copy(patch) {
            *lock(&first_fault) = Err(fault);
        }
    });
    lock(&first_fault).clone()?;
    Ok(std::mem::take(&mut lock(&texels)))
}

/// Each texel of a patch is the mean of the tile's texels that it covers, or the nearest if it is finer than they are.
fn resample<const N: usize>(
    terrain: &dyn Terrain,
    frame: &TexelFrame,
    patch: &Patch,
    tile: &[[u8; N]],
) -> Vec<[u8; N]> {
    let grid = terrain.grid();
    let side = tile.len().isqrt();
    let quad = patch.node.quad;
    let tile_density = density(terrain, TreeShape { levels: quad.level + 1, tile_size: side as u32 }, quad.level);
    let tiles_before =
        grid.cell_corner(patch.node.cell) / grid.cell_size * (1 << quad.level) + UVec2::new(quad.col, quad.row);
    let reach = (tile_density / frame.density).max(1.0) / 2.0;
    let covered = |axis: usize, line: u32| {
        let middle = frame.middle_of(axis, line) * tile_density - f64::from(tiles_before[axis]) * side as f64;
        let first = ((middle - reach).round() as usize).min(side - 1);
        first..((middle + reach).round() as usize).clamp(first + 1, side)
    };

    let columns: Vec<_> = patch.columns.clone().map(|column| covered(0, column)).collect();
    let mut texels = Vec::with_capacity(columns.len() * patch.rows.len());
    for rows in patch.rows.clone().map(|row| covered(1, row)) {
        for columns in &columns {
            let count = rows.len() * columns.len();
            let mean = |channel: usize| {
                let under = rows.clone().flat_map(|row| &tile[row * side..][columns.clone()]);
                ((under.map(|texel| usize::from(texel[channel])).sum::<usize>() + count / 2) / count) as u8
            };
            texels.push(if count == 1 { tile[rows.start * side + columns.start] } else { std::array::from_fn(mean) });
        }
    }
    texels
}
