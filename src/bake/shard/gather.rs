//! Gathers the cells of separate shards in one folder, and makes a map of it when the last arrives.
//!
//! Until then the shared folder holds a mark with the bake's fingerprint, so that the cells of two bakes never mix.

use super::fingerprint::Checksum;
use super::lock::FolderLock;
use super::paths;
use crate::bake::publish::{self, Occupant, SHARD_MARK};
use crate::import::plan::MapPlan;
use crate::import::work_folder::WorkFolder;
use crate::map::manifest::{self, Manifest};
use crate::support::error::{InFile, Result};
use std::fs;
use std::ops::Range;
use std::path::Path;

/// The state in which a bake leaves its map.
pub enum Outcome {
    Whole(Box<Manifest>),
    /// Other shards have yet to bake this many cells.
    Awaiting {
        cells: u32,
    },
}

/// One shard's finished cells, and where they are to go.
pub struct Delivery<'a> {
    pub plan: &'a MapPlan,
    /// The indices of the cells, which are in the work folder's map.
    pub cells: Range<usize>,
    pub fingerprint: String,
    pub work: &'a WorkFolder,
    pub target: &'a Path,
    /// Whether they may replace another map, or another bake's cells.
    pub force: bool,
}

impl Delivery<'_> {
    pub fn hand_in(&self) -> Result<Outcome> {
        let _lock = FolderLock::take(self.target)?;
        let shared = match publish::occupant(self.target)? {
            _ if self.is_of_this_bake(self.target) => self.target.to_owned(),
            // The old map stays whole until the new one is.
            Occupant::Map(_) if self.force => paths::replacement(self.target),
            Occupant::Map(manifest) if self.is_already_in(&manifest)? => return Ok(Outcome::Whole(manifest)),
            _ => {
                publish::check_replaceable(self.target, self.force)?;
                self.target.to_owned()
            }
        };
        match self.move_cells_to(&shared)? {
            0 => self.finish(&shared),
            missing => Ok(Outcome::Awaiting { cells: missing }),
        }
    }

    fn cell_names(&self) -> &[String] {
        &self.plan.manifest.grid[self.cells.clone()]
    }

    /// Moves this shard's cells into `shared`, in place of any other bake's. Returns how many it still lacks.
    pub fn move_cells_to(&self, shared: &Path) -> Result<u32> {
        if !self.is_of_this_bake(shared) {
            self.start_afresh(shared)?;
        }
        for name in self.cell_names() {
            if !shared.join(name).exists() {
                fs::rename(self.work.map().join(name), shared.join(name)).in_file(shared)?;
            }
        }
        Ok(self.plan.manifest.grid.iter().filter(|name| !shared.join(name).exists()).count() as u32)
    }

    pub fn is_of_this_bake(&self, folder: &Path) -> bool {
        fs::read_to_string(folder.join(SHARD_MARK)).is_ok_and(|mark| mark == self.fingerprint)
    }

    /// Replaces `shared` with a folder that holds only this bake's mark.
    fn start_afresh(&self, shared: &Path) -> Result<()> {
        let fresh = self.work.path().join("shared");
        fs::create_dir(&fresh).in_file(self.target)?;
        fs::write(fresh.join(SHARD_MARK), &self.fingerprint).in_file(self.target)?;
        let force = true;
        publish::put_in_place(self.work, &fresh, shared, force)
    }

    /// Turns a shared folder that has every cell into the map at the target.
    fn finish(&self, shared: &Path) -> Result<Outcome> {
        let manifest = publish::finished_manifest(self.plan, shared)?;
        // The manifest is written aside and renamed, so that it is never seen half written.
        manifest.write(&self.work.map())?;
        fs::rename(self.work.map().join(manifest::FILE_NAME), shared.join(manifest::FILE_NAME)).in_file(shared)?;
        if shared != self.target {
            let force = true;
            publish::put_in_place(self.work, shared, self.target, force)?;
        }
        fs::remove_file(self.target.join(SHARD_MARK)).in_file(self.target)?;
        Ok(Outcome::Whole(Box::new(manifest)))
    }

    /// Whether the map at the target is the one that this shard is helping to make, as when it is run once too often.
    fn is_already_in(&self, existing: &Manifest) -> Result<bool> {
        let has_same_manifest = self.plan.manifest.grid == existing.grid
            && publish::finished_manifest(self.plan, self.target).is_ok_and(|expected| expected == *existing);
        if !has_same_manifest {
            return Ok(false);
        }
        for name in self.cell_names() {
            for file in fs::read_dir(self.work.map().join(name)).in_file(self.target)?.flatten() {
                let published = Checksum::of_whole(&self.target.join(name).join(file.file_name())).ok();
                if published != Some(Checksum::of_whole(&file.path())?) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
