//! An overlay file that has been read.

use super::extent::GeoExtent;
use super::formats::{self, OverlayContents};
use super::model::Feature;
use crate::support::error::{InFile, Result};
use crate::support::{files, limits, text};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The tracks, boundaries and named points of one file, in latitude and longitude. It belongs to no map, and a clone
/// is cheap.
///
/// ```
/// let huts = relievo::Overlay::from_bytes("huts.csv", "name;lat;lon\nVallferrera;42,624;1,389".as_bytes())?;
/// assert_eq!(huts.names().collect::<Vec<_>>(), ["Vallferrera"]);
/// # Ok::<(), relievo::Error>(())
/// ```
#[derive(Clone)]
pub struct Overlay {
    path: PathBuf,
    contents: Arc<OverlayContents>,
}

impl std::fmt::Debug for Overlay {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Overlay").field("path", &self.path).finish_non_exhaustive()
    }
}

impl Overlay {
    /// Reads GPX, GeoJSON, KML, KMZ or a CSV of points. What is left out or guessed is a `tracing` warning.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut file = files::open(path)?;
        text::check_length(path, file.length, limits::LARGE_TEXT)?;
        let mut bytes = Vec::with_capacity(file.length as usize);
        file.read_to_end(&mut bytes).in_file(path)?;
        Self::from_bytes(path, &bytes)
    }

    /// Like [`open`](Self::open), for a file that is in memory. `name` is what messages call it.
    pub fn from_bytes(name: impl AsRef<Path>, bytes: &[u8]) -> Result<Self> {
        let path = name.as_ref();
        text::check_length(path, bytes.len() as u64, limits::LARGE_TEXT)?;
        let mut contents = formats::read(path, bytes).in_file(path)?;
        for warning in &mut contents.warnings {
            *warning = format!("{}: {warning}", path.display());
            tracing::warn!("{warning}");
        }
        Ok(Self { path: path.to_owned(), contents: Arc::new(contents) })
    }

    /// The file that it was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What was left out or guessed in reading it.
    pub fn warnings(&self) -> &[String] {
        &self.contents.warnings
    }

    /// The names of its points, lines and polygons, in the file's order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.features().iter().map(|feature| feature.name.as_str()).filter(|name| !name.is_empty())
    }

    pub(crate) fn format(&self) -> &'static str {
        self.contents.format
    }

    pub(crate) fn features(&self) -> &[Feature] {
        &self.contents.features
    }

    /// The longitude and latitude of every position.
    pub(crate) fn lon_lats(&self) -> impl Iterator<Item = glam::DVec2> {
        self.features().iter().flat_map(Feature::runs).flatten().map(|position| position.lon_lat)
    }

    pub(crate) fn extent(&self) -> Option<GeoExtent> {
        GeoExtent::of(self.lon_lats())
    }
}
