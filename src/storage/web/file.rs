//! One version of one file on a server, read in blocks. Every reply must be of that version.
//!
//! Opening a file asks the server for its first block. The reply gives the file's version, and so the digest under
//! which its other blocks are cached. A read takes blocks from the cache and downloads those that are missing. Blocks
//! that are near each other share a request, and threads that want the same block share its download.

use super::blocks::{BLOCK_BYTES, BlockCache, BlockKey, MEMORY_BYTES};
use super::client::{Client, Route};
use super::failure::Failure;
use super::reply::{FileVersion, Reply};
use crate::storage::blob::{Blob, Ranges};
use crate::support::error::{Error, InFile, Result};
use crate::support::sync::{lock, side_by_side};
use crate::support::url::Url;
use std::collections::{BTreeSet, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, RandomState};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex};
use std::time::SystemTime;

/// Two wanted blocks share a request if no more than this many unwanted blocks lie between them.
const MAX_GAP_BLOCKS: u64 = 2;
/// The most blocks in one request.
const MAX_REQUEST_BLOCKS: u64 = (4 << 20) / BLOCK_BYTES;
/// The most requests that one read or prefetch makes at once.
const MAX_PARALLEL_REQUESTS: usize = 4;
/// A prefetch fills at most half of the memory cache, so that its blocks are still there when they are read.
const MAX_PREFETCH_BLOCKS: usize = (MEMORY_BYTES / BLOCK_BYTES / 2) as usize;

/// What the files of one map, or of one set of inputs, share.
pub struct Site {
    client: Client,
    blocks: BlockCache,
    /// Whether some file has changed on the server since it was opened.
    pub is_stale: AtomicBool,
    /// Whether the user has been told that the server ignores range requests.
    has_warned_of_whole_files: AtomicBool,
}

impl Site {
    pub fn new() -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            client: Client::default(),
            blocks: BlockCache::of_user()?,
            is_stale: AtomicBool::new(false),
            has_warned_of_whole_files: AtomicBool::new(false),
        }))
    }

    /// Warns that the server ignores range requests, the first time that this is called.
    fn warn_of_whole_files(&self, url: &Url) {
        let had_warned = self.has_warned_of_whole_files.swap(true, Relaxed);
        if !had_warned {
            let name = url.shown();
            tracing::warn!("{}: the server ignores range requests, so whole files are downloaded", name.display());
        }
    }
}

/// A file on a server, as it was when it was opened. Any number of threads may read it at once.
pub struct WebFile {
    site: Arc<Site>,
    route: Route,
    version: FileVersion,
    /// A digest of the address and the version. It is the same in any process if the server tells versions apart.
    pub digest: u64,
    /// When the file was last modified, by the server's clock.
    pub(super) modified: Option<SystemTime>,
    /// When the file was opened, by the server's clock.
    pub(super) opened: Option<SystemTime>,
    /// The blocks that some thread is downloading.
    downloading: Mutex<HashSet<u64>>,
    /// Signalled when blocks leave `downloading`, whether or not they arrived.
    download_ended: Condvar,
    /// The latest failure that `check_reads` has not yet reported.
    last_failure: Mutex<Option<Failure>>,
    /// The blocks that were fetched for the last read that missed the cache.
    last_miss: Mutex<Range<u64>>,
}

impl WebFile {
    /// Opens a file, which takes one request.
    pub fn open(site: &Arc<Site>, url: &Url) -> Result<Arc<Self>> {
        Self::request(site, url).in_file(url.shown())
    }

    /// The digest of the version of a file that the server has at present.
    pub fn digest_of(url: &Url) -> Result<u64> {
        let site = Site::new()?;
        Ok(Self::open(&site, url)?.digest)
    }

    /// Opens a file that need not exist. Returns `None` if the server says that there is no such file.
    pub fn find(site: &Arc<Site>, url: &Url) -> Result<Option<Arc<Self>>> {
        match Self::request(site, url) {
            Ok(file) => Ok(Some(file)),
            Err(Failure::Absent(_)) => Ok(None),
            Err(failure) => {
                // How the server treats a name that was only a guess says nothing of the files that do exist.
                site.client.forget_failure();
                Err(Error::file(url.shown(), failure))
            }
        }
    }

    /// Opens a file. Its first block always comes from the server, whose reply says which cached blocks are still good.
    pub(super) fn request(site: &Arc<Site>, url: &Url) -> Result<Arc<Self>, Failure> {
        let route = Route::new(url.clone());
        let reply = site.client.get(&route, &(0..BLOCK_BYTES))?;
        let file = Self {
            site: Arc::clone(site),
            route,
            version: reply.version.clone(),
            digest: version_digest(url, &reply),
            modified: reply.modified,
            opened: reply.sent,
            downloading: Mutex::default(),
            download_ended: Condvar::new(),
            last_failure: Mutex::default(),
            last_miss: Mutex::default(),
        };
        file.cache_reply(0, reply)?;
        Ok(Arc::new(file))
    }

    pub fn url(&self) -> &Url {
        &self.route.url
    }

    /// A reader of this file, with a position of its own.
    pub fn blob(self: &Arc<Self>) -> Blob {
        Blob::new(self.url().shown(), self.version.length, Arc::clone(self))
    }

    /// Fails if a request has failed since the last call. A decoder may have taken that failure for a fault in the
    /// file, and gone on.
    pub fn check_reads(&self) -> Result<()> {
        let last_failure = lock(&self.last_failure).take();
        match last_failure {
            Some(failure) => Err(Error::file(self.url().shown(), failure)),
            None => Ok(()),
        }
    }

    /// Asks the server for one byte, and fails unless it still has the version that was opened.
    pub(super) fn confirm_unchanged(&self) -> Result<(), Failure> {
        self.request_bytes(0..1)?;
        Ok(())
    }

    /// Asks the server for a range of this version of the file, and records any failure.
    fn request_bytes(&self, bytes: Range<u64>) -> Result<Reply, Failure> {
        let failure = match self.site.client.get(&self.route, &bytes) {
            Ok(reply) if reply.version == self.version => return Ok(reply),
            Ok(_) => Failure::Changed,
            Err(failure) => failure,
        };
        if matches!(failure, Failure::Changed) {
            self.site.is_stale.store(true, Relaxed);
        }
        *lock(&self.last_failure) = Some(failure.clone());
        Err(failure)
    }

    fn key(&self, block: u64) -> BlockKey {
        BlockKey { file_digest: self.digest, block }
    }

    fn cached(&self, block: u64) -> Option<Arc<[u8]>> {
        self.site.blocks.get(self.key(block))
    }

    /// Caches the complete blocks of the reply to a request that started at the block `first_asked`. Returns the number
    /// of the block after the last of them.
    fn cache_reply(&self, first_asked: u64, reply: Reply) -> Result<u64, Failure> {
        if reply.is_whole_file && self.version.length > BLOCK_BYTES {
            self.site.warn_of_whole_files(self.url());
        }
        let first_sent = if reply.is_whole_file { 0 } else { first_asked };
        let sent_bytes = reply.bytes.len() as u64;
        let reaches_end_of_file = first_sent * BLOCK_BYTES + sent_bytes == self.version.length;
        // A short block is complete only if it is the last of the file.
        let block_count = if reaches_end_of_file { sent_bytes.div_ceil(BLOCK_BYTES) } else { sent_bytes / BLOCK_BYTES };
        let sent = first_sent..first_sent + block_count;

        // The blocks that may have been asked for are cached last, since memory may not hold the whole of a file.
        let asked = first_asked..first_asked + MAX_REQUEST_BLOCKS;
        let blocks = sent.clone().zip(reply.bytes.chunks(BLOCK_BYTES as usize));
        let other_blocks = blocks.clone().filter(|(block, _)| !asked.contains(block));
        let asked_blocks = blocks.filter(|(block, _)| asked.contains(block));
        for (block, bytes) in other_blocks.chain(asked_blocks) {
            self.site.blocks.put(self.key(block), bytes);
        }

        if sent.end <= first_asked && !reaches_end_of_file {
            return Err(Failure::permanent("the server sends too little of each range"));
        }
        Ok(sent.end)
    }

    /// Downloads a run of blocks into the cache. If the server sends only a part, it is asked again for the rest.
    fn download(&self, mut blocks: Range<u64>) -> Result<(), Failure> {
        while !blocks.is_empty() {
            let start = blocks.start * BLOCK_BYTES;
            let end = (blocks.end * BLOCK_BYTES).min(self.version.length);
            let reply = self.request_bytes(start..end)?;
            blocks.start = self.cache_reply(blocks.start, reply)?;
        }
        Ok(())
    }

    /// Brings the `wanted` blocks, which are in ascending order, into the cache. It downloads those that no other
    /// thread is downloading, and waits for the others. If another thread's download fails, this one tries it too.
    fn fetch(&self, mut wanted: Vec<u64>) -> Result<(), Failure> {
        loop {
            wanted.retain(|&block| self.cached(block).is_none());
            let claim = self.claim(&wanted);
            let runs = merge_into_runs(&claim.own);
            let results = side_by_side(&runs, MAX_PARALLEL_REQUESTS, |run| self.download(run.clone()));

            // The blocks are released even after a failure, or other threads would wait for them for ever.
            self.release(&claim.own);
            for result in results {
                result?;
            }
            if claim.left_to_others.is_empty() {
                return Ok(());
            }
            self.wait_for_downloads(&claim.left_to_others);
            wanted = claim.left_to_others;
        }
    }

    /// Marks those of `blocks` that no thread is downloading as this thread's to download.
    fn claim(&self, blocks: &[u64]) -> Claim {
        let mut claim = Claim::default();
        let mut downloading = lock(&self.downloading);
        for &block in blocks {
            if downloading.contains(&block) {
                claim.left_to_others.push(block);
            } else {
                downloading.insert(block);
                claim.own.push(block);
            }
        }
        claim
    }

    /// Ends this thread's claim on `blocks`, and wakes the threads that wait for them.
    fn release(&self, blocks: &[u64]) {
        let mut downloading = lock(&self.downloading);
        for block in blocks {
            downloading.remove(block);
        }
        self.download_ended.notify_all();
    }

    /// Waits until no thread is downloading any of `blocks`.
    fn wait_for_downloads(&self, blocks: &[u64]) {
        let any_is_pending = |downloading: &mut HashSet<u64>| blocks.iter().any(|block| downloading.contains(block));
        let guard = self.download_ended.wait_while(lock(&self.downloading), any_is_pending);
        drop(guard);
    }

    /// Chooses the blocks to fetch for a read of `bytes` that missed the cache. A miss that follows on from the last
    /// one fetches twice as many blocks as that did, so that reading a file in order takes few requests.
    fn plan_read_ahead(&self, bytes: Range<u64>) -> Range<u64> {
        let needed = self.blocks_of(&bytes);
        let mut last_miss = lock(&self.last_miss);
        let is_sequential = needed.start == last_miss.end;
        let read_ahead_count = if is_sequential { 2 * (last_miss.end - last_miss.start) } else { 0 };
        let count = (needed.end - needed.start).max(read_ahead_count).min(MAX_REQUEST_BLOCKS);

        let end = (needed.start + count) * BLOCK_BYTES;
        *last_miss = self.blocks_of(&(bytes.start..end));
        last_miss.clone()
    }

    /// The blocks that hold those of `bytes` that are within the file.
    fn blocks_of(&self, bytes: &Range<u64>) -> Range<u64> {
        let end = bytes.end.min(self.version.length);
        if bytes.start >= end {
            return 0..0;
        }
        bytes.start / BLOCK_BYTES..end.div_ceil(BLOCK_BYTES)
    }
}

impl Ranges for Arc<WebFile> {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let end = match offset.checked_add(buffer.len() as u64) {
            Some(end) if end <= self.version.length => end,
            _ => return Err(ErrorKind::UnexpectedEof.into()),
        };
        let mut filled = 0;
        while filled < buffer.len() {
            let position = offset + filled as u64;
            let Some(block) = self.cached(position / BLOCK_BYTES) else {
                let blocks = self.plan_read_ahead(position..end);
                self.fetch(blocks.collect()).map_err(io::Error::other)?;
                continue;
            };
            let available = block.get((position % BLOCK_BYTES) as usize..).unwrap_or_default();
            if available.is_empty() {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            let count = available.len().min(buffer.len() - filled);
            buffer[filled..filled + count].copy_from_slice(&available[..count]);
            filled += count;
        }
        Ok(())
    }

    fn prefetch(&self, ranges: &[Range<u64>]) -> io::Result<()> {
        let blocks: BTreeSet<u64> =
            ranges.iter().flat_map(|range| self.blocks_of(range)).take(MAX_PREFETCH_BLOCKS).collect();
        self.fetch(blocks.into_iter().collect()).map_err(io::Error::other)
    }
}

/// The blocks that a thread wants, divided by who downloads them.
#[derive(Default)]
struct Claim {
    own: Vec<u64>,
    left_to_others: Vec<u64>,
}

/// The digest of a file, from the reply to the request that opened it.
fn version_digest(url: &Url, reply: &Reply) -> u64 {
    if reply.version.tag.is_none() {
        // The server does not tell versions apart, so a random digest keeps any cached block from being used again.
        return RandomState::new().hash_one(url.identity());
    }
    let first_block = &reply.bytes[..reply.bytes.len().min(BLOCK_BYTES as usize)];
    BuildHasherDefault::<DefaultHasher>::new().hash_one((url.identity(), &reply.version, first_block))
}

/// Groups blocks, which are in ascending order, into runs that each take one request.
fn merge_into_runs(blocks: &[u64]) -> Vec<Range<u64>> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_blocks_share_a_request_of_bounded_length() {
        assert_eq!(merge_into_runs(&[1, 2, 5, 9, 10]), [1..6, 9..11]);
        assert_eq!(merge_into_runs(&Vec::from_iter(0..200)), [0..128, 128..200]);
    }
}
