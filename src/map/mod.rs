//! The map format, read and written. `docs/format.md` describes it.

pub mod cell_file;
pub mod check;
pub mod chunk;
pub mod environment;
pub mod files;
pub mod grid;
pub mod ground;
pub mod holes;
pub mod manifest;
pub mod model;
pub mod normal;
pub mod objects;
pub mod png_io;
pub mod quad;
pub mod samples;
pub mod texture_tree;
mod tree_file;
mod wavefront;

use crate::storage::Storage;
use crate::storage::blob::Blob;
use crate::storage::folder::Folder;
use crate::storage::web::folder::WebFolder;
use crate::support::error::{Error, InFile, Result};
use crate::support::files::{child_in_any_case, parent};
use crate::support::url::Url;
use files::MapFiles;
use ground::Ground;
use samples::MapSamples;
use std::path::Path;
use std::sync::Arc;

/// A baked map in its storage. Opening reads little; meshes and textures are read when they are needed.
/// A clone is cheap, and is the same map.
#[derive(Clone)]
pub struct StoredMap {
    pub(crate) files: Arc<MapFiles>,
    pub(crate) samples: Arc<MapSamples>,
    pub(crate) ground: Arc<Ground>,
}

impl StoredMap {
    /// Opens a map by its folder or its `map.json`, either of which may be an `http://` or `https://` address.
    /// Doubts, such as a misspelt key, are `tracing` warnings.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if let Some(url) = Url::in_path(path) {
            return Self::on_server(&url);
        }
        let (folder, file) = if path.is_dir() {
            (path, child_in_any_case(path, manifest::FILE_NAME))
        } else {
            (parent(path), path.to_owned())
        };
        if !file.exists() {
            let cause = if path.is_dir() { "this folder has no map.json" } else { "no such file or folder" };
            return Err(Error::file(path, format!("{cause}; give a map's folder or an elevation file")));
        }
        let full = folder.canonicalize().in_file(folder)?;
        let name = full.file_name().unwrap_or_default().to_string_lossy();
        MapFiles::new(Box::new(Folder(folder.to_owned())), Blob::of_file(&file)?, &name).map(Self::of)
    }

    fn on_server(url: &Url) -> Result<Self> {
        let is_manifest = url.file_name().to_lowercase().ends_with(".json");
        let folder = WebFolder::of(&if is_manifest { url.clone() } else { url.child(manifest::FILE_NAME) })?;
        let (file, name) = (folder.index.blob(), folder.root().file_name().unwrap_or_default().display().to_string());
        MapFiles::new(Box::new(folder), file, &name).map(Self::of)
    }

    pub(crate) fn in_storage(storage: impl Storage + 'static) -> Result<Self> {
        let file = storage.open(manifest::FILE_NAME)?;
        let name = storage.root().file_name().unwrap_or_default().to_string_lossy().into_owned();
        MapFiles::new(Box::new(storage), file, &name).map(Self::of)
    }

    fn of(files: MapFiles) -> Self {
        let files = Arc::new(files);
        let samples = Arc::new(MapSamples::new(&files));
        Self { ground: Arc::new(Ground::new(files.grid, samples.clone())), files, samples }
    }

    /// The name to show to a person.
    pub fn name(&self) -> &str {
        &self.files.manifest.name
    }

    /// The folder that holds `map.json`, or its address without any query.
    pub fn folder(&self) -> &Path {
        self.files.storage.root()
    }
}

pub use StoredMap as Map;
