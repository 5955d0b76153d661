//! Maps baked on demand, kept in the user's cache folder.
//!
//! An entry is a folder named for its inputs and options. It holds the packed map, the bake's warnings, and a *stamp*: a
//! file whose date is the entry's last use, and whose lock keeps the entry from being evicted.

use super::job::Job;
use super::pipeline;
use crate::import::work_folder;
use crate::map::StoredMap;
use crate::map::packed::container::PackedFile;
use crate::options::{BakeOptions, GenerateOptions};
use crate::source::context::Progress;
use crate::storage::web::file::WebFile;
use crate::support::error::{Error, InFile, Result};
use crate::support::files;
use crate::support::url::Url;
use std::fs::{self, File, TryLockError};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

const STAMP: &str = "used";
/// Where files cannot be locked, a map used this recently is taken to be open still.
const RECENT: Duration = Duration::from_secs(24 * 3600);

static USER_CACHE: LazyLock<Result<MapCache>> = LazyLock::new(MapCache::of_user);

/// The map made from elevation files, baked now unless it was before.
pub fn import(inputs: &[&Path], options: &BakeOptions, progress: &Progress) -> Result<StoredMap> {
    user_cache()?.map(Job::Files(inputs, &for_cache(options)), progress)?.open()
}

/// Whether [`import`] would have nothing to bake.
pub fn holds(inputs: &[&Path], options: &BakeOptions) -> bool {
    let entry = user_cache().and_then(|cache| cache.entry(Job::Files(inputs, &for_cache(options))));
    entry.is_ok_and(|entry| is_whole(&entry.map()))
}

/// A generated map, made now unless it was before.
pub fn generated(options: &GenerateOptions, progress: &Progress) -> Result<StoredMap> {
    let options = GenerateOptions { bake: for_cache(&options.bake), ..options.clone() };
    user_cache()?.map(Job::Fractal(&options), progress)?.open()
}

fn user_cache() -> Result<&'static MapCache> {
    USER_CACHE.as_ref().map_err(Error::clone)
}

/// A bake for the cache is never sharded, replaces nothing, and has no PNG images to compact.
fn for_cache(options: &BakeOptions) -> BakeOptions {
    BakeOptions { threads: options.threads, compact: false, ..options.without_run_options() }
}

/// A map in the cache, which no process evicts while its stamp stays open.
struct CachedMap {
    path: PathBuf,
    stamp: File,
}

impl CachedMap {
    fn open(self) -> Result<StoredMap> {
        Ok(StoredMap::open(self.path)?.holding(self.stamp))
    }
}

struct MapCache {
    folder: PathBuf,
    /// The most bytes that the entries should take.
    limit: u64,
}

impl MapCache {
    fn new(folder: PathBuf, limit: u64) -> Self {
        Self { folder, limit }
    }

    fn of_user() -> Result<Self> {
        Ok(Self::new(files::cache_folder()?.join("maps"), files::cache_limit()?))
    }

    fn entry(&self, job: Job) -> Result<Entry> {
        Ok(Entry { folder: self.folder.join(format!("{:016x}", key(job)?)) })
    }

    /// A job's map, which is baked if it is not there. The bake's warnings go to `progress` either way.
    fn map(&self, job: Job, progress: &Progress) -> Result<CachedMap> {
        let entry = self.entry(job)?;
        let stamp = entry.claim().in_file(&entry.folder)?;
        let map = entry.map();
        // A crash of the system may have left only a part of it.
        if map.exists() && !is_whole(&map) {
            let _ = fs::remove_file(&map);
        }
        if !map.is_file() {
            match pipeline::run(job, &map, progress) {
                Ok(summary) => {
                    files::replace(&entry.warnings(), |out| out.write_all(summary.warnings.join("\n").as_bytes()))?;
                }
                // Another process baked the same file meanwhile.
                Err(_) if map.is_file() => {}
                Err(error) => {
                    drop(stamp);
                    entry.remove_if_unused(SystemTime::now());
                    return Err(error);
                }
            }
            self.evict();
        }
        for warning in fs::read_to_string(entry.warnings()).unwrap_or_default().lines() {
            progress.warn_afterwards(warning);
        }
        Ok(CachedMap { path: map, stamp })
    }

    /// Removes the least recently used maps until the rest fit, sparing those that are open.
    fn evict(&self) {
        let mut entries = Vec::new();
        for found in files::entries(&self.folder) {
            let entry = Entry { folder: found.path() };
            entries.push(DatedEntry { last_used: entry.last_used(), entry });
        }
        entries.sort();

        let mut total = 0;
        for DatedEntry { entry, .. } in &entries {
            work_folder::sweep(&entry.folder);
            total += bytes_in(&entry.folder);
        }
        for DatedEntry { last_used, entry } in entries {
            if total <= self.limit {
                break;
            }
            let bytes = bytes_in(&entry.folder);
            let is_removed = entry.remove_if_unused(last_used);
            if is_removed {
                total = total.saturating_sub(bytes);
            }
        }
    }
}

/// The folder that holds, or will hold, one job's map.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    folder: PathBuf,
}

/// Entries sort from the least recently used.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct DatedEntry {
    last_used: SystemTime,
    entry: Entry,
}

impl Entry {
    fn map(&self) -> PathBuf {
        self.folder.join("map.rlv")
    }

    fn warnings(&self) -> PathBuf {
        self.folder.join("warnings")
    }

    fn stamp(&self) -> PathBuf {
        self.folder.join(STAMP)
    }

    fn last_used(&self) -> SystemTime {
        self.stamp().metadata().and_then(|found| found.modified()).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Marks the entry as used now, and as in use for as long as the result stays open.
    fn claim(&self) -> io::Result<File> {
        loop {
            fs::create_dir_all(&self.folder)?;
            let stamp = match File::options().read(true).append(true).create(true).open(self.stamp()) {
                // Another process has just evicted the entry.
                Err(_) if !self.folder.exists() => continue,
                opened => opened?,
            };
            let is_locked = stamp.lock_shared().is_ok();
            // An eviction that held the lock has taken the stamp with it.
            if is_locked && !self.stamp().exists() {
                continue;
            }
            let _ = stamp.set_modified(SystemTime::now());
            return Ok(stamp);
        }
    }

    /// Removes the entry unless some process has it open, and tells whether it did.
    fn remove_if_unused(&self, last_used: SystemTime) -> bool {
        let Ok(stamp) = File::options().append(true).create(true).open(self.stamp()) else { return false };
        let is_unused = match stamp.try_lock() {
            Ok(()) => true,
            Err(TryLockError::WouldBlock) => false,
            Err(TryLockError::Error(_)) => last_used.elapsed().is_ok_and(|age| age > RECENT),
        };
        if !is_unused {
            return false;
        }
        // The map goes before the stamp, or a process that claimed the entry afresh could lose it.
        let _ = fs::remove_file(self.map());
        fs::remove_dir_all(&self.folder).is_ok()
    }
}

/// Whether a packed map opens, which it does only if it has its whole length.
fn is_whole(map: &Path) -> bool {
    PackedFile::open(map).is_ok()
}

fn bytes_in(folder: &Path) -> u64 {
    let mut bytes = 0;
    for entry in files::entries(folder) {
        if let Ok(found) = entry.metadata() {
            bytes += if found.is_dir() { bytes_in(&entry.path()) } else { found.len() };
        }
    }
    bytes
}

/// A number that changes with the options, with any file that is read, and with the program itself.
fn key(job: Job) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    env!("CARGO_PKG_VERSION").hash(&mut hasher);
    job.recipe().hash(&mut hasher);
    let program_date = std::env::current_exe().and_then(fs::metadata).and_then(|program| program.modified()).ok();
    program_date.hash(&mut hasher);
    for path in job.files_read() {
        match Url::in_path(&path) {
            Some(url) => WebFile::digest_of(&url)?.hash(&mut hasher),
            None => hash_local_file(&path, &mut hasher)?,
        }
    }
    Ok(hasher.finish())
}

/// Hashes what the file system says of a file, and none of its contents.
fn hash_local_file(path: &Path, hasher: &mut DefaultHasher) -> Result<()> {
    let found = files::metadata(path)?;
    path.file_name().hash(hasher);
    path.canonicalize().ok().hash(hasher);
    found.len().hash(hasher);
    found.modified().ok().hash(hasher);
    // Unlike the date of modification, these cannot be set back by the program that wrote the file.
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        found.ino().hash(hasher);
        found.ctime().hash(hasher);
        found.ctime_nsec().hash(hasher);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write_grid(path: &Path, peak: u32) {
        fs::write(path, format!("ncols 2 nrows 2 xllcorner 0 yllcorner 0 cellsize 9\n0 0 0 {peak}")).unwrap();
    }

    fn import(cache: &MapCache, input: &Path, error: f64) -> Result<PathBuf> {
        let options = BakeOptions { cell_size: Some(16), error: Some(error), ..BakeOptions::default() };
        Ok(cache.map(Job::Files(&[input], &options), &Progress::default())?.path)
    }

    #[test]
    fn a_map_is_baked_once_and_again_when_anything_changes() {
        let folder = tempfile::tempdir().unwrap();
        let cache = MapCache::new(folder.path().join("maps"), u64::MAX);
        let input = folder.path().join("a.asc");
        write_grid(&input, 5);

        let racing = std::thread::scope(|scope| {
            let bakes: [_; 3] = std::array::from_fn(|_| scope.spawn(|| import(&cache, &input, 1.0).unwrap()));
            bakes.map(|bake| bake.join().unwrap())
        });
        let map = &racing[0];
        assert!(racing.iter().all(|other| other == map && is_whole(other)));

        // A second bake would lose this date.
        let file = File::options().write(true).open(map).unwrap();
        file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
        assert_eq!(&import(&cache, &input, 1.0).unwrap(), map);
        assert_eq!(map.metadata().unwrap().modified().unwrap(), SystemTime::UNIX_EPOCH);

        file.set_len(map.metadata().unwrap().len() - 1).unwrap();
        drop(file);
        assert!(is_whole(&import(&cache, &input, 1.0).unwrap()));
        assert_ne!(&import(&cache, &input, 2.0).unwrap(), map);
        write_grid(&input, 70);
        let changed = StoredMap::open(import(&cache, &input, 1.0).unwrap()).unwrap();
        assert_eq!(changed.files.manifest.max_elev, Some(70.0));

        // A bake that fails leaves no entry.
        fs::write(&input, "nonsense").unwrap();
        assert!(import(&cache, &input, 1.0).is_err());
        assert_eq!(cache.folder.read_dir().unwrap().count(), 3);
    }

    #[test]
    fn the_least_recently_used_maps_go_unless_they_are_open() {
        let folder = tempfile::tempdir().unwrap();
        let mut cache = MapCache::new(folder.path().join("maps"), u64::MAX);
        let input = folder.path().join("a.asc");
        write_grid(&input, 5);
        let maps = [10.0, 20.0, 30.0, 40.0].map(|error| import(&cache, &input, error).unwrap());
        for (map, seconds) in maps.iter().zip([1, 4, 2, 3]) {
            let stamp = File::options().append(true).open(map.with_file_name(STAMP)).unwrap();
            stamp.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
        }
        let oldest = File::open(maps[0].with_file_name(STAMP)).unwrap();
        oldest.lock_shared().unwrap();

        cache.limit = bytes_in(&cache.folder) - 1;
        cache.evict();
        assert_eq!(maps.map(|map| map.exists()), [true, true, false, true]);
    }
}
