//! Overlays on one map, with every colour and width decided.
//!
//! Everything is in map space: true metres east (`x`) and south (`y` of a `DVec2`) of the north-west corner, with true
//! elevations. Every number is finite, and everything has been clipped to the map's rectangle.

use super::model::{LineKind, Rgba};
use glam::DVec2;

/// All the overlays of a map, in the order of their files. Later ones are drawn over earlier ones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PlacedOverlay {
    /// The lines, and the outlines of the polygons.
    pub lines: Vec<PlacedLine>,
    pub polygons: Vec<PlacedPolygon>,
    pub markers: Vec<PlacedMarker>,
}

/// An unbroken run of at least two points, which are joined by straight lines on the map.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PlacedPath {
    /// Neighbours may be far apart, or in the same place.
    pub points: Vec<DVec2>,
    /// The elevation to draw each point at. It is `None` if the path lies on the ground.
    pub elevations: Option<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PlacedLine {
    pub kind: LineKind,
    /// It is empty if the line has no name.
    pub name: String,
    /// At least one, in the order of travel. Nothing joins one to the next.
    pub paths: Vec<PlacedPath>,
    pub color: Rgba,
    /// In pixels, and over 0.
    pub width: f32,
}

/// The inside of a polygon, which always lies on the ground. Its outline is among the lines.
#[derive(Clone, Debug, PartialEq)]
pub struct PlacedPolygon {
    /// The outer ring and then the holes, in either winding. Each has at least three points, and does not repeat its
    /// first.
    pub rings: Vec<Vec<DVec2>>,
    pub fill: Rgba,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PlacedMarker {
    pub point: DVec2,
    /// The elevation to draw it at. It is `None` if the marker stands on the ground.
    pub elevation: Option<f64>,
    /// One line of plain text with no control characters. It is empty if there is only the marker.
    pub name: String,
    /// Of two names that would overlap, the one with more of this is shown, or else the earlier one.
    pub importance: f64,
    pub color: Rgba,
}

impl PlacedLine {
    /// The points of each path.
    pub fn runs(&self) -> Vec<&[DVec2]> {
        self.paths.iter().map(|path| &path.points[..]).collect()
    }
}

impl PlacedOverlay {
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.polygons.is_empty() && self.markers.is_empty()
    }

    /// The line that a camera follows: the first recorded track, or else the first route.
    pub fn first_track(&self) -> Option<&PlacedLine> {
        let first_of = |kind| self.lines.iter().find(|line| line.kind == kind);
        first_of(LineKind::Track).or_else(|| first_of(LineKind::Route))
    }
}
