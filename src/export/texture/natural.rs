//! The natural style without its light: the layers of glsl/materials.glsl and the water of glsl/water.glsl.
//!
//! The colours and the fields are the shaders' own, with every noise pattern at its mean. Where a pattern would make an
//! edge ragged, the edge is blended instead.

use super::ground::{GroundTexel, smooth_between};
use crate::render::settings::Settings;
use crate::render::shading::{bands, uniforms};
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use glam::Vec3A;

// Colours are linear RGB.
const LUSH: Vec3A = Vec3A::new(0.075, 0.135, 0.028);
const STRAW: Vec3A = Vec3A::new(0.23, 0.205, 0.075);
const HEATH: Vec3A = Vec3A::new(0.125, 0.115, 0.05);
const CONIFER: Vec3A = Vec3A::new(0.022, 0.052, 0.022);
const BROADLEAF: Vec3A = Vec3A::new(0.055, 0.098, 0.024);
const SAND: Vec3A = Vec3A::new(0.50, 0.43, 0.29);
const SCREE: Vec3A = Vec3A::new(0.27, 0.245, 0.215);
/// Midway between the dark rock and the warm.
const BEDROCK: Vec3A = Vec3A::new(0.21, 0.178, 0.145);
const SNOW: Vec3A = Vec3A::new(0.74, 0.77, 0.83);
const DEEP_WATER: Vec3A = Vec3A::new(0.004, 0.036, 0.075);

/// How fast red, green and blue are lost under water, for each clarity of depth.
const ABSORPTION: Vec3A = Vec3A::new(3.6, 1.25, 1.1);
/// The share of its colour that a bed keeps under the shallowest water.
const WET_BED: f32 = 0.7;
/// The depth of water that has no bed of its own, as a multiple of the clarity.
const OFFSHORE_DEPTH: f32 = 3.0;
/// A beach reaches this share of a band width above the water, but no more than these metres.
const BEACH_IN_BAND_WIDTHS: f32 = 0.06;
const HIGHEST_BEACH: f32 = 2.5;

// Half the range of each layer's field over which it comes in.
const ROCK_EDGE: f32 = 0.25;
const WOOD_EDGE: f32 = 0.3;
const SAND_EDGE: f32 = 0.5;
const SNOW_EDGE: f32 = 0.6;

/// Lengths are in true metres.
pub struct NaturalCover {
    shore: f32,
    tree_line: f32,
    snow_line: f32,
    band_width: f32,
    beach_height: f32,
    water_clarity: f32,
    slope_gain: f32,
    /// It is 1 where the cold slopes face north, and -1 where they face south.
    hemisphere: f32,
}

impl NaturalCover {
    pub fn new(metadata: &Metadata, settings: &Settings) -> Self {
        let metadata = MapToDrawn::IDENTITY.apply(metadata);
        let [shore, tree_line, snow_line] = bands::bands(&metadata, &MapToDrawn::IDENTITY.apply(settings));
        let band_width = bands::band_width(&metadata) as f32;
        Self {
            shore: shore as f32,
            tree_line: tree_line as f32,
            snow_line: snow_line as f32,
            band_width,
            beach_height: (BEACH_IN_BAND_WIDTHS * band_width).min(HIGHEST_BEACH),
            water_clarity: uniforms::water_clarity(&metadata) as f32,
            slope_gain: uniforms::slope_gain(&metadata) as f32,
            hemisphere: if bands::latitude(&metadata).is_some_and(|latitude| latitude < 0.0) { -1.0 } else { 1.0 },
        }
    }

    /// The elevation below which this style is water, whether or not the map has a water level.
    pub fn shore(&self) -> f32 {
        self.shore
    }

    pub fn color_of(&self, texel: &GroundTexel) -> Vec3A {
        let ground = self.dry_color(texel);
        if texel.water == 0.0 {
            return ground;
        }
        let clarities = (texel.depth / self.water_clarity).max(OFFSHORE_DEPTH * texel.offshore);
        let through_water = DEEP_WATER + (WET_BED * ground - DEEP_WATER) * (-clarities * ABSORPTION).exp();
        ground.lerp(through_water, texel.water)
    }

    fn dry_color(&self, texel: &GroundTexel) -> Vec3A {
        let coverage = |field: f32, edge: f32| smooth_between(-edge, edge, field);
        let slope = texel.gradient.length();
        let hollow = texel.hollow;
        let facing_pole = self.hemisphere * texel.gradient.y / (1.0 + slope * slope).sqrt();
        let climate_height = texel.elevation + 1.1 * self.band_width * facing_pole;
        let above_trees = (climate_height - self.tree_line) / self.band_width;
        let above_snow = (climate_height - self.snow_line) / self.band_width + 4.0 * hollow;
        let above_shore = texel.elevation - self.shore;
        let dampness = 2.5 * hollow + 0.5 * facing_pole;
        let stoniness =
            slope - 0.85 + 0.75 * smooth_between(-1.0, 1.5, above_trees) + 0.3 * above_trees.max(0.0) - 0.7 * hollow;

        let meadow = LUSH.lerp(STRAW, smooth_between(-0.5, 1.2, -0.7 * dampness));
        let grass = meadow.lerp(HEATH, 0.75 * smooth_between(-3.0, 0.5, above_trees));
        let rock = BEDROCK.lerp(SCREE, 0.4 * smooth_between(0.9, 0.5, slope - hollow));
        let leaves = BROADLEAF.lerp(CONIFER, smooth_between(-0.7, 0.5, 0.18 * above_trees + 0.9));

        let sloping = (slope * self.slope_gain.min(8.0)).min(0.45);
        let too_high = smooth_between(-2.5, 0.3, above_trees);
        let too_stony = smooth_between(-0.1, 0.35, stoniness);
        let too_near_shore = smooth_between(4.0 * self.beach_height + 1.0, self.beach_height, above_shore);
        let woodland = dampness + 1.5 * sloping - 0.33 - 1.6 * too_high - 1.5 * (too_stony + too_near_shore);
        let sand = coverage(1.0 - above_shore / self.beach_height, SAND_EDGE) * smooth_between(0.6, 0.3, slope);
        let snow_field = above_snow.min(3.0 * (0.95 - slope + 1.2 * hollow) + 0.15 * above_snow);

        let bare = grass.lerp(rock, coverage(stoniness, ROCK_EDGE));
        let wooded = bare.lerp(leaves, coverage(woodland, WOOD_EDGE));
        wooded.lerp(SAND, sand).lerp(SNOW, coverage(snow_field, SNOW_EDGE))
    }
}
