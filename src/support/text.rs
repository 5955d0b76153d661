//! Text files as people save them: in UTF-8, UTF-16 or Windows-1252, with the line endings of any system.

use super::error::{Error, InFile, Result};
use super::{files, report};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

const BYTE_ORDER_MARK: char = '\u{feff}';
const CONTROL_Z: char = '\u{1a}';

/// Reads and [decodes](decode) a text file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    let mut file = files::open(path)?;
    let length = file.length;
    check_length(path, length, limit)?;
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).in_file(path)?;
    Ok(decode(&bytes))
}

/// Fails, naming `path`, if a file of `length` bytes is over `limit`.
pub fn check_length(path: &Path, length: u64, limit: u64) -> Result<()> {
    if length > limit {
        let length = report::bytes(length);
        let limit = report::bytes(limit);
        return Err(Error::file(path, format!("is {length}; the limit for such a file is {limit}")));
    }
    Ok(())
}

/// The encoding that the start of a file shows.
pub struct MarkedEncoding {
    pub encoding: &'static Encoding,
    /// The bytes of its byte-order mark, which are no part of the text.
    pub mark_length: usize,
}

pub fn marked_encoding(start: &[u8]) -> Option<MarkedEncoding> {
    if let Some((encoding, mark_length)) = Encoding::for_bom(start) {
        return Some(MarkedEncoding { encoding, mark_length });
    }
    // UTF-16 without a mark shows by the zero byte in each ASCII character.
    match start {
        [1..=127, 0, _, 0, ..] => Some(MarkedEncoding { encoding: UTF_16LE, mark_length: 0 }),
        [0, 1..=127, 0, _, ..] => Some(MarkedEncoding { encoding: UTF_16BE, mark_length: 0 }),
        _ => None,
    }
}

/// Decodes UTF-8 or UTF-16, or else Windows-1252. In the result, every line ending is a line feed.
pub fn decode(bytes: &[u8]) -> String {
    let text = decode_characters(bytes);
    // Some editors add a second byte-order mark, and DOS tools end a file with Ctrl+Z.
    let text = text.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches([CONTROL_Z, '\0']);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

fn decode_characters(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(MarkedEncoding { encoding, mark_length }) = marked_encoding(bytes) {
        let (text, _had_errors) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
        return text;
    }
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.into();
    }
    let (text, _had_errors) = WINDOWS_1252.decode_without_bom_handling(bytes);
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, byte_order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(byte_order).collect()
    }

    #[test]
    fn encodings_give_the_same_text() {
        let files = [
            "caf\u{e9}\n".into(),
            "\u{feff}caf\u{e9}\r\n".into(),
            b"caf\xe9\r\x1a".to_vec(),
            utf16("\u{feff}caf\u{e9}\r\n", u16::to_le_bytes),
            utf16("\u{feff}caf\u{e9}\n", u16::to_be_bytes),
            utf16("caf\u{e9}\n", u16::to_le_bytes),
            utf16("caf\u{e9}\n", u16::to_be_bytes),
        ];
        for bytes in files {
            assert_eq!(decode(&bytes), "caf\u{e9}\n", "{bytes:?}");
        }
    }
}
