//! Digital Terrain Elevation Data (DTED, MIL-PRF-89020) of any level: one square degree of whole metres.
//!
//! Three headers of text are followed by a record for each column, from the west. A record has a prefix, then the
//! column's samples from the south, and then a checksum. As in GDAL, the checksums are not compared, since files with
//! sound samples and wrong sums are in use.

use super::binary::{self, LineOrder, Lines};
use super::convert::{Convert, RowDecoder};
use super::input::{Input, Opened};
use super::pixel::PixelFormat;
use super::sample::Sample;
use crate::geo::crs::Crs;
use crate::options::ByteOrder;
use crate::source::context::file_name;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use crate::support::files;
use glam::DVec2;
use std::collections::HashSet;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The extensions of the levels, from the coarsest.
const EXTENSIONS: [&str; 3] = ["dt0", "dt1", "dt2"];

/// The bytes in a tape label, and in the user header label (UHL).
const LABEL_BYTES: usize = 80;
/// The bytes in the UHL, the data set identification (DSI) and the accuracy record.
const HEADER_BYTES: u64 = 80 + 648 + 2700;

/// Fields, counted from the start of the UHL. The origin is the south-west sample.
const ORIGIN_LONGITUDE: Range<usize> = 4..12;
const ORIGIN_LATITUDE: Range<usize> = 12..20;
const LONGITUDE_INTERVAL: Range<usize> = 20..24;
const LATITUDE_INTERVAL: Range<usize> = 24..28;
const COLUMN_COUNT: Range<usize> = 47..51;
const ROW_COUNT: Range<usize> = 51..55;
const HORIZONTAL_DATUM: Range<usize> = 224..229;

/// Intervals are in tenths of a second of arc.
const INTERVAL_UNITS_PER_DEGREE: f64 = 36_000.0;
const EPSG_WGS_72: u16 = 4322;

/// The byte that starts every record.
const SENTINEL: u8 = 0xAA;
const RECORD_PREFIX_BYTES: u64 = 8;
const CHECKSUM_BYTES: u64 = 4;

const NO_DATA: f32 = -32767.0;
/// No ground is this low. A sample that seems so is in two's complement, as some programs wrongly write it.
const LOWEST_HEIGHT: f32 = -16_000.0;

/// Where the UHL starts, after any labels from the days of tape. It is `None` if the file is not DTED.
pub fn header_offset(start: &[u8]) -> Option<usize> {
    let is_tape_label = |label: &&[u8]| label.starts_with(b"VOL") || label.starts_with(b"HDR");
    let offset = LABEL_BYTES * start.chunks_exact(LABEL_BYTES).take_while(is_tape_label).count();
    start[offset..].starts_with(b"UHL").then_some(offset)
}

pub fn open<C: Convert>(input: &Input, convert: C, start: &[u8]) -> Result<Opened<C::Value>> {
    let offset = header_offset(start).unwrap_or(0);
    let header = Header::parse(&start[offset..]).in_file(input.path)?;
    let size = input.claimed_size(header.columns, header.rows, 0.5)?;
    let north_west = header.origin + DVec2::Y * header.step * f64::from(size.y - 1);
    let description = input.with_sidecars(Description {
        transform: Some(north_up(north_west, header.step)),
        crs: Some(header.crs),
        unit: Some(1.0),
        ..Description::default()
    });

    let first_record = offset as u64 + HEADER_BYTES;
    let stride = RECORD_PREFIX_BYTES + header.rows * Sample::I16.bytes() + CHECKSUM_BYTES;
    let lines = Lines { start: first_record + RECORD_PREFIX_BYTES, stride, order: LineOrder::ColumnsFromSouth };
    let format = PixelFormat::single(Sample::I16, description.no_data);
    let decoder = RowDecoder::new(convert, format, Sample::I16, ByteOrder::Big).with_adjustment(from_signed_magnitude);
    let raster = binary::open_lines(input, lines, size, decoder)?;

    // If the last record is where the header puts it, then so are the others.
    for column in [0, header.columns - 1] {
        check_sentinel(input, first_record + column * stride)?;
    }
    Ok(Opened { raster, description, is_image: false })
}

fn check_sentinel(input: &Input, record: u64) -> Result<()> {
    let mut file = files::open(input.path)?;
    let mut first_byte = [0];
    file.seek(SeekFrom::Start(record)).in_file(input.path)?;
    file.read_exact(&mut first_byte).in_file(input.path)?;
    if first_byte != [SENTINEL] {
        return Err(input.fault("corrupt: its DTED columns are not where its header puts them"));
    }
    Ok(())
}

/// Corrects samples that were read as two's complement, though DTED stores a sign bit and a magnitude.
fn from_signed_magnitude(samples: &mut [f32]) {
    for sample in samples.iter_mut().filter(|sample| **sample < 0.0) {
        let height = f32::from(i16::MIN) - *sample;
        if height == NO_DATA {
            *sample = f32::NAN;
        } else if height >= LOWEST_HEIGHT {
            *sample = height;
        }
    }
}

struct Header {
    /// The longitude and latitude of the south-west sample.
    origin: DVec2,
    /// The degrees between samples. Beyond 50 degrees of latitude, the columns are further apart than the rows.
    step: DVec2,
    columns: u64,
    rows: u64,
    crs: Crs,
}

impl Header {
    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let datum = bytes.get(HORIZONTAL_DATUM).ok_or("cut short in its DTED header")?;
        let old_datum = if datum == b"WGS72" { Crs::from_epsg(EPSG_WGS_72) } else { None };
        let interval = DVec2::new(
            number(&bytes[LONGITUDE_INTERVAL], "interval of longitude")? as f64,
            number(&bytes[LATITUDE_INTERVAL], "interval of latitude")? as f64,
        );
        Ok(Self {
            origin: DVec2::new(
                angle(&bytes[ORIGIN_LONGITUDE], "longitude")?,
                angle(&bytes[ORIGIN_LATITUDE], "latitude")?,
            ),
            step: interval / INTERVAL_UNITS_PER_DEGREE,
            columns: number(&bytes[COLUMN_COUNT], "count of columns")?,
            rows: number(&bytes[ROW_COUNT], "count of rows")?,
            crs: old_datum.unwrap_or_else(Crs::wgs84),
        })
    }
}

fn number(field: &[u8], what: &str) -> Result<u64, String> {
    let text = String::from_utf8_lossy(field);
    text.trim().parse().map_err(|_| format!("its DTED header's {what}, {text:?}, is not a number"))
}

/// Degrees from a field such as `0063000E`, which has degrees, minutes, seconds and a hemisphere.
fn angle(field: &[u8], what: &str) -> Result<f64, String> {
    let sign = match field[7].to_ascii_uppercase() {
        b'N' | b'E' => 1.0,
        b'S' | b'W' => -1.0,
        _ => return Err(format!("its DTED header's {what} names no hemisphere")),
    };
    let seconds = 3600 * number(&field[..3], what)? + 60 * number(&field[3..5], what)? + number(&field[5..7], what)?;
    Ok(sign * seconds as f64 / 3600.0)
}

/// The level of a tile, by its extension.
fn level(path: &Path) -> Option<usize> {
    let extension = files::extension(path);
    EXTENSIONS.iter().position(|&own| own == extension)
}

/// DTED comes in a tree such as `dted/e006/n45.dt1`, where a folder's name gives the longitude of its tiles.
fn is_longitude(name: &str) -> bool {
    matches!(name.as_bytes(), [b'e' | b'E' | b'w' | b'W', b'0' | b'1', b'0'..=b'9', b'0'..=b'9'])
}

/// Lists the tiles in the folders of longitude that lie in `folder`, or in its folder `dted`.
pub fn tiles_below(folder: &Path) -> Vec<PathBuf> {
    let paths_in = |folder: &Path| files::entries(folder).map(|entry| entry.path());
    let children = paths_in(folder).chain(paths_in(&files::child_in_any_case(folder, "dted")));
    let longitudes = children.filter(|child| is_longitude(&file_name(child)));
    longitudes.flat_map(|longitude| paths_in(&longitude)).filter(|path| level(path).is_some()).collect()
}

/// A name for a file that is taken out of its folder. A tile's keeps the longitude, so that it differs from others'.
pub fn name_without_folder(folder_name: &str, name: &str) -> String {
    let is_tile = is_longitude(folder_name) && level(Path::new(name)).is_some();
    if is_tile { format!("{folder_name}_{name}") } else { name.to_owned() }
}

/// Leaves out each tile that is also there at a finer level.
pub fn keep_finest_levels(paths: &mut Vec<PathBuf>) {
    let tile_at = |path: &Path, level: usize| path.with_extension(EXTENSIONS[level]);
    let tiles: HashSet<_> = paths.iter().filter_map(|path| Some(tile_at(path, level(path)?))).collect();
    paths.retain(|path| {
        level(path).is_none_or(|own| !(own + 1..EXTENSIONS.len()).any(|finer| tiles.contains(&tile_at(path, finer))))
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_have_a_sign_and_a_magnitude() {
        let minus_five_in_twos_complement = 0xFFFB;
        let stored: [u16; 6] = [0x0001, 0x8000, 0x8001, 0x8100, minus_five_in_twos_complement, 0xFFFF];
        let mut samples = stored.map(|bits| f32::from(bits as i16));
        from_signed_magnitude(&mut samples);
        assert_eq!(samples[..5], [1.0, 0.0, -1.0, -256.0, -5.0]);
        assert!(samples[5].is_nan());
    }
}
