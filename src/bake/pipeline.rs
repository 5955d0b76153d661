//! One bake from start to end.

use super::cell::{self, Baker, Colors};
use super::job::Job;
use super::plan::MapPlan;
use super::publish::{self, WorkFolder};
use super::shard;
use super::summary::BakeSummary;
use crate::options::GenerateOptions;
use crate::source::context::Progress;
use crate::source::context::{Context, rounded};
use crate::source::context::{ReadPolicy, Remarks};
use crate::source::dem::Dem;
use crate::source::drape::Drape;
use crate::source::elevation::ElevationFile;
use crate::source::fractal::Landscape;
use crate::source::fractal::paint::Colorist;
use crate::source::joined::Joined;
use crate::support::error::{Error, InFile, Result};
use crate::support::sync::yield_to_others;
use crate::support::url::Url;
use crate::support::{files, report};
use png::Compression;
use rayon::ThreadPool;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// About the memory that a sample takes while its cell is baked.
const BYTES_PER_SAMPLE: usize = 50;
/// Samples of the cells that are baked at once.
const SAMPLES_AT_ONCE: usize = 1 << 24;

pub fn run(job: Job, output: &Path, progress: &Progress) -> Result<BakeSummary> {
    let options = job.options();
    match job {
        Job::Files(..) => options.check()?,
        Job::Fractal(fractal) => fractal.check()?,
    }
    let target = publish::resolve(output)?;
    match options.shard {
        None => publish::check_replaceable(&target, options.force).map(drop)?,
        Some(_) => shard::check_usable(&target)?,
    }
    let is_background = progress.is_background;
    let pool = rayon::ThreadPoolBuilder::new().start_handler(move |_| {
        if is_background {
            yield_to_others()
        }
    });
    let pool = pool.num_threads(options.threads.unwrap_or(0)).build();
    let pool =
        pool.map_err(|cause| Error::System(format!("cannot start threads: {cause}; try a smaller `threads`")))?;
    let work = WorkFolder::beside(&target)?;
    let ledger = options.shard.map(|_| shard::ledger(job, &target)).transpose()?;
    let context = match &ledger {
        Some(ledger) => Context::new(progress, work.scratch(), shard::READ_POLICY).with_pass_store(ledger),
        None => Context::new(progress, work.scratch(), ReadPolicy::EVERYTHING),
    };
    let files = pool.install(|| open_files(job, &context)).map_err(|error| context.named(error))?;
    if let Some(summary) =
        shard::summary_if_idle(&files, options, &target, &context).map_err(|error| context.named(error))?
    {
        return Ok(BakeSummary { folder: output.to_owned(), ..summary });
    }
    let prepared = pool.install(|| prepare(job, files, ledger.as_ref(), output, &context));
    let (dem, plan, colors) =
        prepared.inspect_err(|_| shard::forget(ledger.as_ref())).map_err(|error| context.named(error))?;
    let (manifest, all) = (&plan.manifest, plan.manifest.grid.len());
    let cells: Vec<_> = match options.shard {
        None => (0..all).collect(),
        Some(shard) => shard.cells(all).collect(),
    };
    let compression = if options.compact { Compression::High } else { Compression::Fast };
    let baker = Baker { dem: &dem, plan: &plan, colors: colors.as_ref(), compression, progress };
    bake_cells(&baker, &cells, &work.map(), &pool).map_err(|error| work.named_as(output, context.named(error)))?;

    let (finished, cells_missing) = match options.shard {
        None => {
            let finished = plan.finished(&work.map())?;
            finished.write(&work.map()).map_err(|error| work.named_as(output, error))?;
            work.publish(&work.map(), &target, options.force)?;
            (finished, 0)
        }
        Some(_) => {
            let handed_in = shard::hand_in(job, dem.digest, &plan, &cells, &work, &target);
            match handed_in {
                Ok((_, 0)) => shard::forget_all(&target),
                Ok(_) => {}
                Err(_) => shard::forget(ledger.as_ref()),
            }
            handed_in?
        }
    };
    let Remarks { notes, warnings } = context.remarks();
    Ok(BakeSummary {
        folder: output.to_owned(),
        samples: (manifest.extent + 1).to_array(),
        spacing: manifest.h_scale,
        elevations: [finished.min_elev, finished.max_elev].map(|metres| metres.unwrap_or(f64::NAN)),
        cell_size: manifest.cell_size,
        cells: all as u32,
        cells_missing,
        error: plan.error,
        voids: dem.voids,
        notes,
        warnings,
    })
}

fn open_files(job: Job, context: &Context) -> Result<Vec<ElevationFile>> {
    // A missing colour image is better found before a long read of the heights.
    job.files()
        .filter(|path| !path.is_dir() && Url::in_path(path).is_none())
        .try_for_each(|path| files::open(path).map(drop))?;
    if let Job::Files(inputs, options) = job { Joined::open_files(inputs, options, context) } else { Ok(Vec::new()) }
}

/// Reads and decides everything that cells share.
fn prepare(
    job: Job,
    files: Vec<ElevationFile>,
    ledger: Option<&shard::Ledger>,
    output: &Path,
    context: &Context,
) -> Result<(Dem, MapPlan, Option<Colors>)> {
    let options = job.options();
    let (dem, water_level, colorist) = match job {
        Job::Files(inputs, _) => {
            let kept = ledger
                .zip(options.shard)
                .map(|(ledger, own)| shard::survey_together(&files, ledger, own, options, context))
                .transpose()?;
            (Dem::load(files, kept, inputs, options, context)?, options.water_level, None)
        }
        Job::Fractal(&GenerateOptions { method, size, seed, paint, .. }) => {
            let landscape = Landscape::new(method, size, seed);
            let dem = landscape.dem(options);
            let level = options.water_level.unwrap_or(options.height_offset.unwrap_or(0.0));
            let colorist = paint.then(|| Colorist::new(landscape, dem.units.value(level)));
            (dem, Some(level), colorist)
        }
    };
    let mut plan = MapPlan::new(&dem, options, water_level).in_file(job.files().next().unwrap_or(output))?;
    check_memory(plan.manifest.cell_size).in_file(output)?;
    if let Some(level) = options.water_level.filter(|&level| level >= dem.units.metres(dem.range[1])) {
        context.warn(format_args!("the water level, {level} m, covers all the ground"));
    }
    let drape = options.colors().next().map(|path| -> Result<_> {
        let drape = Drape::open(options, &dem, context)?;
        let cell_size = plan.manifest.cell_size;
        let kept = f64::from(cell::color_side(cell_size, drape.density)) / f64::from(cell_size) / drape.finest_density;
        if kept < 0.99 {
            context.warn_about(
                path,
                format_args!("it is too fine for these heights; {} of its resolution is kept", rounded(kept, 2)),
            );
        }
        Ok(Colors::Image(drape))
    });
    let colors = drape.transpose()?.or(colorist.map(Colors::Painted));
    plan.manifest.color_map = colors.is_some();
    Ok((dem, plan, colors))
}

/// Running out of memory later would abort the process, with no advice.
fn check_memory(cell_size: u32) -> Result<(), String> {
    let bytes = (cell_size as usize).pow(2).saturating_mul(BYTES_PER_SAMPLE);
    let mut trial = Vec::<u8>::new();
    std::hint::black_box(&mut trial).try_reserve_exact(bytes).map_err(|_| {
        let needed = report::bytes(bytes as u64);
        format!("a cell of {cell_size} squares needs about {needed} of memory, which cannot be had; lower `cell_size`")
    })
}

/// All threads help with each cell, and only a few cells are under way at once, which bounds memory.
fn bake_cells(baker: &Baker, cells: &[usize], folder: &Path, pool: &ThreadPool) -> Result<()> {
    baker.progress.begin("baking cells", cells.len() as u64 * cell::STEPS);
    let next = AtomicUsize::new(0);
    let bake_next = || {
        while let Some(&index) = cells.get(next.fetch_add(1, Relaxed)) {
            pool.install(|| baker.bake(index, folder)).inspect_err(|_| next.store(cells.len(), Relaxed))?;
        }
        Ok(())
    };
    let fitting = SAMPLES_AT_ONCE / (baker.plan.manifest.cell_size as usize).pow(2);
    std::thread::scope(|scope| {
        let helpers = 1..fitting.min(pool.current_num_threads()).min(cells.len());
        let helpers: Vec<_> =
            helpers.filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, bake_next).ok()).collect();
        let own = bake_next();
        helpers
            .into_iter()
            .map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .fold(own, Result::and)
    })
}
