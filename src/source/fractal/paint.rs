//! Colours a landscape from its height, its slope and its hollows.
//!
//! Land is painted in layers: grass, then heath higher up, forest below the tree line, rock where it is steep, sand by
//! the shore, and snow on top. Noise of several widths breaks up the edges between them. The weights and thresholds in
//! the formulas decide only how the land looks.

use super::Landscape;
use super::noise::{Octave, mix, smoothstep};
use crate::source::raster::{Rect, Window};
use glam::{IVec2, Vec2, Vec3A};

// These colours are linear RGB.
const DEEP_WATER: Vec3A = Vec3A::new(0.01, 0.04, 0.08);
const SHALLOW_WATER: Vec3A = Vec3A::new(0.05, 0.2, 0.21);
const SAND: Vec3A = Vec3A::new(0.5, 0.43, 0.28);
const MEADOW: Vec3A = Vec3A::new(0.13, 0.19, 0.05);
const DRY_GRASS: Vec3A = Vec3A::new(0.25, 0.22, 0.09);
const FOREST: Vec3A = Vec3A::new(0.03, 0.075, 0.028);
const HEATH: Vec3A = Vec3A::new(0.17, 0.15, 0.075);
const DARK_ROCK: Vec3A = Vec3A::new(0.13, 0.115, 0.1);
const PALE_ROCK: Vec3A = Vec3A::new(0.3, 0.27, 0.23);
const SNOW: Vec3A = Vec3A::new(0.8, 0.82, 0.85);

/// The metres of depth at which water has its deep colour.
const DEEP_WATER_DEPTH: f32 = 70.0;
/// The wavelengths of the noise in metres, for whole regions, patches, clumps and specks.
const NOISE_WAVELENGTHS: [u64; 4] = [2300, 600, 150, 45];

/// Paints the colour map of one landscape.
pub struct Colorist {
    landscape: Landscape,
    /// The level of the water's surface, in the landscape's values.
    water_level: f32,
    /// One octave for each of [`NOISE_WAVELENGTHS`].
    octaves: [Octave; 4],
}

impl Colorist {
    /// The samples beyond a texel's own grid square that its colour depends on.
    pub const MARGIN: i32 = 4;

    /// `water_level` is in the landscape's values, not in metres.
    pub fn new(landscape: Landscape, water_level: f32) -> Self {
        let octaves = NOISE_WAVELENGTHS.map(|metres| Octave::new(landscape.seed.derive(metres), metres as f32));
        Self { landscape, water_level, octaves }
    }

    /// The linear colours of the grid squares in `rect`, from the landscape's values round them.
    pub fn texels(&self, rect: Rect, values: &Window<f32>) -> Window<Vec3A> {
        Window::from_fn(rect, |square| self.texel(square, values))
    }

    fn texel(&self, square: IVec2, values: &Window<f32>) -> Vec3A {
        let spacing = self.landscape.spacing();
        let unit = self.landscape.unit();
        let height_at = |east, south| (values.nearest(square + IVec2::new(east, south)) - self.water_level) * unit;
        let north_west = height_at(0, 0);
        let north_east = height_at(1, 0);
        let south_west = height_at(0, 1);
        let south_east = height_at(1, 1);
        let height = (north_west + north_east + south_west + south_east) / 4.0;
        if height <= 0.0 {
            return SHALLOW_WATER.lerp(DEEP_WATER, smoothstep(0.0, DEEP_WATER_DEPTH, -height));
        }

        let rise_east = north_east + south_east - north_west - south_west;
        let rise_south = south_west + south_east - north_west - north_east;
        let slope = Vec2::new(rise_east, rise_south) / (2.0 * spacing);
        let surroundings = (height_at(-3, -3) + height_at(4, -3) + height_at(-3, 4) + height_at(4, 4)) / 4.0;
        let [region, patch, clump, speck] = self.octaves.map(|octave| octave.at(square.as_vec2() * spacing));
        let mottle = 0.5 * patch + 0.35 * clump + 0.2 * speck;
        let habitat = Habitat {
            height,
            // Slopes that face north are colder.
            climate_height: height + 110.0 * region + 90.0 * mottle + 130.0 * slope.y,
            steepness: slope.length(),
            hollowness: (surroundings - height) / (4.0 * spacing),
            region,
            mottle,
            speck,
        };
        habitat.color()
    }
}

/// All that decides the colour of a grid square of land.
struct Habitat {
    /// The metres above the water.
    height: f32,
    /// The height in metres at which level, ordinary ground would be as cold as this.
    climate_height: f32,
    /// The rise in one metre, straight up the slope.
    steepness: f32,
    /// How far the ground is below its surroundings, as a slope. Hollows hold both water and snow.
    hollowness: f32,
    /// Noise that varies over kilometres. It is higher where the land is drier and colder.
    region: f32,
    /// Noise that varies over tens and hundreds of metres.
    mottle: f32,
    /// The finest of that noise alone.
    speck: f32,
}

impl Habitat {
    fn color(&self) -> Vec3A {
        let Self { height, climate_height, steepness, hollowness, mottle, .. } = *self;
        let rock = DARK_ROCK.lerp(PALE_ROCK, smoothstep(-0.8, 0.8, mottle - hollowness));
        // In a colder climate, rock shows on gentler slopes.
        let bare_slope = mix(1.1, 0.35, smoothstep(550.0, 1350.0, climate_height));
        let rock_cover = smoothstep(bare_slope, bare_slope + 0.25, steepness + 0.15 * mottle - hollowness);

        let by_shore = smoothstep(9.0, 3.0, height + 4.0 * mottle);
        let sand_cover = by_shore * smoothstep(0.45, 0.2, steepness);

        let above_snow_line = smoothstep(1180.0, 1380.0, climate_height + 500.0 * hollowness);
        let snow_cover = above_snow_line * smoothstep(1.45, 0.95, steepness - hollowness);

        self.vegetation().lerp(rock, rock_cover).lerp(SAND, sand_cover).lerp(SNOW, snow_cover)
    }

    fn vegetation(&self) -> Vec3A {
        let Self { height, climate_height, steepness, hollowness, region, mottle, speck } = *self;
        let dryness = smoothstep(-0.5, 0.9, region + 0.6 * mottle - 1.2 * hollowness);
        let grass = MEADOW.lerp(DRY_GRASS, dryness);
        let open_ground = grass.lerp(HEATH, smoothstep(500.0, 950.0, climate_height));

        let suits_trees = smoothstep(0.05, 0.45, mottle - 0.6 * region + hollowness + steepness.min(0.45));
        let below_tree_line = smoothstep(800.0, 600.0, climate_height);
        let above_shore = smoothstep(5.0, 30.0, height);
        open_ground.lerp(FOREST * (1.0 + 0.35 * speck), suits_trees * below_tree_line * above_shore)
    }
}
