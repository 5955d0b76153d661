//! What a mesh's file says of where it is from.

use crate::terrain::metadata::Metadata;
use glam::DVec2;
use serde_json::{Map, Value, json};

pub struct Provenance {
    pub name: String,
    pub credit: Option<String>,
    /// Numbers and text by name. docs/export.md lists them.
    pub facts: Map<String, Value>,
}

impl Provenance {
    /// `error` is the mesh's true error, in metres.
    pub fn new(metadata: &Metadata, error: f64, exaggeration: f64) -> Self {
        let mut facts = Map::new();
        facts.insert("error".into(), json!(error));
        facts.insert("exaggeration".into(), json!(exaggeration));
        facts.insert("spacing".into(), json!(metadata.grid.spacing));
        if let Some(place) = &metadata.place {
            facts.insert("place".into(), json!(place.stored));
            if let Some(lat_lon) = place.lat_lon(DVec2::ZERO) {
                facts.insert("latitude".into(), json!(lat_lon.x));
                facts.insert("longitude".into(), json!(lat_lon.y));
            }
        }
        Self { name: metadata.name.clone(), credit: metadata.credit.clone(), facts }
    }
}
