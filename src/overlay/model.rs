//! What an overlay file holds, in longitude and latitude, whatever its format was.

use glam::DVec2;

/// An sRGB colour and its opacity, which is 255 for opaque. It is not premultiplied.
pub type Rgba = [u8; 4];

/// A place on the planet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GeoPosition {
    /// The longitude in `x`, from -180 to 180, and the latitude in `y`, in degrees.
    pub lon_lat: DVec2,
    /// The recorded elevation, in metres.
    pub elevation: Option<f64>,
}

/// How a file asks for a feature to look. What it leaves out is decided when the feature is placed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Paint {
    /// The colour of a line, an outline or a marker.
    pub color: Option<Rgba>,
    /// The opacity of that colour, from 0 to 1, where a file gives it apart.
    pub opacity: Option<f32>,
    /// The width of a line or an outline, in pixels.
    pub width: Option<f32>,
    /// The colour of a polygon's inside.
    pub fill: Option<Rgba>,
    /// The opacity of the inside, from 0 to 1, where a file gives it apart.
    pub fill_opacity: Option<f32>,
}

/// What a line stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineKind {
    /// A way that was recorded: a GPX track or a KML `gx:Track`.
    Track,
    /// Any other line of a file, such as a GPX route or a `LineString`.
    Route,
    /// A ring of a polygon. Its last point is its first.
    Outline,
    /// The line between the points that a person has clicked.
    Measurement,
}

/// The geometry of a feature.
#[derive(Clone, Debug, PartialEq)]
pub enum Figure {
    Point(GeoPosition),
    /// The segments are in the order of travel, and nothing joins one to the next.
    Line {
        kind: LineKind,
        segments: Vec<Vec<GeoPosition>>,
    },
    /// The first ring is the outer one, and the rest are holes. Each ends with its first position.
    Polygon {
        rings: Vec<Vec<GeoPosition>>,
    },
}

/// One point, line or polygon.
#[derive(Clone, Debug, PartialEq)]
pub struct Feature {
    pub figure: Figure,
    /// One line of plain text, which is empty if the feature has no name.
    pub name: String,
    /// Of two names that would overlap, the one with more of this is shown.
    pub importance: Option<f64>,
    pub paint: Paint,
    /// Whether the elevations count from the ground, and not from the sea.
    pub is_above_ground: bool,
}

impl Feature {
    pub fn new(figure: Figure) -> Self {
        Self { figure, name: String::new(), importance: None, paint: Paint::default(), is_above_ground: false }
    }

    /// The positions of each segment or ring. A point is one run of one position.
    pub fn runs(&self) -> impl Iterator<Item = &[GeoPosition]> {
        let (point, runs) = match &self.figure {
            Figure::Point(position) => (Some(std::slice::from_ref(position)), &[][..]),
            Figure::Line { segments: runs, .. } | Figure::Polygon { rings: runs } => (None, &runs[..]),
        };
        point.into_iter().chain(runs.iter().map(Vec::as_slice))
    }
}
