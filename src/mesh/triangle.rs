//! The right isosceles triangles of a grid's bintree.
//!
//! Every sample but the square's four corners is the middle of exactly one hypotenuse. Two triangles share that
//! hypotenuse, or one if it lies on the border. They follow from the sample's place alone, so no tree is stored.

use glam::{I16Vec2, IVec2};

/// A triangle, named by its apex, which is its right-angled corner, and by the middle of its hypotenuse, where it
/// splits. The smallest triangles, half a grid square, have no sample there and cannot be named.
#[derive(Clone, Copy, Debug)]
pub struct Triangle {
    apex: I16Vec2,
    middle: I16Vec2,
}

/// The way that a square is cut into its two largest triangles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Diagonal {
    NorthWestToSouthEast,
    NorthEastToSouthWest,
}

/// The layout of all the triangles over one square of samples.
#[derive(Clone, Copy, Debug)]
pub struct BintreeLayout {
    /// The number of grid squares along a side, which is a power of two.
    pub size: i32,
    pub diagonal: Diagonal,
}

/// The step from a sample to the apex of one of the two triangles that split there; the other apex is opposite.
/// The cell is cut from north-west to south-east, and `middle` must not be one of its corners.
pub fn apex_offset(middle: IVec2) -> IVec2 {
    // The sample first appears in the lattice that has this distance between samples.
    let step = 1 << (middle.x | middle.y).trailing_zeros();
    let is_in_odd_column = middle.x & step != 0;
    let is_in_odd_row = middle.y & step != 0;
    if is_in_odd_column && is_in_odd_row {
        // This is the centre of a square, whose diagonal points at the centre of its parent in the quadtree.
        let is_cut_from_north_west = (middle.x ^ middle.y) & (2 * step) == 0;
        if is_cut_from_north_west { IVec2::new(step, -step) } else { IVec2::splat(step) }
    } else if is_in_odd_column {
        IVec2::new(0, step)
    } else {
        IVec2::new(step, 0)
    }
}

impl Triangle {
    pub fn new(apex: IVec2, middle: IVec2) -> Self {
        Self { apex: apex.as_i16vec2(), middle: middle.as_i16vec2() }
    }

    pub fn apex(self) -> IVec2 {
        self.apex.as_ivec2()
    }

    pub fn middle(self) -> IVec2 {
        self.middle.as_ivec2()
    }

    /// A key that sorts triangles from north to south. No two triangles have the same key.
    pub fn sort_key(self) -> u64 {
        let parts = [self.middle.y, self.middle.x, self.apex.y, self.apex.x];
        parts.into_iter().fold(0, |key, part| key << 16 | u64::from(part as u16))
    }

    fn hypotenuse(self) -> [IVec2; 2] {
        let half = (self.apex() - self.middle()).perp();
        [self.middle() - half, self.middle() + half]
    }

    /// The two triangles that a split makes, or `None` if they are too small to be named.
    pub fn halves(self) -> Option<[Self; 2]> {
        if (self.apex() - self.middle()).length_squared() <= 1 {
            return None;
        }
        Some(self.hypotenuse().map(|end| Self::new(self.middle(), (end + self.apex()) / 2)))
    }

    /// The two ends of the hypotenuse, then the apex.
    pub fn corners(self) -> [IVec2; 3] {
        let [from, to] = self.hypotenuse();
        [from, to, self.apex()]
    }
}

impl BintreeLayout {
    /// Like [`apex_offset`], but for either diagonal.
    pub fn apex_offset(self, middle: IVec2) -> IVec2 {
        match self.diagonal {
            Diagonal::NorthWestToSouthEast => apex_offset(middle),
            // Diagonals alternate like the squares of a chessboard, so the next square to the east has this one.
            Diagonal::NorthEastToSouthWest => apex_offset(middle + IVec2::X * self.size),
        }
    }

    /// The two ends of the hypotenuse that `middle` is the middle of.
    pub fn hypotenuse(self, middle: IVec2) -> [IVec2; 2] {
        let half = self.apex_offset(middle).perp();
        [middle - half, middle + half]
    }

    /// The apexes of the triangles that split at `middle`: two, or one on the border.
    pub fn apexes(self, middle: IVec2) -> impl Iterator<Item = IVec2> {
        let offset = self.apex_offset(middle);
        let is_inside = move |apex: &IVec2| apex.min_element() >= 0 && apex.max_element() <= self.size;
        [middle + offset, middle - offset].into_iter().filter(is_inside)
    }

    /// The diagonal of a square of the quadtree, given the places of its north-west and south-east corners.
    pub fn diagonal_of(self, north_west: IVec2, south_east: IVec2) -> Diagonal {
        let twice_centre = north_west + south_east;
        // A single grid square has no sample at its centre, and is always cut the same way.
        let has_centre = twice_centre.x % 2 == 0;
        if has_centre && self.apex_offset(twice_centre / 2).y > 0 {
            Diagonal::NorthEastToSouthWest
        } else {
            Diagonal::NorthWestToSouthEast
        }
    }
}
