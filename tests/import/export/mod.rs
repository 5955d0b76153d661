//! Maps go out as meshes, which are read back and measured against the samples that went in.

mod readers;
mod remote;

use crate::common::{Bench, Dice, assert_near, ended, rgb_png};
use crate::kit::{self, Grid};
use glam::DVec3;
use readers::{Mesh, Surface};
use relievo::{BakeOptions, ExportOptions, ExportSummary, Map, Palette, Progress, Sea, Style, Voids};

/// It is a power of two, so that places are exact as `f32`.
const SPACING: f64 = 32.0;

fn asc(grid: &Grid) -> String {
    grid.map(|value| if value.is_nan() { -9999.0 } else { value }).asc(0.0, 0.0, SPACING)
}

/// Opens a grid with no bake. Its voids are holes.
fn draft_of(bench: &Bench, grid: &Grid) -> Map {
    let mut options = BakeOptions::default();
    options.voids = Voids::Hole;
    options.sea = Sea::None;
    Map::open_draft(&[bench.file("ground.asc", asc(grid))], &options).unwrap()
}

fn options(change: impl FnOnce(&mut ExportOptions)) -> ExportOptions {
    let mut options = ExportOptions::default();
    change(&mut options);
    options
}

#[track_caller]
fn export(bench: &Bench, map: &Map, name: &str, change: impl FnOnce(&mut ExportOptions)) -> ExportSummary {
    map.export(bench.path(name), &options(change)).unwrap()
}

/// Hills with a few metres of noise.
fn rough(width: usize, height: usize) -> Grid {
    let mut dice = Dice(5);
    let mut grid = Grid::hills(width, height);
    for value in &mut grid.values {
        *value += dice.below(8) as f64;
    }
    grid
}

fn south_edge(grid: &Grid) -> f64 {
    (grid.height - 1) as f64 * SPACING
}

#[test]
fn a_surface_is_within_its_error_of_every_sample_and_has_no_cracks() {
    let bench = Bench::new();
    let grid = rough(290, 20);
    bench.bake_file("ground.asc", asc(&grid), |options| options.error = Some(100.0));
    let map = Map::open(bench.path("map")).unwrap();
    let far_corner = DVec3::new(289.0 * SPACING, 0.0, south_edge(&grid));

    let mut last_count = u64::MAX;
    for error in [0.0, 4.0, 40.0, 4000.0] {
        let summary = export(&bench, &map, "a.glb", |options| {
            options.error = Some(error);
            options.style = Some(Style::Relief);
            options.texture_size = Some(16);
        });
        let Surface { mesh, normals, .. } = Surface::of_glb(&bench.read("a.glb"));
        assert!(summary.error <= error && summary.triangles < last_count);
        assert_near(mesh.error_against(&grid, SPACING), summary.error, 1e-6);
        assert_eq!(mesh.triangles.len() as u64, summary.triangles);
        assert_eq!(mesh.plan_area(), far_corner.x * far_corner.z);
        let is_on_rim = |[from, to]: &[DVec3; 2]| {
            [0, 2].into_iter().any(|axis| from[axis] == to[axis] && [0.0, far_corner[axis]].contains(&from[axis]))
        };
        assert!(mesh.open_edges().iter().all(is_on_rim));
        assert!(normals.iter().all(|normal| normal.is_normalized() && normal.y > 0.0));
        last_count = summary.triangles;
    }
    assert_eq!(last_count, 2);
}

#[test]
fn a_solid_is_closed_round_holes_islands_and_samples_that_meet_at_a_corner() {
    let bench = Bench::new();
    let hills = rough(264, 16);
    let mut dice = Dice(9);
    let speckles: Vec<_> = hills.values.iter().map(|_| dice.below(100)).collect();
    let speckle = |x: usize, y: usize| speckles[y * hills.width + x];
    let masks: [&dyn Fn(usize, usize) -> bool; 5] = [
        &|_, _| true,
        &|x, y| x < 236 || (x + y) % 2 == 0,
        &|x, y| x > 200 && speckle(x, y) < 55,
        &|x, y| speckle(x, y) > 1 && x + 3 * y > 40 && !(250..260).contains(&(x + y / 8)),
        &|x, y| x == 256 && y == 7,
    ];
    for is_solid in masks {
        let grid = Grid::new(hills.width, hills.height, |x, y| if is_solid(x, y) { hills.at(x, y) } else { f64::NAN });
        let map = draft_of(&bench, &grid);
        for error in [6.0, 500.0] {
            let summary = export(&bench, &map, "a.stl", |options| options.error = Some(error));
            let mesh = Mesh::of_stl(&bench.read("a.stl"), south_edge(&grid));
            mesh.assert_solid();
            assert!(summary.error <= error);
            assert_near(mesh.error_against(&grid, SPACING), summary.error, 1e-6);
            assert_eq!(mesh.triangles.len() as u64, summary.triangles);
        }
    }
}

#[test]
fn a_print_has_its_width_its_exaggeration_and_its_base() {
    let bench = Bench::new();
    let map = draft_of(&bench, &Grid::new(11, 41, |x, y| (1000 + x + 3 * y) as f64));
    let summary = export(&bench, &map, "a.STL", |options| {
        options.width = Some(128.0);
        options.exaggeration = 2.0;
        options.base = Some(3.0);
    });
    let mesh = Mesh::of_stl(&bench.read("a.STL"), 128.0);
    mesh.assert_solid();
    assert_eq!(mesh.bounds(), [DVec3::ZERO, DVec3::new(32.0, 29.0, 128.0)]);
    assert!(mesh.positions.contains(&DVec3::new(32.0, 29.0, 128.0)) && mesh.positions.contains(&(3.0 * DVec3::Y)));
    assert_eq!(summary.size, [32.0, 128.0, 29.0]);
    assert_eq!([summary.ground_triangles, summary.triangles], [2, 12]);
    assert_eq!(summary.fitted_error, Some(0.5));
}

#[test]
fn a_count_of_triangles_is_nearly_met_and_never_passed() {
    let bench = Bench::new();
    let grid = rough(50, 40);
    let map = draft_of(&bench, &grid);
    let summary = export(&bench, &map, "a.stl", |options| options.triangles = Some(800));
    let mesh = Mesh::of_stl(&bench.read("a.stl"), south_edge(&grid));
    assert!((720..=800).contains(&mesh.triangles.len()), "{}", mesh.triangles.len());
    assert_near(mesh.error_against(&grid, SPACING), summary.error, 1e-6);

    assert_eq!(export(&bench, &map, "a.stl", |options| options.triangles = Some(u64::MAX)).error, 0.0);
    assert_eq!(export(&bench, &map, "a.stl", |options| options.triangles = Some(12)).triangles, 12);
    let refusal = map.export(bench.path("b.stl"), &options(|options| options.triangles = Some(11))).unwrap_err();
    assert!(refusal.to_string().contains("`triangles = 12`"), "{refusal}");
}

#[test]
fn a_mesh_that_is_too_large_is_refused_with_an_error_that_fits() {
    let bench = Bench::new();
    let map = draft_of(&bench, &rough(110, 100));
    let in_a_mebibyte = |error: f64| {
        options(|options| {
            options.error = Some(error);
            options.memory = Some(1);
        })
    };
    let path = bench.file("a.stl", "old");
    let refusal = map.export(&path, &in_a_mebibyte(0.0)).unwrap_err().to_string();
    assert_eq!(bench.read("a.stl"), b"old");
    let advised = refusal.split("`error = ").nth(1).and_then(|rest| rest.split('`').next()).expect(&refusal);
    let summary = map.export(&path, &in_a_mebibyte(advised.parse().unwrap())).unwrap();
    assert!(summary.triangles > 4000, "{summary}");
}

#[test]
fn imagery_lies_on_its_ground_in_both_formats_and_within_bounds() {
    let bench = Bench::new();
    let image = bench.file("image.png", rgb_png(70, 50, |x, y| [3 * x as u8, 4 * y as u8, 77]));
    bench.bake_file("ground.bt", Grid::hills(70, 50).bt([SPACING; 2], 1.0), |options| options.color = Some(image));
    let map = Map::open(bench.path("map")).unwrap();
    for name in ["a b.glb", "a b.obj"] {
        export(&bench, &map, name, |options| options.bounds = Some([2000.0, 330.0, 650.0, 1e6]));
    }
    let glb = Surface::of_glb(&bench.read("a b.glb"));
    let obj = Surface::of_obj("a b.obj", |name| bench.read(name));
    assert!(glb.mesh.positions == obj.mesh.positions && glb.mesh.triangles == obj.mesh.triangles && glb.png == obj.png);
    assert!(glb.normals.iter().zip(&obj.normals).all(|(a, b)| a.distance(*b) < 1e-4));
    assert_eq!(glb.mesh.bounds().map(|corner| [corner.x / SPACING, corner.z / SPACING]), [[20.0, 10.0], [63.0, 49.0]]);
    for surface in [&glb, &obj] {
        for (position, [red, green, blue]) in surface.mesh.positions.iter().zip(surface.colors()) {
            assert_near(red.into(), 3.0 * position.x / SPACING, 4.0);
            assert_near(green.into(), 4.0 * position.z / SPACING, 5.0);
            assert_eq!(blue, 77);
        }
    }

    let facts = &Surface::document_of(&bench.read("a b.glb"))["asset"]["extras"];
    let [latitude, longitude] = map.lat_lon_at(0.0, 0.0).unwrap();
    assert!(facts["latitude"] == latitude && facts["longitude"] == longitude);
    assert!(String::from_utf8(bench.read("a b.obj")).unwrap().contains(&format!("# place: {}", facts["place"])));

    let [south, west] = map.lat_lon_at(330.0, 1000.0).unwrap();
    export(&bench, &map, "b.glb", |options| options.geo_bounds = Some([south, west, 90.0, 0.0]));
    let corners = Surface::of_glb(&bench.read("b.glb")).mesh.bounds();
    assert_eq!(corners.map(|corner| [corner.x / SPACING, corner.z / SPACING]), [[10.0, 0.0], [69.0, 32.0]]);
}

#[test]
fn a_palette_colours_the_texture_by_true_elevation_and_normals_follow_the_exaggeration() {
    let bench = Bench::new();
    let map = draft_of(&bench, &Grid::new(33, 20, |x, _| 100.0 + 8.0 * x as f64));
    let palette = Palette::open(bench.file("ramp.txt", "100 0 9 250\n356 250 9 0")).unwrap();
    let summary = export(&bench, &map, "a.glb", |options| {
        options.palette = Some(palette);
        options.exaggeration = 4.0;
    });
    assert_eq!(summary.style, Some(Style::Relief));
    let surface = Surface::of_glb(&bench.read("a.glb"));
    for (position, [red, green, _]) in surface.mesh.positions.iter().zip(surface.colors()) {
        assert_eq!(position.y, 400.0 + position.x);
        assert_near(red.into(), position.x * 250.0 / 1024.0, 2.0);
        assert_eq!(green, 9);
    }
    assert!(surface.normals.iter().all(|normal| normal.distance(DVec3::new(-1.0, 1.0, 0.0).normalize()) < 1e-6));
}

#[test]
fn elevation_files_give_the_mesh_of_their_bake() {
    let bench = Bench::new();
    let hills = rough(60, 40);
    let is_void = |x: usize, y: usize| (20..24).contains(&x) && (9..12).contains(&y) || x + y < 25;
    bench.file("ground.asc", asc(&Grid::new(60, 40, |x, y| if is_void(x, y) { f64::NAN } else { hills.at(x, y) })));
    ended(&bench.run("bake ground.asc -o map.rlv"), 0);
    let from_files = bench.run("export ground.asc --error 3 -o a.stl");
    let from_map = bench.run("export map.rlv --error 3 -o b.stl");
    ended(&from_files, 0);
    assert_eq!(ended(&from_map, 0), "");
    assert!(bench.read("a.stl") == bench.read("b.stl"));
    let report = String::from_utf8(from_map.stdout).unwrap();
    assert!(report.contains(&format!("{} triangles, true error ", (bench.read("b.stl").len() - 84) / 50)), "{report}");
}

#[test]
fn a_failed_export_says_why_and_leaves_nothing() {
    let bench = Bench::new();
    let map = draft_of(&bench, &Grid::new(20, 20, |x, y| if x < 10 { f64::NAN } else { (x + y) as f64 }));
    std::fs::create_dir(bench.path("a.mtl")).unwrap();
    let names = bench.names();
    let refuses = |name: &str, change: fn(&mut ExportOptions), cause: &str| {
        let message = map.export(bench.path(name), &options(change)).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    };
    refuses("a.ply", |_| {}, ".stl, .glb or .obj");
    refuses("a.obj", |_| {}, "a.mtl: is a folder");
    refuses("a.glb", |options| options.width = Some(100.0), "STL only");
    refuses("a.stl", |options| options.error = Some(f64::NAN), "`error` is NaN");
    refuses("a.stl", |options| options.bounds = Some([700.0, 0.0, 900.0, 90.0]), "none of the map");
    refuses("a.stl", |options| options.bounds = Some([0.0, 0.0, 90.0, 90.0]), "is a hole");
    refuses("a.stl", |options| options.geo_bounds = Some([0.0, 0.0, 1.0, 1.0]), "no place");

    let progress = Progress::default();
    progress.cancel();
    let cancelled = map.export_with_progress(bench.path("b.obj"), &ExportOptions::default(), &progress);
    assert!(cancelled.unwrap_err().to_string().contains("cancelled"));
    assert_eq!(bench.names(), names);
}

#[cfg(unix)]
#[test]
fn an_obj_whose_texture_cannot_be_written_leaves_none_of_its_files() {
    let bench = Bench::new();
    let mut dice = Dice(3);
    let noise: Vec<_> = (0..40 * 40).map(|_| dice.below(256) as u8).collect();
    let image = bench.file("image.png", rgb_png(40, 40, |x, y| [noise[y * 40 + x], noise[x * 40 + y], 0]));
    bench.bake_file("ground.png", Grid::hills(40, 40).png16(), |options| {
        kit::in_metres(options);
        options.color = Some(image);
    });
    let names = bench.names();
    // The limit on a file's size has room for two triangles and a material, but not for the texture.
    let message = ended(&bench.run_after("trap '' XFSZ; ulimit -f 2", "export map --triangles 2 -o a.obj"), 1);
    assert!(message.contains("a.obj.png"), "{message}");
    assert_eq!(bench.names(), names);
}
