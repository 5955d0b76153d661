//! The heights of a chunk's vertices on every level's surface.
//!
//! A vertex needs its height on the level above to morph, and on all coarser levels to hang its skirt. A sample that
//! is not a vertex of a level lies midway between the ends of its hypotenuse there, so the heights are carried down the
//! bintree from the cell's corners.

use super::levels::NestedMesh;
use crate::map::quad::Quad;
use crate::mesh::heightfield::MeshSquare;
use crate::mesh::strip::{MeshPoint, VertexSource};
use crate::mesh::triangle::Diagonal;
use crate::mesh::vertex::Vertex;
use crate::support::limits;
use glam::IVec2;

/// A sample's height on the surface of each level, in height units.
pub type LevelHeights = [f32; limits::MESH_LEVELS as usize];

pub type Point = MeshPoint<LevelHeights>;

/// Makes the vertices of one level's chunks.
pub struct LevelSurfaces<'a> {
    pub mesh: &'a NestedMesh<'a>,
    pub level: u32,
}

impl LevelSurfaces<'_> {
    /// The corners of a square of the quadtree, clockwise from the north-west.
    pub fn corners(&self, quad: Quad) -> [Point; 4] {
        let heights = self.mesh.heights;
        if quad.level == 0 {
            let places = MeshSquare::whole(heights.size).corners();
            return places.map(|place| Point { place, data: [heights.at(place).into(); _] });
        }

        self.child_corners(&self.corners(quad.ancestor(quad.level - 1)), quad)
    }

    /// The [`corners`](Self::corners) of `quad`, from those of its parent.
    pub fn child_corners(&self, parent: &[Point; 4], quad: Quad) -> [Point; 4] {
        let [north_west, north_east, south_east, south_west] = parent;
        let centre = match self.mesh.splits.bintree().diagonal_of(north_west.place, south_east.place) {
            Diagonal::NorthWestToSouthEast => self.midpoint(north_west, south_east),
            Diagonal::NorthEastToSouthWest => self.midpoint(north_east, south_west),
        };
        // A square shares one corner with its parent. The opposite corner is the parent's centre, and the other two
        // are the middles of the parent's sides.
        let shared = quad.sibling_index();
        std::array::from_fn(|corner| match (corner + 4 - shared) % 4 {
            0 => parent[shared],
            2 => centre,
            _ => self.midpoint(&parent[shared], &parent[corner]),
        })
    }

    pub fn midpoint(&self, from: &Point, to: &Point) -> Point {
        let place = (from.place + to.place) >> 1;
        Point { place, data: self.data_between(place, &from.data, &to.data) }
    }
}

impl VertexSource for LevelSurfaces<'_> {
    type Data = LevelHeights;

    #[inline]
    fn data_between(&self, middle: IVec2, from: &LevelHeights, to: &LevelHeights) -> LevelHeights {
        let heights = self.mesh.heights;
        let first_level = self.mesh.splits.first_level(middle) as usize;
        let sample = f32::from(heights.at(middle));
        let offsets = self.mesh.offsets.at(heights.index(middle));
        std::array::from_fn(|level| {
            let as_vertex = sample + f32::from(offsets[level]);
            let on_hypotenuse = (from[level] + to[level]) / 2.0;
            std::hint::select_unpredictable(level >= first_level, as_vertex, on_hypotenuse)
        })
    }

    #[inline]
    fn vertex(&self, point: &Point) -> Vertex {
        let level = self.level as usize;
        let height = point.data[level] as i16;
        let morph = if level == 0 { 0 } else { point.data[level - 1].round() as i16 - height };
        Vertex::new(point.place, height, morph)
    }
}
