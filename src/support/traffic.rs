//! Counters of how much this process has read of maps and inputs.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

static BYTES: AtomicU64 = AtomicU64::new(0);
static REQUESTS: AtomicU64 = AtomicU64::new(0);

/// An amount of reading, by all threads together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// The bytes read from disks and servers.
    pub bytes: u64,
    /// The requests sent to servers, counting each redirect and each retry.
    pub requests: u64,
}

impl Traffic {
    /// The traffic since the process started.
    pub fn so_far() -> Self {
        Self { bytes: BYTES.load(Relaxed), requests: REQUESTS.load(Relaxed) }
    }

    /// The traffic since [`so_far`](Self::so_far) returned `earlier`.
    pub fn since(earlier: Self) -> Self {
        let now = Self::so_far();
        Self { bytes: now.bytes - earlier.bytes, requests: now.requests - earlier.requests }
    }
}

pub fn count_bytes(bytes: usize) {
    BYTES.fetch_add(bytes as u64, Relaxed);
}

pub fn count_request() {
    REQUESTS.fetch_add(1, Relaxed);
}
