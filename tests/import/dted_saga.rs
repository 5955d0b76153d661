//! DTED and SAGA grids, and the refusal of their relatives.

use crate::common::Bench;
use crate::kit::{Grid, defaults};
use crate::writers::zipped;

/// Ground on both sides of sea level, with a void.
fn coast(width: usize, height: usize) -> Grid {
    let mut grid = Grid::hills(width, height).map(|metres| metres - 1000.0);
    grid.values[width + 2] = f64::NAN;
    grid
}

fn as_hgt(grid: &Grid) -> Vec<u8> {
    grid.map(|metres| if metres.is_nan() { -32768.0 } else { metres }).big_endian_i16()
}

#[test]
fn dted_gives_the_same_map_as_srtm_in_every_hemisphere() {
    let grid = coast(21, 21);
    let check = |dted: Vec<u8>, hgt_name: &str| {
        let expected = Bench::new().bake_file(hgt_name, as_hgt(&grid), defaults).map;
        let found = Bench::new().bake_file("tile.dt1", dted, defaults).map;
        assert_eq!(found.elevations(), expected.elevations());
        assert_eq!(found.manifest["PLACEKEY"], expected.manifest["PLACEKEY"]);
    };
    check(grid.dted(6, 45), "N45E006.hgt");
    check(grid.dted(-112, 0), "N00W112.hgt");
    check(grid.dted(-71, -34), "S34W071.hgt");
    check(grid.dted(179, -1), "S01E179.hgt");
    let tape_labels = format!("{:80}{:80}", "VOL1", "HDR1");
    check([tape_labels.into_bytes(), grid.dted(6, 45)].concat(), "N45E006.hgt");
}

#[test]
fn dted_columns_are_further_apart_at_high_latitudes() {
    // At 60 degrees, columns of twice the angle make nearly square samples.
    let grid = Grid::new(11, 21, |x, _| 100.0 + 50.0 * x as f64);
    let elevations = Bench::new().bake_file("n60.dt0", grid.dted(10, 60), defaults).map.elevations();
    assert_eq!([elevations.width, elevations.height], [11, 21]);
    assert!((elevations.at(5, 10) - 350.0).abs() < 1.0);
}

#[test]
fn dted_trees_join_at_their_finest_level() {
    let whole = Grid::hills(21, 11);
    let west = whole.window([0, 0], [11, 11]).dted(6, 0);
    let east = whole.window([10, 0], [11, 11]).dted(7, 0);
    let coarse_west = Grid::new(6, 6, |_, _| 5.0).dted(6, 0);
    let names = ["dted/e006/n00.dt0", "dted/e006/n00.dt1", "dted/e007/n00.dt0"];
    let contents = [&coarse_west[..], &west, &east];
    let members: Vec<_> = names.into_iter().zip(contents).collect();

    let bench = Bench::new();
    let expected = bench.bake(&[bench.file("a.dt1", &west), bench.file("b.dt0", &east)], defaults).map.elevations();
    assert!(expected.width >= 21);
    for (name, bytes) in &members {
        let path = bench.path("disc").join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    for container in [bench.path("disc"), bench.path("disc/dted"), bench.file("disc.zip", zipped(&members))] {
        assert_eq!(bench.bake(&[container], defaults).map.elevations(), expected);
    }
}

#[test]
fn damaged_dted_is_refused() {
    let bench = Bench::new();
    let file = Grid::hills(11, 11).dted(6, 45);
    let with_byte = |offset: usize, byte: u8| [&file[..offset], &[byte], &file[offset + 1..]].concat();
    bench.refuses("a.dt0", &file[..100], defaults, "cut short in its DTED header");
    bench.refuses("a.dt0", &file[..file.len() - 5], defaults, "cut short");
    bench.refuses("a.dt0", with_byte(11, b'?'), defaults, "names no hemisphere");
    bench.refuses("a.dt0", with_byte(54, b'0'), defaults, "columns are not where its header puts them");
}

#[test]
fn saga_grids_open_by_either_file() {
    let ground = Grid::hills(11, 9);
    let bench = Bench::new();
    let header = bench.file("a.sgrd", ground.sgrd("DATAFORMAT\t= FLOAT\nTOPTOBOTTOM\t= FALSE\n"));
    let samples = bench.file("a.sdat", ground.upside_down().bytes(|value| (value as f32).to_le_bytes()));
    for path in [header, samples] {
        let map = bench.bake(&[path], defaults).map;
        map.assert_holds(&ground);
        assert_eq!(map.number("h-scale"), 30.0);
    }

    let mut stored = ground.map(|metres| 2.0 * metres);
    stored.values[30] = 15.0;
    let keys = "DATAFORMAT=SHORTINT\nBYTEORDER_BIG=TRUE\nTOPTOBOTTOM=TRUE\nZ_FACTOR=0,5\nNODATA_VALUE=10;20\n";
    let archive = zipped(&[("b.sgrd", ground.sgrd(keys).as_bytes()), ("b.sdat", &stored.big_endian_i16())]);
    let mut expected = ground;
    expected.values[30] = 100.0;
    bench.bake_file("b.sg-grd-z", archive, |options| options.void_elevation = Some(100.0)).map.assert_holds(&expected);
    bench.refuses("c.sdat", [0; 8], defaults, "needs its .sgrd file");
}

#[test]
fn other_grids_are_named_by_their_content() {
    let bench = Bench::new();
    let check = |name: &str, start: &str, format: &str| {
        let remedy = format!("{format}, which is not read; convert it with: gdal_translate {name} converted.tif");
        bench.refuses(name, start, defaults, &remedy);
    };
    let usgs_dem = format!("{:144}     1     1     1    12{:856}", "MOUNT ELBERT, CO", "   0.0");
    bench.file("a.hdr", "nrows 2\nncols 2\nnbits 16");
    check("a.img", "EHFA_HEADER_TAG\0", "ERDAS Imagine");
    check("a.gpkg", "SQLite format 3\0", "a GeoPackage or MBTiles");
    check("a.dem", &usgs_dem, "a USGS DEM");
    check("elbert", &usgs_dem, "a USGS DEM");
    check("b.grd", "DSAA\n3 2\n0 2\n0 1\n1 6\n1 2 3\n4 5 6\n", "a Surfer grid");
    check("b.grd", "DSBB\x03\0\x02\0", "a Surfer grid");
    bench.refuses("my survey.img", "EHFA_HEADER_TAG\0", defaults, "gdal_translate 'my survey.img' converted.tif");
    bench.refuses("a.zip", zipped(&[("n40.img", b"EHFA_HEADER_TAG\0")]), defaults, "gdal_translate n40.img");
}
