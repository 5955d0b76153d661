//! One bake from start to end: open the inputs, prepare, bake the cells, and publish.

use super::cell::{self, Baker};
use super::job::Job;
use super::prepare::{self, Prepared};
use super::publish;
use super::shard::{self, Outcome, ShardRun};
use super::summary::{BakeSummary, elevations_of};
use crate::import::work_folder::WorkFolder;
use crate::source::context::{Context, Progress, ReadPolicy};
use crate::source::mosaic::ElevationFile;
use crate::support::error::{Error, Result};
use crate::support::sync::yield_to_others;
use png::Compression;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The most samples in all the cells that are being baked at once.
const SAMPLES_AT_ONCE: usize = 1 << 24;

/// Bakes a job, or one shard's part of it, into the folder `output`.
pub fn run(job: Job, output: &Path, progress: &Progress) -> Result<BakeSummary> {
    job.check()?;
    let options = job.options();
    let target = publish::resolve(output)?;
    if options.shard.is_some() {
        shard::check_usable(&target)?;
    } else {
        publish::check_replaceable(&target, options.force)?;
    }
    let pool = start_threads(options.threads, progress)?;
    let work = WorkFolder::beside(&target)?;
    let shard = match options.shard {
        Some(shard) => Some(ShardRun::new(job, shard, &target)?),
        None => None,
    };
    let context = match &shard {
        Some(shard) => shard.context(progress, &work),
        None => Context::new(progress, work.path(), ReadPolicy::EVERYTHING),
    };
    let bake =
        Bake { job, output, target: &target, work: &work, shard: shard.as_ref(), pool: &pool, context: &context };
    bake.run().map_err(|error| context.named(error))
}

/// With no `count`, there is a thread for each core.
fn start_threads(count: Option<usize>, progress: &Progress) -> Result<ThreadPool> {
    let mut builder = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0));
    if progress.is_background {
        builder = builder.start_handler(|_| yield_to_others());
    }
    builder.build().map_err(|cause| Error::System(format!("cannot start threads: {cause}; try a smaller `threads`")))
}

/// A bake that is under way.
struct Bake<'a> {
    job: Job<'a>,
    /// The map's folder as the user named it.
    output: &'a Path,
    /// The same folder, through any links.
    target: &'a Path,
    work: &'a WorkFolder,
    shard: Option<&'a ShardRun<'a>>,
    pool: &'a ThreadPool,
    context: &'a Context<'a>,
}

impl Bake<'_> {
    fn run(&self) -> Result<BakeSummary> {
        let files = self.pool.install(|| prepare::open_files(self.job, self.context))?;
        if let Some(shard) = self.shard
            && let Some(summary) = shard.summary_if_idle(&files, self.context)?
        {
            return Ok(BakeSummary { folder: self.output.to_owned(), ..summary });
        }

        let prepared = self.pool.install(|| self.prepare(files));
        if let Some(shard) = self.shard
            && prepared.is_err()
        {
            shard.abandon();
        }
        let prepared = prepared?;

        let cell_count = prepared.plan.manifest.grid.len();
        let cells = self.shard.map_or(0..cell_count, |shard| shard.cells(cell_count));
        self.bake_cells(&prepared, cells).map_err(|error| self.work.named_as(self.output, error))?;

        let outcome = match self.shard {
            Some(shard) => shard.hand_in(&prepared, self.work)?,
            None => self.publish(&prepared)?,
        };
        Ok(self.summary(&prepared, &outcome))
    }

    fn prepare(&self, files: Vec<ElevationFile>) -> Result<Prepared> {
        let preloaded = match self.shard {
            Some(shard) if !files.is_empty() => Some(shard.share_passes(&files, self.context)?),
            _ => None,
        };
        prepare::prepare(self.job, &files, preloaded, self.output, self.context)
    }

    /// Writes cells into the work folder. All the pool's threads help with each cell, and only a few cells are under
    /// way at once, which bounds memory.
    fn bake_cells(&self, prepared: &Prepared, cells: Range<usize>) -> Result<()> {
        let progress = self.context.progress;
        progress.begin("baking cells", cells.len() as u64 * cell::STEPS);
        let compression = if self.job.options().compact { Compression::High } else { Compression::Fast };
        let baker = Baker::new(prepared, compression, progress);
        let folder = self.work.map();

        let next_cell = AtomicUsize::new(cells.start);
        let bake_until_done = || loop {
            let index = next_cell.fetch_add(1, Relaxed);
            if index >= cells.end {
                return Ok(());
            }
            if let Err(error) = self.pool.install(|| baker.bake(index, &folder)) {
                // The other threads stop after the cells that they have begun.
                next_cell.store(cells.end, Relaxed);
                return Err(error);
            }
        };
        let fit_in_memory = SAMPLES_AT_ONCE / (prepared.plan.manifest.cell_size as usize).pow(2);
        on_threads(fit_in_memory.min(self.pool.current_num_threads()).min(cells.len()), bake_until_done)
    }

    /// Finishes a map whose cells are all in the work folder, and puts it in place.
    fn publish(&self, prepared: &Prepared) -> Result<Outcome> {
        let map = self.work.map();
        let manifest = publish::finished_manifest(&prepared.plan, &map)?;
        manifest.write(&map).map_err(|error| self.work.named_as(self.output, error))?;
        publish::put_in_place(self.work, &map, self.target, self.job.options().force)?;
        Ok(Outcome::Whole(Box::new(manifest)))
    }

    fn summary(&self, prepared: &Prepared, outcome: &Outcome) -> BakeSummary {
        let planned = &prepared.plan.manifest;
        let remarks = self.context.remarks();
        let mut summary = BakeSummary {
            folder: self.output.to_owned(),
            samples: (planned.extent + 1).to_array(),
            spacing: planned.h_scale,
            elevations: elevations_of(planned),
            cell_size: planned.cell_size,
            cells: planned.grid.len() as u32,
            cells_missing: 0,
            error: prepared.plan.error,
            voids: prepared.ground.census.map_or(0, |census| census.voids),
            notes: remarks.notes,
            warnings: remarks.warnings,
        };
        match outcome {
            Outcome::Whole(manifest) => summary.elevations = elevations_of(manifest),
            Outcome::Awaiting { cells } => summary.cells_missing = *cells,
        }
        summary
    }
}

/// Runs `work` on this thread and on others, `count` in all if they can be started. It gives the first failure.
fn on_threads(count: usize, work: impl Fn() -> Result<()> + Sync) -> Result<()> {
    std::thread::scope(|scope| {
        let mut helpers = Vec::new();
        for _ in 1..count {
            if let Ok(helper) = std::thread::Builder::new().spawn_scoped(scope, &work) {
                helpers.push(helper);
            }
        }
        let mut result = work();
        for helper in helpers {
            let helper_result = helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            result = result.and(helper_result);
        }
        result
    })
}
