//! The values that a manifest may have.

use super::Manifest;
use crate::support::limits;
use glam::DVec3;
use std::ops::RangeInclusive;

/// The widths that a grid square may have, in metres.
const H_SCALES: RangeInclusive<f64> = 1e-6..=1e6;
/// The sizes that a height unit may have, in metres.
pub(super) const V_SCALES: RangeInclusive<f64> = 1e-12..=1e6;
const ELEVATIONS: RangeInclusive<f64> = -limits::DISTANCE..=limits::DISTANCE;
const FOG_DENSITIES: RangeInclusive<f64> = 0.0..=1e6;
const COLOR_CHANNELS: RangeInclusive<f64> = 0.0..=1e6;

impl Manifest {
    /// Refuses values that no map can have, with a message that names the key.
    pub fn check(&self) -> Result<(), String> {
        check_number("h-scale", self.h_scale, H_SCALES)?;
        check_number("v-scale", self.v_scale, V_SCALES)?;
        self.check_elevations()?;
        self.check_opening_view()?;
        self.check_light()?;
        self.check_cells()
    }

    fn check_elevations(&self) -> Result<(), String> {
        let check = |key, elevation: Option<f64>| check_number(key, elevation.unwrap_or(0.0), ELEVATIONS);
        check("base-elev", Some(self.base_elev))?;
        check("min-elev", self.min_elev)?;
        check("max-elev", self.max_elev)?;
        check("min-sky", self.min_sky)?;
        check("max-sky", self.max_sky)?;
        check("water-level", self.water_level)
    }

    fn check_opening_view(&self) -> Result<(), String> {
        let Some([eye, look_at]) = self.opening_view else { return Ok(()) };
        let largest_coordinate = eye.abs().max(look_at.abs()).max_element();
        check_number("opening-view", largest_coordinate, 0.0..=limits::DISTANCE)?;
        if (look_at - eye).try_normalize().is_none() {
            return Err("\"opening-view\" looks at its own eye".into());
        }
        Ok(())
    }

    fn check_light(&self) -> Result<(), String> {
        check_number("fog-density", self.fog.map_or(0.0, |fog| fog.density), FOG_DENSITIES)?;
        check_color("sun-intensity", self.sun_intensity)?;
        check_color("ambient", self.ambient)?;
        check_color("fog-color", self.fog.map_or(DVec3::ZERO, |fog| fog.color))
    }

    /// Checks that the cell size, the map's size, the list of folders and the extent agree.
    fn check_cells(&self) -> Result<(), String> {
        let cell_size = self.cell_size;
        if !cell_size.is_power_of_two() || cell_size > limits::CELL_SIZE {
            return Err(format!("\"cell-size\" is {cell_size}; it must be a power of two up to {}", limits::CELL_SIZE));
        }
        check_side("width", self.size.x, cell_size)?;
        check_side("height", self.size.y, cell_size)?;
        let cells = self.cells().as_u64vec2().element_product();
        if cells > limits::CELLS as u64 {
            return Err(format!("the map has {cells} cells; the limit is {}", limits::CELLS));
        }
        if cells != self.grid.len() as u64 {
            return Err(format!("\"grid\" names {} cells, but the width and height call for {cells}", self.grid.len()));
        }
        if self.extent.min_element() == 0 || self.extent.cmpgt(self.size).any() {
            return Err(format!("\"extent\" is {}; it must be from [1, 1] to {}", self.extent, self.size));
        }
        Ok(())
    }
}

fn check_number(key: &str, value: f64, allowed: RangeInclusive<f64>) -> Result<(), String> {
    if !allowed.contains(&value) {
        return Err(format!("{key:?} is {value:?}; it must be from {:?} to {:?}", allowed.start(), allowed.end()));
    }
    Ok(())
}

fn check_color(key: &str, color: DVec3) -> Result<(), String> {
    for channel in color.to_array() {
        check_number(key, channel, COLOR_CHANNELS)?;
    }
    Ok(())
}

/// Checks the map's width or height, in grid squares.
fn check_side(key: &str, side: u32, cell_size: u32) -> Result<(), String> {
    let most = limits::MAP_SIDE;
    if side == 0 || side > most || !side.is_multiple_of(cell_size) {
        return Err(format!("{key:?} is {side}; it must be a multiple of \"cell-size\" from {cell_size} to {most}"));
    }
    Ok(())
}
