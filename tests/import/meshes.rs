//! Properties of whole bakes, on awkward ground of any size.

use crate::common::{Bench, Dice, word};
use crate::kit::{Bake, BakedMap, Grid, node_bytes, nodes_at_level};
use glam::DVec3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The corners of a triangle. `x` and `z` are in grid squares within the cell, and `y` is in height units.
type Triangle = [DVec3; 3];

/// The mesh of one quadtree node.
struct Chunk {
    /// The error that the chunk claims, in metres.
    stated_error: f64,
    triangles: Vec<Triangle>,
}

impl Chunk {
    /// Reads a header, vertices of four `i16` each, and triangle strips of `u16` indices.
    fn read(bytes: &[u8]) -> Self {
        const HEADER_BYTES: usize = 16;
        const VERTEX_BYTES: usize = 8;
        const STRIP_RESTART: u16 = u16::MAX;

        let stated_error = f32::from_bits(word(bytes, 0) as u32).into();
        let vertex_count = word(bytes, 4);
        let index_count = word(bytes, 8);
        let short = |offset: usize| i16::from_le_bytes([bytes[offset], bytes[offset + 1]]);
        let vertex = |index: u16| {
            let start = HEADER_BYTES + VERTEX_BYTES * usize::from(index);
            DVec3::new(short(start).into(), short(start + 2).into(), short(start + 4).into())
        };

        let indices_start = HEADER_BYTES + VERTEX_BYTES * vertex_count;
        let indices: Vec<_> = (0..index_count).map(|index| short(indices_start + 2 * index) as u16).collect();
        let mut triangles = Vec::new();
        for strip in indices.split(|&index| index == STRIP_RESTART) {
            triangles.extend(strip.array_windows().map(|corners: &[u16; 3]| corners.map(vertex)));
        }
        Self { stated_error, triangles }
    }
}

/// Gives twice the signed area of a triangle as it is seen from above.
fn double_area([a, b, c]: Triangle) -> f64 {
    (b.x - a.x) * (c.z - a.z) - (c.x - a.x) * (b.z - a.z)
}

/// Gives the greatest distance, in height units, between a triangle and the samples that it covers.
fn true_error([a, b, c]: Triangle, heights: &Grid) -> f64 {
    let whole_area = double_area([a, b, c]);
    // Skirts and degenerate triangles cover no ground.
    if whole_area == 0.0 {
        return 0.0;
    }
    let low = a.min(b).min(c);
    let high = a.max(b).max(c);
    let mut worst = 0f64;
    for z in low.z as usize..=high.z as usize {
        for x in low.x as usize..=high.x as usize {
            let point = DVec3::new(x as f64, 0.0, z as f64);
            let weights = [[point, b, c], [a, point, c], [a, b, point]].map(|part| double_area(part) / whole_area);
            if weights.iter().all(|&weight| weight >= 0.0) {
                let mesh_height = weights[0] * a.y + weights[1] * b.y + weights[2] * c.y;
                worst = worst.max((mesh_height - heights.at(x, z)).abs());
            }
        }
    }
    worst
}

/// Checks that every chunk covers its node and keeps to its stated error, and that leaves keep to `finest_error`.
fn check_meshes(map: &BakedMap, finest_error: f64) {
    let height_unit = map.number("v-scale");
    for (cell, heights) in map.cell_files("hf.cell").zip(map.cell_heights()) {
        let levels = word(cell, 12);
        for level in 0..levels {
            for node in nodes_at_level(level) {
                let Chunk { stated_error, triangles } = Chunk::read(node_bytes(cell, node));
                let errors = triangles.iter().map(|&triangle| true_error(triangle, &heights));
                let found_error = errors.fold(0.0, f64::max) * height_unit;
                assert!(found_error <= stated_error + 1e-9, "node {node} states {stated_error} and has {found_error}");
                if level + 1 == levels {
                    assert!(stated_error <= finest_error * 1.0001, "leaf {node} states {stated_error}");
                }

                let area: f64 = triangles.iter().map(|&triangle| double_area(triangle).abs() / 2.0).sum();
                assert_eq!(area, (map.cell_size() >> level).pow(2) as f64);
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Noise,
    Flat,
    Spike,
    Cliff,
}

const SHAPES: [Shape; 4] = [Shape::Noise, Shape::Flat, Shape::Spike, Shape::Cliff];

/// Makes ground with values from 0 to 1.
fn awkward_ground(shape: Shape, width: usize, height: usize, seed: u64) -> Grid {
    let mut dice = Dice(seed);
    let feature_x = dice.below(width);
    let feature_y = dice.below(height);
    match shape {
        Shape::Noise => {
            let values = (0..width * height).map(|_| dice.below(1001) as f64 / 1000.0).collect();
            Grid { width, height, values }
        }
        Shape::Flat => Grid::new(width, height, |_, _| 0.0),
        Shape::Spike => Grid::new(width, height, |x, y| f64::from(x == feature_x && y == feature_y)),
        Shape::Cliff => Grid::new(width, height, |x, y| f64::from(x + y / 3 > feature_x)),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_ground_bakes_to_its_own_heights_within_the_stated_error(
        width in prop_oneof![2..4usize, 2..90usize],
        height in prop_oneof![2..4usize, 2..90usize],
        shape in (0..4).prop_map(|index: i32| SHAPES[index as usize]),
        relief in prop_oneof![Just(0.01), Just(40.0), Just(9000.0)],
        error in prop_oneof![Just(0.0), 0.0..20.0],
        cell_size in prop_oneof![Just(16u32), Just(64), Just(128)],
        seed: u64,
    ) {
        let grid = awkward_ground(shape, width, height, seed).map(|value| f64::from((value * relief - 17.0) as f32));
        let Bake { map, summary } = Bench::new().bake_file("a.asc", grid.asc(0.0, 0.0, 10.0), |options| {
            options.error = Some(error);
            options.cell_size = Some(cell_size);
        });
        map.assert_holds(&grid);
        check_meshes(&map, error);
        let highest = grid.values.iter().copied().fold(f64::MIN, f64::max);
        prop_assert!((summary.elevations[1] - highest).abs() < 1e-5);
    }
}

#[test]
fn a_power_of_two_and_one_is_one_cell_of_exact_samples() {
    let grid = Grid::hills(1025, 1025).map(|value| value * 15.0);
    let Bake { map, summary } = Bench::new().bake_file("a.png", grid.png16(), |options| {
        options.cell_size = None;
        options.spacing = Some(1000.0);
        options.height_scale = Some(0.125);
    });
    assert_eq!(summary.cells, 1);
    assert_eq!(summary.cell_size, 1024);
    assert_eq!(summary.error, 50.0);
    assert_eq!(map.manifest.get("extent"), None);
    assert!(map.elevations() == grid.map(|value| value / 8.0));
}
