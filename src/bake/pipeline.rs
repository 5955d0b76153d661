//! One bake from start to end: open the inputs, prepare, bake the cells, and publish.

use super::cell::{self, Baker};
use super::convert;
use super::job::Job;
use super::packing::PackedTarget;
use super::prepare::{self, Prepared};
use super::publish::{self, MapOutput};
use super::shard::{self, Outcome, ShardRun};
use super::summary::{BakeSummary, elevations_of};
use super::threads::{cells_at_once, for_each_on_threads, start_pool};
use crate::import::work_folder::WorkFolder;
use crate::map::StoredMap;
use crate::map::cell_writer::MapForm;
use crate::source::context::{Context, Progress, ReadPolicy};
use crate::source::mosaic::ElevationFile;
use crate::source::tiles::{recognise, service};
use crate::support::error::{Error, Result};
use rayon::ThreadPool;
use std::ops::Range;
use std::path::Path;

/// Bakes a job, or one shard's part of it, into the folder or the packed map `output`.
pub fn run(job: Job, output: &Path, progress: &Progress) -> Result<BakeSummary> {
    job.check()?;
    let options = job.options();
    let output = MapOutput::new(output, options)?;
    let pool = start_pool(options.threads, progress)?;
    let mut summary = match job {
        Job::Files([], _) if options.at.is_some() => {
            bake(Job::Files(&[&service::default_source()], options), &output, &pool, progress)?
        }
        Job::Files([input], _) if StoredMap::is_at(input) && !recognise::is_elevation(input, options)? => {
            convert::run(input, options, &output, &pool, progress)?
        }
        _ => bake(job, &output, &pool, progress)?,
    };
    if options.compact && matches!(output.form, MapForm::Packed) {
        summary.warnings.push("`compact` had no effect, because a packed map has no PNG images".into());
    }
    Ok(summary)
}

fn bake(job: Job, output: &MapOutput, pool: &ThreadPool, progress: &Progress) -> Result<BakeSummary> {
    let options = job.options();
    if options.shard.is_some() {
        shard::check_usable(output)?;
        if job.has_tiles()? {
            return Err(Error::Invalid(
                "`shard` cannot be used with tiles, since shards could not tell that they read the same ones".into(),
            ));
        }
    } else {
        output.check_replaceable()?;
    }
    let work = WorkFolder::beside(&output.target)?;
    let shard = match options.shard {
        Some(shard) => Some(ShardRun::new(job, shard, output)?),
        None => None,
    };
    let context = match &shard {
        Some(shard) => shard.context(progress, &work),
        None => Context::new(progress, work.path(), ReadPolicy::EVERYTHING),
    };
    let bake = Bake { job, output, work: &work, shard: shard.as_ref(), pool, context: &context };
    bake.run().map_err(|error| context.named(error))
}

/// A bake that is under way.
struct Bake<'a> {
    job: Job<'a>,
    output: &'a MapOutput<'a>,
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
            return Ok(BakeSummary { folder: self.output.name.to_owned(), ..summary });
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
        self.bake_cells(&prepared, cells).map_err(|error| self.output.named_in(self.work, error))?;

        let outcome = match self.shard {
            Some(shard) => shard.hand_in(&prepared, self.work, self.context.progress)?,
            None => self.publish(&prepared)?,
        };
        Ok(self.summary(&prepared, &outcome))
    }

    fn prepare(&self, files: Vec<ElevationFile>) -> Result<Prepared> {
        let preloaded = match self.shard {
            Some(shard) if !files.is_empty() => Some(shard.share_passes(&files, self.context)?),
            _ => None,
        };
        prepare::prepare(self.job, &files, preloaded, self.output.name, self.context)
    }

    /// Writes cells into the work folder.
    fn bake_cells(&self, prepared: &Prepared, cells: Range<usize>) -> Result<()> {
        let progress = self.context.progress;
        progress.begin("baking cells", cells.len() as u64 * cell::STEPS);
        let baker = Baker::new(prepared, self.output.form, progress);
        let folder = self.work.map();
        let at_once = cells_at_once(prepared.plan.manifest.cell_size, self.pool);
        for_each_on_threads(cells, at_once, |index| self.pool.install(|| baker.bake(index, &folder)))
    }

    /// Finishes a map whose cells are all in the work folder, and puts it in place.
    fn publish(&self, prepared: &Prepared) -> Result<Outcome> {
        let map = self.work.map();
        let MapOutput { target, force, form, .. } = self.output;
        let manifest = match form {
            MapForm::Folder(_) => {
                let manifest = publish::finished_manifest(&prepared.plan, &map)?;
                manifest.write(&map).map_err(|error| self.output.named_in(self.work, error))?;
                publish::put_in_place(self.work, &map, target, *force)?;
                manifest
            }
            MapForm::Packed => {
                let progress = self.context.progress;
                PackedTarget { path: target, work: self.work, force: *force, progress }
                    .publish_bake(&prepared.plan, &map)?
            }
        };
        Ok(Outcome::Whole(Box::new(manifest)))
    }

    fn summary(&self, prepared: &Prepared, outcome: &Outcome) -> BakeSummary {
        let planned = &prepared.plan.manifest;
        let remarks = self.context.remarks();
        let mut summary = BakeSummary {
            folder: self.output.name.to_owned(),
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
