//! Takes a packed map apart and puts it together again, as `docs/format.md` says and with none of the product's code.

use crate::common::word;

const HEADER_BYTES: usize = 40;
const PAGE_BLOCKS: usize = 256;

/// A packed map with its checksums taken away and its blocks decompressed.
#[derive(Clone)]
pub struct OpenedFile {
    header: Vec<u8>,
    pub root: Vec<u8>,
    pub blocks: Vec<Vec<u8>>,
}

fn decompressed(block: &[u8]) -> Vec<u8> {
    if block.is_empty() { Vec::new() } else { zstd::decode_all(block).unwrap() }
}

fn compressed(contents: &[u8]) -> Vec<u8> {
    if contents.is_empty() { Vec::new() } else { zstd::bulk::compress(contents, 1).unwrap() }
}

fn length_and_checksum(block: &[u8]) -> Vec<u8> {
    [(block.len() as u32).to_le_bytes(), crc32fast::hash(block).to_le_bytes()].concat()
}

/// Where the index starts, and where it ends.
pub fn index_bytes(file: &[u8]) -> std::ops::Range<usize> {
    let start = HEADER_BYTES + word(file, 24);
    start..word(file, start)
}

impl OpenedFile {
    pub fn of(file: &[u8]) -> Self {
        let index = index_bytes(file);
        let mut blocks = Vec::new();
        for page in file[index.clone()].chunks(8 + 8 * PAGE_BLOCKS + 4) {
            let mut offset = word(page, 0);
            for entry in page[8..page.len() - 4].chunks(8) {
                blocks.push(decompressed(&file[offset..][..word(entry, 0)]));
                offset += word(entry, 0);
            }
        }
        Self { header: file[..HEADER_BYTES].to_vec(), root: decompressed(&file[HEADER_BYTES..index.start]), blocks }
    }

    /// The file, with every length and checksum true, so that only its contents can be at fault.
    pub fn sealed(&self) -> Vec<u8> {
        let root = compressed(&self.root);
        let blocks: Vec<_> = self.blocks.iter().map(|block| compressed(block)).collect();
        let mut offset = HEADER_BYTES + root.len() + 8 * blocks.len() + 12 * blocks.len().div_ceil(PAGE_BLOCKS);
        let mut index = Vec::new();
        for (number, listed) in blocks.chunks(PAGE_BLOCKS).enumerate() {
            let mut page = (offset as u64).to_le_bytes().to_vec();
            for block in listed {
                page.extend(length_and_checksum(block));
                offset += block.len();
            }
            let covered = [&self.header[12..16], &(number as u64).to_le_bytes(), &page].concat();
            index.extend([page, crc32fast::hash(&covered).to_le_bytes().to_vec()].concat());
        }
        let length = (offset as u64).to_le_bytes();
        let header = [&self.header[..16], &length, &length_and_checksum(&root), &self.header[32..36]].concat();
        [&header[..], &crc32fast::hash(&header).to_le_bytes(), &root, &index, &blocks.concat()].concat()
    }
}
