//! Files as portals and tools hand them out give back their values, with no conversion.

use crate::common::tiff_codes::{epsg, sample_format, tag};
use crate::common::tiff_writer::{DEFLATE, JPEG, LERC, LZW, Tiff, U8, UNCOMPRESSED, Values, ZSTD};
use crate::common::{Bench, ended};
use crate::kit::{Bake, Grid, LIMIT_TO_A_GIBIBYTE, defaults, in_metres};
use crate::writers::{RAMP_CODESTREAM, VrtSource, geotiff_box, gml_box, gzipped, ramp_jp2, vrt, zipped};
use relievo::Encoding;

#[test]
fn xyz_in_any_order_with_any_separator_and_header() {
    let bench = Bench::new();
    let grid = Grid::hills(11, 9).map(|value| value + 0.125);
    let check = |name: &str, text: String| {
        let Bake { map, summary } = bench.bake_file(name, text, defaults);
        map.assert_holds(&grid);
        assert_eq!(summary.spacing, 2.5);
    };
    let named_columns = "Survey 2024\n\n\"id\",\"Northing\",\"Easting\",\"Z (m)\"\n";
    let quoted_with_decimal_commas =
        |x: f64, y: f64, z: f64| format!("\"{x}\"|\"{y}\"|\"{z}\"").replace('.', ",").replace('|', ",");
    check("a.xyz", grid.xyz("", |x, y, z| format!("  {x}\t{y}  {z}")));
    check("a.csv", grid.xyz(named_columns, |x, y, z| format!("7,{y},{x},{z}")));
    check("a.txt", grid.xyz("X;Y;Z\n", |x, y, z| format!("{x};{y};{z}").replace('.', ",")));
    check("b.csv", grid.xyz("", quoted_with_decimal_commas));
    check("a.asc", grid.xyz("", |x, y, z| format!("{x}, {y}, {z}")));

    let one_point_missing = "0 0 1\n1 0 2\n3 0 4\n0 1 1\n2 1 3\n3 1 4\n1 1 2";
    assert_eq!(bench.bake_file("a.xyz", one_point_missing, defaults).summary.voids, 1);

    bench.refuses("a.xyz", "0 0 1\n1 0 2\n0 1 1\n1 1 two", defaults, "line 4");
    bench.refuses("a.csv", "x,y,z\n?,0,1\n1,0,2\n0,1,1\n1,1,2", defaults, "line 2");
    let one_point_twice = "0 0 1\n1 0 2\n0 1 1\n0 0 5";
    bench.refuses("a.xyz", one_point_twice, defaults, "line 4");
    let scattered_points = "0 0 1\n1 0.3 2\n2.5 1 1\n3.1 1.9 5";
    bench.refuses("a.xyz", scattered_points, defaults, "gdal_grid");
}

#[test]
fn commas_mean_one_thing_in_a_whole_ascii_grid() {
    let bench = Bench::new();
    let check = |values: &str, expected: [f64; 4]| {
        let text = format!("ncols 2 nrows 2 xllcorner 3e5 yllcorner 4e6 cellsize 30\n{values}");
        bench.bake_file("a.asc", text, defaults).map.assert_holds(&Grid::new(2, 2, |x, y| expected[2 * y + x]));
    };
    check("1,250 2,500 3,5 4", [1.25, 2.5, 3.5, 4.0]);
    check("1,250 2,500 1,003.5 4", [1250.0, 2500.0, 1003.5, 4.0]);
}

#[test]
fn samples_that_a_header_file_describes() {
    const ROW_BYTES: usize = 11 * 2;
    let bench = Bench::new();
    let grid = Grid::hills(11, 9).map(|value| value - 900.0);
    let check = |name: &str, layout: &str, bytes: Vec<u8>| {
        bench.file("a.hdr", format!("NROWS 9\nncols 11\nULXMAP 3e5\nULYMAP 4e6\nXDIM 2,5\nYDIM 2.5\n{layout}"));
        let Bake { map, summary } = bench.bake_file(name, bytes, defaults);
        map.assert_holds(&grid);
        assert_eq!(summary.spacing, 2.5);
    };
    // The first band holds the heights, and any other holds zeros.
    let band = grid.big_endian_i16();
    let empty_row = [0; ROW_BYTES];
    let interleaved_by_line = band.chunks(ROW_BYTES).flat_map(|row| [row, &empty_row].concat()).collect();
    let band_sequential = [band.clone(), vec![0; 2 * band.len()]].concat();
    let interleaved_by_pixel = grid.bytes(|value| u32::from(value as i16 as u16).to_le_bytes());
    check("a.dem", "NBITS 16\nBYTEORDER M\nSKIPBYTES 22", [&empty_row, &band[..]].concat());
    check("a.bil", "NBITS 16\nBYTEORDER M\nNBANDS 2", interleaved_by_line);
    check("a.bsq", "NBITS 16\nBYTEORDER M\nNBANDS 3", band_sequential);
    check("a.bip", "NBITS 16\nBYTEORDER I\nNBANDS 2", interleaved_by_pixel);
    check("a.flt", "byteorder LSBFIRST", grid.bytes(|value| (value as f32).to_le_bytes()));

    bench.refuses("a.flt", band, defaults, "cut short");
    bench.refuses("b.bil", [1; 8], defaults, ".hdr");
}

#[test]
fn tiff_with_lerc_odd_bits_or_wide_jpeg_strips() {
    let bench = Bench::new();
    // Every value fits in ten bits.
    let grid = Grid::hills(37, 21).map(|value| (value / 2.0).floor().min(1023.0));

    let holed = grid.with_patch(f64::NAN, |x, y| x == 5 && y == 5);
    for tile in [None, Some(16)] {
        let tiff = Tiff { compression: LERC, tile, ..Tiff::new(&holed) }.in_utm();
        let Bake { map, summary } = bench.bake_file("a.tif", tiff.bytes(), defaults);
        map.assert_holds(&holed);
        assert_eq!(summary.voids, 1);
    }

    for tiff in [
        grid.packed_tiff(10, UNCOMPRESSED),
        grid.packed_tiff(12, LZW),
        grid.packed_tiff(14, DEFLATE),
        grid.packed_tiff(24, ZSTD),
    ] {
        bench.bake_file("a.tif", tiff.bytes(), defaults).map.assert_holds(&grid);
    }
    let negative = grid.map(|value| value - 1100.0);
    let signed = negative.packed_tiff(12, UNCOMPRESSED).tag(tag::SAMPLE_FORMAT, Values::short(sample_format::SIGNED));
    bench.bake_file("a.tif", signed.bytes(), defaults).map.assert_holds(&negative);

    let wide = Grid::new(16400, 2, |x, _| (50 + x / 800 * 8) as f64);
    let jpeg = Tiff { compression: JPEG, sample: U8, ..Tiff::new(&wide) }.in_utm();
    bench.bake_file("a.tif", jpeg.bytes(), |options| options.cell_size = Some(256)).map.assert_holds(&wide);
}

#[test]
fn exr_webp_and_jpeg_2000() {
    let bench = Bench::new();
    let grid = Grid::hills(11, 9).map(|value| value + 0.25);
    for channels in [&["Y"][..], &["R", "G", "B", "A"], &["height"]] {
        bench.bake_file("a.exr", grid.exr(channels), in_metres).map.assert_holds(&grid);
    }

    let webp = bench.bake_file("a.webp", grid.terrarium_webp(), |options| options.encoding = Some(Encoding::Terrarium));
    webp.map.assert_holds(&grid);

    let ramp = Grid::new(11, 9, |x, y| (1000 + 300 * x + 7 * y) as f64);
    let reference = bench.bake_file("a.tif", Tiff::new(&ramp).in_utm().bytes(), defaults).map;
    for georeferencing in [geotiff_box(), gml_box()] {
        let map = bench.bake_file("a.jp2", ramp_jp2(&georeferencing), defaults).map;
        map.assert_holds(&ramp);
        assert!(map.manifest["place"].is_object());
        assert_eq!(map.manifest["place"], reference.manifest["place"]);
    }
}

#[test]
fn tiles_in_a_mosaic_an_archive_or_a_folder() {
    const TILE_SIZE: [usize; 2] = [10, 9];
    let bench = Bench::new();
    let grid = Grid::hills(20, 9);
    let tile = |left: usize| {
        let corner = [3e5 + 30.0 * left as f64, 4e6];
        Tiff::new(&grid.window([left, 0], TILE_SIZE)).placed(epsg::UTM_12_NORTH, corner, [30.0; 2]).bytes()
    };

    // The tiles come with a quality raster and a preview, which are not elevations.
    let quality = Tiff::new(&grid.map(|_| 3.0)).in_utm().bytes();
    let files = [("a_num.tif", &quality[..]), ("b_dem.tif", &tile(0)), ("c_dem.TIF", &tile(10)), ("preview.png", b"?")];
    bench.bake_file("a.zip", zipped(&files), defaults).map.assert_holds(&grid);
    for (name, bytes) in files {
        bench.file(&format!("tiles/{name}"), bytes);
    }
    bench.bake(&[bench.path("tiles")], defaults).map.assert_holds(&grid);
    ended(&bench.run("info tiles"), 0);

    bench.file("half.tif", Tiff::new(&grid.window([10, 0], TILE_SIZE).map(|value| value / 2.0)).bytes());
    let mosaic = |east_name: &str| {
        let west = VrtSource::new("tiles/b_dem.tif", TILE_SIZE);
        let east = VrtSource { name: east_name, size: TILE_SIZE, left: 10, elements: "<ScaleRatio>2</ScaleRatio>" };
        vrt([20, 9], &[&[west, east]])
    };
    bench.bake_file("a.vrt", mosaic("half.tif"), defaults).map.assert_holds(&grid);
    bench.refuses("a.vrt", mosaic("a.vrt"), defaults, "circle");
    bench.refuses("a.vrt", mosaic("gone.tif"), defaults, "gone.tif");
    bench.refuses("a.vrt", mosaic("/vsizip/a.zip/b.tif"), defaults, "not a plain local file");
    bench.refuses("b.zip", zipped(&[("../../in.tif", b"II*\0damaged")]), defaults, "in.tif");

    let srtm_tile = Grid::hills(9, 9).big_endian_i16();
    let plain = bench.bake_file("N00E010.hgt", &srtm_tile, defaults).map;
    bench.bake_file("N00E010.hgt.gz", gzipped(&srtm_tile), defaults).map.assert_holds(&plain.elevations());
}

#[test]
fn game_tiles_join_by_their_names_whichever_way_y_runs() {
    const SIDE: usize = 9;
    let bench = Bench::new();
    // `pitch` is the samples from one tile to the next. `y_names` numbers the north row and the south row.
    let check = |pitch: usize, y_names: [usize; 2]| {
        let grid = Grid::new(pitch + SIDE, pitch + SIDE, |x, y| (100 + 3 * x + 7 * y + x * y % 3) as f64);
        let mut paths = Vec::new();
        for [column, row] in [[1, 1], [0, 0], [1, 0], [0, 1]] {
            let tile = grid.window([column * pitch, row * pitch], [SIDE; 2]);
            paths.push(bench.file(&format!("h_x{column}_y{}.png", y_names[row]), tile.png16()));
        }
        bench.bake(&paths, in_metres).map.assert_holds(&grid);
    };
    check(SIDE - 1, [0, 1]);
    check(SIDE, [0, 1]);
    check(SIDE - 1, [1, 0]);
}

#[test]
fn what_is_not_read_is_named_with_its_remedy() {
    let bench = Bench::new();
    bench.refuses("a.grb", "GRIB", defaults, "GRIB, which is not read; convert it with: gdal_translate a.grb");
    bench.refuses("a.img", "PDS_VERSION_ID = PDS3", defaults, "PDS");
    bench.refuses("a.bin", [1, 2, 3, 4], defaults, "`raw_type`");
    let arithmetic_coded_jpeg = [0xFF, 0xD8, 0xFF, 0xC9, 0, 8, 8, 0];
    bench.refuses("a.jpg", arithmetic_coded_jpeg, defaults, "not supported");
}

/// Overwrites the bytes that lie `offset` after the start of the first `marker`.
fn overwrite_after(mut file: Vec<u8>, marker: &[u8], offset: usize, replacement: &[u8]) -> Vec<u8> {
    let start = file.windows(marker.len()).position(|window| window == marker).unwrap() + offset;
    file[start..][..replacement.len()].copy_from_slice(replacement);
    file
}

#[test]
fn a_small_file_that_claims_a_huge_size_is_refused_within_a_gibibyte() {
    let bench = Bench::new();
    let grid = Grid::hills(11, 9);
    let check = |name: &str, bytes: Vec<u8>| {
        bench.file(name, bytes);
        let message = ended(&bench.run_after(LIMIT_TO_A_GIBIBYTE, &format!("bake {name} --threads 1 -o out")), 1);
        assert!(message.contains(name), "{message}");
        assert!(message.contains("claims") || message.contains("grid"), "{message}");
    };
    bench.file("t.tif", Tiff::new(&grid).bytes());
    bench.file("a.hdr", "nrows 400000\nncols 400000");
    check("a.bil", vec![0; 99]);
    check("a.xyz", b"0 0 1\n1 1 1\n2 2 1\n400000 400000 1".into());
    check("a.vrt", vrt([400_000; 2], &[&[VrtSource::new("t.tif", [11, 9])]]).into());
    // These have the width and the height in their headers overwritten.
    check("a.j2k", overwrite_after(RAMP_CODESTREAM.into(), &[0xFF, 0x51], 6, &[0, 1, 0, 0, 0, 1, 0, 0]));
    check("a.exr", overwrite_after(grid.exr(&["Y"]), b"dataWindow", 29, &[0, 0, 1, 0, 0, 0, 1, 0]));
    check("a.webp", overwrite_after(grid.terrarium_webp(), b"VP8L", 9, &[0xFE, 0xBF, 0xFF, 0x0F]));
    // The archive's directory claims that its file unpacks to 3.75 GiB.
    check("a.zip", overwrite_after(zipped(&[("a.tif", b"II*\0")]), b"PK\x01\x02", 24, &[0, 0, 0, 0xF0]));
}
