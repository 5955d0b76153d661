//! Finds a TIFF's images, and shows each to the `tiff` crate as bare samples.
//!
//! That crate interprets colour as it decodes: it inverts heights stored with white as zero, drops
//! extra bands, and refuses palettes and masks. Told that every image is plain grey, it hands over
//! each band as stored. It also reads a tile that overhangs the image a row at a time, which makes
//! its LZW decoder fail on some sound files. Told that the image is a whole number of tiles, it
//! reads each in one piece.

use crate::options::ByteOrder;
use crate::source::decode::input::Input;
use crate::storage::blob::Blob;
use crate::storage::location::Location;
use crate::support::error::{InFile, Result};
use std::collections::BTreeMap;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};

const SUBFILE_TYPE: u64 = 254;
const WIDTH: u64 = 256;
const HEIGHT: u64 = 257;
const PHOTOMETRIC: u64 = 262;
const TILE_WIDTH: u64 = 322;
const TILE_HEIGHT: u64 = 323;
const LONG: u64 = 4;
const IS_OVERVIEW: u64 = 1;
const IS_MASK: u64 = 4;
const BLACK_IS_ZERO: u64 = 1;
/// An image with a mask and overviews of both has far fewer directories.
const MOST_DIRECTORIES: usize = 64;
/// Room for most directories.
const SCAN_BUFFER: usize = 512;

#[derive(Clone)]
pub struct Directory {
    pub order: ByteOrder,
    /// The true width and height.
    pub size: [u64; 2],
    /// The true value of the photometric tag.
    pub photometric: u64,
    /// Bytes that a reader sees in place of the file's, by their offsets.
    changes: Vec<(u64, u8)>,
}

/// The first full-size image and any overviews of it, in the order of the file; and the masks of all those.
#[derive(Default)]
pub struct Directories {
    pub images: Vec<Directory>,
    pub masks: Vec<Directory>,
    pub has_full_image: bool,
}

struct Scanner {
    file: BufReader<Blob>,
    length: u64,
    order: ByteOrder,
    /// Bytes in an offset: 4, or 8 in a BigTIFF.
    word: u64,
}

impl Scanner {
    fn number(&mut self, bytes: u64) -> io::Result<u64> {
        let mut buffer = [0; 8];
        let part = &mut buffer[..bytes as usize];
        self.file.read_exact(part)?;
        if self.order == ByteOrder::Big {
            part.reverse();
        }
        Ok(u64::from_le_bytes(buffer))
    }

    fn change(&self, at: u64, bytes: u64, value: u64) -> impl Iterator<Item = (u64, u8)> + use<> {
        let is_big = self.order == ByteOrder::Big;
        (0..bytes).map(move |n| (at + if is_big { bytes - 1 - n } else { n }, (value >> (8 * n)) as u8))
    }

    /// The directory at `offset`, its subfile type and the offset of the next.
    fn directory(&mut self, offset: u64) -> io::Result<(Directory, u64, u64)> {
        let (word, count_bytes) = (self.word, if self.word == 4 { 2 } else { 8 });
        self.file.seek(SeekFrom::Start(offset.min(self.length)))?;
        // Where each tag's entry lies, and its value if that is one number.
        let mut entries = BTreeMap::new();
        for entry in 0..self.number(count_bytes)? {
            let (tag, kind, count) = (self.number(2)?, self.number(2)?, self.number(word)?);
            // The decoder makes room for a tag's values before it reads them.
            if count > self.length {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            let bytes = match kind {
                1 => 1,
                3 => 2,
                LONG => 4,
                _ => word,
            };
            entries.insert(tag, (offset + count_bytes + entry * (4 + 2 * word), self.number(bytes)?));
            self.number(word - bytes)?;
        }
        let value = |tag| entries.get(&tag).map_or(0, |&(_, value)| value);
        let whole_tiles = |side, tile| value(side).checked_next_multiple_of(value(tile)).unwrap_or(value(side));
        let shown = [
            (PHOTOMETRIC, BLACK_IS_ZERO),
            (WIDTH, whole_tiles(WIDTH, TILE_WIDTH)),
            (HEIGHT, whole_tiles(HEIGHT, TILE_HEIGHT)),
        ];
        let mut changes: Vec<_> = self.change(word, word, offset).collect();
        for (at, number) in shown.into_iter().filter_map(|(tag, number)| Some((entries.get(&tag)?.0, number))) {
            changes.extend(self.change(at + 2, 2, LONG).chain(self.change(at + 4, word, 1)));
            changes.extend(self.change(at + 4 + word, 4, number));
        }
        let (size, photometric) = ([WIDTH, HEIGHT].map(value), value(PHOTOMETRIC));
        Ok((Directory { order: self.order, size, photometric, changes }, value(SUBFILE_TYPE), self.number(word)?))
    }

    fn directories(&mut self) -> io::Result<Directories> {
        self.order = if self.number(2)? & 0xFF == u64::from(b'M') { ByteOrder::Big } else { ByteOrder::Little };
        if self.number(2)? == 43 {
            self.word = 8;
            self.number(4)?;
        }
        let (mut found, mut full_images, mut offset) = (Directories::default(), 0, self.number(self.word)?);
        for _ in 0..MOST_DIRECTORIES {
            if offset == 0 {
                break;
            }
            let (directory, subfile_type, next) = self.directory(offset)?;
            let is_full = subfile_type & (IS_OVERVIEW | IS_MASK) == 0;
            full_images += usize::from(is_full);
            match (subfile_type & IS_MASK != 0, full_images) {
                (true, _) => found.masks.push(directory),
                // What follows a second image is of that one.
                (false, 2..) => {}
                (false, _) if is_full => found.images.insert(0, directory),
                (false, _) => found.images.push(directory),
            }
            offset = next;
        }
        found.has_full_image = full_images > 0;
        Ok(found)
    }
}

pub fn scan(location: &Location) -> Result<Directories> {
    let blob = location.open()?;
    let (path, length) = (&blob.path.clone(), blob.length);
    let mut scanner =
        Scanner { file: BufReader::with_capacity(SCAN_BUFFER, blob), length, order: ByteOrder::Little, word: 4 };
    match scanner.directories() {
        Ok(found) => Ok(found),
        Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
            Err("cut short or corrupt in its list of tags").in_file(path)
        }
        Err(cause) => Err(cause).in_file(path),
    }
}

/// Like [`scan`], for a file whose first image must be full-size.
pub fn find_image(input: &Input) -> Result<Directories> {
    Some(scan(&input.location())?)
        .filter(|found| found.has_full_image)
        .ok_or_else(|| input.fault("it holds no full-size image"))
}

/// The file as the decoder should see it. It is open only while in use, since a bake may have thousands.
pub struct PageReader {
    location: Location,
    changes: Vec<(u64, u8)>,
    file: Option<BufReader<Blob>>,
    position: u64,
}

impl PageReader {
    pub fn new(location: Location, directory: &Directory) -> Self {
        Self { location, changes: directory.changes.clone(), file: None, position: 0 }
    }

    pub fn close(&mut self) {
        self.file = None;
    }
}

impl Read for PageReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let file = match &mut self.file {
            Some(file) => file,
            closed => {
                let mut file = self.location.open().map_err(io::Error::other)?;
                file.seek(SeekFrom::Start(self.position))?;
                closed.insert(BufReader::new(file))
            }
        };
        let count = file.read(buffer)?;
        let range = self.position..self.position + count as u64;
        for &(at, byte) in self.changes.iter().filter(|(at, _)| range.contains(at)) {
            buffer[(at - range.start) as usize] = byte;
        }
        self.position = range.end;
        Ok(count)
    }
}

impl Seek for PageReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.location.open().map_err(io::Error::other)?.length.checked_add_signed(step),
        };
        let target = target.filter(|&target| i64::try_from(target).is_ok()).ok_or(ErrorKind::UnexpectedEof)?;
        if let Some(file) = &mut self.file {
            file.seek_relative(target as i64 - self.position as i64)?;
        }
        self.position = target;
        Ok(target)
    }
}
