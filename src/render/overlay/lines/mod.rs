//! Chooses the segments of lines that a view needs, and lists them as `stroke.vert` reads them.

mod polyline;

use super::vantage::Vantage;
use crate::overlay::model::Rgba;
use crate::overlay::placed::PlacedLine;
use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, Vec3Swizzles, Vec4};
use polyline::{Polyline, SegmentSink};

/// The most points in one frame. A view that needs more has all its lines drawn more coarsely.
const MOST_POINTS: usize = 1 << 19;
/// Lines are made at most this much coarser. What is still too much is left out.
const MOST_COARSENESS: f32 = 64.0;
/// The corners of a segment's two triangles.
const QUAD_INDICES: [u32; 6] = [0, 1, 2, 2, 1, 3];

/// The moving marker is these dots, one over another. It has three so that it shows on dark ground and on snow.
const MARKER_DOTS: [Pen; 3] = [
    Pen { color: [0, 0, 0, 90], width: 20.0 },
    Pen { color: [255, 255, 255, 255], width: 17.0 },
    Pen { color: [20, 110, 255, 255], width: 11.0 },
];

/// The bits of [`StrokePoint::links`], as `stroke.vert` has them.
const HAS_SEGMENT_BEFORE: u32 = 1;
const HAS_SEGMENT_AFTER: u32 = 2;
const IS_ON_GROUND: u32 = 4;

/// The marker that shows where a flight along a track has got to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MovingMarker {
    /// Metres east and south on the map.
    pub place: DVec2,
    /// Its true elevation, or `None` if it is on the ground.
    pub elevation: Option<f64>,
}

#[derive(Clone, Copy)]
struct Pen {
    color: Rgba,
    /// In pixels.
    width: f32,
}

/// How the segment from a point to the next is drawn.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct StrokePoint {
    color: Rgba,
    /// In the pixels of the target.
    width: f32,
    links: u32,
}

/// The segments of one frame.
#[derive(Default)]
pub struct Strokes {
    /// Where each point is to be looked for. See [`Vantage::column`].
    pub columns: Vec<Vec4>,
    pub points: Vec<StrokePoint>,
    /// Each is four times the number of a segment's first point, plus a corner.
    pub indices: Vec<u32>,
}

impl Strokes {
    pub fn segment_count(&self) -> usize {
        self.indices.len() / QUAD_INDICES.len()
    }

    fn clear(&mut self) {
        self.columns.clear();
        self.points.clear();
        self.indices.clear();
    }
}

/// All the lines of the overlays.
#[derive(Default)]
pub struct LineSet {
    lines: Vec<StyledLine>,
    /// A few more lines, which can be replaced without going through the others again.
    sketch: Vec<StyledLine>,
    pub marker: Option<MovingMarker>,
    pub strokes: Strokes,
}

struct StyledLine {
    polyline: Polyline,
    pen: Pen,
}

fn styled(line: &PlacedLine) -> impl Iterator<Item = StyledLine> {
    let pen = Pen { color: line.color, width: line.width };
    line.paths.iter().map(move |path| StyledLine { polyline: Polyline::new(path), pen })
}

impl LineSet {
    pub fn replace<'a>(&mut self, lines: impl Iterator<Item = &'a PlacedLine>) {
        self.lines = lines.flat_map(styled).collect();
    }

    pub fn replace_sketch(&mut self, lines: &[PlacedLine]) {
        self.sketch = lines.iter().flat_map(styled).collect();
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.sketch.is_empty() && self.marker.is_none()
    }

    /// The width in pixels of the widest thing that is drawn.
    pub fn widest(&self) -> f32 {
        self.lines.iter().chain(&self.sketch).map(|line| line.pen.width).fold(MARKER_DOTS[0].width, f32::max)
    }

    /// Fills [`strokes`](Self::strokes) for a view.
    pub fn select(&mut self, vantage: &Vantage) {
        let mut coarseness = 1.0;
        loop {
            self.strokes.clear();
            for StyledLine { polyline, pen } in self.lines.iter().chain(&self.sketch) {
                let mut writer = StrokeWriter::new(&mut self.strokes, vantage, *pen, polyline.is_on_ground);
                polyline.select(vantage, coarseness, &mut writer);
            }
            if self.strokes.points.len() < MOST_POINTS || coarseness >= MOST_COARSENESS {
                break;
            }
            coarseness *= 2.0;
        }

        if let Some(MovingMarker { place, elevation }) = self.marker {
            let point = DVec3::new(place.x, elevation.unwrap_or(0.0), place.y);
            for pen in MARKER_DOTS {
                StrokeWriter::new(&mut self.strokes, vantage, pen, elevation.is_none()).add(point, point);
            }
        }
    }
}

/// Adds the segments of one line, and joins those that meet.
struct StrokeWriter<'a> {
    strokes: &'a mut Strokes,
    vantage: &'a Vantage,
    pen: Pen,
    is_on_ground: bool,
    /// Where the last segment ended.
    end: Option<DVec3>,
}

impl<'a> StrokeWriter<'a> {
    fn new(strokes: &'a mut Strokes, vantage: &'a Vantage, pen: Pen, is_on_ground: bool) -> Self {
        Self { strokes, vantage, pen, is_on_ground, end: None }
    }

    fn add_point(&mut self, point: DVec3, links: u32) {
        let span = self.vantage.span_of((!self.is_on_ground).then_some(point.y));
        self.strokes.columns.push(self.vantage.column(point.xz(), span));
        let links = if self.is_on_ground { links | IS_ON_GROUND } else { links };
        let width = self.pen.width * self.vantage.scale;
        self.strokes.points.push(StrokePoint { color: self.pen.color, width, links });
    }
}

impl SegmentSink for StrokeWriter<'_> {
    fn add(&mut self, from: DVec3, to: DVec3) {
        if self.end != Some(from) {
            self.add_point(from, 0);
        }
        let first = self.strokes.points.len() - 1;
        self.strokes.points[first].links |= HAS_SEGMENT_AFTER;
        self.strokes.indices.extend(QUAD_INDICES.map(|corner| 4 * first as u32 + corner));
        self.add_point(to, HAS_SEGMENT_BEFORE);
        self.end = Some(to);
    }

    fn is_full(&self) -> bool {
        self.strokes.points.len() >= MOST_POINTS
    }
}
