//! Where a terrain comes from: a map, elevation files, a generator, or the binary itself.

use crate::bake::{Progress, cache};
use crate::draft::Draft;
use crate::map::{Map, manifest};
use crate::options::{BakeOptions, GenerateOptions};
use crate::source::decode::container;
use crate::storage::embedded::Embedded;
use crate::storage::web::file::{Site, WebFile};
use crate::support::error::Result;
use crate::support::files;
use crate::support::url::Url;
use crate::terrain::Terrain;
use crate::terrain::baked::Baked;
use crate::terrain::metadata::Metadata;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What a baked map of rough ground takes for each sample, and for each texel of colour.
const SAMPLE_BYTES: f64 = 36.0;
const TEXEL_BYTES: f64 = 3.0;

/// A path may be an address, with secrets in it.
#[derive(Clone)]
pub enum Origin {
    Bundled,
    /// A map's folder or its `map.json`.
    Map(PathBuf),
    /// With how to read them.
    Files(Vec<PathBuf>, Box<BakeOptions>),
    Generated(Box<GenerateOptions>),
}

impl Origin {
    /// It asks the server about an address whose ending does not say what it is.
    pub fn of(paths: &[PathBuf], options: BakeOptions) -> Result<Self> {
        Ok(match paths {
            [] => Self::Bundled,
            [path]
                if !Url::in_path(path).map_or_else(|| Ok(is_elevation_file(path)), |url| is_elevation_url(&url))? =>
            {
                Self::Map(path.clone())
            }
            _ => Self::Files(paths.to_vec(), Box::new(options)),
        })
    }

    /// Whether opening it may take long.
    pub fn needs_baking(&self) -> bool {
        matches!(self, Self::Files(..) | Self::Generated(_))
    }

    /// Opens the map, after making it in the cache folder if need be.
    pub fn open(&self, progress: &Progress) -> Result<Map> {
        match self {
            Self::Bundled => Map::in_storage(Embedded),
            Self::Map(path) => Map::open(path),
            Self::Files(paths, options) => Map::open(cache::import(&borrowed(paths), options, progress)?),
            Self::Generated(options) => Map::open(cache::generated(options, progress)?),
        }
    }

    /// Elevation files are drawn as they are.
    pub fn draft(&self, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        match self {
            Self::Files(paths, options) => Draft::open(&borrowed(paths), options, progress),
            _ => Baked::open(&self.open(progress)?),
        }
    }

    /// The map of local files that have been baked before, and otherwise as [`draft`](Self::draft).
    pub fn soonest(&self, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        let is_baked = |paths: &[PathBuf], options: &BakeOptions| {
            let paths = borrowed(paths);
            paths.iter().copied().chain(options.colors()).all(|path| Url::in_path(path).is_none())
                && cache::holds(&paths, options)
        };
        match self {
            Self::Files(paths, options) if is_baked(paths, options) => Baked::open(&self.open(progress)?),
            _ => self.draft(progress),
        }
    }
}

/// About the most that the map of a draft would take on disk.
pub fn baked_bytes(draft: &Metadata) -> u64 {
    let color = draft
        .cell(0)
        .and_then(|cell| cell.color)
        .map_or(0.0, |tree| f64::from(tree.tile_size) * f64::from(1 << (tree.levels - 1)));
    let texels = (color / f64::from(draft.grid.cell_size)).powi(2);
    (draft.grid.extent.as_dvec2().element_product() * (SAMPLE_BYTES + texels * TEXEL_BYTES)) as u64
}

fn borrowed(paths: &[PathBuf]) -> Vec<&Path> {
    paths.iter().map(PathBuf::as_path).collect()
}

fn is_elevation_url(url: &Url) -> Result<bool> {
    match files::extension(url.file_name().as_ref()).as_str() {
        "tif" | "tiff" => Ok(true),
        ending if ending == "json" || url.file_name().is_empty() => Ok(false),
        _ => {
            let site = Site::new()?;
            // Where neither is there, the message is about the map.
            Ok(WebFile::find(&site, &url.child(manifest::FILE_NAME))?.is_none() && WebFile::find(&site, url)?.is_some())
        }
    }
}

fn is_elevation_file(path: &Path) -> bool {
    // A map that has lost its manifest may still have pictures in it, which are no tiles.
    let is_map = || [manifest::FILE_NAME, "00_00"].iter().any(|name| files::child_in_any_case(path, name).exists());
    let is_folder_of_tiles =
        || path.is_dir() && !is_map() && !container::in_folder(path, container::HEIGHTS).is_empty();
    path.is_file() && files::extension(path) != "json" || is_folder_of_tiles()
}
