//! A terrain that another thread is opening, or baking and then opening.

use crate::bake::Progress;
use crate::origin::Origin;
use crate::support::error::{Error, Result};
use crate::support::sync::yield_to_others;
use crate::terrain::Terrain;
use std::sync::Arc;
use std::thread::JoinHandle;

/// One of [`Origin`]'s ways to open a terrain.
pub type Open = fn(&Origin, &Progress) -> Result<Arc<dyn Terrain>>;

/// Dropping it cancels the work, but does not wait for it to stop.
pub struct OpenJob {
    pub origin: Origin,
    pub progress: Arc<Progress>,
    /// `None` once the result has been taken.
    thread: Option<JoinHandle<Result<Arc<dyn Terrain>>>>,
}

impl OpenJob {
    pub fn start(origin: Origin, progress: Progress, open: Open) -> Result<Self> {
        let progress = Arc::new(progress);
        let work = {
            let origin = origin.clone();
            let progress = Arc::clone(&progress);
            move || run(&origin, &progress, open)
        };
        let thread = std::thread::Builder::new()
            .name("opening".into())
            .spawn(work)
            .map_err(|cause| Error::System(format!("cannot start a thread: {cause}")))?;
        Ok(Self { origin, progress, thread: Some(thread) })
    }

    pub fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Waits for the result.
    pub fn finish(&mut self) -> Result<Arc<dyn Terrain>> {
        match self.thread.take().map(JoinHandle::join) {
            Some(Ok(result)) => result,
            _ => Err(Error::System("the map could not be opened".into())),
        }
    }

    /// Stops the work, and waits while it clears up after itself.
    pub fn cancel_and_wait(mut self) {
        self.progress.cancel();
        let _ = self.finish();
    }
}

impl Drop for OpenJob {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

fn run(origin: &Origin, progress: &Progress, open: Open) -> Result<Arc<dyn Terrain>> {
    if progress.is_background {
        yield_to_others();
    }
    // A pool of its own leaves the shared one free for the small jobs of the terrain that is on screen.
    let pool = rayon::ThreadPoolBuilder::new().build().map_err(|cause| Error::System(cause.to_string()))?;
    pool.install(|| open(origin, progress))
}
