//! Files and names in, colours at elevations out.

use super::named::NAMED_RAMPS;
use super::*;
use crate::support::error::{Error, Result};
use crate::support::limits;
use glam::Vec3;

const RED: [u8; 3] = [255, 0, 0];
const GREEN: [u8; 3] = [0, 255, 0];
const BLUE: [u8; 3] = [0, 0, 255];
const BLACK: [u8; 3] = [0; 3];
const WHITE: [u8; 3] = [255; 3];

const COAST: RampSpan = RampSpan { lowest: -200.0, highest: 800.0, sea_level: Some(0.0), median: 400.0 };
const INLAND: RampSpan = RampSpan { lowest: 1000.0, highest: 2000.0, sea_level: None, median: 1500.0 };

fn open(name: &str, bytes: impl AsRef<[u8]>) -> Result<Palette> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    Palette::open(path)
}

/// The colours that a file gives to these elevations of [`COAST`].
fn colors<const N: usize>(text: &str, elevations: [f64; N]) -> [[u8; 3]; N] {
    let ramp = resolve(Some(open("ramp.txt", text).unwrap()), COAST);
    elevations.map(|elevation| ramp.srgb_at(elevation))
}

#[test]
fn every_spelling_of_one_ramp_gives_the_same_colours() {
    let spellings = [
        "0 255 0 0\n100 0 0 255\n",
        "100\t0\t0\t255\t255\r\n\r\n0\t255\t0\t0\t255\r\nnv\t0\t0\t0\t0\r\n",
        "\u{feff}# mine\n0, 255, 0, 0\n1e2,0,0,255 # top\n",
        "0 255:0:0\n100:0:0:255\ndefault 1:2:3\nend",
        "value;r;g;b\n\"0\";255;0;0\n100;0;0;255\n;;;\n",
        "0 Red\r100 #0000FF\r",
        "20% red\n30% blue\n",
        "# QGIS Generated Color Map Export File\nINTERPOLATION:INTERPOLATED\n0,255,0,0,255,0,0 m\n100,0,0,255,255,a/b\n",
        "0 255 0 0 100 0 0 255\n",
        "# COLOR_MODEL = RGB\n0\t255/0/0\t100\t0/0/255\tL\t; low, or not\nN 128\n",
        "0 red@50 100 #0000ff B\n",
        "# COLOR_MODEL = HSV\n0 0 1 1 100 240 1 1\n",
        "0 0-1-1 100 100/100/0/0\n",
        "# COLOR_MODEL = CMYK\n0 0 100 100 0 100 100 100 0 0\n",
        "# RANGE = 0/100\n0 red1 1 blue\n",
    ];
    for text in spellings {
        assert_eq!(colors(text, [-50.0, 0.0, 20.0, 100.0, 500.0]), [RED, RED, [204, 0, 51], BLUE, BLUE], "{text}");
    }
}

#[test]
fn names_mean_what_each_program_means_by_them() {
    assert_eq!(colors("0 brown\n1 green", [0.0, 1.0]), [[191, 127, 63], GREEN]);
    assert_eq!(colors("0 brown 2 Grey80", [0.0, 2.0]), [[165, 42, 42], [204; 3]]);
}

#[test]
fn black_ink_darkens_what_the_other_inks_leave() {
    assert_eq!(colors("0 50/0/100/20 9 black", [0.0]), [[102, 204, 0]]);
}

#[test]
fn a_value_on_a_step_goes_where_each_program_puts_it() {
    let around = [-0.01, 0.0, 0.01];
    assert_eq!(colors("0 blue\n0 green", around), [BLUE, BLUE, GREEN]);
    assert_eq!(colors("INTERPOLATION:DISCRETE\n0,0,0,255,255,\ninf,0,255,0,255,> 0", around), [BLUE, BLUE, GREEN]);
    assert_eq!(colors("-5 blue 0 blue\n0 green 5 green", around), [BLUE, GREEN, GREEN]);
}

#[test]
fn classes_reach_up_to_their_values_and_categories_to_half_way() {
    let rows = "10,255,0,0,255,a\n30,0,0,255,255,c\n20,0,255,0,255,b\n";
    let elevations = [-99.0, 14.0, 16.0, 24.0, 99.0];
    assert_eq!(colors(&format!("INTERPOLATION:DISCRETE\n{rows}"), elevations), [RED, GREEN, GREEN, BLUE, BLUE]);
    assert_eq!(colors(&format!("INTERPOLATION:EXACT\n{rows}"), elevations), [RED, RED, GREEN, GREEN, BLUE]);
    assert_eq!(colors("10 255/0/0 ;a\n20 green\n30 blue", elevations), [RED, RED, GREEN, GREEN, BLUE]);
}

#[test]
fn gmt_colours_what_lies_outside_and_blends_hues_when_asked() {
    let outside = "0 red 100 blue\nB black\nF 255 255 255";
    assert_eq!(colors(outside, [-1.0, 0.0, 100.0, 101.0]), [BLACK, RED, BLUE, WHITE]);
    assert_eq!(colors("# COLOR_MODEL = hsv\n0 0-1-1 100 240-1-1", [25.0, 50.0]), [[255, 255, 0], GREEN]);
}

#[test]
fn a_normalised_table_is_stretched_about_its_hinge() {
    let halves = "-1 black 0 blue\n0 green 1 white\nB red\nF red\n";
    let hinged = format!("# HARD_HINGE\n{halves}");
    assert_eq!(colors(&hinged, [-200.0, -40.0, 0.0, 800.0]), [BLACK, [0, 0, 204], GREEN, WHITE]);
    assert_eq!(colors(&format!("# HINGE = 50\n{halves}"), [0.0, 50.0]), [[0, 0, 204], GREEN]);
    assert_eq!(colors(&format!("# SOFT_HINGE\n{halves}"), [200.0, 300.0]), [[0, 0, 204], GREEN]);
    let ranged = format!("# RANGE = -100/500\n{hinged}");
    assert_eq!(colors(&ranged, [-101.0, -20.0, 100.0, 501.0]), [RED, [0, 0, 204], [51, 255, 51], RED]);

    let inland = resolve(Some(open("a.cpt", hinged).unwrap()), INLAND);
    assert_eq!([1000.0, 2000.0].map(|elevation| inland.srgb_at(elevation)), [GREEN, WHITE]);
}

#[test]
fn four_numbers_are_grey_slices_only_in_a_cpt_whose_slices_join() {
    let color = |name, text| resolve(Some(open(name, text).unwrap()), COAST).srgb_at(0.0);
    assert_eq!(color("a.cpt", "0 10 100 20\n100 20 200 30"), [10; 3]);
    assert_eq!(color("a.txt", "0 10 100 20\n100 20 200 30"), [10, 100, 20]);
    assert_eq!(color("a.cpt", "0 10 100 20\n500 20 200 30"), [10, 100, 20]);
}

#[test]
fn a_fault_names_the_file_the_line_and_the_cause() {
    let faults = [
        ("0 red\n\n5 rde", "line 3: \"rde\" is not a colour"),
        ("0 0 0 0\n5 0 256 0", "line 2: \"256\" cannot be part of a colour"),
        ("0 0 0 0\n5 0 0", "line 2: a value must be followed by"),
        ("0,5 255 0 0", "line 1: \"0,5\" has a comma"),
        ("0 0.1 0.5 1", "from 0 to 255"),
        ("low red", "line 1: \"low\" is not a number"),
        ("#\nINTERPOLATION:CUBIC\n0,9,9,9,9,a", "line 2: \"CUBIC\" is not"),
        ("0 red 5 blue\n9 red 7 blue", "line 2: the slice falls"),
        ("5 red 9 blue\n0 red 2 blue", "line 2: the slice ends at 2"),
        ("0 red 5 blue\n5 1/2/3 7", "line 2: a slice must be"),
        ("# RANGE = 5\n0 red 1 blue", "line 1: RANGE must be"),
        ("# nothing\nnv 0 0 0", "lists no colours"),
        ("<!DOCTYPE qgis>", "Export Color Map"),
        ("II*\0\u{8}\0", "is not text"),
    ];
    for (text, cause) in faults {
        let message = open("ramp.txt", text).unwrap_err().to_string();
        assert!(message.contains("ramp.txt: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn the_limits_hold() {
    let too_long = vec![b'\n'; limits::PALETTE_TEXT as usize + 1];
    let too_many_hues = format!("# COLOR_MODEL = hsv\n{}", "0 0-1-1 0 360-1-1\n".repeat(limits::PALETTE_COLORS / 100));
    for bytes in [too_long, too_many_hues.into()] {
        assert!(open("a.cpt", bytes).unwrap_err().to_string().contains("the limit"));
    }
}

#[test]
fn any_word_may_be_awkward_and_the_ramp_is_still_sound() {
    let files = [
        "0 1 2 3 4\n50% red\n0 5 6 7",
        "INTERPOLATION:DISCRETE\n0 9 9 9\n5 7 7 7\ninf 3 3 3",
        "# COLOR_MODEL = hsv\n# HINGE = 0\n# RANGE = -5/5\n-1 0-1-1 0 90-1-1\n0 red 1 9\nB 3\nF 4",
    ];
    let awkward = ["", "nan", "inf", "-inf", "1e308", "-1e308%", "1e-320", "-0", "-", "é", "/", "inf/inf", "B", "\n"];
    let level = RampSpan { highest: INLAND.lowest, ..INLAND };
    for file in files {
        let words: Vec<_> = file.split(' ').collect();
        for index in 0..words.len() {
            for word in awkward {
                let mut changed = words.clone();
                changed[index] = word;
                let Ok(palette) = open("a.txt", changed.join(" ")) else { continue };
                for ramp in [resolve(Some(palette), COAST), resolve(Some(palette), level), slope_ramp(Some(palette))] {
                    assert_sound(&ramp);
                }
            }
        }
    }
}

fn assert_sound(ramp: &ColorRamp) {
    assert!(ramp.stops().is_sorted_by_key(|stop| stop.value), "{ramp:?}");
    for stop in ramp.stops() {
        assert!(stop.value.is_finite() && ramp.color_at(stop.value - 0.5).is_finite(), "{ramp:?}");
        assert!(stop.color.min_element() >= 0.0 && stop.color.max_element() <= 1.0, "{ramp:?}");
    }
}

#[test]
fn a_name_comes_before_a_file_and_a_typo_gets_the_nearest() {
    assert_eq!("Gray".parse::<Palette>().unwrap().to_string(), "grey");
    let fault = |text: &str| text.parse::<Palette>().unwrap_err();
    assert!(fault("altas").to_string().ends_with("did you mean atlas?"));
    assert!(fault("sunset").to_string().contains("relief, atlas"));
    assert!(matches!(fault("missing.cpt"), Error::File { .. }));
}

#[test]
fn a_file_is_the_same_palette_until_it_changes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.txt");
    let read = |text| {
        std::fs::write(&path, text).unwrap();
        Palette::open(&path).unwrap()
    };
    assert_eq!(read("0 red"), read("0 255 0 0"));
    assert_ne!(read("0 red"), read("0 blue"));
}

#[test]
fn a_named_ramp_steps_at_the_shore_and_fits_any_span() {
    for named in &NAMED_RAMPS {
        let palette = Palette::named(named.name);
        let coast = resolve(palette, COAST);
        let ends = [named.sea[0], *named.sea.last().unwrap(), named.land[0], *named.land.last().unwrap()];
        assert_eq!([-200.0, -1e-6, 0.0, 800.0].map(|elevation| coast.srgb_at(elevation)), ends);
        assert_eq!(resolve(palette, INLAND).srgb_at(900.0), named.land[0]);
        assert_eq!(resolve(palette, RampSpan { sea_level: Some(2000.0), ..INLAND }).srgb_at(2000.0), ends[1]);
        assert_sound(&resolve(palette, RampSpan { highest: INLAND.lowest, ..INLAND }));
    }
}

#[test]
fn a_lone_peak_leaves_colours_for_the_plain() {
    let middle_stop = |median| resolve(Palette::named("viridis"), RampSpan { median, ..INLAND }).stops()[2].value;
    assert_eq!(middle_stop(1500.0), 1500.0);
    assert!((1050.0..1200.0).contains(&middle_stop(1050.0)));
}

#[test]
fn the_default_suggests_no_cover_and_viridis_only_gets_lighter() {
    for &[red, green, blue] in NAMED_RAMPS[0].land {
        assert!(red >= green && green >= blue && blue < 220);
    }
    let viridis = resolve(Palette::named("viridis"), COAST);
    let luminance = |elevation: i32| viridis.color_at(elevation.into()).dot(Vec3::new(0.2126, 0.7152, 0.0722));
    assert!((-200..=800).step_by(10).map(luminance).is_sorted());
}

#[test]
fn slopes_have_the_avalanche_classes_unless_a_palette_is_given() {
    let classes = slope_ramp(None);
    let class_of = |degrees| SLOPE_CLASSES.iter().position(|class| class.color == classes.srgb_at(degrees)).unwrap();
    assert_eq!([0.0, 29.9, 30.0, 34.9, 35.0, 40.0, 44.9, 45.0, 90.0].map(class_of), [0, 0, 1, 1, 2, 3, 3, 4, 4]);

    let file = slope_ramp(Some(open("a.txt", "10 red\n100% blue").unwrap()));
    assert_eq!([10.0, 20.0, 60.0].map(|degrees| file.srgb_at(degrees)), [RED, [204, 0, 51], BLUE]);
}
