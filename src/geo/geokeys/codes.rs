//! What the codes for units and projection methods in GeoTIFF keys mean.

use crate::geo::crs::{FOOT, SURVEY_FOOT};
use crate::geo::projection;

/// The metres in the unit of length with an EPSG code.
pub fn metres_in_unit(code: u16) -> Result<f64, String> {
    match code {
        9001 => Ok(1.0),
        9002 => Ok(FOOT),
        9003 => Ok(SURVEY_FOOT),
        9005 => Ok(0.304_797_265_4), // Clarke's foot
        9014 => Ok(1.8288),          // fathom
        9036 => Ok(1000.0),
        9096 => Ok(0.9144), // yard
        1025 => Ok(0.001),
        1033 => Ok(0.01),
        _ => Err(format!("its unit of length, EPSG:{code}, is not known")),
    }
}

/// The degrees in the unit of angle with an EPSG code.
pub fn degrees_in_unit(code: u16) -> Option<f64> {
    match code {
        9101 => Some(1f64.to_degrees()), // radian
        9102 | 9122 => Some(1.0),
        9103 => Some(1.0 / 60.0),
        9104 => Some(1.0 / 3600.0),
        9105 | 9106 => Some(0.9), // grad and gon
        // The other codes are ways of writing degrees as text, which a binary number has no use for.
        _ => None,
    }
}

/// The method that [`projection::definition`] takes for a GeoTIFF coordinate transformation code.
pub fn projection_method(code: u16) -> Option<&'static str> {
    let method = match code {
        1 => "tmerc",
        3 => projection::OBLIQUE_FROM_EQUATOR,
        7 => "merc",
        8 | 9 => "lcc",
        10 => "laea",
        11 => "aea",
        13 => "eqdc",
        14 => "stere",
        15 => projection::POLAR_STEREOGRAPHIC,
        16 => "sterea",
        17 => "eqc",
        18 => "cass",
        20 => "mill +R_A",
        21 => "ortho",
        22 => "poly",
        23 => "robin",
        24 => "sinu",
        28 => "cea",
        9815 => "omerc",
        _ => return None,
    };
    Some(method)
}
