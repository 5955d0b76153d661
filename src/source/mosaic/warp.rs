//! Rasters on other lattices, or in other projections, resampled to the map's grid as they are read.

use super::aligned::AlignedTiles;
use crate::map::grid::Lattice;
use crate::source::georef::{Georef, Mapping};
use crate::source::raster::resample::{self, nearby_sample, resample};
use crate::source::raster::strided::Strided;
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use glam::IVec2;
use rayon::prelude::*;
use std::convert::identity;

/// A source reaches this many samples beyond its outer ones, to allow for rounding.
const ROUNDING_REACH: f64 = 1e-3;
/// Where no other source has samples, its edge is stretched by just over half a sample.
const EDGE_REACH: f64 = 0.51;

struct WarpSource {
    tiles: AlignedTiles,
    /// From the map's samples to those of `tiles`.
    mapping: Mapping,
}

pub struct Warped {
    size: IVec2,
    /// Where one has no data, the next is asked.
    sources: Vec<WarpSource>,
}

impl Warped {
    pub fn new(groups: Vec<AlignedTiles>, grid: &Georef) -> Result<Self> {
        let mut sources = Vec::new();
        for tiles in groups {
            sources.push(WarpSource { mapping: Mapping::new(grid, &tiles.georef)?, tiles });
        }
        Ok(Self { size: grid.size, sources })
    }

    /// Whether every value is a source's own, as when the only source is merely flipped.
    pub fn keeps_samples(&self) -> bool {
        matches!(&self.sources[..], [only] if only.mapping.keeps_samples(self.size))
    }

    /// Whether the source that shows at `place` has `value` near there. One that is hidden under it does not count.
    pub fn shows_value_near(&self, place: IVec2, value: f32) -> Result<bool> {
        for WarpSource { tiles, mapping } in &self.sources {
            let nearest = nearby_sample(mapping.at(place.as_dvec2()).round());
            let around = Rect::new(nearest, IVec2::ONE).grown(2).intersection(tiles.bounds());
            if around.is_empty() {
                continue;
            }
            let values = tiles.read(around)?.values;
            if values.iter().any(|value| !value.is_nan()) {
                return Ok(values.contains(&value));
            }
        }
        Ok(false)
    }

    /// Fills `rect` from each source in turn, for as long as it has voids. `warp` is given a source and how many
    /// samples it may reach beyond its edge.
    fn composite(&self, rect: Rect, warp: impl Fn(&WarpSource, f64) -> Result<Window<f32>>) -> Result<Window<f32>> {
        let reaches: &[f64] = if self.sources.len() > 1 { &[ROUNDING_REACH, EDGE_REACH] } else { &[EDGE_REACH] };
        let mut window = Window::filled(rect, f32::NAN);
        for &reach in reaches {
            for source in &self.sources {
                if window.has_voids() {
                    window.fill_voids_from(&warp(source, reach)?);
                }
            }
        }
        Ok(window)
    }

    fn read_block(&self, block: Rect) -> Result<Window<f32>> {
        self.composite(block, |source, reach| resample(&source.tiles, identity, &source.mapping.over(block), reach))
    }

    /// A view of a source that is as coarse as a lattice on the map allows. Its step is worked out at the middle of
    /// the map, so that neighbouring lattices read the same samples.
    fn strided<'a>(&self, source: &'a WarpSource, lattice: Lattice) -> Strided<'a, f32> {
        let middle = self.size.as_dvec2() / 2.0;
        let samples_per_square = source.mapping.density_at(middle).max_element();
        Strided::for_distance(&source.tiles, f64::from(lattice.step) * samples_per_square)
    }
}

impl Raster<f32> for Warped {
    fn size(&self) -> IVec2 {
        self.size
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let blocks = rect.blocks(resample::BLOCK).into_par_iter();
        let mut window = Window::filled(rect, f32::NAN);
        for block in blocks.map(|block| self.read_block(block)).collect::<Result<Vec<_>>>()? {
            window.paste(&block);
        }
        Ok(window)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<f32>> {
        let columns = lattice.along(0, self.size);
        let rows = lattice.along(1, self.size);
        self.composite(Rect::of_size(lattice.count.as_ivec2()), |source, reach| {
            let strided = self.strided(source, lattice);
            let positions = strided.positions(source.mapping.at_crossings(&columns, &rows), reach);
            resample(&strided, identity, &positions, 0.0)
        })
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        let on_map = |place: IVec2| place.clamp(IVec2::ZERO, self.size - 1).as_dvec2();
        let first = on_map(lattice.origin);
        let last = on_map(lattice.origin + ((lattice.count - 1) * lattice.step).as_ivec2());
        let mut cost = 0;
        for source in &self.sources {
            if let Some(corners) = source.mapping.bounds(first, last) {
                cost += self.strided(source, lattice).cost_between(corners);
            }
        }
        cost
    }
}
