//! The set of samples at which an RTIN's triangles are split.
//!
//! The set is all that there is to a mesh's topology: its members and the square's corners are the vertices, and the
//! triangles follow by walking down the bintree. Each member has the *level* at which it joined, so one set holds a
//! series of meshes, each nested in the next. A lone mesh uses only level 0.

use super::heightfield::MeshSquare;
use super::triangle::BintreeLayout;
use glam::IVec2;

/// The level of a sample that is a vertex at no level.
const NEVER: u8 = u8::MAX;

/// The vertices of a series of nested meshes. The square's corners are members from level 0.
#[derive(Clone)]
pub struct Splits {
    bintree: BintreeLayout,
    /// For each sample, row by row, the coarsest level that has it as a vertex.
    first_levels: Vec<u8>,
}

impl Splits {
    /// The mesh of two triangles.
    pub fn new(bintree: BintreeLayout) -> Self {
        let samples_across = bintree.size as usize + 1;
        let mut splits = Self { bintree, first_levels: vec![NEVER; samples_across * samples_across] };
        for corner in MeshSquare::whole(bintree.size).corners() {
            splits.insert(corner, 0);
        }
        splits
    }

    pub fn bintree(&self) -> BintreeLayout {
        self.bintree
    }

    /// Whether the sample at `place` is a vertex at any level.
    #[inline]
    pub fn contains(&self, place: IVec2) -> bool {
        self.first_levels[self.index(place)] != NEVER
    }

    /// The coarsest level that has a vertex at `place`, or a number above every level if none has.
    #[inline]
    pub fn first_level(&self, place: IVec2) -> u32 {
        self.first_levels[self.index(place)].into()
    }

    /// Makes `middle` a vertex of `level` and of all finer levels.
    ///
    /// A level has T-junctions unless it also has the [apexes](BintreeLayout::apexes) of each of its splits.
    /// [`Refiner::split`](super::refine::Refiner::split) adds those too.
    #[inline]
    pub fn insert(&mut self, middle: IVec2, level: u32) {
        let index = self.index(middle);
        self.first_levels[index] = level as u8;
    }

    /// The memory that the set holds.
    pub fn bytes(&self) -> usize {
        self.first_levels.len()
    }

    #[inline]
    fn index(&self, place: IVec2) -> usize {
        (place.y * (self.bintree.size + 1) + place.x) as usize
    }
}
