//! Terrains for tests that need no files.

use super::access::{Access, Latency};
use super::accuracy::Accuracy;
use super::metadata::{CellTrees, Metadata};
use crate::map::environment::Environment;
use crate::map::grid::Grid;
use crate::map::texture_tree::TreeShape;
use glam::{DVec3, UVec2};

/// A grid of one cell, on which a grid square and a unit of height are both a metre.
pub const GRID: Grid = Grid {
    spacing: 1.0,
    height_unit: 1.0,
    base_elevation: 0.0,
    cell_size: 64,
    cells: UVec2::ONE,
    extent: UVec2::splat(64),
};

/// The metadata of a bare terrain with no place, whose every cell has `mesh_levels` levels.
pub fn metadata(grid: Grid, mesh_levels: u32) -> Metadata {
    let trees = CellTrees { mesh_levels, color: None, normal: TreeShape { levels: 1, tile_size: grid.cell_size } };
    Metadata {
        name: "fake".into(),
        credit: None,
        location: Default::default(),
        access: Access::unlimited(Latency::Local),
        accuracy: Accuracy::EXACT,
        revision: None,
        grid,
        height_step: grid.height_unit,
        environment: Environment {
            sun: DVec3::Y,
            sunlight: DVec3::ONE,
            ambient: DVec3::ZERO,
            fog: None,
            air: None,
            water_level: None,
        },
        opening_view: None,
        has_imagery: false,
        is_painted: false,
        has_water_mask: false,
        cells: vec![Some(trees); grid.cells.element_product() as usize],
        elevations: [0.0, 100.0],
        quantiles: Vec::new(),
        has_holes: false,
        is_curved_by_default: false,
        has_objects: false,
        place: None,
        kind: None,
        skyline: Vec::new(),
        typical_slope: 0.2,
        damage: Vec::new(),
    }
}
