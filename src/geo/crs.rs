//! Coordinate reference systems: converting points between them, and measuring the ground in them.
//!
//! The projections are those of `proj4rs`, which is given radians or metres. The unit of a file's coordinates is kept
//! apart from the PROJ string, because a file may state a unit other than that of the system that it names.

use super::epsg;
use super::globe::Globe;
use glam::DVec2;
use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

/// Metres in an international foot.
pub const FOOT: f64 = 0.3048;
/// Metres in a US survey foot.
pub const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

const WGS84_DEFINITION: &str = "+proj=longlat +ellps=WGS84 +towgs84=0,0,0";
const WGS84_ELLIPSOID: Ellipsoid = Ellipsoid { semi_major: 6_378_137.0, semi_minor: 6_356_752.314 };
/// An ellipsoid whose semi-major axis is in this range, in metres, is taken to be the Earth.
const EARTH_RADII: Range<f64> = 6.3e6..6.45e6;
/// The semi-major axis of a modern ellipsoid is within this many metres of that of WGS 84.
const MODERN_ELLIPSOID_TOLERANCE: f64 = 3.0;
/// Grid metres that are within this fraction of true metres are what users mean by metres.
const NOMINAL_TOLERANCE: f64 = 0.05;
/// A point is at a pole if the cosine of its latitude is no more than this.
const POLE_COSINE: f64 = 1e-4;

/// Longitude and latitude with no datum, so that a conversion to them keeps the datum of the other system.
static LON_LAT_WITHOUT_DATUM: LazyLock<Option<Proj>> =
    LazyLock::new(|| Proj::from_proj_string("+proj=longlat +ellps=WGS84").ok());
static LON_LAT_ON_WGS84: LazyLock<Option<Proj>> = LazyLock::new(|| Proj::from_proj_string(WGS84_DEFINITION).ok());

/// What one unit of a system's coordinates is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    /// Longitude and latitude, with this many degrees in a unit.
    Degrees(f64),
    /// A flat grid, with this many metres in a unit.
    Metres(f64),
}

/// A horizontal coordinate reference system. A point in it is an easting and a northing, or a longitude and a
/// latitude, in that order.
#[derive(Clone, Debug)]
pub struct Crs {
    /// What to call the system in messages.
    pub name: String,
    unit: Unit,
    /// A PROJ string if the system is known, and otherwise any text that tells it from other systems.
    definition: String,
    /// The projection, if the system is known.
    proj: Option<Arc<Proj>>,
    /// Whether the datum may lie over 20 m from where it is taken to lie.
    pub is_rough: bool,
    /// Whether the heights that go with it count from its ellipsoid, and not from the sea.
    pub has_ellipsoidal_heights: bool,
}

/// The shape of a planet, by its two radii in metres.
#[derive(Clone, Copy)]
struct Ellipsoid {
    semi_major: f64,
    semi_minor: f64,
}

impl Ellipsoid {
    fn of(proj: &Proj) -> Self {
        let (semi_major, semi_minor) = proj.ellipse_parameters();
        Self { semi_major, semi_minor }
    }

    fn is_earth(self) -> bool {
        EARTH_RADII.contains(&self.semi_major)
    }

    /// Whether this is an ellipsoid of the Earth from an old survey, whose datum needs a shift to reach WGS 84.
    fn is_from_old_survey(self) -> bool {
        let is_sphere = self.semi_major == self.semi_minor;
        let difference = (self.semi_major - WGS84_ELLIPSOID.semi_major).abs();
        self.is_earth() && !is_sphere && difference > MODERN_ELLIPSOID_TOLERANCE
    }

    /// The metres in a radian of longitude and in a radian of latitude, at a latitude in radians. They are the radius
    /// of the parallel and the meridian's radius of curvature.
    fn metres_per_radian(self, latitude: f64) -> DVec2 {
        let eccentricity_squared = 1.0 - (self.semi_minor / self.semi_major).powi(2);
        let w_squared = 1.0 - eccentricity_squared * latitude.sin().powi(2);
        DVec2::new(latitude.cos(), (1.0 - eccentricity_squared) / w_squared) * self.semi_major / w_squared.sqrt()
    }
}

/// The metres east and north on the ground that one unit along each axis of a system covers.
struct GroundAxes {
    x: DVec2,
    y: DVec2,
}

impl GroundAxes {
    fn lengths(&self) -> DVec2 {
        DVec2::new(self.x.length(), self.y.length())
    }
}

impl Crs {
    /// Longitude and latitude in degrees on WGS 84.
    pub fn wgs84() -> Self {
        Self::from_proj("WGS 84", WGS84_DEFINITION, Unit::Degrees(1.0))
    }

    /// A grid in metres that the file does not name.
    pub fn unnamed() -> Self {
        Self::unknown("none", "", Unit::Metres(1.0))
    }

    /// A system whose unit is known, but not how it lies on the planet. `identity` tells it from other such systems.
    pub fn unknown(name: &str, identity: &str, unit: Unit) -> Self {
        Self {
            name: name.into(),
            unit,
            definition: identity.into(),
            proj: None,
            is_rough: false,
            has_ellipsoidal_heights: false,
        }
    }

    /// The system of a PROJ string. `unit` overrides any unit in the string. The result is not
    /// [known](Self::is_known) unless points can be converted both to and from it.
    pub fn from_proj(name: &str, definition: &str, unit: Unit) -> Self {
        let definition = without_units_and_grids(definition);
        let proj = Proj::from_proj_string(&definition)
            .ok()
            .filter(|proj| proj.has_forward() && proj.has_inverse() && !proj.is_geocent());

        let is_placeholder = matches!(name, "" | "unknown" | "unnamed" | "user-defined");
        let name = if is_placeholder { definition.clone() } else { name.to_owned() };

        let needs_shift = proj.as_ref().is_some_and(|proj| Ellipsoid::of(proj).is_from_old_survey());
        let has_shift = definition.contains("+towgs84") || definition.contains("+datum");
        let is_rough = needs_shift && !has_shift;
        Self { name, unit, definition, proj: proj.map(Arc::new), is_rough, has_ellipsoidal_heights: false }
    }

    /// The horizontal system with an EPSG code, if the table has it.
    pub fn from_epsg(code: u16) -> Option<Self> {
        let system = epsg::horizontal(code)?;
        // The table rounds the survey foot, whereas files that name that unit get it exactly. The two must match.
        let is_survey_foot = (system.unit - SURVEY_FOOT).abs() < 1e-11;
        let size = if is_survey_foot { SURVEY_FOOT } else { system.unit };
        let is_geographic = system.definition.starts_with("+proj=longlat");
        let unit = if is_geographic { Unit::Degrees(size) } else { Unit::Metres(size) };

        let crs = Self::from_proj(&format!("EPSG:{code}"), system.definition, unit);
        Some(Self { is_rough: system.is_rough, has_ellipsoidal_heights: system.is_3d, ..crs })
    }

    pub fn with_unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Whether it is known how the system lies on its planet, so that points can be converted.
    pub fn is_known(&self) -> bool {
        self.proj.is_some()
    }

    /// Whether the file said anything of the system, even if that was not understood.
    pub fn is_named(&self) -> bool {
        !self.definition.is_empty()
    }

    /// Whether the system is known, and its ellipsoid is the size of the Earth.
    pub fn is_on_earth(&self) -> bool {
        self.ellipsoid().is_some_and(Ellipsoid::is_earth)
    }

    /// The semi-major and semi-minor axes of its ellipsoid in metres, if the system is known.
    pub fn semi_axes(&self) -> Option<[f64; 2]> {
        self.ellipsoid().map(|ellipsoid| [ellipsoid.semi_major, ellipsoid.semi_minor])
    }

    pub fn unit(&self) -> Unit {
        self.unit
    }

    /// A PROJ string with no unit if the system is known, and otherwise the text that tells it from other systems.
    pub fn definition(&self) -> &str {
        &self.definition
    }

    /// The size of the unit, if the system is a flat grid.
    pub fn metres_per_unit(&self) -> Option<f64> {
        match self.unit {
            Unit::Metres(metres) => Some(metres),
            Unit::Degrees(_) => None,
        }
    }

    /// The size of the unit, if the system is one of longitude and latitude.
    pub fn degrees_per_unit(&self) -> Option<f64> {
        match self.unit {
            Unit::Degrees(degrees) => Some(degrees),
            Unit::Metres(_) => None,
        }
    }

    /// Longitude and latitude in degrees: on WGS 84 for the Earth, and for another body on its own ellipsoid.
    pub fn geographic(&self) -> Self {
        match self.ellipsoid() {
            Some(ellipsoid) if !ellipsoid.is_earth() => {
                let definition = format!("+proj=longlat +a={} +b={}", ellipsoid.semi_major, ellipsoid.semi_minor);
                Self::from_proj("", &definition, Unit::Degrees(1.0))
            }
            _ => Self::wgs84(),
        }
    }

    /// Whether coordinates carry over to `other` unchanged. A flat grid with no name is taken to be the other grid.
    pub fn matches(&self, other: &Self) -> bool {
        let both_are_flat = self.metres_per_unit().is_some() && other.metres_per_unit().is_some();
        let both_are_named = self.is_named() && other.is_named();
        if both_are_flat && !both_are_named {
            return true;
        }
        self.unit == other.unit && self.definition == other.definition
    }

    /// The coordinates of `point` in the system `to`, or NaN if it has none there.
    pub fn convert(&self, point: DVec2, to: &Self) -> DVec2 {
        let converted = if self.is_on_earth() {
            self.project_through_wgs84(point, to)
        } else {
            self.project(point, to.proj.as_deref())
        };
        match converted {
            Some(converted) if converted.is_finite() => converted / to.proj_units_per_unit(),
            _ => DVec2::NAN,
        }
    }

    /// The metres that a map should give to one unit along each axis, near `point`.
    ///
    /// That is the nominal size of the unit on a grid that is nearly true to scale, and otherwise its size on the
    /// ground. A cylindrical projection always gets the size on the ground.
    pub fn metres_at(&self, point: DVec2) -> DVec2 {
        let nominal = DVec2::splat(self.proj_units_per_unit());
        let Some(axes) = self.ground_axes(point) else {
            return nominal;
        };
        let on_ground = axes.lengths();
        let is_flat = self.metres_per_unit().is_some();
        let is_cylindrical =
            self.proj.as_ref().is_some_and(|proj| matches!(proj.projname(), "merc" | "webmerc" | "eqc"));
        let is_nearly_true = (on_ground / nominal - 1.0).abs().max_element() < NOMINAL_TOLERANCE;
        if is_flat && is_nearly_true && !is_cylindrical { nominal } else { on_ground }
    }

    /// By what fraction distances near `point` are wrong on a map that is drawn with `metres` to the unit.
    pub fn distortion(&self, point: DVec2, metres: DVec2) -> f64 {
        let Some(axes) = self.ground_axes(point) else {
            return 0.0;
        };
        let stretch = (axes.lengths() / metres - 1.0).abs().max_element();
        // Axes that are not at right angles change the length of a diagonal by about half their cosine.
        let shear = axes.x.normalize_or_zero().dot(axes.y.normalize_or_zero()).abs() / 2.0;
        stretch.max(shear)
    }

    /// The shape of the system's planet, which is WGS 84's if the system is not known.
    pub fn globe(&self) -> Globe {
        let Ellipsoid { semi_major, semi_minor } = self.ellipsoid().unwrap_or(WGS84_ELLIPSOID);
        Globe { semi_major, semi_minor }
    }

    fn ellipsoid(&self) -> Option<Ellipsoid> {
        self.proj.as_deref().map(Ellipsoid::of)
    }

    /// The radians or metres in a unit. The projections work in radians and metres.
    fn proj_units_per_unit(&self) -> f64 {
        match self.unit {
            Unit::Degrees(degrees) => degrees.to_radians(),
            Unit::Metres(metres) => metres,
        }
    }

    /// Converts a point in this system's units to the radians or metres of `to`.
    fn project(&self, point: DVec2, to: Option<&Proj>) -> Option<DVec2> {
        let point = point * self.proj_units_per_unit();
        if !point.is_finite() {
            return None;
        }
        let projected = DVec2::from(transform_xy(self.proj.as_ref()?, to?, point.x, point.y).ok()?);
        projected.is_finite().then_some(projected)
    }

    /// Like [`project`](Self::project), but in two steps. In one step, the datum shift of one system would be dropped
    /// whenever the other system has none.
    fn project_through_wgs84(&self, point: DVec2, to: &Self) -> Option<DVec2> {
        let wgs84 = LON_LAT_ON_WGS84.as_ref()?;
        let lon_lat = self.project(point, Some(wgs84))?;
        let projected = transform_xy(wgs84, to.proj.as_ref()?, lon_lat.x, lon_lat.y).ok()?;
        Some(DVec2::from(projected))
    }

    /// Measures the axes on the ground near `point`. A flat grid is measured by stepping one metre along each axis.
    fn ground_axes(&self, point: DVec2) -> Option<GroundAxes> {
        let ellipsoid = self.ellipsoid().unwrap_or(WGS84_ELLIPSOID);
        if let Unit::Degrees(_) = self.unit {
            let radians_per_unit = self.proj_units_per_unit();
            let metres = ellipsoid.metres_per_radian(point.y * radians_per_unit) * radians_per_unit;
            return Some(GroundAxes { x: DVec2::X * metres.x, y: DVec2::Y * metres.y });
        }

        let lon_lat = self.project(point, LON_LAT_WITHOUT_DATUM.as_ref())?;
        let step = 1.0 / self.proj_units_per_unit();
        let measure = |axis: DVec2| {
            let mut change = self.project(point + axis * step, LON_LAT_WITHOUT_DATUM.as_ref())? - lon_lat;
            // The step may cross the 180th meridian.
            change.x -= (change.x / TAU).round() * TAU;
            Some(change * ellipsoid.metres_per_radian(lon_lat.y) / step)
        };
        let axes = GroundAxes { x: measure(DVec2::X)?, y: measure(DVec2::Y)? };
        // At a pole itself, longitude says nothing of distance.
        if lon_lat.y.cos() > POLE_COSINE { Some(axes) } else { None }
    }
}

/// A PROJ string without its unit, which a [`Crs`] keeps apart, and without anything that needs PROJ's own files.
fn without_units_and_grids(definition: &str) -> String {
    const DROPPED_TERMS: [&str; 4] = ["+units=", "+to_meter=", "+nadgrids=", "+no_defs"];
    let terms: Vec<_> = definition
        .split_whitespace()
        .filter(|term| !DROPPED_TERMS.iter().any(|dropped| term.starts_with(dropped)))
        .collect();
    // Without grid files, the mean shift of NAD27 is good to about ten metres.
    terms.join(" ").replace("+datum=NAD27", "+ellps=clrk66 +towgs84=-8,160,176")
}

/// The PROJ string of the horizontal system with an EPSG code.
pub fn epsg_definition(code: u16) -> Option<&'static str> {
    epsg::horizontal(code).map(|system| system.definition)
}

/// The metres in a unit of length that is given by name, such as `ft` or `US survey foot`.
pub fn length_named(name: &str) -> Option<f64> {
    let letters: String = name.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    match letters.as_str() {
        "m" | "metre" | "meter" | "metres" | "meters" => Some(1.0),
        "ft" | "foot" | "feet" | "internationalfoot" => Some(FOOT),
        "usft" | "ftus" | "footus" | "ussurveyfoot" | "ussurveyfeet" => Some(SURVEY_FOOT),
        "dm" | "decimetre" | "decimeter" | "decimetres" | "decimeters" => Some(0.1),
        "cm" | "centimetre" | "centimeter" | "centimetres" | "centimeters" => Some(0.01),
        "mm" | "millimetre" | "millimeter" | "millimetres" | "millimeters" => Some(0.001),
        "km" | "kilometre" | "kilometer" | "kilometres" | "kilometers" => Some(1000.0),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ground_scale_of_common_systems() {
        let scale = |code, x, y| Crs::from_epsg(code).unwrap().metres_at(DVec2::new(x, y));
        assert!(scale(4326, 7.0, 45.0).abs_diff_eq(DVec2::new(78_846.8, 111_131.8), 0.1));
        // Web Mercator doubles every length at 60 degrees north.
        assert!(scale(3857, 0.0, 8_399_737.89).abs_diff_eq(DVec2::splat(0.5), 1e-6));
        assert_eq!(scale(32612, 300_000.0, 4_100_000.0), DVec2::ONE);
        assert_eq!(scale(3031, 0.0, 0.0), DVec2::ONE);
        assert_eq!(scale(2965, 400_000.0, 1_800_000.0), DVec2::splat(SURVEY_FOOT));
    }

    /// Converts a longitude and latitude to the system `code` by way of Web Mercator, which has no datum shift.
    fn assert_converts_through_web_mercator(code: u16, lon_lat: [f64; 2], expected: [f64; 2]) {
        let crs = Crs::from_epsg(code).unwrap();
        let web_mercator = Crs::from_epsg(3857).unwrap();
        let on_web_mercator = Crs::wgs84().convert(lon_lat.into(), &web_mercator);
        let found = web_mercator.convert(on_web_mercator, &crs);
        assert!(found.distance(expected.into()) < 12.0, "EPSG:{code}: {found}");
    }

    #[test]
    fn datums_are_shifted_whatever_the_other_side_is() {
        // The expected coordinates are those that PROJ 9 gives.
        assert_converts_through_web_mercator(2056, [8.5, 46.8], [2_681_022.0, 1_183_752.0]);
        assert_converts_through_web_mercator(27700, [-3.0, 54.5], [335_335.0, 512_091.0]);
        assert_converts_through_web_mercator(28992, [5.5, 52.1], [162_729.0, 456_868.0]);
        assert_converts_through_web_mercator(31467, [9.2, 49.0], [3_514_710.0, 5_429_207.0]);
        assert_converts_through_web_mercator(26712, [-111.5, 39.0], [456_769.0, 4_316_692.0]);
        assert_converts_through_web_mercator(5514, [15.0, 50.0], [-703_012.0, -1_058_147.0]);
    }

    #[test]
    fn points_convert_between_systems() {
        let convert = |code, x, y| Crs::wgs84().convert(DVec2::new(x, y), &Crs::from_epsg(code).unwrap());
        assert!(convert(32631, 3.0, 0.0).abs_diff_eq(DVec2::new(500_000.0, 0.0), 1e-3));
        assert!(convert(3857, 180.0, 60.0).abs_diff_eq(DVec2::new(20_037_508.34, 8_399_737.89), 0.01));
        assert!(convert(2965, -85.0 - 2.0 / 3.0, 37.5).abs_diff_eq(DVec2::new(1e5, 2.5e5) / SURVEY_FOOT, 0.01));
        assert!(convert(26712, -111.0, 40.0).is_finite());
    }
}
