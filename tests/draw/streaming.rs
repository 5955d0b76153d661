//! The caches, their budget, and maps of very many cells.

use crate::kit::*;

const MIB: f64 = (1 << 20) as f64;

/// A view of [`heavy_land`] with ground in every pixel.
fn steep_view() -> Pose {
    pose([2500.0, 900.0, 3000.0], [2600.0, 0.0, 2300.0])
}

#[test]
fn a_tight_budget_gives_a_coarser_picture_and_one_warning() {
    let land = heavy_land();
    for mode in modes() {
        let options = format!("--effects none --tolerance 0.5 --mode {mode}");
        land.shoot(steep_view(), &options);
        let full_triangles = land.stat("/triangles");
        let budget = land.stat("/cache/peak-bytes") / 3.0;

        let Rendered { shots, warnings } =
            land.render("map", &[steep_view(); 2], &format!("{options} --budget {}", budget / MIB));
        assert_eq!(warnings.lines().count(), 1, "{warnings}");
        assert_contains(&warnings, "--budget");

        let peak = land.stat("/cache/peak-bytes");
        let triangles = land.stat("/triangles");
        assert!(peak <= budget, "{mode}: {peak} of {budget} bytes");
        assert!(triangles < full_triangles, "{mode}: {triangles} of {full_triangles} triangles");
        assert_eq!(shots[0].hit_count(), PIXEL_COUNT, "{mode}");
        assert!(shots[0].ranges == shots[1].ranges, "{mode}");
    }
}

#[test]
fn a_still_view_does_not_thrash_a_tight_budget() {
    let land = heavy_land();
    land.write_path(&[steep_view()]);
    let loads_in = |frames: u32| {
        let options = format!("--path path.json --effects none --tolerance 0.2 --budget 1 --frames {frames}");
        land.run("bench", &options, SUCCESS);
        land.stat("/cache/misses")
    };
    let in_short_run = loads_in(200);
    let in_long_run = loads_in(600);
    assert!(in_long_run < 1.5 * in_short_run, "{in_long_run} loads against {in_short_run}");
}

#[test]
fn a_flight_under_a_tight_budget_evicts_and_stays_within_it() {
    let land = heavy_land();
    for mode in modes() {
        land.run("bench", &format!("--effects water --tolerance 0.7 --budget 2.5 --frames 150 --mode {mode}"), SUCCESS);
        assert!(land.stat("/cache/peak-bytes") <= 2.5 * MIB, "{mode}");
        assert!(land.stat("/cache/evictions") > 0.0, "{mode}");
        assert_eq!(land.stat("/frames"), 150.0);
        assert_eq!(land.stat("/validation-messages"), 0.0);
    }
}

#[test]
fn a_budget_too_small_for_anything_still_shows_the_ground() {
    let land = heavy_land();
    let Rendered { shots, warnings } = land.render("map", &[above(2500.0, 900.0, 2500.0)], "--budget 0.01");
    assert_eq!(shots[0].hit_count(), PIXEL_COUNT);
    assert_eq!(warnings.lines().count(), 1, "{warnings}");
}

#[cfg(unix)]
#[test]
fn four_thousand_cells_open_with_few_files() {
    use crate::common::ended;
    const CELLS: usize = 64 * 64;
    const FEW_OPEN_FILES: &str = "ulimit -n 64";

    // One cell is baked, and all the others are links to its files.
    let land = Land::with_options([16, 16], |_| 5.0, |options| options.cell_size = Some(16));
    let baked_cell = land.bench.path("map/00_00");
    let names: Vec<_> = (0..CELLS).map(|cell| cell.to_string()).collect();
    for name in &names {
        let cell = land.bench.path("map").join(name);
        std::fs::create_dir(&cell).unwrap();
        for file in ["hf.cell", "hf.png", "color.tqt", "norm.tqt"] {
            std::fs::hard_link(baked_cell.join(file), cell.join(file)).unwrap();
        }
    }
    land.edit_manifest(serde_json::json!({ "width": 1024, "height": 1024, "grid": names }));

    let view = "--eye 5120,20000,5120 --look-at 5120,0,5120 --size 256x256";
    let render = format!("render map --validate {view} -o a.png --stats stats.json");
    ended(&land.bench.run_after(FEW_OPEN_FILES, &render), SUCCESS);
    assert_eq!(land.stat("/chunks"), CELLS as f64);
    ended(&land.bench.run_after(FEW_OPEN_FILES, "check map"), SUCCESS);
}

#[test]
fn a_flight_streams_with_few_vulkan_calls() {
    let land = heavy_land();
    land.run("bench", "--effects water --water-level 100 --tolerance 0.7 --frames 24", SUCCESS);
    assert!(land.stat("/composed-tiles") > 10.0);
    assert!((3.0..=12.0).contains(&land.stat("/vulkan/barriers")));
    assert!(land.stat("/vulkan/descriptor-writes") > 0.0);
    assert_eq!([land.stat("/vulkan/image-creations"), land.stat("/vulkan/allocations")], [0.0, 0.0]);
    assert!(land.stat("/cache/pool-bytes") <= land.stat("/cache/budget-bytes"));

    if draws_like_a_gpu() {
        assert_eq!(land.stat("/draw-calls") < land.stat("/chunks"), can_draw_indirectly());
    }
}
