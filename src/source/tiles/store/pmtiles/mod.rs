//! PMTiles version 3: all of a tile set in one file, which is read by ranges.

mod directory;
mod header;

use super::interface::{TileBytes, TileStore};
use crate::options::MOST_ZOOM;
use crate::source::tiles::facts::TileFacts;
use crate::source::tiles::index::TileIndex;
use crate::storage::location::Location;
use crate::storage::web::connections::ConnectionPermit;
use crate::support::error::{Error, InFile, Result};
use crate::support::sync::Memo;
use crate::support::{json, limits, report, text};
use directory::ArchiveDirectory;
use header::{ArchiveCodec, ArchiveHeader, HEADER_BYTES};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// Writers make a root and one level of leaves. A chain of more directories than this is a loop.
const MOST_DIRECTORY_DEPTH: usize = 4;
const DIRECTORY_CACHE_BYTES: usize = 16 << 20;

pub struct TileArchive {
    location: Location,
    /// What to call it in messages.
    path: PathBuf,
    header: ArchiveHeader,
    /// By their offsets in the file.
    directories: Memo<u64, Arc<ArchiveDirectory>>,
}

impl TileArchive {
    pub fn open(location: Location) -> Result<Self> {
        let mut file = location.open()?;
        let mut start = vec![0; file.length.min(HEADER_BYTES as u64) as usize];
        file.ranges.read_at(0, &mut start).in_file(&file.path)?;
        let header = ArchiveHeader::parse(&start, file.length).in_file(&file.path)?;
        Ok(Self { location, path: file.path, header, directories: Memo::new(DIRECTORY_CACHE_BYTES) })
    }

    /// Reads the metadata, for what the header does not say.
    pub fn facts(&self) -> Result<TileFacts> {
        let header = &self.header;
        let mut keys = serde_json::Value::Null;
        if !header.metadata.is_empty() {
            let metadata = text::decode(&self.read(header.metadata.clone(), header.internal_codec)?);
            keys = json::parse(&metadata)
                .map_err(|cause| Error::file(&self.path, format!("its metadata is corrupt: {cause}")))?;
        }
        Ok(TileFacts {
            min_zoom: Some(header.min_zoom.min(MOST_ZOOM)),
            max_zoom: Some(header.max_zoom.min(MOST_ZOOM)),
            bounds: header.bounds,
            // A writer that is given no centre leaves zeros.
            centre: Some(header.centre).filter(|&centre| centre != glam::DVec2::ZERO),
            ..TileFacts::of_json(&keys)
        })
    }

    /// The bytes of the file that hold a tile, if it has that tile.
    fn locate(&self, tile: TileIndex) -> Result<Option<Range<u64>>> {
        let id = directory::id_of(tile);
        let mut directory_bytes = self.header.root.clone();
        for _ in 0..MOST_DIRECTORY_DEPTH {
            let Some(entry) = self.directory(directory_bytes)?.find(id) else { return Ok(None) };
            let section = if entry.is_leaf_directory() { &self.header.leaves } else { &self.header.tiles };
            let bytes = header::within(section, entry.offset, entry.length);
            let bytes = bytes.ok_or("corrupt: a directory points outside its section").in_file(&self.path)?;
            if !entry.is_leaf_directory() {
                return Ok(Some(bytes).filter(|bytes| !bytes.is_empty()));
            }
            directory_bytes = bytes;
        }
        Err(Error::file(&self.path, "corrupt: its directories lead to each other in a circle"))
    }

    fn directory(&self, bytes: Range<u64>) -> Result<Arc<ArchiveDirectory>> {
        let read = || {
            let directory = ArchiveDirectory::parse(&self.read(bytes.clone(), self.header.internal_codec)?);
            directory.map(Arc::new).ok_or("corrupt: a directory cannot be read").in_file(&self.path)
        };
        self.directories.get(bytes.start, read, |directory| directory.bytes())
    }

    fn read(&self, bytes: Range<u64>, codec: ArchiveCodec) -> Result<Vec<u8>> {
        let length = bytes.end - bytes.start;
        if length > limits::WEB_DOCUMENT {
            let limit = report::bytes(limits::WEB_DOCUMENT);
            return Err(Error::file(
                &self.path,
                format!("a part of it is {}; the limit is {limit}", report::bytes(length)),
            ));
        }
        let _permit = match &self.location {
            Location::Web(file) => Some(ConnectionPermit::wait_for(file.url())),
            Location::Disk(_) => None,
        };
        let mut file = self.location.open()?;
        let mut packed = vec![0; length as usize];
        // A plain read would fetch ahead, and the tiles that follow in the file need not be in view.
        file.ranges.prefetch(std::slice::from_ref(&bytes)).in_file(&self.path)?;
        file.ranges.read_at(bytes.start, &mut packed).in_file(&self.path)?;
        codec.unpack(packed).in_file(&self.path)
    }
}

impl TileStore for TileArchive {
    fn get(&self, tile: TileIndex) -> Result<Option<TileBytes>> {
        let Some(bytes) = self.locate(tile)? else { return Ok(None) };
        Ok(Some(self.read(bytes, self.header.tile_codec)?.into()))
    }

    fn contains(&self, tile: TileIndex) -> Result<bool> {
        Ok(self.locate(tile)?.is_some())
    }

    fn reject(&self, tile: TileIndex, cause: &str) -> Error {
        Error::file(&self.path, format!("tile {tile}: {cause}"))
    }
}
