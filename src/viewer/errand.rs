//! Work that the event thread hands to another, so that frames do not wait for it.

use crate::support::error::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;

/// Dropping it asks the work to stop, but does not wait for that.
pub struct Errand<T> {
    /// `None` once the result has been taken.
    thread: Option<std::io::Result<JoinHandle<Result<T>>>>,
    is_cancelled: Arc<AtomicBool>,
}

impl<T: Send + 'static> Errand<T> {
    /// `work` is given a flag that is set once its result is not wanted.
    pub fn start(name: &str, work: impl FnOnce(&AtomicBool) -> Result<T> + Send + 'static) -> Self {
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&is_cancelled);
        // This is no job for rayon, whose threads the loaders need while the work waits for them.
        let thread = std::thread::Builder::new().name(name.into()).spawn(move || work(&flag));
        Self { thread: Some(thread), is_cancelled }
    }

    /// Empties `slot` and gives the result, if the errand there has ended.
    pub fn collect(slot: &mut Option<Self>) -> Option<Result<T>> {
        let is_running = |errand: &Self| matches!(&errand.thread, Some(Ok(thread)) if !thread.is_finished());
        let result = match slot.take_if(|errand| !is_running(errand))?.thread.take()? {
            Ok(thread) => thread.join().unwrap_or_else(|_| Err(Error::System("a background thread failed".into()))),
            Err(cause) => Err(Error::System(format!("cannot start a thread: {cause}"))),
        };
        Some(result)
    }
}

impl<T> Drop for Errand<T> {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Relaxed);
    }
}
