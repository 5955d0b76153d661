//! Flights: where the camera is at each moment, through poses or behind a marker that travels along a track.
//!
//! A flight is planned once, with the ground at hand, and then answers for any moment without reading anything. So the
//! viewer, `render` and `bench` fly the same one, whatever their number of frames.

mod clearance;
mod follow;
mod heading;
mod smoothing;
mod survey;
mod trail;

use crate::lod::camera::Camera;
use crate::lod::flight as curve;
use crate::overlay::placed::{PlacedOverlay, PlacedPath};
use crate::render::overlay::MovingMarker;
use crate::render::settings::Settings;
use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use clearance::Lift;
use glam::UVec2;
use trail::Trail;

/// A flight through poses takes this long from each to the next, and this long at most. Many poses are close together.
const SECONDS_PER_LEG: f64 = 3.0;
const LONGEST_SECONDS: f64 = 60.0;

/// A camera's smooth course over one map. It is in drawn space, so it suits only the exaggeration that it was made for.
#[derive(Clone, Debug)]
pub struct Flight {
    /// At least one. They are passed at equal intervals.
    poses: Vec<Camera>,
    /// What raises the eye over the ground on each leg. It is empty if no leg is raised.
    lifts: Vec<Lift>,
    /// The way of the marker, if the flight follows one.
    trail: Option<Trail>,
    seconds: f64,
}

/// One moment of a flight.
#[derive(Clone, Copy, Debug)]
pub struct FlightMoment {
    pub camera: Camera,
    /// Where the marker is, if the flight follows one.
    pub marker: Option<MovingMarker>,
}

impl Flight {
    /// The seconds that suit its length. It can be flown in any other time.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The camera after a share of the flight's time, from 0 to 1.
    pub fn camera_at(&self, share: f64) -> Camera {
        self.moment(share).camera
    }

    /// The `[x, z]` of the marker after a share of the flight's time, if the flight follows one.
    pub fn marker_at(&self, share: f64) -> Option<[f64; 2]> {
        self.moment(share).marker.map(|marker| marker.place.into())
    }

    /// The bare curve through some poses, which takes no notice of the ground. There must be at least one.
    pub(crate) fn curve(poses: Vec<Camera>) -> Self {
        let legs = poses.len().max(2) - 1;
        let seconds = (SECONDS_PER_LEG * legs as f64).min(LONGEST_SECONDS);
        Self { poses, lifts: Vec::new(), trail: None, seconds }
    }

    /// The curve through some poses, raised between them wherever it would meet the ground.
    pub(crate) fn through(poses: Vec<Camera>, terrain: &dyn Terrain, settings: &Settings) -> Result<Self> {
        if poses.is_empty() {
            return Err(Error::Invalid("a flight needs at least one pose".into()));
        }
        poses.iter().try_for_each(Camera::check)?;
        let lifts = clearance::lifts(&poses, terrain, settings.space())?;
        Ok(Self { lifts, ..Self::curve(poses) })
    }

    /// Follows a marker along a track, for a picture of `size` pixels. Only the lens of `camera` is used.
    pub(crate) fn along(
        track: &[PlacedPath],
        camera: Camera,
        size: UVec2,
        terrain: &dyn Terrain,
        settings: &Settings,
    ) -> Result<Self> {
        let Some(trail) = Trail::new(track) else {
            return Err(Error::Invalid("the track stays in one place, so there is nothing to `follow`".into()));
        };
        let poses = follow::poses(&trail, camera, size, terrain, settings)?;
        Ok(Self { poses, lifts: Vec::new(), seconds: trail.seconds(), trail: Some(trail) })
    }

    /// The same for the first track of some overlays.
    pub(crate) fn along_first_track(
        overlays: &PlacedOverlay,
        camera: Camera,
        size: UVec2,
        terrain: &dyn Terrain,
        settings: &Settings,
    ) -> Result<Self> {
        let Some(track) = overlays.first_track() else {
            return Err(Error::Invalid("`follow` needs an `overlay` with a track or a line on the map".into()));
        };
        Self::along(&track.paths, camera, size, terrain, settings)
    }

    /// The moment after a share of the flight's time.
    pub(crate) fn moment(&self, share: f64) -> FlightMoment {
        let share = if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) };
        self.moment_after(share * self.legs(), share)
    }

    /// One of `frames` frames that run from the first pose to the last. Later frames stay at the last.
    pub(crate) fn frame(&self, frame: u64, frames: u64) -> FlightMoment {
        let intervals = frames.max(2) - 1;
        let frame = frame.min(intervals) as f64;
        // Dividing last keeps a frame that falls on a pose exactly there.
        self.moment_after(frame * self.legs() / intervals as f64, frame / intervals as f64)
    }

    fn legs(&self) -> f64 {
        (self.poses.len() - 1) as f64
    }

    fn moment_after(&self, legs_flown: f64, share: f64) -> FlightMoment {
        let mut camera = curve::after(&self.poses, legs_flown);
        if let Some(lift) = self.lifts.get(legs_flown as usize) {
            camera.eye.y += lift.at(legs_flown.fract());
        }
        FlightMoment { camera, marker: self.trail.as_ref().map(|trail| trail.at(share)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_that_falls_on_a_pose_is_exactly_that_pose() {
        let poses = [100.0, 10.0, 30.0, 300.0].map(|y| Camera::new([y, y, 0.0], [0.0, 0.0, -500.0]));
        let flight = Flight::curve(poses.to_vec());
        for frames_a_leg in [1, 7, 49] {
            let frames = 3 * frames_a_leg + 1;
            assert_eq!([0, 1, 2, 3].map(|pose| flight.frame(pose * frames_a_leg, frames).camera), poses);
            assert_eq!(flight.frame(frames + 5, frames).camera, poses[3]);
        }
    }
}
