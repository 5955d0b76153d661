//! Elevation files as a terrain, with no bake: each node's mesh and tiles are made when a view first wants them.
//!
//! One quadtree spans the map. Opening reads a bounded sample, and all else comes from the overview that suits a node.

mod imagery;
mod meshes;
mod pages;
mod rtin;
#[cfg(test)]
mod tests;

use crate::bake::{MapPlan, Progress, WorkFolder};
use crate::map::chunk::Chunk;
use crate::map::grid::Lattice;
use crate::map::ground::Ground;
use crate::map::holes::Coverage;
use crate::map::normal;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::options::{BakeOptions, Voids};
use crate::source::context::Context;
use crate::source::context::{ReadPolicy, Resources};
use crate::source::dem::Dem;
use crate::source::drape::Drape;
use crate::source::raster::Rect;
use crate::source::raster::strided::CoarseCopy;
use crate::support::error::{InFile, Result};
use crate::support::{files, url};
use crate::terrain::access::{Access, Latency};
use crate::terrain::accuracy::Accuracy;
use crate::terrain::metadata::{CellTrees, Metadata, QUANTILES};
use crate::terrain::overview::Overview;
use crate::terrain::{RgbTile, Terrain};
use glam::{IVec2, UVec2};
use imagery::Imagery;
use meshes::Meshes;
use pages::{Pages, SIDE, SampleKind};
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

/// Heights have room beyond the range that was seen: this share of it, or else enough for a spire this many grid
/// squares high, though no more than the largest mountains need.
const ROOM_SHARE: f64 = 0.25;
const SPIRE_SQUARES: f64 = 64.0;
const MOST_ROOM: f64 = 4500.0;
/// Reading every height of a draft with more grid squares than this would take too long to wait for.
const MOST_SQUARES_READ_WHOLE: u64 = 1 << 26;

/// A draft reads only what a view needs, and as coarsely as will do.
const READ_POLICY: ReadPolicy = ReadPolicy {
    use_overviews: true,
    decode_on_demand: true,
    open_sources_on_demand: true,
    cache_uncompressed: false,
    // Frames need rayon's threads too, so those must not wait for a server.
    decode_remote_in_parallel: false,
    block_cache_bytes: 96 << 20,
    whole_decode_note: None,
};

pub struct Draft {
    meshes: Arc<Meshes>,
    imagery: Option<Imagery>,
    metadata: Metadata,
    ground: Ground,
    resources: Arc<Resources>,
    /// It holds what was unpacked, so it goes last.
    _work: WorkFolder,
}

/// The values that heights must be able to hold.
fn room(dem: &Dem, copy: &CoarseCopy<f32>) -> [f32; 2] {
    let ([low, high], step) = (dem.range, f64::from(1 << copy.shift));
    let spire = ((2.0 * step).max(SPIRE_SQUARES) * dem.spacing).min(MOST_ROOM) / dem.units.scale;
    let room = spire.max(f64::from(high - low) * if copy.is_sparse { 1.0 } else { ROOM_SHARE }) as f32;
    if copy.shift == 0 { dem.range } else { [low - room, high + room] }
}

impl Draft {
    /// Its guesses go to `progress`, as warnings.
    pub fn open(paths: &[&Path], options: &BakeOptions, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        let _span = tracing::info_span!("open the draft").entered();
        options.check()?;
        let in_cache = files::cache_folder().and_then(|cache| WorkFolder::beside(&cache.join("drafts/draft")));
        let work = in_cache.or_else(|_| WorkFolder::beside(&std::env::temp_dir().join("draft")))?;
        let context = Context::new(progress, work.scratch(), READ_POLICY);
        let draft = Self::read(paths, options, &context, work).map_err(|fault| context.named(fault))?;
        context.remarks().warnings.iter().for_each(|warning| progress.warn_afterwards(warning));
        Ok(Arc::new(draft))
    }

    fn read(paths: &[&Path], options: &BakeOptions, context: &Context, work: WorkFolder) -> Result<Self> {
        let (dem, copy) = Dem::estimate(paths, options, context)?;
        let as_drawn = BakeOptions { cell_size: None, ..options.clone() };
        let plan = MapPlan::with_room_for(&dem, room(&dem, &copy), &as_drawn, None).in_file(paths[0])?;
        let drape = options.colors().next().map(|_| Drape::open(options, &dem, context)).transpose()?;
        let meshes = Arc::new(Meshes::new(Pages::new(dem, plan, copy, options)));
        let imagery = drape.map(|drape| Imagery::new(drape, meshes.grid));
        let resources = Arc::clone(&context.resources);
        let metadata = describe(&meshes, imagery.as_ref(), paths[0], resources.http.is_used())?;
        let ground = Ground::new(meshes.grid, Arc::new(AssertUnwindSafe(Arc::clone(&meshes))));
        Ok(Self { meshes, imagery, metadata, ground, resources, _work: work })
    }

    /// The corners of the texels of a tile and its gutter.
    fn corners(&self, quad: Quad, gutter: u32) -> Lattice {
        let (size, step) = (self.grid().cell_size, quad.side(self.grid().cell_size) / SIDE as u32);
        Lattice {
            origin: quad.corner(size).as_ivec2() - (gutter * step) as i32,
            step,
            count: UVec2::splat(SIDE as u32 + 1 + 2 * gutter),
        }
    }

    fn texels(&self, quad: Quad, layer: Layer, gutter: u32) -> Result<RgbTile> {
        let imagery = self.imagery.as_ref().filter(|_| layer == Layer::Color);
        imagery.map_or_else(|| self.normals(quad, gutter), |imagery| imagery.tile(quad, gutter)).map(Arc::new)
    }

    fn normals(&self, quad: Quad, gutter: u32) -> Result<Vec<[u8; 3]>> {
        let (lattice, grid) = (self.corners(quad, gutter), self.grid());
        let heights = self.meshes.pages.gather(lattice, |page, sample, part| page.height(sample, part))?;
        let rise = (grid.height_unit / grid.spacing / f64::from(lattice.step)) as f32;
        // Texels off the map repeat its edge, and are not level.
        let on_map = |at: IVec2| (at - lattice.origin).max(IVec2::ZERO).as_uvec2() / lattice.step;
        let last = grid.extent.as_ivec2() - lattice.step.min(grid.extent.min_element()) as i32;
        let (first, last) = (on_map(IVec2::ZERO), on_map(last).min(lattice.count - 2));
        Ok(texels(&heights, lattice, [first, last.max(first)], |corners| {
            normal::encode(normal::of_square(corners, rise))
        }))
    }
}

/// A texel for each square of a lattice, from the values at its corners. Those outside `used` repeat the nearest within.
fn texels<T: Copy, U>(values: &[T], lattice: Lattice, used: [UVec2; 2], texel: impl Fn([T; 4]) -> U) -> Vec<U> {
    let (across, mut all) = (lattice.count.x, Vec::with_capacity(values.len()));
    for row in (0..across - 1).map(|row| row.clamp(used[0].y, used[1].y)) {
        let corners = |col: u32| {
            [0, 1, across, across + 1]
                .map(|step| values[(row * across + col.clamp(used[0].x, used[1].x) + step) as usize])
        };
        all.extend((0..across - 1).map(|col| texel(corners(col))));
    }
    all
}

fn describe(meshes: &Meshes, imagery: Option<&Imagery>, first_input: &Path, is_remote: bool) -> Result<Metadata> {
    let (Pages { dem, plan, copy, root_shift, sketch_levels, .. }, grid) = (&meshes.pages, meshes.grid);
    // So few samples are sure to miss the summits and the valleys.
    let missed = if copy.is_sparse { ROOM_SHARE as f32 * (dem.range[1] - dem.range[0]) } else { 0.0 };
    let lowest = if dem.cover.has_sea { dem.range[0] } else { dem.range[0] - missed };
    let range = [lowest, dem.range[1] + missed].map(|value| plan.height(value));
    let (manifest, root) = (plan.between(range), meshes.chunk(Quad::ROOT)?);
    let mut overview = Overview::of_cell(&grid, 0, &Chunk { max_y: root.max_y.min(range[1]), ..root });
    let values = copy
        .samples
        .values
        .iter()
        .step_by((copy.samples.values.len() / (4 * QUANTILES)) | 1)
        .filter(|value| !value.is_nan());
    let mut quantiles: Vec<_> = values.map(|&value| plan.height(value)).filter(|&height| height > range[0]).collect();
    quantiles.sort_unstable();
    let normal = TreeShape { levels: root_shift + 1, tile_size: SIDE as u32 };
    let placeholder_levels = imagery.map_or(0, |imagery| imagery.sketch_levels).max(*sketch_levels);
    Ok(Metadata {
        name: dem.name.clone(),
        location: url::shown(first_input),
        access: Access {
            latency: Latency::of(is_remote),
            affords_all_heights: grid.extent.as_u64vec2().element_product() <= MOST_SQUARES_READ_WHOLE,
            affords_overview: placeholder_levels == 0,
        },
        accuracy: Accuracy::estimated(placeholder_levels),
        revision: None,
        grid,
        environment: manifest.environment(),
        opening_view: None,
        has_imagery: imagery.is_some(),
        is_painted: false,
        has_water_mask: manifest.water_map,
        has_objects: false,
        has_holes: dem.cover.has_voids_of(Voids::Hole),
        place: dem.place.clone(),
        kind: manifest.kind,
        skyline: overview.skyline(&grid, manifest.outline.as_deref()),
        typical_slope: overview.typical_slope(),
        cells: vec![Some(CellTrees {
            mesh_levels: meshes.levels(),
            color: imagery.map(|imagery| imagery.shape),
            normal,
        })],
        elevations: range.map(|height| grid.elevation(height.into())),
        quantiles,
        damage: Vec::new(),
    })
}

impl Terrain for Draft {
    fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    fn meshes(&self, _: u32, quads: &[Quad]) -> Result<Vec<Chunk>> {
        quads.iter().map(|&quad| self.meshes.chunk(quad)).collect()
    }

    fn tile(&self, node: Node, layer: Layer) -> Result<RgbTile> {
        self.texels(node.quad, layer, 0)
    }

    fn tile_with_gutter(&self, node: Node, layer: Layer, gutter: u32) -> Option<Result<RgbTile>> {
        Some(self.texels(node.quad, layer, gutter))
    }

    fn land(&self, node: Node, _: u32, gutter: u32) -> Result<Option<Vec<u8>>> {
        let lattice = self.corners(node.quad, gutter);
        let is_land = self.meshes.pages.gather(lattice, |page, sample, _| {
            matches!(page.kinds.nearest(sample), SampleKind::Land | SampleKind::Hole)
        })?;
        let share = |corners: [bool; 4]| (255 * corners.into_iter().filter(|&is| is).count()).div_ceil(4) as u8;
        Ok(is_land.contains(&false).then(|| texels(&is_land, lattice, [UVec2::ZERO, lattice.count], share)))
    }

    fn heights(&self, lattice: Lattice) -> Result<Vec<i16>> {
        self.meshes.pages.heights(lattice)
    }

    fn solid(&self, lattice: Lattice) -> Result<Vec<bool>> {
        self.meshes.pages.solid(lattice)
    }

    /// Only the finest pages can rule out a hole, or an island, between their samples.
    fn coverage(&self, node: Node) -> Result<Coverage> {
        let (corner, side) = (self.grid().node_corner(node).as_ivec2(), node.quad.side(self.grid().cell_size));
        if !self.meshes.pages.dem.cover.may_have_holes_in(Rect::new(corner, IVec2::splat(side as i32 + 1))) {
            Ok(Coverage::Solid)
        } else if side > SIDE as u32 {
            Ok(Coverage::Mixed)
        } else {
            Ok(Coverage::of(
                self.solid(Lattice { origin: corner, step: 1, count: UVec2::splat(side + 1) })?.into_iter(),
            ))
        }
    }

    fn rough_elevations(&self, lattice: Lattice, outside: f32) -> Result<Vec<f32>> {
        let grid = self.grid();
        let heights = self.meshes.pages.gather(lattice, |page, sample, part| page.height(sample, part))?;
        let mut elevations = vec![outside; heights.len()];
        lattice
            .within(IVec2::ZERO, grid.extent.as_ivec2())
            .for_each(|(n, _)| elevations[n] = grid.elevation(heights[n].into()) as f32);
        Ok(elevations)
    }

    fn ground(&self) -> &Ground {
        &self.ground
    }

    fn is_stale(&self) -> bool {
        self.resources.http.is_stale()
    }
}
