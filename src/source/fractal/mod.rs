//! Fractal landscapes.
//!
//! The fractal lays out coasts and mountain ranges on a coarse grid, and rivers shape that. From
//! there each level doubles the one above, adds a band of the fractal and carves gullies along its
//! slopes. So the cost for each sample does not grow with the map, and any rectangle can be made
//! by itself.

mod bands;
mod gullies;
mod noise;
pub mod paint;
mod rivers;

use super::dem::{Dem, GeneratedHeights};
use super::raster::Units;
use super::raster::{Raster, Rect, Window};
use crate::options::{BakeOptions, Method};
use crate::support::error::Result;
use bands::WAVE;
use glam::{IVec2, Vec2};
use noise::{Seed, doubled, mix, needed_above, ramp, split};
use rayon::prelude::*;

/// Metres between samples at level 0. Each level up doubles it.
const FINEST: f32 = 10.0;
/// Metres that no summit reaches.
const CEILING: f32 = 4000.0;
/// The sea rises by this many metres after the rivers have run, and floods their mouths.
const FLOOD: f32 = 45.0;

#[derive(Clone, Copy)]
pub struct Landscape {
    method: Method,
    seed: Seed,
    number: u64,
    size: i32,
    /// The level that the map shows. A small map is a coarser view of the same land.
    level: u32,
    /// The level that rivers run on, which is held whole.
    river_level: u32,
}

fn step(level: u32) -> f32 {
    FINEST * (1u64 << level) as f32
}

impl Landscape {
    pub fn new(method: Method, size: u32, seed: u64) -> Self {
        let level = (2048 / size).clamp(1, 16).ilog2();
        let river_level = size.div_ceil(1024).next_power_of_two().ilog2().max(level + 1).max(3);
        Self { method, seed: Seed(seed).of(method as u64), number: seed, size: size as i32, level, river_level }
    }

    fn spacing(&self) -> f32 {
        step(self.level)
    }

    /// Metres in a unit of the values read. Finer steps would only be noise that PNG cannot compress.
    fn unit(&self) -> f32 {
        self.spacing() / 80.0
    }

    /// Of `options`, the spacing scales the whole land, and the height scale and offset its elevations.
    pub fn dem(self, options: &BakeOptions) -> Dem {
        let spacing = options.spacing.unwrap_or(self.spacing().into());
        let scale = spacing / f64::from(self.spacing()) * options.height_scale.unwrap_or(1.0);
        let units = Units { scale: scale * f64::from(self.unit()), offset: options.height_offset.unwrap_or(0.0) };
        let name = format!("{} {}", if self.method == Method::Perlin { "Perlin" } else { "Midpoint" }, self.number);
        let range = [-CEILING, CEILING].map(|metres| metres / self.unit());
        let heights = Box::new(Land { landscape: self, valleys: self.valleys() });
        Dem::generated(GeneratedHeights { name, heights, spacing, units, range })
    }

    fn band(&self, purpose: u64, level: u32, coarser: u32, rect: Rect) -> Window<f32> {
        bands::band(self.method, self.seed.of(purpose).of((level + coarser).into()), coarser, rect)
    }

    /// The sum of bands from the widest down, each with its weight.
    fn octaves(&self, purpose: u64, weights: &[f32], rect: Rect) -> Window<f32> {
        let mut sum = Window::filled(rect, 0.0);
        // The widths stay the same on the ground, whichever level the rivers run on.
        for (coarser, weight) in (0..).zip(weights.iter().rev().skip(self.river_level as usize - 3)) {
            let band = self.band(purpose, self.river_level, coarser, rect);
            sum.values.iter_mut().zip(band.values).for_each(|(sum, value)| *sum += weight * value);
        }
        sum
    }

    /// The whole land at the rivers' level, in metres.
    fn valleys(&self) -> Window<f32> {
        let rect = Rect::of_size(IVec2::splat(self.size + 1)).coarser(self.river_level - self.level).grown(16);
        let width = self.size as f32 * self.spacing();
        let wide = ramp(20e3, 100e3, width);
        let coasts = self.octaves(1, &[0.6 * wide, 0.45 * wide, 0.25, 0.24, 0.16, 0.08, 0.04, 0.02], rect);
        let ranges = self.octaves(2, &[0.6 * wide, 0.55, 0.4, 0.15, 0.08, 0.05, 0.04], rect);
        let seaward = (Vec2::Y * 1.5 + self.seed.of(3).direction()).normalize();
        let land = Window::from_fn(rect, |place| {
            // The middle of a map tends to be land, and its southern side sea.
            let from_middle = place.as_vec2() * step(self.river_level) / width - 0.5;
            0.68 - 1.5 * from_middle.length_squared() - 0.85 * from_middle.dot(seaward) + coasts[place]
        });
        let uplift = Window::from_fn(rect, |place| {
            let crest = (1.0 - 1.5 * ranges[place].abs()).max(0.0);
            0.07 + 1.4 * mix(0.1, 1.0, crest * crest) * ramp(-0.1, 0.9, land[place])
        });
        let hills = self.octaves(9, &[0.2, 0.16, 0.1, 0.06], rect);
        let first = Window::from_fn(rect, |place| {
            land[place] * (300.0 + 700.0 * uplift[place]) * (1.0 + hills[place]).max(0.1)
        });
        rivers::erode(first, &uplift, step(self.river_level), self.seed.of(4))
    }
}

struct Land {
    landscape: Landscape,
    valleys: Window<f32>,
}

impl Land {
    /// The valleys at twice their resolution, bent a little to hide the lattice that they ran on.
    fn bent_valleys(&self, rect: Rect) -> Window<f32> {
        const FARTHEST: i32 = 12;
        let straight = doubled(&self.valleys, rect.grown(FARTHEST + 2));
        let band = |purpose, coarser| self.landscape.band(purpose, self.landscape.river_level, coarser, rect);
        let [near, far] = [0, 3].map(|coarser| [band(5, coarser), band(6, coarser)]);
        Window::from_fn(rect, |place| {
            let push = |[east, south]: &[Window<f32>; 2]| Vec2::new(east[place], south[place]);
            let (whole, part) = split((0.9 * push(&near) + 6.0 * push(&far)).clamp_length_max(FARTHEST as f32));
            let along = |west: IVec2| mix(straight[west], straight[west + IVec2::X], part.x);
            mix(along(place + whole), along(place + whole + IVec2::Y), part.y) - FLOOD
        })
    }

    /// Elevations in metres at `level`.
    fn at_level(&self, level: u32, rect: Rect) -> Window<f32> {
        let (landscape, around) = (&self.landscape, rect.grown(2));
        let smooth = if level + 1 == landscape.river_level {
            self.bent_valleys(around)
        } else {
            doubled(&self.at_level(level + 1, needed_above(around)), around)
        };
        let (bumps, seed) = (landscape.band(7, level, 0, rect), landscape.seed.of(8).of(level.into()));
        let (turn, wavelength) = (seed.direction(), WAVE * step(level.min(4)));
        Window::from_fn(rect, |place| {
            let rise = |axis: IVec2| smooth[place + 2 * axis] - smooth[place - 2 * axis];
            let slope = Vec2::new(rise(IVec2::X), rise(IVec2::Y)) / (4.0 * step(level));
            let (height, steepness) = (smooth[place], slope.length());
            let across = turn.rotate(slope.perp()) / (steepness + 1e-6);
            let carved = gullies::stripes(seed, turn.rotate(place.as_vec2()) / WAVE, across);
            let relief = steepness / (0.45 + steepness) * ramp(0.0, 0.1, steepness);
            let rugged = mix(0.5, 1.1, ramp(100.0, 1100.0, height));
            height + wavelength * rugged * (0.11 * relief * carved + (0.008 + 0.05 * relief) * bumps[place])
        })
    }
}

impl Raster<f32> for Land {
    fn size(&self) -> IVec2 {
        IVec2::splat(self.landscape.size + 1)
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        // The highest ground is squeezed, so that the range of heights is known before any is made.
        let value = |metres: f32| {
            let excess = (metres - CEILING / 2.0).max(0.0);
            (metres.max(-CEILING) - excess * excess / (excess + CEILING / 2.0)) / self.landscape.unit()
        };
        let make = |block| self.at_level(self.landscape.level, block).map(value);
        let blocks: Vec<_> = rect.blocks(IVec2::splat(512)).into_par_iter().map(make).collect();
        let mut plane = Window::filled(rect, 0.0);
        blocks.into_iter().for_each(|block| plane.paste(&block));
        Ok(plane)
    }
}
