//! One version of one file on a server. Every reply that it hands on is of that version.
//!
//! Another length, or other bytes in a block that was read before, means that the file has changed. Another validator
//! only means that it may have: the servers behind one name can each make their own `ETag`, and a cache can make up
//! dates. So the blocks that have been read are then read again, and the validator is accepted if they are the same.
//! No clock is ever consulted.

use super::blocks::{BLOCK_BYTES, BlockKey, MAX_PARALLEL_REQUESTS, merge_into_runs};
use super::failure::Failure;
use super::history::ReadHistory;
use super::reply::{Reply, Validator};
use super::response::Portion;
use super::route::Route;
use super::site::Site;
use crate::support::sync::{lock, side_by_side};
use crate::support::url::Url;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// A request cannot choose among the servers behind a name, so it is made this many times in the hope of the right one.
const MAX_DRAWS: u32 = 6;

pub struct FileVersion {
    pub site: Arc<Site>,
    pub route: Route,
    pub length: u64,
    pub history: Mutex<ReadHistory>,
    /// Held during a comparison, so that the threads that meet one new validator make one comparison.
    comparing: Mutex<()>,
}

/// A version that has just been opened, and the reply that holds its first block.
pub struct OpenedVersion {
    pub version: FileVersion,
    pub reply: Reply,
}

/// All that is needed to find a version's blocks in the cache.
#[derive(serde::Serialize, serde::Deserialize)]
struct VersionLabel {
    length: u64,
    contents_digest: u64,
    validator: Validator,
}

impl VersionLabel {
    fn key(url: &Url) -> BlockKey {
        BlockKey {
            file_digest: BuildHasherDefault::<DefaultHasher>::new().hash_one(("label", url.identity())),
            block: 0,
        }
    }
}

/// What a comparison that found no difference has shown.
#[derive(PartialEq)]
enum Finding {
    Same,
    /// Some of its requests were only ever answered under the old validators.
    Unreached,
    /// Too much has been read for it all to be read again.
    TooMuchRead,
}

impl FileVersion {
    pub fn open(site: &Arc<Site>, url: &Url) -> Result<OpenedVersion, Failure> {
        let route = Route::new(url.clone());
        let reply = site.client.get(&route, Portion::Bytes(0..BLOCK_BYTES), None)?;
        let first_block = &reply.bytes[..reply.bytes.len().min(BLOCK_BYTES as usize)];
        let length = match reply.file_length {
            Some(length) => length,
            None if (first_block.len() as u64) < BLOCK_BYTES => first_block.len() as u64,
            None => ask_for_length(site, &route)?,
        };
        let digest = BuildHasherDefault::<DefaultHasher>::new().hash_one((url.identity(), length, first_block));
        let label = VersionLabel { length, contents_digest: digest, validator: reply.validator.clone() };
        Ok(OpenedVersion { version: Self::labelled(site, route, &label), reply })
    }

    fn labelled(site: &Arc<Site>, route: Route, label: &VersionLabel) -> Self {
        let history = Mutex::new(ReadHistory::new(label.contents_digest, &label.validator));
        Self { site: Arc::clone(site), route, length: label.length, history, comparing: Mutex::default() }
    }

    /// Notes on disk that this is the file's latest version, for [`recall`](Self::recall).
    pub fn remember(&self, opening_reply: &Reply) {
        let key = VersionLabel::key(&self.route.url);
        let contents_digest = lock(&self.history).contents_digest;
        let label = VersionLabel { length: self.length, contents_digest, validator: opening_reply.validator.clone() };
        let may_be_recalled = opening_reply.may_be_stored && opening_reply.freshness.may_be_stale;
        match postcard::to_stdvec(&label) {
            Ok(record) if may_be_recalled => self.site.blocks.write_record(key, &record),
            _ => self.site.blocks.remove_record(key),
        }
    }

    /// The version that was last remembered, whose cached blocks can be read with no server.
    pub fn recall(site: &Arc<Site>, url: &Url) -> Option<Self> {
        let record = site.blocks.read_record(VersionLabel::key(url), BLOCK_BYTES)?;
        Some(Self::labelled(site, Route::new(url.clone()), &postcard::from_bytes(&record).ok()?))
    }

    /// The bytes of the file in a run of blocks.
    pub fn bytes_of(&self, blocks: &Range<u64>) -> Range<u64> {
        blocks.start * BLOCK_BYTES..(blocks.end * BLOCK_BYTES).min(self.length)
    }

    /// The blocks that a reply holds all of. A short block is complete only if it is the last of the file.
    pub fn complete_blocks(&self, reply: &Reply) -> Range<u64> {
        let end = reply.offset + reply.bytes.len() as u64;
        let end_block = if end >= self.length { self.length.div_ceil(BLOCK_BYTES) } else { end / BLOCK_BYTES };
        reply.offset / BLOCK_BYTES..end_block
    }

    /// Each complete block of a reply, after its number.
    pub fn numbered_blocks<'a>(&self, reply: &'a Reply) -> impl Iterator<Item = (u64, &'a [u8])> + use<'a> {
        self.complete_blocks(reply).zip(reply.bytes.chunks(BLOCK_BYTES as usize))
    }

    /// Asks the server for some bytes, which start at a block.
    pub fn get(&self, bytes: &Range<u64>) -> Result<Reply, Failure> {
        let mut finding = Finding::Unreached;
        for _ in 0..MAX_DRAWS {
            let reply = self.get_under_any_validator(bytes)?;
            if self.is_known(&reply) {
                return Ok(reply);
            }
            finding = self.compare(&reply)?;
            if finding == Finding::Same {
                return Ok(reply);
            }
        }
        Err(match finding {
            // The contents cannot settle it, so the strong validator does.
            Finding::TooMuchRead => Failure::Changed,
            _ => Failure::transient("the server gives it several ETags, whose contents could not be compared"),
        })
    }

    /// Gets the start of a run of blocks, and at least one block of it.
    pub fn get_blocks(&self, blocks: &Range<u64>) -> Result<Reply, Failure> {
        let reply = self.get(&self.bytes_of(blocks))?;
        self.check_progress(&reply, blocks.start)?;
        Ok(reply)
    }

    /// Fails unless a reply holds all of the first block that was asked for.
    pub fn check_progress(&self, reply: &Reply, first_asked: u64) -> Result<(), Failure> {
        if self.length > 0 && self.complete_blocks(reply).end <= first_asked {
            return Err(Failure::permanent("the server sends too little of each range"));
        }
        Ok(())
    }

    fn is_known(&self, reply: &Reply) -> bool {
        lock(&self.history).knows(&reply.validator)
    }

    /// Fails if the reply's length or bytes show that the file has changed.
    fn get_under_any_validator(&self, bytes: &Range<u64>) -> Result<Reply, Failure> {
        let reply = self.site.client.get(&self.route, Portion::Bytes(bytes.clone()), Some(self.length))?;
        let history = lock(&self.history);
        if self.numbered_blocks(&reply).any(|(block, bytes)| history.contradicts(block, bytes)) {
            return Err(Failure::Changed);
        }
        Ok(reply)
    }

    /// Reads blocks again for the sake of a reply's new validator, and accepts that if they are all the same.
    fn compare(&self, reply: &Reply) -> Result<Finding, Failure> {
        let _turn = lock(&self.comparing);
        if self.is_known(reply) {
            return Ok(Finding::Same);
        }
        let Some(mut blocks) = lock(&self.history).plan_comparison(&reply.validator) else {
            return Ok(Finding::TooMuchRead);
        };
        // The reply's own blocks have been compared already.
        let in_reply = self.complete_blocks(reply);
        blocks.retain(|block| !in_reply.contains(block));

        let runs = merge_into_runs(&blocks);
        let findings = side_by_side(&runs, MAX_PARALLEL_REQUESTS, |run| self.compare_run(run.clone()));
        if findings.into_iter().collect::<Result<Vec<_>, _>>()?.contains(&Finding::Unreached) {
            return Ok(Finding::Unreached);
        }
        lock(&self.history).accept(&reply.validator);
        Ok(Finding::Same)
    }

    fn compare_run(&self, mut blocks: Range<u64>) -> Result<Finding, Failure> {
        let mut misses = 0;
        while !blocks.is_empty() {
            let reply = self.get_under_any_validator(&self.bytes_of(&blocks))?;
            self.check_progress(&reply, blocks.start)?;
            if self.is_known(&reply) {
                misses += 1;
            } else {
                blocks.start = self.complete_blocks(&reply).end;
            }
            if misses == MAX_DRAWS {
                return Ok(Finding::Unreached);
            }
        }
        Ok(Finding::Same)
    }
}

/// Finds the length of a file whose ranges come without it.
fn ask_for_length(site: &Site, route: &Route) -> Result<u64, Failure> {
    for portion in [Portion::LastByte, Portion::Headers] {
        match site.client.get(route, portion, None) {
            Ok(Reply { file_length: Some(length), .. }) if length >= BLOCK_BYTES => return Ok(length),
            Err(failure @ (Failure::Transient { .. } | Failure::TimedOut)) => return Err(failure),
            // A server need not understand either request.
            _ => {}
        }
    }
    Err(Failure::permanent("the server does not say how long it is; download it"))
}
