//! A map's colour, normal and water textures hold what the inputs say.

use crate::common::tiff_codes::{epsg, geo_key, geo_value, photometric, predictor, tag};
use crate::common::tiff_writer::{LZW, Tiff, U8, Values};
use crate::common::{Bench, assert_near, rgb_png};
use crate::kit::{BARE_GROUND, Bake, Grid, TextureHeader, in_metres};

#[test]
fn an_image_keeps_every_pixel_and_is_filtered_in_linear_light() {
    let bench = Bench::new();
    let chequer = |x: usize, y: usize| [255 * ((x + y) % 2) as u8, (x / 4) as u8, (y / 2) as u8];
    let image = bench.file("image.png", rgb_png(1024, 512, chequer));
    let bake = bench.bake_file("a.png", Grid::hills(129, 65).png16(), |options| {
        in_metres(options);
        options.color = Some(image);
        options.cell_size = Some(64);
        options.error = Some(0.0);
    });

    let finest = bake.map.colours();
    assert_eq!(finest.texels_per_square, 8.0);
    for y in 0..512 {
        for x in 0..1024 {
            assert_eq!(finest.texel(x, y), chequer(x, y));
        }
    }
    // Half of full red in linear light is 188 in sRGB.
    assert_eq!(bake.map.texture("color.tqt", 1).texel(300, 100), [188, 150, 100]);
}

#[test]
fn an_image_in_another_projection_lines_up() {
    const UTM_SCALE: f64 = 0.9996;
    const PIXEL_METRES: f64 = 20.0;
    let bench = Bench::new();
    // The terrain is in degrees. UTM zone 31 has its origin, easting 500000, at 3 degrees east on the equator.
    let terrain = Tiff::new(&Grid::hills(41, 41)).placed(epsg::WGS84, [2.9795, 0.0405], [0.001; 2]);
    let terrain = bench.file("a.tif", terrain.bytes());

    // Red counts the image's pixels eastward, and green counts them northward.
    let eastward = Grid::new(250, 250, |x, _| x as f64);
    let northward = Grid::new(250, 250, |_, y| 249.0 - y as f64);
    let bands = vec![eastward.clone(), northward, eastward.map(|_| 77.0)];
    let coded = Tiff { bands, sample: U8, compression: LZW, predictor: predictor::HORIZONTAL, ..Tiff::new(&eastward) }
        .placed(epsg::UTM_31_NORTH, [497_500.0, 4800.0], [PIXEL_METRES; 2]);
    let spelt_out = Tiff { is_planar: true, tile: Some(64), ..coded.clone() }.keys(
        &[
            (geo_key::MODEL_TYPE, geo_value::PROJECTED),
            (geo_key::GEOGRAPHIC_CRS, epsg::WGS84),
            (geo_key::PROJECTED_CRS, geo_value::USER_DEFINED),
            (geo_key::PROJECTION_METHOD, geo_value::TRANSVERSE_MERCATOR),
        ],
        &[(geo_key::ORIGIN_LONGITUDE, 3.0), (geo_key::FALSE_EASTING, 5e5), (geo_key::SCALE_AT_ORIGIN, UTM_SCALE)],
    );
    bench.file("c.pgw", "20\r\n0\r\n0\r\n-20\r\n497510\r\n4790\r\n");
    bench.file("c.prj", r#"PROJCS["UTM",AUTHORITY["EPSG","32631"]]"#);

    for image in [
        bench.file("coded.tif", coded.bytes()),
        bench.file("spelt.tif", spelt_out.bytes()),
        bench.file("c.png", rgb_png(250, 250, |x, y| [x as u8, 249 - y as u8, 77])),
    ] {
        let Bake { map, summary } = bench.bake(&[&terrain], |options| options.color = Some(image));
        let colours = map.colours();
        let texel_metres = summary.spacing / colours.texels_per_square;
        assert!(texel_metres <= PIXEL_METRES);
        assert!(summary.warnings.is_empty());
        for [x, y] in [[10, 10], [160, 200], [300, 31]] {
            // The map's first sample is 2226.4 m west of the zone's origin, and 4423 m north of it.
            let east_of_origin = UTM_SCALE * ((x as f64 + 0.5) * texel_metres - 2226.4);
            let north_of_origin = UTM_SCALE * (4423.0 - (y as f64 + 0.5) * texel_metres);
            // The image's south-west pixel is 2490 m west of that origin, and 190 m south of it.
            let [red, green, blue] = colours.texel(x, y).map(f64::from);
            assert_near(red, (east_of_origin + 2490.0) / PIXEL_METRES, 0.6);
            assert_near(green, (north_of_origin + 190.0) / PIXEL_METRES, 0.6);
            assert_eq!(blue, 77.0);
        }
    }

    let elsewhere = coded.placed(epsg::UTM_31_NORTH, [7e5, 4800.0], [PIXEL_METRES; 2]);
    let elsewhere = bench.file("elsewhere.tif", elsewhere.bytes());
    let error_with = |image| bench.bake_error(&[&terrain], |options| options.color = Some(image));
    assert!(error_with(elsewhere).contains("does not overlap"));
    assert!(error_with(bench.path("gone.png")).contains("no such file"));
}

#[test]
fn a_small_fine_image_costs_only_the_ground_that_it_covers() {
    let bench = Bench::new();
    let red = Grid::new(64, 64, |x, _| 100.0 + x as f64);
    let black = red.map(|_| 0.0);
    // The image covers the two grid squares east and south of sample (10, 10).
    let image = Tiff { bands: vec![red.clone(), black.clone(), black], sample: U8, ..Tiff::new(&red) };
    let image = image.placed(epsg::UTM_12_NORTH, [3e5 + 315.0, 4e6 - 315.0], [30.0 / 32.0; 2]);
    let image = bench.file("c.tif", image.bytes());
    let heights = Tiff::new(&Grid::hills(129, 33)).in_utm().bytes();
    let map = bench.bake_file("a.tif", heights, |options| options.color = Some(image)).map;

    let headers = map.cell_files("color.tqt").map(TextureHeader::read);
    let texels_across_cells: Vec<_> = headers.map(|header| header.tile_side << (header.levels - 1)).collect();
    assert_eq!(texels_across_cells, [1024, 32, 32, 32]);

    let finest = map.colours();
    for x in 0..64 {
        assert_eq!(finest.texel(320 + x, 350), [100 + x as u8, 0, 0]);
    }
    // The ground is bare beside the image and in a tile that the image misses, at the finest level and the next.
    let coarser = map.texture("color.tqt", 1);
    assert_eq!(finest.texel(400, 400), BARE_GROUND);
    assert_eq!(finest.texel(900, 900), BARE_GROUND);
    assert_eq!(coarser.texel(20, 20), BARE_GROUND);
    assert_eq!(coarser.texel(450, 450), BARE_GROUND);
}

#[test]
fn sixteen_bits_are_scaled_and_an_image_that_leaves_most_unused_is_stretched() {
    let bench = Bench::new();
    let grid = Grid::hills(33, 33);
    let drape_one_value = |value: f64| {
        let image = bench.file("c.png", grid.map(|_| value).png16());
        bench.bake_file("a.asc", grid.asc(0.0, 0.0, 30.0), |options| options.color = Some(image))
    };

    let scaled = drape_one_value(51_400.0);
    assert_eq!(scaled.map.colours().texel(9, 9), [200; 3]);
    assert_eq!(scaled.summary.warnings.len(), 0);

    let stretched = drape_one_value(2570.0);
    assert_eq!(stretched.map.colours().texel(9, 9), [128; 3]);
    assert_eq!(stretched.summary.warnings.len(), 1);
}

#[test]
fn a_palette_gives_its_colours() {
    let bench = Bench::new();
    // A TIFF palette holds all the reds, then the greens, then the blues, each in 16 bits.
    let mut palette = Vec::new();
    for step in [10, 20, 30] {
        palette.extend((0..256u16).map(|index| step * 257 * index.min(8)));
    }
    let indices = Grid::new(32, 32, |x, _| (x / 8) as f64);
    let image = Tiff { sample: U8, ..Tiff::new(&indices) }
        .tag(tag::PHOTOMETRIC, Values::short(photometric::PALETTE))
        .tag(tag::COLOR_MAP, Values::Shorts(palette));
    let image = bench.file("c.tif", image.bytes());
    let map = bench.bake_file("a.png", Grid::hills(33, 33).png16(), |options| options.color = Some(image)).map;
    assert_eq!(map.colours().texel(20, 5), [20, 40, 60]);
}

#[test]
fn normals_point_away_from_the_slope_in_every_cell() {
    // The ground rises by 1 in 2 eastward and falls by 1 in 1 southward, so its normal is (-1, 2, 2) / 3.
    let slope = Grid::new(65, 65, |x, y| (2000 + 15 * x - 30 * y) as f64);
    let encoded_normal = [85, 212, 212];
    let normals = Bench::new().bake_file("a.png", slope.png16(), in_metres).map.texture("norm.tqt", 0);
    for y in 0..64 {
        for x in 0..64 {
            let texel = normals.texel(x, y);
            assert!((0..3).all(|axis| texel[axis].abs_diff(encoded_normal[axis]) <= 1), "{texel:?} at {x}, {y}");
        }
    }
}

#[test]
fn low_ground_is_raised_to_the_water_and_marked() {
    let bench = Bench::new();
    let check = |grid: &Grid, level: f64| {
        let map = bench.bake_file("a.asc", grid.asc(0.0, 0.0, 30.0), |options| options.water_level = Some(level)).map;
        map.assert_holds(&grid.map(|value| value.max(level)));
        assert_eq!(map.water(), grid.map(|value| if value <= level { 0.0 } else { 255.0 }));
        assert_eq!(map.number("water-level"), level);
        assert_eq!(map.manifest["water-map"], true);
    };
    let hills = Grid::hills(50, 40);
    check(&hills, 800.0);
    check(&hills, 812.3);
    check(&hills.map(|value| value / 7.0 - 120.0), -3.5);
}
