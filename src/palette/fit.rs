//! Fits a palette to a map's elevations, or to slopes.

use super::choice::{Palette, PaletteColors};
use super::named::{NamedRamp, SLOPE_CLASSES};
use super::ramp::{ColorRamp, ColorStop, RampSpan, from_bytes};

/// The degrees that a ramp with no values of its own is spread over. Little ground in an elevation model is steeper.
pub const SLOPE_SPAN: [f64; 2] = [0.0, 60.0];

/// How far the middle colour of the land moves from the middle of the range, at 0, to the median, at 1. All the way
/// would spend half the colours on a plain's last few metres, and show its noise as if it were hills.
const PULL_TO_MEDIAN: f64 = 2.0 / 3.0;
/// The median counts as at least this share of the range from either end, so that the colours stay apart.
const LEAST_MEDIAN_SHARE: f64 = 0.01;

/// The colours by true metres of elevation. `None` is the default ramp.
pub fn resolve(palette: Option<Palette>, span: RampSpan) -> ColorRamp {
    match palette.unwrap_or_default().colors {
        PaletteColors::Named(ramp) => stretch(ramp, span),
        PaletteColors::File(file) => file.table.fit(span.lowest, span.highest),
    }
}

/// The colours by degrees of slope. `None` is the classes of avalanche maps.
pub fn slope_ramp(palette: Option<Palette>) -> ColorRamp {
    if palette.is_none() {
        return avalanche_classes();
    }
    let [lowest, highest] = SLOPE_SPAN;
    resolve(palette, RampSpan { lowest, highest, sea_level: None, median: lowest.midpoint(highest) })
}

fn avalanche_classes() -> ColorRamp {
    let mut stops = Vec::new();
    let mut gentler_color = None;
    for class in &SLOPE_CLASSES {
        if let Some(color) = gentler_color {
            stops.push(ColorStop::from_srgb(class.from_degrees, color));
        }
        let color = from_bytes(class.color);
        stops.push(ColorStop::from_srgb(class.from_degrees, color));
        gentler_color = Some(color);
    }
    ColorRamp::new(stops)
}

/// Spreads the sea's colours from the lowest ground to the shore, and the land's from there to the highest.
fn stretch(ramp: &NamedRamp, span: RampSpan) -> ColorRamp {
    let shore = span.sea_level.unwrap_or(span.lowest).max(span.lowest).min(span.highest);
    let mut stops = Vec::new();
    if span.sea_level.is_some() {
        stops.extend(spread(ramp.sea, span.lowest, shore, 1.0));
    }
    if shore < span.highest {
        let median_share = (span.median - shore) / (span.highest - shore);
        let median_share = median_share.clamp(LEAST_MEDIAN_SHARE, 1.0 - LEAST_MEDIAN_SHARE);
        let crowding = ((1.0 - median_share) / median_share).powf(PULL_TO_MEDIAN);
        stops.extend(spread(ramp.land, shore, span.highest, crowding));
    } else if span.sea_level.is_none() {
        // The map is dry and level.
        stops.push(ColorStop::from_srgb(shore, from_bytes(ramp.land[0])));
    }
    ColorRamp::new(stops)
}

/// Stops for `colors`, from `low` to `high`. The middle one is `crowding` times as far from `high` as from `low`, and
/// the others follow a smooth curve through it (Schlick's bias function).
fn spread(colors: &[[u8; 3]], low: f64, high: f64, crowding: f64) -> impl Iterator<Item = ColorStop> {
    let last = (colors.len() - 1) as f64;
    colors.iter().enumerate().map(move |(index, &color)| {
        let even_share = index as f64 / last;
        let share = even_share / (even_share + crowding * (1.0 - even_share));
        // In this form both ends are exact, so the sea's last stop and the land's first make a step.
        ColorStop::from_srgb(low * (1.0 - share) + high * share, from_bytes(color))
    })
}
