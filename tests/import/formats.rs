//! Every format gives back the values that were put in, or is refused by name.

use crate::common::tiff_codes::{epsg, extra_sample, photometric, predictor, tag};
use crate::common::tiff_writer::{
    DEFLATE, F32, F64, I16, I32, LZW, Tiff, U8, U16, U32, UNCOMPRESSED, Values, ZSTD, grey_jpeg,
};
use crate::common::{Bench, assert_near, png, rgb_png};
use crate::kit::{Bake, Grid, defaults, in_metres};
use crate::writers::{TGA_COLOUR, TGA_GREY, terrain_rgb_colour, terrarium_colour, utf16, zipped};
use png::{BitDepth, ColorType};
use relievo::{BakeOptions, ByteOrder, Encoding, RawType, Sea, Voids};

/// Checks every sample, where `BakedMap::assert_holds` would be too strict.
#[track_caller]
fn assert_all_near(found: &Grid, expected: &Grid, slack: f64) {
    for (&found, &expected) in found.values.iter().zip(&expected.values) {
        assert_near(found, expected, slack);
    }
}

/// Gives `plain` with each compression and predictor, in strips and tiles, and in both byte orders.
fn tiff_layouts(plain: &Tiff) -> Vec<Tiff> {
    let is_float = matches!(plain.sample, F32 | F64);
    let best_predictor = if is_float { predictor::FLOATING_POINT } else { predictor::HORIZONTAL };
    let mut layouts = Vec::new();
    for compressed in [
        Tiff { compression: UNCOMPRESSED, predictor: predictor::NONE, ..plain.clone() },
        Tiff { compression: LZW, predictor: predictor::NONE, ..plain.clone() },
        Tiff { compression: LZW, predictor: best_predictor, ..plain.clone() },
        Tiff { compression: DEFLATE, predictor: best_predictor, ..plain.clone() },
        Tiff { compression: ZSTD, predictor: predictor::HORIZONTAL, ..plain.clone() },
    ] {
        for tile in [None, Some(16)] {
            for is_big_endian in [false, true] {
                layouts.push(Tiff { tile, is_big_endian, ..compressed.clone() });
            }
        }
    }
    layouts
}

#[test]
fn tiff_in_every_layout() {
    let bench = Bench::new();
    let hills = Grid::hills(37, 21);
    let mut count = 0;
    for sample in [U16, I16, U32, I32, F32, F64] {
        let grid = hills.map(|value| match sample {
            U16 | U32 => value,
            I16 | I32 => value - 900.0,
            _ => value / 7.0 - 100.0,
        });
        for mut tiff in tiff_layouts(&Tiff { sample, ..Tiff::new(&grid) }.in_utm()) {
            count += 1;
            tiff.is_big_tiff = count % 3 == 0;
            let Bake { map, summary } = bench.bake_file("a.TIF", tiff.bytes(), |options| options.sea = Sea::None);
            map.assert_holds(&grid);
            assert_eq!(summary.spacing, 30.0);
            assert_eq!(summary.warnings.len(), 0);
        }
    }
}

#[test]
fn tiff_scale_offset_and_units() {
    let bench = Bench::new();
    let grid = Grid::hills(9, 8);
    let tiff = Tiff { sample: U16, ..Tiff::new(&grid) }.in_utm();
    let item = |role, value| format!("<Item name=\"X\" sample=\"0\" role=\"{role}\">{value}</Item>");
    let with_metadata = |items: &[String]| tiff.clone().tag(tag::GDAL_METADATA, Values::Text(items.concat())).bytes();

    let scaled = with_metadata(&[item("scale", "0.25"), item("offset", "-100")]);
    bench.bake_file("a.tif", &scaled, defaults).map.assert_holds(&grid.map(|value| value / 4.0 - 100.0));
    let flipped = bench.bake_file("a.tif", &scaled, |options| {
        options.height_scale = Some(-2.0);
        options.height_offset = Some(5.0);
    });
    flipped.map.assert_holds(&grid.map(|value| 205.0 - value / 2.0));

    let in_feet = with_metadata(&[item("unittype", "ft")]);
    bench.bake_file("a.tif", in_feet, defaults).map.assert_holds(&grid.map(|feet| feet * 0.3048));
    bench.refuses("a.tif", with_metadata(&[item("scale", "0")]), defaults, "scale is 0");

    // Showing zero as white does not turn the ground upside down.
    let white_is_zero = tiff.tag(tag::PHOTOMETRIC, Values::short(photometric::WHITE_IS_ZERO));
    bench.bake_file("a.tif", white_is_zero.bytes(), defaults).map.assert_holds(&grid);
}

#[test]
fn every_mark_of_no_data_is_filled_and_counted() {
    let bench = Bench::new();
    let slope = Grid::new(64, 50, |x, y| (100 + x + 2 * y) as f64);
    // The hole is exactly one tile of 16 by 16 samples.
    let holed = |mark: f64| slope.with_patch(mark, |x, y| (16..32).contains(&x) && (16..32).contains(&y));
    let undeclared = |mark: f64| Tiff::new(&holed(mark)).in_utm();
    let declared = |mark: f64| undeclared(mark).no_data(&mark.to_string());
    let check = |name: &str, bytes: Vec<u8>, warning_count: usize| {
        let Bake { map, summary } = bench.bake_file(name, bytes, |options| options.voids = Voids::Fill);
        assert_eq!(summary.voids, 256, "{name}");
        assert_eq!(summary.warnings.len(), warning_count, "{name}");
        assert_eq!(summary.elevations, [100.0, 261.0], "{name}");
        assert_all_near(&map.elevations(), &slope, 0.5);
    };

    let mask = holed(0.0).map(|value| value.min(1.0));
    bench.file("masked.tif.msk", Tiff { sample: U8, compression: DEFLATE, ..Tiff::new(&mask) }.bytes());
    let sparse = Tiff { tile: Some(16), ..undeclared(f64::NAN) }.no_data("-1");
    let with_alpha = Tiff { bands: vec![holed(7.0), holed(0.0)], ..undeclared(7.0) }
        .tag(tag::EXTRA_SAMPLES, Values::short(extra_sample::ALPHA));
    check("masked.tif", undeclared(7.0).bytes(), 0);
    check("declared.tif", declared(-999_999.0).bytes(), 0);
    check("zero.tif", declared(0.0).bytes(), 0);
    check("nan.tif", declared(f64::NAN).bytes(), 0);
    check("lowest.tif", undeclared(f32::MIN.into()).bytes(), 0);
    check("undeclared.tif", undeclared(-32768.0).bytes(), 1);
    check("sparse.tif", sparse.bytes(), 0);
    check("alpha.tif", with_alpha.bytes(), 0);
    check("a.asc", holed(-9999.0).asc(0.0, 0.0, 30.0).into(), 0);
    check("a.bt", holed(-32768.0).bt([30.0; 2], 1.0), 0);

    let filled_with_zero = bench.bake_file("a.asc", holed(5.0).asc(0.0, 0.0, 1.0), |options| {
        options.no_data = Some(5.0);
        options.void_elevation = Some(0.0);
    });
    filled_with_zero.map.assert_holds(&holed(0.0));

    // The lowest sample is -9999, and a sea floor may really be this deep.
    let trench = slope.map(|value| value - 10_099.0);
    assert_eq!(bench.bake_file("a.tif", Tiff::new(&trench).in_utm().bytes(), defaults).summary.voids, 0);
    bench.refuses("b.asc", slope.map(|_| -9999.0).asc(0.0, 0.0, 1.0), defaults, "nothing but no-data");
}

#[test]
fn tiffs_that_cannot_be_read_rightly_are_refused() {
    const LZMA: u16 = 34925;
    const BOTTOM_LEFT: u16 = 4;
    let bench = Bench::new();
    let tiff = Tiff::new(&Grid::hills(20, 20)).in_utm();
    let refuses_tag = |tag: u16, value: u16, cause: &str| {
        bench.refuses("a.tif", tiff.clone().tag(tag, Values::short(value)).bytes(), defaults, cause);
    };
    refuses_tag(tag::COMPRESSION, LZMA, "LZMA");
    refuses_tag(tag::COMPRESSION, 9999, "number 9999");
    refuses_tag(tag::PREDICTOR, 9, "predictor");
    refuses_tag(tag::BITS_PER_SAMPLE, 24, "24 bits");
    refuses_tag(tag::ORIENTATION, BOTTOM_LEFT, "orientation");
    refuses_tag(tag::PHOTOMETRIC, photometric::CMYK, "colour model");

    for step in [1e-20, f64::NAN, f64::INFINITY] {
        let misplaced = tiff.clone().placed(epsg::UTM_12_NORTH, [0.0; 2], [step; 2]);
        bench.refuses("a.tif", misplaced.bytes(), defaults, "georeferencing");
    }
    let metres_called_degrees = tiff.clone().placed(epsg::WGS84, [3e5, 4e6], [30.0; 2]);
    bench.refuses("a.tif", metres_called_degrees.bytes(), defaults, "degrees");
    bench.refuses("a.tif", &tiff.bytes()[..900], defaults, "cut short");
}

#[test]
fn grey_images() {
    let bench = Bench::new();
    let sixteen_bit = Grid::hills(40, 23).map(|value| value * 21.0);
    let eight_bit = Grid::hills(40, 23).map(|value| (value / 8.0).floor());
    let shorts = sixteen_bit.bytes(|value| (value as u16).to_be_bytes());
    let bytes = eight_bit.bytes(|value| [value as u8]);
    let check = |name: &str, file: Vec<u8>, expected: &Grid| {
        let Bake { map, summary } = bench.bake_file(name, file, in_metres);
        assert_eq!(&map.elevations(), expected, "{name}");
        assert_eq!(summary.warnings.len(), 0, "{name}");
    };
    check("16.PNG", sixteen_bit.png16(), &sixteen_bit);
    check("8.png", png(40, 23, ColorType::Grayscale, BitDepth::Eight, &bytes), &eight_bit);
    check("rgb.png", rgb_png(40, 23, |x, y| [eight_bit.at(x, y) as u8; 3]), &eight_bit);
    check("misnamed.jpg", sixteen_bit.png16(), &sixteen_bit);
    check("8.pgm", [b"P5\n# made by hand\n40 23\n250\n", &bytes[..]].concat(), &eight_bit);
    check("16.pgm", [b"P5 40 23 40000\r\n", &shorts[..]].concat(), &sixteen_bit);
    check("text.pgm", format!("P2\n40 23 # é\n40000\n{}", sixteen_bit.rows_as_text()).into(), &sixteen_bit);
    check("grey.TGA", eight_bit.tga(TGA_GREY, 1), &eight_bit);
    check("rgb.tga", eight_bit.tga(TGA_COLOUR, 3), &eight_bit);

    let jpeg = grey_jpeg(&bytes, 40, 23);
    assert_all_near(&bench.bake_file("a.jpeg", &jpeg, in_metres).map.elevations(), &eight_bit, 2.0);

    bench.refuses("cut.jpg", &jpeg[..jpeg.len() - 60], in_metres, "cut short");
    bench.refuses("cut.png", &sixteen_bit.png16()[..300], in_metres, "cut short");
    bench.refuses("line.png", Grid::hills(9, 1).png16(), in_metres, "2 by 2");
    bench.refuses("empty.png", "", in_metres, "empty");
    bench.refuses("notes.txt", "hello", in_metres, "format is not known");
}

#[test]
fn a_plain_image_gets_stated_guesses() {
    let ramp = Grid::new(101, 9, |x, _| x as f64 * 500.0);
    let Bake { map, summary } = Bench::new().bake_file("a.png", ramp.png16(), defaults);
    assert_eq!(map.number("h-scale"), 1.0);
    assert_near(summary.elevations[1], 10.0, 1e-6);
    assert!(summary.warnings[0].contains("`spacing`"), "{summary:?}");
    assert!(summary.warnings[1].contains("0.0002 m a unit"), "{summary:?}");
}

#[test]
fn elevations_packed_in_colour() {
    let bench = Bench::new();
    let grid = Grid::hills(30, 20).map(|value| value * 1.5 - 600.0);
    let terrain_rgb = rgb_png(30, 20, |x, y| terrain_rgb_colour(grid.at(x, y)));
    let terrarium = rgb_png(30, 20, |x, y| terrarium_colour(grid.at(x, y)));
    let as_terrain_rgb = |options: &mut BakeOptions| options.encoding = Some(Encoding::TerrainRgb);
    let as_terrarium = |options: &mut BakeOptions| options.encoding = Some(Encoding::Terrarium);

    bench.bake_file("a.png", &terrain_rgb, as_terrain_rgb).map.assert_holds(&grid);
    bench.bake_file("a.png", &terrarium, as_terrarium).map.assert_holds(&grid);
    bench.refuses("a.png", &terrain_rgb, defaults, "`encoding");
    bench.refuses("a.png", &terrain_rgb, as_terrarium, "try `encoding = terrain-rgb`");
    bench.refuses("a.png", grid.png16(), as_terrarium, "needs 8-bit red");
}

#[test]
fn raw_files_are_worked_out() {
    let bench = Bench::new();
    let check = |name: &str, bytes: Vec<u8>, expected: &Grid| {
        println!("{name}, {} by {}", expected.width, expected.height);
        bench.bake_file(name, bytes, in_metres).map.assert_holds(expected);
    };
    for [width, height] in [[65, 65], [90, 47], [128, 32]] {
        let grid = Grid::hills(width, height);
        let signed = grid.map(|value| value - 900.0);
        let fractional = grid.map(|value| value / 7.0);
        let eight_bit = grid.map(|value| (value / 8.0).floor());
        check("little.r16", grid.bytes(|value| (value as u16).to_le_bytes()), &grid);
        check("big.RAW", grid.bytes(|value| (value as u16).to_be_bytes()), &grid);
        check("signed.raw", signed.big_endian_i16(), &signed);
        check("little.r32", fractional.bytes(|value| (value as f32).to_le_bytes()), &fractional);
        check("whole.r32", grid.bytes(|value| (value as f32).to_be_bytes()), &grid);
        check("float.raw", fractional.bytes(|value| (value as f32).to_be_bytes()), &fractional);
        check("bytes.raw", eight_bit.bytes(|value| [value as u8]), &eight_bit);
    }

    let bytes = Grid::hills(65, 65).bytes(|value| (value as u16).to_le_bytes());
    bench.refuses("cut.r16", &bytes[..2 * 4200], in_metres, "`raw_size`");
    bench.refuses("a.r16", &bytes, |options| options.raw_size = Some([64, 64]), "not 64 by 64");

    let described = bench.bake_file("a.bin", [0, 1, 255, 254, 0, 3, 0, 4, 0, 5, 0, 6], |options| {
        options.raw_size = Some([2, 3]);
        options.raw_type = Some(RawType::I16);
        options.byte_order = Some(ByteOrder::Big);
    });
    assert_eq!(described.map.elevations().values, [1.0, -2.0, 3.0, 4.0, 5.0, 6.0]);
}

#[test]
fn ascii_grids_as_people_save_them() {
    let bench = Bench::new();
    let grid = Grid::hills(150, 90).map(|value| value + 0.25);
    let clean = grid.asc(5e5, 4e6, 12.5);
    let variants: [Vec<u8>; 10] = [
        clean.clone().into(),
        // This one has a byte order mark, and the line ends and end-of-file mark of DOS.
        format!("\u{feff}{}\u{1a}", clean.replace('\n', "\r\n")).into(),
        clean.replace('\n', "\r").into(),
        utf16(&clean, u16::to_le_bytes),
        utf16(&clean, u16::to_be_bytes),
        clean.to_uppercase().replace(' ', "\t ").into(),
        clean.replace("ncols 150", "\n\nncols 150.0").replace("corner", "center").trim_end().into(),
        clean.replace('.', ",").into(),
        clean.replace(' ', "\n").into(),
        clean.replace("cellsize 12.5", "dx 1.25e1\ndy +12.5").into(),
    ];
    for (variant, name) in variants.iter().zip(["Höhe 1.ASC", "grid.txt"].iter().cycle()) {
        let Bake { map, summary } = bench.bake_file(name, variant, |options| options.error = Some(50.0));
        map.assert_holds(&grid);
        assert_eq!(summary.spacing, 12.5);
    }

    let small = "ncols 2\r\nnrows 2\r\nxllcorner 0\r\nyllcorner 0\r\ncellsize 1\r\n1 2\r\n3 4\r\n";
    let refuses_edit = |right: &str, wrong: &str, cause: &str| {
        bench.refuses("a.asc", small.replace(right, wrong), defaults, cause);
    };
    refuses_edit("3 4", "3 x", "line 7: \"x\" is not a number");
    refuses_edit("3 4", "3 1,234", "line 7: \"1,234\" could have a decimal comma");
    refuses_edit("3 4", "3", "it has 3 of the 2 by 2");
    refuses_edit("3 4", "3 4 5", "more than the 2 by 2");
    refuses_edit("cellsize", "celsize", "line 5: \"celsize\" is not a key of an ASCII grid; did you mean \"cellsize\"");
    refuses_edit("cellsize 1", "cellsize -1", "cellsize is -1");
    refuses_edit("cellsize 1", "cellsize nan", "cellsize is NaN");
    refuses_edit("nrows 2", "nrows 2.5", "whole number");
    refuses_edit("nrows 2", "ncols 2", "twice");
}

#[test]
fn binary_terrain_runs_in_columns_from_the_south() {
    let bench = Bench::new();
    let grid = Grid::hills(45, 70);
    let Bake { map, summary } = bench.bake_file("a.bt", grid.bt([10.0; 2], 0.5), defaults);
    map.assert_holds(&grid.map(|value| value / 2.0));
    assert_eq!(summary.spacing, 10.0);
    bench.refuses("a.bt", &grid.bt([10.0; 2], 1.0)[..6400], defaults, "cut short");
}

#[test]
fn srtm_tiles_plain_and_zipped() {
    let bench = Bench::new();
    let grid = Grid::hills(61, 61).map(|value| value - 400.0);
    let bytes = grid.big_endian_i16();

    // A tile is one degree each way, and this one lies between 59 and 60 degrees south.
    let Bake { map, summary } = bench.bake_file("s60w010.HGT", &bytes, defaults);
    assert_near(f64::from(summary.samples[0] - 1) * summary.spacing, 56_640.0, 50.0);
    assert_near(f64::from(summary.samples[1] - 1) * summary.spacing, 111_400.0, summary.spacing / 2.0);
    let elevations = map.elevations();
    assert_eq!(elevations.map(f64::round).values[..61], grid.values[..61]);

    let archive = zipped(&[("__MACOSX/._S60W010.hgt", b"x"), ("tiles/S60W010.hgt", &bytes)]);
    assert_eq!(bench.bake_file("download.zip", &archive, defaults).map.elevations(), elevations);

    bench.refuses("renamed.hgt", &bytes, defaults, "placed by its name");
    bench.refuses("N00E000.hgt", &bytes[2..], defaults, "cut short");
    bench.refuses("a.zip", zipped(&[("a.txt", b"")]), defaults, "holds no");
}

#[cfg(unix)]
#[test]
fn a_small_file_claiming_a_huge_size_is_refused_within_a_gibibyte() {
    use crate::writers::TGA_RUN_LENGTH_GREY;

    let bench = Bench::new();
    let grid = Grid::hills(16, 7);
    let check = |name: &str, bytes: Vec<u8>| {
        bench.file(name, bytes);
        let run = bench.run_after(crate::kit::LIMIT_TO_A_GIBIBYTE, &format!("bake {name} -o map --threads 2"));
        let message = String::from_utf8_lossy(&run.stderr);
        assert_eq!(run.status.code(), Some(1), "{message}");
        assert!(message.contains(name), "{message}");
        assert_ne!(message.contains("corrupt"), message.contains("limits"), "{message}");
    };

    // These three have the width and the height in their headers overwritten. A PNG header also has a checksum.
    let mut png = grid.png16();
    png[16..24].copy_from_slice(&[0, 0, 200, 0, 0, 0, 200, 0]);
    let checksum = crc32fast::hash(&png[12..29]);
    png[29..33].copy_from_slice(&checksum.to_be_bytes());
    check("a.png", png);

    let mut binary_terrain = grid.bt([1.0; 2], 1.0);
    binary_terrain[10..18].copy_from_slice(&[0, 0, 1, 0, 0, 0, 1, 0]);
    check("a.bt", binary_terrain);

    let mut tga = grid.tga(TGA_RUN_LENGTH_GREY, 1);
    tga[12..16].fill(255);
    check("a.tga", tga);

    check("a.pgm", b"P5 60000 60000 255 abc".into());
    check("a.asc", grid.asc(0.0, 0.0, 1.0).replace("ncols 16", "ncols 4000000").into());
    check("b.asc", grid.asc(0.0, 0.0, 1.0).replace("ncols 16", "ncols 1e30").into());

    let huge_strip = Tiff { compression: ZSTD, ..Tiff::new(&grid) }
        .tag(tag::IMAGE_WIDTH, Values::long(40_000))
        .tag(tag::IMAGE_LENGTH, Values::long(40_000))
        .tag(tag::ROWS_PER_STRIP, Values::long(40_000));
    check("strip.tif", huge_strip.bytes());

    let huge_tile = Tiff { compression: ZSTD, tile: Some(16), ..Tiff::new(&grid) }
        .tag(tag::TILE_WIDTH, Values::long(1 << 20))
        .tag(tag::TILE_LENGTH, Values::long(1 << 20));
    check("tile.tif", huge_tile.bytes());
}
