//! The hypsometric tints of the relief style: blue only below the sea, and white only above the snow line.
//!
//! The ramp is the sea's colours up to sea level, the land's from there to the snow line, and then snow. A part that
//! the map does not reach is left out.

use super::bands;
use crate::map::environment::GroundKind;
use crate::render::interface::TINT_COUNT;
use crate::render::settings::Settings;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::DVec3;

/// The colours of one part of the ramp in linear RGB, from low to high.
type Colors = [[f64; 3]; 5];

const LAND: Colors = [[0.07, 0.21, 0.07], [0.24, 0.36, 0.1], [0.55, 0.47, 0.17], [0.46, 0.26, 0.1], [0.33, 0.17, 0.12]];
const OTHER_WORLD: Colors =
    [[0.09, 0.075, 0.07], [0.17, 0.14, 0.12], [0.27, 0.22, 0.175], [0.38, 0.31, 0.225], [0.5, 0.42, 0.28]];
const SEA: Colors =
    [[0.015, 0.02, 0.12], [0.02, 0.06, 0.26], [0.04, 0.16, 0.42], [0.1, 0.32, 0.56], [0.24, 0.52, 0.68]];
const SNOW: DVec3 = DVec3::new(0.8, 0.8, 0.82);

/// The exponents that space the stops. The sea's are even. Most land is low, so its low tints are closer together.
const SEA_SPACING: f64 = 1.0;
const LAND_SPACING: f64 = 1.3;

/// One stop of the ramp: a drawn elevation, and its colour.
pub type Tint = (f64, DVec3);
/// The stops in rising order. A ramp that has fewer repeats its last.
pub type Tints = [Tint; TINT_COUNT];

pub fn tints(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> Tints {
    let [low, high] = metadata.elevations;
    let high = high.max(low + metadata.grid.height_unit);
    let sea_level = match metadata.kind {
        Some(GroundKind::SeaFloor) => high,
        Some(GroundKind::OtherWorld) => low,
        _ => metadata.environment.water_level.or(settings.water_level).unwrap_or(low).clamp(low, high),
    };
    let top_of_land = snow_line(metadata, settings).unwrap_or(f64::MAX).clamp(sea_level, high);
    let land_colors = if metadata.kind == Some(GroundKind::OtherWorld) { OTHER_WORLD } else { LAND };

    let sea = spread(SEA, low, sea_level, SEA_SPACING);
    let land = spread(land_colors, sea_level, top_of_land, LAND_SPACING);
    let all_snow = top_of_land + (high - top_of_land).min(bands::band_width(metadata));
    let snow = (top_of_land < high).then_some((all_snow, SNOW));

    let mut tints = [(low, DVec3::ZERO); TINT_COUNT];
    for (index, stop) in sea.chain(land).chain(snow).enumerate() {
        tints[index..].fill(stop);
    }
    tints
}

/// The drawn elevation at which snow begins, if that is known. A line that is only fitted to the map does not count.
fn snow_line(metadata: &Drawn<Metadata>, settings: &Drawn<Settings>) -> Option<f64> {
    let can_have_snow = !matches!(metadata.kind, Some(GroundKind::SeaFloor | GroundKind::OtherWorld));
    let is_known = settings.bands.is_some() || bands::latitude(metadata).is_some();
    if !(can_have_snow && is_known) {
        return None;
    }
    let [_, _, snow_line] = bands::bands(metadata, settings);
    Some(snow_line)
}

/// Spreads colours from one elevation to another. There are no stops if that range is empty.
fn spread(colors: Colors, from: f64, to: f64, spacing: f64) -> impl Iterator<Item = Tint> {
    let count = if to > from { colors.len() } else { 0 };
    (0..count).map(move |index| {
        let share = (index as f64 / (colors.len() - 1) as f64).powf(spacing);
        (from + (to - from) * share, DVec3::from(colors[index]))
    })
}
