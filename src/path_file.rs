//! Path files: JSON lists of camera poses, each with an `eye`, a `look-at` point and perhaps an `up` direction.

use crate::lod::camera::Camera;
use crate::support::error::{Error, InFile, Result};
use crate::support::json::{self, Triple, UnknownKeys};
use crate::support::{files, limits, text};
use glam::DVec3;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::Path;

const POSE_KEYS: [&str; 3] = ["eye", "look-at", "up"];

/// One pose as the file has it. Even the required keys are optional here, so that the error for a missing one can name
/// its misspelling.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", expecting = "an object with \"eye\" and \"look-at\"")]
struct StoredPose {
    eye: Option<Triple>,
    look_at: Option<Triple>,
    up: Option<Triple>,
    #[serde(flatten)]
    unknown: UnknownKeys,
}

impl StoredPose {
    /// The camera at this pose, with whatever the pose does not give taken from `defaults`.
    fn to_camera(&self, defaults: Camera) -> Result<Camera, String> {
        let Triple(eye) = self.eye.ok_or_else(|| json::missing("eye", &self.unknown))?;
        let Triple(look_at) = self.look_at.ok_or_else(|| json::missing("look-at", &self.unknown))?;
        let Triple(up) = self.up.unwrap_or(Triple(defaults.up));
        let camera = Camera { eye, look_at, up, ..defaults };
        camera.check().map_err(|cause| cause.to_string())?;
        Ok(camera)
    }
}

/// The poses of a path file. `defaults` gives the field of view, and the up direction where a pose has none.
pub fn read(path: &Path, defaults: Camera) -> Result<Vec<Camera>> {
    let poses: Vec<StoredPose> = read_list(path)?;
    if poses.is_empty() {
        return Err(Error::file(path, "has no poses"));
    }
    warn_of_misspellings(path, &poses);

    let mut cameras = Vec::with_capacity(poses.len());
    for (index, pose) in poses.iter().enumerate() {
        match pose.to_camera(defaults) {
            Ok(camera) => cameras.push(camera),
            Err(cause) => return Err(Error::file(path, format!("in pose {}, {cause}", index + 1))),
        }
    }
    Ok(cameras)
}

/// Adds a pose to a path file, or starts the file. Returns the number of poses that it then has.
pub fn append(path: &Path, camera: &Camera) -> Result<usize> {
    // The poses are kept as plain JSON, so that keys that are not known here survive.
    let mut poses: Vec<Value> = if path.exists() { read_list(path)? } else { Vec::new() };

    let mut pose = json!({ "eye": Triple(camera.eye), "look-at": Triple(camera.look_at) });
    if camera.up != DVec3::Y {
        pose["up"] = json!(Triple(camera.up));
    }
    poses.push(pose);

    let lines: Vec<_> = poses.iter().map(|pose| format!("  {pose}")).collect();
    files::replace(path, |out| writeln!(out, "[\n{}\n]", lines.join(",\n")))?;
    Ok(poses.len())
}

fn read_list<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let text = text::read(path, limits::SMALL_TEXT)?;
    json::parse(&text).in_file(path)
}

/// Warns once of each misspelt key, however many poses have it.
fn warn_of_misspellings(path: &Path, poses: &[StoredPose]) {
    let warnings: BTreeSet<_> = poses.iter().flat_map(|pose| json::misspellings(&pose.unknown, &POSE_KEYS)).collect();
    for warning in warnings {
        tracing::warn!("{}: {warning}", path.display());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn appended_poses_read_back() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("path.json");
        let upright = Camera::new([0.1, 2.0, 3.0], [4.0; 3]);
        let rolled = Camera::new([1.0; 3], [0.0; 3]).with_up([1.0, 0.0, 0.0]);

        assert_eq!(append(&path, &upright).unwrap(), 1);
        assert_eq!(append(&path, &rolled).unwrap(), 2);
        assert_eq!(read(&path, upright).unwrap(), [upright, rolled]);
    }
}
