//! Generated landscapes.

use crate::common::{Bench, contents};
use crate::kit::{Baked, options};
use relievo::{GenerateOptions, Method};

fn generate(bench: &Bench, method: Method, size: u32, seed: u64, cell_size: u32) -> Baked {
    let mut wanted = GenerateOptions::default();
    (wanted.method, wanted.size, wanted.seed, wanted.paint) = (method, size, seed, true);
    wanted.bake = options(|options| (options.cell_size, options.error) = (Some(cell_size), Some(100.0)));
    relievo::generate(bench.path("map"), &wanted).unwrap();
    Baked::open(&bench.path("map"))
}

#[test]
fn the_land_depends_on_the_seed_and_not_on_the_cells() {
    let bench = Bench::new();
    for method in [Method::Perlin, Method::Midpoint] {
        let [whole, parts, other] =
            [(1, 256), (1, 32), (2, 256)].map(|(seed, cell)| generate(&bench, method, 200, seed, cell));
        assert!(whole.elevations() == parts.elevations() && whole.elevations() != other.elevations());
        let [whole, parts] = [whole, parts].map(|map| map.texture("color.tqt", 0).1);
        assert!((0..200).all(|y| (0..200).all(|x| whole(x, y) == parts(x, y))));
    }
}

#[test]
fn every_seed_has_a_coast_and_mountains_with_no_favoured_axis() {
    let bench = Bench::new();
    for method in [Method::Perlin, Method::Midpoint] {
        // The steps along rows and columns, and those along the two diagonals.
        let mut steps = [0.0; 2];
        for seed in 0..4 {
            let map = generate(&bench, method, 256, seed, 256);
            let sea = map.water().values.iter().filter(|&&grey| grey == 0.0).count() as f64 / (257.0 * 257.0);
            assert!((0.05..0.7).contains(&sea) && map.number("max-elev") > 600.0, "{method:?} {seed}: {sea}");
            let ground = map.elevations();
            for (x, y) in (7..250).flat_map(|y| (7..250).map(move |x| (x, y))) {
                let step = |to_x, to_y| (ground.at(to_x, to_y) - ground.at(x, y)).abs();
                steps[0] += step(x + 7, y) + step(x, y + 7);
                steps[1] += step(x + 5, y + 5) + step(x - 5, y + 5);
            }
        }
        assert!((steps[0] / steps[1] - 1.0).abs() < 0.05, "{method:?}: {steps:?}");
    }
}

#[test]
fn any_size_is_made_with_no_colour_unless_asked() {
    let bench = Bench::new();
    for size in [1, 2, 77, 300] {
        assert!(
            bench.run(&format!("generate --size {size} --method midpoint --error 500 --force -o map")).status.success()
        );
        let map = Baked::open(&bench.path("map"));
        assert_eq!(
            (map.elevations().width, &map.keys["color-map"], map.number("water-level")),
            (size + 1, &false.into(), 0.0)
        );
    }
}

#[test]
fn compact_maps_are_smaller_and_the_same() {
    let bench = Bench::new();
    let [quick, compact] = [("quick", ""), ("compact", "--compact")].map(|(name, flag)| {
        assert!(bench.run(&format!("generate --size 128 --error 500 -o {name} {flag}")).status.success());
        (contents(&bench.path(name)).values().map(Vec::len).sum::<usize>(), Baked::open(&bench.path(name)).elevations())
    });
    assert!(compact.0 < quick.0 && compact.1 == quick.1);
}
