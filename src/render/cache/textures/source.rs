//! How a colour, normal or lit tile is named, made on a loader thread, and uploaded.

use crate::gpu::frames::Frame;
use crate::gpu::pools::{Footprint, ImageKind, PoolId, PooledImage};
use crate::gpu::staging::{Staged, Stager};
use crate::map::quad::Node;
use crate::map::texture_tree::{Layer, TreeShape};
use crate::render::cache::lighting::{Excerpt, TileLighter};
use crate::render::cache::lru::{Load, Resource};
use crate::render::cache::texels::{Texels, mipmapped_shape};
use crate::render::cache::tiles::TileBuilder;
use crate::render::interface::GUTTER;
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::metadata::CellTrees;
use glam::UVec2;
use std::sync::Arc;

/// What a tile holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Content {
    Stored(Layer),
    /// The colours in the map's own light.
    Lit,
}

impl From<Layer> for Content {
    fn from(layer: Layer) -> Self {
        Self::Stored(layer)
    }
}

/// The name of a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TileKey {
    pub(super) node: Node,
    pub(super) content: Content,
    /// How many times the tile's width is quartered. It is above 0 only for a copy of a root.
    pub(super) quarterings: u32,
    /// Whether the tile has the water mask in its alpha.
    pub(super) with_water: bool,
}

/// What tiles are loaded from.
pub struct TileSource {
    pub terrain: Arc<dyn Terrain>,
    /// The most texels a side that the device allows.
    pub largest: u32,
    /// Whether lit tiles have a plain format, and leave the decoding to the shader.
    pub encodes_lit_tiles: bool,
}

impl TileSource {
    /// The texels a side, without the gutter, that a tile of a tree has when it is quartered so often.
    fn side(&self, tree: TreeShape, quarterings: u32) -> u32 {
        let largest_side = (tree.tile_size >> (2 * quarterings)).min(self.largest - 2 * GUTTER);
        let mut side = tree.tile_size;
        while side > largest_side {
            side /= 2;
        }
        side
    }

    /// The pool that such tiles come from.
    pub(super) fn pool(&self, tree: TreeShape, content: Content, quarterings: u32) -> PoolId {
        PoolId::Images(self.kind(content, UVec2::splat(self.side(tree, quarterings) + 2 * GUTTER)))
    }

    fn kind(&self, content: Content, size: UVec2) -> ImageKind {
        let has_srgb_format = match content {
            Content::Stored(layer) => layer == Layer::Color,
            Content::Lit => !self.encodes_lit_tiles,
        };
        ImageKind::texture("tile", mipmapped_shape(size, has_srgb_format, 1))
    }

    /// Reads and lights a tile of the lit tree `tree`.
    fn light(&self, key: TileKey, tree: TreeShape) -> Result<Texels> {
        let side = self.side(tree, key.quarterings);
        let color = self.excerpt(key.node, Layer::Color, side)?;
        let normal = self.excerpt(key.node, Layer::Normal, side)?;
        let environment = &self.terrain.metadata().environment;
        Ok(TileLighter { environment, is_read_encoded: self.encodes_lit_tiles }.light(&color, &normal, side))
    }

    /// The finest tile of a layer that covers `node`, with at most `side` texels a side.
    fn excerpt(&self, node: Node, layer: Layer, side: u32) -> Result<Excerpt> {
        let terrain = &*self.terrain;
        let tree = tree_of(terrain, node, layer.into()).expect("a cell with lit tiles has both layers");
        let covering = node.ancestor(tree.levels - 1);
        let texels = TileBuilder { terrain, layer, tree, with_water: false }.build(covering, side)?;
        let nodes_along = 1 << (node.quad.level - covering.quad.level);
        let share = 1.0 / nodes_along as f32;
        let place = UVec2::new(node.quad.col, node.quad.row) % nodes_along;
        Ok(Excerpt { texels, corner: place.as_vec2() * share, share })
    }

    fn stage(&self, content: Content, texels: Texels, has_water: bool, stager: &Stager) -> MipmappedTile {
        let kind = self.kind(content, texels.size);
        MipmappedTile { kind, texels: stager.stage(&[&Texels::mipmapped(vec![texels]).bytes]), has_water }
    }
}

/// A staged tile, with its gutter and its mip levels.
pub struct MipmappedTile {
    kind: ImageKind,
    texels: Staged,
    has_water: bool,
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
        let texels = match (tree_of(terrain, key.node, key.content), key.content) {
            (Some(tree), Content::Stored(layer)) => {
                let builder = TileBuilder { terrain, layer, tree, with_water: key.with_water };
                builder.build(key.node, source.side(tree, key.quarterings))?
            }
            (Some(tree), Content::Lit) => source.light(key, tree)?,
            (None, content) => blank_texels(content),
        };
        let has_water = key.with_water && texels.values.iter().any(|&[.., land]| land < u8::MAX);
        Ok(source.stage(key.content, texels, has_water, stager))
    }
}

/// The shape of a tree of tiles in the cell of `node`, if the cell has such tiles.
pub(super) fn tree_of(terrain: &dyn Terrain, node: Node, content: Content) -> Option<TreeShape> {
    let trees = terrain.metadata().cell(node.cell)?;
    match content {
        Content::Stored(layer) => trees.tree(layer),
        Content::Lit => lit_tree(trees),
    }
}

/// The shape of a cell's tree of lit tiles, which at each level is as sharp as both layers. There is none if a layer
/// has smaller tiles than the other and several levels of them, since that layer would then be chosen too coarse.
fn lit_tree(trees: &CellTrees) -> Option<TreeShape> {
    let color = trees.color?;
    let tile_size = color.tile_size.max(trees.normal.tile_size);
    let follows = |tree: TreeShape| tree.tile_size == tile_size || tree.levels == 1;
    let levels = color.levels.max(trees.normal.levels);
    (follows(color) && follows(trees.normal)).then_some(TreeShape { levels, tile_size })
}

/// One texel of grey, level land, which a cell shows until its first tile comes.
fn blank_texels(content: Content) -> Texels {
    match content {
        Content::Stored(Layer::Color) | Content::Lit => Texels::single([128, 128, 128, 255], true),
        Content::Stored(Layer::Normal) => Texels::single([128, 128, 255, 255], false),
    }
}

pub(super) fn upload_blank(source: &TileSource, content: Content, frame: &mut Frame) -> Result<Arc<Tile>> {
    let loaded = source.stage(content, blank_texels(content), false, &Stager::default());
    Ok(Arc::new(Tile::upload(source, loaded, frame)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lit_tree_is_as_sharp_as_both_layers_or_does_not_exist() {
        let tree = |[levels, tile_size]: [u32; 2]| TreeShape { levels, tile_size };
        let lit =
            |color, normal| lit_tree(&CellTrees { mesh_levels: 1, color: Some(tree(color)), normal: tree(normal) });
        assert_eq!(lit([3, 256], [4, 256]), Some(tree([4, 256])));
        assert_eq!(lit([3, 256], [1, 64]), Some(tree([3, 256])));
        assert_eq!(lit([1, 1024], [3, 256]), None);
    }
}
