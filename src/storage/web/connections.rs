//! A limit on the requests that are under way to one server, for services that many people share.

use crate::support::sync::lock;
use crate::support::url::Url;
use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, PoisonError};

/// Browsers open no more connections than this to one server, so every service is built to bear it.
pub const MOST_CONNECTIONS: usize = 6;

/// The requests that are under way, by host and port.
static UNDER_WAY: Mutex<BTreeMap<String, usize>> = Mutex::new(BTreeMap::new());
static ONE_HAS_ENDED: Condvar = Condvar::new();

/// The right to have one request under way. Dropping it lets another thread go on.
pub struct ConnectionPermit {
    server: String,
}

impl ConnectionPermit {
    /// Waits until the server of `url` has fewer than [`MOST_CONNECTIONS`] requests under way.
    pub fn wait_for(url: &Url) -> Self {
        let server = url.host_and_port().to_lowercase();
        let is_full = |counts: &mut BTreeMap<String, usize>| counts.get(&server) == Some(&MOST_CONNECTIONS);
        let mut counts = ONE_HAS_ENDED.wait_while(lock(&UNDER_WAY), is_full).unwrap_or_else(PoisonError::into_inner);
        *counts.entry(server.clone()).or_default() += 1;
        Self { server }
    }
}

impl Drop for ConnectionPermit {
    fn drop(&mut self) {
        if let Some(count) = lock(&UNDER_WAY).get_mut(&self.server) {
            *count -= 1;
        }
        ONE_HAS_ENDED.notify_all();
    }
}
