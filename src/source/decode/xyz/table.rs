//! Reads points from a table of text, as survey programs and spreadsheets save it.
//!
//! Every line before the first with three numbers is the header, in which one line may name the columns. That first
//! point then settles the separators and the number of fields for all the rest.

use crate::source::decode::input::Input;
use crate::source::decode::words::Words;
use crate::support::error::{Error, Result};
use crate::support::text;
use glam::DVec2;

/// The names that columns go by, in English and in German.
const X_NAMES: [&str; 10] = ["x", "e", "lon", "long", "lng", "longitude", "east", "easting", "rechtswert", "ost"];
const Y_NAMES: [&str; 8] = ["y", "n", "lat", "latitude", "north", "northing", "hochwert", "nord"];
const Z_NAMES: [&str; 10] = ["z", "h", "elev", "elevation", "height", "alt", "altitude", "value", "hoehe", "depth"];

/// The words that stand in place of a value that is not known.
const VOID_WORDS: [&str; 5] = ["", "na", "n/a", "null", "*"];

const MOST_HEADER_LINES: u64 = 100;
const MOST_COLUMNS: usize = 64;

pub struct TablePoint {
    /// The easting and the northing, or the longitude and the latitude.
    pub place: DVec2,
    /// The value, which is NaN for a void.
    pub value: f64,
}

/// What the header calls the values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueKind {
    Height,
    Depth,
}

/// Whether the first bytes of a file, whatever its extension, have three lines of exactly three numbers.
pub fn starts_like_table(start: &[u8]) -> bool {
    let start = text::decode(start);
    let is_point = |line: &&str| {
        let fields = split_fields(line, Commas::in_line(line));
        fields.len() == 3 && count_numbers(&fields) == 3
    };
    // The first line may name the columns.
    let points = start.lines().skip(1).take(3).filter(is_point).count();
    let is_ascii_grid = start.to_lowercase().contains("nrows");
    points == 3 && !is_ascii_grid
}

/// Calls `take` with each point, in the order of the file. An error from `take` is given the number of its line.
pub fn read_points(input: &Input, mut take: impl FnMut(TablePoint) -> Result<(), String>) -> Result<ValueKind> {
    let mut lines = Lines { input, words: Words::open(input)?, text: String::new(), number: 0 };
    let layout = read_header(&mut lines)?;
    loop {
        let fields = split_fields(&lines.text, layout.commas);
        if !fields.is_empty() {
            let Some(point) = layout.parse_point(&fields) else {
                return Err(lines.fault(format!("{:?} is not a point like those before it", lines.text.trim())));
            };
            take(point).map_err(|cause| lines.fault(cause))?;
        }
        if lines.is_at_last() {
            return Ok(layout.value_kind);
        }
        lines.advance()?;
    }
}

/// A cursor that moves through the lines that have words.
struct Lines<'a> {
    input: &'a Input<'a>,
    /// This stands at the first word of the next line.
    words: Words<'a>,
    /// The words of the current line, each followed by a space.
    text: String,
    /// The current line's number, counted from 1.
    number: u64,
}

impl Lines<'_> {
    fn is_at_last(&self) -> bool {
        self.words.is_at_end()
    }

    fn advance(&mut self) -> Result<()> {
        self.number = self.words.line();
        self.text.clear();
        let mut word_count = 0;
        while self.words.line() == self.number && !self.words.is_at_end() {
            if word_count > MOST_COLUMNS {
                return Err(self.fault(format!("it has over {MOST_COLUMNS} columns; XYZ has a line for each sample")));
            }
            self.text.push_str(self.words.word());
            self.text.push(' ');
            self.words.advance()?;
            word_count += 1;
        }
        Ok(())
    }

    fn fault(&self, cause: String) -> Error {
        self.input.fault(format!("line {}: {cause}", self.number))
    }
}

/// Which fields of a line hold what, counted from 0.
#[derive(Clone, Copy)]
struct Columns {
    x: usize,
    y: usize,
    z: usize,
}

/// What a line of the header that names the columns says.
#[derive(Clone, Copy)]
struct ColumnNames {
    columns: Columns,
    value_kind: ValueKind,
}

impl ColumnNames {
    /// Reads a line that names at least the two coordinates. Values with no known name are taken to follow them.
    fn parse(line: &str) -> Option<Self> {
        // A unit, such as (m), may stand as a word of its own.
        let fields = split_fields(line, Commas::SeparateFields).into_iter();
        let names: Vec<_> = fields.filter(|name| !name.starts_with(['(', '['])).map(str::to_lowercase).collect();
        let find = |known: &[&str]| names.iter().position(|name| has_word(name, known));
        let x = find(&X_NAMES)?;
        let y = find(&Y_NAMES)?;
        let z = find(&Z_NAMES).unwrap_or(x.max(y) + 1);
        let is_depth = names.get(z).is_some_and(|name| has_word(name, &["depth"]));
        let value_kind = if is_depth { ValueKind::Depth } else { ValueKind::Height };
        Some(Self { columns: Columns { x, y, z }, value_kind })
    }
}

/// Whether any run of letters in a column's name, such as `x_coord`, is one of `words`.
fn has_word(name: &str, words: &[&str]) -> bool {
    name.split(|character: char| !character.is_alphabetic()).any(|part| words.contains(&part))
}

/// How every line of points is laid out.
struct Layout {
    commas: Commas,
    field_count: usize,
    columns: Columns,
    value_kind: ValueKind,
}

impl Layout {
    /// Takes the columns from `names` if the lines are long enough for them, and otherwise takes the first three.
    fn new(commas: Commas, field_count: usize, names: Option<ColumnNames>) -> Self {
        let columns = match names {
            Some(ColumnNames { columns, .. }) if columns.x.max(columns.y).max(columns.z) < field_count => columns,
            _ => Columns { x: 0, y: 1, z: 2 },
        };
        let value_kind = names.map_or(ValueKind::Height, |names| names.value_kind);
        Self { commas, field_count, columns, value_kind }
    }

    fn parse_point(&self, fields: &[&str]) -> Option<TablePoint> {
        let field = |column: usize| fields.get(column).copied().unwrap_or_default();
        let value_field = field(self.columns.z);
        let lacks_only_value = fields.len() + 1 == self.field_count && value_field.is_empty();
        if fields.len() != self.field_count && !lacks_only_value {
            return None;
        }
        let x = parse_field(field(self.columns.x))?;
        let y = parse_field(field(self.columns.y))?;
        if !(x + y).is_finite() {
            return None;
        }
        let is_void = VOID_WORDS.iter().any(|word| value_field.eq_ignore_ascii_case(word));
        let value = if is_void { f64::NAN } else { parse_field(value_field)? };
        Some(TablePoint { place: DVec2::new(x, y), value })
    }
}

/// Reads the header, and leaves `lines` at the first point.
fn read_header(lines: &mut Lines) -> Result<Layout> {
    let mut names = None;
    while !lines.is_at_last() {
        lines.advance()?;
        let commas = Commas::in_line(&lines.text);
        let fields = split_fields(&lines.text, commas);
        let numbers = count_numbers(&fields);
        if numbers >= 3 {
            return Ok(Layout::new(commas, fields.len(), names));
        }
        // A damaged first point must not pass for a line of the header.
        if numbers == 2 && (fields.len() <= 3 || names.is_some()) {
            return Err(lines.fault(format!("{:?} has two numbers, and a point needs three", lines.text.trim())));
        }
        if lines.number > MOST_HEADER_LINES {
            break;
        }
        names = ColumnNames::parse(&lines.text).or(names);
    }
    Err(lines.input.fault("it has no line of three numbers"))
}

/// What the commas outside quotes do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Commas {
    SeparateFields,
    BelongToNumbers,
}

impl Commas {
    /// Commas belong to the numbers if something else already sets three fields apart.
    fn in_line(line: &str) -> Self {
        let stands_alone = |word: &&str| !word.is_empty() && !word.starts_with(',') && !word.ends_with(',');
        let fields = line.split([' ', '\t', ';']).filter(stands_alone).count();
        if fields >= 3 { Self::BelongToNumbers } else { Self::SeparateFields }
    }
}

/// Cuts a line at each run of separators that lies outside double quotes, and takes the quotes off the fields.
fn split_fields(line: &str, commas: Commas) -> Vec<&str> {
    let mut fields = Vec::new();
    let mut push_field = |start: usize, end: usize| {
        if start < end {
            fields.push(line[start..end].trim_matches(['"', '\'', ' ']));
        }
    };
    let mut field_start = 0;
    let mut is_quoted = false;
    for (offset, byte) in line.bytes().enumerate() {
        if byte == b'"' {
            is_quoted = !is_quoted;
        }
        let is_separator =
            matches!(byte, b' ' | b'\t' | b';' | b'|') || (byte == b',' && commas == Commas::SeparateFields);
        if is_separator && !is_quoted {
            push_field(field_start, offset);
            field_start = offset + 1;
        }
    }
    push_field(field_start, line.len());
    fields
}

fn count_numbers(fields: &[&str]) -> usize {
    fields.iter().filter(|field| parse_field(field).is_some()).count()
}

/// Reads a number that may have a decimal comma, and may have its thousands set apart.
fn parse_field(field: &str) -> Option<f64> {
    if let Ok(number) = field.parse() {
        return Some(number);
    }
    // Where both marks are used, the later is the decimal one.
    let last_comma = field.rfind(',')?;
    let has_decimal_point = field.rfind('.').is_some_and(|last_point| last_point > last_comma);
    let plain = if has_decimal_point { field.replace(',', "") } else { field.replace('.', "").replacen(',', ".", 1) };
    plain.parse().ok()
}
