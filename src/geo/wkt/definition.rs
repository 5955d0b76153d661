//! PROJ strings for the datums and projections that well-known text spells out.
//!
//! The dialects of OGC, GDAL and Esri name the same method or parameter differently. So a method is matched by the
//! start of its normalised name, and a parameter by the words in its name.

use super::node::WktNode;
use crate::geo::projection::{self, Parameters};
use crate::geo::{crs, epsg};

/// The keywords of a geographic system, in versions 1 and 2 of well-known text.
pub const GEOGRAPHIC_KEYWORDS: &[&str] = &["GEOGCS", "GEOGCRS", "BASEGEOGCRS", "GEODCRS"];

/// A datum shift has three translations, and may have three rotations and a scale.
const MAX_SHIFT_NUMBERS: usize = 7;

/// The projection methods whose normalised names start alike.
struct MethodName {
    prefix: &'static str,
    /// What [`projection::definition`] calls the method, or `None` if it is not supported.
    method: Option<&'static str>,
}

const fn supported(prefix: &'static str, method: &'static str) -> MethodName {
    MethodName { prefix, method: Some(method) }
}

/// A variant that must not be mistaken for the method whose name it starts with.
const fn unsupported(prefix: &'static str) -> MethodName {
    MethodName { prefix, method: None }
}

/// The first match is used, so each prefix stands before any shorter one that it starts with.
const METHOD_NAMES: &[MethodName] = &[
    unsupported("transversemercatorsouth"),
    supported("transversemercator", "tmerc"),
    supported("gausskruger", "tmerc"),
    supported("mercator", "merc"),
    supported("lambertconformalconic", "lcc"),
    supported("lambertconicconformal", "lcc"),
    supported("lambertazimuthal", "laea"),
    supported("albers", "aea"),
    supported("equidistantconic", "eqdc"),
    supported("polarstereographic", projection::POLAR_STEREOGRAPHIC),
    supported("stereographicnorthpole", projection::POLAR_STEREOGRAPHIC),
    supported("stereographicsouthpole", projection::POLAR_STEREOGRAPHIC),
    supported("obliquestereographic", "sterea"),
    supported("doublestereographic", "sterea"),
    supported("stereographic", "stere"),
    supported("equirectangular", "eqc"),
    supported("equidistantcylindrical", "eqc"),
    supported("platecarree", "eqc"),
    supported("cassini", "cass"),
    supported("sinusoidal", "sinu"),
    supported("mollweide", "moll"),
    supported("robinson", "robin"),
    supported("polyconic", "poly"),
    unsupported("hotineobliquemercatortwopoint"),
    supported("hotineobliquemercatorazimuthcenter", "omerc"),
    supported("hotineobliquemercatorvariantb", "omerc"),
    supported("hotineobliquemercator", projection::OBLIQUE_FROM_EQUATOR),
    supported("rectifiedskeworthomorphiccenter", "omerc"),
    supported("rectifiedskeworthomorphic", projection::OBLIQUE_FROM_EQUATOR),
    supported("cylindricalequalarea", "cea"),
    supported("lambertcylindricalequalarea", "cea"),
    supported("behrmann", "cea"),
    supported("miller", "mill +R_A"),
    supported("equalearth", "eqearth"),
    supported("orthographic", "ortho"),
    unsupported("krovakmodified"),
    supported("krovak", "krovak"),
];

/// The PROJ terms of the datum of a geographic or projected system.
pub fn datum(system: &WktNode) -> String {
    let geographic = system.descendant(GEOGRAPHIC_KEYWORDS).unwrap_or(system);
    if let Some(definition) = geographic.epsg_code().and_then(crs::epsg_definition) {
        return projection::datum_of(definition);
    }
    let mut datum = datum_by_name(system).unwrap_or_else(|| datum_by_numbers(system));
    if let Some(meridian) = system.descendant(&["PRIMEM"]).and_then(|node| node.number(1))
        && meridian != 0.0
    {
        datum += &format!(" +pm={meridian}");
    }
    datum
}

/// The terms of a datum that the table knows by name, without a prime meridian, which the text gives apart. Esri's
/// dialect has no codes and no shifts, so the name is all that tells where its datum lies.
fn datum_by_name(system: &WktNode) -> Option<String> {
    let name = system.descendant(&["DATUM", "ENSEMBLE"])?.name();
    let definition = crs::epsg_definition(epsg::on_datum_named(name)?)?;
    let terms: Vec<_> = definition.split(' ').filter(|term| !term.starts_with("+pm=")).collect();
    Some(projection::datum_of(&terms.join(" ")))
}

/// The terms of the ellipsoid and the shift that the text spells out. The default ellipsoid is that of WGS 84.
fn datum_by_numbers(system: &WktNode) -> String {
    let mut datum = ellipsoid(system).unwrap_or_else(|| "+ellps=WGS84".into());
    if let Some(shift) = system.descendant(&["TOWGS84"]) {
        let numbers: Vec<_> =
            (0..MAX_SHIFT_NUMBERS).filter_map(|index| shift.number(index)).map(|number| number.to_string()).collect();
        datum += &format!(" +towgs84={}", numbers.join(","));
    }
    datum
}

fn ellipsoid(system: &WktNode) -> Option<String> {
    let ellipsoid = system.descendant(&["SPHEROID", "ELLIPSOID"])?;
    let semi_major = ellipsoid.number(1)?;
    let inverse_flattening = ellipsoid.number(2)?;
    Some(projection::ellipsoid(semi_major, inverse_flattening))
}

/// The PROJ string of a projected system, or `None` if its method or any of its parameters is not understood.
pub fn projected(system: &WktNode, metres_per_unit: f64) -> Option<String> {
    // Version 2 keeps the method and the parameters in a conversion, and version 1 in the system itself.
    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    let method_name = conversion.child(&["PROJECTION", "METHOD"])?.normalised_name();
    if names_web_mercator(&method_name) || names_web_mercator(&system.normalised_name()) {
        return Some(projection::WEB_MERCATOR.into());
    }
    let method = METHOD_NAMES.iter().find(|known| method_name.starts_with(known.prefix))?.method?;

    let mut reader = ParameterReader {
        is_krovak: method == "krovak",
        degrees_per_unit: system.descendant(GEOGRAPHIC_KEYWORDS).map_or(1.0, WktNode::degrees_per_unit),
        metres_per_unit,
        parameters: Parameters::default(),
        first_axis_points_south: system.child(&["AXIS"]).is_some_and(|axis| axis.points("south")),
    };
    for parameter in conversion.children.iter().filter(|child| child.keyword == "PARAMETER") {
        reader.read(parameter)?;
    }

    let mut definition = projection::definition(method, reader.parameters, &datum(system));
    if reader.is_krovak && reader.first_axis_points_south {
        definition += " +axis=swu";
    }
    Some(definition)
}

fn names_web_mercator(normalised_name: &str) -> bool {
    ["auxiliarysphere", "pseudomercator", "webmercator"].iter().any(|word| normalised_name.contains(word))
}

/// Gathers the `PARAMETER` elements of one projection.
struct ParameterReader {
    is_krovak: bool,
    /// The units of the system, which hold for a parameter that has no unit of its own.
    degrees_per_unit: f64,
    metres_per_unit: f64,
    parameters: Parameters,
    /// Whether the coordinates are a southing and a westing, as Krovak's are by nature.
    first_axis_points_south: bool,
}

impl ParameterReader {
    /// Records one parameter. Returns `None` if it has no value or is not known.
    fn read(&mut self, parameter: &WktNode) -> Option<()> {
        let name = parameter.normalised_name();
        let value = parameter.number(1)?;

        // Esri turns Krovak's southing and westing into an easting and a northing with a scale for each axis.
        if name == "xscale" {
            self.first_axis_points_south = value > 0.0;
            return Some(());
        }
        if name == "yscale" || (self.is_krovak && name.contains("colatitude")) {
            return Some(());
        }

        let has_own_unit = parameter.unit().is_some();
        let degrees_per_unit = if has_own_unit { parameter.degrees_per_unit() } else { self.degrees_per_unit };
        let as_degrees = Some(value * degrees_per_unit);
        let as_metres = Some(value * parameter.unit().unwrap_or(self.metres_per_unit));

        // The order matters, since a name such as "Latitude of 1st standard parallel" holds more than one of the words.
        let parameters = &mut self.parameters;
        let is_parallel = name.contains("parallel") && !name.contains("scale");
        if is_parallel && name.contains('2') {
            parameters.second_parallel = as_degrees;
        } else if is_parallel {
            parameters.first_parallel = as_degrees;
        } else if name.contains("latitude") {
            parameters.latitude = as_degrees;
        } else if name.contains("longitude") || name.contains("meridian") {
            parameters.longitude = as_degrees;
        } else if name.contains("scale") {
            parameters.scale = Some(value);
        } else if name.contains("azimuth") {
            parameters.azimuth = as_degrees;
        } else if name.contains("rectified") || name.contains("rotation") {
            parameters.skew = as_degrees;
        } else if name.contains("easting") {
            parameters.false_easting = as_metres;
        } else if name.contains("northing") {
            parameters.false_northing = as_metres;
        } else {
            return None;
        }
        Some(())
    }
}
