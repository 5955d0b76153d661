//! The sky model: the colours of the sun, the air and the zenith, from the map's own light and the sun's height.
//!
//! Colours are linear RGB. The sun's height is the Y of the unit vector toward it: the sine of its elevation.

use crate::map::environment::{AirLayer, Environment, Fog};
use crate::render::settings::Settings;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::DVec3;

/// The colour of the sky straight up, in full daylight.
const ZENITH: DVec3 = DVec3::new(0.035, 0.19, 0.56);
/// The share of that colour that is gone by sunset.
const ZENITH_DIMMING: f64 = 0.3;
/// The sine of 20 degrees. Above that height the light is the map's own, and below it the light reddens.
const DUSK_BEGINS: f64 = 0.34;
/// Daylight fades as the sun sinks from this height to as far below the horizon.
const TWILIGHT: f64 = 0.2;
/// Direct sunlight does the same over this much narrower range.
const SUNSET: f64 = 0.02;
/// What the sunlight and the fog's colour are multiplied by at sunset.
const SUNSET_LIGHT: DVec3 = DVec3::new(1.5, 0.72, 0.3);
const SUNSET_FOG: DVec3 = DVec3::new(0.95, 0.7, 0.62);
/// What is added to the haze toward the setting sun.
const SUNSET_GLOW: DVec3 = DVec3::new(0.9, 0.36, 0.04);
/// The share of daylight that the night keeps.
const STARLIGHT: f64 = 0.03;
/// Where a map has no fog of its own, the density is this over its width, which halves the light across it.
const FITTED_FOG: f64 = 0.8;
/// The colours of a ramp stand for numbers, so they get only this share of the haze.
const RELIEF_HAZE: f64 = 0.4;

/// The band of haze, as the sine of an angle above the horizon: on a map that does not say where its air ends, with
/// no air above the eye, and at most.
const DEFAULT_HAZE_BAND: f64 = 0.1;
const NARROWEST_HAZE_BAND: f64 = 0.06;
const WIDEST_HAZE_BAND: f64 = 0.25;
/// The share of the air's apparent thickness that is added to the band.
const HAZY_SHARE_OF_AIR: f64 = 0.4;
/// However thin the fog, the air is seen from no farther than this many times the map's width.
const FARTHEST_HAZE: f64 = 4.0;

/// The unit vector toward the sun: where the settings put it, or else where the map does.
pub fn sun_direction(environment: &Environment, settings: &Settings) -> DVec3 {
    let Some([azimuth, elevation]) = settings.sun else { return environment.sun };
    let azimuth = azimuth.to_radians();
    let elevation = elevation.to_radians();
    DVec3::new(azimuth.sin() * elevation.cos(), elevation.sin(), -azimuth.cos() * elevation.cos())
}

/// The sun's azimuth, clockwise from north, and its elevation, both in degrees.
pub fn sun_angles(environment: &Environment, settings: &Settings) -> [f64; 2] {
    if let Some(angles) = settings.sun {
        return angles;
    }
    let sun = environment.sun;
    let azimuth = sun.x.atan2(-sun.z).to_degrees().rem_euclid(360.0);
    let elevation = sun.y.asin().to_degrees();
    [azimuth, elevation]
}

/// The light and the air of a scene.
pub struct Atmosphere {
    /// The unit vector toward the sun.
    pub sun: DVec3,
    pub sunlight: DVec3,
    pub ambient: DVec3,
    pub fog: Fog,
    /// The colour of the sky straight up.
    pub zenith: DVec3,
    /// The colour that is added to the haze toward a low sun.
    pub glow: DVec3,
}

impl Atmosphere {
    pub fn new(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> Self {
        let environment = &metadata.environment;
        let sun = sun_direction(environment, settings);
        let dusk = 1.0 - smoothstep(0.0, DUSK_BEGINS, sun.y);
        let daylight = STARLIGHT + (1.0 - STARLIGHT) * smoothstep(-TWILIGHT, TWILIGHT, sun.y);

        let mut atmosphere = Self {
            sun,
            sunlight: environment.sunlight,
            ambient: environment.ambient,
            fog: fog_of_map(metadata),
            zenith: ZENITH * daylight * (1.0 - ZENITH_DIMMING * dusk),
            glow: DVec3::ZERO,
        };
        atmosphere.fog.density *= settings.fog_scale;
        // Without a sky, the light is the map's own at any hour.
        if settings.effective_effects().sky {
            atmosphere.sunlight *= DVec3::ONE.lerp(SUNSET_LIGHT, dusk) * smoothstep(-SUNSET, SUNSET, sun.y);
            atmosphere.ambient *= daylight.sqrt();
            atmosphere.fog.color *= DVec3::ONE.lerp(SUNSET_FOG, dusk) * daylight;
            atmosphere.glow = SUNSET_GLOW * dusk * daylight;
        }
        atmosphere
    }
}

/// Whether the ground is lit just as the map says: by its own sun at its own strength, on slopes that are true.
pub fn has_maps_own_light(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> bool {
    let is_reddened = settings.effective_effects().sky && metadata.environment.sun.y < DUSK_BEGINS;
    settings.lighting && settings.sun.is_none() && !is_reddened && !metadata.space.is_exaggerated()
}

/// The sine of the angle above the horizon at which the sky is half clear.
pub fn haze_band(metadata: &Drawn<Metadata>, eye_elevation: f64) -> f64 {
    let Some(AirLayer { bottom, top }) = metadata.environment.air else { return DEFAULT_HAZE_BAND };
    let air_above_eye = top - eye_elevation.clamp(bottom.min(top), top);
    // The haze is as if the air above the eye were seen from as far as the fog allows.
    let fog_reach = fog_of_map(metadata).density.recip();
    let distance = fog_reach.min(FARTHEST_HAZE * metadata.grid.span().max_element());
    (NARROWEST_HAZE_BAND + HAZY_SHARE_OF_AIR * air_above_eye / distance).min(WIDEST_HAZE_BAND)
}

/// What the fog's density is multiplied by for an eye at `eye`.
///
/// A haze is there to show depth within the map, and would hide all of it from far away, as through a long lens. So
/// once the eye is farther from the map than the map is wide, the haze thins, and the nearest ground stays as clear as
/// it was from there. A fog that a map's author has chosen is left as it is.
pub fn haze_scale(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>, eye: DVec3) -> f64 {
    let [lowest, highest] = metadata.elevations;
    let span = metadata.grid.span();
    let drawn_height = highest - lowest;
    let size = Fog::map_size(span.max_element(), drawn_height / metadata.space.vertical_scale());
    if metadata.environment.fog.is_some_and(|fog| !fog.is_haze_for(size)) {
        return 1.0;
    }

    let nearest = eye.clamp(DVec3::new(0.0, lowest, 0.0), DVec3::new(span.x, highest, span.y));
    // An exaggerated map can be so tall that its own foot is far from its top.
    let distance = eye.distance(nearest).max(Fog::map_size(0.0, drawn_height));
    let style_share = if settings.effective_style(metadata).has_palette() { RELIEF_HAZE } else { 1.0 };
    style_share * (size / distance).min(1.0)
}

/// The map's own fog, or else one that is fitted to its width.
fn fog_of_map(metadata: &Drawn<Metadata>) -> Fog {
    let fitted = Fog { color: Fog::HAZE_COLOR, density: FITTED_FOG / metadata.grid.span().max_element() };
    metadata.environment.fog.unwrap_or(fitted)
}

/// GLSL's `smoothstep`.
fn smoothstep(from: f64, to: f64, x: f64) -> f64 {
    let progress = ((x - from) / (to - from)).clamp(0.0, 1.0);
    progress * progress * (3.0 - 2.0 * progress)
}
