//! Reads the source elements of a VRT's XML, and finds the files that they name.

use crate::source::georef::sidecar::parse_number;
use crate::support::url::redact;
use crate::support::{files, limits, text, xml};
use glam::DVec2;
use roxmltree::Node;
use std::path::{Path, PathBuf};

/// A rectangle in samples, whose edges need not be whole numbers.
#[derive(Clone, Copy, PartialEq)]
pub struct SourceWindow {
    /// The north-west corner.
    pub corner: DVec2,
    pub size: DVec2,
}

/// What a source does to the values that it copies.
#[derive(Clone, Copy)]
pub struct ValueRule {
    /// A value that is not copied, so that earlier sources show through.
    pub no_data: Option<f32>,
    pub scale: f32,
    pub offset: f32,
}

/// A `SimpleSource`, a `ComplexSource` or the like.
pub struct SourceElement {
    pub path: PathBuf,
    /// The band of the file that it takes, counted from 0.
    pub file_band: usize,
    /// The band of the VRT that it belongs to, counted from 0.
    pub vrt_band: usize,
    /// Its place among the sources of that band, counted from 0.
    pub rank: usize,
    /// The part of the file that it takes. Without one, it takes the whole file.
    pub from: Option<SourceWindow>,
    /// The part of the VRT that it fills. Without one, it fills the file's own extent.
    pub to: Option<SourceWindow>,
    pub rule: ValueRule,
}

fn is_source(node: &Node) -> bool {
    node.tag_name().name().ends_with("Source")
}

/// Reads the sources in the element of one band, in their order.
pub fn sources_of_band(vrt_path: &Path, band: Node, vrt_band: usize) -> Result<Vec<SourceElement>, String> {
    let mut sources = Vec::new();
    for (rank, node) in band.children().filter(is_source).enumerate() {
        let path = source_path(vrt_path, node)?;
        let band_number = number(node, "SourceBand")?.unwrap_or(1.0) as u16;
        let from = region(node, "SrcRect")?;
        let to = region(node, "DstRect")?;
        let rule = ValueRule {
            scale: number(node, "ScaleRatio")?.unwrap_or(1.0) as f32,
            offset: number(node, "ScaleOffset")?.unwrap_or(0.0) as f32,
            no_data: number(node, "NODATA")?.map(|value| value as f32),
        };
        let file_band = band_number.saturating_sub(1).into();
        sources.push(SourceElement { path, file_band, vrt_band, rank, from, to, rule });
    }
    Ok(sources)
}

/// Reads the number in a source's child element, if it has that child.
fn number(source: Node, name: &str) -> Result<Option<f64>, String> {
    match xml::text_of(source, name) {
        Some(text) => parse_number(text, name).map(Some),
        None => Ok(None),
    }
}

/// Reads the rectangle in a source's child element, if it has that child.
fn region(source: Node, name: &str) -> Result<Option<SourceWindow>, String> {
    let Some(node) = xml::children(source, name).next() else { return Ok(None) };
    let attribute = |name| node.attribute(name).and_then(|text| text.trim().parse().ok()).unwrap_or(f64::NAN);
    let corner = DVec2::new(attribute("xOff"), attribute("yOff"));
    let size = DVec2::new(attribute("xSize"), attribute("ySize"));
    if corner.is_finite() && size.is_finite() && size.min_element() > 0.0 {
        Ok(Some(SourceWindow { corner, size }))
    } else {
        Err(format!("a {} needs an offset and a size", node.tag_name().name()))
    }
}

/// Finds the file that a source names. It must be local, and not in one of GDAL's virtual file systems.
fn source_path(vrt_path: &Path, source: Node) -> Result<PathBuf, String> {
    let name = xml::text_of(source, "SourceFilename").ok_or("a source has no SourceFilename")?.replace('\\', "/");
    if name.starts_with("/vsi") || name.starts_with("//") || name.contains("://") {
        return Err(format!("it names {}, which is not a plain local file", redact::text(&name)));
    }
    let folder = files::parent(vrt_path);
    let is_relative = xml::children(source, "SourceFilename").any(|node| node.attribute("relativeToVRT") == Some("1"));
    let as_written = if is_relative { folder.join(&name) } else { PathBuf::from(&name) };
    if as_written.is_file() {
        return Ok(as_written);
    }
    // A mosaic that was moved with its tiles still has their old paths.
    let last_part = name.rsplit('/').next().unwrap_or_default();
    let beside_vrt = [folder.join(&name), folder.join(last_part)];
    Ok(beside_vrt.into_iter().find(|path| path.is_file()).unwrap_or(as_written))
}

/// Lists the files that a VRT names, each once, as far as the VRT can be read.
pub fn source_paths(vrt_path: &Path) -> Vec<PathBuf> {
    let text = text::read(vrt_path, limits::SMALL_TEXT).unwrap_or_default();
    let Ok(document) = xml::parse(&text) else { return Vec::new() };
    let sources = document.descendants().filter(is_source);
    let mut paths: Vec<_> = sources.filter_map(|source| source_path(vrt_path, source).ok()).collect();
    paths.sort();
    paths.dedup();
    paths
}
