//! Small files that are fetched whole, such as map tiles, and kept on disk for as long as their server allows.
//!
//! A copy that is still fresh costs no request. A stale one is checked by a conditional request, and is used as it is
//! if the server cannot be reached, so that what has been seen once works offline. That a file is absent is kept too.

use super::blocks::BlockKey;
use super::connections::ConnectionPermit;
use super::failure::Failure;
use super::pause::Patience;
use super::reply::{Ask, Contents, Reply};
use super::response::{Condition, Portion};
use super::route::Route;
use super::site::Site;
use crate::support::error::{InFile, Result};
use crate::support::limits;
use crate::support::sync::lock;
use crate::support::url::Url;
use serde::{Deserialize, Serialize};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

/// After a server has failed to check one stale copy, the others are used unchecked for this long. Otherwise each
/// would wait for a time-out of its own.
const OFFLINE_PERIOD: Duration = Duration::from_secs(60);

/// What a server says of a file.
pub enum Document {
    Found(Vec<u8>),
    /// The words of the refusal.
    Absent(String),
}

/// What a file may hold, which decides how it is kept on disk.
#[derive(Clone, Copy, PartialEq)]
pub enum Secrecy {
    Public,
    /// It may repeat the key in its own address, as a TileJSON does. It is masked with that whole address, so the
    /// cache tells nothing to anyone who could not fetch the file anyway.
    MayHoldKeys,
}

/// What is kept before a file's bytes.
#[derive(Serialize, Deserialize)]
struct Record {
    fresh_until: SystemTime,
    may_be_stale: bool,
    condition: Condition,
    /// The words of the refusal, if the file is absent.
    absence: Option<String>,
}

struct StoredCopy {
    record: Record,
    bytes: Vec<u8>,
}

impl StoredCopy {
    fn into_document(self) -> Document {
        match self.record.absence {
            Some(cause) => Document::Absent(cause),
            None => Document::Found(self.bytes),
        }
    }
}

/// Fetches whole files of one kind.
pub struct Documents {
    site: Arc<Site>,
    secrecy: Secrecy,
    offline_until: Mutex<Option<Instant>>,
}

impl Documents {
    pub fn new(site: Arc<Site>, secrecy: Secrecy) -> Self {
        Self { site, secrecy, offline_until: Mutex::default() }
    }

    pub fn get(&self, url: &Url) -> Result<Document> {
        let fetched = match self.recall(url) {
            Some(copy) if SystemTime::now() < copy.record.fresh_until => Ok(copy),
            Some(copy) if copy.record.may_be_stale => self.check_if_reachable(url, copy),
            stale => self.fetch(url, stale),
        };
        match fetched {
            Ok(copy) => Ok(copy.into_document()),
            // These may be about a key rather than about the file, so they are not kept.
            Err(Failure::Absent(cause) | Failure::BadRequest(cause)) => Ok(Document::Absent(cause)),
            Err(failure) => Err(failure).in_file(url.shown()),
        }
    }

    /// Drops the copy of a file that has turned out to be damaged.
    pub fn forget(&self, url: &Url) {
        self.site.blocks.remove_record(self.key(url));
    }

    /// Asks until the server answers or the tries are used up.
    fn fetch(&self, url: &Url, stale: Option<StoredCopy>) -> Result<StoredCopy, Failure> {
        let condition = stale.as_ref().map(|copy| copy.record.condition.clone()).unwrap_or_default();
        let _permit = ConnectionPermit::wait_for(url);
        let reply = self.site.client.get(&Route::new(url.clone()), Portion::Whole(condition), None)?;
        self.keep(url, reply, stale)
    }

    /// Asks once whether a stale copy is still good, and takes it to be if no answer comes.
    fn check_if_reachable(&self, url: &Url, stale: StoredCopy) -> Result<StoredCopy, Failure> {
        let _permit = ConnectionPermit::wait_for(url);
        if lock(&self.offline_until).is_some_and(|end| Instant::now() < end) {
            return Ok(stale);
        }
        let portion = Portion::Whole(stale.record.condition.clone());
        let ask = Ask { portion, known_length: None, most_whole_bytes: 0 };
        match Route::new(url.clone()).get(&ask, &mut Patience::configured()?) {
            Ok(reply) => self.keep(url, reply, Some(stale)),
            Err(failure) if failure.may_mean_offline() => {
                *lock(&self.offline_until) = Some(Instant::now() + OFFLINE_PERIOD);
                Ok(stale)
            }
            Err(failure) => Err(failure),
        }
    }

    fn keep(&self, url: &Url, reply: Reply, stale: Option<StoredCopy>) -> Result<StoredCopy, Failure> {
        let mut copy = StoredCopy {
            record: Record {
                fresh_until: SystemTime::now() + reply.freshness.lifetime,
                may_be_stale: reply.freshness.may_be_stale,
                condition: reply.condition,
                absence: None,
            },
            bytes: reply.bytes,
        };
        match (reply.contents, stale) {
            (Contents::Sent, _) => {}
            (Contents::Absent(cause), _) => {
                copy.record.absence = Some(cause);
                copy.record.condition = Condition::default();
            }
            (Contents::Unchanged, Some(stale)) => {
                copy.record.condition = stale.record.condition;
                copy.bytes = stale.bytes;
            }
            (Contents::Unchanged, None) => {
                return Err(Failure::permanent("the server answered 304 Not Modified unasked"));
            }
        }

        if !reply.may_be_stored {
            self.forget(url);
        } else if let Ok(mut stored) = postcard::to_stdvec(&copy.record) {
            stored.extend(&copy.bytes);
            self.toggle_mask(url, &mut stored);
            self.site.blocks.write_record(self.key(url), &stored);
        }
        Ok(copy)
    }

    fn recall(&self, url: &Url) -> Option<StoredCopy> {
        let mut stored = self.site.blocks.read_record(self.key(url), 2 * limits::WEB_DOCUMENT)?;
        self.toggle_mask(url, &mut stored);
        let (record, bytes) = postcard::take_from_bytes(&stored).ok()?;
        Some(StoredCopy { record, bytes: bytes.to_vec() })
    }

    fn key(&self, url: &Url) -> BlockKey {
        let file_digest = match self.secrecy {
            Secrecy::Public => digest(("document", url.identity())),
            Secrecy::MayHoldKeys => digest(("document", url.with_secrets(), url.credentials())),
        };
        BlockKey { file_digest, block: 0 }
    }

    /// Masks bytes that need it, or unmasks them.
    fn toggle_mask(&self, url: &Url, bytes: &mut [u8]) {
        if self.secrecy == Secrecy::Public {
            return;
        }
        let seed = digest(("mask", url.with_secrets(), url.credentials()));
        for (index, word) in bytes.chunks_mut(size_of::<u64>()).enumerate() {
            for (byte, mask) in word.iter_mut().zip(digest((seed, index)).to_le_bytes()) {
                *byte ^= mask;
            }
        }
    }
}

fn digest(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}
