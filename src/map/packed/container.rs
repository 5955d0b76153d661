//! Finds the blocks of a packed map by their numbers, on a disk or a server. No block leaves here unchecked.

use super::header::{BlockPlace, FileHeader, HEADER_BYTES, IndexEntry, MAGIC, PAGE_BLOCKS, with_advice};
use super::layout::{BlockLayout, CellShape, SHAPE_BYTES};
use super::streams::Unpacked;
use crate::map::manifest::{self, Manifest};
use crate::storage::blob::Blob;
use crate::storage::web::file::{Site, WebFile};
use crate::support::error::{Error, InFile, Result};
use crate::support::sync::{Memo, lock};
use crate::support::url::Url;
use crate::support::{files, limits, text};
use std::fmt::Display;
use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

const EXTENSION: &str = "rlv";
/// A server is asked for whole windows of the file. A window takes about as long to arrive as a request takes to be
/// answered, at 40 Mbit/s and 50 ms, and the rest of it is the ground round the block that was wanted.
const WINDOW_BYTES: u64 = 256 << 10;
/// The most memory that is kept for pages of the index.
const INDEX_BYTES: usize = 4 << 20;

/// Whether a name asks for a packed map.
pub fn has_packed_name(path: &Path) -> bool {
    files::extension(path) == EXTENSION
}

/// Whether a file on disk starts as a packed map does, whatever its name.
pub fn starts_as_packed(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    files::open(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok()) && start == MAGIC
}

/// Whether a path or an address is to be opened as a packed map.
pub fn is_packed(path: &Path) -> bool {
    match Url::in_path(path) {
        Some(url) => has_packed_name(url.file_name().as_ref()),
        None => path.is_file() && (has_packed_name(path) || starts_as_packed(path)),
    }
}

/// Where a packed map's bytes are.
enum Medium {
    /// The file stays open, so the map can still be read when another has been renamed into its place.
    Disk(Mutex<Blob>),
    Web {
        site: Arc<Site>,
        file: Arc<WebFile>,
    },
}

/// A packed map's file, before anything is known of its contents.
struct RawFile {
    medium: Medium,
    /// The path, or the address without its secrets.
    path: PathBuf,
    length: u64,
}

impl RawFile {
    fn open(path: &Path) -> Result<Self> {
        let Some(url) = Url::in_path(path) else {
            let blob = Blob::of_file(path)?;
            return Ok(Self { path: path.to_owned(), length: blob.length, medium: Medium::Disk(Mutex::new(blob)) });
        };
        let site = Site::new()?;
        let file = WebFile::open(&site, &url)?;
        Ok(Self { path: url.shown(), length: file.blob().length, medium: Medium::Web { site, file } })
    }

    fn fault(&self, cause: impl Display) -> Error {
        Error::file(&self.path, with_advice(cause))
    }

    /// `what` names the bytes, for messages.
    fn read(&self, range: Range<u64>, what: impl Display) -> Result<Vec<u8>> {
        if range.end > self.length || range.end - range.start > limits::PACKED_BLOCK {
            let cause = format!("damaged: {what} is said to take bytes {} to {}", range.start, range.end);
            return Err(self.fault(format!("{cause} of {}", self.length)));
        }
        let mut bytes = vec![0; (range.end - range.start) as usize];
        let result = match &self.medium {
            Medium::Disk(blob) => lock(blob).ranges.read_at(range.start, &mut bytes),
            Medium::Web { file, .. } => file.blob().ranges.read_at(range.start, &mut bytes),
        };
        match result {
            Ok(()) => Ok(bytes),
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => Err(self.fault(format!("cut short in {what}"))),
            Err(cause) => Err(Error::file(&self.path, cause)),
        }
    }

    fn read_block(&self, place: BlockPlace, what: impl Display) -> Result<Vec<u8>> {
        let Range { start, end } = place.bytes();
        let block = self.read(start..end, &what)?;
        if IndexEntry::of(&block) != place.entry {
            return Err(self.fault(format!("damaged: {what}, in bytes {start} to {end}, does not match its checksum")));
        }
        Ok(block)
    }

    /// Asks a server for the windows that hold some ranges, all at once.
    fn prefetch(&self, ranges: impl Iterator<Item = Range<u64>>) -> Result<()> {
        let Medium::Web { file, .. } = &self.medium else { return Ok(()) };
        let widen = |range: Range<u64>| {
            range.start / WINDOW_BYTES * WINDOW_BYTES..range.end.min(self.length).next_multiple_of(WINDOW_BYTES)
        };
        let mut windows: Vec<_> = ranges.filter(|range| !range.is_empty()).map(widen).collect();
        windows.sort_by_key(|window| (window.start, window.end));
        windows.dedup();
        file.blob().ranges.prefetch(&windows).in_file(&self.path)
    }
}

/// An open packed map, whose header and root have been checked.
pub struct PackedFile {
    file: RawFile,
    header: FileHeader,
    /// The bytes of `map.json`.
    pub manifest_text: Vec<u8>,
    pub manifest: Manifest,
    pub layout: BlockLayout,
    pages: Memo<u64, Arc<Vec<BlockPlace>>>,
}

impl PackedFile {
    /// Opens a path or an address.
    pub fn open(path: &Path) -> Result<Self> {
        let file = RawFile::open(path)?;
        let start = file.read(0..file.length.min(HEADER_BYTES as u64), "the header")?;
        let header = FileHeader::parse(&start).in_file(&file.path)?;
        if header.file_length != file.length {
            let fault = if file.length < header.file_length { "cut short" } else { "damaged" };
            return Err(file.fault(format!("{fault}: it ends at byte {}, not {}", file.length, header.file_length)));
        }

        let root = file.read_block(header.root_place(), "the root")?;
        let bad_root = |cause: String| file.fault(format!("damaged: the root {cause}"));
        let root = Unpacked::of(&root).map_err(bad_root)?;
        let [manifest_text, shapes] = root.streams().map_err(bad_root)?;
        let manifest_path = file.path.join(manifest::FILE_NAME);
        text::check_length(&manifest_path, manifest_text.len() as u64, limits::SMALL_TEXT)?;
        let manifest = Manifest::parse(&text::decode(manifest_text), "", &mut Vec::new()).in_file(&manifest_path)?;
        let shapes = shapes.as_chunks::<SHAPE_BYTES>().0.iter().take(limits::CELLS + 1);
        let shapes = shapes.map(|&bytes| CellShape::from_bytes(bytes)).collect();
        let layout = BlockLayout::new(&manifest, shapes).map_err(bad_root)?;
        if header.index_end(layout.cell_blocks + u64::from(header.file_blocks)) > file.length {
            return Err(bad_root("describes more blocks than the file can hold".into()));
        }
        Ok(Self {
            file,
            header,
            manifest_text: manifest_text.to_vec(),
            manifest,
            layout,
            pages: Memo::new(INDEX_BYTES),
        })
    }

    /// The path, or the address without its secrets.
    pub fn path(&self) -> &Path {
        &self.file.path
    }

    pub fn is_remote(&self) -> bool {
        matches!(self.file.medium, Medium::Web { .. })
    }

    /// Whether the server has replaced the file, so that no more of it can be read.
    pub fn is_stale(&self) -> bool {
        matches!(&self.file.medium, Medium::Web { site, .. } if site.is_stale.load(Relaxed))
    }

    /// The numbers of the blocks that follow those of the cells.
    pub fn file_blocks(&self) -> Range<u64> {
        self.layout.cell_blocks..self.layout.cell_blocks + u64::from(self.header.file_blocks)
    }

    /// An error that says what is wrong with the file and what to do about it.
    pub fn fault(&self, cause: impl Display) -> Error {
        self.file.fault(cause)
    }

    /// Where a block is. The map must have a block with this number.
    pub(super) fn place_of(&self, number: u64) -> Result<BlockPlace> {
        let page = number / PAGE_BLOCKS;
        let read = || {
            let Range { start, end } = self.header.page_bytes(page, self.file_blocks().end);
            self.file.prefetch(std::iter::once(start..end))?;
            let bytes = self.file.read(start..end, "the index")?;
            let damage =
                || self.fault(format!("damaged: the index, in bytes {start} to {end}, does not match its checksum"));
            self.header.parse_page(page, &bytes).map(Arc::new).ok_or_else(damage)
        };
        let places = self.pages.get(page, read, |places| size_of_val(&places[..]))?;
        Ok(places[(number % PAGE_BLOCKS) as usize])
    }

    /// Asks a server for some blocks together, ahead of reading them.
    pub fn prefetch(&self, numbers: &[u64]) -> Result<()> {
        if !self.is_remote() {
            return Ok(());
        }
        let places = numbers.iter().map(|&number| self.place_of(number)).collect::<Result<Vec<_>>>()?;
        self.file.prefetch(places.into_iter().map(BlockPlace::bytes))
    }

    /// The bytes of a block. `what` names it, for messages.
    pub fn block(&self, number: u64, what: impl Display) -> Result<Vec<u8>> {
        self.prefetch(&[number])?;
        self.file.read_block(self.place_of(number)?, what)
    }
}
