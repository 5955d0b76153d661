//! Builds a texture quadtree from its finest tiles upward, filtering in linear light.
//!
//! Each tile above the finest level is its four children at half size. The tree is walked depth first, so only one
//! small subtree is in memory at a time.

use crate::map::cell_writer::TileWriter;
use crate::map::quad::Quad;
use crate::map::texture_tree::TreeShape;
use crate::source::imagery::{DENSITY_SLACK, MOST_TEXELS_PER_SQUARE};
use crate::source::raster::{Rect, Window};
use crate::support::error::Result;
use glam::{IVec2, Vec3A};
use rayon::prelude::*;

/// The usual number of texels along a tile.
const TILE_SIZE: u32 = 256;
/// Tiles grow up to this size to keep a texture tree no deeper than the meshes that show it.
const LARGEST_TILE: u32 = 1024;
/// The most texels along the side of one cell's colour map.
const MOST_COLOR_SIDE: u32 = 1 << 16;
/// A subtree with up to this many texels a side is built on all cores and held until it is written.
const HELD_SIDE: u32 = 2048;

/// The fewest texels along a cell's side that keep an image with `density` pixels to a grid square.
pub fn color_side(cell_size: u32, density: f64) -> u32 {
    let needed = (f64::from(cell_size) * density * DENSITY_SLACK).ceil() as u32;
    let most = MOST_COLOR_SIDE.min(MOST_TEXELS_PER_SQUARE * cell_size);
    needed.clamp(TILE_SIZE.min(cell_size), most).next_power_of_two()
}

/// The tree for `side` texels a side. Its tiles are larger than usual if that brings it down toward `most_levels`.
pub fn tree_shape(side: u32, most_levels: Option<u32>) -> TreeShape {
    let size_for_levels = most_levels.map_or(0, |levels| side >> (levels - 1));
    let tile_size = size_for_levels.clamp(TILE_SIZE, LARGEST_TILE).min(side);
    TreeShape { levels: (side / tile_size).ilog2() + 1, tile_size }
}

pub struct TreeBuilder<'a, F, E> {
    pub out: TileWriter<'a>,
    pub shape: TreeShape,
    /// The texels of the finest level, from the cell's corner, that show anything. The rest repeat the edge.
    pub used: IVec2,
    /// A tile that lies outside these texels of the finest level is all `background`, and costs no work.
    pub detailed: Rect,
    pub background: Vec3A,
    /// Gives the linear values of a rectangle of the finest level.
    pub finest: F,
    /// Gives the bytes of a texel.
    pub encode: E,
}

struct EncodedTile {
    quad: Quad,
    /// `None` for a tile that is all background.
    bytes: Option<Vec<u8>>,
}

/// The linear values of a tile at half size, for its parent. `None` for a tile that is all background.
type HalfTile = Option<Window<Vec3A>>;

struct Subtree {
    /// The tiles that have yet to be written, with children before their parents.
    tiles: Vec<EncodedTile>,
    top: HalfTile,
}

impl<F: Fn(Rect) -> Result<Window<Vec3A>> + Sync, E: Fn(Vec3A) -> [u8; 3] + Sync> TreeBuilder<'_, F, E> {
    pub fn write(self) -> Result<()> {
        self.write_subtree(Quad::ROOT, &mut Vec::new())?;
        self.out.finish()
    }

    fn levels_below(&self, quad: Quad) -> u32 {
        self.shape.levels - 1 - quad.level
    }

    /// `blank` is the encoding of a tile that is all background. It is empty until one is needed.
    fn write_subtree(&self, quad: Quad, blank: &mut Vec<u8>) -> Result<HalfTile> {
        let levels_below = self.levels_below(quad);
        let subtree = if levels_below == 0 || self.shape.tile_size << levels_below <= HELD_SIDE {
            self.build_subtree(quad)?
        } else {
            let mut children = Vec::new();
            for child in quad.children() {
                children.push(Subtree { tiles: Vec::new(), top: self.write_subtree(child, blank)? });
            }
            self.add_parent(quad, children)?
        };
        for EncodedTile { quad, bytes } in subtree.tiles {
            if bytes.is_none() && blank.is_empty() {
                *blank = self.encode_blank()?;
            }
            self.out.add(quad, bytes.as_ref().unwrap_or(blank))?;
        }
        Ok(subtree.top)
    }

    fn build_subtree(&self, quad: Quad) -> Result<Subtree> {
        if self.levels_below(quad) == 0 {
            return self.add_parent(quad, Vec::new());
        }
        let children = quad.children().into_par_iter().map(|child| self.build_subtree(child)).collect::<Result<_>>()?;
        self.add_parent(quad, children)
    }

    /// Makes the tile of `quad` from its children, or from the source if it has none, and puts it after their tiles.
    fn add_parent(&self, quad: Quad, mut children: Vec<Subtree>) -> Result<Subtree> {
        let mut tiles = Vec::new();
        for child in &mut children {
            tiles.append(&mut child.tiles);
        }
        let side = self.shape.tile_size;
        let levels_below = self.levels_below(quad);
        let whole = Rect::new(IVec2::new(quad.col as i32, quad.row as i32) * side as i32, IVec2::splat(side as i32));
        let used = whole.intersection(Rect::of_size(self.used).coarser(levels_below));
        if !used.overlaps(self.detailed.coarser(levels_below)) {
            tiles.push(EncodedTile { quad, bytes: None });
            return Ok(Subtree { tiles, top: None });
        }

        let texels = if levels_below == 0 {
            (self.finest)(used)?
        } else {
            let mut texels = Window::filled(used, self.background);
            for half in children.iter().filter_map(|child| child.top.as_ref()) {
                texels.paste(half);
            }
            texels
        };
        let bytes = match self.out.derived_normals() {
            Some(bytes) if levels_below == 0 => bytes,
            _ => self.out.encode(quad, &texels.map(&self.encode).padded(whole).values)?,
        };
        tiles.push(EncodedTile { quad, bytes: Some(bytes) });
        Ok(Subtree { tiles, top: Some(texels.halved()) })
    }

    fn encode_blank(&self) -> Result<Vec<u8>> {
        let side = self.shape.tile_size;
        let texels = vec![(self.encode)(self.background); (side * side) as usize];
        self.out.encode_repeated(&texels)
    }
}
