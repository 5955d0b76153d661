//! Checks every promise of a baked cell sample by sample, by rasterising its meshes.

use super::fit::Fit;
use super::*;
use crate::map::quad::node_count;
use crate::mesh::refine::MeasuredTriangle;
use crate::mesh::residuals::Residuals;
use crate::mesh::strip::{RESTART, strip_triangles};
use crate::mesh::triangle::{Triangle, apex_offset};
use crate::mesh::vertex::{Vertex, height_in, plan_area};
use glam::{DVec3, IVec2};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::HashMap;

fn spec(cell_size: u32, error: f64) -> MeshSpec {
    MeshSpec { cell_size, h_scale: 10.0, v_scale: 0.1, error }
}

/// The places from `min` to `max` inclusive, row by row.
fn places(min: IVec2, max: IVec2) -> impl Iterator<Item = IVec2> {
    (min.y..=max.y).flat_map(move |z| (min.x..=max.x).map(move |x| IVec2::new(x, z)))
}

/// The samples of a cell of `size` grid squares a side.
fn sample(size: u32, height: impl Fn(i32, i32) -> i16) -> Vec<i16> {
    places(IVec2::ZERO, IVec2::splat(size as i32)).map(|place| height(place.x, place.y)).collect()
}

/// White noise of 15 bits.
fn noise(seed: u32, x: i32, z: i32) -> u32 {
    let combined = seed ^ (x as u32).wrapping_mul(0x9E37_79B9) ^ (z as u32).wrapping_mul(0x85EB_CA6B);
    let mixed = combined.wrapping_mul(0xC2B2_AE35);
    (mixed ^ mixed >> 15).wrapping_mul(0x27D4_EB2F) >> 17
}

/// Blocky noise, each octave twice as wide and as high as the last. The first has `quietness` fewer bits than [`noise`].
fn octave_noise(seed: u32, x: i32, z: i32, octaves: u32, quietness: u32) -> i16 {
    (0..octaves).map(|octave| noise(seed, x >> octave, z >> octave) >> (quietness - octave)).sum::<u32>() as i16
}

/// Each level's height at every sample, with its morph at `progress`.
fn rasterise_levels(chunks: &[Chunk], heights: Heightfield, progress: f64) -> Vec<Vec<f64>> {
    let levels = (0..).take_while(|&level| node_count(level) < chunks.len());
    levels.map(|level| rasterise_level(chunks, heights, level, progress)).collect()
}

fn rasterise_level(chunks: &[Chunk], heights: Heightfield, level: u32, progress: f64) -> Vec<f64> {
    let mut surface = vec![f64::NAN; heights.samples.len()];
    for triangle in Quad::level(level).flat_map(|quad| chunks[quad.mesh_index()].ground()) {
        let [a, b, c] = triangle.map(Vertex::place);
        for place in places(a.min(b).min(c), a.max(b).max(c)) {
            if let Some(height) = height_in(triangle, place.as_dvec2(), progress) {
                surface[heights.index(place)] = height;
            }
        }
    }
    surface
}

/// A sample on a chunk's side, and the height of the bottom of the skirt there.
struct SkirtSample {
    place: IVec2,
    bottom: f64,
}

fn skirt_samples(chunk: &Chunk) -> Vec<SkirtSample> {
    let mut samples = Vec::new();
    for skirt in chunk.strips().skip(1) {
        let feet: Vec<_> = skirt.iter().skip(1).step_by(2).map(|&index| chunk.vertices[usize::from(index)]).collect();
        for ends in feet.windows(2) {
            let run = ends[1].place() - ends[0].place();
            let length = run.abs().max_element();
            for along in 0..=length {
                let rise = (ends[1].height(0.0) - ends[0].height(0.0)) * f64::from(along) / f64::from(length);
                let place = ends[0].place() + run.signum() * along;
                samples.push(SkirtSample { place, bottom: ends[0].height(0.0) + rise });
            }
        }
    }
    samples
}

/// A baked cell, with every level rasterised.
struct BakedCell<'a> {
    spec: &'a MeshSpec,
    heights: Heightfield<'a>,
    chunks: &'a [Chunk],
    /// Each level in its own shape.
    own: Vec<Vec<f64>>,
    /// Each level morphed fully to its parent's shape.
    morphed: Vec<Vec<f64>>,
}

impl BakedCell<'_> {
    fn check_ground(&self, quad: Quad) {
        let chunk = &self.chunks[quad.mesh_index()];
        let level = quad.level as usize;
        let corner = quad.corner(self.spec.cell_size).as_ivec2();
        let side = quad.side(self.spec.cell_size) as i32;
        assert!(chunk.vertices.len() < usize::from(RESTART));
        assert!(chunk.ground().all(|triangle| plan_area(triangle) > 0), "winding at {quad}");
        assert_eq!(chunk.ground().map(plan_area).sum::<i64>(), 2 * i64::from(side * side), "cover at {quad}");
        for place in places(corner, corner + side) {
            let index = self.heights.index(place);
            let sample = self.heights.samples[index];
            let error = (self.own[level][index] - f64::from(sample)).abs() * self.spec.v_scale;
            assert!(error <= f64::from(chunk.error) + 1e-9);
            assert!((chunk.min_y..=chunk.max_y).contains(&sample));
            let parent_height = self.own[level.saturating_sub(1)][index];
            assert!((self.morphed[level][index] - parent_height).abs() <= 0.51, "morph at {quad}");
        }
        if level + 1 == self.own.len() {
            assert!(f64::from(chunk.error) <= self.spec.error * 1.000_001);
        } else {
            assert!(quad.children().iter().all(|child| self.chunks[child.mesh_index()].error <= chunk.error));
        }
    }

    fn check_skirts(&self, quad: Quad) {
        let chunk = &self.chunks[quad.mesh_index()];
        let side = quad.side(self.spec.cell_size) as i32;
        assert_eq!(chunk.strips().count(), 5);
        for SkirtSample { place, bottom } in skirt_samples(chunk) {
            let index = self.heights.index(place);
            let is_corner = (place % side) == IVec2::ZERO;
            for other_level in 0..self.own.len() {
                let has_edge_here = (place % (self.heights.size >> other_level)).min_element() == 0 && !is_corner;
                let neighbour = self.own[other_level][index].min(self.morphed[other_level][index]);
                assert!(!has_edge_here || bottom < neighbour, "skirt at {quad}");
            }
        }

        let centre = quad.corner(self.spec.cell_size).as_dvec2() + f64::from(side) / 2.0;
        let point = |vertex: Vertex| DVec3::new(vertex.x.into(), vertex.y.into(), vertex.z.into());
        for triangle in chunk.strips().skip(1).flat_map(strip_triangles) {
            let [a, b, c] = chunk.corners(triangle).map(point);
            let outward = a - DVec3::new(centre.x, a.y, centre.y);
            assert!((b - a).cross(c - a).dot(outward) > 0.0, "facing at {quad}");
        }
    }
}

/// Bakes a cell, checks every chunk, and returns the chunks.
fn check_cell(samples: &[i16], spec: &MeshSpec) -> Vec<Chunk> {
    let chunks = build_cell(samples, spec);
    let heights = Heightfield { samples, size: spec.cell_size as i32 };
    let own = rasterise_levels(&chunks, heights, 0.0);
    let morphed = rasterise_levels(&chunks, heights, 1.0);
    let cell = BakedCell { spec, heights, chunks: &chunks, own, morphed };
    for quad in (0..cell.own.len() as u32).flat_map(Quad::level) {
        cell.check_ground(quad);
        cell.check_skirts(quad);
    }
    chunks
}

#[derive(Clone, Copy, Debug)]
enum Landform {
    Noise,
    Flat,
    Spike,
    Cliff,
    Hills,
}

impl Landform {
    const ALL: [Self; 5] = [Self::Noise, Self::Flat, Self::Spike, Self::Cliff, Self::Hills];

    fn samples(self, size: u32, seed: u32) -> Vec<i16> {
        let feature_x = (noise(seed, 1, 0) % (size + 1)) as i32;
        let feature_z = (noise(seed, 2, 0) % (size + 1)) as i32;
        sample(size, |x, z| match self {
            Self::Noise => noise(seed, x, z) as i16,
            Self::Flat => noise(seed, 0, 0) as i16,
            Self::Spike if x == feature_x && z == feature_z => i16::MAX,
            Self::Cliff if 3 * (x - feature_x) > z - feature_z => i16::MAX,
            Self::Spike | Self::Cliff => 0,
            Self::Hills => octave_noise(seed, x, z, 6, 12),
        })
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn any_terrain_keeps_the_promises(
        power in 0u32..8,
        landform in (0..5).prop_map(|number: i32| Landform::ALL[number as usize]),
        seed: u32,
        error in prop_oneof![Just(0.0), 0.05..40.0],
    ) {
        let size = 1 << power;
        check_cell(&landform.samples(size, seed), &spec(size, error));
    }
}

#[test]
fn pure_noise_fits_sixteen_bit_indices() {
    let chunks = check_cell(&Landform::Noise.samples(512, 7), &spec(512, 0.0));
    assert_eq!(chunks.last().unwrap().error, 0.0);
}

#[test]
fn settling_brings_a_mesh_closer_and_keeps_its_limit() {
    let waves = sample(128, |x, z| (2e3 + 1e3 * (0.2 * x as f32).sin() + 50.0 * z as f32) as i16);
    let samples = Heightfield { samples: &waves, size: 128 };
    // The triangles are clear of the border, where vertices may not move.
    let middles = places(IVec2::ZERO, IVec2::splat(13)).map(|square| square * 8 + 12);
    let both_sides = |middle| [1, -1].map(|way| Triangle::new(middle + way * apex_offset(middle), middle));
    let triangles: Vec<_> = middles.flat_map(both_sides).collect();
    let measure = |fit: &Fit| -> Vec<MeasuredTriangle> {
        let error_of = |triangle| Residuals::new(triangle, samples, fit.vertices(samples)).error();
        triangles.iter().map(|&triangle| MeasuredTriangle { triangle, error: error_of(triangle) }).collect()
    };
    let worst_of = |all: &[MeasuredTriangle]| all.iter().map(|measured| measured.error).fold(0.0, f32::max);
    let sum_of = |all: &[MeasuredTriangle]| all.iter().map(|measured| measured.error).sum::<f32>();

    let mut fit = Fit::new(samples);
    let before = measure(&fit);
    let limit = worst_of(&before);
    fit.settle(samples, &before, limit);
    let after = measure(&fit);
    assert!(worst_of(&after) <= limit, "{} of {limit}", worst_of(&after));
    assert!(sum_of(&after) < 0.85 * sum_of(&before), "{} of {}", sum_of(&after), sum_of(&before));
}

#[test]
fn flat_ground_needs_few_levels() {
    assert_eq!(check_cell(&sample(512, |_, _| 5), &spec(512, 0.1)).len(), node_count(2));
}

#[test]
fn skirts_reach_every_level_of_the_next_cell() {
    let ground = |x, z| octave_noise(3, x, z, 7, 10);
    let west = sample(128, ground);
    let east = sample(128, |x, z| if x == 0 { ground(128, z) } else { 900 });
    let east_heights = Heightfield { samples: &east, size: 128 };
    let coarse = MeshSpec { h_scale: 1e4, ..spec(128, 300.0) };
    let east_levels = rasterise_levels(&build_cell(&east, &coarse), east_heights, 0.0);
    for chunk in build_cell(&west, &spec(128, 0.1)) {
        // Two skirts meet at a corner, and the lower one counts.
        let mut bottom_by_row = HashMap::new();
        for sample in skirt_samples(&chunk).into_iter().filter(|sample| sample.place.x == 128) {
            let bottom = bottom_by_row.entry(sample.place.y).or_insert(sample.bottom);
            *bottom = sample.bottom.min(*bottom);
        }
        for (row, bottom) in bottom_by_row {
            let index = east_heights.index(IVec2::new(0, row));
            assert!(east_levels.iter().all(|surface| bottom < surface[index]));
        }
    }
}
