//! A program written against what release bd5eda7 adds: tiles, the Earth's curvature and sun, overlays, flights,
//! picture files and meshes. It is never changed, and must always compile and run.
//!
//! It shares no code with the other tests, so that they are free to change. A later release may add to anything here.

mod commands;
mod library;

use std::path::{Path, PathBuf};

/// The middle of the one tile in `tiles` and in `photo`.
const AT: [f64; 2] = [47.2494, 11.38184];
/// The tile rises evenly from 1000 m in its first column to 1310 m in its last.
const MIDDLE_ELEVATION: f64 = 1155.0;
const PHOTO_COLOR: [u8; 3] = [40, 160, 80];
const CREDIT: &str = "A made-up slope";

/// A track that runs 0.02 degrees north through the middle, and a name beside it.
const WALK: &str = r#"<gpx version="1.1"><wpt lat="47.2494" lon="11.39"><name>Hut</name></wpt><trk><trkseg>
<trkpt lat="47.2394" lon="11.38184"/><trkpt lat="47.2594" lon="11.38184"/></trkseg></trk></gpx>"#;
const WALK_METRES: f64 = 2223.5;

/// One of `tiles.json`, `photo`, and `map.rlv`, which this release baked from those tiles with a radius of 2 km.
fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/bd5eda7").join(name)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, slack: f64) {
    assert!((found - expected).abs() <= slack, "{found} is not within {slack} of {expected}");
}
