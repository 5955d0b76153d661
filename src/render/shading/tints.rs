//! The hypsometric tints of the relief style: blue only below the sea, and white only above the snow line.

use super::bands;
use crate::map::environment::GroundKind;
use crate::render::interface::TINT_COUNT;
use crate::render::settings::Settings;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::DVec3;

/// Linear RGB, from low to high.
const LAND: [[f64; 3]; 5] =
    [[0.07, 0.21, 0.07], [0.24, 0.36, 0.1], [0.55, 0.47, 0.17], [0.46, 0.26, 0.1], [0.33, 0.17, 0.12]];
const OTHER_WORLD: [[f64; 3]; 5] =
    [[0.09, 0.075, 0.07], [0.17, 0.14, 0.12], [0.27, 0.22, 0.175], [0.38, 0.31, 0.225], [0.5, 0.42, 0.28]];
const SEA: [[f64; 3]; 5] =
    [[0.015, 0.02, 0.12], [0.02, 0.06, 0.26], [0.04, 0.16, 0.42], [0.1, 0.32, 0.56], [0.24, 0.52, 0.68]];
const SNOW: [f64; 3] = [0.8, 0.8, 0.82];

/// Elevations in rising order, each with its colour.
pub type Tints = [(f64, DVec3); TINT_COUNT];

pub fn tints(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> Tints {
    let [low, high] = metadata.elevations;
    let high = high.max(low + metadata.grid.height_unit);
    let (sea_level, snow_line) = match metadata.kind {
        Some(GroundKind::SeaFloor) => (high, f64::MAX),
        Some(GroundKind::OtherWorld) => (low, f64::MAX),
        _ => {
            let has_snow_line = settings.bands.is_some() || bands::latitude(metadata).is_some();
            let sea_level = metadata.environment.water_level.or(settings.water_level).unwrap_or(low);
            (sea_level.clamp(low, high), if has_snow_line { bands::bands(metadata, settings)[2] } else { f64::MAX })
        }
    };
    let land = if metadata.kind == Some(GroundKind::OtherWorld) { OTHER_WORLD } else { LAND };
    let top = snow_line.clamp(sea_level, high);
    // Most land is low, so the low tints are closer together.
    let ramp = |colors: [[f64; 3]; 5], from: f64, to: f64, power: f64| {
        (0..5u8)
            .filter(move |_| to > from)
            .map(move |n| (from + (to - from) * (f64::from(n) / 4.0).powf(power), DVec3::from(colors[usize::from(n)])))
    };
    let snow = (top < high).then(|| (top + (high - top).min(bands::band_width(metadata)), DVec3::from(SNOW)));
    let mut stops = ramp(SEA, low, sea_level, 1.0).chain(ramp(land, sea_level, top, 1.3)).chain(snow);
    let mut last = (low, DVec3::ZERO);
    std::array::from_fn(|_| {
        last = stops.next().unwrap_or(last);
        last
    })
}
