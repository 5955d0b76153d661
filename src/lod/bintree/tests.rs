//! A test that the mesh is watertight, across sheets of different strides.

use super::{Candidate, ErrorField, Fields, Triangulation};
use crate::lod::camera::Camera;
use crate::lod::view::{Placement, View};
use crate::map::grid::Grid;
use crate::mesh::heightfield::Heightfield;
use crate::terrain::fake;
use glam::IVec2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::HashMap;

/// The grid squares along a sheet.
const SIDE: i32 = 32;
/// The sheets east and south.
const SHEETS: IVec2 = IVec2::new(3, 2);

/// Every column and row below `counts`, row by row.
fn places(counts: IVec2) -> impl Iterator<Item = IVec2> {
    (0..counts.element_product()).map(move |index| IVec2::new(index % counts.x, index / counts.x))
}

/// Rough ground with scattered spikes.
fn height(place: IVec2, seed: i32) -> i16 {
    let roughness = (place.x * place.y * seed) % 7;
    let spike = if (place.x * 31 + place.y * 17) % seed == 0 { 300 } else { 0 };
    (roughness + spike) as i16
}

/// Sheets that each have a stride of their own.
struct MixedSheets {
    fields: Vec<ErrorField>,
}

impl MixedSheets {
    fn new(seed: i32, stride_powers: [i32; 6]) -> Self {
        let mut fields = Vec::new();
        for (sheet, power) in places(SHEETS).zip(stride_powers) {
            let samples: Vec<_> = places(IVec2::splat(SIDE + 1)).map(|at| height(sheet * SIDE + at, seed)).collect();
            fields.push(ErrorField::new(Heightfield { samples: &samples, size: SIDE }, 1 << power));
        }
        Self { fields }
    }
}

impl Fields for MixedSheets {
    fn side(&self) -> i32 {
        SIDE
    }

    fn field(&self, sheet: IVec2) -> Option<&ErrorField> {
        let is_on_map = sheet.cmpge(IVec2::ZERO).all() && sheet.cmplt(SHEETS).all();
        is_on_map.then(|| &self.fields[(sheet.y * SHEETS.x + sheet.x) as usize])
    }
}

/// The vertices that the screen-space error enables.
fn triangulate(sheets: &MixedSheets, eye: [f64; 3], tolerance: f32) -> Triangulation {
    let view = View::new(Camera::new(eye, [48.0, 0.0, 32.0]), [320, 180].into());
    let placement = Placement::of_map(&view, &Grid { height_unit: 0.02, ..fake::GRID });
    let criterion = |Candidate { bounds, error, .. }: &Candidate| {
        if view.sees(bounds) { view.screen_space_error(*error, bounds.distance()) / tolerance } else { 0.0 }
    };
    let mut triangulation = Triangulation::default();
    for sheet in places(SHEETS) {
        triangulation.activate(sheets, sheet, placement, f32::MIN, &criterion);
    }
    triangulation
}

/// A square that is drawn by itself.
struct DrawnSquare {
    corner: IVec2,
    side: i32,
}

/// The triangles of the whole map. The first sheet is drawn in small squares, as for its textures, and the others
/// whole.
fn draw(triangulation: &mut Triangulation, small_side: i32) -> Vec<[IVec2; 3]> {
    let mut squares = Vec::new();
    for place in places(IVec2::splat(SIDE / small_side)) {
        squares.push(DrawnSquare { corner: place * small_side, side: small_side });
    }
    for sheet in places(SHEETS).skip(1) {
        squares.push(DrawnSquare { corner: sheet * SIDE, side: SIDE });
    }
    for square in &squares {
        triangulation.isolate(SIDE, square.corner, square.side);
    }
    let mut triangles = Vec::new();
    for square in &squares {
        triangulation.triangles(square.corner, square.side, &mut |_, corners| triangles.push(corners));
    }
    triangles
}

fn config() -> ProptestConfig {
    ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

proptest! {
    #![proptest_config(config())]
    #[test]
    fn every_inner_edge_belongs_to_exactly_two_triangles(
        seed in 1..1000,
        stride_powers in prop::array::uniform6(0..4),
        eye in [0.0..96.0, 1.0..40.0, 0.0..64.0],
        tolerance in 0.5f32..40.0,
        small_side_power in 1..5,
    ) {
        let mut triangulation = triangulate(&MixedSheets::new(seed, stride_powers), eye, tolerance);
        let mut twice_area = 0;
        let mut edge_counts = HashMap::new();
        for [a, b, c] in draw(&mut triangulation, 1 << small_side_power) {
            twice_area += (c - a).perp_dot(b - a);
            for edge in [[a, b], [b, c], [c, a]] {
                *edge_counts.entry(edge).or_insert(0) += 1;
            }
        }
        prop_assert_eq!(twice_area, 2 * (SHEETS * SIDE).element_product());

        // An inner edge is used once in each direction, and an edge on the rim in one direction only.
        for (&[from, to], &count) in &edge_counts {
            let is_on_rim = (from + to).cmpeq(IVec2::ZERO).any() || (from + to).cmpeq(2 * SIDE * SHEETS).any();
            let expected_reverse_count = if is_on_rim { None } else { Some(&1) };
            prop_assert_eq!(count, 1, "{} to {}", from, to);
            prop_assert_eq!(edge_counts.get(&[to, from]), expected_reverse_count, "{} to {}", from, to);
        }
    }
}
