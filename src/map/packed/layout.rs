//! Which blocks a packed map has, and their order in the file.
//!
//! Blocks go by level, then by kind, then by cell, and then in the order of `hf.cell`, which keeps neighbours together.
//! So the coarse levels of the whole map are at the front, and a block's number follows from the cells' shapes alone.

use super::heights::pyramid_shape;
use super::meshes::square::MeshBlockSquare;
use crate::map::manifest::Manifest;
use crate::map::png_io::MaskKind;
use crate::map::quad::{Node, Quad, node_count};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::support::limits;

/// The bytes that the root has for each cell.
pub const SHAPE_BYTES: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BlockKind {
    Meshes,
    Heights,
    Tiles(Layer),
    Mask(MaskKind),
}

/// The kinds in their order within a level.
const KINDS: [BlockKind; 6] = [
    BlockKind::Meshes,
    BlockKind::Heights,
    BlockKind::Tiles(Layer::Normal),
    BlockKind::Tiles(Layer::Color),
    BlockKind::Mask(MaskKind::Holes),
    BlockKind::Mask(MaskKind::Water),
];

/// The blocks of one kind and one level, in all the cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockRun {
    pub kind: BlockKind,
    pub level: u32,
}

impl BlockRun {
    /// The number of runs, of which most are empty in any one map.
    pub const COUNT: usize = limits::TEXTURE_LEVELS as usize * KINDS.len();

    /// Every run, in the file's order.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..limits::TEXTURE_LEVELS).flat_map(|level| KINDS.map(|kind| Self { kind, level }))
    }

    /// Where it comes in [`all`](Self::all).
    pub fn position(self) -> usize {
        self.level as usize * KINDS.len() + KINDS.iter().take_while(|&&kind| kind != self.kind).count()
    }
}

/// Names a block by what it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockName {
    pub run: BlockRun,
    /// The ground that it covers.
    pub node: Node,
}

impl BlockName {
    /// The block of a kind that has one for each node.
    pub fn of_node(kind: BlockKind, node: Node) -> Self {
        Self { run: BlockRun { kind, level: node.quad.level }, node }
    }

    pub fn of_meshes(cell: u32, square: MeshBlockSquare) -> Self {
        Self { run: BlockRun { kind: BlockKind::Meshes, level: square.level }, node: Node { cell, quad: square.quad } }
    }

    /// Where it comes among its cell's blocks of the same run.
    pub fn position_in_cell(self) -> u32 {
        (self.node.quad.mesh_index() - node_count(self.node.quad.level)) as u32
    }

    /// What to call it in a message, where its cell is called `cell_name`.
    pub fn described(self, cell_name: &str) -> String {
        let Quad { row, col, .. } = self.node.quad;
        let contents = match self.run.kind {
            BlockKind::Meshes => "meshes",
            BlockKind::Heights => "heights",
            BlockKind::Tiles(Layer::Normal) => "normals",
            BlockKind::Tiles(Layer::Color) => "colours",
            BlockKind::Mask(MaskKind::Holes) => return format!("the mask of holes of cell {cell_name}"),
            BlockKind::Mask(MaskKind::Water) => return format!("the mask of water of cell {cell_name}"),
        };
        format!("the block of {contents} at level {}, row {row}, column {col} of cell {cell_name}", self.run.level)
    }
}

/// The depths of one cell's trees.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CellShape {
    /// It is zero for a cell that has no meshes.
    pub mesh_levels: u32,
    pub normal: Option<TreeShape>,
    pub color: Option<TreeShape>,
}

impl CellShape {
    pub fn tree(self, layer: Layer) -> Option<TreeShape> {
        match layer {
            Layer::Normal => self.normal,
            Layer::Color => self.color,
        }
    }

    pub fn to_bytes(self) -> [u8; SHAPE_BYTES] {
        let tree_bytes = |tree: Option<TreeShape>| {
            let [low, high] = tree.map_or(0, |tree| tree.tile_size as u16).to_le_bytes();
            [tree.map_or(0, |tree| tree.levels as u8), low, high]
        };
        let mut bytes = [self.mesh_levels as u8; SHAPE_BYTES];
        bytes[1..4].copy_from_slice(&tree_bytes(self.normal));
        bytes[4..].copy_from_slice(&tree_bytes(self.color));
        bytes
    }

    pub fn from_bytes(bytes: [u8; SHAPE_BYTES]) -> Self {
        let tree = |bytes: &[u8]| {
            let tile_size = u16::from_le_bytes([bytes[1], bytes[2]]).into();
            (bytes[0] > 0).then_some(TreeShape { levels: bytes[0].into(), tile_size })
        };
        Self { mesh_levels: bytes[0].into(), normal: tree(&bytes[1..4]), color: tree(&bytes[4..]) }
    }

    /// Whether a cell of this map can have this shape.
    fn suits(self, manifest: &Manifest) -> bool {
        let is_in_limits = |tree: TreeShape| {
            tree.levels <= limits::TEXTURE_LEVELS && (1..=limits::TILE_SIZE).contains(&tree.tile_size)
        };
        self.mesh_levels <= limits::MESH_LEVELS.min(manifest.cell_size.ilog2() + 1)
            && self.normal.is_some() == manifest.normal_map
            && self.color.is_some() == manifest.color_map
            && self.normal.into_iter().chain(self.color).all(is_in_limits)
    }

    /// The number of blocks that a cell of this shape has in a run.
    pub fn blocks_in(self, run: BlockRun, manifest: &Manifest) -> u64 {
        let mut level_of_squares = run.level;
        let levels = match run.kind {
            BlockKind::Meshes => {
                level_of_squares = MeshBlockSquare::level_of_squares(manifest.cell_size, run.level);
                self.mesh_levels
            }
            BlockKind::Heights => pyramid_shape(manifest.cell_size).levels,
            BlockKind::Tiles(layer) => self.tree(layer).map_or(0, |tree| tree.levels),
            BlockKind::Mask(kind) => manifest.has_mask(kind).into(),
        };
        if run.level < levels { 1 << (2 * level_of_squares) } else { 0 }
    }
}

/// The numbers of all the blocks of a map's cells.
pub struct BlockLayout {
    pub shapes: Vec<CellShape>,
    /// For each run, the number of each cell's first block. A run with no blocks has no numbers.
    firsts: Vec<Vec<u64>>,
    /// The number of the cells' blocks. Those of the files come after them.
    pub cell_blocks: u64,
}

impl BlockLayout {
    pub fn new(manifest: &Manifest, shapes: Vec<CellShape>) -> Result<Self, String> {
        if shapes.len() != manifest.grid.len() {
            return Err(format!("describes {} cells, but the map has {}", shapes.len(), manifest.grid.len()));
        }
        if let Some(cell) = shapes.iter().position(|shape| !shape.suits(manifest)) {
            return Err(format!("gives cell {} trees that it cannot have", manifest.grid[cell]));
        }
        let mut next = 0;
        let mut firsts = Vec::new();
        for run in BlockRun::all() {
            let start = next;
            let mut of_run = Vec::with_capacity(shapes.len());
            for shape in &shapes {
                of_run.push(next);
                next += shape.blocks_in(run, manifest);
            }
            firsts.push(if next > start { of_run } else { Vec::new() });
        }
        Ok(Self { shapes, firsts, cell_blocks: next })
    }

    pub fn has_run(&self, run: BlockRun) -> bool {
        !self.firsts[run.position()].is_empty()
    }

    /// The number of a block, or `None` if the map has no such block.
    pub fn number_of(&self, name: BlockName, manifest: &Manifest) -> Option<u64> {
        let count = self.shapes.get(name.node.cell as usize)?.blocks_in(name.run, manifest);
        let position = u64::from(name.position_in_cell());
        (position < count).then(|| self.firsts[name.run.position()][name.node.cell as usize] + position)
    }
}
