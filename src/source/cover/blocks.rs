//! One pass over the heights that sums them up in a bounded number of square blocks.

use crate::source::context::Context;
use crate::source::patched::{PassKey, areas};
use crate::source::raster::Units;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

const MOST_BLOCKS: usize = 1 << 19;
const LEAST_LEVELS: u32 = 2;
pub const BESIDE: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];

/// The samples along the outline of some area, and how many of them are low enough for a coast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rim {
    pub all: f32,
    /// No higher than a hillside rises from the sea in one sample.
    pub low: f32,
    /// No higher than a beach does.
    pub very_low: f32,
}

impl Rim {
    fn add(&mut self, metres: f64, spacing: f64) {
        self.all += 1.0;
        self.low += f32::from(metres.abs() <= 4.0 + 0.3 * spacing);
        self.very_low += f32::from(metres.abs() <= 2.0 + 0.05 * spacing);
    }

    pub fn plus(self, other: Self) -> Self {
        Self { all: self.all + other.all, low: self.low + other.low, very_low: self.very_low + other.very_low }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Block {
    /// Infinite if it has no data.
    pub low: f32,
    pub high: f32,
    /// Counts of samples.
    pub data: u32,
    pub voids: u32,
    pub below_zero: u32,
    pub round_voids: Rim,
    pub round_zeros: Rim,
}

impl Block {
    const NO_RIM: Rim = Rim { all: 0.0, low: 0.0, very_low: 0.0 };
    const EMPTY: Self = Self {
        low: f32::INFINITY,
        high: f32::NEG_INFINITY,
        data: 0,
        voids: 0,
        below_zero: 0,
        round_voids: Self::NO_RIM,
        round_zeros: Self::NO_RIM,
    };

    /// Its one value, if it has only one.
    pub fn flat(&self) -> Option<f32> {
        (self.low == self.high && self.data > self.voids).then_some(self.low)
    }
}

pub struct Blocks {
    /// A block is two to this power samples wide.
    pub levels: u32,
    pub plane: Window<Block>,
    /// Samples east and south.
    pub size: IVec2,
    /// The map's samples from one of these to the next.
    pub step: f64,
}

fn levels(bounds: Rect) -> u32 {
    (LEAST_LEVELS..).find(|&levels| bounds.coarser(levels).area() <= MOST_BLOCKS).unwrap_or(LEAST_LEVELS)
}

fn sum_up_part(heights: &dyn Raster<f32>, part: Rect, units: Units, spacing: f64) -> Result<Window<Block>> {
    let (levels, zero, mut values) = (levels(heights.bounds()), units.value(0.0), heights.read(part)?);
    // The samples round it lie in other tiles of the input, so they are read only if they count.
    let sides = [part.min, part.end - 1].map(|at| {
        [
            Rect::new(part.min.with_y(at.y), part.size().with_y(1)),
            Rect::new(part.min.with_x(at.x), part.size().with_x(1)),
        ]
    });
    if sides.into_iter().flatten().flat_map(Rect::places).any(|place| values[place].is_nan() || values[place] == zero) {
        values = heights.read(part.grown(1).intersection(heights.bounds()))?;
    }
    let mut blocks = Window::filled(part.coarser(levels), Block::EMPTY);
    for place in part.places() {
        let (value, block) = (values[place], &mut blocks[place >> levels]);
        (block.low, block.high) = (block.low.min(value), block.high.max(value));
        *(if value.is_nan() { &mut block.voids } else { &mut block.data }) += 1;
        block.below_zero += u32::from(value < zero);
        if value.is_nan() || value == zero {
            let rim = if value.is_nan() { &mut block.round_voids } else { &mut block.round_zeros };
            let others = BESIDE.into_iter().map(|step| values.nearest(place + step));
            others
                .filter(|&other| !other.is_nan() && other != value)
                .for_each(|other| rim.add(units.metres(other), spacing));
        }
    }
    Ok(blocks)
}

/// The blocks of one area, in parts.
pub fn sum_up(
    heights: &dyn Raster<f32>,
    key: &PassKey,
    area: Rect,
    units: Units,
    spacing: f64,
    context: &Context,
) -> Result<Vec<Window<Block>>> {
    context.once(key.name("blocks", area), |context| {
        let parts = area.blocks(IVec2::splat(512.max(1 << levels(heights.bounds())))).into_par_iter();
        parts
            .map(|part| {
                context.progress.advance(part.area() as u64).and_then(|()| sum_up_part(heights, part, units, spacing))
            })
            .collect()
    })
}

impl Blocks {
    pub fn of(heights: &dyn Raster<f32>, key: &PassKey, units: Units, spacing: f64, context: &Context) -> Result<Self> {
        let (bounds, levels) = (heights.bounds(), levels(heights.bounds()));
        context.progress.begin("looking for holes and water", bounds.area() as u64);
        let mut plane = Window::filled(bounds.coarser(levels), Block::EMPTY);
        for area in areas(bounds.end) {
            sum_up(heights, key, area, units, spacing, context)?.iter().for_each(|part| plane.paste(part));
        }
        Ok(Self { levels, plane, size: bounds.end, step: 1.0 })
    }

    pub fn total(&self, count: impl Fn(&Block) -> u32) -> f64 {
        self.plane.values.iter().map(|block| f64::from(count(block))).sum()
    }

    pub fn sum(&self, region: &[IVec2], count: impl Fn(&Block) -> u32) -> f64 {
        region.iter().map(|&place| f64::from(count(&self.plane[place]))).sum()
    }

    /// The samples of the map's edge that a region's blocks hold.
    pub fn edge_length(&self, region: &[IVec2]) -> f64 {
        let sides = region.iter().flat_map(|&place| BESIDE.map(|step| place + step));
        (sides.filter(|&beyond| !self.plane.rect.contains(beyond)).count() << self.levels) as f64
    }

    /// The connected regions of blocks that have the same key.
    pub fn regions<K: PartialEq + Copy>(
        &self,
        key: impl Fn(&Block) -> Option<K>,
    ) -> impl Iterator<Item = (K, Vec<IVec2>)> {
        let mut is_taken = Window::filled(self.plane.rect, false);
        self.plane.rect.places().filter_map(move |start| {
            let own = key(&self.plane[start]).filter(|_| !is_taken[start])?;
            let (mut region, mut next) = (vec![start], 0);
            is_taken[start] = true;
            while let Some(&place) = region.get(next) {
                for other in BESIDE.map(|step| place + step) {
                    if self.plane.rect.contains(other) && !is_taken[other] && key(&self.plane[other]) == Some(own) {
                        is_taken[other] = true;
                        region.push(other);
                    }
                }
                next += 1;
            }
            Some((own, region))
        })
    }
}
