//! Gathers the cells of separate processes into one map.
//!
//! The shards survey the inputs together, through a ledger beside the map. Each then bakes in a work folder of its own,
//! takes a lock, and renames its cells into the shared folder. Whichever finds every cell there writes `map.json`. Each
//! step can be done twice, so a shard that was killed is simply run again.

mod ledger;
mod prepass;

pub use ledger::Ledger;
pub use prepass::survey_together;

use super::job::Job;
use super::plan;
use super::plan::MapPlan;
use super::plan::fitted_cell_size;
use super::publish::{self, Occupant, SHARD_MARK, WorkFolder};
use super::summary::BakeSummary;
use crate::map::manifest::{self, Manifest};
use crate::options::BakeOptions;
use crate::source::context::{Context, ReadPolicy, file_name};
use crate::source::decode::container::files_behind;
use crate::source::elevation::ElevationFile;
use crate::source::joined::Joined;
use crate::storage::blob::Blob;
use crate::storage::web::file::WebFile;
use crate::support::error::{Error, InFile, Result};
use crate::support::files;
use crate::support::url::Url;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// A shard reads only its own part of the inputs, and its passes come to the same samples one soon after another.
pub const READ_POLICY: ReadPolicy = ReadPolicy {
    decode_on_demand: true,
    open_sources_on_demand: true,
    cache_uncompressed: true,
    // It holds the strips under a row of cells, so that none is read twice.
    block_cache_bytes: 320 << 20,
    whole_decode_note: Some(|name| {
        format!("each shard unpacks all of {name}; of a tiled GeoTIFF it would read only its share")
    }),
    ..ReadPolicy::EVERYTHING
};

/// Fails early if `target` is something that no bake may touch.
pub fn check_usable(target: &Path) -> Result<()> {
    fs::create_dir_all(files::parent(target)).in_file(target)?;
    let _turn = Turn::take(target)?;
    publish::occupant(target).map(drop)
}

/// The ledger of this bake. Another bake, or one of inputs that have been touched since, has another.
pub fn ledger(job: Job, target: &Path) -> Result<Ledger> {
    let stamp = |path: PathBuf| -> Result<_> {
        let modified = path.metadata().and_then(|found| found.modified()).ok();
        Ok((file_name(&path), sampled_checksum(&path)?, modified))
    };
    let stamps = job.files().flat_map(files_behind).map(stamp).collect::<Result<Vec<_>>>()?;
    let key = crc32fast::hash(format!("{} {} {stamps:?}", env!("CARGO_PKG_VERSION"), job.recipe()).as_bytes());
    Ok(Ledger::new(hidden_sibling(target, "survey").join(format!("{key:08x}"))))
}

/// A shard that has no cells, since there are fewer of those than shards, need not survey anything.
pub fn summary_if_idle(
    files: &[ElevationFile],
    options: &BakeOptions,
    target: &Path,
    context: &Context,
) -> Result<Option<BakeSummary>> {
    let Some(shard) = options.shard.filter(|_| !files.is_empty()) else { return Ok(None) };
    let Joined { heights, spacing, .. } = Joined::unmeasured(files, options, context)?;
    let (extent, cell_size) = (
        (heights.size() - 1).as_uvec2(),
        options.cell_size.unwrap_or_else(|| fitted_cell_size((heights.size() - 1).as_uvec2())),
    );
    let cells = plan::cells(extent, cell_size).as_u64vec2().element_product();
    if !shard.cells(cells as usize).is_empty() {
        return Ok(None);
    }
    let replacement = hidden_sibling(target, "shards");
    let (elevations, shared) = match Turn::take(target).and_then(|_turn| publish::occupant(target))? {
        Occupant::Map(map) if !replacement.exists() => ([map.min_elev, map.max_elev], None),
        Occupant::Map(_) => ([None; 2], Some(replacement.as_path())),
        _ => ([None; 2], Some(target)),
    };
    let present = |folder| files::entries(folder).filter(|entry| entry.path().is_dir()).count() as u64;
    Ok(Some(BakeSummary {
        samples: (extent + 1).to_array(),
        spacing,
        elevations: elevations.map(|metres| metres.unwrap_or(f64::NAN)),
        cell_size,
        cells: cells as u32,
        cells_missing: shared.map_or(0, |folder| cells.saturating_sub(present(folder))) as u32,
        error: plan::finest_error(options, spacing),
        notes: vec!["this shard has no cells; a smaller `cell_size` makes more".into()],
        ..BakeSummary::default()
    }))
}

/// Removes the ledger of a bake that cannot go on.
pub fn forget(ledger: Option<&Ledger>) {
    if let Some(ledger) = ledger {
        ledger.remove();
    }
}

/// Removes every ledger of a map that is finished.
pub fn forget_all(target: &Path) {
    let _ = fs::remove_dir_all(hidden_sibling(target, "survey"));
}

/// Adds a shard's cells to the others. Gives the manifest and the number of cells still missing.
pub fn hand_in(
    job: Job,
    digest: u64,
    plan: &MapPlan,
    cells: &[usize],
    work: &WorkFolder,
    target: &Path,
) -> Result<(Manifest, u32)> {
    let (force, grid) = (job.options().force, &plan.manifest.grid);
    let mark = fingerprint(job, digest, plan)?;
    let is_ours = |folder: &Path| fs::read_to_string(folder.join(SHARD_MARK)).is_ok_and(|found| found == mark);
    let _turn = Turn::take(target)?;
    let shared = match publish::occupant(target)? {
        _ if is_ours(target) => target.to_owned(),
        // The old map stays whole until the new one is.
        Occupant::Map(_) if force => hidden_sibling(target, "shards"),
        Occupant::Map(map) if holds_these_cells(target, &map, plan, cells, work)? => return Ok((*map, 0)),
        _ => publish::check_replaceable(target, force).map(|_| target.to_owned())?,
    };
    if !is_ours(&shared) {
        let fresh = work.scratch().join("shared");
        fs::create_dir(&fresh).and_then(|()| fs::write(fresh.join(SHARD_MARK), &mark)).in_file(target)?;
        work.publish(&fresh, &shared, true)?;
    }
    for name in cells.iter().map(|&cell| &grid[cell]).filter(|name| !shared.join(name).exists()) {
        fs::rename(work.map().join(name), shared.join(name)).in_file(&shared)?;
    }
    let missing = grid.iter().filter(|name| !shared.join(name).exists()).count() as u32;
    if missing > 0 {
        return Ok((plan.manifest.clone(), missing));
    }
    let finished = plan.finished(&shared)?;
    finished.write(&work.map())?;
    fs::rename(work.map().join(manifest::FILE_NAME), shared.join(manifest::FILE_NAME)).in_file(&shared)?;
    if shared != target {
        work.publish(&shared, target, true)?;
    }
    fs::remove_file(target.join(SHARD_MARK)).in_file(target)?;
    Ok((finished, 0))
}

/// Whether the map at `target` is what this shard is helping to make, as when it is run once too often.
fn holds_these_cells(
    target: &Path,
    map: &Manifest,
    plan: &MapPlan,
    cells: &[usize],
    work: &WorkFolder,
) -> Result<bool> {
    if *plan.manifest.grid != map.grid || plan.finished(target).ok().as_ref() != Some(map) {
        return Ok(false);
    }
    for name in cells.iter().map(|&cell| &map.grid[cell]) {
        for file in fs::read_dir(work.map().join(name)).in_file(target)?.flatten() {
            if checksum(&target.join(name).join(file.file_name())).ok() != Some(checksum(&file.path())?) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// The same for shards of one bake, on any machine, and different for any other bake.
/// `digest` is that of every height, so a sample of each file will do.
fn fingerprint(job: Job, digest: u64, plan: &MapPlan) -> Result<String> {
    let sums = job.files().flat_map(files_behind).map(|path| sampled_checksum(&path)).collect::<Result<Vec<_>>>()?;
    Ok(format!("{}\n{}\n{digest} {sums:?}\n{}\n", env!("CARGO_PKG_VERSION"), job.recipe(), plan.manifest.to_json()))
}

/// The length of a file, and a checksum of some pieces from all along it.
fn sampled_checksum(path: &Path) -> Result<(u64, u32)> {
    const PIECES: u64 = 16;
    if let Some(url) = Url::in_path(path) {
        return Ok((WebFile::digest_of(&url)?, 0));
    }
    let (mut file, mut sum) = (Blob::of_file(path)?, crc32fast::Hasher::new());
    let mut piece = vec![0; file.length.div_ceil(PIECES).min(256) as usize];
    for number in 0..PIECES {
        file.ranges.read_at((file.length - piece.len() as u64) * number / (PIECES - 1), &mut piece).in_file(path)?;
        sum.update(&piece);
    }
    Ok((file.length, sum.finalize()))
}

fn checksum(path: &Path) -> Result<(u64, u32)> {
    let (file, length) = files::open(path)?;
    let (mut file, mut sum) = (BufReader::with_capacity(1 << 18, file), crc32fast::Hasher::new());
    while let bytes @ [_, ..] = file.fill_buf().in_file(path)? {
        let count = bytes.len();
        sum.update(bytes);
        file.consume(count);
    }
    Ok((length, sum.finalize()))
}

fn hidden_sibling(target: &Path, kind: &str) -> PathBuf {
    target.with_file_name(format!(".{}.relievo-{kind}", target.file_name().unwrap_or_default().display()))
}

/// The right to change the shared folder. The system takes it back from a process that dies.
struct Turn {
    _file: File,
    #[cfg_attr(not(unix), expect(dead_code))]
    path: PathBuf,
}

impl Turn {
    fn take(target: &Path) -> Result<Self> {
        let path = hidden_sibling(target, "lock");
        loop {
            let file = File::options().append(true).create(true).open(&path).in_file(&path)?;
            file.lock()
                .map_err(|cause| Error::file(target, format!("shards need a file system with locks: {cause}")))?;
            // The last holder removes the file, and a lock on a removed file keeps nobody out.
            #[cfg(unix)]
            if std::os::unix::fs::MetadataExt::nlink(&file.metadata().in_file(&path)?) == 0 || !path.exists() {
                continue;
            }
            return Ok(Self { _file: file, path });
        }
    }
}

#[cfg(unix)]
impl Drop for Turn {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
