//! The older `.prj` of ArcInfo, made of lines such as `Projection UTM`, `Zone 12` and `Units METERS`.
//!
//! Geographic systems and UTM zones are understood. Of any other projection only the unit is known.

use super::systems::WktSystems;
use crate::geo::crs::{self, Crs, Unit};
use crate::geo::projection;

const EPSG_NAD83: u16 = 4269;
const EPSG_WGS84: u16 = 4326;

/// Whether `text` is in this form rather than in well-known text.
pub fn is_arc_info(text: &str) -> bool {
    text.trim_start().to_lowercase().starts_with("projection") && !text.contains('[')
}

pub fn parse(text: &str) -> Result<WktSystems, String> {
    let text = text.to_lowercase();
    Ok(WktSystems { horizontal: horizontal_system(&text)?, vertical_unit: value(&text, "zunits").and_then(metres_in) })
}

/// The horizontal system of a text in lower case.
fn horizontal_system(text: &str) -> Result<Crs, String> {
    let name = value(text, "projection").unwrap_or_default();
    let units = value(text, "units").unwrap_or("meters");
    let datum = datum(text);
    if name == "geographic" {
        // The unit "ds" is decimal seconds.
        let unit = Unit::Degrees(if units == "ds" { 1.0 / 3600.0 } else { 1.0 });
        return Ok(Crs::from_proj(name, &format!("+proj=longlat {datum}"), unit));
    }

    let metres = metres_in(units).ok_or_else(|| format!("its unit, {units:?}, is not known"))?;
    let unit = Unit::Metres(metres);
    let is_shifted = value(text, "yshift").is_some_and(|shift| shift.parse() != Ok(0.0));
    let zone = value(text, "zone").and_then(|zone| zone.parse::<i8>().ok());
    match zone {
        Some(zone) if name == "utm" && !is_shifted => {
            let hemisphere = if zone < 0 { " +south" } else { "" };
            let definition = format!("+proj=utm +zone={}{hemisphere} {datum}", zone.unsigned_abs());
            Ok(Crs::from_proj(name, &definition, unit))
        }
        _ => Ok(Crs::unknown(name, text.trim(), unit)),
    }
}

/// The word after `key`, on the first line that starts with `key` and has such a word.
fn value<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.lines().find_map(|line| line.trim().strip_prefix(key)?.split_whitespace().next())
}

/// The PROJ terms of the datum. Any but the two North American datums is taken to be WGS 84.
fn datum(text: &str) -> String {
    let code = match value(text, "datum") {
        Some("nad27") => return "+datum=NAD27".into(),
        Some("nad83") => EPSG_NAD83,
        _ => EPSG_WGS84,
    };
    crs::epsg_definition(code).map(projection::datum_of).unwrap_or_default()
}

/// The metres in a unit, which is given by its name or as the number of units in a metre.
fn metres_in(unit: &str) -> Option<f64> {
    if let Ok(units_per_metre) = unit.parse::<f64>() {
        let metres = units_per_metre.recip();
        let is_usable = metres.is_normal() && metres > 0.0;
        return is_usable.then_some(metres);
    }
    // In this form, plain feet are US survey feet.
    if unit == "feet" { Some(crs::SURVEY_FOOT) } else { crs::length_named(unit) }
}
