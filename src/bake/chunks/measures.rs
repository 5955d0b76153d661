//! A chunk's error and bounds, which answer for everything below it, so that a traversal can stop there.

use super::levels::NestedMesh;
use crate::map::quad::Quad;
use crate::mesh::heightfield::{MeshSquare, SampleRange};
use crate::mesh::residuals::round_up;
use crate::mesh::vertex::Vertex;

/// A chunk's error in metres and its bounds, before they take in those of its descendants.
pub struct OwnMeasures {
    pub error: f32,
    pub bounds: SampleRange,
}

impl OwnMeasures {
    /// `vertices` are those of the chunk's ground.
    pub fn of(mesh: &NestedMesh, quad: Quad, vertices: &[Vertex], height_unit: f64) -> Self {
        let cell_size = mesh.heights.size as u32;
        let square = MeshSquare { corner: quad.corner(cell_size).as_ivec2(), size: quad.side(cell_size) as i32 };
        // Only the leaves read the samples for their bounds, since the other chunks take in those of their children.
        let is_leaf = quad.level + 1 == mesh.level_count();
        let mut bounds = if is_leaf { mesh.heights.range_in(square) } else { SampleRange::EMPTY };
        let mut furthest_vertex = 0;
        for vertex in vertices {
            // The smallest triangles hold no samples but their corners, and have not been measured.
            furthest_vertex = vertex.y.abs_diff(mesh.heights.at(vertex.place())).max(furthest_vertex);
            bounds.include(vertex.y);
        }
        let error = f64::from(mesh.chunk_error(quad)).max(furthest_vertex.into());
        Self { error: round_up(error * height_unit), bounds }
    }
}

/// Where a chunk of either kind keeps its error and bounds.
pub struct ChunkMeasures<'a> {
    pub error: &'a mut f32,
    pub min_y: &'a mut i16,
    pub max_y: &'a mut i16,
}

/// Makes each chunk take in the measures of all below it. The chunks are a whole tree, in the order of `hf.cell`.
pub fn include_descendants<T>(chunks: &mut [T], measures: impl Fn(&mut T) -> ChunkMeasures) {
    for index in (1..chunks.len()).rev() {
        let (earlier, rest) = chunks.split_at_mut(index);
        let child = measures(&mut rest[0]);
        let parent = measures(&mut earlier[(index - 1) / 4]);
        *parent.error = child.error.max(*parent.error);
        *parent.min_y = (*child.min_y).min(*parent.min_y);
        *parent.max_y = (*child.max_y).max(*parent.max_y);
    }
}
