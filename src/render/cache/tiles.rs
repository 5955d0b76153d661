//! Builds a tile for the device: a gutter from its neighbours, and the water mask in a normal tile's alpha.
//!
//! Stored tiles abut, so a filter that stops at a tile's edge leaves a seam. With the gutter, both
//! sides of an edge filter the same texels, down to the third mip level.

use super::texels::Texels;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::render::interface::GUTTER;
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::{IVec2, UVec2};

/// The offsets from a tile to the eight tiles round it.
const NEIGHBOUR_OFFSETS: [IVec2; 8] = [
    IVec2::new(-1, -1),
    IVec2::new(0, -1),
    IVec2::new(1, -1),
    IVec2::new(-1, 0),
    IVec2::new(1, 0),
    IVec2::new(-1, 1),
    IVec2::new(0, 1),
    IVec2::new(1, 1),
];

/// Builds the tiles of one texture tree. It runs on a loader thread.
pub struct TileBuilder<'a> {
    pub terrain: &'a dyn Terrain,
    pub layer: Layer,
    pub tree: TreeShape,
    /// Whether to put the water mask in the alpha: 255 on land and 0 on water.
    pub with_water: bool,
}

impl TileBuilder<'_> {
    /// The tile of `node`, with its gutter. A tile of more than `largest_side` texels a side is shrunk first, and
    /// its gutter repeats its own edge.
    pub fn build(&self, node: Node, largest_side: u32) -> Result<Texels> {
        if self.tree.tile_size > largest_side {
            let mut tile = self.read_tile(node)?;
            self.mark_water(node, &mut tile, 0)?;
            return Ok(with_repeated_edge(&tile.within(largest_side)));
        }
        let mut tile = match self.terrain.tile_with_gutter(node, self.layer, GUTTER) {
            Some(rgb) => self.texels_from_rgb(&rgb?),
            None => self.read_tile_and_neighbours(node)?,
        };
        self.mark_water(node, &mut tile, GUTTER)?;
        Ok(tile)
    }

    fn read_tile(&self, node: Node) -> Result<Texels> {
        Ok(self.texels_from_rgb(&self.terrain.tile(node, self.layer)?))
    }

    fn texels_from_rgb(&self, square: &[[u8; 3]]) -> Texels {
        let size = UVec2::splat(square.len().isqrt() as u32);
        Texels { size, values: square.iter().map(opaque).collect(), is_srgb: self.layer == Layer::Color }
    }

    /// The tile of `node`, with a gutter from its neighbours. Where it has none, the gutter repeats its own edge.
    fn read_tile_and_neighbours(&self, node: Node) -> Result<Texels> {
        let neighbours = NEIGHBOUR_OFFSETS.into_iter().filter_map(|offset| self.neighbour(node, offset));
        let nodes: Vec<_> = neighbours.chain([node]).collect();
        self.terrain.prefetch_tiles(&nodes, self.layer)?;

        let mut tile = with_repeated_edge(&self.read_tile(node)?);
        for offset in NEIGHBOUR_OFFSETS {
            let Some(neighbour) = self.neighbour(node, offset) else { continue };
            match self.terrain.tile(neighbour, self.layer) {
                Ok(rgb) => self.copy_into_gutter(&rgb, offset, &mut tile),
                // A server's fault may pass, and a tile that was built without its neighbour would keep a seam.
                Err(fault) if self.terrain.metadata().access.latency.has_passing_faults() => return Err(fault),
                // A damaged neighbour is reported when it is wanted itself.
                Err(_) => {}
            }
        }
        Ok(tile)
    }

    /// The node of the same level at `offset`, in this cell or the next, if its texture tree has the same shape.
    fn neighbour(&self, node: Node, offset: IVec2) -> Option<Node> {
        let grid = self.terrain.grid();
        let Quad { level, row, col } = node.quad;
        // `place` is the neighbour's column and row among all the map's nodes of this level.
        let own_cell_place = grid.cell_corner(node.cell) / grid.cell_size;
        let place = ((own_cell_place << level) + UVec2::new(col, row)).as_i64vec2() + offset.as_i64vec2();
        let cell_place = UVec2::try_from(place >> level).ok()?;
        if !cell_place.cmplt(grid.cells).all() {
            return None;
        }
        let cell = grid.cell_at(cell_place * grid.cell_size);
        let tree = self.terrain.metadata().cell(cell)?.tree(self.layer)?;
        let in_cell = (place & ((1 << level) - 1)).as_uvec2();
        (tree == self.tree).then_some(Node { cell, quad: Quad { level, row: in_cell.y, col: in_cell.x } })
    }

    /// Copies the part of the neighbour at `offset` that lies in the tile's gutter.
    fn copy_into_gutter(&self, neighbour: &[[u8; 3]], offset: IVec2, tile: &mut Texels) {
        let side = self.tree.tile_size as i32;
        let gutter = GUTTER as i32;
        // `x` and `y` count texels from the tile's corner without the gutter.
        let overlap = |offset: i32| (offset * side).max(-gutter)..((offset + 1) * side).min(side + gutter);
        for y in overlap(offset.y) {
            for x in overlap(offset.x) {
                let from = (y - offset.y * side) * side + x - offset.x * side;
                let to = (y + gutter) * (side + 2 * gutter) + x + gutter;
                tile.values[to as usize] = opaque(&neighbour[from as usize]);
            }
        }
    }

    /// Writes the water mask, if it is wanted, into the alpha of a tile whose gutter is `gutter` texels wide.
    fn mark_water(&self, node: Node, tile: &mut Texels, gutter: u32) -> Result<()> {
        if !self.with_water {
            return Ok(());
        }
        if let Some(land) = self.terrain.land(node, self.tree.tile_size, gutter)? {
            for ([.., alpha], land) in tile.values.iter_mut().zip(land) {
                *alpha = land;
            }
        }
        Ok(())
    }
}

fn opaque(&[r, g, b]: &[u8; 3]) -> [u8; 4] {
    [r, g, b, u8::MAX]
}

/// The tile with a gutter that repeats its edge texels.
fn with_repeated_edge(tile: &Texels) -> Texels {
    let side = tile.size.x as usize;
    let gutter = GUTTER as usize;
    let mut values = Vec::with_capacity((side + 2 * gutter).pow(2));
    for y in 0..side + 2 * gutter {
        let nearest_row = y.saturating_sub(gutter).min(side - 1);
        let row = &tile.values[nearest_row * side..][..side];
        values.extend([row[0]; GUTTER as usize]);
        values.extend_from_slice(row);
        values.extend([row[side - 1]; GUTTER as usize]);
    }
    Texels { size: tile.size + 2 * GUTTER, values, is_srgb: tile.is_srgb }
}
