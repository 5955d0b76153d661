//! Fractal landscapes.
//!
//! The land exists at several *levels*. At level 0 its samples are 10 m apart, and each level up doubles that. The
//! fractal lays out coasts and mountain ranges on one coarse level, and [`rivers`] shape that. From there, each level
//! doubles the resolution of the one above, adds a [band](bands) of the fractal, and carves [`gullies`] along its
//! slopes. So the cost for each sample does not grow with the map, and any rectangle can be made by itself.
//!
//! The weights in the formulas decide only how the land looks. Changing any of them changes the land of every seed.

mod bands;
mod gullies;
mod noise;
pub mod paint;
mod rivers;

use super::dem::{Dem, GeneratedHeights};
use super::raster::{Raster, Rect, Units, Window};
use crate::options::{BakeOptions, Method};
use crate::support::error::Result;
use bands::WAVELENGTH;
use glam::{IVec2, Vec2};
use noise::{LatticePoint, Seed, mix, smoothstep, upsample, upsampling_source};
use rayon::prelude::*;

/// The metres between samples at level 0.
const FINEST_SPACING: f32 = 10.0;
/// A map with fewer grid squares a side than this shows a coarser level, so that it still covers a whole landscape.
const FULL_DETAIL_SIZE: u32 = 2048;
/// A small map is at most this many times as coarse as level 0.
const MAX_COARSENING: u32 = 16;
/// Rivers run on a level that has no more grid squares a side than this.
const MAX_RIVER_SIZE: u32 = 1024;
/// Rivers run on no finer level than this.
const FINEST_RIVER_LEVEL: u32 = 3;
/// The samples by which the rivers' level reaches beyond the map on each side, for the finer levels to read.
const RIVER_MARGIN: i32 = 16;
/// The sea rises by this many metres after the rivers have run, and floods their mouths.
const SEA_RISE: f32 = 45.0;
/// The most samples by which the valleys are warped.
const MAX_WARP: i32 = 12;
/// Above this level, gullies and bumps go on growing wider, but grow no deeper.
const DEEPEST_GULLY_LEVEL: u32 = 4;
/// No summit reaches this many metres, and no sea is deeper.
const MAX_ELEVATION: f32 = 4000.0;
/// The steps of height in a rise of one grid square. Finer steps would only be noise that PNG cannot compress.
const HEIGHT_STEPS_PER_SQUARE: f32 = 80.0;
/// The samples along each side of the blocks that are made in parallel.
const BLOCK_SIDE: i32 = 512;

/// What random numbers are for. Each purpose has a seed of its own, which is derived from its number here.
#[derive(Clone, Copy)]
enum Purpose {
    Coasts = 1,
    Ranges = 2,
    SeaDirection = 3,
    Rivers = 4,
    WarpEast = 5,
    WarpSouth = 6,
    Bumps = 7,
    Gullies = 8,
    Hills = 9,
}

/// The metres between samples at a level.
fn spacing_at(level: u32) -> f32 {
    FINEST_SPACING * (1u64 << level) as f32
}

/// The recipe for one landscape. It holds no heights.
#[derive(Clone, Copy)]
pub struct Landscape {
    method: Method,
    seed: Seed,
    /// The seed as it was given, for the map's name.
    seed_number: u64,
    /// The grid squares along each side of the map.
    size: i32,
    /// The level that the map shows. A small map is a coarser view of the same land.
    map_level: u32,
    /// The level that rivers run on, which is held whole.
    river_level: u32,
}

impl Landscape {
    /// `size` is the grid squares along each side of the map.
    pub fn new(method: Method, size: u32, seed: u64) -> Self {
        let map_level = (FULL_DETAIL_SIZE / size).clamp(1, MAX_COARSENING).ilog2();
        let level_that_fits = size.div_ceil(MAX_RIVER_SIZE).next_power_of_two().ilog2();
        Self {
            method,
            seed: Seed::new(seed).derive(method as u64),
            seed_number: seed,
            size: size as i32,
            map_level,
            river_level: level_that_fits.max(map_level + 1).max(FINEST_RIVER_LEVEL),
        }
    }

    /// Runs the rivers, and gives a raster that makes the rest as it is read.
    ///
    /// Of `options`, the spacing scales the whole land, and the height scale and offset change its elevations.
    pub fn dem(self, options: &BakeOptions) -> Dem {
        let spacing = options.spacing.unwrap_or(self.spacing().into());
        let scale = spacing / f64::from(self.spacing()) * options.height_scale.unwrap_or(1.0);
        let units = Units { scale: scale * f64::from(self.unit()), offset: options.height_offset.unwrap_or(0.0) };
        let method_name = match self.method {
            Method::Perlin => "Perlin",
            Method::Midpoint => "Midpoint",
        };
        let name = format!("{method_name} {}", self.seed_number);
        let range = [-MAX_ELEVATION, MAX_ELEVATION].map(|metres| metres / self.unit());
        let heights = Box::new(Land { landscape: self, valleys: self.valleys() });
        Dem::generated(GeneratedHeights { name, heights, spacing, units, range })
    }

    /// The metres between the map's samples.
    fn spacing(&self) -> f32 {
        spacing_at(self.map_level)
    }

    /// The metres in one unit of the values that the raster gives.
    fn unit(&self) -> f32 {
        self.spacing() / HEIGHT_STEPS_PER_SQUARE
    }

    fn seed_for(&self, purpose: Purpose) -> Seed {
        self.seed.derive(purpose as u64)
    }

    /// A band over a rectangle of one level, whose bumps are those of the narrowest band doubled `doublings` times.
    fn band(&self, purpose: Purpose, level: u32, doublings: u32, rect: Rect) -> Window<f32> {
        // The seed follows the band's width on the ground, whichever level it is sampled at.
        let seed = self.seed_for(purpose).derive((level + doublings).into());
        bands::band(self.method, seed, doublings, rect)
    }

    /// A weighted sum of bands on the rivers' level. `weights` runs from the widest band to the narrowest.
    fn sum_of_bands(&self, purpose: Purpose, weights: &[f32], rect: Rect) -> Window<f32> {
        // Each weight keeps its width on the ground, so rivers on a coarser level leave out the narrowest bands.
        let too_narrow = (self.river_level - FINEST_RIVER_LEVEL) as usize;
        let mut sums = Window::filled(rect, 0.0);
        for (doublings, weight) in (0..).zip(weights.iter().rev().skip(too_narrow)) {
            let band = self.band(purpose, self.river_level, doublings, rect);
            for (sum, value) in sums.values.iter_mut().zip(band.values) {
                *sum += weight * value;
            }
        }
        sums
    }

    /// The elevations in metres of the whole land at the rivers' level, once the rivers have shaped it.
    fn valleys(&self) -> Window<f32> {
        let map = Rect::of_size(IVec2::splat(self.size + 1));
        let rect = map.coarser(self.river_level - self.map_level).grown(RIVER_MARGIN);
        let river_spacing = spacing_at(self.river_level);
        let map_metres = self.size as f32 * self.spacing();
        // The widest bands fade in as the map grows from 20 km to 100 km across.
        let widest = smoothstep(20e3, 100e3, map_metres);

        // `inland` is positive on land and negative at sea. The map's middle tends to be land, and its southern side
        // sea.
        let coast_weights = [0.6 * widest, 0.45 * widest, 0.25, 0.24, 0.16, 0.08, 0.04, 0.02];
        let coasts = self.sum_of_bands(Purpose::Coasts, &coast_weights, rect);
        let seaward = (Vec2::Y * 1.5 + self.seed_for(Purpose::SeaDirection).direction()).normalize();
        let inland = Window::from_fn(rect, |place| {
            let from_middle = place.as_vec2() * river_spacing / map_metres - 0.5;
            0.68 - 1.5 * from_middle.length_squared() - 0.85 * from_middle.dot(seaward) + coasts[place]
        });

        // Mountain ranges follow the lines where their noise is zero, and are lower toward the coast.
        let ranges = self.sum_of_bands(Purpose::Ranges, &[0.6 * widest, 0.55, 0.4, 0.15, 0.08, 0.05, 0.04], rect);
        let uplift = Window::from_fn(rect, |place| {
            let crest = (1.0 - 1.5 * ranges[place].abs()).max(0.0);
            0.07 + 1.4 * mix(0.1, 1.0, crest * crest) * smoothstep(-0.1, 0.9, inland[place])
        });

        // The hills decide where the first streams run.
        let hills = self.sum_of_bands(Purpose::Hills, &[0.2, 0.16, 0.1, 0.06], rect);
        let uneroded = Window::from_fn(rect, |place| {
            inland[place] * (300.0 + 700.0 * uplift[place]) * (1.0 + hills[place]).max(0.1)
        });
        rivers::erode(uneroded, &uplift, river_spacing, self.seed_for(Purpose::Rivers))
    }
}

/// A landscape whose rivers have run, so that any rectangle of it can be made.
struct Land {
    landscape: Landscape,
    /// The elevations in metres at the rivers' level.
    valleys: Window<f32>,
}

impl Land {
    /// The elevations in metres of a rectangle of any level that is finer than the rivers'.
    fn at_level(&self, level: u32, rect: Rect) -> Window<f32> {
        let landscape = &self.landscape;
        // Slopes are measured two samples to each side.
        let with_margin = rect.grown(2);
        let smooth = if level + 1 == landscape.river_level {
            self.warped_valleys(with_margin)
        } else {
            upsample(&self.at_level(level + 1, upsampling_source(with_margin)), with_margin)
        };

        let bumps = landscape.band(Purpose::Bumps, level, 0, rect);
        let gully_seed = landscape.seed_for(Purpose::Gullies).derive(level.into());
        // Each level's gullies have their lattice turned another way, so that none lines up with the grid.
        let rotation = gully_seed.direction();
        let detail_metres = WAVELENGTH * spacing_at(level.min(DEEPEST_GULLY_LEVEL));
        Window::from_fn(rect, |place| {
            let height = smooth[place];
            let rise = |axis: IVec2| smooth[place + 2 * axis] - smooth[place - 2 * axis];
            let slope = Vec2::new(rise(IVec2::X), rise(IVec2::Y)) / (4.0 * spacing_at(level));
            let steepness = slope.length();
            let contour = rotation.rotate(slope.perp()) / (steepness + 1e-6);
            let gully = gullies::stripes(gully_seed, rotation.rotate(place.as_vec2()) / WAVELENGTH, contour);

            // Steep ground and high ground get the most detail. Level ground has no gullies, and only faint bumps.
            let slope_weight = steepness / (0.45 + steepness) * smoothstep(0.0, 0.1, steepness);
            let height_weight = mix(0.5, 1.1, smoothstep(100.0, 1100.0, height));
            let detail = 0.11 * slope_weight * gully + (0.008 + 0.05 * slope_weight) * bumps[place];
            height + detail_metres * height_weight * detail
        })
    }

    /// The valleys at twice their resolution, warped a little to hide the lattice that the rivers ran on.
    fn warped_valleys(&self, rect: Rect) -> Window<f32> {
        let straight = upsample(&self.valleys, rect.grown(MAX_WARP + 2));
        let narrow_warp = Warp::new(&self.landscape, 0, rect);
        let wide_warp = Warp::new(&self.landscape, 3, rect);
        Window::from_fn(rect, |place| {
            let offset = (0.9 * narrow_warp.at(place) + 6.0 * wide_warp.at(place)).clamp_length_max(MAX_WARP as f32);
            let LatticePoint { square, fraction } = LatticePoint::new(offset);
            let north_west = place + square;
            let along_row = |west: IVec2| mix(straight[west], straight[west + IVec2::X], fraction.x);
            mix(along_row(north_west), along_row(north_west + IVec2::Y), fraction.y) - SEA_RISE
        })
    }
}

/// One band of random offsets on the plan.
struct Warp {
    east: Window<f32>,
    south: Window<f32>,
}

impl Warp {
    fn new(landscape: &Landscape, doublings: u32, rect: Rect) -> Self {
        Self {
            east: landscape.band(Purpose::WarpEast, landscape.river_level, doublings, rect),
            south: landscape.band(Purpose::WarpSouth, landscape.river_level, doublings, rect),
        }
    }

    fn at(&self, place: IVec2) -> Vec2 {
        Vec2::new(self.east[place], self.south[place])
    }
}

/// Keeps an elevation within [`MAX_ELEVATION`] of zero, so that the range of heights is known before any is made.
/// Ground above half of that is squeezed smoothly, so that summits are not cut flat.
fn limit_elevation(metres: f32) -> f32 {
    let excess = (metres - MAX_ELEVATION / 2.0).max(0.0);
    metres.max(-MAX_ELEVATION) - excess * excess / (excess + MAX_ELEVATION / 2.0)
}

impl Raster<f32> for Land {
    fn size(&self) -> IVec2 {
        IVec2::splat(self.landscape.size + 1)
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let make_block = |block: Rect| {
            let elevations = self.at_level(self.landscape.map_level, block);
            elevations.map(|metres| limit_elevation(metres) / self.landscape.unit())
        };
        let blocks: Vec<_> = rect.blocks(IVec2::splat(BLOCK_SIDE)).into_par_iter().map(make_block).collect();
        let mut values = Window::filled(rect, 0.0);
        for block in blocks {
            values.paste(&block);
        }
        Ok(values)
    }
}
