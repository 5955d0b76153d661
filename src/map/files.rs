//! Finds and opens a map's files, or the blocks that stand for them in a packed map.
//!
//! None stays open between reads, so a map may have more cells than a process may have open files.

use super::cell_file::{self, CellFile};
use super::grid::Grid;
use super::manifest::Manifest;
use super::packed::reader::PackedMap;
use super::png_io::{self, HEIGHTS_FILE, MaskKind};
use super::texture_tree::{Layer, TextureTree};
use super::trees::{MeshTree, TileTree};
use crate::geo::place::Place;
use crate::storage::blob::Blob;
use crate::storage::{Storage, name};
use crate::support::error::{Error, InFile, Result};
use crate::support::{limits, text};
use std::fmt::Display;
use std::sync::Arc;

/// The most cells of a map on a server that are worked on side by side. Such work mostly waits.
pub const REMOTE_CELLS_AT_ONCE: usize = 16;

/// A map's storage, and what its `map.json` says is there.
pub struct MapFiles {
    pub storage: Box<dyn Storage>,
    /// The cells of a packed map, whose storage has only `map.json` and the files of its objects.
    pub packed: Option<Arc<PackedMap>>,
    pub manifest: Manifest,
    /// The bytes of `map.json`, which a copy of the map keeps as they are.
    pub manifest_text: Vec<u8>,
    pub grid: Grid,
    /// Where the map lies in a coordinate system, if the manifest says so in a way that is understood.
    pub place: Option<Place>,
}

impl MapFiles {
    /// Reads the map's `map.json` from `manifest_file`. `default_name` is for a manifest that gives no name.
    pub fn new(storage: Box<dyn Storage>, mut manifest_file: Blob, default_name: &str) -> Result<Self> {
        let manifest_text = manifest_file.bytes(limits::SMALL_TEXT)?;
        let path = &manifest_file.path;
        let mut warnings = Vec::new();
        let manifest = Manifest::parse(&text::decode(&manifest_text), default_name, &mut warnings).in_file(path)?;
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
        Ok(Self { storage, packed: None, grid: manifest.geometry(), manifest, manifest_text, place })
    }

    /// The name in the storage of a file in a cell's folder.
    pub fn name_in_cell(&self, cell: u32, file_name: &str) -> Result<String> {
        let folder = &self.manifest.grid[cell as usize];
        name::join("", &format!("./{folder}/{file_name}")).in_file(self.storage.root())
    }

    fn open_in_cell(&self, cell: u32, file_name: &str) -> Result<Blob> {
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
        if let Some(packed) = &self.packed {
            return packed.shape(cell).mesh_levels > 0;
        }
        // On a server, a file's absence may be a passing fault.
        if self.storage.is_remote() {
            return true;
        }
        match self.name_in_cell(cell, cell_file::FILE_NAME) {
            Ok(name) => self.storage.contains(&name),
            Err(_) => true,
        }
    }

    pub fn open_meshes(&self, cell: u32) -> Result<MeshTree<'_>> {
        let Some(map) = &self.packed else {
            let file = self.open_in_cell(cell, cell_file::FILE_NAME)?;
            return Ok(MeshTree::File(CellFile::open(file, self.grid.cell_size)?));
        };
        if !self.has_meshes(cell) {
            return Err(self.fault_in_cell(cell, cell_file::FILE_NAME, "no such file"));
        }
        Ok(MeshTree::Packed { map, cell, builder: Default::default() })
    }

    /// Opens a cell's texture tree, or returns `None` if the map does not have that layer.
    pub fn open_textures(&self, cell: u32, layer: Layer) -> Result<Option<TileTree<'_>>> {
        if let Some(map) = &self.packed {
            return Ok(map.shape(cell).tree(layer).map(|shape| TileTree::Packed { map, cell, layer, shape }));
        }
        let has_layer = match layer {
            Layer::Color => self.manifest.color_map,
            Layer::Normal => self.manifest.normal_map,
        };
        if !has_layer {
            return Ok(None);
        }
        let file = self.open_in_cell(cell, layer.file_name())?;
        Ok(Some(TileTree::File(TextureTree::open(file)?)))
    }

    /// Hands over each row of a cell's heights, from the north and in height units.
    pub fn read_height_rows(&self, cell: u32, visitor: impl FnMut(&[i16])) -> Result<()> {
        match &self.packed {
            Some(map) => map.read_height_rows(cell, visitor),
            None => png_io::read_height_rows(self.open_in_cell(cell, HEIGHTS_FILE)?, self.grid.cell_size, visitor),
        }
    }

    /// The greys of a cell's mask, row by row, or `None` if it is all white. The map must have that mask.
    pub fn read_mask(&self, cell: u32, kind: MaskKind) -> Result<Option<Vec<u8>>> {
        if let Some(map) = &self.packed {
            return map.mask(cell, kind);
        }
        let file = self.open_in_cell(cell, kind.file_name())?;
        let mut greys = Vec::new();
        png_io::read_mask_rows(file, self.grid.cell_size, |row| greys.extend_from_slice(row))?;
        greys.shrink_to_fit();
        Ok(greys.iter().any(|&grey| grey != u8::MAX).then_some(greys))
    }
}
