//! Skirts: walls that hang from the sides of a mesh, and hide the cracks between it and its neighbours.
//!
//! A skirt is one strip that alternates between the vertices along a side and a *foot* straight below each. How low the
//! feet must be depends on what is known of the neighbours, so that is left to the caller.

use super::strip::{RESTART, RimVertex, StripMesh};
use super::vertex::Vertex;
use glam::IVec2;

/// One side of a square, running the way that makes its skirt face outward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SquareSide {
    East,
    North,
    West,
    South,
}

impl SquareSide {
    /// The sides in the order of a chunk's skirts, which is also that of their discriminants.
    pub const ALL: [Self; 4] = [Self::East, Self::North, Self::West, Self::South];

    /// The corner of the unit square at which the side starts.
    pub fn start(self) -> IVec2 {
        match self {
            Self::East => IVec2::ONE,
            Self::North => IVec2::X,
            Self::West => IVec2::ZERO,
            Self::South => IVec2::Y,
        }
    }

    /// The step from one sample of the side to the next.
    pub fn direction(self) -> IVec2 {
        match self {
            Self::East => IVec2::NEG_Y,
            Self::North => IVec2::NEG_X,
            Self::West => IVec2::Y,
            Self::South => IVec2::X,
        }
    }
}

/// Appends the four skirts to `mesh`, each as a strip of its own.
///
/// `foot_heights` is given a side and the vertices along it, in order, and returns the height of each one's foot.
/// Feet do not morph.
pub fn hang_skirts<Data>(
    mesh: &mut StripMesh<Data>,
    mut foot_heights: impl FnMut(SquareSide, &[&RimVertex<Data>]) -> Vec<i16>,
) {
    let mut tops = Vec::new();
    for side in SquareSide::ALL {
        let start = mesh.square.corner + side.start() * mesh.square.size;
        let direction = side.direction();
        tops.clear();
        tops.extend(mesh.rim.iter().filter(|vertex| direction.perp_dot(vertex.point.place - start) == 0));
        tops.sort_unstable_by_key(|vertex| direction.dot(vertex.point.place));

        mesh.indices.push(RESTART);
        for (top, height) in tops.iter().zip(foot_heights(side, &tops)) {
            mesh.indices.extend([top.index, mesh.vertices.len() as u16]);
            mesh.vertices.push(Vertex::new(top.point.place, height, 0));
        }
    }
}
