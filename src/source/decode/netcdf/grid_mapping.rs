//! The coordinate system of a grid, from the attributes of what the CF conventions call its grid mapping variable.

use super::dataset::{Attributes, Dataset, Variable};
use crate::geo::crs::{Crs, Unit};
use crate::geo::projection::{self, Parameters};
use crate::geo::wkt::{self, WktSystems};
use crate::source::georef::from_corner;
use glam::{DAffine2, DVec2};

/// The attributes in which CF, GDAL and GMT, and Esri put well-known text.
const WKT_ATTRIBUTES: [&str; 3] = ["crs_wkt", "spatial_ref", "esri_pe_string"];

/// The attributes that may hold an EPSG code, as a number or as text such as `EPSG:4326`.
const EPSG_ATTRIBUTES: [&str; 3] = ["epsg_code", "epsg", "EPSG"];

/// The attributes that describe a grid's coordinate system.
pub fn find<'a>(dataset: &'a Dataset, grid: &'a Variable) -> Option<&'a Attributes> {
    // The long form of the attribute is `crs: x y`.
    let name = grid.attributes.text("grid_mapping").and_then(|text| text.split(':').next());
    if let Some(mapping) = name.and_then(|name| dataset.variable(name.trim())) {
        return Some(&mapping.attributes);
    }
    // Tools that cut a grid out of a file often keep the mapping, and lose the attribute that names it.
    let describes_system = |attributes: &&Attributes| {
        WKT_ATTRIBUTES.iter().chain(&["grid_mapping_name"]).any(|name| attributes.text(name).is_some())
    };
    let scalars = dataset.variables.iter().filter(|variable| variable.dimensions.len() <= 1);
    let others = scalars.map(|variable| &variable.attributes);
    [&grid.attributes].into_iter().chain(others).chain([&dataset.attributes]).find(describes_system)
}

/// The system that a mapping gives as well-known text, by its code or by its parameters, in that order.
pub fn systems(mapping: &Attributes) -> Result<Option<WktSystems>, String> {
    if let Some(text) = WKT_ATTRIBUTES.iter().find_map(|name| mapping.text(name).filter(|text| !text.is_empty())) {
        return wkt::parse_systems(text).map(Some);
    }
    let code = EPSG_ATTRIBUTES.iter().find_map(|name| match mapping.text(name) {
        Some(text) => text.rsplit(':').next()?.parse().ok(),
        None => mapping.number(name),
    });
    let horizontal = code.and_then(|code| Crs::from_epsg(code as u16)).or_else(|| from_parameters(mapping));
    Ok(horizontal.map(|horizontal| WktSystems { horizontal, vertical_unit: None }))
}

/// Whether the grid's longitudes and latitudes are those of a globe whose pole has been moved, as in weather models.
pub fn has_rotated_pole(mapping: &Attributes) -> bool {
    mapping.text("grid_mapping_name") == Some("rotated_latitude_longitude")
}

/// The transform that GDAL adds, if it turns the grid. Coordinate variables cannot express that.
pub fn rotated_transform(mapping: &Attributes) -> Option<DAffine2> {
    let numbers: Option<Vec<f64>> =
        mapping.text("GeoTransform")?.split_whitespace().map(|word| word.parse().ok()).collect();
    let [x, x_per_column, x_per_row, y, y_per_column, y_per_row] = numbers?.try_into().ok()?;
    if x_per_row == 0.0 && y_per_column == 0.0 {
        return None;
    }
    let across = DVec2::new(x_per_column, y_per_column);
    let down = DVec2::new(x_per_row, y_per_row);
    Some(from_corner(DAffine2::from_cols(across, down, DVec2::new(x, y))))
}

/// The system that appendix F of the CF conventions spells out.
fn from_parameters(mapping: &Attributes) -> Option<Crs> {
    let name = mapping.text("grid_mapping_name")?;
    let datum = datum(mapping);
    let method = match name {
        "latitude_longitude" => return Some(geographic(datum)),
        "albers_conical_equal_area" => "aea",
        "azimuthal_equidistant" => "aeqd",
        "lambert_azimuthal_equal_area" => "laea",
        "lambert_conformal_conic" => "lcc",
        "lambert_cylindrical_equal_area" => "cea",
        "mercator" => "merc",
        "polar_stereographic" => projection::POLAR_STEREOGRAPHIC,
        "stereographic" => "stere",
        "transverse_mercator" => "tmerc",
        _ => return Some(Crs::unknown(name, name, Unit::Metres(1.0))),
    };
    let first_of = |names: &[&str]| names.iter().find_map(|name| mapping.number(name));
    let parameters = Parameters {
        latitude: mapping.number("latitude_of_projection_origin"),
        longitude: first_of(&[
            "straight_vertical_longitude_from_pole",
            "longitude_of_central_meridian",
            "longitude_of_projection_origin",
        ]),
        first_parallel: mapping.number("standard_parallel"),
        second_parallel: mapping.numbers("standard_parallel").get(1).copied(),
        scale: first_of(&["scale_factor_at_central_meridian", "scale_factor_at_projection_origin"]),
        false_easting: mapping.number("false_easting"),
        false_northing: mapping.number("false_northing"),
        ..Parameters::default()
    };
    let definition = projection::definition(method, parameters, datum.as_deref().unwrap_or("+datum=WGS84"));
    Some(Crs::from_proj(name, &definition, Unit::Metres(1.0)))
}

fn geographic(datum: Option<String>) -> Crs {
    match datum {
        Some(datum) => Crs::from_proj("", &format!("+proj=longlat {datum}"), Unit::Degrees(1.0)),
        None => Crs::wgs84(),
    }
}

/// The PROJ terms of a mapping's ellipsoid, unless that is WGS 84's or is not given.
fn datum(mapping: &Attributes) -> Option<String> {
    const WGS84_SEMI_MAJOR: f64 = 6_378_137.0;

    let semi_major = mapping.number("semi_major_axis").or(mapping.number("earth_radius"))?;
    let from_axes = mapping.number("semi_minor_axis").map(|semi_minor| semi_major / (semi_major - semi_minor));
    let inverse_flattening = mapping.number("inverse_flattening").or(from_axes).filter(|value| value.is_finite());
    let is_sphere = mapping.number("earth_radius").is_some() || inverse_flattening == Some(0.0);
    if semi_major == WGS84_SEMI_MAJOR && !is_sphere {
        return None;
    }
    Some(projection::ellipsoid(semi_major, inverse_flattening.unwrap_or(0.0)))
}
