//! Meshes a region a block at a time, on all cores. Only the blocks that are under way have their samples in memory.

use super::region::MeshRegion;
use super::tin::field::{MOST_BLOCK_SIDE, SampleBlock};
use super::tin::{BlockMesh, BlockSetting};
use crate::map::grid::Lattice;
use crate::source::context::Progress;
use crate::support::error::{Error, Result};
use crate::support::sync::side_by_side;
use crate::terrain::Terrain;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The grid squares along a block. Its samples and its mesh then stay in a core's own cache.
const BLOCK_SIDE: i32 = 256;
/// A mesh with fewer triangles than this for each block has too many of them on the seams, and is made again from the
/// widest blocks.
const FEWEST_BLOCK_TRIANGLES: u64 = 64;
/// An estimate meshes this many blocks.
pub const ESTIMATED_BLOCKS: usize = 32;

/// The meshes of all the blocks of a region.
pub struct RegionMesh {
    pub blocks: Vec<BlockMesh>,
}

impl RegionMesh {
    pub fn triangle_count(&self) -> u64 {
        self.blocks.iter().map(BlockMesh::triangle_count).sum()
    }

    pub fn ground_count(&self) -> u64 {
        self.blocks.iter().map(|block| block.ground.len() as u64).sum()
    }

    /// The most that any sample is from the ground, in height units.
    pub fn error(&self) -> f64 {
        self.blocks.iter().map(|block| block.error).fold(0.0, f64::max)
    }
}

/// What came of meshing with a limit on the triangles.
pub enum MeshAttempt {
    Finished(RegionMesh),
    /// It was given up. All the blocks would have had about this many triangles.
    TooMany(u64),
}

pub struct RegionMesher<'a> {
    pub terrain: &'a dyn Terrain,
    pub region: MeshRegion,
    /// Whether the mesh gets walls and a base.
    pub is_solid: bool,
    pub progress: &'a Progress,
}

impl RegionMesher<'_> {
    /// Meshes the region to within `tolerance` height units, unless that takes more than `limit` triangles.
    pub fn attempt(&self, tolerance: f64, limit: u64) -> Result<MeshAttempt> {
        let blocks = self.blocks(BLOCK_SIDE);
        let fewest = FEWEST_BLOCK_TRIANGLES * blocks.len() as u64;
        if limit >= fewest && blocks.len() > 1 {
            match self.attempt_in(&blocks, tolerance, limit)? {
                MeshAttempt::Finished(mesh) if mesh.triangle_count() < fewest => {}
                attempt => return Ok(attempt),
            }
        }
        self.attempt_in(&self.blocks(MOST_BLOCK_SIDE as i32), tolerance, limit)
    }

    pub fn block_count(&self) -> usize {
        self.region.blocks(BLOCK_SIDE).len()
    }

    /// About how many triangles a tolerance takes, judged by blocks from all over the region.
    pub fn estimate(&self, tolerance: f64) -> Result<u64> {
        let blocks = self.blocks(BLOCK_SIDE);
        let count = blocks.len().min(ESTIMATED_BLOCKS);
        // One block is taken from each stretch of the list, at places that do not line up in columns.
        let from_stretch = |stretch: usize| {
            let start = stretch * blocks.len() / count;
            let length = (stretch + 1) * blocks.len() / count - start;
            blocks[start + crc32fast::hash(&[stretch as u8]) as usize % length]
        };
        let chosen: Vec<_> = (0..count).map(from_stretch).collect();

        self.progress.begin("estimating the mesh", count as u64);
        let counts = side_by_side(&chosen, threads_for(self.terrain), |&block| {
            Ok(self.mesh_block(block, tolerance)?.triangle_count())
        });
        Ok(counts.into_iter().sum::<Result<u64>>()? * blocks.len() as u64 / count as u64)
    }

    /// The blocks of one cell come together, so that it is decoded once.
    fn blocks(&self, side: i32) -> Vec<MeshRegion> {
        let mut blocks = self.region.blocks(side);
        blocks.sort_by_key(|block| self.terrain.grid().cell_at(block.first.as_uvec2()));
        blocks
    }

    fn attempt_in(&self, blocks: &[MeshRegion], tolerance: f64, limit: u64) -> Result<MeshAttempt> {
        self.progress.begin("meshing", blocks.len() as u64);
        let triangles = AtomicU64::new(0);
        let faults = AtomicU64::new(0);
        let results = side_by_side(blocks, threads_for(self.terrain), |&block| {
            if triangles.load(Relaxed) > limit || faults.load(Relaxed) > 0 {
                return None;
            }
            let result = self.mesh_block(block, tolerance);
            match &result {
                Ok(mesh) => triangles.fetch_add(mesh.triangle_count(), Relaxed),
                Err(_) => faults.fetch_add(1, Relaxed),
            };
            Some(result)
        });
        let mesh = RegionMesh { blocks: results.into_iter().flatten().collect::<Result<_>>()? };

        if mesh.triangle_count() == 0 {
            return Err(Error::file(&self.terrain.metadata().location, "all the ground to be exported is a hole"));
        }
        if mesh.triangle_count() <= limit {
            return Ok(MeshAttempt::Finished(mesh));
        }
        // How many blocks were begun after the limit was passed is a matter of timing, so they are left out.
        let mut total = 0;
        let mut counted = 0;
        while total <= limit {
            total += mesh.blocks[counted].triangle_count();
            counted += 1;
        }
        Ok(MeshAttempt::TooMany(total * blocks.len() as u64 / counted as u64))
    }

    fn mesh_block(&self, block: MeshRegion, tolerance: f64) -> Result<BlockMesh> {
        self.progress.advance(1)?;
        let lattice = Lattice { origin: block.first, step: 1, count: block.squares().as_uvec2() + 1 };
        let mask = if self.terrain.metadata().has_holes { Some(self.terrain.solid(lattice)?) } else { None };
        let solid = mask.filter(|solid| solid.contains(&false));
        if solid.as_ref().is_some_and(|solid| !solid.contains(&true)) {
            return Ok(BlockMesh::default());
        }
        let samples = SampleBlock { squares: block.squares(), heights: self.terrain.heights(lattice)?, solid };
        let setting = BlockSetting { corner: 2 * block.first, whole: [2 * self.region.first, 2 * self.region.last] };
        Ok(BlockMesh::new(&samples, setting, tolerance, self.is_solid))
    }
}

/// One thread for each core, or as many as hide the wait for a server.
pub fn threads_for(terrain: &dyn Terrain) -> usize {
    rayon::current_num_threads().max(terrain.metadata().access.latency.loads_at_once())
}
