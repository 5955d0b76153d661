//! A track with a timetable: where its marker is at each moment.
//!
//! The marker goes at a steady speed, whatever times were recorded. Its distance is counted in *strides*, which are
//! straight lines between points of the track that are well apart. A receiver that stands still records a scribble, and
//! that adds nothing to a stride, so the marker does not linger there.

use crate::overlay::placed::PlacedPath;
use crate::render::overlay::MovingMarker;
use glam::DVec2;

/// The least metres in a stride. A receiver in a valley or a wood wanders by a few tens of metres.
const STRIDE: f64 = 50.0;
/// A small track has shorter strides, so that this many fit across it.
const FEWEST_STRIDES_ACROSS: f64 = 20.0;
/// The seconds for a kilometre. They grow with the square root of the length, since a longer track is seen from higher.
const SECONDS_FOR_A_KILOMETRE: f64 = 8.0;
const SHORTEST_SECONDS: f64 = 10.0;
const LONGEST_SECONDS: f64 = 60.0;
/// The marker gathers speed for this share of the time, and slows down for as long.
const RAMP: f64 = 0.1;

#[derive(Clone, Debug)]
pub struct Trail {
    /// The points of all the track's segments. The marker crosses a gap between two in a straight line.
    points: Vec<MovingMarker>,
    /// The metres of strides up to each point. The last is over zero.
    distances: Vec<f64>,
}

impl Trail {
    /// Returns `None` for a track that stays in one place.
    pub fn new(track: &[PlacedPath]) -> Option<Self> {
        let mut points = Vec::new();
        for path in track {
            for (index, &place) in path.points.iter().enumerate() {
                let elevation = path.elevations.as_ref().map(|elevations| elevations[index]);
                points.push(MovingMarker { place, elevation });
            }
        }
        let places: Vec<_> = points.iter().map(|point| point.place).collect();
        let low = places.iter().copied().reduce(DVec2::min)?;
        let high = places.iter().copied().reduce(DVec2::max)?;
        let stride = STRIDE.min(low.distance(high) / FEWEST_STRIDES_ACROSS);
        (stride > 0.0).then(|| Self { points, distances: distances_in_strides(&places, stride) })
    }

    fn length(&self) -> f64 {
        self.distances[self.distances.len() - 1]
    }

    /// The seconds that suit its length.
    pub fn seconds(&self) -> f64 {
        (SECONDS_FOR_A_KILOMETRE * (self.length() / 1000.0).sqrt()).clamp(SHORTEST_SECONDS, LONGEST_SECONDS)
    }

    /// The marker's mean speed in those seconds, in metres a second.
    pub fn speed(&self) -> f64 {
        self.length() / self.seconds()
    }

    /// Where the marker is after a share of the time. It is on the track as that is drawn.
    pub fn at(&self, share: f64) -> MovingMarker {
        let distance = share_travelled(share) * self.length();
        let next = self.distances.partition_point(|&passed| passed <= distance).max(1);
        let from = self.points[next - 1];
        let Some(to) = self.points.get(next) else { return from };
        let t = (distance - self.distances[next - 1]) / (self.distances[next] - self.distances[next - 1]);
        let elevation = from.elevation.zip(to.elevation).map(|(from, to)| from + (to - from) * t);
        MovingMarker { place: from.place.lerp(to.place, t), elevation }
    }
}

/// The distance up to each place. A stride's length is shared among the steps that it is made of, by their own lengths.
fn distances_in_strides(places: &[DVec2], stride: f64) -> Vec<f64> {
    let mut distances = vec![0.0];
    let mut start = 0;
    for end in 1..places.len() {
        let straight = places[start].distance(places[end]);
        if straight < stride && end + 1 < places.len() {
            continue;
        }
        let steps = places[start..=end].windows(2).map(|step| step[0].distance(step[1]));
        let walked = steps.clone().sum::<f64>().max(f64::MIN_POSITIVE);
        let mut distance = distances[start];
        for step in steps {
            distance += straight * step / walked;
            distances.push(distance);
        }
        start = end;
    }
    distances
}

/// The share of the way after a share of the time.
fn share_travelled(time: f64) -> f64 {
    let from_nearer_end = time.min(1.0 - time);
    let at_full_speed =
        if from_nearer_end < RAMP { from_nearer_end.powi(2) / (2.0 * RAMP) } else { from_nearer_end - RAMP / 2.0 };
    let share = at_full_speed / (1.0 - RAMP);
    if time < 0.5 { share } else { 1.0 - share }
}
