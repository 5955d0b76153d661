//! Angles and lengths as people type them: decimal commas, grouped thousands, units, and degrees, minutes and seconds.

use crate::geo::crs::FOOT;

/// Marks that end the degrees, the minutes or the seconds of an angle.
const ANGLE_MARKS: &str = "°º˚'′’‘´\"″”“:";

#[derive(Clone, Copy, PartialEq)]
pub enum Axis {
    Latitude,
    Longitude,
}

impl Axis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Latitude => "latitude",
            Self::Longitude => "longitude",
        }
    }

    /// The sign that a hemisphere's letter stands for. `O` has none: it is east in German and west in French.
    pub fn sign_of(self, letter: char) -> Option<f64> {
        match (self, letter.to_ascii_uppercase()) {
            (Self::Latitude, 'N') | (Self::Longitude, 'E') => Some(1.0),
            (Self::Latitude, 'S') | (Self::Longitude, 'W') => Some(-1.0),
            _ => None,
        }
    }
}

/// A finite number, as programs write them.
pub fn plain(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// The text with ASCII in place of full-width characters and typographic minus signs.
fn in_ascii(text: &str) -> String {
    const FULL_WIDTH_OFFSET: u32 = '０' as u32 - '0' as u32;
    let narrow = |character: char| match character {
        '！'..='～' => char::from_u32(u32::from(character) - FULL_WIDTH_OFFSET).unwrap_or(character),
        '−' | '–' => '-',
        _ => character,
    };
    text.trim().chars().map(narrow).collect()
}

/// An angle such as `-1.25`, `-1,25`, `1.25 W`, `W1 15.0` or `1°15'00"W`. It is too small to have thousands, so a
/// comma is always a decimal mark.
pub fn degrees(text: &str, axis: Axis) -> Option<f64> {
    if let Some(number) = plain(text) {
        return Some(number);
    }
    let text = in_ascii(text).replace(',', ".");
    if let Some(number) = plain(&text) {
        return Some(number);
    }

    let first = text.chars().next()?;
    let last = text.chars().next_back()?;
    if let Some(sign) = axis.sign_of(first) {
        return Some(sign * unsigned_degrees(&text[1..])?);
    }
    if let Some(sign) = axis.sign_of(last) {
        return Some(sign * unsigned_degrees(&text[..text.len() - 1])?);
    }
    match first {
        '-' => Some(-unsigned_degrees(&text[1..])?),
        '+' => unsigned_degrees(&text[1..]),
        _ => unsigned_degrees(&text),
    }
}

/// Degrees, and perhaps minutes and seconds. Only the last of them may have a fraction.
fn unsigned_degrees(text: &str) -> Option<f64> {
    let parts = text.split(|character: char| character.is_whitespace() || ANGLE_MARKS.contains(character));
    let mut units_per_degree = [1.0, 60.0, 3600.0].into_iter();
    let mut total = None;
    let mut has_fraction = false;
    for part in parts.filter(|part| !part.is_empty()) {
        let is_unsigned = part.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let value = plain(part).filter(|_| is_unsigned && !has_fraction)?;
        // Rounding may leave exactly 60.
        if total.is_some() && value > 60.0 {
            return None;
        }
        total = Some(total.unwrap_or(0.0) + value / units_per_degree.next()?);
        has_fraction = part.contains('.');
    }
    total
}

/// A number whose thousands may be grouped. `1,234` could be either of two, and `decimal_mark` decides which.
pub fn grouped(text: &str, decimal_mark: char) -> Option<f64> {
    if decimal_mark == '.'
        && let Some(number) = plain(text)
    {
        return Some(number);
    }
    let text = in_ascii(text);
    let other_mark = if decimal_mark == '.' { ',' } else { '.' };
    with_marks(&text, decimal_mark, other_mark).or_else(|| with_marks(&text, other_mark, decimal_mark))
}

/// Reads a number, if every group after a `group_mark`, a space or an apostrophe has three digits.
fn with_marks(text: &str, decimal_mark: char, group_mark: char) -> Option<f64> {
    let (whole, fraction) = text.split_once(decimal_mark).unwrap_or((text, ""));
    let is_separator =
        |character: char| character == group_mark || character.is_whitespace() || "'’".contains(character);
    let mut groups = whole.split(is_separator);
    let mut digits = groups.next()?.to_owned();
    let leading = digits.trim_start_matches(['-', '+']);
    let may_lead_groups = (1..=3).contains(&leading.len()) && !leading.starts_with('0');
    for group in groups {
        if !may_lead_groups || group.len() != 3 {
            return None;
        }
        digits += group;
    }
    if fraction.is_empty() { plain(&digits) } else { plain(&format!("{digits}.{fraction}")) }
}

/// The metres in a unit of length, by its name.
pub fn metres_in(unit: &str) -> Option<f64> {
    match unit.trim().trim_end_matches('.').to_lowercase().as_str() {
        "m" | "metre" | "metres" | "meter" | "meters" | "masl" | "msnm" | "м" => Some(1.0),
        "ft" | "foot" | "feet" => Some(FOOT),
        _ => None,
    }
}

/// A length in metres. A unit may follow the number.
pub fn metres(text: &str, decimal_mark: char) -> Option<f64> {
    let text = text.trim();
    let number = text.trim_end_matches(|character: char| character.is_alphabetic() || character == '.');
    let scale = match text[number.len()..].trim_start_matches('.') {
        "" => 1.0,
        unit => metres_in(unit)?,
    };
    Some(scale * grouped(number, decimal_mark)?)
}
