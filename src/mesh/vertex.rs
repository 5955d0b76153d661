//! A mesh's vertices, and the geometry of a triangle of them.

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, IVec2};

/// How far below zero a barycentric weight may be for a triangle still to cover a place. It absorbs rounding on an edge.
const EDGE_TOLERANCE: f64 = 1e-9;

/// A vertex, laid out as it is in `hf.cell` and on the device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    /// Grid squares east of the cell's corner, unless the vertex's chunk is packed.
    pub x: i16,
    /// The height, in height units.
    pub y: i16,
    /// Grid squares south of the cell's corner, unless the vertex's chunk is packed.
    pub z: i16,
    /// What must be added to `y` to reach the surface of the parent's mesh.
    pub morph: i16,
}

impl Vertex {
    pub fn new(place: IVec2, height: i16, morph: i16) -> Self {
        Self { x: place.x as i16, y: height, z: place.y as i16, morph }
    }

    pub fn place(self) -> IVec2 {
        IVec2::new(self.x.into(), self.z.into())
    }

    /// The height part of the way through a morph: `progress` is 0 for the mesh's own shape and 1 for its parent's.
    pub fn height(self, progress: f64) -> f64 {
        f64::from(self.y) + progress * f64::from(self.morph)
    }
}

/// Twice a triangle's area in plan. It is positive if the triangle is counter-clockwise from above, and zero for a skirt.
pub fn plan_area([a, b, c]: [Vertex; 3]) -> i64 {
    let a_to_b = (b.place() - a.place()).as_i64vec2();
    let a_to_c = (c.place() - a.place()).as_i64vec2();
    a_to_c.perp_dot(a_to_b)
}

/// The height of a triangle at `place`, if it covers that place. `progress` is as for [`Vertex::height`].
pub fn height_in(triangle: [Vertex; 3], place: DVec2, progress: f64) -> Option<f64> {
    let [a, b, c] = triangle.map(|vertex| vertex.place().as_dvec2() - place);
    // These are the barycentric weights, times the area.
    let weights = [c.perp_dot(b), a.perp_dot(c), b.perp_dot(a)];
    let area = plan_area(triangle) as f64;
    let covers = area != 0.0 && weights.iter().all(|weight| weight / area >= -EDGE_TOLERANCE);
    if !covers {
        return None;
    }
    let weighted_sum: f64 = (0..3).map(|corner| weights[corner] * triangle[corner].height(progress)).sum();
    Some(weighted_sum / area)
}
