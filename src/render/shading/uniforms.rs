//! Fills in a frame's uniforms.

use super::atmosphere::{self, Atmosphere};
use super::bands;
use super::tints::{Tints, tints};
use crate::gpu::adapter::Adapter;
use crate::lod::projection::near_plane;
use crate::render::interface::{FrameUniforms, PATTERN_PERIODS, PATTERN_TURNS, Steady};
use crate::render::settings::Settings;
use crate::render::shot::Shot;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use bytemuck::Zeroable;
use glam::{DVec2, DVec3, Vec3, Vec3Swizzles, Vec4};

const PLAIN_BACKGROUND: Vec3 = Vec3::new(0.012, 0.014, 0.02);
/// The map's relief over the depth of water that hides its bed.
const RELIEF_OVER_CLARITY: f64 = 80.0;
/// The slope that typical ground is shaded as in the relief style, and the most that it is raised by.
const RELIEF_SLOPE: f64 = 0.3;
const MOST_GAIN: f64 = 60.0;
/// Metres. No sea is clearer.
const CLEAREST_WATER: f64 = 14.0;

pub fn steady(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> Steady {
    let Atmosphere { sun, sunlight, ambient, fog, zenith, glow } = Atmosphere::new(metadata, settings);
    let relief = (metadata.elevations[1] - metadata.elevations[0]).max(metadata.grid.height_unit);
    Steady {
        sun: sun.as_vec3(),
        sunlight: sunlight.as_vec3(),
        ambient: ambient.as_vec3(),
        fog_color: fog.color.as_vec3(),
        fog_density: fog.density as f32,
        zenith: zenith.as_vec3(),
        glow: glow.as_vec3(),
        water_clarity: (relief / RELIEF_OVER_CLARITY).min(metadata.space.elevation(CLEAREST_WATER)) as f32,
        band_width: bands::band_width(metadata) as f32,
        height_unit: metadata.grid.height_unit as f32,
        square: metadata.grid.spacing as f32,
        exaggeration: metadata.space.vertical_scale() as f32,
    }
}

/// What colours the ground by its elevation.
#[derive(Clone, Copy, PartialEq)]
pub struct Palette {
    pub bands: [f64; 3],
    tints: Tints,
    contours: Option<f64>,
    relief_gain: f64,
    is_southern: bool,
}

impl Palette {
    pub fn new(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> Self {
        Self {
            bands: bands::bands(metadata, settings),
            tints: tints(metadata, settings),
            contours: settings.contours,
            relief_gain: (RELIEF_SLOPE / metadata.typical_slope).clamp(1.0, MOST_GAIN),
            is_southern: bands::latitude(metadata).is_some_and(|latitude| latitude < 0.0),
        }
    }

    /// Uniforms with only its own fields, and the patterns' places, filled in.
    pub fn uniforms(&self, eye: DVec3) -> FrameUniforms {
        FrameUniforms {
            bands: self.bands.map(|elevation| (elevation - eye.y) as f32).into(),
            tints: self.tints.map(|(elevation, color)| color.extend(elevation - eye.y).as_vec4()),
            contour_interval: self.contours.unwrap_or(1.0) as f32,
            relief_gain: self.relief_gain as f32,
            hemisphere: if self.is_southern { -1.0 } else { 1.0 },
            eye_elevation: eye.y as f32,
            pattern_origins: pattern_origins(eye),
            ..Zeroable::zeroed()
        }
    }
}

/// For each scale of pattern, where `point` lies in it, in periods.
fn pattern_origins(point: DVec3) -> [Vec4; PATTERN_PERIODS.len()] {
    std::array::from_fn(|scale| {
        let turned = DVec2::from(PATTERN_TURNS[scale]).rotate(point.xz());
        let period = PATTERN_PERIODS[scale];
        (DVec3::new(turned.x, point.y, turned.y) / period).fract_gl().extend(0.0).as_vec4()
    })
}

/// All but the fields that belong to the shadows.
pub fn for_frame(metadata: &Drawn<Metadata>, shot: &Shot, adapter: &Adapter) -> FrameUniforms {
    let (Shot { view, settings, time, .. }, grid) = (shot, &metadata.grid);
    let (eye, steady) = (view.camera.eye, steady(metadata, settings));
    let ray = |pixel| view.ray(pixel);
    let nearest = view.nearest_square(grid).as_dvec2() * grid.spacing;
    let above_eye = |elevation: f64| (elevation - eye.y) as f32;
    let subpixels = adapter.steps_to_snap_to().map(|steps| view.size.as_vec2() / 2.0 * steps as f32);
    FrameUniforms {
        projection: view.clip_matrix(near_plane(grid)),
        ray_per_x: (ray(DVec2::X) - ray(DVec2::ZERO)).as_vec3(),
        ray_per_y: (ray(DVec2::Y) - ray(DVec2::ZERO)).as_vec3(),
        ray_origin: ray(DVec2::ZERO).as_vec3(),
        time: *time,
        pixel_angle: view.projection.pixel_angle(),
        grid_scale: grid.scale().as_vec3(),
        grid_origin: (DVec3::new(nearest.x, grid.base_elevation, nearest.y) - eye).as_vec3(),
        water_height: above_eye(settings.water_level.unwrap_or(eye.y)),
        haze_band: atmosphere::haze_band(metadata, eye.y) as f32,
        background: if settings.fog { steady.fog_color } else { PLAIN_BACKGROUND },
        subpixels: subpixels.map(|steps| (steps, steps.recip()).into()).unwrap_or_default(),
        map_bounds: ((-eye.xz()).as_vec2(), (grid.span() - eye.xz()).as_vec2()).into(),
        steady,
        ..Palette::new(metadata, settings).uniforms(eye)
    }
}
