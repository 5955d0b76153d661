//! Moves vertices up and down so that the same triangles lie closer to the samples.
//!
//! A mesh through the samples cuts under every ridge and over every valley, so it uses only one side of the error that
//! it is allowed. Centring it takes far fewer triangles for the same bound, and brings the samples that are well within
//! the bound closer too.
//!
//! There are two moves. *Relaxing* pushes the corners of each triangle that is near or beyond the limit toward its worst
//! samples. *Settling* comes last, and lessens all the residuals without letting any pass the limit.

use crate::mesh::heightfield::{Heightfield, SampleRange};
use crate::mesh::refine::MeasuredTriangle;
use crate::mesh::residuals::{Derivatives, Residuals, WorstSample};
use crate::mesh::triangle::Triangle;
use crate::support::limits;
use glam::{IVec2, Vec3};
use rayon::prelude::*;

/// Relaxation aims for this share of the limit.
const AIM: f32 = 0.95;
/// The over-relaxation factor.
const OVERSHOOT: f32 = 1.5;
/// Settling takes damped Newton steps: each is this many times the gradient over the curvature.
const SETTLING_GAINS: [f32; 2] = [0.75, 0.55];
/// Settling leaves a vertex alone unless its curvature, which a step is divided by, is above this.
const LEAST_CURVATURE: f32 = 1e-3;
/// The most triangles whose derivatives are in memory at once.
const SETTLING_BATCH: usize = 1 << 16;

/// How far above its sample each vertex is at each level, in height units.
pub struct Offsets {
    /// For each sample, its position in `entries`. All the samples that never moved share entry 0.
    entry_of_sample: Vec<u32>,
    entries: Vec<[i16; limits::MESH_LEVELS as usize]>,
}

impl Offsets {
    pub fn new(samples: Heightfield) -> Self {
        Self { entry_of_sample: vec![0; samples.samples.len()], entries: vec![[0; _]] }
    }

    pub fn set(&mut self, sample: u32, level: u32, offset: i16) {
        let entry = &mut self.entry_of_sample[sample as usize];
        if *entry == 0 {
            *entry = self.entries.len() as u32;
            self.entries.push([0; _]);
        }
        self.entries[*entry as usize][level as usize] = offset;
    }

    /// The offset at each level of the sample with this index.
    pub fn at(&self, sample: usize) -> [i16; limits::MESH_LEVELS as usize] {
        self.entries[self.entry_of_sample[sample] as usize]
    }
}

/// A movement of one vertex. Movements sort by vertex, and then from the furthest down to the furthest up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct VertexMove {
    /// The index of the vertex's sample.
    pub sample: u32,
    /// The distance upward, in height units.
    pub rise: i16,
}

/// The heights of a mesh's vertices. They start on the samples.
pub struct Fit {
    /// For each sample, the height that a vertex there has.
    heights: Vec<i16>,
    /// The range of the samples, which the vertices stay within.
    range: SampleRange,
    /// The indices of the samples whose vertices may have moved since the last reset. Some are there more than once.
    moved: Vec<u32>,
}

impl Fit {
    pub fn new(samples: Heightfield) -> Self {
        Self { heights: samples.samples.to_vec(), range: samples.range(), moved: Vec::new() }
    }

    pub fn vertices(&self, samples: Heightfield) -> Heightfield<'_> {
        Heightfield { samples: &self.heights, size: samples.size }
    }

    /// Puts the vertices back on their samples, and returns the movements that this undoes.
    pub fn reset(&mut self, samples: Heightfield) -> Vec<VertexMove> {
        let mut moves = Vec::new();
        for sample in self.moved.drain(..) {
            let index = sample as usize;
            let rise = self.heights[index] - samples.samples[index];
            if rise != 0 {
                moves.push(VertexMove { sample, rise });
                self.heights[index] = samples.samples[index];
            }
        }
        moves
    }

    /// Takes one step toward every triangle being within `limit`. The errors in `triangles` are kept true.
    pub fn relax(&mut self, samples: Heightfield, triangles: &mut [MeasuredTriangle], limit: f32) {
        let aim = AIM * limit;
        let mut pushes: Vec<_> = triangles
            .par_iter()
            .filter(|measured| measured.error > aim)
            .flat_map_iter(|measured| self.pushes(samples, measured.triangle, aim))
            .collect();
        pushes.par_sort_unstable();

        let mut pushed = BitSet::new(self.heights.len());
        for pushes_on_vertex in pushes.chunk_by(|a, b| a.sample == b.sample) {
            // A vertex follows its strongest push each way. A sum would overshoot where triangles agree.
            let sample = pushes_on_vertex[0].sample;
            let down = pushes_on_vertex[0].rise.min(0);
            let up = pushes_on_vertex[pushes_on_vertex.len() - 1].rise.max(0);
            self.move_within_limit(samples, VertexMove { sample, rise: down + up }, limit);
            pushed.insert(sample as usize);
        }

        let vertices = self.vertices(samples);
        triangles.par_iter_mut().for_each(|measured| {
            let corners = measured.triangle.corners().map(|corner| samples.index(corner));
            if corners.iter().any(|&corner| pushed.contains(corner)) {
                measured.error = Residuals::new(measured.triangle, samples, vertices).error();
            }
        });
    }

    /// The movements of a triangle's corners that would bring its worst samples within `aim`.
    fn pushes(&self, samples: Heightfield, triangle: Triangle, aim: f32) -> impl Iterator<Item = VertexMove> {
        // This is the least movement of the three corners that takes a sample's excess away.
        let remove_excess = |worst: WorstSample| {
            let excess = (worst.residual.abs() - aim).max(0.0).copysign(worst.residual);
            worst.weights * (excess / worst.weights.length_squared())
        };
        let worst_samples = Residuals::new(triangle, samples, self.vertices(samples)).worst();
        let rises = worst_samples.map(remove_excess).into_iter().sum::<Vec3>() * OVERSHOOT;
        let corners = triangle.corners().into_iter().zip(rises.round().as_i16vec3().to_array());
        corners
            .filter(move |&(corner, rise)| rise != 0 && self.may_move(samples, corner))
            .map(move |(corner, rise)| VertexMove { sample: samples.index(corner) as u32, rise })
    }

    /// Moves a vertex, but no further than `limit` from its own sample.
    fn move_within_limit(&mut self, samples: Heightfield, movement: VertexMove, limit: f32) {
        let index = movement.sample as usize;
        let lowest = samples.samples[index].saturating_sub(limit as i16);
        let highest = samples.samples[index].saturating_add(limit as i16);
        let height = self.heights[index].saturating_add(movement.rise).clamp(lowest, highest);
        self.heights[index] = height.clamp(self.range.min, self.range.max);
        self.moved.push(movement.sample);
    }

    /// Lessens the sum of the residuals' fourth powers, which counts the large ones most, and keeps all within `limit`.
    /// `triangles` must be all those that can be split. Their errors are out of date afterwards.
    pub fn settle(&mut self, samples: Heightfield, triangles: &[MeasuredTriangle], limit: f32) {
        let free = self.free_vertices(samples, triangles);
        for gain in SETTLING_GAINS {
            let sums = self.sum_derivatives(samples, triangles, &free);
            for (&sample, sum) in free.samples.iter().zip(&sums[1..]) {
                if sum.curvature > LEAST_CURVATURE {
                    // No point of a triangle moves further than its corners do, so all may move at once.
                    let step = (gain * sum.gradient / sum.curvature).min(limit + sum.below).max(sum.above - limit);
                    let height = &mut self.heights[sample as usize];
                    *height = height.saturating_add(step as i16).clamp(self.range.min, self.range.max);
                }
            }
        }
        self.moved.extend(free.samples);
    }

    fn free_vertices(&self, samples: Heightfield, triangles: &[MeasuredTriangle]) -> FreeVertices {
        let mut free = FreeVertices { samples: Vec::new(), corner_numbers: Vec::with_capacity(triangles.len()) };
        let mut number_of_sample = vec![0u32; self.heights.len()];
        for measured in triangles {
            let mut numbers = [0; 3];
            for (number, corner) in numbers.iter_mut().zip(measured.triangle.corners()) {
                let index = samples.index(corner);
                if number_of_sample[index] == 0 && self.may_move(samples, corner) {
                    free.samples.push(index as u32);
                    number_of_sample[index] = free.samples.len() as u32;
                }
                *number = number_of_sample[index];
            }
            free.corner_numbers.push(numbers);
        }
        free
    }

    /// The derivatives of each vertex over all its triangles, by the vertex's number in `free`.
    fn sum_derivatives(
        &self,
        samples: Heightfield,
        triangles: &[MeasuredTriangle],
        free: &FreeVertices,
    ) -> Vec<Derivatives> {
        let vertices = self.vertices(samples);
        let mut sums = vec![Derivatives::default(); free.samples.len() + 1];
        let mut terms = Vec::new();
        for (batch, numbers) in triangles.chunks(SETTLING_BATCH).zip(free.corner_numbers.chunks(SETTLING_BATCH)) {
            batch
                .par_iter()
                .map(|measured| Residuals::new(measured.triangle, samples, vertices).derivatives())
                .collect_into_vec(&mut terms);
            // The terms are added in order, so that the sums are the same on any number of threads.
            for (&number, &term) in numbers.as_flattened().iter().zip(terms.as_flattened()) {
                sums[number as usize].add(term);
            }
        }
        sums
    }

    /// Vertices on the border stay, since the next cell knows the border only by its samples. So do those on the lowest
    /// ground, which may be a level sea.
    fn may_move(&self, samples: Heightfield, place: IVec2) -> bool {
        place.min_element() > 0 && place.max_element() < samples.size && samples.at(place) > self.range.min
    }
}

/// The vertices that settling may move. They are numbered from 1, and all the fixed vertices share the number 0.
struct FreeVertices {
    /// The index of each free vertex's sample, in the order of their numbers.
    samples: Vec<u32>,
    /// For each triangle, the numbers of its corners.
    corner_numbers: Vec<[u32; 3]>,
}

/// A set of sample indices, at one bit each.
struct BitSet {
    words: Vec<u64>,
}

impl BitSet {
    fn new(capacity: usize) -> Self {
        Self { words: vec![0; capacity.div_ceil(64)] }
    }

    fn insert(&mut self, index: usize) {
        self.words[index / 64] |= 1 << (index % 64);
    }

    fn contains(&self, index: usize) -> bool {
        self.words[index / 64] >> (index % 64) & 1 != 0
    }
}
