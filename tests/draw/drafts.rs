//! Elevation files drawn as they are.

use crate::common::grid::Grid;
use crate::common::tiff_writer::{DEFLATE, Tiff, Values};
use crate::common::{Bench, assert_near, ended};
use crate::kit::*;
use crate::server::Server;
use glam::DVec2;

/// Shadows and materials would read ground that is not in view.
const PLAIN_DRAFT: &str = "--draft --error 0.1 --effects none --style relief";
/// A draft's error is an estimate, and its heights are rounded more coarsely, so it may be this many times a bake's.
const SLACK: f64 = 1.5;
/// The coarsest step, in pixels, to which Vulkan allows a device to round a vertex.
const SUBPIXEL: f64 = 1.0 / 16.0;
const DRAFT_ALLOWANCE: Allowance =
    Allowance { tolerance: SLACK * 2.0, finest_error_scale: SLACK, rim_pixels: SUBPIXEL };

/// Drafts `input` from each pose, with no warning, and checks the pictures against the land's heights.
fn assert_draft_is_true(land: &Land, input: &str, poses: &[Pose], options: &str) {
    let Rendered { shots, warnings } = land.render(input, poses, &format!("{PLAIN_DRAFT} {options}"));
    assert_eq!(warnings, "");
    for shot in shots {
        assert!(shot.hit_count() > 1000, "{input}: {:?}", shot.pose);
        land.assert_within(&shot, DRAFT_ALLOWANCE, &format!("{input} {options}"));
    }
}

/// The bytes that the last run read, in multiples of a file's length.
fn bytes_read_in_lengths_of(land: &Land, name: &str) -> f64 {
    land.stat("/bytes-read") / land.bench.path(name).metadata().unwrap().len() as f64
}

#[test]
fn a_draft_is_within_its_error_and_has_no_cracks() {
    let land = Land::unbaked([1100, 700], mountains);
    land.bench.file("overviews.tif", land.geotiff().optimised(128).bytes());
    land.bench.file("strips.tif", Tiff { compression: DEFLATE, ..land.geotiff() }.bytes());
    let mut poses = land.random_poses(3, 6);
    poses.push(pose([5500.0, 12_000.0, 6900.0], [5500.0, 0.0, 3500.0]));

    assert_draft_is_true(&land, "overviews.tif", &poses, "");
    assert_draft_is_true(&land, "strips.tif", &poses, "");
    for mode in run_time_modes() {
        assert_draft_is_true(&land, "overviews.tif", &poses[..1], &format!("--mode {mode}"));
    }
    assert_eq!(land.bench.json("stats.json")["state"]["draft"], true);
    assert!(!land.bench.path("cache/relievo/maps").exists(), "nothing was baked");
}

#[test]
fn a_draft_may_have_any_shape() {
    for squares in [[1, 1], [2, 700], [256, 256], [257, 3], [513, 255]] {
        let land = Land::unbaked(squares, |place| mountains(place / 8.0));
        land.bench.file("a.tif", land.geotiff().optimised(16).bytes());
        let last_square = land.size() - SPACING / 2.0;
        let view = above(last_square.x, land.ground(last_square).high + 12.0, last_square.y);
        assert_draft_is_true(&land, "a.tif", &[view], "");
    }
}

#[test]
fn one_tree_spans_a_map_wider_than_sixteen_bits() {
    let land = Land::unbaked([70_000, 24], mountains);
    land.bench.file("long.tif", Tiff { tile: Some(32), ..land.geotiff() }.bytes());
    // The second pose looks across column 65,536.
    let looking_west_from = |x: f64| pose([x, 450.0, 120.0], [x - 200.0, 200.0, 120.0]);
    assert_draft_is_true(&land, "long.tif", &[900.0, 655_460.0, 699_000.0].map(looking_west_from), "");
}

#[test]
fn a_draft_reads_little_by_overviews_inside_or_beside_the_file() {
    let land = Land::unbaked([3071, 3071], |place| mountains(place / 4.0));
    let tiff = Tiff { tile: Some(128), ..land.geotiff() };
    land.bench.file("inside.tif", tiff.clone().optimised(128).bytes());
    land.bench.file("beside.tif", tiff.bytes());
    land.bench.file("beside.tif.ovr", tiff.halved().optimised(128).bytes());

    let from_afar = pose([15_000.0, 35_000.0, 30_000.0], [15_000.0, 0.0, 15_000.0]);
    let close_up = above(9000.0, 700.0, 9000.0);
    for name in ["inside.tif", "beside.tif"] {
        for view in [from_afar, close_up] {
            assert_draft_is_true(&land, name, &[view], "");
            let share_read = bytes_read_in_lengths_of(&land, "inside.tif");
            assert!(share_read < 0.1, "{name}: {share_read}");
        }
    }
}

/// Cuts a square land into files of `side` samples a side, called `tiles/LEFT_TOP.tif`, and lists them in `all.vrt`.
fn write_mosaic(land: &Land, side: usize) {
    let heights = land.heights();
    let size = heights.width;
    let mut sources = String::new();
    for top in (0..size).step_by(side) {
        for left in (0..size).step_by(side) {
            let name = format!("tiles/{left}_{top}.tif");
            let part = Grid::new(side, side, |x, y| heights.at(left + x, top + y));
            land.bench.file(&name, Tiff { tile: Some(192), ..Tiff::new(&part) }.bytes());
            sources += &format!(
                r#"<SimpleSource>
                    <SourceFilename relativeToVRT="1">{name}</SourceFilename>
                    <SrcRect xOff="0" yOff="0" xSize="{side}" ySize="{side}"/>
                    <DstRect xOff="{left}" yOff="{top}" xSize="{side}" ySize="{side}"/>
                </SimpleSource>"#
            );
        }
    }
    let dataset = format!(
        r#"<VRTDataset rasterXSize="{size}" rasterYSize="{size}">
            <GeoTransform>0,10,0,0,0,-10</GeoTransform>
            <VRTRasterBand dataType="Float32">{sources}</VRTRasterBand>
        </VRTDataset>"#
    );
    land.bench.file("all.vrt", dataset);
}

#[test]
fn a_mosaic_reads_the_files_in_view_and_sharpens_from_a_sketch() {
    const FILES_A_SIDE: usize = 24;
    const SAMPLES_A_SIDE: usize = 180;
    let land = Land::unbaked([FILES_A_SIDE * SAMPLES_A_SIDE - 1; 2], |place| mountains(place / 4.0));
    write_mosaic(&land, SAMPLES_A_SIDE);
    let files_read_for = |view| {
        assert_draft_is_true(&land, "all.vrt", &[view], "");
        bytes_read_in_lengths_of(&land, "tiles/0_0.tif")
    };

    let close_up = files_read_for(above(15_000.0, 900.0, 15_000.0));
    assert!(close_up < 120.0, "{close_up}");
    // This view is so far off that the sketch would have texels to spare. Every file must be read all the same.
    let from_afar = files_read_for(above(21_600.0, 150_000.0, 21_600.0));
    assert!(from_afar > (FILES_A_SIDE * FILES_A_SIDE) as f64, "{from_afar}");
}

#[test]
fn a_pit_that_the_first_sample_misses_is_no_lake() {
    let is_in_pit = |place: DVec2| place.distance(DVec2::new(220.0, 220.0)) < 25.0;
    let land = Land::unbaked([2000, 40], |place| if is_in_pit(place) { 300.0 } else { 500.0 + place.x / 100.0 });
    // `shoot` draws whatever is called `map`, and a GeoTIFF needs no extension.
    land.bench.file("map", land.geotiff().bytes());

    let shot = land.shoot(above(220.0, 600.0, 220.0), "--draft --effects water --no-lighting");
    let floor = [220.0, 300.0, 220.0];
    assert!((shot.drawn_toward(floor).y - 300.0).abs() < 1.0);
    let [_, green, blue] = shot.color_at(floor);
    assert!(blue < green, "{:?}", shot.color_at(floor));
}

#[cfg(unix)]
#[test]
fn a_draft_reads_a_folder_of_more_tiles_than_it_may_keep_open() {
    use crate::common::{Bench, ended};
    const TILE_METRES: f64 = 16.0 * 30.0;

    let bench = Bench::new();
    for row in 0..12 {
        for column in 0..12 {
            let corner = [3e5 + TILE_METRES * f64::from(column), 4e6 - TILE_METRES * f64::from(row)];
            let tile = Tiff::new(&Grid::hills(16, 16)).placed(UTM_ZONE_12, corner, [30.0; 2]);
            bench.file(&format!("tiles/{column}_{row}.tif"), Tiff { compression: DEFLATE, ..tile }.bytes());
        }
    }
    for command in ["render tiles --draft --size 64x36 --validate -o a.png", "bake tiles --shard 0/1 -o map"] {
        ended(&bench.run_after("ulimit -n 64", command), SUCCESS);
    }
}

/// Warnings without their numbers, which a draft only estimates.
fn without_numbers(warnings: &str) -> String {
    warnings.replace(|letter: char| letter.is_ascii_digit() || letter == '.', "")
}

/// A draft and a bake give the same warnings, and look alike.
fn assert_draft_is_like_the_bake(land: &Land, inputs: &str, view: Pose) {
    let draft = land.render(inputs, &[view], "--draft --effects water");
    let bake = land.render(inputs, &[view], "--effects water");
    assert_eq!(without_numbers(&draft.warnings), without_numbers(&bake.warnings));
    assert_looks_like(&draft.shots[0], &bake.shots[0]);
}

/// Few pixels differ plainly, in their colour or in having ground.
fn assert_looks_like(drafted: &Shot, baked: &Shot) {
    assert!(baked.hit_count() > PIXEL_COUNT / 8);
    let differs = |&pixel: &usize| {
        drafted.is_hit(pixel) != baked.is_hit(pixel)
            || color_difference(drafted.pixels[pixel], baked.pixels[pixel]) > 32.0
    };
    let differing_share = (0..PIXEL_COUNT).filter(differs).count() as f64 / PIXEL_COUNT as f64;
    assert!(differing_share < 0.02, "{differing_share} from {:?}", baked.pose);
}

/// Mountains with a round void, a thin arc of void, and a flat lake. In the south they sink to a coast with no data beyond.
fn ground_with_voids_and_a_lake(place: DVec2) -> f64 {
    const COAST_Z: f64 = 7000.0;
    let from_void = place.distance(DVec2::splat(4000.0));
    let from_lake = place.distance(DVec2::new(9000.0, 3000.0));
    let is_in_arc = (2200.0..2230.0).contains(&from_void) && from_lake < 3700.0;
    if from_void < 1800.0 || is_in_arc {
        return f64::NAN;
    }
    if from_lake < 900.0 {
        return 20.0;
    }
    if place.y > COAST_Z {
        return f64::NAN;
    }
    let sinking_to_coast = mountains(place / 4.0) * (COAST_Z - place.y).min(2000.0) / 2000.0;
    let bank_of_lake = from_lake / 2.0 - 430.0;
    sinking_to_coast.min(bank_of_lake)
}

#[test]
fn a_draft_has_the_holes_the_sea_and_the_lakes_of_its_bake() {
    const GDAL_NODATA: u16 = 42113;
    let land = Land::unbaked([1200, 900], ground_with_voids_and_a_lake);
    land.bench.file("a.tif", land.geotiff().tag(GDAL_NODATA, Values::Text("nan".into())).optimised(128).bytes());
    let whole_map = above(6000.0, 14_000.0, 4500.0);
    let edge_of_hole = above(5800.0, 900.0, 4000.0);
    let coast = above(5000.0, 900.0, 7000.0);
    for view in [whole_map, edge_of_hole, coast] {
        assert_draft_is_like_the_bake(&land, "a.tif", view);
    }
}

#[test]
fn a_draft_joins_reprojects_and_drapes_as_a_bake_does() {
    const WGS_84: u16 = 4326;
    const DEGREES_A_SAMPLE: f64 = 1e-4;
    // Only the land's folder is used. The heights are two files in degrees, and the photograph is in UTM.
    let land = Land::unbaked([1, 1], mountains);
    let write_half = |name: &str, left: usize| {
        let heights = Grid::new(500, 700, |x, y| mountains(DVec2::new((left + x) as f64, y as f64) * 3.0));
        let corner = [-111.0 + left as f64 * DEGREES_A_SAMPLE, 40.0];
        land.bench.file(name, Tiff::new(&heights).placed(WGS_84, corner, [DEGREES_A_SAMPLE; 2]).optimised(64).bytes());
    };
    write_half("west.tif", 0);
    write_half("east.tif", 500);

    // The photograph is a chequer of red, green and blue.
    let band = |band: usize| Grid::new(1500, 1300, |x, y| if (x / 110 + y / 90) % 3 == band { 230.0 } else { 40.0 });
    let photo = Tiff { bands: (0..3).map(band).collect(), sample: ('u', 1), ..Tiff::new(&band(0)) };
    land.bench
        .file("photo.tif", photo.placed(UTM_ZONE_12, [499_800.0, 4_427_950.0], [6.0, 6.5]).optimised(128).bytes());

    for view in [above(4200.0, 12_000.0, 3900.0), above(4260.0, 800.0, 3000.0)] {
        assert_draft_is_like_the_bake(&land, "west.tif east.tif --color photo.tif", view);
    }
}

#[test]
fn a_draft_reads_past_an_undeclared_mark_and_says_what_had_no_effect() {
    let land = Land::new([600, 300], mountains);
    let marked = Grid::new(601, 301, |x, y| if x > 450 { -9999.0 } else { land.heights().at(x, y) });
    land.bench.file("marked.tif", Tiff::new(&marked).in_utm().optimised(64).bytes());
    let warnings = land.run_on("marked.tif", "render", "--draft --cell-size 64 -o a.png", SUCCESS);
    assert_contains(&warnings, "--cell-size had no effect");
    assert_contains(&warnings, "-9999 stands far");
    assert_contains(&warnings, "left as holes");

    assert_contains(&land.run("render", "--draft -o a.png", SUCCESS), "--draft had no effect");

    let whole = land.geotiff().optimised(64).bytes();
    land.bench.file("short.tif", &whole[..whole.len() / 2]);
    assert_contains(&land.run_on("short.tif", "render", "--draft -o a.png", FAILURE), "short.tif: cut short");
}

#[test]
fn a_huge_sparse_geotiff_shows_its_two_patches() {
    const TILES_ACROSS: usize = 128;
    let bench = Bench::new();
    let patch = Tiff { tile: Some(512), compression: DEFLATE, ..Tiff::new(&Grid::new(512, 512, |_, _| 700.0)) };
    let is_patch = |tile: usize| [3, 90].map(|step| step * (TILES_ACROSS + 1)).contains(&tile);
    bench.file("a.tif", patch.in_utm().no_data("-9999").repeated(TILES_ACROSS, is_patch));

    // The eye is 1,000 m over the middle of the first patch.
    let view = "--eye 53760,1700,53760 --look-at 53760,0,53759 --size 9x9 --msaa 1 --effects none --validate";
    for input in ["a.tif".to_owned(), format!("{}/a.tif", Server::start(&bench).address)] {
        ended(&bench.run(&format!("render {input} --draft {view} -o a.png --depth a.npy")), SUCCESS);
        assert_near(read_ranges(&bench, "a.npy")[40].into(), 1000.0, 1.0);
    }
}

/// Islands with steep sides, in a sea at 0 m.
fn fjords(place: DVec2) -> f64 {
    let across_channels = (place.x / 130.0 + (place.y / 170.0).sin()).sin() * (place.y / 210.0).cos();
    (400.0 * across_channels.max(0.0).powi(2)).round()
}

/// The west of a land of 1100 by 400 squares, from where a pixel is nearly two squares wide.
fn over_the_strip() -> Pose {
    above(3000.0, 4500.0, 2000.0)
}

#[test]
fn a_draft_has_the_fjords_of_its_bake() {
    let land = Land::unbaked([1100, 400], fjords);
    land.bench.file("a.tif", land.geotiff().optimised(128).bytes());
    assert_draft_is_like_the_bake(&land, "a.tif", over_the_strip());
}

#[test]
fn false_overviews_are_named_and_not_drawn() {
    // This land is too large to be read whole at the start.
    let land = Land::unbaked([4200, 4100], |place| 500.0 + place.x / 100.0);
    let tiff = Tiff { tile: Some(256), ..land.geotiff() };
    land.bench.file("a.tif", tiff.bytes());
    let overviews = |width, height| Tiff::new(&Grid::new(width, height, |_, _| 2000.0)).optimised(128).bytes();

    for (ovr_file, cause) in [(overviews(526, 513), "disagrees with"), (overviews(300, 513), "of another size")] {
        land.bench.file("a.tif.ovr", ovr_file);
        let rendered = land.render("a.tif", &[above(21_000.0, 9000.0, 21_000.0)], PLAIN_DRAFT);
        assert_contains(&rendered.warnings, "a.tif.ovr: ");
        assert_contains(&rendered.warnings, cause);
        assert_contains(&rendered.warnings, "gdaladdo");
        land.assert_within(&rendered.shots[0], DRAFT_ALLOWANCE, cause);
    }
}

#[test]
fn marks_that_overviews_have_blended_leave_the_holes_of_the_bake() {
    let land = Land::unbaked([1100, 400], mountains);
    let marked = Grid::new(1101, 401, |x, y| match x + y {
        ..333 => -9999.0,
        1203.. => -32768.0,
        _ => land.heights().at(x, y),
    });
    land.bench.file("a.tif", Tiff { bands: vec![marked], ..land.geotiff() }.optimised(128).bytes());

    let draft = land.render("a.tif", &[over_the_strip()], "--draft --effects water");
    let bake = land.render("a.tif", &[over_the_strip()], "--effects water");
    for warnings in [&draft.warnings, &bake.warnings] {
        assert_contains(warnings, "-9999 stands far");
        assert_contains(warnings, "-32768 stands far");
    }
    assert_contains(&draft.warnings, "a.tif: its overviews disagree");
    assert_contains(&draft.warnings, "gdal_translate -a_nodata -");
    assert_looks_like(&draft.shots[0], &bake.shots[0]);
}
