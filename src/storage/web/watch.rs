//! Notices that a map has been replaced on its server.
//!
//! A file that is open notices a change to itself. But a file that is opened after the map has been replaced looks
//! sound, and only the index can show that it belongs to another map. So the index is checked after files have been
//! opened: at most once in an interval, and whenever a result is about to be handed over.

use super::failure::Failure;
use super::file::WebFile;
use crate::support::sync::{lock, side_by_side};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// The longest that a file goes unconfirmed. It costs six requests a minute, where quotas start at about sixty.
const INTERVAL: Duration = Duration::from_secs(10);
/// The files that are checked too when the index has been written again with the same bytes.
const MAX_WITNESSES: usize = 8;

pub struct IndexWatch {
    index: Arc<WebFile>,
    state: Mutex<State>,
    /// Held during a check, so that threads share one.
    checking: Mutex<()>,
}

struct State {
    /// When the last check began.
    last_check: Instant,
    /// Whether a file has been opened since the last check that succeeded began.
    has_unconfirmed_files: bool,
    /// Whether a thread is waiting to make the next check.
    has_timer: bool,
    /// The first files that were opened.
    witnesses: Vec<Arc<WebFile>>,
}

impl IndexWatch {
    pub fn new(index: Arc<WebFile>) -> Arc<Self> {
        let state =
            State { last_check: Instant::now(), has_unconfirmed_files: false, has_timer: false, witnesses: Vec::new() };
        Arc::new(Self { index, state: Mutex::new(state), checking: Mutex::default() })
    }

    /// Notes that the server has answered for some names, and that these `files` were there. The index is checked at
    /// once if the last check was long ago, and otherwise later on another thread.
    pub fn note_answers<'a>(self: &Arc<Self>, files: impl Iterator<Item = &'a Arc<WebFile>>) -> Result<(), Failure> {
        let mut state = lock(&self.state);
        let room = MAX_WITNESSES - state.witnesses.len();
        state.witnesses.extend(files.take(room).cloned());
        state.has_unconfirmed_files = true;

        let wait = INTERVAL.saturating_sub(state.last_check.elapsed());
        if !wait.is_zero() && !state.has_timer {
            state.has_timer = self.start_timer(wait).is_ok();
        }
        let is_put_off = !wait.is_zero() && state.has_timer;
        drop(state);
        if is_put_off { Ok(()) } else { self.confirm() }
    }

    /// Fails unless every file that has been opened so far belongs to the index. It asks only if there is a new one.
    pub fn confirm(&self) -> Result<(), Failure> {
        let _turn = lock(&self.checking);
        let mut state = lock(&self.state);
        if !state.has_unconfirmed_files {
            return Ok(());
        }
        state.has_unconfirmed_files = false;
        state.last_check = Instant::now();
        let witnesses = state.witnesses.clone();
        drop(state);

        let result = self.check(&witnesses);
        if result.is_err() {
            lock(&self.state).has_unconfirmed_files = true;
        }
        result
    }

    fn check(&self, witnesses: &[Arc<WebFile>]) -> Result<(), Failure> {
        let earlier_count = self.index.strong_validator_count();
        self.index.confirm_unchanged()?;
        if self.index.strong_validator_count() == earlier_count {
            return Ok(());
        }
        // The same index under another ETag is either a second server's copy, or that of a new bake of the same area.
        side_by_side(witnesses, MAX_WITNESSES, |file| file.confirm_unchanged()).into_iter().collect()
    }

    fn start_timer(self: &Arc<Self>, wait: Duration) -> std::io::Result<()> {
        // The thread must not keep a map open that everyone else has dropped.
        let watch = Arc::downgrade(self);
        std::thread::Builder::new().name("index watch".into()).spawn(move || {
            std::thread::sleep(wait);
            let Some(watch) = watch.upgrade() else { return };
            lock(&watch.state).has_timer = false;
            // A change marks the map as stale. After any other failure, the next check covers these files too.
            let _ = watch.confirm();
        })?;
        Ok(())
    }
}
