//! Tiles of heights, from which surface tiles are composed.
//!
//! A summary of the heights under a surface tile gives it its bounds and its slopes. The loader thread makes the
//! summaries for the tile's own node and for a few levels below it. A surface tile that is finer still covers only a few
//! samples, so those stay in host memory too.

use super::lru::{Load, Resource};
use super::site::TileSite;
use crate::gpu::frames::Frame;
use crate::gpu::memory::ImageShape;
use crate::gpu::pools::{Footprint, ImageKind, PooledImage};
use crate::gpu::staging::{Staged, Stager};
use crate::map::grid::{Grid, Lattice};
use crate::map::quad::{Node, Quad, node_count};
use crate::render::interface::GUTTER;
use crate::render::shading::landforms::{self, Elevations, LandformRules};
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use glam::{DVec2, IVec2, UVec2};
use std::sync::Arc;

/// The typical slope of some ground is the one that this share of its samples do not exceed.
const TYPICAL_SHARE: f32 = 0.85;
/// The most rows of samples that slopes are measured along. A few rows say enough about them.
const SLOPE_ROWS: u32 = 16;
/// Summaries are made ahead down to nodes this many grid squares wide.
const NARROWEST_SUMMARY: u32 = 16;

/// The name of a height tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct HeightKey {
    /// The coarsest surface tile that is composed from it.
    pub site: TileSite,
    /// Whether the heights may come from the meshes, which is quicker.
    pub is_rough: bool,
    /// Whether the tile has the landforms that the relief shades.
    pub with_landforms: bool,
}

impl HeightKey {
    /// The number of steps between samples along one side of the node.
    fn steps(self, grid: &Grid) -> u32 {
        self.site.side.min(grid.cell_size)
    }

    /// What a tile with this key takes from the pools.
    pub fn footprint(self, grid: &Grid) -> Footprint {
        let gutter = if self.is_rough { 0 } else { GUTTER };
        footprint(UVec2::splat(self.steps(grid) + 1 + 2 * gutter), self.with_landforms)
    }
}

fn heights_kind(samples: UVec2) -> ImageKind {
    ImageKind::texture("height tile", ImageShape::plain(vk::Format::R16_SINT, samples))
}

fn landforms_kind(samples: UVec2) -> ImageKind {
    ImageKind::texture("landforms", ImageShape::plain(vk::Format::R16G16B16A16_SFLOAT, samples - 1))
}

fn footprint(samples: UVec2, with_landforms: bool) -> Footprint {
    let images = [Some(heights_kind(samples)), with_landforms.then(|| landforms_kind(samples))];
    Footprint { images, ..Footprint::default() }
}

/// A node's samples. Unless they are rough, they include a gutter of its neighbours' samples.
pub struct HeightSamples {
    pub lattice: Lattice,
    /// The heights in height units, row by row.
    values: Vec<i16>,
}

/// The range of heights and the steepness of a square of ground.
#[derive(Clone, Copy, Debug, Default)]
pub struct HeightSummary {
    /// The lowest and the highest sample, in height units.
    pub low: f32,
    pub high: f32,
    /// The slopes are in height units for each grid square.
    pub typical_slope: f32,
    pub greatest_slope: f32,
}

impl HeightSamples {
    /// Sums up all the samples that interpolation reads for a surface tile.
    fn summary(&self, grid: &Grid, site: TileSite) -> HeightSummary {
        let [from, to] = site.corners(grid);
        let Lattice { origin, step, count } = self.lattice;
        let in_samples = |place: DVec2| (place - origin.as_dvec2()) / f64::from(step);
        let first = in_samples(from).floor().as_uvec2().min(count - 2);
        let last = in_samples(to).ceil().as_uvec2().clamp(first + 1, count - 1);
        let row = |y: u32| &self.values[(y * count.x) as usize..][first.x as usize..=last.x as usize];

        let mut low = i16::MAX;
        let mut high = i16::MIN;
        for y in first.y..=last.y {
            for &height in row(y) {
                low = low.min(height);
                high = high.max(height);
            }
        }

        let mut squared_rises = Vec::new();
        let row_stride = (last.y - first.y).div_ceil(SLOPE_ROWS) as usize;
        for y in (first.y..last.y).step_by(row_stride) {
            let neighbours = row(y).windows(2).zip(row(y + 1));
            squared_rises.extend(neighbours.map(|(pair, &south)| squared_rise(pair[0], pair[1], south)));
        }
        let typical_slope = quantile(&mut squared_rises, TYPICAL_SHARE).sqrt() / step as f32;
        let greatest_slope = quantile(&mut squared_rises, 1.0).sqrt() / step as f32;

        HeightSummary { low: low.into(), high: high.into(), typical_slope, greatest_slope }
    }

    /// The summaries for a site and, if finer sites share these samples, for those down to the narrowest.
    fn summaries(&self, grid: &Grid, site: TileSite) -> Vec<HeightSummary> {
        let Quad { level, row, col } = site.node.quad;
        let has_every_sample = self.lattice.step == 1;
        let depths =
            if has_every_sample { (site.node.quad.side(grid.cell_size) / NARROWEST_SUMMARY).max(1).ilog2() } else { 0 };
        let mut summaries = Vec::new();
        for depth in 0..=depths {
            for index in 0..1 << (2 * depth) {
                let row = (row << depth) + (index >> depth);
                let col = (col << depth) + index % (1 << depth);
                let node = Node { quad: Quad { level: level + depth, row, col }, ..site.node };
                summaries.push(self.summary(grid, TileSite { node, ..site }));
            }
        }
        summaries
    }

    fn elevations(&self, grid: &Grid) -> Elevations {
        let unit = grid.height_unit as f32;
        Elevations {
            values: self.values.iter().map(|&height| f32::from(height) * unit).collect(),
            size: self.lattice.count.as_usizevec2(),
            step: self.lattice.step,
            spacing: (grid.spacing * f64::from(self.lattice.step)) as f32,
        }
    }

    /// The samples less `border` of them on each side.
    fn trimmed(self, border: u32) -> Self {
        if border == 0 {
            return self;
        }
        let Lattice { origin, step, count } = self.lattice;
        let lattice = Lattice { origin: origin + (border * step) as i32, step, count: count - 2 * border };
        let rows = self.values.chunks(count.x as usize).skip(border as usize).take(lattice.count.y as usize);
        let mut values = Vec::with_capacity(lattice.count.element_product() as usize);
        for row in rows {
            values.extend_from_slice(&row[border as usize..][..lattice.count.x as usize]);
        }
        Self { lattice, values }
    }
}

/// The squared length of the gradient at a sample, in height units for each step between samples.
fn squared_rise(here: i16, east: i16, south: i16) -> f32 {
    IVec2::new((east - here).into(), (south - here).into()).as_vec2().length_squared()
}

/// The value that `share` of the values do not exceed. It reorders them.
fn quantile(values: &mut [f32], share: f32) -> f32 {
    let rank = ((values.len() - 1) as f32 * share).ceil() as usize;
    let (_, value, _) = values.select_nth_unstable_by(rank, f32::total_cmp);
    *value
}

/// A node's heights, on the device and in host memory. The images `I` are staged until they are uploaded.
pub struct HeightTile<I = PooledImage> {
    pub image: I,
    /// The shape that the relief shades, with a texel for each square between the samples.
    pub landforms: Option<I>,
    pub samples: HeightSamples,
    node: Node,
    /// The summaries of the node and of those below it, level by level and row by row.
    summaries: Vec<HeightSummary>,
}

impl HeightTile {
    /// The heights under a surface tile that is composed from this.
    pub fn summary(&self, grid: &Grid, site: TileSite) -> HeightSummary {
        let Quad { level, row, col } = site.node.quad;
        let depth = level - self.node.quad.level;
        let first_at_depth = node_count(depth);
        if first_at_depth >= self.summaries.len() {
            return self.samples.summary(grid, site);
        }
        let nodes_along = 1 << depth;
        self.summaries[first_at_depth + (row % nodes_along * nodes_along + col % nodes_along) as usize]
    }
}

impl Resource for HeightTile {
    type Key = HeightKey;
    type Source = Arc<dyn Terrain>;
    type Loaded = HeightTile<Staged>;
    type Uploader = Frame;

    fn footprint(loaded: &Self::Loaded) -> Footprint {
        let host_bytes = size_of_val(&loaded.samples.values[..]) + size_of_val(&loaded.summaries[..]);
        Footprint {
            other_bytes: host_bytes as u64,
            ..footprint(loaded.samples.lattice.count, loaded.landforms.is_some())
        }
    }

    fn upload_bytes(loaded: &Self::Loaded) -> u64 {
        loaded.image.size() + loaded.landforms.as_ref().map_or(0, Staged::size)
    }

    fn upload(_: &Self::Source, loaded: Self::Loaded, frame: &mut Frame) -> Result<Self> {
        let HeightTile { image, landforms, samples, node, summaries } = loaded;
        let count = samples.lattice.count;
        let image = frame.upload_pooled_texture(heights_kind(count), image)?;
        let landforms = match landforms {
            Some(texels) => Some(frame.upload_pooled_texture(landforms_kind(count), texels)?),
            None => None,
        };
        Ok(Self { image, landforms, samples, node, summaries })
    }
}

impl Load for HeightTile {
    fn load(terrain: &Self::Source, key: HeightKey, stager: &Stager) -> Result<Self::Loaded> {
        let _span = tracing::info_span!("load height tile").entered();
        let grid = terrain.grid();
        let node = key.site.node;
        let lattice = Lattice {
            origin: grid.node_corner(node).as_ivec2(),
            step: node.quad.side(grid.cell_size) / key.steps(grid),
            count: UVec2::splat(key.steps(grid) + 1),
        };
        // Landforms depend on samples beyond the gutter, which are read with the rest and then trimmed off.
        let mut excess = 0;
        if key.with_landforms && !key.is_rough {
            excess = landforms::margin(lattice.step).saturating_sub(GUTTER);
        }
        let samples = if key.is_rough {
            load_rough(&**terrain, node.cell, lattice)?
        } else {
            load_with_margin(&**terrain, lattice, GUTTER + excess)?
        };

        let mut landforms = None;
        if key.with_landforms {
            let rules = LandformRules::of(terrain.metadata());
            let texels = rules.landforms(&samples.elevations(grid), excess as usize);
            landforms = Some(stager.stage(&[bytemuck::cast_slice(&texels)]));
        }
        let mut samples = samples.trimmed(excess);
        let image = stager.stage(&[bytemuck::cast_slice(&samples.values)]);
        let summaries = samples.summaries(grid, key.site);
        // Finer surface tiles than the node's own are composed only from a tile that has every sample.
        if samples.lattice.step > 1 {
            samples.values = Vec::new();
        }
        Ok(HeightTile { image, landforms, node, summaries, samples })
    }
}

/// The map's own samples on a lattice, and `margin` more on each side.
fn load_with_margin(terrain: &dyn Terrain, lattice: Lattice, margin: u32) -> Result<HeightSamples> {
    let Lattice { origin, step, count } = lattice;
    let lattice = Lattice { origin: origin - (margin * step) as i32, step, count: count + 2 * margin };
    Ok(HeightSamples { values: terrain.heights(lattice)?, lattice })
}

/// Rough heights on a lattice over a whole cell. Samples off the map repeat the last one on it.
fn load_rough(terrain: &dyn Terrain, cell: u32, lattice: Lattice) -> Result<HeightSamples> {
    let grid = terrain.grid();
    let elevations = terrain.rough_elevations(lattice, 0.0)?;
    let last_on_map = grid.cell_extent(cell) / lattice.step;
    let mut values = Vec::with_capacity(lattice.count.element_product() as usize);
    for y in 0..lattice.count.y {
        for x in 0..lattice.count.x {
            let sample = UVec2::new(x, y).min(last_on_map);
            let elevation = elevations[(sample.y * lattice.count.x + sample.x) as usize];
            values.push(grid.height(elevation.into()).round().max(0.0) as i16);
        }
    }
    Ok(HeightSamples { values, lattice })
}
