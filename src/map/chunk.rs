//! A chunk: the mesh of one node of a cell's quadtree.

pub use crate::mesh::strip::{RESTART, strip_triangles};
pub use crate::mesh::vertex::{Vertex, height_in, plan_area};
use glam::{DVec2, DVec3, IVec2};

/// How a chunk holds the places of its vertices when its cell is too wide for 16 bits.
/// The default leaves them as grid squares from the cell's corner.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Packing {
    /// Where packed places count from, in grid squares from the cell's corner.
    pub origin: IVec2,
    /// One packed unit is `1 << shift` grid squares.
    pub shift: u32,
}

impl Packing {
    /// The number of grid squares in one packed unit.
    pub fn step(self) -> f64 {
        f64::from(1 << self.shift)
    }

    /// Converts a place in grid squares from the cell's corner to packed units.
    pub fn pack(self, place: DVec2) -> DVec2 {
        (place - self.origin.as_dvec2()) / self.step()
    }

    /// A vertex's position, in grid squares from the cell's corner and in height units.
    /// `progress` is as for [`Vertex::height`].
    pub fn point(self, vertex: Vertex, progress: f64) -> DVec3 {
        let place = self.origin + (vertex.place() << self.shift);
        DVec3::new(place.x.into(), vertex.height(progress), place.y.into())
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chunk {
    /// The most that the mesh departs from the heightfield, in metres.
    pub error: f32,
    /// The lowest that the ground is, in height units. See also [`Chunk::slack`].
    pub min_y: i16,
    /// The highest that the ground is, in height units.
    pub max_y: i16,
    pub vertices: Vec<Vertex>,
    /// Triangle strips, separated by [`RESTART`]: the ground, then the skirts.
    pub indices: Vec<u16>,
    pub packing: Packing,
}

/// A chunk of nested RTINs without its strips and morphs, which follow from the rest.
#[derive(Default)]
pub struct BareChunk {
    /// These three mean what they do in a [`Chunk`].
    pub error: f32,
    pub min_y: i16,
    pub max_y: i16,
    /// The vertices of the ground, in any order. Their morphs mean nothing.
    pub vertices: Vec<Vertex>,
    /// The heights of the feet of the four skirts, in their order in a [`Chunk`].
    pub feet: Vec<i16>,
}

impl Chunk {
    /// How far, in height units, finer levels may stray beyond `min_y` and `max_y`. In some maps
    /// those bound this mesh alone, and the error is understated by up to 1.6 times.
    pub fn slack(&self, height_unit: f64) -> f64 {
        2.0 * f64::from(self.error) / height_unit + 1.0
    }

    /// The size of the vertices and indices together.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.vertices[..]) + size_of_val(&self.indices[..])
    }

    pub fn strips(&self) -> impl Iterator<Item = &[u16]> {
        self.indices.split(|&index| index == RESTART)
    }

    /// The vertices that a triangle's indices name.
    pub fn corners(&self, triangle: [u16; 3]) -> [Vertex; 3] {
        triangle.map(|index| self.vertices[usize::from(index)])
    }

    /// Every triangle but those of the skirts.
    pub fn ground(&self) -> impl Iterator<Item = [Vertex; 3]> {
        let triangles = self.strips().flat_map(strip_triangles).map(|triangle| self.corners(triangle));
        triangles.filter(|&triangle| plan_area(triangle) != 0)
    }

    /// The triangles of the [`ground`](Self::ground), with their corners unpacked and not morphed.
    pub fn ground_points(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.ground().map(|triangle| triangle.map(|vertex| self.packing.point(vertex, 0.0)))
    }

    /// The ground's height in height units at `place`, which is in grid squares from the cell's corner.
    pub fn height_at(&self, place: DVec2) -> Option<f64> {
        let packed_place = self.packing.pack(place);
        self.ground().find_map(|triangle| height_in(triangle, packed_place, 0.0))
    }
}
