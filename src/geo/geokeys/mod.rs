//! The GeoKey directory of a GeoTIFF, and the coordinate system that it describes.
//!
//! The directory is a list of entries of four 16-bit numbers. The first is a header that ends with the number of keys.
//! Each of the others holds a key, the TIFF tag that stores its value, the value's length, and its offset in that tag.
//!
//! A system is taken from its EPSG code if the table has that code. Otherwise it is taken from well-known text in a
//! citation, or put together from the keys for its datum and its projection.

mod codes;
mod key;
pub mod write;

use super::crs::{self, Crs, FOOT, SURVEY_FOOT, Unit};
use super::epsg;
use super::projection::{self, Parameters};
use super::wkt;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

// An entry names one of these tags as the home of its value. With no tag, the entry's offset is the value itself.
const NO_TAG: u16 = 0;
const DIRECTORY_TAG: u16 = 34735;
const DOUBLES_TAG: u16 = 34736;
const ASCII_TAG: u16 = 34737;

// Any key that holds a code may hold one of these instead.
const UNDEFINED: u16 = 0;
const USER_DEFINED: u16 = 32767;

const MODEL_GEOGRAPHIC: u16 = 2;
const MODEL_GEOCENTRIC: u16 = 3;
const RASTER_PIXEL_IS_POINT: u16 = 2;
/// The code that Web Mercator had before it became EPSG:3857.
const OLD_WEB_MERCATOR: u16 = 3785;
// The last two digits of these conversion codes are the UTM zone.
const UTM_NORTH: RangeInclusive<u16> = 16001..=16060;
const UTM_SOUTH: RangeInclusive<u16> = 16101..=16160;
/// GeoTIFF 1.0 has these vertical codes for heights above each of its ellipsoids.
const ELLIPSOID_VERTICAL_CODES: RangeInclusive<u16> = 5001..=5033;
/// The codes of geodetic datums. As a vertical datum, one stands for its ellipsoid.
const GEODETIC_DATUMS: RangeInclusive<u16> = 6001..=6999;
/// EPSG numbers each old geographic system this far below its datum.
const DATUM_CODE_OFFSET: u16 = 2000;

/// The most numbers that are kept of one key. The longest that is read, a datum shift, has seven.
const MAX_NUMBERS: usize = 7;
/// The most characters of a citation that become the name of a system.
const MAX_NAME_LENGTH: usize = 80;

/// The values of a GeoTIFF's keys, by key and by type.
#[derive(Default)]
pub struct GeoKeys {
    codes: BTreeMap<u16, u16>,
    numbers: BTreeMap<u16, Vec<f64>>,
    citations: BTreeMap<u16, String>,
}

impl GeoKeys {
    /// Parses the directory, given the two tags that hold its longer values.
    pub fn parse(directory: &[u16], doubles: &[f64], ascii: &str) -> Result<Self, String> {
        let mut keys = Self::default();
        let (entries, _) = directory.as_chunks::<4>();
        let Some((&[.., key_count], entries)) = entries.split_first() else {
            return Ok(keys);
        };
        let entries = entries.get(..usize::from(key_count)).ok_or("its GeoTIFF keys are cut short")?;

        for &[key, tag, length, offset] in entries {
            let start = usize::from(offset);
            let end = start + usize::from(length);
            match tag {
                NO_TAG => {
                    keys.codes.insert(key, offset);
                }
                DIRECTORY_TAG => {
                    if let Some(&code) = directory.get(start) {
                        keys.codes.insert(key, code);
                    }
                }
                DOUBLES_TAG => {
                    let numbers = doubles
                        .get(start..end)
                        .filter(|numbers| numbers.iter().all(|number| number.is_finite()))
                        .ok_or_else(|| format!("its GeoTIFF key {key} has no usable value"))?;
                    keys.numbers.insert(key, numbers.iter().copied().take(MAX_NUMBERS).collect());
                }
                ASCII_TAG if key::CITATIONS.contains(&key) || key == key::VERTICAL_CITATION => {
                    let bytes = ascii.as_bytes().get(start..end.min(ascii.len())).unwrap_or_default();
                    // Each text in the tag ends with a bar.
                    keys.citations.insert(key, String::from_utf8_lossy(bytes).trim_end_matches('|').into());
                }
                _ => {}
            }
        }
        Ok(keys)
    }

    /// Whether coordinates name the centres of samples rather than their corners.
    pub fn is_point(&self) -> bool {
        self.code(key::RASTER_TYPE) == Some(RASTER_PIXEL_IS_POINT)
    }

    pub fn has_vertical_system(&self) -> bool {
        self.has(key::VERTICAL_CODE)
    }

    /// The metres in a unit of height, negative for depths. A stated unit overrides that of the vertical system, but
    /// only the system says whether it counts depths.
    pub fn vertical_unit(&self) -> Result<Option<f64>, String> {
        let system_unit = self.code(key::VERTICAL_CODE).map(|code| epsg::vertical_unit(code).unwrap_or(1.0));
        let Some(unit_code) = self.code(key::VERTICAL_UNIT) else {
            return Ok(system_unit);
        };
        let stated_unit = codes::metres_in_unit(unit_code)?;
        Ok(Some(stated_unit.copysign(system_unit.unwrap_or(1.0))))
    }

    /// The horizontal system, or `None` if the keys say nothing of the coordinates.
    pub fn crs(&self) -> Result<Option<Crs>, String> {
        let stated_metres = self.stated_linear_unit()?;
        let model = self.code(key::MODEL_TYPE);
        if model == Some(MODEL_GEOCENTRIC) {
            return Err("its coordinates are geocentric, which a map cannot be made from".into());
        }
        let has_only_geographic_code =
            self.has(key::GEOGRAPHIC_CODE) && !self.has(key::MODEL_TYPE) && !self.has_projection();
        let is_geographic = model == Some(MODEL_GEOGRAPHIC) || has_only_geographic_code;
        let mut crs = if is_geographic { Some(self.geographic_crs()) } else { self.projected_crs(stated_metres) };
        if let Some(crs) = &mut crs {
            crs.has_ellipsoidal_heights = self.are_heights_ellipsoidal(crs);
        }
        Ok(crs)
    }

    /// Whether heights count from the ellipsoid. A vertical code settles it, whatever the horizontal system implies.
    fn are_heights_ellipsoidal(&self, horizontal: &Crs) -> bool {
        if let Some(code) = self.code(key::VERTICAL_CODE) {
            return ELLIPSOID_VERTICAL_CODES.contains(&code) || epsg::means_ellipsoidal_heights(code);
        }
        if let Some(datum) = self.code(key::VERTICAL_DATUM) {
            return GEODETIC_DATUMS.contains(&datum);
        }
        let has_3d_base = self.code(key::GEOGRAPHIC_CODE).and_then(epsg::horizontal).is_some_and(|base| base.is_3d);
        horizontal.has_ellipsoidal_heights || has_3d_base || self.cites_ellipsoidal_heights()
    }

    fn cites_ellipsoidal_heights(&self) -> bool {
        if self.citations.get(&key::VERTICAL_CITATION).is_some_and(|name| wkt::names_ellipsoid(name)) {
            return true;
        }
        // The other citations name the ellipsoid of the horizontal datum, so that word alone says nothing in them.
        let says_so = |citation: &String| {
            let citation = citation.to_lowercase();
            citation.contains("ellipsoidal height") || citation.contains("ellipsoid height")
        };
        self.citations.values().any(says_so)
            || self.crs_in_esri_citation().is_some_and(|crs| crs.has_ellipsoidal_heights)
    }

    /// Whether a key that holds a code is present, even if it is undefined or user-defined.
    fn has(&self, key: u16) -> bool {
        self.codes.contains_key(&key)
    }

    fn has_projection(&self) -> bool {
        self.has(key::PROJECTED_CODE) || self.has(key::METHOD) || self.has(key::CONVERSION_CODE)
    }

    /// The code that a key holds, unless it is undefined or user-defined.
    fn code(&self, key: u16) -> Option<u16> {
        self.codes.get(&key).copied().filter(|&code| code != UNDEFINED && code != USER_DEFINED)
    }

    fn number(&self, key: u16) -> Option<f64> {
        self.numbers.get(&key)?.first().copied()
    }

    /// The number of the first of `keys` that is present.
    fn first_number(&self, keys: &[u16]) -> Option<f64> {
        keys.iter().find_map(|&key| self.number(key))
    }

    fn citation(&self) -> &str {
        key::CITATIONS.iter().find_map(|key| self.citations.get(key)).map_or("user-defined", String::as_str)
    }

    /// What to call a system that has no code in the table: the first part of its citation.
    fn name(&self) -> String {
        self.citation().chars().take_while(|&c| c != '|').take(MAX_NAME_LENGTH).collect()
    }

    /// The metres in a unit of the coordinates, if the keys state a unit by its code or its size.
    fn stated_linear_unit(&self) -> Result<Option<f64>, String> {
        match self.code(key::LINEAR_UNIT) {
            Some(code) => Ok(Some(codes::metres_in_unit(code)?)),
            None => Ok(self.number(key::LINEAR_UNIT_SIZE).filter(|&size| size > 0.0)),
        }
    }

    /// The metres in a unit of a projected system whose code is newer than the table. Such a system still has its unit
    /// in its name. Failing that, heights in feet suggest coordinates in the same feet.
    fn guessed_linear_unit(&self) -> Option<f64> {
        self.code(key::PROJECTED_CODE)?;
        let citation = self.citation().to_lowercase();
        let mentions = |words: &[&str]| words.iter().any(|word| citation.contains(word));
        if mentions(&["ftus", "foot_us", "us survey", "us feet"]) {
            return Some(SURVEY_FOOT);
        }
        if mentions(&["(ft)", "feet", "foot"]) {
            return Some(FOOT);
        }
        let height_unit = self.vertical_unit().ok().flatten()?.abs();
        let is_any_foot = (height_unit - FOOT).abs() < 1e-4;
        is_any_foot.then_some(height_unit)
    }

    fn geographic_crs(&self) -> Crs {
        let crs = match self.code(key::GEOGRAPHIC_CODE).and_then(Crs::from_epsg) {
            Some(coded) if coded.degrees_per_unit().is_some() => coded,
            _ => Crs::from_proj(&self.name(), &format!("+proj=longlat {}", self.datum()), Unit::Degrees(1.0)),
        };
        match self.code(key::ANGULAR_UNIT).and_then(codes::degrees_in_unit) {
            Some(degrees) => crs.with_unit(Unit::Degrees(degrees)),
            None => crs,
        }
    }

    /// The projected system, given the metres in the unit that the keys state.
    fn projected_crs(&self, stated_metres: Option<f64>) -> Option<Crs> {
        let projected_code = self.code(key::PROJECTED_CODE);
        if let Some(crs) = projected_code.and_then(Crs::from_epsg) {
            return match stated_metres {
                Some(metres) if crs.metres_per_unit().is_some() => Some(crs.with_unit(Unit::Metres(metres))),
                _ => Some(crs),
            };
        }
        if let Some(crs) = self.crs_in_esri_citation() {
            return Some(crs);
        }

        let name = self.name();
        let known_metres = stated_metres.or_else(|| self.guessed_linear_unit());
        let metres_per_unit = known_metres.unwrap_or(1.0);
        let unit = Unit::Metres(metres_per_unit);
        if projected_code == Some(OLD_WEB_MERCATOR) || self.citation().contains("Pseudo-Mercator") {
            return Some(Crs::from_proj(&name, projection::WEB_MERCATOR, unit));
        }
        if let Some(definition) = self.projection_definition(metres_per_unit) {
            return Some(Crs::from_proj(&name, &definition, unit));
        }
        if !self.has_projection() && known_metres.is_none() {
            return None;
        }
        Some(Crs::unknown(&name, &self.identity(), unit))
    }

    /// The system that Esri's programs write into a citation as well-known text.
    fn crs_in_esri_citation(&self) -> Option<Crs> {
        self.citations.values().find_map(|citation| {
            let (_, text) = citation.split_once("ESRI PE String = ")?;
            Some(wkt::parse_systems(text).ok()?.horizontal)
        })
    }

    /// Text that is the same for two files in one system, even though that system is not understood.
    fn identity(&self) -> String {
        let keys = [key::PROJECTED_CODE, key::CONVERSION_CODE, key::METHOD, key::GEOGRAPHIC_CODE];
        let codes = keys.map(|key| self.code(key));
        format!("{codes:?} {:?}", self.numbers)
    }

    /// The PROJ terms of the datum.
    fn datum(&self) -> String {
        let geographic_code =
            self.code(key::GEOGRAPHIC_CODE).or_else(|| self.code(key::DATUM_CODE)?.checked_sub(DATUM_CODE_OFFSET));
        if let Some(definition) = geographic_code.and_then(crs::epsg_definition) {
            return projection::datum_of(definition);
        }

        let mut datum = self.ellipsoid();
        if let Some(shift) = self.numbers.get(&key::TO_WGS84) {
            let numbers: Vec<_> = shift.iter().map(f64::to_string).collect();
            datum += &format!(" +towgs84={}", numbers.join(","));
        }
        if let Some(meridian) = self.number(key::PRIME_MERIDIAN)
            && meridian != 0.0
        {
            datum += &format!(" +pm={meridian}");
        }
        datum
    }

    /// The PROJ terms of the ellipsoid that the keys spell out, or of that of WGS 84 if they spell out none.
    fn ellipsoid(&self) -> String {
        let Some(semi_major) = self.number(key::SEMI_MAJOR_AXIS) else {
            return "+ellps=WGS84".into();
        };
        if let Some(inverse_flattening) = self.number(key::INVERSE_FLATTENING) {
            return projection::ellipsoid(semi_major, inverse_flattening);
        }
        let semi_minor = self.number(key::SEMI_MINOR_AXIS).unwrap_or(semi_major);
        format!("+a={semi_major} +b={semi_minor}")
    }

    /// The PROJ string of the projection that the keys spell out, if its method is known.
    fn projection_definition(&self, metres_per_unit: f64) -> Option<String> {
        let Some(method_code) = self.code(key::METHOD) else {
            return self.utm_definition();
        };
        let method = codes::projection_method(method_code)?;
        Some(projection::definition(method, self.parameters(metres_per_unit), &self.datum()))
    }

    /// The PROJ string of the UTM zone that the conversion code names, if it names one.
    fn utm_definition(&self) -> Option<String> {
        let conversion = self.code(key::CONVERSION_CODE)?;
        let is_south = UTM_SOUTH.contains(&conversion);
        if !is_south && !UTM_NORTH.contains(&conversion) {
            return None;
        }
        let zone = conversion % 100;
        let hemisphere = if is_south { " +south" } else { "" };
        Some(format!("+proj=utm +zone={zone}{hemisphere} {}", self.datum()))
    }

    /// The parameters of the projection. Methods keep the same parameter under different keys.
    fn parameters(&self, metres_per_unit: f64) -> Parameters {
        use key::*;
        let easting = self.first_number(&[FALSE_EASTING, FALSE_ORIGIN_EASTING, CENTRE_EASTING]);
        let northing = self.first_number(&[FALSE_NORTHING, FALSE_ORIGIN_NORTHING, CENTRE_NORTHING]);
        let longitude_keys = [NATURAL_ORIGIN_LONGITUDE, FALSE_ORIGIN_LONGITUDE, CENTRE_LONGITUDE, POLE_LONGITUDE];
        Parameters {
            latitude: self.first_number(&[NATURAL_ORIGIN_LATITUDE, FALSE_ORIGIN_LATITUDE, CENTRE_LATITUDE]),
            longitude: self.first_number(&longitude_keys),
            first_parallel: self.number(FIRST_PARALLEL),
            second_parallel: self.number(SECOND_PARALLEL),
            scale: self.first_number(&[SCALE_AT_NATURAL_ORIGIN, SCALE_AT_CENTRE]),
            azimuth: self.number(AZIMUTH),
            skew: self.number(RECTIFIED_GRID_ANGLE),
            false_easting: easting.map(|easting| easting * metres_per_unit),
            false_northing: northing.map(|northing| northing * metres_per_unit),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a file in UTM has ellipsoidal heights, if it has these further codes and this citation.
    fn is_ellipsoidal(codes: &[[u16; 2]], citation_key: u16, citation: &str) -> bool {
        let mut directory = vec![1, 1, 0, codes.len() as u16 + 2, key::PROJECTED_CODE, NO_TAG, 1, 32644];
        directory.extend([citation_key, ASCII_TAG, citation.len() as u16, 0]);
        for &[key, code] in codes {
            directory.extend([key, NO_TAG, 1, code]);
        }
        GeoKeys::parse(&directory, &[], citation).unwrap().crs().unwrap().unwrap().has_ellipsoidal_heights
    }

    #[test]
    fn codes_say_whether_heights_are_ellipsoidal() {
        const EGM2008_HEIGHT: u16 = 3855;
        let with_codes = |codes: &[[u16; 2]]| is_ellipsoidal(codes, key::CITATION, "");
        assert!(with_codes(&[[key::VERTICAL_CODE, 4979]]));
        assert!(with_codes(&[[key::VERTICAL_CODE, 5030]]));
        assert!(with_codes(&[[key::VERTICAL_CODE, USER_DEFINED], [key::VERTICAL_DATUM, 6326]]));
        assert!(with_codes(&[[key::GEOGRAPHIC_CODE, 4937]]));
        assert!(!with_codes(&[[key::GEOGRAPHIC_CODE, 4326]]));
        assert!(!with_codes(&[[key::GEOGRAPHIC_CODE, 4979], [key::VERTICAL_CODE, EGM2008_HEIGHT]]));
    }

    #[test]
    fn citations_say_whether_heights_are_ellipsoidal() {
        assert!(is_ellipsoidal(&[], key::VERTICAL_CITATION, "WGS 84 Ellipsoid|"));
        assert!(is_ellipsoidal(&[], key::CITATION, "UTM 44N + Ellipsoidal Heights|"));
        assert!(!is_ellipsoidal(&[], key::VERTICAL_CITATION, "EGM96 geoid on the WGS 84 ellipsoid|"));
        assert!(!is_ellipsoidal(&[], key::GEOGRAPHIC_CITATION, "GCS Name = a|Ellipsoid = WGS 84|"));
    }
}
