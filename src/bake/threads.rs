//! The threads of a bake. All of a pool's threads help with each cell, and only a few cells are under way at once,
//! which bounds memory.

use crate::source::context::Progress;
use crate::support::error::{Error, Result};
use crate::support::sync::yield_to_others;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The most samples in all the cells that are being baked at once.
const SAMPLES_AT_ONCE: usize = 1 << 24;

/// With no `count`, there is a thread for each core.
pub fn start_pool(count: Option<usize>, progress: &Progress) -> Result<ThreadPool> {
    let mut builder = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0));
    if progress.is_background {
        builder = builder.start_handler(|_| yield_to_others());
    }
    builder.build().map_err(|cause| Error::System(format!("cannot start threads: {cause}; try a smaller `threads`")))
}

/// How many cells of this size should be under way at once.
pub fn cells_at_once(cell_size: u32, pool: &ThreadPool) -> usize {
    (SAMPLES_AT_ONCE / (cell_size as usize).pow(2)).min(pool.current_num_threads())
}

/// Runs `work` for each index, on this thread and on others, `count` in all if they can be started. It gives the first
/// failure.
pub fn for_each_on_threads(
    indices: Range<usize>,
    count: usize,
    work: impl Fn(usize) -> Result<()> + Sync,
) -> Result<()> {
    let next_index = AtomicUsize::new(indices.start);
    let work_until_done = || loop {
        let index = next_index.fetch_add(1, Relaxed);
        if index >= indices.end {
            return Ok(());
        }
        if let Err(error) = work(index) {
            // The other threads stop after the work that they have begun.
            next_index.store(indices.end, Relaxed);
            return Err(error);
        }
    };
    std::thread::scope(|scope| {
        let mut helpers = Vec::new();
        for _ in 1..count.min(indices.len()) {
            if let Ok(helper) = std::thread::Builder::new().spawn_scoped(scope, work_until_done) {
                helpers.push(helper);
            }
        }
        let mut result = work_until_done();
        for helper in helpers {
            let helper_result = helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            result = result.and(helper_result);
        }
        result
    })
}
