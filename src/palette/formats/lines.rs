//! The lines and numbers of a palette file.

use crate::support::{limits, report};

/// What was read, or else what is wrong with the text. The caller adds the file's name.
pub type Parsed<T> = Result<T, String>;

/// The most characters of a file that a message repeats.
const QUOTED_LENGTH: usize = 40;

/// A line that is not blank, without the space round it.
#[derive(Clone, Copy)]
pub struct PaletteLine<'a> {
    /// The first line of the file is 1.
    number: usize,
    pub text: &'a str,
}

impl<'a> PaletteLine<'a> {
    /// The text after the comment sign, if the line is a comment.
    pub fn comment(&self) -> Option<&'a str> {
        self.text.strip_prefix(['#', '/']).map(str::trim)
    }

    /// Adds the line's number to a fault.
    pub fn locate<T>(&self, parsed: Parsed<T>) -> Parsed<T> {
        parsed.map_err(|cause| format!("line {}: {cause}", self.number))
    }
}

pub fn all(text: &str) -> impl Iterator<Item = PaletteLine<'_>> {
    // A spreadsheet quotes some cells, and writes an empty row as its separators.
    let is_padding = |character: char| character.is_whitespace() || matches!(character, '"' | ',' | ';');
    let lines = text.lines().enumerate();
    lines
        .map(move |(index, line)| PaletteLine { number: index + 1, text: line.trim_matches(is_padding) })
        .filter(|line| !line.text.is_empty())
}

pub fn without_comments(text: &str) -> impl Iterator<Item = PaletteLine<'_>> {
    all(text).filter(|line| line.comment().is_none())
}

/// A word of the file, made short and safe for a message.
pub fn quoted(word: &str) -> String {
    let start: String = word.chars().take(QUOTED_LENGTH).collect();
    format!("\"{}\"", report::one_line(&start))
}

/// An elevation or a slope. Infinity, and the huge numbers that stand for no data, become the farthest value allowed.
pub fn value(word: &str) -> Parsed<f64> {
    // Text that was copied from a document may have a typographic minus sign.
    match word.replace('\u{2212}', "-").parse::<f64>() {
        Ok(number) if !number.is_nan() => Ok(number.clamp(-limits::DISTANCE, limits::DISTANCE)),
        _ => Err(format!("{} is not a number", quoted(word))),
    }
}

pub fn is_number(word: &str) -> bool {
    value(word).is_ok()
}
