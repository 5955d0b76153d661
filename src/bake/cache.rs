//! Maps baked on demand, kept in the user's cache folder.
//!
//! An entry is a folder named for its inputs and options. It holds `map/` and a file whose date is
//! its last use, whose text is the bake's warnings, and whose lock keeps it from being evicted.

use super::job::Job;
use super::{pipeline, publish};
use crate::map::manifest;
use crate::options::{BakeOptions, GenerateOptions};
use crate::source::context::Progress;
use crate::source::decode::container::files_behind;
use crate::storage::web::file::WebFile;
use crate::support::error::{Error, InFile, Result};
use crate::support::files;
use crate::support::sync::lock;
use crate::support::url::Url;
use std::collections::VecDeque;
use std::fs::{self, File, TryLockError};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, SystemTime};

const STAMP: &str = "used";
/// Where files cannot be locked, a map used this recently is taken to be open still.
const RECENT: Duration = Duration::from_secs(24 * 3600);

static USER_CACHE: LazyLock<Result<MapCache>> = LazyLock::new(MapCache::of_user);

fn with_job<T>(inputs: &[&Path], options: &BakeOptions, act: impl FnOnce(&MapCache, Job) -> Result<T>) -> Result<T> {
    act(
        USER_CACHE.as_ref().map_err(Error::clone)?,
        Job::Files(inputs, &BakeOptions { threads: options.threads, ..options.essence() }),
    )
}

/// The folder of the map made from elevation files, baked now unless it was before.
pub fn import(inputs: &[&Path], options: &BakeOptions, progress: &Progress) -> Result<PathBuf> {
    with_job(inputs, options, |cache, job| cache.map(job, progress))
}

/// Whether [`import`] would have nothing to bake.
pub fn holds(inputs: &[&Path], options: &BakeOptions) -> bool {
    with_job(inputs, options, |cache, job| Ok(is_whole(&cache.entry(job)?.join("map")))).unwrap_or(false)
}

/// The folder of a generated map, made now unless it was before.
pub fn generated(options: &GenerateOptions, progress: &Progress) -> Result<PathBuf> {
    let bake = BakeOptions { threads: options.bake.threads, ..options.bake.essence() };
    USER_CACHE.as_ref().map_err(Error::clone)?.map(Job::Fractal(&GenerateOptions { bake, ..options.clone() }), progress)
}

struct MapCache {
    folder: PathBuf,
    limit: u64,
    /// The locks on the maps that this process may still be drawing: the newest and the one before.
    in_use: Mutex<VecDeque<File>>,
}

impl MapCache {
    fn new(folder: PathBuf, limit: u64) -> Self {
        Self { folder, limit, in_use: Mutex::default() }
    }

    fn of_user() -> Result<Self> {
        Ok(Self::new(files::cache_folder()?.join("maps"), files::cache_limit()?))
    }

    fn entry(&self, job: Job) -> Result<PathBuf> {
        Ok(self.folder.join(format!("{:016x}", key(job)?)))
    }

    fn map(&self, job: Job, progress: &Progress) -> Result<PathBuf> {
        let entry = self.entry(job)?;
        let (map, stamp) = (entry.join("map"), claim(&entry).in_file(&entry)?);
        let is_there = || map.join(manifest::FILE_NAME).is_file();
        // A cleaner of old files may have taken part of it.
        if map.exists() && !is_whole(&map) {
            let _ = fs::remove_dir_all(&map);
        }
        if !is_there() {
            match pipeline::run(job, &map, progress) {
                Ok(summary) => files::replace(&entry.join("warnings"), |out| {
                    out.write_all(summary.warnings.join("\n").as_bytes())
                })?,
                // Another process baked the same file meanwhile.
                Err(_) if is_there() => {}
                Err(error) => {
                    drop(stamp);
                    remove_if_unused(&entry, SystemTime::now());
                    return Err(error);
                }
            }
            self.evict();
        }
        fs::read_to_string(entry.join("warnings"))
            .unwrap_or_default()
            .lines()
            .for_each(|line| progress.warn_afterwards(line));
        let mut in_use = lock(&self.in_use);
        in_use.push_front(stamp);
        in_use.truncate(2);
        Ok(map)
    }

    /// Removes the least recently used maps until the rest fit, sparing those that are open.
    fn evict(&self) {
        let folders = files::entries(&self.folder).map(|entry| entry.path());
        let used = |entry: &Path| {
            entry.join(STAMP).metadata().and_then(|found| found.modified()).unwrap_or(SystemTime::UNIX_EPOCH)
        };
        let mut entries: Vec<_> = folders.map(|entry| (used(&entry), entry)).collect();
        entries.sort();
        entries.iter().for_each(|(_, entry)| publish::sweep(entry));
        let mut total: u64 = entries.iter().map(|(_, entry)| bytes_in(entry)).sum();
        for (used, entry) in entries {
            let bytes = if total > self.limit { bytes_in(&entry) } else { break };
            if remove_if_unused(&entry, used) {
                total = total.saturating_sub(bytes);
            }
        }
    }
}

fn is_whole(map: &Path) -> bool {
    crate::map::Map::open(map)
        .is_ok_and(|map| map.files.grid.used_cells().all(|cell| map.files.open_meshes(cell).is_ok()))
}

/// Marks an entry as used now, and as in use for as long as the result stays open.
fn claim(entry: &Path) -> std::io::Result<File> {
    loop {
        fs::create_dir_all(entry)?;
        let stamp = match File::options().read(true).append(true).create(true).open(entry.join(STAMP)) {
            Err(_) if !entry.exists() => continue,
            opened => opened?,
        };
        // An eviction that held the lock has taken the stamp with it.
        if stamp.lock_shared().is_err() || entry.join(STAMP).exists() {
            let _ = stamp.set_modified(SystemTime::now());
            return Ok(stamp);
        }
    }
}

fn remove_if_unused(entry: &Path, used: SystemTime) -> bool {
    let Ok(stamp) = File::options().append(true).create(true).open(entry.join(STAMP)) else { return false };
    let is_free = match stamp.try_lock() {
        Ok(()) => true,
        Err(TryLockError::WouldBlock) => false,
        Err(TryLockError::Error(_)) => used.elapsed().is_ok_and(|age| age > RECENT),
    };
    // The manifest goes first, so that half a map is never taken for a whole one.
    is_free && {
        let _ = fs::remove_file(entry.join("map").join(manifest::FILE_NAME));
        let _ = fs::remove_dir_all(entry.join("map"));
        fs::remove_dir_all(entry).is_ok()
    }
}

fn bytes_in(folder: &Path) -> u64 {
    let bytes = |entry: fs::DirEntry| {
        entry.metadata().map(|found| if found.is_dir() { bytes_in(&entry.path()) } else { found.len() }).ok()
    };
    files::entries(folder).filter_map(bytes).sum()
}

/// Changes with the options, with any file that is read, and with the program itself.
fn key(job: Job) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    (env!("CARGO_PKG_VERSION"), job.recipe()).hash(&mut hasher);
    std::env::current_exe().and_then(fs::metadata).and_then(|program| program.modified()).ok().hash(&mut hasher);
    for path in job.files().flat_map(files_behind) {
        if let Some(url) = Url::in_path(&path) {
            WebFile::digest_of(&url)?.hash(&mut hasher);
            continue;
        }
        let found = files::metadata(&path)?;
        (path.file_name(), path.canonicalize().ok(), found.len(), found.modified().ok()).hash(&mut hasher);
        // Unlike the date of modification, this cannot be set back by the program that wrote the file.
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            (found.ino(), found.ctime(), found.ctime_nsec()).hash(&mut hasher);
        }
    }
    Ok(hasher.finish())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write_grid(path: &Path, peak: u32) {
        fs::write(path, format!("ncols 2 nrows 2 xllcorner 0 yllcorner 0 cellsize 9\n0 0 0 {peak}")).unwrap();
    }

    fn import(cache: &MapCache, input: &Path, error: f64) -> Result<PathBuf> {
        let options = BakeOptions { cell_size: Some(16), error: Some(error), ..BakeOptions::default() };
        cache.map(Job::Files(&[input], &options), &Progress::default())
    }

    #[test]
    fn a_map_is_baked_once_and_again_when_anything_changes() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, input) = (MapCache::new(folder.path().join("maps"), u64::MAX), folder.path().join("a.asc"));
        write_grid(&input, 5);
        let racing: Vec<_> = std::thread::scope(|scope| {
            [(); 3]
                .map(|()| scope.spawn(|| import(&cache, &input, 1.0).unwrap()))
                .map(|bake| bake.join().unwrap())
                .into()
        });
        assert!(racing.iter().all(|map| *map == racing[0] && is_whole(map)));
        let witness = racing[0].join("witness");
        fs::write(&witness, "").unwrap();
        assert!(import(&cache, &input, 1.0).unwrap() == racing[0] && witness.exists());

        fs::remove_file(racing[0].join("00_00/hf.cell")).unwrap();
        assert!(is_whole(&import(&cache, &input, 1.0).unwrap()));
        assert_ne!(import(&cache, &input, 2.0).unwrap(), racing[0]);
        write_grid(&input, 70);
        let changed = crate::map::Map::open(import(&cache, &input, 1.0).unwrap()).unwrap();
        assert_eq!(changed.files.manifest.max_elev, Some(70.0));

        fs::write(&input, "nonsense").unwrap();
        assert!(import(&cache, &input, 1.0).is_err());
        assert_eq!(cache.folder.read_dir().unwrap().count(), 3);
    }

    #[test]
    fn the_least_recently_used_maps_go_unless_they_are_open() {
        let folder = tempfile::tempdir().unwrap();
        let (mut cache, input) = (MapCache::new(folder.path().join("maps"), u64::MAX), folder.path().join("a.asc"));
        write_grid(&input, 5);
        let maps = [10.0, 20.0, 30.0, 40.0].map(|error| import(&cache, &input, error).unwrap());
        lock(&cache.in_use).clear();
        for (map, seconds) in maps.iter().zip([1, 4, 2, 3]) {
            let stamp = File::options().append(true).open(map.with_file_name(STAMP)).unwrap();
            stamp.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
        }
        let open = File::open(maps[0].with_file_name(STAMP)).unwrap();
        open.lock_shared().unwrap();
        cache.limit = bytes_in(&cache.folder) - 1;
        cache.evict();
        assert_eq!(maps.map(|map| map.exists()), [true, true, false, true]);
    }
}
