//! A map as a mesh for other programs.

use super::map::Map;
use crate::bake::Progress;
use crate::export::{self, ExportOptions, ExportSummary};
use crate::support::error::Result;
use std::path::Path;

impl Map {
    /// Writes the ground as a mesh, in the format that the extension of `path` names. It needs no device.
    ///
    /// A `.stl` is a closed solid with a flat base, with +X east, +Y north and +Z up. A `.glb` or an `.obj` is a
    /// surface with normals and a texture, in the map's own axes. The files appear whole or not at all.
    ///
    /// ```
    /// # fn main() -> relievo::Result<()> {
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let stl_path = folder.path().join("island.stl");
    /// let mut options = relievo::ExportOptions::default();
    /// options.error = Some(2.0);
    /// options.width = Some(150.0);
    /// let summary = relievo::Map::bundled()?.export(stl_path, &options)?;
    /// assert!(summary.error <= 2.0);
    /// # Ok(())
    /// # }
    /// ```
    pub fn export(&self, path: impl AsRef<Path>, options: &ExportOptions) -> Result<ExportSummary> {
        self.export_with_progress(path, options, &Progress::default())
    }

    /// Like [`export`](Self::export), but another thread can follow it or cancel it through `progress`.
    pub fn export_with_progress(
        &self,
        path: impl AsRef<Path>,
        options: &ExportOptions,
        progress: &Progress,
    ) -> Result<ExportSummary> {
        export::run(&*self.terrain()?, path.as_ref(), options, progress)
    }
}
