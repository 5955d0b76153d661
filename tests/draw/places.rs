//! Georeferenced heights with no options: what is sea, hole, snow and vegetation, and where it all lies.

use crate::common::{Bench, assert_near, decode_png, ended};
use crate::kit::mountains;
use glam::DVec2;

const SIDE: usize = 129;
const ALPS: (&str, f64, f64) = (UTM_32, 5e5, 5.1e6);
const UTM_32: &str = r#"PROJCS["UTM",AUTHORITY["EPSG","32632"]]"#;
const MARS: &str =
    r#"GEOGCS["Mars",DATUM["Mars",SPHEROID["Mars",3396190,169.8]],PRIMEM["Zero",0],UNIT["Degree",0.0174532925199433]]"#;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Seen {
    Hole,
    Blue,
    Snow,
    Green,
    Bare,
}
use Seen::*;

/// Heights by their shares of the way east and south, baked into `map`.
struct Site {
    bench: Bench,
    said: String,
}

/// From -1 to 1 or so.
fn bumps(at: DVec2) -> f64 {
    (mountains(at * 4000.0) - 200.0) / 150.0
}

impl Site {
    fn new((system, west, south): (&str, f64, f64), step: f64, options: &str, height: impl Fn(DVec2) -> f64) -> Self {
        let (bench, place) =
            (Bench::new(), |n: usize| DVec2::new((n % SIDE) as f64, (n / SIDE) as f64) / (SIDE - 1) as f64);
        let values: String =
            (0..SIDE * SIDE).map(|n| format!("{:.2} ", height(place(n))).replace("NaN", "-9999")).collect();
        bench.file("a.asc", format!("ncols {SIDE}\nnrows {SIDE}\nxllcenter {west}\nyllcenter {south}\ncellsize {step}\nnodata_value -9999\n{values}"));
        bench.file("a.prj", system);
        Self { said: ended(&bench.run(&format!("bake a.asc -o map --cell-size 64 {options}")), 0), bench }
    }

    /// From above, at some shares of the way east along the middle.
    fn seen<const N: usize>(&self, options: &str, shares: [f64; N]) -> [Seen; N] {
        let [east, south] = relievo::Map::open(self.bench.path("map")).unwrap().size();
        let camera = format!("--eye {0},{2},{1} --look-at {0},0,{1} --fov 2", east / 2.0, south / 2.0, 28.65 * east);
        ended(
            &self.bench.run(&format!(
                "render map --validate --size 100x100 --no-fog --no-lighting -o a.png --depth a.npy {camera} {options}"
            )),
            0,
        );
        let (pixels, ranges) = (decode_png(&self.bench.read("a.png")), self.bench.read("a.npy"));
        shares.map(|share| 5000 + (100.0 * share) as usize).map(|pixel| {
            match pixels.as_chunks().0[pixel].map(i32::from) {
                _ if f32::from_le_bytes(ranges[128..].as_chunks().0[pixel]).is_infinite() => Hole,
                [r, g, b] if r.min(g).min(b) > 190 => Snow,
                [r, g, b] if b > r + 15 && b >= g => Blue,
                [r, g, b] if g > r + 4 && g > b + 8 => Green,
                _ => Bare,
            }
        })
    }

    #[track_caller]
    fn says_only(&self, options: &[&str]) {
        let lines: Vec<_> = self.said.lines().collect();
        assert!(
            lines.len() == options.len() && lines.iter().zip(options).all(|(line, option)| line.contains(option)),
            "{}",
            self.said
        );
    }
}

fn is_land(seen: Seen) -> bool {
    matches!(seen, Green | Bare)
}

/// Land in the east, which runs down to 0 m at the middle.
fn coast(at: DVec2) -> f64 {
    (at.x - 0.5) * (300.0 + 60.0 * bumps(at))
}

#[test]
fn a_flat_at_zero_is_sea_beside_a_coast_and_padding_beside_a_wall() {
    let sea = Site::new(ALPS, 90.0, "", |at| coast(at).max(0.0));
    sea.says_only(&["--sea none"]);
    assert!(matches!(sea.seen("", [0.2, 0.8]), [Blue, land] if is_land(land)));
    let refused = Site::new(ALPS, 90.0, "--sea none", |at| coast(at).max(0.0));
    refused.says_only(&[]);
    assert!(refused.seen("", [0.2, 0.8]).into_iter().all(is_land));
    let clip = Site::new(ALPS, 90.0, "", |at| if at.x > 0.5 { 900.0 + coast(at) } else { 0.0 });
    clip.says_only(&["--no-data 0"]);
    assert!(is_land(clip.seen("", [0.2])[0]));
}

#[test]
fn voids_are_sea_beyond_a_coast_holes_elsewhere_and_filled_when_small() {
    let speck = |at: DVec2| at.distance(DVec2::new(0.8, 0.5)) < 0.02;
    let ground = |rise: f64| move |at: DVec2| if at.x < 0.5 || speck(at) { f64::NAN } else { rise + coast(at) };
    for (rise, options, expected, advice) in [
        (0.0, "", Some(Blue), &["--voids hole"][..]),
        (500.0, "", Some(Hole), &["--voids fill"]),
        (500.0, "--voids fill", None, &[]),
    ] {
        let site = Site::new(ALPS, 90.0, options, ground(rise));
        let [west, speck] = site.seen("", [0.2, 0.8]);
        assert!(
            expected.map_or(is_land(west), |expected| west == expected) && is_land(speck),
            "{rise} {options}: {west:?}"
        );
        site.says_only(advice);
    }
    assert_eq!(Site::new(ALPS, 90.0, "--voids hole", ground(0.0)).seen("", [0.2, 0.8]), [Hole; 2]);
    assert_eq!(Site::new(ALPS, 90.0, "--voids sea", ground(500.0)).seen("", [0.2]), [Blue]);
}

#[test]
fn a_sea_floor_is_kept_under_the_water_and_shown_when_it_is_all_there_is() {
    let shelf = Site::new(ALPS, 400.0, "", |at| 4.0 * coast(at));
    assert!(matches!(shelf.seen("", [0.3, 0.8]), [Blue, land] if is_land(land)));
    assert!(matches!(shelf.seen("--water-level -400", [0.05, 0.3]), [Blue, floor] if is_land(floor)));
    let survey = Site::new(ALPS, 400.0, "", |at| coast(at) - 2000.0);
    survey.says_only(&["--style natural"]);
    assert_eq!(survey.seen("", [0.1, 0.5, 0.9]), [Blue; 3]);
    assert!(survey.bench.json("map/map.json")["water-level"].is_null());
}

#[test]
fn polders_and_basins_are_land_and_flat_lakes_are_water() {
    let dyked = |at: DVec2| match at.x {
        ..0.3 => 0.0,
        ..0.4 => 2.0,
        ..0.7 => -4.0 + bumps(at),
        _ => 3.0 + bumps(at),
    };
    assert!(matches!(Site::new(ALPS, 30.0, "", dyked).seen("", [0.1, 0.55]), [Blue, polder] if is_land(polder)));
    let death_valley = (r#"PROJCS["UTM",AUTHORITY["EPSG","32611"]]"#, 5.1e5, 4.0e6);
    assert!(is_land(Site::new(death_valley, 90.0, "", |at| coast(at) / 2.5).seen("", [0.1])[0]));
    let bowl = |at: DVec2| 600.0 + 900.0 * at.distance(DVec2::splat(0.5)) + 20.0 * bumps(at);
    assert!(
        matches!(Site::new(ALPS, 30.0, "", |at| bowl(at).max(800.0)).seen("", [0.5, 0.9]), [Blue, bank] if is_land(bank))
    );
    // A plain in whole metres is a staircase of flats.
    Site::new(ALPS, 30.0, "", |at| (100.0 + 5.0 * at.x).round()).says_only(&[]);
}

#[test]
fn snow_lies_by_latitude_and_other_worlds_have_no_green() {
    let ramp = |at: DVec2| 200.0 + 2300.0 * at.x;
    let [alpine, arctic] = [5.1e6, 7.4e6].map(|north| Site::new((UTM_32, 5e5, north), 900.0, "", ramp));
    for style in ["", "--style relief"] {
        assert!(alpine.seen(style, [0.05, 0.5, 0.9]).into_iter().all(is_land), "{style}");
        assert!(matches!(arctic.seen(style, [0.05, 0.9]), [low, Snow] if is_land(low)), "{style}");
    }
    let mars = Site::new((MARS, 10.0, 10.0), 0.01, "", |at| ramp(at).max(1000.0) - 1000.0);
    mars.says_only(&["--style natural"]);
    assert_eq!(mars.seen("", [0.1, 0.5, 0.9]), [Bare; 3]);
}

#[test]
fn a_map_keeps_its_place() {
    // Zone 32's central meridian, 9 degrees east, meets the equator in the middle of the map.
    let site = Site::new((UTM_32, 493_600.0, -6400.0), 100.0, "", |at| 500.0 + 100.0 * at.x);
    let map = relievo::Map::open(site.bench.path("map")).unwrap();
    assert!(DVec2::from(map.lat_lon_at(6400.0, 6400.0).unwrap()).abs_diff_eq(DVec2::new(0.0, 9.0), 1e-8));
    assert!(DVec2::from(map.position_of(0.01, 9.0).unwrap()).abs_diff_eq(DVec2::new(6400.0, 6400.0 - 1105.3), 0.1));
    let info: serde_json::Value = serde_json::from_slice(&site.bench.run("info map --json").stdout).unwrap();
    assert_near(info["bounds"]["north"].as_f64().unwrap(), 0.0579, 1e-4);

    let camera = "--eye-geo 0,9,900 --look-at-geo 0.01,9,500 --exaggeration 2 --size 16x16 --stats s.json -o a.png";
    ended(&site.bench.run(&format!("render map --validate {camera}")), 0);
    let eye = &site.bench.json("s.json")["state"]["eye"];
    [6400.0, 1800.0, 6400.0]
        .into_iter()
        .enumerate()
        .for_each(|(axis, at)| assert_near(eye[axis].as_f64().unwrap(), at, 1e-3));
    assert!(ended(&site.bench.run(&format!("render --validate {camera}")), 1).contains("no place"));
}

#[test]
fn guesses_are_stated_by_render_too_and_idle_options_are_named() {
    let site = Site::new(ALPS, 90.0, "", |at| coast(at).max(0.0));
    let said =
        |arguments: &str| ended(&site.bench.run(&format!("render {arguments} --validate --size 16x16 -o a.png")), 0);
    assert_eq!([said("a.asc"), said("a.asc")], [site.said.clone(), site.said.clone()]);
    assert!(said("map --height-scale 3 --sea none").contains("--height-scale, --sea had no effect"));
    assert!(said("map --style imagery").contains("--color"));
}
