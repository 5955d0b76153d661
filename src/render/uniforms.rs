//! The numbers that shaders get each frame: the camera, the light, the air, and the bands of the materials.

use super::settings::Settings;
use crate::lod::view::View;
use crate::map::Map;
use crate::map::manifest::Fog;
use crate::map::survey::Survey;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, Mat4, Vec3, Vec3Swizzles, Vec4};

/// `Frame` in `glsl/frame.glsl`. Positions and heights are in metres from the eye.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Uniforms {
    pub projection: Mat4,
    pub to_object_shadow: Mat4,
    /// The ray through a pixel is `ray_origin + x * ray_per_x + y * ray_per_y`.
    pub ray_per_x: Vec3,
    /// Seconds.
    pub time: f32,
    pub ray_per_y: Vec3,
    pub pixel_angle: f32,
    pub ray_origin: Vec3,
    pub detail_distance: f32,
    /// Metres in a grid square, a height unit and a grid square.
    pub grid_scale: Vec3,
    pub water_height: f32,
    /// The corner of the grid square nearest the eye, at height 0.
    pub grid_origin: Vec3,
    /// The sine of the angle above the horizon at which the sky is half clear.
    pub haze_band: f32,
    /// Where grass, rock and snow begin.
    pub bands: Vec3,
    /// Metres.
    pub object_shadow_texel: f32,
    pub background: Vec3,
    pub eye_elevation: f32,
    /// Steps of the rasteriser's grid from the picture's centre to its edges, and their reciprocals.
    pub subpixels: Vec4,
    /// West, north, east and south.
    pub map_bounds: Vec4,
    /// Scale and offset from a place to a shadow texture.
    pub to_far_shadow: Vec4,
    pub to_near_shadow: Vec4,
    /// For each scale of pattern, the eye's place in it.
    pub pattern_origins: [Vec4; 4],
    pub steady: Steady,
}

/// The numbers that do not depend on the camera or the time, and so can be folded into a pipeline.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Steady {
    pub sun: Vec3,
    /// Metres of water through which the bed fades.
    pub water_clarity: f32,
    pub sunlight: Vec3,
    /// Metres over which one material gives way to the next.
    pub band_width: f32,
    pub ambient: Vec3,
    pub height_unit: f32,
    pub fog_color: Vec3,
    pub fog_density: f32,
    pub zenith: Vec3,
    /// Metres in a grid square.
    pub square: f32,
    /// Added to the haze toward a low sun.
    pub glow: Vec4,
}

/// The period of each scale of pattern in grid squares, and its turn, as in `glsl/patterns.glsl`.
const PATTERNS: [(f64, DVec2); 4] =
    [(1153.0, DVec2::X), (139.0, DVec2::new(0.96, 0.28)), (17.3, DVec2::new(0.6, 0.8)), (2.31, DVec2::new(0.8, -0.6))];
const ZENITH: DVec3 = DVec3::new(0.035, 0.19, 0.56);
const PLAIN_BACKGROUND: DVec3 = DVec3::new(0.012, 0.014, 0.02);

/// Reversed Z loses nothing by a very near plane, so it is put where nothing reaches it.
pub fn near_plane(map: &Map) -> f64 {
    map.manifest.h_scale.min(1.0) / 500.0
}

/// The unit vector toward the sun.
pub fn sun_direction(map: &Map, settings: &Settings) -> DVec3 {
    let Some([azimuth, elevation]) = settings.sun.map(|angles| angles.map(f64::to_radians)) else {
        return map.manifest.sun_dir.normalize();
    };
    DVec3::new(azimuth.sin() * elevation.cos(), elevation.sin(), -azimuth.cos() * elevation.cos())
}

/// The sun's azimuth and elevation in degrees.
pub fn sun_angles(map: &Map, settings: &Settings) -> [f64; 2] {
    let sun = map.manifest.sun_dir.normalize();
    settings.sun.unwrap_or([sun.x.atan2(-sun.z).to_degrees().rem_euclid(360.0), sun.y.asin().to_degrees()])
}

/// The elevations at which grass, rock and snow begin. Unless they are set, they follow both the
/// relief and how much ground lies how high, so that neither a lone peak nor a plateau misleads.
pub fn bands(survey: &Survey, settings: &Settings) -> [f64; 3] {
    let [low, high] = survey.elevations;
    let shore = settings.water_level.unwrap_or(low + (high - low) / 2000.0 - if high > low { 0.0 } else { 1.0 });
    let band = |of_relief: f64, of_area: f64| {
        let by_area = survey.elevation_above(of_area);
        let line = by_area.max((by_area + low + of_relief * (high - low)) / 2.0);
        if high > low { line.max(shore) } else { high.max(shore) + 1e3 * of_relief }
    };
    settings.bands.unwrap_or([shore, band(0.5, 0.78), band(0.68, 0.93)])
}

fn smoothstep(from: f64, to: f64, x: f64) -> f64 {
    let t = ((x - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

impl Uniforms {
    /// All but the fields that belong to the shadows and to the device.
    pub fn new(survey: &Survey, view: &View, settings: &Settings, time: f32) -> Self {
        let (map, eye) = (&survey.map, view.camera.eye);
        let (manifest, square) = (&*map.manifest, map.manifest.h_scale);
        let ray = |pixel| view.camera.ray(view.size, pixel);
        let nearest = view.nearest_square(map).as_dvec2() * square;
        let above_eye = |elevation: f64| (elevation - eye.y) as f32;
        let relief = (survey.elevations[1] - survey.elevations[0]).max(manifest.v_scale);
        let pattern_origins = PATTERNS.map(|(squares, turn)| {
            let (turned, period) = (turn.rotate(eye.xz()), squares * square);
            (DVec3::new(turned.x, eye.y, turned.y) / period).fract_gl().extend(0.0).as_vec4()
        });
        let mut uniforms = Self {
            projection: view.projection(near_plane(map)),
            ray_per_x: (ray(DVec2::X) - ray(DVec2::ZERO)).as_vec3(),
            ray_per_y: (ray(DVec2::Y) - ray(DVec2::ZERO)).as_vec3(),
            ray_origin: ray(DVec2::ZERO).as_vec3(),
            time,
            pixel_angle: view.focal_length.recip(),
            grid_scale: map.scale().as_vec3(),
            grid_origin: (DVec3::new(nearest.x, manifest.base_elev, nearest.y) - eye).as_vec3(),
            water_height: above_eye(settings.water_level.unwrap_or(eye.y)),
            // Beyond this a grid square is under three pixels wide, and the map's own detail is enough.
            detail_distance: view.focal_length * square as f32 / 3.0,
            eye_elevation: eye.y as f32,
            bands: bands(survey, settings).map(above_eye).into(),
            map_bounds: ((-eye.xz()).as_vec2(), (map.span() - eye.xz()).as_vec2()).into(),
            pattern_origins,
            steady: Steady {
                water_clarity: (relief / 80.0) as f32,
                band_width: (relief / 16.0) as f32,
                height_unit: manifest.v_scale as f32,
                square: square as f32,
                ..Steady::zeroed()
            },
            ..Self::zeroed()
        };
        uniforms.set_light(map, settings, eye.y);
        uniforms
    }

    fn set_light(&mut self, map: &Map, settings: &Settings, eye_elevation: f64) {
        let (manifest, sun) = (&map.manifest, sun_direction(map, settings));
        let fog = manifest.fog.unwrap_or(Fog { color: Fog::HAZE_COLOR, density: 0.8 / map.span().max_element() });
        let (mut sunlight, mut ambient, mut fog_color) = (manifest.sun_intensity, manifest.ambient, fog.color);
        // Above 20 degrees the light is the map's own. Below, under a sky, it reddens and fades.
        let (dusk, daylight) = (1.0 - smoothstep(0.0, 0.34, sun.y), 0.03 + 0.97 * smoothstep(-0.2, 0.2, sun.y));
        if settings.drawn_effects().sky {
            sunlight *= DVec3::ONE.lerp(DVec3::new(1.5, 0.72, 0.3), dusk) * smoothstep(-0.02, 0.02, sun.y);
            ambient *= daylight.sqrt();
            fog_color *= DVec3::ONE.lerp(DVec3::new(0.95, 0.7, 0.62), dusk) * daylight;
            self.steady.glow = (DVec3::new(0.9, 0.36, 0.04) * dusk * daylight).as_vec3().extend(0.0);
        }
        // The haze is as if the air between the sky's bottom and top were seen from as far as the fog allows.
        let reach = fog.density.recip().min(4.0 * map.span().max_element());
        let layer =
            manifest.min_sky.zip(manifest.max_sky).map(|(low, high)| high - eye_elevation.clamp(low.min(high), high));
        self.haze_band = layer.map_or(0.1, |thickness| (0.06 + 0.4 * thickness / reach).min(0.25)) as f32;
        self.background = (if settings.fog { fog_color } else { PLAIN_BACKGROUND }).as_vec3();
        let steady = &mut self.steady;
        steady.zenith = (ZENITH * daylight * (1.0 - 0.3 * dusk)).as_vec3();
        (steady.sun, steady.sunlight, steady.ambient) = (sun.as_vec3(), sunlight.as_vec3(), ambient.as_vec3());
        (steady.fog_color, steady.fog_density) = (fog_color.as_vec3(), (fog.density * settings.fog_scale) as f32);
    }
}
