//! What a program can do through the public interface, with no command line.

use crate::kit::*;
use crate::server::Server;
use glam::DVec3;
use relievo::{BakeOptions, Camera, Effects, Map, OffscreenRenderer, Progress, Settings};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::process::Command;

const SIZE: [u32; 2] = [160, 90];

/// Ground of 3000 by 2000 m, as `ground.tif`.
fn land() -> Land {
    let land = Land::unbaked([300, 200], mountains);
    land.bench.file("ground.tif", land.geotiff().optimised(64).bytes());
    land
}

fn fine_options() -> BakeOptions {
    let mut options = BakeOptions::default();
    options.error = Some(FINEST_ERROR);
    options
}

fn draft_of(land: &Land) -> Map {
    Map::open_draft(&[land.bench.path("ground.tif")], &fine_options()).unwrap()
}

fn bake_of(land: &Land) -> Map {
    relievo::bake(&[land.bench.path("ground.tif")], land.bench.path("baked"), &fine_options()).unwrap();
    Map::open(land.bench.path("baked")).unwrap()
}

#[test]
fn a_draft_and_its_bake_give_the_same_answers() {
    fn is_shareable(_: &(impl Clone + Send + Sync + UnwindSafe + RefUnwindSafe)) {}

    let land = land();
    let draft = draft_of(&land);
    let baked = bake_of(&land);
    assert!(draft.is_draft() && !baked.is_draft());
    assert_eq!(draft.geo_bounds(), baked.geo_bounds());

    let heights = &land.heights().values;
    let lowest = heights.iter().copied().fold(f64::MAX, f64::min);
    let highest = heights.iter().copied().fold(f64::MIN, f64::max);
    for map in [draft, baked] {
        is_shareable(&map);
        assert_eq!(map.name(), "ground");
        assert_eq!(map.size(), [3000.0, 2000.0]);
        let [low, high] = map.elevation_range().unwrap();
        assert!((low - lowest).abs() < 0.2 && (high - highest).abs() < 0.2, "{low} to {high}");
        let height = map.height_at(1230.0, 870.0).unwrap().unwrap();
        assert!((height - land.heights().at(123, 87)).abs() < 2.0 * FINEST_ERROR, "{height}");
        assert_eq!(map.height_at(-1.0, 0.0).unwrap(), None);

        let bounds = map.geo_bounds().unwrap();
        let [latitude, longitude] = map.lat_lon_at(1500.0, 1000.0).unwrap();
        assert!((latitude - (bounds.south + bounds.north) / 2.0).abs() < 1e-4);
        assert!((longitude - (bounds.west + bounds.east) / 2.0).abs() < 1e-4);
        // Here the grid's north is 1.5 degrees from true north, so the north-east and south-west corners are outermost.
        assert!((bounds.north - map.lat_lon_at(3000.0, 0.0).unwrap()[0]).abs() < 1e-9, "{bounds:?}");
        assert!((bounds.south - map.lat_lon_at(0.0, 2000.0).unwrap()[0]).abs() < 1e-9, "{bounds:?}");
    }
    assert_eq!(Map::bundled().unwrap().geo_bounds(), None);
}

#[test]
fn a_picked_point_is_the_one_that_its_pixel_shows() {
    let land = land();
    for map in [draft_of(&land), bake_of(&land)] {
        let mut settings = Settings::for_map(&map);
        settings.effects = Effects::NONE;
        settings.tolerance = 0.01;
        settings.exaggeration = 2.0;
        let camera = Camera::new([1500.0, 4000.0, 1900.0], [1500.0, 400.0, 1000.0]);
        let mut renderer = OffscreenRenderer::new(&map, &validating_device()).unwrap();
        let (_, ranges) = renderer.render_with_depth(&camera, SIZE, &settings).unwrap();

        for [column, row] in [[80, 45], [50, 30], [110, 60]] {
            let centre = [f64::from(column) + 0.5, f64::from(row) + 0.5];
            let point = DVec3::from(map.pick(&camera, SIZE, &settings, centre).unwrap().unwrap());
            assert!(land.error_at(point) < 2.0 * FINEST_ERROR, "{point} is on the true ground");
            let range = point.with_y(2.0 * point.y).distance(camera.eye().into());
            assert!((range - f64::from(ranges[(row * SIZE[0] + column) as usize])).abs() < 2.0, "{range}");
        }
        assert!(ranges[0].is_infinite());
        assert_eq!(map.pick(&camera, SIZE, &settings, [0.5, 0.5]).unwrap(), None);
        assert!(map.pick(&camera, SIZE, &settings, [f64::NAN, 0.5]).is_err());
        assert_eq!(renderer.validation_messages(), 0);
    }
}

#[test]
fn a_frames_statistics_are_those_that_the_command_line_writes() {
    let land = land();
    let map = bake_of(&land);
    let view = pose([1500.0, 900.0, 2600.0], [1500.0, 200.0, 1000.0]);
    land.render("baked", &[view], "");

    let mut renderer = OffscreenRenderer::new(&map, &validating_device()).unwrap();
    assert_eq!(renderer.frame_stats(), None);
    let camera = Camera::new(view.eye.into(), view.look_at.into());
    renderer.render(&camera, [WIDTH as u32, HEIGHT as u32], &Settings::for_map(&map)).unwrap();
    let stats = renderer.frame_stats().unwrap();
    assert_eq!(stats.chunks as f64, land.stat("/chunks"));
    // Reading depth back adds nothing on a map with no level water.
    assert_eq!(stats.triangles as f64, land.stat("/triangles"));
    assert_eq!(stats.draw_calls as f64, land.stat("/draw-calls"));
    assert!(stats.passes.iter().any(|pass| pass.name == "terrain") && stats.gpu_time().is_some());
    assert!(stats.cache_bytes > 0 && stats.lod_bias == 1.0 && !stats.is_error_estimated);
    assert_eq!(renderer.validation_messages(), 0);
}

#[test]
fn a_bake_can_be_followed_and_a_cancelled_one_leaves_nothing() {
    let land = land();
    let inputs = [land.bench.path("ground.tif")];
    let progress = Progress::default();
    assert_eq!(progress.stage(), "");
    relievo::bake_with_progress(&inputs, land.bench.path("whole"), &fine_options(), &progress).unwrap();
    assert_eq!(progress.stage(), "baking cells");
    assert_eq!(progress.fraction(), 1.0);

    let before = land.bench.names();
    progress.cancel();
    let cancelled = relievo::bake_with_progress(&inputs, land.bench.path("cancelled"), &fine_options(), &progress);
    assert!(progress.is_cancelled());
    assert_contains(&cancelled.unwrap_err().to_string(), "cancelled");
    assert_eq!(land.bench.names(), before);
}

/// The cache folder and the proxies come from the environment, so this test runs itself again in one of its own.
#[test]
fn files_open_from_an_address_and_through_the_cache() {
    const ADDRESS: &str = "RELIEVO_TEST_ADDRESS";
    let Some(address) = std::env::var_os(ADDRESS) else {
        let land = land();
        let server = Server::start(&land.bench);
        let output = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "library::files_open_from_an_address_and_through_the_cache"])
            .env(ADDRESS, format!("{}/ground.tif", server.address))
            .env("XDG_CACHE_HOME", land.bench.path("cache"))
            .env("RELIEVO_CACHE_MIB", "0")
            .env("no_proxy", "*")
            .output()
            .unwrap();
        assert_contains(&String::from_utf8_lossy(&output.stdout), "1 passed");
        return;
    };

    let inputs = [PathBuf::from(address)];
    let draft = Map::open_draft(&inputs, &fine_options()).unwrap();
    let cached = Map::open_cached(&inputs, &fine_options(), &Progress::default()).unwrap();
    assert!(cached.folder().starts_with(std::env::var_os("XDG_CACHE_HOME").unwrap()));

    let unused = Progress::default();
    assert_eq!(Map::open_cached(&inputs, &fine_options(), &unused).unwrap().folder(), cached.folder());
    assert_eq!(unused.stage(), "", "the second opening baked nothing");

    // The cache has no room, but it must keep a map for as long as a program has it open.
    for error in [5.0, 6.0, 7.0] {
        let mut options = fine_options();
        options.error = Some(error);
        Map::open_cached(&inputs, &options, &Progress::default()).unwrap();
    }
    let [drafted, baked] = [draft, cached].map(|map| map.height_at(1230.0, 870.0).unwrap().unwrap());
    assert!((drafted - baked).abs() < 3.0 * FINEST_ERROR, "{drafted} and {baked}");
}
