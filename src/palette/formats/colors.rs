//! The ways in which palette files spell a colour. Each gives sRGB from 0 to 1.

use super::lines::{self, Parsed, quoted};
use crate::palette::ramp::from_bytes;
use glam::Vec3;

/// The colour names of X11 and the five that GMT adds, as words of the form `name#rrggbb`.
const X11_COLORS: &str = include_str!("x11_colors.txt");

/// A number from 0 to `most`, as a share of `most`.
pub fn component(word: &str, most: f64) -> Parsed<f32> {
    let number = lines::value(word)?;
    if !(0.0..=most).contains(&number) {
        return Err(format!("{} cannot be part of a colour; it must be from 0 to {most}", quoted(word)));
    }
    Ok(number as f32 / most as f32)
}

/// Red, green and blue, each from 0 to 255.
pub fn rgb([red, green, blue]: [&str; 3]) -> Parsed<Vec3> {
    Ok(Vec3::new(component(red, 255.0)?, component(green, 255.0)?, component(blue, 255.0)?))
}

/// A colour in one word: `#rrggbb`, or a name from X11.
pub fn hex_or_name(word: &str) -> Parsed<Vec3> {
    let color = match word.strip_prefix('#') {
        Some(digits) => hex(digits),
        None => x11_color(word),
    };
    color.ok_or_else(|| format!("{} is not a colour", quoted(word)))
}

/// Six hexadecimal digits.
fn hex(digits: &str) -> Option<Vec3> {
    if digits.len() != 6 || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return None;
    }
    let [_, red, green, blue] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
    Some(from_bytes([red, green, blue]))
}

fn x11_color(name: &str) -> Option<Vec3> {
    let prefix = name.to_lowercase().replace("grey", "gray") + "#";
    let digits = X11_COLORS.split_ascii_whitespace().find_map(|entry| entry.strip_prefix(&prefix))?;
    hex(digits)
}

/// Converts hue, as a share of a turn, saturation and value.
pub fn from_hsv(hsv: Vec3) -> Vec3 {
    let [hue, saturation, value] = hsv.to_array();
    // A channel is full within a sixth of a turn of its own hue, and falls to nothing over the next sixth.
    let channel = |own_hue: f32| {
        let turns_away = ((hue - own_hue + 0.5).rem_euclid(1.0) - 0.5).abs();
        let absence = (6.0 * turns_away - 1.0).clamp(0.0, 1.0);
        value * (1.0 - saturation * absence)
    };
    Vec3::new(channel(0.0), channel(1.0 / 3.0), channel(2.0 / 3.0))
}
