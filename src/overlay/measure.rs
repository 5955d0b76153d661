//! Measures a way over the ground: its length, its climb, its bearing and its elevation profile.

use crate::support::error::{Error, Result};
use crate::terrain::Terrain;
use glam::DVec2;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The ground is sampled once in each grid square, but no more often than this along a whole way. It bounds what a
/// long way reads, and is more than a screen has pixels across.
const MAX_SAMPLES: usize = 4096;

/// The figures of a way over the ground, in true metres whatever the exaggeration.
///
/// On a map with a place, lengths are on the planet at sea level, and so are free of the projection's distortion.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The level length of the way.
    pub distance: f64,
    /// Its length up and down the ground.
    pub ground_distance: f64,
    /// How much higher its end is than its start. It is `None` if either has no ground.
    pub climb: Option<f64>,
    /// The sum of every rise along it.
    pub ascent: f64,
    /// The sum of every fall, as a positive number.
    pub descent: f64,
    /// The angle of `climb` over `distance`, in degrees.
    pub slope: Option<f64>,
    /// The degrees clockwise from north at which the start sees the end, unless they are in one place. North is true
    /// on a map with a place, and otherwise the grid's.
    pub bearing: Option<f64>,
    /// The ground along the way, from its start to its end.
    pub profile: Vec<ProfilePoint>,
}

/// One sample of an elevation profile.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProfilePoint {
    /// The level metres from the start of the way.
    pub distance: f64,
    /// Its `[x, z]` on the map.
    pub position: [f64; 2],
    /// It is `None` off the map, in a hole, and between two segments of a track.
    pub elevation: Option<f64>,
}

/// Measures some runs of points, with nothing counted between one and the next. It reads the finest meshes, and fails
/// as soon as `is_cancelled` is set.
pub fn measure(terrain: &dyn Terrain, runs: &[&[DVec2]], is_cancelled: &AtomicBool) -> Result<Measurement> {
    let mut profile = stations(terrain, runs);
    for station in &mut profile {
        if is_cancelled.load(Relaxed) {
            return Err(Error::System("the measurement was cancelled".into()));
        }
        if station.elevation.is_some() {
            station.elevation = terrain.ground().height_at(station.position.into())?;
        }
    }
    let Some((&first, &last)) = profile.first().zip(profile.last()) else {
        return Err(Error::Invalid("a measurement needs at least one point".into()));
    };

    let climb = first.elevation.zip(last.elevation).map(|(start, end)| end - start);
    let mut measurement = Measurement {
        distance: last.distance,
        ground_distance: 0.0,
        climb,
        ascent: 0.0,
        descent: 0.0,
        slope: climb.filter(|_| last.distance > 0.0).map(|climb| climb.atan2(last.distance).to_degrees()),
        bearing: bearing(terrain, first.position.into(), last.position.into()),
        profile: Vec::new(),
    };
    for pair in profile.windows(2) {
        let rise = pair[0].elevation.zip(pair[1].elevation).map_or(0.0, |(from, to)| to - from);
        measurement.ground_distance += (pair[1].distance - pair[0].distance).hypot(rise);
        measurement.ascent += rise.max(0.0);
        measurement.descent -= rise.min(0.0);
    }
    Ok(Measurement { profile, ..measurement })
}

/// Where to sample the ground: evenly along the runs, at their ends, and at their corners if those are few. Each has
/// an elevation of 0, but for the one that marks the gap after a run.
fn stations(terrain: &dyn Terrain, runs: &[&[DVec2]]) -> Vec<ProfilePoint> {
    let edges = runs.iter().flat_map(|run| run.windows(2));
    let length_on_map: f64 = edges.clone().map(|edge| edge[0].distance(edge[1])).sum();
    let step = terrain.grid().spacing.max(length_on_map / MAX_SAMPLES as f64);
    let samples_corners = edges.count() <= MAX_SAMPLES;

    let mut stations: Vec<ProfilePoint> = Vec::new();
    let mut distance = 0.0;
    for run in runs {
        let Some(&start) = run.first() else { continue };
        if let Some(&last) = stations.last() {
            stations.push(ProfilePoint { elevation: None, ..last });
        }
        let station =
            |position: DVec2, distance| ProfilePoint { distance, position: position.into(), elevation: Some(0.0) };
        stations.push(station(start, distance));

        let mut odometer = Odometer::at(terrain, start);
        // The map's metres from the start of the edge to the next sample.
        let mut to_next = step;
        for (index, edge) in run.windows(2).enumerate() {
            let length = edge[0].distance(edge[1]);
            while to_next < length {
                let position = edge[0].lerp(edge[1], to_next / length);
                distance += odometer.move_to(position);
                stations.push(station(position, distance));
                to_next += step;
            }
            to_next -= length;
            distance += odometer.move_to(edge[1]);
            if samples_corners || index + 2 == run.len() {
                stations.push(station(edge[1], distance));
            }
        }
    }
    stations
}

/// Gives the true length of each step of a way.
struct Odometer<'a> {
    terrain: &'a dyn Terrain,
    position: DVec2,
    lat_lon: Option<DVec2>,
}

impl<'a> Odometer<'a> {
    fn at(terrain: &'a dyn Terrain, position: DVec2) -> Self {
        let place = terrain.metadata().place.as_ref();
        Self { terrain, position, lat_lon: place.and_then(|place| place.lat_lon(position / terrain.grid().spacing)) }
    }

    fn move_to(&mut self, position: DVec2) -> f64 {
        let last = std::mem::replace(self, Self::at(self.terrain, position));
        match (&self.terrain.metadata().place, last.lat_lon.zip(self.lat_lon)) {
            (Some(place), Some((from, to))) => place.globe().distance(from, to),
            _ => last.position.distance(position),
        }
    }
}

fn bearing(terrain: &dyn Terrain, from: DVec2, to: DVec2) -> Option<f64> {
    let direction = (to - from).try_normalize()?;
    let [start, end] = [from, to].map(|position| Odometer::at(terrain, position).lat_lon);
    Some(match (&terrain.metadata().place, start.zip(end)) {
        (Some(place), Some((start, end))) => place.globe().bearing(start, end),
        _ => direction.x.atan2(-direction.y).to_degrees().rem_euclid(360.0),
    })
}
