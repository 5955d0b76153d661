//! What drawing a map needs to know of every cell beforehand.

use super::Map;
use super::chunk::{Chunk, plan_area};
use super::quad::Quad;
use super::texture_tree::{Layer, TreeShape};
use crate::support::error::{Error, Result};
use rayon::prelude::*;

/// The side of the normal tiles that are worked out from the heights where a map has none.
const DERIVED_TILE: u32 = 256;

#[derive(Clone, Copy, Debug)]
pub struct CellSurvey {
    pub mesh_levels: u32,
    pub color: Option<TreeShape>,
    pub normal: TreeShape,
}

impl CellSurvey {
    pub fn tree(&self, layer: Layer) -> Option<TreeShape> {
        match layer {
            Layer::Color => self.color,
            Layer::Normal => Some(self.normal),
        }
    }
}

#[derive(Debug)]
pub struct Survey {
    pub map: Map,
    /// By cell; `None` for one that is all padding.
    cells: Vec<Option<CellSurvey>>,
    /// The lowest and highest ground, in metres.
    pub elevations: [f64; 2],
    /// Heights spread evenly over the ground, in order, less those at the very bottom, which may be a sea.
    heights: Vec<i16>,
    /// Files that have lost their ends. Their coarse levels can still be drawn.
    pub damage: Vec<Error>,
}

impl Survey {
    /// Reads every cell's headers and root chunk.
    pub fn of(map: &Map) -> Result<Self> {
        let _span = tracing::info_span!("survey the map").entered();
        let indices: Vec<_> = map.cells().collect();
        let found: Vec<_> = indices.par_iter().map(|&cell| survey_cell(map, cell)).collect();
        let (mut cells, mut damage) = (vec![None; map.manifest.grid.len()], Vec::new());
        let (mut low, mut high, mut heights) = (i16::MAX, i16::MIN, Vec::new());
        for (cell, found) in indices.into_iter().zip(found) {
            let found = found?;
            cells[cell as usize] = Some(found.cell);
            (low, high) = (low.min(found.range[0]), high.max(found.range[1]));
            heights.extend(found.heights);
            damage.extend(found.damage);
        }
        let elevations = [low, high].map(|height| map.manifest.elevation(height.into()));
        heights.retain(|&height| height > low);
        heights.sort_unstable();
        Ok(Self { map: map.clone(), cells, elevations, heights, damage })
    }

    /// The elevation that lies above this share of the ground.
    pub fn elevation_above(&self, share: f64) -> f64 {
        let height = self.heights.get((share * self.heights.len() as f64) as usize);
        height.map_or(self.elevations[1], |&height| self.map.manifest.elevation(height.into()))
    }

    /// `None` for a cell that is all padding.
    pub fn cell(&self, cell: u32) -> Option<&CellSurvey> {
        self.cells.get(cell as usize)?.as_ref()
    }
}

struct Findings {
    cell: CellSurvey,
    range: [i16; 2],
    heights: Vec<i16>,
    damage: Vec<Error>,
}

/// A height for each equal share of the cell's area that holds data.
fn spread_heights(map: &Map, cell: u32, root: &Chunk) -> Vec<i16> {
    let count = (4096 / map.manifest.grid.len()).max(16) as f64;
    let share = 2.0 * f64::from(map.manifest.cell_size).powi(2) / count;
    let (mut area, mut heights) = (0.0, Vec::new());
    for triangle in
        root.ground().filter(|corners| corners.iter().all(|v| v.place().cmple(map.cell_extent(cell).as_ivec2()).all()))
    {
        area += plan_area(triangle).abs() as f64;
        while area >= share && heights.len() < count as usize {
            area -= share;
            heights.push(triangle[heights.len() % 3].y);
        }
    }
    heights
}

fn survey_cell(map: &Map, cell: u32) -> Result<Findings> {
    let mut file = map.open_cell(cell)?;
    let root = file.chunk(Quad::ROOT)?;
    let mut damage = Vec::from_iter(file.chunk(Quad::last(file.levels)).err());
    let mut shape = |layer| -> Result<_> {
        let Some(mut tree) = map.open_textures(cell, layer)? else { return Ok(None) };
        damage.extend(tree.check_end().err());
        Ok(Some(tree.shape))
    };
    let tile_size = DERIVED_TILE.min(map.manifest.cell_size);
    let derived = TreeShape { levels: (map.manifest.cell_size / tile_size).ilog2() + 1, tile_size };
    let survey = CellSurvey {
        mesh_levels: file.levels,
        color: shape(Layer::Color)?,
        normal: shape(Layer::Normal)?.unwrap_or(derived),
    };
    Ok(Findings { cell: survey, range: [root.min_y, root.max_y], heights: spread_heights(map, cell, &root), damage })
}
