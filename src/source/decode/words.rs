//! Reads the words of a text file of any length, in any of the encodings that people save in.
//!
//! The text is decoded a buffer at a time. More is decoded whenever what is left might not hold a whole word.

use super::convert::Convert;
use super::input::Input;
use super::pixel::PixelFormat;
use super::row_writer::RowWriter;
use crate::source::raster::{Raster, Rect};
use crate::support::error::{Error, InFile, Result};
use crate::support::files::CountedFile;
use crate::support::{files, text};
use encoding_rs::{Decoder, WINDOWS_1252};
use glam::IVec2;
use std::io::{BufRead, BufReader};

const BUFFER_BYTES: usize = 1 << 16;
/// The most bytes in a word. It is far more than any key or number has.
const LONGEST_WORD: usize = 400;

/// What a comma in a number stands for. It is the same throughout a file.
#[derive(Clone, Copy)]
enum Comma {
    DecimalPoint,
    ThousandsSeparator,
}

/// A cursor that moves through a file's words.
pub struct Words<'a> {
    input: &'a Input<'a>,
    file: BufReader<CountedFile>,
    decoder: Decoder,
    /// The part of the file that has been decoded and not yet dropped.
    text: String,
    /// The offsets in `text` between which the current word lies.
    word_start: usize,
    word_end: usize,
    /// The current word's line, counted from 1.
    line: u64,
    /// Whether `text` runs to the end of the file.
    is_all_decoded: bool,
    /// The meaning of commas. It is looked for only when a number raises the question.
    comma: Option<Comma>,
}

/// Whether a byte sets words apart. DOS tools end a file with Ctrl+Z, and spreadsheets separate with semicolons.
fn is_separator(byte: u8) -> bool {
    const CTRL_Z: u8 = 0x1a;
    byte.is_ascii_whitespace() || matches!(byte, CTRL_Z | b';')
}

impl<'a> Words<'a> {
    /// Starts at the first word.
    pub fn open(input: &'a Input<'a>) -> Result<Self> {
        let file = files::open(input.path)?;
        let mut file = BufReader::with_capacity(BUFFER_BYTES, file);
        let mut encoding = WINDOWS_1252;
        if let Some(text::MarkedEncoding { encoding: marked, mark_length }) =
            text::marked_encoding(file.fill_buf().in_file(input.path)?)
        {
            encoding = marked;
            file.consume(mark_length);
        }
        let mut words = Self {
            input,
            file,
            decoder: encoding.new_decoder_with_bom_removal(),
            text: String::new(),
            word_start: 0,
            word_end: 0,
            line: 1,
            is_all_decoded: false,
            comma: None,
        };
        words.advance()?;
        Ok(words)
    }

    /// The current word, which is empty at the end of the file.
    pub fn word(&self) -> &str {
        &self.text[self.word_start..self.word_end]
    }

    pub fn is_at_end(&self) -> bool {
        self.word_start == self.word_end
    }

    /// The current word's line, counted from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Makes an error about the current line.
    pub fn fault(&self, cause: impl std::fmt::Display) -> Error {
        self.input.fault(format!("line {}: {cause}", self.line))
    }

    /// Moves to the next word.
    pub fn advance(&mut self) -> Result<()> {
        self.skip_to_word()?;
        let rest = &self.text.as_bytes()[self.word_end..];
        let length = rest.iter().position(|&byte| is_separator(byte)).unwrap_or(rest.len());
        self.word_start = self.word_end;
        self.word_end += length;
        if length > LONGEST_WORD {
            return Err(self.fault("this is not text with numbers set apart by spaces"));
        }
        Ok(())
    }

    /// Moves `word_end` past separators and comments, and counts lines. A comment runs from `#` to the end of a line.
    fn skip_to_word(&mut self) -> Result<()> {
        let mut previous_byte = 0;
        let mut is_in_comment = false;
        loop {
            while self.text.len() - self.word_end <= LONGEST_WORD && !self.is_all_decoded {
                self.decode_more()?;
            }
            let Some(&byte) = self.text.as_bytes().get(self.word_end) else { return Ok(()) };
            match byte {
                // A carriage return and the line feed after it end only one line.
                b'\n' if previous_byte == b'\r' => {}
                b'\r' | b'\n' => {
                    self.line += 1;
                    is_in_comment = false;
                }
                b'#' => is_in_comment = true,
                _ if is_in_comment || is_separator(byte) => {}
                _ => return Ok(()),
            }
            previous_byte = byte;
            self.word_end += self.text[self.word_end..].chars().next().map_or(1, char::len_utf8);
        }
    }

    /// Drops the text up to `word_end`, and decodes the file's next buffer.
    fn decode_more(&mut self) -> Result<()> {
        self.text.drain(..self.word_end);
        self.word_start = 0;
        self.word_end = 0;
        // The decoder writes only into spare capacity, and a byte can become several in UTF-8.
        self.text.reserve(4 * BUFFER_BYTES);
        let bytes = self.file.fill_buf().in_file(self.input.path)?;
        self.is_all_decoded = bytes.is_empty();
        let (_, bytes_used, _) = self.decoder.decode_to_string(bytes, &mut self.text, self.is_all_decoded);
        self.file.consume(bytes_used);
        Ok(())
    }

    /// Reads the current word as a number, and moves on. A comma may stand for the decimal point.
    pub fn take_number(&mut self) -> Result<f64> {
        if self.comma.is_none() && has_ambiguous_comma(self.word()) {
            self.comma = find_meaning_of_commas(self.input)?;
        }
        let number = match self.word().parse() {
            Ok(number) => number,
            Err(_) => self.parse_unusual_number()?,
        };
        self.advance()?;
        Ok(number)
    }

    /// Reads a word that Rust does not take as a number: a mark of no data, or a number with commas.
    fn parse_unusual_number(&self) -> Result<f64> {
        let word = self.word();
        if word.is_empty() {
            return Err(self.fault("cut short: a number is missing"));
        }
        // Windows prints NaN and infinity as `1.#QNAN` and the like.
        if word.contains(".#") || word == "*" || word.eq_ignore_ascii_case("null") {
            return Ok(f64::NAN);
        }
        let Some(comma) = evident_comma(word).or(self.comma) else {
            let cause = "could have a decimal comma or a thousands separator; write it with a point or neither";
            return Err(self.fault(format!("{word:?} {cause}")));
        };
        let plain = match comma {
            Comma::DecimalPoint => word.replacen(',', ".", 1),
            Comma::ThousandsSeparator => word.replace(',', ""),
        };
        plain.parse().map_err(|_| self.fault(format!("{word:?} is not a number")))
    }

    /// Reads the rest of the file, which must be exactly `size` numbers, row by row from the north.
    pub fn read_grid<C: Convert>(
        mut self,
        size: IVec2,
        format: &PixelFormat,
        convert: C,
    ) -> Result<Box<dyn Raster<C::Value>>> {
        let mut writer = RowWriter::new(self.input.path, size, self.input.context);
        let mut row = Vec::new();
        let mut values = Vec::new();
        let promise = format!("the {} by {} values that its header promises", size.x, size.y);
        for count in 0..Rect::of_size(size).area() {
            if self.is_at_end() {
                return Err(self.fault(format!("cut short: it has {count} of {promise}")));
            }
            row.push(self.take_number()? as f32);
            if row.len() == size.x as usize {
                convert.convert(format, &row, &mut values).in_file(self.input.path)?;
                writer.push(&values)?;
                row.clear();
                values.clear();
            }
        }
        if !self.is_at_end() {
            return Err(self.fault(format!("it has more than {promise}")));
        }
        Ok(writer.finish())
    }
}

/// Reads a file from its start, up to the first number whose comma leaves no doubt.
fn find_meaning_of_commas(input: &Input) -> Result<Option<Comma>> {
    let mut words = Words::open(input)?;
    while !words.is_at_end() {
        if words.word().contains(',')
            && let Some(comma) = evident_comma(words.word())
        {
            return Ok(Some(comma));
        }
        words.advance()?;
    }
    Ok(None)
}

/// Gives the meaning that any comma in a word must have, unless the word leaves that in doubt.
fn evident_comma(word: &str) -> Option<Comma> {
    match word.split_once('.') {
        // In `1,234.5` the comma can only set thousands apart.
        Some((whole_part, _)) if has_ambiguous_comma(whole_part) => Some(Comma::ThousandsSeparator),
        _ if has_ambiguous_comma(word) => None,
        _ => Some(Comma::DecimalPoint),
    }
}

/// Whether a word is like `1,234`, which is over a thousand in some countries and a little over one in others.
fn has_ambiguous_comma(word: &str) -> bool {
    let Some((before, after)) = word.trim_start_matches('-').split_once(',') else { return false };
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let could_be_thousands = (1..=3).contains(&before.len()) && !before.starts_with('0') && is_digits(before);
    could_be_thousands && after.len() == 3 && is_digits(after)
}
