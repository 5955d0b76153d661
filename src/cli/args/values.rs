//! Parsers for the values of flags. What they refuse is wrong usage, and clap prints their reason.

use crate::options::{self, Rule, Shard};
use crate::picture::check_poster_size;
use crate::support::limits;
use glam::UVec2;
use std::ops::RangeInclusive;
use std::str::FromStr;

/// The most samples in a pixel that Vulkan has a flag for.
pub const MAX_SAMPLES: u32 = 64;

/// Parses a number that is finite and no larger than any distance may be.
pub fn number(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(number) if number.abs() <= limits::DISTANCE => Ok(number),
        _ => Err(format!("{text:?} is not a number within {:e} of zero", limits::DISTANCE)),
    }
}

/// Makes a parser for a number in `range`.
pub fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = number(text)?;
        if !range.contains(&number) {
            return Err(format!("it must be from {} to {}", range.start(), range.end()));
        }
        Ok(number)
    }
}

/// Parses `N` numbers with commas between.
pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers = text.split(',').map(number).collect::<Result<Vec<_>, _>>()?;
    numbers.try_into().map_err(|_| not_a_list_of(N))
}

fn not_a_list_of(count: usize) -> String {
    format!("it must be {count} numbers with commas between")
}

/// Parses `N` numbers, none of which is less than the one before.
pub fn rising<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers = numbers(text)?;
    if !numbers.is_sorted() {
        return Err("the numbers must not fall".into());
    }
    Ok(numbers)
}

pub fn distances(text: &str) -> Result<[f64; 2], String> {
    let [near, far] = numbers(text)?;
    if near < 0.0 || near >= far {
        return Err("it must be two distances, the nearer first".into());
    }
    Ok([near, far])
}

pub fn levels(text: &str) -> Result<[f64; 2], String> {
    let [low, high] = rising(text)?;
    if low < 1.0 {
        return Err("a level is at least 1".into());
    }
    Ok([low, high])
}

pub fn sun(text: &str) -> Result<[f64; 2], String> {
    let [azimuth, elevation] = numbers(text)?;
    if elevation.abs() > 90.0 {
        return Err("the elevation must be from -90 to 90 degrees".into());
    }
    Ok([azimuth, elevation])
}

/// Parses the size of a picture, as `WIDTHxHEIGHT`.
pub fn size(text: &str) -> Result<UVec2, String> {
    let size = width_and_height(text).ok_or("it must be a width and a height in pixels, such as 1280x720")?;
    check_poster_size(size).map_err(|cause| cause.to_string())?;
    Ok(size)
}

fn width_and_height(text: &str) -> Option<UVec2> {
    let (width, height) = text.split_once(['x', 'X'])?;
    Some(UVec2::new(width.parse().ok()?, height.parse().ok()?))
}

/// Parses a count of samples in a pixel.
pub fn samples(text: &str) -> Result<u32, String> {
    match text.parse::<u32>() {
        Ok(count) if count.is_power_of_two() && count <= MAX_SAMPLES => Ok(count),
        _ => Err("it must be 1, 2, 4, 8, 16, 32 or 64".into()),
    }
}

/// Makes a parser for a number that a bake option's `rule` accepts.
pub fn by_rule<T: FromStr + 'static>(rule: Rule<T>) -> impl Fn(&str) -> Result<T, String> + Clone + Send + Sync {
    move |text| {
        let number = text.trim().parse().map_err(|_| "it is not a number of the kind needed")?;
        rule(number)
    }
}

/// Makes a parser for `N` numbers, with commas between, that a bake option's `rule` accepts.
pub fn list_by_rule<T: FromStr + 'static, const N: usize>(
    rule: Rule<[T; N]>,
) -> impl Fn(&str) -> Result<[T; N], String> + Clone + Send + Sync {
    move |text| {
        let parsed: Result<Vec<T>, _> = text.split(',').map(|word| word.trim().parse()).collect();
        let numbers = parsed.map_err(|_| not_a_list_of(N))?;
        rule(numbers.try_into().map_err(|_| not_a_list_of(N))?)
    }
}

/// Parses the size of a raw file. One number stands for a square.
pub fn raw_size(text: &str) -> Result<[u32; 2], String> {
    let (width, height) = text.split_once(['x', 'X', ',']).unwrap_or((text, text));
    // What is no number becomes zero, which the rule refuses with the right advice.
    let side = |text: &str| text.trim().parse().unwrap_or(0);
    options::RAW_SIZE([side(width), side(height)])
}

/// Parses a shard, as `I/N`.
pub fn shard(text: &str) -> Result<Shard, String> {
    // What cannot be parsed becomes a shard that the rule refuses with the right advice.
    options::SHARD(index_and_count(text).unwrap_or(Shard { index: 0, count: 0 }))
}

fn index_and_count(text: &str) -> Option<Shard> {
    let (index, count) = text.split_once('/')?;
    Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? })
}
