//! Where a terrain comes from: a map, elevation files, tiles, a generator, or the binary itself.

use crate::bake::{Progress, cache};
use crate::draft::Draft;
use crate::draft::draped::Draped;
use crate::map::{StoredMap, manifest, packed};
use crate::options::{BakeOptions, GenerateOptions};
use crate::source::decode::container;
use crate::source::tiles::{recognise, service};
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
    /// Ground from web map tiles. It is always drawn as a draft, since a bake would read every tile.
    Tiles {
        source: PathBuf,
        options: Box<BakeOptions>,
    },
    Generated(Box<GenerateOptions>),
    /// Any other origin, under colours among which are tiles. Only the colours' options count.
    Draped {
        ground: Box<Origin>,
        options: Box<BakeOptions>,
    },
}

impl Origin {
    /// Tells a map from elevation files and from tiles. Where an address's ending does not say which it is, the server
    /// is asked. With no paths, it is the bundled map, unless the options name a place.
    pub fn of(paths: &[PathBuf], options: BakeOptions) -> Result<Self> {
        Self::with_colors(options, |options| {
            if let Some(tiles) = Self::tiles(paths, &options)? {
                return Ok(tiles);
            }
            Ok(match paths {
                [] => Self::Bundled,
                [path] if !is_elevation(path)? => Self::Map(path.clone()),
                _ => Self::Files { paths: paths.to_vec(), options: Box::new(options) },
            })
        })
    }

    /// Like [`of`](Self::of), for inputs that are known to be no map.
    pub fn of_inputs(paths: &[PathBuf], options: BakeOptions) -> Result<Self> {
        Self::with_colors(options, |options| {
            let tiles = Self::tiles(paths, &options)?;
            Ok(tiles.unwrap_or_else(|| Self::Files { paths: paths.to_vec(), options: Box::new(options) }))
        })
    }

    fn tiles(paths: &[PathBuf], options: &BakeOptions) -> Result<Option<Self>> {
        let source = match paths {
            [] if options.at.is_some() => service::default_source(),
            [path] if recognise::is_elevation(path, options)? => path.clone(),
            _ => return Ok(None),
        };
        Ok(Some(Self::Tiles { source, options: Box::new(options.clone()) }))
    }

    /// The origin that `ground_of` gives. Tiles among the colours are kept from it, so that they are never baked.
    fn with_colors(options: BakeOptions, ground_of: impl FnOnce(BakeOptions) -> Result<Self>) -> Result<Self> {
        if !recognise::has_imagery(&options)? {
            return ground_of(options);
        }
        Ok(Self::Draped { ground: Box::new(ground_of(options.without_colors())?), options: Box::new(options) })
    }

    /// Where the heights come from, whatever is draped over them.
    pub fn ground(&self) -> &Self {
        match self {
            Self::Draped { ground, .. } => ground,
            _ => self,
        }
    }

    /// Whether it is not a map yet, so that opening it may take long.
    pub fn needs_baking(&self) -> bool {
        !matches!(self, Self::Bundled | Self::Map(_))
    }

    /// Whether any of it is tiles, so that no stored map is all of it.
    pub fn has_tiles(&self) -> bool {
        matches!(self, Self::Tiles { .. } | Self::Draped { .. })
    }

    /// Opens the map, after baking it in the cache folder if need be. Tiles have none, and draped ones are left off.
    pub fn open_map(&self, progress: &Progress) -> Result<StoredMap> {
        match self {
            Self::Bundled => StoredMap::in_storage(Embedded),
            Self::Map(path) => StoredMap::open(path),
            Self::Files { paths, options } => cache::import(&borrowed(paths), options, progress),
            Self::Tiles { source, .. } => {
                Err(Error::file(source, "it is tiles, not a map; `relievo bake` makes a map of them"))
            }
            Self::Generated(options) => cache::generated(options, progress),
            Self::Draped { ground, .. } => ground.open_map(progress),
        }
    }

    /// Opens the most exact terrain that there is: [the map](Self::open_map), or the draft of tiles.
    pub fn open_baked(&self, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        match self {
            Self::Tiles { .. } => self.open_draft(progress),
            Self::Draped { ground, options } => Draped::over(ground.open_baked(progress)?, options, progress),
            _ => Baked::open(&self.open_map(progress)?),
        }
    }

    /// Opens elevation files or tiles as a draft. Anything else has no draft, and is opened as its map.
    pub fn open_draft(&self, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        match self {
            Self::Files { paths, options } => Draft::open(&borrowed(paths), options, progress),
            Self::Tiles { source, options } => Draft::open(&[source], options, progress),
            Self::Draped { ground, options } => Draped::over(ground.open_draft(progress)?, options, progress),
            _ => self.open_baked(progress),
        }
    }

    /// Opens the map of local files that have been baked before, and otherwise [a draft](Self::open_draft).
    pub fn open_cached_or_draft(&self, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        if self.ground().is_local_and_cached() { self.open_baked(progress) } else { self.open_draft(progress) }
    }

    /// Like [`open_baked`](Self::open_baked), for a caller that needs the heights and none of the meshes. Local files
    /// that fit in memory are not baked.
    pub fn open_heights(&self, progress: &Progress) -> Result<Arc<dyn Terrain>> {
        match self {
            Self::Draped { ground, options } => Draped::over(ground.open_heights(progress)?, options, progress),
            Self::Files { paths, options } if self.is_local_files() && !self.is_local_and_cached() => {
                Draft::open_whole(&borrowed(paths), options, progress)?.map_or_else(|| self.open_baked(progress), Ok)
            }
            _ => self.open_baked(progress),
        }
    }

    /// Whether its draft is worth baking unasked. Baking a file on a server would download all of it.
    pub fn is_local_files(&self) -> bool {
        let Self::Files { paths, options } = self.ground() else { return false };
        paths.iter().map(PathBuf::as_path).chain(options.colors()).all(|path| Url::in_path(path).is_none())
    }

    fn is_local_and_cached(&self) -> bool {
        let Self::Files { paths, options } = self else { return false };
        self.is_local_files() && cache::holds(&borrowed(paths), options)
    }
}

/// About the most bytes that the map of a draft would take on disk.
pub fn baked_bytes(origin: &Origin, draft: &Metadata) -> u64 {
    let texels_along_cell = match draft.cell(0).and_then(|cell| cell.color) {
        Some(tree) if !origin.has_tiles() => f64::from(tree.tile_size) * f64::from(1 << (tree.levels - 1)),
        _ => 0.0,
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
