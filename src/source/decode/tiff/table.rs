//! The grid of an image's blocks. No block is decoded before its extent has been checked against the file.

use super::directory::Directory;
use super::index::{BlockExtent, BlockIndex};
use super::layout::SampleLayout;
use super::tags::Decoder;
use crate::source::raster::Rect;
use crate::storage::location::Location;
use crate::support::error::{InFile, Result};
use crate::support::limits;
use glam::IVec2;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use tiff::decoder::ChunkType;

/// Any number of blocks may be left out if they have no more pixels than this. Writers make tiles of 128 to 2048
/// pixels a side, and each costs the file an entry in its index, so a tiny file cannot claim a huge image by them.
pub const LARGEST_SPARSE_BLOCK: usize = 2048 * 2048;

/// The blocks of an image, which are tiles or strips. They are numbered row by row, and one plane after another.
pub struct BlockTable {
    /// The pixels across and down one block. Blocks at the edges may overhang the image.
    pub size: IVec2,
    /// The blocks across and down the image.
    counts: IVec2,
    image_size: IVec2,
    is_tiled: bool,
    /// The bytes in one row of a block, before compression.
    row_bytes: u64,
    /// The most bytes that one byte of a block can unpack to.
    best_ratio: u64,
    location: Location,
    file_length: u64,
    index: BlockIndex,
    /// Whether [`locate_all`](Self::locate_all) has succeeded.
    is_located: AtomicBool,
}

impl BlockTable {
    /// Checks the grid, and reads none of the index.
    pub fn new(
        decoder: &Decoder,
        directory: &Directory,
        samples: &SampleLayout,
        location: Location,
        file_length: u64,
    ) -> Result<Self, String> {
        let image_size = directory.size.as_ivec2();
        let is_tiled = decoder.get_chunk_type() == ChunkType::Tile;
        let (width, height) = if is_tiled { decoder.chunk_dimensions() } else { strip_size(directory) };
        if width.max(height) > limits::MAP_SIDE {
            return Err(format!("corrupt: it claims tiles of {width} by {height} samples"));
        }
        let size = IVec2::new(width as i32, height as i32);

        let index = BlockIndex::of(directory, file_length)?;
        let counts = (image_size - 1) / size + 1;
        let listed = index.block_count();
        if counts.as_u64vec2().element_product() * samples.planes as u64 != listed as u64 {
            return Err(format!("corrupt: it lists {listed} blocks for a grid of {} by {}", counts.x, counts.y));
        }
        let row_bytes = samples.stored_bytes(size.x as usize);
        let best_ratio = samples.best_ratio;
        let is_located = AtomicBool::new(false);
        Ok(Self { size, counts, image_size, is_tiled, row_bytes, best_ratio, location, file_length, index, is_located })
    }

    /// Whether the index is too long to be worth reading from a server before any of it is needed.
    pub fn has_long_index(&self) -> bool {
        self.index.section_count() > 1
    }

    /// Gives the number of the block that holds a pixel, in one plane.
    pub fn index_of(&self, plane: usize, pixel: IVec2) -> usize {
        let block = (pixel / self.size).as_usizevec2();
        let counts = self.counts.as_usizevec2();
        (plane * counts.y + block.y) * counts.x + block.x
    }

    /// The rows that a block holds. The last strip is short, but a tile is always whole.
    pub fn stored_rows(&self, block: usize) -> usize {
        if self.is_tiled { self.size.y as usize } else { self.rows_on_image(block) }
    }

    pub fn extent(&self, block: usize) -> Result<BlockExtent> {
        loop {
            match self.index.get(block) {
                Some(extent) => return Ok(extent),
                None => self.locate(&[block])?,
            }
        }
    }

    /// Whether a block is known to be left out. It reads nothing. With an index that is read in parts the answer is
    /// always no, so that it does not depend on the order of earlier reads.
    pub fn is_known_absent(&self, block: usize) -> bool {
        self.is_located.load(Relaxed) && self.index.get(block).is_some_and(|extent| !extent.is_stored())
    }

    /// Reads the parts of the index that list these blocks.
    pub fn locate(&self, blocks: &[usize]) -> Result<()> {
        let sections: BTreeSet<_> = blocks.iter().map(|&block| BlockIndex::section_of(block)).collect();
        self.read_sections(sections.into_iter())
    }

    /// Reads all of the index, and checks the whole image against the file's length.
    ///
    /// Blocks may be left out or shared, so only this keeps a tiny file from claiming an hour's work.
    pub fn locate_all(&self) -> Result<()> {
        self.read_sections(0..self.index.section_count())?;
        if self.is_plausible() {
            self.is_located.store(true, Relaxed);
            return Ok(());
        }
        let IVec2 { x, y } = self.image_size;
        let cause = format!("corrupt or nearly empty: it claims {x} by {y} samples in {} bytes", self.file_length);
        Err(cause).in_file(self.location.open()?.path)
    }

    /// Reads all of the index if its first section shows that the file leaves blocks out.
    pub fn locate_all_if_sparse(&self) -> Result<()> {
        self.locate(&[0])?;
        let is_sparse = self.index.known_extents().any(|extent| !extent.is_stored());
        if is_sparse { self.locate_all() } else { Ok(()) }
    }

    /// The offset of the first sample, if all the samples are known to lie uncompressed in one run of rows.
    pub fn plain_start(&self, samples: &SampleLayout) -> Option<u64> {
        if !samples.is_plain() || self.size.x != self.image_size.x {
            return None;
        }
        let start = self.index.get(0)?.offset;
        let block_bytes = self.row_bytes * self.size.y as u64;
        for block in 0..self.index.block_count() {
            let extent = self.index.get(block)?;
            if !extent.is_stored() || extent.offset != start + block as u64 * block_bytes {
                return None;
            }
        }
        Some(start)
    }

    fn read_sections(&self, sections: impl Iterator<Item = usize>) -> Result<()> {
        let unread: Vec<_> = sections.filter(|&section| !self.index.has_read(section)).collect();
        if unread.is_empty() {
            return Ok(());
        }
        let mut file = self.location.open()?;
        self.index.read(&mut file, &unread, |block, extent| self.check_block(block, extent)).in_file(&file.path)
    }

    fn rows_on_image(&self, block: usize) -> usize {
        let row_of_blocks = block / self.counts.x as usize % self.counts.y as usize;
        (self.image_size.y as usize - row_of_blocks * self.size.y as usize).min(self.size.y as usize)
    }

    /// Checks that a block lies within the file, and is long enough to hold its samples.
    fn check_block(&self, block: usize, extent: BlockExtent) -> Result<(), String> {
        let end = extent.offset.saturating_add(extent.length);
        if end > self.file_length {
            return Err(format!("cut short: its data runs to byte {end} of {}", self.file_length));
        }
        let rows = self.rows_on_image(block);
        if extent.is_stored() && extent.length.saturating_mul(self.best_ratio) < self.row_bytes * rows as u64 {
            return Err(format!("corrupt: {} bytes cannot hold {} by {rows} samples", extent.length, self.size.x));
        }
        Ok(())
    }

    fn is_plausible(&self) -> bool {
        /// The stored blocks may unpack to this many times what the whole file could, since blocks overhang the image.
        const OVERHANG_ALLOWANCE: u64 = 4;
        /// An image with no more pixels than this may leave out blocks of any size.
        const SMALL_IMAGE_PIXELS: u64 = 1 << 26;
        const MOST_PIXELS_PER_BYTE: u64 = 4096;

        let stored_blocks = self.index.known_extents().filter(|extent| extent.is_stored()).count() as u64;
        let unpacked_bytes = stored_blocks.saturating_mul(self.row_bytes * self.size.y as u64);
        if unpacked_bytes / OVERHANG_ALLOWANCE > self.file_length.saturating_mul(self.best_ratio) {
            return false;
        }
        let pixels = Rect::of_size(self.image_size).area() as u64;
        Rect::of_size(self.size).area() <= LARGEST_SPARSE_BLOCK
            || pixels <= SMALL_IMAGE_PIXELS.max(self.file_length.saturating_mul(MOST_PIXELS_PER_BYTE))
    }
}

/// The width and the height of a strip. An image of one strip may state any height for it, or none.
fn strip_size(directory: &Directory) -> (u32, u32) {
    let rows = directory.rows_per_strip.unwrap_or(u64::MAX).clamp(1, directory.size.y);
    (directory.size.x as u32, rows as u32)
}
