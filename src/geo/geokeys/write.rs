//! The way back: the tags that put a picture of a map in its place.
//!
//! A system is written as its EPSG code if it has one, and otherwise key by key. One that keys cannot express goes in a
//! citation, as well-known text that carries its PROJ string, which GDAL reads.

use super::{ASCII_TAG, DOUBLES_TAG, MODEL_GEOGRAPHIC, NO_TAG, USER_DEFINED, UTM_NORTH, UTM_SOUTH, key};
use crate::geo::crs::{Crs, FOOT, SURVEY_FOOT, Unit};
use crate::geo::place::StoredPlace;
use crate::geo::projection::WEB_MERCATOR;
use glam::DVec2;
use std::collections::BTreeMap;

const MODEL_PROJECTED: u16 = 1;
const RASTER_PIXEL_IS_AREA: u16 = 1;
// These are EPSG codes.
const WGS84: u16 = 4326;
const NAD83: u16 = 4269;
const WEB_MERCATOR_CODE: u16 = 3857;
const DEGREE: u16 = 9102;
const LINEAR_UNITS: [(u16, f64); 3] = [(9001, 1.0), (9002, FOOT), (9003, SURVEY_FOOT)];

/// The terms of a PROJ string that keys can express, or that say nothing.
const UNDERSTOOD_TERMS: &str = "proj datum ellps a b rf R towgs84 zone south lat_0 lon_0 lat_1 lat_2 lat_ts k k_0 x_0 y_0 \
    type wktext";

/// Where a picture lies, as the values of a GeoTIFF's tags.
#[derive(Clone, Debug)]
pub struct GeoTags {
    /// The coordinates of the picture's outer top left corner.
    pub corner: DVec2,
    /// Their change for one pixel to the right, and one down.
    pub step: DVec2,
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub ascii: String,
}

impl GeoTags {
    /// For a picture whose top left corner is so many grid squares from the map's, and whose pixels are so many wide.
    pub fn new(place: &StoredPlace, corner_squares: DVec2, pixel_squares: DVec2) -> Self {
        let crs = place.crs();
        let mut corner = DVec2::from(place.origin) + corner_squares * DVec2::from(place.step);
        let mut step = pixel_squares * DVec2::from(place.step);
        let keys = by_code(&crs).unwrap_or_else(|| {
            // Readers differ over other units of angle, so a system with no code is written in degrees.
            let degrees = crs.degrees_per_unit().unwrap_or(1.0);
            corner *= degrees;
            step *= degrees;
            spelt_out(&crs).unwrap_or_else(|| by_citation(&crs))
        });

        let mut tags = Self { corner, step, directory: Vec::new(), doubles: Vec::new(), ascii: String::new() };
        tags.store(keys);
        tags
    }

    fn store(&mut self, mut keys: Keys) {
        keys.insert(key::RASTER_TYPE, KeyValue::Code(RASTER_PIXEL_IS_AREA));
        // The header has the version of the directory, that of the keys, which is 1.0, and their number.
        self.directory = vec![1, 1, 0, keys.len() as u16];
        for (key, value) in keys {
            match value {
                KeyValue::Code(code) => self.directory.extend([key, NO_TAG, 1, code]),
                KeyValue::Numbers(numbers) => {
                    self.directory.extend([key, DOUBLES_TAG, numbers.len() as u16, self.doubles.len() as u16]);
                    self.doubles.extend(numbers);
                }
                KeyValue::Text(text) => {
                    self.directory.extend([key, ASCII_TAG, text.len() as u16 + 1, self.ascii.len() as u16]);
                    self.ascii += &(text + "|");
                }
            }
        }
    }
}

enum KeyValue {
    Code(u16),
    Numbers(Vec<f64>),
    Text(String),
}

type Keys = BTreeMap<u16, KeyValue>;

fn codes<const N: usize>(codes: [(u16, u16); N]) -> Keys {
    codes.into_iter().map(|(key, code)| (key, KeyValue::Code(code))).collect()
}

/// The keys of a system that is exactly one of EPSG's.
fn by_code(crs: &Crs) -> Option<Keys> {
    let code = if crs.definition() == WEB_MERCATOR && crs.unit() == Unit::Metres(1.0) {
        WEB_MERCATOR_CODE
    } else {
        let named = crs.name.strip_prefix("EPSG:")?.parse().ok()?;
        Crs::from_epsg(named)?.matches(crs).then_some(named)?
    };
    Some(match crs.unit() {
        Unit::Degrees(_) => codes([(key::MODEL_TYPE, MODEL_GEOGRAPHIC), (key::GEOGRAPHIC_CODE, code)]),
        Unit::Metres(_) => codes([(key::MODEL_TYPE, MODEL_PROJECTED), (key::PROJECTED_CODE, code)]),
    })
}

/// The terms of a PROJ string, by name. One with no value has an empty one.
struct Terms<'a>(BTreeMap<&'a str, &'a str>);

impl<'a> Terms<'a> {
    fn of(crs: &'a Crs) -> Self {
        let terms = crs.definition().split_whitespace().map(|term| term.trim_start_matches('+'));
        Self(terms.map(|term| term.split_once('=').unwrap_or((term, ""))).collect())
    }

    fn text(&self, name: &str) -> Option<&'a str> {
        self.0.get(name).copied()
    }

    /// A term's number, or `default` if it is absent. It is `None` for any other form, such as degrees and minutes.
    fn number_or(&self, name: &str, default: f64) -> Option<f64> {
        self.text(name).map_or(Some(default), |text| text.parse().ok())
    }
}

/// The keys of a system's datum, unit and projection, if there are keys for all of them.
fn spelt_out(crs: &Crs) -> Option<Keys> {
    let terms = Terms::of(crs);
    if !terms.0.keys().all(|name| UNDERSTOOD_TERMS.split(' ').any(|understood| understood == *name)) {
        return None;
    }
    let mut keys = datum(crs, &terms)?;
    keys.extend(codes([(key::ANGULAR_UNIT, DEGREE)]));
    let Some(metres) = crs.metres_per_unit() else {
        keys.extend(codes([(key::MODEL_TYPE, MODEL_GEOGRAPHIC)]));
        return Some(keys);
    };

    let unit = LINEAR_UNITS.iter().find(|(_, size)| (size - metres).abs() < 1e-11).map(|(code, _)| *code);
    if unit.is_none() {
        keys.insert(key::LINEAR_UNIT_SIZE, KeyValue::Numbers(vec![metres]));
    }
    keys.extend(codes([
        (key::MODEL_TYPE, MODEL_PROJECTED),
        (key::PROJECTED_CODE, USER_DEFINED),
        (key::LINEAR_UNIT, unit.unwrap_or(USER_DEFINED)),
    ]));
    keys.extend(projection(&terms, metres)?);
    Some(keys)
}

fn datum(crs: &Crs, terms: &Terms) -> Option<Keys> {
    let shift = terms.text("towgs84").unwrap_or("0").split(',').map(|number| number.parse().ok());
    let shift: Vec<f64> = shift.collect::<Option<_>>()?;
    let is_shifted = shift.iter().any(|&number| number != 0.0);
    match (terms.text("datum"), terms.text("ellps")) {
        (Some("WGS84"), _) | (None, Some("WGS84")) if !is_shifted => {
            return Some(codes([(key::GEOGRAPHIC_CODE, WGS84)]));
        }
        (Some("NAD83"), _) => return Some(codes([(key::GEOGRAPHIC_CODE, NAD83)])),
        (Some(_), _) => return None,
        (None, _) => {}
    }
    let [semi_major, semi_minor] = crs.semi_axes()?;
    let mut keys = codes([key::GEOGRAPHIC_CODE, key::DATUM_CODE, key::ELLIPSOID_CODE].map(|key| (key, USER_DEFINED)));
    keys.insert(key::SEMI_MAJOR_AXIS, KeyValue::Numbers(vec![semi_major]));
    keys.insert(key::SEMI_MINOR_AXIS, KeyValue::Numbers(vec![semi_minor]));
    if is_shifted {
        keys.insert(key::TO_WGS84, KeyValue::Numbers(shift));
    }
    Some(keys)
}

/// The keys of a projection whose unit is so many metres.
fn projection(terms: &Terms, metres: f64) -> Option<Keys> {
    use key::*;
    let name = terms.text("proj")?;
    if name == "utm" {
        let zones = if terms.text("south").is_some() { UTM_SOUTH } else { UTM_NORTH };
        let zone: usize = terms.text("zone")?.parse().ok()?;
        return Some(codes([(CONVERSION_CODE, zones.into_iter().nth(zone.checked_sub(1)?)?)]));
    }
    let latitude = terms.number_or("lat_0", 0.0)?;
    let longitude = terms.number_or("lon_0", 0.0)?;
    let scale = terms.number_or("k_0", terms.number_or("k", 1.0)?)?;
    let first_parallel = terms.number_or("lat_1", 0.0)?;
    let second_parallel = terms.number_or("lat_2", if name == "lcc" { first_parallel } else { 0.0 })?;
    let true_scale = terms.number_or("lat_ts", latitude)?;
    let easting = terms.number_or("x_0", 0.0)? / metres;
    let northing = terms.number_or("y_0", 0.0)? / metres;

    let offset = [(FALSE_EASTING, easting), (FALSE_NORTHING, northing)];
    let origin = [(NATURAL_ORIGIN_LATITUDE, latitude), (NATURAL_ORIGIN_LONGITUDE, longitude)];
    let centre = [(CENTRE_LATITUDE, latitude), (CENTRE_LONGITUDE, longitude)];
    let parallels = [(FIRST_PARALLEL, first_parallel), (SECOND_PARALLEL, second_parallel)];
    let scaled = [(SCALE_AT_NATURAL_ORIGIN, scale)];
    let standard = [(FIRST_PARALLEL, terms.number_or("lat_ts", 0.0)?)];
    let pole = [(NATURAL_ORIGIN_LATITUDE, true_scale), (POLE_LONGITUDE, longitude)];
    let false_origin = [
        (FALSE_ORIGIN_LATITUDE, latitude),
        (FALSE_ORIGIN_LONGITUDE, longitude),
        (FALSE_ORIGIN_EASTING, easting),
        (FALSE_ORIGIN_NORTHING, northing),
    ];
    let method = |code: u16, groups: &[&[(u16, f64)]]| {
        let mut keys = codes([(CONVERSION_CODE, USER_DEFINED), (METHOD, code)]);
        keys.extend(groups.concat().into_iter().map(|(key, number)| (key, KeyValue::Numbers(vec![number]))));
        Some(keys)
    };

    // The numbers are GeoTIFF's codes for the methods, which `codes::projection_method` reads.
    let is_unscaled = scale == 1.0;
    match name {
        "tmerc" => method(1, &[&origin, &scaled, &offset]),
        "merc" if terms.text("lat_ts").is_some() => method(7, &[&origin, &standard, &offset]),
        "merc" => method(7, &[&origin, &scaled, &offset]),
        "lcc" if [first_parallel, second_parallel] == [latitude; 2] => method(9, &[&origin, &scaled, &offset]),
        "lcc" if is_unscaled && terms.text("lat_0").is_some() => method(8, &[&parallels, &false_origin]),
        "laea" if is_unscaled => method(10, &[&centre, &offset]),
        "aea" if is_unscaled => method(11, &[&parallels, &origin, &offset]),
        "aeqd" if is_unscaled => method(12, &[&centre, &offset]),
        "stere" if latitude.abs() == 90.0 => method(15, &[&pole, &scaled, &offset]),
        "sterea" => method(16, &[&origin, &scaled, &offset]),
        "eqc" if is_unscaled => method(17, &[&centre, &standard, &offset]),
        "cass" if is_unscaled => method(18, &[&origin, &offset]),
        "sinu" if is_unscaled => method(24, &[&centre[1..], &offset]),
        _ => None,
    }
}

/// The PROJ string overrides all else in the text, which is there only to be well formed.
fn by_citation(crs: &Crs) -> Keys {
    let [semi_major, semi_minor] = crs.semi_axes().unwrap_or([1.0; 2]);
    let inverse_flattening = if semi_major == semi_minor { 0.0 } else { semi_major / (semi_major - semi_minor) };
    let geographic = format!(
        r#"GEOGCS["unknown",DATUM["unknown",SPHEROID["unknown",{semi_major},{inverse_flattening}]],PRIMEM["Greenwich",0],UNIT["degree",{}]"#,
        1f64.to_radians()
    );
    // The tag holds ASCII, and quotes and bars would end the text early.
    let proj = crs.definition().replace(|c: char| !c.is_ascii_graphic() || "\"|".contains(c), " ");
    let text = match crs.metres_per_unit() {
        Some(metres) => format!(
            r#"PROJCS["unknown",{geographic}],PROJECTION["custom_proj4"],UNIT["unknown",{metres}],EXTENSION["PROJ4","{proj} +to_meter={metres}"]]"#
        ),
        None => format!(r#"{geographic},EXTENSION["PROJ4","{proj}"]]"#),
    };
    let mut keys = codes([(key::MODEL_TYPE, USER_DEFINED)]);
    keys.insert(key::PROJECTED_CITATION, KeyValue::Text(format!("ESRI PE String = {text}")));
    keys
}
