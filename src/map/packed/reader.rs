//! Reads a packed map's heights, meshes, tiles, masks and files on demand.
//!
//! Blocks of heights and of meshes are predicted from those above them, so they are remembered once they are decoded.

use super::container::PackedFile;
use super::heights::{PyramidTile, pyramid_shape};
use super::layout::{BlockKind, BlockName, CellShape};
use super::meshes::square::MeshBlockSquare;
use super::meshes::{MeshBlock, Predictors, StoredMeshes};
use super::{normals, pictures};
use crate::map::chunk::Chunk;
use crate::map::grid::Grid;
use crate::map::manifest;
use crate::map::png_io::MaskKind;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::Layer;
use crate::mesh::strip::StripBuilder;
use crate::storage::Storage;
use crate::storage::blob::Blob;
use crate::support::error::{Error, Result};
use crate::support::sync::Memo;
use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The most memory that is kept for tiles of heights.
const HEIGHT_BYTES: usize = 32 << 20;
/// The most memory that is kept for blocks of meshes.
const MESH_BYTES: usize = 24 << 20;

/// The number of each named file's block.
type FileList = Arc<BTreeMap<String, u64>>;

pub struct PackedMap {
    pub file: PackedFile,
    grid: Grid,
    heights: Memo<Node, Arc<PyramidTile>>,
    meshes: Memo<BlockName, Arc<MeshBlock>>,
    file_list: Memo<(), FileList>,
}

/// A block's name in a message. It is put into words only if there is one.
struct Described<'a> {
    map: &'a PackedMap,
    name: BlockName,
}

impl Display for Described<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let cell_name = self.map.file.manifest.grid.get(self.name.node.cell as usize);
        out.write_str(&self.name.described(cell_name.map_or("?", String::as_str)))
    }
}

impl PackedMap {
    /// Opens a path or an address.
    pub fn open(path: &Path) -> Result<Self> {
        let file = PackedFile::open(path)?;
        Ok(Self {
            grid: file.manifest.geometry(),
            file,
            heights: Memo::new(HEIGHT_BYTES),
            meshes: Memo::new(MESH_BYTES),
            file_list: Memo::new(0),
        })
    }

    pub fn shape(&self, cell: u32) -> CellShape {
        self.file.layout.shapes[cell as usize]
    }

    fn number_of(&self, name: BlockName) -> Result<u64> {
        let number = self.file.layout.number_of(name, &self.file.manifest);
        number.ok_or_else(|| self.file.fault(format!("{} is not in the file", Described { map: self, name })))
    }

    fn block(&self, name: BlockName) -> Result<Vec<u8>> {
        self.file.block(self.number_of(name)?, Described { map: self, name })
    }

    /// An error about a block that matches its checksum, and yet makes no sense.
    fn corrupt(&self, name: BlockName, cause: impl Display) -> Error {
        self.file.fault(format!("corrupt: {} {cause}", Described { map: self, name }))
    }

    /// Asks a server together for some blocks, and for all that are needed to decode them.
    pub fn prefetch(&self, names: impl IntoIterator<Item = BlockName>) -> Result<()> {
        if !self.file.is_remote() {
            return Ok(());
        }
        let mut wanted: Vec<_> = names.into_iter().collect();
        let mut numbers = Vec::new();
        while let Some(name) = wanted.pop() {
            if !self.is_decoded(name) {
                numbers.push(self.number_of(name)?);
                wanted.extend(self.predictors_of(name).into_iter().flatten());
            }
        }
        self.file.prefetch(&numbers)
    }

    fn is_decoded(&self, name: BlockName) -> bool {
        match name.run.kind {
            BlockKind::Heights => self.heights.peek(name.node).is_some(),
            BlockKind::Meshes => self.meshes.peek(name).is_some(),
            BlockKind::Tiles(_) | BlockKind::Mask(_) => false,
        }
    }

    /// The blocks that a block may be predicted from.
    fn predictors_of(&self, name: BlockName) -> [Option<BlockName>; 2] {
        let BlockName { run, node } = name;
        let heights = |node| BlockName::of_node(BlockKind::Heights, node);
        match run.kind {
            BlockKind::Heights => [run.level.checked_sub(1).map(|level| heights(node.ancestor(level))), None],
            BlockKind::Tiles(layer) => [self.follows_heights(node.cell, layer).then(|| heights(node)), None],
            BlockKind::Mask(_) => [None, None],
            BlockKind::Meshes => {
                let square = MeshBlockSquare { cell_size: self.grid.cell_size, level: run.level, quad: node.quad };
                let parent = square.parent().map(|parent| BlockName::of_meshes(node.cell, parent));
                [parent, square.uses_samples().then(|| heights(node))]
            }
        }
    }

    /// Whether a cell's tiles of this layer are predicted from its heights.
    fn follows_heights(&self, cell: u32, layer: Layer) -> bool {
        layer == Layer::Normal && self.shape(cell).normal == Some(pyramid_shape(self.grid.cell_size))
    }

    /// A tile of the pyramid of heights.
    pub fn heights(&self, node: Node) -> Result<Arc<PyramidTile>> {
        let name = BlockName::of_node(BlockKind::Heights, node);
        let decode = || {
            let parent = node.quad.level.checked_sub(1).map(|level| self.heights(node.ancestor(level))).transpose()?;
            let block = self.block(name)?;
            let _span = tracing::info_span!("decode heights").entered();
            let steps = pyramid_shape(self.grid.cell_size).tile_size as usize;
            let tile = PyramidTile::decode(&block, steps, node.quad, parent.as_deref());
            tile.map(Arc::new).map_err(|cause| self.corrupt(name, cause))
        };
        self.heights.get(node, decode, |tile| size_of_val(&tile.samples[..]))
    }

    /// Hands over each row of a cell's heights, from the north.
    pub fn read_height_rows(&self, cell: u32, mut visitor: impl FnMut(&[i16])) -> Result<()> {
        let level = pyramid_shape(self.grid.cell_size).levels - 1;
        let node = |quad| Node { cell, quad };
        self.prefetch(Quad::level(level).map(|quad| BlockName::of_node(BlockKind::Heights, node(quad))))?;
        let mut heights = Vec::new();
        for row in 0..1 << level {
            let tiles = (0..1 << level).map(|col| self.heights(node(Quad { level, row, col })));
            let tiles = tiles.collect::<Result<Vec<_>>>()?;
            // Tiles that touch both hold the samples that they share.
            for row_in_tile in usize::from(row > 0)..=tiles[0].steps {
                heights.clear();
                for tile in &tiles {
                    heights.pop();
                    heights.extend_from_slice(tile.row(row_in_tile));
                }
                visitor(&heights);
            }
        }
        Ok(())
    }

    /// A tile's RGB texels, row by row from the north.
    pub fn tile(&self, node: Node, layer: Layer) -> Result<Vec<[u8; 3]>> {
        let name = BlockName::of_node(BlockKind::Tiles(layer), node);
        self.prefetch([name])?;
        let block = self.block(name)?;
        let texels = if self.follows_heights(node.cell, layer) {
            let heights = self.heights(node)?;
            let _span = tracing::info_span!("decode normals").entered();
            normals::decode(&block, normals::derive(&heights, &self.grid, node.quad))
        } else {
            let side = self.shape(node.cell).tree(layer).map_or(0, |tree| tree.tile_size);
            pictures::decode_tile(&block, side as usize)
        };
        texels.map_err(|cause| self.corrupt(name, cause))
    }

    /// The greys of a cell's mask, or `None` if it is all white.
    pub fn mask(&self, cell: u32, kind: MaskKind) -> Result<Option<Vec<u8>>> {
        let name = BlockName::of_node(BlockKind::Mask(kind), Node::root(cell));
        let greys = pictures::decode_mask(&self.block(name)?, self.grid.cell_size as usize + 1);
        greys.map_err(|cause| self.corrupt(name, cause))
    }

    /// The block that holds a node's chunk.
    pub fn block_of_chunk(&self, node: Node) -> BlockName {
        BlockName::of_meshes(node.cell, MeshBlockSquare::holding(self.grid.cell_size, node.quad))
    }

    fn mesh_block(&self, cell: u32, square: MeshBlockSquare) -> Result<Arc<MeshBlock>> {
        let name = BlockName::of_meshes(cell, square);
        let decode = || {
            self.prefetch([name])?;
            let corrupt = |cause| self.corrupt(name, cause);
            let stored = StoredMeshes::of(&self.block(name)?).map_err(corrupt)?;
            if !stored.is_rtin {
                return Ok(Arc::new(MeshBlock::Verbatim(stored.decode_verbatim(square).map_err(corrupt)?)));
            }
            let parent = self.parent_block(cell, square)?;
            let samples = square.uses_samples().then(|| self.heights(name.node)).transpose()?;
            let predictors = Predictors {
                parent: parent.as_deref().and_then(MeshBlock::rtin),
                samples: samples.as_deref().map(PyramidTile::field),
                height_unit: self.grid.height_unit,
            };
            let _span = tracing::info_span!("decode meshes").entered();
            Ok(Arc::new(MeshBlock::Rtin(stored.decode_rtin(square, predictors).map_err(corrupt)?)))
        };
        self.meshes.get(name, decode, |block| block.bytes())
    }

    fn parent_block(&self, cell: u32, square: MeshBlockSquare) -> Result<Option<Arc<MeshBlock>>> {
        square.parent().map(|parent| self.mesh_block(cell, parent)).transpose()
    }

    /// A node's chunk, which is safe to draw.
    pub fn chunk(&self, builder: &mut StripBuilder, node: Node) -> Result<Chunk> {
        let square = MeshBlockSquare::holding(self.grid.cell_size, node.quad);
        let block = self.mesh_block(node.cell, square)?;
        let parent = if block.rtin().is_some() { self.parent_block(node.cell, square)? } else { None };
        let chunk = block.chunk(builder, square, parent.as_deref().and_then(MeshBlock::rtin), node.quad);
        chunk.map_err(|cause| self.corrupt(self.block_of_chunk(node), format_args!("has a chunk that {cause}")))
    }

    /// The stated error of a node's chunk, which is quicker to find than the chunk.
    pub fn chunk_error(&self, node: Node) -> Result<f32> {
        let square = MeshBlockSquare::holding(self.grid.cell_size, node.quad);
        Ok(self.mesh_block(node.cell, square)?.error(square, node.quad))
    }

    /// The files that the map holds besides `map.json`, which are those of its objects.
    fn file_list(&self) -> Result<FileList> {
        let read = || {
            let mut numbers = self.file.file_blocks();
            let Some(first) = numbers.next() else { return Ok(FileList::default()) };
            let what = "the list of files";
            let names = String::from_utf8(self.read_file(first, what)?).unwrap_or_default();
            if names.split('\0').count() as u64 != numbers.end - numbers.start {
                return Err(self.file.fault(format!("corrupt: {what} does not name each file")));
            }
            Ok(Arc::new(names.split('\0').map(str::to_owned).zip(numbers).collect()))
        };
        self.file_list.get((), read, |_| 0)
    }

    /// Reads every named file, whether or not an object uses it.
    pub fn check_files(&self) -> Result<()> {
        let list = self.file_list()?;
        list.iter().try_for_each(|(name, &number)| self.read_file(number, format_args!("the file {name:?}")).map(drop))
    }

    fn read_file(&self, number: u64, what: impl Display) -> Result<Vec<u8>> {
        let bytes = pictures::decode_file(&self.file.block(number, &what)?);
        bytes.map_err(|cause| self.file.fault(format!("corrupt: {what} {cause}")))
    }
}

/// A packed map stores `map.json` and the files of its objects by name.
impl Storage for Arc<PackedMap> {
    fn root(&self) -> &Path {
        self.file.path()
    }

    fn locate(&self, name: &str) -> Result<PathBuf, String> {
        Ok(self.root().join(name))
    }

    fn contains(&self, name: &str) -> bool {
        name == manifest::FILE_NAME || self.file_list().map_or(true, |list| list.contains_key(name))
    }

    fn open(&self, name: &str) -> Result<Blob> {
        let path = self.root().join(name);
        let bytes = if name == manifest::FILE_NAME {
            self.file.manifest_text.clone()
        } else {
            let number = self.file_list()?.get(name).copied().ok_or_else(|| Error::file(&path, "no such file"))?;
            self.read_file(number, format_args!("the file {name:?}"))?
        };
        Ok(Blob::new(path, bytes.len() as u64, bytes))
    }

    fn is_remote(&self) -> bool {
        self.file.is_remote()
    }

    fn is_stale(&self) -> bool {
        self.file.is_stale()
    }
}
