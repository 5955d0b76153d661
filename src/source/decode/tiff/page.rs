//! Reads the samples of one image in a TIFF, by decoding the blocks that hold them.

use super::codec::BlockShape;
use super::directory::Directory;
use super::layout::SampleLayout;
use super::lone_block;
use super::reader::PageReader;
use super::table::{BlockTable, LARGEST_SPARSE_BLOCK};
use super::tags::{Decoder, new_decoder};
use crate::options::ByteOrder;
use crate::source::context::{ImageCache, Resources};
use crate::source::decode::input::{Input, allocate};
use crate::source::raster::{Rect, Window};
use crate::storage::location::Location;
use crate::support::error::{InFile, Result};
use crate::support::sync::lock;
use glam::IVec2;
use rayon::prelude::*;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// Even an image with no data at all spends four bytes of its index on each block.
const SAMPLES_PER_BYTE: f64 = LARGEST_SPARSE_BLOCK as f64 / 4.0;

/// One image of a file: the full image, an overview or a mask. Many threads may read it at once.
pub struct Page {
    path: PathBuf,
    location: Location,
    pub directory: Directory,
    pub size: IVec2,
    pub samples: SampleLayout,
    pub blocks: BlockTable,
    tags: Mutex<Decoder>,
    /// Where decoded blocks are kept, if they are.
    pub cache: Option<ImageCache>,
    /// Whether blocks that come from a server are spread over rayon's threads, as those from a disk are.
    decode_remote_in_parallel: bool,
}

impl Page {
    pub fn open(input: &Input, directory: Directory) -> Result<Self> {
        let size = input.claimed_size(directory.size.x, directory.size.y, SAMPLES_PER_BYTE)?;
        let mut decoder = new_decoder(PageReader::new(input.location(), &directory)).in_file(input.path)?;
        let samples = SampleLayout::read(&mut decoder, &directory).in_file(input.path)?;
        let blocks =
            BlockTable::new(&decoder, &directory, &samples, input.location(), input.length).in_file(input.path)?;
        decoder.inner().close();
        let reads_index_in_parts =
            input.web.is_some() && input.context.policy().decode_on_demand && blocks.has_long_index();
        if !reads_index_in_parts {
            blocks.locate_all()?;
        }
        Ok(Self {
            path: input.path.to_owned(),
            location: input.location(),
            directory,
            size,
            samples,
            blocks,
            tags: Mutex::new(decoder),
            cache: None,
            decode_remote_in_parallel: true,
        })
    }

    /// Prepares for many small reads, by keeping decoded blocks in the import's cache.
    pub fn use_cache(&mut self, resources: &Resources) {
        self.cache = Some(resources.blocks.for_new_image());
        self.decode_remote_in_parallel = resources.policy.decode_remote_in_parallel;
    }

    /// Lends a decoder for reading tags. The file is closed afterwards, since an import may have thousands.
    pub fn with_tags<T>(&self, read: impl FnOnce(&mut Decoder) -> Result<T>) -> Result<T> {
        let mut decoder = lock(&self.tags);
        let result = read(&mut decoder);
        decoder.inner().close();
        result
    }

    /// The fewest blocks that one of rayon's threads should take.
    pub fn least_blocks_per_thread(&self) -> usize {
        let stays_on_one_thread = self.location.is_remote() && !self.decode_remote_in_parallel;
        if stays_on_one_thread { usize::MAX } else { 1 }
    }

    /// Asks a server for the blocks that hold these pixels, all together. It does nothing for a file on a disk.
    pub fn prefetch(&self, pixels: impl Iterator<Item = IVec2>) -> Result<()> {
        if !self.location.is_remote() {
            return Ok(());
        }
        let mut blocks: Vec<_> = pixels.flat_map(|pixel| self.blocks_at(pixel)).collect();
        blocks.retain(|&block| !self.cache.as_ref().is_some_and(|cache| cache.contains(block)));
        self.blocks.locate(&blocks)?;
        let mut ranges = Vec::new();
        for block in blocks {
            let extent = self.blocks.extent(block)?;
            ranges.push(extent.offset..extent.offset + extent.length);
        }
        self.location.open()?.ranges.prefetch(&ranges).in_file(&self.path)
    }

    /// Decodes the blocks that touch `rect`, on all cores.
    ///
    /// `convert` appends a value for each pixel of a row, in which the bands of a pixel lie together. The pixels of
    /// blocks that the file leaves out get `absent`.
    pub fn read<T: Copy + Send + Sync>(
        &self,
        rect: Rect,
        absent: T,
        convert: impl Fn(&[f32], &mut Vec<T>) -> Result<(), String> + Sync,
    ) -> Result<Window<T>> {
        let read_part = |part: Rect| {
            if !self.is_stored(part.min)? {
                return Ok(Window::filled(part, absent));
            }
            let mut values = Vec::with_capacity(part.area());
            self.read_rows(part, |row| convert(row, &mut values))?;
            Ok(Window { rect: part, values })
        };
        let parts = rect.blocks(self.blocks.size);
        self.prefetch(parts.iter().map(|part| part.min))?;
        let parts: Result<Vec<_>> =
            parts.into_par_iter().with_min_len(self.least_blocks_per_thread()).map(read_part).collect();

        let mut parts = parts?;
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        let mut window = Window::filled(rect, absent);
        for part in parts {
            window.paste(&part);
        }
        Ok(window)
    }

    /// Applies a test to one band of each pixel in `rect`. The pixels of blocks that the file leaves out fail it.
    pub fn test_band(&self, rect: Rect, band: usize, test: impl Fn(f32) -> bool + Sync) -> Result<Window<bool>> {
        self.read(rect, false, |row, out| {
            out.extend(row[band..].iter().step_by(self.samples.bands).map(|&value| test(value)));
            Ok(())
        })
    }

    /// Whether the file is known to leave out the block that holds a pixel, in every plane. It reads nothing.
    pub fn is_known_absent(&self, pixel: IVec2) -> bool {
        self.blocks_at(pixel).all(|block| self.blocks.is_known_absent(block))
    }

    /// Whether the file has the block that holds a pixel, in any plane.
    fn is_stored(&self, pixel: IVec2) -> Result<bool> {
        for block in self.blocks_at(pixel) {
            if self.blocks.extent(block)?.is_stored() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The block that holds a pixel, in each plane.
    fn blocks_at(&self, pixel: IVec2) -> impl Iterator<Item = usize> {
        (0..self.samples.planes).map(move |plane| self.blocks.index_of(plane, pixel))
    }

    /// Hands over each row of `part`, which lies in one block, with the bands of each pixel together.
    fn read_rows(&self, part: Rect, mut take_row: impl FnMut(&[f32]) -> Result<(), String>) -> Result<()> {
        let plane_count = self.samples.planes;
        let bands_per_plane = self.samples.bands_per_plane();
        let sample = self.samples.decoded_sample();
        let row_bytes = (self.blocks.size.x as usize * bands_per_plane * sample.bits()).div_ceil(8);
        let mut planes = Vec::with_capacity(plane_count);
        for plane in 0..plane_count {
            planes.push(self.decoded_block(self.blocks.index_of(plane, part.min), row_bytes)?);
        }

        let block_corner = part.min / self.blocks.size * self.blocks.size;
        let in_block = part.moved(-block_corner);
        let wanted = in_block.min.x as usize * bands_per_plane..in_block.end.x as usize * bands_per_plane;
        let mut block_row = Vec::new();
        let mut interleaved = vec![0.0; part.size().x as usize * self.samples.bands];
        for y in in_block.min.y as usize..in_block.end.y as usize {
            for (plane, bytes) in planes.iter().enumerate() {
                block_row.clear();
                // The decoder has put the bytes in this machine's order, which the map format fixes as little.
                sample.decode(ByteOrder::Little, &bytes[y * row_bytes..][..row_bytes], &mut block_row);
                if plane_count > 1 {
                    let slots = interleaved[plane..].iter_mut().step_by(plane_count);
                    for (slot, &value) in slots.zip(&block_row[wanted.clone()]) {
                        *slot = value;
                    }
                }
            }
            let row = if plane_count > 1 { &interleaved } else { &block_row[wanted.clone()] };
            take_row(row).in_file(&self.path)?;
        }
        Ok(())
    }

    /// Gives a block's samples, in rows of `row_bytes`, from the cache if they are there.
    fn decoded_block(&self, index: usize, row_bytes: usize) -> Result<Arc<Vec<u8>>> {
        let decode = || self.decode_block(index, row_bytes).map(Arc::new);
        match &self.cache {
            Some(cache) => cache.get_or_decode(index, decode),
            None => decode(),
        }
    }

    /// Decodes a block. One that the file leaves out is all zeros.
    fn decode_block(&self, index: usize, row_bytes: usize) -> Result<Vec<u8>> {
        let shape = BlockShape {
            width: self.blocks.size.x as usize,
            rows: self.blocks.stored_rows(index),
            most_rows: self.blocks.size.y as usize,
            bands: self.samples.bands_per_plane(),
        };
        let mut bytes = allocate(&self.path, row_bytes as u64 * shape.rows as u64)?;
        let extent = self.blocks.extent(index)?;
        if !extent.is_stored() {
            return Ok(bytes);
        }
        let mut file = self.location.open()?;
        let Some(codec) = &self.samples.codec else {
            lone_block::decode(file, extent, self.samples.packing, shape, &mut bytes).in_file(&self.path)?;
            return Ok(bytes);
        };
        let mut packed = allocate(&self.path, extent.length)?;
        file.ranges.read_at(extent.offset, &mut packed).in_file(&self.path)?;
        codec.decode(&packed, shape, &mut bytes).in_file(&self.path)?;
        Ok(bytes)
    }
}
