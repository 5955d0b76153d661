//! One file on a server, read in blocks.
//!
//! Opening a file asks the server for its first block. The reply gives the file's version, and so the digest under
//! which its other blocks are cached. A read takes blocks from the cache and downloads those that are missing. Blocks
//! that are near each other share a request, and threads that want the same block share its download.

pub use super::site::Site;

use super::blocks::{BLOCK_BYTES, MAX_PARALLEL_REQUESTS, MAX_REQUEST_BLOCKS, MEMORY_BYTES, merge_into_runs};
use super::claims::Claims;
use super::failure::Failure;
use super::reply::Reply;
use super::spool::WholeFile;
use super::version::{FileVersion, OpenedVersion};
use crate::storage::blob::{Blob, Ranges};
use crate::support::error::{Error, InFile, Result};
use crate::support::sync::{lock, side_by_side};
use crate::support::url::Url;
use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

/// A prefetch fills at most half of the memory cache, so that its blocks are still there when they are read.
const MAX_PREFETCH_BLOCKS: usize = (MEMORY_BYTES / BLOCK_BYTES / 2) as usize;

/// A file on a server, as it was when it was opened. Any number of threads may read it at once.
pub struct WebFile {
    version: FileVersion,
    /// A digest of the address and the version. It is the same in any process that gets the same validator.
    pub digest: u64,
    /// The `Last-Modified` header that the file was opened with.
    pub(super) modified: Option<String>,
    /// All of the file, once the server has sent that in place of a range. No block is asked for after that.
    whole: OnceLock<WholeFile>,
    claims: Claims,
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
            Err(Failure::Absent(_) | Failure::BadRequest(_)) => Ok(None),
            Err(failure) => {
                // How the server treats a name that was only a guess says nothing of the files that do exist.
                site.client.forget_failure();
                Err(Error::file(url.shown(), failure))
            }
        }
    }

    /// Opens a file. Its first block always comes from the server, whose reply says which cached blocks are still good.
    pub(super) fn request(site: &Arc<Site>, url: &Url) -> Result<Arc<Self>, Failure> {
        Self::of_opened(FileVersion::open(site, url)?)
    }

    /// Like [`open`](Self::open), but if the server cannot be reached, it opens the version that this last opened.
    /// The blocks of that which are in the cache can then be read.
    pub fn open_even_offline(site: &Arc<Site>, url: &Url) -> Result<Arc<Self>> {
        let file = match FileVersion::open(site, url) {
            Ok(opened) => {
                opened.version.remember(&opened.reply);
                Self::of_opened(opened)
            }
            Err(failure) => match FileVersion::recall(site, url) {
                Some(version) if failure.may_mean_offline() => Ok(Arc::new(Self::of_version(version, None))),
                _ => Err(failure),
            },
        };
        file.in_file(url.shown())
    }

    fn of_opened(OpenedVersion { version, reply }: OpenedVersion) -> Result<Arc<Self>, Failure> {
        version.check_progress(&reply, 0)?;
        let file = Self::of_version(version, reply.condition.modified.clone());
        file.keep(reply);
        Ok(Arc::new(file))
    }

    fn of_version(version: FileVersion, modified: Option<String>) -> Self {
        let digest = lock(&version.history).latest_digest;
        Self {
            version,
            digest,
            modified,
            whole: OnceLock::new(),
            claims: Claims::default(),
            last_failure: Mutex::default(),
            last_miss: Mutex::default(),
        }
    }

    pub fn url(&self) -> &Url {
        &self.version.route.url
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

    /// The start of the file, which came with the request that opened it.
    pub fn first_block(self: &Arc<Self>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.version.length.min(BLOCK_BYTES) as usize];
        Arc::clone(self).read_at(0, &mut bytes).in_file(self.url().shown())?;
        Ok(bytes)
    }

    /// How many strong validators have been found to label this file.
    pub(super) fn strong_validator_count(&self) -> usize {
        lock(&self.version.history).strong_validator_count
    }

    /// Fails unless the server still has the version that was opened.
    pub(super) fn confirm_unchanged(&self) -> Result<(), Failure> {
        // One byte brings a strong validator. Without one, only the contents can show a change.
        let end = if self.strong_validator_count() > 0 { 1 } else { BLOCK_BYTES };
        self.version.get(&(0..end)).inspect_err(|failure| self.record_failure(failure))?;
        Ok(())
    }

    fn record_failure(&self, failure: &Failure) {
        if matches!(failure, Failure::Changed) {
            self.site().is_stale.store(true, Relaxed);
        }
        *lock(&self.last_failure) = Some(failure.clone());
    }

    fn site(&self) -> &Site {
        &self.version.site
    }

    fn cached(&self, block: u64) -> Option<Arc<[u8]>> {
        let key = lock(&self.version.history).key(block);
        let bytes = self.site().blocks.get(key)?;
        lock(&self.version.history).record_cached(key, &bytes);
        Some(bytes)
    }

    /// Keeps the complete blocks of a reply, or the whole file if the reply is that.
    fn keep(&self, reply: Reply) {
        let is_kept_whole = reply.is_whole_file && self.version.length > BLOCK_BYTES;
        for (block, bytes) in self.version.numbered_blocks(&reply) {
            let key = lock(&self.version.history).record_download(block, bytes, &reply.validator);
            if is_kept_whole {
                continue;
            }
            if reply.may_be_stored {
                self.site().blocks.put(key, bytes);
            } else {
                self.site().blocks.put_in_memory(key, bytes);
            }
        }
        if is_kept_whole {
            self.site().warn_of_whole_files(self.url());
            self.whole.get_or_init(|| self.site().spool.keep(reply.bytes));
        }
    }

    /// Downloads a run of blocks into the cache. If the server sends only a part, it is asked again for the rest.
    fn download(&self, mut blocks: Range<u64>) -> Result<(), Failure> {
        while !blocks.is_empty() && self.whole.get().is_none() {
            let reply = self.version.get_blocks(&blocks).inspect_err(|failure| self.record_failure(failure))?;
            blocks.start = self.version.complete_blocks(&reply).end;
            self.keep(reply);
        }
        Ok(())
    }

    /// Brings the `wanted` blocks, which are in ascending order, into the cache. It downloads those that no other
    /// thread is downloading, and waits for the others. If another thread's download fails, this one tries it too.
    fn fetch(&self, mut wanted: Vec<u64>) -> Result<(), Failure> {
        loop {
            wanted.retain(|&block| self.cached(block).is_none());
            let claim = self.claims.claim(&wanted);
            let runs = merge_into_runs(&claim.own);
            let results = side_by_side(&runs, MAX_PARALLEL_REQUESTS, |run| self.download(run.clone()));

            // The blocks are released even after a failure, or other threads would wait for them for ever.
            self.claims.release(&claim.own);
            for result in results {
                result?;
            }
            if claim.left_to_others.is_empty() {
                return Ok(());
            }
            self.claims.wait_for(&claim.left_to_others);
            wanted = claim.left_to_others;
        }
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
            if let Some(whole) = self.whole.get() {
                return self.site().spool.read(whole, position, &mut buffer[filled..]);
            }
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
        if self.whole.get().is_some() {
            return Ok(());
        }
        let blocks: BTreeSet<u64> =
            ranges.iter().flat_map(|range| self.blocks_of(range)).take(MAX_PREFETCH_BLOCKS).collect();
        self.fetch(blocks.into_iter().collect()).map_err(io::Error::other)
    }
}
