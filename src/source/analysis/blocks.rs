//! One pass over the heights that summarises them in a bounded number of square blocks.
//!
//! The rules for voids and water look only at this summary, so they take the same time and memory on a map of any size.

use super::passes::{PassKey, areas};
use crate::source::context::Context;
use crate::source::raster::{Raster, Rect, Units, Window};
use crate::support::error::Result;
use glam::IVec2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

const MOST_BLOCKS: usize = 1 << 19;
/// A block is at least two to this power samples wide.
pub const LEAST_SHIFT: u32 = 2;
/// The side of the samples that one thread reads at a time, unless a block is larger.
const PART_SIDE: i32 = 512;

/// The steps to the four places that share a side with one.
pub const NEIGHBOURS: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];

/// The samples of ground along the outline of some area, and how many of them are low enough for a coast.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rim {
    pub all: f32,
    /// Those that are no higher than a hillside rises from the sea in one sample.
    pub low: f32,
    /// Those that are no higher than a beach rises in one sample.
    pub very_low: f32,
}

impl Rim {
    pub const EMPTY: Self = Self { all: 0.0, low: 0.0, very_low: 0.0 };

    /// Counts a sample at an elevation, which is `spacing` metres from the area.
    fn add(&mut self, metres: f64, spacing: f64) {
        self.all += 1.0;
        self.low += f32::from(metres.abs() <= hillside_rise(spacing));
        self.very_low += f32::from(metres.abs() <= beach_rise(spacing));
    }

    pub fn plus(self, other: Self) -> Self {
        Self { all: self.all + other.all, low: self.low + other.low, very_low: self.very_low + other.very_low }
    }
}

/// The most metres that a hillside rises from the sea in one sample: an allowance for error, and then a slope.
fn hillside_rise(spacing: f64) -> f64 {
    4.0 + 0.3 * spacing
}

/// Like [`hillside_rise`], for a beach.
fn beach_rise(spacing: f64) -> f64 {
    2.0 + 0.05 * spacing
}

/// Whether ground that starts from 0 m, and then has these two elevations, does nearly all its climbing in the first
/// step. The side of a fjord is as steep, but it goes on climbing.
fn is_wall(first: f64, second: f64, spacing: f64) -> bool {
    first.abs() > hillside_rise(spacing) && (second - first).abs() < first.abs() / 4.0
}

/// The summary of one square of samples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Block {
    /// The lowest value, which is infinite if the block has no data.
    pub low: f32,
    pub high: f32,
    /// The number of samples that have data.
    pub data: u32,
    /// The number of samples that have none.
    pub voids: u32,
    /// The number of those that lie on the map's edge.
    pub edge_voids: u32,
    /// The number of samples below 0 m.
    pub below_zero: u32,
    /// The ground beside the block's voids.
    pub void_rim: Rim,
    /// The ground beside its samples that are at exactly 0 m.
    pub zero_rim: Rim,
    /// The number of samples in that rim that are [the top of a wall](is_wall).
    pub zero_walls: u32,
}

impl Block {
    const EMPTY: Self = Self {
        low: f32::INFINITY,
        high: f32::NEG_INFINITY,
        data: 0,
        voids: 0,
        edge_voids: 0,
        below_zero: 0,
        void_rim: Rim::EMPTY,
        zero_rim: Rim::EMPTY,
        zero_walls: 0,
    };

    /// The block's one value, if it has only one and most of its samples have data.
    pub fn flat_level(&self) -> Option<f32> {
        (self.low == self.high && self.data > self.voids).then_some(self.low)
    }
}

/// The summary of a whole map, or of a coarse copy of one.
pub struct BlockSummary {
    pub blocks: Window<Block>,
    /// A block is two to this power samples wide.
    pub shift: u32,
    /// The samples that were summarised, east and south.
    pub size: IVec2,
    /// The map's grid squares from one of those samples to the next.
    pub step: f64,
}

/// Blocks that are joined by their sides, and that have the same key.
pub struct Region<K> {
    pub key: K,
    pub places: Vec<IVec2>,
}

impl BlockSummary {
    /// Reads all of `heights`, whose samples are `step` grid squares apart. A grid square is `spacing` metres wide.
    pub fn of(
        heights: &dyn Raster<f32>,
        key: &PassKey,
        units: Units,
        step: f64,
        spacing: f64,
        context: &Context,
    ) -> Result<Self> {
        let bounds = heights.bounds();
        let shift = block_shift(bounds);
        context.progress.begin("looking for holes and water", bounds.area() as u64);
        let mut blocks = Window::filled(bounds.coarser(shift), Block::EMPTY);
        for area in areas(bounds.end) {
            for part in summarize_area(heights, key, area, units, step * spacing, context)? {
                blocks.paste(&part);
            }
        }
        Ok(Self { blocks, shift, size: bounds.end, step })
    }

    /// The number of samples that were summarised.
    pub fn sample_count(&self) -> f64 {
        self.size.as_dvec2().element_product()
    }

    /// Adds up a count over all the blocks.
    pub fn total(&self, count: impl Fn(&Block) -> u32) -> f64 {
        self.blocks.values.iter().map(|block| f64::from(count(block))).sum()
    }

    /// Adds up a count over some of the blocks.
    pub fn total_in(&self, places: &[IVec2], count: impl Fn(&Block) -> u32) -> f64 {
        places.iter().map(|&place| f64::from(count(&self.blocks[place]))).sum()
    }

    /// Whether some blocks reach the map's edge or a void, so that what they hold may go on beyond the data.
    pub fn is_open(&self, places: &[IVec2]) -> bool {
        let interior = self.blocks.rect.grown(-1);
        places.iter().any(|&place| !interior.contains(place) || self.blocks[place].voids > 0)
    }

    /// The regions of all the blocks whose place has a key.
    pub fn regions<K: PartialEq + Copy>(&self, key_of: impl Fn(IVec2) -> Option<K>) -> impl Iterator<Item = Region<K>> {
        let mut is_taken = Window::filled(self.blocks.rect, false);
        let mut starts = self.blocks.rect.places();
        std::iter::from_fn(move || {
            for start in starts.by_ref() {
                if !is_taken[start]
                    && let Some(key) = key_of(start)
                {
                    let places = self.flood(start, &mut is_taken, |place| key_of(place) == Some(key));
                    return Some(Region { key, places });
                }
            }
            None
        })
    }

    /// The regions of the blocks that pass a test.
    pub fn regions_where(&self, belongs: impl Fn(&Block) -> bool) -> impl Iterator<Item = Vec<IVec2>> {
        self.regions(move |place| belongs(&self.blocks[place]).then_some(())).map(|region| region.places)
    }

    /// Takes every block that can be reached from `start` through blocks that belong, breadth first.
    fn flood(&self, start: IVec2, is_taken: &mut Window<bool>, belongs: impl Fn(IVec2) -> bool) -> Vec<IVec2> {
        let mut places = vec![start];
        is_taken[start] = true;
        let mut next = 0;
        while let Some(&place) = places.get(next) {
            for neighbour in NEIGHBOURS.map(|step| place + step) {
                if self.blocks.rect.contains(neighbour) && !is_taken[neighbour] && belongs(neighbour) {
                    is_taken[neighbour] = true;
                    places.push(neighbour);
                }
            }
            next += 1;
        }
        places
    }
}

/// The logarithm of the side of the smallest blocks of which `bounds` has no more than [`MOST_BLOCKS`].
fn block_shift(bounds: Rect) -> u32 {
    let mut shift = LEAST_SHIFT;
    while bounds.coarser(shift).area() > MOST_BLOCKS {
        shift += 1;
    }
    shift
}

/// The blocks of one area, in several parts. `spacing` is the metres between the samples of `heights`.
pub fn summarize_area(
    heights: &dyn Raster<f32>,
    key: &PassKey,
    area: Rect,
    units: Units,
    spacing: f64,
    context: &Context,
) -> Result<Vec<Window<Block>>> {
    context.once(key.name("blocks", area), |context| {
        let part_side = PART_SIDE.max(1 << block_shift(heights.bounds()));
        let summarize = |part: Rect| {
            context.progress.advance(part.area() as u64)?;
            summarize_part(heights, part, units, spacing)
        };
        area.blocks(IVec2::splat(part_side)).into_par_iter().map(summarize).collect()
    })
}

fn summarize_part(heights: &dyn Raster<f32>, part: Rect, units: Units, spacing: f64) -> Result<Window<Block>> {
    let shift = block_shift(heights.bounds());
    let zero = units.value(0.0);
    let has_rim = |value: f32| value.is_nan() || value == zero;

    let mut values = heights.read(part)?;
    // The samples round the part lie in other tiles of the input, so they are read only if a rim may cross into them.
    if sides(part).into_iter().flat_map(Rect::places).any(|place| has_rim(values[place])) {
        values = heights.read(part.grown(2).intersection(heights.bounds()))?;
    }

    let interior = heights.bounds().grown(-1);
    let mut blocks = Window::filled(part.coarser(shift), Block::EMPTY);
    for place in part.places() {
        let value = values[place];
        let block = &mut blocks[place >> shift];
        block.low = block.low.min(value);
        block.high = block.high.max(value);
        if value.is_nan() {
            block.voids += 1;
            block.edge_voids += u32::from(!interior.contains(place));
        } else {
            block.data += 1;
        }
        block.below_zero += u32::from(value < zero);
        if has_rim(value) {
            let rim = if value.is_nan() { &mut block.void_rim } else { &mut block.zero_rim };
            for step in NEIGHBOURS {
                let neighbour = values.nearest(place + step);
                if !neighbour.is_nan() && neighbour != value {
                    let metres = units.metres(neighbour);
                    rim.add(metres, spacing);
                    if value == zero && is_wall(metres, units.metres(values.nearest(place + 2 * step)), spacing) {
                        block.zero_walls += 1;
                    }
                }
            }
        }
    }
    Ok(blocks)
}

/// The outer rows and columns of a rectangle.
pub fn sides(rect: Rect) -> [Rect; 4] {
    let row = |y| Rect::new(rect.min.with_y(y), rect.size().with_y(1));
    let column = |x| Rect::new(rect.min.with_x(x), rect.size().with_x(1));
    [row(rect.min.y), column(rect.min.x), row(rect.end.y - 1), column(rect.end.x - 1)]
}
