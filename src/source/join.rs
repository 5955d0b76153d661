//! Puts georeferenced inputs on the map's grid.

use super::elevation::Elevation;
use super::georef::{Georef, Mapping};
use super::raster::resample::{self, resample};
use super::raster::strided::{Strided, part_on};
use super::raster::{HeightRaster, Raster, Rect, Window};
use crate::map::grid::Lattice;
use crate::support::error::Result;
use glam::{DAffine2, DVec2, IVec2};
use rayon::prelude::*;

/// Tiles on one lattice, read as one raster so that resampling leaves no seam between them.
struct Mosaic {
    georef: Georef,
    bounds: Rect,
    tiles: Vec<(IVec2, HeightRaster)>,
}

impl Mosaic {
    fn parts(&self, lattice: Lattice) -> impl Iterator<Item = (&HeightRaster, Rect, Lattice)> {
        self.tiles.iter().filter_map(move |(corner, tile)| {
            let part = part_on(lattice, self.size(), Rect::new(corner - self.bounds.min, tile.size()))?;
            Some((tile, part.indices, part.lattice))
        })
    }

    /// Where the first sample of a raster falls on this lattice, if all its samples fall on it.
    fn place_of(&self, georef: &Georef) -> Option<IVec2> {
        let size = georef.size;
        let mapping = Mapping::new(georef, &self.georef).ok()?;
        let corner = mapping.at(DVec2::ZERO).round();
        let fits = |step: DVec2| mapping.at(step * size.as_dvec2()).distance(corner + step * size.as_dvec2()) < 0.02;
        [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].into_iter().all(fits).then(|| corner.as_ivec2())
    }
}

impl Raster<f32> for Mosaic {
    fn size(&self) -> IVec2 {
        self.bounds.size()
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        if let [(_, only)] = &self.tiles[..] {
            return only.read(rect);
        }
        let mut plane = Window::filled(rect, f32::NAN);
        for (corner, tile) in &self.tiles {
            let shift = *corner - self.bounds.min;
            let part = rect.moved(-shift).intersection(tile.bounds());
            if part.area() > 0 {
                plane.fill_voids_from(&Window { rect: part.moved(shift), values: tile.read(part)?.values });
            }
        }
        Ok(plane)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<f32>> {
        let mut plane = Window::filled(Rect::of_size(lattice.count.as_ivec2()), f32::NAN);
        for (tile, rect, own) in self.parts(lattice) {
            plane.fill_voids_from(&Window { rect, values: tile.sample(own)?.values });
        }
        Ok(plane)
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        self.parts(lattice).map(|(tile, _, own)| tile.cost(own)).sum()
    }
}

struct Resampled {
    size: IVec2,
    /// Where one has no data, the next is asked.
    layers: Vec<(Mosaic, Mapping)>,
}

impl Raster<f32> for Resampled {
    fn size(&self) -> IVec2 {
        self.size
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let read_block = |block: Rect| {
            let mut plane = Window::filled(block, f32::NAN);
            for &reach in self.reaches() {
                for (mosaic, mapping) in &self.layers {
                    if plane.has_voids() {
                        plane.fill_voids_from(&resample(mosaic, |value| value, &mapping.over(block), reach)?);
                    }
                }
            }
            Ok(plane)
        };
        let mut plane = Window::filled(rect, f32::NAN);
        let blocks = rect.blocks(resample::BLOCK).into_par_iter().map(read_block).collect::<Result<Vec<_>>>()?;
        blocks.into_iter().for_each(|block| plane.paste(&block));
        Ok(plane)
    }

    fn sample(&self, lattice: Lattice) -> Result<Window<f32>> {
        let mut plane = Window::filled(Rect::of_size(lattice.count.as_ivec2()), f32::NAN);
        let [across, down] = [0, 1].map(|axis| lattice.along(axis, self.size));
        for &reach in self.reaches() {
            for (mosaic, mapping) in &self.layers {
                if plane.has_voids() {
                    let (strided, positions) =
                        (self.strided(mosaic, mapping, lattice), mapping.at_crossings(&across, &down));
                    plane.fill_voids_from(&resample(
                        &strided,
                        |value| value,
                        &strided.positions(positions, reach),
                        0.0,
                    )?);
                }
            }
        }
        Ok(plane)
    }

    fn cost(&self, lattice: Lattice) -> u64 {
        let corners = [lattice.origin, lattice.origin + ((lattice.count - 1) * lattice.step).as_ivec2()];
        let [low, high] = corners.map(|corner| corner.clamp(IVec2::ZERO, self.size - 1).as_dvec2());
        let effort = |(mosaic, mapping): &(Mosaic, Mapping)| {
            Some(self.strided(mosaic, mapping, lattice).cost_between(mapping.bounds(low, high)?))
        };
        self.layers.iter().filter_map(effort).sum()
    }
}

pub struct Join {
    pub heights: HeightRaster,
    /// Whether each value is an input's own.
    pub is_exact: bool,
    /// The lowest and highest samples of the inputs, at their nearest places on the grid, if `heights` lacks them.
    pub extremes: Vec<(IVec2, f32)>,
}

/// The inputs as one raster on `grid`. Where they overlap, the earlier one is used.
pub fn join(inputs: Vec<(Elevation, Georef)>, grid: &Georef) -> Result<Join> {
    let size = grid.size;
    let mut mosaics: Vec<Mosaic> = Vec::new();
    let mut extremes = Vec::new();
    for (input, georef) in inputs {
        let to_grid = Mapping::new(&georef, grid)?;
        for extreme in [input.statistics.lowest, input.statistics.highest]
            .into_iter()
            .filter(|_| input.statistics.has_data() && !input.statistics.is_estimate)
        {
            let place = to_grid.at(extreme.place.as_dvec2()).round().as_ivec2();
            extremes.push((place.clamp(IVec2::ZERO, size - 1), extreme.value));
        }
        let bounds = input.heights.bounds();
        match mosaics.iter_mut().find_map(|mosaic| Some((mosaic.place_of(&georef)?, mosaic))) {
            Some((corner, mosaic)) => {
                mosaic.bounds = mosaic.bounds.union(bounds.moved(corner));
                mosaic.tiles.push((corner, input.heights));
            }
            None => mosaics.push(Mosaic { georef, bounds, tiles: vec![(IVec2::ZERO, input.heights)] }),
        }
    }
    for mosaic in &mut mosaics {
        mosaic.georef.transform *= DAffine2::from_translation(mosaic.bounds.min.as_dvec2());
        mosaic.georef.size = mosaic.bounds.size();
    }
    if mosaics.len() == 1 && mosaics[0].size() == size && mosaics[0].place_of(grid) == Some(IVec2::ZERO) {
        return Ok(Join { heights: Box::new(mosaics.remove(0)), is_exact: true, extremes: Vec::new() });
    }
    let layers = mosaics.into_iter().map(|mosaic| Mapping::new(grid, &mosaic.georef).map(|mapping| (mosaic, mapping)));
    let (joined, mut kept) = (Resampled { size, layers: layers.collect::<Result<_>>()? }, Vec::new());
    let is_exact = matches!(&joined.layers[..], [(_, mapping)] if mapping.keeps_samples(size));
    // Interpolation would shave the summit and fill the lowest point.
    extremes.sort_by(|a, b| a.1.total_cmp(&b.1));
    for (place, value) in extremes.first().into_iter().chain(extremes.last()).copied() {
        if !is_exact && joined.layer_with_data_holds(place, value)? {
            kept.push((place, value));
        }
    }
    Ok(Join { heights: Box::new(joined), is_exact, extremes: kept })
}

impl Resampled {
    /// An input's edge is stretched by half a sample only where no other input has samples.
    fn reaches(&self) -> &[f64] {
        if self.layers.len() > 1 { &[1e-3, 0.51] } else { &[0.51] }
    }

    /// The step is that at the middle of the map, so that neighbouring lattices read the same samples.
    fn strided<'a>(&self, mosaic: &'a Mosaic, mapping: &Mapping, lattice: Lattice) -> Strided<'a, f32> {
        let middle = self.size.as_dvec2() / 2.0;
        let [east, south] = DVec2::AXES.map(|step| mapping.at(middle + step).distance(mapping.at(middle)));
        Strided::for_distance(mosaic, f64::from(lattice.step) * east.max(south))
    }

    /// Whether the input that shows at `place` has `value` there, rather than one that it hides.
    fn layer_with_data_holds(&self, place: IVec2, value: f32) -> Result<bool> {
        for (mosaic, mapping) in &self.layers {
            let nearest = mapping.at(place.as_dvec2()).round().clamp(DVec2::splat(-9.0), DVec2::splat(1e9)).as_ivec2();
            let around = Rect::new(nearest, IVec2::ONE).grown(2).intersection(mosaic.bounds());
            if around.area() > 0 {
                let values = mosaic.read(around)?.values;
                if values.iter().any(|value| !value.is_nan()) {
                    return Ok(values.contains(&value));
                }
            }
        }
        Ok(false)
    }
}
