//! Picture files: their formats, transparency, supersampling, tiles, their place on the Earth, and the marks of a map.

use crate::common::tiff_writer::Tiff;
use crate::common::{Bench, assert_near, ended};
use crate::kit::*;
use glam::DVec2;
use image::RgbaImage;
use relievo::Map;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

const VIEW: &str = "--eye -300,600,1100 --look-at 320,250,320";

fn read_image(bench: &Bench, name: &str) -> RgbaImage {
    image::load_from_memory(&bench.read(name)).unwrap().into_rgba8()
}

fn open_tiff(bench: &Bench, name: &str) -> Decoder<std::fs::File> {
    Decoder::new(std::fs::File::open(bench.path(name)).unwrap()).unwrap()
}

fn tiff_samples(bench: &Bench, name: &str) -> Vec<u8> {
    let DecodingResult::U8(samples) = open_tiff(bench, name).read_image().unwrap() else { panic!("not bytes") };
    samples
}

/// The share of levels that differ by more than `slack`.
fn share_differing(one: &[u8], other: &[u8], slack: u8) -> f64 {
    assert_eq!(one.len(), other.len());
    one.iter().zip(other).filter(|(one, other)| one.abs_diff(**other) > slack).count() as f64 / one.len() as f64
}

#[test]
fn the_format_follows_the_extension() {
    let land = Land::new([64, 64], mountains);
    // Tiles of this size divide neither a JPEG's blocks nor a TIFF's strips evenly.
    let write = |name: &str| land.run("render", &format!("{VIEW} --effects none --tile-size 150 -o {name}"), SUCCESS);
    for name in ["a.png", "a.JPG", "a.tif"] {
        assert_eq!(write(name), "");
    }
    assert_contains(&write("a.bmp"), "as a PNG");
    assert!(land.bench.read("a.bmp") == land.bench.read("a.png"));
    assert!(tiff_samples(&land.bench, "a.tif") == read_pixels(&land.bench, "a.png").into_flattened());
    assert!(land.bench.read("a.JPG").starts_with(b"\xff\xd8\xff"));
    assert!(share_differing(&read_image(&land.bench, "a.JPG"), &read_image(&land.bench, "a.png"), 12) < 0.002);
}

#[test]
fn what_cannot_be_written_is_refused_before_the_map_is_opened() {
    let bench = Bench::new();
    for (options, cause) in [
        ("--size 65501x10 -o a.png", "65500"),
        ("--size 40000x40000 -o a.png", "1000000000"),
        ("--transparent -o a.jpg", "--transparent"),
        ("--transparent -o a.mp4", "--transparent"),
        ("--supersample 9 -o a.png", "--supersample"),
        ("--size 20000x100 -o a.mp4", "16384"),
        ("--fps 0 -o a.mp4", "--fps"),
    ] {
        assert_contains(&ended(&bench.run(&format!("render nowhere {options}")), WRONG_USAGE), cause);
    }
    assert_contains(&ended(&bench.run("bench nowhere --size 20000x100"), WRONG_USAGE), "16384");
    assert_eq!(bench.names(), [""; 0]);
}

#[test]
fn a_transparent_picture_has_soft_edges_in_the_grounds_own_colour() {
    const RED: Rgb = [200, 40, 40];
    let land = Land::with_image([64, 64], |place| place.x / 10.0, plain_image(RED));
    // From above its middle, no wall of the map shows, so all that is drawn is red.
    let view = "--eye 320,1500,320 --look-at 320,0,320 --up 1,0,2 --no-lighting --no-fog --effects sky --transparent";
    for sampling in ["--msaa 4", "--msaa 1 --supersample 2"] {
        land.run("render", &format!("{view} {sampling} -o a.png --depth a.npy"), SUCCESS);
        let picture = read_image(&land.bench, "a.png");
        let mut edge_pixels = 0;
        for (pixel, range) in picture.pixels().zip(read_ranges(&land.bench, "a.npy")) {
            let [red, green, blue, alpha] = pixel.0;
            match alpha {
                0 => assert!(range.is_infinite()),
                255 => assert!(range.is_finite()),
                _ => edge_pixels += 1,
            }
            assert!(alpha == 0 || share_differing(&[red, green, blue], &RED, 5) == 0.0, "{sampling}: {pixel:?}");
        }
        assert!(edge_pixels > 100 && picture.get_pixel(0, 0)[3] == 0, "{sampling}: {edge_pixels}");
    }

    land.run(
        "render",
        &format!("{VIEW} --water-level 30 --effects sky,water --transparent -o b.png --depth b.npy"),
        SUCCESS,
    );
    let picture = read_image(&land.bench, "b.png");
    let pixels = picture.pixels().zip(read_ranges(&land.bench, "b.npy"));
    let wrong = pixels.filter(|(pixel, range)| pixel[3] == if range.is_finite() { 0 } else { 255 }).count();
    assert!(wrong < 20, "the sea is opaque over the map, and ends with it, but for {wrong} pixels");
}

#[test]
fn a_picture_in_tiles_is_the_picture_drawn_whole() {
    let land = Land::unbaked([64, 64], mountains);
    let map = Map::open_draft(&[land.bench.file("land.tif", land.geotiff().bytes())], &Default::default()).unwrap();
    let lon_lat = |x, z| map.lat_lon_at(x, z).map(|[latitude, longitude]| [longitude, latitude]);
    let feature = |kind: &str, coordinates: serde_json::Value| {
        let geometry = serde_json::json!({ "type": kind, "coordinates": coordinates });
        serde_json::json!({ "type": "Feature", "properties": { "name": "A name across a seam" }, "geometry": geometry })
    };
    let features = [
        feature("LineString", serde_json::json!([lon_lat(20.0, 20.0), lon_lat(300.0, 620.0), lon_lat(620.0, 300.0)])),
        feature("Point", serde_json::json!(lon_lat(60.0, 580.0))),
    ];
    land.bench.file("a.geojson", serde_json::json!({ "type": "FeatureCollection", "features": features }).to_string());

    let options =
        format!("{VIEW} --draft --overlay a.geojson --effects sky,shadows --sun 100,15 --legend --north-arrow");
    land.run_on("land.tif", "render", &format!("{options} -o a.png --depth a.npy"), SUCCESS);
    land.run_on("land.tif", "render", &format!("{options} -o b.png --depth b.npy --tile-size 110"), SUCCESS);
    assert_eq!(land.stat("/frames"), 1.0);
    let differing = share_differing(&read_image(&land.bench, "a.png"), &read_image(&land.bench, "b.png"), 4);
    // One seam across the picture would be six times as much.
    assert!(differing < 7e-4, "{differing}");
    let depths = read_ranges(&land.bench, "a.npy").into_iter().zip(read_ranges(&land.bench, "b.npy"));
    assert!(depths.filter(|(whole, tiled)| (whole - tiled).abs() > 1.0).count() < 20);
}

#[test]
fn a_top_down_tiff_lies_in_its_place_with_its_holes_transparent() {
    const INDIANA_EAST_IN_FEET: u16 = 2965;
    let is_void = |place: DVec2| place.x > 400.0 && place.y < 200.0;
    let land = Land::unbaked([64, 48], |place| if is_void(place) { f64::NAN } else { mountains(place) });
    for (code, corner, step) in [(UTM_ZONE_12, [3e5, 4.4e6], 10.0), (INDIANA_EAST_IN_FEET, [4e5, 1.8e6], 30.0)] {
        land.bench.file("land.tif", Tiff::new(land.heights()).placed(code, corner, [step; 2]).bytes());
        let options = "--draft --voids hole --top-down --effects sky -o a.tif";
        land.run_on("land.tif", "render", options, SUCCESS);

        let mut tiff = open_tiff(&land.bench, "a.tif");
        let keys = tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap();
        assert!(keys.chunks(4).any(|key| key == [3072, 0, 1, code]), "{keys:?}");
        let tie = tiff.get_tag_f64_vec(Tag::ModelTiepointTag).unwrap();
        let scale = tiff.get_tag_f64_vec(Tag::ModelPixelScaleTag).unwrap();

        let mut low = DVec2::MAX;
        let mut high = DVec2::MIN;
        for (index, pixel) in tiff_samples(&land.bench, "a.tif").chunks(4).enumerate() {
            let x = tie[3] + ((index % WIDTH) as f64 + 0.5) * scale[0];
            let y = tie[4] - ((index / WIDTH) as f64 + 0.5) * scale[1];
            // The input's corner is that of its first pixel, whose sample is half a step further in.
            let squares = DVec2::new(x - corner[0], corner[1] - y) / step - 0.5;
            if pixel[3] > 127 {
                assert!(!is_void(squares * SPACING + DVec2::new(-10.0, 10.0)), "{code}: a hole is opaque at {squares}");
                low = low.min(squares);
                high = high.max(squares);
            }
        }
        // The centres of the outermost pixels are up to a pixel inside the rim.
        let pixel = scale[0] / step;
        for (found, rim) in [(low.x, 0.0), (low.y, 0.0), (-high.x, -64.0), (-high.y, -48.0)] {
            assert_near(found - rim, pixel / 2.0, 0.65 * pixel);
        }
    }
}

#[test]
fn a_scale_bar_is_true_or_left_out() {
    let land = Land::new([64, 64], |_| 0.0);
    let plan = "--eye 320,400,320 --look-at 320,0,320 --effects none --no-fog --no-lighting --scale-bar";
    assert_eq!(land.run("render", &format!("{plan} --ortho 320 -o a.png"), SUCCESS), "");
    let pixels = read_pixels(&land.bench, "a.png");
    let longest_dark_run = |row: &[Rgb]| row.split(|pixel| pixel[0] > 60).map(<[Rgb]>::len).max().unwrap();
    assert_eq!(pixels.chunks(WIDTH).map(longest_dark_run).max(), Some(50), "a pixel is a metre, and the bar 50 m");

    let warnings = land.run("render", &format!("{plan} --legend --credit -o b.png"), SUCCESS);
    for option in ["--scale-bar", "--legend", "--credit"] {
        assert_contains(&warnings, &format!("{option} had no effect"));
    }
    assert!(read_pixels(&land.bench, "b.png").iter().all(|pixel| pixel[0].abs_diff(GREY[0]) < 3));
}
