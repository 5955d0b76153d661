//! Triangles that know their neighbours, and the local edits that keep them Delaunay.
//!
//! Triangle `t` has the half-edges `3t`, `3t + 1` and `3t + 2`, clockwise as seen from above. An edge with no twin is
//! on the boundary, and is never flipped.

use super::field::{TinVertex, doubled_area};
use glam::IVec2;

/// Stands for no half-edge, and for the corners of a triangle that has been deleted.
pub const NONE: u32 = u32::MAX;

/// A triangulated irregular network.
#[derive(Default)]
pub struct Tin {
    pub vertices: Vec<TinVertex>,
    /// The vertex at which each half-edge starts.
    origins: Vec<u32>,
    /// The half-edge that runs the other way, in the neighbouring triangle.
    twins: Vec<u32>,
    /// A half-edge that starts at each vertex.
    leaving: Vec<u32>,
    /// The half-edges that an insertion has yet to test. It is kept to save allocations.
    suspects: Vec<u32>,
}

pub fn next(edge: u32) -> u32 {
    if edge % 3 == 2 { edge - 2 } else { edge + 1 }
}

pub fn previous(edge: u32) -> u32 {
    if edge.is_multiple_of(3) { edge + 2 } else { edge - 1 }
}

impl Tin {
    pub fn origin(&self, edge: u32) -> u32 {
        self.origins[edge as usize]
    }

    pub fn twin(&self, edge: u32) -> u32 {
        self.twins[edge as usize]
    }

    pub fn place(&self, vertex: u32) -> IVec2 {
        self.vertices[vertex as usize].place
    }

    /// How many triangles there are, with the deleted ones.
    pub fn slot_count(&self) -> u32 {
        (self.origins.len() / 3) as u32
    }

    /// The triangles that have not been deleted.
    pub fn triangles(&self) -> impl Iterator<Item = u32> {
        (0..self.slot_count()).filter(|triangle| self.origin(3 * triangle) != NONE)
    }

    pub fn indices(&self, triangle: u32) -> [u32; 3] {
        self.origins.as_chunks().0[triangle as usize]
    }

    #[inline]
    pub fn corners(&self, triangle: u32) -> [TinVertex; 3] {
        self.indices(triangle).map(|index| self.vertices[index as usize])
    }

    /// The half-edges that start at a vertex, clockwise. The vertex must not be on the boundary.
    pub fn edges_from(&self, vertex: u32) -> impl Iterator<Item = u32> {
        let first = self.leaving[vertex as usize];
        std::iter::successors(Some(first), move |&edge| Some(self.twin(previous(edge))).filter(|&edge| edge != first))
    }

    pub fn add_vertex(&mut self, vertex: TinVertex) -> u32 {
        self.vertices.push(vertex);
        self.leaving.push(NONE);
        self.vertices.len() as u32 - 1
    }

    /// Makes room for a triangle, which must then be [set](Self::set).
    pub fn add_slot(&mut self) -> u32 {
        self.origins.extend([NONE; 3]);
        self.twins.extend([NONE; 3]);
        self.slot_count() - 1
    }

    /// Gives a triangle its corners, and joins the edge that starts at each to its twin.
    #[inline]
    pub fn set(&mut self, triangle: u32, indices: [u32; 3], twins: [u32; 3]) {
        for corner in 0..3 {
            let edge = 3 * triangle + corner as u32;
            self.origins[edge as usize] = indices[corner];
            self.leaving[indices[corner] as usize] = edge;
            self.join(edge, twins[corner]);
        }
    }

    pub fn join(&mut self, edge: u32, twin: u32) {
        self.twins[edge as usize] = twin;
        if twin != NONE {
            self.twins[twin as usize] = edge;
        }
    }

    pub fn delete(&mut self, triangle: u32) {
        self.origins[3 * triangle as usize..][..3].fill(NONE);
    }

    /// Adds a vertex that lies in a triangle, or on an edge of it that has a twin, and gives its index.
    pub fn insert(&mut self, vertex: TinVertex, triangle: u32) -> u32 {
        let new = self.add_vertex(vertex);
        let [a, b, c] = self.indices(triangle);
        let [beyond_ab, beyond_bc, beyond_ca] = [0, 1, 2].map(|side| self.twin(3 * triangle + side));
        let second = self.add_slot();
        let third = self.add_slot();
        self.set(triangle, [a, b, new], [beyond_ab, NONE, NONE]);
        self.set(second, [b, c, new], [beyond_bc, NONE, 3 * triangle + 1]);
        self.set(third, [c, a, new], [beyond_ca, 3 * triangle + 2, 3 * second + 1]);

        // A vertex on an edge makes a triangle with no area. It fails the in-circle test, so a flip takes it away.
        self.suspects.extend([3 * triangle, 3 * second, 3 * third]);
        while let Some(edge) = self.suspects.pop() {
            if !self.is_delaunay(edge) {
                let flipped = self.flip(edge);
                self.suspects.extend(flipped.map(|triangle| 3 * triangle));
            }
        }
        new
    }

    /// The ends of an edge that has a twin, then the far corner of its own triangle, and then that of the twin's.
    #[inline]
    pub fn quadrilateral(&self, edge: u32) -> [u32; 4] {
        [edge, next(edge), previous(edge), previous(self.twin(edge))].map(|edge| self.origin(edge))
    }

    /// Turns an edge into the other diagonal of its quadrilateral, and gives the two triangles. The first half-edge of
    /// each faces the corner that `edge` faced.
    pub fn flip(&mut self, edge: u32) -> [u32; 2] {
        let twin = self.twin(edge);
        let [a, b, c, d] = self.quadrilateral(edge);
        let [beyond_bc, beyond_ca, beyond_ad, beyond_db] =
            [next(edge), previous(edge), next(twin), previous(twin)].map(|edge| self.twin(edge));
        let own = edge / 3;
        let other = twin / 3;
        self.set(own, [a, d, c], [beyond_ad, NONE, beyond_ca]);
        self.set(other, [d, b, c], [beyond_db, beyond_bc, 3 * own + 1]);
        [own, other]
    }

    /// Whether the corner beyond an edge is not inside the circle round the edge's own triangle.
    #[inline]
    pub fn is_delaunay(&self, edge: u32) -> bool {
        if self.twin(edge) == NONE {
            return true;
        }
        let [a, b, c, beyond] = self.quadrilateral(edge).map(|vertex| self.place(vertex));
        let term = |lifted: IVec2, from: IVec2, to: IVec2| {
            i64::from(lifted.distance_squared(beyond)) * i64::from(doubled_area(beyond, from, to))
        };
        term(a, b, c) + term(b, c, a) + term(c, a, b) <= 0
    }
}
