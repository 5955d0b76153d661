//! Binary Terrain, from the Virtual Terrain Project: a header of 256 bytes, and then columns of samples.
//!
//! The columns run from the west, and each runs from the south. Every number is little-endian.
//!
//! | offset | type | versions 1.1 to 1.3 | version 1.0 |
//! | --- | --- | --- | --- |
//! | 0 | text | `binterr1.3` | `binterr1.0` |
//! | 10, 14 | `u32` | columns, rows | the same |
//! | 18 | `i16` | bytes in a sample | the same |
//! | 20 | `i16` | 1 if the samples are floats | at 42 |
//! | 22 | `i16` | the horizontal unit | the same |
//! | 24 | `i16` | the UTM zone, negative in the south | the same |
//! | 26 | `i16` | the datum | none |
//! | 28 | 4 `f64` | the west, east, south and north edges | 4 `f32` at 26 |
//! | 62 | `f32` | metres in a unit of height, in 1.3 only | none |

use super::binary::{self, LineOrder};
use super::convert::{Convert, RowDecoder};
use super::input::{Input, Opened};
use super::pixel::PixelFormat;
use super::sample::Sample;
use crate::geo::crs::{self, Crs, FOOT, SURVEY_FOOT, Unit};
use crate::geo::projection;
use crate::options::ByteOrder;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::{InFile, Result};
use glam::{DAffine2, DVec2, IVec2};

const HEADER_BYTES: usize = 256;
const NO_DATA: f64 = -32768.0;
/// A sample takes at least two bytes.
const SAMPLES_PER_BYTE: f64 = 0.5;

/// Opens a file whose first bytes are `start`.
pub fn open<C: Convert>(input: &Input, convert: C, start: &[u8]) -> Result<Opened<C::Value>> {
    let header = Header::parse(start).in_file(input.path)?;
    let size = input.claimed_size(header.columns.into(), header.rows.into(), SAMPLES_PER_BYTE)?;
    let sample = header.sample().in_file(input.path)?;
    let horizontal_unit = header.horizontal_unit().in_file(input.path)?;
    let mut description = input.with_sidecars(Description {
        transform: header.transform(size),
        unit: Some(header.height_unit),
        no_data: Some(NO_DATA),
        ..Description::default()
    });
    // A `.prj` file says more than the header can, so it goes first.
    if description.crs.is_none() {
        description.crs = Some(header.crs(horizontal_unit));
    }
    let decoder = RowDecoder::new(convert, PixelFormat::single(sample, description.no_data), sample, ByteOrder::Little);
    let raster = binary::open(input, HEADER_BYTES as u64, size, LineOrder::ColumnsFromSouth, decoder)?;
    Ok(Opened { raster, description, is_image: false })
}

/// The fields in the table above.
struct Header {
    columns: u32,
    rows: u32,
    sample_bytes: i16,
    float_flag: i16,
    unit_code: i16,
    utm_zone: i16,
    datum: i16,
    /// The west, east, south and north edges.
    edges: [f64; 4],
    /// The metres in a unit of height.
    height_unit: f64,
}

fn field<const N: usize>(header: &[u8; HEADER_BYTES], offset: usize) -> [u8; N] {
    std::array::from_fn(|index| header[offset + index])
}

impl Header {
    fn parse(start: &[u8]) -> Result<Self, String> {
        let header = start.first_chunk().ok_or("cut short in its header")?;
        let version = field(header, 7);
        let [b'1', b'.', minor_version @ b'0'..=b'3'] = version else {
            let version = String::from_utf8_lossy(&version);
            return Err(format!("it is Binary Terrain {version:?}; versions 1.0 to 1.3 are read"));
        };
        let is_first_version = minor_version == b'0';
        let short = |offset| i16::from_le_bytes(field(header, offset));
        let float = |offset| f64::from(f32::from_le_bytes(field(header, offset)));
        let double = |offset| f64::from_le_bytes(field(header, offset));
        let stored_height_unit = float(62);
        Ok(Self {
            columns: u32::from_le_bytes(field(header, 10)),
            rows: u32::from_le_bytes(field(header, 14)),
            sample_bytes: short(18),
            float_flag: if is_first_version { short(42) } else { short(20) },
            unit_code: short(22),
            utm_zone: short(24),
            datum: if is_first_version { 0 } else { short(26) },
            edges: if is_first_version { [26, 30, 34, 38].map(float) } else { [28, 36, 44, 52].map(double) },
            height_unit: if minor_version == b'3' && stored_height_unit != 0.0 { stored_height_unit } else { 1.0 },
        })
    }

    fn sample(&self) -> Result<Sample, String> {
        match (self.sample_bytes, self.float_flag) {
            (2, 0) => Ok(Sample::I16),
            (4, 0) => Ok(Sample::I32),
            (4, 1) => Ok(Sample::F32),
            (bytes, flag) => Err(format!("its samples of {bytes} bytes, float flag {flag}, are not known")),
        }
    }

    fn horizontal_unit(&self) -> Result<Unit, String> {
        match self.unit_code {
            0 => Ok(Unit::Degrees(1.0)),
            1 => Ok(Unit::Metres(1.0)),
            2 => Ok(Unit::Metres(FOOT)),
            3 => Ok(Unit::Metres(SURVEY_FOOT)),
            code => Err(format!("its horizontal unit, {code}, is not known")),
        }
    }

    /// Places the raster, unless its edges are all in one place.
    fn transform(&self, size: IVec2) -> Option<DAffine2> {
        // The edges are the outer edges of the samples, as GDAL reads and writes them.
        let [west, east, south, north] = self.edges;
        let step = DVec2::new(east - west, north - south) / size.as_dvec2();
        if step == DVec2::ZERO {
            return None;
        }
        Some(north_up(DVec2::new(west + step.x / 2.0, north - step.y / 2.0), step))
    }

    /// Gives the EPSG code of the geographic system on the header's datum.
    fn geographic_code(&self) -> u16 {
        const NAD27: u16 = 4267;
        const NAD83: u16 = 4269;
        const WGS84: u16 = 4326;
        // A datum is an EPSG code, 2000 above its geographic system's, or one of an older list.
        match self.datum {
            6000.. => self.datum as u16 - 2000,
            13 => NAD27,
            14 => NAD83,
            _ => WGS84,
        }
    }

    fn crs(&self, unit: Unit) -> Crs {
        let datum = crs::epsg_definition(self.geographic_code()).map_or("+datum=WGS84".into(), projection::datum_of);
        if matches!(unit, Unit::Degrees(_)) {
            return Crs::from_proj("degrees", &format!("+proj=longlat {datum}"), unit);
        }
        let zone_number = self.utm_zone.unsigned_abs();
        if !(1..=60).contains(&zone_number) {
            return Crs::unnamed().with_unit(unit);
        }
        let hemisphere = if self.utm_zone < 0 { " +south" } else { "" };
        let definition = format!("+proj=utm +zone={zone_number}{hemisphere} {datum}");
        Crs::from_proj(&format!("UTM zone {}", self.utm_zone), &definition, unit)
    }
}
