//! One pass over an input, to learn what the bake must know before its first cell.

use super::context::Context;
use super::patched::areas;
use super::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Extreme {
    pub value: f32,
    pub place: IVec2,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Statistics {
    pub lowest: Extreme,
    pub highest: Extreme,
    pub voids: u64,
    /// Every value is a whole number.
    pub is_whole: bool,
    /// Differs if any value does.
    pub digest: u64,
    /// They are of a sample.
    pub is_estimate: bool,
}

impl Statistics {
    pub const EMPTY: Self = Self {
        lowest: Extreme { value: f32::INFINITY, place: IVec2::ZERO },
        highest: Extreme { value: f32::NEG_INFINITY, place: IVec2::ZERO },
        voids: 0,
        is_whole: true,
        digest: 0,
        is_estimate: false,
    };

    /// `name` tells this raster from the others of a bake.
    pub fn of(raster: &dyn Raster<f32>, name: &str, stage: String, context: &Context) -> Result<Self> {
        let areas = areas(raster.size());
        context.progress.begin(stage, raster.bounds().area() as u64);
        context.once(format_args!("statistics-{name}"), |context| {
            areas
                .into_iter()
                .try_fold(Self::EMPTY, |all, area| Ok(all.and(Self::of_area(raster, name, area, context)?)))
        })
    }

    pub fn of_area(raster: &dyn Raster<f32>, name: &str, area: Rect, context: &Context) -> Result<Self> {
        context.once(format_args!("statistics-{name}-{}-{}", area.min.x, area.min.y), |context| {
            let statistics = |block: Rect| {
                context.progress.advance(block.area() as u64).and_then(|()| Ok(Self::of_plane(&raster.read(block)?)))
            };
            let parts =
                area.blocks(IVec2::new(2048, 512)).into_par_iter().map(statistics).collect::<Result<Vec<_>>>()?;
            Ok(parts.into_iter().fold(Self::EMPTY, Self::and))
        })
    }

    pub fn of_plane(plane: &Window<f32>) -> Self {
        let mut statistics = Self::EMPTY;
        let width = plane.rect.size().x;
        let place = |index: usize| plane.rect.min + IVec2::new(index as i32 % width, index as i32 / width);
        for (index, &value) in plane.values.iter().enumerate() {
            if value < statistics.lowest.value {
                statistics.lowest = Extreme { value, place: place(index) };
            }
            if value > statistics.highest.value {
                statistics.highest = Extreme { value, place: place(index) };
            }
            statistics.digest =
                statistics.digest.wrapping_add(u64::from(value.to_bits()).wrapping_mul(2 * index as u64 + 1));
            statistics.voids += u64::from(value.is_nan());
            statistics.is_whole &= value.is_nan() || value as i64 as f32 == value;
        }
        statistics
    }

    /// Ties go to the earlier part, so the result does not depend on how the work was shared.
    pub fn and(self, later: Self) -> Self {
        Self {
            lowest: if later.lowest.value < self.lowest.value { later.lowest } else { self.lowest },
            highest: if later.highest.value > self.highest.value { later.highest } else { self.highest },
            voids: self.voids + later.voids,
            is_whole: self.is_whole && later.is_whole,
            digest: self.digest.rotate_left(7) ^ later.digest,
            is_estimate: self.is_estimate || later.is_estimate,
        }
    }

    pub fn range(&self) -> [f32; 2] {
        [self.lowest.value, self.highest.value]
    }

    pub fn has_data(&self) -> bool {
        self.lowest.value <= self.highest.value
    }
}
