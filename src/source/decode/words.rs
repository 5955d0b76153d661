//! The words of a text file of any length, in any of the encodings that people save in.

use super::input::Input;
use super::pixel::{Convert, PixelFormat};
use crate::source::decode::row_writer::RowWriter;
use crate::source::raster::{Raster, Rect};
use crate::support::error::{Error, InFile, Result};
use crate::support::files::CountedFile;
use crate::support::{files, text};
use encoding_rs::{Decoder, WINDOWS_1252};
use glam::IVec2;
use std::io::{BufRead, BufReader};

const BUFFER: usize = 1 << 16;
/// Far longer than any key or number.
const LONGEST_WORD: usize = 400;

pub struct Words<'a> {
    input: &'a Input<'a>,
    file: BufReader<CountedFile>,
    decoder: Decoder,
    text: String,
    /// The current word's place in `text`.
    start: usize,
    end: usize,
    line: u64,
    is_last_buffer: bool,
    /// Whether commas are decimal ones, once a number has raised the question.
    has_decimal_commas: Option<bool>,
}

/// DOS tools end a file with Ctrl+Z, and spreadsheets separate with semicolons.
fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, 0x1a | b';')
}

impl<'a> Words<'a> {
    /// Starts at the first word.
    pub fn open(input: &'a Input<'a>) -> Result<Self> {
        let mut file = BufReader::with_capacity(BUFFER, files::open(input.path)?.0);
        let marked = text::marked_encoding(file.fill_buf().in_file(input.path)?);
        let (encoding, mark) = marked.unwrap_or((WINDOWS_1252, 0));
        file.consume(mark);
        let decoder = encoding.new_decoder_with_bom_removal();
        let mut words = Self {
            input,
            file,
            decoder,
            text: String::new(),
            start: 0,
            end: 0,
            line: 1,
            is_last_buffer: false,
            has_decimal_commas: None,
        };
        words.advance().map(|()| words)
    }

    /// Empty at the end of the file.
    pub fn word(&self) -> &str {
        &self.text[self.start..self.end]
    }

    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> Error {
        self.input.fault(format!("line {}: {cause}", self.line))
    }

    /// Moves to the next word. From `#` to the end of a line is a comment.
    pub fn advance(&mut self) -> Result<()> {
        let (mut previous, mut is_comment) = (0, false);
        loop {
            if self.text.len() - self.end <= LONGEST_WORD && !self.is_last_buffer {
                self.refill()?;
                continue;
            }
            match self.text.as_bytes().get(self.end) {
                Some(&byte) if byte == b'#' || is_comment || is_space(byte) => {
                    self.line += u64::from(byte == b'\r' || byte == b'\n' && previous != b'\r');
                    is_comment = (is_comment || byte == b'#') && !matches!(byte, b'\r' | b'\n');
                    previous = byte;
                    self.end += self.text[self.end..].chars().next().map_or(1, char::len_utf8);
                }
                _ => break,
            }
        }
        let rest = &self.text.as_bytes()[self.end..];
        let length = rest.iter().position(|&byte| is_space(byte)).unwrap_or(rest.len());
        (self.start, self.end) = (self.end, self.end + length);
        if length > LONGEST_WORD {
            Err(self.fault("this is not text with numbers set apart by spaces"))
        } else {
            Ok(())
        }
    }

    fn refill(&mut self) -> Result<()> {
        self.text.drain(..self.end);
        (self.start, self.end) = (0, 0);
        self.text.reserve(4 * BUFFER);
        let bytes = self.file.fill_buf().in_file(self.input.path)?;
        self.is_last_buffer = bytes.is_empty();
        let (_, used, _) = self.decoder.decode_to_string(bytes, &mut self.text, self.is_last_buffer);
        self.file.consume(used);
        Ok(())
    }

    /// The current word as a number, and moves on. A comma may stand for the decimal point.
    pub fn number(&mut self) -> Result<f64> {
        if self.has_decimal_commas.is_none() && is_ambiguous(self.word()) {
            self.has_decimal_commas = Self::open(self.input)?.find_meaning_of_commas()?;
        }
        let word = self.word();
        let number = match word.parse() {
            Ok(number) => number,
            Err(_) if word.is_empty() => return Err(self.fault("cut short: a number is missing")),
            Err(_) if word.contains(".#") || word == "*" || word.eq_ignore_ascii_case("null") => f64::NAN,
            Err(_) if is_grouped(word) || is_ambiguous(word) && self.has_decimal_commas == Some(false) => {
                word.replace(',', "").parse().map_err(|_| self.fault(format!("{word:?} is not a number")))?
            }
            Err(_) if is_ambiguous(word) && self.has_decimal_commas.is_none() => {
                let cause = "could have a decimal comma or a thousands separator; write it with a point or neither";
                return Err(self.fault(format!("{word:?} {cause}")));
            }
            Err(_) => {
                word.replacen(',', ".", 1).parse().map_err(|_| self.fault(format!("{word:?} is not a number")))?
            }
        };
        self.advance().map(|()| number)
    }

    /// Whether they are decimal, by the first number that leaves no doubt.
    fn find_meaning_of_commas(mut self) -> Result<Option<bool>> {
        while !self.word().is_empty() {
            if self.word().contains(',') && !is_ambiguous(self.word()) {
                return Ok(Some(!is_grouped(self.word())));
            }
            self.advance()?;
        }
        Ok(None)
    }

    /// Reads the rest of the file, which must be exactly `size` numbers.
    pub fn grid<C: Convert>(
        mut self,
        size: IVec2,
        format: &PixelFormat,
        convert: C,
    ) -> Result<Box<dyn Raster<C::Value>>> {
        let mut writer = RowWriter::new(self.input.path, size, self.input.context);
        let (mut numbers, mut values) = (Vec::new(), Vec::new());
        let promise = format!("the {} by {} values that its header promises", size.x, size.y);
        for count in 0..Rect::of_size(size).area() {
            if self.word().is_empty() {
                return Err(self.fault(format!("cut short: it has {count} of {promise}")));
            }
            numbers.push(self.number()? as f32);
            if numbers.len() == size.x as usize {
                convert.convert(format, &numbers, &mut values).in_file(self.input.path)?;
                writer.push(&values)?;
                numbers.clear();
                values.clear();
            }
        }
        if self.word().is_empty() {
            Ok(writer.finish())
        } else {
            Err(self.fault(format!("it has more than {promise}")))
        }
    }
}

/// As in `1,234.5`, whose comma can only set thousands apart.
fn is_grouped(word: &str) -> bool {
    word.split_once('.').is_some_and(|(whole, _)| is_ambiguous(whole))
}

/// `1,234` is a thousand in some countries and one in others.
fn is_ambiguous(word: &str) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    word.trim_start_matches('-').split_once(',').is_some_and(|(whole, part)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && part.len() == 3
            && is_digits(whole)
            && is_digits(part)
    })
}
