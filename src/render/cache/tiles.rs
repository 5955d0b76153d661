//! Builds a tile for the device: a gutter from its neighbours, and the water mask in a normal tile's alpha.
//!
//! Stored tiles abut, so a filter that stops at a tile's edge leaves a seam. With the gutter, both
//! sides of an edge filter the same texels, down to the third mip level.

use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::{Layer, TreeShape};
use crate::render::cache::texels::Texels;
use crate::render::interface::GUTTER;
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::{IVec2, UVec2};

pub struct TileBuilder<'a> {
    pub terrain: &'a dyn Terrain,
    pub layer: Layer,
    pub tree: TreeShape,
}

impl TileBuilder<'_> {
    /// The tile with its gutter. If it would be above `most` texels a side, it is shrunk first, and
    /// its gutter repeats its own edge.
    pub fn build(&self, node: Node, most: u32, with_water: bool) -> Result<Texels> {
        if self.tree.tile_size > most {
            let mut tile = self.texels(&self.terrain.tile(node, self.layer)?);
            if with_water {
                self.mark_water(node, &mut tile, 0)?;
            }
            return Ok(with_gutter(&tile.within(most)));
        }
        let mut tile = match self.terrain.tile_with_gutter(node, self.layer, GUTTER) {
            Some(texels) => self.texels(&texels?),
            None => self.among_neighbours(node)?,
        };
        if with_water {
            self.mark_water(node, &mut tile, GUTTER)?;
        }
        Ok(tile)
    }

    fn texels(&self, square: &[[u8; 3]]) -> Texels {
        let size = UVec2::splat(square.len().isqrt() as u32);
        Texels { size, values: square.iter().map(opaque).collect(), is_srgb: self.layer == Layer::Color }
    }

    fn among_neighbours(&self, node: Node) -> Result<Texels> {
        let all: Vec<_> = steps().filter_map(|step| self.neighbour(node, step)).chain([node]).collect();
        self.terrain.expect_tiles(&all, self.layer)?;
        let mut tile = with_gutter(&self.texels(&self.terrain.tile(node, self.layer)?));
        self.fill_gutter(node, &mut tile).map(|()| tile)
    }

    /// The tile of the same level one step away, in this cell or the next.
    fn neighbour(&self, node: Node, step: IVec2) -> Option<Node> {
        let (grid, Quad { level, row, col }) = (self.terrain.grid(), node.quad);
        let cell = grid.cell_corner(node.cell) / grid.cell_size;
        let place = ((cell << level) + UVec2::new(col, row)).as_i64vec2() + step.as_i64vec2();
        let (cell, within) = (UVec2::try_from(place >> level).ok()?, (place & ((1 << level) - 1)).as_uvec2());
        let cell = cell.cmplt(grid.cells).all().then(|| grid.cell_at(cell * grid.cell_size))?;
        let tree = self.terrain.metadata().cell(cell)?.tree(self.layer)?;
        (tree == self.tree).then_some(Node { cell, quad: Quad { level, row: within.y, col: within.x } })
    }

    fn fill_gutter(&self, node: Node, tile: &mut Texels) -> Result<()> {
        let (size, gutter) = (self.tree.tile_size as i32, GUTTER as i32);
        let span = |step: i32| (step * size).max(-gutter)..((step + 1) * size).min(size + gutter);
        for step in steps() {
            let other = match self.neighbour(node, step).map(|other| self.terrain.tile(other, self.layer)) {
                Some(Ok(other)) => other,
                // A server's fault may pass, and would leave a seam. A damaged neighbour is reported when it is wanted itself.
                Some(Err(fault)) if self.terrain.metadata().access.latency.has_passing_faults() => return Err(fault),
                _ => continue,
            };
            for (y, x) in span(step.y).flat_map(|y| span(step.x).map(move |x| (y, x))) {
                let texel = &other[((y - step.y * size) * size + x - step.x * size) as usize];
                tile.values[((y + gutter) * (size + 2 * gutter) + x + gutter) as usize] = opaque(texel);
            }
        }
        Ok(())
    }

    fn mark_water(&self, node: Node, tile: &mut Texels, gutter: u32) -> Result<()> {
        let land = self.terrain.land(node, self.tree.tile_size, gutter)?;
        tile.values.iter_mut().zip(land.unwrap_or_default()).for_each(|(texel, land)| texel[3] = land);
        Ok(())
    }
}

/// To the eight tiles round one.
fn steps() -> impl Iterator<Item = IVec2> {
    (0..9).map(|n| IVec2::new(n % 3 - 1, n / 3 - 1)).filter(|&step| step != IVec2::ZERO)
}

fn opaque(&[r, g, b]: &[u8; 3]) -> [u8; 4] {
    [r, g, b, u8::MAX]
}

fn with_gutter(tile: &Texels) -> Texels {
    let (side, gutter) = (tile.size.x as usize, GUTTER as usize);
    let mut values = Vec::with_capacity((side + 2 * gutter).pow(2));
    for y in 0..side + 2 * gutter {
        let row = &tile.values[y.saturating_sub(gutter).min(side - 1) * side..][..side];
        values.extend([row[0]; GUTTER as usize]);
        values.extend_from_slice(row);
        values.extend([row[side - 1]; GUTTER as usize]);
    }
    Texels { size: tile.size + 2 * GUTTER, values, is_srgb: tile.is_srgb }
}
