//! The texture cache: the map's colour and normal tiles on the device, and which of them a piece of ground uses.
//!
//! The tiles that cover a node form a *chain*, from coarse to fine. It starts with shrunken copies of the cell's root
//! tile, which let a map of thousands of cells fit a budget, and goes on through the levels of the texture tree.
//! A *chain index* of 0 or more is a level of the tree. Index -1 is the root at a quarter of its width, -2 is the root
//! at a sixteenth, and so on. The smallest copy comes whatever the budget, so there is a tile to fall back on.

use super::demand::PoolScale;
use super::lru::{Cache, Claim, Load, REQUIRED, Resource};
use super::texels::{Texels, mipmapped_shape};
use super::tiles::TileBuilder;
use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::frames::Frame;
use crate::gpu::memory::ImageShape;
use crate::gpu::pools::{Footprint, ImageKind, PoolDemand, PoolId, PooledImage};
use crate::gpu::staging::{Staged, Stager};
use crate::lod::view::{Detail, View};
use crate::map::quad::{Node, QuadSquare, node_count};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::render::interface::GUTTER;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::{DVec2, UVec2, Vec2};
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

/// The name of a colour or normal tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TileKey {
    node: Node,
    layer: Layer,
    /// How many times the tile's width is quartered. It is above 0 only for a copy of a root.
    quarterings: u32,
    /// Whether the tile has the water mask in its alpha.
    with_water: bool,
}

/// What tiles are loaded from.
pub struct TileSource {
    pub terrain: Arc<dyn Terrain>,
    /// The most texels a side that the device allows.
    pub largest: u32,
}

impl TileSource {
    /// The most texels a side, without the gutter, that a tile of a tree may have when it is quartered so often.
    fn largest_side(&self, tree: TreeShape, quarterings: u32) -> u32 {
        (tree.tile_size >> (2 * quarterings)).min(self.largest - 2 * GUTTER)
    }

    /// The pool that such tiles come from.
    fn pool(&self, tree: TreeShape, layer: Layer, quarterings: u32) -> PoolId {
        let mut side = tree.tile_size;
        while side > self.largest_side(tree, quarterings) {
            side /= 2;
        }
        PoolId::Images(tile_kind(mipmapped_shape(UVec2::splat(side + 2 * GUTTER), layer == Layer::Color, 1)))
    }
}

fn tile_kind(shape: ImageShape) -> ImageKind {
    ImageKind::texture("tile", shape)
}

/// A staged tile, with its gutter and its mip levels.
pub struct MipmappedTile {
    kind: ImageKind,
    texels: Staged,
    has_water: bool,
}

impl MipmappedTile {
    fn stage(texels: Texels, has_water: bool, stager: &Stager) -> Self {
        let image = Texels::mipmapped(vec![texels]);
        Self { kind: tile_kind(image.shape), texels: stager.stage(&[&image.bytes]), has_water }
    }
}

/// An image that ground is drawn with.
pub struct Tile {
    pub image: PooledImage,
    /// Whether any of its texels is water.
    pub has_water: bool,
}

impl Resource for Tile {
    type Key = TileKey;
    type Source = TileSource;
    type Loaded = MipmappedTile;
    type Uploader = Frame;

    fn footprint(loaded: &MipmappedTile) -> Footprint {
        Footprint::of_image(loaded.kind)
    }

    fn upload_bytes(loaded: &MipmappedTile) -> u64 {
        loaded.texels.size()
    }

    fn upload(_: &TileSource, loaded: MipmappedTile, frame: &mut Frame) -> Result<Self> {
        Ok(Self { image: frame.upload_pooled_texture(loaded.kind, loaded.texels)?, has_water: loaded.has_water })
    }
}

impl Load for Tile {
    fn load(source: &TileSource, key: TileKey, stager: &Stager) -> Result<MipmappedTile> {
        let _span = tracing::info_span!("load tile").entered();
        let terrain = &*source.terrain;
        let texels = match tree_of(terrain, key.node, key.layer) {
            Some(tree) => {
                let builder = TileBuilder { terrain, layer: key.layer, tree, with_water: key.with_water };
                builder.build(key.node, source.largest_side(tree, key.quarterings))?
            }
            None => blank_texels(key.layer),
        };
        let has_water = key.with_water && texels.values.iter().any(|&[.., land]| land < u8::MAX);
        Ok(MipmappedTile::stage(texels, has_water, stager))
    }
}

/// The shape of one layer's texture tree in the cell of `node`, if the cell has that layer.
fn tree_of(terrain: &dyn Terrain, node: Node, layer: Layer) -> Option<TreeShape> {
    terrain.metadata().cell(node.cell)?.tree(layer)
}

/// One texel of grey, level land, which a cell shows until its first tile comes.
fn blank_texels(layer: Layer) -> Texels {
    match layer {
        Layer::Color => Texels::single([128, 128, 128, 255], true),
        Layer::Normal => Texels::single([128, 128, 255, 255], false),
    }
}

fn upload_blank(source: &TileSource, layer: Layer, frame: &mut Frame) -> Result<Arc<Tile>> {
    let loaded = MipmappedTile::stage(blank_texels(layer), false, &Stager::default());
    Ok(Arc::new(Tile::upload(source, loaded, frame)?))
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

    /// The descriptor set that binds the tile.
    pub fn set(&self, bindings: &Bindings) -> Result<&DescriptorSet> {
        self.tile.image.set(|image| bindings.tile_set(image, None))
    }
}

/// A tile from a chain, with the node that it covers.
struct ChainTile {
    tile: Arc<Tile>,
    node: Node,
}

/// The colour and normal tiles of one terrain.
pub struct TextureCache {
    pub cache: Cache<Tile>,
    blank_color: Arc<Tile>,
    blank_normal: Arc<Tile>,
    /// Whether this traversal needs colour tiles. Ground that is coloured by materials needs none.
    with_color: bool,
    /// Whether normal tiles need the water mask, which only the water effect reads.
    with_water: bool,
    /// Whether a blank has stood in, during this traversal, for a tile that is on its way.
    pub has_used_blank: bool,
}

impl TextureCache {
    pub fn new(source: TileSource, frame: &mut Frame) -> Result<Self> {
        Ok(Self {
            blank_color: upload_blank(&source, Layer::Color, frame)?,
            blank_normal: upload_blank(&source, Layer::Normal, frame)?,
            cache: Cache::new(source),
            with_color: true,
            with_water: false,
            has_used_blank: false,
        })
    }

    /// Starts a traversal, and says whether it needs colour tiles and the water mask.
    pub fn begin(&mut self, with_color: bool, with_water: bool) {
        self.with_color = with_color;
        self.with_water = with_water;
        self.has_used_blank = false;
    }

    /// The sharpest tile of a layer that is resident, covers `node`, and is of use from `distance` metres away.
    pub fn acquire(&mut self, view: &View, detail: Detail, node: Node, layer: Layer, distance: f32) -> TileUse {
        let Some(tree) = self.tree_in_use(node, layer) else { return self.blank(layer) };
        let metadata = self.cache.source.terrain.metadata();
        let mut level = detail.texture_level(view, &metadata.grid, tree, distance);
        // Placeholders are too coarse from any distance.
        if let Some(coarsest_usable) = metadata.accuracy.coarsest_usable_level() {
            level = level.max(coarsest_usable.min(tree.levels - 1) as i32);
        }
        match self.acquire_chain(node, layer, tree, level.min(node.quad.level as i32)) {
            Some(sharpest) => TileUse::new(sharpest.tile, sharpest.node, self.cell_size()),
            None => self.blank(layer),
        }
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
        let Some(tree) = self.tree_in_use(node, layer) else { return Some(self.blank(layer)) };
        let sharp_enough = (texels_along_cell / tree.tile_size as f32).log2().ceil() as i32;
        let finest_covering = tree.levels.min(node.quad.level + 1) as i32 - 1;
        let wanted = chain_index(sharp_enough.min(finest_covering), tree);
        // Where a tile cannot be read, a coarser one stands in.
        for index in (-root_copies(tree.tile_size)..=wanted).rev() {
            let key = self.key(node, layer, index);
            if !self.cache.has_failed(key) {
                let tile = Arc::clone(self.cache.claim(key, claim)?);
                return Some(TileUse::new(tile, key.node, self.cell_size()));
            }
        }
        Some(self.blank(layer))
    }

    /// Asks ahead for the tiles of `node` itself, if a view from `distance` metres away would use them. It returns
    /// whether that view would use finer ones too.
    pub fn foresee(&mut self, view: &View, detail: Detail, node: Node, distance: f32) -> bool {
        let mut wants_finer_tiles = false;
        for layer in [Layer::Color, Layer::Normal] {
            let Some(tree) = self.tree_in_use(node, layer).filter(|tree| node.quad.level < tree.levels) else {
                continue;
            };
            let level = detail.texture_level(view, self.cache.source.terrain.grid(), tree, distance);
            // The chain of a root begins with its copies.
            let first = if node.quad.level == 0 { -root_copies(tree.tile_size) } else { node.quad.level as i32 };
            for index in first..=chain_index(level, tree).min(node.quad.level as i32) {
                let levels_short = (level - index).max(0);
                self.cache.claim(self.key(node, layer, index), Claim::Foreseen(2f32.powi(levels_short + 1)));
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
            for layer in [Layer::Color, Layer::Normal] {
                let Some(tree) = self.tree_in_use(Node::root(cell), layer) else { continue };
                let tiles = node_count(tree.levels) as u64;
                PoolDemand { pool: source.pool(tree, layer, 0), most: tiles, weight: 1 }.add_to(&mut of_map);
                for quarterings in 1..=root_copies(tree.tile_size) as u32 {
                    PoolDemand { pool: source.pool(tree, layer, quarterings), most: 1, weight: 1 }.add_to(demands);
                }
            }
        }
        for demand in of_map {
            let PoolId::Images(kind) = demand.pool else { continue };
            PoolDemand { most: demand.most.min(scale.tiles(kind.shape.size.x)), ..demand }.add_to(demands);
        }
    }

    /// The tile of grey, level land that stands in for any other.
    pub fn blank(&self, layer: Layer) -> TileUse {
        let tile = match layer {
            Layer::Color => &self.blank_color,
            Layer::Normal => &self.blank_normal,
        };
        TileUse::new(Arc::clone(tile), Node::root(0), self.cell_size())
    }

    /// Acquires the chain of `node` as far as `level`, and gives the sharpest tile in it that is resident.
    /// Every coarser tile is held too, so that there is always one to fall back on.
    fn acquire_chain(&mut self, node: Node, layer: Layer, tree: TreeShape, level: i32) -> Option<ChainTile> {
        let smallest_copy = -root_copies(tree.tile_size);
        let mut sharpest = None;
        for index in smallest_copy..=chain_index(level, tree) {
            let key = self.key(node, layer, index);
            let levels_short = (level - index).max(0);
            let priority = if index == smallest_copy { REQUIRED } else { 2f32.powi(levels_short + 1) };
            let mut tile = self.cache.acquire(key, Some(priority)).cloned();
            if tile.is_none() {
                // If the water effect has just been switched, the same tile may be resident but for the mask.
                tile = self.cache.acquire(TileKey { with_water: !key.with_water, ..key }, None).cloned();
            }
            if let Some(tile) = tile {
                sharpest = Some(ChainTile { tile, node: key.node });
            } else if index == smallest_copy && !self.cache.has_failed(key) {
                self.has_used_blank = true;
            }
        }
        sharpest
    }

    /// The texture tree of a layer over `node`, if there is one and this traversal needs it.
    fn tree_in_use(&self, node: Node, layer: Layer) -> Option<TreeShape> {
        if layer == Layer::Color && !self.with_color {
            return None;
        }
        tree_of(&*self.cache.source.terrain, node, layer)
    }

    /// The key of the tile at an index in the chain of `node`.
    fn key(&self, node: Node, layer: Layer, index: i32) -> TileKey {
        TileKey {
            node: node.ancestor(index.max(0) as u32),
            layer,
            quarterings: (-index).max(0) as u32,
            with_water: self.with_water && layer == Layer::Normal,
        }
    }

    fn cell_size(&self) -> u32 {
        self.cache.source.terrain.grid().cell_size
    }
}
