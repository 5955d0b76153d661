//! Refines one RTIN over a whole cell, a level at a time.
//!
//! A level starts from the triangles of the level before, with its vertices back on their samples. It comes down to
//! its error in stages: each stage splits to a little more than that error, and then moves vertices to remove as much
//! of the excess as it can, so that the next stage has less to split.

use super::fit::{Fit, Offsets};
use super::plan::LevelPlan;
use crate::map::quad::Quad;
use crate::mesh::heightfield::Heightfield;
use crate::mesh::refine::{MeasureOn, Refiner, Unlimited, VertexBudget};
use crate::mesh::splits::Splits;
use crate::mesh::triangle::{BintreeLayout, Diagonal};
use glam::IVec2;
use rayon::prelude::*;

/// Once chunks have this few grid squares a side, more levels of an exact mesh are of no use even to the textures.
const TEXTURE_SIDE: u32 = 256;

/// A level is split to each of these times its error in turn, and fitted after each.
const SLACKS: [f32; 5] = [1.38, 1.28, 1.19, 1.11, 1.05];
/// A mesh with a triangle for this many samples gains less from each fit, and pays more for it.
const DENSE_SAMPLES_PER_TRIANGLE: usize = 24;
/// The fewer stages that such a dense mesh gets.
const DENSE_SLACKS: [f32; 3] = [1.33, 1.18, 1.07];
/// The factor by which a level's error grows each time that it proves to need too many vertices.
const RETRY_ERROR_GROWTH: f32 = 1.5;

/// Every level of one cell's mesh.
pub struct NestedMesh<'a> {
    pub heights: Heightfield<'a>,
    pub splits: Splits,
    pub offsets: Offsets,
    /// The levels, from the coarsest.
    levels: Vec<Level>,
}

/// What is known of a finished level, in height units.
struct Level {
    /// The true error of each chunk, row by row.
    chunk_errors: Vec<f32>,
    /// The furthest that a vertex is below its sample.
    deepest_vertex: i16,
}

impl<'a> NestedMesh<'a> {
    pub fn new(heights: Heightfield<'a>, plan: &LevelPlan) -> Self {
        let mut builder = LevelBuilder::new(heights, plan);
        let mut offsets = Offsets::new(heights);
        let mut levels = Vec::new();
        for level in 0..plan.levels {
            builder.add_level(level);
            let chunk_errors = builder.chunk_errors(level);
            let is_fine_enough = chunk_errors.iter().all(|&error| error <= plan.finest_error);
            let deepest_vertex = builder.take_offsets(level, &mut offsets);
            levels.push(Level { chunk_errors, deepest_vertex });
            if is_fine_enough && plan.cell_size >> level <= TEXTURE_SIDE {
                break;
            }
        }
        Self { heights, splits: builder.refiner.into_splits(), offsets, levels }
    }

    pub fn level_count(&self) -> u32 {
        self.levels.len() as u32
    }

    /// The largest error of a chunk's triangles, in height units. Those of half a grid square are left out.
    pub fn chunk_error(&self, quad: Quad) -> f32 {
        self.levels[quad.level as usize].chunk_errors[((quad.row << quad.level) + quad.col) as usize]
    }

    /// The furthest that a vertex of `level`, or of any finer level, is below its sample.
    pub fn deepest_vertex_from(&self, level: u32) -> i16 {
        self.levels[level as usize..].iter().map(|level| level.deepest_vertex).fold(0, i16::max)
    }
}

/// The mesh while its levels are being added.
struct LevelBuilder<'a> {
    heights: Heightfield<'a>,
    plan: &'a LevelPlan,
    refiner: Refiner,
    fit: Fit,
}

impl<'a> LevelBuilder<'a> {
    fn new(heights: Heightfield<'a>, plan: &'a LevelPlan) -> Self {
        let size = heights.size;
        let bintree = BintreeLayout { size, diagonal: Diagonal::NorthWestToSouthEast };
        let mut refiner = Refiner::new(bintree, MeasureOn::RayonPool);
        for along in (0..size).step_by(plan.border_step() as usize) {
            refiner.split(IVec2::new(along, 0));
            refiner.split(IVec2::new(along, size));
            refiner.split(IVec2::new(0, along));
            refiner.split(IVec2::new(size, along));
        }
        Self { heights, plan, refiner, fit: Fit::new(heights) }
    }

    fn add_level(&mut self, level: u32) {
        self.refiner.start_level(level);
        self.split_at_chunk_corners(level);
        let mut limit = self.plan.error(level);
        let Some(allowance) = self.plan.vertex_allowance(level) else {
            self.refine_and_fit(limit, &mut Unlimited);
            return;
        };

        // Ground too rough for a large chunk gets a larger error instead of more vertices.
        let chunks = ChunkGrid { cell_size: self.heights.size, level };
        let before = self.refiner.clone();
        loop {
            let mut budget = ChunkBudget { chunks, allowance, added: vec![0; chunks.count()] };
            if self.refine_and_fit(limit, &mut budget) {
                return;
            }
            self.fit.reset(self.heights);
            self.refiner = before.clone();
            limit = (limit * RETRY_ERROR_GROWTH).max(1.0);
        }
    }

    fn split_at_chunk_corners(&mut self, level: u32) {
        let size = self.heights.size;
        for quad in Quad::level(level) {
            self.refiner.split(quad.corner(self.plan.cell_size).as_ivec2());
        }
        // No chunk has its north-west corner on the east or south border.
        for along in (0..size).step_by((size >> level) as usize) {
            self.refiner.split(IVec2::new(along, size));
            self.refiner.split(IVec2::new(size, along));
        }
    }

    /// Brings every triangle within `limit`, by moving vertices where that will do and otherwise by splitting.
    /// Returns false if `budget` ran out on the way.
    fn refine_and_fit(&mut self, limit: f32, budget: &mut impl VertexBudget) -> bool {
        // The finest level passes through its samples.
        let may_fit = limit > self.plan.finest_error;
        if !may_fit {
            return self.refine(limit, budget);
        }

        let is_dense = self.refiner.listed_triangles() > self.heights.samples.len() / DENSE_SAMPLES_PER_TRIANGLE;
        let slacks: &[f32] = if is_dense { &DENSE_SLACKS } else { &SLACKS };
        for (stage, slack) in slacks.iter().enumerate() {
            if !self.refine(limit * slack, budget) {
                return false;
            }
            let triangles = self.refiner.measured_mut();
            if stage == 0 {
                // In this order, the samples that one triangle reads are still in the cache for the next.
                triangles.par_sort_unstable_by_key(|measured| measured.triangle.sort_key());
            }
            self.fit.relax(self.heights, triangles, limit);
        }
        if !self.refine(limit, budget) {
            return false;
        }

        self.fit.settle(self.heights, self.refiner.measured_mut(), limit);
        self.refiner.forget_errors();
        self.refiner.measure(self.heights, self.fit.vertices(self.heights));
        true
    }

    fn refine(&mut self, limit: f32, budget: &mut impl VertexBudget) -> bool {
        self.refiner.refine_within(self.heights, self.fit.vertices(self.heights), limit, budget)
    }

    /// The largest error of a triangle in each chunk of `level`, row by row.
    fn chunk_errors(&self, level: u32) -> Vec<f32> {
        let chunks = ChunkGrid { cell_size: self.heights.size, level };
        let mut errors = vec![0f32; chunks.count()];
        for measured in self.refiner.measured() {
            // Halfway from the middle to the apex is inside the triangle, and so inside its chunk.
            let inside = (measured.triangle.middle() + measured.triangle.apex()) >> 1;
            let chunk = chunks.index_of(inside);
            errors[chunk] = errors[chunk].max(measured.error);
        }
        errors
    }

    /// Records in `offsets` where the vertices of `level` were fitted, and puts them back on their samples.
    /// Returns the furthest that one was below its sample.
    fn take_offsets(&mut self, level: u32, offsets: &mut Offsets) -> i16 {
        let moves = self.fit.reset(self.heights);
        if !moves.is_empty() {
            self.refiner.forget_errors();
        }
        let mut lowest = 0;
        for moved in moves {
            offsets.set(moved.sample, level, moved.rise);
            lowest = moved.rise.min(lowest);
        }
        -lowest
    }
}

/// The chunks of one level, numbered row by row.
#[derive(Clone, Copy)]
struct ChunkGrid {
    cell_size: i32,
    level: u32,
}

impl ChunkGrid {
    fn count(self) -> usize {
        1 << (2 * self.level)
    }

    /// The chunk that holds the grid square whose north-west corner is `place`, or the nearest if none does.
    fn index_of(self, place: IVec2) -> usize {
        let shift = self.cell_size.ilog2() - self.level;
        let chunk = place.clamp(IVec2::ZERO, IVec2::splat(self.cell_size - 1)) >> shift;
        ((chunk.y << self.level) + chunk.x) as usize
    }
}

/// Limits the vertices that a level adds to any one chunk.
struct ChunkBudget {
    chunks: ChunkGrid,
    allowance: u32,
    /// The vertices added to each chunk so far.
    added: Vec<u32>,
}

impl VertexBudget for ChunkBudget {
    fn spend(&mut self, place: IVec2) {
        // A vertex on a chunk's edge counts once in each chunk that it touches.
        let mut touched = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|back| self.chunks.index_of(place - back));
        touched.sort_unstable();
        for repeats in touched.chunk_by(|a, b| a == b) {
            self.added[repeats[0]] += 1;
        }
    }

    fn is_exceeded(&self) -> bool {
        self.added.iter().any(|&added| added > self.allowance)
    }
}
