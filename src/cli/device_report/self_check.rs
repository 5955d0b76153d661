//! Checks that a device draws the bundled map with no cracks and within the tolerance, in each method.
//!
//! Each view is drawn on two backgrounds. A pixel that differs between them, though there is ground all round it, is a
//! crack. For the error, each pixel's depth is turned back into a point, which is compared with the map's heights.

use crate::gpu::instance::Messages;
use crate::library::map::Map;
use crate::library::offscreen::OffscreenRenderer;
use crate::lod::camera::Camera;
use crate::lod::flight;
use crate::lod::view::View;
use crate::map::grid::{Grid, Lattice};
use crate::render::offscreen::Picture;
use crate::render::settings::{DeviceOptions, Effects, Mode, Settings};
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use glam::{DVec2, DVec3, IVec2, UVec2, Vec3Swizzles};
use serde_json::{Value, json};

const SIZE: UVec2 = UVec2::new(480, 270);
const POSES: u32 = 3;
/// The metres within which the bundled map's finest meshes keep to its heights. A smaller error is not the device's.
const FINEST_ERROR: f64 = 3.0;
/// A pixel shows the background if a channel differs by more than this, out of 255, between the two pictures.
const BACKGROUND_THRESHOLD: u8 = 8;

/// What was found in the pictures of one method.
pub struct ModeCheck {
    mode: Mode,
    flaws: Flaws,
    pub has_passed: bool,
}

impl ModeCheck {
    pub fn to_json(&self) -> Value {
        json!({
            "mode": self.mode,
            "cracks": self.flaws.cracks,
            "error-px": (self.flaws.worst_error * 100.0).round() / 100.0,
            "passed": self.has_passed,
        })
    }
}

#[derive(Default)]
struct Flaws {
    /// The pixels that see through the ground.
    cracks: usize,
    /// The greatest screen-space error, in pixels.
    worst_error: f64,
}

/// Checks each method that the device can run.
pub fn run(map: &Map, options: &DeviceOptions, messages: &Messages) -> Result<Vec<ModeCheck>> {
    let mut offscreen = OffscreenRenderer::counting_in(messages, || map.terrain(), options)?;
    let terrain = offscreen.renderer.terrain().clone();
    let ground = TrueGround::read(&*terrain)?;
    let metadata = MapToDrawn::IDENTITY.apply(terrain.metadata());
    let poses = flight::tour(&metadata, POSES, offscreen.default_camera(), |place| terrain.ground().height_at(place))?;

    let mut checks = Vec::new();
    for mode in Mode::ALL {
        if mode.lacking(&offscreen.renderer.device.adapter).is_some() {
            continue;
        }
        let with_effects = Settings { mode, ..Settings::for_map(map) };
        let plain = Settings { effects: Effects::NONE, water_level: None, ..with_effects };
        let mut flaws = Flaws::default();
        for camera in &poses {
            PicturePair::draw(&mut offscreen, camera, plain)?.add_flaws(&ground, &mut flaws);
        }
        // This picture is not inspected. It lets the validation layer see the effects.
        offscreen.render(&poses[0], SIZE.into(), &with_effects)?;

        let has_passed = flaws.cracks == 0 && flaws.worst_error <= plain.tolerance;
        checks.push(ModeCheck { mode, flaws, has_passed });
    }
    Ok(checks)
}

/// One view on two backgrounds. Cracks are sought in colour, which has every sample of a pixel, where depth has one.
struct PicturePair {
    view: View,
    on_dark: Picture,
    on_bright: Picture,
    /// Each pixel's metres from the eye, which are infinite for the sky.
    ranges: Vec<f32>,
}

impl PicturePair {
    fn draw(offscreen: &mut OffscreenRenderer, camera: &Camera, settings: Settings) -> Result<Self> {
        // Fog of no density changes only the background.
        let dark = Settings { fog: false, fog_scale: 0.0, ..settings };
        let bright = Settings { fog: true, ..dark };
        let (on_dark, ranges) = offscreen.render_with_depth(camera, SIZE.into(), &dark)?;
        let (on_bright, _) = offscreen.render_with_depth(camera, SIZE.into(), &bright)?;
        Ok(Self { view: View::new(*camera, SIZE), on_dark, on_bright, ranges })
    }

    /// Inspects every pixel that has eight neighbours.
    fn add_flaws(&self, ground: &TrueGround, flaws: &mut Flaws) {
        for row in 1..SIZE.y - 1 {
            for column in 1..SIZE.x - 1 {
                let pixel = UVec2::new(column, row);
                // A crack has ground above it as well as below, which a gap in the skyline has not.
                if self.shows_background(pixel) && self.has_ground_all_round(pixel) {
                    flaws.cracks += 1;
                }
                flaws.worst_error = flaws.worst_error.max(self.screen_space_error(pixel, ground));
            }
        }
    }

    fn shows_background(&self, pixel: UVec2) -> bool {
        let on_dark = self.on_dark.pixels[index_of(pixel)];
        let on_bright = self.on_bright.pixels[index_of(pixel)];
        on_dark.into_iter().zip(on_bright).any(|(dark, bright)| dark.abs_diff(bright) > BACKGROUND_THRESHOLD)
    }

    fn has_ground_all_round(&self, pixel: UVec2) -> bool {
        for row in pixel.y - 1..=pixel.y + 1 {
            for column in pixel.x - 1..=pixel.x + 1 {
                let neighbour = UVec2::new(column, row);
                if neighbour != pixel && !self.ranges[index_of(neighbour)].is_finite() {
                    return false;
                }
            }
        }
        true
    }

    /// How far the ground in a pixel is from the true ground, in pixels. It is zero where that cannot be told.
    fn screen_space_error(&self, pixel: UVec2, ground: &TrueGround) -> f64 {
        let range = self.ranges[index_of(pixel)];
        let ray = self.view.ray(pixel.as_dvec2() + 0.5).normalize();
        let point = self.view.camera.eye + ray * f64::from(range);
        match ground.vertical_distance(point) {
            Some(error) if error > FINEST_ERROR => self.view.screen_space_error(error as f32, range).into(),
            _ => 0.0,
        }
    }
}

fn index_of(pixel: UVec2) -> usize {
    (pixel.y * SIZE.x + pixel.x) as usize
}

/// Every height sample of the map, row by row.
struct TrueGround {
    grid: Grid,
    heights: Vec<i16>,
}

impl TrueGround {
    fn read(terrain: &dyn Terrain) -> Result<Self> {
        let grid = terrain.metadata().grid;
        let heights = terrain.heights(Lattice { origin: IVec2::ZERO, step: 1, count: grid.extent + 1 })?;
        Ok(Self { grid, heights })
    }

    fn height(&self, column: usize, row: usize) -> f64 {
        let row_length = self.grid.extent.x as usize + 1;
        self.heights[row * row_length + column].into()
    }

    /// The metres that a point is above or below the ground, or `None` within a grid square of the map's edge and
    /// beyond. A square may be split along either diagonal, so anything between those two surfaces is on the ground.
    fn vertical_distance(&self, point: DVec3) -> Option<f64> {
        let place = point.xz() / self.grid.spacing;
        let is_inside = place.cmpgt(DVec2::ONE).all() && place.cmplt((self.grid.extent - 1).as_dvec2()).all();
        if !is_inside {
            return None;
        }
        let column = place.x as usize;
        let row = place.y as usize;
        let north_west = self.height(column, row);
        let north_east = self.height(column + 1, row);
        let south_west = self.height(column, row + 1);
        let south_east = self.height(column + 1, row + 1);

        // The twist is how far the fourth corner is off the plane through the other three.
        let DVec2 { x: east, y: south } = place.fract();
        let plane = north_west + east * (north_east - north_west) + south * (south_west - north_west);
        let twist = north_west + south_east - north_east - south_west;
        let by_main_diagonal = self.grid.elevation(plane + east.min(south) * twist);
        let by_other_diagonal = self.grid.elevation(plane + (east + south - 1.0).max(0.0) * twist);

        let lower = by_main_diagonal.min(by_other_diagonal);
        let upper = by_main_diagonal.max(by_other_diagonal);
        Some((point.y - point.y.clamp(lower, upper)).abs())
    }
}
