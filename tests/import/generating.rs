//! Generated landscapes are repeatable, plausible, and of any size.

use crate::common::{Bench, contents};
use crate::kit::{BakedMap, options};
use relievo::{GenerateOptions, Method};

/// What to generate.
struct Landscape {
    method: Method,
    /// The grid squares along the map's side.
    size: u32,
    seed: u64,
    cell_size: u32,
}

/// Generates a painted map with coarse meshes.
fn generate(bench: &Bench, landscape: Landscape) -> BakedMap {
    let mut generate_options = GenerateOptions::default();
    generate_options.method = landscape.method;
    generate_options.size = landscape.size;
    generate_options.seed = landscape.seed;
    generate_options.paint = true;
    generate_options.bake = options(|options| {
        options.cell_size = Some(landscape.cell_size);
        options.error = Some(100.0);
    });
    relievo::generate(bench.path("map"), &generate_options).unwrap();
    BakedMap::open(&bench.path("map"))
}

#[test]
fn the_land_depends_on_the_seed_and_not_on_the_cells() {
    let bench = Bench::new();
    for method in [Method::Perlin, Method::Midpoint] {
        let one_cell = generate(&bench, Landscape { method, size: 200, seed: 1, cell_size: 256 });
        let many_cells = generate(&bench, Landscape { method, size: 200, seed: 1, cell_size: 32 });
        let other_seed = generate(&bench, Landscape { method, size: 200, seed: 2, cell_size: 256 });
        assert!(one_cell.elevations() == many_cells.elevations());
        assert!(one_cell.elevations() != other_seed.elevations());

        let one_cell_colours = one_cell.colours();
        let many_cell_colours = many_cells.colours();
        for y in 0..200 {
            for x in 0..200 {
                assert_eq!(one_cell_colours.texel(x, y), many_cell_colours.texel(x, y));
            }
        }
    }
}

#[test]
fn every_seed_has_a_coast_and_mountains_with_no_favoured_axis() {
    let bench = Bench::new();
    for method in [Method::Perlin, Method::Midpoint] {
        // These sum the changes in height over steps of nearly one length: 7 along an axis, or 5 along both.
        let mut along_axes = 0.0;
        let mut along_diagonals = 0.0;
        for seed in 0..4 {
            let map = generate(&bench, Landscape { method, size: 256, seed, cell_size: 256 });
            let sea_samples = map.water().values.iter().filter(|&&grey| grey == 0.0).count();
            let sea_fraction = sea_samples as f64 / (257.0 * 257.0);
            assert!((0.05..0.7).contains(&sea_fraction), "{method:?} {seed}: {sea_fraction}");
            assert!(map.number("max-elev") > 600.0, "{method:?} {seed}");

            let ground = map.elevations();
            for y in 7..250 {
                for x in 7..250 {
                    let change_to = |to_x, to_y| (ground.at(to_x, to_y) - ground.at(x, y)).abs();
                    along_axes += change_to(x + 7, y) + change_to(x, y + 7);
                    along_diagonals += change_to(x + 5, y + 5) + change_to(x - 5, y + 5);
                }
            }
        }
        assert!((along_axes / along_diagonals - 1.0).abs() < 0.05, "{method:?}: {along_axes}, {along_diagonals}");
    }
}

#[test]
fn any_size_is_made_with_no_colour_unless_asked() {
    let bench = Bench::new();
    for size in [1, 2, 77, 300] {
        let run = bench.run(&format!("generate --size {size} --method midpoint --error 500 --force -o map"));
        assert!(run.status.success());
        let map = BakedMap::open(&bench.path("map"));
        assert_eq!(map.elevations().width, size + 1);
        assert_eq!(map.manifest["color-map"], false);
        assert_eq!(map.number("water-level"), 0.0);
    }
}

#[test]
fn compact_maps_are_smaller_and_the_same() {
    let bench = Bench::new();
    assert!(bench.run("generate --size 128 --error 500 -o quick").status.success());
    assert!(bench.run("generate --size 128 --error 500 -o compact --compact").status.success());
    let total_bytes = |name: &str| contents(&bench.path(name)).values().map(Vec::len).sum::<usize>();
    let elevations = |name: &str| BakedMap::open(&bench.path(name)).elevations();
    assert!(total_bytes("compact") < total_bytes("quick"));
    assert!(elevations("compact") == elevations("quick"));
}
