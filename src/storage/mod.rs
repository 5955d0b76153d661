//! Bytes by name and range. Maps are read through [`Storage`], whether they are in a folder, in the binary or on a web
//! server.

pub mod blob;
pub mod embedded;
pub mod folder;
pub mod location;
pub mod name;
pub mod web;

use crate::support::error::Result;
use blob::Blob;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

/// A tree of files. Names are those that [`name::join`] gives. Their letter case is ignored, except by a web server.
///
/// The last two bounds keep a `Map` usable across `catch_unwind`.
pub trait Storage: Send + Sync + RefUnwindSafe + UnwindSafe {
    /// What to call the whole tree in messages.
    fn root(&self) -> &Path;

    /// What to call a file in messages. It fails if the name leads out of the tree, as it may by a link.
    fn locate(&self, name: &str) -> Result<PathBuf, String>;

    /// Whether the file exists. If that cannot be told, the answer is yes, so that opening it says what is wrong.
    fn contains(&self, name: &str) -> bool;

    fn open(&self, name: &str) -> Result<Blob>;

    /// Whether each read may have to wait for a server.
    fn is_remote(&self) -> bool {
        false
    }

    /// Says which files are about to be opened, so that a server can be asked for several at once.
    fn prefetch(&self, _names: &[String]) {}

    /// For a tree on a server, a number that differs each time that the tree is published.
    fn revision(&self) -> Option<u64> {
        None
    }

    /// Fails if the files that have been opened may be of two versions of the tree. A server is asked about that only
    /// now and then, so this goes before anything that was made from several files is handed over.
    fn confirm_unchanged(&self) -> Result<()> {
        Ok(())
    }

    /// Whether the tree has been replaced since it was opened, so that no more of it can be read.
    fn is_stale(&self) -> bool {
        false
    }
}
