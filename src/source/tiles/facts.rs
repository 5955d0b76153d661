//! What a tile set says of itself.

use super::area::LatLonBox;
use super::credit;
use crate::options::{Encoding, MOST_ZOOM};
use glam::DVec2;
use serde_json::Value;

#[derive(Clone, Debug, Default)]
pub struct TileFacts {
    pub min_zoom: Option<u32>,
    /// A set need not reach this zoom everywhere.
    pub max_zoom: Option<u32>,
    pub bounds: Option<LatLonBox>,
    /// A latitude and a longitude.
    pub centre: Option<DVec2>,
    /// The set's own word for how it packs elevations.
    pub encoding: Option<String>,
    /// Plain text.
    pub credit: Option<String>,
}

impl TileFacts {
    /// Reads the keys of a TileJSON, which the metadata of archives and folders has too. As the specification asks, an
    /// optional key with an invalid value counts as absent.
    pub fn of_json(keys: &Value) -> Self {
        let zoom =
            |key| numbers(&keys[key]).first().filter(|zoom| **zoom >= 0.0).map(|&zoom| (zoom as u32).min(MOST_ZOOM));
        let bounds = match numbers(&keys["bounds"])[..] {
            [west, south, east, north] => LatLonBox::new([south, west, north, east]),
            _ => None,
        };
        let centre = match numbers(&keys["center"])[..] {
            [longitude, latitude, ..] => Some(DVec2::new(latitude, longitude)),
            _ => None,
        };
        Self {
            min_zoom: zoom("minzoom"),
            max_zoom: zoom("maxzoom"),
            bounds,
            centre,
            encoding: keys["encoding"].as_str().map(str::to_lowercase),
            credit: keys["attribution"].as_str().and_then(credit::plain_text),
        }
    }

    /// The encoding that the set names. It fails with the cause if that is one that is not read.
    pub fn known_encoding(&self) -> Result<Option<Encoding>, String> {
        match self.encoding.as_deref() {
            None | Some("") => Ok(None),
            Some("mapbox" | "terrain-rgb" | "terrainrgb") => Ok(Some(Encoding::TerrainRgb)),
            Some("terrarium" | "mapzen") => Ok(Some(Encoding::Terrarium)),
            Some(other) => Err(format!(
                "its encoding is {other:.40?}; only mapbox and terrarium are read, and `encoding` picks one"
            )),
        }
    }
}

/// The finite numbers in a number, in a list, or in text with commas between, as MBTiles metadata has them.
fn numbers(value: &Value) -> Vec<f64> {
    let numbers: Option<Vec<f64>> = match value {
        Value::Array(items) => items.iter().map(Value::as_f64).collect(),
        Value::String(text) => text.split(',').map(|word| word.trim().parse().ok()).collect(),
        other => other.as_f64().map(|number| vec![number]),
    };
    numbers.filter(|numbers| numbers.iter().all(|number| number.is_finite())).unwrap_or_default()
}
