//! A run of points that can be drawn at any level of detail.
//!
//! The hierarchy is implicit. A *span* is the part of the run between two of its points, and splits at the point whose
//! index is halfway. Each span has an error: no point of it is farther than that from its chord. So the chord, widened
//! by the error, also bounds the span for culling.

use crate::overlay::placed::PlacedPath;
use crate::render::overlay::vantage::{ElevationSpan, Vantage};
use glam::{DVec3, Vec3Swizzles};

/// The pixels by which a chord may miss the points that it stands for. With this, a line 3 pixels wide still
/// wholly covers every pixel that one of its points falls in.
const ERROR_PIXELS: f32 = 0.25;
/// The longest segment, in pixels. Only its ends are put on the ground, and over this length even rough ground strays
/// from a straight line by less than the usual width of one.
const SEGMENT_PIXELS: f32 = 6.0;
/// Nothing counts as nearer than this many grid squares, or a line under the eye would be split without end.
const LEAST_DISTANCE_IN_SQUARES: f64 = 0.25;
/// A straight segment is halved at most this often, which brings one round the planet to under a millimetre.
const MOST_HALVINGS: u32 = 36;
/// The error of a span up to this long is measured. That of a longer one is bounded from its halves, which keeps the
/// time linear.
const MEASURED_POINTS: usize = 64;

pub struct Polyline {
    /// In map space. Y is 0 if the line lies on the ground. No two neighbours are the same.
    points: Vec<DVec3>,
    /// The error in metres of the span that splits at each point.
    errors: Vec<f32>,
    pub is_on_ground: bool,
}

/// Takes the segments that a view needs, in order along the line.
pub trait SegmentSink {
    fn add(&mut self, from: DVec3, to: DVec3);

    /// Whether more segments would be thrown away.
    fn is_full(&self) -> bool;
}

/// What a view asks of a span.
#[derive(PartialEq)]
enum Verdict {
    Cull,
    Draw,
    Split,
}

impl Polyline {
    pub fn new(path: &PlacedPath) -> Self {
        let elevation = |index: usize| path.elevations.as_ref().and_then(|all| all.get(index).copied()).unwrap_or(0.0);
        let mut points: Vec<_> = path
            .points
            .iter()
            .enumerate()
            .map(|(index, place)| DVec3::new(place.x, elevation(index), place.y))
            .collect();
        points.dedup();
        // A line that goes nowhere is drawn as a dot.
        if let [only] = points[..] {
            points.push(only);
        }
        let mut line = Self { errors: vec![0.0; points.len()], points, is_on_ground: path.elevations.is_none() };
        line.measure(0, line.points.len().saturating_sub(1));
        line
    }

    /// Fills in the errors of a span and of all within it, and returns its own.
    fn measure(&mut self, first: usize, last: usize) -> f32 {
        if last - first < 2 {
            return 0.0;
        }
        let middle = first.midpoint(last);
        let error_of_halves = self.measure(first, middle).max(self.measure(middle, last));
        let miss = |point: &DVec3| distance_to_segment(*point, self.points[first], self.points[last]) as f32;
        self.errors[middle] = if last - first <= MEASURED_POINTS {
            self.points[first + 1..last].iter().map(miss).fold(0.0, f32::max)
        } else {
            error_of_halves + miss(&self.points[middle])
        };
        self.errors[middle]
    }

    /// Gives `sink` the segments that may be in view. They are `coarseness` times as rough as usual.
    pub fn select(&self, vantage: &Vantage, coarseness: f32, sink: &mut impl SegmentSink) {
        if self.points.len() >= 2 {
            Walk { line: self, vantage, coarseness, sink }.span(0, self.points.len() - 1);
        }
    }
}

fn distance_to_segment(point: DVec3, from: DVec3, to: DVec3) -> f64 {
    let step = to - from;
    let share = (point - from).dot(step) / step.length_squared().max(f64::MIN_POSITIVE);
    point.distance(from + step * share.clamp(0.0, 1.0))
}

/// One descent of a line's hierarchy.
struct Walk<'a, S> {
    line: &'a Polyline,
    vantage: &'a Vantage,
    coarseness: f32,
    sink: &'a mut S,
}

impl<S: SegmentSink> Walk<'_, S> {
    fn span(&mut self, first: usize, last: usize) {
        let from = self.line.points[first];
        let to = self.line.points[last];
        if last - first == 1 {
            return self.straight(from, to, MOST_HALVINGS);
        }
        let middle = first.midpoint(last);
        match self.judge(from, to, self.line.errors[middle]) {
            Verdict::Cull => {}
            Verdict::Draw => self.sink.add(from, to),
            Verdict::Split => {
                self.span(first, middle);
                self.span(middle, last);
            }
        }
    }

    fn straight(&mut self, from: DVec3, to: DVec3, halvings_left: u32) {
        match self.judge(from, to, 0.0) {
            Verdict::Cull => {}
            Verdict::Split if halvings_left > 0 => {
                let middle = from.midpoint(to);
                self.straight(from, middle, halvings_left - 1);
                self.straight(middle, to, halvings_left - 1);
            }
            _ => self.sink.add(from, to),
        }
    }

    fn judge(&self, from: DVec3, to: DVec3, error: f32) -> Verdict {
        let vantage = self.vantage;
        let low = from.min(to) - f64::from(error);
        let high = from.max(to) + f64::from(error);
        let own = ElevationSpan { low: vantage.space.elevation(low.y), high: vantage.space.elevation(high.y) };
        let is_on_ground = self.line.is_on_ground;
        let bounds = |on_ground| vantage.bounds(low.xz(), high.xz(), if is_on_ground { on_ground } else { own });
        if self.sink.is_full() || !vantage.view.sees(&bounds(vantage.sure)) {
            return Verdict::Cull;
        }

        let least_distance = (LEAST_DISTANCE_IN_SQUARES * vantage.grid_spacing) as f32;
        let pixel = self.coarseness * vantage.pixel_metres(bounds(vantage.likely).distance().max(least_distance));
        let stretch = if is_on_ground { 1.0 } else { vantage.space.vertical_scale().max(1.0) as f32 };
        let length = vantage.space.point(to - from).length() as f32;
        let is_fine = stretch * error <= ERROR_PIXELS * pixel && length <= SEGMENT_PIXELS * pixel;
        if is_fine { Verdict::Draw } else { Verdict::Split }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lod::camera::Camera;
    use crate::lod::view::View;
    use crate::terrain::space::MapToDrawn;
    use glam::{DVec2, UVec2};

    impl SegmentSink for Vec<[DVec3; 2]> {
        fn add(&mut self, from: DVec3, to: DVec3) {
            self.push([from, to]);
        }

        fn is_full(&self) -> bool {
            false
        }
    }

    /// The segments of a line on level ground, seen from above with about 10 m in a pixel and 5 km to each side.
    fn selected(points: &[DVec2]) -> Vec<[DVec3; 2]> {
        let camera = Camera::new([0.0, 5000.0, 0.01], [0.0; 3]).with_fov(90.0);
        let level = ElevationSpan { low: 0.0, high: 0.0 };
        let view = View::new(camera, UVec2::splat(1000));
        let space = MapToDrawn::IDENTITY;
        let vantage = Vantage { view, space, scale: 1.0, likely: level, sure: level, grid_spacing: 10.0 };
        let mut segments = Vec::new();
        Polyline::new(&PlacedPath { points: points.to_vec(), elevations: None }).select(&vantage, 1.0, &mut segments);
        segments
    }

    #[test]
    fn a_dense_line_takes_few_segments_and_keeps_its_spike() {
        let mut points: Vec<_> = (0..50_000).map(|step| DVec2::from_angle(f64::from(step) * 1e-4) * 500.0).collect();
        points[12_345] *= 2.0;
        let segments = selected(&points);
        assert!(segments.len() < 200, "{}", segments.len());
        for place in points.iter().skip(45).step_by(100) {
            let point = DVec3::new(place.x, 0.0, place.y);
            assert!(segments.iter().any(|&[from, to]| distance_to_segment(point, from, to) < 2.6), "{place}");
        }
    }

    #[test]
    fn a_long_straight_line_is_split_only_where_it_is_in_view() {
        let segments = selected(&[DVec2::new(-1e7, 0.0), DVec2::new(1e7, 0.0)]);
        assert!(segments[0][0].x < -5000.0 && segments.len() < 400);
        assert!(segments.windows(2).all(|pair| pair[0][1] == pair[1][0] && pair[0][0].distance(pair[0][1]) < 90.0));
    }
}
