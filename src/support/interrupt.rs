//! What must be undone if the process is told to stop, since a signal runs no destructors.
//!
//! The library handles no signals. It only keeps this list, for a program that does.

use super::sync::lock;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

type Action = Box<dyn FnOnce() + Send>;

/// The actions, by numbers that rise in the order in which they were added.
static ACTIONS: Mutex<BTreeMap<u64, Action>> = Mutex::new(BTreeMap::new());
static NEXT_NUMBER: AtomicU64 = AtomicU64::new(0);

/// Keeps an action on the list for as long as it lives.
pub struct OnInterrupt {
    number: u64,
}

impl OnInterrupt {
    pub fn new(action: impl FnOnce() + Send + 'static) -> Self {
        let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
        lock(&ACTIONS).insert(number, Box::new(action));
        Self { number }
    }
}

impl Drop for OnInterrupt {
    fn drop(&mut self) {
        lock(&ACTIONS).remove(&self.number);
    }
}

/// Runs the actions, the newest first, and then `end`, which must end the process. Any thread that starts or finishes
/// such work in the meantime waits for that.
#[cfg(unix)]
pub fn undo_all_and(end: impl FnOnce()) {
    let mut actions = lock(&ACTIONS);
    while let Some((_, action)) = actions.pop_last() {
        action();
    }
    end();
}
