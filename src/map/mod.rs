//! The map format, read and written. `docs/format.md` describes it.

pub mod cell_file;
pub mod cell_writer;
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
pub mod packed;
pub mod png_io;
pub mod quad;
pub mod samples;
pub mod texture_tree;
mod tree_file;
pub mod trees;
mod wavefront;

use crate::storage::Storage;
use crate::storage::blob::Blob;
use crate::storage::folder::Folder;
use crate::storage::web::folder::WebFolder;
use crate::support::error::{Error, InFile, Result};
use crate::support::files::{child_in_any_case, extension, parent};
use crate::support::url::Url;
use files::MapFiles;
use ground::Ground;
use packed::container;
use packed::reader::PackedMap;
use samples::MapSamples;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

/// A baked map in its storage. Opening reads little; meshes and textures are read when they are needed.
/// A clone is cheap, and is the same map.
#[derive(Clone)]
pub struct StoredMap {
    pub(crate) files: Arc<MapFiles>,
    pub(crate) samples: Arc<MapSamples>,
    pub(crate) ground: Arc<Ground>,
    /// A locked file that keeps the map from being removed while any clone of it is open.
    _lock: Option<Arc<File>>,
}

impl StoredMap {
    /// Opens a map by its folder, its `map.json` or its `.rlv` file. Each may be an `http://` or `https://` address.
    /// Doubts, such as a misspelt key, are `tracing` warnings.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if container::is_packed(path) {
            return Self::packed(path);
        }
        match Url::in_path(path) {
            Some(url) => Self::on_server(&url),
            None => Self::on_disk(path),
        }
    }

    /// Whether a path or an address names a map, by its looks alone.
    pub fn is_at(path: &Path) -> bool {
        let is_folder = match Url::in_path(path) {
            Some(url) if url.file_name().is_empty() => !url.has_query(),
            Some(url) => extension(url.file_name().as_ref()) == "json",
            None if path.is_dir() => child_in_any_case(path, manifest::FILE_NAME).exists(),
            None => extension(path) == "json",
        };
        is_folder || container::is_packed(path)
    }

    fn packed(path: &Path) -> Result<Self> {
        let packed = Arc::new(PackedMap::open(path)?);
        let manifest_file = packed.open(manifest::FILE_NAME)?;
        let default_name = packed.root().file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let files = MapFiles::new(Box::new(packed.clone()), manifest_file, &default_name)?;
        Ok(Self::of_files(MapFiles { packed: Some(packed), ..files }))
    }

    fn on_disk(path: &Path) -> Result<Self> {
        let is_folder = path.is_dir();
        let folder = if is_folder { path } else { parent(path) };
        let manifest_path = if is_folder { child_in_any_case(path, manifest::FILE_NAME) } else { path.to_owned() };
        if !manifest_path.exists() {
            let cause = if is_folder { "this folder has no map.json" } else { "no such file or folder" };
            return Err(Error::file(path, format!("{cause}; give a map's folder or an elevation file")));
        }
        // A path such as `.` has a name only in its full form.
        let default_name = folder_name(&folder.canonicalize().in_file(folder)?);
        let manifest_file = Blob::of_file(&manifest_path)?;
        Self::new(Box::new(Folder { root: folder.to_owned() }), manifest_file, &default_name)
    }

    fn on_server(url: &Url) -> Result<Self> {
        let is_manifest = url.file_name().to_lowercase().ends_with(".json");
        let manifest_url = if is_manifest { url.clone() } else { url.child(manifest::FILE_NAME) };
        let folder = WebFolder::of(&manifest_url)?;
        let manifest_file = folder.index.blob();
        let default_name = folder_name(folder.root());
        Self::new(Box::new(folder), manifest_file, &default_name)
    }

    /// Opens the map whose `map.json` is at the root of `storage`.
    pub(crate) fn in_storage(storage: impl Storage + 'static) -> Result<Self> {
        let manifest_file = storage.open(manifest::FILE_NAME)?;
        let default_name = folder_name(storage.root());
        Self::new(Box::new(storage), manifest_file, &default_name)
    }

    fn new(storage: Box<dyn Storage>, manifest_file: Blob, default_name: &str) -> Result<Self> {
        MapFiles::new(storage, manifest_file, default_name).map(Self::of_files)
    }

    fn of_files(files: MapFiles) -> Self {
        let files = Arc::new(files);
        let samples = Arc::new(MapSamples::new(&files));
        let ground = Arc::new(Ground::new(files.grid, samples.clone()));
        Self { files, samples, ground, _lock: None }
    }

    /// Keeps a locked file open for as long as the map is.
    pub fn holding(self, lock: File) -> Self {
        Self { _lock: Some(Arc::new(lock)), ..self }
    }

    /// The name to show to a person.
    pub fn name(&self) -> &str {
        &self.files.manifest.name
    }

    /// The folder that holds `map.json` or the packed file, or the address of either without any query.
    pub fn folder(&self) -> &Path {
        self.files.storage.root()
    }
}

/// The last part of a folder's path, which names a map whose manifest gives no name.
fn folder_name(folder: &Path) -> String {
    folder.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
