//! The map format on disk, read and written. `docs/format.md` describes it.
//!
//! No file stays open between reads, so a map may have more cells than the process may have files.

pub mod cell_file;
pub mod check;
pub mod chunk;
mod ground;
pub mod height_grid;
pub mod manifest;
pub mod model;
pub mod objects;
pub mod png_io;
pub mod quad;
pub mod rasters;
pub mod survey;
pub mod texture_tree;
mod tree_file;

use crate::support::error::{Error, InFile, Result};
use crate::support::{files, limits, report, text};
use cell_file::CellFile;
use glam::{DVec2, DVec3, UVec2};
use manifest::Manifest;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texture_tree::{Layer, TextureTree};

/// An open map. Opening reads little; meshes and textures are read when they are needed.
/// A clone is cheap, and is the same map.
#[derive(Clone)]
pub struct Map {
    folder: Arc<Path>,
    pub(crate) manifest: Arc<Manifest>,
    ground: Arc<ground::Chunks>,
}

impl std::fmt::Debug for Map {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Map").field("folder", &self.folder).finish_non_exhaustive()
    }
}

impl Map {
    /// Opens a map by its folder or its `map.json`. Warnings, such as a misspelt key, go to stderr.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (folder, file) = if path.is_dir() {
            (path, files::child_in_any_case(path, manifest::FILE_NAME))
        } else {
            (files::parent(path), path.to_owned())
        };
        if !file.exists() {
            let cause = if path.is_dir() { "this folder has no map.json" } else { "no such file or folder" };
            return Err(Error::file(path, format!("{cause}; give a map's folder or an elevation file")));
        }
        let full = folder.canonicalize().in_file(folder)?;
        let name = full.file_name().unwrap_or_default().to_string_lossy();
        let mut warnings = Vec::new();
        let manifest = Manifest::parse(&text::read(&file, limits::SMALL_TEXT)?, &name, &mut warnings).in_file(&file)?;
        for warning in warnings {
            report::warn(format_args!("{}: {warning}", file.display()));
        }
        for name in manifest.grid.iter().chain(&manifest.assets_dir) {
            files::resolve(folder, folder, name).in_file(&file)?;
        }
        Ok(Self {
            folder: folder.into(),
            manifest: manifest.into(),
            ground: Arc::new(ground::Chunks::new(ground::BYTES)),
        })
    }

    /// The name to show to a person.
    pub fn name(&self) -> &str {
        &self.manifest.name
    }

    /// The folder that holds `map.json`.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Metres from west to east and from north to south, without padding.
    pub fn size(&self) -> [f64; 2] {
        self.span().to_array()
    }

    pub(crate) fn span(&self) -> DVec2 {
        self.manifest.extent.as_dvec2() * self.manifest.h_scale
    }

    /// The cells that hold real data, as indices into `grid`.
    pub(crate) fn cells(&self) -> impl Iterator<Item = u32> {
        (0..self.manifest.grid.len() as u32).filter(|&cell| self.cell_corner(cell).cmplt(self.manifest.extent).all())
    }

    /// A cell's north-west corner in grid squares east and south.
    pub(crate) fn cell_corner(&self, cell: u32) -> UVec2 {
        let across = self.manifest.cells().x;
        UVec2::new(cell % across, cell / across) * self.manifest.cell_size
    }

    /// The cell that holds a grid square.
    pub(crate) fn cell_at(&self, square: UVec2) -> u32 {
        let place = square / self.manifest.cell_size;
        place.y * self.manifest.cells().x + place.x
    }

    /// Where a cell's vertex (0, 0, 0) lies in the world.
    pub(crate) fn cell_origin(&self, cell: u32) -> DVec3 {
        let corner = self.cell_corner(cell).as_dvec2() * self.manifest.h_scale;
        DVec3::new(corner.x, self.manifest.base_elev, corner.y)
    }

    /// Grid squares east and south of a cell that hold real data.
    pub(crate) fn cell_extent(&self, cell: u32) -> UVec2 {
        self.manifest.extent.saturating_sub(self.cell_corner(cell)).min(UVec2::splat(self.manifest.cell_size))
    }

    /// Metres in one unit of a vertex's x, y and z.
    pub(crate) fn scale(&self) -> DVec3 {
        DVec3::new(self.manifest.h_scale, self.manifest.v_scale, self.manifest.h_scale)
    }

    pub(crate) fn cell_path(&self, cell: u32, file_name: &str) -> Result<PathBuf> {
        let name = format!("./{}/{file_name}", self.manifest.grid[cell as usize]);
        files::resolve(&self.folder, &self.folder, &name).in_file(&*self.folder)
    }

    pub(crate) fn open_cell(&self, cell: u32) -> Result<CellFile> {
        CellFile::open(&self.cell_path(cell, cell_file::FILE_NAME)?, self.manifest.cell_size)
    }

    /// A cell's texture tree, if the map has that layer.
    pub(crate) fn open_textures(&self, cell: u32, layer: Layer) -> Result<Option<TextureTree>> {
        let present = match layer {
            Layer::Color => self.manifest.color_map,
            Layer::Normal => self.manifest.normal_map,
        };
        present.then(|| TextureTree::open(&self.cell_path(cell, layer.file_name())?)).transpose()
    }
}
