//! The hidden files and folders that shards keep beside the map that they are making.

use std::path::{Path, PathBuf};

/// The folder of ledgers, which has one for each set of inputs and options.
pub fn ledgers(target: &Path) -> PathBuf {
    hidden_sibling(target, "survey")
}

/// Where the cells are gathered while an old map is still at `target`, and always for a packed map.
pub fn replacement(target: &Path) -> PathBuf {
    hidden_sibling(target, "shards")
}

pub fn lock(target: &Path) -> PathBuf {
    hidden_sibling(target, "lock")
}

fn hidden_sibling(target: &Path, kind: &str) -> PathBuf {
    target.with_file_name(format!(".{}.relievo-{kind}", target.file_name().unwrap_or_default().display()))
}
