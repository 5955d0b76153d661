//! Esri's binary rasters: bare samples, row by row from the north, which a `.hdr` file beside them describes.
//!
//! The header has a key and a value on each line. Its `layout`, or else the raster's extension, orders the bands:
//!
//! | layout | name | the file holds |
//! | --- | --- | --- |
//! | BIL | band interleaved by line | a row of each band in turn, and then the next row |
//! | BIP | band interleaved by pixel | all the bands of a pixel, and then the next pixel |
//! | BSQ | band sequential | the whole of one band, and then the next band |
//!
//! An FLT file is the same, with 32-bit floats as its usual samples.

use super::binary::{self, LineOrder};
use super::convert::{Convert, RowDecoder};
use super::esri::{LowerLeft, transform_from_lower_left};
use super::input::{Input, MOST_BANDS, Opened};
use super::pixel::{BandLabels, PixelFormat};
use super::sample::Sample;
use crate::options::ByteOrder;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::{self, Description, parse_number};
use crate::source::raster::Raster;
use crate::support::error::{InFile, Result};
use crate::support::{files, limits, text};
use glam::{DAffine2, DVec2, IVec2};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Every count in a header must be less than this, so that the strides made from it cannot overflow.
const COUNT_LIMIT: f64 = 1e12;

/// This many bytes, or one row, may follow the samples with no warning.
const UNREMARKABLE_PADDING: u64 = 1024;

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let header = Header::read(input)?;
    let extension = files::extension(input.path);
    let columns = header.required_count("ncols")?;
    let rows = header.required_count("nrows")?;
    let bands = header.count_or("nbands", 1)?;
    let size = input.claimed_size(columns, rows, 1.0)?;
    let sample = header.sample(&extension)?;
    if !(1..=MOST_BANDS as u64).contains(&bands) {
        return Err(format!("it has {bands} bands; the limit is {MOST_BANDS}")).in_file(&header.path);
    }
    let order = header.byte_order(input, sample);

    let no_data = header.no_data(input);
    let transform = header.transform(size.y).in_file(&header.path)?;
    let description = input.with_sidecars(Description { transform, no_data, ..Description::default() });
    let format = PixelFormat::from_labels(bands as usize, BandLabels::default(), sample.white(), description.no_data);
    input.warn_of_unused_bands::<C>(&format);
    let is_image = description.transform.is_none() && format.white.is_some();

    let shape = Shape { size, bands, sample, order };
    let strides = header.strides(&extension, &shape)?;
    check_length(input, &shape, &strides)?;
    let has_no_gaps = bands == 1 && strides.row == columns * sample.bytes();
    let raster = if has_no_gaps {
        let decoder = RowDecoder::new(convert, format, sample, order);
        binary::open(input, strides.start, size, LineOrder::RowsFromNorth, decoder)?
    } else {
        gather_samples(input, &shape, &strides, &format, convert)?
    };
    Ok(Opened { raster, description, is_image })
}

/// How many samples a file has, and of what type.
struct Shape {
    size: IVec2,
    bands: u64,
    sample: Sample,
    order: ByteOrder,
}

/// Where the samples lie: the offset of the first, and the bytes from one band, row or column to the next.
struct Strides {
    start: u64,
    band: u64,
    row: u64,
    column: u64,
}

impl Strides {
    /// Gives a sample's offset in bytes. It saturates, since the header may claim anything.
    fn offset(&self, band: u64, row: u64, column: u64) -> u64 {
        self.start
            .saturating_add(band.saturating_mul(self.band))
            .saturating_add(row.saturating_mul(self.row))
            .saturating_add(column.saturating_mul(self.column))
    }
}

/// Fails if the file ends before its last sample, and warns if it goes on for long after that.
fn check_length(input: &Input, shape: &Shape, strides: &Strides) -> Result<()> {
    let last = (shape.size - 1).as_u64vec2();
    let end = strides.offset(shape.bands - 1, last.y, last.x).saturating_add(shape.sample.bytes());
    if end > input.length {
        return Err(input.fault(format!("cut short: its header describes {end} bytes, and it has {}", input.length)));
    }
    if input.length - end > strides.row.max(UNREMARKABLE_PADDING) {
        input.warn(format_args!("its header describes only {end} of its {} bytes", input.length));
    }
    Ok(())
}

/// Reads a file with several bands or with padded rows, one sample at a time.
fn gather_samples<C: Convert>(
    input: &Input,
    shape: &Shape,
    strides: &Strides,
    format: &PixelFormat,
    convert: C,
) -> Result<Box<dyn Raster<C::Value>>> {
    let file = input.read_whole()?;
    let columns = shape.size.x as u64;
    let sample_bytes = shape.sample.bytes() as usize;
    let mut decoded = Vec::new();
    input.convert_whole(shape.size, format, convert, |band, pixel| {
        let offset = strides.offset(band as u64, pixel as u64 / columns, pixel as u64 % columns) as usize;
        decoded.clear();
        shape.sample.decode(shape.order, &file[offset..][..sample_bytes], &mut decoded);
        decoded[0]
    })
}

/// A `.hdr` file.
struct Header {
    path: PathBuf,
    /// The value of each key. Both are in lower case, and neither is empty.
    values: BTreeMap<String, String>,
}

impl Header {
    fn read(input: &Input) -> Result<Self> {
        let Some(path) = sidecar::with_extension(input.path, "hdr") else {
            return Err(input.fault("it needs its .hdr file beside it; without one, give `raw_type`"));
        };
        let values = parse_keys(&text::read(&path, limits::SMALL_TEXT)?).in_file(&path)?;
        Ok(Self { path, values })
    }

    fn word(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str)
    }

    /// Gives the first letter of a value. Writers spell the rest in many ways, as in `signed` and `signedint`.
    fn initial(&self, key: &str) -> Option<char> {
        self.word(key)?.chars().next()
    }

    fn number(&self, key: &str) -> Result<Option<f64>, String> {
        match self.word(key) {
            Some(word) => parse_number(word, key).map(Some),
            None => Ok(None),
        }
    }

    /// Gives two numbers as a vector, if the header has both.
    fn vector(&self, x_key: &str, y_key: &str) -> Result<Option<DVec2>, String> {
        let x = self.number(x_key)?;
        let y = self.number(y_key)?;
        Ok(x.zip(y).map(DVec2::from))
    }

    fn count(&self, key: &str) -> Result<Option<u64>> {
        match self.number(key).in_file(&self.path)? {
            None => Ok(None),
            Some(count) if (0.0..COUNT_LIMIT).contains(&count) && count.fract() == 0.0 => Ok(Some(count as u64)),
            Some(count) => Err(format!("{key} is {count}; it must be a whole number")).in_file(&self.path),
        }
    }

    fn count_or(&self, key: &str, default: u64) -> Result<u64> {
        Ok(self.count(key)?.unwrap_or(default))
    }

    fn required_count(&self, key: &str) -> Result<u64> {
        self.count(key)?.ok_or_else(|| format!("it has no {key}")).in_file(&self.path)
    }

    fn sample(&self, extension: &str) -> Result<Sample> {
        const UNSIGNED: char = 'u';
        const SIGNED: char = 's';
        const FLOAT: char = 'f';
        let is_flt = extension == "flt";
        let bits = self.count_or("nbits", if is_flt { 32 } else { 8 })?;
        let kind = match self.initial("pixeltype") {
            Some(kind) => kind,
            None if is_flt => FLOAT,
            None if bits == 8 => UNSIGNED,
            // With no type, 16 bits are signed: GTOPO30 and SRTM mean that, and no height needs the top bit.
            None => SIGNED,
        };
        match (kind, bits) {
            (UNSIGNED, 8) => Ok(Sample::U8),
            (SIGNED, 8) => Ok(Sample::I8),
            (UNSIGNED, 16) => Ok(Sample::U16),
            (SIGNED, 16) => Ok(Sample::I16),
            (UNSIGNED, 32) => Ok(Sample::U32),
            (SIGNED, 32) => Ok(Sample::I32),
            (FLOAT, 32) => Ok(Sample::F32),
            (FLOAT, 64) => Ok(Sample::F64),
            _ => Err(format!("its type of sample, of {bits} bits, is not supported; convert it with gdal_translate"))
                .in_file(&self.path),
        }
    }

    fn byte_order(&self, input: &Input, sample: Sample) -> ByteOrder {
        if let Some(order) = input.options.byte_order {
            return order;
        }
        match self.initial("byteorder") {
            // These stand for Motorola or `msbfirst`, and for Intel or `lsbfirst`.
            Some('m') => ByteOrder::Big,
            Some('i' | 'l') => ByteOrder::Little,
            _ => {
                if sample.bits() > 8 {
                    let guess = "it names no byte order, so little-endian is taken; give `byte_order`";
                    input.context.warn_about(&self.path, guess);
                }
                ByteOrder::Little
            }
        }
    }

    /// Gives the no-data value. One that is not a number is passed over with a warning.
    fn no_data(&self, input: &Input) -> Option<f64> {
        for key in ["nodata", "nodata_value"] {
            if let Some(value) = input.context.or_ignore(&self.path, self.number(key)).flatten() {
                return Some(value);
            }
        }
        None
    }

    /// Places the raster, if the header gives the distance between samples. With no origin, it starts at zero.
    fn transform(&self, rows: i32) -> Result<Option<DAffine2>, String> {
        let step_by_axis = self.vector("xdim", "ydim")?;
        let square_step = self.number("cellsize")?.map(DVec2::splat);
        let Some(step) = step_by_axis.or(square_step) else { return Ok(None) };

        let lower_left_centre = self.vector("xllcenter", "yllcenter")?;
        let lower_left_corner = self.vector("xllcorner", "yllcorner")?;
        let upper_left_centre = self.vector("ulxmap", "ulymap")?;
        Ok(Some(if let Some(centre) = upper_left_centre {
            north_up(centre, step)
        } else if let Some(centre) = lower_left_centre {
            transform_from_lower_left(LowerLeft::Centre(centre.x), LowerLeft::Centre(centre.y), step, rows)
        } else if let Some(corner) = lower_left_corner {
            transform_from_lower_left(LowerLeft::Corner(corner.x), LowerLeft::Corner(corner.y), step, rows)
        } else {
            north_up(DVec2::ZERO, step)
        }))
    }

    /// Works out where the samples lie. The header may pad rows and bands, but cannot make them overlap.
    fn strides(&self, extension: &str, shape: &Shape) -> Result<Strides> {
        let sample_bytes = shape.sample.bytes();
        let bare_row = shape.size.x as u64 * sample_bytes;
        let start = self.count_or("skipbytes", 0)?;
        let padded_row = self.count_or("bandrowbytes", 0)?.max(bare_row);
        Ok(match self.word("layout").unwrap_or(extension) {
            "bip" => {
                let row = self.count_or("totalrowbytes", 0)?.max(shape.bands * bare_row);
                Strides { start, band: sample_bytes, row, column: shape.bands * sample_bytes }
            }
            "bsq" => {
                let band = shape.size.y as u64 * bare_row + self.count_or("bandgapbytes", 0)?;
                Strides { start, band, row: bare_row, column: sample_bytes }
            }
            // Any other layout is taken as BIL.
            _ => {
                let row = self.count_or("totalrowbytes", 0)?.max(shape.bands * padded_row);
                Strides { start, band: padded_row, row, column: sample_bytes }
            }
        })
    }
}

/// Takes the first two words of each line as a key and its value.
fn parse_keys(text: &str) -> Result<BTreeMap<String, String>, String> {
    let text = text.to_lowercase();
    if text.starts_with("envi") {
        return Err("it is an ENVI header, which is not read; convert its raster with gdal_translate".into());
    }
    let is_separator = |character: char| character.is_whitespace() || "=;\"".contains(character);
    let mut values = BTreeMap::new();
    for line in text.lines() {
        let mut words = line.split(is_separator).filter(|word| !word.is_empty());
        let Some(key) = words.next() else { continue };
        let Some(value) = words.next() else { continue };
        let earlier_value = values.insert(key.replace("centre", "center"), value.to_owned());
        let is_comment = !key.starts_with(char::is_alphabetic);
        if !is_comment && earlier_value.is_some_and(|earlier| earlier != value) {
            return Err(format!("{key} is given twice"));
        }
    }
    Ok(values)
}
