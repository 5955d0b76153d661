//! The waits that servers have asked for.
//!
//! A server counts the requests of a client, whatever map they are for. So a pause holds for the whole process: once
//! one thread has been told to wait, no thread sends anything to that server.

use super::failure::Failure;
use crate::support::sync::lock;
use crate::support::url::Url;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Quotas are mostly counted over one to five minutes, and this outlasts two of the longer.
const DEFAULT_PATIENCE: Duration = Duration::from_secs(600);
/// Servers give waits in whole seconds, so two that end closer together than this are the same pause.
const SAME_PAUSE: Duration = Duration::from_secs(1);

/// The latest pause of each server, by its host and port.
static PAUSES: Mutex<BTreeMap<String, Pause>> = Mutex::new(BTreeMap::new());

struct Pause {
    end: Instant,
    /// Whether some request has been held back, and the user has been told so.
    is_announced: bool,
}

/// How long one request may wait for its server in all, and how much of that it has used.
pub(super) struct Patience {
    limit: Duration,
    used: Duration,
}

impl Patience {
    pub fn configured() -> Result<Self, Failure> {
        let limit = match std::env::var("RELIEVO_HTTP_MAX_WAIT") {
            Ok(text) if !text.is_empty() => text.parse().ok().and_then(|s| Duration::try_from_secs_f64(s).ok()),
            _ => Some(DEFAULT_PATIENCE),
        };
        let limit = limit.ok_or_else(|| Failure::permanent("RELIEVO_HTTP_MAX_WAIT must be a number of seconds"))?;
        Ok(Self { limit, used: Duration::ZERO })
    }

    pub fn allows(&self, wait: Duration) -> bool {
        self.used + wait <= self.limit
    }
}

/// Holds back all requests to the server of `url` for `wait`, or for as long as they are held back already.
pub(super) fn impose(url: &Url, wait: Duration) {
    let now = Instant::now();
    let end = now + wait;
    let mut pauses = lock(&PAUSES);
    let pause = pauses.entry(url.host_and_port().to_lowercase()).or_insert(Pause { end, is_announced: false });
    if pause.end <= now || end > pause.end + SAME_PAUSE {
        pause.is_announced = false;
    }
    pause.end = pause.end.max(end);
}

/// Sleeps until the server of `url` may be asked again. It fails at once if that would take more than `patience`.
pub(super) fn wait_out(url: &Url, patience: &mut Patience) -> Result<(), Failure> {
    let server = url.host_and_port().to_lowercase();
    // A request that was already on its way may bring a longer pause while this thread sleeps.
    loop {
        let mut pauses = lock(&PAUSES);
        let Some(pause) = pauses.get_mut(&server) else { return Ok(()) };
        let Some(wait) = pause.end.checked_duration_since(Instant::now()) else { return Ok(()) };
        if !patience.allows(wait) {
            return Err(Failure::permanent(format!(
                "the server asks for a wait of {} s, and RELIEVO_HTTP_MAX_WAIT allows {} s in all",
                whole_seconds(wait),
                whole_seconds(patience.limit)
            )));
        }
        let was_announced = std::mem::replace(&mut pause.is_announced, true);
        drop(pauses);

        if !was_announced {
            tracing::warn!("{}", describe(&server, wait));
        }
        std::thread::sleep(wait);
        patience.used += wait;
    }
}

/// Words the pause that requests are waiting out, if there is one.
#[cfg(feature = "viewer")]
pub fn current() -> Option<String> {
    let now = Instant::now();
    let pauses = lock(&PAUSES);
    let (server, pause) = pauses.iter().find(|(_, pause)| pause.is_announced && pause.end > now)?;
    Some(describe(server, pause.end - now))
}

fn describe(server: &str, wait: Duration) -> String {
    format!("waiting {} s, as {server} asks", whole_seconds(wait))
}

fn whole_seconds(wait: Duration) -> f64 {
    wait.as_secs_f64().ceil()
}
