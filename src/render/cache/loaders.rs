//! The loader threads and their queue.
//!
//! The job of highest priority goes first. Whoever starts a job keeps a [`Ticket`], through which it can change the
//! priority or withdraw the job without taking the queue's lock. Since priorities change while jobs wait, the queue
//! is a plain list that a thread searches, and not a heap.
//!
//! The threads are not rayon's, because they wait for disks, for servers and for each other.

use crate::gpu::staging::Stager;
use crate::support::error::{Error, Result};
use crate::support::sync::lock;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};

/// The handle of a job that waits in the queue. Dropping it withdraws the job.
pub struct Ticket {
    /// The bits of the job's `f32` priority, which is NaN while the job is withdrawn.
    priority_bits: Arc<AtomicU32>,
}

impl Ticket {
    /// `None` withdraws the job, unless it is given a priority again before a thread comes to it.
    pub fn set_priority(&self, priority: Option<f32>) {
        self.priority_bits.store(priority.unwrap_or(f32::NAN).to_bits(), Relaxed);
    }
}

struct QueuedJob {
    /// This is shared with the job's [`Ticket`].
    priority_bits: Weak<AtomicU32>,
    /// The argument says whether the job is still wanted.
    run: Box<dyn FnOnce(bool) + Send>,
}

impl QueuedJob {
    /// The job's latest priority, or `None` if it has been withdrawn.
    fn priority(&self) -> Option<f32> {
        let priority = f32::from_bits(self.priority_bits.upgrade()?.load(Relaxed));
        if priority.is_nan() { None } else { Some(priority) }
    }

    /// The job of highest rank runs first. Floats that are not negative have the same order as their bits.
    fn rank(&self) -> u32 {
        match self.priority() {
            Some(priority) => priority.to_bits(),
            // Withdrawn jobs take no time, and hold up other loads until they are reported.
            None => u32::MAX,
        }
    }
}

#[derive(Default)]
struct QueueState {
    /// The jobs that wait, with the oldest first.
    jobs: Vec<QueuedJob>,
    /// Whether the threads should end.
    is_closed: bool,
}

#[derive(Default)]
struct Queue {
    state: Mutex<QueueState>,
    changed: Condvar,
}

impl Queue {
    /// Waits for a job, and takes the oldest of the highest rank. It gives `None` once the queue is closed.
    fn take_job(&self) -> Option<QueuedJob> {
        let is_idle = |state: &mut QueueState| state.jobs.is_empty() && !state.is_closed;
        let mut state = self.changed.wait_while(lock(&self.state), is_idle).unwrap_or_else(PoisonError::into_inner);
        if state.is_closed {
            return None;
        }
        // `max_by_key` gives the last of equals, so the search runs backwards.
        let best = (0..state.jobs.len()).rev().max_by_key(|&index| state.jobs[index].rank())?;
        Some(state.jobs.remove(best))
    }

    /// The body of a loader thread.
    fn run_jobs(&self) {
        while let Some(job) = self.take_job() {
            let is_wanted = job.priority().is_some();
            let outcome = catch_unwind(AssertUnwindSafe(|| (job.run)(is_wanted)));
            if outcome.is_err() {
                // Whoever waits for a job that has panicked would wait for ever.
                std::process::abort();
            }
        }
    }
}

/// A pool of loader threads. It starts with none.
#[derive(Default)]
pub struct Loaders {
    queue: Arc<Queue>,
    threads: usize,
    /// Jobs put what is to be uploaded here.
    pub stager: Stager,
}

impl Loaders {
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Starts threads until there are this many.
    pub fn grow_to(&mut self, threads: usize) -> Result<()> {
        for number in self.threads..threads {
            let queue = Arc::clone(&self.queue);
            let thread = std::thread::Builder::new().name(format!("loader {number}")).spawn(move || queue.run_jobs());
            thread.map_err(|cause| Error::System(format!("cannot start the loader threads: {cause}")))?;
            self.threads += 1;
        }
        Ok(())
    }

    /// Queues a job, whose `priority` must not be negative. `run` is called even if the job has been withdrawn, so that
    /// it can report that. Its argument says whether the job is still wanted.
    pub fn start(&self, priority: f32, run: impl FnOnce(bool) + Send + 'static) -> Ticket {
        let priority_bits = Arc::new(AtomicU32::new(priority.to_bits()));
        let job = QueuedJob { priority_bits: Arc::downgrade(&priority_bits), run: Box::new(run) };
        lock(&self.queue.state).jobs.push(job);
        self.queue.changed.notify_one();
        Ticket { priority_bits }
    }
}

impl Drop for Loaders {
    /// Tells the threads to end. It does not wait for them, since a slow server may be keeping one.
    fn drop(&mut self) {
        lock(&self.queue.state).is_closed = true;
        self.queue.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jobs_run_by_their_latest_priority_and_withdrawn_ones_are_told() {
        let mut loaders = Loaders::default();
        let (sender, receiver) = std::sync::mpsc::channel();
        let start = |name: char, priority: f32| {
            let sender = sender.clone();
            loaders.start(priority, move |is_wanted| sender.send((name, is_wanted)).unwrap())
        };
        let _a = start('a', 1.0);
        let b = start('b', 2.0);
        let _c = start('c', 3.0);
        let d = start('d', 4.0);
        let e = start('e', 5.0);
        let _f = start('f', 3.0);

        b.set_priority(Some(f32::INFINITY));
        d.set_priority(None);
        drop(e);
        loaders.grow_to(1).unwrap();

        let ran: Vec<_> = receiver.iter().take(6).collect();
        assert_eq!(ran, [('d', false), ('e', false), ('b', true), ('c', true), ('f', true), ('a', true)]);
    }
}
