//! What a draft claims about its ground, from the few samples that opening it has read.

use super::imagery::Imagery;
use super::meshes::Meshes;
use super::opening;
use super::page::SIDE;
use super::pages::Pages;
use crate::import::cells::CellLayout;
use crate::map::chunk::Chunk;
use crate::map::quad::Quad;
use crate::map::texture_tree::TreeShape;
use crate::options::BakeOptions;
use crate::source::analysis::VoidKind;
use crate::source::context::Resources;
use crate::source::dem::SampledDem;
use crate::support::error::Result;
use crate::support::url;
use crate::terrain::access::Access;
use crate::terrain::accuracy::Accuracy;
use crate::terrain::metadata::{CellTrees, Metadata, QUANTILES};
use crate::terrain::overview::Overview;
use std::path::Path;

/// Heights have room for this share of the range that was seen, beyond each end of it.
const HEADROOM_SHARE: f64 = 0.25;
/// If it is more, they have room for a spire that is this many grid squares high.
const SPIRE_SQUARES: f64 = 64.0;
/// No spire is allowed more metres than the largest mountains need.
const TALLEST_SPIRE: f64 = 4500.0;
/// Reading every height of a draft with more grid squares than this would take too long to wait for.
const MOST_SQUARES_READ_WHOLE: u64 = 1 << 26;

/// The values that a draft's heights must be able to hold, since ground between the samples may leave their range.
pub fn range_with_headroom(sampled: &SampledDem) -> [f32; 2] {
    let SampledDem { dem, copy, is_exact, .. } = sampled;
    let [low, high] = dem.policy.range;
    if *is_exact {
        return [low, high];
    }
    let step = f64::from(1 << copy.shift);
    let spire = ((2.0 * step).max(SPIRE_SQUARES) * dem.spacing).min(TALLEST_SPIRE) / dem.units.scale;
    let share = if copy.is_sparse { 1.0 } else { HEADROOM_SHARE };
    let headroom = spire.max(f64::from(high - low) * share) as f32;
    [low - headroom, high + headroom]
}

pub fn metadata(
    meshes: &Meshes,
    imagery: Option<&Imagery>,
    first_input: &Path,
    resources: &Resources,
) -> Result<Metadata> {
    let pages = &meshes.pages;
    let grid = meshes.grid;
    let [lowest, highest] = likely_heights(pages);
    let manifest = pages.plan.manifest_between([lowest, highest]);
    let root = meshes.chunk(Quad::ROOT)?;
    let overview = Overview::of_cell(&grid, 0, &Chunk { max_y: root.max_y.min(highest), ..root });
    let placeholder_levels = imagery.map_or(0, |imagery| imagery.placeholder_levels).max(pages.placeholder_levels);
    let baked_cell_size = CellLayout::new(grid.extent, &BakeOptions::default()).cell_size;
    let mut accuracy = Accuracy::estimated(placeholder_levels);
    if pages.is_in_memory && imagery.is_none() {
        // Shading changes with the size of its texels, so a draft that can afford to takes those of its bake.
        accuracy = accuracy.imitating_cells_at(grid.cell_size.ilog2().saturating_sub(baked_cell_size.ilog2()));
    }
    let trees = CellTrees {
        mesh_levels: meshes.levels(),
        color: imagery.map(|imagery| imagery.shape),
        normal: TreeShape { levels: pages.root_shift + 1, tile_size: SIDE as u32 },
    };
    Ok(Metadata {
        name: pages.dem.name.clone(),
        credit: resources.tiles.credit_after(None),
        location: url::shown(first_input),
        access: Access {
            latency: opening::latency_of(resources),
            affords_all_heights: grid.extent.as_u64vec2().element_product() <= MOST_SQUARES_READ_WHOLE
                && resources.tiles.may_be_read_whole(),
            affords_overview: placeholder_levels == 0,
            affordable_share: resources.tiles.affordable_share(),
            is_imagery_rationed: false,
        },
        accuracy,
        revision: None,
        grid,
        height_step: manifest.height_step_or_unit(),
        environment: manifest.environment(),
        opening_view: None,
        has_imagery: imagery.is_some(),
        is_painted: false,
        has_water_mask: manifest.water_map,
        has_objects: false,
        has_holes: pages.dem.policy.has_voids_of(VoidKind::Hole),
        is_curved_by_default: pages.dem.is_tiles,
        place: pages.dem.place.clone(),
        kind: manifest.kind,
        skyline: overview.skyline(&grid, manifest.outline.as_deref()),
        typical_slope: typical_slope(meshes, baked_cell_size)?,
        cells: vec![Some(trees)],
        elevations: [lowest, highest].map(|height| grid.elevation(height.into())),
        quantiles: sorted_heights_above(pages, lowest),
        damage: Vec::new(),
    })
}

/// The typical slope that a bake with cells of `cell_size` would find. The draft's own root will not do: it
/// spans many cells, so on a wide map it is allowed an error that leaves it level.
fn typical_slope(meshes: &Meshes, cell_size: u32) -> Result<f64> {
    let mut overview = Overview::default();
    // The root's children have all the samples of the page that has been read for it.
    for quad in Quad::ROOT.children() {
        if quad.corner(meshes.grid.cell_size).cmplt(meshes.grid.extent).all() {
            overview.add(&Overview::of_cell(&meshes.grid, 0, &meshes.like_baked_roots(quad, cell_size)?));
        }
    }
    Ok(overview.typical_slope())
}

/// The best guess at the lowest and the highest height.
fn likely_heights(pages: &Pages) -> [i16; 2] {
    let policy = &pages.dem.policy;
    let [low, high] = policy.range;
    // A sparse copy is sure to miss the summits and the valleys, but it does not miss the level of a sea.
    let missed = if pages.copy.is_sparse { HEADROOM_SHARE as f32 * (high - low) } else { 0.0 };
    let lowest = if policy.has_sea { low } else { low - missed };
    [lowest, high + missed].map(|value| pages.plan.quantizer.height(value))
}

/// Some heights from all over the coarse copy, in order.
fn sorted_heights_above(pages: &Pages, lowest: i16) -> Vec<i16> {
    let values = &pages.copy.samples.values;
    let stride = (values.len() / (4 * QUANTILES)) | 1;
    let known = values.iter().step_by(stride).filter(|value| !value.is_nan());
    let mut heights: Vec<_> = known.map(|&value| pages.plan.quantizer.height(value)).collect();
    heights.retain(|&height| height > lowest);
    heights.sort_unstable();
    heights
}
