//! What a variable's attributes say of its stored numbers: their scale and unit, and which of them are not data.

use super::dataset::{Attributes, NumberType};
use crate::geo::crs;
use crate::source::decode::convert::{Convert, RowDecoder};
use crate::source::decode::pixel::PixelFormat;
use crate::source::decode::sample::Sample;
use crate::source::georef::sidecar::Description;

/// The most values of `missing_value` that are used. Every sample is compared with each.
const MOST_MISSING_VALUES: usize = 8;

/// The scale, the offset and the unit of a variable. `system_unit` is the unit of its vertical system, if it has one.
pub fn describe(attributes: &Attributes, system_unit: Option<f64>) -> Description {
    // A unit may be followed by its datum, as in "meters above sea level".
    let units = attributes.lowercase("units");
    let named_unit = crs::length_named(&units).or_else(|| crs::length_named(units.split_whitespace().next()?));
    let is_depth = match attributes.lowercase("positive").as_str() {
        "down" => true,
        "up" => false,
        _ => {
            attributes.lowercase("standard_name").starts_with("sea_floor_depth")
                || system_unit.is_some_and(|unit| unit < 0.0)
        }
    };
    let unit = named_unit.or(system_unit.map(f64::abs));
    Description {
        scale: attributes.number("scale_factor"),
        offset: attributes.number("add_offset"),
        unit: if is_depth { Some(-unit.unwrap_or(1.0)) } else { unit },
        ..Description::default()
    }
}

/// Makes the decoder of a variable's samples. `no_data` is a mark that a sidecar file adds.
pub fn decoder<C: Convert>(
    attributes: &Attributes,
    stored: NumberType,
    no_data: Option<f64>,
    convert: C,
) -> RowDecoder<C> {
    // The classic format has no unsigned types, so an attribute stands in for them.
    let sample = match stored.sample {
        signed if attributes.lowercase("_Unsigned") != "true" => signed,
        Sample::I8 => Sample::U8,
        Sample::I16 => Sample::U16,
        Sample::I32 => Sample::U32,
        other => other,
    };
    let voids = VoidValues::of(attributes, stored.sample, sample);
    RowDecoder::new(convert, PixelFormat::single(sample, no_data), sample, stored.order)
        .with_adjustment(move |samples| voids.erase(samples))
}

/// The stored values that are not data.
struct VoidValues {
    marks: Vec<f32>,
    valid_min: f32,
    valid_max: f32,
}

impl VoidValues {
    /// `stored` is the variable's type in the file, and `meant` is the type that it is read as.
    fn of(attributes: &Attributes, stored: Sample, meant: Sample) -> Self {
        let as_meant = |value: f64| {
            let has_wrapped = meant != stored && value < 0.0;
            (if has_wrapped { value + (meant.bits() as f64).exp2() } else { value }) as f32
        };
        let mut marks: Vec<f64> =
            ["_FillValue", "missing_value"].iter().filter_map(|name| attributes.number(name)).collect();
        marks.extend(attributes.numbers("missing_value").iter().take(MOST_MISSING_VALUES).skip(1));
        if marks.is_empty() && meant == stored {
            marks.extend(default_fill_value(stored));
        }

        // A limit of another type than the variable's may be meant for the scaled values, and so is not used.
        let limit = |name: &str, index: usize| {
            let value = attributes.numbers(name).get(index)?;
            (attributes.sample(name) == Some(stored)).then(|| as_meant(*value))
        };
        Self {
            marks: marks.into_iter().map(as_meant).collect(),
            valid_min: limit("valid_range", 0).or(limit("valid_min", 0)).unwrap_or(f32::NEG_INFINITY),
            valid_max: limit("valid_range", 1).or(limit("valid_max", 0)).unwrap_or(f32::INFINITY),
        }
    }

    fn erase(&self, samples: &mut [f32]) {
        for sample in samples {
            if *sample < self.valid_min || *sample > self.valid_max || self.marks.contains(sample) {
                *sample = f32::NAN;
            }
        }
    }
}

/// What the netCDF library leaves where nothing was written. Bytes have no such value, and those of the wider types
/// are too large to be taken for heights anyway.
fn default_fill_value(sample: Sample) -> Option<f64> {
    match sample {
        Sample::I16 => Some(-32767.0),
        Sample::U16 => Some(65535.0),
        _ => None,
    }
}
