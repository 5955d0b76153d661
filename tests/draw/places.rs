//! Georeferenced heights with no options: what is sea, hole, snow and vegetation, and where it all lies.
//!
//! In this file a formula for heights takes a position as shares of the way east and south, each from 0 to 1.

use crate::common::{Bench, assert_near, ended};
use crate::kit::{FAILURE, Rgb, SUCCESS, assert_contains, is_blue, mountains, read_pixels, read_ranges};
use glam::DVec2;
use serde_json::Value;

/// Samples along each side of a site.
const SIDE: usize = 129;

const UTM_11: &str = r#"PROJCS["UTM",AUTHORITY["EPSG","32611"]]"#;
const UTM_32: &str = r#"PROJCS["UTM",AUTHORITY["EPSG","32632"]]"#;
const MARS_DEGREES: &str =
    r#"GEOGCS["Mars",DATUM["Mars",SPHEROID["Mars",3396190,169.8]],PRIMEM["Zero",0],UNIT["Degree",0.0174532925199433]]"#;

/// Where a site's south-west sample is.
struct Location {
    /// The coordinate system, as WKT.
    system: &'static str,
    west: f64,
    south: f64,
}

const ALPS: Location = Location { system: UTM_32, west: 5e5, south: 5.1e6 };
const ARCTIC: Location = Location { system: UTM_32, west: 5e5, south: 7.4e6 };
const DEATH_VALLEY: Location = Location { system: UTM_11, west: 5.1e5, south: 4.0e6 };
const MARS: Location = Location { system: MARS_DEGREES, west: 10.0, south: 10.0 };

/// What a pixel shows.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Seen {
    Hole,
    Blue,
    Snow,
    Green,
    Bare,
}

impl Seen {
    fn in_pixel(color: Rgb, range: f32) -> Self {
        let [red, green, blue] = color.map(i32::from);
        if range.is_infinite() {
            Self::Hole
        } else if red.min(green).min(blue) > 190 {
            Self::Snow
        } else if is_blue(color) {
            Self::Blue
        } else if green > red + 4 && green > blue + 8 {
            Self::Green
        } else {
            Self::Bare
        }
    }

    fn is_land(self) -> bool {
        matches!(self, Self::Green | Self::Bare)
    }
}

/// What is seen from above along the middle of a site, from west to east.
struct Transect {
    pixels: Vec<Seen>,
}

impl Transect {
    /// What is seen at a share of the way east.
    fn at(&self, share: f64) -> Seen {
        self.pixels[(self.pixels.len() as f64 * share) as usize]
    }
}

/// An ESRI ASCII grid called `a.asc`, and the map called `map` that is baked from it.
struct Site {
    bench: Bench,
    /// What the bake wrote to stderr.
    warnings: String,
}

impl Site {
    /// `step` is the distance between samples, in the units of the location's system.
    fn bake(location: Location, step: f64, options: &str, height: impl Fn(DVec2) -> f64) -> Self {
        let Location { system, west, south } = location;
        let mut grid = format!(
            "ncols {SIDE}\nnrows {SIDE}\nxllcenter {west}\nyllcenter {south}\ncellsize {step}\nnodata_value -9999\n"
        );
        for row in 0..SIDE {
            for column in 0..SIDE {
                let shares = DVec2::new(column as f64, row as f64) / (SIDE - 1) as f64;
                grid += &format!("{:.2} ", height(shares)).replace("NaN", "-9999");
            }
        }
        let bench = Bench::new();
        bench.file("a.asc", grid);
        bench.file("a.prj", system);
        let warnings = ended(&bench.run(&format!("bake a.asc -o map --cell-size 64 {options}")), SUCCESS);
        Self { bench, warnings }
    }

    fn transect(&self, options: &str) -> Transect {
        const PICTURE_SIDE: usize = 100;
        /// From this many widths above it, `1 / (2 tan 1°)`, a site just fills a field of view of 2°.
        const WIDTHS_ABOVE: f64 = 28.65;

        let size = DVec2::from(relievo::Map::open(self.bench.path("map")).unwrap().size());
        let DVec2 { x, y: z } = size / 2.0;
        let y = WIDTHS_ABOVE * size.x;
        let camera = format!("--eye {x},{y},{z} --look-at {x},0,{z} --fov 2 --size {PICTURE_SIDE}x{PICTURE_SIDE}");
        let command = format!("render map --validate --no-fog --no-lighting -o a.png --depth a.npy {camera} {options}");
        ended(&self.bench.run(&command), SUCCESS);

        let colors = read_pixels(&self.bench, "a.png");
        let ranges = read_ranges(&self.bench, "a.npy");
        let row_start = PICTURE_SIDE / 2 * PICTURE_SIDE;
        let middle_row = row_start..row_start + PICTURE_SIDE;
        Transect { pixels: middle_row.map(|pixel| Seen::in_pixel(colors[pixel], ranges[pixel])).collect() }
    }

    /// The bake gave one warning for each of these options, which names it, and no other.
    #[track_caller]
    fn assert_advises(&self, options: &[&str]) {
        assert_eq!(self.warnings.lines().count(), options.len(), "{}", self.warnings);
        for (line, option) in self.warnings.lines().zip(options) {
            assert_contains(line, option);
        }
    }
}

/// Roughness, from about -1 to 1.
fn bumps(at: DVec2) -> f64 {
    (mountains(at * 4000.0) - 200.0) / 150.0
}

/// Land in the east, which runs down through 0 m at the middle.
fn coast(at: DVec2) -> f64 {
    (at.x - 0.5) * (300.0 + 60.0 * bumps(at))
}

/// The [`coast`], with its western half flat at 0 m.
fn coast_with_flat_sea(at: DVec2) -> f64 {
    coast(at).max(0.0)
}

#[test]
fn a_flat_at_zero_is_sea_beside_a_coast_and_padding_beside_a_wall() {
    let with_sea = Site::bake(ALPS, 90.0, "", coast_with_flat_sea);
    with_sea.assert_advises(&["--sea none"]);
    let seen = with_sea.transect("");
    assert_eq!(seen.at(0.2), Seen::Blue);
    assert!(seen.at(0.8).is_land());

    let without_sea = Site::bake(ALPS, 90.0, "--sea none", coast_with_flat_sea);
    without_sea.assert_advises(&[]);
    let seen = without_sea.transect("");
    assert!(seen.at(0.2).is_land());
    assert!(seen.at(0.8).is_land());

    let padded = Site::bake(ALPS, 90.0, "", |at| if at.x > 0.5 { 900.0 + coast(at) } else { 0.0 });
    padded.assert_advises(&["--no-data 0"]);
    assert!(padded.transect("").at(0.2).is_land());
}

#[test]
fn voids_are_sea_beyond_a_coast_holes_elsewhere_and_filled_when_small() {
    // The western half is one wide void, and there is a small one in the east.
    const WIDE_VOID: f64 = 0.2;
    const SMALL_VOID: f64 = 0.8;
    let is_void = |at: DVec2| at.x < 0.5 || at.distance(DVec2::new(SMALL_VOID, 0.5)) < 0.02;
    let lowland = |at| if is_void(at) { f64::NAN } else { coast(at) };
    let highland = |at| 500.0 + lowland(at);

    let site = Site::bake(ALPS, 90.0, "", lowland);
    let seen = site.transect("");
    assert_eq!(seen.at(WIDE_VOID), Seen::Blue);
    assert!(seen.at(SMALL_VOID).is_land());
    site.assert_advises(&["were filled", "--voids hole"]);

    let site = Site::bake(ALPS, 90.0, "", highland);
    let seen = site.transect("");
    assert_eq!(seen.at(WIDE_VOID), Seen::Hole);
    assert!(seen.at(SMALL_VOID).is_land());
    site.assert_advises(&["were filled", "--voids fill"]);

    let site = Site::bake(ALPS, 90.0, "--voids fill", highland);
    let seen = site.transect("");
    assert!(seen.at(WIDE_VOID).is_land());
    assert!(seen.at(SMALL_VOID).is_land());
    site.assert_advises(&[]);

    let seen = Site::bake(ALPS, 90.0, "--voids hole", lowland).transect("");
    assert_eq!(seen.at(WIDE_VOID), Seen::Hole);
    assert_eq!(seen.at(SMALL_VOID), Seen::Hole);

    let seen = Site::bake(ALPS, 90.0, "--voids sea", highland).transect("");
    assert_eq!(seen.at(WIDE_VOID), Seen::Blue);
}

#[test]
fn a_sea_floor_is_kept_under_the_water_and_shown_when_it_is_all_there_is() {
    let shelf = Site::bake(ALPS, 400.0, "", |at| 4.0 * coast(at));
    let seen = shelf.transect("");
    assert_eq!(seen.at(0.3), Seen::Blue);
    assert!(seen.at(0.8).is_land());
    let drained = shelf.transect("--water-level -400");
    assert_eq!(drained.at(0.05), Seen::Blue);
    assert!(drained.at(0.3).is_land());

    let deep = Site::bake(ALPS, 400.0, "", |at| coast(at) - 2000.0);
    deep.assert_advises(&[]);
    let seen = deep.transect("");
    for share in [0.1, 0.5, 0.9] {
        assert_eq!(seen.at(share), Seen::Blue);
    }
    assert!(deep.bench.json("map/map.json")["water-level"].is_null());
}

/// From west to east: the sea, a dyke, a polder below sea level, and low land.
fn dyked_coast(at: DVec2) -> f64 {
    match at.x {
        ..0.3 => 0.0,
        ..0.4 => 2.0,
        ..0.7 => -4.0 + bumps(at),
        _ => 3.0 + bumps(at),
    }
}

#[test]
fn polders_and_basins_are_land_and_flat_lakes_are_water() {
    let dyked = Site::bake(ALPS, 30.0, "", dyked_coast).transect("");
    assert_eq!(dyked.at(0.1), Seen::Blue);
    assert!(dyked.at(0.55).is_land());

    let dry_basin = Site::bake(DEATH_VALLEY, 90.0, "", |at| coast(at) / 2.5).transect("");
    assert!(dry_basin.at(0.1).is_land());

    let bowl = |at: DVec2| 600.0 + 900.0 * at.distance(DVec2::splat(0.5)) + 20.0 * bumps(at);
    let lake = Site::bake(ALPS, 30.0, "", |at| bowl(at).max(800.0)).transect("");
    assert_eq!(lake.at(0.5), Seen::Blue);
    assert!(lake.at(0.9).is_land());

    // A plain in whole metres is a staircase of flats, and none of them is a lake.
    Site::bake(ALPS, 30.0, "", |at| (100.0 + 5.0 * at.x).round()).assert_advises(&[]);
}

#[test]
fn snow_lies_by_latitude_and_other_worlds_have_no_green() {
    let ramp = |at: DVec2| 200.0 + 2300.0 * at.x;
    let alpine = Site::bake(ALPS, 900.0, "", ramp);
    let arctic = Site::bake(ARCTIC, 900.0, "", ramp);
    for style in ["", "--style relief"] {
        let seen = alpine.transect(style);
        for share in [0.05, 0.5, 0.9] {
            assert!(seen.at(share).is_land(), "{style}");
        }
        let seen = arctic.transect(style);
        assert!(seen.at(0.05).is_land(), "{style}");
        assert_eq!(seen.at(0.9), Seen::Snow, "{style}");
    }

    // On Earth, the flat at 0 m would be sea.
    let mars = Site::bake(MARS, 0.01, "", |at| ramp(at).max(1000.0) - 1000.0);
    mars.assert_advises(&[]);
    let seen = mars.transect("");
    for share in [0.1, 0.5, 0.9] {
        assert_eq!(seen.at(share), Seen::Bare);
    }
}

#[test]
fn a_map_keeps_its_place() {
    // Zone 32's central meridian, 9 degrees east, meets the equator in the middle of the map.
    const MIDDLE: f64 = 6400.0;
    let location = Location { system: UTM_32, west: 500_000.0 - MIDDLE, south: -MIDDLE };
    let site = Site::bake(location, 100.0, "", |at| 500.0 + 100.0 * at.x);

    let map = relievo::Map::open(site.bench.path("map")).unwrap();
    let [latitude, longitude] = map.lat_lon_at(MIDDLE, MIDDLE).unwrap();
    assert_near(latitude, 0.0, 1e-8);
    assert_near(longitude, 9.0, 1e-8);
    let [x, z] = map.position_of(0.01, 9.0).unwrap();
    assert_near(x, MIDDLE, 0.1);
    assert_near(z, MIDDLE - 1105.3, 0.1);
    let info: Value = serde_json::from_slice(&site.bench.run("info map --json").stdout).unwrap();
    assert_near(info["bounds"]["north"].as_f64().unwrap(), 0.0579, 1e-4);

    let camera = "--eye-geo 0,9,900 --look-at-geo 0.01,9,500 --exaggeration 2 --size 16x16 --stats s.json -o a.png";
    ended(&site.bench.run(&format!("render map --validate {camera}")), SUCCESS);
    let eye = &site.bench.json("s.json")["state"]["eye"];
    for (axis, expected) in [MIDDLE, 2.0 * 900.0, MIDDLE].into_iter().enumerate() {
        assert_near(eye[axis].as_f64().unwrap(), expected, 1e-3);
    }

    let on_the_bundled_map = site.bench.run(&format!("render --validate {camera}"));
    assert_contains(&ended(&on_the_bundled_map, FAILURE), "no place");
}

#[test]
fn guesses_are_stated_by_render_too_and_idle_options_are_named() {
    let site = Site::bake(ALPS, 90.0, "", coast_with_flat_sea);
    let warnings_of = |arguments: &str| {
        ended(&site.bench.run(&format!("render {arguments} --validate --size 16x16 -o a.png")), SUCCESS)
    };
    assert_eq!(warnings_of("a.asc"), site.warnings, "when the file is baked into the cache");
    assert_eq!(warnings_of("a.asc"), site.warnings, "when its map is found in the cache");
    assert_contains(&warnings_of("map --height-scale 3 --sea none"), "--height-scale, --sea had no effect");
    assert_contains(&warnings_of("map --style imagery"), "--color");
}
