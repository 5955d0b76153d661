//! One block's samples, and how far a triangle is from those under it.
//!
//! Places are in *half squares* east and south of the block's corner, because a hole's outline runs midway between
//! samples. All the arithmetic is exact up to one last division, so two blocks agree about the border that they share.

use glam::IVec2;

/// The most grid squares along a block. The in-circle test and the stepping of edges are exact up to this size.
pub const MOST_BLOCK_SIDE: u32 = 2048;
/// The bits that hold the index of a sample in the largest block. A scaled residual takes at most 40 more.
const INDEX_BITS: u32 = 23;
/// Edges are stepped in fixed point, with this many bits after the point.
const FRACTION_BITS: u32 = 32;
/// An edge that misses a sample does so by at least 2^-13 squares, and stepping it is out by under 2^-19. A margin
/// between the two takes in just the samples that lie on it.
const ON_EDGE: i64 = 1 << (FRACTION_BITS - 16);

/// A point of the mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TinVertex {
    /// In half squares.
    pub place: IVec2,
    /// In height units.
    pub height: i16,
}

/// A rectangle of samples.
pub struct SampleBlock {
    /// The grid squares east and south. There is one more sample each way.
    pub squares: IVec2,
    /// Row by row from the north.
    pub heights: Vec<i16>,
    /// Which samples are not holes, or `None` if none is a hole.
    pub solid: Option<Vec<bool>>,
}

/// The sample that a triangle fits worst.
#[derive(Clone, Copy)]
pub struct FarthestSample {
    index: i32,
    /// Its vertical distance from the triangle, in height units.
    pub error: f64,
}

impl SampleBlock {
    fn index(&self, sample: IVec2) -> usize {
        (sample.y * (self.squares.x + 1) + sample.x) as usize
    }

    pub fn is_solid(&self, sample: IVec2) -> bool {
        self.solid.as_ref().is_none_or(|solid| solid[self.index(sample)])
    }

    /// The vertex at a sample, or midway between a solid sample and a hole. There it is level with the solid one.
    pub fn vertex_at(&self, place: IVec2) -> TinVertex {
        let before = place >> 1;
        let sample = if self.is_solid(before) { before } else { (place + 1) >> 1 };
        TinVertex { place, height: self.heights[self.index(sample)] }
    }

    /// Scans every `row_step`th row of the samples in a triangle and on its edges. The triangle must have a positive
    /// [`doubled_area`].
    pub fn worst_under(&self, corners: [TinVertex; 3], row_step: i32) -> FarthestSample {
        let plane = ScaledPlane::through(corners);
        let [top, middle, bottom] = from_north(corners.map(|corner| corner.place));
        let long_edge = SteppedEdge::new(top, bottom);
        let upper_edge = SteppedEdge::new(top, middle);
        let lower_edge = SteppedEdge::new(middle, bottom);
        let last_upper_z = if middle.y == bottom.y { middle.y } else { middle.y - 1 };

        // A residual is packed above its sample's index, so that finding the worst takes no branch.
        let mut worst = 0;
        let mut row = (top.y + 1) / 2 + row_step / 2;
        while 2 * row <= bottom.y {
            let short_edge = if 2 * row <= last_upper_z { &upper_edge } else { &lower_edge };
            let one_end = long_edge.column_at(row);
            let other_end = short_edge.column_at(row);
            let first = ((one_end.min(other_end) - ON_EDGE) >> FRACTION_BITS) as i32 + 1;
            let end = ((one_end.max(other_end) + ON_EDGE) >> FRACTION_BITS) as i32 + 1;

            let start = self.index(IVec2::new(first, row));
            let mut on_plane = plane.at(2 * IVec2::new(first, row));
            for (offset, &height) in self.heights[start..start + (end - first) as usize].iter().enumerate() {
                let residual = (i64::from(height) * plane.scale - on_plane).unsigned_abs();
                worst = worst.max(residual << INDEX_BITS | (start + offset) as u64);
                on_plane += 2 * plane.east;
            }
            row += row_step;
        }
        FarthestSample {
            index: worst as i32 & ((1 << INDEX_BITS) - 1),
            error: (worst >> INDEX_BITS) as f64 / plane.scale as f64,
        }
    }

    pub fn vertex_of(&self, worst: FarthestSample) -> TinVertex {
        let width = self.squares.x + 1;
        self.vertex_at(2 * IVec2::new(worst.index % width, worst.index / width))
    }
}

/// Twice the area of a triangle. It is positive if the corners go clockwise as seen from above, with north at the top.
pub fn doubled_area(a: IVec2, b: IVec2, c: IVec2) -> i32 {
    (b - a).perp_dot(c - a)
}

/// The vertical distance in height units from a vertex to the plane of a triangle.
pub fn distance_from_plane(corners: [TinVertex; 3], vertex: TinVertex) -> f64 {
    let plane = ScaledPlane::through(corners);
    (i64::from(vertex.height) * plane.scale - plane.at(vertex.place)).abs() as f64 / plane.scale as f64
}

fn from_north([a, b, c]: [IVec2; 3]) -> [IVec2; 3] {
    let in_order = |one: IVec2, other: IVec2| if one.y <= other.y { [one, other] } else { [other, one] };
    let [a, b] = in_order(a, b);
    let [b, c] = in_order(b, c);
    let [a, b] = in_order(a, b);
    [a, b, c]
}

/// A triangle's plane with its heights multiplied by `scale`, which makes them whole at every place.
struct ScaledPlane {
    scale: i64,
    at_origin: i64,
    /// The rise in one half square, each way.
    east: i64,
    south: i64,
}

impl ScaledPlane {
    fn through([a, b, c]: [TinVertex; 3]) -> Self {
        let to_b = (b.place - a.place).as_i64vec2();
        let to_c = (c.place - a.place).as_i64vec2();
        let rise_to_b = i64::from(b.height) - i64::from(a.height);
        let rise_to_c = i64::from(c.height) - i64::from(a.height);
        let scale = to_b.perp_dot(to_c);
        let east = rise_to_b * to_c.y - rise_to_c * to_b.y;
        let south = rise_to_c * to_b.x - rise_to_b * to_c.x;
        let at_origin = i64::from(a.height) * scale - east * i64::from(a.place.x) - south * i64::from(a.place.y);
        Self { scale, at_origin, east, south }
    }

    fn at(&self, place: IVec2) -> i64 {
        self.at_origin + self.east * i64::from(place.x) + self.south * i64::from(place.y)
    }
}

/// Where an edge's line crosses each row, in fixed-point grid squares.
struct SteppedEdge {
    at_row_zero: i64,
    per_row: i64,
}

impl SteppedEdge {
    fn new(north: IVec2, south: IVec2) -> Self {
        let along = south - north;
        let per_row = (f64::from(along.x) / f64::from(along.y.max(1)) * (1u64 << FRACTION_BITS) as f64) as i64;
        Self { at_row_zero: ((i64::from(north.x) << FRACTION_BITS) - per_row * i64::from(north.y)) / 2, per_row }
    }

    fn column_at(&self, row: i32) -> i64 {
        self.at_row_zero + self.per_row * i64::from(row)
    }
}
