//! Which blocks of a file are on their way, so that threads that want the same block share its download.

use crate::support::sync::lock;
use std::collections::HashSet;
use std::sync::{Condvar, Mutex};

#[derive(Default)]
pub struct Claims {
    /// The blocks that some thread is downloading.
    downloading: Mutex<HashSet<u64>>,
    /// Signalled when blocks leave `downloading`, whether or not they arrived.
    download_ended: Condvar,
}

/// The blocks that a thread wants, divided by who downloads them.
#[derive(Default)]
pub struct BlockClaim {
    pub own: Vec<u64>,
    pub left_to_others: Vec<u64>,
}

impl Claims {
    /// Marks those of `blocks` that no thread is downloading as this thread's to download.
    pub fn claim(&self, blocks: &[u64]) -> BlockClaim {
        let mut claim = BlockClaim::default();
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
    pub fn release(&self, blocks: &[u64]) {
        let mut downloading = lock(&self.downloading);
        for block in blocks {
            downloading.remove(block);
        }
        self.download_ended.notify_all();
    }

    /// Waits until no thread is downloading any of `blocks`.
    pub fn wait_for(&self, blocks: &[u64]) {
        let any_is_pending = |downloading: &mut HashSet<u64>| blocks.iter().any(|block| downloading.contains(block));
        let guard = self.download_ended.wait_while(lock(&self.downloading), any_is_pending);
        drop(guard);
    }
}
