//! The opening view: all the data in the picture, and as large as it can be.
//!
//! A few headings and tilts are tried. For each, the camera is brought as near as it can be with all the map's skyline
//! in view. The one that fills the most of the picture wins, with a preference for looking north.

use super::camera::{Camera, DEFAULT_FOV};
use super::projection::Projection;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::{DMat3, DVec2, DVec3, EulerRot, UVec2, Vec3Swizzles};
use std::f64::consts::TAU;

/// The share of the picture's width and height that the ground may reach across.
const REACH: f64 = 0.94;
/// The headings to try, in degrees to the left of north. Other things being equal, an earlier one is better.
const HEADINGS: [f64; 7] = [14.0, -14.0, 35.0, -35.0, 60.0, -60.0, 80.0];
/// The tilts to try, in degrees below the horizon. Other things being equal, an earlier one is better.
const TILTS: [f64; 3] = [30.0, 44.0, 56.0];
/// Ground with less relief than this share of its width is known by its plan, so it is not seen from the lowest tilt.
const FLAT_RELIEF: f64 = 0.02;
/// A view gains nothing by filling more than this share of the picture.
const FULL_ENOUGH: f64 = 0.3;
/// A view's score falls in proportion as it turns from the best heading, and would be zero after this many degrees.
const WORTHLESS_TURN: f64 = 150.0;
/// The directions in which the ground's convex hull in the picture is sampled.
const HULL_DIRECTIONS: u32 = 24;
/// A top-down eye is above the highest ground by the map's relief, or by this share of its width if that is more. That
/// clears objects and the summits that a draft has not seen, and leaves little air to fog the picture.
const TOP_DOWN_CLEARANCE: f64 = 0.05;

/// The map's own opening view, or else one that is fitted to a picture of `size` pixels. `fov` is in degrees.
pub fn opening_view(metadata: &Drawn<Metadata>, size: UVec2, fov: f64) -> Camera {
    if let Some([eye, look_at]) = metadata.opening_view {
        return Camera::upright(eye, look_at).with_fov(fov);
    }
    let points = points_to_show(metadata);
    let half_extent = Projection::perspective(fov, size).half_extent();
    let [lowest, highest] = metadata.elevations;
    let is_flat = highest - lowest < FLAT_RELIEF * metadata.grid.span().max_element();
    let tilts = if is_flat { &TILTS[1..] } else { &TILTS[..] };

    let mut best_camera = Camera::upright(DVec3::ONE, DVec3::ZERO);
    let mut best_score = f64::NEG_INFINITY;
    for heading in HEADINGS {
        for &tilt in tilts {
            let Framing { camera, filled } = fit(&points, heading, tilt, half_extent);
            // Having north at the top is worth some emptiness.
            let score = filled.min(FULL_ENOUGH) * (1.0 - (heading.abs() - HEADINGS[0]) / WORTHLESS_TURN);
            if score > best_score {
                best_camera = camera;
                best_score = score;
            }
        }
    }
    best_camera.with_fov(fov)
}

/// The nearest view that holds some points on the ground, or `None` if there are none. It looks north, and steeply
/// enough to see into most valleys.
pub fn view_of(points: &[DVec3], size: UVec2, fov: f64) -> Option<Camera> {
    let [.., steepest] = TILTS;
    let half_extent = Projection::perspective(fov, size).half_extent();
    (!points.is_empty()).then(|| fit(points, 0.0, steepest, half_extent).camera.with_fov(fov))
}

/// The opening view for an orthographic picture that is `width` metres across. Unless the map has a view of its own, it
/// is in the middle of the picture.
pub fn orthographic_opening_view(metadata: &Drawn<Metadata>, size: UVec2, width: f64) -> Camera {
    let camera = opening_view(metadata, size, DEFAULT_FOV).with_orthographic_width(width);
    if metadata.opening_view.is_some() {
        return camera;
    }
    let axes = camera.axes();
    let seen: Vec<_> =
        points_to_show(metadata).into_iter().map(|point| axes.transpose() * (point - camera.eye)).collect();
    let extreme = |pick: fn(DVec3, DVec3) -> DVec3| seen.iter().copied().reduce(pick).unwrap_or_default();
    let off_centre = axes * extreme(DVec3::min).midpoint(extreme(DVec3::max)).with_z(0.0);
    Camera { eye: camera.eye + off_centre, look_at: camera.look_at + off_centre, ..camera }
}

/// An orthographic camera that looks straight down, with north at the top. The whole grid just fits a picture of `size`
/// pixels, and is in its middle.
pub fn top_down(metadata: &Drawn<Metadata>, size: UVec2) -> Camera {
    let span = metadata.grid.span();
    let [lowest, highest] = metadata.elevations;
    let width = span.x.max(span.y * f64::from(size.x) / f64::from(size.y));
    let clearance = (highest - lowest).max(TOP_DOWN_CLEARANCE * span.max_element());
    let centre = DVec3::new(span.x / 2.0, lowest, span.y / 2.0);
    let camera = Camera::upright(centre.with_y(highest + clearance), centre);
    Camera { up: DVec3::NEG_Z, ..camera }.with_orthographic_width(width)
}

/// Points whose convex hull holds all that is drawn: the ground, the water over it, and the walls down to the base.
fn points_to_show(metadata: &Drawn<Metadata>) -> Vec<DVec3> {
    let water = metadata.environment.water_level.unwrap_or(f64::MIN).min(metadata.elevations[1]);
    let mut points = Vec::new();
    for point in &metadata.skyline {
        points.push(point.with_y(point.y.max(water)));
        points.push(point.with_y(metadata.base()));
    }
    points
}

/// A camera that has all the ground in view.
struct Framing {
    camera: Camera,
    /// The share of the picture that the ground fills.
    filled: f64,
}

/// The nearest camera with this heading and tilt, in degrees, that has all the points in view. `half_extent` is that of
/// the picture at a depth of one metre.
fn fit(points: &[DVec3], heading: f64, tilt: f64, half_extent: DVec2) -> Framing {
    let rotation = DMat3::from_euler(EulerRot::YXZ, heading.to_radians(), -tilt.to_radians(), 0.0);
    // From here on, +X is the camera's right, +Y is its up, and +Z is behind it.
    let points: Vec<_> = points.iter().map(|&point| rotation.transpose() * point).collect();
    let eye = nearest_eye(&points, REACH * half_extent);

    let mean_depth = points.iter().map(|point| eye.z - point.z).sum::<f64>() / points.len() as f64;
    let camera = Camera::upright(rotation * eye, rotation * (eye - DVec3::Z * mean_depth));

    // The picture runs from -1 to 1 each way, so its area is 4.
    let in_picture: Vec<_> = points.iter().map(|&point| (point - eye).xy() / (eye.z - point.z) / half_extent).collect();
    Framing { camera, filled: hull_area(&in_picture) / 4.0 }
}

/// The nearest eye, looking along -Z, whose frustum holds all the points. `slopes` are those of the frustum's sides.
///
/// Each side is slid inward until it touches a point. The left and right sides then meet at one z, and the top and
/// bottom at another. The eye takes whichever of those is farther back.
fn nearest_eye(points: &[DVec3], slopes: DVec2) -> DVec3 {
    let mut right_and_top = DVec2::MIN;
    let mut left_and_bottom = DVec2::MIN;
    for point in points {
        right_and_top = right_and_top.max(point.xy() + slopes * point.z);
        left_and_bottom = left_and_bottom.max(-point.xy() + slopes * point.z);
    }
    let middle = (right_and_top - left_and_bottom) / 2.0;
    let meeting_z = (right_and_top + left_and_bottom) / (2.0 * slopes);
    middle.extend(meeting_z.max_element())
}

/// Nearly the area of the points' convex hull: that of the polygon through the farthest point in each of some
/// directions.
fn hull_area(points: &[DVec2]) -> f64 {
    let farthest = |step: u32| {
        let outward = DVec2::from_angle(f64::from(step) * TAU / f64::from(HULL_DIRECTIONS));
        points.iter().copied().max_by(|a, b| a.dot(outward).total_cmp(&b.dot(outward))).unwrap_or_default()
    };
    let polygon: Vec<_> = (0..=HULL_DIRECTIONS).map(farthest).collect();
    // This is the shoelace formula.
    polygon.windows(2).map(|edge| edge[0].perp_dot(edge[1])).sum::<f64>() / 2.0
}
