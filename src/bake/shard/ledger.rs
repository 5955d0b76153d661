//! What the shards of one bake have found out about its inputs, so that only one of them has to read for it.
//!
//! The ledger is a folder beside the map, with a file for the result of each pass and a lock file for the right to
//! compute it. A result that is missing, damaged or cannot be stored is worked out again.

use crate::options::Shard;
use crate::source::context::PassStore;
use crate::source::raster::{HeightRaster, Raster, Rect, Window};
use crate::storage::blob::Ranges;
use crate::support::error::{InFile, Result};
use crate::support::files::{self, CountedFile};
use crate::support::sync::{Memo, lock};
use glam::IVec2;
use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// The memory for a shard's own results, which it need not read back from the folder.
const WRITTEN_BYTES: usize = 48 << 20;

/// One shard's access to the record of passes that all the shards of a bake keep together.
pub struct Ledger {
    folder: PathBuf,
    /// This shard's own results, compressed, by a digest of their names.
    written: Memo<u64, Arc<[u8]>>,
}

impl Ledger {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, written: Memo::new(WRITTEN_BYTES) }
    }

    /// Removes this ledger, and the folder of ledgers if no other is left in it.
    pub fn remove(&self) {
        if fs::remove_dir_all(&self.folder).is_ok() {
            let _ = fs::remove_dir(files::parent(&self.folder));
        }
    }

    /// Sees that some shard does `work` for each of `count` parts, and returns when all are done.
    pub fn divide(&self, shard: Shard, count: u32, mut work: impl FnMut(u32) -> Result<()>) -> Result<()> {
        let first = (u64::from(shard.index) * u64::from(count) / u64::from(shard.count)) as u32;
        let own_parts_first = (first..count).chain(0..first);

        // A shard does its own parts, and then any that no other shard has begun.
        for part in own_parts_first.clone() {
            if self.is_done(part) {
                continue;
            }
            let claim = self.lock_file(&part_name(part));
            let attempt = claim.as_ref().map(File::try_lock);
            if !matches!(attempt, Some(Err(TryLockError::WouldBlock))) {
                self.do_part(part, &mut work)?;
            }
        }
        // It then waits for the rest, and takes over from any shard that has died.
        for part in own_parts_first {
            if !self.is_done(part) {
                let _claim = self.claim(&part_name(part));
                self.do_part(part, &mut work)?;
            }
        }
        Ok(())
    }

    fn is_done(&self, part: u32) -> bool {
        self.folder.join(part_name(part)).exists()
    }

    /// Does a part that has just been claimed, unless the last holder of the claim finished it.
    fn do_part(&self, part: u32, work: &mut impl FnMut(u32) -> Result<()>) -> Result<()> {
        if !self.is_done(part) {
            work(part)?;
            self.write(&part_name(part), &[]);
        }
        Ok(())
    }

    /// Opens the lock file of a result, without locking it.
    fn lock_file(&self, name: &str) -> Option<File> {
        fs::create_dir_all(&self.folder).ok()?;
        File::options().append(true).create(true).open(self.folder.join(format!("{name}.lock"))).ok()
    }
}

impl PassStore for Ledger {
    fn read(&self, name: &str) -> Option<Vec<u8>> {
        if let Some(compressed) = self.written.peek(digest(name)) {
            return zstd::decode_all(&*compressed).ok();
        }
        let file = files::open(&self.folder.join(name)).ok()?;
        zstd::decode_all(file).ok()
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        let Ok(compressed) = compress(bytes) else { return };
        let _ = fs::create_dir_all(&self.folder);
        let _ = files::replace(&self.folder.join(name), |out| out.write_all(&compressed));
        self.written.put(digest(name), compressed[..].into(), compressed.len());
    }

    /// The system takes a claim back from a process that dies.
    fn claim(&self, name: &str) -> Option<File> {
        let file = self.lock_file(name)?;
        file.lock().ok()?;
        Some(file)
    }

    fn get_or_compute_heights(
        &self,
        name: &str,
        size: IVec2,
        pass: &dyn Fn() -> Result<Window<f32>>,
    ) -> Result<HeightRaster> {
        let _claim = self.claim(name);
        let path = self.folder.join(name);
        if let Ok(file) = files::open(&path)
            && file.length == (size_of::<f32>() * Rect::of_size(size).area()) as u64
        {
            return Ok(Box::new(StoredHeights { file: file.into(), path, size }));
        }
        let heights = pass()?;
        let _ = files::replace(&path, |out| out.write_all(bytemuck::cast_slice(&heights.values)));
        Ok(Box::new(heights))
    }
}

fn part_name(part: u32) -> String {
    format!("part-{part}")
}

fn digest(name: &str) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(name)
}

/// The checksum lets a damaged result be told from a good one.
fn compress(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1)?;
    encoder.include_checksum(true)?;
    encoder.write_all(bytes)?;
    encoder.finish()
}

/// Heights that another shard has stored, row by row and uncompressed.
struct StoredHeights {
    /// It stays open, since the shard that finishes the map removes the ledger.
    file: Mutex<CountedFile>,
    path: PathBuf,
    size: IVec2,
}

impl Raster<f32> for StoredHeights {
    fn size(&self) -> IVec2 {
        self.size
    }

    fn read(&self, rect: Rect) -> Result<Window<f32>> {
        let mut file = lock(&self.file);
        Window::from_rows(rect, self.size.x, |offset, row| file.read_at(offset, row).in_file(&self.path))
    }
}
