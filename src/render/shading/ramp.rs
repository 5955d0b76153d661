//! The colour ramp of a map, which the shaders and the legend share.

use crate::map::environment::GroundKind;
use crate::palette::{self, ColorRamp, RampSpan};
use crate::render::settings::{Settings, Style};
use crate::terrain::metadata::Metadata;

/// The ramp that these settings colour the map with: by degrees in the slope style, and otherwise by true metres.
/// Both arguments must be in map space.
pub fn for_map(metadata: &Metadata, settings: &Settings) -> ColorRamp {
    if settings.effective_style(metadata) == Style::Slope {
        return palette::slope_ramp(settings.palette);
    }
    palette::resolve(settings.palette, span(metadata, settings))
}

fn span(metadata: &Metadata, settings: &Settings) -> RampSpan {
    let [lowest, highest] = metadata.elevations;
    let sea_level = match metadata.kind {
        Some(GroundKind::SeaFloor) => Some(highest),
        Some(GroundKind::OtherWorld) => None,
        _ => metadata.environment.water_level.or(settings.water_level).filter(|&level| level > lowest),
    };
    RampSpan { lowest, highest, sea_level, median: median_above(metadata, sea_level.unwrap_or(lowest)) }
}

/// The median elevation of the ground that is higher than `shore`.
fn median_above(metadata: &Metadata, shore: f64) -> f64 {
    let elevation = |height: i16| metadata.grid.elevation(height.into());
    let first_dry = metadata.quantiles.partition_point(|&height| elevation(height) <= shore);
    let land = &metadata.quantiles[first_dry..];
    match land.get(land.len() / 2) {
        Some(&height) => elevation(height),
        None => shore.midpoint(metadata.elevations[1]),
    }
}
