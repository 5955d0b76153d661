//! Tells the sea and lakes from land, by the heights alone.

use super::blocks::{BESIDE, Block, Blocks, Rim};
use crate::geo::depressions::depression_at;
use crate::geo::place::Place;
use crate::source::raster::Units;
use crate::source::raster::Window;
use glam::IVec2;
use std::collections::HashSet;

/// No polder is this low, and no dry land is that low. Metres.
const BELOW_POLDERS: f64 = -12.0;
const BELOW_ALL_LAND: f64 = -450.0;
/// The least shares of the data that make a sea floor, a flat sea, and dry land below it.
const FLOOR_SHARE: f64 = 0.02;
const FLAT_SHARE: f64 = 0.003;
const BASIN_SHARE: f64 = 0.002;
/// The least samples and square metres in a lake.
const LAKE_SAMPLES: f64 = 256.0;
const LAKE_AREA: f64 = 1e4;
/// The least coarse samples that tell a lake from chance.
const LAKE_SEEN: f64 = 32.0;
/// Blocks along which water is followed into arms that are narrower than one.
const ARM_BLOCKS: usize = 6;

/// What wide ground at exactly 0 m is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zeros {
    Absent,
    /// The land runs down to it.
    Sea,
    /// The land ends in a wall above it.
    Padding,
}

pub fn zeros(blocks: &Blocks, units: Units) -> Zeros {
    let flat = blocks.total(|block| if block.flat() == Some(units.value(0.0)) { block.data } else { 0 });
    let rim = blocks.plane.values.iter().map(|block| block.round_zeros).fold(Rim::default(), Rim::plus);
    match () {
        () if flat < (FLAT_SHARE * blocks.total(|block| block.data)).max(64.0) => Zeros::Absent,
        () if rim.low >= 0.3 * rim.all && rim.very_low >= 0.05 * rim.all => Zeros::Sea,
        () => Zeros::Padding,
    }
}

/// Whether some ground is too deep and too open to be dry.
pub fn has_sea_floor(blocks: &Blocks, units: Units, place: &Place) -> bool {
    let least = FLOOR_SHARE * blocks.total(|block| block.data);
    let is_deep = |block: &Block| block.data > 0 && units.metres(block.high) < BELOW_POLDERS;
    blocks.regions(|block| is_deep(block).then_some(())).any(|((), region)| {
        let lowest = region
            .iter()
            .copied()
            .min_by(|&a, &b| blocks.plane[a].high.total_cmp(&blocks.plane[b].high))
            .unwrap_or_default();
        let (depth, lat_lon) = (
            units.metres(blocks.plane[lowest].high),
            place.lat_lon((lowest << blocks.levels).as_dvec2() * blocks.step),
        );
        let is_open = blocks.edge_length(&region) > 0.0 || blocks.sum(&region, |block| block.voids) > 0.0;
        let is_known_basin = lat_lon.is_some_and(|at| depression_at(at, depth).is_some());
        !is_known_basin && (depth < BELOW_ALL_LAND || is_open && blocks.sum(&region, |block| block.data) > least)
    })
}

/// Whether a level sea would drown polders or basins.
pub fn has_dry_basins(blocks: &Blocks) -> bool {
    blocks.total(|block| if block.below_zero == block.data { block.data } else { 0 })
        > BASIN_SHARE * blocks.total(|block| block.data)
}

/// For each block, the value that is water in it, or NaN.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Surfaces(pub Window<f32>);

impl Surfaces {
    pub fn mark(&mut self, blocks: &Blocks, level: f32, mut front: Vec<IVec2>) {
        front.iter().for_each(|&place| self.0[place] = level);
        for _ in 0..ARM_BLOCKS {
            let mut next = Vec::new();
            for other in front.iter().flat_map(|&place| BESIDE.map(|step| place + step)) {
                if self.0.rect.contains(other)
                    && self.0[other].is_nan()
                    && (blocks.plane[other].low..=blocks.plane[other].high).contains(&level)
                {
                    self.0[other] = level;
                    next.push(other);
                }
            }
            front = next;
        }
    }

    /// Marks wide, exactly level ground with banks round it, and gives how many such lakes there are.
    /// `step` is the gap between values that are whole numbers: a plain is a staircase of such steps, with no banks.
    pub fn mark_lakes(&mut self, blocks: &Blocks, zero: f32, spacing: f64, step: f32) -> usize {
        let mut count = 0;
        for (level, region) in blocks.regions(|block| block.flat().filter(|&level| level != zero)) {
            if blocks.sum(&region, |block| block.data)
                < (LAKE_SAMPLES.max(LAKE_AREA / spacing.powi(2)) / blocks.step.powi(2)).max(LAKE_SEEN)
            {
                continue;
            }
            let around = region
                .iter()
                .flat_map(|&place| BESIDE.map(|step| place + 2 * step))
                .filter(|&place| self.0.rect.contains(place));
            let around: HashSet<_> = around
                .filter(|&place| blocks.plane[place].data > 0 && blocks.plane[place].flat() != Some(level))
                .collect();
            let banks = around
                .iter()
                .map(|&place| &blocks.plane[place])
                .filter(|block| block.low >= level - step && block.high > level + 2.0 * step);
            if banks.count() as f64 > 0.7 * around.len() as f64 {
                self.mark(blocks, level, region);
                count += 1;
            }
        }
        count
    }
}
