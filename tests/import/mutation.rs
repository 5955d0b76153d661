//! Damaged files either bake to a sound map or are refused by name.

use crate::common::damage::{damaged, fuzz};
use crate::common::tiff_codes::{epsg, extra_sample, geo_key, geo_value, predictor, tag};
use crate::common::tiff_writer::{DEFLATE, I16, JPEG, LERC, LZW, Tiff, U8, U16, Values, ZSTD};
use crate::common::{Bench, rgb_png};
use crate::grid_writers::{NETCDF4_FILES, NcType, Netcdf, evenly, netcdf4_file};
use crate::kit::{Grid, options};
use crate::writers::{
    RAMP_CODESTREAM, TGA_GREY, VrtSource, geotiff_box, gml_box, gzipped, ramp_jp2, tga_header, utf16, vrt, zipped,
};
use relievo::BakeSummary;

const QUICK_ROUNDS: u64 = 250;

/// A file to damage, and the bake that reads it.
struct Case {
    name: &'static str,
    /// The file's bytes before any damage.
    clean: Vec<u8>,
    /// The file to bake as elevations.
    heights: &'static str,
    /// The image to drape, if any.
    colour: Option<&'static str>,
}

impl Case {
    /// Describes a file that is itself baked as elevations, with no image.
    fn new(name: &'static str, clean: impl Into<Vec<u8>>) -> Self {
        Self { name, clean: clean.into(), heights: name, colour: None }
    }

    fn with_heights(self, heights: &'static str) -> Self {
        Self { heights, ..self }
    }

    fn with_colour(self, colour: &'static str) -> Self {
        Self { colour: Some(colour), ..self }
    }

    fn bake(&self, bench: &Bench) -> Result<BakeSummary, relievo::Error> {
        let options = options(|options| {
            options.color = self.colour.map(|name| bench.path(name));
            options.cell_size = Some(16);
            options.threads = Some(1);
        });
        relievo::bake(&[bench.path(self.heights)], bench.path("map"), &options)
    }

    /// Bakes with `bytes` in place of the clean file, checks the outcome, and says whether the bake succeeded.
    fn check_damaged(&self, bench: &Bench, bytes: &[u8]) -> bool {
        let name = self.name;
        bench.file(name, bytes);
        let Ok(result) = std::panic::catch_unwind(|| self.bake(bench)) else {
            panic!("{name} was {bytes:?}");
        };
        match &result {
            Ok(summary) => {
                assert!(summary.elevations[0] <= summary.elevations[1], "{name} was {bytes:?}");
                relievo::Map::open(&summary.folder).unwrap();
            }
            Err(error) => {
                let names_a_file = matches!(error, relievo::Error::File { path, .. } if path.is_file());
                assert!(names_a_file, "{error}: {name} was {bytes:?}");
            }
        }
        bench.file(name, &self.clean);
        result.is_ok()
    }
}

/// Checks that every case bakes when it is clean, and then damages one file at a time.
fn survives(bench: &Bench, cases: &[Case]) {
    // One case may read another's file, so all are written before any is baked.
    for case in cases {
        bench.file(case.name, &case.clean);
    }
    for case in cases {
        case.bake(bench).unwrap();
    }
    fuzz(QUICK_ROUNDS, |dice| {
        let case = &cases[dice.below(cases.len())];
        case.check_damaged(bench, &damaged(&case.clean, dice))
    });
}

fn ground() -> Grid {
    Grid::hills(11, 9)
}

#[test]
fn mutated_tiff_structure() {
    let plain = Tiff::new(&ground()).in_utm().no_data("-9999");
    let bands = vec![ground().map(|value| value / 8.0); 3];
    let tiled = Tiff {
        compression: LZW,
        predictor: predictor::FLOATING_POINT,
        tile: Some(16),
        is_big_endian: true,
        ..plain.clone()
    };
    let big_tiff = Tiff {
        compression: DEFLATE,
        predictor: predictor::HORIZONTAL,
        sample: I16,
        is_big_tiff: true,
        ..plain.clone()
    };
    let planar = Tiff { bands: bands.clone(), sample: U8, is_planar: true, ..plain.clone() };
    let interleaved = Tiff { bands, sample: U16, compression: ZSTD, ..plain.clone() }
        .tag(tag::EXTRA_SAMPLES, Values::short(extra_sample::UNSPECIFIED));
    let cases = [
        Case::new("a.tif", plain.bytes()),
        Case::new("b.tif", tiled.bytes()),
        Case::new("c.tif", big_tiff.bytes()),
        Case::new("d.tif", planar.bytes()).with_heights("a.tif").with_colour("d.tif"),
        Case::new("e.tif", interleaved.bytes()),
    ];
    survives(&Bench::new(), &cases);
}

/// Places a GeoTIFF near 9 degrees east and 45 degrees north, in a projection that its keys spell out.
fn in_spelt_out_projection(tiff: &Tiff, method: u16) -> Tiff {
    let codes = [
        (geo_key::MODEL_TYPE, geo_value::PROJECTED),
        (geo_key::RASTER_TYPE, geo_value::PIXEL_IS_POINT),
        (geo_key::ANGULAR_UNITS, geo_value::DEGREE),
        (geo_key::PROJECTED_CRS, geo_value::USER_DEFINED),
        (geo_key::PROJECTION_METHOD, method),
        (geo_key::LINEAR_UNITS, geo_value::METRE),
        (geo_key::VERTICAL_UNITS, geo_value::US_SURVEY_FOOT),
    ];
    let numbers = [
        (geo_key::SEMI_MAJOR_AXIS, 6_378_137.0),
        (geo_key::INVERSE_FLATTENING, 298.257),
        (geo_key::STANDARD_PARALLEL_1, 30.0),
        (geo_key::STANDARD_PARALLEL_2, 50.0),
        (geo_key::ORIGIN_LONGITUDE, 9.0),
        (geo_key::ORIGIN_LATITUDE, 45.0),
        (geo_key::FALSE_EASTING, 100.0),
    ];
    tiff.clone().placed(geo_value::USER_DEFINED, [100.0, 0.0], [90.0, 100.0]).keys(&codes, &numbers)
}

#[test]
fn mutated_geotiff_keys() {
    let tiff = Tiff { sample: U8, ..Tiff::new(&Grid::new(5, 4, |x, y| (x * y) as f64)) };
    let metadata = r#"<Item sample="0" role="scale">0.5</Item><Item sample="0" role="unittype">ft</Item>"#;
    let in_degrees = tiff
        .clone()
        .placed(epsg::WGS84, [9.0, 45.0], [0.001; 2])
        .tag(tag::GDAL_METADATA, Values::Text(metadata.into()));
    let transverse = in_spelt_out_projection(&tiff, geo_value::TRANSVERSE_MERCATOR);
    let conic = in_spelt_out_projection(&tiff, geo_value::LAMBERT_CONFORMAL_CONIC);
    let mercator = tiff.placed(epsg::WEB_MERCATOR, [1e6, 5e6], [10.0; 2]);
    let cases = [
        Case::new("a.tif", in_degrees.bytes()).with_colour("b.tif"),
        Case::new("b.tif", transverse.bytes()).with_heights("a.tif").with_colour("b.tif"),
        Case::new("c.tif", conic.bytes()).with_colour("a.tif"),
        Case::new("d.tif", mercator.bytes()),
    ];
    survives(&Bench::new(), &cases);
}

#[test]
fn mutated_ascii_grids() {
    let text = Grid::hills(4, 3).asc(7.0, 45.0, 0.01);
    let cases = [
        Case::new("a.asc", text.clone()),
        Case::new("b.asc", utf16(&text, u16::to_le_bytes)),
        Case::new("c.asc", text.replace("cellsize 0.01", "dx 20\r\ndy 30")),
    ];
    survives(&Bench::new(), &cases);
}

#[test]
fn mutated_binary_terrain() {
    survives(&Bench::new(), &[Case::new("a.bt", Grid::hills(4, 3).bt([20.0, 27.0], 1.0))]);
}

#[test]
fn mutated_sidecars() {
    let world_file = "30\n1\n1\n-30\n0\n0\n";
    let wkt = r#"PROJCS["a",GEOGCS["b",DATUM["c",SPHEROID["d",6378137,298.257],TOWGS84[1,2,3]],UNIT["Degree",0.017453292519943]],
        PROJECTION["Albers"],PARAMETER["Standard_Parallel_1",30],PARAMETER["Standard_Parallel_2",50],UNIT["Meter",1]]"#;
    let aux_xml = r#"<PAMDataset><SRS>GEOGCS["x",AUTHORITY["EPSG","4326"]]</SRS><GeoTransform>0,3e-4,0,0,0,-3e-4</GeoTransform>
        <PAMRasterBand><NoDataValue>0</NoDataValue><Scale>2</Scale></PAMRasterBand></PAMDataset>"#;
    let arc_info_projection = "Projection UTM\nZone 12\nDatum NAD27\nUnits METERS\nZunits FEET\n";

    let bench = Bench::new();
    bench.file("a.png", ground().png16());
    bench.file("b.png", rgb_png(11, 9, |x, y| [(9 + x * y) as u8; 3]));
    bench.file("c.asc", ground().asc(3e5, 4e6, 30.0));
    let cases = [
        Case::new("a.pgw", world_file).with_heights("a.png").with_colour("b.png"),
        Case::new("a.prj", wkt).with_heights("a.png").with_colour("b.png"),
        Case::new("b.png.aux.xml", aux_xml).with_heights("b.png").with_colour("a.png"),
        Case::new("c.prj", arc_info_projection).with_heights("c.asc"),
    ];
    survives(&bench, &cases);
}

#[test]
fn mutated_images_and_raw_files() {
    let square = Grid::hills(9, 9);
    let greys = ground().bytes(|value| [(value / 8.0) as u8]);
    let mut jpeg = Vec::new();
    image::codecs::jpeg::JpegEncoder::new(&mut jpeg).encode(&greys, 11, 9, image::ExtendedColorType::L8).unwrap();
    let cases = [
        Case::new("a.pgm", [b"P5\n#x\n11 9\n255\n", &greys[..]].concat()).with_colour("a.pgm"),
        Case::new("b.pgm", format!("P2 11 9 4000\n{}", ground().rows_as_text())),
        Case::new("a.tga", [tga_header(TGA_GREY, 11, 9, 8), greys].concat()),
        Case::new("a.jpg", jpeg),
        Case::new("a.png", ground().png16()),
        Case::new("a.raw", square.big_endian_i16()),
        Case::new("a.r32", square.bytes(|value| (value as f32).to_le_bytes())),
        Case::new("a.zip", zipped(&[("N10E010.hgt", &square.big_endian_i16())])),
    ];
    survives(&Bench::new(), &cases);
}

#[test]
fn mutated_downloads_xyz() {
    let grid = Grid::hills(4, 3);
    let plain = grid.xyz("", |x, y, z| format!("{x} {y} {z}"));
    let table = grid.xyz("lat,lon,depth\n", |x, y, z| format!("\"{y}\",{x},{z}"));
    survives(&Bench::new(), &[Case::new("a.xyz", plain), Case::new("a.csv", table)]);
}

#[test]
fn mutated_downloads_hdr() {
    let bench = Bench::new();
    bench.file("a.bil", ground().bytes(|value| (value as u32).to_le_bytes()));
    bench.file("b.flt", ground().bytes(|value| (value as f32).to_le_bytes()));
    let bil = "nrows 9\nncols 11\nnbands 2\nnbits 16\nlayout bip\nbyteorder I\npixeltype signedint\nskipbytes 0\ntotalrowbytes 44";
    let flt = "nrows 9\nncols 11\nxllcorner 3e5\nyllcorner 4e6\ncellsize 30\nnodata_value -9999\nbyteorder LSBFIRST";
    survives(&bench, &[Case::new("a.hdr", bil).with_heights("a.bil"), Case::new("b.hdr", flt).with_heights("b.flt")]);
}

#[test]
fn mutated_downloads_vrt() {
    let bench = Bench::new();
    bench.file("a.tif", Tiff::new(&ground()).bytes());
    let west = VrtSource { name: "a.tif", size: [11, 9], left: 0, elements: "<NODATA>0</NODATA>" };
    let east = VrtSource { name: "a.tif", size: [11, 9], left: 9, elements: "<SourceBand>1</SourceBand>" };
    survives(&bench, &[Case::new("a.vrt", vrt([20, 9], &[&[west, east]])).with_colour("a.vrt")]);
}

#[test]
fn mutated_downloads_tiff_codecs() {
    let lerc = Tiff { compression: LERC, ..Tiff::new(&ground()) };
    let twelve_bits = ground().packed_tiff(12, LZW);
    let jpeg = Tiff { compression: JPEG, sample: U8, ..Tiff::new(&ground().map(|value| value / 8.0)) };
    let cases =
        [Case::new("a.tif", lerc.bytes()), Case::new("b.tif", twelve_bits.bytes()), Case::new("c.tif", jpeg.bytes())];
    survives(&Bench::new(), &cases);
}

#[test]
fn mutated_downloads_jpeg_2000() {
    let placed = ramp_jp2(&[geotiff_box(), gml_box()].concat());
    survives(&Bench::new(), &[Case::new("a.jp2", placed).with_colour("a.jp2"), Case::new("a.j2k", RAMP_CODESTREAM)]);
}

#[test]
fn mutated_downloads_exr_and_webp() {
    let bench = Bench::new();
    bench.file("a.png", ground().png16());
    let cases = [
        Case::new("a.exr", ground().exr(&["R", "G", "B"])),
        Case::new("a.webp", ground().terrarium_webp()).with_heights("a.png").with_colour("a.webp"),
    ];
    survives(&bench, &cases);
}

#[test]
fn mutated_downloads_archives() {
    let asc = Grid::hills(4, 3).asc(3e5, 4e6, 30.0);
    let archive = zipped(&[("in/a.asc", asc.as_bytes()), ("in/a.prj", b"EPSG:32612")]);
    survives(&Bench::new(), &[Case::new("a.zip", archive), Case::new("b.asc.gz", gzipped(asc.as_bytes()))]);
}

#[test]
fn mutated_dted() {
    let tile = Grid::hills(6, 11).map(|metres| metres - 1000.0).dted(-7, 61);
    let labelled = [format!("{:80}", "HDR1").as_bytes(), &tile].concat();
    survives(&Bench::new(), &[Case::new("a.dt0", tile), Case::new("b.dt1", labelled)]);
}

#[test]
fn mutated_saga() {
    let bench = Bench::new();
    bench.file("a.sdat", ground().big_endian_i16());
    let keys = "DATAFORMAT=SHORTINT\nDATAFILE_OFFSET=0\nBYTEORDER_BIG=TRUE\nZ_FACTOR=1\nNODATA_VALUE=-9;0\nUNIT=ft\n";
    survives(&bench, &[Case::new("a.sgrd", ground().sgrd(keys))]);
}

#[test]
fn mutated_netcdf_classic() {
    let grid = Grid::hills(5, 4);
    let mut packed = Netcdf::new(&grid, NcType::Short)
        .attribute("scale_factor", 0.5)
        .attribute("_FillValue", NcType::Short.of(&[0.0]))
        .attribute("valid_range", NcType::Short.of(&[1.0, 9000.0]));
    packed.has_records = true;
    let mut projected = Netcdf::new(&grid, NcType::Float)
        .variable("crs", &[], NcType::Int.of(&[0.0]))
        .attribute("grid_mapping_name", "lambert_conformal_conic")
        .attribute("standard_parallel", NcType::Double.of(&[30.0, 50.0]))
        .attribute("semi_major_axis", 6_371_000.0);
    projected.version = 5;
    let mut in_degrees = Netcdf::empty()
        .axis("lon", "degrees_east", NcType::Double.of(&evenly(7.0, 0.01, 4)))
        .axis("lat", "degrees_north", NcType::Float.of(&evenly(45.0, 0.01, 5)))
        .dimension("time", 1)
        .variable("z", &["time", "lon", "lat"], NcType::Double.of(&grid.values));
    in_degrees.version = 2;
    let cases = [
        Case::new("a.nc", packed.bytes()),
        Case::new("b.nc", projected.bytes()),
        Case::new("c.nc", in_degrees.bytes()).with_colour("c.nc"),
        Case::new("d.grd", Netcdf::old_gmt(&grid, [0.0, 120.0], [0.0, 90.0]).bytes()),
    ];
    survives(&Bench::new(), &cases);
}

#[test]
fn mutated_netcdf_4() {
    survives(&Bench::new(), &NETCDF4_FILES.map(|name| Case::new(name, netcdf4_file(name))));
}
