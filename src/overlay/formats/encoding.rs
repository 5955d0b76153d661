//! Finds the encoding of an overlay file, whose names may be in any script.

use crate::support::text;
use encoding_rs::{Encoding, UTF_8};

/// An XML declaration ends within this many bytes.
const DECLARATION_BYTES: usize = 200;
/// A guess at the encoding is made from this many bytes, from the first that is not ASCII.
const GUESS_BYTES: usize = 1 << 18;

pub struct DecodedText {
    /// Every line ends with a line feed.
    pub text: String,
    /// The encoding, if it is only a guess.
    pub guess: Option<&'static Encoding>,
}

/// A byte-order mark or valid UTF-8 decides first, since editors save again without changing the XML declaration.
pub fn decode(bytes: &[u8]) -> DecodedText {
    if text::marked_encoding(bytes).is_some() || std::str::from_utf8(bytes).is_ok() {
        return DecodedText { text: text::decode(bytes), guess: None };
    }
    let declared = declared_encoding(bytes).filter(|&encoding| encoding.output_encoding() != UTF_8);
    let known = declared.or_else(|| is_damaged_utf8(bytes).then_some(UTF_8));
    let encoding = known.unwrap_or_else(|| guess_encoding(bytes));
    let (decoded, _had_errors) = encoding.decode_without_bom_handling(bytes);
    DecodedText { text: text::decode(decoded.as_bytes()), guess: known.is_none().then_some(encoding) }
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(DECLARATION_BYTES)]);
    let (declaration, _) = start.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let (_, value) = declaration.split_once("encoding")?;
    Encoding::for_label(value.split(['"', '\'']).nth(1)?.as_bytes())
}

/// Whether the text is UTF-8 with a few faults, as when a device cuts a name in the middle of a letter. By chance,
/// up to about half of the letters in a two-byte encoding are valid too.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let mut letters = 0;
    let mut faults = 0;
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        faults += usize::from(!chunk.invalid().is_empty());
    }
    letters >= 3 * faults
}

/// Other scripts have runs of bytes that are not ASCII. Latin has them singly, and a few names are too little to tell
/// its code pages apart, so it is taken to be the commonest.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let first = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
    let sample = &bytes[first..bytes.len().min(first + GUESS_BYTES)];
    let runs = sample.split(u8::is_ascii).map(<[u8]>::len);
    let in_long_runs: usize = runs.clone().filter(|&length| length >= 3).sum();
    if 2 * in_long_runs < runs.sum() {
        return encoding_rs::WINDOWS_1252;
    }
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    detector.guess(None, chardetng::Utf8Detection::Deny)
}
