//! The relief and slope styles without their light. It reads the renderer's own tables, as glsl/ramp.glsl does.

use super::ground::{GroundTexel, smooth_between};
use crate::render::settings::{Settings, Style};
use crate::render::shading::ramp_textures::{RAMP_TEXELS, RampTables, SNOW_LINE_TEXELS, UPRIGHT_DEGREES};
use crate::support::color::SRGB;
use crate::terrain::metadata::Metadata;
use glam::{FloatExt, UVec2, Vec2, Vec3A};
use half::f16;

// These three are those of glsl/ramp.glsl.
const SNOW_TINT: Vec3A = Vec3A::new(0.86, 0.87, 0.89);
const SNOW_TINT_BLEND: f32 = 300.0;
const WATER_OF_NO_DEPTH: Vec3A = Vec3A::new(0.12, 0.28, 0.46);

pub struct RampTint {
    is_slope: bool,
    /// Linear colours from the lowest ground to the shore.
    sea_floor: Vec<Vec3A>,
    /// Linear colours from the shore to the highest ground, or from level to upright.
    land: Vec<Vec3A>,
    snow_lines: Vec<f32>,
    lowest_snow_line: f32,
    lowest: f32,
    shore: f32,
    highest: f32,
    height_unit: f32,
}

impl RampTint {
    pub fn new(metadata: &Metadata, settings: &Settings) -> Self {
        let tables = RampTables::new(metadata, settings);
        let linear = |&[red, green, blue, _]: &[u8; 4]| Vec3A::from([red, green, blue].map(|level| SRGB.decode(level)));
        let mut sea_floor: Vec<_> = tables.colors.iter().map(linear).collect();
        let land = sea_floor.split_off(RAMP_TEXELS as usize);
        let snow_lines: Vec<_> = tables.snow_lines.iter().map(|&bits| f16::from_bits(bits).to_f32()).collect();
        let [lowest, shore, highest] = tables.elevations.map(|elevation| elevation as f32);
        Self {
            is_slope: settings.effective_style(metadata) == Style::Slope,
            sea_floor,
            land,
            lowest_snow_line: snow_lines.iter().copied().fold(f32::INFINITY, f32::min),
            snow_lines,
            lowest,
            shore,
            highest,
            height_unit: metadata.grid.height_unit as f32,
        }
    }

    pub fn color_of(&self, texel: &GroundTexel) -> Vec3A {
        let ground = self.dry_color(texel);
        if texel.water == 0.0 {
            return ground;
        }
        let is_sea = self.has_sea_floor() && texel.elevation < self.shore + self.height_unit;
        let water = if is_sea { self.sea_floor_color(texel) } else { WATER_OF_NO_DEPTH };
        ground.lerp(water, texel.water)
    }

    fn dry_color(&self, texel: &GroundTexel) -> Vec3A {
        if self.is_slope {
            return look_up(&self.land, 0.0, UPRIGHT_DEGREES as f32, texel.gradient.length().atan().to_degrees());
        }
        if self.has_sea_floor() && texel.elevation < self.shore {
            return self.sea_floor_color(texel);
        }
        let land = look_up(&self.land, self.shore, self.highest, texel.elevation);
        if texel.elevation <= self.lowest_snow_line {
            return land;
        }
        land.lerp(SNOW_TINT, smooth_between(0.0, SNOW_TINT_BLEND, texel.elevation - self.snow_line(texel.on_map)))
    }

    fn has_sea_floor(&self) -> bool {
        self.shore > self.lowest
    }

    fn sea_floor_color(&self, texel: &GroundTexel) -> Vec3A {
        look_up(&self.sea_floor, self.lowest, self.shore, texel.elevation)
    }

    fn snow_line(&self, on_map: Vec2) -> f32 {
        let place = on_map * (SNOW_LINE_TEXELS - 1) as f32;
        let corner = place.as_uvec2().min(UVec2::splat(SNOW_LINE_TEXELS - 2));
        let fraction = place - corner.as_vec2();
        let along_row = |row: u32| {
            let west = (row * SNOW_LINE_TEXELS + corner.x) as usize;
            self.snow_lines[west].lerp(self.snow_lines[west + 1], fraction.x)
        };
        along_row(corner.y).lerp(along_row(corner.y + 1), fraction.y)
    }
}

/// The colour for a value, in a row whose ends stand for `from` and `to`.
fn look_up(row: &[Vec3A], from: f32, to: f32, value: f32) -> Vec3A {
    let share = ((value - from) / (to - from).max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
    row[(share * (row.len() - 1) as f32 + 0.5) as usize]
}
