//! The textures that colour the relief and slope styles: the ramp, and the snow line over the map.
//! `glsl/ramp.glsl` reads them.

use super::{bands, ramp};
use crate::gpu::frames::Frame;
use crate::gpu::memory::{Image, ImageShape};
use crate::palette::{ColorRamp, Palette};
use crate::render::settings::{Settings, Style};
use crate::support::error::Result;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::MapToDrawn;
use ash::vk;
use glam::{DVec3, UVec2, Vec3};
use half::f16;

/// The texels along each row of the ramp: the most that Vulkan guarantees. A step between two colours is this sharp.
pub const RAMP_TEXELS: u32 = 4096;
/// The snow line is worked out at this many places each way, which on a map of the whole Earth is every 6 degrees.
pub const SNOW_LINE_TEXELS: u32 = 33;
/// The slope style's row runs from level to upright.
pub const UPRIGHT_DEGREES: f64 = 90.0;

/// The settings that the textures depend on, in map space.
#[derive(Clone, Copy, PartialEq)]
pub struct RampChoice {
    style: Style,
    palette: Option<Palette>,
    bands: Option<[f64; 3]>,
    water_level: Option<f64>,
}

impl RampChoice {
    /// `None` if the style has no ramp.
    pub fn of(metadata: &Metadata, settings: &Settings) -> Option<Self> {
        let style = settings.effective_style(metadata);
        let Settings { palette, bands, water_level, .. } = *settings;
        style.has_palette().then_some(Self { style, palette, bands, water_level })
    }
}

/// What the [`RampTextures`] hold, before it is uploaded.
pub struct RampTables {
    /// Two rows of sRGB texels.
    pub colors: Vec<[u8; 4]>,
    /// The bits of 16-bit floats, row by row.
    pub snow_lines: Vec<u16>,
    pub elevations: [f64; 3],
}

impl RampTables {
    /// `metadata` and `settings` are in map space.
    pub fn new(metadata: &Metadata, settings: &Settings) -> Self {
        let [lowest, highest] = metadata.elevations;
        let shore = ramp::sea_level(metadata, settings).map_or(lowest, |level| level.min(highest));

        // Water has the colours of its depth in the slope style too, since the slope of a sea floor is no hazard.
        let is_slope = settings.effective_style(metadata) == Style::Slope;
        let own_ramp = ramp::for_map(metadata, settings);
        let mut texels = Vec::new();
        if is_slope {
            let relief = Settings { style: Some(Style::Relief), palette: None, ..*settings };
            add_row(&mut texels, &ramp::for_map(metadata, &relief), lowest, shore.next_down());
            add_row(&mut texels, &own_ramp, 0.0, UPRIGHT_DEGREES);
        } else {
            // A value that is exactly on the step at the coast would have the land's colour.
            add_row(&mut texels, &own_ramp, lowest, shore.next_down());
            add_row(&mut texels, &own_ramp, shore, highest);
        }
        Self { colors: texels, snow_lines: snow_lines(metadata, settings), elevations: [lowest, shore, highest] }
    }
}

pub struct RampTextures {
    pub choice: RampChoice,
    /// The sea floor's colours in the first row, and the land's in the second.
    pub colors: Image,
    pub snow_lines: Image,
    /// The true elevations at which the first row begins, the second takes over, and the second ends. The first two are
    /// the same if the map has no sea floor.
    elevations: [f64; 3],
}

impl RampTextures {
    /// `metadata` and `settings` are in map space.
    pub fn upload(choice: RampChoice, metadata: &Metadata, settings: &Settings, frame: &Frame) -> Result<Self> {
        let RampTables { colors, snow_lines, elevations } = RampTables::new(metadata, settings);
        let ramp_shape = ImageShape::plain(vk::Format::R8G8B8A8_SRGB, UVec2::new(RAMP_TEXELS, 2));
        let snow_shape = ImageShape::plain(vk::Format::R16_SFLOAT, UVec2::splat(SNOW_LINE_TEXELS));
        Ok(Self {
            choice,
            colors: frame.upload_texture("ramp", ramp_shape, colors.as_flattened())?,
            snow_lines: frame.upload_texture("snow lines", snow_shape, bytemuck::cast_slice(&snow_lines))?,
            elevations,
        })
    }

    /// The `ramp_heights` of the uniforms, for an eye in drawn space.
    pub fn heights_from(&self, eye: DVec3, space: MapToDrawn) -> Vec3 {
        self.elevations.map(|elevation| (space.elevation(elevation) - eye.y) as f32).into()
    }
}

fn add_row(texels: &mut Vec<[u8; 4]>, ramp: &ColorRamp, from: f64, to: f64) {
    for texel in 0..RAMP_TEXELS {
        let share = f64::from(texel) / f64::from(RAMP_TEXELS - 1);
        let [red, green, blue] = ramp.srgb_at((from + (to - from) * share).min(to.max(from)));
        texels.push([red, green, blue, u8::MAX]);
    }
}

/// The true elevation of the snow line on a grid over the map, row by row, as the bits of 16-bit floats.
fn snow_lines(metadata: &Metadata, settings: &Settings) -> Vec<u16> {
    let count = SNOW_LINE_TEXELS.pow(2);
    let Some(middle_line) = ramp::snow_line(metadata, settings) else {
        return vec![f16::MAX.to_bits(); count as usize];
    };
    // A line that a person has set holds everywhere.
    let place = if settings.bands.is_some() { None } else { metadata.place.as_ref() };

    let mut lines = Vec::new();
    for texel in 0..count {
        let share =
            UVec2::new(texel % SNOW_LINE_TEXELS, texel / SNOW_LINE_TEXELS).as_dvec2() / f64::from(SNOW_LINE_TEXELS - 1);
        let lat_lon = place.and_then(|place| place.lat_lon(share * metadata.grid.extent.as_dvec2()));
        let line = lat_lon.map_or(middle_line, |lat_lon| bands::snow_line_at(lat_lon.x));
        lines.push(f16::from_f64(line).clamp(f16::MIN, f16::MAX).to_bits());
    }
    lines
}
