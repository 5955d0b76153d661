//! What the files of one map, or of one set of inputs, share.

use super::blocks::BlockCache;
use super::client::Client;
use super::spool::Spool;
use crate::support::error::Result;
use crate::support::url::Url;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub struct Site {
    pub(super) client: Client,
    pub(super) blocks: BlockCache,
    pub(super) spool: Spool,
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
            spool: Spool::default(),
            is_stale: AtomicBool::new(false),
            has_warned_of_whole_files: AtomicBool::new(false),
        }))
    }

    /// Warns once that files come whole, unless the server has sent ranges too.
    pub(super) fn warn_of_whole_files(&self, url: &Url) {
        if !self.client.ignores_ranges() {
            return;
        }
        let had_warned = self.has_warned_of_whole_files.swap(true, Relaxed);
        if !had_warned {
            let name = url.shown();
            tracing::warn!("{}: the server ignores range requests, so whole files are downloaded", name.display());
        }
    }
}
