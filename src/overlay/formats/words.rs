//! Names and colours, as the formats spell them.

use super::reading::{self, DoubtKind, Reading, quoted};
use crate::overlay::model::Rgba;
use crate::palette;
use crate::support::report;
use unicode_normalization::UnicodeNormalization;

/// A name is cut after this many characters, which is more than fit across a window.
const MAX_NAME_CHARACTERS: usize = 200;
const ESCAPE: char = '\u{1b}';
/// The names that CSS defines otherwise than X11 does, and the one of Garmin's that X11 lacks.
const OTHER_COLORS: [(&str, &str); 6] = [
    ("green", "008000"),
    ("gray", "808080"),
    ("grey", "808080"),
    ("maroon", "800000"),
    ("purple", "800080"),
    ("darkyellow", "8b8b00"),
];

/// A name as one line of plain text, with its accents composed and single spaces. Markup is left as it is.
pub fn name(text: &str) -> String {
    let mut kept = String::new();
    let mut characters = text.trim().chars().peekable();
    while let Some(character) = characters.next() {
        if character == ESCAPE && characters.peek() == Some(&'[') {
            // A terminal's colour code runs to the next letter.
            characters.find(char::is_ascii_alphabetic);
        } else if character.is_whitespace() {
            kept.push(' ');
        } else if !report::is_unsafe(character) && character != '\u{feff}' {
            kept.push(character);
        }
    }
    let words: Vec<_> = kept.split_whitespace().collect();
    words.join(" ").chars().take(MAX_NAME_CHARACTERS).nfc().collect()
}

/// Where eight hexadecimal digits have their opacity.
#[derive(Clone, Copy)]
pub enum ChannelOrder {
    /// `rrggbbaa`, as in CSS.
    Css,
    /// `aarrggbb`, as Android's apps write in GPX.
    Android,
    /// `aabbggrr`.
    Kml,
}

/// Reads a colour. One that cannot be read is a doubt, since the default will do.
pub fn color_or_doubt(reading: &mut Reading, at: usize, text: &str, order: ChannelOrder) -> Option<Rgba> {
    let color = color(text, order);
    if color.is_none() && !reading::is_missing(text) {
        reading.doubt(DoubtKind::Color, at, || format!("{} is no colour, so the default is used", quoted(text)));
    }
    color
}

/// A colour in hexadecimal digits with or without a `#`, as `rgb(...)` or `rgba(...)`, or by its name.
pub fn color(text: &str, order: ChannelOrder) -> Option<Rgba> {
    let text = text.trim().to_ascii_lowercase();
    hexadecimal(text.trim_start_matches('#'), order).or_else(|| functional(&text)).or_else(|| named(&text))
}

fn hexadecimal(digits: &str, order: ChannelOrder) -> Option<Rgba> {
    let nibbles: Vec<_> = digits.chars().map(|digit| Some(digit.to_digit(16)? as u8)).collect::<Option<_>>()?;
    let bytes: Vec<_> = match nibbles.len() {
        3 | 4 => nibbles.iter().map(|nibble| nibble * 0x11).collect(),
        6 | 8 => nibbles.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect(),
        _ => return None,
    };
    match (order, &bytes[..]) {
        (ChannelOrder::Kml, &[blue, green, red]) => Some([red, green, blue, u8::MAX]),
        (_, &[red, green, blue]) => Some([red, green, blue, u8::MAX]),
        (ChannelOrder::Css, &[red, green, blue, alpha])
        | (ChannelOrder::Android, &[alpha, red, green, blue])
        | (ChannelOrder::Kml, &[alpha, blue, green, red]) => Some([red, green, blue, alpha]),
        _ => None,
    }
}

fn functional(text: &str) -> Option<Rgba> {
    let inside = text.strip_prefix("rgba(").or_else(|| text.strip_prefix("rgb("))?.strip_suffix(')')?;
    let words = inside.split([',', ' ', '/']).filter(|word| !word.is_empty());
    let numbers: Vec<f32> = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
    let channels = match numbers[..] {
        [red, green, blue] => [red, green, blue, 255.0],
        [red, green, blue, opacity] => [red, green, blue, 255.0 * opacity],
        _ => return None,
    };
    Some(channels.map(|channel| channel.round() as u8))
}

fn named(name: &str) -> Option<Rgba> {
    let name = name.replace([' ', '_'], "");
    if name == "transparent" {
        return Some([0; 4]);
    }
    if let Some((_, digits)) = OTHER_COLORS.iter().find(|(known, _)| *known == name) {
        return hexadecimal(digits, ChannelOrder::Css);
    }
    let color = palette::hex_or_name(&name).ok()?.extend(1.0);
    Some(color.to_array().map(|channel| (255.0 * channel).round() as u8))
}
