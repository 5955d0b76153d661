//! Downloaded blocks, kept in memory and in a bounded cache on disk that processes share.
//!
//! On disk each block is a file that ends with its checksum, and whose modification time is its last use. Processes do
//! not lock the folder. Each frees a part of the limit, writes until it has used that part, and then measures the
//! folder again. Any failure on disk only means that a block is downloaded again.

use crate::support::error::Result;
use crate::support::files;
use crate::support::sync::{Memo, lock};
use std::fs;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

/// The bytes in a block. Only the last block of a file may be shorter.
pub const BLOCK_BYTES: u64 = 32 << 10;
/// The most bytes of blocks that one cache keeps in memory.
pub const MEMORY_BYTES: u64 = 32 << 20;
/// Two wanted blocks share a request if no more than this many unwanted blocks lie between them.
const MAX_GAP_BLOCKS: u64 = 2;
/// The most blocks in one request.
pub const MAX_REQUEST_BLOCKS: u64 = (4 << 20) / BLOCK_BYTES;
/// The most requests that one read or prefetch makes at once.
pub const MAX_PARALLEL_REQUESTS: usize = 4;
/// The blocks on disk may take the limit of baked maps divided by this.
const DISK_LIMIT_DIVISOR: u64 = 4;
/// Each trimming of the folder leaves the limit divided by this free.
const HEADROOM_DIVISOR: u64 = 8;
/// The space that a file takes on disk is a multiple of this many bytes.
const DISK_CLUSTER_BYTES: u64 = 4096;

/// Names one block of one version of one file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlockKey {
    /// A digest of the file's address and version.
    pub file_digest: u64,
    /// The number of the block in the file, from 0.
    pub block: u64,
}

pub struct BlockCache {
    memory: Memo<BlockKey, Arc<[u8]>>,
    /// The folder of the cache on disk. Without one, blocks that leave memory are downloaded again.
    folder: Option<PathBuf>,
    /// The most bytes that the folder may take.
    disk_limit: u64,
    /// The bytes that may still be written before the folder is measured again.
    headroom: Mutex<u64>,
}

impl BlockCache {
    /// The cache in the user's cache folder.
    pub fn of_user() -> Result<Self> {
        let folder = files::cache_folder().ok().map(|root| root.join("web"));
        let disk_limit = files::cache_limit()? / DISK_LIMIT_DIVISOR;
        Ok(Self::new(folder, disk_limit))
    }

    fn new(folder: Option<PathBuf>, disk_limit: u64) -> Self {
        Self { memory: Memo::new(MEMORY_BYTES as usize), folder, disk_limit, headroom: Mutex::new(0) }
    }

    /// The block from memory, or else from disk.
    pub fn get(&self, key: BlockKey) -> Option<Arc<[u8]>> {
        if let Some(block) = self.memory.peek(key) {
            return Some(block);
        }
        let block: Arc<[u8]> = self.read_record(key, BLOCK_BYTES)?.into();
        self.memory.put(key, Arc::clone(&block), block.len());
        Some(block)
    }

    /// Keeps a block in memory, and on disk if there is room.
    pub fn put(&self, key: BlockKey, block: &[u8]) {
        self.put_in_memory(key, block);
        self.write_record(key, block);
    }

    pub fn put_in_memory(&self, key: BlockKey, block: &[u8]) {
        self.memory.put(key, block.into(), block.len());
    }

    fn path(&self, key: BlockKey) -> Option<PathBuf> {
        let folder = self.folder.as_ref()?;
        Some(folder.join(format!("{:016x}-{}", key.file_digest, key.block)))
    }

    /// Reads a block, or another record of about `most_bytes` or fewer, from disk, unless its checksum shows that it is
    /// damaged or half written.
    pub fn read_record(&self, key: BlockKey, most_bytes: u64) -> Option<Vec<u8>> {
        let mut counted = files::open(&self.path(key)?).ok()?;
        let mut stored = Vec::new();
        // A file that is far too long is not read to its end.
        counted.by_ref().take(2 * most_bytes).read_to_end(&mut stored).ok()?;

        // The time marks the block as recently used.
        let _ = counted.file.set_modified(SystemTime::now());

        let (block, stored_checksum) = stored.split_last_chunk()?;
        if block.is_empty() || checksum(block) != *stored_checksum {
            return None;
        }
        stored.truncate(block.len());
        Some(stored)
    }

    pub fn remove_record(&self, key: BlockKey) {
        if let Some(path) = self.path(key) {
            let _ = fs::remove_file(path);
        }
    }

    /// Keeps a block, or another record, on disk if there is room.
    pub fn write_record(&self, key: BlockKey, block: &[u8]) {
        let Some(path) = self.path(key) else {
            return;
        };
        let stored = [block, &checksum(block)].concat();
        let has_room = self.reserve(size_on_disk(stored.len() as u64));
        if has_room {
            let _ = fs::write(path, stored);
        }
    }

    /// Takes `bytes` from the headroom, and first trims the folder if too little is left. Returns false if the limit is
    /// too small for so many bytes.
    fn reserve(&self, bytes: u64) -> bool {
        let mut headroom = lock(&self.headroom);
        if *headroom < bytes {
            let full_headroom = self.disk_limit / HEADROOM_DIVISOR;
            if full_headroom < bytes {
                return false;
            }
            let Some(folder) = &self.folder else {
                return false;
            };
            let _ = fs::create_dir_all(folder);
            trim_folder(folder, self.disk_limit - full_headroom);
            *headroom = full_headroom;
        }
        *headroom -= bytes;
        true
    }
}

/// Groups blocks, which are in ascending order, into runs that each take one request.
pub fn merge_into_runs(blocks: &[u64]) -> Vec<Range<u64>> {
    let mut runs: Vec<Range<u64>> = Vec::new();
    for &block in blocks {
        if let Some(run) = runs.last_mut()
            && block <= run.end + MAX_GAP_BLOCKS
            && block < run.start + MAX_REQUEST_BLOCKS
        {
            run.end = block + 1;
        } else {
            runs.push(block..block + 1);
        }
    }
    runs
}

/// A file in the cache's folder. The order of the fields makes the least recently used sort first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BlockFile {
    last_used: Option<SystemTime>,
    length: u64,
    path: PathBuf,
}

/// Removes the least recently used blocks, until the rest take at most `kept_bytes`.
fn trim_folder(folder: &Path, kept_bytes: u64) {
    let mut block_files = Vec::new();
    for entry in files::entries(folder) {
        if let Ok(metadata) = entry.metadata() {
            let last_used = metadata.modified().ok();
            block_files.push(BlockFile { last_used, length: metadata.len(), path: entry.path() });
        }
    }
    block_files.sort();

    let mut total_bytes = 0;
    for file in block_files.iter().rev() {
        total_bytes += size_on_disk(file.length);
        if total_bytes > kept_bytes {
            let _ = fs::remove_file(&file.path);
        }
    }
}

fn size_on_disk(length: u64) -> u64 {
    length.next_multiple_of(DISK_CLUSTER_BYTES)
}

fn checksum(block: &[u8]) -> [u8; 4] {
    crc32fast::hash(block).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_blocks_share_a_request_of_bounded_length() {
        assert_eq!(merge_into_runs(&[1, 2, 5, 9, 10]), [1..6, 9..11]);
        assert_eq!(merge_into_runs(&Vec::from_iter(0..200)), [0..128, 128..200]);
    }

    #[test]
    fn the_disk_cache_is_bounded_and_ignores_damaged_blocks() {
        let folder = tempfile::tempdir().unwrap();
        let limit = 20 * BLOCK_BYTES;
        let open_cache = || BlockCache::new(Some(folder.path().into()), limit);
        let key = |block| BlockKey { file_digest: 1, block };

        let cache = open_cache();
        for block in 0..60 {
            cache.put(key(block), &[block as u8; BLOCK_BYTES as usize]);
            let bytes_on_disk: u64 = files::entries(folder.path()).map(|entry| entry.metadata().unwrap().len()).sum();
            assert!(bytes_on_disk <= limit);
        }
        fs::write(cache.path(key(58)).unwrap(), [58; 100]).unwrap();

        // A cache that is opened afresh has nothing in memory.
        let first_byte_on_disk = |block| open_cache().get(key(block)).map(|bytes| bytes[0]);
        assert_eq!(first_byte_on_disk(0), None, "the oldest block is removed");
        assert_eq!(first_byte_on_disk(58), None, "the damaged block is ignored");
        assert_eq!(first_byte_on_disk(59), Some(59));
    }
}
