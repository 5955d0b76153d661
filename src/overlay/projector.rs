//! Carries points, lines and rings from longitude and latitude onto one map.
//!
//! A projection may give nonsense far from its map, so a figure is first clipped to a window of longitude and latitude
//! round the map. Then it is projected, with its long edges divided where they curve, and clipped to the map itself.
//! An edge is straight in longitude and latitude, and takes the shorter way round the planet.

use super::clip::ClipBox;
use super::extent::GeoExtent;
use super::placed::PlacedPath;
use crate::geo::place::{Place, wrap_longitude};
use crate::map::grid::Grid;
use glam::{DVec2, DVec3, Vec2Swizzles, Vec3Swizzles};

/// The window reaches this share of the map's size beyond its bounds, which are found from only some of its rim.
const WINDOW_MARGIN: f64 = 0.05;
/// The window stops this many degrees short of the meridian opposite the map's middle, which has two places on a map
/// of the world. It is about a centimetre.
const SEAM_GAP: f64 = 1e-7;
/// Pieces of a line whose ends are within this many metres are joined, as they are across the seam of a polar map.
const JOIN_DISTANCE: f64 = 0.1;
/// An edge is divided until it is within this many grid squares of its curve.
const CURVE_TOLERANCE: f64 = 0.1;
/// An edge of fewer grid squares than this cannot curve by that much, except at a pole.
const STRAIGHT_LENGTH: f64 = 2.0;
/// The most times that an edge is halved.
const MAX_HALVINGS: u32 = 10;
/// The most points that dividing may add to one file, so that long edges cannot multiply its size.
const MAX_ADDED_POINTS: usize = 1 << 20;

/// A point in both its forms.
#[derive(Clone, Copy)]
struct Projected {
    /// The longitude, the latitude and the elevation.
    geographic: DVec3,
    on_map: DVec2,
}

pub struct Projector<'a> {
    place: &'a Place,
    spacing: f64,
    window: ClipBox,
    map: ClipBox,
    spare_points: usize,
}

impl<'a> Projector<'a> {
    pub fn new(place: &'a Place, grid: &Grid) -> Self {
        let extent = GeoExtent::of_map(place);
        let margin = WINDOW_MARGIN * extent.size();
        let middle = place.middle_lat_lon().y;
        let window = ClipBox {
            low: (extent.low - margin).max(DVec2::new(middle - 180.0 + SEAM_GAP, -90.0)),
            high: (extent.high + margin).min(DVec2::new(middle + 180.0 - SEAM_GAP, 90.0)),
        };
        let map = ClipBox { low: DVec2::ZERO, high: grid.span() };
        Self { place, spacing: grid.spacing, window, map, spare_points: MAX_ADDED_POINTS }
    }

    /// The same longitude, on the turn of the planet that the window is on.
    fn near_window(&self, longitude: f64) -> f64 {
        let middle = self.place.middle_lat_lon().y;
        longitude - 360.0 * ((longitude - middle) / 360.0).round()
    }

    fn project(&self, geographic: DVec3) -> Option<Projected> {
        let lat_lon = geographic.xy().clamp(self.window.low, self.window.high).yx();
        Some(Projected { geographic, on_map: self.place.squares(lat_lon)? * self.spacing })
    }

    /// Where a point is, if it is on the map.
    pub fn point(&self, lon_lat: DVec2) -> Option<DVec2> {
        let lon_lat = lon_lat.with_x(self.near_window(lon_lat.x));
        let reach = ClipBox { low: self.window.low - 2.0 * SEAM_GAP, high: self.window.high + 2.0 * SEAM_GAP };
        let on_map = self.project(reach.contains(lon_lat).then_some(lon_lat)?.extend(0.0))?.on_map;
        // Rounding must not push a point on the rim off the map.
        let nearest = on_map.clamp(self.map.low, self.map.high);
        (nearest.distance(on_map) < JOIN_DISTANCE).then_some(nearest)
    }

    /// The pieces of a line that are on the map. Its points have their longitudes, latitudes and elevations, and the
    /// longitudes are [continuous](continuous).
    pub fn line(&mut self, points: &[DVec3]) -> Vec<PlacedPath> {
        let mut paths = Vec::new();
        let mut last: Option<Projected> = None;
        let mut curve = Vec::new();
        for edge in points.windows(2) {
            let shift = self.near_window(edge[0].x) - edge[0].x;
            // An edge that crosses the seam comes back in at the other side of the window.
            for turn in [0.0, -360.0 * (edge[1].x - edge[0].x).signum()] {
                let [from, to] = [edge[0], edge[1]].map(|point| point + DVec3::X * (shift + turn));
                let Some([enter, leave]) = self.window.span(from.xy(), to.xy()) else { continue };
                let start = between(from, to, enter);
                let start = last.filter(|last| last.geographic == start).or_else(|| self.project(start));
                last = self.project(between(from, to, leave));
                if let Some((mut start, end)) = start.zip(last) {
                    self.divide(start, end, MAX_HALVINGS, &mut curve);
                    for next in curve.drain(..) {
                        self.extend_paths(&mut paths, start, next);
                        start = next;
                    }
                }
            }
        }
        paths
    }

    /// Adds the points of the curve after `from`, up to and with `to`.
    fn divide(&mut self, from: Projected, to: Projected, halvings: u32, curve: &mut Vec<Projected>) {
        let is_long = from.on_map.distance(to.on_map) > STRAIGHT_LENGTH * self.spacing;
        // The two ends of a parallel round a pole are in the same place.
        let goes_round = (to.geographic.x - from.geographic.x).abs() > 90.0;
        if (is_long || goes_round)
            && halvings > 0
            && self.spare_points > 0
            && let Some(middle) = self.project(from.geographic.midpoint(to.geographic))
            && middle.on_map.distance(from.on_map.midpoint(to.on_map)) > CURVE_TOLERANCE * self.spacing
        {
            self.spare_points -= 1;
            self.divide(from, middle, halvings - 1, curve);
            self.divide(middle, to, halvings - 1, curve);
        } else {
            curve.push(to);
        }
    }

    /// Adds the part of a straight edge that is on the map, to the last path if it goes on from that.
    fn extend_paths(&self, paths: &mut Vec<PlacedPath>, from: Projected, to: Projected) {
        let Some(shares) = self.map.span(from.on_map, to.on_map) else { return };
        let [from, to] = [from, to].map(|end| end.on_map.extend(end.geographic.z));
        let [start, end] = shares.map(|share| between(from, to, share));
        let last_point = paths.last().and_then(|path| path.points.last());
        let goes_on = last_point.is_some_and(|last| last.distance(start.xy()) < JOIN_DISTANCE);
        if !goes_on {
            paths.push(PlacedPath::default());
        }
        let Some(path) = paths.last_mut() else { return };
        for point in [start, end].into_iter().skip(usize::from(goes_on)) {
            path.points.push(point.xy().clamp(self.map.low, self.map.high));
            path.elevations.get_or_insert_default().push(point.z);
        }
    }

    /// The pieces of a polygon that are on the map, each as its outer ring and its holes. The rings are closed, and
    /// have [continuous](continuous) longitudes.
    pub fn polygon(&mut self, rings: &[Vec<DVec3>]) -> Vec<Vec<Vec<DVec2>>> {
        let rings: Vec<_> = rings.iter().map(|ring| closed_at_pole(ring)).collect();
        let middle_of = |ring: &[DVec2]| {
            let longitudes = ring.iter().map(|point| point.x);
            longitudes.clone().fold(f64::MAX, f64::min).midpoint(longitudes.fold(f64::MIN, f64::max))
        };
        let Some(outer_middle) = rings.first().map(|outer| self.near_window(middle_of(outer))) else {
            return Vec::new();
        };

        let mut pieces = Vec::new();
        for turn in [-360.0, 0.0, 360.0] {
            let mut piece = Vec::new();
            for ring in &rings {
                // Each hole is on the same turn of the planet as the outer ring.
                let shift = turn + 360.0 * ((outer_middle - middle_of(ring)) / 360.0).round();
                let placed = self.ring(ring.iter().map(|&point| point + DVec2::X * shift).collect());
                if placed.len() >= 3 {
                    piece.push(placed);
                } else if piece.is_empty() {
                    break;
                }
            }
            if !piece.is_empty() {
                pieces.push(piece);
            }
        }
        pieces
    }

    fn ring(&mut self, ring: Vec<DVec2>) -> Vec<DVec2> {
        let corners: Vec<_> =
            self.window.ring(ring).iter().filter_map(|point| self.project(point.extend(0.0))).collect();
        let mut curve = Vec::new();
        for (&from, &to) in corners.iter().cycle().skip(corners.len().saturating_sub(1)).zip(&corners) {
            self.divide(from, to, MAX_HALVINGS, &mut curve);
        }
        self.map.ring(curve.iter().map(|point| point.on_map).collect())
    }
}

/// A point on a line, which is exactly the end when `share` is 0 or 1.
fn between(from: DVec3, to: DVec3, share: f64) -> DVec3 {
    if share >= 1.0 { to } else { from + share * (to - from) }
}

/// Adds whole turns to longitudes, so that none jumps from the one before. A ring with an edge from -180 to 180
/// degrees is drawn for a map of the world, and stays as it is.
pub fn continuous(points: &mut [DVec3], is_ring: bool) {
    let spans_world = is_ring && points.windows(2).any(|edge| (edge[1].x - edge[0].x).abs() == 360.0);
    if spans_world {
        return;
    }
    for index in 1..points.len() {
        let step = points[index].x - points[index - 1].x;
        points[index].x += 360.0 * ((wrap_longitude(step) - step) / 360.0).round();
    }
}

/// A closed ring without its repeated point. One that goes round the planet is closed over the nearer pole.
fn closed_at_pole(ring: &[DVec3]) -> Vec<DVec2> {
    let mut points: Vec<_> = ring.iter().map(|point| point.xy()).collect();
    match points[..] {
        [first, .., last] if (last.x - first.x).abs() > 180.0 => {
            let pole = 90.0_f64.copysign(points.iter().map(|point| point.y).sum());
            points.extend([last.with_y(pole), first.with_y(pole)]);
        }
        _ => _ = points.pop(),
    }
    points
}
