//! The poses of a camera that follows a marker.
//!
//! The eye is on a sphere round a *target*, which is the marker's place with its wiggles smoothed away. Its *azimuth*
//! on that sphere is behind the marker, or to whichever side has the better view. Its *pitch* is as low as keeps the
//! marker in sight. Each is worked out for the whole flight and then smoothed, so the camera rises before a ridge comes.

use super::clearance::ground_within;
use super::heading::{self, SECTORS};
use super::smoothing::{blurred, envelope, smoothstep};
use super::survey::Survey;
use super::trail::Trail;
use crate::lod::camera::Camera;
use crate::lod::projection::Projection;
use crate::render::settings::Settings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};

const POSES_PER_SECOND: usize = 10;
/// The azimuth is chosen at every so many poses. With a sector a stage, the camera turns by at most 20 degrees a second.
const POSES_PER_STAGE: usize = POSES_PER_SECOND / 2;
/// How many poses each way the target, the azimuth and the eye's height are smoothed over.
const TARGET_REACH: usize = 3 * POSES_PER_SECOND / 2;
const AZIMUTH_REACH: usize = 5 * POSES_PER_SECOND / 2;
const HEIGHT_REACH: usize = 2 * POSES_PER_SECOND;

/// The eye is as far off as the marker goes in this many seconds, so the ground passes at one pace in every film.
const SECONDS_AWAY: f64 = 5.0;
/// It is at least this many grid squares off. From nearer, the ground is a blur.
const NEAREST_SQUARES: f64 = 40.0;
/// A film begins and ends this many times as far off, to show the setting, and takes this share of its time to close in.
const OPENING_DISTANCE: f64 = 1.7;
const OPENING_SHARE: f64 = 0.15;
/// The marker strays from the target by at most this share of the way to the picture's edge.
const MOST_STRAY: f64 = 0.5;
/// The target is this share of the way from the picture's middle to its bottom, which leaves room for what lies ahead.
const TARGET_DROP: f64 = 0.25;

/// The degrees by which the eye is above the target. The lowest shows the skyline in a picture of the usual shape, and
/// the highest still has a direction.
const LOWEST_PITCH: f64 = 19.0;
const HIGHEST_PITCH: f64 = 85.0;
/// Having to rise by this many degrees is as bad as watching from the side.
const COSTLY_RISE: f64 = 20.0;
/// The eye keeps this share of its distance above the ground.
const CLEARANCE_SHARE: f64 = 0.1;

/// How closely the lowest pitch with a view is looked for.
#[derive(Clone, Copy)]
struct PitchSearch {
    degrees: f64,
    places_in_sight: u32,
}

/// Choosing among all the azimuths needs only a rough idea of each.
const ROUGH: PitchSearch = PitchSearch { degrees: 8.0, places_in_sight: 16 };
const FINE: PitchSearch = PitchSearch { degrees: 2.0, places_in_sight: 96 };

/// What the camera watches at one pose, in drawn space.
struct Subject {
    marker: DVec3,
    target: DVec3,
    /// The metres from the target to the eye.
    distance: f64,
}

impl Subject {
    /// The eye at an azimuth in radians from east toward south, and a pitch in degrees.
    fn eye(&self, azimuth: f64, pitch: f64) -> DVec3 {
        self.target + self.distance * direction(azimuth, pitch)
    }

    fn lowest_pitch(&self, azimuth: f64, search: PitchSearch, survey: &mut Survey) -> Result<f64> {
        let mut pitch = LOWEST_PITCH;
        while pitch < HIGHEST_PITCH
            && !survey.is_in_sight(self.marker, self.eye(azimuth, pitch), search.places_in_sight)?
        {
            pitch += search.degrees;
        }
        Ok(pitch.min(HIGHEST_PITCH))
    }
}

fn direction(azimuth: f64, pitch: f64) -> DVec3 {
    let (rise, run) = pitch.to_radians().sin_cos();
    let level = run * DVec2::from_angle(azimuth);
    DVec3::new(level.x, rise, level.y)
}

/// Poses at equal intervals, from the trail's start to its end, with the lens of `camera`.
pub fn poses(
    trail: &Trail,
    camera: Camera,
    size: UVec2,
    terrain: &dyn Terrain,
    settings: &Settings,
) -> Result<Vec<Camera>> {
    let distance = (SECONDS_AWAY * trail.speed()).max(NEAREST_SQUARES * terrain.grid().spacing);
    let half_extent = Projection::perspective(camera.fov, size).half_extent();
    let mut survey = Survey::new(terrain, settings, distance);

    let markers = markers(trail, settings, &mut survey)?;
    let subjects = subjects(&markers, distance, half_extent.min_element());
    let azimuths = azimuths(&subjects, trail.speed(), &mut survey)?;

    let mut pitches = Vec::new();
    for (subject, &azimuth) in subjects.iter().zip(&azimuths) {
        pitches.push(subject.lowest_pitch(azimuth, FINE, &mut survey)?);
    }
    let pitches = envelope(&pitches, HEIGHT_REACH);

    let mut poses = Vec::new();
    let mut shortfalls = Vec::new();
    for (index, subject) in subjects.iter().enumerate() {
        let eye = subject.eye(azimuths[index], pitches[index]);
        let to_top_of_picture = direction(azimuths[index], pitches[index] + 90.0) * subject.distance * half_extent.y;
        poses.push(Camera { eye, look_at: subject.target + TARGET_DROP * to_top_of_picture, up: DVec3::Y, ..camera });

        // The survey may have missed a spire, so the finest meshes have the last word.
        let clearance = CLEARANCE_SHARE * subject.distance;
        let ground = ground_within(clearance, eye, terrain, settings.space())?;
        shortfalls.push(ground.map_or(0.0, |ground| ground + clearance - eye.y));
    }
    for (pose, lift) in poses.iter_mut().zip(envelope(&shortfalls, HEIGHT_REACH)) {
        pose.eye.y += lift;
    }
    Ok(poses)
}

/// The marker at each pose, in drawn space. One that was recorded under the ground is watched for on it.
fn markers(trail: &Trail, settings: &Settings, survey: &mut Survey) -> Result<Vec<DVec3>> {
    let legs = trail.seconds().ceil() as usize * POSES_PER_SECOND;
    let mut markers = Vec::new();
    for pose in 0..=legs {
        let point = trail.at(pose as f64 / legs as f64);
        let recorded = point.elevation.map_or(f64::MIN, |metres| settings.space().elevation(metres));
        markers.push(DVec3::new(point.place.x, recorded.max(survey.elevation(point.place)?), point.place.y));
    }
    Ok(markers)
}

/// `half_extent` is that of the picture's shorter side, at a depth of one metre.
fn subjects(markers: &[DVec3], least_distance: f64, half_extent: f64) -> Vec<Subject> {
    let targets = blurred(markers, TARGET_REACH);
    let strays = markers.iter().zip(&targets).map(|(marker, target)| marker.distance(*target));
    // A narrow lens, or ground that is much exaggerated, needs the eye further off to keep the marker in the picture.
    let distance = least_distance.max(strays.fold(0.0, f64::max) * (1.0 + 1.0 / (MOST_STRAY * half_extent)));

    let subject = |(pose, (&marker, target)): (usize, (&DVec3, DVec3))| {
        let share = pose as f64 / (markers.len() - 1) as f64;
        let opening = 1.0 - smoothstep(share.min(1.0 - share) / OPENING_SHARE);
        Subject { marker, target, distance: distance * (1.0 + (OPENING_DISTANCE - 1.0) * opening) }
    };
    markers.iter().zip(targets).enumerate().map(subject).collect()
}

/// The azimuth at each pose. `speed` is the marker's, in metres a second.
fn azimuths(subjects: &[Subject], speed: f64, survey: &mut Survey) -> Result<Vec<f64>> {
    let mut costs = Vec::new();
    for pose in (0..subjects.len()).step_by(POSES_PER_STAGE) {
        // This is shorter than one where the track winds, and then it matters less which side the camera is on.
        let before = &subjects[pose.saturating_sub(POSES_PER_SECOND)];
        let after = &subjects[(pose + POSES_PER_SECOND).min(subjects.len() - 1)];
        let headway = (after.target - before.target).xz() / (2.0 * speed);

        let mut stage = [0.0; SECTORS];
        for (sector, cost) in (0..).zip(&mut stage) {
            let azimuth = heading::angle_of(sector);
            let rise = subjects[pose].lowest_pitch(azimuth, ROUGH, survey)? - LOWEST_PITCH;
            *cost = DVec2::from_angle(azimuth).dot(headway) + (rise / COSTLY_RISE).powi(2);
        }
        costs.push(stage);
    }
    let chosen = heading::cheapest(&costs);
    let nearest_stage = |pose: usize| chosen[(pose + POSES_PER_STAGE / 2) / POSES_PER_STAGE];
    let stepped: Vec<_> = (0..subjects.len()).map(nearest_stage).collect();
    Ok(blurred(&stepped, AZIMUTH_REACH))
}
