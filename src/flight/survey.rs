//! The lie of the land round a track, as finely as a camera's lines of sight need it.

use crate::map::grid::Lattice;
use crate::render::settings::Settings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

/// The steps along a block of elevations, which is read when it is first wanted.
const BLOCK_STEPS: u32 = 128;
/// The lattice has at least this many steps along a line of sight, unless the grid itself is coarser.
const STEPS_IN_SIGHT: f64 = 64.0;
/// A line of sight must clear the ground by this share of the way along it, which is five degrees. That covers the
/// roughness of the lattice and of the meshes, and the bulge of the Earth over a thousand kilometres.
const SIGHT_MARGIN: f64 = 0.087;

pub struct Survey<'a> {
    terrain: &'a dyn Terrain,
    space: MapToDrawn,
    /// The true elevation of any water over the ground.
    water_level: f64,
    /// The grid squares between elevations.
    step: u32,
    blocks: FxHashMap<UVec2, Vec<f32>>,
}

impl<'a> Survey<'a> {
    /// For lines of sight of about `distance` metres.
    pub fn new(terrain: &'a dyn Terrain, settings: &Settings, distance: f64) -> Self {
        let grid = terrain.grid();
        let squares = (distance / STEPS_IN_SIGHT / grid.spacing) as u32;
        Self {
            terrain,
            space: settings.space(),
            water_level: settings.water_level.filter(|_| settings.effects.water).unwrap_or(f64::MIN),
            step: 1 << squares.min(grid.extent.min_element()).max(1).ilog2(),
            blocks: FxHashMap::default(),
        }
    }

    /// The drawn elevation of the ground or the water at a place, or at the nearest place on the map.
    pub fn elevation(&mut self, place: DVec2) -> Result<f64> {
        let grid = self.terrain.grid();
        let steps_on_map = grid.extent / self.step;
        let in_steps = (place / grid.spacing / f64::from(self.step)).clamp(DVec2::ZERO, steps_on_map.as_dvec2());
        let corner = in_steps.as_uvec2().min(steps_on_map - 1);
        let t = in_steps - corner.as_dvec2();

        let block = self.block(corner / BLOCK_STEPS)?;
        let row_length = BLOCK_STEPS as usize + 1;
        let north_west = (corner.y % BLOCK_STEPS) as usize * row_length + (corner.x % BLOCK_STEPS) as usize;
        let along_row = |west: usize| f64::from(block[west]) * (1.0 - t.x) + f64::from(block[west + 1]) * t.x;
        let ground = along_row(north_west) * (1.0 - t.y) + along_row(north_west + row_length) * t.y;
        Ok(self.space.elevation(ground.max(self.water_level)))
    }

    /// Whether nothing stands between a marker and an eye, by the ground at so many places.
    pub fn is_in_sight(&mut self, marker: DVec3, eye: DVec3, places: u32) -> Result<bool> {
        let margin = SIGHT_MARGIN * marker.xz().distance(eye.xz());
        for index in 1..=places {
            // The places crowd toward the marker, where a small rise hides the most.
            let t = (f64::from(index) / f64::from(places)).powi(2);
            let point = marker.lerp(eye, t);
            if point.y - t * margin < self.elevation(point.xz())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn block(&mut self, block: UVec2) -> Result<&[f32]> {
        match self.blocks.entry(block) {
            Entry::Occupied(known) => Ok(known.into_mut()),
            Entry::Vacant(unknown) => {
                let origin = (block * BLOCK_STEPS * self.step).as_ivec2();
                let lattice = Lattice { origin, step: self.step, count: UVec2::splat(BLOCK_STEPS + 1) };
                let lowest = self.terrain.metadata().elevations[0] as f32;
                Ok(unknown.insert(self.terrain.rough_elevations(lattice, lowest)?))
            }
        }
    }
}
