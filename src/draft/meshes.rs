//! A draft's chunks, with estimates of their errors.
//!
//! A chunk's error is measured at its own samples. Unless it has every sample, an allowance is added for the ground
//! between them, which has not been read.

use super::page::SIDE;
use super::pages::Pages;
use super::rtin::NodeMesh;
use crate::map::chunk::{Chunk, Packing};
use crate::map::grid::{Grid, Lattice};
use crate::map::ground::ChunkInTree;
use crate::map::ground::GroundSource;
use crate::map::quad::{Node, Quad};
use crate::mesh::heightfield::Heightfield;
use crate::mesh::residuals::round_up;
use crate::support::error::Result;
use crate::support::sync::Memo;
use glam::UVec2;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// The most steps between samples along a chunk. Four siblings then need only their parent's page.
const STEPS: u32 = SIDE as u32 / 2;
/// Grid squares along the finest chunks.
const LEAF_SIDE: u32 = 16;
/// A chunk's width over the error allowed at its samples.
const WIDTH_OVER_ERROR: f64 = 160.0;
/// A chunk's width over the least depth of its skirts: a gorge between its samples may be this deep.
const WIDTH_OVER_SKIRT: f64 = 16.0;
const CACHE_BYTES: usize = 16 << 20;

pub struct Meshes {
    pub pages: Pages,
    /// It has one cell, which spans the map.
    pub grid: Grid,
    cache: Memo<Quad, Arc<NodeMesh>>,
}

impl Meshes {
    pub fn new(pages: Pages) -> Self {
        let cell_size = (SIDE as u32) << pages.root_shift;
        let grid = Grid { cell_size, cells: UVec2::ONE, ..pages.plan.manifest.geometry() };
        Self { pages, grid, cache: Memo::new(CACHE_BYTES) }
    }

    pub fn levels(&self) -> u32 {
        (self.grid.cell_size / LEAF_SIDE).ilog2() + 1
    }

    pub fn chunk(&self, quad: Quad) -> Result<Chunk> {
        let mesh = self.mesh(quad)?;
        let lattice = self.lattice(quad);
        let unseen_error = self.unseen_error(quad, &mesh);
        let margin = unseen_error.ceil() as i16;
        let measured = mesh.chunk.clone();
        Ok(Chunk {
            error: round_up(f64::from(measured.error + unseen_error) * self.grid.height_unit),
            min_y: measured.min_y.saturating_sub(margin).max(0),
            max_y: measured.max_y.saturating_add(margin),
            packing: Packing { origin: lattice.origin, shift: lattice.step.ilog2() },
            ..measured
        })
    }

    /// A mesh of a quad that is as fine as the roots of a bake with cells of `cell_size`, if the quad's samples allow.
    /// It is only for measuring, and morphs to no other.
    pub fn like_baked_roots(&self, quad: Quad, cell_size: u32) -> Result<Chunk> {
        let lattice = self.lattice(quad);
        let samples = self.pages.heights(lattice)?;
        let heights = Heightfield { samples: &samples, size: lattice.count.x as i32 - 1 };
        // A bake doubles the error at each level above its leaves.
        let error_limit = self.pages.plan.error * f64::from(cell_size / LEAF_SIDE) / self.grid.height_unit;
        let chunk = NodeMesh::new(heights, quad, None, error_limit as f32, 0.0).chunk;
        Ok(Chunk { packing: Packing { origin: lattice.origin, shift: lattice.step.ilog2() }, ..chunk })
    }

    /// How far the ground between a chunk's samples is taken to stray from them, in height units.
    fn unseen_error(&self, quad: Quad, mesh: &NodeMesh) -> f32 {
        if self.lattice(quad).step == 1 {
            0.0
        } else if self.is_placeholder(quad) {
            let quantizer = &self.pages.plan.quantizer;
            let [low, high] = self.pages.dem.policy.range.map(|value| quantizer.unrounded_height(value));
            (high - low).max((self.width(quad) / WIDTH_OVER_ERROR) as f32)
        } else {
            // It strays as much as the samples do between their neighbours.
            mesh.roughness
        }
    }

    fn mesh(&self, quad: Quad) -> Result<Arc<NodeMesh>> {
        self.cache.get(quad, || self.build_mesh(quad).map(Arc::new), |mesh| mesh.bytes())
    }

    fn build_mesh(&self, quad: Quad) -> Result<NodeMesh> {
        let lattice = self.lattice(quad);
        let parent_quad = quad.ancestor(quad.level.saturating_sub(1));
        let parent = if quad.level > 0 { Some(self.mesh(parent_quad)?) } else { None };
        let samples_per_parent_sample = (self.lattice(parent_quad).step / lattice.step) as i32;
        let samples = self.pages.heights(lattice)?;

        let _span = tracing::info_span!("mesh").entered();
        let width = self.width(quad);
        let finest_error = self.pages.plan.error / self.grid.height_unit;
        let is_leaf = quad.level + 1 == self.levels();
        let error_limit = if is_leaf { finest_error } else { finest_error.max(width / WIDTH_OVER_ERROR) };
        let least_skirt = if self.is_placeholder(quad) { i16::MAX.into() } else { width / WIDTH_OVER_SKIRT };
        let heights = Heightfield { samples: &samples, size: lattice.count.x as i32 - 1 };
        let parent = parent.as_deref().map(|mesh| (mesh, samples_per_parent_sample));
        Ok(NodeMesh::new(heights, quad, parent, error_limit as f32, least_skirt as f32))
    }

    /// The samples that a chunk is made from.
    fn lattice(&self, quad: Quad) -> Lattice {
        let side = quad.side(self.grid.cell_size);
        Lattice {
            origin: quad.corner(self.grid.cell_size).as_ivec2(),
            step: side.div_ceil(STEPS),
            count: UVec2::splat(side.min(STEPS) + 1),
        }
    }

    /// The width of a chunk, in height units.
    fn width(&self, quad: Quad) -> f64 {
        f64::from(quad.side(self.grid.cell_size)) * self.grid.spacing / self.grid.height_unit
    }

    /// Whether a chunk's samples come from a placeholder. They come from its parent's page, or the root's from its own.
    fn is_placeholder(&self, quad: Quad) -> bool {
        quad.level.saturating_sub(1) < self.pages.placeholder_levels
    }
}

/// A panic cannot leave a cache half changed.
impl GroundSource for AssertUnwindSafe<Arc<Meshes>> {
    fn chunk(&self, node: Node) -> Result<ChunkInTree> {
        Ok(ChunkInTree { chunk: Meshes::chunk(self, node.quad)?, levels: self.levels() })
    }

    fn solid(&self, lattice: Lattice) -> Result<Vec<bool>> {
        self.pages.solid(lattice)
    }
}
