//! The sky model: the colours of the sun, the air and the zenith, from the map's own light and the sun's height.

use crate::map::environment::{Environment, Fog};
use crate::render::settings::Settings;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::DVec3;

const ZENITH: DVec3 = DVec3::new(0.035, 0.19, 0.56);
/// The sine of 20 degrees. Above that the light is the map's own, and below it reddens.
const DUSK_BEGINS: f64 = 0.34;
/// Multiply the sunlight and the fog at sunset.
const SUNSET_LIGHT: DVec3 = DVec3::new(1.5, 0.72, 0.3);
const SUNSET_FOG: DVec3 = DVec3::new(0.95, 0.7, 0.62);
const SUNSET_GLOW: DVec3 = DVec3::new(0.9, 0.36, 0.04);
/// The share of daylight that the night keeps.
const STARLIGHT: f64 = 0.03;
/// Where a map has no fog of its own, the density is this over its width, which halves the light across it.
const FITTED_FOG: f64 = 0.8;

/// The unit vector toward the sun.
pub fn sun_direction(own: &Environment, settings: &Settings) -> DVec3 {
    let Some([azimuth, elevation]) = settings.sun.map(|angles| angles.map(f64::to_radians)) else { return own.sun };
    DVec3::new(azimuth.sin() * elevation.cos(), elevation.sin(), -azimuth.cos() * elevation.cos())
}

/// The sun's azimuth and elevation in degrees.
pub fn sun_angles(Environment { sun, .. }: &Environment, settings: &Settings) -> [f64; 2] {
    settings.sun.unwrap_or([sun.x.atan2(-sun.z).to_degrees().rem_euclid(360.0), sun.y.asin().to_degrees()])
}

fn smoothstep(from: f64, to: f64, x: f64) -> f64 {
    let t = ((x - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Colours are linear RGB.
pub struct Atmosphere {
    pub sun: DVec3,
    pub sunlight: DVec3,
    pub ambient: DVec3,
    pub fog: Fog,
    pub zenith: DVec3,
    /// Added to the haze toward a low sun.
    pub glow: DVec3,
}

fn own_fog(metadata: &Drawn<Metadata>) -> Fog {
    let fitted = Fog { color: Fog::HAZE_COLOR, density: FITTED_FOG / metadata.grid.span().max_element() };
    metadata.environment.fog.unwrap_or(fitted)
}

impl Atmosphere {
    pub fn new(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> Self {
        let Environment { mut sunlight, mut ambient, .. } = metadata.environment;
        let (sun, mut fog, mut glow) = (sun_direction(&metadata.environment, settings), own_fog(metadata), DVec3::ZERO);
        let dusk = 1.0 - smoothstep(0.0, DUSK_BEGINS, sun.y);
        let daylight = STARLIGHT + (1.0 - STARLIGHT) * smoothstep(-0.2, 0.2, sun.y);
        if settings.effective_effects().sky {
            sunlight *= DVec3::ONE.lerp(SUNSET_LIGHT, dusk) * smoothstep(-0.02, 0.02, sun.y);
            ambient *= daylight.sqrt();
            fog.color *= DVec3::ONE.lerp(SUNSET_FOG, dusk) * daylight;
            glow = SUNSET_GLOW * dusk * daylight;
        }
        fog.density *= settings.fog_scale;
        Self { sun, sunlight, ambient, fog, zenith: ZENITH * daylight * (1.0 - 0.3 * dusk), glow }
    }
}

/// The sine of the angle above the horizon at which the sky is half clear.
pub fn haze_band(metadata: &Drawn<Metadata>, eye_elevation: f64) -> f64 {
    // The haze is as if the air above the eye were seen from as far as the fog allows.
    let reach = own_fog(metadata).density.recip().min(4.0 * metadata.grid.span().max_element());
    let layer = metadata.environment.air.map(|(low, high)| high - eye_elevation.clamp(low.min(high), high));
    layer.map_or(0.1, |thickness| (0.06 + 0.4 * thickness / reach).min(0.25))
}
