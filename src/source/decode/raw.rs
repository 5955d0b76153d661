//! Files of bare samples, row by row from the north, with no header.
//!
//! Whatever the options and the extension leave open is guessed, from an excerpt in the middle of the file. Ground is
//! smooth, so each guess takes the reading in which neighbours differ least: first the bytes in a sample, then the
//! type and the byte order, and last the width.

use super::binary::{self, LineOrder};
use super::convert::{Convert, RowDecoder};
use super::input::{Input, Opened};
use super::pixel::PixelFormat;
use super::sample::Sample;
use crate::options::{BakeOptions, ByteOrder, RawType};
use crate::source::context::file_name;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use crate::support::files;
use glam::IVec2;
use std::io::{Read, Seek, SeekFrom};

/// The most bytes that the guesses rest on.
const EXCERPT_BYTES: u64 = 4 << 20;
/// A guess displaces the usual answer only if its roughness is less than this share of the usual answer's.
const CLEARLY_SMOOTHER: f64 = 0.8;
/// A guess that has other evidence for it may be this many times as rough as its rival.
const NO_ROUGHER: f64 = 1.05;
/// The ratio of sides up to which a width is looked for is the square of this.
const WIDTH_SEARCH_FACTOR: u64 = 8;

impl RawType {
    fn sample(self) -> Sample {
        match self {
            Self::U8 => Sample::U8,
            Self::U16 => Sample::U16,
            Self::I16 => Sample::I16,
            Self::F32 => Sample::F32,
        }
    }

    fn in_words(self) -> &'static str {
        match self {
            Self::U8 => "8-bit",
            Self::U16 => "unsigned 16-bit",
            Self::I16 => "signed 16-bit",
            Self::F32 => "32-bit float",
        }
    }
}

/// One way to read bytes as samples.
#[derive(Clone, Copy)]
struct Reading {
    raw_type: RawType,
    order: ByteOrder,
}

impl Reading {
    fn decode(self, bytes: &[u8]) -> Vec<f32> {
        let mut values = Vec::new();
        self.raw_type.sample().decode(self.order, bytes, &mut values);
        values
    }

    /// Measures how unlike ground the bytes are when they are read this way.
    fn roughness(self, bytes: &[u8]) -> f64 {
        let values = self.decode(bytes);
        if self.raw_type == RawType::F32 {
            // Floats in the wrong order are mostly absurdly large or small.
            let is_absurd = |value: f32| value != 0.0 && !(1e-9..1e9).contains(&value.abs());
            finite_mean(values.iter().map(|&value| f32::from(is_absurd(value))))
        } else {
            finite_mean(values.windows(2).map(|pair| (pair[1] - pair[0]).abs()))
        }
    }
}

/// All that a header would have said.
struct Layout {
    size: IVec2,
    reading: Reading,
}

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let Layout { size, reading } = find_layout(input)?;
    let name = file_name(input.path);
    let type_name = reading.raw_type.in_words();
    let order_name = if reading.order == ByteOrder::Little { "little-endian" } else { "big-endian" };
    let remedy = "`raw_size`, `raw_type` and `byte_order` say otherwise";
    input
        .context
        .note(format_args!("{name} is taken as {} by {}, {type_name}, {order_name}; {remedy}", size.x, size.y));

    let description = input.with_sidecars(Description::default());
    let sample = reading.raw_type.sample();
    let decoder = RowDecoder::new(convert, PixelFormat::single(sample, description.no_data), sample, reading.order);
    let raster = binary::open(input, 0, size, LineOrder::RowsFromNorth, decoder)?;
    Ok(Opened { raster, description, is_image: sample.white().is_some() })
}

fn find_layout(input: &Input) -> Result<Layout> {
    let excerpt = read_excerpt(input)?;
    let sample_bytes = find_sample_bytes(input, &excerpt);
    let length = input.length;
    let samples = length / sample_bytes;
    if !length.is_multiple_of(sample_bytes) || stated_samples(input.options).is_some_and(|stated| stated != samples) {
        let count = match input.options.raw_size {
            Some([width, height]) => format!("{width} by {height}"),
            None => "a whole number of".into(),
        };
        let cause = format!("its {length} bytes are not {count} samples of {sample_bytes} bytes");
        return Err(input.fault(format!("{cause}; check `raw_size` and `raw_type`")));
    }

    let reading = smoothest_reading(&excerpt, sample_bytes, input.options);
    let width = match input.options.raw_size {
        Some([width, _]) => Some(width.into()),
        None => guess_width(&reading.decode(&excerpt), samples),
    };
    let Some(width) = width else {
        let cause = format!("its {samples} samples make no square, and no other width stands out");
        return Err(input.fault(format!("{cause}; give `raw_size`")));
    };
    Ok(Layout { size: input.claimed_size(width, samples / width, 1.0)?, reading })
}

fn read_excerpt(input: &Input) -> Result<Vec<u8>> {
    // The excerpt starts at a multiple of four bytes, which is the start of a sample of any type.
    let centred_start = input.length.saturating_sub(EXCERPT_BYTES) / 2;
    let mut file = files::open(input.path)?;
    file.seek(SeekFrom::Start(centred_start / 4 * 4)).in_file(input.path)?;
    let mut excerpt = Vec::new();
    file.take(EXCERPT_BYTES).read_to_end(&mut excerpt).in_file(input.path)?;
    Ok(excerpt)
}

/// Gives the number of samples, if the options state the size.
fn stated_samples(options: &BakeOptions) -> Option<u64> {
    options.raw_size.map(|[width, height]| u64::from(width) * u64::from(height))
}

/// Averages the terms that are finite. With none, the mean is infinite, so that it loses every comparison.
fn finite_mean(terms: impl Iterator<Item = f32>) -> f64 {
    let mut sum = 0.0;
    let mut count = 0.0;
    for term in terms.filter(|term| term.is_finite()) {
        sum += f64::from(term);
        count += 1.0;
    }
    if count > 0.0 { sum / count } else { f64::INFINITY }
}

fn is_square(number: u64) -> bool {
    number.isqrt().pow(2) == number
}

/// Finds the bytes in a sample: from the stated type, the extension, the stated size, or else the bytes themselves.
fn find_sample_bytes(input: &Input, excerpt: &[u8]) -> u64 {
    if let Some(raw_type) = input.options.raw_type {
        return raw_type.sample().bytes();
    }
    match files::extension(input.path).as_str() {
        "r16" => 2,
        "r32" => 4,
        _ => match stated_samples(input.options) {
            Some(samples) if samples == input.length => 1,
            Some(samples) if samples.checked_mul(4) == Some(input.length) => 4,
            Some(_) => 2,
            None => guess_sample_bytes(excerpt, input.length),
        },
    }
}

/// Guesses 1, 2 or 4. A byte resembles those that are a whole sample away, and no nearer ones.
fn guess_sample_bytes(excerpt: &[u8], length: u64) -> u64 {
    if !length.is_multiple_of(2) {
        return 1;
    }
    // Two-byte samples whose bytes are equal would pass for one-byte ones.
    let (pairs, _) = excerpt.as_chunks();
    if is_square(length / 2) && pairs.iter().all(|[first, second]| first == second) {
        return 2;
    }

    let difference_at = |distance: usize| {
        let pairs = excerpt.iter().zip(excerpt.iter().skip(distance));
        finite_mean(pairs.map(|(near, far)| near.abs_diff(*far).into()))
    };
    let one_apart = difference_at(1);
    let two_apart = difference_at(2);
    let four_apart = difference_at(4);
    // A square number of bytes is evidence for one-byte samples too, so it lowers the bar.
    let bar = if is_square(length) { NO_ROUGHER } else { CLEARLY_SMOOTHER };
    if one_apart < bar * two_apart && one_apart < NO_ROUGHER * four_apart {
        1
    } else if length.is_multiple_of(4) && four_apart < CLEARLY_SMOOTHER * two_apart {
        4
    } else {
        2
    }
}

/// Tries the readings that the options leave open, from the most usual, and keeps one until another clearly beats it.
fn smoothest_reading(excerpt: &[u8], sample_bytes: u64, options: &BakeOptions) -> Reading {
    let raw_types = match options.raw_type {
        Some(stated) => vec![stated],
        None if sample_bytes == 1 => vec![RawType::U8],
        None if sample_bytes == 4 => vec![RawType::F32],
        None => vec![RawType::U16, RawType::I16],
    };
    let orders = match options.byte_order {
        Some(stated) => vec![stated],
        None => vec![ByteOrder::Little, ByteOrder::Big],
    };
    let mut best = Reading { raw_type: raw_types[0], order: orders[0] };
    let mut best_roughness = f64::INFINITY;
    for &raw_type in &raw_types {
        for &order in &orders {
            let reading = Reading { raw_type, order };
            let roughness = reading.roughness(excerpt);
            if roughness < CLEARLY_SMOOTHER * best_roughness {
                best = reading;
                best_roughness = roughness;
            }
        }
    }
    best
}

/// A width that the file might have.
struct Candidate {
    width: u64,
    mismatch: f64,
}

/// Measures how badly rows of `width` fit together.
///
/// At the right width, the step from each sample to the next is much the same as in the row below.
fn row_mismatch(values: &[f32], width: u64) -> f64 {
    /// A step to a no-data value is huge, and must not outweigh the rest.
    const LARGEST_TERM: f32 = 1e6;
    let step = |pair: &[f32]| pair[1] - pair[0];
    let row_below = values.get(width as usize..).unwrap_or_default();
    let pairs = values.windows(2).zip(row_below.windows(2));
    finite_mean(pairs.map(|(above, below)| (step(below) - step(above)).abs().min(LARGEST_TERM)))
}

/// Finds the factor of `samples` at which rows fit best, of those that leave over four rows in `values`.
fn best_factor(values: &[f32], samples: u64) -> Option<Candidate> {
    let root = samples.isqrt();
    let short_sides = ((root / WIDTH_SEARCH_FACTOR).max(2)..=root).filter(|&side| samples.is_multiple_of(side));
    short_sides
        .flat_map(|short_side| [short_side, samples / short_side])
        .filter(|&width| width < values.len() as u64 / 4)
        .map(|width| Candidate { width, mismatch: row_mismatch(values, width) })
        .min_by(|a, b| a.mismatch.total_cmp(&b.mismatch).then(a.width.cmp(&b.width)))
}

/// Whether the mismatch dips sharply at a width, as it does at the true one.
///
/// A file that was cut short has its dip at no factor of its length.
fn is_sharp_dip(values: &[f32], candidate: &Candidate) -> bool {
    let width = candidate.width;
    let mismatch_off_by = |step: u64| row_mismatch(values, width - step).min(row_mismatch(values, width + step));
    candidate.mismatch < mismatch_off_by(1) && candidate.mismatch < CLEARLY_SMOOTHER * mismatch_off_by(width / 3 + 1)
}

/// Guesses the width of a file of `samples` in all, from some of its values. A square is the usual answer.
fn guess_width(values: &[f32], samples: u64) -> Option<u64> {
    let best = best_factor(values, samples).filter(|candidate| is_sharp_dip(values, candidate));
    if !is_square(samples) {
        return best.map(|candidate| candidate.width);
    }
    let side = samples.isqrt();
    match best {
        Some(best) if best.mismatch < CLEARLY_SMOOTHER * row_mismatch(values, side) => Some(best.width),
        _ => Some(side),
    }
}
