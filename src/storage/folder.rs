//! A folder on disk as a storage. Letter case is ignored on any file system, and links may not lead out of the folder.

use super::blob::Blob;
use super::{Storage, name};
use crate::support::error::{InFile, Result};
use crate::support::files;
use std::path::{Path, PathBuf};

/// The storage of the files under a path.
pub struct Folder {
    pub root: PathBuf,
}

impl Folder {
    /// Whether `path` is a link to something that exists outside the folder.
    fn is_link_to_outside(&self, path: &Path) -> bool {
        if path.is_symlink()
            && let Ok(target) = path.canonicalize()
            && let Ok(root) = self.root().canonicalize()
        {
            return !target.starts_with(root);
        }
        false
    }
}

impl Storage for Folder {
    fn root(&self) -> &Path {
        &self.root
    }

    fn locate(&self, name: &str) -> Result<PathBuf, String> {
        let mut path = self.root().to_owned();
        for part in name.split('/').filter(|part| !part.is_empty()) {
            path = files::child_in_any_case(&path, part);
            if self.is_link_to_outside(&path) {
                return Err(name::outside(name));
            }
        }
        Ok(path)
    }

    fn contains(&self, name: &str) -> bool {
        match self.locate(name) {
            Ok(path) => path.exists(),
            // A name that leads outside counts as present, so that opening it says what is wrong.
            Err(_) => true,
        }
    }

    fn open(&self, name: &str) -> Result<Blob> {
        let path = self.locate(name).in_file(self.root())?;
        Blob::of_file(&path)
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use std::os::unix::fs::symlink;

    #[test]
    fn letter_case_is_ignored_and_links_stay_inside() {
        let outer = tempfile::tempdir().unwrap();
        let folder = Folder { root: outer.path().join("map") };
        let assets = outer.path().join("map/Assets");
        std::fs::create_dir_all(assets.join("tex")).unwrap();
        assert_eq!(folder.locate("assets/TEX/a.png").unwrap(), assets.join("tex/a.png"));

        symlink(outer.path(), folder.root().join("out")).unwrap();
        symlink(&assets, folder.root().join("in")).unwrap();
        assert!(folder.locate("out/x").is_err());
        assert!(folder.locate("in/tex").is_ok());
    }
}
