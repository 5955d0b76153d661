//! A draft's meshes and tiles, with no device.

use super::Draft;
use crate::map::chunk::{Chunk, plan_area};
use crate::map::grid::Lattice;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::Layer;
use crate::options::{BakeOptions, ByteOrder};
use crate::source::context::Progress;
use crate::terrain::Terrain;
use glam::{DVec2, DVec3, IVec2, UVec2, Vec3Swizzles};
use proptest::prelude::*;
use std::sync::{Arc, LazyLock};

/// Grid squares along the test map.
const SIDE: u32 = 1024;
const FINEST_LEVEL: u32 = 6;

static DRAFT: LazyLock<Arc<dyn Terrain>> = LazyLock::new(open_draft);

/// Waves with noise and cliffs on them. `index` counts the samples row by row.
fn elevation(index: u32) -> f32 {
    let x = (index % (SIDE + 1)) as f32;
    let y = (index / (SIDE + 1)) as f32;
    let waves = 60.0 * (x / 90.0).sin() * (y / 70.0).cos();
    let noise = (index.wrapping_mul(2_654_435_761) >> 24) as f32 / 512.0;
    let cliffs = ((x + 2.0 * y) / 200.0).floor() * 3.0;
    waves + noise * x / 300.0 + cliffs
}

fn open_draft() -> Arc<dyn Terrain> {
    let file = tempfile::Builder::new().suffix(".r32").tempfile().unwrap();
    let bytes: Vec<u8> = (0..(SIDE + 1).pow(2)).flat_map(|index| elevation(index).to_le_bytes()).collect();
    std::fs::write(&file, bytes).unwrap();
    let options = BakeOptions {
        spacing: Some(1.0),
        height_scale: Some(1.0),
        raw_size: Some([SIDE + 1; 2]),
        byte_order: Some(ByteOrder::Little),
        ..BakeOptions::default()
    };
    let draft = Draft::open(&[file.path()], &options, &Progress::default()).unwrap();
    // Every page fits in memory, so the file can go once they have all been read.
    for shift in 0..3 {
        let whole_map = Lattice { origin: IVec2::ZERO, step: 1 << shift, count: UVec2::splat((SIDE >> shift) + 1) };
        draft.heights(whole_map).unwrap();
    }
    draft
}

fn chunk(quad: Quad) -> Chunk {
    DRAFT.meshes(0, &[quad]).unwrap().remove(0)
}

fn quad_holding(place: DVec2, level: u32) -> Quad {
    let index = place.as_uvec2() / (SIDE >> level);
    Quad { level, row: index.y, col: index.x }
}

/// The heights of a skirt at one place.
struct SkirtSpan {
    top: f64,
    foot: f64,
}

/// A chunk's skirt at a place on its east or west side.
fn skirt_at(chunk: &Chunk, place: DVec2, morph: f64) -> SkirtSpan {
    let point = |index: u16, morph: f64| chunk.packing.point(chunk.vertices[usize::from(index)], morph);
    let strip = chunk.strips().find(|strip| strip.iter().all(|&index| point(index, 0.0).x == place.x)).unwrap();
    // The strip goes from top to foot and back, all along the side.
    let every_other = |first: usize| strip[first..].iter().step_by(2).map(|&index| point(index, morph)).collect();
    SkirtSpan { top: height_along(every_other(0), place.y), foot: height_along(every_other(1), place.y) }
}

/// The height of a line of points that runs north or south, where it passes `z`.
fn height_along(points: Vec<DVec3>, z: f64) -> f64 {
    let fraction = |ends: &[DVec3]| (z - ends[0].z) / (ends[1].z - ends[0].z);
    let ends = points.windows(2).find(|ends| (0.0..=1.0).contains(&fraction(ends))).unwrap();
    ends[0].lerp(ends[1], fraction(ends)).y
}

fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 60,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_chunk_covers_its_square_and_morphs_to_its_parent(x in 0.0..1024.0, y in 0.0..1024.0, level in 1..7_u32) {
        let quad = quad_holding(DVec2::new(x, y), level);
        let child = chunk(quad);
        let parent = chunk(quad.ancestor(level - 1));
        prop_assert!(child.ground().all(|triangle| plan_area(triangle) > 0));
        let doubled_area = child.ground().map(plan_area).sum::<i64>() << (2 * child.packing.shift);
        prop_assert_eq!(doubled_area, 2 * i64::from(quad.side(SIDE)).pow(2));

        for triangle in child.ground().step_by(child.vertices.len() / 20 + 1) {
            let middle = triangle.map(|vertex| child.packing.point(vertex, 1.0)).iter().sum::<DVec3>() / 3.0;
            prop_assert!((middle.y - parent.height_at(middle.xz()).unwrap()).abs() <= 0.501);
        }
    }

    #[test]
    fn a_chunk_that_has_every_sample_states_its_true_error(x in 0.0..1024.0, y in 0.0..1024.0, level in 3..7_u32) {
        let chunk = chunk(quad_holding(DVec2::new(x, y), level));
        let origin = (DVec2::new(x, y).as_ivec2() / 16) * 16;
        let lattice = Lattice { origin, step: 1, count: UVec2::splat(17) };
        let heights = DRAFT.heights(lattice).unwrap();
        for (index, place) in lattice.within(origin, origin + 16).step_by(7) {
            let miss = (chunk.height_at(place.as_dvec2()).unwrap() - f64::from(heights[index])).abs();
            prop_assert!(miss * DRAFT.grid().height_unit <= f64::from(chunk.error) + 1e-6);
        }
        prop_assert!(level < FINEST_LEVEL || chunk.error <= 0.0501);
    }

    #[test]
    fn a_skirt_reaches_a_neighbour_of_any_level(
        line in 0..4_u32,
        y in 0.0..1024.0,
        extra_levels in [0..6_u32, 0..6_u32],
        morphs in [0.0..1.0, 0.0..1.0],
    ) {
        // Every chunk below level `line` that touches this place has a side there.
        let place = DVec2::new((512 >> line).into(), y);
        let skirt_of = |side: usize| {
            let level = (line + 1 + extra_levels[side]).min(FINEST_LEVEL);
            let inside = place + DVec2::X * (side as f64 - 0.5);
            skirt_at(&chunk(quad_holding(inside, level)), place, morphs[side])
        };
        let west = skirt_of(0);
        let east = skirt_of(1);
        prop_assert!(west.foot < east.top);
        prop_assert!(east.foot < west.top);
    }
}

#[test]
fn a_gutter_repeats_the_tile_beside_it() {
    const TILE: usize = 256;
    const GUTTER: usize = 4;
    let node = |col| Node { cell: 0, quad: Quad { level: 2, row: 1, col } };
    let west = DRAFT.tile_with_gutter(node(1), Layer::Normal, GUTTER as u32).unwrap().unwrap();
    let east = DRAFT.tile(node(2), Layer::Normal).unwrap();
    for (west_row, east_row) in west.chunks(TILE + 2 * GUTTER).skip(GUTTER).zip(east.chunks(TILE)) {
        assert_eq!(west_row[TILE + GUTTER..], east_row[..GUTTER]);
    }
}

#[test]
fn a_wide_map_has_the_slope_of_its_hills_though_its_root_is_level() {
    const SIZE: [u32; 2] = [1101, 257];
    // The hills are 1200 m high and 120 km apart, so their steepest slope is one in 32.
    let hills = |index: u32| 600.0 * ((index % SIZE[0]) as f32 / 32.0).sin();
    let file = tempfile::Builder::new().suffix(".r32").tempfile().unwrap();
    let bytes: Vec<u8> = (0..SIZE[0] * SIZE[1]).flat_map(|index| hills(index).to_le_bytes()).collect();
    std::fs::write(&file, bytes).unwrap();
    let options = BakeOptions {
        spacing: Some(600.0),
        height_scale: Some(1.0),
        raw_size: Some(SIZE),
        byte_order: Some(ByteOrder::Little),
        ..BakeOptions::default()
    };
    let slope = Draft::open(&[file.path()], &options, &Progress::default()).unwrap().metadata().typical_slope;
    assert!((0.01..0.035).contains(&slope), "{slope}");
}
