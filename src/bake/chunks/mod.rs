//! Turns a cell's heights into its quadtree of chunks.
//!
//! One RTIN covers the whole cell and is refined level by level ([`levels`]), so each level nests in the one before,
//! and chunks of one level meet exactly. Each level but the finest is fitted to the samples ([`fit`]). Each level is
//! then cut into chunks, whose vertices morph to the level above ([`surfaces`]) and whose skirts are only as deep as
//! their neighbours need ([`skirt_depth`]).

mod fit;
mod levels;
mod plan;
mod skirt_depth;
mod surfaces;
#[cfg(test)]
mod tests;

use crate::map::chunk::{Chunk, Packing};
use crate::map::quad::{Quad, node_count};
use crate::mesh::heightfield::{Heightfield, SampleRange};
use crate::mesh::residuals::round_up;
use crate::mesh::skirt::hang_skirts;
use crate::mesh::strip::StripBuilder;
use levels::NestedMesh;
use plan::LevelPlan;
pub use plan::MeshSpec;
use rayon::prelude::*;
use skirt_depth::SkirtDepth;
use surfaces::LevelSurfaces;

/// The most chunks that a thread takes at a time. Coarse chunks come first and take longest, so long runs would leave
/// threads idle.
const CHUNKS_PER_TASK: usize = 32;

/// The chunks of one cell, in the order of `hf.cell`. It needs nothing from neighbouring cells.
pub fn build_cell(samples: &[i16], spec: &MeshSpec) -> Vec<Chunk> {
    let heights = Heightfield { samples, size: spec.cell_size as i32 };
    let plan = LevelPlan::new(spec);
    let mesh = NestedMesh::new(heights, &plan);

    let mut quads: Vec<_> = (0..mesh.level_count()).flat_map(Quad::level).collect();
    quads.sort_by_cached_key(|quad| quad.mesh_index());
    let mut chunks: Vec<_> = quads
        .par_iter()
        .with_max_len(CHUNKS_PER_TASK)
        .map_init(StripBuilder::default, |builder, &quad| cut_chunk(builder, &mesh, &plan, quad, spec.v_scale))
        .collect();
    include_descendants(&mut chunks, mesh.level_count());
    chunks
}

/// Cuts one chunk out of the cell's mesh. Its error and bounds do not yet take in those of its descendants.
fn cut_chunk(builder: &mut StripBuilder, mesh: &NestedMesh, plan: &LevelPlan, quad: Quad, height_unit: f64) -> Chunk {
    let surfaces = LevelSurfaces { mesh, level: quad.level };
    let mut strips = builder.build(&mesh.splits, quad.level, surfaces.corners(quad), &surfaces);

    // Only the leaves read the samples for their bounds, since the other chunks take in those of their children.
    let is_leaf = quad.level + 1 == mesh.level_count();
    let mut bounds = if is_leaf { mesh.heights.range_in(strips.square) } else { SampleRange::EMPTY };
    let mut error = f64::from(mesh.chunk_error(quad));
    for vertex in &strips.vertices {
        // The smallest triangles hold no samples but their corners, and have not been measured.
        error = error.max(vertex.y.abs_diff(mesh.heights.at(vertex.place())).into());
        bounds.include(vertex.y);
    }

    let skirt_depth = SkirtDepth::new(mesh, plan, quad.level);
    hang_skirts(&mut strips, |side, tops| skirt_depth.foot_heights(side, tops));
    Chunk {
        error: round_up(error * height_unit),
        min_y: bounds.min,
        max_y: bounds.max,
        vertices: strips.vertices,
        indices: strips.indices,
        packing: Packing::default(),
    }
}

/// Makes each chunk's error and bounds answer for everything below it, so that a traversal can stop there.
fn include_descendants(chunks: &mut [Chunk], level_count: u32) {
    for parent in (0..node_count(level_count - 1)).rev() {
        for child in 4 * parent + 1..=4 * parent + 4 {
            chunks[parent].error = chunks[parent].error.max(chunks[child].error);
            chunks[parent].min_y = chunks[parent].min_y.min(chunks[child].min_y);
            chunks[parent].max_y = chunks[parent].max_y.max(chunks[child].max_y);
        }
    }
}
