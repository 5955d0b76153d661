//! A hidden folder for an import's temporary files, which leaves nothing behind even if its process is killed.
//!
//! It holds a lock file for as long as its process lives. A folder whose lock can be taken is dead, and the next import
//! beside it sweeps it away.

use crate::support::error::{Error, InFile, Result};
use crate::support::files::{self, entries};
use crate::support::url;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

const PREFIX: &str = ".relievo-draft-";
const LOCK: &str = "lock";
/// The subfolder in which a map is built.
const MAP: &str = "map";
/// The subfolder that holds an old map while a new one takes its place.
const SET_ASIDE: &str = "old";

/// It is removed when it is dropped.
pub struct WorkFolder {
    /// It is closed before the folder is removed, which Windows requires.
    _lock: File,
    folder: TempDir,
}

impl WorkFolder {
    /// Makes a work folder in the parent of `target`, from where a map can be renamed into place.
    pub fn beside(target: &Path) -> Result<Self> {
        let parent = files::parent(target);
        Self::create_in(parent).map_err(|cause| {
            // The folder is cut from the name as it is shown, since a query may hold a slash.
            let shown_target = url::shown(target);
            Error::file(target, format!("cannot write in {}: {}", files::parent(&shown_target).display(), cause.kind()))
        })
    }

    fn create_in(parent: &Path) -> io::Result<Self> {
        fs::create_dir_all(parent)?;
        sweep(parent);
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir_in(parent)?;
        // The lock gets its name only once it is held, or a sweep could take this for a dead work folder.
        let unnamed_lock = folder.path().join("new");
        let lock = File::create(&unnamed_lock)?;
        if lock.lock().is_ok() {
            fs::rename(unnamed_lock, folder.path().join(LOCK))?;
        }
        fs::create_dir(folder.path().join(MAP))?;
        Ok(Self { _lock: lock, folder })
    }

    /// The folder itself, for files that are no part of the map.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// The folder in which to build a map.
    pub fn map(&self) -> PathBuf {
        self.path().join(MAP)
    }

    /// Restates an error about the unfinished map as one about `output`, which is the name that the user knows.
    pub fn named_as(&self, output: &Path, error: Error) -> Error {
        if let Error::File { path, cause } = &error
            && let Ok(inner) = path.strip_prefix(self.map())
        {
            return Error::file(output.join(inner), cause);
        }
        error
    }

    /// Like [`named_as`](Self::named_as), where `output` is one file that is made of all that is in the folder.
    pub fn named_as_file(&self, output: &Path, error: Error) -> Error {
        match &error {
            Error::File { path, cause } if path.starts_with(self.map()) => Error::file(output, cause),
            _ => error,
        }
    }

    /// Moves the folder beside this one into it, and gives its new path. Unless another folder takes its place or it is
    /// [discarded](Self::discard), it is put back when the work folder is dropped or swept.
    pub fn set_aside(&self, sibling: &Path) -> Result<PathBuf> {
        let parent = self.path().join(SET_ASIDE);
        let moved = parent.join(sibling.file_name().unwrap_or_default());
        fs::create_dir(parent).in_file(sibling)?;
        fs::rename(sibling, &moved).in_file(sibling)?;
        Ok(moved)
    }

    /// Takes a folder out of sight in one step, to be deleted with the work folder.
    pub fn discard(&self, folder: &Path) -> Result<()> {
        let bin = tempfile::tempdir_in(self.path()).in_file(folder)?.keep();
        fs::rename(folder, bin.join("folder")).in_file(folder)
    }
}

impl Drop for WorkFolder {
    fn drop(&mut self) {
        clear(self.path());
    }
}

/// Removes the work folders in `parent` whose processes have died.
pub fn sweep(parent: &Path) {
    for entry in entries(parent) {
        let work = entry.path();
        if entry.file_name().to_string_lossy().starts_with(PREFIX) && is_dead(&work) {
            clear(&work);
            let _ = fs::remove_dir_all(work);
        }
    }
}

fn is_dead(work: &Path) -> bool {
    File::options().write(true).open(work.join(LOCK)).is_ok_and(|lock| lock.try_lock().is_ok())
}

/// Empties a work folder but for its lock, by which a sweep can tell that its process has died.
fn clear(work: &Path) {
    for old in entries(&work.join(SET_ASIDE)) {
        // This fails, as it should, if the new map did arrive.
        let _ = fs::rename(old.path(), files::parent(work).join(old.file_name()));
    }
    for entry in entries(work).filter(|entry| entry.file_name() != LOCK) {
        let _ = fs::remove_dir_all(entry.path());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_spares_live_work_folders_and_restores_a_map_caught_between_renames() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("map");
        let live = WorkFolder::beside(&target).unwrap();
        let dead = folder.path().join(format!("{PREFIX}dead"));
        fs::create_dir_all(dead.join("old/map")).unwrap();
        fs::write(dead.join("old/map/map.json"), "old").unwrap();
        fs::write(dead.join(LOCK), "").unwrap();

        sweep(folder.path());
        assert!(live.map().exists());
        assert!(!dead.exists());
        assert_eq!(fs::read(target.join("map.json")).unwrap(), b"old");
    }

    #[test]
    fn a_work_folder_keeps_its_lock_until_all_else_is_gone() {
        let folder = tempfile::tempdir().unwrap();
        let work = WorkFolder::beside(&folder.path().join("map")).unwrap();
        fs::write(work.map().join("map.json"), "new").unwrap();

        clear(work.path());
        assert_eq!(entries(work.path()).map(|entry| entry.file_name()).collect::<Vec<_>>(), [LOCK]);
        drop(work);
        assert_eq!(entries(folder.path()).count(), 0);
    }
}
