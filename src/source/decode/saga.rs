//! SAGA GIS grids: bare samples in an `.sdat` file, which an `.sgrd` file of `KEY = value` lines describes.

use super::binary::{self, LineOrder};
use super::convert::{Convert, RowDecoder};
use super::input::{Input, Opened};
use super::oriented::Orientation;
use super::pixel::PixelFormat;
use super::sample::Sample;
use crate::geo::crs;
use crate::options::ByteOrder;
use crate::source::context::file_name;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::{Description, parse_number};
use crate::support::error::{InFile, Result};
use crate::support::{files, limits, text};
use glam::DVec2;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// The other file of a grid, given either of the two. It need not exist.
pub fn partner(path: &Path) -> Option<PathBuf> {
    let extension = match files::extension(path).as_str() {
        "sdat" => "sgrd",
        "sgrd" => "sdat",
        _ => return None,
    };
    let found = files::child_in_any_case(files::parent(path), &file_name(&path.with_extension(extension)));
    Some(path.with_file_name(found.file_name()?))
}

/// Opens an `.sdat` file.
pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let Some(header_path) = partner(input.path).filter(|path| path.is_file()) else {
        return Err(input.fault("it is a SAGA grid, and needs its .sgrd file beside it"));
    };
    let header = Header::parse(&text::read(&header_path, limits::SMALL_TEXT)?).in_file(&header_path)?;
    let size = input.claimed_size(header.columns, header.rows, 1.0)?;
    let north_west = header.south_west + DVec2::Y * header.cell_size * f64::from(size.y - 1);
    let description = input.with_sidecars(Description {
        transform: Some(north_up(north_west, DVec2::splat(header.cell_size))),
        scale: header.z_factor,
        unit: header.unit,
        ..Description::default()
    });

    let format = PixelFormat::single(header.sample, description.no_data);
    let mut decoder = RowDecoder::new(convert, format, header.sample, header.order);
    if let Some(no_data) = header.no_data {
        decoder = decoder.with_adjustment(move |samples| {
            for sample in samples.iter_mut().filter(|sample| no_data.contains(*sample)) {
                *sample = f32::NAN;
            }
        });
    }
    let stored = binary::open(input, header.start, size, LineOrder::RowsFromNorth, decoder)?;
    let raster = if header.is_top_to_bottom { stored } else { Orientation::ROWS_FROM_SOUTH.apply(stored) };
    Ok(Opened { raster, description, is_image: false })
}

struct Header {
    columns: u64,
    rows: u64,
    /// The centre of the south-west sample.
    south_west: DVec2,
    cell_size: f64,
    /// The offset of the first sample, in bytes.
    start: u64,
    sample: Sample,
    order: ByteOrder,
    is_top_to_bottom: bool,
    z_factor: Option<f64>,
    /// The metres in a unit of height.
    unit: Option<f64>,
    no_data: Option<RangeInclusive<f32>>,
}

impl Header {
    fn parse(text: &str) -> Result<Self, String> {
        let text = text.to_uppercase();
        let keys: BTreeMap<_, _> = text
            .lines()
            .filter_map(|line| line.split_once('='))
            .map(|(key, value)| (key.trim(), value.trim()))
            .collect();
        let word = |key: &str| keys.get(key).copied().filter(|value| !value.is_empty());
        let optional = |key: &str| word(key).map(|value| parse_number(value, key)).transpose();
        let required = |key: &str| optional(key)?.ok_or_else(|| format!("it has no {key}"));
        Ok(Self {
            columns: required("CELLCOUNT_X")? as u64,
            rows: required("CELLCOUNT_Y")? as u64,
            south_west: DVec2::new(required("POSITION_XMIN")?, required("POSITION_YMIN")?),
            cell_size: required("CELLSIZE")?,
            start: optional("DATAFILE_OFFSET")?.unwrap_or(0.0) as u64,
            sample: sample_named(word("DATAFORMAT").unwrap_or("FLOAT"))?,
            order: if word("BYTEORDER_BIG") == Some("TRUE") { ByteOrder::Big } else { ByteOrder::Little },
            is_top_to_bottom: word("TOPTOBOTTOM") == Some("TRUE"),
            z_factor: optional("Z_FACTOR")?,
            unit: word("UNIT").and_then(crs::length_named),
            no_data: word("NODATA_VALUE").map(parse_no_data).transpose()?,
        })
    }
}

fn sample_named(name: &str) -> Result<Sample, String> {
    Ok(match name {
        "BYTE_UNSIGNED" => Sample::U8,
        "BYTE" => Sample::I8,
        "SHORTINT_UNSIGNED" => Sample::U16,
        "SHORTINT" => Sample::I16,
        "INTEGER_UNSIGNED" => Sample::U32,
        "INTEGER" => Sample::I32,
        "FLOAT" => Sample::F32,
        "DOUBLE" => Sample::F64,
        _ => return Err(format!("its DATAFORMAT, {name:?}, is not read; save the grid as FLOAT in SAGA")),
    })
}

/// Parses one value, or the two ends of a range with a semicolon between them.
fn parse_no_data(text: &str) -> Result<RangeInclusive<f32>, String> {
    let (low, high) = text.split_once(';').unwrap_or((text, text));
    Ok(parse_number(low, "NODATA_VALUE")? as f32..=parse_number(high, "NODATA_VALUE")? as f32)
}
