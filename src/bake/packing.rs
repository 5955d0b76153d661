//! Makes a packed map appear whole or not at all: its pieces are joined in a work folder, and the file is renamed.

use crate::import::plan::MapPlan;
use crate::import::work_folder::WorkFolder;
use crate::map::manifest::Manifest;
use crate::map::packed::assemble::MapPieces;
use crate::map::packed::container;
use crate::map::packed::piece::PieceFile;
use crate::source::context::Progress;
use crate::support::error::{Error, InFile, Result};
use std::fs;
use std::path::{Path, PathBuf};

/// The name of the finished file in the work folder, which no piece has.
const FINISHED: &str = "whole.rlv";

/// Whether a packed map is at `target`. Anything else there, which a bake must never delete, is an error.
pub fn is_occupied(target: &Path) -> Result<bool> {
    if !target.try_exists().in_file(target)? {
        return Ok(false);
    }
    if container::starts_as_packed(target) {
        return Ok(true);
    }
    let what = if target.is_dir() { "it is a folder, not a packed map" } else { "this file is not a packed map" };
    Err(Error::file(target, format!("{what}, so it is left alone; choose another name")))
}

/// Fails unless a new packed map may take the place of whatever is at `target`.
pub fn check_replaceable(target: &Path, force: bool) -> Result<()> {
    if is_occupied(target)? && !force {
        return Err(Error::file(target, "a map is already there; `force` replaces it"));
    }
    Ok(())
}

/// Where a packed map is to go, and how.
pub struct PackedTarget<'a> {
    pub path: &'a Path,
    pub work: &'a WorkFolder,
    pub force: bool,
    pub progress: &'a Progress,
}

impl PackedTarget<'_> {
    /// Publishes a bake whose cells are all in `folder`, as pieces that are named as their folders would be.
    pub fn publish_bake(&self, plan: &MapPlan, folder: &Path) -> Result<Manifest> {
        let cells: Vec<PathBuf> = plan.manifest.grid.iter().map(|name| folder.join(name)).collect();
        let mut lowest = i16::MAX;
        let mut highest = i16::MIN;
        for cell in &cells {
            let [low, high] = PieceFile::open(cell)?.table.bounds;
            lowest = lowest.min(low);
            highest = highest.max(high);
        }
        let manifest = plan.manifest_between([lowest, highest]);
        let text = manifest.to_text().in_file(self.path)?;
        self.publish(&MapPieces { manifest: &manifest, manifest_text: text.as_bytes(), cells: &cells, files: None })?;
        Ok(manifest)
    }

    pub fn publish(&self, pieces: &MapPieces) -> Result<()> {
        let finished = self.work.map().join(FINISHED);
        let assembled = pieces.assemble(&finished, || self.progress.check_cancelled());
        assembled.map_err(|error| self.work.named_as_file(self.path, error))?;
        check_replaceable(self.path, self.force)?;
        fs::rename(finished, self.path).in_file(self.path)
    }
}
