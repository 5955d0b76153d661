//! Reads the text of `map.json`.

use super::check::V_SCALES;
use super::{DEFAULT_AMBIENT, DEFAULT_SUN_INTENSITY, Manifest, OVERHEAD, VERSION};
use crate::geo::place::StoredPlace;
use crate::map::environment::{Fog, GroundKind};
use crate::support::json::{self, Triple, UnknownKeys, Whole};
use crate::support::report;
use glam::{DVec3, UVec2};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use std::ops::RangeInclusive;

/// The keys that an unknown key may be a misspelling of.
const KNOWN_KEYS: &str = "name h-scale v-scale base-elev min-elev max-elev min-sky max-sky width height cell-size \
    color-map normal-map water-map sun-dir sun-intensity ambient fog-color fog-density grid assets-dir extent water-level \
    painted opening-view hole-map outline place kind height-step credit";
/// An outline with fewer or more corners than this is ignored.
const OUTLINE_CORNERS: RangeInclusive<usize> = 3..=64;

/// The manifest as the file spells it. Even the required keys are optional here, so that a message about a missing one
/// can point to its misspelling.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", expecting = "an object with the map's keys")]
struct Keys {
    name: Option<String>,
    h_scale: Option<f64>,
    v_scale: Option<f64>,
    #[serde(default, deserialize_with = "if_understood")]
    height_step: Option<f64>,
    base_elev: Option<f64>,
    min_elev: Option<f64>,
    max_elev: Option<f64>,
    min_sky: Option<f64>,
    max_sky: Option<f64>,
    width: Option<Whole>,
    height: Option<Whole>,
    cell_size: Option<Whole>,
    color_map: Option<bool>,
    normal_map: Option<bool>,
    water_map: Option<bool>,
    sun_dir: Option<Triple>,
    sun_intensity: Option<Triple>,
    ambient: Option<Triple>,
    fog_color: Option<Triple>,
    fog_density: Option<f64>,
    grid: Option<Vec<String>>,
    assets_dir: Option<String>,
    extent: Option<[Whole; 2]>,
    water_level: Option<f64>,
    painted: Option<bool>,
    hole_map: Option<bool>,
    #[serde(default, deserialize_with = "if_understood")]
    outline: Option<Vec<[f64; 2]>>,
    #[serde(default, deserialize_with = "if_understood")]
    place: Option<StoredPlace>,
    #[serde(default, deserialize_with = "if_understood")]
    kind: Option<GroundKind>,
    opening_view: Option<StoredView>,
    #[serde(default, deserialize_with = "if_understood")]
    credit: Option<String>,
    #[serde(flatten)]
    unknown: UnknownKeys,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", expecting = "an object with an eye and a look-at point")]
struct StoredView {
    eye: Triple,
    look_at: Triple,
}

/// Ignores a value of the wrong shape, since older maps may use a common word as a key of their own.
fn if_understood<'de, D: Deserializer<'de>, T: DeserializeOwned>(input: D) -> Result<Option<T>, D::Error> {
    let value = Value::deserialize(input)?;
    Ok(serde_json::from_value(value).ok())
}

impl Manifest {
    /// Parses the file's text. Doubts that do not stop the map from opening go to `warnings`.
    pub fn parse(text: &str, default_name: &str, warnings: &mut Vec<String>) -> Result<Self, String> {
        // The version is read on its own first, since a newer one may give the other keys other types.
        check_version(text)?;
        let keys: Keys = json::parse(text)?;
        let known_keys: Vec<_> = KNOWN_KEYS.split_whitespace().collect();
        warnings.extend(json::misspellings(&keys.unknown, &known_keys));
        let has_idle_fog_color = keys.fog_color.is_some() && keys.fog_density.is_none();

        let mut manifest = keys.into_manifest(default_name)?;
        if manifest.sun_dir.try_normalize().is_none() {
            warnings.push("\"sun-dir\" points nowhere; the sun is put straight overhead".into());
            manifest.sun_dir = OVERHEAD;
        }
        if has_idle_fog_color {
            warnings.push("\"fog-color\" has no effect without \"fog-density\"".into());
        }
        manifest.check()?;
        Ok(manifest)
    }
}

/// Refuses a version that is newer than this reader. Any other fault is left for the full parse to report.
fn check_version(text: &str) -> Result<(), String> {
    #[derive(Deserialize)]
    struct Versioned {
        version: Value,
    }
    let Ok(Versioned { version }) = json::parse(text) else { return Ok(()) };
    let number = match &version {
        Value::String(digits) => digits.trim().parse().ok(),
        other => other.as_f64(),
    };
    match number {
        Some(number) if number > f64::from(VERSION) => Err(format!(
            "its format is version {version}, and this release reads up to version {VERSION}; update Relievo"
        )),
        _ => Ok(()),
    }
}

impl Keys {
    /// Fills in the defaults. It fails with a message if a key that has none is missing.
    fn into_manifest(self, default_name: &str) -> Result<Manifest, String> {
        let missing = |key| json::missing(key, &self.unknown);
        let h_scale = self.h_scale.ok_or_else(|| missing("h-scale"))?;
        let v_scale = self.v_scale.ok_or_else(|| missing("v-scale"))?;
        let Whole(width) = self.width.ok_or_else(|| missing("width"))?;
        let Whole(height) = self.height.ok_or_else(|| missing("height"))?;
        let Whole(cell_size) = self.cell_size.ok_or_else(|| missing("cell-size"))?;
        let grid = self.grid.ok_or_else(|| missing("grid"))?;
        let size = UVec2::new(width, height);
        let vector_or = |given: Option<Triple>, default: DVec3| given.map_or(default, |Triple(vector)| vector);
        Ok(Manifest {
            name: self.name.unwrap_or_else(|| default_name.to_owned()),
            h_scale,
            v_scale,
            height_step: self.height_step.filter(|step| V_SCALES.contains(step)),
            base_elev: self.base_elev.unwrap_or(0.0),
            min_elev: self.min_elev,
            max_elev: self.max_elev,
            min_sky: self.min_sky,
            max_sky: self.max_sky,
            size,
            extent: self.extent.map_or(size, |[Whole(east), Whole(south)]| UVec2::new(east, south)),
            cell_size,
            color_map: self.color_map.unwrap_or(false),
            normal_map: self.normal_map.unwrap_or(false),
            water_map: self.water_map.unwrap_or(false),
            sun_dir: vector_or(self.sun_dir, OVERHEAD),
            sun_intensity: vector_or(self.sun_intensity, DEFAULT_SUN_INTENSITY),
            ambient: vector_or(self.ambient, DEFAULT_AMBIENT),
            fog: self.fog_density.map(|density| Fog { color: vector_or(self.fog_color, Fog::HAZE_COLOR), density }),
            grid,
            assets_dir: self.assets_dir,
            water_level: self.water_level,
            painted: self.painted.unwrap_or(false),
            hole_map: self.hole_map.unwrap_or(false),
            outline: self.outline.filter(|corners| OUTLINE_CORNERS.contains(&corners.len())),
            place: self.place,
            kind: self.kind,
            credit: self.credit.as_deref().and_then(report::credit_line),
            opening_view: self
                .opening_view
                .map(|StoredView { eye: Triple(eye), look_at: Triple(look_at) }| [eye, look_at]),
        })
    }
}
