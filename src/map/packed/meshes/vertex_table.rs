//! The heights of an RTIN's vertices, by their places.

use crate::map::packed::heights::TILE_STEPS;
use crate::mesh::heightfield::MeshSquare;
use crate::mesh::triangle::apex_offset;
use glam::IVec2;
use rustc_hash::FxHashMap;

/// The height that marks a sample with no vertex, and that no vertex can have.
pub const NO_VERTEX: i16 = i16::MIN;

/// The vertices in a square of a cell. Every place that is given to it must be in that square.
pub struct VertexTable {
    square: MeshSquare,
    heights: Heights,
}

enum Heights {
    /// There is an entry for each sample, row by row.
    Dense(Vec<i16>),
    /// A square that is wider than a tile has few vertices for its samples.
    Sparse(FxHashMap<u32, i16>),
}

impl VertexTable {
    pub fn new(square: MeshSquare) -> Self {
        let heights = if square.size <= TILE_STEPS as i32 {
            Heights::Dense(vec![NO_VERTEX; (square.size as usize + 1).pow(2)])
        } else {
            Heights::Sparse(FxHashMap::default())
        };
        Self { square, heights }
    }

    #[inline]
    fn key(&self, place: IVec2) -> u32 {
        let offset = place - self.square.corner;
        (offset.y * (self.square.size + 1) + offset.x) as u32
    }

    #[inline]
    pub fn get(&self, place: IVec2) -> Option<i16> {
        let key = self.key(place);
        match &self.heights {
            Heights::Dense(heights) => Some(heights[key as usize]).filter(|&height| height != NO_VERTEX),
            Heights::Sparse(heights) => heights.get(&key).copied(),
        }
    }

    /// The height at a place that is known to be a vertex.
    #[inline]
    pub fn height(&self, place: IVec2) -> i32 {
        self.get(place).unwrap_or(0).into()
    }

    #[inline]
    pub fn insert(&mut self, place: IVec2, height: i16) {
        let key = self.key(place);
        match &mut self.heights {
            Heights::Dense(heights) => heights[key as usize] = height,
            Heights::Sparse(heights) => _ = heights.insert(key, height),
        }
    }

    /// The height of the mesh at any sample. The square's corners must be vertices.
    pub fn surface(&self, place: IVec2) -> f32 {
        if let Some(height) = self.get(place) {
            return height.into();
        }
        let half = apex_offset(place).perp();
        (self.surface(place - half) + self.surface(place + half)) / 2.0
    }

    /// Appends the heights of the vertices that lie between two others on a side of a chunk, in order.
    pub fn heights_between(&self, from: IVec2, to: IVec2, heights: &mut Vec<i16>) {
        let middle = (from + to) >> 1;
        if (to - from).abs().element_sum() > 1
            && let Some(height) = self.get(middle)
        {
            self.heights_between(from, middle, heights);
            heights.push(height);
            self.heights_between(middle, to, heights);
        }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        match &self.heights {
            Heights::Dense(heights) => size_of_val(&heights[..]),
            Heights::Sparse(heights) => heights.capacity() * (size_of::<(u32, i16)>() + 1),
        }
    }
}
