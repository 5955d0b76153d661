//! Path files, and smooth flights through their poses.

use super::camera::Camera;
use crate::map::survey::Survey;
use crate::support::error::{Error, InFile, Result};
use crate::support::json::{self, Triple, UnknownKeys};
use crate::support::{files, limits, report, text};
use glam::{DVec2, DVec3};
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::Path;

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", expecting = "an object with \"eye\" and \"look-at\"")]
struct Keys {
    eye: Option<Triple>,
    look_at: Option<Triple>,
    up: Option<Triple>,
    #[serde(flatten)]
    unknown: UnknownKeys,
}

/// The poses of a path file. `defaults` gives the field of view, and the up direction where a pose has none.
pub fn read(path: &Path, defaults: Camera) -> Result<Vec<Camera>> {
    let entries: Vec<Keys> = json::parse(&text::read(path, limits::SMALL_TEXT)?).in_file(path)?;
    if entries.is_empty() {
        return Err(Error::file(path, "has no poses"));
    }
    let warnings = entries.iter().flat_map(|keys| json::misspellings(&keys.unknown, &["eye", "look-at", "up"]));
    warnings.collect::<BTreeSet<_>>().iter().for_each(|warning| report::warn(Error::file(path, warning)));
    let pose = |keys: &Keys| -> Result<_, String> {
        let point =
            |key, given: Option<Triple>| given.map(|point| point.0).ok_or_else(|| json::missing(key, &keys.unknown));
        let (eye, look_at) = (point("eye", keys.eye)?, point("look-at", keys.look_at)?);
        let camera = Camera { eye, look_at, up: keys.up.map_or(defaults.up, |up| up.0), ..defaults };
        camera.check().map(|()| camera).map_err(|cause| cause.to_string())
    };
    let numbered = |(n, keys)| pose(keys).map_err(|cause| Error::file(path, format!("in pose {}, {cause}", n + 1)));
    entries.iter().enumerate().map(numbered).collect()
}

/// Adds a pose to a path file, or starts one. Gives the number of poses that it then has.
pub fn append(path: &Path, camera: &Camera) -> Result<usize> {
    let mut poses: Vec<Value> = Vec::new();
    if path.exists() {
        poses = json::parse(&text::read(path, limits::SMALL_TEXT)?).in_file(path)?;
    }
    let mut pose = json!({ "eye": Triple(camera.eye), "look-at": Triple(camera.look_at) });
    if camera.up != DVec3::Y {
        pose["up"] = json!(Triple(camera.up));
    }
    poses.push(pose);
    let lines: Vec<_> = poses.iter().map(|pose| format!("  {pose}")).collect();
    files::replace(path, |out| writeln!(out, "[\n{}\n]", lines.join(",\n"))).map(|()| poses.len())
}

/// The camera in one of `frames` frames that run from the first pose to the last.
pub fn frame(poses: &[Camera], frame: u64, frames: u64) -> Camera {
    let last = poses.len() - 1;
    let along = frame as f64 * last as f64 / (frames.max(2) - 1) as f64;
    let (index, t) = ((along as usize).min(last), along.fract());
    if t == 0.0 || index == last {
        return poses[index];
    }
    let curve = |part: fn(&Camera) -> DVec3| {
        let rise = |from: usize| part(&poses[from.min(last - 1) + 1]) - part(&poses[from.min(last - 1)]);
        // The harmonic mean of the slopes never overshoots, so a flight cannot dip below its poses.
        let slope = |at: usize| {
            let (before, after) = (rise(at.saturating_sub(1)), rise(at));
            DVec3::select((before * after).cmpgt(DVec3::ZERO), 2.0 * before * after / (before + after), DVec3::ZERO)
        };
        let bends = (slope(index) * (1.0 - t) - slope(index + 1) * t) * t * (1.0 - t);
        part(&poses[index]) + rise(index) * t * t * (3.0 - 2.0 * t) + bends
    };
    let between = Camera {
        eye: curve(|pose| pose.eye),
        look_at: curve(|pose| pose.look_at),
        up: curve(|pose| pose.up),
        ..poses[index]
    };
    if between.check().is_ok() { between } else { poses[index] }
}

/// A loop round the map's middle that twice dips toward the ground and climbs again.
pub fn tour(survey: &Survey, poses: u32, defaults: Camera) -> Result<Vec<Camera>> {
    let span = survey.map.span();
    let above = |angle: f64, radius: f64, lift: f64| -> Result<_> {
        let place = span * (0.5 + radius * DVec2::from_angle(angle));
        let ground = survey.map.height_at(place.x, place.y)?.unwrap_or(survey.elevations[1]);
        Ok(DVec3::new(place.x, ground + lift * span.max_element(), place.y))
    };
    let pose = |number| {
        let angle = std::f64::consts::TAU * f64::from(number) / f64::from(poses);
        let eye = above(angle, 0.38, 0.045 + 0.03 * (2.0 * angle).cos())?;
        let middle = (survey.elevations[0] + eye.y) / 2.0 - 0.02 * span.max_element();
        Ok(Camera { eye, look_at: above(angle + 1.5, 0.15, 0.0)?.with_y(middle), ..defaults })
    };
    (0..poses).map(pose).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flight_passes_through_its_poses_without_overshooting() {
        let poses = [100.0, 10.0, 10.0, 300.0].map(|y| Camera::new([y, y, 0.0], [0.0, 0.0, -500.0]));
        assert_eq!([0, 10, 20, 30].map(|n| frame(&poses, n, 31)), poses);
        let heights: Vec<_> = (0..301).map(|n| frame(&poses, n, 301).eye.y).collect();
        assert!(heights.iter().all(|&y| y >= 10.0));
        assert!(heights.windows(3).all(|y| (y[0] - 2.0 * y[1] + y[2]).abs() < 0.2), "the speed changes smoothly");
        assert_eq!(frame(&poses[..1], 3, 9), poses[0]);
    }

    #[test]
    fn appended_poses_read_back() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("path.json");
        let poses = [Camera::new([0.1, 2.0, 3.0], [4.0; 3]), Camera::new([1.0; 3], [0.0; 3]).with_up([1.0, 0.0, 0.0])];
        assert_eq!(poses.map(|pose| append(&path, &pose).unwrap()), [1, 2]);
        assert_eq!(read(&path, poses[0]).unwrap(), poses);
    }
}
