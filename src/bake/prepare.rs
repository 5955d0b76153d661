//! Reads and decides everything that a bake's cells share.

use super::job::Job;
use super::textures::color_side;
use crate::import::plan::MapPlan;
use crate::options::{BakeOptions, GenerateOptions};
use crate::source::context::{Context, rounded};
use crate::source::dem::{Dem, MeasuredDem, Preloaded};
use crate::source::fractal::Landscape;
use crate::source::fractal::paint::Colorist;
use crate::source::imagery::{Drape, DrapeTarget, HistogramSource};
use crate::source::mosaic::ElevationFile;
use crate::source::tiles::recognise;
use crate::support::error::{InFile, Result};
use crate::support::url::Url;
use crate::support::{files, report};
use std::path::Path;

/// About the memory that a sample takes while its cell is baked.
const BYTES_PER_SAMPLE: usize = 50;

/// Where a map's colour comes from.
pub enum Colors {
    Image(Drape),
    Painted(Colorist),
}

/// All that baking a cell needs.
pub struct Prepared {
    pub ground: MeasuredDem,
    pub plan: MapPlan,
    pub colors: Option<Colors>,
}

/// Opens a job's elevation files, of which a fractal has none.
pub fn open_files(job: Job, context: &Context) -> Result<Vec<ElevationFile>> {
    // A missing colour image is better found before a long read of the heights.
    for path in job.named_paths() {
        if !path.is_dir() && Url::in_path(path).is_none() && !recognise::is_pattern(path) {
            files::open(path)?;
        }
    }
    match job {
        Job::Files(paths, options) => ElevationFile::open_all(paths, options, context),
        Job::Fractal(_) => Ok(Vec::new()),
    }
}

/// `files` are those of [`open_files`]. `output` is only named in errors.
pub fn prepare(
    job: Job,
    files: &[ElevationFile],
    preloaded: Option<Preloaded>,
    output: &Path,
    context: &Context,
) -> Result<Prepared> {
    let options = job.options();
    let mut water_level = options.water_level;
    let mut colors = None;
    let ground = match job {
        Job::Files(paths, _) => MeasuredDem::read(files, paths, preloaded, options, context)?,
        Job::Fractal(&GenerateOptions { method, size, seed, paint, .. }) => {
            let landscape = Landscape::new(method, size, seed);
            let dem = landscape.dem(options);
            // A landscape always has a sea, which rises with the land unless its level is given.
            let sea_level = options.water_level.unwrap_or(options.height_offset.unwrap_or(0.0));
            water_level = Some(sea_level);
            if paint {
                colors = Some(Colors::Painted(Colorist::new(landscape, dem.units.value(sea_level))));
            }
            MeasuredDem::of_generated(dem)
        }
    };

    let dem = &ground.dem;
    let first_input = job.named_paths().next().unwrap_or(output);
    let mut plan = MapPlan::new(dem, dem.policy.range, options, water_level).in_file(first_input)?;
    check_memory(plan.manifest.cell_size).in_file(output)?;
    if let Some(level) = options.water_level
        && level >= dem.units.metres(dem.policy.range[1])
    {
        context.warn(format_args!("the water level, {level} m, covers all the ground"));
    }
    if let Some(first_image) = options.colors().next() {
        colors = Some(Colors::Image(open_drape(first_image, dem, plan.manifest.cell_size, options, context)?));
    }
    plan.manifest.color_map = colors.is_some();
    plan.manifest.credit = context.resources.tiles.credit_after(None);
    Ok(Prepared { ground, plan, colors })
}

/// Opens the colour images, and warns if a cell's colour map cannot hold their detail.
fn open_drape(first: &Path, dem: &Dem, cell_size: u32, options: &BakeOptions, context: &Context) -> Result<Drape> {
    let drape = Drape::open(options, DrapeTarget::of(dem), HistogramSource::Windows, context)?;
    let texels_per_square = f64::from(color_side(cell_size, drape.density)) / f64::from(cell_size);
    let share_kept = texels_per_square / drape.finest_density;
    if share_kept < 0.99 {
        let share = rounded(share_kept, 2);
        context.warn_about(first, format_args!("it is too fine for these heights; {share} of its resolution is kept"));
    }
    Ok(drape)
}

/// Running out of memory later would abort the process, with no advice.
fn check_memory(cell_size: u32) -> Result<(), String> {
    let bytes = (cell_size as usize).pow(2).saturating_mul(BYTES_PER_SAMPLE);
    let mut trial = Vec::<u8>::new();
    // The compiler would otherwise remove an allocation that is never used.
    std::hint::black_box(&mut trial).try_reserve_exact(bytes).map_err(|_| {
        let needed = report::bytes(bytes as u64);
        format!("a cell of {cell_size} squares needs about {needed} of memory, which cannot be had; lower `cell_size`")
    })
}
