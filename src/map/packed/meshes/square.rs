//! Which chunks share a block.

use crate::map::packed::heights::pyramid_shape;
use crate::map::quad::Quad;
use crate::mesh::heightfield::MeshSquare;

/// A block is at least 8 chunks wide, which is about as many of one level as lie across a view.
const LEVELS_SPANNED: u32 = 3;
/// Chunks up to this many grid squares wide take their heights from the samples. They are drawn only where the view
/// needs every sample anyway, and they hold nine tenths of all vertices. Wider ones need no heights to be read.
const WIDEST_ON_SAMPLES: u32 = 16;

/// The chunks of one level that lie in one square of a cell's quadtree.
#[derive(Clone, Copy, Debug)]
pub struct MeshBlockSquare {
    pub cell_size: u32,
    /// The level of the chunks.
    pub level: u32,
    /// The square, which is never smaller than a finest tile of heights.
    pub quad: Quad,
}

impl MeshBlockSquare {
    /// The level of the squares whose blocks hold the chunks of `level`.
    pub fn level_of_squares(cell_size: u32, level: u32) -> u32 {
        level.saturating_sub(LEVELS_SPANNED).min(pyramid_shape(cell_size).levels - 1)
    }

    /// The block that holds a chunk.
    pub fn holding(cell_size: u32, chunk: Quad) -> Self {
        Self { cell_size, level: chunk.level, quad: chunk.ancestor(Self::level_of_squares(cell_size, chunk.level)) }
    }

    /// The block that holds the parents of these chunks.
    pub fn parent(self) -> Option<Self> {
        let level = self.level.checked_sub(1)?;
        Some(Self { level, quad: self.quad.ancestor(Self::level_of_squares(self.cell_size, level)), ..self })
    }

    /// The blocks that hold the children of these chunks.
    pub fn children(self) -> Vec<Self> {
        let level = self.level + 1;
        let is_divided = Self::level_of_squares(self.cell_size, level) > self.quad.level;
        let quads = if is_divided { self.quad.children().to_vec() } else { vec![self.quad] };
        quads.into_iter().map(|quad| Self { level, quad, ..self }).collect()
    }

    /// Whether the block is predicted from the finest tile of heights, which then has the same square.
    pub fn uses_samples(self) -> bool {
        self.chunk_side() as u32 <= WIDEST_ON_SAMPLES
    }

    /// The grid squares along a chunk.
    pub fn chunk_side(self) -> i32 {
        (self.cell_size >> self.level) as i32
    }

    pub fn chunks_across(self) -> u32 {
        1 << (self.level - self.quad.level)
    }

    pub fn ground(self) -> MeshSquare {
        self.ground_of(self.quad)
    }

    /// The ground under any square of the cell's quadtree.
    pub fn ground_of(self, quad: Quad) -> MeshSquare {
        MeshSquare { corner: quad.corner(self.cell_size).as_ivec2(), size: quad.side(self.cell_size) as i32 }
    }

    /// The chunks, row by row.
    pub fn chunks(self) -> impl Iterator<Item = Quad> {
        let across = self.chunks_across();
        Quad::level(self.level - self.quad.level).map(move |within| Quad {
            level: self.level,
            row: self.quad.row * across + within.row,
            col: self.quad.col * across + within.col,
        })
    }

    /// Where a chunk comes in [`chunks`](Self::chunks).
    pub fn position_of(self, chunk: Quad) -> usize {
        let across = self.chunks_across();
        (chunk.row % across * across + chunk.col % across) as usize
    }
}
