//! Splits delimited text into rows of fields, as RFC 4180 does, but it forgives spaces round a quoted field.

use super::reading::{Checked, Flaw};
use std::borrow::Cow;

/// The most fields in a row, which is also the most columns in a spreadsheet.
const MAX_FIELDS: usize = 16384;

pub struct TableRow<'a> {
    /// The byte at which the row starts.
    pub at: usize,
    /// They have no spaces round them.
    pub fields: Vec<Cow<'a, str>>,
}

impl TableRow<'_> {
    /// A field, which is empty if the row stops short of it.
    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| field.trim())
    }

    /// How many fields there are, up to the last that holds anything.
    pub fn filled_length(&self) -> usize {
        self.fields.iter().rposition(|field| !field.trim().is_empty()).map_or(0, |last| last + 1)
    }
}

/// The rows of some text from a byte onward.
#[derive(Clone)]
pub struct TableRows<'a> {
    pub text: &'a str,
    /// The byte at which the next row starts.
    pub at: usize,
    /// A space stands for any run of spaces.
    pub separator: char,
}

impl<'a> TableRows<'a> {
    pub fn next_row(&mut self) -> Checked<Option<TableRow<'a>>> {
        if self.at >= self.text.len() {
            return Ok(None);
        }
        let mut row = TableRow { at: self.at, fields: Vec::new() };
        loop {
            row.fields.push(self.field()?);
            if row.fields.len() > MAX_FIELDS {
                return Err(Flaw::new(row.at, format!("it has over {MAX_FIELDS} fields")));
            }
            let ending = self.text[self.at..].chars().next();
            self.at += ending.map_or(0, char::len_utf8);
            if ending != Some(self.separator) {
                return Ok(Some(row));
            }
        }
    }

    /// Reads up to the next separator or the end of the line.
    fn field(&mut self) -> Checked<Cow<'a, str>> {
        let rest = self.text[self.at..].trim_start_matches(' ');
        self.at = self.text.len() - rest.len();
        if !rest.starts_with('"') {
            return Ok(self.unquoted().into());
        }

        let opening = self.at;
        let mut field = String::new();
        while self.text[self.at..].starts_with('"') {
            let inside = &self.text[self.at + 1..];
            let length = inside.find('"').ok_or_else(|| Flaw::new(opening, "a quote is never closed"))?;
            // Two quotes together stand for one.
            if self.at > opening {
                field.push('"');
            }
            field += &inside[..length];
            self.at += length + 2;
        }
        // Text after the closing quote shows that the quotes were only part of the field, as in `"Big" Hill`.
        if self.unquoted().is_empty() {
            return Ok(field.into());
        }
        if field.contains('\n') {
            return Err(Flaw::new(opening, "a quote is never closed"));
        }
        Ok(self.text[opening..self.at].trim().into())
    }

    fn unquoted(&mut self) -> &'a str {
        let rest = &self.text[self.at..];
        let length = rest.find([self.separator, '\n']).unwrap_or(rest.len());
        self.at += length;
        rest[..length].trim()
    }
}
