//! The few points in space that stand for overlays when a camera is fitted to them.

use super::placed::PlacedOverlay;
use crate::map::grid::Lattice;
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::{DVec2, DVec3, UVec2};

/// The ground is read at about this many places across the overlays. A view of them needs no more, and the finest
/// level under overlays that spread over a large map would be much to read before the first frame.
const SAMPLES_ACROSS: f64 = 64.0;
/// The ground that is shown round the overlays, as a share of their width. It leaves room for names.
const MARGIN: f64 = 0.06;
/// At least this many grid squares are shown, since fewer have no shape.
const LEAST_SQUARES: f64 = 16.0;
/// A single point has no size to go by, and is shown with this many, in which its surroundings can be recognised.
const SQUARES_ROUND_A_POINT: f64 = 100.0;

#[derive(Clone, Copy)]
struct Spot {
    point: DVec2,
    elevation: Option<f64>,
}

fn spots(placed: &PlacedOverlay) -> impl Iterator<Item = Spot> {
    let on_lines = placed.lines.iter().flat_map(|line| &line.paths).flat_map(|path| {
        let elevation = |index: usize| path.elevations.as_ref().map(|elevations| elevations[index]);
        path.points.iter().enumerate().map(move |(index, &point)| Spot { point, elevation: elevation(index) })
    });
    let corners = placed.polygons.iter().flat_map(|polygon| polygon.rings.iter().flatten());
    let markers = placed.markers.iter().map(|marker| Spot { point: marker.point, elevation: marker.elevation });
    on_lines.chain(corners.map(|&point| Spot { point, elevation: None })).chain(markers)
}

/// Points in map space that a view should hold to show the overlays. There are none if those are empty.
pub fn points_to_show(placed: &PlacedOverlay, terrain: &dyn Terrain) -> Result<Vec<DVec3>> {
    let bounds = spots(placed).map(|spot| [spot.point; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    let Some([low, high]) = bounds else { return Ok(Vec::new()) };
    let grid = terrain.grid();
    let width = (high - low).max_element();

    // A step of 1 would be read from a cell's heights, which are decoded whole, and not from its meshes.
    let step = ((width / grid.spacing / SAMPLES_ACROSS) as u32).max(2).next_power_of_two();
    let steps_to = |point: DVec2| (point / (grid.spacing * f64::from(step))).as_uvec2();
    let first = steps_to(low);
    let lattice = Lattice { origin: (first * step).as_ivec2(), step, count: steps_to(high) - first + UVec2::ONE };
    let ground = terrain.rough_elevations(lattice, terrain.metadata().elevations[0] as f32)?;

    // Of all that is near one sample, only the highest point is kept.
    let mut kept: Vec<Option<DVec3>> = vec![None; ground.len()];
    for Spot { point, elevation } in spots(placed) {
        let sample = steps_to(point) - first;
        let index = (sample.y * lattice.count.x + sample.x) as usize;
        let elevation = elevation.unwrap_or(ground[index].into());
        if kept[index].is_none_or(|highest| elevation > highest.y) {
            kept[index] = Some(DVec3::new(point.x, elevation, point.y));
        }
    }

    let least_squares = if width > 0.0 { LEAST_SQUARES } else { SQUARES_ROUND_A_POINT };
    let margin = (MARGIN * width).max((least_squares * grid.spacing - width) / 2.0);
    let far_corner = DVec3::new(grid.span().x, f64::MAX, grid.span().y);
    let with_margin = |point: DVec3| {
        let sides = [DVec3::X, DVec3::NEG_X, DVec3::Z, DVec3::NEG_Z];
        sides.map(|side| (point + margin * side).clamp(DVec3::Y * f64::MIN, far_corner))
    };
    Ok(kept.into_iter().flatten().flat_map(with_margin).collect())
}
