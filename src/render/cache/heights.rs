//! Tiles of heights, from which surface tiles are composed.
//!
//! The samples stay in host memory too. A summary of them gives each surface tile its bounds and its slopes.

use super::lru::{Load, Resource};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::map::grid::{Grid, Lattice};
use crate::map::quad::Node;
use crate::render::interface::GUTTER;
use crate::render::shading::landforms::{self, Elevations, Landform, LandformRules};
use crate::support::error::Result;
use crate::terrain::Terrain;
use ash::vk;
use glam::{DVec2, IVec2, UVec2};
use std::sync::Arc;

/// The typical slope of some ground is the one that this share of its samples do not exceed.
const TYPICAL_SHARE: f32 = 0.85;
/// The most rows of samples that slopes are measured along. A few rows say enough about them.
const SLOPE_ROWS: u32 = 16;

/// The name of a height tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct HeightKey {
    pub node: Node,
    /// The number of steps between samples along one side of the node.
    pub steps: u32,
    /// Whether the heights may come from the meshes, which is quicker.
    pub is_rough: bool,
    /// Whether the tile has the landforms that the relief shades.
    pub with_landforms: bool,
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
    /// Sums up all the samples that interpolation reads between two corners, which are in grid squares on the map.
    pub fn height_summary(&self, from: DVec2, to: DVec2) -> HeightSummary {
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
        let values = rows.flat_map(|row| &row[border as usize..][..lattice.count.x as usize]).copied().collect();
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

/// What a loader thread makes of a node's heights.
pub struct LoadedHeights {
    samples: HeightSamples,
    /// One for each square between the samples, if they were asked for.
    landforms: Option<Vec<Landform>>,
}

/// A node's heights, on the device and in host memory.
pub struct HeightTile {
    pub image: Image,
    /// The shape that the relief shades, with a texel for each square between the samples.
    pub landforms: Option<Image>,
    pub samples: HeightSamples,
}

impl Resource for HeightTile {
    type Key = HeightKey;
    type Source = Arc<dyn Terrain>;
    type Loaded = LoadedHeights;
    type Uploader = Frame;

    fn bytes(loaded: &LoadedHeights) -> u64 {
        let landforms = loaded.landforms.as_deref().unwrap_or_default();
        (size_of_val(&loaded.samples.values[..]) + size_of_val(landforms)) as u64
    }

    fn upload(
        _: &Self::Source,
        LoadedHeights { samples, landforms }: LoadedHeights,
        frame: &mut Frame,
    ) -> Result<Self> {
        let count = samples.lattice.count;
        let shape = ImageShape::plain(vk::Format::R16_SINT, count);
        let image = frame.upload_texture("height tile", shape, bytemuck::cast_slice(&samples.values))?;
        let mut tile = Self { image, landforms: None, samples };
        if let Some(landforms) = landforms {
            let shape = ImageShape::plain(vk::Format::R16G16B16A16_SFLOAT, count - 1);
            tile.landforms = Some(frame.upload_texture("landforms", shape, bytemuck::cast_slice(&landforms))?);
        }
        Ok(tile)
    }
}

impl Load for HeightTile {
    fn load(terrain: &Self::Source, key: HeightKey) -> Result<LoadedHeights> {
        let _span = tracing::info_span!("load height tile").entered();
        let grid = terrain.grid();
        let lattice = Lattice {
            origin: grid.node_corner(key.node).as_ivec2(),
            step: key.node.quad.side(grid.cell_size) / key.steps,
            count: UVec2::splat(key.steps + 1),
        };
        // Landforms depend on samples beyond the gutter, which are read with the rest and then trimmed off.
        let mut excess = 0;
        if key.with_landforms && !key.is_rough {
            excess = landforms::margin(lattice.step).saturating_sub(GUTTER);
        }
        let samples = if key.is_rough {
            load_rough(&**terrain, key.node.cell, lattice)?
        } else {
            load_with_margin(&**terrain, lattice, GUTTER + excess)?
        };

        let mut landforms = None;
        if key.with_landforms {
            let rules = LandformRules::of(terrain.metadata());
            landforms = Some(rules.landforms(&samples.elevations(grid), excess as usize));
        }
        Ok(LoadedHeights { samples: samples.trimmed(excess), landforms })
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
