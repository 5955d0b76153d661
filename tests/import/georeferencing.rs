//! Whatever the coordinates of its inputs, a map is a square grid in metres, at true scale.

use crate::common::tiff_codes::{epsg, geo_key, geo_value, photometric, tag};
use crate::common::tiff_writer::{I16, Tiff, U8, Values};
use crate::common::{Bench, assert_near};
use crate::kit::{Bake, Grid, defaults, options};
use relievo::{BakeOptions, Map};
use std::path::{Path, PathBuf};

/// Describes a GeoTIFF in UTM that a 4 by 4 matrix places, given the first two rows of that matrix.
fn placed_by_matrix(grid: &Grid, easting_row: [f64; 4], northing_row: [f64; 4]) -> Tiff {
    let matrix = [easting_row, northing_row, [0.0; 4], [0.0; 4]].concat();
    Tiff::new(grid).in_utm().tag(tag::MODEL_TRANSFORMATION, Values::Doubles(matrix))
}

#[test]
fn degrees_become_metres_and_the_summit_keeps_its_height() {
    // These are the metres in a thousandth of a degree, at 60 degrees north.
    const EAST_STEP: f64 = 55.8;
    const SOUTH_STEP: f64 = 111.412;
    // The cone falls half a metre for each metre of ground.
    let cone_height = |east: f64, south: f64| 3000.0 - east.hypot(south) / 2.0;
    let cone = Grid::new(121, 61, |x, y| cone_height((x as f64 - 60.0) * EAST_STEP, (y as f64 - 30.0) * SOUTH_STEP));
    let tiff = Tiff::new(&cone).placed(epsg::WGS84, [10.0, 60.0305], [0.001; 2]);

    let Bake { map, summary } = Bench::new().bake_file("a.tif", tiff.bytes(), defaults);
    assert_near(summary.spacing, EAST_STEP, 0.01);
    assert_near(summary.elevations[1], 3000.0, 1e-6);
    let elevations = map.elevations();
    assert_eq!([elevations.width, elevations.height], [121, 121]);
    for [x, y] in [[0, 60], [60, 1], [100, 99], [17, 33], [111, 7]] {
        let east_of_summit = x as f64 * summary.spacing - 60.0 * EAST_STEP;
        let south_of_summit = y as f64 * summary.spacing - 30.0 * SOUTH_STEP;
        assert_near(elevations.at(x, y), cone_height(east_of_summit, south_of_summit), 0.5);
    }
}

#[test]
fn square_grids_keep_their_samples_in_any_unit() {
    const INDIANA_EAST_IN_FEET: u16 = 2965;
    let bench = Bench::new();
    let grid = Grid::hills(40, 30);

    // At 60 degrees north, Mercator's metres are half metres of ground.
    let mercator = Tiff::new(&grid).placed(epsg::WEB_MERCATOR, [0.0, 8_400_038.0], [20.0; 2]);
    let Bake { map, summary } = bench.bake_file("a.tif", mercator.bytes(), defaults);
    map.assert_holds(&grid);
    assert_near(summary.spacing, 10.0, 1e-3);

    let in_feet = Tiff::new(&grid).placed(INDIANA_EAST_IN_FEET, [4e5, 1.8e6], [5.0; 2]);
    let Bake { map, summary } = bench.bake_file("a.tif", in_feet.bytes(), defaults);
    map.assert_holds(&grid.map(|feet| feet * 1200.0 / 3937.0));
    assert_near(summary.spacing, 1.524, 1e-4);
    assert!(summary.warnings[0].contains("taken as feet"));

    let heights_in_metres = [
        (geo_key::MODEL_TYPE, geo_value::PROJECTED),
        (geo_key::PROJECTED_CRS, INDIANA_EAST_IN_FEET),
        (geo_key::VERTICAL_CRS, epsg::NAVD88_HEIGHT),
    ];
    let Bake { map, summary } = bench.bake_file("a.tif", in_feet.keys(&heights_in_metres, &[]).bytes(), defaults);
    map.assert_holds(&grid);
    assert!(summary.warnings.is_empty());

    let two_matrix_rows = Values::Doubles(vec![30.0, 0.0, 0.0, 3e5, 0.0, 30.0, 0.0, 4e6]);
    let south_up = Tiff::new(&grid).in_utm().tag(tag::MODEL_TRANSFORMATION, two_matrix_rows);
    let flipped = Grid::new(40, 30, |x, y| grid.at(x, 29 - y));
    bench.bake_file("a.tif", south_up.bytes(), defaults).map.assert_holds(&flipped);
}

#[test]
fn unequal_and_turned_grids_are_resampled() {
    let bench = Bench::new();
    let unequal = Grid::new(31, 21, |x, y| (20 * x + 90 * y) as f64).bt([20.0, 30.0], 1.0);
    let Bake { map, summary } = bench.bake_file("a.bt", unequal, defaults);
    assert_eq!(summary.spacing, 20.0);
    map.assert_holds(&Grid::new(31, 31, |x, y| (20 * x + 60 * y) as f64));

    // Each column lies 8 m east and 6 m north of the last, and the ground rises eastward alone.
    let slope = Grid::new(51, 51, |x, y| (8 * x + 6 * y) as f64);
    let turned = placed_by_matrix(&slope, [8.0, 6.0, 0.0, 3e5], [6.0, -8.0, 0.0, 4e6]);
    let Bake { map, summary } = bench.bake_file("a.tif", turned.bytes(), defaults);
    assert_eq!(summary.spacing, 10.0);
    assert_eq!(summary.samples, [71, 71]);
    let elevations = map.elevations();
    for [x, y] in [[35, 35], [20, 30], [50, 45]] {
        assert_near(elevations.at(x, y), 10.0 * x as f64, 0.05);
    }
}

#[test]
fn an_ascii_grid_takes_its_system_from_a_prj_file_or_from_its_numbers() {
    let bench = Bench::new();
    let grid = Grid::hills(20, 20);
    let like_degrees = grid.asc(7.0, 45.0, 0.001);

    let guessed = bench.bake_file("a.asc", &like_degrees, defaults).summary;
    assert_near(guessed.spacing, 78.8, 0.1);
    assert!(guessed.warnings[0].contains("taken as degrees"));

    let told = bench.bake_file("a.asc", &like_degrees, |options| options.spacing = Some(0.001)).summary;
    assert_eq!(told.spacing, 0.001);
    assert_eq!(told.samples, [20, 20]);

    bench.file("a.PRJ", r#"PROJCS["x",PROJECTION["Unheard_Of"],UNIT["Foot",0.3048]]"#);
    let in_feet = bench.bake_file("a.asc", grid.asc(7.0, 45.0, 10.0), defaults).summary;
    assert_eq!(in_feet.spacing, 3.048);
    assert!(in_feet.warnings.iter().any(|warning| warning.contains("projection is not known")));
}

#[test]
fn corrections_beside_a_file_override_its_header() {
    let bench = Bench::new();
    let grid = Grid::hills(20, 20);
    let corrections = r#"<PAMDataset><SRS>LOCAL_CS["x"]</SRS><GeoTransform>3e5,12,0,4e6,0,-12</GeoTransform>
        <PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand></PAMDataset>"#;
    bench.file("a.tif.aux.xml", corrections);
    let Bake { map, summary } = bench.bake_file("a.tif", Tiff::new(&grid).in_utm().bytes(), defaults);
    map.assert_holds(&grid.map(|value| value * 2.0));
    assert_eq!(summary.spacing, 12.0);
    assert!(summary.notes.contains(&"coordinates: EPSG:32612".into()));
}

#[test]
fn tiles_join_in_any_order_and_format() {
    let bench = Bench::new();
    let whole = Grid::hills(70, 50);
    // The west tile shares one column with the north-east tile, and none with the south-east tile.
    let west = bench.file("west.tif", Tiff::new(&whole.window([0, 0], [31, 50])).in_utm().bytes());
    let north_east = bench.file("north.asc", whole.window([30, 0], [40, 20]).asc(3e5 + 900.0, 4e6 - 600.0, 30.0));
    let half_metres = whole.window([31, 20], [39, 30]).map(|metres| metres * 2.0);
    let south_east = Tiff { sample: I16, ..Tiff::new(&half_metres) }
        .tag(tag::GDAL_METADATA, Values::Text("<Item sample=\"0\" role=\"scale\">0.5</Item>".into()))
        .placed(epsg::UTM_12_NORTH, [3e5 + 930.0, 4e6 - 600.0], [30.0; 2]);
    let south_east = bench.file("south.tif", south_east.bytes());

    bench.bake(&[&west, &north_east, &south_east], defaults).map.assert_holds(&whole);
    bench.bake(&[&south_east, &west, &north_east], defaults).map.assert_holds(&whole);

    let without_corner = bench.bake(&[&west, &north_east], defaults);
    without_corner.map.assert_holds(&whole.with_patch(f64::NAN, |x, y| x > 30 && y >= 20));
    assert!(without_corner.summary.warnings.iter().any(|warning| warning.contains("left as holes")));

    let refuses_stray = |stray: &Path, cause: &str| {
        let message = bench.bake_error(&[&west, stray], defaults);
        assert!(message.starts_with(stray.to_str().unwrap()), "{message}");
        assert!(message.contains(cause), "{message}");
    };
    refuses_stray(&bench.file("far.asc", whole.asc(4e5, 4e6, 30.0)), "do not fit together");
    refuses_stray(&bench.file("plain.png", whole.png16()), "no georeferencing");
}

#[test]
fn tiny_inputs_cannot_ask_for_a_huge_map() {
    let bench = Bench::new();
    let grid = Grid::hills(3, 3);
    let fine = bench.file("fine.asc", grid.asc(0.0, 0.0, 1.0));
    let coarse = bench.file("coarse.asc", grid.asc(0.0, 0.0, 1e5));
    let message = bench.bake_error(&[fine, coarse], defaults);
    assert!(message.contains("fine.asc"), "{message}");
    assert!(message.contains("18 samples would become"), "{message}");

    // The columns are a metre apart, and the rows are 100 km apart.
    let turned = placed_by_matrix(&grid, [0.8, 6e4, 0.0, 3e5], [0.6, -8e4, 0.0, 4e6]);
    bench.refuses("a.tif", turned.bytes(), defaults, "9 samples would become");
}

#[test]
fn tiles_join_across_the_date_line_and_across_resolutions() {
    let bench = Bench::new();
    // Each tile rises by 600 m from its west edge to its east edge.
    let tile = |name: &str, side: usize, west_height: f64| {
        let grid = Grid::new(side, side, |x, _| west_height + 600.0 * x as f64 / (side - 1) as f64);
        bench.file(name, grid.big_endian_i16())
    };
    let west = tile("S17E179.hgt", 61, 0.0);
    let fine_east = tile("S17W180.hgt", 61, 600.0);
    let coarse_east = tile("a S17W180.hgt", 31, 600.0);
    for inputs in [[&west, &fine_east], [&fine_east, &west], [&coarse_east, &west]] {
        let elevations = bench.bake(&inputs, defaults).map.elevations();
        assert_eq!(elevations.width, 121);
        for x in 0..121 {
            assert_near(elevations.at(x, 31), 10.0 * x as f64, 0.1);
        }
    }
}

/// Ground that is smooth all over the globe, and differs on every side of it.
fn global_elevation(latitude: f64, longitude: f64) -> f64 {
    let (sine, cosine) = latitude.to_radians().sin_cos();
    2000.0 + 1000.0 * cosine * longitude.to_radians().sin() + 500.0 * sine
}

/// Writes a part of that ground, in pixels of two degrees. `corner` is the longitude and latitude of its north-west.
fn part_of_globe(bench: &Bench, corner: [f64; 2], [columns, rows]: [usize; 2]) -> PathBuf {
    let [west, north] = corner;
    let grid =
        Grid::new(columns, rows, |x, y| global_elevation(north - 1.0 - 2.0 * y as f64, west + 1.0 + 2.0 * x as f64));
    bench.file(&format!("{west}.tif"), Tiff::new(&grid).placed(epsg::WGS84, corner, [2.0; 2]).bytes())
}

/// Checks a bake and a draft of parts of the globe, at each of some latitudes on each of some meridians. Returns the bake.
#[track_caller]
fn assert_shows_globe(bench: &Bench, inputs: &[PathBuf], latitudes: &[f64], longitudes: &[f64]) -> Map {
    let fine_meshes = |options: &mut BakeOptions| options.error = Some(1.0);
    bench.bake(inputs, fine_meshes);
    let baked = Map::open(bench.path("map")).unwrap();
    let draft = Map::open_draft(inputs, &options(fine_meshes)).unwrap();
    assert_eq!(draft.size(), baked.size());
    assert_eq!(draft.geo_bounds(), baked.geo_bounds());
    for map in [&baked, &draft] {
        for &latitude in latitudes {
            for &longitude in longitudes {
                let [x, z] = map.position_of(latitude, longitude).unwrap();
                let height = map.height_at(x, z).unwrap();
                let height = height.unwrap_or_else(|| panic!("no ground at {latitude}, {longitude}"));
                // The ground changes by up to 35 m from one pixel to the next.
                assert_near(height, global_elevation(latitude, longitude), 12.0);
                assert_near(map.lat_lon_at(x, z).unwrap()[0], latitude, 1e-6);
            }
        }
    }
    baked
}

#[test]
fn a_globe_may_start_on_any_meridian() {
    let bench = Bench::new();
    // The last two have samples on the poles and on both ends of the turn.
    let globes =
        [([0.0, 90.0], [180, 90]), ([20.0, 90.0], [180, 90]), ([-361.0, 91.0], [181, 91]), ([299.0, 91.0], [181, 91])];
    for (corner, size) in globes {
        let globe = part_of_globe(&bench, corner, size);
        let map = assert_shows_globe(&bench, &[globe], &[-80.0, 0.0, 45.0], &[-170.0, -10.0, 10.0, 180.0, 390.0]);
        assert_near(map.size()[0], 4e7, 3e5);
        let bounds = map.geo_bounds().unwrap();
        assert_eq!([bounds.west, bounds.east], [-180.0, 180.0]);
        assert!((-90.0..-88.0).contains(&bounds.south), "{bounds:?}");
    }
}

#[test]
fn tiles_join_round_the_globe_whatever_their_longitudes() {
    let bench = Bench::new();
    let tiles = |west_edges: &[f64]| -> Vec<_> {
        west_edges.iter().map(|&west| part_of_globe(&bench, [west, 20.0], [45, 20])).collect()
    };
    let across_zero = assert_shows_globe(&bench, &tiles(&[0.0, 270.0]), &[5.0], &[-80.0, 0.0, 80.0]);
    assert_near(across_zero.geo_bounds().unwrap().west, -89.0, 1e-6);

    let three_quarters = assert_shows_globe(&bench, &tiles(&[0.0, -180.0, 90.0]), &[5.0], &[5.0, 90.0, 180.0, -95.0]);
    assert_near(three_quarters.geo_bounds().unwrap().east, -91.0, 1.0);

    let ring = assert_shows_globe(&bench, &tiles(&[180.0, 0.0, 270.0, 90.0]), &[5.0], &[5.0, 180.0, 270.0, 355.0]);
    assert_near(ring.lat_lon_at(0.0, 0.0).unwrap()[1], 1.0, 1e-6);
}

#[test]
fn a_cap_in_degrees_has_its_pole_in_the_middle() {
    let bench = Bench::new();
    for (corner, size, sign) in [([-180.0, -60.0], [180, 15], -1.0), ([-1.0, 91.0], [181, 16], 1.0)] {
        let cap = part_of_globe(&bench, corner, size);
        let latitudes = [90.0, 88.0, 80.0, 66.0].map(|latitude| sign * latitude);
        let map = assert_shows_globe(&bench, &[cap], &latitudes, &[-179.0, -90.0, -1.0, 0.0, 45.0, 180.0]);
        let [width, depth] = map.size();
        assert_eq!(width, depth);
        assert_near(width, 6.7e6, 5e5);
        assert_near(map.lat_lon_at(width / 2.0, depth / 2.0).unwrap()[0], sign * 90.0, 1e-6);
        assert_eq!(map.height_at(1.0, 1.0).unwrap(), None);
    }

    let half_cap = part_of_globe(&bench, [0.0, -60.0], [90, 15]);
    let warnings = bench.bake(&[half_cap], defaults).summary.warnings.concat();
    assert!(warnings.contains("gdalwarp -t_srs \"EPSG:3031\""), "{warnings}");
}

#[test]
fn an_image_of_the_globe_covers_ground_across_its_ends_and_round_a_pole() {
    let bench = Bench::new();
    let red_at = |latitude: f64, longitude: f64| global_elevation(latitude, longitude) / 12.0 - 40.0;
    let red = Grid::new(360, 180, |x, y| red_at(89.5 - y as f64, 0.5 + x as f64).round());
    let image = Tiff { sample: U8, bands: vec![red.clone(); 3], ..Tiff::new(&red) }
        .tag(tag::PHOTOMETRIC, Values::short(photometric::RGB))
        .placed(epsg::WGS84, [0.0, 90.0], [1.0; 2]);
    let image = bench.file("image.tif", image.bytes());

    let hills = Grid::hills(41, 41);
    let across_zero = Tiff::new(&hills).placed(epsg::WGS84, [-20.0, 20.0], [1.0; 2]);
    let round_pole = |code| Tiff::new(&hills).placed(code, [-2.05e6, 2.05e6], [1e5; 2]);
    for ground in [across_zero, round_pole(3031), round_pole(3413)] {
        let Bake { map, summary } =
            bench.bake_file("a.tif", ground.bytes(), |options| options.color = Some(image.clone()));
        assert!(!summary.warnings.concat().contains("covers"), "{:?}", summary.warnings);
        let placed = Map::open(bench.path("map")).unwrap();
        let colours = map.colours();
        assert!(colours.texels_per_square <= 2.0);
        let texel_metres = summary.spacing / colours.texels_per_square;
        let side = (39.0 * colours.texels_per_square) as usize;
        for index in 0..side * side {
            let texel = [index % side, index / side];
            let [x, z] = texel.map(|texel| (texel as f64 + 0.5) * texel_metres);
            let [latitude, longitude] = placed.lat_lon_at(x, z).unwrap();
            assert_near(colours.texel(texel[0], texel[1])[0].into(), red_at(latitude, longitude), 2.0);
        }
    }
}
