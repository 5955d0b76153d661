//! The text that QGIS's "Export Color Map to File" writes: a line that names the interpolation, and then lines of
//! value, red, green, blue, opacity and label.

use super::gdal;
use super::lines::{self, PaletteLine, Parsed, quoted};
use crate::palette::table::{ColorTable, TablePosition, ValueColor};

const KEYWORD: &str = "INTERPOLATION";

pub fn recognises(text: &str) -> bool {
    lines::all(text).any(|line| interpolation(&line).is_some())
}

/// The interpolation that a line names, if it is that line.
fn interpolation<'a>(line: &PaletteLine<'a>) -> Option<&'a str> {
    let (keyword, name) = line.text.split_once(':')?;
    keyword.trim().eq_ignore_ascii_case(KEYWORD).then_some(name.trim())
}

pub fn parse(text: &str) -> Parsed<ColorTable> {
    let entries = gdal::entries(lines::without_comments(text).filter(|line| interpolation(line).is_none()))?;
    let mut classes = Vec::new();
    for entry in &entries {
        let TablePosition::Absolute(value) = entry.position else {
            return Err("a QGIS colour map cannot have percentages".into());
        };
        classes.push(ValueColor { value, color: entry.color });
    }

    for line in lines::all(text) {
        let Some(name) = interpolation(&line) else {
            continue;
        };
        match name.to_uppercase().as_str() {
            "INTERPOLATED" | "LINEAR" => break,
            "DISCRETE" => return Ok(ColorTable::from_upper_bounds(classes)),
            "EXACT" => return Ok(ColorTable::from_categories(classes)),
            _ => return line.locate(Err(format!("{} is not INTERPOLATED, DISCRETE or EXACT", quoted(name)))),
        }
    }
    Ok(ColorTable::blended(entries))
}
