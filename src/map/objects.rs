//! Reads `objects.json`, the list of the models that stand in a cell.

use super::files::MapFiles;
use crate::support::error::{InFile, Result};
use crate::support::json::{self, Triple, UnknownKeys};
use crate::support::limits;
use glam::{DMat3, DVec3};
use serde::Deserialize;
use std::collections::BTreeSet;

pub const FILE_NAME: &str = "objects.json";

/// One placing of a model.
#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    /// The name of the model's file, relative to the assets folder.
    pub file: String,
    /// Where the model's origin is, in metres. [`parse`] gives it from the cell's north-west corner at elevation 0,
    /// and [`MapFiles::objects`] gives it in the world.
    pub position: DVec3,
    /// The model's axes in the world, as columns.
    pub frame: DMat3,
    pub color: DVec3,
    pub transparent: bool,
}

/// An object as the file spells it.
#[derive(Deserialize)]
#[serde(expecting = "an object with \"file\" and \"pos\"")]
struct ObjectKeys {
    file: Option<String>,
    pos: Option<Triple>,
    #[serde(default)]
    frame: FrameKeys,
    color: Option<Triple>,
    #[serde(default)]
    transparent: bool,
    #[serde(flatten)]
    unknown: UnknownKeys,
}

/// An object's frame as the file spells it.
#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case", expecting = "an object with \"x-axis\", \"y-axis\" and \"z-axis\"")]
struct FrameKeys {
    x_axis: Option<Triple>,
    y_axis: Option<Triple>,
    z_axis: Option<Triple>,
    #[serde(flatten)]
    unknown: UnknownKeys,
}

impl ObjectKeys {
    /// Fills in the defaults. It fails with a message if a key that has none is missing.
    fn into_object(self) -> Result<Object, String> {
        let Some(Triple(position)) = self.pos else {
            return Err(json::missing("pos", &self.unknown));
        };
        let Some(file) = self.file else {
            return Err(json::missing("file", &self.unknown));
        };
        let frame = DMat3::from_cols(
            vector_or(self.frame.x_axis, DVec3::X),
            vector_or(self.frame.y_axis, DVec3::Y),
            vector_or(self.frame.z_axis, DVec3::Z),
        );
        Ok(Object { file, position, frame, color: vector_or(self.color, DVec3::ONE), transparent: self.transparent })
    }
}

fn vector_or(given: Option<Triple>, default: DVec3) -> DVec3 {
    given.map_or(default, |Triple(vector)| vector)
}

/// Parses the file's text. Each key that looks misspelt is put in `warnings` once.
pub fn parse(text: &str, warnings: &mut BTreeSet<String>) -> Result<Vec<Object>, String> {
    let entries: Vec<ObjectKeys> = json::parse(text)?;
    if entries.len() > limits::OBJECTS {
        return Err(format!("has {} objects; the limit is {}", entries.len(), limits::OBJECTS));
    }
    let mut objects = Vec::with_capacity(entries.len());
    for (index, keys) in entries.into_iter().enumerate() {
        warnings.extend(json::misspellings(&keys.unknown, &["file", "pos", "frame", "color", "transparent"]));
        warnings.extend(json::misspellings(&keys.frame.unknown, &["x-axis", "y-axis", "z-axis"]));
        let object = keys.into_object().map_err(|cause| format!("in object {}, {cause}", index + 1))?;
        objects.push(object);
    }
    Ok(objects)
}

impl MapFiles {
    /// A cell's objects, placed in the world.
    pub fn objects(&self, cell: u32) -> Result<Vec<Object>> {
        let name = self.name_in_cell(cell, FILE_NAME)?;
        if self.manifest.assets_dir.is_none() || !self.storage.contains(&name) {
            return Ok(Vec::new());
        }
        let mut file = self.storage.open(&name)?;
        let text = file.text(limits::LARGE_TEXT)?;
        let mut warnings = BTreeSet::new();
        let mut objects = parse(&text, &mut warnings).in_file(&file.path)?;
        for warning in &warnings {
            tracing::warn!("{}: {warning}", file.path.display());
        }
        let corner = self.grid.cell_origin(cell).with_y(0.0);
        for object in &mut objects {
            object.position += corner;
        }
        Ok(objects)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn axes_are_columns_and_misspellings_warn_once() {
        let entry = r#"{
            "file": "a.obj",
            "pos": [1, 2, 3],
            "frame": {"y-axis": {"x": 4, "y": 5, "z": 0}},
            "transparnet": true
        }"#;
        let mut warnings = BTreeSet::new();
        let objects = parse(&format!("[{entry}, {entry}]"), &mut warnings).unwrap();
        assert_eq!(objects[1].frame * DVec3::new(1.0, 1.0, 0.0), DVec3::new(5.0, 5.0, 0.0));
        assert_eq!(Vec::from_iter(warnings), [r#"unknown key "transparnet"; did you mean "transparent"?"#]);

        let fault = parse(r#"[{"file": "a.obj"}]"#, &mut BTreeSet::new()).unwrap_err();
        assert!(fault.contains("object 1"));
    }
}
