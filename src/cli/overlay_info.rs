//! What `relievo info` says of an overlay: what was read from it, as text or as JSON.

use super::output;
use crate::overlay::file::Overlay;
use crate::overlay::model::{Feature, Figure, LineKind, Rgba};
use crate::support::error::Result;
use serde_json::{Value, json};

/// The text lists this many features. The JSON lists them all.
const LISTED_FEATURES: usize = 20;

pub fn print(overlay: &Overlay, as_json: bool) -> Result<()> {
    if as_json { output::json(&to_json(overlay)) } else { output::result(to_text(overlay)) }
}

fn kind_of(feature: &Feature) -> &'static str {
    match feature.figure {
        Figure::Point(_) => "point",
        Figure::Line { kind: LineKind::Track, .. } => "track",
        Figure::Line { .. } => "line",
        Figure::Polygon { .. } => "polygon",
    }
}

fn count_of(overlay: &Overlay, kind: &str) -> usize {
    overlay.features().iter().filter(|feature| kind_of(feature) == kind).count()
}

fn to_text(overlay: &Overlay) -> String {
    let mut lines = vec![
        format!("format      {}", overlay.format()),
        format!("bounds      {}", overlay.extent().map_or("none".into(), |extent| extent.to_string())),
        format!("points      {}", count_of(overlay, "point")),
        format!("tracks      {}", count_of(overlay, "track")),
        format!("lines       {}", count_of(overlay, "line")),
        format!("polygons    {}", count_of(overlay, "polygon")),
        String::new(),
        "kind     positions    latitude   longitude  elevation  name".into(),
    ];
    for feature in overlay.features().iter().take(LISTED_FEATURES) {
        let Some(first) = feature.runs().flatten().next() else { continue };
        let positions: usize = feature.runs().map(<[_]>::len).sum();
        let [longitude, latitude] = first.lon_lat.to_array();
        let elevation = first.elevation.map_or("-".into(), |metres| format!("{metres:.1}"));
        let kind = kind_of(feature);
        let line = format!("{kind:8}{positions:10}{latitude:12.6}{longitude:12.6}{elevation:>11}  {}", feature.name);
        lines.push(line.trim_end().into());
    }
    if overlay.features().len() > LISTED_FEATURES {
        lines.push(format!("and {} more, which --json lists", overlay.features().len() - LISTED_FEATURES));
    }
    lines.join("\n")
}

fn to_json(overlay: &Overlay) -> Value {
    let bounds = overlay.extent().map(|extent| extent.bounds());
    json!({
        "format": overlay.format(),
        "bounds": bounds.map(|[south, west, north, east]| json!({"south": south, "west": west, "north": north, "east": east})),
        "features": overlay.features().iter().map(feature_json).collect::<Vec<_>>(),
    })
}

/// The place is that of the first position. What the file does not say is left out.
fn feature_json(feature: &Feature) -> Value {
    let first = feature.runs().flatten().next();
    let hexadecimal = |color: Rgba| format!("#{:08x}", u32::from_be_bytes(color));
    let mut value = json!({
        "kind": kind_of(feature),
        "name": feature.name,
        "positions": feature.runs().map(<[_]>::len).collect::<Vec<_>>(),
        "latitude": first.map(|position| position.lon_lat.y),
        "longitude": first.map(|position| position.lon_lat.x),
        "elevation": first.and_then(|position| position.elevation),
        "importance": feature.importance,
        "color": feature.paint.color.map(hexadecimal),
        "opacity": feature.paint.opacity,
        "width": feature.paint.width,
        "fill": feature.paint.fill.map(hexadecimal),
        "fill-opacity": feature.paint.fill_opacity,
    });
    if let Some(members) = value.as_object_mut() {
        members.retain(|_, member| !member.is_null());
    }
    value
}
