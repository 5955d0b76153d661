//! SRTM tiles: one square degree of big-endian metres, placed by the file's name.

use super::binary::{Binary, Order};
use super::input::{Input, Opened};
use super::pixel::{Convert, PixelFormat, RowDecoder};
use super::sample::Sample;
use crate::geo::crs::Crs;
use crate::options::ByteOrder;
use crate::source::context::file_name;
use crate::source::georef::north_up;
use crate::source::georef::sidecar::Description;
use crate::support::error::Result;
use glam::{DVec2, IVec2};

pub fn open<C: Convert>(input: &Input, convert: C) -> Result<Opened<C::Value>> {
    let size = size(input, input.length)?;
    let description = describe(input, size)?;
    let raster = Binary::open(input, 0, size, Order::RowsFromNorth, decoder(convert))?;
    Ok(Opened { raster, description, is_image: false })
}

fn decoder<C: Convert>(convert: C) -> RowDecoder<C> {
    RowDecoder::new(convert, PixelFormat::single(Sample::I16, Some(-32768.0)), Sample::I16, ByteOrder::Big)
}

fn size(input: &Input, bytes: u64) -> Result<IVec2> {
    let side = (bytes / 2).isqrt();
    // One-second tiles north of 50 degrees have half the columns.
    let (columns, rows) = if bytes == 2 * 1801 * 3601 { (1801, 3601) } else { (side, side) };
    if 2 * columns * rows != bytes || side < 2 {
        return Err(
            input.fault(format!("cut short or not an SRTM tile: {bytes} bytes are no square of 16-bit samples"))
        );
    }
    input.claimed_size(columns, rows, 0.5)
}

fn describe(input: &Input, size: IVec2) -> Result<Description> {
    let corner = south_west_corner(&file_name(input.path));
    if corner.is_none() && input.options.spacing.is_none() {
        let cause = "an SRTM tile is placed by its name, such as N42E001.hgt; restore the name, or give `spacing`";
        return Err(input.fault(cause));
    }
    let transform = corner.map(|corner| north_up(corner + DVec2::Y, (size - 1).as_dvec2().recip()));
    Ok(Description { transform, crs: Some(Crs::wgs84()), unit: Some(1.0), ..Description::default() })
}

/// Longitude and latitude from a name that has something like `N42E001` in it.
pub fn south_west_corner(name: &str) -> Option<DVec2> {
    name.to_ascii_uppercase().as_bytes().windows(7).find_map(|part| {
        let signed = |part: &[u8], signs: [u8; 2]| {
            let sign = [1.0, -1.0][signs.iter().position(|&sign| sign == part[0])?];
            let digits = part[1..].iter().map(|&digit| char::from(digit).to_digit(10));
            Some(
                sign * f64::from(
                    digits.collect::<Option<Vec<_>>>()?.into_iter().fold(0, |all, digit| 10 * all + digit),
                ),
            )
        };
        let corner = DVec2::new(signed(&part[3..], *b"EW")?, signed(&part[..3], *b"NS")?);
        (corner.x.abs() <= 180.0 && (-90.0..90.0).contains(&corner.y)).then_some(corner)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_the_corner() {
        assert_eq!(south_west_corner("N42E001.hgt"), Some(DVec2::new(1.0, 42.0)));
        assert_eq!(south_west_corner("copy of s09w078.SRTMGL1.HGT"), Some(DVec2::new(-78.0, -9.0)));
        assert_eq!([south_west_corner("N95E001.hgt"), south_west_corner("höhe.hgt")], [None, None]);
    }
}
