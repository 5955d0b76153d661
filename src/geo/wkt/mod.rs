//! Coordinate systems as text, as `.prj` files and GDAL's XML hold them.
//!
//! Three forms are read: well-known text in versions 1 and 2, bare EPSG codes, and ArcInfo's older `.prj`. A system in
//! well-known text is taken from its EPSG code if the table has that code, and otherwise from its parameters.

mod arc_info;
mod definition;
mod node;
mod systems;

pub use systems::WktSystems;

use super::crs::{Crs, Unit};
use super::epsg;
use definition::GEOGRAPHIC_KEYWORDS;
use node::WktNode;

const PROJECTED_KEYWORDS: &[&str] = &["PROJCS", "PROJCRS"];
/// The keywords of a local grid, which is not tied to the planet.
const LOCAL_KEYWORDS: &[&str] = &["LOCAL_CS", "ENGCRS"];
const VERTICAL_KEYWORDS: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS"];
/// The type that version 1 gives to a vertical datum that is an ellipsoid.
const ELLIPSOIDAL_DATUM_TYPE: f64 = 2002.0;
/// The most characters of a system's name that are kept.
const MAX_NAME_LENGTH: usize = 80;

/// Parses a coordinate system in any of the three forms.
pub fn parse_systems(text: &str) -> Result<WktSystems, String> {
    if arc_info::is_arc_info(text) {
        return arc_info::parse(text);
    }
    if let Some(codes) = EpsgCodes::parse(text) {
        return codes.look_up();
    }
    let root = WktNode::parse(text)?;
    let mut horizontal = horizontal_system(&root, text)?;
    let vertical = root.descendant(VERTICAL_KEYWORDS);
    horizontal.has_ellipsoidal_heights = match vertical {
        Some(system) => counts_from_ellipsoid(system),
        None => horizontal.has_ellipsoidal_heights || has_third_axis(&root),
    };
    Ok(WktSystems { horizontal, vertical_unit: vertical.and_then(vertical_unit) })
}

/// Whether the name of a vertical system or datum says that it is an ellipsoid. A geoid's name may mention one too.
pub fn names_ellipsoid(name: &str) -> bool {
    let name = name.to_lowercase();
    name.contains("ellipsoid") && !name.contains("geoid")
}

/// Whether a vertical system gives heights above an ellipsoid.
fn counts_from_ellipsoid(system: &WktNode) -> bool {
    let is_ellipsoid =
        |datum: &WktNode| datum.number(1) == Some(ELLIPSOIDAL_DATUM_TYPE) || names_ellipsoid(datum.name());
    // Esri gives such a system a geodetic datum in place of a vertical one.
    system.child(&["DATUM"]).is_some()
        || system.child(&["VERT_DATUM", "VDATUM"]).is_some_and(is_ellipsoid)
        || names_ellipsoid(system.name())
}

/// Whether the geographic or projected system in `root` has a third axis, which can only be the ellipsoidal height.
fn has_third_axis(root: &WktNode) -> bool {
    let Some(system) = root.descendant(PROJECTED_KEYWORDS).or_else(|| root.descendant(GEOGRAPHIC_KEYWORDS)) else {
        return false;
    };
    // Esri writes no axes, but gives the third one's unit.
    system.children.iter().any(|child| child.keyword == "LINUNIT" || (child.keyword == "AXIS" && child.points("up")))
}

/// A system that is given by its codes alone.
struct EpsgCodes {
    horizontal: u16,
    vertical: Option<u16>,
}

impl EpsgCodes {
    /// Parses a text such as `EPSG:32632`, `EPSG:25832+7837` or `urn:ogc:def:crs:EPSG::4326`.
    fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_uppercase();
        if !text.contains("EPSG") || text.contains('[') {
            return None;
        }
        let mut codes = text.rsplit([':', '/']).next()?.split('+');
        let horizontal = codes.next()?.trim().parse().ok()?;
        let vertical = codes.next().and_then(|code| code.trim().parse().ok());
        Some(Self { horizontal, vertical })
    }

    fn look_up(&self) -> Result<WktSystems, String> {
        let Some(mut horizontal) = Crs::from_epsg(self.horizontal) else {
            return Err(format!("its coordinate system, EPSG:{}, is not known", self.horizontal));
        };
        if let Some(code) = self.vertical {
            horizontal.has_ellipsoidal_heights = epsg::means_ellipsoidal_heights(code);
        }
        Ok(WktSystems { horizontal, vertical_unit: self.vertical.and_then(epsg::vertical_unit) })
    }
}

/// The horizontal system in `root`, which is the tree of `text`.
fn horizontal_system(root: &WktNode, text: &str) -> Result<Crs, String> {
    // A projected system holds a geographic one, so it is looked for first.
    let projected = root.descendant(PROJECTED_KEYWORDS);
    let system = projected
        .or_else(|| root.descendant(GEOGRAPHIC_KEYWORDS))
        .or_else(|| root.descendant(LOCAL_KEYWORDS))
        .ok_or("it is not a coordinate system in well-known text")?;
    if let Some(crs) = system.epsg_code().and_then(Crs::from_epsg) {
        return Ok(crs);
    }

    let name: String = system.name().chars().take(MAX_NAME_LENGTH).collect();
    if GEOGRAPHIC_KEYWORDS.contains(&system.keyword.as_str()) {
        let definition = format!("+proj=longlat {}", definition::datum(system));
        return Ok(Crs::from_proj(&name, &definition, Unit::Degrees(system.degrees_per_unit())));
    }

    let metres_per_unit = system.unit().unwrap_or(1.0);
    let unit = Unit::Metres(metres_per_unit);
    match projected.and_then(|system| definition::projected(system, metres_per_unit)) {
        Some(definition) => Ok(Crs::from_proj(&name, &definition, unit)),
        None => Ok(Crs::unknown(&name, text.trim(), unit)),
    }
}

/// The metres in the unit of a vertical system, negative if the system counts depths.
fn vertical_unit(system: &WktNode) -> Option<f64> {
    let coded_unit = system.epsg_code().and_then(epsg::vertical_unit);
    let unit = system.unit().or(coded_unit)?;
    let counts_depths = system.children.iter().any(says_downward);
    let sign = if counts_depths { -1.0 } else { coded_unit.unwrap_or(1.0) };
    Some(unit.copysign(sign))
}

/// Whether a child of a vertical system is an axis that points down, or Esri's parameter for a negative direction.
fn says_downward(child: &WktNode) -> bool {
    if child.keyword == "AXIS" {
        return child.points("down");
    }
    child.normalised_name() == "direction" && child.number(1).is_some_and(|sign| sign < 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::DVec2;

    const NAD83: &str = r#"GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",
        SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#;

    /// Checks that `text` and the EPSG `code` give a longitude and latitude the same coordinates.
    fn assert_agrees_with_code(text: &str, code: u16, lon_lat: DVec2, tolerance: f64) {
        let spelt = Crs::wgs84().convert(lon_lat, &parse_systems(text).unwrap().horizontal);
        let coded = Crs::wgs84().convert(lon_lat, &Crs::from_epsg(code).unwrap());
        assert!(spelt.abs_diff_eq(coded, tolerance), "EPSG:{code}: {spelt} and {coded}");
    }

    #[test]
    fn spelt_out_systems_agree_with_their_codes() {
        let state_plane = format!(
            r#"PROJCS["Indiana",{NAD83},PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",328083.333],
            PARAMETER["False_Northing",820208.333],PARAMETER["Central_Meridian",-85.6666666666667],
            PARAMETER["Scale_Factor",0.999966667],PARAMETER["Latitude_Of_Origin",37.5],UNIT["Foot_US",0.304800609601219]]"#
        );
        let albers = format!(
            r#"PROJCS["Albers",{NAD83},PROJECTION["Albers"],PARAMETER["Central_Meridian",-96],
            PARAMETER["Standard_Parallel_1",29.5],PARAMETER["Standard_Parallel_2",45.5],
            PARAMETER["Latitude_Of_Origin",23],UNIT["Meter",1]]"#
        );
        let arc_info = "Projection UTM\nZone 16\nDatum WGS84\nUnits METERS\n";

        let in_indiana = DVec2::new(-85.4, 40.2);
        assert_agrees_with_code(&state_plane, 2965, in_indiana, 0.01);
        assert_agrees_with_code(&albers, 5070, in_indiana, 0.01);
        assert_agrees_with_code(NAD83, 4269, in_indiana, 0.01);
        assert_agrees_with_code(arc_info, 32616, in_indiana, 0.01);
    }

    #[test]
    fn oblique_systems_agree_with_their_codes() {
        let swiss = r#"PROJCS["a",GEOGCS["b",DATUM["D_CH1903+"]],PROJECTION["Hotine_Oblique_Mercator_Azimuth_Center"],
            PARAMETER["False_Easting",2600000],PARAMETER["False_Northing",1200000],
            PARAMETER["Scale_Factor",1],PARAMETER["Azimuth",90],
            PARAMETER["Longitude_Of_Center",7.439583333],PARAMETER["Latitude_Of_Center",46.952405556]]"#;
        assert_agrees_with_code(swiss, 2056, DVec2::new(9.0, 46.5), 1.0);

        let alaska = format!(
            r#"PROJCS["a",{NAD83},PROJECTION["Hotine_Oblique_Mercator_Azimuth_Natural_Origin"],
            PARAMETER["False_Easting",5000000],PARAMETER["False_Northing",-5000000],
            PARAMETER["Scale_Factor",0.9999],PARAMETER["Azimuth",-36.869897639],
            PARAMETER["Longitude_Of_Center",-133.666666667],PARAMETER["Latitude_Of_Center",57]]"#
        );
        assert_agrees_with_code(&alaska, 26931, DVec2::new(-135.0, 58.0), 1.0);

        let paris = parse_systems(r#"GEOGCS["a",UNIT["grad",0.015707963267949],AUTHORITY["EPSG","4807"]]"#).unwrap();
        assert!((paris.horizontal.degrees_per_unit().unwrap() - 0.9).abs() < 1e-9);
    }

    #[test]
    fn every_dialect_can_say_that_heights_are_ellipsoidal() {
        let is_ellipsoidal = |text: &str| parse_systems(text).unwrap().horizontal.has_ellipsoidal_heights;
        let with_vertical = |vertical: &str| is_ellipsoidal(&format!(r#"COMPD_CS["a",{NAD83},{vertical}]"#));
        assert!(with_vertical(r#"VERT_CS["a",VERT_DATUM["b",2002],UNIT["m",1]]"#));
        assert!(with_vertical(r#"VERTCS["WGS_1984",DATUM["D_WGS_1984",SPHEROID["b",6378137,298.257]],UNIT["m",1]]"#));
        assert!(with_vertical(r#"VERTCRS["Ellipsoid (metre)",VDATUM["b"]]"#));
        assert!(!with_vertical(r#"VERT_CS["a",VERT_DATUM["b",2005],UNIT["m",1],AXIS["Up",UP]]"#));

        let axes = r#"AXIS["lat",north],AXIS["lon",east]"#;
        assert!(is_ellipsoidal(&format!(r#"GEOGCRS["a",CS[ellipsoidal,3],{axes},AXIS["ellipsoidal height (h)",up]]"#)));
        assert!(!is_ellipsoidal(&format!(r#"GEOGCRS["a",CS[ellipsoidal,2],{axes}]"#)));
        assert!(is_ellipsoidal(r#"GEOGCS["WGS_1984_3D",UNIT["Degree",0.0174532925199433],LINUNIT["Meter",1]]"#));
        assert!(is_ellipsoidal("EPSG:4979"));
        assert!(is_ellipsoidal("EPSG:32632+4979"));
        assert!(!is_ellipsoidal("EPSG:4326+5773"));
        assert!(!is_ellipsoidal(NAD83));
    }

    #[test]
    fn a_vertical_system_gives_its_unit_and_nonsense_is_refused() {
        let text = format!(r#"{NAD83},VERTCS["NAVD_1988",VDATUM["x"],UNIT["Foot",0.3048]]"#);
        assert_eq!(parse_systems(&text).unwrap().vertical_unit, Some(0.3048));

        for nonsense in ["", "hello", "GEOGCS[", "]]", &"A[".repeat(10_000)] {
            assert!(parse_systems(nonsense).is_err());
        }
    }
}
