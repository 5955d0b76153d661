//! Tiles of heights, from which surface tiles are composed.
//!
//! The samples stay in host memory too. A summary of them gives each surface tile its bounds and its slopes.

use super::lru::{Load, Resource};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::map::grid::Lattice;
use crate::map::quad::Node;
use crate::render::interface::GUTTER;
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

/// A node's heights, on the device and in host memory.
pub struct HeightTile {
    pub image: Image,
    pub samples: HeightSamples,
}

impl Resource for HeightTile {
    type Key = HeightKey;
    type Source = Arc<dyn Terrain>;
    type Loaded = HeightSamples;
    type Uploader = Frame;

    fn bytes(samples: &HeightSamples) -> u64 {
        size_of_val(&samples.values[..]) as u64
    }

    fn upload(_: &Self::Source, samples: HeightSamples, frame: &mut Frame) -> Result<Self> {
        let shape = ImageShape::plain(vk::Format::R16_SINT, samples.lattice.count);
        let image = frame.upload_texture("height tile", shape, bytemuck::cast_slice(&samples.values))?;
        Ok(Self { image, samples })
    }
}

impl Load for HeightTile {
    fn load(terrain: &Self::Source, HeightKey { node, steps, is_rough }: HeightKey) -> Result<HeightSamples> {
        let _span = tracing::info_span!("load height tile").entered();
        let grid = terrain.grid();
        let lattice = Lattice {
            origin: grid.node_corner(node).as_ivec2(),
            step: node.quad.side(grid.cell_size) / steps,
            count: UVec2::splat(steps + 1),
        };
        if is_rough { load_rough(&**terrain, node.cell, lattice) } else { load_with_gutter(&**terrain, lattice) }
    }
}

/// The map's own samples on a lattice and in a gutter round it.
fn load_with_gutter(terrain: &dyn Terrain, Lattice { origin, step, count }: Lattice) -> Result<HeightSamples> {
    let lattice = Lattice { origin: origin - (GUTTER * step) as i32, step, count: count + 2 * GUTTER };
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
