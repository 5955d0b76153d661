//! Reading, checking and writing `map.json`.

use super::*;

/// The keys that every manifest must have.
const REQUIRED_KEYS: &str =
    r#""h-scale": 2, "v-scale": 0.5, "width": 512.0, "height": 256, "cell-size": 256, "grid": ["a", "b"]"#;

struct Parsed {
    manifest: Result<Manifest, String>,
    warnings: Vec<String>,
}

/// Parses a manifest that has these keys, in a folder named `folder`.
fn parse_keys(keys: &str) -> Parsed {
    let mut warnings = Vec::new();
    let manifest = Manifest::parse(&format!("{{{keys}}}"), "folder", &mut warnings);
    Parsed { manifest, warnings }
}

#[track_caller]
fn assert_refused(keys: &str, expected_words: &str) {
    let cause = parse_keys(keys).manifest.unwrap_err();
    assert!(cause.contains(expected_words), "{cause}");
}

#[test]
fn absent_keys_take_their_defaults() {
    let parsed = parse_keys(&format!(r#"{REQUIRED_KEYS}, "version": 1"#));
    let manifest = parsed.manifest.unwrap();
    assert_eq!(manifest.name, "folder");
    assert_eq!(manifest.extent, UVec2::new(512, 256));
    assert_eq!(manifest.fog, None);
    assert_eq!(manifest.sun_dir, DVec3::Y);
    assert_eq!(manifest.sun_intensity.x, 0.9);
    assert_eq!(manifest.ambient.x, 0.1);
    assert!(parsed.warnings.is_empty());
}

#[test]
fn only_a_newer_version_is_refused() {
    for version in ["", r#", "version": 1"#, r#", "version": 1.0"#, r#", "version": "1""#, r#", "version": null"#] {
        assert!(parse_keys(&format!("{REQUIRED_KEYS}{version}")).manifest.is_ok(), "{version}");
    }
    assert_refused(&format!(r#"{REQUIRED_KEYS}, "version": 99"#), "version 99");
    assert_refused(r#""version": 2, "grid": {}"#, "version 2");
}

#[test]
fn what_is_written_reads_back() {
    let manifest = Manifest {
        extent: UVec2::new(300, 20),
        fog: Some(Fog { color: DVec3::X, density: 1e-4 }),
        water_level: Some(-3.5),
        v_scale: 0.1 + 0.2,
        height_step: Some(0.3048),
        ..Manifest::new("a \"map\"\x1b", 30.0, 0.1, 256, UVec2::new(2, 1))
    };
    let mut warnings = Vec::new();
    assert_eq!(Manifest::parse(&manifest.to_json().to_string(), "", &mut warnings), Ok(manifest));
    assert!(warnings.is_empty());
}

#[test]
fn a_height_step_that_is_absent_or_makes_no_sense_is_the_height_unit() {
    let step_of = |keys: &str| parse_keys(&format!("{REQUIRED_KEYS}{keys}")).manifest.unwrap().height_step_or_unit();
    assert_eq!(step_of(r#", "height-step": 2"#), 2.0);
    for keys in ["", r#", "height-step": 0"#, r#", "height-step": 1e300"#, r#", "height-step": "fine""#] {
        assert_eq!(step_of(keys), 0.5, "{keys}");
    }
}

#[test]
fn wrong_values_are_named() {
    let spoilt = |right: &str, wrong: &str| REQUIRED_KEYS.replace(right, wrong);
    assert_refused(&spoilt(r#""h-scale": 2"#, r#""h-scale": 0"#), "h-scale");
    assert_refused(&spoilt(r#""v-scale": 0.5"#, r#""v-scale": -1"#), "v-scale");
    assert_refused(&spoilt(r#""v-scale""#, r#""vscale""#), "is \"vscale\" meant");
    assert_refused(&spoilt(r#""cell-size": 256"#, r#""cell-size": 0"#), "power of two");
    assert_refused(&spoilt("512.0", "500"), "multiple");
    assert_refused(&spoilt(r#", "b""#, ""), "names 1 cells");
    assert_refused(&spoilt(r#""height": 256"#, r#""height": 256, "extent": [513, 1]"#), "extent");
    assert_refused(&spoilt(r#""height": 256"#, r#""height": 256, "height": 512"#), "duplicate");
    assert_refused(&spoilt(r#"512.0, "height": 256"#, r#"4194304, "height": 4194304"#), "limit");
}

#[test]
fn doubtful_values_warn() {
    let parsed = parse_keys(&format!(r#"{REQUIRED_KEYS}, "sun-dir": [0, 0, 0], "fog-densty": 1"#));
    assert_eq!(parsed.manifest.unwrap().sun_dir, DVec3::Y);
    assert!(parsed.warnings[0].contains("did you mean \"fog-density\""));
    assert!(parsed.warnings[1].contains("sun-dir"));
}
