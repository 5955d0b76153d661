//! Joins pieces into a packed map. It holds one block and one page of the index at a time.

use super::container::PackedFile;
use super::header::{FileHeader, IndexEntry, PAGE_BLOCKS};
use super::layout::{BlockLayout, BlockName, BlockRun};
use super::piece::{FILES_RUN, PieceFile};
use super::streams;
use crate::map::manifest::Manifest;
use crate::map::quad::Node;
use crate::support::error::{Error, InFile, Result};
use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const WRITE_BUFFER_BYTES: usize = 1 << 18;

/// All that a packed map is made of.
pub struct MapPieces<'a> {
    pub manifest: &'a Manifest,
    /// The bytes of `map.json`.
    pub manifest_text: &'a [u8],
    /// The piece of each cell, row by row.
    pub cells: &'a [PathBuf],
    /// The piece of the named files, if there are any.
    pub files: Option<&'a Path>,
}

/// The header of a map, and what follows from the tables of its pieces.
struct Outline {
    header: FileHeader,
    root: Vec<u8>,
    layout: BlockLayout,
}

impl MapPieces<'_> {
    /// Writes the map at `path`. Its bytes depend on those of the blocks, and not on the order they were made in.
    /// `keep_going` is called now and then, and stops the work by failing.
    pub fn assemble(&self, path: &Path, keep_going: impl Fn() -> Result<()>) -> Result<()> {
        let Outline { header, root, layout } = self.outline(path)?;
        let blocks = layout.cell_blocks + u64::from(header.file_blocks);
        let mut out = MapWriter::create(path, header, &root, blocks).in_file(path)?;
        let mut copy = |piece: &mut PieceFile, run: usize| {
            keep_going()?;
            piece.blocks_of(run).into_iter().try_for_each(|block| out.add(&piece.read(block)?).in_file(path))
        };
        for run in BlockRun::all().filter(|&run| layout.has_run(run)) {
            for cell in self.cells {
                copy(&mut PieceFile::open(cell)?, run.position())?;
            }
        }
        if let Some(files) = self.files {
            copy(&mut PieceFile::open(files)?, FILES_RUN)?;
        }
        out.finish().in_file(path)
    }

    fn outline(&self, path: &Path) -> Result<Outline> {
        let mut digest = crc32fast::Hasher::new();
        let mut block_bytes = 0;
        let mut count_blocks = |piece: &PieceFile| {
            for block in &piece.table.blocks {
                digest.update(&block.entry.to_bytes());
                block_bytes += u64::from(block.entry.length);
            }
            piece.table.blocks.len() as u64
        };
        let mut shapes = Vec::with_capacity(self.cells.len());
        for cell in self.cells {
            let piece = PieceFile::open(cell)?;
            let expected: u64 = BlockRun::all().map(|run| piece.shape().blocks_in(run, self.manifest)).sum();
            if count_blocks(&piece) != expected {
                return Err(Error::file(cell, "does not have the blocks that its map needs"));
            }
            shapes.push(piece.shape());
        }
        let files = self.files.map(PieceFile::open).transpose()?;
        let file_blocks = files.map_or(0, |piece| count_blocks(&piece));

        let bad_root = |cause: String| Error::file(path, format!("its root {cause}"));
        let shape_bytes: Vec<_> = shapes.iter().flat_map(|shape| shape.to_bytes()).collect();
        let root = streams::compress(&[self.manifest_text, &shape_bytes]).map_err(bad_root)?;
        let layout = BlockLayout::new(self.manifest, shapes).map_err(bad_root)?;
        digest.update(&root);
        let mut header = FileHeader {
            digest: digest.finalize(),
            file_length: 0,
            file_blocks: file_blocks as u32,
            root: IndexEntry::of(&root),
        };
        header.file_length = header.index_end(layout.cell_blocks + file_blocks) + block_bytes;
        Ok(Outline { header, root, layout })
    }
}

/// Whether a packed map has, for one of its cells, exactly the blocks of a piece.
pub fn has_piece(map: &PackedFile, cell: u32, piece: &PieceFile) -> Result<bool> {
    if map.layout.shapes.get(cell as usize) != Some(&piece.shape()) {
        return Ok(false);
    }
    for run in BlockRun::all() {
        let Some(first) = map.layout.number_of(BlockName { run, node: Node::root(cell) }, &map.manifest) else {
            continue;
        };
        let numbers = first..first + piece.shape().blocks_in(run, &map.manifest);
        for (number, block) in numbers.zip(piece.blocks_of(run.position())) {
            if map.place_of(number)?.entry != block.entry {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// Writes the index and the blocks side by side, each in its own part of the file.
struct MapWriter {
    header: FileHeader,
    index: BufWriter<File>,
    blocks: BufWriter<File>,
    /// The number of the page that is being filled, the offset of its first block, and its entries so far.
    page: u64,
    page_offset: u64,
    entries: Vec<IndexEntry>,
}

impl MapWriter {
    fn create(path: &Path, header: FileHeader, root: &[u8], block_count: u64) -> io::Result<Self> {
        let mut index = BufWriter::new(File::create(path)?);
        index.write_all(&header.to_bytes())?;
        index.write_all(root)?;
        let mut blocks = BufWriter::with_capacity(WRITE_BUFFER_BYTES, File::options().write(true).open(path)?);
        let page_offset = blocks.seek(SeekFrom::Start(header.index_end(block_count)))?;
        Ok(Self { header, index, blocks, page: 0, page_offset, entries: Vec::new() })
    }

    fn add(&mut self, block: &[u8]) -> io::Result<()> {
        if self.entries.len() as u64 == PAGE_BLOCKS {
            self.finish_page()?;
        }
        self.entries.push(IndexEntry::of(block));
        self.blocks.write_all(block)
    }

    fn finish_page(&mut self) -> io::Result<()> {
        self.index.write_all(&self.header.page(self.page, self.page_offset, &self.entries))?;
        self.page += 1;
        self.page_offset += self.entries.drain(..).map(|entry| u64::from(entry.length)).sum::<u64>();
        Ok(())
    }

    fn finish(mut self) -> io::Result<()> {
        self.finish_page()?;
        self.index.flush()?;
        self.blocks.flush()
    }
}
