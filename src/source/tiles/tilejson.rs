//! TileJSON 3: a small document that names a tile set's template and states its facts.

use super::facts::TileFacts;
use crate::support::json;
use serde_json::Value;

pub struct TileJson {
    /// The first of its templates, as it is written. Any others are mirrors.
    pub template: String,
    /// Whether `{y}` counts rows from the south.
    pub is_tms: bool,
    pub facts: TileFacts,
}

impl TileJson {
    pub fn parse(text: &str) -> Result<Self, String> {
        let keys: Value = json::parse(text)?;
        let Some(template) = keys["tiles"][0].as_str() else {
            let is_style = keys["sources"].is_object();
            let cause = if is_style {
                "it is a map's style; give the TileJSON of one of its sources"
            } else {
                "its key \"tiles\" must be a list of templates"
            };
            return Err(cause.into());
        };
        Ok(Self { template: template.trim().into(), is_tms: is_tms(&keys)?, facts: TileFacts::of_json(&keys) })
    }
}

/// Reads the key `scheme`. A wrong guess at it would show other ground, so an unknown value is an error.
pub fn is_tms(keys: &Value) -> Result<bool, String> {
    match keys["scheme"].as_str().map(str::to_lowercase).as_deref() {
        None | Some("xyz") => Ok(false),
        Some("tms") => Ok(true),
        Some(other) => Err(format!("its scheme is {other:.40?}; it must be xyz or tms")),
    }
}

/// Whether some text, which may be damaged or cut short, was meant as a TileJSON rather than as a map's manifest.
pub fn resembles(text: &str) -> bool {
    let has_key = |key: &str| text.contains(&format!("\"{key}\""));
    text.trim_start().starts_with('{') && (has_key("tiles") || has_key("tilejson")) && !has_key("h-scale")
}
