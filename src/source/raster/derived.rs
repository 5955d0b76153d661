//! Heights that are computed from others, sample by sample, as in GDAL's derived bands.

use super::read::{HeightRaster, Raster};
use super::rect::Rect;
use super::window::Window;
use crate::map::grid::Lattice;
use crate::support::error::Result;
use glam::IVec2;

/// The heights of `source`, with `function` applied to each as it is read.
pub struct Derived<F> {
    pub source: HeightRaster,
    pub function: F,
}

impl<F: Fn(f32) -> f32 + Send + Sync> Raster<f32> for Derived<F> {
    fn size(&self) -> IVec2 {
        self.source.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        Ok(self.source.read(rect)?.map_in_place(&self.function))
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<f32>> {
        Ok(self.source.sample(lattice)?.map_in_place(&self.function))
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        self.source.cost(lattice)
    }
}
