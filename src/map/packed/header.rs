//! The parts of a packed map that are not compressed: its header, and the pages of its index.

use std::ops::Range;

/// As in PNG, the odd bytes show whether a transfer has taken the file for text.
pub const MAGIC: [u8; 8] = *b"\x89RLV\r\n\x1a\n";
pub const VERSION: u32 = 1;
pub const HEADER_BYTES: usize = 40;
/// The blocks that one page of the index lists.
pub const PAGE_BLOCKS: u64 = 256;
const ENTRY_BYTES: u64 = 8;
/// A page starts with the offset of its first block, and ends with its checksum.
const PAGE_FRAME_BYTES: u64 = 12;

/// The length of a block in bytes, and their CRC-32.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct IndexEntry {
    pub length: u32,
    pub checksum: u32,
}

impl IndexEntry {
    pub fn of(block: &[u8]) -> Self {
        Self { length: block.len() as u32, checksum: crc32fast::hash(block) }
    }

    pub fn to_bytes(self) -> [u8; ENTRY_BYTES as usize] {
        bytemuck::cast([self.length.to_le(), self.checksum.to_le()])
    }

    fn from_bytes(bytes: [u8; ENTRY_BYTES as usize]) -> Self {
        let [length, checksum] = bytemuck::cast::<_, [u32; 2]>(bytes).map(u32::from_le);
        Self { length, checksum }
    }
}

/// Where a block is, and what it must add up to.
#[derive(Clone, Copy)]
pub struct BlockPlace {
    pub offset: u64,
    pub entry: IndexEntry,
}

impl BlockPlace {
    pub fn bytes(self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.entry.length.into())
    }
}

#[derive(Clone, Copy)]
pub struct FileHeader {
    /// It differs between maps, so that the index of one is never taken for that of another.
    pub digest: u32,
    pub file_length: u64,
    /// The number of blocks that follow those of the cells: none, or a list of names and then a file for each.
    pub file_blocks: u32,
    pub root: IndexEntry,
}

impl FileHeader {
    pub fn to_bytes(self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.extend(VERSION.to_le_bytes());
        bytes.extend(self.digest.to_le_bytes());
        bytes.extend(self.file_length.to_le_bytes());
        bytes.extend(self.root.to_bytes());
        bytes.extend(self.file_blocks.to_le_bytes());
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Reads the start of a file, which may be shorter than a header. It fails with a sentence about the file.
    pub fn parse(start: &[u8]) -> Result<Self, String> {
        if !start.starts_with(&MAGIC) {
            return Err("not a packed map: it does not start as one does".into());
        }
        let words: Vec<_> = start[MAGIC.len()..].as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
        // Nothing else about a later version is known, not even where its checksum is.
        if let Some(&version) = words.first()
            && version > VERSION
        {
            return Err(format!(
                "it is a packed map of version {version}, and this Relievo reads only version {VERSION}; get a newer one"
            ));
        }
        let [version, digest, length_low, length_high, root_length, root_checksum, file_blocks, checksum] = words[..]
        else {
            return Err(with_advice(format_args!("cut short in the header, at byte {}", start.len())));
        };
        if version != VERSION || checksum != crc32fast::hash(&start[..HEADER_BYTES - size_of::<u32>()]) {
            return Err(with_advice("damaged: the header does not match its checksum"));
        }
        Ok(Self {
            digest,
            file_length: u64::from(length_high) << u32::BITS | u64::from(length_low),
            file_blocks,
            root: IndexEntry { length: root_length, checksum: root_checksum },
        })
    }

    pub fn root_place(self) -> BlockPlace {
        BlockPlace { offset: HEADER_BYTES as u64, entry: self.root }
    }

    /// Where an index of `blocks` entries ends, and the first block starts.
    pub fn index_end(self, blocks: u64) -> u64 {
        self.root_place().bytes().end + blocks * ENTRY_BYTES + blocks.div_ceil(PAGE_BLOCKS) * PAGE_FRAME_BYTES
    }

    /// The bytes of one page of an index of `blocks` entries.
    pub fn page_bytes(self, page: u64, blocks: u64) -> Range<u64> {
        self.index_end(page * PAGE_BLOCKS)..self.index_end(blocks.min((page + 1) * PAGE_BLOCKS))
    }

    /// The page that lists `entries`, whose blocks follow one another from `offset`.
    pub fn page(self, page: u64, offset: u64, entries: &[IndexEntry]) -> Vec<u8> {
        let mut bytes = offset.to_le_bytes().to_vec();
        bytes.extend(entries.iter().flat_map(|entry| entry.to_bytes()));
        bytes.extend(self.page_checksum(page, &bytes));
        bytes
    }

    /// The blocks that a page lists, or `None` if it is damaged.
    pub fn parse_page(self, page: u64, bytes: &[u8]) -> Option<Vec<BlockPlace>> {
        let (contents, checksum) = bytes.split_last_chunk()?;
        let (offset, entries) = contents.split_first_chunk()?;
        let mut offset = u64::from_le_bytes(*offset);
        let mut places = Vec::new();
        for &entry in entries.as_chunks().0 {
            let place = BlockPlace { offset, entry: IndexEntry::from_bytes(entry) };
            offset = place.bytes().end;
            places.push(place);
        }
        (*checksum == self.page_checksum(page, contents)).then_some(places)
    }

    fn page_checksum(self, page: u64, contents: &[u8]) -> [u8; 4] {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&self.digest.to_le_bytes());
        hasher.update(&page.to_le_bytes());
        hasher.update(contents);
        hasher.finalize().to_le_bytes()
    }
}

/// Adds to a fault of the file what to do about it.
pub fn with_advice(cause: impl std::fmt::Display) -> String {
    format!("{cause}; copy or bake the map again")
}
