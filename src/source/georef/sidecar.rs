//! The files that lie beside a raster and describe it: world files, `.prj`, `.hdr`, and GDAL's `.aux.xml` and `.msk`.
//!
//! A raster's own header comes first, and its sidecars only fill in what that leaves out. The exception is `.aux.xml`,
//! which may correct the header.

use super::georeference::from_corner;
use crate::geo::crs::{self, Crs};
use crate::geo::wkt;
use crate::source::context::Context;
use crate::support::error::{InFile, Result};
use crate::support::url::Url;
use crate::support::{limits, text, xml};
use glam::{DAffine2, DVec2};
use roxmltree::Node;
use std::path::{Path, PathBuf};

/// What a raster's header or its sidecars say of it. A field is `None` if they do not say.
#[derive(Clone, Default)]
pub struct Description {
    /// The transform from column and row, which are whole numbers at the centres of samples, to coordinates.
    pub transform: Option<DAffine2>,
    pub crs: Option<Crs>,
    /// A stored value is multiplied by this, and then `offset` is added, to give a height.
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    /// The metres in a unit of height.
    pub unit: Option<f64>,
    /// The stored value that marks a sample with no data.
    pub no_data: Option<f64>,
}

impl Description {
    /// Takes from `other` whatever this does not say.
    pub fn or(self, other: Self) -> Self {
        Self {
            transform: self.transform.or(other.transform),
            crs: self.crs.or(other.crs),
            scale: self.scale.or(other.scale),
            offset: self.offset.or(other.offset),
            unit: self.unit.or(other.unit),
            no_data: self.no_data.or(other.no_data),
        }
    }

    /// Takes from an `.aux.xml` whatever this does not say, and its corrections too. GDAL and ArcGIS correct a raster's
    /// place and its mark of no data there, but not its scale.
    fn corrected_by(mut self, aux: Self) -> Self {
        self.transform = aux.transform.or(self.transform);
        self.no_data = aux.no_data.or(self.no_data);
        if aux.crs.as_ref().is_some_and(Crs::is_known) {
            self.crs = aux.crs.clone();
        }
        self.or(aux)
    }
}

/// The sidecars of `path` that exist, in the order in which they are read.
pub fn sidecars(path: &Path) -> Vec<PathBuf> {
    let own = path.extension().unwrap_or_default().to_string_lossy().into_owned();
    // The world file of a `.tif` may be a `.tfw`, a `.tifw` or a `.wld`.
    let first_and_last: String = own.chars().take(1).chain(own.chars().last()).collect();
    let extensions = [
        format!("{own}.aux.xml"),
        format!("{first_and_last}w"),
        format!("{own}w"),
        "wld".into(),
        "prj".into(),
        "hdr".into(),
        format!("{own}.msk"),
    ];
    extensions.into_iter().filter_map(|extension| find_beside(path, extension)).collect()
}

/// Another local file with the same stem as `path` and this extension, in lower case, in upper case or as it is given.
fn find_beside(path: &Path, extension: String) -> Option<PathBuf> {
    let spellings = [extension.to_lowercase(), extension.to_uppercase(), extension];
    let mut candidates = spellings.into_iter().map(|spelling| path.with_extension(spelling));
    candidates.find(|candidate| candidate != path && Url::in_path(candidate).is_none() && candidate.is_file())
}

/// The sidecar of `path` whose name ends in this extension, in any case.
pub fn with_extension(path: &Path, extension: &str) -> Option<PathBuf> {
    sidecars(path).into_iter().find(|found| found.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension)))
}

/// Adds what the sidecars of `path` say to what is `known` from its header. A sidecar that cannot be understood is left
/// out, with a warning.
pub fn complete(path: &Path, mut known: Description, context: &Context) -> Description {
    for sidecar in sidecars(path) {
        match with_sidecar(known.clone(), &sidecar, context) {
            Ok(completed) => known = completed,
            Err(fault) => context.warn(format_args!("{}; that file is ignored", context.named(fault))),
        }
    }
    known
}

/// Adds what one sidecar says. A sidecar that could add nothing is not read.
fn with_sidecar(known: Description, sidecar: &Path, context: &Context) -> Result<Description> {
    let extension = sidecar.extension().unwrap_or_default().to_ascii_lowercase();
    match extension.to_str() {
        Some("xml") => Ok(known.corrected_by(read_aux_xml(sidecar, context)?)),
        // A coordinate system is of no use without a transform.
        Some("prj") if known.crs.is_none() && known.transform.is_some() => Ok(known.or(read_prj(sidecar)?)),
        // Masks and headers are for the decoders to read.
        Some("prj" | "msk" | "hdr") => Ok(known),
        // Any other sidecar is a world file.
        _ if known.transform.is_none() => Ok(known.or(read_world_file(sidecar)?)),
        _ => Ok(known),
    }
}

/// What an `.aux.xml` says of its dataset and of the first band.
fn read_aux_xml(path: &Path, context: &Context) -> Result<Description> {
    let text = text::read(path, limits::SMALL_TEXT)?;
    let document = xml::parse(&text).in_file(path)?;
    let dataset = document.root_element();
    let band = xml::children(dataset, "PAMRasterBand").find(|band| band.attribute("band").unwrap_or("1") == "1");
    Ok(describe_dataset(path, dataset, band, context))
}

fn read_prj(path: &Path) -> Result<Description> {
    let text = text::read(path, limits::SMALL_TEXT)?;
    let systems = wkt::parse_systems(&text).in_file(path)?;
    Ok(Description { crs: Some(systems.horizontal), unit: systems.vertical_unit, ..Description::default() })
}

fn read_world_file(path: &Path) -> Result<Description> {
    let text = text::read(path, limits::SMALL_TEXT)?;
    let transform = parse_world_file(&text).ok_or("a world file needs six numbers").in_file(path)?;
    Ok(Description { transform: Some(transform), ..Description::default() })
}

/// A world file lists its transform column by column, and counts from the first sample's centre. A comma may stand for
/// the decimal point.
fn parse_world_file(text: &str) -> Option<DAffine2> {
    let numbers = six_numbers(text.split_whitespace().map(|word| word.replace(',', ".")))?;
    Some(DAffine2::from_cols_array(&numbers))
}

/// GDAL's GeoTransform lists its transform row by row, with each origin first, and counts from the raster's corner.
fn parse_geo_transform(text: &str) -> Result<DAffine2, &'static str> {
    let numbers = six_numbers(text.split(',').map(str::trim)).ok_or("its GeoTransform needs six numbers")?;
    let [x, x_per_column, x_per_row, y, y_per_column, y_per_row] = numbers;
    let per_column = DVec2::new(x_per_column, y_per_column);
    let per_row = DVec2::new(x_per_row, y_per_row);
    Ok(from_corner(DAffine2::from_cols(per_column, per_row, DVec2::new(x, y))))
}

/// It is `None` unless there are exactly six words, and all are numbers.
fn six_numbers(words: impl Iterator<Item = impl AsRef<str>>) -> Option<[f64; 6]> {
    let numbers: Vec<f64> = words.map(|word| word.as_ref().parse().ok()).collect::<Option<_>>()?;
    numbers.try_into().ok()
}

/// Reads a number from a header, where a comma may stand for the decimal point. `what` names it in the message.
pub fn parse_number(text: &str, what: &str) -> Result<f64, String> {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\0');
    // Programs on Windows write NaN as `1.#QNAN` and the like.
    if text.contains(".#") {
        return Ok(f64::NAN);
    }
    text.replacen(',', ".", 1).parse().map_err(|_| format!("its {what}, {text:?}, is not a number"))
}

/// What GDAL says of a dataset and one of its bands, in the elements that `.aux.xml` and VRT share. An element that
/// cannot be understood is left out, with a warning about `path`.
pub fn describe_dataset(path: &Path, dataset: Node, band: Option<Node>, context: &Context) -> Description {
    let mut description = Description::default();
    if let Some(text) = xml::text_of(dataset, "GeoTransform") {
        description.transform = context.or_ignore(path, parse_geo_transform(text));
    }
    if let Some(text) = xml::text_of(dataset, "SRS")
        && let Some(systems) = context.or_ignore(path, wkt::parse_systems(text))
    {
        description.crs = Some(systems.horizontal);
        description.unit = systems.vertical_unit;
    }

    let Some(band) = band else { return description };
    if let Some(band_unit) = xml::text_of(band, "UnitType").and_then(crs::length_named) {
        // The band's unit wins, but only the vertical system can say, by a negative unit, that the values are depths.
        description.unit = Some(band_unit.copysign(description.unit.unwrap_or(1.0)));
    }
    let number = |name| context.or_ignore(path, parse_number(xml::text_of(band, name)?, name));
    description.scale = number("Scale");
    description.offset = number("Offset");
    description.no_data = number("NoDataValue");
    description
}
