//! What a folder of tiles holds, found by matching its names against a template.

use super::area::LatLonBox;
use super::facts::TileFacts;
use super::index::TileIndex;
use super::template::{COLUMN, ROW, ROW_FROM_SOUTH, ZOOM};
use crate::options::MOST_ZOOM;
use crate::support::files;
use glam::DVec2;
use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

/// Listing this many tiles takes about a tenth of a second. A folder with more is bounded by its coarser zooms.
const MOST_LISTED: usize = 50_000;

/// The numbers that a name has given to a template's placeholders so far.
#[derive(Clone, Copy, Default)]
struct Numbers {
    column: Option<u32>,
    row: Option<u32>,
    row_from_south: Option<u32>,
}

/// The zooms and the bounds of the tiles that a normalised template names on disk.
pub fn facts_of(template: &Path) -> TileFacts {
    let zooms: Vec<_> = (0..=MOST_ZOOM).filter(|&zoom| !list(template, zoom, 1).is_empty()).collect();

    // The ground is where the tiles are that have no finer ones in them. A coarse tile that is only there as the
    // parent of a few fine ones is mostly padding.
    let mut leaves = HashSet::new();
    let mut room = MOST_LISTED;
    for &zoom in &zooms {
        let tiles = list(template, zoom, room);
        room -= tiles.len();
        if room == 0 {
            break;
        }
        for &tile in &tiles {
            for ancestor in std::iter::successors(Some(tile), |tile| (tile.zoom > 0).then(|| tile.parent())) {
                leaves.remove(&ancestor);
            }
        }
        leaves.extend(tiles);
    }
    TileFacts {
        min_zoom: zooms.first().copied(),
        max_zoom: zooms.last().copied(),
        bounds: bounds_of(&leaves),
        ..TileFacts::default()
    }
}

/// The ending, such as `.png`, of the tiles in a folder that is laid out as `z/x/y.png`, if it is.
pub fn ending_in(folder: &Path) -> Option<String> {
    let numbered = |folder: &Path| {
        let is_number = |name: &str| !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_digit());
        files::entries(folder)
            .filter(move |entry| entry.file_name().to_str().is_some_and(is_number))
            .map(|entry| entry.path())
    };
    let is_zoom = |path: &PathBuf| {
        path.file_name().and_then(|name| name.to_str()?.parse::<u32>().ok()).is_some_and(|zoom| zoom <= MOST_ZOOM)
    };
    let column = numbered(folder)
        .filter(is_zoom)
        .flat_map(|zoom| numbered(&zoom))
        .find(|column| files::entries(column).next().is_some())?;

    let ending_of = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let ending = name.trim_start_matches(|character: char| character.is_ascii_digit());
        (ending.len() < name.len() && entry.path().is_file()).then(|| ending.to_owned())
    };
    // Sidecars such as `.png.aux.xml` and `.kml` may lie beside the pictures.
    let is_picture =
        |ending: &String| ["png", "webp", "jpg", "jpeg"].iter().any(|kind| ending.to_lowercase().ends_with(kind));
    files::entries(&column).filter_map(ending_of).min_by_key(|ending| (!is_picture(ending), ending.clone()))
}

/// Up to `most` of the tiles of one zoom.
fn list(template: &Path, zoom: u32, most: usize) -> Vec<TileIndex> {
    let template = PathBuf::from(template.to_string_lossy().replace(ZOOM, &zoom.to_string()));
    let mut walk = Walk { zoom, most, found: Vec::new() };
    walk.descend(Path::new(""), &template.components().collect::<Vec<_>>(), Numbers::default());
    walk.found
}

struct Walk {
    zoom: u32,
    most: usize,
    found: Vec<TileIndex>,
}

impl Walk {
    /// Finds the tiles below `path`, which has matched the parts of the template before `parts`.
    fn descend(&mut self, path: &Path, parts: &[Component], numbers: Numbers) {
        let Some((part, later_parts)) = parts.split_first() else {
            self.found.extend(numbers.tile(self.zoom).filter(|_| path.is_file()));
            return;
        };
        let pattern = part.as_os_str().to_string_lossy();
        if ![COLUMN, ROW, ROW_FROM_SOUTH].iter().any(|placeholder| pattern.contains(placeholder)) {
            return self.descend(&path.join(part), later_parts, numbers);
        }
        for entry in files::entries(&Path::new(".").join(path)) {
            if self.found.len() == self.most {
                return;
            }
            if let Some(numbers) = numbers.matching(&pattern, &entry.file_name().to_string_lossy()) {
                self.descend(&entry.path(), later_parts, numbers);
            }
        }
    }
}

impl Numbers {
    /// These numbers and those in `name`, if it fits `pattern`.
    fn matching(mut self, mut pattern: &str, mut name: &str) -> Option<Self> {
        while let Some(character) = pattern.chars().next() {
            let slots = [(COLUMN, &mut self.column), (ROW, &mut self.row), (ROW_FROM_SOUTH, &mut self.row_from_south)];
            if let Some((placeholder, slot)) =
                slots.into_iter().find(|(placeholder, _)| pattern.starts_with(placeholder))
            {
                let (digits, rest) = name.split_at(name.bytes().take_while(u8::is_ascii_digit).count());
                *slot = Some(digits.parse().ok()?);
                name = rest;
                pattern = &pattern[placeholder.len()..];
            } else {
                name = name.strip_prefix(character)?;
                pattern = &pattern[character.len_utf8()..];
            }
        }
        name.is_empty().then_some(self)
    }

    fn tile(self, zoom: u32) -> Option<TileIndex> {
        let last: u32 = (1 << zoom) - 1;
        let column = self.column?;
        let row = self.row.or_else(|| last.checked_sub(self.row_from_south?))?;
        (column.max(row) <= last).then_some(TileIndex { zoom, column, row })
    }
}

/// The least box round some tiles. It leaves out the widest gap in longitude, wherever that lies.
fn bounds_of(tiles: &HashSet<TileIndex>) -> Option<LatLonBox> {
    let mut corners: Vec<_> = tiles.iter().map(|tile| tile.corners()).collect();
    corners.sort_by(|a, b| a[0].x.total_cmp(&b[0].x));
    let north = corners.iter().map(|[north_west, _]| north_west.y).reduce(f64::min)?;
    let south_east = corners.iter().map(|[_, south_east]| *south_east).reduce(DVec2::max)?;

    let mut west = corners[0][0].x;
    let mut widest_gap = west + 1.0 - south_east.x;
    let mut covered_to = west;
    for [start, end] in corners {
        if start.x - covered_to > widest_gap {
            widest_gap = start.x - covered_to;
            west = start.x;
        }
        covered_to = covered_to.max(end.x);
    }
    Some(LatLonBox::between([DVec2::new(west, north), DVec2::new(west + 1.0 - widest_gap, south_east.y)]))
}
