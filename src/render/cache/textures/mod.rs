//! The texture cache: the map's colour and normal tiles on the device, and which of them a piece of ground uses.
//!
//! The tiles that cover a node form a *chain*, from coarse to fine. It starts with shrunken copies of the cell's root
//! tile, which let a map of thousands of cells fit a budget, and goes on through the levels of the texture tree.
//! A *chain index* of 0 or more is a level of the tree. Index -1 is the root at a quarter of its width, -2 is the root
//! at a sixteenth, and so on. The smallest copy comes whatever the budget, so there is a tile to fall back on.
//!
//! [`lit`] tiles, which are made from both layers, have chains of the same kind.

pub mod lit;
mod source;

pub use source::{Content, Tile, TileSource};

use super::demand::PoolScale;
use super::lru::{Cache, Claim, REQUIRED};
use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::frames::Frame;
use crate::gpu::pools::{PoolDemand, PoolId};
use crate::lod::view::{Detail, View};
use crate::map::quad::{Node, QuadSquare, node_count};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::render::interface::GUTTER;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use glam::{DVec2, Vec2};
use source::{TileKey, tree_of, upload_blank};
use std::sync::Arc;

/// Copies of a root are made until one has about this many texels a side, or fewer.
pub const SMALLEST_COPY: u32 = 16;

/// How many copies there are of a root tile with `side` texels a side.
pub fn root_copies(side: u32) -> i32 {
    (side / SMALLEST_COPY).max(1).ilog2().div_ceil(2) as i32
}

/// The index of the coarsest tile in a chain that is as sharp as `level`, which is below 0 if the root is sharper
/// than is needed. A level halves the texels, and a copy quarters them, so a copy counts as two levels.
fn chain_index(level: i32, tree: TreeShape) -> i32 {
    if level < 0 { (level / 2).max(-root_copies(tree.tile_size)) } else { level }
}

/// A tile, and where it lies in its cell. A place in the cell has the texture coordinates
/// `(place - corner) * scale + margin`.
#[derive(Clone)]
pub struct TileUse {
    pub tile: Arc<Tile>,
    /// The corner of the tile's node, in grid squares from the cell's corner.
    pub corner: Vec2,
    /// The width of a grid square in texture coordinates.
    pub scale: f32,
    /// The width of the gutter in texture coordinates.
    pub margin: f32,
}

impl TileUse {
    /// `tile` covers `node`, and has a gutter unless it is a single texel.
    pub fn new(tile: Arc<Tile>, node: Node, cell_size: u32) -> Self {
        let texels = tile.image.shape.size.x as f32;
        let margin = if texels > 1.0 { GUTTER as f32 / texels } else { 0.0 };
        let QuadSquare { corner, side } = node.quad.square(cell_size);
        Self { tile, corner: corner.as_vec2(), scale: (1.0 - 2.0 * margin) / side as f32, margin }
    }

    /// The texture coordinates of a place, which is in grid squares from the cell's corner.
    pub fn uv(&self, place: DVec2) -> Vec2 {
        (place - self.corner.as_dvec2()).as_vec2() * self.scale + self.margin
    }

    /// The descriptor set that binds the tile. `is_surface` must be the same whenever it is asked for.
    pub fn set(&self, bindings: &Bindings, is_surface: bool) -> Result<&DescriptorSet> {
        self.tile.image.set(|image| bindings.tile_set(image, is_surface, None))
    }
}

/// A tile from a chain, with the node that it covers.
struct ChainTile {
    tile: Arc<Tile>,
    node: Node,
}

/// Whether a traversal may draw with lit tiles.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LitTiles {
    /// Its shaders cannot read them.
    #[default]
    Unusable,
    /// They have the wrong light, and only stand in.
    Stale,
    Preferred,
}

/// What is resident of a chain.
struct Chain {
    sharpest: Option<ChainTile>,
    /// How many finer tiles would be of use. It is the greatest `i32` if even the smallest copy is missing.
    steps_short: i32,
}

/// Whether the tiles of a chain are loaded if they are missing.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Yes,
    IfResident,
}

/// The colour, normal and lit tiles of one terrain.
pub struct TextureCache {
    pub cache: Cache<Tile>,
    blank_color: Arc<Tile>,
    blank_normal: Arc<Tile>,
    blank_lit: Arc<Tile>,
    /// Whether this traversal needs colour tiles. Ground that is coloured by materials needs none.
    with_color: bool,
    /// Whether normal tiles need the water mask, which only the water effect reads.
    with_water: bool,
    lit_tiles: LitTiles,
    /// Whether a blank has stood in, during this traversal, for a tile that is on its way.
    pub has_used_blank: bool,
}

impl TextureCache {
    pub fn new(source: TileSource, frame: &mut Frame) -> Result<Self> {
        Ok(Self {
            blank_color: upload_blank(&source, Layer::Color.into(), frame)?,
            blank_normal: upload_blank(&source, Layer::Normal.into(), frame)?,
            blank_lit: upload_blank(&source, Content::Lit, frame)?,
            cache: Cache::new(source),
            with_color: true,
            with_water: false,
            lit_tiles: LitTiles::Unusable,
            has_used_blank: false,
        })
    }

    /// Starts a traversal, and says whether it needs colour tiles, the water mask and lit tiles.
    pub fn begin(&mut self, with_color: bool, with_water: bool, lit_tiles: LitTiles) {
        self.lit_tiles = lit_tiles;
        self.with_color = with_color;
        self.with_water = with_water;
        self.has_used_blank = false;
    }

    /// The tile to compose a surface tile of `node` from, or `None` while it is on its way. `texels_along_cell` is the
    /// resolution of the surface tile, as the number of its texels that would span the cell.
    pub fn acquire_source(
        &mut self,
        node: Node,
        layer: Layer,
        texels_along_cell: f32,
        claim: Claim,
    ) -> Option<TileUse> {
        let content = layer.into();
        let Some(tree) = self.tree_in_use(node, content) else { return Some(self.blank(content)) };
        let sharp_enough = (texels_along_cell / tree.tile_size as f32).log2().ceil() as i32;
        let finest_covering = tree.levels.min(node.quad.level + 1) as i32 - 1;
        let wanted = chain_index(sharp_enough.min(finest_covering), tree);
        // Where a tile cannot be read, a coarser one stands in.
        for index in (-root_copies(tree.tile_size)..=wanted).rev() {
            let key = self.key(node, content, index);
            if !self.cache.has_failed(key) {
                let tile = Arc::clone(self.cache.claim(key, claim)?);
                return Some(TileUse::new(tile, key.node, self.cell_size()));
            }
        }
        Some(self.blank(content))
    }

    /// Asks ahead for the tiles of `node` itself, if a view from `distance` metres away would use them. It returns
    /// whether that view would use finer ones too.
    pub fn foresee(&mut self, view: &View, detail: Detail, node: Node, distance: f32) -> bool {
        let mut wants_finer_tiles = false;
        for &content in self.wanted_contents(node) {
            let Some(tree) = self.tree_in_use(node, content).filter(|tree| node.quad.level < tree.levels) else {
                continue;
            };
            let level = detail.texture_level(view, self.cache.source.terrain.grid(), tree, distance);
            // The chain of a root begins with its copies.
            let first = if node.quad.level == 0 { -root_copies(tree.tile_size) } else { node.quad.level as i32 };
            for index in first..=chain_index(level, tree).min(node.quad.level as i32) {
                let levels_short = (level - index).max(0);
                self.cache.claim(self.key(node, content, index), Claim::Foreseen(2f32.powi(levels_short + 1)));
            }
            wants_finer_tiles |= level > node.quad.level as i32;
        }
        wants_finer_tiles
    }

    /// Lists the pools that these tiles come from. None needs more images than the map has tiles.
    pub fn demand_pools(&self, scale: PoolScale, demands: &mut Vec<PoolDemand>) {
        let source = &self.cache.source;
        let mut of_map = Vec::new();
        for cell in source.terrain.grid().used_cells() {
            for &content in self.wanted_contents(Node::root(cell)) {
                let Some(tree) = self.tree_in_use(Node::root(cell), content) else { continue };
                let tiles = node_count(tree.levels) as u64;
                PoolDemand { pool: source.pool(tree, content, 0), most: tiles, weight: 1 }.add_to(&mut of_map);
                for quarterings in 1..=root_copies(tree.tile_size) as u32 {
                    PoolDemand { pool: source.pool(tree, content, quarterings), most: 1, weight: 1 }.add_to(demands);
                }
            }
        }
        for demand in of_map {
            let PoolId::Images(kind) = demand.pool else { continue };
            PoolDemand { most: demand.most.min(scale.tiles(kind.shape.size.x)), ..demand }.add_to(demands);
        }
    }

    /// The tile of grey, level land that stands in for any other.
    pub fn blank(&self, content: Content) -> TileUse {
        let tile = match content {
            Content::Stored(Layer::Color) => &self.blank_color,
            Content::Stored(Layer::Normal) => &self.blank_normal,
            Content::Lit => &self.blank_lit,
        };
        TileUse::new(Arc::clone(tile), Node::root(0), self.cell_size())
    }

    /// Acquires as much of the chain of `node` as is of use from `distance` metres away. Every coarser tile is held
    /// with the sharpest, so that there is always one to fall back on.
    fn acquire_chain(
        &mut self,
        view: &View,
        detail: Detail,
        node: Node,
        content: Content,
        distance: f32,
        wanted: Wanted,
    ) -> Chain {
        let Some(tree) = self.tree_in_use(node, content) else { return Chain { sharpest: None, steps_short: 0 } };
        let level = self.level_for(view, detail, tree, distance).min(node.quad.level as i32);
        let smallest_copy = -root_copies(tree.tile_size);
        let last_index = chain_index(level, tree);
        let mut chain = Chain { sharpest: None, steps_short: i32::MAX };
        for index in smallest_copy..=last_index {
            let key = self.key(node, content, index);
            let levels_short = (level - index).max(0);
            let priority = if index == smallest_copy { REQUIRED } else { 2f32.powi(levels_short + 1) };
            let mut tile = self.cache.acquire(key, (wanted == Wanted::Yes).then_some(priority)).cloned();
            if tile.is_none() {
                // If the water effect has just been switched, the same tile may be resident but for the mask.
                tile = self.cache.acquire(TileKey { with_water: !key.with_water, ..key }, None).cloned();
            }
            if let Some(tile) = tile {
                chain = Chain { sharpest: Some(ChainTile { tile, node: key.node }), steps_short: last_index - index };
            } else if index == smallest_copy && wanted == Wanted::Yes && !self.cache.has_failed(key) {
                self.has_used_blank = true;
            }
        }
        chain
    }

    /// What this traversal loads over `node`.
    fn wanted_contents(&self, node: Node) -> &'static [Content] {
        const UNLIT: [Content; 2] = [Content::Stored(Layer::Color), Content::Stored(Layer::Normal)];
        if self.prefers_lit(node) { &[Content::Lit] } else { &UNLIT }
    }

    fn prefers_lit(&self, node: Node) -> bool {
        self.lit_tiles == LitTiles::Preferred && self.tree_in_use(node, Content::Lit).is_some()
    }

    /// The coarsest level of a tree that will do from `distance` metres away.
    fn level_for(&self, view: &View, detail: Detail, tree: TreeShape, distance: f32) -> i32 {
        let metadata = self.cache.source.terrain.metadata();
        let level = detail.texture_level(view, &metadata.grid, tree, distance);
        // Placeholders are too coarse from any distance.
        match metadata.accuracy.coarsest_usable_level() {
            Some(coarsest_usable) => level.max(coarsest_usable.min(tree.levels - 1) as i32),
            None => level,
        }
    }

    /// A tree of tiles over `node`, if there is one and this traversal has a use for it.
    fn tree_in_use(&self, node: Node, content: Content) -> Option<TreeShape> {
        let is_in_use = match content {
            Content::Stored(layer) => layer == Layer::Normal || self.with_color,
            Content::Lit => self.lit_tiles != LitTiles::Unusable,
        };
        if is_in_use { tree_of(&*self.cache.source.terrain, node, content) } else { None }
    }

    /// The key of the tile at an index in the chain of `node`.
    fn key(&self, node: Node, content: Content, index: i32) -> TileKey {
        TileKey {
            node: node.ancestor(index.max(0) as u32),
            content,
            quarterings: (-index).max(0) as u32,
            with_water: self.with_water && content == Layer::Normal.into(),
        }
    }

    fn cell_size(&self) -> u32 {
        self.cache.source.terrain.grid().cell_size
    }
}
