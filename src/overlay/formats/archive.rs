//! Overlays inside KMZ, zip and gzip files. They are unpacked in memory, within the limit on a file's size.

use crate::support::{files, limits, report};
use std::io::{Cursor, Read};
use std::path::Path;

pub const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
pub const GZIP_SIGNATURE: &[u8] = &[0x1F, 0x8B];
/// The extensions of the members to read. Only the first group that an archive has anything of is read, since a KMZ
/// may carry attachments.
const MEMBER_EXTENSIONS: [&[&str]; 3] = [&["kml"], &["gpx", "geojson"], &["csv", "tsv"]];
/// The most members that are read.
const MAX_MEMBERS: usize = 4096;

pub struct ArchiveMember {
    pub name: String,
    pub bytes: Vec<u8>,
}

pub fn gunzip(bytes: &[u8]) -> Result<Vec<u8>, String> {
    unpack(flate2::read::MultiGzDecoder::new(bytes), limits::LARGE_TEXT)
}

/// Every overlay in a zip archive. A KMZ whose main file only links to its others is therefore read whole.
pub fn unzip(bytes: &[u8]) -> Result<Vec<ArchiveMember>, String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut names = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(unreadable)?;
        names.push(String::from_utf8_lossy(entry.name_raw()).into_owned());
    }
    let with_extensions = |extensions: &[&str]| -> Vec<usize> {
        (0..names.len()).filter(|&index| is_wanted(&names[index], extensions)).collect()
    };
    let chosen = MEMBER_EXTENSIONS.into_iter().map(with_extensions).find(|chosen| !chosen.is_empty());
    let chosen = chosen.ok_or("the archive holds no KML, GPX, GeoJSON or CSV file")?;
    if chosen.len() > MAX_MEMBERS {
        return Err(format!("the archive holds over {MAX_MEMBERS} overlays"));
    }

    let mut room = limits::LARGE_TEXT;
    let mut members = Vec::new();
    for index in chosen {
        let bytes = unpack(archive.by_index(index).map_err(unreadable)?, room)?;
        room -= bytes.len() as u64;
        members.push(ArchiveMember { name: report::one_line(&names[index]), bytes });
    }
    Ok(members)
}

/// Hidden files are not wanted: macOS adds one beside each file, with the same extension.
fn is_wanted(name: &str, extensions: &[&str]) -> bool {
    let name = name.rsplit(['/', '\\']).next().unwrap_or_default();
    !name.starts_with('.') && extensions.contains(&files::extension(Path::new(name)).as_str())
}

/// Reads to the end, and fails after `room` bytes, whatever size the archive claims.
fn unpack(packed: impl Read, room: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    packed.take(room + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > room {
        return Err(format!("it unpacks to over {}, which is the limit", report::bytes(limits::LARGE_TEXT)));
    }
    Ok(bytes)
}

fn unreadable(cause: impl std::fmt::Display) -> String {
    format!("the archive cannot be read: {cause}")
}
