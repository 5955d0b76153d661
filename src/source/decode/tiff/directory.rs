//! Finds a TIFF's images, and prepares to show the tags of each to the `tiff` crate.
//!
//! | part | holds |
//! | --- | --- |
//! | header | `II` or `MM` for the byte order, the version, and the offset of the first directory |
//! | directory | a count, that many entries, and the offset of the next directory or 0 |
//! | entry | a tag, the type of its values, their count, and the values themselves or, if they are long, their offset |
//!
//! Offsets and counts of values have four bytes, or eight in a BigTIFF.
//!
//! The `tiff` crate reads only the first directory, refuses palettes and masks, and starts by reading the whole index of
//! blocks. So each directory comes with patches, which tell the crate that this one is the first in the file, and that
//! its image is one plain grey pixel in one block. The true values of the patched tags are kept here.

use crate::options::ByteOrder;
use crate::source::decode::input::Input;
use crate::storage::blob::Blob;
use crate::storage::location::Location;
use crate::support::error::{InFile, Result};
use glam::U64Vec2;
use std::collections::BTreeMap;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;

const BIG_TIFF_VERSION: u64 = 43;

const TAG_SUBFILE_TYPE: u64 = 254;
const TAG_WIDTH: u64 = 256;
const TAG_HEIGHT: u64 = 257;
const TAG_PHOTOMETRIC: u64 = 262;
const TAG_STRIP_OFFSETS: u64 = 273;
const TAG_ROWS_PER_STRIP: u64 = 278;
const TAG_STRIP_LENGTHS: u64 = 279;
const TAG_PLANAR_CONFIGURATION: u64 = 284;
const TAG_TILE_OFFSETS: u64 = 324;
const TAG_TILE_LENGTHS: u64 = 325;

const TYPE_BYTE: u64 = 1;
const TYPE_SHORT: u64 = 3;
const TYPE_LONG: u64 = 4;
const TYPE_LONG_8: u64 = 16;

/// The values of the planar configuration tag.
const BANDS_TOGETHER: u64 = 1;
const BANDS_APART: u64 = 2;

/// The bits of the subfile type.
const IS_OVERVIEW: u64 = 1;
const IS_MASK: u64 = 4;

/// The photometric interpretation of plain grey.
pub const BLACK_IS_ZERO: u64 = 1;

/// No more directories than this are read. An image with a mask and overviews of both has far fewer.
const MOST_DIRECTORIES: usize = 64;
/// Most directories fit in this many bytes.
const SCAN_BUFFER_BYTES: usize = 512;

/// A byte that the `tiff` crate is to see in place of the file's.
#[derive(Clone, Copy)]
pub struct BytePatch {
    pub offset: u64,
    pub byte: u8,
}

/// Where the values of a tag of unsigned numbers lie in the file.
#[derive(Clone, Copy)]
pub struct NumberArray {
    offset: u64,
    pub count: u64,
    pub number_bytes: u64,
}

impl NumberArray {
    /// The bytes of the file that hold some of the numbers.
    pub fn bytes_of(self, indices: Range<usize>) -> Range<u64> {
        let offset_of = |index: usize| self.offset.saturating_add((index as u64).saturating_mul(self.number_bytes));
        offset_of(indices.start)..offset_of(indices.end)
    }
}

/// The unsigned number in up to eight bytes.
pub fn number_in(bytes: &[u8], order: ByteOrder) -> u64 {
    let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
    match order {
        ByteOrder::Big => bytes.iter().fold(0, append),
        ByteOrder::Little => bytes.iter().rev().fold(0, append),
    }
}

/// One image in a file.
#[derive(Clone)]
pub struct Directory {
    pub order: ByteOrder,
    /// The true width and height.
    pub size: U64Vec2,
    /// The true value of the photometric tag, which says how the bands make a colour.
    pub photometric: u64,
    /// Whether each band has blocks of its own.
    pub has_bands_apart: bool,
    pub rows_per_strip: Option<u64>,
    /// The offsets and the lengths of the tiles or the strips.
    pub block_offsets: Option<NumberArray>,
    pub block_lengths: Option<NumberArray>,
    pub patches: Vec<BytePatch>,
    subfile_type: u64,
    /// The offset of the next directory, or 0 after the last.
    next_offset: u64,
}

impl Directory {
    /// Finds this image's mask, which is the first that has its size.
    pub fn find_mask<'a>(&self, masks: &'a [Self]) -> Option<&'a Self> {
        masks.iter().find(|mask| mask.size == self.size)
    }
}

/// The images of a file that are of use.
#[derive(Default)]
pub struct Directories {
    /// The first full-size image.
    pub full_image: Option<Directory>,
    /// The overviews of that image, in the order of the file.
    pub overviews: Vec<Directory>,
    /// The masks of images of any size.
    pub masks: Vec<Directory>,
}

/// The same as [`Directories`], for a file that has a full-size image.
pub struct MainImage {
    pub image: Directory,
    pub overviews: Vec<Directory>,
    pub masks: Vec<Directory>,
}

/// Reads a file's chain of directories.
pub fn scan(location: &Location) -> Result<Directories> {
    let blob = location.open()?;
    let path = blob.path.clone();
    match Scanner::after_version(blob).and_then(Scanner::read_chain) {
        Ok(directories) => Ok(directories),
        Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
            Err("cut short or corrupt in its list of tags").in_file(&path)
        }
        Err(cause) => Err(cause).in_file(&path),
    }
}

/// Like [`scan`], for a file that must have a full-size image.
pub fn find_image(input: &Input) -> Result<MainImage> {
    let Directories { full_image, overviews, masks } = scan(&input.location())?;
    let image = full_image.ok_or_else(|| input.fault("it holds no full-size image"))?;
    Ok(MainImage { image, overviews, masks })
}

struct Entry {
    /// Where the entry lies in the file.
    offset: u64,
    /// The entry's value, if that is one number.
    value: u64,
    /// Where its values lie, if they are unsigned numbers.
    array: Option<NumberArray>,
}

struct Scanner {
    file: BufReader<Blob>,
    file_length: u64,
    order: ByteOrder,
    /// The bytes in an offset: 4, or 8 in a BigTIFF.
    offset_bytes: u64,
}

impl Scanner {
    /// Reads the header up to the offset of the first directory.
    fn after_version(blob: Blob) -> io::Result<Self> {
        let file_length = blob.length;
        let file = BufReader::with_capacity(SCAN_BUFFER_BYTES, blob);
        let mut scanner = Self { file, file_length, order: ByteOrder::Little, offset_bytes: 4 };
        let first_byte = scanner.read_number(2)? as u8;
        if first_byte == b'M' {
            scanner.order = ByteOrder::Big;
        }
        if scanner.read_number(2)? == BIG_TIFF_VERSION {
            scanner.offset_bytes = 8;
            // These four bytes only repeat the size of an offset.
            scanner.read_number(4)?;
        }
        Ok(scanner)
    }

    /// Reads an unsigned number of up to eight bytes.
    fn read_number(&mut self, length: u64) -> io::Result<u64> {
        let mut buffer = [0; 8];
        let bytes = &mut buffer[..length as usize];
        self.file.read_exact(bytes)?;
        Ok(number_in(bytes, self.order))
    }

    fn read_chain(mut self) -> io::Result<Directories> {
        let mut found = Directories::default();
        let mut is_past_first_image = false;
        let mut offset = self.read_number(self.offset_bytes)?;
        for _ in 0..MOST_DIRECTORIES {
            if offset == 0 {
                break;
            }
            let directory = self.read_directory(offset)?;
            offset = directory.next_offset;
            if directory.subfile_type & IS_MASK != 0 {
                found.masks.push(directory);
            } else if directory.subfile_type & IS_OVERVIEW != 0 {
                // An overview that follows a second image is of that one.
                if !is_past_first_image {
                    found.overviews.push(directory);
                }
            } else if found.full_image.is_none() {
                found.full_image = Some(directory);
            } else {
                is_past_first_image = true;
            }
        }
        Ok(found)
    }

    fn read_directory(&mut self, offset: u64) -> io::Result<Directory> {
        let entries = self.read_entries(offset)?;
        let next_offset = self.read_number(self.offset_bytes)?;
        let value_of = |tag: u64| entries.get(&tag).map_or(0, |entry| entry.value);
        let size = U64Vec2::new(value_of(TAG_WIDTH), value_of(TAG_HEIGHT));
        let array_in = |tags: [u64; 2]| tags.iter().find_map(|tag| entries.get(tag)?.array);
        let has_bands_apart = value_of(TAG_PLANAR_CONFIGURATION) == BANDS_APART;

        // In both kinds of header, the offset of the first directory lies at its own length from the start.
        let mut patches = Vec::new();
        self.patch_number(&mut patches, self.offset_bytes, self.offset_bytes, offset);
        let mut patch_tag = |tag: u64, value: u64| {
            if let Some(entry) = entries.get(&tag) {
                self.patch_entry(&mut patches, entry, value);
            }
        };
        patch_tag(TAG_PHOTOMETRIC, BLACK_IS_ZERO);
        for tag in [TAG_WIDTH, TAG_HEIGHT, TAG_STRIP_OFFSETS, TAG_STRIP_LENGTHS, TAG_TILE_OFFSETS, TAG_TILE_LENGTHS] {
            patch_tag(tag, 1);
        }
        if has_bands_apart {
            patch_tag(TAG_PLANAR_CONFIGURATION, BANDS_TOGETHER);
        }

        Ok(Directory {
            order: self.order,
            size,
            photometric: value_of(TAG_PHOTOMETRIC),
            has_bands_apart,
            rows_per_strip: entries.get(&TAG_ROWS_PER_STRIP).map(|entry| entry.value),
            block_offsets: array_in([TAG_TILE_OFFSETS, TAG_STRIP_OFFSETS]),
            block_lengths: array_in([TAG_TILE_LENGTHS, TAG_STRIP_LENGTHS]),
            patches,
            subfile_type: value_of(TAG_SUBFILE_TYPE),
            next_offset,
        })
    }

    /// Reads the entries of the directory at `offset`, by their tags.
    fn read_entries(&mut self, offset: u64) -> io::Result<BTreeMap<u64, Entry>> {
        let count_bytes = if self.offset_bytes == 4 { 2 } else { 8 };
        let entry_bytes = 4 + 2 * self.offset_bytes;
        self.file.seek(SeekFrom::Start(offset.min(self.file_length)))?;
        let mut entries = BTreeMap::new();
        for index in 0..self.read_number(count_bytes)? {
            let tag = self.read_number(2)?;
            entries.insert(tag, self.read_entry(offset + count_bytes + index * entry_bytes)?);
        }
        Ok(entries)
    }

    /// Reads what follows the tag, in the entry at `offset`.
    fn read_entry(&mut self, offset: u64) -> io::Result<Entry> {
        let value_type = self.read_number(2)?;
        let count = self.read_number(self.offset_bytes)?;
        // The decoder makes room for a tag's values before it reads them.
        if count > self.file_length {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let mut buffer = [0; 8];
        let field = &mut buffer[..self.offset_bytes as usize];
        self.file.read_exact(field)?;

        let number_bytes = match value_type {
            TYPE_BYTE => Some(1),
            TYPE_SHORT => Some(2),
            TYPE_LONG => Some(4),
            TYPE_LONG_8 => Some(8),
            _ => None,
        };
        let array = number_bytes.map(|number_bytes| {
            let is_in_entry = count.saturating_mul(number_bytes) <= self.offset_bytes;
            let offset = if is_in_entry { offset + 4 + self.offset_bytes } else { number_in(field, self.order) };
            NumberArray { offset, count, number_bytes }
        });
        let value_bytes = number_bytes.unwrap_or(u64::MAX).min(self.offset_bytes);
        Ok(Entry { offset, value: number_in(&field[..value_bytes as usize], self.order), array })
    }

    /// Adds the patches that make an entry hold one `LONG`.
    fn patch_entry(&self, patches: &mut Vec<BytePatch>, entry: &Entry, value: u64) {
        let type_offset = entry.offset + 2;
        let count_offset = type_offset + 2;
        let value_offset = count_offset + self.offset_bytes;
        self.patch_number(patches, type_offset, 2, TYPE_LONG);
        self.patch_number(patches, count_offset, self.offset_bytes, 1);
        self.patch_number(patches, value_offset, 4, value);
    }

    /// Adds the patches that put a number of `length` bytes at `offset`, in the file's byte order.
    fn patch_number(&self, patches: &mut Vec<BytePatch>, offset: u64, length: u64, value: u64) {
        for significance in 0..length {
            let position = match self.order {
                ByteOrder::Little => significance,
                ByteOrder::Big => length - 1 - significance,
            };
            patches.push(BytePatch { offset: offset + position, byte: (value >> (8 * significance)) as u8 });
        }
    }
}
