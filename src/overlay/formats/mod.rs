//! Reads overlay files. The format is told from the contents, since downloads often have the wrong extension.
//!
//! `gpx` and `kml` walk their XML with `markup`, and `csv` finds its `header` among its `rows`. `geojson` and `csv`
//! share the meaning of `properties`. All fill in a `reading`, which holds the limits.

mod archive;
mod csv;
mod encoding;
mod geojson;
mod gpx;
mod header;
mod kml;
mod kml_styles;
mod markup;
mod numbers;
mod properties;
mod reading;
mod rows;
mod words;

use super::model::Feature;
use crate::support::files;
use archive::{GZIP_SIGNATURE, ZIP_SIGNATURE};
use header::{Certainty, TableHeader};
use markup::Markup;
use properties::Role;
use reading::{Checked, Flaw, Reading, quoted};
use std::io::Read;
use std::path::Path;
#[cfg(feature = "cli")]
pub use words::{ChannelOrder, color};

/// The extensions that only overlays have.
const OVERLAY_EXTENSIONS: [&str; 6] = ["gpx", "kml", "kmz", "geojson", "geojsonl", "geojsons"];
/// The bytes at the start of a file that show whether it is an overlay.
const SNIFFED_BYTES: u64 = 1 << 16;

/// All that a file holds.
#[derive(Debug)]
pub struct OverlayContents {
    /// The name of its format.
    pub format: &'static str,
    pub features: Vec<Feature>,
    /// What was left out or guessed. Each is worded to follow the name of the file.
    pub warnings: Vec<String>,
}

/// Reads the bytes of a file called `path`. An error is worded to follow that name.
pub fn read(path: &Path, bytes: &[u8]) -> Result<OverlayContents, String> {
    let mut file = FileReader { reading: Reading::default(), format: "", warnings: Vec::new() };
    if bytes.starts_with(ZIP_SIGNATURE) {
        for member in archive::unzip(bytes)? {
            file.read_text(Path::new(&member.name), &member.bytes, &format!("{}, ", member.name))?;
        }
        if file.format == "KML" {
            file.format = "KMZ";
        }
    } else if bytes.starts_with(GZIP_SIGNATURE) {
        file.read_text(&path.with_extension(""), &archive::gunzip(bytes)?, "")?;
    } else {
        file.read_text(path, bytes, "")?;
    }

    let FileReader { reading, format, mut warnings } = file;
    if reading.features.is_empty() {
        warnings.push("it has no points, lines or polygons".into());
    }
    Ok(OverlayContents { format, features: reading.features, warnings })
}

struct FileReader {
    reading: Reading,
    format: &'static str,
    warnings: Vec<String>,
}

impl FileReader {
    /// Reads a file, or a member of one. `prefix` names the member in messages.
    fn read_text(&mut self, path: &Path, bytes: &[u8], prefix: &str) -> Result<(), String> {
        if bytes.get(8..12) == Some(b".FIT") {
            return Err(format!("{prefix}it is a FIT file, which is not read; export it as GPX"));
        }
        let decoded = encoding::decode(bytes);
        let text = decoded.text.as_str();
        if text.trim().is_empty() {
            return Err(format!("{prefix}the file is empty"));
        }
        self.format = self.read_format(path, text).map_err(|flaw| format!("{prefix}{}", flaw.located(text)))?;

        let mut warnings = self.reading.take_warnings(text);
        if let Some(guess) = decoded.guess {
            warnings.push(format!("it was read as {}; if names look wrong, save it as UTF-8", guess.name()));
        }
        self.warnings.extend(warnings.into_iter().map(|warning| format!("{prefix}{warning}")));
        Ok(())
    }

    /// Reads text of any format, and gives the name of that.
    fn read_format(&mut self, path: &Path, text: &str) -> Checked<&'static str> {
        let extension = files::extension(path);
        let start = text.trim_start();
        let is_called_table = matches!(extension.as_str(), "csv" | "tsv");
        let starts_as_json = start.starts_with(['{', '\u{1e}']) || (start.starts_with('[') && !is_called_table);
        if start.starts_with('<') {
            return self.read_markup(text);
        }
        if starts_as_json || extension.contains("json") {
            return geojson::read(text, &mut self.reading).map(|()| "GeoJSON");
        }
        if matches!(extension.as_str(), "gpx" | "kml" | "kmz") {
            return self.read_markup(text);
        }
        csv::read(text, &mut self.reading).map(|()| "CSV")
    }

    /// Files that have been joined end to end have several roots, and all are read.
    fn read_markup(&mut self, text: &str) -> Checked<&'static str> {
        let mut markup = Markup::new(text);
        let mut format = None;
        while let Some(root) = markup.child()? {
            format = Some(match root.name.as_str() {
                "gpx" => gpx::read(&mut markup, &mut self.reading).map(|()| "GPX")?,
                "kml" | "document" | "folder" | "placemark" => {
                    kml::read(&root, &mut markup, &mut self.reading).map(|()| "KML")?
                }
                other => {
                    let cause = format!("it is neither GPX nor KML: its root element is {}", quoted(other));
                    return Err(Flaw::new(root.at, cause));
                }
            });
        }
        format.ok_or_else(|| Flaw::new(0, format!("it is neither GPX nor KML: it starts with {}", quoted(text))))
    }
}

/// Whether a file that was given with no word of what it is, is an overlay and not a terrain.
///
/// A table may be either. It is an overlay if it has names with its latitudes and longitudes, or too few columns to
/// be a grid of elevations.
pub fn is_overlay(path: &Path) -> bool {
    let extension = files::extension(path);
    let inner_extension =
        if extension == "gz" { files::extension(&path.with_extension("")) } else { extension.clone() };
    if OVERLAY_EXTENSIONS.contains(&inner_extension.as_str()) {
        return true;
    }
    match extension.as_str() {
        "json" => start_of(path)
            .is_some_and(|text| ["\"features\"", "\"coordinates\""].iter().any(|word| text.contains(word))),
        "csv" | "tsv" => start_of(path).is_some_and(|text| is_table_of_places(&text)),
        _ => false,
    }
}

fn start_of(path: &Path) -> Option<String> {
    let mut bytes = Vec::new();
    files::open(path).ok()?.take(SNIFFED_BYTES).read_to_end(&mut bytes).ok()?;
    Some(encoding::decode(&bytes).text)
}

fn is_table_of_places(text: &str) -> bool {
    let Ok(header) = TableHeader::find(text) else { return false };
    let has_names = header.roles.iter().any(|role| matches!(role, Some(Role::Name { .. })));
    let cannot_be_grid = header.certainty == Certainty::Geometry || header.headings.len() < 3;
    cannot_be_grid || (has_names && header.certainty != Certainty::Axes)
}
