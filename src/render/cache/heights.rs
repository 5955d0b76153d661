//! Tiles of heights, from which surface tiles are composed.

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

/// The share of a square's samples whose slope is at most its typical one.
const TYPICAL_SHARE: f32 = 0.85;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct HeightKey {
    pub node: Node,
    /// Steps between samples along the node.
    pub steps: u32,
    /// Whether it may come from the meshes, which is quicker.
    pub is_rough: bool,
}

/// A node's samples, and a gutter of its neighbours'.
pub struct HeightSamples {
    pub lattice: Lattice,
    values: Vec<i16>,
}

/// What the ground of a square is like.
#[derive(Clone, Copy, Debug, Default)]
pub struct HeightSummary {
    /// In height units.
    pub low: f32,
    pub high: f32,
    /// Height units in a grid square.
    pub typical_slope: f32,
    pub greatest_slope: f32,
}

impl HeightSamples {
    /// Of all that is interpolated between two places, in grid squares on the map.
    pub fn height_summary(&self, from: DVec2, to: DVec2) -> HeightSummary {
        let Lattice { origin, step, count } = self.lattice;
        let [from, to] = [from, to].map(|place| (place - origin.as_dvec2()) / f64::from(step));
        let from = from.floor().as_uvec2().min(count - 2);
        let to = to.ceil().as_uvec2().clamp(from + 1, count - 1);
        let row = |y: u32| &self.values[(y * count.x) as usize..][from.x as usize..=to.x as usize];
        let (low, high) =
            (from.y..=to.y).flat_map(row).fold((i16::MAX, i16::MIN), |(low, high), &y| (low.min(y), high.max(y)));
        // A few rows say enough about the slopes.
        let mut slopes = Vec::new();
        for y in (from.y..to.y).step_by((to.y - from.y).div_ceil(16) as usize) {
            let rise =
                |(north, south): (&[i16], &i16)| IVec2::new((north[1] - north[0]).into(), (south - north[0]).into());
            slopes.extend(row(y).windows(2).zip(row(y + 1)).map(|pair| rise(pair).as_vec2().length_squared()));
        }
        let mut slope = |share: f32| {
            let rank = ((slopes.len() - 1) as f32 * share).ceil() as usize;
            slopes.select_nth_unstable_by(rank, f32::total_cmp).1.sqrt() / step as f32
        };
        HeightSummary {
            low: low.into(),
            high: high.into(),
            typical_slope: slope(TYPICAL_SHARE),
            greatest_slope: slope(1.0),
        }
    }
}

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
        Ok(Self { image: frame.upload_texture("height tile", shape, bytemuck::cast_slice(&samples.values))?, samples })
    }
}

impl Load for HeightTile {
    fn load(terrain: &Self::Source, HeightKey { node, steps, is_rough }: HeightKey) -> Result<HeightSamples> {
        let _span = tracing::info_span!("load height tile").entered();
        let grid = terrain.grid();
        let (corner, step) = (grid.node_corner(node).as_ivec2(), node.quad.side(grid.cell_size) / steps);
        if !is_rough {
            let lattice =
                Lattice { origin: corner - (GUTTER * step) as i32, step, count: UVec2::splat(steps + 1 + 2 * GUTTER) };
            return Ok(HeightSamples { values: terrain.heights(lattice)?, lattice });
        }
        let lattice = Lattice { origin: corner, step, count: UVec2::splat(steps + 1) };
        let (elevations, last) = (terrain.rough_elevations(lattice, 0.0)?, grid.cell_extent(node.cell) / step);
        let height = |n: u32| {
            let at = UVec2::new(n % (steps + 1), n / (steps + 1)).min(last);
            grid.height(elevations[(at.y * (steps + 1) + at.x) as usize].into()).round().max(0.0) as i16
        };
        Ok(HeightSamples { values: (0..(steps + 1).pow(2)).map(height).collect(), lattice })
    }
}
