//! Colours a landscape from its height, slope and hollows.

use super::Landscape;
use super::noise::{Octave, mix, ramp};
use crate::source::raster::{Rect, Window};
use glam::{IVec2, Vec2, Vec3A};

const DEEP: Vec3A = Vec3A::new(0.01, 0.04, 0.08);
const SHALLOW: Vec3A = Vec3A::new(0.05, 0.2, 0.21);
const SAND: Vec3A = Vec3A::new(0.5, 0.43, 0.28);
const MEADOW: Vec3A = Vec3A::new(0.13, 0.19, 0.05);
const DRY_GRASS: Vec3A = Vec3A::new(0.25, 0.22, 0.09);
const FOREST: Vec3A = Vec3A::new(0.03, 0.075, 0.028);
const HEATH: Vec3A = Vec3A::new(0.17, 0.15, 0.075);
const DARK_ROCK: Vec3A = Vec3A::new(0.13, 0.115, 0.1);
const PALE_ROCK: Vec3A = Vec3A::new(0.3, 0.27, 0.23);
const SNOW: Vec3A = Vec3A::new(0.8, 0.82, 0.85);

pub struct Colorist {
    landscape: Landscape,
    /// The value of the water's surface.
    shore: f32,
    /// Patches from kilometres down to tens of metres wide.
    patches: [Octave; 4],
}

impl Colorist {
    /// Samples beyond a texel's own square that its colour depends on.
    pub const MARGIN: i32 = 4;

    pub fn new(landscape: Landscape, shore: f32) -> Self {
        let patches = [2300, 600, 150, 45].map(|metres| Octave::new(landscape.seed.of(metres), metres as f32));
        Self { landscape, shore, patches }
    }

    /// Linear colours of the grid squares in `rect`, from the landscape's values around them.
    pub fn texels(&self, rect: Rect, values: &Window<f32>) -> Window<Vec3A> {
        let (spacing, unit) = (self.landscape.spacing(), self.landscape.unit());
        Window::from_fn(rect, |square| {
            let at = |x, y| (values.nearest(square + IVec2::new(x, y)) - self.shore) * unit;
            let height = (at(0, 0) + at(1, 0) + at(0, 1) + at(1, 1)) / 4.0;
            if height <= 0.0 {
                return SHALLOW.lerp(DEEP, ramp(0.0, 70.0, -height));
            }
            let slope = Vec2::new(at(1, 0) + at(1, 1) - at(0, 0) - at(0, 1), at(0, 1) + at(1, 1) - at(0, 0) - at(1, 0))
                / (2.0 * spacing);
            let hollow = ((at(-3, -3) + at(4, -3) + at(-3, 4) + at(4, 4)) / 4.0 - height) / (4.0 * spacing);
            let [region, patch, clump, speck] = self.patches.map(|octave| octave.at(square.as_vec2() * spacing));
            let (steep, mottle) = (slope.length(), 0.5 * patch + 0.35 * clump + 0.2 * speck);
            // Slopes that face north are colder, and hollows hold both water and snow.
            let climate = height + 110.0 * region + 90.0 * mottle + 130.0 * slope.y;

            let grass = MEADOW.lerp(DRY_GRASS, ramp(-0.5, 0.9, region + 0.6 * mottle - 1.2 * hollow));
            let open = grass.lerp(HEATH, ramp(500.0, 950.0, climate));
            let wooded = ramp(0.05, 0.45, mottle - 0.6 * region + hollow + steep.min(0.45));
            let plants = open
                .lerp(FOREST * (1.0 + 0.35 * speck), wooded * ramp(800.0, 600.0, climate) * ramp(5.0, 30.0, height));
            let rock = DARK_ROCK.lerp(PALE_ROCK, ramp(-0.8, 0.8, mottle - hollow));
            let bare_from = mix(1.1, 0.35, ramp(550.0, 1350.0, climate));
            let ground = plants.lerp(rock, ramp(bare_from, bare_from + 0.25, steep + 0.15 * mottle - hollow));
            let snowy = ramp(1180.0, 1380.0, climate + 500.0 * hollow) * ramp(1.45, 0.95, steep - hollow);
            ground.lerp(SAND, ramp(9.0, 3.0, height + 4.0 * mottle) * ramp(0.45, 0.2, steep)).lerp(SNOW, snowy)
        })
    }
}
