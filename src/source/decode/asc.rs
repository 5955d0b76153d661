//! Esri ASCII grids.

use super::input::{Input, Opened};
use super::pixel::{Convert, PixelFormat};
use super::sample::Sample;
use super::words::Words;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::Result;
use crate::support::{json, text};
use glam::DVec2;
use std::collections::BTreeMap;

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

/// Whether a file with another extension starts like one.
pub fn is_header(start: &[u8]) -> bool {
    let start = text::decode(start).to_lowercase();
    start.split_whitespace().next().is_some_and(|word| KEYS.contains(&word)) && start.contains("ncols")
}

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let mut words = Words::open(input)?;
    let header = read_header(&mut words)?;
    let value = |key: &str| header.get(key).copied();
    let missing = |key: &str| input.fault(format!("its header has no {key}"));
    let count = |key| match value(key).ok_or_else(|| missing(key))? {
        count if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
        count => Err(input.fault(format!("{key} is {count}; it must be a whole number above zero"))),
    };
    let size = input.claimed_size(count("ncols")?, count("nrows")?, 0.5)?;
    let step = |key| match value(key).or(value("cellsize")).ok_or_else(|| missing("cellsize"))? {
        step if step > 0.0 && step.is_finite() => Ok(step),
        step => Err(input.fault(format!("its cellsize is {step}; it must be a number above zero"))),
    };
    let step = DVec2::new(step("dx")?, step("dy")?);
    let centre = |centre, corner, step: f64| {
        value(centre).or(value(corner).map(|edge| edge + step / 2.0)).ok_or_else(|| missing(corner))
    };
    let south_west = DVec2::new(centre("xllcenter", "xllcorner", step.x)?, centre("yllcenter", "yllcorner", step.y)?);
    let transform = north_up(south_west + DVec2::Y * step * f64::from(size.y - 1), step);
    let header = Description { transform: Some(transform), no_data: value("nodata_value"), ..Description::default() };
    let description = input.describe(header);
    let raster = words.grid(size, &PixelFormat::single(Sample::F32, description.no_data), convert)?;
    Ok(Opened { raster, description, is_image: false })
}

/// Reads pairs of a key and a number up to the first value of the grid.
fn read_header(words: &mut Words) -> Result<BTreeMap<&'static str, f64>> {
    let mut header = BTreeMap::new();
    loop {
        let word = words.word().to_lowercase().replace("centre", "center");
        if !word.starts_with(char::is_alphabetic) || word == "null" || word.parse::<f64>().is_ok() {
            return Ok(header);
        }
        let spelt = if word == "nodata" { "nodata_value" } else { &word };
        let Some(key) = KEYS.into_iter().find(|&key| key == spelt) else {
            let hint = json::likely_key(&word, &KEYS).map_or(String::new(), |key| format!("; did you mean {key:?}?"));
            return Err(words.fault(format!("{:?} is not a key of an ASCII grid{hint}", words.word())));
        };
        if header.contains_key(key) {
            return Err(words.fault(format!("{key} is given twice")));
        }
        words.advance()?;
        header.insert(key, words.number()?);
    }
}
