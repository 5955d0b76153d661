//! What selection needs to know about a chunk, worked out once when it is loaded.
//!
//! A chunk's strip follows a space-filling curve, so any stretch of it covers a compact piece of ground. The strip is
//! cut into short *runs*, each with a box of its own, and selection can then cull much of a chunk that is only partly
//! in view. The [skirts](crate::lod::skirts) and the [occluders](crate::lod::occluders) are found here too.

use super::occluders::{OccluderLines, occluder_lines};
use super::skirts::{self, ChunkSquare, SIDES};
use crate::map::chunk::{Chunk, Packing, RESTART, Vertex, height_in, plan_area, strip_triangles};
use crate::map::quad::Quad;
use crate::mesh::range;
use glam::{DVec2, DVec3, I16Vec3, IVec3, Vec3Swizzles};
use std::hint::black_box;
use std::ops::Range;

/// The triangles of a strip that are culled together. The number is even, so that every run keeps its winding.
const RUN_TRIANGLES: usize = 64;

/// A stretch of a strip, with a box that holds it at every stage of a morph.
#[derive(Clone, Debug)]
pub struct Run {
    /// Its range of the chunk's indices.
    pub indices: Range<u32>,
    /// The corners of the box, in grid squares from the cell's corner and in height units.
    low: IVec3,
    high: IVec3,
}

impl Run {
    fn new(chunk: &Chunk, indices: Range<usize>) -> Self {
        let mut low = I16Vec3::MAX;
        let mut high = I16Vec3::MIN;
        for &index in &chunk.indices[indices.clone()] {
            let Vertex { x, y, z, morph } = chunk.vertices[usize::from(index)];
            let parent_y = y.saturating_add(morph);
            low = low.min(I16Vec3::new(x, y.min(parent_y), z));
            high = high.max(I16Vec3::new(x, y.max(parent_y), z));
        }
        Self {
            indices: indices.start as u32..indices.end as u32,
            low: unpack(low, chunk.packing),
            high: unpack(high, chunk.packing),
        }
    }

    /// Whether its box touches a rectangle, which is given in grid squares from the cell's corner.
    pub fn reaches(&self, [north_west, south_east]: [DVec2; 2]) -> bool {
        self.low.xz().as_dvec2().cmple(south_east).all() && self.high.xz().as_dvec2().cmpge(north_west).all()
    }

    pub fn low(&self) -> DVec3 {
        self.low.as_dvec3()
    }

    pub fn high(&self) -> DVec3 {
        self.high.as_dvec3()
    }
}

/// Turns the packed coordinates of a vertex into those of its cell.
fn unpack(point: I16Vec3, Packing { origin, shift }: Packing) -> IVec3 {
    (point.as_ivec3() << IVec3::new(shift as i32, 0, shift as i32)) + IVec3::new(origin.x, 0, origin.y)
}

/// The skirt on one side of a chunk.
#[derive(Clone, Debug)]
pub(super) struct Skirt {
    /// Its index in [`SIDES`].
    pub(super) side: usize,
    pub(super) run: Run,
}

/// A chunk, with all that selection asks about it.
///
/// A walk spends most of its time waiting for these to come from memory. So the fields keep this order, with what every
/// visit reads in the first two cache lines, and what only a drawn chunk needs after that.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct ChunkShape {
    /// The heights between which this chunk and all finer ones lie, skirts included.
    pub reach: [f64; 2],
    pub chunk: Chunk,
    /// The one range of indices that draws all the runs of the ground, if nothing else lies between them.
    pub(super) all_ground: Option<Range<u32>>,
    /// The runs of the ground, in the order of their indices.
    pub ground: Vec<Run>,
    pub(super) skirts: Vec<Skirt>,
    /// For each of [`SIDES`], a digest of the ground's vertices on it. Edges with equal digests meet exactly.
    pub(super) edge_digests: [u64; 4],
    /// The occluders on lines of constant x, and those on lines of constant z.
    pub(super) occluders: [OccluderLines; 2],
    /// The grid squares along the longest edge of its ground, on the plan.
    pub longest_edge: f32,
    /// For each vertex, whether it belongs to the ground, and is not the foot of a skirt.
    pub is_ground: Vec<bool>,
}

/// Reads a word of each part of a family that a walk is about to need. A processor can wait for many cache lines at once,
/// but the walk, with its branches, would ask for them one by one.
pub(super) fn fetch_ahead(family: &[ChunkShape]) {
    for shape in family {
        black_box([shape.reach[0].to_bits(), shape.all_ground.is_some().into(), shape.edge_digests[0]]);
    }
    for skirt in family.iter().flat_map(|shape| &shape.skirts) {
        black_box(skirt.side);
    }
}

impl ChunkShape {
    /// `quad` is the chunk's square in its cell, and `height_unit` is in true metres. The chunk's skirts may be turned
    /// or lengthened, so it is the result's chunk that must be drawn.
    pub fn new(mut chunk: Chunk, quad: Quad, cell_size: u32, height_unit: f64) -> Self {
        let square = ChunkSquare::of(quad, cell_size, chunk.packing);
        let Strips { indices, ground_runs, skirt_strips, is_ground, longest_edge_squared } =
            Strips::classify(&chunk, square);
        chunk.indices = indices;
        skirts::deepen_fixed_skirts(&mut chunk, &is_ground, height_unit);

        let to_skirt = |strip: SkirtStrip| Skirt { side: strip.side, run: Run::new(&chunk, strip.indices) };
        Self {
            reach: reach(&chunk, height_unit),
            all_ground: joined(&ground_runs),
            ground: ground_runs.into_iter().map(|indices| Run::new(&chunk, indices)).collect(),
            skirts: skirt_strips.into_iter().map(to_skirt).collect(),
            edge_digests: SIDES.map(|outward| skirts::edge_digest(&chunk, square, &is_ground, outward)),
            occluders: [0, 1].map(|axis| occluder_lines(&chunk, square, axis)),
            longest_edge: ((longest_edge_squared as f64).sqrt() * chunk.packing.step()) as f32,
            is_ground,
            chunk,
        }
    }

    /// The height at which the ground is drawn at a place in the cell, if this chunk covers that place.
    pub fn height_at(&self, place: DVec2, morph: f64) -> Option<f64> {
        let packed = self.chunk.packing.pack(place);
        self.triangles_near([place; 2]).find_map(|triangle| height_in(triangle, packed, morph))
    }

    /// The lowest and the highest that the ground is drawn over a rectangle of the cell.
    pub fn heights_over(&self, rectangle: [DVec2; 2], morph: f64) -> Option<[f64; 2]> {
        let point = |vertex| self.chunk.packing.point(vertex, morph);
        range::over(self.triangles_near(rectangle).map(|triangle| triangle.map(point)), rectangle)
    }

    /// The ground's triangles in the runs that reach a rectangle.
    fn triangles_near(&self, rectangle: [DVec2; 2]) -> impl Iterator<Item = [Vertex; 3]> {
        let runs = self.ground.iter().filter(move |run| run.reaches(rectangle));
        let strips = runs.map(|run| &self.chunk.indices[run.indices.start as usize..run.indices.end as usize]);
        strips.flat_map(strip_triangles).map(|triangle| self.chunk.corners(triangle))
    }
}

/// The range that some runs make together, if at most a restart index parts each from the next.
fn joined(runs: &[Range<usize>]) -> Option<Range<u32>> {
    let are_adjacent = runs.windows(2).all(|pair| pair[1].start <= pair[0].end + 1);
    are_adjacent.then_some(runs.first()?.start as u32..runs.last()?.end as u32)
}

/// The heights between which a chunk, at any stage of a morph, and all its descendants lie.
fn reach(chunk: &Chunk, height_unit: f64) -> [f64; 2] {
    let mut low = f64::from(chunk.min_y);
    let mut high = f64::from(chunk.max_y);
    for vertex in &chunk.vertices {
        for height in [vertex.height(0.0), vertex.height(1.0)] {
            low = height.min(low);
            high = height.max(high);
        }
    }
    let slack = chunk.slack(height_unit);
    [low - slack, high + slack]
}

/// A strip that has been found to be a skirt.
struct SkirtStrip {
    /// Its index in [`SIDES`].
    side: usize,
    indices: Range<usize>,
}

/// A chunk's strips, told apart as ground and skirts.
struct Strips {
    /// The chunk's indices, with every skirt facing outward, and without strips that are too short for a triangle.
    indices: Vec<u16>,
    /// The ranges of `indices` that are runs of the ground.
    ground_runs: Vec<Range<usize>>,
    skirt_strips: Vec<SkirtStrip>,
    /// For each vertex, whether it belongs to the ground, and not only to a skirt.
    is_ground: Vec<bool>,
    /// The square of the ground's longest edge on the plan, in packed units.
    longest_edge_squared: i64,
}

impl Strips {
    fn classify(chunk: &Chunk, square: ChunkSquare) -> Self {
        let mut strips = Self {
            indices: Vec::with_capacity(chunk.indices.len()),
            ground_runs: Vec::new(),
            skirt_strips: Vec::new(),
            is_ground: vec![false; chunk.vertices.len()],
            longest_edge_squared: 0,
        };
        for strip in chunk.strips().filter(|strip| strip.len() >= 3) {
            match skirts::side_of_strip(chunk, square, strip) {
                Some(side) => strips.add_skirt(chunk, strip, side),
                None => strips.add_ground(chunk, strip),
            }
            strips.indices.push(RESTART);
        }
        // No restart is needed after the last strip.
        strips.indices.pop();
        strips
    }

    fn add_skirt(&mut self, chunk: &Chunk, strip: &[u16], side: usize) {
        let start = self.indices.len();
        if skirts::faces_inward(chunk, strip, side) {
            // Repeating the first index reverses the winding of the whole strip.
            self.indices.push(strip[0]);
        }
        self.indices.extend_from_slice(strip);
        self.skirt_strips.push(SkirtStrip { side, indices: start..self.indices.len() });
    }

    fn add_ground(&mut self, chunk: &Chunk, strip: &[u16]) {
        let start = self.indices.len();
        self.indices.extend_from_slice(strip);
        let end = self.indices.len();
        // A strip has two more indices than triangles, so each run shares two with the next.
        for first in (start..end - 2).step_by(RUN_TRIANGLES) {
            self.ground_runs.push(first..end.min(first + RUN_TRIANGLES + 2));
        }
        for triangle in strip_triangles(strip) {
            let corners = chunk.corners(triangle);
            if plan_area(corners) != 0 {
                let [a, b, c] = corners.map(|corner| corner.place().as_i64vec2());
                let longest = a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a));
                self.longest_edge_squared = self.longest_edge_squared.max(longest);
                for index in triangle {
                    self.is_ground[usize::from(index)] = true;
                }
            }
        }
    }
}
