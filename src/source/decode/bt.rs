//! Binary Terrain, from the Virtual Terrain Project: a 256-byte header, then columns of samples.

use super::binary::{Binary, Order};
use super::input::{Input, Opened};
use super::pixel::{Convert, PixelFormat, RowDecoder};
use super::sample::Sample;
use crate::geo::crs::{self, Crs, FOOT, SURVEY_FOOT, Unit};
use crate::geo::projection;
use crate::options::ByteOrder;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::Result;
use glam::DVec2;

const HEADER_BYTES: usize = 256;
const NO_DATA: f64 = -32768.0;

pub fn open<C: Convert>(input: &Input, convert: C, start: &[u8]) -> Result<Opened<C::Value>> {
    let header = start.get(..HEADER_BYTES).ok_or_else(|| input.fault("cut short in its header"))?;
    let short = |at| i16::from_le_bytes(field(header, at));
    let float = |at| f64::from(f32::from_le_bytes(field(header, at)));
    let [b'1', b'.', minor @ b'0'..=b'3'] = field(header, 7) else {
        let version = String::from_utf8_lossy(&header[7..10]);
        return Err(input.fault(format!("it is Binary Terrain {version:?}; versions 1.0 to 1.3 are read")));
    };
    let [columns, rows] = [10, 14].map(|at| u32::from_le_bytes(field(header, at)).into());
    let size = input.claimed_size(columns, rows, 0.5)?;
    let (is_float, units, zone, datum, [west, east, south, north]) = match minor {
        b'0' => (short(42), short(22), short(24), 0, [26, 30, 34, 38].map(float)),
        _ => (
            short(20),
            short(22),
            short(24),
            short(26),
            [28, 36, 44, 52].map(|at| f64::from_le_bytes(field(header, at))),
        ),
    };
    let sample = match (short(18), is_float) {
        (2, 0) => Sample::I16,
        (4, 0) => Sample::I32,
        (4, 1) => Sample::F32,
        (bytes, flag) => {
            return Err(input.fault(format!("its samples of {bytes} bytes, float flag {flag}, are not known")));
        }
    };
    let unit = match units {
        0 => Unit::Degrees(1.0),
        1 => Unit::Metres(1.0),
        2 => Unit::Metres(FOOT),
        3 => Unit::Metres(SURVEY_FOOT),
        _ => return Err(input.fault(format!("its horizontal unit, {units}, is not known"))),
    };
    // The extents are the outer edges of the samples, as GDAL reads and writes them.
    let step = DVec2::new(east - west, north - south) / size.as_dvec2();
    let transform = north_up(DVec2::new(west + step.x / 2.0, north - step.y / 2.0), step);
    let height_unit = Some(float(62)).filter(|&scale| minor == b'3' && scale != 0.0).unwrap_or(1.0);
    let header = Description {
        transform: (step != DVec2::ZERO).then_some(transform),
        unit: Some(height_unit),
        no_data: Some(NO_DATA),
        ..Description::default()
    };
    let mut description = input.describe(header);
    description.crs.get_or_insert_with(|| system(unit, zone, datum));
    let decoder = RowDecoder::new(convert, PixelFormat::single(sample, description.no_data), sample, ByteOrder::Little);
    let raster = Binary::open(input, HEADER_BYTES as u64, size, Order::ColumnsFromSouth, decoder)?;
    Ok(Opened { raster, description, is_image: false })
}

fn field<const N: usize>(header: &[u8], at: usize) -> [u8; N] {
    std::array::from_fn(|n| header[at + n])
}

fn system(unit: Unit, zone: i16, datum: i16) -> Crs {
    // A datum is an EPSG code, 2000 above its geographic system's, or one of an older list.
    let code = match datum {
        6000.. => datum as u16 - 2000,
        13 => 4267,
        14 => 4269,
        _ => 4326,
    };
    let datum = crs::epsg_definition(code).map_or("+datum=WGS84".into(), projection::datum_of);
    match (unit, zone.unsigned_abs()) {
        (Unit::Degrees(_), _) => Crs::from_proj("degrees", &format!("+proj=longlat {datum}"), unit),
        (_, number @ 1..=60) => {
            let south = if zone < 0 { " +south" } else { "" };
            Crs::from_proj(&format!("UTM zone {zone}"), &format!("+proj=utm +zone={number}{south} {datum}"), unit)
        }
        _ => Crs::unnamed().with_unit(unit),
    }
}
