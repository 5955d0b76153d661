//! What every format's reader fills in: features within the limits, and doubts and faults with their lines.

use super::numbers::{self, Axis};
use crate::overlay::model::{Feature, Figure, GeoPosition, LineKind};
use crate::support::{limits, report};
use glam::DVec2;

/// The most characters of a file's text that a message repeats.
const QUOTED_CHARACTERS: usize = 40;
/// No elevation is further from the sea than this, in metres. It is beyond the geostationary orbit.
const MAX_ELEVATION: f64 = 1e8;
/// What exports write for a value that they do not have, in lower case.
const MISSING_WORDS: [&str; 9] = ["", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none"];

/// Something that is wrong at a place in the text.
#[derive(Clone, Debug)]
pub struct Flaw {
    /// The byte at which it starts.
    pub at: usize,
    pub cause: String,
}

impl Flaw {
    pub fn new(at: usize, cause: impl Into<String>) -> Self {
        Self { at, cause: cause.into() }
    }

    /// The cause, after the number of its line in `text`.
    pub fn located(&self, text: &str) -> String {
        let before = &text.as_bytes()[..self.at.min(text.len())];
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        format!("line {line}: {}", self.cause)
    }
}

/// The result of reading a part of a file.
pub type Checked<T> = Result<T, Flaw>;

/// What can be left out without failing. A file gets one warning of each kind, however often it occurs.
#[derive(Clone, Copy, PartialEq)]
pub enum DoubtKind {
    Color,
    Number,
    Elevation,
    RowWithoutPlace,
    Totals,
    NoFix,
    ShortRing,
    Link,
    Picture,
    Hidden,
}

struct Doubt {
    kind: DoubtKind,
    first: Flaw,
    count: usize,
}

/// The features of one file, so far.
#[derive(Default)]
pub struct Reading {
    pub features: Vec<Feature>,
    position_count: usize,
    doubts: Vec<Doubt>,
}

impl Reading {
    pub fn doubt(&mut self, kind: DoubtKind, at: usize, cause: impl FnOnce() -> String) {
        match self.doubts.iter_mut().find(|doubt| doubt.kind == kind) {
            Some(doubt) => doubt.count += 1,
            None => self.doubts.push(Doubt { kind, first: Flaw::new(at, cause()), count: 1 }),
        }
    }

    /// Words the doubts about `text`, and forgets them.
    pub fn take_warnings(&mut self, text: &str) -> Vec<String> {
        let word = |doubt: Doubt| match doubt.count {
            1 => doubt.first.located(text),
            count => format!("{} (and {} more like it)", doubt.first.located(text), count - 1),
        };
        self.doubts.drain(..).map(word).collect()
    }

    /// Checks a longitude and a latitude, and counts them against the limit. Longitudes may run from 0 to 360.
    pub fn position(&mut self, at: usize, lon_lat: DVec2, elevation: Option<f64>) -> Checked<GeoPosition> {
        self.position_count += 1;
        if self.position_count > limits::OVERLAY_POSITIONS {
            return Err(Flaw::new(at, format!("there are over {} positions", limits::OVERLAY_POSITIONS)));
        }
        let [longitude, latitude] = lon_lat.to_array();
        if !(longitude.abs() <= 360.0 && latitude.abs() <= 90.0) {
            let advice = if longitude.abs() <= 90.0 && latitude.abs() <= 360.0 {
                "the two seem to be swapped"
            } else {
                "they must be WGS 84 degrees"
            };
            return Err(Flaw::new(at, format!("latitude {latitude} and longitude {longitude} are no place; {advice}")));
        }
        let turns = if longitude.abs() > 180.0 { longitude.signum() } else { 0.0 };
        let elevation = elevation.filter(|&metres| is_elevation(metres));
        Ok(GeoPosition { lon_lat: DVec2::new(longitude - 360.0 * turns, latitude), elevation })
    }

    /// Reads an elevation in metres. One that cannot be read is a doubt, since the ground's own will do.
    pub fn elevation(&mut self, at: usize, text: &str, decimal_mark: char) -> Option<f64> {
        let metres = numbers::metres(text, decimal_mark);
        if metres.is_none() && !is_missing(text) {
            self.doubt(DoubtKind::Elevation, at, || format!("{} is no elevation, and is left out", quoted(text)));
        }
        metres
    }

    pub fn add(&mut self, at: usize, feature: Feature) -> Checked<()> {
        if self.features.len() >= limits::OVERLAY_FEATURES {
            return Err(Flaw::new(
                at,
                format!("there are over {} points, lines and polygons", limits::OVERLAY_FEATURES),
            ));
        }
        self.features.push(feature);
        Ok(())
    }

    /// Adds a line with no name or paint, unless it is empty. A line of one position is a point.
    pub fn add_line(&mut self, at: usize, kind: LineKind, mut segments: Vec<Vec<GeoPosition>>) -> Checked<()> {
        segments.retain(|segment| !segment.is_empty());
        let figure = match &segments[..] {
            [] => return Ok(()),
            [only] if only.len() == 1 => Figure::Point(only[0]),
            _ => Figure::Line { kind, segments: without_false_elevations(segments) },
        };
        self.add(at, Feature::new(figure))
    }

    /// Adds a polygon with no name or paint, and closes its rings. The first ring is the outer one.
    pub fn add_polygon(&mut self, at: usize, mut rings: Vec<Vec<GeoPosition>>) -> Checked<()> {
        const CLOSED_TRIANGLE: usize = 4;
        for ring in &mut rings {
            if let [first, .., last] = ring[..]
                && first.lon_lat != last.lon_lat
            {
                ring.push(first);
            }
            if (1..CLOSED_TRIANGLE).contains(&ring.len()) {
                self.doubt(DoubtKind::ShortRing, at, || "a ring of under three corners is left out".into());
            }
        }
        if rings.first().is_none_or(|outer| outer.len() < CLOSED_TRIANGLE) {
            return Ok(());
        }
        rings.retain(|ring| ring.len() >= CLOSED_TRIANGLE);
        self.add(at, Feature::new(Figure::Polygon { rings: without_false_elevations(rings) }))
    }
}

/// Programs that have no elevations often write 0 for them all.
fn without_false_elevations(mut runs: Vec<Vec<GeoPosition>>) -> Vec<Vec<GeoPosition>> {
    if runs.iter().flatten().all(|position| position.elevation.is_none_or(|metres| metres == 0.0)) {
        for position in runs.iter_mut().flatten() {
            position.elevation = None;
        }
    }
    runs
}

/// Reads a latitude or a longitude.
pub fn coordinate(at: usize, text: &str, axis: Axis) -> Checked<f64> {
    numbers::degrees(text, axis).ok_or_else(|| {
        let name = axis.name();
        let cause = match text.trim() {
            "" => format!("the {name} is missing"),
            text => format!("{} is no {name}; write degrees, such as -1.25", quoted(text)),
        };
        Flaw::new(at, cause)
    })
}

pub fn is_elevation(metres: f64) -> bool {
    metres.abs() <= MAX_ELEVATION
}

/// Whether some text only says that there is no value.
pub fn is_missing(text: &str) -> bool {
    MISSING_WORDS.iter().any(|word| text.trim().eq_ignore_ascii_case(word))
}

/// The start of some text from a file, in quotes and safe to print.
pub fn quoted(text: &str) -> String {
    let mut characters = text.trim().chars();
    let start: String = characters.by_ref().take(QUOTED_CHARACTERS).collect();
    let ellipsis = if characters.next().is_some() { "..." } else { "" };
    format!("\"{}{ellipsis}\"", report::one_line(&start))
}
