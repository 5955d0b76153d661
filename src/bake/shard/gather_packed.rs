//! Gathers the pieces of separate shards in a hidden folder, and joins them into a packed map when the last arrives.

use super::gather::{Delivery, Outcome};
use super::lock::FolderLock;
use super::paths;
use crate::bake::packing::{self, PackedTarget};
use crate::bake::publish::{self, Occupant};
use crate::map::manifest::Manifest;
use crate::map::packed::assemble;
use crate::map::packed::container::PackedFile;
use crate::map::packed::piece::PieceFile;
use crate::source::context::Progress;
use crate::support::error::{Error, Result};

impl Delivery<'_> {
    pub fn hand_in_packed(&self, progress: &Progress) -> Result<Outcome> {
        let _lock = FolderLock::take(self.target)?;
        let shared = paths::replacement(self.target);
        if !self.force {
            if let Some(manifest) = self.manifest_if_already_packed()? {
                // The shard that finished the map may have been killed before it tidied up.
                if self.is_of_this_bake(&shared) {
                    self.work.discard(&shared)?;
                }
                return Ok(Outcome::Whole(Box::new(manifest)));
            }
            packing::check_replaceable(self.target, self.force)?;
            if !self.is_of_this_bake(&shared) && publish::occupant(&shared)? != Occupant::Nothing {
                return Err(Error::file(self.target, "another bake's shards are making it; `force` replaces them"));
            }
        }
        let missing = self.move_cells_to(&shared)?;
        if missing > 0 {
            return Ok(Outcome::Awaiting { cells: missing });
        }
        let target = PackedTarget { path: self.target, work: self.work, force: self.force, progress };
        let manifest = target.publish_bake(self.plan, &shared)?;
        self.work.discard(&shared)?;
        Ok(Outcome::Whole(Box::new(manifest)))
    }

    /// The manifest of the map at the target, if that is the one that this shard is helping to make, as when it is run
    /// once too often.
    fn manifest_if_already_packed(&self) -> Result<Option<Manifest>> {
        let Ok(existing) = PackedFile::open(self.target) else { return Ok(None) };
        let as_planned =
            Manifest { min_elev: None, max_elev: None, min_sky: None, max_sky: None, ..existing.manifest.clone() };
        if as_planned != self.plan.manifest {
            return Ok(None);
        }
        for cell in self.cells.clone() {
            let piece = PieceFile::open(&self.work.map().join(&self.plan.manifest.grid[cell]))?;
            if !assemble::has_piece(&existing, cell as u32, &piece)? {
                return Ok(None);
            }
        }
        Ok(Some(existing.manifest))
    }
}
