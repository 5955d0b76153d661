//! Turns a cell's heights into its quadtree of chunks.
//!
//! One RTIN covers the whole cell and is refined level by level ([`levels`]), so each level nests in the one before,
//! and chunks of one level meet exactly. Each level but the finest is fitted to the samples ([`fit`]). Each level is
//! then cut into chunks, whose vertices morph to the level above ([`surfaces`]) and whose skirts are only as deep as
//! their neighbours need ([`skirt_depth`]). A packed map stores no strips or morphs, so its chunks are left [`bare`].

mod bare;
mod fit;
mod levels;
mod measures;
mod plan;
mod skirt_depth;
mod surfaces;
#[cfg(test)]
mod tests;

use crate::map::chunk::{Chunk, Packing};
use crate::map::quad::Quad;
use crate::mesh::heightfield::Heightfield;
use crate::mesh::skirt::hang_skirts;
use crate::mesh::strip::StripBuilder;
pub use bare::build_bare_cell;
use levels::NestedMesh;
use measures::{ChunkMeasures, OwnMeasures, include_descendants};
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

    let quads: Vec<_> = Quad::tree(mesh.level_count()).collect();
    let mut chunks: Vec<_> = quads
        .par_iter()
        .with_max_len(CHUNKS_PER_TASK)
        .map_init(StripBuilder::default, |builder, &quad| cut_chunk(builder, &mesh, &plan, quad, spec.v_scale))
        .collect();
    include_descendants(&mut chunks, |chunk| ChunkMeasures {
        error: &mut chunk.error,
        min_y: &mut chunk.min_y,
        max_y: &mut chunk.max_y,
    });
    chunks
}

/// Cuts one chunk out of the cell's mesh. Its error and bounds do not yet take in those of its descendants.
fn cut_chunk(builder: &mut StripBuilder, mesh: &NestedMesh, plan: &LevelPlan, quad: Quad, height_unit: f64) -> Chunk {
    let surfaces = LevelSurfaces { mesh, level: quad.level };
    let mut strips = builder.build(&mesh.splits, quad.level, surfaces.corners(quad), &surfaces);
    let own = OwnMeasures::of(mesh, quad, &strips.vertices, height_unit);

    let skirt_depth = SkirtDepth::new(mesh, plan, quad.level);
    hang_skirts(&mut strips, |side, tops| {
        let mut feet = Vec::with_capacity(tops.len());
        skirt_depth.add_feet(side, tops.iter().map(|top| &top.point), &mut feet);
        feet
    });
    Chunk {
        error: own.error,
        min_y: own.bounds.min,
        max_y: own.bounds.max,
        vertices: strips.vertices,
        indices: strips.indices,
        packing: Packing::default(),
    }
}
