//! The text that `gdaldem color-relief` reads: on each line a value or a percentage, and then a colour.
//!
//! The lines may come in any order. Opacity and anything else after the colour is ignored.

use super::colors;
use super::lines::{self, PaletteLine, Parsed, quoted};
use crate::palette::ramp::from_bytes;
use crate::palette::table::{ColorTable, TableEntry, TablePosition};
use glam::Vec3;

/// The first words of lines that colour no ground: GDAL's for no data, and two from the GRASS files that it follows.
const SKIPPED_WORDS: [&str; 4] = ["nv", "nan", "default", "end"];

pub fn parse(text: &str) -> Parsed<ColorTable> {
    let mut entries = entries(lines::without_comments(text))?;
    // Two lines with one value make a step, and GDAL gives the value itself the first line's colour.
    for index in 1..entries.len() {
        if let TablePosition::Absolute(value) = entries[index].position
            && entries[index - 1].position == entries[index].position
        {
            entries[index].position = TablePosition::Absolute(value.next_up());
        }
    }
    Ok(ColorTable::blended(entries))
}

/// The entries of these lines, in the file's order. QGIS's lines have the same form.
pub fn entries<'a>(lines: impl Iterator<Item = PaletteLine<'a>>) -> Parsed<Vec<TableEntry>> {
    let mut entries = Vec::new();
    for line in lines {
        let is_separator = |character: char| character.is_whitespace() || matches!(character, ',' | ':' | ';' | '"');
        let words: Vec<_> = line.text.split(is_separator).filter(|word| !word.is_empty()).collect();
        let Some((value, color)) = words.split_first() else {
            continue;
        };
        let is_skipped = SKIPPED_WORDS.iter().any(|word| value.eq_ignore_ascii_case(word));
        let names_columns = entries.is_empty() && words.len() >= 4 && !line.text.contains(char::is_numeric);
        if is_skipped || names_columns {
            continue;
        }
        line.locate(check_for_decimal_comma(line.text))?;
        entries.push(TableEntry { position: line.locate(position(value))?, color: line.locate(parse_color(color))? });
    }
    Ok(entries)
}

/// Refuses a line such as `0,5 255 0 0`, whose 5 would otherwise be taken for red.
fn check_for_decimal_comma(line: &str) -> Parsed<()> {
    let mut cells = line.split([' ', '\t', ';', '"']).filter(|cell| !cell.trim_matches(',').is_empty());
    let first = cells.next().unwrap_or_default();
    let has_one_inner_comma = first.matches(',').count() == 1 && !first.ends_with(',');
    if has_one_inner_comma && cells.next().is_some() {
        return Err(format!("{} has a comma in it; write numbers like 1234.5", quoted(first)));
    }
    Ok(())
}

fn position(word: &str) -> Parsed<TablePosition> {
    match word.strip_suffix('%') {
        Some(percent) => Ok(TablePosition::Share(lines::value(percent)? / 100.0)),
        None => Ok(TablePosition::Absolute(lines::value(word)?)),
    }
}

fn parse_color(words: &[&str]) -> Parsed<Vec3> {
    match *words {
        [name, ..] if !lines::is_number(name) => match own_color(name) {
            Some(bytes) => Ok(from_bytes(bytes)),
            None => colors::hex_or_name(name),
        },
        [red, green, blue, ..] => colors::rgb([red, green, blue]),
        _ => Err("a value must be followed by red, green and blue, or by a colour's name".into()),
    }
}

/// The names that mean another colour to GDAL than to X11.
fn own_color(name: &str) -> Option<[u8; 3]> {
    match name.to_lowercase().as_str() {
        "aqua" => Some([0, 191, 191]),
        "brown" => Some([191, 127, 63]),
        "gray" | "grey" => Some([191, 191, 191]),
        "indigo" => Some([0, 127, 255]),
        "orange" => Some([255, 127, 0]),
        "purple" | "violet" => Some([127, 0, 255]),
        _ => None,
    }
}
