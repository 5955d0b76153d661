//! Work for the loader threads that belongs to no cache, such as sweeping a shadow map or reading objects.

use super::loaders::{Loaders, Ticket};
use std::sync::mpsc;

/// A task is as urgent as ground that is twice over its limit.
const PRIORITY: f32 = 2.0;

/// A job on the loader threads that gives a `T`. Dropping it withdraws the job, unless that has begun.
pub struct Task<T> {
    result: mpsc::Receiver<T>,
    _ticket: Ticket,
}

impl<T: Send + 'static> Task<T> {
    pub fn start(loaders: &Loaders, work: impl FnOnce() -> T + Send + 'static) -> Self {
        let (sender, result) = mpsc::channel();
        let ticket = loaders.start(PRIORITY, move |is_wanted| {
            if is_wanted {
                // If the task has been dropped meanwhile, nobody needs the result.
                _ = sender.send(work());
            }
        });
        Self { result, _ticket: ticket }
    }

    /// Takes the result of a finished task, and leaves `None` in the task's place. With `wait`, it waits for the task.
    pub fn finish(task: &mut Option<Self>, wait: bool) -> Option<T> {
        let receiver = &task.as_ref()?.result;
        let result = if wait { receiver.recv().ok() } else { receiver.try_recv().ok() };
        if result.is_some() {
            *task = None;
        }
        result
    }
}
