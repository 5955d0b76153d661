//! SRTM tiles: one square degree of heights in metres, as big-endian `i16`, row by row from the north.
//!
//! There is no header. The file's length gives its size, and its name gives its south-west corner.
//! The outer samples lie on the whole degrees, so neighbouring tiles share them.

use super::binary::{self, LineOrder};
use super::convert::{Convert, RowDecoder};
use super::input::{Input, Opened};
use super::pixel::PixelFormat;
use super::sample::Sample;
use crate::geo::crs::Crs;
use crate::options::ByteOrder;
use crate::source::context::file_name;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::Result;
use glam::{DVec2, IVec2, U64Vec2};

const NO_DATA: f64 = -32768.0;
const SAMPLE_BYTES: u64 = 2;

/// The size of a one-second tile north of 50 degrees, which has half the columns. All other tiles are square.
const NARROW_TILE: U64Vec2 = U64Vec2::new(1801, 3601);

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let size = size_from_length(input)?;
    let description = describe(input, size)?;
    let format = PixelFormat::single(Sample::I16, Some(NO_DATA));
    let decoder = RowDecoder::new(convert, format, Sample::I16, ByteOrder::Big);
    let raster = binary::open(input, 0, size, LineOrder::RowsFromNorth, decoder)?;
    Ok(Opened { raster, description, is_image: false })
}

fn size_from_length(input: &Input) -> Result<IVec2> {
    let bytes = input.length;
    let is_narrow = bytes == SAMPLE_BYTES * NARROW_TILE.element_product();
    let size = if is_narrow { NARROW_TILE } else { U64Vec2::splat((bytes / SAMPLE_BYTES).isqrt()) };
    if SAMPLE_BYTES * size.element_product() != bytes || size.x < 2 {
        let cause = format!("cut short or not an SRTM tile: {bytes} bytes are no square of 16-bit samples");
        return Err(input.fault(cause));
    }
    input.claimed_size(size.x, size.y, 1.0 / SAMPLE_BYTES as f64)
}

fn describe(input: &Input, size: IVec2) -> Result<Description> {
    let south_west = south_west_corner(&file_name(input.path));
    if south_west.is_none() && input.options.spacing.is_none() {
        let cause = "an SRTM tile is placed by its name, such as N42E001.hgt; restore the name, or give `spacing`";
        return Err(input.fault(cause));
    }
    let step_in_degrees = (size - 1).as_dvec2().recip();
    let transform = south_west.map(|south_west| north_up(south_west + DVec2::Y, step_in_degrees));
    Ok(Description { transform, crs: Some(Crs::wgs84()), unit: Some(1.0), ..Description::default() })
}

/// Gives the longitude and the latitude from a name that has something like `N42E001` anywhere in it.
pub fn south_west_corner(name: &str) -> Option<DVec2> {
    name.to_ascii_uppercase().as_bytes().windows("N42E001".len()).find_map(parse_corner)
}

fn parse_corner(text: &[u8]) -> Option<DVec2> {
    let (latitude, longitude) = text.split_at("N42".len());
    let corner = DVec2::new(parse_degrees(longitude, b'E', b'W')?, parse_degrees(latitude, b'N', b'S')?);
    let is_on_earth = corner.x.abs() <= 180.0 && (-90.0..90.0).contains(&corner.y);
    is_on_earth.then_some(corner)
}

/// Reads a letter for the hemisphere, and then whole degrees.
fn parse_degrees(text: &[u8], positive: u8, negative: u8) -> Option<f64> {
    let (&hemisphere, digits) = text.split_first()?;
    if hemisphere != positive && hemisphere != negative {
        return None;
    }
    let mut degrees = 0;
    for &digit in digits {
        degrees = 10 * degrees + char::from(digit).to_digit(10)?;
    }
    Some(if hemisphere == positive { f64::from(degrees) } else { -f64::from(degrees) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_the_corner() {
        assert_eq!(south_west_corner("N42E001.hgt"), Some(DVec2::new(1.0, 42.0)));
        assert_eq!(south_west_corner("copy of s09w078.SRTMGL1.HGT"), Some(DVec2::new(-78.0, -9.0)));
        assert_eq!(south_west_corner("N95E001.hgt"), None);
        assert_eq!(south_west_corner("höhe.hgt"), None);
    }
}
