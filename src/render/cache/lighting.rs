//! Lights a colour tile by its normals, on a loader thread, so that the ground needs one read in place of two.
//!
//! Each texel of a *lit tile* is the `shaded` of the formulas in docs/format.md. That can be above 1, which matters
//! once fog dims it. So a texel is stored as RGBM: its colour is to be multiplied by 2 less its alpha.

use super::texels::Texels;
use crate::map::environment::Environment;
use crate::render::interface::GUTTER;
use crate::support::color::{SRGB, to_srgb};
use glam::{UVec2, Vec2, Vec3A};

/// The brightest that a texel can be stored.
const BRIGHTEST: f64 = 2.0;

/// Whether a lit tile can hold white ground that faces the sun.
pub fn fits_lit_tiles(environment: &Environment) -> bool {
    (environment.ambient + environment.sunlight).max_element() <= BRIGHTEST
}

/// A colour or normal tile with its gutter, and the square of it that a lit tile covers.
pub struct Excerpt {
    pub texels: Texels,
    /// The square's corner and side, as shares of the tile without its gutter.
    pub corner: Vec2,
    pub share: f32,
}

/// How lit tiles are made.
pub struct TileLighter<'a> {
    pub environment: &'a Environment,
    /// Whether a shader gets the texels still encoded, so that the multiplier applies to the encoded colour.
    pub is_read_encoded: bool,
}

impl TileLighter<'_> {
    /// A lit tile of `side` texels a side and a gutter. Neither excerpt may have more texels than that.
    pub fn light(&self, color: &Excerpt, normal: &Excerpt, side: u32) -> Texels {
        let srgb = &*SRGB;
        let mut colors = Resampler::new(color, side, |level| srgb.decode(level));
        let mut normals = Resampler::new(normal, side, |level| f32::from(level) / 127.5 - 1.0);
        let Environment { sun, sunlight, ambient, .. } = self.environment;
        // A normal tile holds east, south and up.
        let sun = Vec3A::new(sun.x as f32, sun.z as f32, sun.y as f32);
        let sunlight = sunlight.as_vec3a();
        let ambient = ambient.as_vec3a();

        let size = UVec2::splat(side + 2 * GUTTER);
        let mut values = Vec::with_capacity(size.element_product() as usize);
        for row in 0..size.y as usize {
            values.extend(colors.row(row).zip(normals.row(row)).map(|(color, normal)| {
                let facing_sun = (normal.dot(sun) / normal.length()).max(0.0);
                let shaded = color * (ambient + sunlight * facing_sun);
                if shaded.max_element() > 1.0 {
                    return self.bright_texel(shaded);
                }
                [srgb.encode(shaded.x), srgb.encode(shaded.y), srgb.encode(shaded.z), u8::MAX]
            }));
        }
        Texels { size, values, is_srgb: true }
    }

    /// The texel of a linear colour that is above 1.
    fn bright_texel(&self, shaded: Vec3A) -> [u8; 4] {
        let as_read = if self.is_read_encoded { shaded.map(to_srgb) } else { shaded };
        // The conversion rounds the alpha down, and so the multiplier up.
        let alpha = ((2.0 - as_read.max_element()) * 255.0) as u8;
        let scaled = as_read / (2.0 - f32::from(alpha) / 255.0);
        let level = |value: f32| if self.is_read_encoded { (value * 255.0).round() as u8 } else { SRGB.encode(value) };
        [level(scaled.x), level(scaled.y), level(scaled.z), alpha]
    }
}

/// Where a texel of the lit tile lies between two of an excerpt's, along one axis.
#[derive(Clone, Copy)]
struct Tap {
    first: usize,
    second_weight: f32,
}

/// Interpolates an excerpt at the centres of a lit tile's texels, a row at a time.
struct Resampler<'a> {
    texels: &'a Texels,
    /// The value of each 8-bit level.
    values: [f32; 256],
    columns: Vec<Tap>,
    rows: Vec<Tap>,
    /// The latest row, at the excerpt's own columns.
    blended_row: Vec<Vec3A>,
}

impl<'a> Resampler<'a> {
    fn new(excerpt: &'a Excerpt, side: u32, decode: impl Fn(u8) -> f32) -> Self {
        let width = excerpt.texels.size.x;
        let own_side = (width - 2 * GUTTER) as f32;
        let step = excerpt.share * own_side / side as f32;
        // The lit tile is interpolated again when it is drawn. Steeper weights take off as much blur as that adds.
        let steepness = 1.0 + 2.0 * step * step;
        let taps = |corner: f32| {
            let tap = |texel: u32| {
                let centre = corner * own_side + (texel as f32 + 0.5 - GUTTER as f32) * step;
                let place = (centre - 0.5 + GUTTER as f32).clamp(0.0, (width - 1) as f32);
                let first = (place as usize).min(width as usize - 2);
                let second_weight = (0.5 + steepness * (place - first as f32 - 0.5)).clamp(0.0, 1.0);
                Tap { first, second_weight }
            };
            (0..side + 2 * GUTTER).map(tap).collect()
        };
        Self {
            texels: &excerpt.texels,
            values: std::array::from_fn(|level| decode(level as u8)),
            columns: taps(excerpt.corner.x),
            rows: taps(excerpt.corner.y),
            blended_row: vec![Vec3A::ZERO; width as usize],
        }
    }

    fn row(&mut self, row: usize) -> impl Iterator<Item = Vec3A> {
        let Tap { first, second_weight } = self.rows[row];
        let width = self.blended_row.len();
        let (upper, lower) = self.texels.values[first * width..][..2 * width].split_at(width);
        let decode = |[r, g, b, _]: [u8; 4]| Vec3A::from([r, g, b].map(|level| self.values[usize::from(level)]));
        for column in self.columns[0].first..self.columns[self.columns.len() - 1].first + 2 {
            self.blended_row[column] = decode(upper[column]).lerp(decode(lower[column]), second_weight);
        }
        let blended = &self.blended_row;
        self.columns.iter().map(move |tap| blended[tap.first].lerp(blended[tap.first + 1], tap.second_weight))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::color::to_linear;
    use glam::DVec3;

    const SIDE: u32 = 8;

    /// The whole of a tile whose texels depend on their column and row, which count from inside the gutter.
    fn whole(texel: impl Fn(i32, i32) -> [u8; 3]) -> Excerpt {
        let along = || -(GUTTER as i32)..(SIDE + GUTTER) as i32;
        let rgb = along().flat_map(|y| along().map(move |x| (x, y))).map(|(x, y)| texel(x, y));
        let values = rgb.map(|[r, g, b]| [r, g, b, u8::MAX]).collect();
        let texels = Texels { size: UVec2::splat(SIDE + 2 * GUTTER), values, is_srgb: false };
        Excerpt { texels, corner: Vec2::ZERO, share: 1.0 }
    }

    #[test]
    fn a_quarter_of_a_coarser_tile_is_read_in_its_place() {
        let ramps = whole(|x, y| [(40 + 8 * x) as u8, (40 + 8 * y) as u8, 0]);
        let quarter = Excerpt { corner: Vec2::new(0.5, 0.0), share: 0.5, ..ramps };
        let mut resampler = Resampler::new(&quarter, SIDE, f32::from);
        // The first texel lies in the north-west of the coarser texel (4, 0), and takes an eighth from its neighbours.
        let first = resampler.row(GUTTER as usize).nth(GUTTER as usize).unwrap();
        assert_eq!(first, Vec3A::new(71.0, 39.0, 0.0));
        assert_eq!(resampler.row(0).last().unwrap(), Vec3A::new(113.0, 23.0, 0.0));
    }

    #[test]
    fn texels_hold_the_formula_even_above_white() {
        let map = crate::Map::open(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/island")).unwrap();
        let mut environment = map.terrain().unwrap().metadata().environment;
        environment.sun = DVec3::new(0.0, 0.6, 0.8);
        environment.sunlight = DVec3::new(1.7, 1.2, 0.4);
        environment.ambient = DVec3::splat(0.2);
        let color = whole(|x, _| [(255 - 15 * (x + 4)) as u8; 3]);
        let facing_south = whole(|_, _| [128, 255, 128]);
        let light: Vec3A = (environment.ambient + 0.8 * environment.sunlight).as_vec3a();

        for is_read_encoded in [false, true] {
            let lit = TileLighter { environment: &environment, is_read_encoded }.light(&color, &facing_south, SIDE);
            for (&[r, g, b, alpha], &[grey, ..]) in lit.values.iter().zip(&color.texels.values) {
                let multiplier = 2.0 - f32::from(alpha) / 255.0;
                let stored = Vec3A::from([r, g, b].map(f32::from)) / 255.0;
                let encoded = if is_read_encoded {
                    stored * multiplier
                } else {
                    (stored.map(to_linear) * multiplier).map(to_srgb)
                };
                let expected = (light * SRGB.decode(grey)).map(to_srgb);
                assert!(encoded.abs_diff_eq(expected, 1.0 / 255.0), "{encoded} for {expected}");
            }
        }
    }
}
