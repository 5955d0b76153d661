//! Ground from a formula: its samples, the map that is baked from them, and the true height between them.

use super::{Pose, Rgb};
use crate::common::grid::Grid;
use crate::common::tiff_writer::Tiff;
use crate::common::{Bench, Dice, rgb_png};
use glam::{DVec2, DVec3, Vec3Swizzles};
use relievo::{BakeOptions, ByteOrder};
use serde_json::Value;

/// Metres between samples.
pub const SPACING: f64 = 10.0;
/// The error of the finest meshes, in metres.
pub const FINEST_ERROR: f64 = 0.1;
/// The colour of ground that has no image of its own.
pub const GREY: Rgb = [150; 3];
/// The EPSG code of UTM zone 12 north.
pub const UTM_ZONE_12: u16 = 32612;

/// Ridges and valleys at several scales, from about 0 to 400 m.
pub fn mountains(place: DVec2) -> f64 {
    200.0 + (0..6).map(|octave| wave(place, octave)).sum::<f64>()
}

/// One octave of [`mountains`]: winding ridges, each octave in another direction and about half the size of the last.
fn wave(place: DVec2, octave: i32) -> f64 {
    let turned = DVec2::from_angle(f64::from(octave) * 2.1).rotate(place);
    let length = 260.0 / 1.9f64.powi(octave);
    0.3 * length * (turned.x / length + 1.3 * (turned.y / length).sin()).sin()
}

/// A small PNG file of one colour.
pub fn plain_image(color: Rgb) -> Vec<u8> {
    rgb_png(4, 4, |_, _| color)
}

/// The ground's elevation at a place. A grid square can be split along either diagonal, which gives two answers.
pub struct GroundRange {
    pub low: f64,
    pub high: f64,
}

/// A map called `map` in a scratch folder, and the heights that it was baked from.
///
/// Each constructor takes the grid squares east and south, and the elevation of a place in metres, with NaN for a void.
pub struct Land {
    pub bench: Bench,
    heights: Grid,
}

impl Land {
    /// Bakes plain grey ground, in cells of 64 squares.
    pub fn new(squares: [usize; 2], height: impl Fn(DVec2) -> f64) -> Self {
        Self::with_image(squares, height, plain_image(GREY))
    }

    /// Like [`Self::new`], with a PNG file draped over the ground.
    pub fn with_image(squares: [usize; 2], height: impl Fn(DVec2) -> f64, image: Vec<u8>) -> Self {
        Self::with_image_and_options(squares, height, image, |_| ())
    }

    /// Like [`Self::new`], with the options of the bake changed.
    pub fn with_options(
        squares: [usize; 2],
        height: impl Fn(DVec2) -> f64,
        change: impl FnOnce(&mut BakeOptions),
    ) -> Self {
        Self::with_image_and_options(squares, height, plain_image(GREY), change)
    }

    /// The inputs of the bake stay beside the map, as `heights.r32` and `color.png`.
    pub fn with_image_and_options(
        squares: [usize; 2],
        height: impl Fn(DVec2) -> f64,
        image: Vec<u8>,
        change: impl FnOnce(&mut BakeOptions),
    ) -> Self {
        let land = Self::unbaked(squares, height);
        let input = land.bench.file("heights.r32", land.heights.bytes(|height| (height as f32).to_le_bytes()));

        let mut options = BakeOptions::default();
        options.spacing = Some(SPACING);
        options.height_scale = Some(1.0);
        options.error = Some(FINEST_ERROR);
        options.raw_size = Some([land.heights.width as u32, land.heights.height as u32]);
        options.byte_order = Some(ByteOrder::Little);
        options.cell_size = Some(64);
        options.color = Some(land.bench.file("color.png", image));
        change(&mut options);

        relievo::bake(&[input], land.bench.path("map"), &options).unwrap();
        land
    }

    /// Samples the heights, and leaves the scratch folder empty.
    pub fn unbaked([east, south]: [usize; 2], height: impl Fn(DVec2) -> f64) -> Self {
        let heights = Grid::new(east + 1, south + 1, |x, y| height(DVec2::new(x as f64, y as f64) * SPACING));
        Self { bench: Bench::new(), heights }
    }

    pub fn heights(&self) -> &Grid {
        &self.heights
    }

    /// The heights as a GeoTIFF in UTM, at about 40 degrees north.
    pub fn geotiff(&self) -> Tiff {
        Tiff::new(&self.heights).placed(UTM_ZONE_12, [3e5, 4.4e6], [SPACING; 2])
    }

    /// Metres east and south.
    pub fn size(&self) -> DVec2 {
        DVec2::new((self.heights.width - 1) as f64, (self.heights.height - 1) as f64) * SPACING
    }

    /// Whether a place is more than `margin` metres inside the rim. A negative margin reaches outside.
    pub fn contains(&self, place: DVec2, margin: f64) -> bool {
        place.cmpgt(DVec2::splat(margin)).all() && place.cmplt(self.size() - margin).all()
    }

    /// The true ground at a place, or at the nearest place on the map.
    pub fn ground(&self, place: DVec2) -> GroundRange {
        // Stopping just short of the far rim keeps the place in the last square.
        let in_squares = place.clamp(DVec2::ZERO, self.size() - 1e-6) / SPACING;
        let column = in_squares.x as usize;
        let row = in_squares.y as usize;
        let north_west = self.heights.at(column, row);
        let north_east = self.heights.at(column + 1, row);
        let south_west = self.heights.at(column, row + 1);
        let south_east = self.heights.at(column + 1, row + 1);

        // Either split is the plane through three corners, plus a share of the fourth corner's height above that plane.
        let DVec2 { x: u, y: v } = in_squares.fract();
        let plane = north_west + u * (north_east - north_west) + v * (south_west - north_west);
        let twist = north_west + south_east - north_east - south_west;
        let split_from_north_west = plane + u.min(v) * twist;
        let split_from_north_east = plane + (u + v - 1.0).max(0.0) * twist;
        GroundRange {
            low: split_from_north_west.min(split_from_north_east),
            high: split_from_north_west.max(split_from_north_east),
        }
    }

    /// Metres by which a point is above or below the true ground.
    pub fn error_at(&self, point: DVec3) -> f64 {
        let ground = self.ground(point.xz());
        (ground.low - point.y).max(point.y - ground.high).max(0.0)
    }

    /// Poses from about 4 to 400 m above the ground, which look at points anywhere on the map.
    pub fn random_poses(&self, seed: u64, count: usize) -> Vec<Pose> {
        let mut dice = Dice(seed);
        let mut poses = Vec::new();
        for _ in 0..count {
            let eye = self.random_point(&mut dice, [1.5, 6.0]);
            let look_at = self.random_point(&mut dice, [0.0, 4.0]);
            poses.push(Pose { eye, look_at });
        }
        poses
    }

    /// A point whose metres above the ground have a natural logarithm in the given range, so that low ones are common.
    fn random_point(&self, dice: &mut Dice, [lowest, highest]: [f64; 2]) -> DVec3 {
        let place = self.size() * DVec2::new(dice.between(0.02, 0.98), dice.between(0.02, 0.98));
        let clearance = dice.between(lowest, highest).exp();
        DVec3::new(place.x, self.ground(place).high + clearance, place.y)
    }

    /// Sets keys of `map.json`. A null takes its key away.
    pub fn edit_manifest(&self, changes: Value) {
        let mut manifest = self.bench.json("map/map.json");
        let keys = manifest.as_object_mut().unwrap();
        keys.extend(changes.as_object().unwrap().clone());
        keys.retain(|_, value| !value.is_null());
        self.bench.file("map/map.json", format!("{manifest:#}"));
    }
}
