//! Files of bare samples. Their type, byte order and width are those that make the ground smoothest.

use super::binary::{Binary, Order};
use super::input::{Input, Opened};
use super::pixel::{Convert, PixelFormat, RowDecoder};
use super::sample::Sample;
use crate::options::ByteOrder;
use crate::options::RawType;
use crate::source::context::file_name;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use crate::support::files;
use std::io::{Read, Seek, SeekFrom};

impl RawType {
    fn describe(self) -> (Sample, &'static str) {
        match self {
            Self::U8 => (Sample::U8, "8-bit"),
            Self::U16 => (Sample::U16, "unsigned 16-bit"),
            Self::I16 => (Sample::I16, "signed 16-bit"),
            Self::F32 => (Sample::F32, "32-bit float"),
        }
    }
}

/// Bytes from the middle of the file that the guesses rest on.
const EXCERPT: u64 = 4 << 20;
/// A guess displaces the usual answer only if it is at least this much smoother.
const CLEARLY: f64 = 0.8;

pub fn open<C: Convert>(input: &Input, convert: C, extension: &str) -> Result<Opened<C::Value>> {
    let (options, length) = (input.options, input.length);
    let (mut file, mut excerpt) = (files::open(input.path)?.0, Vec::new());
    file.seek(SeekFrom::Start(length.saturating_sub(EXCERPT) / 8 * 4)).in_file(input.path)?;
    file.take(EXCERPT).read_to_end(&mut excerpt).in_file(input.path)?;

    let said_samples = options.raw_size.map(|[width, height]| u64::from(width) * u64::from(height));
    let bytes = match (options.raw_type, extension, said_samples) {
        (Some(said), ..) => said.describe().0.bits() as u64 / 8,
        (_, "r16", _) => 2,
        (_, "r32", _) => 4,
        (_, _, Some(samples)) => {
            [1, 4].into_iter().find(|bytes| samples.checked_mul(*bytes) == Some(length)).unwrap_or(2)
        }
        _ => sample_bytes(&excerpt, length),
    };
    if !length.is_multiple_of(bytes) || said_samples.is_some_and(|samples| samples != length / bytes) {
        let size =
            options.raw_size.map_or("a whole number of".into(), |[width, height]| format!("{width} by {height}"));
        return Err(input.fault(format!(
            "its {length} bytes are not {size} samples of {bytes} bytes; check `raw_size` and `raw_type`"
        )));
    }
    let (kind, order, values) = smoothest_reading(&excerpt, bytes, options.raw_type, options.byte_order);
    let samples = length / bytes;
    let width =
        options.raw_size.map(|[width, _]| width.into()).or_else(|| find_width(&values, samples)).ok_or_else(|| {
            input.fault(format!("its {samples} samples make no square, and no other width stands out; give `raw_size`"))
        })?;
    let size = input.claimed_size(width, samples / width, 1.0)?;
    let (sample, kind_name) = kind.describe();
    let order_name = if order == ByteOrder::Little { "little-endian" } else { "big-endian" };
    let (name, options) = (file_name(input.path), "`raw_size`, `raw_type` and `byte_order` say otherwise");
    input
        .context
        .note(format_args!("{name} is taken as {} by {}, {kind_name}, {order_name}; {options}", size.x, size.y));

    let description = input.describe(Description::default());
    let decoder = RowDecoder::new(convert, PixelFormat::single(sample, description.no_data), sample, order);
    let raster = Binary::open(input, 0, size, Order::RowsFromNorth, decoder)?;
    Ok(Opened { raster, description, is_image: sample.white().is_some() })
}

fn mean(terms: impl Iterator<Item = f32>) -> f64 {
    let (sum, count) = terms
        .filter(|term| term.is_finite())
        .fold((0.0, 0.0), |(sum, count), term| (sum + f64::from(term), count + 1.0));
    if count > 0.0 { sum / count } else { f64::INFINITY }
}

/// Bytes resemble those that are a whole sample away, and no nearer ones.
fn sample_bytes(excerpt: &[u8], length: u64) -> u64 {
    let unlike = |lag: usize| mean(excerpt.iter().zip(excerpt.iter().skip(lag)).map(|(a, b)| a.abs_diff(*b).into()));
    let is_square = |samples: u64| samples.isqrt().pow(2) == samples;
    if length.is_multiple_of(2) && is_square(length / 2) {
        // Two-byte samples whose bytes are equal would pass for one-byte ones.
        if excerpt.as_chunks().0.iter().all(|[first, second]| first == second) {
            return 2;
        }
    }
    // A square is evidence too, so it lowers the bar.
    let bar = if is_square(length) { 1.05 } else { CLEARLY };
    if !length.is_multiple_of(2) || unlike(1) < bar * unlike(2) && unlike(1) < 1.05 * unlike(4) {
        1
    } else if length.is_multiple_of(4) && unlike(4) < CLEARLY * unlike(2) {
        4
    } else {
        2
    }
}

/// The first of the readings left open that no later one clearly beats, with the excerpt read that way.
fn smoothest_reading(
    excerpt: &[u8],
    bytes: u64,
    kind: Option<RawType>,
    order: Option<ByteOrder>,
) -> (RawType, ByteOrder, Vec<f32>) {
    let kinds = match (kind, bytes) {
        (Some(said), _) => vec![said],
        (_, 1) => vec![RawType::U8],
        (_, 4) => vec![RawType::F32],
        _ => vec![RawType::U16, RawType::I16],
    };
    let orders = order.map_or(vec![ByteOrder::Little, ByteOrder::Big], |said| vec![said]);
    let read = |kind: RawType, order| {
        let mut values = Vec::new();
        kind.describe().0.decode(order, excerpt, &mut values);
        values
    };
    let roughness = |kind, order| match (kind, read(kind, order)) {
        // Floats in the wrong order are mostly absurdly large or small.
        (RawType::F32, values) => mean(values.iter().map(|&v| f32::from(v != 0.0 && !(1e-9..1e9).contains(&v.abs())))),
        (_, values) => mean(values.windows(2).map(|pair| (pair[1] - pair[0]).abs())),
    };
    let mut best = (f64::INFINITY, kinds[0], orders[0]);
    for (kind, order) in kinds.iter().flat_map(|&kind| orders.iter().map(move |&order| (kind, order))) {
        let found = roughness(kind, order);
        if found < CLEARLY * best.0 {
            best = (found, kind, order);
        }
    }
    (best.1, best.2, read(best.1, best.2))
}

/// At the right width, the step from each sample to the next is much the same as in the row above.
fn find_width(values: &[f32], samples: u64) -> Option<u64> {
    let mismatch = |width: u64| {
        let below = values.get(width as usize..).unwrap_or_default();
        mean(values.windows(2).zip(below.windows(2)).map(|(a, b)| ((b[1] - b[0]) - (a[1] - a[0])).abs().min(1e6)))
    };
    let root = samples.isqrt();
    let factors = ((root / 8).max(2)..=root).filter(|&factor| samples.is_multiple_of(factor));
    let widths = factors.flat_map(|factor| [factor, samples / factor]).filter(|&width| width < values.len() as u64 / 4);
    let best = widths.map(|width| (mismatch(width), width)).min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    // The true width is a sharp dip. A file cut short has its dip at no factor of its length.
    let dips = |&(found, width): &(f64, u64)| {
        let [near, far] = [1, width / 3 + 1].map(|step| mismatch(width - step).min(mismatch(width + step)));
        found < near && found < CLEARLY * far
    };
    match (best.filter(dips), root * root == samples) {
        (Some((found, width)), true) if found < CLEARLY * mismatch(root) => Some(width),
        (_, true) => Some(root),
        (best, false) => best.map(|(_, width)| width),
    }
}
