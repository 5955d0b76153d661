//! The threads that build pipelines, so that neither a frame nor a window's events wait for a shader compiler.
//!
//! There are as many as there are cores, and each ends when it finds nothing to do. They are not rayon's, since a
//! caller that draws from rayon's own threads would then wait for work that none of them is free to do.

use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use std::collections::VecDeque;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

/// Whether frames can do without what is being built.
#[derive(Clone, Copy, PartialEq)]
pub enum Urgency {
    /// Some frame cannot be drawn until it is built.
    Needed,
    /// It only makes frames faster, and so comes after all that is needed.
    Optional,
}

enum Progress<T> {
    Waiting(Box<dyn FnOnce() -> Result<T> + Send>),
    Done(Result<T>),
    /// The result has been taken, or the work was called off or has panicked.
    Gone,
}

impl<T> Progress<T> {
    /// Does the work, unless it has been done or called off.
    fn advance(&mut self) {
        *self = match std::mem::replace(self, Self::Gone) {
            Self::Waiting(work) => Self::Done(work()),
            other => other,
        };
    }
}

/// Something that is being built. Dropping it calls the work off, or waits for it if it has begun, since the driver
/// must not be at work on another thread when the process ends.
pub struct Build<T> {
    /// Whoever does the work holds the lock throughout.
    progress: Arc<Mutex<Progress<T>>>,
    /// A thread sets this after the work, so that asking takes no lock.
    is_done: Arc<AtomicBool>,
    urgency: Urgency,
}

impl<T> Build<T> {
    /// Whether [`finish`](Self::finish) would return at once.
    pub fn is_done(&self) -> bool {
        self.is_done.load(Ordering::Acquire)
    }

    /// The result. This waits for work that has begun, and itself does work that has not.
    pub fn finish(self) -> Result<T> {
        let mut progress = lock(&self.progress);
        progress.advance();
        match std::mem::replace(&mut *progress, Progress::Gone) {
            Progress::Done(result) => result,
            _ => Err(Error::System("the thread that built a pipeline has failed".into())),
        }
    }
}

impl<T> Drop for Build<T> {
    fn drop(&mut self) {
        *lock(&self.progress) = Progress::Gone;
    }
}

struct QueuedBuild {
    run: Box<dyn FnOnce() + Send>,
    urgency: Urgency,
}

#[derive(Default)]
struct Backlog {
    /// The needed builds and then the optional ones, each with the oldest first.
    queue: VecDeque<QueuedBuild>,
    /// The needed builds that are queued or running.
    needed: usize,
    threads: usize,
}

/// One device's queue of builds. A clone is the same queue.
#[derive(Clone, Default)]
pub struct Builder {
    backlog: Arc<Mutex<Backlog>>,
    has_caught_up: Arc<Condvar>,
}

impl Builder {
    pub fn start<T: Send + 'static>(
        &self,
        urgency: Urgency,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<Build<T>> {
        let progress = Arc::new(Mutex::new(Progress::Waiting(Box::new(work))));
        let build = Build { progress, is_done: Arc::default(), urgency };
        self.enqueue(&build)?;
        Ok(build)
    }

    /// Makes an optional build a needed one.
    pub fn hasten<T: Send + 'static>(&self, build: &mut Build<T>) -> Result<()> {
        if build.urgency == Urgency::Needed || build.is_done() {
            return Ok(());
        }
        build.urgency = Urgency::Needed;
        self.enqueue(build)
    }

    /// Whether any needed build is unfinished.
    pub fn is_behind(&self) -> bool {
        lock(&self.backlog).needed > 0
    }

    /// Waits until no needed build is unfinished.
    pub fn wait(&self) {
        let waited = self.has_caught_up.wait_while(lock(&self.backlog), |backlog| backlog.needed > 0);
        drop(waited.unwrap_or_else(PoisonError::into_inner));
    }

    /// The same, but for no longer than `limit`.
    pub fn wait_at_most(&self, limit: Duration) {
        let waited = self.has_caught_up.wait_timeout_while(lock(&self.backlog), limit, |backlog| backlog.needed > 0);
        drop(waited.unwrap_or_else(PoisonError::into_inner));
    }

    fn enqueue<T: Send + 'static>(&self, build: &Build<T>) -> Result<()> {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let mut backlog = lock(&self.backlog);
        if backlog.threads < cores {
            let builder = self.clone();
            std::thread::Builder::new()
                .name("pipelines".into())
                .spawn(move || builder.run_builds())
                .map_err(|cause| Error::System(format!("cannot start a thread: {cause}")))?;
            backlog.threads += 1;
        }

        let progress = Arc::clone(&build.progress);
        let is_done = Arc::clone(&build.is_done);
        let run = move || {
            // A panic reaches the build's owner as an error. It must not leave others waiting for ever.
            let _ = catch_unwind(AssertUnwindSafe(|| lock(&progress).advance()));
            is_done.store(true, Ordering::Release);
        };
        let queued = QueuedBuild { run: Box::new(run), urgency: build.urgency };
        match build.urgency {
            Urgency::Needed => {
                let first_optional = backlog.queue.partition_point(|other| other.urgency == Urgency::Needed);
                backlog.queue.insert(first_optional, queued);
                backlog.needed += 1;
            }
            Urgency::Optional => backlog.queue.push_back(queued),
        }
        Ok(())
    }

    /// The body of a thread.
    fn run_builds(&self) {
        let mut backlog = lock(&self.backlog);
        while let Some(build) = backlog.queue.pop_front() {
            drop(backlog);
            (build.run)();
            backlog = lock(&self.backlog);
            if build.urgency == Urgency::Needed {
                backlog.needed -= 1;
                self.has_caught_up.notify_all();
            }
        }
        backlog.threads -= 1;
    }
}

#[cfg(test)]
impl Builder {
    /// Keeps every thread busy until the guard is dropped, as a slow compiler would. Nothing may be building.
    pub fn stall(&self) -> impl Sized + use<> {
        let (sender, receiver) = std::sync::mpsc::channel::<()>();
        let receiver = Arc::new(Mutex::new(receiver));
        let start_one = |_| {
            let receiver = Arc::clone(&receiver);
            self.start(Urgency::Optional, move || Ok(lock(&receiver).recv().is_ok())).unwrap()
        };
        let builds: Vec<_> = (0..std::thread::available_parallelism().map_or(1, NonZero::get)).map(start_one).collect();
        while !lock(&self.backlog).queue.is_empty() {
            std::thread::yield_now();
        }
        // The sender is dropped first, which ends the builds.
        (sender, builds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_needed_builds_are_waited_for_and_they_run_on_other_threads() {
        let builder = Builder::default();
        let stall = builder.stall();
        let mut build = builder.start(Urgency::Optional, || Ok(std::thread::current().id())).unwrap();
        assert!(!builder.is_behind());

        builder.hasten(&mut build).unwrap();
        builder.wait_at_most(Duration::ZERO);
        assert!(builder.is_behind() && !build.is_done());

        drop(stall);
        builder.wait();
        assert_ne!(build.finish().unwrap(), std::thread::current().id());
    }

    #[test]
    fn a_build_that_is_dropped_before_it_begins_never_runs() {
        let builder = Builder::default();
        let stall = builder.stall();
        let has_run = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&has_run);
        drop(builder.start(Urgency::Needed, move || Ok(flag.swap(true, Ordering::SeqCst))).unwrap());
        drop(stall);
        builder.wait();
        assert!(!has_run.load(Ordering::SeqCst));
    }
}
