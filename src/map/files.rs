//! Finds and opens a map's files.
//!
//! None stays open between reads, so a map may have more cells than a process may have open files.

use super::cell_file::{self, CellFile};
use super::grid::Grid;
use super::manifest::Manifest;
use super::texture_tree::{Layer, TextureTree};
use crate::geo::place::Place;
use crate::storage::blob::Blob;
use crate::storage::{Storage, name};
use crate::support::error::{Error, InFile, Result};
use crate::support::limits;
use std::fmt::Display;

/// The most cells of a map on a server that are worked on side by side. Such work mostly waits.
pub const REMOTE_CELLS_AT_ONCE: usize = 16;

/// A map's storage, and what its `map.json` says is there.
pub struct MapFiles {
    pub storage: Box<dyn Storage>,
    pub manifest: Manifest,
    pub grid: Grid,
    /// Where the map lies in a coordinate system, if the manifest says so in a way that is understood.
    pub place: Option<Place>,
}

impl MapFiles {
    /// Reads the map's `map.json` from `manifest_file`. `default_name` is for a manifest that gives no name.
    pub fn new(storage: Box<dyn Storage>, mut manifest_file: Blob, default_name: &str) -> Result<Self> {
        let text = manifest_file.text(limits::SMALL_TEXT)?;
        let path = &manifest_file.path;
        let mut warnings = Vec::new();
        let manifest = Manifest::parse(&text, default_name, &mut warnings).in_file(path)?;
        let place = manifest.place.as_ref().and_then(|stored| Place::new(stored, manifest.extent.as_dvec2()));
        if place.is_none() && manifest.place.is_some() {
            warnings.push("its \"place\" is not understood, so it has no latitude or longitude".into());
        }
        for warning in warnings {
            tracing::warn!("{}: {warning}", path.display());
        }
        // A manifest that names a folder which the storage will not give is refused at once.
        for folder in manifest.grid.iter().chain(&manifest.assets_dir) {
            let folder = name::join("", folder).in_file(path)?;
            storage.locate(&folder).in_file(path)?;
        }
        Ok(Self { storage, grid: manifest.geometry(), manifest, place })
    }

    /// The name in the storage of a file in a cell's folder.
    pub fn name_in_cell(&self, cell: u32, file_name: &str) -> Result<String> {
        let folder = &self.manifest.grid[cell as usize];
        name::join("", &format!("./{folder}/{file_name}")).in_file(self.storage.root())
    }

    pub fn open_in_cell(&self, cell: u32, file_name: &str) -> Result<Blob> {
        self.storage.open(&self.name_in_cell(cell, file_name)?)
    }

    /// An error about the file that has this name in the storage.
    pub fn fault(&self, name: &str, cause: impl Display) -> Error {
        let path = self.storage.locate(name).unwrap_or_else(|_| self.storage.root().join(name));
        Error::file(path, cause)
    }

    /// An error about a file in a cell's folder.
    pub fn fault_in_cell(&self, cell: u32, file_name: &str, cause: impl Display) -> Error {
        match self.name_in_cell(cell, file_name) {
            Ok(name) => self.fault(&name, cause),
            Err(fault) => fault,
        }
    }

    /// False only if a cell is known to have no `hf.cell`, which the tessellated and bintree methods can do without.
    pub fn has_meshes(&self, cell: u32) -> bool {
        // On a server, a file's absence may be a passing fault.
        if self.storage.is_remote() {
            return true;
        }
        match self.name_in_cell(cell, cell_file::FILE_NAME) {
            Ok(name) => self.storage.contains(&name),
            Err(_) => true,
        }
    }

    pub fn open_meshes(&self, cell: u32) -> Result<CellFile> {
        CellFile::open(self.open_in_cell(cell, cell_file::FILE_NAME)?, self.grid.cell_size)
    }

    /// Opens a cell's texture tree, or returns `None` if the map does not have that layer.
    pub fn open_textures(&self, cell: u32, layer: Layer) -> Result<Option<TextureTree>> {
        let has_layer = match layer {
            Layer::Color => self.manifest.color_map,
            Layer::Normal => self.manifest.normal_map,
        };
        if !has_layer {
            return Ok(None);
        }
        let file = self.open_in_cell(cell, layer.file_name())?;
        Ok(Some(TextureTree::open(file)?))
    }
}
