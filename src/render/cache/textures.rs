//! The texture cache: colour and normal tiles on the device, and which of them a piece of ground is drawn with.

use crate::gpu::descriptors::DescriptorSet;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::lod::view::{Detail, View};
use crate::map::quad::Node;
use crate::map::texture_tree::{Layer, TreeShape};
use crate::render::cache::lru::{Cache, Load, REQUIRED, Resource};
use crate::render::cache::texels::{Mipmapped, Texels};
use crate::render::cache::tiles::TileBuilder;
use crate::render::interface::GUTTER;
use crate::render::shading::bindings::Bindings;
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::{DVec2, Vec2};
use std::sync::Arc;

/// Above a tree's root are copies of it, each a quarter as wide as the last, down to this side.
/// They let a map of thousands of cells fit a budget.
pub const SMALLEST_COPY: u32 = 16;

/// How many copies a root of this side has.
pub fn copies(side: u32) -> i32 {
    (side / SMALLEST_COPY).max(1).ilog2().div_ceil(2) as i32
}

/// A *step* is a level, or below 0 counts copies of the root. This is the one that is sharp enough for a level.
fn step_for(level: i32, side: u32) -> i32 {
    if level < 0 { (level / 2).max(-copies(side)) } else { level }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TileKey {
    node: Node,
    layer: Layer,
    /// How many times a root is quartered.
    shrink: u32,
    with_water: bool,
}

pub struct TileSource {
    pub terrain: Arc<dyn Terrain>,
    /// The most texels a side that the device allows.
    pub largest: u32,
}

/// An image that ground is drawn with.
pub struct Tile {
    pub image: Image,
    /// Made when the tile is first drawn.
    set: std::sync::OnceLock<DescriptorSet>,
    pub has_water: bool,
}

impl Tile {
    pub fn new(image: Image, has_water: bool) -> Self {
        Self { image, set: Default::default(), has_water }
    }
}

impl Resource for Tile {
    type Key = TileKey;
    type Source = TileSource;
    type Uploader = Frame;
    type Loaded = (Mipmapped, bool);

    fn bytes((image, _): &Self::Loaded) -> u64 {
        image.bytes.len() as u64
    }

    fn upload(_: &TileSource, (image, has_water): Self::Loaded, frame: &mut Frame) -> Result<Self> {
        let image = frame.upload_texture("tile", image.shape, &image.bytes)?;
        Ok(Self::new(image, has_water))
    }
}

impl Load for Tile {
    fn load(source: &TileSource, key: TileKey) -> Result<Self::Loaded> {
        let _span = tracing::info_span!("load tile").entered();
        let TileSource { terrain, largest } = source;
        let tree = terrain.metadata().cell(key.node.cell).and_then(|cell| cell.tree(key.layer));
        let texels = match tree {
            Some(tree) => {
                let most = (tree.tile_size >> (2 * key.shrink)).min(largest - 2 * GUTTER);
                TileBuilder { terrain: &**terrain, layer: key.layer, tree }.build(key.node, most, key.with_water)?
            }
            None => blank(key.layer),
        };
        let has_water = key.with_water && texels.values.iter().any(|texel| texel[3] < u8::MAX);
        Ok((Texels::mipmapped(vec![texels]), has_water))
    }
}

/// Grey, level land: what a cell shows until its first tile comes.
fn blank(layer: Layer) -> Texels {
    match layer {
        Layer::Color => Texels::single([128, 128, 128, 255], true),
        Layer::Normal => Texels::single([128, 128, 255, 255], false),
    }
}

/// A tile as one piece of ground uses it.
#[derive(Clone)]
pub struct TileUse {
    pub tile: Arc<Tile>,
    /// A place in the cell, in grid squares, is at `(place - corner) * scale + margin` in the tile.
    pub corner: Vec2,
    pub scale: f32,
    pub margin: f32,
}

impl TileUse {
    /// `tile` covers `node`, and has a gutter.
    pub fn new(tile: Arc<Tile>, node: Node, cell_size: u32) -> Self {
        let (texels, (corner, side)) = (tile.image.shape.size.x as f32, node.quad.square(cell_size));
        let margin = if texels > 1.0 { GUTTER as f32 / texels } else { 0.0 };
        Self { tile, corner: corner.as_vec2(), scale: (1.0 - 2.0 * margin) / side as f32, margin }
    }

    pub fn uv(&self, place: DVec2) -> Vec2 {
        (place - self.corner.as_dvec2()).as_vec2() * self.scale + self.margin
    }

    pub fn set(&self, bindings: &Bindings) -> Result<&DescriptorSet> {
        if let Some(set) = self.tile.set.get() {
            return Ok(set);
        }
        let set = bindings.tile_set(&self.tile.image, None)?;
        Ok(self.tile.set.get_or_init(|| set))
    }
}

pub struct TextureCache {
    pub cache: Cache<Tile>,
    blanks: [Arc<Tile>; 2],
    /// Materials need no colour tiles, and only the water effect needs the mask.
    with_color: bool,
    with_water: bool,
    /// Whether a blank has stood in for a tile that is on its way.
    pub has_used_blank: bool,
}

impl TextureCache {
    pub fn new(source: TileSource, frame: &mut Frame) -> Result<Self> {
        let mut upload =
            |layer| Tile::upload(&source, (Texels::mipmapped(vec![blank(layer)]), false), frame).map(Arc::new);
        let blanks = [upload(Layer::Color)?, upload(Layer::Normal)?];
        Ok(Self { cache: Cache::new(source), blanks, with_color: true, with_water: false, has_used_blank: false })
    }

    /// Starts a traversal.
    pub fn begin(&mut self, with_color: bool, with_water: bool) {
        (self.with_color, self.with_water, self.has_used_blank) = (with_color, with_water, false);
    }

    /// The sharpest colour and normal tiles that are resident, cover `node`, and are of use at `distance`.
    pub fn acquire(&mut self, view: &View, detail: Detail, node: Node, distance: f32) -> [TileUse; 2] {
        Layer::BOTH.map(|layer| {
            let source = &self.cache.source;
            let tree = source.terrain.metadata().cell(node.cell).and_then(|cell| cell.tree(layer));
            let tree = tree.filter(|_| self.with_color || layer == Layer::Normal);
            let metadata = source.terrain.metadata();
            let least = |tree: TreeShape| {
                metadata.accuracy.coarsest_usable_level().map_or(i32::MIN, |level| level.min(tree.levels - 1) as i32)
            };
            let wanted =
                tree.map(|tree| (tree, detail.texture_level(view, &metadata.grid, tree, distance).max(least(tree))));
            let found = wanted
                .and_then(|(tree, level)| self.acquire_chain(node, layer, tree, level.min(node.quad.level as i32)));
            found.map_or_else(|| self.blank(layer), |(tile, node)| TileUse::new(tile, node, self.cell_size()))
        })
    }

    /// The tile to compose from, for texels that are `1 / density` of a cell wide. `None` while it is on its way.
    pub fn acquire_source(&mut self, node: Node, layer: Layer, density: f32, priority: f32) -> Option<TileUse> {
        let tree = self.cache.source.terrain.metadata().cell(node.cell).and_then(|cell| cell.tree(layer));
        let Some(tree) = tree.filter(|_| self.with_color || layer == Layer::Normal) else {
            return Some(self.blank(layer));
        };
        let wanted = ((density / tree.tile_size as f32).log2().ceil() as i32)
            .min(tree.levels.min(node.quad.level + 1) as i32 - 1);
        // Where a tile cannot be read, a coarser one stands in.
        for step in (-copies(tree.tile_size)..=step_for(wanted, tree.tile_size)).rev() {
            let key = self.key(node, layer, step);
            if !self.cache.has_failed(key) {
                let tile = self.cache.acquire(key, Some(priority)).cloned();
                return tile.map(|tile| TileUse::new(tile, key.node, self.cell_size()));
            }
        }
        Some(self.blank(layer))
    }

    pub fn blank(&self, layer: Layer) -> TileUse {
        TileUse::new(Arc::clone(&self.blanks[layer as usize]), Node::root(0), self.cell_size())
    }

    fn cell_size(&self) -> u32 {
        self.cache.source.terrain.grid().cell_size
    }

    fn key(&self, node: Node, layer: Layer, step: i32) -> TileKey {
        let with_water = self.with_water && layer == Layer::Normal;
        TileKey { node: node.ancestor(step.max(0) as u32), layer, shrink: (-step).max(0) as u32, with_water }
    }

    /// Every coarser tile is held too, so that there is always one to fall back on.
    fn acquire_chain(&mut self, node: Node, layer: Layer, tree: TreeShape, wanted: i32) -> Option<(Arc<Tile>, Node)> {
        let (copies, mut best) = (copies(tree.tile_size), None);
        for step in -copies..=step_for(wanted, tree.tile_size) {
            let key = self.key(node, layer, step);
            let priority = if step == -copies { REQUIRED } else { 2f32.powi(wanted.max(step) - step + 1) };
            if let Some(tile) = self.cache.acquire(key, Some(priority)) {
                best = Some((Arc::clone(tile), key.node));
            } else if let Some(tile) = self.cache.acquire(TileKey { with_water: !key.with_water, ..key }, None) {
                // The water effect has just been switched, and this is the same tile but for the mask.
                best = Some((Arc::clone(tile), key.node));
            } else {
                self.has_used_blank |= step == -copies && !self.cache.has_failed(key);
            }
        }
        best
    }
}
