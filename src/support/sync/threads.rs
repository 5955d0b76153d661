//! Locking, thread priority, and running work that mostly waits on several threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use thread_priority::ThreadPriority;

/// Locks a mutex whose contents stay valid even if a thread panicked while holding it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gives this thread the lowest priority, where the system allows that.
pub fn yield_to_others() {
    let _ = thread_priority::set_current_thread_priority(ThreadPriority::Min);
}

/// The result of the work on one item, and where that item stood in the list.
struct Finished<R> {
    index: usize,
    result: R,
}

/// Does `work` for each item on up to `threads` threads, and returns the results in the order of the items.
///
/// It is for work that mostly waits, such as requests to a server, so it starts threads of its own and does not use
/// those of rayon. The calling thread is one of the `threads`.
pub fn side_by_side<T: Sync, R: Send>(items: &[T], threads: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next_index = AtomicUsize::new(0);
    let finished = Mutex::new(Vec::new());
    let work_until_done = || {
        loop {
            let index = next_index.fetch_add(1, Relaxed);
            let Some(item) = items.get(index) else {
                break;
            };
            let result = work(item);
            lock(&finished).push(Finished { index, result });
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads.min(items.len()) {
            // If a thread cannot be started, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work_until_done);
        }
        work_until_done();
    });

    let mut finished = finished.into_inner().unwrap_or_else(PoisonError::into_inner);
    finished.sort_by_key(|item| item.index);
    finished.into_iter().map(|item| item.result).collect()
}
