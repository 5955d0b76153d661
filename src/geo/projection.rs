//! PROJ strings for projections that a file spells out parameter by parameter.
//!
//! GeoTIFF keys and well-known text give the same parameters under other names. Each reader fills in [`Parameters`],
//! and [`definition`] chooses the PROJ term that each parameter means in the given method.

use std::fmt::Write;

/// The spherical Mercator of web maps.
pub const WEB_MERCATOR: &str = "+proj=merc +a=6378137 +b=6378137";

/// The method of the oblique Mercator that counts from where its centre line meets the equator.
pub const OBLIQUE_FROM_EQUATOR: &str = "omerc +no_uoff";
/// The method of the polar stereographic. PROJ calls it `stere` too, but its parameters are read differently.
pub const POLAR_STEREOGRAPHIC: &str = "polar";

/// The parameters of a projection that a file gives. Angles are in degrees and lengths in metres.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parameters {
    /// The latitude of the origin or of the centre.
    pub latitude: Option<f64>,
    /// The longitude of the origin or of the centre, or the central meridian.
    pub longitude: Option<f64>,
    /// The standard parallels, along which the scale is true.
    pub first_parallel: Option<f64>,
    pub second_parallel: Option<f64>,
    /// The scale factor at the origin or the centre.
    pub scale: Option<f64>,
    /// The bearing of the centre line of an oblique Mercator.
    pub azimuth: Option<f64>,
    /// The angle of that centre line on the grid.
    pub skew: Option<f64>,
    /// The coordinates that the origin is given.
    pub false_easting: Option<f64>,
    pub false_northing: Option<f64>,
}

/// A PROJ string that is being written.
struct ProjString {
    text: String,
}

impl ProjString {
    /// Appends `+key=value`, unless the file gave no value.
    fn add(&mut self, key: &str, value: Option<f64>) {
        if let Some(value) = value {
            // Writing to a `String` cannot fail.
            let _ = write!(self.text, " +{key}={value}");
        }
    }
}

/// The PROJ string of a projection. `method` is PROJ's name for it, [`OBLIQUE_FROM_EQUATOR`] or
/// [`POLAR_STEREOGRAPHIC`], and `datum` holds the terms for its datum.
pub fn definition(method: &str, given: Parameters, datum: &str) -> String {
    // An oblique Mercator whose centre line runs due east is the Swiss projection, which PROJ names apart.
    let is_swiss = method == "omerc" && given.azimuth == Some(90.0) && given.skew.is_none_or(|skew| skew == 90.0);
    let method = if is_swiss { "somerc" } else { method };
    let proj_name = if method == POLAR_STEREOGRAPHIC { "stere" } else { method };

    let mut terms = ProjString { text: format!("+proj={proj_name} {datum}") };
    terms.add("lon_0", given.longitude);
    terms.add("x_0", given.false_easting);
    terms.add("y_0", given.false_northing);
    match method {
        "merc" | "eqc" | "cea" if given.first_parallel.is_some() => terms.add("lat_ts", given.first_parallel),
        "omerc" | OBLIQUE_FROM_EQUATOR => {
            terms.add("lat_0", given.latitude);
            terms.add("lonc", given.longitude);
            terms.add("alpha", given.azimuth);
            terms.add("gamma", given.skew);
            terms.add("k_0", given.scale);
        }
        POLAR_STEREOGRAPHIC => {
            // The one latitude that a file gives says which pole is meant, and where the scale is true.
            let true_scale_latitude = given.first_parallel.or(given.latitude).unwrap_or(90.0);
            terms.add("lat_0", Some(90f64.copysign(true_scale_latitude)));
            if true_scale_latitude.abs() == 90.0 {
                terms.add("k_0", given.scale);
            } else {
                terms.add("lat_ts", Some(true_scale_latitude));
            }
        }
        "lcc" | "aea" | "eqdc" => {
            terms.add("lat_0", given.latitude);
            terms.add("lat_1", given.first_parallel.or(given.latitude));
            terms.add("lat_2", given.second_parallel);
            terms.add("k_0", given.scale);
        }
        _ => {
            terms.add("lat_0", given.latitude);
            terms.add("k_0", given.scale);
        }
    }
    terms.text
}

/// The PROJ terms of an ellipsoid, from its semi-major axis in metres and its inverse flattening, which is zero for a
/// sphere.
pub fn ellipsoid(semi_major: f64, inverse_flattening: f64) -> String {
    if inverse_flattening == 0.0 {
        format!("+R={semi_major}")
    } else {
        format!("+a={semi_major} +rf={inverse_flattening}")
    }
}

/// The terms of a PROJ string that say which datum it is on.
pub fn datum_of(definition: &str) -> String {
    const DATUM_KEYS: [&str; 8] = ["+datum=", "+ellps=", "+a=", "+b=", "+rf=", "+R=", "+towgs84=", "+pm="];
    let terms: Vec<_> =
        definition.split_whitespace().filter(|term| DATUM_KEYS.iter().any(|key| term.starts_with(key))).collect();
    terms.join(" ")
}
