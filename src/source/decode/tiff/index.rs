//! Where the blocks of an image lie, from its two arrays of offsets and of lengths.
//!
//! The arrays of a large image take megabytes, of which a view needs a few rows. So they are read in sections, each
//! when one of its blocks is first wanted.

use super::directory::{self, Directory, NumberArray};
use crate::options::ByteOrder;
use crate::storage::blob::Blob;
use std::io;
use std::ops::Range;
use std::sync::OnceLock;

/// The blocks in a section. Their offsets take at most 32 KiB, which is the least that a server is asked for.
const SECTION_BLOCKS: usize = 4096;

/// Where one block lies in the file, in bytes.
#[derive(Clone, Copy)]
pub struct BlockExtent {
    pub offset: u64,
    pub length: u64,
}

impl BlockExtent {
    /// Whether the block is in the file. A sparse file leaves out blank ones, with a length of zero.
    pub fn is_stored(self) -> bool {
        self.length > 0
    }
}

pub struct BlockIndex {
    order: ByteOrder,
    offsets: NumberArray,
    lengths: NumberArray,
    sections: Vec<OnceLock<Box<[BlockExtent]>>>,
}

impl BlockIndex {
    /// Finds the arrays, and reads nothing of them. They must lie within the file, which bounds their size.
    pub fn of(directory: &Directory, file_length: u64) -> Result<Self, String> {
        let (Some(offsets), Some(lengths)) = (directory.block_offsets, directory.block_lengths) else {
            return Err("corrupt: it does not say where its blocks lie".into());
        };
        if offsets.count != lengths.count {
            return Err(format!("corrupt: it lists {} blocks and {} lengths", offsets.count, lengths.count));
        }
        let count = offsets.count as usize;
        if [offsets, lengths].iter().any(|array| array.bytes_of(0..count).end > file_length) {
            return Err("cut short or corrupt in its list of blocks".into());
        }
        let sections = (0..count.div_ceil(SECTION_BLOCKS)).map(|_| OnceLock::new()).collect();
        Ok(Self { order: directory.order, offsets, lengths, sections })
    }

    pub fn block_count(&self) -> usize {
        self.offsets.count as usize
    }

    pub fn section_count(&self) -> usize {
        self.sections.len()
    }

    pub fn section_of(block: usize) -> usize {
        block / SECTION_BLOCKS
    }

    /// A block's extent, if its section has been read.
    pub fn get(&self, block: usize) -> Option<BlockExtent> {
        self.sections[Self::section_of(block)].get().map(|section| section[block % SECTION_BLOCKS])
    }

    /// The extents in all the sections that have been read, in order.
    pub fn known_extents(&self) -> impl Iterator<Item = BlockExtent> {
        self.sections.iter().filter_map(OnceLock::get).flatten().copied()
    }

    pub fn has_read(&self, section: usize) -> bool {
        self.sections[section].get().is_some()
    }

    /// Reads some sections, for which a server is asked all together. `check` is given each block's number and extent.
    pub fn read(
        &self,
        file: &mut Blob,
        sections: &[usize],
        check: impl Fn(usize, BlockExtent) -> Result<(), String>,
    ) -> Result<(), String> {
        let ranges_of =
            |&section: &usize| [self.offsets, self.lengths].map(|array| array.bytes_of(self.blocks_in(section)));
        let ranges: Vec<_> = sections.iter().flat_map(ranges_of).collect();
        file.ranges.prefetch(&ranges).map_err(|cause| cause.to_string())?;

        for &section in sections {
            let blocks = self.blocks_in(section);
            let extents = self.read_extents(file, blocks.clone()).map_err(|cause| cause.to_string())?;
            for (block, &extent) in blocks.zip(&extents) {
                check(block, extent)?;
            }
            // Another thread may have read the same section meanwhile.
            self.sections[section].get_or_init(|| extents);
        }
        Ok(())
    }

    fn blocks_in(&self, section: usize) -> Range<usize> {
        section * SECTION_BLOCKS..((section + 1) * SECTION_BLOCKS).min(self.block_count())
    }

    fn read_extents(&self, file: &mut Blob, blocks: Range<usize>) -> io::Result<Box<[BlockExtent]>> {
        let offsets = self.read_numbers(file, self.offsets, blocks.clone())?;
        let lengths = self.read_numbers(file, self.lengths, blocks)?;
        Ok(offsets.into_iter().zip(lengths).map(|(offset, length)| BlockExtent { offset, length }).collect())
    }

    fn read_numbers(&self, file: &mut Blob, array: NumberArray, indices: Range<usize>) -> io::Result<Vec<u64>> {
        let range = array.bytes_of(indices);
        let mut bytes = vec![0; (range.end - range.start) as usize];
        file.ranges.read_at(range.start, &mut bytes)?;
        Ok(bytes.chunks(array.number_bytes as usize).map(|number| directory::number_in(number, self.order)).collect())
    }
}
