//! Fractal landscapes.
//!
//! The ground is built from coarse to fine. Each level doubles the one above, adds a band of the
//! chosen fractal and carves gullies along its slopes, so the cost for each sample does not grow
//! with the map, and any rectangle can be made by itself.

mod gullies;
mod noise;
mod paint;

pub use paint::Painter;

use super::format::Reading;
use super::plane::{Plane, Raster, Rect};
use super::terrain::{Terrain, Units};
use crate::support::error::Result;
use glam::{IVec2, Vec2};
use noise::{Octave, Seed, doubled, mix, needed_above, ramp};
use rayon::prelude::*;

/// The fractal under a generated landscape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, clap::ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// Octaves of Perlin's gradient noise
    #[default]
    Perlin,
    /// Midpoint displacement
    Midpoint,
}

/// Metres between samples at the finest detail that there is.
const FINEST: f32 = 10.0;
/// The level whose samples lie 160 m apart, where coasts and ranges are laid out.
const OUTLINE_LEVEL: u32 = 4;
/// Metres that no summit reaches.
const CEILING: f32 = 4000.0;
/// Samples in a wavelength of the detail that each level adds.
const WAVE: f32 = 7.0;

#[derive(Clone, Copy)]
pub struct Landscape {
    method: Method,
    seed: Seed,
    number: u64,
    size: i32,
    /// The level that the map shows. A small map is a coarser view of the same land.
    level: u32,
}

impl Landscape {
    pub fn new(method: Method, size: u32, seed: u64) -> Self {
        let level = (2048 / size).max(1).ilog2().min(OUTLINE_LEVEL);
        Self { method, seed: Seed(seed).of(method as u64), number: seed, size: size as i32, level }
    }

    fn spacing(&self) -> f32 {
        step(self.level)
    }

    /// Of `reading`, the spacing scales the whole land, and the height scale and offset its elevations.
    pub fn terrain(self, reading: &Reading) -> Terrain {
        let spacing = reading.spacing.unwrap_or(self.spacing().into());
        let scale = spacing / f64::from(self.spacing()) * reading.height_scale.unwrap_or(1.0).abs();
        let units = Units { scale: scale * f64::from(self.unit()), offset: reading.height_offset.unwrap_or(0.0) };
        let name = format!("{} {}", if self.method == Method::Perlin { "Perlin" } else { "Midpoint" }, self.number);
        let range = [-CEILING, CEILING].map(|metres| metres / self.unit());
        Terrain { name, heights: Box::new(self), spacing, units, range, is_whole: true, voids: 0, georef: None }
    }

    /// Metres in a unit of the values read. Finer steps would only be noise that PNG cannot compress.
    fn unit(&self) -> f32 {
        0.125 * (1 << self.level) as f32
    }

    /// One band of the fractal at `level`, mostly within -1 to 1, with bumps `2^coarser` times [`WAVE`] samples wide.
    fn band(&self, purpose: u64, level: u32, coarser: u32, rect: Rect) -> Plane<f32> {
        let seed = self.seed.of(purpose).of((level + coarser).into());
        match self.method {
            Method::Perlin => {
                let octave = Octave::new(seed, WAVE * (1 << coarser) as f32);
                Plane::from_fn(rect, |place| octave.at(place.as_vec2()))
            }
            Method::Midpoint => displaced(seed, coarser + 2, rect),
        }
    }

    /// Coasts, plains and mountain ranges, in metres.
    fn outline(&self, rect: Rect) -> Plane<f32> {
        let bands = |purpose, widest: u32| {
            (0..=widest).rev().map(|coarser| self.band(purpose, OUTLINE_LEVEL, coarser, rect)).collect()
        };
        let (coasts, ridges): (Vec<_>, Vec<_>) = (bands(1, 4), bands(2, 3));
        let continents = self.band(3, OUTLINE_LEVEL, 6, rect);
        let width = self.size as f32 * self.spacing();
        let seaward = (Vec2::Y * 1.5 + self.seed.of(4).direction()).normalize();
        Plane::from_fn(rect, |place| {
            let from_middle = place.as_vec2() * step(OUTLINE_LEVEL) / width - 0.5;
            // The middle of every map is land, and its southern side is sea.
            let setting = 0.62 - 1.5 * from_middle.length_squared() - 0.8 * from_middle.dot(seaward);
            let ragged = coasts.iter().zip([0.22, 0.24, 0.17, 0.1, 0.05]).map(|(band, weight)| band[place] * weight);
            let land = setting + ragged.sum::<f32>() + 0.7 * continents[place] * ramp(20e3, 120e3, width);
            let (mut crests, mut strength) = (0.0, 1.0);
            for (band, weight) in ridges.iter().zip([0.5, 0.36, 0.18, 0.07]) {
                let crest = (1.0 - 1.25 * (band[place] * band[place] + 0.002).sqrt()).max(0.0);
                crests += weight * strength * crest * crest;
                strength = mix(strength, crest, 0.6);
            }
            let inland = land / (1.0 + land.abs());
            420.0 * inland + 1900.0 * crests * mix(0.08, 1.0, ramp(-0.15, 1.0, land)) - 130.0
        })
    }

    /// Elevations in metres at `level`, whose samples lie `2^level` times [`FINEST`] apart.
    fn ground(&self, level: u32, rect: Rect) -> Plane<f32> {
        let around = rect.grown(2);
        let smooth = if level == OUTLINE_LEVEL {
            self.outline(around)
        } else {
            doubled(&self.ground(level + 1, needed_above(around)), around)
        };
        let (bumps, seed) = (self.band(5, level, 0, rect), self.seed.of(6).of(level.into()));
        let (turn, wavelength) = (seed.direction(), WAVE * step(level));
        let depth = [0.045, 0.06, 0.08, 0.1, 0.12][level as usize];
        Plane::from_fn(rect, |place| {
            let rise = |axis: IVec2| smooth[place + 2 * axis] - smooth[place - 2 * axis];
            let slope = Vec2::new(rise(IVec2::X), rise(IVec2::Y)) / (4.0 * step(level));
            let (height, steepness) = (smooth[place], slope.length());
            let across = turn.rotate(slope.perp()) / (steepness + 1e-6);
            let carved = gullies::stripes(seed, turn.rotate(place.as_vec2()) / WAVE, across);
            let relief = steepness / (0.45 + steepness) * ramp(0.0, 0.08, steepness);
            let rugged = mix(0.45, 1.15, ramp(100.0, 1100.0, height));
            height + wavelength * rugged * (1.6 * depth * relief * carved + (0.008 + 0.05 * relief) * bumps[place])
        })
    }
}

fn step(level: u32) -> f32 {
    FINEST * (1 << level) as f32
}

/// Random heights `2^levels` samples apart, with each new midpoint between them displaced by less.
fn displaced(seed: Seed, levels: u32, rect: Rect) -> Plane<f32> {
    fn subdivide(seed: Seed, level: u32, top: u32, rect: Rect) -> Plane<f32> {
        let (jitter, amount) = (seed.of(level.into()), 0.62 * 0.4f32.powi((top - level) as i32));
        let mut plane = if level == top {
            Plane::filled(rect, 0.0)
        } else {
            doubled(&subdivide(seed, level + 1, top, needed_above(rect)), rect)
        };
        rect.places().for_each(|place| plane[place] += amount * jitter.pair(place).x);
        plane
    }
    // Each band has its own origin, so the corners of one are not the corners of the next.
    let shift = (seed.pair(IVec2::ONE) * 1000.0).as_ivec2();
    Plane { rect, values: subdivide(seed, 0, levels, rect.moved(shift)).values }
}

impl Raster<f32> for Landscape {
    fn size(&self) -> IVec2 {
        IVec2::splat(self.size + 1)
    }

    fn read(&self, rect: Rect) -> Result<Plane<f32>> {
        let make = |block| self.ground(self.level, block).map(|metres| metres.clamp(-CEILING, CEILING) / self.unit());
        let blocks: Vec<_> = rect.blocks(IVec2::splat(512)).into_par_iter().map(make).collect();
        let mut plane = Plane::filled(rect, 0.0);
        blocks.into_iter().for_each(|block| plane.paste(&block));
        Ok(plane)
    }
}
