//! How far a bake has come, for another thread to show or to stop.

use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Lets one thread follow or cancel a bake, or the opening of a draft, while another thread runs it.
///
/// Make one with `Progress::default()` for each piece of work, and share it by reference or in an `Arc`.
/// The work goes through several stages, and each counts from 0 to 1 again.
#[derive(Default)]
pub struct Progress {
    /// The bake runs at the lowest priority.
    pub(crate) is_background: bool,
    stage: Mutex<String>,
    steps_done: AtomicU64,
    steps_in_stage: AtomicU64,
    is_cancelled: AtomicBool,
    held_warnings: Mutex<Vec<String>>,
}

impl Progress {
    /// What is being done, such as "baking cells". It is empty before any work starts.
    ///
    /// The words are for people to read, and may change from one release to the next.
    pub fn stage(&self) -> String {
        lock(&self.stage).clone()
    }

    /// How much of the current [stage](Self::stage) is done, from 0 to 1.
    pub fn fraction(&self) -> f32 {
        let done = self.steps_done.load(Relaxed) as f32;
        let total = self.steps_in_stage.load(Relaxed).max(1) as f32;
        (done / total).min(1.0)
    }

    /// Asks the work to stop, and returns at once. The work fails at its next step, and leaves no part of a map behind.
    ///
    /// This cannot be undone: later work that is given the same `Progress` fails too.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called, which tells a cancelled bake from one that failed.
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }

    /// Removes and returns the warnings held so far: guesses about the inputs that a person should check, a sentence
    /// each. They come from opening a draft or a cached map. A bake into a folder has its warnings in its summary.
    ///
    /// Warnings that are never taken become `tracing` events when the `Progress` is dropped.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.held_warnings))
    }

    /// For a bake that should run at the lowest priority.
    pub(crate) fn in_background() -> Self {
        let mut progress = Self::default();
        progress.is_background = true;
        progress
    }

    /// Starts a stage of so many steps.
    pub(crate) fn begin(&self, stage: impl Into<String>, steps: u64) {
        *lock(&self.stage) = stage.into();
        self.steps_done.store(0, Relaxed);
        self.steps_in_stage.store(steps, Relaxed);
    }

    /// Counts finished steps, and fails if the bake was cancelled.
    pub(crate) fn advance(&self, steps: u64) -> Result<()> {
        self.steps_done.fetch_add(steps, Relaxed);
        self.check_cancelled()
    }

    /// Fails if the bake was cancelled.
    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Invalid("the bake was cancelled".into())) } else { Ok(()) }
    }

    /// Holds a warning until it is taken or this is dropped, when no progress bar can draw over it.
    pub(crate) fn warn_afterwards(&self, warning: &str) {
        lock(&self.held_warnings).push(warning.into());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        for warning in lock(&self.held_warnings).iter() {
            tracing::warn!("{warning}");
        }
    }
}
