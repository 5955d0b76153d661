//! The opening view: all the data in the picture, and as large as it can be.

use super::camera::Camera;
use super::projection::Projection;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::{DMat3, DVec2, DVec3, EulerRot, UVec2, Vec3Swizzles};

/// The share of the picture's width and height that the ground may reach across.
const REACH: f64 = 0.94;
/// Degrees to the left of north, and below the horizon. The first is the best, other things being equal.
const TURNS: [f64; 7] = [14.0, -14.0, 35.0, -35.0, 60.0, -60.0, 80.0];
const TILTS: [f64; 3] = [30.0, 44.0, 56.0];
/// Ground with less relief than this share of its width is known by its plan, so it is seen from higher.
const FLAT: f64 = 0.02;
/// A view is not chosen for filling more of the picture than this.
const FULL_ENOUGH: f64 = 0.3;

/// The map's own opening view, or else one that is fitted to the picture.
pub fn opening_view(metadata: &Drawn<Metadata>, size: UVec2, fov: f64) -> Camera {
    if let Some([eye, look_at]) = metadata.opening_view {
        return Camera::upright(eye, look_at).with_fov(fov);
    }
    let top = metadata.environment.water_level.unwrap_or(f64::MIN).min(metadata.elevations[1]);
    let points: Vec<_> = metadata
        .skyline
        .iter()
        .flat_map(|point| [point.with_y(point.y.max(top)), point.with_y(metadata.base())])
        .collect();
    let tangents = Projection::perspective(fov, size).half_extent();
    let is_flat = metadata.elevations[1] - metadata.elevations[0] < FLAT * metadata.grid.span().max_element();
    let views = TURNS
        .into_iter()
        .flat_map(|turn| TILTS[usize::from(is_flat)..].iter().map(move |&tilt| (turn, tilt)))
        .map(|(turn, tilt)| {
            let (camera, filled) = fit(&points, turn, tilt, tangents);
            // North at the top is worth some emptiness.
            (camera, filled.min(FULL_ENOUGH) * (1.0 - (turn.abs() - TURNS[0]) / 150.0))
        });
    let best = views.reduce(|best, other| if other.1 > best.1 { other } else { best });
    best.map_or(Camera::upright(DVec3::ONE, DVec3::ZERO), |(camera, _)| camera).with_fov(fov)
}

/// The nearest camera with this attitude that holds all the points, and the share of the picture that they fill.
fn fit(points: &[DVec3], turn: f64, tilt: f64, tangents: DVec2) -> (Camera, f64) {
    let turned = DMat3::from_euler(EulerRot::YXZ, turn.to_radians(), -tilt.to_radians(), 0.0);
    // Right, up and back.
    let local = || points.iter().map(|&point| turned.transpose() * point);
    let slopes = REACH * tangents;
    let [one, other] =
        [1.0, -1.0].map(|sign| local().map(|at| sign * at.xy() + slopes * at.z).fold(DVec2::MIN, DVec2::max));
    let eye = ((one - other) / 2.0).extend(((one + other) / (2.0 * slopes)).max_element());
    let depth = local().map(|at| eye.z - at.z).sum::<f64>() / points.len() as f64;
    let seen: Vec<_> = local().map(|at| (at - eye).xy() / (eye.z - at.z) / tangents).collect();
    let farthest = |step: u32| {
        let outward = DVec2::from_angle(f64::from(step) * std::f64::consts::TAU / 24.0);
        seen.iter().copied().max_by(|a, b| a.dot(outward).total_cmp(&b.dot(outward))).unwrap_or_default()
    };
    let hull: Vec<_> = (0..=24).map(farthest).collect();
    let filled = hull.windows(2).map(|pair| pair[0].perp_dot(pair[1])).sum::<f64>() / 8.0;
    (Camera::upright(turned * eye, turned * (eye - DVec3::Z * depth)), filled)
}
