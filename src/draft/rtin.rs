//! The mesh of one node of a draft, from its own samples and its parent's mesh.
//!
//! It starts from the parent's vertices and only splits triangles, so a full morph gives the parent's surface exactly.
//! Nothing is known of its neighbours, so its skirts reach as far as any of them may be off.

use crate::map::chunk::{Chunk, Packing};
use crate::map::quad::Quad;
use crate::mesh::heightfield::{Heightfield, MeshSquare};
use crate::mesh::refine::{MeasureOn, Refiner};
use crate::mesh::skirt::{SquareSide, hang_skirts};
use crate::mesh::splits::Splits;
use crate::mesh::strip::{MeshPoint, StripBuilder, VertexSource};
use crate::mesh::triangle::{BintreeLayout, Diagonal};
use crate::mesh::vertex::Vertex;
use glam::{IVec2, UVec2};

/// No ground is below zero, so no skirt needs to reach below this height.
const LOWEST_FOOT: f32 = -1.0;

/// One node's mesh, with what its children need to make theirs. All heights are in height units.
pub struct NodeMesh {
    /// Its places count the node's samples, and its error and bounds are those at the samples, in height units.
    pub chunk: Chunk,
    /// The most that a sample is off the line between its neighbours, which hints at what lies between samples.
    pub roughness: f32,
    splits: Splits,
    /// The height of the mesh at each sample, row by row.
    surface: Vec<f32>,
    /// For each [`SquareSide`], how far below this mesh a coarser one that ends on the same line can be.
    coarser_drops: [f32; 4],
}

impl NodeMesh {
    /// Makes a mesh that is within `limit` of every sample, as are those of the other nodes of its level.
    ///
    /// `parent` is the parent's mesh, and the number of this node's samples to one of the parent's along a side.
    /// The skirts hang at least `least_drop`, for finer neighbours.
    pub fn new(heights: Heightfield, quad: Quad, parent: Option<(&Self, i32)>, limit: f32, least_drop: f32) -> Self {
        let quadrant = UVec2::new(quad.col, quad.row).as_ivec2() & 1;
        // A node's diagonal points at its parent's centre.
        let diagonal =
            if quadrant.x == quadrant.y { Diagonal::NorthWestToSouthEast } else { Diagonal::NorthEastToSouthWest };
        let bintree = BintreeLayout { size: heights.size, diagonal };
        let parent = parent.map(|(mesh, density)| Parent { mesh, bintree, quadrant, density });

        let mut refiner = Refiner::new(bintree, MeasureOn::CallingThread);
        if let Some(parent) = &parent {
            parent.copy_splits(&mut refiner);
        }
        refiner.refine(heights, limit);
        let splits = refiner.into_splits();
        let surface = Surface::new(heights, &splits);

        // This mesh and a neighbour of its own level may each be off by the limit, in opposite ways.
        let same_level_drop = 2.0 * limit;
        let coarser_drops = SquareSide::ALL.map(|side| match &parent {
            Some(parent) => parent.coarser_drop(side, heights, &surface).max(same_level_drop),
            None => same_level_drop,
        });

        let source = NodeVertices { heights, parent };
        let corners = MeshSquare::whole(heights.size).corners().map(|place| MeshPoint { place, data: () });
        let mut strips = StripBuilder::default().build(&splits, 0, corners, &source);
        hang_skirts(&mut strips, |side, tops| {
            let drop = coarser_drops[side as usize].max(least_drop) + 1.0;
            tops.iter().map(|top| foot_height(source.vertex(&top.point), drop)).collect()
        });

        let bounds = heights.range();
        let chunk = Chunk {
            error: surface.error,
            min_y: bounds.min,
            max_y: bounds.max,
            vertices: strips.vertices,
            indices: strips.indices,
            packing: Packing::default(),
        };
        Self { chunk, roughness: roughness(heights, bintree), splits, surface: surface.heights, coarser_drops }
    }

    /// The memory that the mesh holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.surface[..]) + self.splits.bytes() + self.chunk.bytes()
    }
}

/// The height of a skirt's foot, `drop` below the lowest that its top goes in a morph.
fn foot_height(top: Vertex, drop: f32) -> i16 {
    let lowest_top = top.y + top.morph.min(0);
    (f32::from(lowest_top) - drop).floor().max(LOWEST_FOOT) as i16
}

/// A parent's mesh, seen from one of its children. Places are the child's own.
struct Parent<'a> {
    mesh: &'a NodeMesh,
    /// The child's bintree.
    bintree: BintreeLayout,
    /// The child's column and row in the parent, each 0 or 1.
    quadrant: IVec2,
    /// The child's samples to one of the parent's along a side: two, or one where both have every sample.
    density: i32,
}

impl Parent<'_> {
    /// The parent's place for one of the child's samples, if the parent has that sample.
    fn place_of(&self, place: IVec2) -> Option<IVec2> {
        let from_parents_corner = self.quadrant * self.bintree.size + place;
        let parents_place = from_parents_corner / self.density;
        (parents_place * self.density == from_parents_corner).then_some(parents_place)
    }

    /// The height of the parent's surface at one of the child's samples.
    fn height(&self, place: IVec2) -> f32 {
        if let Some(parents_place) = self.place_of(place) {
            let samples_across = self.mesh.splits.bintree().size + 1;
            return self.mesh.surface[(parents_place.y * samples_across + parents_place.x) as usize];
        }
        let [from, to] = self.bintree.hypotenuse(place);
        (self.height(from) + self.height(to)) / 2.0
    }

    /// Gives the child every vertex that the parent has in its quadrant.
    fn copy_splits(&self, child: &mut Refiner) {
        let shared_steps = self.bintree.size / self.density;
        let corner = self.quadrant * shared_steps;
        for row in 0..=shared_steps {
            for column in 0..=shared_steps {
                let offset = IVec2::new(column, row);
                if self.mesh.splits.contains(corner + offset) {
                    child.split(offset * self.density);
                }
            }
        }
    }

    /// How far below one side of the child's surface a coarser mesh that ends on the same line can be.
    fn coarser_drop(&self, side: SquareSide, heights: Heightfield, child: &Surface) -> f32 {
        let mut above_parent = 0f32;
        for along in 0..=heights.size {
            let place = side.start() * heights.size + side.direction() * along;
            above_parent = above_parent.max(child.heights[heights.index(place)] - self.height(place));
        }
        // Meshes coarser than the parent end on this line only if the parent does.
        let is_on_parents_side = (side.start() - self.quadrant).dot(side.direction().perp()) == 0;
        if is_on_parents_side { above_parent + self.mesh.coarser_drops[side as usize] } else { above_parent }
    }
}

/// Makes vertices that lie on their samples, and morph to the parent's surface.
struct NodeVertices<'a> {
    heights: Heightfield<'a>,
    parent: Option<Parent<'a>>,
}

impl VertexSource for NodeVertices<'_> {
    type Data = ();

    fn data_between(&self, _middle: IVec2, _from: &(), _to: &()) {}

    fn vertex(&self, point: &MeshPoint<()>) -> Vertex {
        let height = self.heights.at(point.place);
        let morph = match &self.parent {
            Some(parent) => parent.height(point.place).round() as i16 - height,
            None => 0,
        };
        Vertex::new(point.place, height, morph)
    }
}

/// A mesh, evaluated at every sample.
struct Surface {
    /// The height of the mesh at each sample, row by row.
    heights: Vec<f32>,
    /// The furthest that the mesh is from a sample.
    error: f32,
}

impl Surface {
    /// Where a sample is not a vertex, the mesh is midway between the ends of that sample's hypotenuse.
    /// Going from coarse samples to fine ones finds those ends first.
    fn new(samples: Heightfield, splits: &Splits) -> Self {
        let bintree = splits.bintree();
        let mut heights: Vec<_> = samples.samples.iter().map(|&height| f32::from(height)).collect();
        let mut error = 0f32;
        for power in (0..samples.size.ilog2()).rev() {
            visit_new_samples(samples.size, 1 << power, |place| {
                if !splits.contains(place) {
                    let [from, to] = bintree.hypotenuse(place).map(|end| heights[samples.index(end)]);
                    let height = &mut heights[samples.index(place)];
                    let rise = (from + to) / 2.0 - *height;
                    *height += rise;
                    error = error.max(rise.abs());
                }
            });
        }
        Self { heights, error }
    }
}

/// The most that one of the finest samples is off the line between the ends of its hypotenuse.
fn roughness(heights: Heightfield, bintree: BintreeLayout) -> f32 {
    let mut roughness = 0f32;
    visit_new_samples(heights.size, 1, |place| {
        let [from, to] = bintree.hypotenuse(place).map(|end| f32::from(heights.at(end)));
        roughness = roughness.max(((from + to) / 2.0 - f32::from(heights.at(place))).abs());
    });
    roughness
}

/// Visits the samples that are in the lattice with `step` between samples, but not in the lattice twice as coarse.
fn visit_new_samples(size: i32, step: i32, mut visitor: impl FnMut(IVec2)) {
    let first_centre = IVec2::splat(step);
    let first_on_a_row = IVec2::new(step, 0);
    let first_on_a_column = IVec2::new(0, step);
    for first in [first_centre, first_on_a_row, first_on_a_column] {
        for y in (first.y..size + 1).step_by(2 * step as usize) {
            for x in (first.x..size + 1).step_by(2 * step as usize) {
                visitor(IVec2::new(x, y));
            }
        }
    }
}
