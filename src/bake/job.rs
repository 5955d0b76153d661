//! One bake from start to end.

use super::cell::{self, Baker, Colors};
use super::layout::Layout;
use super::publish::{self, Draft};
use super::{BakeOptions, BakeSummary, GenerateOptions, Progress, shard};
use crate::map::cell_file::{self, CellFile};
use crate::map::manifest::Manifest;
use crate::map::quad::Quad;
use crate::source::context::{Context, rounded};
use crate::source::drape::Drape;
use crate::source::fractal::{Landscape, Painter};
use crate::source::terrain::Terrain;
use crate::support::error::{Error, InFile, Result};
use crate::support::{files, report};
use png::Compression;
use rayon::ThreadPool;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Clone, Copy)]
pub enum Source<'a> {
    Files(&'a [&'a Path], &'a BakeOptions),
    Fractal(&'a GenerateOptions),
}

impl<'a> Source<'a> {
    pub(super) fn options(self) -> &'a BakeOptions {
        match self {
            Self::Files(_, options) => options,
            Self::Fractal(options) => &options.bake,
        }
    }

    /// Every file that is named as an input.
    pub(super) fn files(self) -> impl Iterator<Item = &'a Path> {
        let inputs = if let Self::Files(inputs, _) = self { inputs } else { &[] };
        inputs.iter().copied().chain(self.options().color.as_deref())
    }

    /// Text that differs whenever the options would give another map.
    pub(super) fn recipe(self) -> String {
        let options = BakeOptions { color: None, ..self.options().essence() };
        match self {
            Self::Files(inputs, _) => format!("{} {options:?}", inputs.len()),
            Self::Fractal(fractal) => format!("{:?}", GenerateOptions { bake: options, ..fractal.clone() }),
        }
    }
}

/// About the memory that a sample takes while its cell is baked.
const BYTES_PER_SAMPLE: usize = 50;
/// Samples of the cells that are baked at once.
const SAMPLES_AT_ONCE: usize = 1 << 24;

pub fn run(source: Source, output: &Path, progress: &Progress) -> Result<BakeSummary> {
    let options = source.options();
    match source {
        Source::Files(..) => options.check()?,
        Source::Fractal(fractal) => fractal.check()?,
    }
    let target = publish::resolve(output)?;
    match options.shard {
        None => publish::check_replaceable(&target, options.force).map(drop)?,
        Some(_) => shard::check_usable(&target)?,
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.unwrap_or(0)).build();
    let pool =
        pool.map_err(|cause| Error::System(format!("cannot start threads: {cause}; try a smaller --threads")))?;
    let draft = Draft::beside(&target)?;
    let context = Context::new(progress, draft.scratch());
    let (terrain, layout, colors) = pool.install(|| prepare(source, output, &context))?;

    let (manifest, all) = (&layout.manifest, layout.manifest.grid.len());
    let cells: Vec<_> = match options.shard {
        None => (0..all).collect(),
        Some(shard) => (shard.index as usize..all).step_by(shard.count as usize).collect(),
    };
    let compression = if options.compact { Compression::High } else { Compression::Fast };
    let baker = Baker { terrain: &terrain, layout: &layout, colors: colors.as_ref(), compression, progress };
    bake_cells(&baker, &cells, &draft.map(), &pool).map_err(|error| draft.named_as(output, error))?;

    let (finished, cells_missing) = match options.shard {
        None => {
            let finished = finished_manifest(&layout, &draft.map())?;
            finished.write(&draft.map()).map_err(|error| draft.named_as(output, error))?;
            draft.publish(&draft.map(), &target, options.force)?;
            (finished, 0)
        }
        Some(_) => shard::hand_in(source, &layout, &cells, &draft, &target)?,
    };
    let (notes, warnings) = context.remarks();
    Ok(BakeSummary {
        folder: output.to_owned(),
        samples: (manifest.extent + 1).to_array(),
        spacing: manifest.h_scale,
        elevations: [finished.min_elev, finished.max_elev].map(|metres| metres.unwrap_or(f64::NAN)),
        cell_size: manifest.cell_size,
        cells: all as u32,
        cells_missing,
        error: layout.error,
        voids: terrain.voids,
        notes,
        warnings,
    })
}

/// Reads and decides everything that cells share.
fn prepare(source: Source, output: &Path, context: &Context) -> Result<(Terrain, Layout, Option<Colors>)> {
    let options = source.options();
    // A missing colour image is better found before a long read of the heights.
    source.files().try_for_each(|path| files::open(path).map(drop))?;
    let (terrain, water_level, painter) = match source {
        Source::Files(inputs, _) => (Terrain::load(inputs, &options.reading(), context)?, options.water_level, None),
        Source::Fractal(&GenerateOptions { method, size, seed, paint, .. }) => {
            let landscape = Landscape::new(method, size, seed);
            let terrain = landscape.terrain(&options.reading());
            let level = options.water_level.unwrap_or(options.height_offset.unwrap_or(0.0));
            let painter = paint.then(|| Painter::new(landscape, terrain.units.value(level)));
            (terrain, Some(level), painter)
        }
    };
    let mut layout = Layout::new(&terrain, options, water_level).in_file(source.files().next().unwrap_or(output))?;
    check_memory(layout.manifest.cell_size).in_file(output)?;
    if let Some(level) = options.water_level.filter(|&level| level >= terrain.units.metres(terrain.range[1])) {
        context.warn(format_args!("the water level, {level} m, covers all the ground"));
    }
    let drape = options.color.as_deref().map(|path| -> Result<_> {
        let drape = Drape::open(path, &terrain, context)?;
        let cell_size = layout.manifest.cell_size;
        let kept = f64::from(cell::color_side(cell_size, drape.density)) / f64::from(cell_size) / drape.density;
        if kept < 0.99 {
            context.warn_about(
                path,
                format_args!("it is too fine for these heights; {} of its resolution is kept", rounded(kept, 2)),
            );
        }
        Ok(Colors::Image(drape))
    });
    let colors = drape.transpose()?.or(painter.map(Colors::Painted));
    layout.manifest.color_map = colors.is_some();
    Ok((terrain, layout, colors))
}

/// Running out of memory later would abort the process, with no advice.
fn check_memory(cell_size: u32) -> Result<(), String> {
    let bytes = (cell_size as usize).pow(2).saturating_mul(BYTES_PER_SAMPLE);
    let mut trial = Vec::<u8>::new();
    std::hint::black_box(&mut trial).try_reserve_exact(bytes).map_err(|_| {
        let needed = report::bytes(bytes as u64);
        format!("a cell of {cell_size} squares needs about {needed} of memory, which cannot be had; lower --cell-size")
    })
}

/// All threads help with each cell, and only a few cells are under way at once, which bounds memory.
fn bake_cells(baker: &Baker, cells: &[usize], folder: &Path, pool: &ThreadPool) -> Result<()> {
    baker.progress.begin("baking cells", cells.len() as u64 * cell::STEPS);
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some(&index) = cells.get(next.fetch_add(1, Relaxed)) {
            pool.install(|| baker.bake(index, folder)).inspect_err(|_| next.store(cells.len(), Relaxed))?;
        }
        Ok(())
    };
    let fitting = SAMPLES_AT_ONCE / (baker.layout.manifest.cell_size as usize).pow(2);
    std::thread::scope(|scope| {
        let helpers = 1..fitting.min(pool.current_num_threads()).min(cells.len());
        let helpers: Vec<_> =
            helpers.filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
        let own = work();
        helpers
            .into_iter()
            .map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .fold(own, Result::and)
    })
}

/// The manifest for the cells in `folder`, which must all be there.
pub(super) fn finished_manifest(layout: &Layout, folder: &Path) -> Result<Manifest> {
    let mut heights = [i16::MAX, i16::MIN];
    for name in &layout.manifest.grid {
        let path = folder.join(name).join(cell_file::FILE_NAME);
        let root = CellFile::open(&path, layout.manifest.cell_size)?.chunk(Quad::ROOT)?;
        heights = [heights[0].min(root.min_y), heights[1].max(root.max_y)];
    }
    Ok(layout.finished(heights))
}
