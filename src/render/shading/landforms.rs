//! The shape that the relief style shades: the ground with its gentle forms steepened, and its noise left alone.
//!
//! True slopes light a plain evenly, so they must be amplified. That would amplify two things that are not ground as
//! well: the terraces of heights that were rounded to whole steps, and the noise of the radar that measured them. So
//! the heights are first split into *bands*, each with the undulations of one size, by the à trous wavelet transform
//! (Holschneider et al., "A Real-Time Algorithm for Signal Analysis with the Help of the Wavelet Transform", 1989).
//! An undulation's height then decides what becomes of it:
//!
//! | an undulation that is | is |
//! | --- | --- |
//! | within the rounding of the heights | dropped, which leaves an even slope in place of terraces |
//! | within their likely noise | *detail*, which is shaded at its true slope |
//! | higher than that | *form*, whose slope is amplified |
//!
//! The slope of the form goes through a curve like a camera's tone curve, which lifts gentle slopes far more than
//! steep ones. A plain and the mountains beside it then both show their shape.
//!
//! Bands are numbered by their size in grid squares, so a coarse tile treats the bands that it has as a fine tile
//! does, and the two meet without a seam.

use crate::terrain::metadata::Metadata;
use glam::{USizeVec2, Vec2};
use half::f16;

/// Terraces are looked for in this many bands, which smooths any that are up to 32 samples wide.
const TERRACE_BANDS: u32 = 5;
/// An undulation is dropped below the first of these shares of a step, and kept whole above the second. One step
/// between two terraces makes undulations of a quarter to three eighths of itself.
const ROUNDING_SHARES: [f32; 2] = [0.3, 0.7];
/// Surveys are about as uncertain in height as a tenth of the distance between their samples.
const NOISE_OVER_SPACING: f64 = 0.1;
/// Coarser grids are means of finer surveys, so none is noisier than a satellite's radar, in metres.
const MOST_NOISE: f64 = 5.0;
/// The share of the noise that each band holds, from the finest. It lasts over a few samples, and no further.
const NOISE_SHARES: [f32; 4] = [1.0, 0.75, 0.45, 0.2];
/// Ridges and gullies are picked out from this many of a tile's finest bands.
const CONVEXITY_BANDS: u32 = 3;

/// A map's typical slope is shaded as if it were this steep, which is about 27 degrees.
const SHOWN_TYPICAL_SLOPE: f32 = 0.5;
/// Ground that is typically steeper than this needs no help, and is treated as if it were just this steep.
const STEEPEST_TYPICAL_SLOPE: f64 = 0.35;
/// Flatter maps are treated as if they were this steep, so that a level one is not amplified without end.
const FLATTEST_TYPICAL_SLOPE: f64 = 1e-4;
/// The shown slope grows as the true one to the power of one less than this. Zero would leave plains blank, and one
/// would shade every slope alike.
const COMPRESSION: f32 = 0.45;
/// Below this share of the typical slope the curve is straight, so that level ground stays level.
const KNEE: f32 = 0.06;

/// Natural ground is about self-affine: its slope grows to this power of the ratio of two scales, toward the finer.
const ROUGHNESS_EXPONENT: f64 = 0.4;
/// A whole map is seen about this many pixels wide, so finer forms do not count toward its typical slope.
const PICTURE_WIDTH: u32 = 1024;

/// What the shading needs to know of a whole map. Lengths are in true metres.
#[derive(Clone, Copy, Debug)]
pub struct LandformRules {
    /// The step that the source's heights were rounded to.
    height_step: f32,
    /// The height of undulations that may be nothing but noise.
    noise: f32,
    /// The slope, as rise over run, that is typical of the map when all of it is in view.
    typical_slope: f32,
}

/// A rectangle of samples, row by row.
pub struct Elevations {
    /// True metres above any level.
    pub values: Vec<f32>,
    pub size: USizeVec2,
    /// The grid squares between samples, which is a power of two.
    pub step: u32,
    /// The metres between samples.
    pub spacing: f32,
}

/// What the shader reads for the square between four samples. The fields are the bits of 16-bit floats.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Landform {
    /// The rise to the east and to the south, for each metre, that the ground is shaded as.
    pub gradient: [u16; 2],
    /// The true metres to add to the stored height to take its terraces away.
    pub height_offset: u16,
    /// Above zero on a ridge, and below zero in a gully. It is scaled as a slope is.
    pub convexity: u16,
}

impl LandformRules {
    /// `metadata` is in map space.
    pub fn of(metadata: &Metadata) -> Self {
        let grid = &metadata.grid;
        // The spread leaves out a lone peak or pit, and a draft knows it as well as a bake does.
        let spread = metadata.elevation_above(0.95) - metadata.elevation_above(0.05);
        let slope_across_map = spread / grid.span().max_element();
        let scale_ratio = f64::from(grid.extent.max_element().min(PICTURE_WIDTH));
        let typical_slope = slope_across_map * scale_ratio.powf(ROUGHNESS_EXPONENT);
        Self {
            height_step: metadata.height_step as f32,
            noise: (NOISE_OVER_SPACING * grid.spacing).min(MOST_NOISE) as f32,
            typical_slope: typical_slope.clamp(FLATTEST_TYPICAL_SLOPE, STEEPEST_TYPICAL_SLOPE) as f32,
        }
    }

    /// The landform of each square between the samples, row by row, less `border` squares on each side.
    pub fn landforms(&self, elevations: &Elevations, border: usize) -> Vec<Landform> {
        let parts = self.separate(elevations);
        let width = elevations.size.x;
        let squares = elevations.size - 1 - 2 * border;

        let mut landforms = Vec::with_capacity(squares.element_product());
        for y in border..border + squares.y {
            for x in border..border + squares.x {
                let square = |values: &[f32]| Square::at(values, y * width + x, width);
                let form = square(&parts.form).rise() / elevations.spacing;
                let detail = square(&parts.detail).rise() / elevations.spacing;
                let gradient = form * self.gain(form.length()) + detail;
                let convexity = square(&parts.convexity).mean();
                landforms.push(Landform {
                    gradient: gradient.to_array().map(to_half),
                    height_offset: to_half(-square(&parts.terraces).mean()),
                    convexity: to_half(convexity * self.gain(convexity.abs())),
                });
            }
        }
        landforms
    }

    /// How many times as steep a slope of the form is shaded. No slope is shaded as gentler than it is.
    fn gain(&self, slope: f32) -> f32 {
        let relative = (slope / self.typical_slope + KNEE) / (1.0 + KNEE);
        (SHOWN_TYPICAL_SLOPE / self.typical_slope * relative.powf(-COMPRESSION)).max(1.0)
    }

    /// Sorts the undulations of every band into terraces, detail and form.
    fn separate(&self, elevations: &Elevations) -> Parts {
        let count = elevations.values.len();
        let mut parts = Parts {
            terraces: vec![0.0; count],
            detail: vec![0.0; count],
            form: elevations.values.clone(),
            convexity: vec![0.0; count],
        };

        let mut finer = elevations.values.clone();
        for level in 0..band_count(elevations.step) {
            let reach = 1 << level;
            let coarser = smoothed(&finer, elevations.size, reach);
            let band = level + elevations.step.ilog2();
            let rounding = if band < TERRACE_BANDS { self.height_step } else { 0.0 };
            let noise = self.noise * NOISE_SHARES.get(band as usize).copied().unwrap_or(0.0);
            let convexity_scale = if level < CONVEXITY_BANDS { 1.0 / (reach as f32 * elevations.spacing) } else { 0.0 };

            for index in 0..count {
                let undulation = finer[index] - coarser[index];
                let ground = undulation * share_above_rounding(undulation, rounding);
                let form = ground * share_above_noise(undulation, noise);
                parts.terraces[index] += undulation - ground;
                parts.detail[index] += ground - form;
                parts.form[index] -= undulation - form;
                parts.convexity[index] += form * convexity_scale;
            }
            finer = coarser;
        }
        parts
    }
}

/// The samples beyond a tile's edge that its landforms depend on, if its samples are `step` grid squares apart.
pub fn margin(step: u32) -> u32 {
    1 << band_count(step)
}

fn band_count(step: u32) -> u32 {
    TERRACE_BANDS.saturating_sub(step.ilog2()).max(CONVEXITY_BANDS)
}

/// The heights as a sum of the first three, in metres.
struct Parts {
    terraces: Vec<f32>,
    detail: Vec<f32>,
    form: Vec<f32>,
    /// The slope by which each sample of the form stands above its surroundings.
    convexity: Vec<f32>,
}

/// The values at the corners of a square.
struct Square {
    north_west: f32,
    north_east: f32,
    south_west: f32,
    south_east: f32,
}

impl Square {
    fn at(values: &[f32], north_west: usize, width: usize) -> Self {
        Self {
            north_west: values[north_west],
            north_east: values[north_west + 1],
            south_west: values[north_west + width],
            south_east: values[north_west + width + 1],
        }
    }

    fn mean(&self) -> f32 {
        (self.north_west + self.north_east + self.south_west + self.south_east) / 4.0
    }

    /// The rise across it to the east and to the south.
    fn rise(&self) -> Vec2 {
        let east = (self.north_east - self.north_west) + (self.south_east - self.south_west);
        let south = (self.south_west - self.north_west) + (self.south_east - self.north_east);
        Vec2::new(east, south) / 2.0
    }
}

/// An infinity would spread through the texture's filter as NaN.
fn to_half(value: f32) -> u16 {
    f16::from_f32(value.clamp(f16::MIN.to_f32_const(), f16::MAX.to_f32_const())).to_bits()
}

/// The share of an undulation that rounding to `step` cannot explain.
fn share_above_rounding(undulation: f32, step: f32) -> f32 {
    let [dropped, kept] = ROUNDING_SHARES;
    let t = ((undulation.abs() / step.max(f32::MIN_POSITIVE) - dropped) / (kept - dropped)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// The share of an undulation that is likely to be ground: half of one that is as high as the noise. A Wiener filter
/// compares squares, and so passes a tenth of an undulation a third that high. On a plain the form is amplified some
/// thirty times, which makes that too much, so this compares fourth powers.
fn share_above_noise(undulation: f32, noise: f32) -> f32 {
    let noise_over_undulation = noise / undulation.abs().max(f32::MIN_POSITIVE);
    1.0 / (1.0 + noise_over_undulation.powi(4))
}

/// Filters with the weights 1, 2, 1 at samples `reach` apart, along the rows and then the columns. Edges repeat.
fn smoothed(values: &[f32], size: USizeVec2, reach: usize) -> Vec<f32> {
    let mean = |before: f32, own: f32, after: f32| 0.5 * own + 0.25 * (before + after);

    let mut along_rows = Vec::with_capacity(values.len());
    for row in values.chunks_exact(size.x) {
        along_rows
            .extend((0..size.x).map(|x| mean(row[x.saturating_sub(reach)], row[x], row[(x + reach).min(size.x - 1)])));
    }

    let row = |y: usize| &along_rows[y.min(size.y - 1) * size.x..][..size.x];
    let mut result = Vec::with_capacity(values.len());
    for y in 0..size.y {
        let north = row(y.saturating_sub(reach));
        let own = row(y);
        let south = row(y + reach);
        result.extend((0..size.x).map(|x| mean(north[x], own[x], south[x])));
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE: usize = 129;
    const SPACING: f32 = 30.0;
    /// Those of a radar survey of a plain, in whole metres.
    const RULES: LandformRules = LandformRules { height_step: 1.0, noise: 3.0, typical_slope: 0.02 };

    /// The shaded rise to the east in each square, of ground whose height is given by column and row.
    fn shaded_slopes(step: u32, height: impl Fn(usize, usize) -> f32) -> Vec<f32> {
        let at = |n: usize| height(n % SIDE * step as usize, n / SIDE * step as usize);
        let values = (0..SIDE * SIDE).map(at).collect();
        let elevations = Elevations { values, size: USizeVec2::splat(SIDE), step, spacing: SPACING * step as f32 };
        let landforms = RULES.landforms(&elevations, margin(step) as usize);
        landforms.iter().map(|landform| f16::from_bits(landform.gradient[0]).to_f32()).collect()
    }

    fn mean(values: &[f32]) -> f32 {
        values.iter().sum::<f32>() / values.len() as f32
    }

    fn deviation(values: &[f32]) -> f32 {
        let middle = mean(values);
        mean(&values.iter().map(|value| (value - middle).powi(2)).collect::<Vec<_>>()).sqrt()
    }

    #[test]
    fn a_slope_that_was_rounded_to_terraces_is_shaded_evenly() {
        for terrace_width in [3.0, 7.0, 12.5, 20.0] {
            let slopes = shaded_slopes(1, |x, y| ((x as f32 + 0.3 * y as f32) / terrace_width).round());
            assert!(deviation(&slopes) < 0.15 * mean(&slopes), "{terrace_width}: {}", deviation(&slopes));
        }
    }

    #[test]
    fn a_gentle_slope_stands_out_from_noise_that_is_steeper_than_it() {
        // The noise is spread evenly over 4 m, and its true slopes are four times that of the plain.
        let noise = |x: usize, y: usize| (crc32fast::hash(&[x as u8, y as u8].repeat(x % 7 + y % 5 + 1)) % 5) as f32;
        let slopes = shaded_slopes(1, |x, y| 0.01 * SPACING * x as f32 + noise(x, y));
        assert!(mean(&slopes) > 2.0 * deviation(&slopes), "{} and {}", mean(&slopes), deviation(&slopes));
    }

    #[test]
    fn steeper_ground_is_always_shaded_as_steeper_and_never_as_gentler_than_it_is() {
        let mut last = 0.0;
        for slope in (0..60).map(|n| 1e-4 * 1.25f32.powi(n)) {
            let shown = slope * RULES.gain(slope);
            assert!(shown > last && shown >= slope, "{slope}");
            last = shown;
        }
        assert!((RULES.typical_slope * RULES.gain(RULES.typical_slope) - SHOWN_TYPICAL_SLOPE).abs() < 1e-6);
    }

    #[test]
    fn a_hillside_has_the_same_shade_in_tiles_of_every_level() {
        let hillside = |x: usize, _| 0.05 * SPACING * x as f32;
        let finest = mean(&shaded_slopes(1, hillside));
        for step in [2, 4, 64] {
            assert!((mean(&shaded_slopes(step, hillside)) / finest - 1.0).abs() < 0.005, "{step}");
        }
    }
}
