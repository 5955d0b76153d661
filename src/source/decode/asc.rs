//! Esri ASCII grids: a header of keys and numbers, and then the values, row by row from the north.
//!
//! ```text
//! ncols         3
//! nrows         2
//! xllcorner     300000      or xllcenter
//! yllcorner     4000000     or yllcenter
//! cellsize      30          or dx and dy
//! nodata_value  -9999       optional
//! 1 2 3
//! 4 5 6
//! ```
//!
//! Keys may be in any order and any case, and line breaks mean nothing.

use super::convert::Convert;
use super::esri::{LowerLeft, transform_from_lower_left};
use super::input::{Input, Opened};
use super::pixel::PixelFormat;
use super::sample::Sample;
use super::words::Words;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use crate::support::{json, text};
use glam::{DAffine2, DVec2};
use std::collections::BTreeMap;

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

/// A value takes at least a digit and a space.
const SAMPLES_PER_BYTE: f64 = 0.5;

/// Whether the first bytes of a file, whatever its extension, are those of an ASCII grid.
pub fn starts_like_header(start: &[u8]) -> bool {
    let start = text::decode(start).to_lowercase();
    let starts_with_key = start.split_whitespace().next().is_some_and(|word| KEYS.contains(&word));
    starts_with_key && start.contains("ncols")
}

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let mut words = Words::open(input)?;
    let header = Header::read(&mut words)?;
    let columns = header.count("ncols").in_file(input.path)?;
    let rows = header.count("nrows").in_file(input.path)?;
    let size = input.claimed_size(columns, rows, SAMPLES_PER_BYTE)?;
    let description = input.with_sidecars(Description {
        transform: Some(header.transform(size.y).in_file(input.path)?),
        no_data: header.get("nodata_value"),
        ..Description::default()
    });
    let raster = words.read_grid(size, &PixelFormat::single(Sample::F32, description.no_data), convert)?;
    Ok(Opened { raster, description, is_image: false })
}

struct Header {
    values: BTreeMap<&'static str, f64>,
}

impl Header {
    /// Reads pairs of a key and a number, and leaves `words` at the first value of the grid.
    fn read(words: &mut Words) -> Result<Self> {
        let mut values = BTreeMap::new();
        loop {
            let word = words.word().to_lowercase().replace("centre", "center");
            // The grid's first value may be a word too, such as `null` or `nan`.
            let is_value = !word.starts_with(char::is_alphabetic) || word == "null" || word.parse::<f64>().is_ok();
            if is_value {
                return Ok(Self { values });
            }
            let full_name = if word == "nodata" { "nodata_value" } else { &word };
            let Some(key) = KEYS.into_iter().find(|&key| key == full_name) else {
                let hint = match json::likely_key(&word, &KEYS) {
                    Some(key) => format!("; did you mean {key:?}?"),
                    None => String::new(),
                };
                return Err(words.fault(format!("{:?} is not a key of an ASCII grid{hint}", words.word())));
            };
            if values.contains_key(key) {
                return Err(words.fault(format!("{key} is given twice")));
            }
            words.advance()?;
            values.insert(key, words.take_number()?);
        }
    }

    fn get(&self, key: &str) -> Option<f64> {
        self.values.get(key).copied()
    }

    fn require(&self, key: &str) -> Result<f64, String> {
        self.get(key).ok_or_else(|| format!("its header has no {key}"))
    }

    fn count(&self, key: &str) -> Result<u64, String> {
        let count = self.require(key)?;
        if count >= 0.0 && count.fract() == 0.0 {
            Ok(count as u64)
        } else {
            Err(format!("{key} is {count}; it must be a whole number above zero"))
        }
    }

    /// Gives the distance between samples on one axis, from that axis's own key or else from `cellsize`.
    fn step(&self, axis_key: &str) -> Result<f64, String> {
        let step = match self.get(axis_key) {
            Some(step) => step,
            None => self.require("cellsize")?,
        };
        if step > 0.0 && step.is_finite() {
            Ok(step)
        } else {
            Err(format!("its cellsize is {step}; it must be a number above zero"))
        }
    }

    fn lower_left(&self, centre_key: &str, corner_key: &str) -> Result<LowerLeft, String> {
        match self.get(centre_key) {
            Some(centre) => Ok(LowerLeft::Centre(centre)),
            None => self.require(corner_key).map(LowerLeft::Corner),
        }
    }

    fn transform(&self, rows: i32) -> Result<DAffine2, String> {
        let step = DVec2::new(self.step("dx")?, self.step("dy")?);
        let x = self.lower_left("xllcenter", "xllcorner")?;
        let y = self.lower_left("yllcenter", "yllcorner")?;
        Ok(transform_from_lower_left(x, y, step, rows))
    }
}
