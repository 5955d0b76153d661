//! What a map's folder holds, apart from how its images were compressed.

use super::{contents, decode_png, word};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The bytes in the header of a texture tree. The tiles' offsets follow it.
const TREE_HEADER_BYTES: usize = 16;

/// Every file of a map, with each image replaced by its samples, and each texture tree by its header and its tiles'.
pub fn decoded_contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = contents(folder);
    for (name, bytes) in &mut files {
        match name.extension().and_then(|ending| ending.to_str()) {
            Some("png") => *bytes = decode_png(bytes),
            Some("tqt") => *bytes = decoded_tree(bytes),
            _ => {}
        }
    }
    files
}

fn decoded_tree(tree: &[u8]) -> Vec<u8> {
    let tile_count = ((1 << (2 * word(tree, 8))) - 1) / 3;
    let mut decoded = tree[..TREE_HEADER_BYTES].to_vec();
    for tile in 0..tile_count {
        decoded.extend(decode_png(&tree[word(tree, TREE_HEADER_BYTES + 8 * tile)..]));
    }
    decoded
}

/// Checks that two folders hold the same map, down to each vertex, sample and texel.
#[track_caller]
pub fn assert_same_map(folder: &Path, reference: &Path) {
    let found = decoded_contents(folder);
    let expected = decoded_contents(reference);
    assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(expected.keys()));
    for (name, bytes) in &found {
        assert!(*bytes == expected[name], "{} differs", name.display());
    }
}
