//! Keeps the driver's compiled pipelines on disk between runs.
//!
//! Each model of device has one file, which holds a checksum and then the driver's data. Drivers have crashed on
//! damaged data, so it is handed over only if the checksum is right.

use super::adapter::Adapter;
use crate::support::files;
use std::io::Read;
use std::path::PathBuf;

/// No more than this is read. A file that has grown beyond it fails its checksum, and so is started afresh.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// The device's file, or `None` if the system has no cache folder.
fn path(adapter: &Adapter) -> Option<PathBuf> {
    let Adapter { vendor_id, device_id, .. } = *adapter;
    let folder = files::cache_folder().ok()?.join("pipelines");
    Some(folder.join(format!("{vendor_id:04x}-{device_id:04x}.bin")))
}

/// The checksum covers the driver's pipeline cache UUID too, so that another driver's data fails it.
fn checksum(uuid: &[u8], data: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(uuid);
    hasher.update(data);
    hasher.finalize().to_le_bytes()
}

/// The driver's data in the `contents` of a file, if the checksum is right.
fn verified<'a>(uuid: &[u8], contents: &'a [u8]) -> Option<&'a [u8]> {
    let (stored_checksum, data) = contents.split_first_chunk()?;
    if *stored_checksum == checksum(uuid, data) { Some(data) } else { None }
}

/// The data that was saved for this device. It is empty if there is none that can be trusted.
pub(super) fn read(adapter: &Adapter) -> Vec<u8> {
    let Some(path) = path(adapter) else { return Vec::new() };
    let Ok(file) = files::open(&path) else { return Vec::new() };
    let mut contents = Vec::new();
    // An error needs no handling, since a read that stops short fails the checksum.
    let _ = file.take(MAX_FILE_BYTES).read_to_end(&mut contents);
    verified(&adapter.pipeline_cache_uuid, &contents).unwrap_or_default().to_vec()
}

/// Saves the data for the next run. Failures are ignored, since a cache that cannot be written only costs time.
pub(super) fn write(adapter: &Adapter, data: &[u8]) {
    let Some(path) = path(adapter) else { return };
    if std::fs::create_dir_all(files::parent(&path)).is_err() {
        return;
    }
    let _ = files::replace(&path, |file| {
        file.write_all(&checksum(&adapter.pipeline_cache_uuid, data))?;
        file.write_all(data)
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_data_from_the_same_driver_is_used() {
        let data: &[u8] = b"pipelines";
        let contents = [&checksum(b"one", data), data].concat();
        assert_eq!(verified(b"one", &contents), Some(data));
        assert_eq!(verified(b"two", &contents), None);
        for length in 0..contents.len() {
            assert_eq!(verified(b"one", &contents[..length]), None);
        }
    }
}
