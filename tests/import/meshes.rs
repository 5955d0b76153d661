//! Properties of whole bakes, on awkward ground of any size.

use crate::common::{Bench, Dice, word};
use crate::kit::{Baked, Grid};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The stated error of a chunk and its true one, in metres, and the area that its ground covers.
fn measure(chunk: &[u8], heights: &Grid, v_scale: f64) -> (f64, f64, f64) {
    let short = |at: usize| i16::from_le_bytes([chunk[at], chunk[at + 1]]);
    let indices: Vec<_> = (0..word(chunk, 8)).map(|n| short(16 + 8 * word(chunk, 4) + 2 * n) as u16).collect();
    let (mut worst, mut covered) = (0f64, 0.0);
    for triangle in indices.split(|&index| index == u16::MAX).flat_map(|strip| strip.windows(3)) {
        let [a, b, c] =
            [0, 1, 2].map(|n| [0, 2, 4].map(|part| f64::from(short(16 + 8 * usize::from(triangle[n]) + part))));
        let area =
            |p: [f64; 3], q: [f64; 3], r: [f64; 3]| (q[0] - p[0]) * (r[2] - p[2]) - (r[0] - p[0]) * (q[2] - p[2]);
        let span =
            |axis: usize| a[axis].min(b[axis]).min(c[axis]) as usize..=a[axis].max(b[axis]).max(c[axis]) as usize;
        covered += area(a, b, c).abs() / 2.0;
        for (x, z) in span(2).flat_map(|z| span(0).map(move |x| (x, z))).filter(|_| area(a, b, c) != 0.0) {
            let p = [x as f64, 0.0, z as f64];
            let weights = [area(p, b, c), area(a, p, c), area(a, b, p)].map(|part| part / area(a, b, c));
            if weights.iter().all(|&weight| weight >= 0.0) {
                worst = worst.max((weights[0] * a[1] + weights[1] * b[1] + weights[2] * c[1] - heights.at(x, z)).abs());
            }
        }
    }
    (f32::from_bits(word(chunk, 0) as u32).into(), worst * v_scale, covered)
}

fn check_meshes(map: &Baked, finest_error: f64) {
    for (cell, heights) in map.cell_files("hf.cell").zip(map.cell_heights()) {
        let levels = word(cell, 12);
        for level in 0..levels {
            for node in ((1 << (2 * level)) - 1) / 3..((4 << (2 * level)) - 1) / 3 {
                let (stated, found, covered) =
                    measure(&cell[word(cell, 16 + 8 * node)..], &heights, map.number("v-scale"));
                assert!(found <= stated + 1e-9, "node {node} states {stated} and has {found}");
                assert!(level + 1 < levels || stated <= finest_error * 1.0001, "leaf {node} states {stated}");
                assert_eq!(covered, (map.cell_size() >> level).pow(2) as f64);
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_ground_bakes_to_its_own_heights_within_the_stated_error(
        width in prop_oneof![2..4usize, 2..90usize],
        height in prop_oneof![2..4usize, 2..90usize],
        kind in 0..4,
        relief in prop_oneof![Just(0.01), Just(40.0), Just(9000.0)],
        error in prop_oneof![Just(0.0), 0.0..20.0],
        cell_size in prop_oneof![Just(16u32), Just(64), Just(128)],
        seed: u64,
    ) {
        let mut dice = Dice(seed);
        let (spot_x, spot_y) = (dice.below(width), dice.below(height));
        let noise: Vec<_> = (0..width * height).map(|_| dice.below(1001) as f64 / 1000.0).collect();
        let grid = Grid::new(width, height, |x, y| match kind {
            0 => noise[y * width + x],
            1 => 0.0,
            2 => f64::from((x, y) == (spot_x, spot_y)),
            _ => f64::from(x + y / 3 > spot_x),
        });
        let grid = grid.map(|value| f64::from((value * relief - 17.0) as f32));
        let (map, summary) = Bench::new().bake_file("a.asc", grid.asc(0.0, 0.0, 10.0), |options| {
            (options.error, options.cell_size) = (Some(error), Some(cell_size));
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
    let (map, summary) = Bench::new().bake_file("a.png", grid.png16(), |options| {
        (options.cell_size, options.spacing, options.height_scale) = (None, Some(1000.0), Some(0.125));
    });
    assert_eq!((summary.cells, summary.cell_size, summary.error, map.keys.get("extent")), (1, 1024, 50.0, None));
    assert!(map.elevations() == grid.map(|value| value / 8.0));
}
