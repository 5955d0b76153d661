//! A damaged TileJSON, archive or tile gives ground, or an error that names a file.

use super::*;
use crate::common::damage::{damaged, fuzz};
use crate::common::tiles::{Archive, terrarium};

const QUICK_ROUNDS: u64 = 60;

fn tiny_hills() -> Hills {
    Hills { zooms: 13..=14, reach: 0, ..Hills::round(INNSBRUCK) }
}

/// Opens tiles, reads the finest ground at their middle, and tells whether that worked.
fn is_accepted(bench: &Bench, name: &str, dice: &mut Dice) -> bool {
    // The place is left to the file's own bounds half of the time.
    let options = options(|options| {
        options.at = (dice.below(2) == 0).then_some(INNSBRUCK);
        options.radius = Some(0.3);
    });
    let height = Map::open_draft(&[bench.path(name)], &options).and_then(|map| map.height_at(300.0, 300.0));
    match &height {
        Ok(height) => assert!(height.is_none_or(f64::is_finite)),
        Err(error) => assert!(matches!(error, relievo::Error::File { .. }), "{error}"),
    }
    height.is_ok()
}

#[test]
fn mutated_tilejson() {
    let bench = Bench::new();
    tiny_hills().tiles(terrarium).write(&bench, "t");
    // No change to this text can make an address of its template, so nothing is contacted.
    let clean = r#"{"tilejson": "3.0.0", "tiles": ["t/{z}/{x}/{y}.png"], "scheme": "xyz", "minzoom": 13, "maxzoom": 14,
        "bounds": [11.37, 47.31, 11.39, 47.33], "center": [11.38, 47.32, 14], "encoding": "terrarium",
        "attribution": "<b>&copy; A&#169;</b>"}"#;
    fuzz(QUICK_ROUNDS, |dice| {
        bench.file("a.tilejson", damaged(clean.as_bytes(), dice));
        is_accepted(&bench, "a.tilejson", dice)
    });
}

#[test]
fn mutated_pmtiles() {
    let bench = Bench::new();
    let tiles = tiny_hills().tiles(terrarium);
    let archive = Archive {
        metadata: r#"{"attribution": "A", "encoding": "terrarium"}"#.into(),
        leaf_entries: Some(1),
        ..Archive::round(INNSBRUCK)
    };
    // Without compression, damage reaches the directories' numbers.
    let cleans = [1, 1, 2, 4].map(|compression| Archive { compression, ..archive.clone() }.bytes(&tiles));
    fuzz(QUICK_ROUNDS, |dice| {
        bench.file("a.pmtiles", damaged(&cleans[dice.below(cleans.len())], dice));
        is_accepted(&bench, "a.pmtiles", dice)
    });
}
