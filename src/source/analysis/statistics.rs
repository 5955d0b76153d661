//! The range of a raster's values, from all of them or from a sample.

use super::passes::areas;
use crate::source::context::Context;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The samples that one thread reads at a time.
const BLOCK: IVec2 = IVec2::new(2048, 512);

/// The lowest or the highest value, and the first sample that has it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Extreme {
    pub value: f32,
    pub place: IVec2,
}

/// What can be known only by reading every sample.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Census {
    /// The number of samples that have no data.
    pub voids: u64,
    /// It differs if any value does.
    pub digest: u64,
}

/// Which values some statistics are of.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Basis {
    Exact(Census),
    /// Other values may lie beyond the extremes, whose places mean nothing.
    Sampled,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Statistics {
    pub lowest: Extreme,
    pub highest: Extreme,
    /// Every value that was read is a whole number.
    pub is_whole: bool,
    basis: Basis,
}

impl Statistics {
    /// The exact statistics of no samples, from which to start [merging](Self::merged).
    pub const EMPTY: Self = Self {
        lowest: Extreme { value: f32::INFINITY, place: IVec2::ZERO },
        highest: Extreme { value: f32::NEG_INFINITY, place: IVec2::ZERO },
        is_whole: true,
        basis: Basis::Exact(Census { voids: 0, digest: 0 }),
    };

    /// The statistics of a raster of which nothing has been read.
    pub const UNKNOWN: Self = Self { basis: Basis::Sampled, ..Self::EMPTY };

    /// Reads all of a raster. `name` tells it from the import's other rasters, and `stage` is shown as progress.
    pub fn measure(raster: &dyn Raster<f32>, name: &str, stage: &str, context: &Context) -> Result<Self> {
        context.progress.begin(stage, raster.bounds().area() as u64);
        context.once(format_args!("statistics-{name}"), |context| {
            let mut all = Self::EMPTY;
            for area in areas(raster.size()) {
                all = all.merged(Self::measure_area(raster, name, area, context)?);
            }
            Ok(all)
        })
    }

    /// One area's part of [`measure`](Self::measure).
    pub fn measure_area(raster: &dyn Raster<f32>, name: &str, area: Rect, context: &Context) -> Result<Self> {
        context.once(format_args!("statistics-{name}-{}-{}", area.min.x, area.min.y), |context| {
            let measure_block = |block: Rect| {
                context.progress.advance(block.area() as u64)?;
                Ok(Self::of_window(&raster.read(block)?))
            };
            let parts = area.blocks(BLOCK).into_par_iter().map(measure_block).collect::<Result<Vec<_>>>()?;
            Ok(parts.into_iter().fold(Self::EMPTY, Self::merged))
        })
    }

    /// Estimates a raster's statistics from some of its values.
    pub fn of_sample(sample: &Window<f32>) -> Self {
        Self { basis: Basis::Sampled, ..Self::of_window(sample) }
    }

    fn of_window(window: &Window<f32>) -> Self {
        let width = window.rect.size().x;
        let place_of = |index: usize| window.rect.min + IVec2::new(index as i32 % width, index as i32 / width);
        let mut statistics = Self::EMPTY;
        let mut census = Census { voids: 0, digest: 0 };
        for (index, &value) in window.values.iter().enumerate() {
            if value < statistics.lowest.value {
                statistics.lowest = Extreme { value, place: place_of(index) };
            }
            if value > statistics.highest.value {
                statistics.highest = Extreme { value, place: place_of(index) };
            }
            statistics.is_whole &= value.is_nan() || value as i64 as f32 == value;
            // An odd weight loses no bits of a value, and one for each index makes the order count.
            let weighted = u64::from(value.to_bits()).wrapping_mul(2 * index as u64 + 1);
            census.digest = census.digest.wrapping_add(weighted);
            census.voids += u64::from(value.is_nan());
        }
        Self { basis: Basis::Exact(census), ..statistics }
    }

    /// The statistics of two parts together, which are exact only if both are.
    /// Ties go to the earlier part, so the result does not depend on how the work was shared.
    pub fn merged(self, later: Self) -> Self {
        let basis = match (self.basis, later.basis) {
            (Basis::Exact(first), Basis::Exact(second)) => Basis::Exact(Census {
                voids: first.voids + second.voids,
                digest: first.digest.rotate_left(7) ^ second.digest,
            }),
            _ => Basis::Sampled,
        };
        Self {
            lowest: if later.lowest.value < self.lowest.value { later.lowest } else { self.lowest },
            highest: if later.highest.value > self.highest.value { later.highest } else { self.highest },
            is_whole: self.is_whole && later.is_whole,
            basis,
        }
    }

    /// `None` if the statistics are of a sample.
    pub fn census(&self) -> Option<Census> {
        match self.basis {
            Basis::Exact(census) => Some(census),
            Basis::Sampled => None,
        }
    }

    pub fn is_exact(&self) -> bool {
        self.census().is_some()
    }

    /// The lowest and the highest value that was read.
    pub fn range(&self) -> [f32; 2] {
        [self.lowest.value, self.highest.value]
    }

    /// Whether any value that was read is not a void.
    pub fn has_data(&self) -> bool {
        self.lowest.value <= self.highest.value
    }
}
