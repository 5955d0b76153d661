//! The bintree's triangles, and how they split.

use glam::IVec2;

/// A right triangle's corners in grid squares: one end of the hypotenuse, the apex, and the other end. They run
/// counter-clockwise when seen from above.
pub(super) type Corners = [IVec2; 3];

/// The corners of a square, clockwise from the north-west one, which is `corner`.
fn square_corners(corner: IVec2, side: i32) -> [IVec2; 4] {
    [IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y].map(|unit| corner + unit * side)
}

/// The roots of a square's four trees. Each has a side of the square as its hypotenuse, and the centre as its apex.
pub(super) fn roots(corner: IVec2, side: i32) -> [Corners; 4] {
    let outer = square_corners(corner, side);
    let centre = corner + side / 2;
    [0, 1, 2, 3].map(|index| [outer[index], centre, outer[(index + 1) % 4]])
}

/// The two triangles of a single grid square, which has no sample at its centre.
pub(super) fn grid_square_triangles(corner: IVec2) -> [Corners; 2] {
    let [north_west, north_east, south_east, south_west] = square_corners(corner, 1);
    [[south_east, north_east, north_west], [north_west, south_west, south_east]]
}

/// The middle of a triangle's hypotenuse, if its coordinates are whole multiples of `stride`, which is a power of two.
/// Otherwise the triangle is too small to split at that stride.
pub(super) fn split_vertex([from, _, to]: Corners, stride: i32) -> Option<IVec2> {
    let twice_middle = from + to;
    let is_on_stride = (twice_middle.x | twice_middle.y) & (2 * stride - 1) == 0;
    is_on_stride.then_some(twice_middle >> 1)
}

/// The two triangles that a triangle splits into. Both have `split` as their apex, and keep their parent's winding.
pub(super) fn halves([from, apex, to]: Corners, split: IVec2) -> [Corners; 2] {
    [[apex, split, from], [to, split, apex]]
}
