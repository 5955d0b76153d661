//! Tags and sidecars are read as their writers meant them, and one that makes no sense only gives a warning.

use crate::common::tiff_codes::{epsg, geo_key, geo_value, photometric, tag};
use crate::common::tiff_writer::{F32, Tiff, U8, U16, Values};
use crate::common::{Bench, assert_near};
use crate::kit::{Bake, Grid, defaults};

/// Replaces the GeoKeys with the code of a projected system, and one key that describes the heights.
fn with_vertical_key(tiff: &Tiff, projected_crs: u16, key: u16, code: u16) -> Tiff {
    let keys = [(geo_key::MODEL_TYPE, geo_value::PROJECTED), (geo_key::PROJECTED_CRS, projected_crs), (key, code)];
    tiff.clone().keys(&keys, &[])
}

#[test]
fn depths_lie_below_the_sea() {
    const BLACK_SEA_DEPTH: u16 = 5336;
    const CASPIAN_DEPTH: u16 = 5706;
    const NAVD88_DEPTH_IN_FEET: u16 = 6358;
    let bench = Bench::new();
    let grid = Grid::hills(9, 8);

    let horizontal = r#"PROJCS["a",AUTHORITY["EPSG","32612"]]"#;
    let esri_vertical = r#"VERTCS["a",PARAMETER["Direction",-1],UNIT["m",1]]"#;
    let ogc_vertical = r#"VERT_CS["a",UNIT["m",1],AXIS["Depth",DOWN]]"#;
    for vertical in [esri_vertical, ogc_vertical] {
        bench.file("a.prj", format!("{horizontal},{vertical}"));
        bench.bake_file("a.asc", grid.asc(3e5, 4e6, 30.0), defaults).map.assert_holds(&grid.map(|depth| -depth));
    }

    let check_code = |code: u16, metres_up_per_unit: f64| {
        let tiff = with_vertical_key(&Tiff::new(&grid).in_utm(), epsg::UTM_12_NORTH, geo_key::VERTICAL_CRS, code);
        let map = bench.bake_file("b.tif", tiff.bytes(), defaults).map;
        map.assert_holds(&grid.map(|value| value * metres_up_per_unit));
    };
    check_code(BLACK_SEA_DEPTH, -1.0);
    check_code(CASPIAN_DEPTH, -1.0);
    check_code(NAVD88_DEPTH_IN_FEET, -1200.0 / 3937.0);
    check_code(epsg::NAVD88_HEIGHT, 1.0);
}

#[test]
fn units_follow_the_code_and_else_the_heights() {
    const ALABAMA_EAST_IN_FEET: u16 = 9748;
    const UNKNOWN_SYSTEM: u16 = 19999;
    const NAVD88_HEIGHT_IN_FEET: u16 = 6360;
    const NTF_PARIS_IN_GRADS: u16 = 4807;
    let bench = Bench::new();
    let tiff = Tiff::new(&Grid::hills(9, 8));
    let spacing = |tiff: Tiff| bench.bake_file("a.tif", tiff.bytes(), defaults).summary.spacing;

    assert_near(spacing(tiff.clone().placed(ALABAMA_EAST_IN_FEET, [6e5, 4e5], [10.0; 2])), 3.048, 1e-4);
    let heights_in_feet =
        with_vertical_key(&tiff.clone().in_utm(), UNKNOWN_SYSTEM, geo_key::VERTICAL_CRS, NAVD88_HEIGHT_IN_FEET);
    assert_near(spacing(heights_in_feet), 9.144, 1e-4);
    // The step is a hundredth of a grad of longitude, at 45 degrees north.
    assert_near(spacing(tiff.placed(NTF_PARIS_IN_GRADS, [1.0, 50.04], [0.01; 2])), 709.7, 0.5);
}

/// Where a map's south-west corner lies, in degrees, and all that its bake warned of.
struct Placement {
    west: f64,
    south: f64,
    warnings: String,
}

#[test]
fn krovak_from_esri_is_the_coded_system_and_a_rare_datum_is_warned_of() {
    let bench = Bench::new();
    let asc = Grid::hills(9, 8).asc(-7e5, -1.05e6, 30.0);
    let place_with = |prj: &str| {
        bench.file("a.prj", prj);
        let warnings = bench.bake_file("a.asc", &asc, defaults).summary.warnings.concat();
        let info: serde_json::Value = serde_json::from_slice(&bench.run("info map --json").stdout).unwrap();
        let bounds = &info["bounds"];
        Placement { west: bounds["west"].as_f64().unwrap(), south: bounds["south"].as_f64().unwrap(), warnings }
    };
    let esri = r#"PROJCS["a",GEOGCS["b",DATUM["D_S_JTSK",SPHEROID["c",6377397.155,299.1528128]]],PROJECTION["Krovak"],
        PARAMETER["Pseudo_Standard_Parallel_1",78.5],PARAMETER["Scale_Factor",0.9999],PARAMETER["Azimuth",30.28813975],
        PARAMETER["Longitude_Of_Center",24.83333333],PARAMETER["Latitude_Of_Center",49.5],PARAMETER["X_Scale",-1],
        PARAMETER["Y_Scale",1],PARAMETER["XY_Plane_Rotation",90],UNIT["Meter",1]]"#;

    let spelt_out = place_with(esri);
    let coded = place_with("EPSG:5514");
    assert!((spelt_out.west - coded.west).abs() < 5e-5, "{} {}", spelt_out.west, coded.west);
    assert!((spelt_out.south - coded.south).abs() < 5e-5, "{} {}", spelt_out.south, coded.south);
    assert_eq!(spelt_out.warnings, "");
    assert!(place_with(&esri.replace("S_JTSK", "Unheard_Of")).warnings.contains("datum"));
}

#[test]
fn stray_scales_and_further_bands_leave_the_heights_alone() {
    let bench = Bench::new();
    let grid = Grid::hills(9, 8);
    let tiff = Tiff::new(&grid).in_utm();

    // The size of a pixel has been copied into the vertical scale.
    let stray_scale = tiff.clone().tag(tag::MODEL_PIXEL_SCALE, Values::Doubles(vec![30.0; 3]));
    for tiff in [
        with_vertical_key(&stray_scale, epsg::UTM_12_NORTH, geo_key::VERTICAL_UNITS, geo_value::METRE),
        with_vertical_key(&stray_scale, epsg::UTM_12_NORTH, geo_key::VERTICAL_CRS, epsg::NAVD88_HEIGHT),
    ] {
        bench.bake_file("a.tif", tiff.bytes(), defaults).map.assert_holds(&grid);
    }

    bench.file(
        "b.tif.aux.xml",
        "<PAMDataset><!-- <Scale>9</Scale> --><PAMRasterBand band='2'><Scale>0.1</Scale></PAMRasterBand></PAMDataset>",
    );
    let bands = vec![grid.clone(), grid.map(|_| 3.0), grid.map(|_| 200.0)];
    let three_bands =
        Tiff { bands, sample: U16, ..tiff.clone() }.tag(tag::PHOTOMETRIC, Values::short(photometric::BLACK_IS_ZERO));
    let Bake { map, summary } = bench.bake_file("b.tif", three_bands.bytes(), defaults);
    map.assert_holds(&grid);
    assert!(summary.warnings.concat().contains("the first is used"));

    let colourful = Tiff { bands: [0.1, 0.5, 0.3].map(|level| grid.map(|_| level)).into(), sample: F32, ..tiff };
    bench.refuses("c.tif", colourful.bytes(), defaults, "colour image");
}

#[test]
fn blocks_left_out_are_zero_unless_there_is_a_mark_of_no_data() {
    let bench = Bench::new();
    let hills = Grid::hills(48, 48);
    let with_first_tile = |value: f64| hills.with_patch(value, |x, y| x < 16 && y < 16);
    let sparse = Tiff { tile: Some(16), ..Tiff::new(&with_first_tile(f64::NAN)) }.in_utm();
    bench.bake_file("a.tif", sparse.bytes(), defaults).map.assert_holds(&with_first_tile(0.0));
    assert_eq!(bench.bake_file("a.tif", sparse.no_data("-9999,0").bytes(), defaults).summary.voids, 256);

    // A stored 255 is shown as black, but it is not the no-data value 0.
    let grey = Grid::new(4, 4, |x, y| (255 - x * y * 9) as f64);
    let opaque = grey.map(|_| 255.0);
    let white_is_zero = Tiff { bands: vec![grey.clone(), opaque], sample: U8, ..Tiff::new(&grey) }
        .tag(tag::PHOTOMETRIC, Values::short(photometric::WHITE_IS_ZERO))
        .no_data("0");
    assert_eq!(bench.bake_file("b.tif", white_is_zero.bytes(), defaults).summary.voids, 0);
}

#[test]
fn a_world_file_beats_placeholders_and_nonsense_only_warns() {
    let bench = Bench::new();
    let grid = Grid::hills(9, 8);
    let bake = |name: &str, tiff: &Tiff| {
        let Bake { map, summary } = bench.bake_file(name, tiff.bytes(), defaults);
        map.assert_holds(&grid);
        summary
    };

    bench.file("a.tfw", "10\n0\n0\n-10\n300000\n4000000");
    for step in [0.0, 1.0, 30.0] {
        let placeholder = Tiff::new(&grid).tag(tag::MODEL_PIXEL_SCALE, Values::Doubles(vec![step, step, 0.0]));
        assert_eq!(bake("a.tif", &placeholder).spacing, 10.0);
    }

    let tie_point = vec![0.0, 0.0, 0.0, 3e5, 4e6, 0.0];
    let lone_tie_point = Tiff::new(&grid).tag(tag::MODEL_TIEPOINT, Values::Doubles(tie_point.clone()));
    let control_points = Tiff::new(&grid).tag(tag::MODEL_TIEPOINT, Values::Doubles(tie_point.repeat(3)));
    assert_eq!(bake("a.tif", &lone_tie_point).spacing, 10.0);
    assert_eq!(bake("a.tif", &control_points).spacing, 10.0);
    assert_eq!(bake("a.tif", &Tiff::new(&grid).in_utm()).spacing, 30.0);
    assert!(bake("b.tif", &lone_tie_point).warnings.concat().contains("`spacing`"));
    bench.refuses("b.tif", control_points.bytes(), defaults, "control points");

    let warnings = |tiff: &Tiff| bake("b.tif", tiff).warnings.concat();
    let tiff = Tiff::new(&grid).in_utm();
    let negative_scale = tiff.clone().tag(tag::MODEL_PIXEL_SCALE, Values::Doubles(vec![30.0, -30.0, 0.0]));
    assert!(warnings(&negative_scale).contains("negative"));
    assert!(warnings(&tiff.clone().no_data("none")).contains("no-data value"));
    let unknown_unit = with_vertical_key(&tiff, epsg::UTM_12_NORTH, geo_key::VERTICAL_UNITS, 77);
    assert!(warnings(&unknown_unit).contains("EPSG:77"));
    for xml in ["<PAMDataset><SRS>", &"<a>".repeat(100_000)] {
        bench.file("b.tif.aux.xml", xml);
        assert!(warnings(&tiff).contains("b.tif.aux.xml"));
    }
}
