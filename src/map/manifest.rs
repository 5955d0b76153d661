//! `map.json`.

use super::environment::{Environment, Fog, GroundKind};
use super::grid::Grid;
use crate::geo::place::StoredPlace;
use crate::support::error::{InFile, Result};
use crate::support::json::{self, Triple, UnknownKeys, Whole};
use crate::support::{files, limits};
use glam::{DVec3, UVec2};
use serde::Deserialize;
use serde_json::{Value, json};
use std::path::Path;

pub const FILE_NAME: &str = "map.json";
/// The newest version of the format that can be read. Keys and files that an older reader can ignore do not raise it.
const VERSION: u32 = 1;

/// What `map.json` says, checked and with defaults filled in. `docs/format.md` explains each key.
#[derive(Clone, Debug, PartialEq)]
pub struct Manifest {
    pub name: String,
    pub h_scale: f64,
    pub v_scale: f64,
    pub base_elev: f64,
    pub min_elev: Option<f64>,
    pub max_elev: Option<f64>,
    pub min_sky: Option<f64>,
    pub max_sky: Option<f64>,
    /// Grid squares east and south, padding included.
    pub size: UVec2,
    /// Grid squares east and south that hold real data.
    pub extent: UVec2,
    pub cell_size: u32,
    pub color_map: bool,
    pub normal_map: bool,
    pub water_map: bool,
    pub sun_dir: DVec3,
    pub sun_intensity: DVec3,
    pub ambient: DVec3,
    pub fog: Option<Fog>,
    pub grid: Vec<String>,
    pub assets_dir: Option<String>,
    pub water_level: Option<f64>,
    /// The colour map was painted from the heights, so materials may take its place.
    pub painted: bool,
    pub hole_map: bool,
    /// A convex polygon round the ground, in grid squares.
    pub outline: Option<Vec<[f64; 2]>>,
    pub place: Option<StoredPlace>,
    pub kind: Option<GroundKind>,
    /// The eye, and the point that it looks at.
    pub opening_view: Option<[DVec3; 2]>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", expecting = "an object with the map's keys")]
struct Keys {
    name: Option<String>,
    h_scale: Option<f64>,
    v_scale: Option<f64>,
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
    #[serde(flatten)]
    unknown: UnknownKeys,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", expecting = "an object with an eye and a look-at point")]
struct StoredView {
    eye: Triple,
    look_at: Triple,
}

/// Older maps may use these common words as keys of their own.
fn if_understood<'de, D: serde::Deserializer<'de>, T: serde::de::DeserializeOwned>(
    input: D,
) -> Result<Option<T>, D::Error> {
    Value::deserialize(input).map(|value| serde_json::from_value(value).ok())
}

const KNOWN_KEYS: &str = "name h-scale v-scale base-elev min-elev max-elev min-sky max-sky width height cell-size \
    color-map normal-map water-map sun-dir sun-intensity ambient fog-color fog-density grid assets-dir extent water-level \
    painted opening-view hole-map outline place kind";

/// Comes before the other keys are read, since a newer version may give them other types.
fn check_version(text: &str) -> Result<(), String> {
    #[derive(Deserialize)]
    struct Versioned {
        version: Value,
    }
    let Ok(Versioned { version }) = json::parse(text) else { return Ok(()) };
    match version.as_f64().or_else(|| version.as_str()?.trim().parse().ok()) {
        Some(number) if number > f64::from(VERSION) => Err(format!(
            "its format is version {version}, and this release reads up to version {VERSION}; update Relievo"
        )),
        _ => Ok(()),
    }
}

impl Manifest {
    /// A map of `cells` cells east and south, named `00_00` onwards, with every optional key absent.
    pub fn new(name: &str, h_scale: f64, v_scale: f64, cell_size: u32, cells: UVec2) -> Self {
        Self {
            name: name.into(),
            h_scale,
            v_scale,
            base_elev: 0.0,
            min_elev: None,
            max_elev: None,
            min_sky: None,
            max_sky: None,
            size: cells * cell_size,
            extent: cells * cell_size,
            cell_size,
            color_map: false,
            normal_map: false,
            water_map: false,
            sun_dir: DVec3::Y,
            sun_intensity: DVec3::splat(0.9),
            ambient: DVec3::splat(0.1),
            fog: None,
            grid: (0..cells.y).flat_map(|row| (0..cells.x).map(move |col| format!("{row:02}_{col:02}"))).collect(),
            assets_dir: None,
            water_level: None,
            painted: false,
            hole_map: false,
            outline: None,
            place: None,
            kind: None,
            opening_view: None,
        }
    }

    /// Parses the file's text. Doubts that do not stop the map from opening go to `warnings`.
    pub fn parse(text: &str, default_name: &str, warnings: &mut Vec<String>) -> Result<Self, String> {
        check_version(text)?;
        let keys: Keys = json::parse(text)?;
        warnings.extend(json::misspellings(&keys.unknown, &KNOWN_KEYS.split_whitespace().collect::<Vec<_>>()));
        let missing = |key| json::missing(key, &keys.unknown);
        let h_scale = keys.h_scale.ok_or_else(|| missing("h-scale"))?;
        let v_scale = keys.v_scale.ok_or_else(|| missing("v-scale"))?;
        let size =
            UVec2::new(keys.width.ok_or_else(|| missing("width"))?.0, keys.height.ok_or_else(|| missing("height"))?.0);
        let cell_size = keys.cell_size.ok_or_else(|| missing("cell-size"))?.0;
        let plain = Self::new(keys.name.as_deref().unwrap_or(default_name), h_scale, v_scale, cell_size, UVec2::ZERO);
        let vector = |given: Option<Triple>, default| given.map_or(default, |triple| triple.0);
        let mut manifest = Self {
            base_elev: keys.base_elev.unwrap_or(plain.base_elev),
            min_elev: keys.min_elev,
            max_elev: keys.max_elev,
            min_sky: keys.min_sky,
            max_sky: keys.max_sky,
            size,
            extent: keys.extent.map_or(size, |[east, south]| UVec2::new(east.0, south.0)),
            color_map: keys.color_map.unwrap_or(false),
            normal_map: keys.normal_map.unwrap_or(false),
            water_map: keys.water_map.unwrap_or(false),
            sun_dir: vector(keys.sun_dir, plain.sun_dir),
            sun_intensity: vector(keys.sun_intensity, plain.sun_intensity),
            ambient: vector(keys.ambient, plain.ambient),
            fog: keys.fog_density.map(|density| Fog { color: vector(keys.fog_color, Fog::HAZE_COLOR), density }),
            grid: keys.grid.ok_or_else(|| missing("grid"))?,
            assets_dir: keys.assets_dir,
            water_level: keys.water_level,
            painted: keys.painted.unwrap_or(false),
            hole_map: keys.hole_map.unwrap_or(false),
            outline: keys.outline.filter(|corners| (3..=64).contains(&corners.len())),
            place: keys.place,
            kind: keys.kind,
            opening_view: keys.opening_view.map(|view| [view.eye.0, view.look_at.0]),
            ..plain
        };
        if manifest.sun_dir.try_normalize().is_none() {
            warnings.push("\"sun-dir\" points nowhere; the sun is put straight overhead".into());
            manifest.sun_dir = DVec3::Y;
        }
        if keys.fog_color.is_some() && keys.fog_density.is_none() {
            warnings.push("\"fog-color\" has no effect without \"fog-density\"".into());
        }
        manifest.check().map(|()| manifest)
    }

    /// Refuses values that no map can have.
    pub fn check(&self) -> Result<(), String> {
        let within = |key: &str, value: f64, low: f64, high: f64| {
            (low..=high)
                .contains(&value)
                .then_some(())
                .ok_or(format!("{key:?} is {value:?}; it must be from {low:?} to {high:?}"))
        };
        within("h-scale", self.h_scale, 1e-6, 1e6)?;
        within("v-scale", self.v_scale, 1e-12, 1e6)?;
        for (key, elevation) in [
            ("base-elev", Some(self.base_elev)),
            ("min-elev", self.min_elev),
            ("max-elev", self.max_elev),
            ("min-sky", self.min_sky),
            ("max-sky", self.max_sky),
            ("water-level", self.water_level),
        ] {
            within(key, elevation.unwrap_or(0.0), -limits::DISTANCE, limits::DISTANCE)?;
        }
        if let Some([eye, look_at]) = self.opening_view {
            within("opening-view", eye.abs().max(look_at.abs()).max_element(), 0.0, limits::DISTANCE)?;
            (look_at - eye).try_normalize().ok_or("\"opening-view\" looks at its own eye")?;
        }
        within("fog-density", self.fog.map_or(0.0, |fog| fog.density), 0.0, 1e6)?;
        let fog_color = self.fog.map_or(DVec3::ZERO, |fog| fog.color);
        for (key, light) in [("sun-intensity", self.sun_intensity), ("ambient", self.ambient), ("fog-color", fog_color)]
        {
            light.to_array().into_iter().try_for_each(|channel| within(key, channel, 0.0, 1e6))?;
        }
        if !self.cell_size.is_power_of_two() || self.cell_size > limits::CELL_SIZE {
            return Err(format!(
                "\"cell-size\" is {}; it must be a power of two up to {}",
                self.cell_size,
                limits::CELL_SIZE
            ));
        }
        for (key, side) in [("width", self.size.x), ("height", self.size.y)] {
            if side == 0 || side > limits::MAP_SIDE || !side.is_multiple_of(self.cell_size) {
                let (cell, most) = (self.cell_size, limits::MAP_SIDE);
                return Err(format!("{key:?} is {side}; it must be a multiple of \"cell-size\" from {cell} to {most}"));
            }
        }
        let cells = self.cells().as_u64vec2().element_product();
        if cells > limits::CELLS as u64 {
            return Err(format!("the map has {cells} cells; the limit is {}", limits::CELLS));
        }
        if cells != self.grid.len() as u64 {
            return Err(format!("\"grid\" names {} cells, but the width and height call for {cells}", self.grid.len()));
        }
        if self.extent.min_element() == 0 || self.extent.cmpgt(self.size).any() {
            return Err(format!("\"extent\" is {}; it must be from [1, 1] to {}", self.extent, self.size));
        }
        Ok(())
    }

    /// Cells east and south.
    pub fn cells(&self) -> UVec2 {
        self.size / self.cell_size
    }

    pub fn geometry(&self) -> Grid {
        let &Self { h_scale, v_scale, base_elev, cell_size, extent, .. } = self;
        Grid {
            spacing: h_scale,
            height_unit: v_scale,
            base_elevation: base_elev,
            cell_size,
            cells: self.cells(),
            extent,
        }
    }

    pub fn environment(&self) -> Environment {
        let &Self { sun_intensity: sunlight, ambient, fog, water_level, .. } = self;
        Environment {
            sun: self.sun_dir.normalize(),
            sunlight,
            ambient,
            fog,
            air: self.min_sky.zip(self.max_sky),
            water_level,
        }
    }

    pub fn to_json(&self) -> Value {
        let mut keys = json!({
            "name": self.name,
            "version": VERSION,
            "h-scale": self.h_scale,
            "v-scale": self.v_scale,
            "base-elev": self.base_elev,
            "min-elev": self.min_elev,
            "max-elev": self.max_elev,
            "min-sky": self.min_sky,
            "max-sky": self.max_sky,
            "width": self.size.x,
            "height": self.size.y,
            "extent": (self.extent != self.size).then_some(self.extent.to_array()),
            "cell-size": self.cell_size,
            "color-map": self.color_map,
            "painted": self.painted.then_some(true),
            "normal-map": self.normal_map,
            "water-map": self.water_map,
            "water-level": self.water_level,
            "hole-map": self.hole_map.then_some(true),
            "outline": self.outline,
            "place": self.place,
            "kind": self.kind,
            "sun-dir": Triple(self.sun_dir),
            "sun-intensity": Triple(self.sun_intensity),
            "ambient": Triple(self.ambient),
            "fog-color": self.fog.map(|fog| Triple(fog.color)),
            "fog-density": self.fog.map(|fog| fog.density),
            "opening-view": self.opening_view.map(|[eye, look_at]| json!({ "eye": Triple(eye), "look-at": Triple(look_at) })),
            "assets-dir": self.assets_dir,
            "grid": self.grid,
        });
        if let Value::Object(keys) = &mut keys {
            keys.retain(|_, value| !value.is_null());
        }
        keys
    }

    /// Writes `map.json` in `folder`, unless reading it back would be refused.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(FILE_NAME);
        self.check().in_file(&path)?;
        files::replace(&path, |out| writeln!(out, "{:#}", self.to_json()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEAST: &str =
        r#""h-scale": 2, "v-scale": 0.5, "width": 512.0, "height": 256, "cell-size": 256, "grid": ["a", "b"]"#;

    fn parse(text: &str) -> (Result<Manifest, String>, Vec<String>) {
        let mut warnings = Vec::new();
        (Manifest::parse(&format!("{{{text}}}"), "folder", &mut warnings), warnings)
    }

    #[test]
    fn absent_keys_take_their_defaults() {
        let (manifest, warnings) = parse(&format!(r#"{LEAST}, "version": 1"#));
        let manifest = manifest.unwrap();
        assert_eq!((manifest.name.as_str(), manifest.extent, manifest.fog), ("folder", UVec2::new(512, 256), None));
        assert_eq!((manifest.sun_dir, manifest.sun_intensity.x, manifest.ambient.x), (DVec3::Y, 0.9, 0.1));
        assert!(warnings.is_empty());
    }

    #[test]
    fn only_a_newer_version_is_refused() {
        for version in ["", r#", "version": 1"#, r#", "version": 1.0"#, r#", "version": "1""#, r#", "version": null"#] {
            assert!(parse(&format!("{LEAST}{version}")).0.is_ok(), "{version}");
        }
        assert!(parse(&format!(r#"{LEAST}, "version": 99"#)).0.unwrap_err().contains("version 99"));
        assert!(parse(r#""version": 2, "grid": {}"#).0.unwrap_err().contains("version 2"));
    }

    #[test]
    fn what_is_written_reads_back() {
        let manifest = Manifest {
            extent: UVec2::new(300, 20),
            fog: Some(Fog { color: DVec3::X, density: 1e-4 }),
            water_level: Some(-3.5),
            v_scale: 0.1 + 0.2,
            ..Manifest::new("a \"map\"\x1b", 30.0, 0.1, 256, UVec2::new(2, 1))
        };
        let mut warnings = Vec::new();
        assert_eq!(Manifest::parse(&manifest.to_json().to_string(), "", &mut warnings), Ok(manifest));
        assert!(warnings.is_empty());
    }

    #[test]
    fn wrong_values_are_named() {
        for (right, wrong, named) in [
            (r#""h-scale": 2"#, r#""h-scale": 0"#, "h-scale"),
            (r#""v-scale": 0.5"#, r#""v-scale": -1"#, "v-scale"),
            (r#""v-scale""#, r#""vscale""#, "is \"vscale\" meant"),
            (r#""cell-size": 256"#, r#""cell-size": 0"#, "power of two"),
            ("512.0", "500", "multiple"),
            (r#", "b""#, "", "names 1 cells"),
            (r#""height": 256"#, r#""height": 256, "extent": [513, 1]"#, "extent"),
            (r#""height": 256"#, r#""height": 256, "height": 512"#, "duplicate"),
            (r#"512.0, "height": 256"#, r#"4194304, "height": 4194304"#, "limit"),
        ] {
            let cause = parse(&LEAST.replace(right, wrong)).0.unwrap_err();
            assert!(cause.contains(named), "{cause}");
        }
    }

    #[test]
    fn doubtful_values_warn() {
        let (manifest, warnings) = parse(&format!(r#"{LEAST}, "sun-dir": [0, 0, 0], "fog-densty": 1"#));
        assert_eq!(manifest.unwrap().sun_dir, DVec3::Y);
        assert!(warnings[0].contains("did you mean \"fog-density\"") && warnings[1].contains("sun-dir"));
    }
}
