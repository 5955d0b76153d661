//! Satellite and aerial images are draped by their bands and their range, and several of them join.

use crate::common::tiff_codes::{epsg, extra_sample, photometric, tag};
use crate::common::tiff_writer::{F32, I16, SampleType, Tiff, U8, U16, Values};
use crate::common::{Bench, rgb_png};
use crate::kit::{BARE_GROUND, Bake, Grid, defaults};
use crate::writers::{VrtSource, vrt};
use relievo::BakeOptions;
use std::path::PathBuf;

/// The texels on the two sides of a map's middle, and all that the bake warned of.
struct Draped {
    west: [u8; 3],
    east: [u8; 3],
    warnings: String,
}

impl Draped {
    #[track_caller]
    fn assert_shows(&self, west: [u8; 3], east: [u8; 3]) {
        assert_eq!(self.west, west);
        assert_eq!(self.east, east);
    }
}

/// Drapes images that together have 32 by 32 pixels, over ground with one grid square for each pixel.
fn drape(bench: &Bench, images: &[&PathBuf], change: impl FnOnce(&mut BakeOptions)) -> Draped {
    let ground = Tiff::new(&Grid::hills(33, 33)).placed(epsg::UTM_12_NORTH, [3e5 - 15.0, 4e6 + 15.0], [30.0; 2]);
    let Bake { map, summary } = bench.bake_file("ground.tif", ground.bytes(), |options| {
        options.more_colors = images.iter().copied().cloned().collect();
        change(options);
    });
    let colours = map.colours();
    Draped { west: colours.texel(15, 9), east: colours.texel(16, 9), warnings: summary.warnings.concat() }
}

/// Describes an image in which each band has one value in the west half and another in the east half.
fn halves(sample: SampleType, band_values: &[[f64; 2]]) -> Tiff {
    let bands: Vec<_> = band_values.iter().map(|values| Grid::new(32, 32, |x, _| values[x / 16])).collect();
    Tiff { sample, bands: bands.clone(), ..Tiff::new(&bands[0]) }
        .in_utm()
        .tag(tag::PHOTOMETRIC, Values::short(photometric::BLACK_IS_ZERO))
}

#[test]
fn deep_bands_are_stretched_alike_whatever_their_type() {
    let bench = Bench::new();
    let levels = [[9.0, 2.0], [4.0, 5.0], [1.0, 3.0]];
    let check = |sample: SampleType, scale: f64, offset: f64| {
        let band_values = levels.map(|band| band.map(|level| level * scale + offset));
        let image = bench.file("a.tif", halves(sample, &band_values).bytes());

        let Draped { west, east, warnings } = drape(&bench, &[&image], defaults);
        assert_eq!(west[0], 255);
        assert!(west[2] < 30, "{west:?}");
        assert!((120..150).contains(&east[1]), "{east:?}");
        assert!(warnings.contains("`color_range`"), "{warnings}");

        let levels_one_to_six = [offset + scale, offset + 6.0 * scale];
        let with_range = drape(&bench, &[&image], |options| options.color_range = Some(levels_one_to_six));
        with_range.assert_shows([255, 153, 0], [51, 204, 102]);
        assert_eq!(with_range.warnings, "");
    };
    check(U16, 200.0, 0.0);
    check(U16, 500.0, 7000.0);
    check(I16, 100.0, -150.0);
    check(F32, 0.03, 0.0);
}

#[test]
fn bands_follow_the_tags_or_the_option_and_infrared_is_not_alpha() {
    let bench = Bench::new();
    let band_values = [[30.0; 2], [60.0; 2], [90.0; 2], [0.0, 120.0]];
    let label = |band: usize, colour: &str| format!(r#"<Item sample="{band}" role="colorinterp">{colour}</Item>"#);
    let blue_first = [label(0, "Blue"), label(1, "Green"), label(2, "Red")].concat();
    let last_is_alpha = vec![extra_sample::UNSPECIFIED, extra_sample::UNSPECIFIED, extra_sample::ALPHA];
    let image = halves(U8, &band_values)
        .tag(tag::GDAL_METADATA, Values::Text(blue_first))
        .tag(tag::EXTRA_SAMPLES, Values::Shorts(last_is_alpha));
    let image = bench.file("a.tif", image.bytes());
    drape(&bench, &[&image], defaults).assert_shows([90, 60, 30], [90, 60, 30]);
    drape(&bench, &[&image], |options| options.color_bands = Some([4, 3, 2])).assert_shows([0, 90, 60], [120, 90, 60]);

    let band_in_own_file = |name: &'static str, values: [f64; 2]| {
        bench.file(name, halves(U16, &[values]).bytes());
        VrtSource::new(name, [32, 32])
    };
    let red = band_in_own_file("r.tif", band_values[0]);
    let green = band_in_own_file("g.tif", band_values[1]);
    let blue = band_in_own_file("b.tif", band_values[2]);
    let stack = bench.file("a.vrt", vrt([32, 32], &[&[red], &[green], &[blue]]));
    let stacked = drape(&bench, &[&stack], |options| options.color_range = Some([0.0, 255.0]));
    stacked.assert_shows([30, 60, 90], [30, 60, 90]);
}

/// Bakes with a VRT that takes a TIFF's bands in reverse, and again with a TIFF that has them in that order.
#[cfg(target_os = "linux")]
#[test]
fn a_vrt_decodes_a_file_once_for_all_of_its_bands() {
    use crate::common::contents;
    use crate::common::tiff_writer::{UNCOMPRESSED, ZSTD};

    const SIDE: usize = 256;
    let bench = Bench::new();
    let ground = Tiff::new(&Grid::hills(33, 33)).placed(epsg::UTM_12_NORTH, [3e5 - 120.0, 4e6 + 120.0], [240.0; 2]);
    bench.file("ground.tif", ground.bytes());
    let bytes_read = |image: &str, map: &str| {
        bench.bytes_read_by(&format!("\"$0\" bake ground.tif --color {image} --force -o {map} >/dev/null"))
    };

    for band_count in [3, 5] {
        let band = |number: usize| Grid::new(SIDE, SIDE, |x, y| (1 + number * x + (7 - number) * y) as f64);
        let elements: Vec<_> = (1..=band_count).rev().map(|band| format!("<SourceBand>{band}</SourceBand>")).collect();
        let sources: Vec<_> =
            elements.iter().map(|elements| VrtSource { elements, ..VrtSource::new("a.tif", [SIDE; 2]) }).collect();
        bench.file("a.vrt", vrt([SIDE; 2], &sources.chunks(1).collect::<Vec<_>>()));

        // Compressed strips are decoded when the file is opened, and plain ones whenever they are read.
        for compression in [ZSTD, UNCOMPRESSED] {
            let tiff = |bands: Vec<Grid>| Tiff { bands, compression, ..Tiff::new(&band(1)) }.in_utm().bytes();
            bench.file("a.tif", tiff((1..=band_count).map(band).collect()));
            bench.file("reversed.tif", tiff((1..=band_count).rev().map(band).collect()));

            let directly = bytes_read("reversed.tif", "direct");
            let through_vrt = bytes_read("a.vrt", "virtual");
            let file_length = bench.read("a.tif").len() as f64;
            assert!(directly >= file_length, "{directly} of {file_length}");
            assert!(through_vrt < directly + file_length / 2.0, "{through_vrt} against {directly}");
            assert!(contents(&bench.path("virtual/00_00")) == contents(&bench.path("direct/00_00")));
        }
    }
}

#[test]
fn several_images_join_with_no_seam() {
    let bench = Bench::new();
    let tile = |name: &str, first_column: f64, grey: f64| {
        let corner = [3e5 + 30.0 * first_column, 4e6];
        let tiff = Tiff { sample: U8, ..Tiff::new(&Grid::new(16, 32, |_, _| grey)) };
        bench.file(name, tiff.placed(epsg::UTM_12_NORTH, corner, [30.0; 2]).bytes())
    };
    let draped = drape(&bench, &[&tile("w.tif", 0.0, 200.0), &tile("e.tif", 16.0, 90.0)], defaults);
    draped.assert_shows([200; 3], [90; 3]);
    assert_eq!(draped.warnings, "");
}

#[test]
fn a_thin_image_gets_texels_in_proportion_to_its_pixels() {
    let bench = Bench::new();
    let image = bench.file("line.png", rgb_png(30_000, 2, |_, _| [200; 3]));
    let map = bench.bake_file("a.png", Grid::hills(33, 33).png16(), |options| options.color = Some(image)).map;
    let texels = (32.0 * map.colours().texels_per_square).powi(2);
    let pixels = 60_000.0;
    assert!(texels <= 64.0 * pixels);
}

/// The file is from libtiff: 32 by 32, grey 200 in the west, and transparent in the east.
#[test]
fn grey_with_alpha_in_jpeg() {
    let bench = Bench::new();
    let image = bench.file("a.tif", include_bytes!("grey-alpha-jpeg.tif"));
    drape(&bench, &[&image], defaults).assert_shows([200; 3], BARE_GROUND);
}
