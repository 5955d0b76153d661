//! The rules that tell the sea and lakes from land, by the heights alone.

use super::blocks::{Block, BlockSummary, NEIGHBOURS, Rim};
use crate::geo::depressions::depression_at;
use crate::geo::place::Place;
use crate::source::raster::{Units, Window};
use glam::IVec2;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;

/// No polder is lower than this many metres.
const BELOW_POLDERS: f64 = -12.0;
/// No dry land is lower than this many metres.
const BELOW_ALL_LAND: f64 = -450.0;
/// The least share of the data that makes a sea floor.
const FLOOR_SHARE: f64 = 0.02;
/// The least share of the data, and the fewest samples, that make a flat sea.
const FLAT_SHARE: f64 = 0.003;
const FLAT_SAMPLES: f64 = 64.0;
/// The land runs down to a flat if these shares of its rim are [low](Rim::low) and [very low](Rim::very_low).
const SHORE_LOW_SHARE: f32 = 0.3;
const SHORE_VERY_LOW_SHARE: f32 = 0.05;
/// A wall runs through a block if it is over this share of the rim there.
const WALLED_SHARE: f32 = 0.75;
/// A wall is no cliff if it runs unbroken for this share of the map's shorter side. Valleys break real cliffs.
const WALL_LENGTH_SHARE: f64 = 0.2;
/// The least share of the data that makes dry land below a flat sea.
const BASIN_SHARE: f64 = 0.002;
/// The fewest samples of the map in a lake.
const LAKE_SAMPLES: f64 = 256.0;
/// The fewest square metres in a lake.
const LAKE_AREA: f64 = 1e4;
/// The fewest samples of a coarse copy that tell a lake from chance.
const LAKE_COARSE_SAMPLES: f64 = 32.0;
/// Over this share of the ground round a lake rises from it.
const BANK_SHARE: f64 = 0.7;
/// Water is followed for this many blocks into arms that are narrower than one.
const ARM_BLOCKS: usize = 6;

/// What wide ground at exactly 0 m is. Round a clip of a coast, it is both sea and padding.
#[derive(Clone, Copy, Debug, Default)]
pub struct ZeroFlat {
    /// The land runs down to it.
    pub is_sea: bool,
    /// The land ends in a wall above it, so it is probably no data.
    pub is_padding: bool,
}

pub fn classify_zero_flat(summary: &BlockSummary, units: Units) -> ZeroFlat {
    let zero = units.value(0.0);
    let flat_samples = summary.total(|block| if block.flat_level() == Some(zero) { block.data } else { 0 });
    if flat_samples < (FLAT_SHARE * summary.total(|block| block.data)).max(FLAT_SAMPLES) {
        return ZeroFlat::default();
    }
    let rim = summary.blocks.values.iter().map(|block| block.zero_rim).fold(Rim::EMPTY, Rim::plus);
    let is_sea = rim.low >= SHORE_LOW_SHARE * rim.all && rim.very_low >= SHORE_VERY_LOW_SHARE * rim.all;
    ZeroFlat { is_sea, is_padding: !is_sea || has_long_wall(summary) }
}

/// Whether the ground ends in a wall above 0 m for longer than the cliffs of a coast would.
fn has_long_wall(summary: &BlockSummary) -> bool {
    let is_walled = |block: &Block| block.zero_walls as f32 > WALLED_SHARE * block.zero_rim.all;
    // A wall that runs aslant passes from block to block by their corners, so the blocks beside it are taken too.
    let is_near_wall = Window::from_fn(summary.blocks.rect, |place| {
        is_walled(&summary.blocks[place]) || is_walled(&summary.blocks.nearest(place + IVec2::X))
    });
    let least_length = WALL_LENGTH_SHARE * f64::from(summary.size.min_element());
    let mut walls = summary.regions(|place| is_near_wall[place].then_some(()));
    walls.any(|wall| summary.total_in(&wall.places, |block| block.zero_walls) > least_length)
}

/// Whether some ground is too deep and too open to be dry.
pub fn has_sea_floor(summary: &BlockSummary, units: Units, place: &Place) -> bool {
    let least_samples = FLOOR_SHARE * summary.total(|block| block.data);
    let is_deep = |block: &Block| block.data > 0 && units.metres(block.high) < BELOW_POLDERS;
    let top_of = |block: IVec2| summary.blocks[block].high;
    for region in summary.regions_where(is_deep) {
        let deepest = region.iter().copied().min_by(|&a, &b| top_of(a).total_cmp(&top_of(b))).unwrap_or_default();
        let elevation = units.metres(top_of(deepest));
        let is_known_basin = is_in_known_basin(summary, place, deepest, elevation);
        let is_wide = summary.total_in(&region, |block| block.data) > least_samples;
        if !is_known_basin && (elevation < BELOW_ALL_LAND || (is_wide && summary.is_open(&region))) {
            return true;
        }
    }
    false
}

/// Whether ground in a block, at an elevation in metres, is in one of the dry basins that lie below the sea.
pub fn is_in_known_basin(summary: &BlockSummary, place: &Place, block: IVec2, elevation: f64) -> bool {
    let lat_lon = place.lat_lon((block << summary.shift).as_dvec2() * summary.step);
    lat_lon.is_some_and(|lat_lon| depression_at(lat_lon, elevation).is_some())
}

/// Whether a level sea would drown polders or basins.
pub fn has_dry_basins(summary: &BlockSummary) -> bool {
    let sunken_samples = summary.total(|block| if block.below_zero == block.data { block.data } else { 0 });
    sunken_samples > BASIN_SHARE * summary.total(|block| block.data)
}

/// Water that one level sea does not account for: lakes, and a sea with dry land below it.
#[derive(Serialize, Deserialize)]
pub struct WaterMask {
    /// For each block, the value that is water in it, or NaN.
    levels: Window<f32>,
}

impl WaterMask {
    /// A mask with no water in it.
    pub fn new(summary: &BlockSummary) -> Self {
        Self { levels: Window::filled(summary.blocks.rect, f32::NAN) }
    }

    pub fn is_empty(&self) -> bool {
        self.levels.values.iter().all(|level| level.is_nan())
    }

    /// Whether ground with this value, in this block, is water.
    pub fn is_water(&self, block: IVec2, value: f32) -> bool {
        // A void in the water is filled to within rounding.
        (self.levels.nearest(block) - value).abs() <= 1e-6 * value.abs()
    }

    /// Makes `level` water in some blocks, and in those nearby that it reaches into.
    pub fn add(&mut self, summary: &BlockSummary, level: f32, blocks: Vec<IVec2>) {
        for &place in &blocks {
            self.levels[place] = level;
        }
        let spans_level = |block: &Block| (block.low..=block.high).contains(&level);
        let mut front = blocks;
        for _ in 0..ARM_BLOCKS {
            let mut next_front = Vec::new();
            for place in front.iter().flat_map(|&place| NEIGHBOURS.map(|step| place + step)) {
                if self.levels.rect.contains(place)
                    && self.levels[place].is_nan()
                    && spans_level(&summary.blocks[place])
                {
                    self.levels[place] = level;
                    next_front.push(place);
                }
            }
            front = next_front;
        }
    }

    /// Adds all wide, exactly level ground with banks round it, and gives how many such lakes there are.
    ///
    /// `zero` is the value of 0 m, which is left to the sea. A grid square is `spacing` metres wide.
    /// `quantum` is the gap between values, which is 1 if they are whole numbers and otherwise 0.
    pub fn add_lakes(&mut self, summary: &BlockSummary, zero: f32, spacing: f64, quantum: f32) -> usize {
        let least_map_samples = LAKE_SAMPLES.max(LAKE_AREA / spacing.powi(2));
        let least_samples = (least_map_samples / summary.step.powi(2)).max(LAKE_COARSE_SAMPLES);
        let mut count = 0;
        for flat in summary.regions(|place| summary.blocks[place].flat_level().filter(|&level| level != zero)) {
            let is_wide = summary.total_in(&flat.places, |block| block.data) >= least_samples;
            if is_wide && has_banks(summary, &flat.places, flat.key, quantum) {
                self.add(summary, flat.key, flat.places);
                count += 1;
            }
        }
        count
    }
}

/// Whether most of the ground two blocks away from a flat rises from it. In whole numbers, a plain is a staircase of
/// flats one `quantum` apart, and those are no banks.
fn has_banks(summary: &BlockSummary, flat: &[IVec2], level: f32, quantum: f32) -> bool {
    let mut around = HashSet::new();
    for place in flat.iter().flat_map(|&place| NEIGHBOURS.map(|step| place + 2 * step)) {
        if summary.blocks.rect.contains(place) {
            let block = &summary.blocks[place];
            if block.data > 0 && block.flat_level() != Some(level) {
                around.insert(place);
            }
        }
    }
    let is_bank = |block: &Block| block.low >= level - quantum && block.high > level + 2.0 * quantum;
    let banks = around.iter().filter(|&&place| is_bank(&summary.blocks[place])).count();
    banks as f64 > BANK_SHARE * around.len() as f64
}
