//! Where a terrain comes from: a map, elevation files, a generator, or the binary itself.

use crate::bake::{Progress, cache};
use crate::draft::Draft;
use crate::map::{StoredMap, manifest, packed};
use crate::options::{BakeOptions, GenerateOptions};
use crate::source::decode::container;
use crate::storage::embedded::Embedded;
use crate::storage::web::probe;
use crate::support::error::{Error, Result};
use crate::support::files;
use crate::support::url::{self, Url};
use crate::terrain::Terrain;
use crate::terrain::baked::Baked;
use crate::terrain::metadata::Metadata;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The bytes that a packed map of rough ground takes for each sample.
const SAMPLE_BYTES: f64 = 4.0;
/// The bytes that it takes for each texel of colour.
const TEXEL_BYTES: f64 = 3.0;

/// What a person has asked to see. It has no `Debug`, because a path may be an address with secrets in it.
#[derive(Clone)]
pub enum Origin {
    /// The island that is compiled into the binary.
    Bundled,
    /// A map's folder, its `map.json` or its `.rlv` file.
    Map(PathBuf),
    /// Elevation files, and how to read them.
    Files {
        paths: Vec<PathBuf>,
        options: Box<BakeOptions>,
    },
    Generated(Box<GenerateOptions>),
}

impl Origin {
    /// Tells a map from elevation files. Where an address's ending does not say which it is, the server is asked.
    pub fn of(paths: &[PathBuf], options: BakeOptions) -> Result<Self> {
        Ok(match paths {
            [] => Self::Bundled,
            [path] if !is_elevation(path)? => Self::Map(path.clone()),
            _ => Self::Files { paths: paths.to_vec(), options: Box::new(options) },
        })
    }

    /// Whether it is not a map yet, so that opening it may take long.
    pub fn needs_baking(&self) -> bool {
        matches!(self, Self::Files { .. } | Self::Generated(_))
    }

    /// Opens the map, after baking it in the cache folder if need be.
    pub fn open_map(&self, progress: &Progress) -> Result<StoredMap> {
        match self {
            Self::Bundled => StoredMap::in_storage(Embedded),
            Self::Map(path) => StoredMap::open(path),
            Self::Files { paths, options } => cache::import(&borrowed(paths), options, progress),
            Self::Generated(options) => cache::generated(options, progress),
        }
    }

    /// Opens [the map](Self::open_map) as a terrain.
    pub fn open_baked(&self, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        Baked::open(&self.open_map(progress)?)
    }

    /// Opens elevation files as a draft. Anything else has no draft, and is opened as its map.
    pub fn open_draft(&self, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        match self {
            Self::Files { paths, options } => Draft::open(&borrowed(paths), options, progress),
            _ => self.open_baked(progress),
        }
    }

    /// Opens the map of local files that have been baked before, and otherwise [a draft](Self::open_draft).
    pub fn open_cached_or_draft(&self, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        if self.is_local_and_cached() { self.open_baked(progress) } else { self.open_draft(progress) }
    }

    fn is_local_and_cached(&self) -> bool {
        let Self::Files { paths, options } = self else { return false };
        let paths = borrowed(paths);
        let is_local = paths.iter().copied().chain(options.colors()).all(|path| Url::in_path(path).is_none());
        is_local && cache::holds(&paths, options)
    }
}

/// About the most bytes that the map of a draft would take on disk.
pub fn baked_bytes(draft: &Metadata) -> u64 {
    let texels_along_cell = match draft.cell(0).and_then(|cell| cell.color) {
        Some(tree) => f64::from(tree.tile_size) * f64::from(1 << (tree.levels - 1)),
        None => 0.0,
    };
    let texels_in_square = (texels_along_cell / f64::from(draft.grid.cell_size)).powi(2);
    let squares = draft.grid.extent.as_dvec2().element_product();
    (squares * (SAMPLE_BYTES + texels_in_square * TEXEL_BYTES)) as u64
}

fn borrowed(paths: &[PathBuf]) -> Vec<&Path> {
    paths.iter().map(PathBuf::as_path).collect()
}

fn is_elevation(path: &Path) -> Result<bool> {
    if packed::container::is_packed(path) {
        return Ok(false);
    }
    match Url::in_path(path) {
        Some(url) => is_elevation_url(&url),
        None if url::resembles_address(path) => Err(Error::file(path, url::NOT_UNDERSTOOD)),
        None => Ok(is_elevation_on_disk(path)),
    }
}

fn is_elevation_url(url: &Url) -> Result<bool> {
    match files::extension(url.file_name().as_ref()).as_str() {
        "tif" | "tiff" => Ok(true),
        "json" => Ok(false),
        _ if url.file_name().is_empty() && !url.has_query() => Ok(false),
        // Where neither a manifest nor a file is there, it is taken for a map, so that the error is about that.
        _ => Ok(probe::file_unless_folder(url, manifest::FILE_NAME)?.is_some()),
    }
}

fn is_elevation_on_disk(path: &Path) -> bool {
    if !path.is_dir() {
        return path.is_file() && files::extension(path) != "json";
    }
    // A map that has lost its manifest still has a first cell, and the pictures in it are not elevation tiles.
    let is_map = [manifest::FILE_NAME, "00_00"].iter().any(|name| files::child_in_any_case(path, name).exists());
    !is_map && !container::in_folder(path, container::HEIGHTS).is_empty()
}
