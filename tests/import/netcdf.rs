//! netCDF grids: how they are stored, where they lie and what their numbers mean.

use crate::common::tiff_writer::Tiff;
use crate::common::{Bench, assert_near};
use crate::grid_writers::NcType::{Byte, Double, Float, Int, Short};
use crate::grid_writers::{NETCDF4_FILES, NcValues, Netcdf, evenly, netcdf4_file, netcdf4_ground};
use crate::kit::{Bake, Grid, defaults};
use relievo::BakeOptions;

fn ground() -> Grid {
    Grid::hills(11, 9)
}

fn bake(file: &Netcdf) -> Bake {
    Bench::new().bake_file("a.nc", file.bytes(), defaults)
}

/// Checks that two bakes have the same heights in the same place.
#[track_caller]
fn assert_same_map(found: &Bake, expected: &Bake) {
    found.map.assert_holds(&expected.map.elevations());
    assert_near(found.map.number("h-scale"), expected.map.number("h-scale"), 1e-6);
    assert_eq!(found.map.manifest["place"], expected.map.manifest["place"]);
    assert!(!expected.map.manifest["place"].is_null());
}

#[track_caller]
fn assert_warns(bake: &Bake, words: &str) {
    assert!(bake.summary.warnings.iter().any(|warning| warning.contains(words)), "{:?}", bake.summary.warnings);
}

#[test]
fn every_classic_version_is_read_with_or_without_records() {
    for version in [1, 2, 5] {
        for has_records in [false, true] {
            for nc_type in [Short, Int, Float, Double] {
                let mut file = Netcdf::new(&ground(), nc_type);
                file.version = version;
                file.has_records = has_records;
                bake(&file).map.assert_holds(&ground());
            }
        }
    }
}

#[test]
fn every_kind_of_netcdf_4_storage_is_read() {
    let bench = Bench::new();
    for name in NETCDF4_FILES {
        let bake = bench.bake_file(name, netcdf4_file(name), defaults);
        bake.map.assert_holds(&netcdf4_ground());
        assert_eq!(bake.map.number("h-scale"), 30.0, "{name}");
    }
}

#[test]
fn samples_may_be_stored_in_any_order() {
    let ground = ground();
    for order in 0..8 {
        let mut columns: Vec<_> = (0..ground.width).collect();
        let mut rows: Vec<_> = (0..ground.height).collect();
        if order & 1 != 0 {
            columns.reverse();
        }
        if order & 2 != 0 {
            rows.reverse();
        }
        let eastings: Vec<_> = columns.iter().map(|&column| 30.0 * column as f64).collect();
        let northings: Vec<_> = rows.iter().map(|&row| -30.0 * row as f64).collect();
        let axes = Netcdf::empty().axis("x", "m", Int.of(&eastings)).axis("y", "m", Int.of(&northings));
        let file = if order & 4 == 0 {
            let stored = Grid::new(ground.width, ground.height, |x, y| ground.at(columns[x], rows[y]));
            axes.variable("z", &["y", "x"], Short.of(&stored.values))
        } else {
            let stored = Grid::new(ground.height, ground.width, |y, x| ground.at(columns[x], rows[y]));
            axes.variable("z", &["x", "y"], Short.of(&stored.values))
        };
        bake(&file).map.assert_holds(&ground);
    }
}

#[test]
fn the_first_of_a_stack_of_grids_is_used() {
    let both = [ground().values, ground().map(|_| 0.0).values].concat();
    let axes = Netcdf::with_axes_of(&ground()).dimension("time", 2).dimension("level", 1);
    let bake = bake(&axes.variable("z", &["time", "level", "y", "x"], Float.of(&both)));
    bake.map.assert_holds(&ground());
    assert_warns(&bake, "2 grids along time");
}

#[test]
fn attributes_give_the_numbers_their_meaning() {
    let check = |file: Netcdf| bake(&file).map.assert_holds(&ground());
    let packed = ground().map(|metres| (metres - 1000.0) * 4.0);
    check(Netcdf::new(&packed, Short).attribute("scale_factor", 0.25).attribute("add_offset", 1000.0));
    check(Netcdf::new(&ground().map(|metres| metres / 0.3048), Double).attribute("units", "feet above sea level"));
    let kilometres_down = ground().map(|metres| -metres / 1000.0);
    check(Netcdf::new(&kilometres_down, Double).attribute("units", "km").attribute("positive", "down"));
    check(
        Netcdf::new(&ground().map(|metres| -metres), Short).attribute("standard_name", "sea_floor_depth_below_geoid"),
    );

    let over_127 = ground().map(|metres| (metres / 6.0).round());
    bake(&Netcdf::new(&over_127, Byte).attribute("_Unsigned", "true")).map.assert_holds(&over_127);
}

/// Sets voids to an elevation that the ground does not have, so that they can be found.
fn voids_at_100(options: &mut BakeOptions) {
    options.void_elevation = Some(100.0);
}

#[test]
fn every_mark_of_no_data_makes_a_void() {
    let with_hole = |mark: f64| Grid::new(11, 9, |x, y| if x == 4 && y == 3 { mark } else { ground().at(x, y) });
    let check = |file: Netcdf| {
        let bake = Bench::new().bake_file("a.nc", file.bytes(), voids_at_100);
        bake.map.assert_holds(&with_hole(100.0));
        assert!(bake.summary.warnings.is_empty(), "{:?}", bake.summary.warnings);
    };
    check(Netcdf::new(&with_hole(f64::NAN), Float));
    check(Netcdf::new(&with_hole(-32767.0), Short));
    check(Netcdf::new(&with_hole(7.0), Short).attribute("_FillValue", Short.of(&[7.0])));
    check(Netcdf::new(&with_hole(-9.9), Float).attribute("_FillValue", 1.0).attribute("missing_value", -9.9));
    check(Netcdf::new(&with_hole(7.0), Short).attribute("missing_value", Short.of(&[5.0, 7.0])));
    check(Netcdf::new(&with_hole(3001.0), Short).attribute("valid_range", Short.of(&[0.0, 3000.0])));
    check(
        Netcdf::new(&with_hole(-2.0), Short).attribute("_Unsigned", "true").attribute("_FillValue", Short.of(&[-2.0])),
    );

    let expected = Grid::new(23, 17, |x, y| if y < 7 { 100.0 } else { netcdf4_ground().at(x, y) });
    Bench::new().bake_file("a.nc", netcdf4_file("unwritten.nc"), voids_at_100).map.assert_holds(&expected);
}

#[test]
fn the_likeliest_variable_is_used_unless_one_is_named() {
    let other = ground().upside_down();
    let file = Netcdf::with_axes_of(&ground())
        .attribute("bounds", "x_edges")
        .dimension("ends", 2)
        .variable("x_edges", &["x", "ends"], Float.of(&[0.0; 22]))
        .variable("quality", &["y", "x"], Short.of(&other.values))
        .variable("Elevation", &["y", "x"], Short.of(&ground().values));
    let guessed = bake(&file);
    guessed.map.assert_holds(&ground());
    assert_warns(&guessed, "its variable Elevation is used; it also has quality, which `variable` chooses");

    let bench = Bench::new();
    bench.bake_file("a.nc", file.bytes(), |options| options.variable = Some("quality".into())).map.assert_holds(&other);
    let unknown = |options: &mut BakeOptions| options.variable = Some("bed".into());
    bench.refuses("a.nc", file.bytes(), unknown, "no grid called bed; it has quality, Elevation");
}

/// A grid as GEBCO writes it, with rows from the south.
fn in_degrees(longitudes: NcValues, latitudes: NcValues) -> Netcdf {
    let axes = Netcdf::empty().axis("lon", "degrees_east", longitudes).axis("lat", "degrees_north", latitudes);
    axes.variable("elevation", &["lat", "lon"], Short.of(&ground().upside_down().values))
}

#[test]
fn longitudes_and_latitudes_place_the_centres_of_samples() {
    const STEP: f64 = 1.0 / 64.0;
    let latitudes = || Double.of(&evenly(-20.0, STEP, 9));
    let as_asc = |west: f64| {
        let bench = Bench::new();
        bench.file("a.prj", "EPSG:4326");
        bench.bake_file("a.asc", ground().asc(west - STEP / 2.0, -20.0 - STEP / 2.0, STEP), defaults)
    };
    let check = |longitudes: &[f64], west: f64| {
        let found = bake(&in_degrees(Double.of(longitudes), latitudes()));
        assert!(found.summary.warnings.is_empty(), "{:?}", found.summary.warnings);
        let expected = as_asc(west);
        found.map.assert_holds(&expected.map.elevations());
        assert_eq!(found.map.manifest["place"]["origin"], expected.map.manifest["place"]["origin"]);
        assert!(expected.map.manifest["place"]["origin"].is_array());
    };
    check(&evenly(-70.0, STEP, 11), -70.0);
    check(&evenly(290.0, STEP, 11), 290.0);
    let across_180 = evenly(180.0 - 4.0 * STEP, STEP, 11);
    let wrapped: Vec<_> = across_180.iter().map(|&east| if east > 180.0 { east - 360.0 } else { east }).collect();
    check(&wrapped, across_180[0]);
}

#[test]
fn rounded_coordinates_are_even_and_stretched_ones_are_not() {
    // At this longitude, a 32-bit float is good to a sixth of the step.
    let step = 1.0 / 10_800.0;
    let rounded = in_degrees(Float.of(&evenly(170.1, step, 11)), Float.of(&evenly(0.1, step, 9)));
    assert_near(bake(&rounded).map.number("h-scale"), 10.25, 0.2);

    let stretched: Vec<_> = (0..9).map(|row| f64::from(row).powf(1.2)).collect();
    let uneven = in_degrees(Float.of(&evenly(0.0, 1.0, 11)), Float.of(&stretched));
    Bench::new().refuses("a.nc", uneven.bytes(), defaults, "its lat is not evenly spaced");
}

#[test]
fn a_grid_mapping_names_the_coordinate_system() {
    let tiff = Tiff::new(&ground()).placed(32612, [5e5 - 15.0, 4e6 + 15.0], [30.0; 2]);
    let expected = Bench::new().bake_file("a.tif", tiff.bytes(), defaults);
    let in_kilometres = Netcdf::empty()
        .axis("y", "km", Double.of(&evenly(4000.0, -0.03, 9)))
        .axis("x", "km", Double.of(&evenly(500.0, 0.03, 11)))
        .variable("z", &["y", "x"], Short.of(&ground().values));
    let mapped = |file: Netcdf| file.attribute("grid_mapping", "crs").variable("crs", &[], Int.of(&[0.0]));
    let plain = || mapped(Netcdf::new(&ground(), Short));
    let wkt = r#"PROJCS["WGS 84 / UTM zone 12N",AUTHORITY["EPSG","32612"]]"#;
    assert_same_map(&bake(&plain().attribute("crs_wkt", wkt)), &expected);
    assert_same_map(&bake(&plain().attribute("epsg_code", "EPSG:32612")), &expected);
    assert_near(bake(&mapped(in_kilometres).attribute("spatial_ref", wkt)).map.number("h-scale"), 30.0, 1e-6);

    let spelt_out = plain()
        .attribute("grid_mapping_name", "transverse_mercator")
        .attribute("longitude_of_central_meridian", -111.0)
        .attribute("scale_factor_at_central_meridian", 0.9996)
        .attribute("false_easting", 5e5);
    let place = bake(&spelt_out).map.manifest["place"].to_string();
    assert!(
        ["+proj=tmerc", "+lon_0=-111", "+x_0=500000", "+k_0=0.9996"].iter().all(|term| place.contains(term)),
        "{place}"
    );
}

#[test]
fn old_gmt_grids_are_read_in_both_registrations() {
    let gridline = Netcdf::old_gmt(&ground(), [0.0, 300.0], [0.0, 240.0]);
    let pixel = Netcdf::old_gmt(&ground(), [0.0, 330.0], [0.0, 270.0]).attribute("node_offset", 1.0);
    for file in [gridline, pixel] {
        let bake = Bench::new().bake_file("a.grd", file.attribute("add_offset", 5.0).bytes(), defaults);
        bake.map.assert_holds(&ground().map(|metres| metres + 5.0));
        assert_eq!(bake.map.number("h-scale"), 30.0);
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let bench = Bench::new();
    let refuses = |bytes: &[u8], cause: &str| bench.refuses("a.nc", bytes, defaults, cause);
    refuses(&Netcdf::with_axes_of(&ground()).bytes(), "it holds no grid");
    refuses(&netcdf4_file("lzf.nc"), "packed with LZF, which is not read; try: gdal_translate a.nc converted.tif");
    refuses(&netcdf4_file("plain-hdf5.nc"), "does not follow netCDF's conventions");
    for whole in [Netcdf::new(&ground(), Float).bytes(), netcdf4_file("deflate.nc")] {
        refuses(&whole[..whole.len() - 1], "cut short");
        refuses(&whole[..30], "cut short");
    }

    let mut last_chunk_damaged = netcdf4_file("deflate.nc");
    let zlib_header = last_chunk_damaged.windows(2).rposition(|pair| pair == b"\x78\x5e").unwrap();
    last_chunk_damaged[zlib_header + 5] ^= 1;
    refuses(&last_chunk_damaged, "a chunk cannot be unpacked");

    let unplaced = Netcdf::empty().dimension("j", 9).dimension("i", 11);
    let values = || Float.of(&ground().values);
    let curved = unplaced.clone().variable("lon", &["j", "i"], values()).variable("z", &["j", "i"], values());
    refuses(&curved.bytes(), "curved, with coordinates for each sample; resample it with: gdalwarp");
    let huge = unplaced.dimension("k", 1 << 22).dimension("l", 1 << 15).variable("z", &["k", "l"], values());
    refuses(&huge.bytes(), "it claims 32768 by 4194304 samples");
}
