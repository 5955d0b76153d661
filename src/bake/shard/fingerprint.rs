//! How shards tell that they belong to the same bake, and that two files are the same.

use crate::bake::job::Job;
use crate::bake::prepare::Prepared;
use crate::source::context::file_name;
use crate::storage::blob::Blob;
use crate::storage::web::file::{Site, WebFile};
use crate::support::error::{InFile, Result};
use crate::support::files;
use crate::support::url::Url;
use std::io::{BufRead, BufReader};
use std::path::Path;

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// A sampled checksum reads this many pieces of a file, each of up to so many bytes.
const PIECES: u64 = 16;
const PIECE_BYTES: u64 = 256;
const BUFFER_BYTES: usize = 1 << 18;

/// The length of a file, and the CRC-32 of its bytes or of some of them.
#[derive(Debug, PartialEq)]
pub struct Checksum {
    length: u64,
    crc: u32,
}

impl Checksum {
    pub fn of_whole(path: &Path) -> Result<Self> {
        let file = files::open(path)?;
        let length = file.length;
        let mut reader = BufReader::with_capacity(BUFFER_BYTES, file);
        let mut hasher = crc32fast::Hasher::new();
        loop {
            let bytes = reader.fill_buf().in_file(path)?;
            if bytes.is_empty() {
                return Ok(Self { length, crc: hasher.finalize() });
            }
            let count = bytes.len();
            hasher.update(bytes);
            reader.consume(count);
        }
    }

    /// Reads only some pieces, from all along the file.
    fn of_pieces(mut file: Blob) -> Result<Self> {
        let mut hasher = crc32fast::Hasher::new();
        let mut piece = vec![0; file.length.div_ceil(PIECES).min(PIECE_BYTES) as usize];
        let last_offset = file.length - piece.len() as u64;
        for number in 0..PIECES {
            file.ranges.read_at(last_offset * number / (PIECES - 1), &mut piece).in_file(&file.path)?;
            hasher.update(&piece);
        }
        Ok(Self { length: file.length, crc: hasher.finalize() })
    }
}

/// Text that is likely to differ if the contents of an input do. Little of the input is read.
fn of_input(path: &Path) -> Result<String> {
    let file = match Url::in_path(path) {
        Some(url) => WebFile::open(&Site::new()?, &url)?.blob(),
        None => Blob::of_file(path)?,
    };
    Ok(format!("{:?}", Checksum::of_pieces(file)?))
}

/// Text that differs if an input has been written again, and may differ from one server of it to another.
fn stamp_of_input(path: &Path) -> Result<String> {
    if let Some(url) = Url::in_path(path) {
        return Ok(WebFile::digest_of(&url)?.to_string());
    }
    let modified = path.metadata().and_then(|found| found.modified()).ok();
    Ok(format!("{} {modified:?}", of_input(path)?))
}

/// The name of a bake's ledger. Another bake, or one of inputs that have been touched since, has another.
pub fn ledger_name(job: Job) -> Result<String> {
    let mut text = format!("{VERSION} {}", job.recipe());
    for path in job.files_read() {
        text += &format!(" {:?} {}", file_name(&path), stamp_of_input(&path)?);
    }
    Ok(format!("{:08x}", crc32fast::hash(text.as_bytes())))
}

/// Text that is the same for the shards of one bake, on any machine, and different for any other bake.
pub fn of_bake(job: Job, prepared: &Prepared) -> Result<String> {
    // The digest is that of every height, so a sample of each file will do.
    let digest = prepared.ground.census.map(|census| census.digest);
    let inputs = job.files_read().map(|path| of_input(&path)).collect::<Result<Vec<_>>>()?;
    Ok(format!("{VERSION}\n{}\n{digest:?} {inputs:?}\n{}\n", job.recipe(), prepared.plan.manifest.to_json()))
}
