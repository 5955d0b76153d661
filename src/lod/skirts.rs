//! Skirts, which fill the cracks between chunks.
//!
//! Ulrich, "Rendering Massive Terrains using Chunked Level of Detail Control", 2002.
//!
//! Neighbours of different levels, or at different stages of a morph, disagree about the height of the edge that they
//! share, and the background would show through the gap. Stitching them would make a chunk's mesh depend on its
//! neighbours. Instead, each chunk has a *skirt* on each side: an upright strip that hangs from its edge to below
//! anywhere that a neighbour's edge can be. A gap is no taller than the chunks' errors, so only a few pixels of a skirt
//! ever show.
//!
//! The baker makes the skirts, and this file prepares them when a chunk is loaded. Most are buried, so
//! [selection](crate::lod::select) draws one only if it faces the eye, is not on the map's rim, and has no neighbour
//! with the very same edge. Edges are compared by their digests.

use crate::map::chunk::{Chunk, Packing, RESTART, Vertex, strip_triangles};
use crate::map::quad::Quad;
use glam::{DVec2, DVec3, IVec2};
use std::hash::{DefaultHasher, Hash, Hasher};

/// The outward directions of a chunk's east, north, west and south sides, as steps east and south.
pub const SIDES: [IVec2; 4] = [IVec2::X, IVec2::NEG_Y, IVec2::NEG_X, IVec2::Y];

/// A neighbour four levels coarser than a chunk has this many times its error.
const COARSER_NEIGHBOUR_ERROR: f64 = 16.0;

/// The index in [`SIDES`] of the side that faces the other way.
pub fn opposite_side(side: usize) -> usize {
    (side + 2) % 4
}

/// The square that a chunk covers, in the packed coordinates of its vertices.
#[derive(Clone, Copy)]
pub(super) struct ChunkSquare {
    /// The north-west corner.
    pub(super) corner: IVec2,
    pub(super) width: i32,
}

impl ChunkSquare {
    pub(super) fn of(quad: Quad, cell_size: u32, Packing { origin, shift }: Packing) -> Self {
        Self {
            corner: (quad.corner(cell_size).as_ivec2() - origin) >> shift,
            width: quad.side(cell_size) as i32 >> shift,
        }
    }

    /// Whether a place is in the square or on its edge.
    pub(super) fn holds(self, place: IVec2) -> bool {
        place.cmpge(self.corner).all() && place.cmple(self.corner + self.width).all()
    }

    /// How far a place is outside the side that faces `outward`.
    pub(super) fn distance_beyond(self, place: DVec2, outward: IVec2) -> f64 {
        let half_width = f64::from(self.width) / 2.0;
        (place - self.corner.as_dvec2() - half_width).dot(outward.as_dvec2()) - half_width
    }

    /// Whether a vertex lies on the side that faces `outward`.
    pub(super) fn has_on_side(self, vertex: Vertex, outward: IVec2) -> bool {
        let twice_from_centre = 2 * (vertex.place() - self.corner) - self.width;
        twice_from_centre.dot(outward) == self.width
    }
}

/// If a strip is a skirt, the index in [`SIDES`] of the side that it hangs from. A skirt lies wholly on one side.
pub(super) fn side_of_strip(chunk: &Chunk, square: ChunkSquare, strip: &[u16]) -> Option<usize> {
    SIDES
        .iter()
        .position(|&outward| strip.iter().all(|&index| square.has_on_side(chunk.vertices[usize::from(index)], outward)))
}

/// Whether a skirt is wound so that its front faces are toward the chunk's middle.
pub(super) fn faces_inward(chunk: &Chunk, strip: &[u16], side: usize) -> bool {
    let outward = DVec3::new(SIDES[side].x.into(), 0.0, SIDES[side].y.into());
    let position = |vertex: Vertex| DVec3::new(vertex.x.into(), vertex.y.into(), vertex.z.into());
    let mut outward_area = 0.0;
    for triangle in strip_triangles(strip) {
        let [a, b, c] = chunk.corners(triangle).map(position);
        outward_area += (b - a).cross(c - a).dot(outward);
    }
    outward_area < 0.0
}

/// A digest of the ground's vertices on the side that faces `outward`. Edges with equal digests meet exactly.
///
/// `is_ground` tells, for each vertex, whether it belongs to the ground and not only to a skirt.
pub(super) fn edge_digest(chunk: &Chunk, square: ChunkSquare, is_ground: &[bool], outward: IVec2) -> u64 {
    let along_edge = outward.perp().abs();
    let mut digest: u64 = 0;
    for (&vertex, &is_ground) in chunk.vertices.iter().zip(is_ground) {
        if is_ground && square.has_on_side(vertex, outward) {
            let mut hasher = DefaultHasher::new();
            vertex.place().dot(along_edge).hash(&mut hasher);
            vertex.y.hash(&mut hasher);
            vertex.morph.hash(&mut hasher);
            // A sum does not depend on the order of the vertices, which differs from chunk to chunk.
            digest = digest.wrapping_add(hasher.finish());
        }
    }
    digest
}

/// Some maps hang every skirt the same few units below its edge, which is too little to reach a coarser neighbour. This
/// lengthens such skirts to what a neighbour several levels coarser can need. `height_unit` is in true metres.
pub(super) fn deepen_fixed_skirts(chunk: &mut Chunk, is_ground: &[bool], height_unit: f64) {
    let Some(depth) = fixed_depth(chunk, is_ground) else { return };
    let needed_depth = COARSER_NEIGHBOUR_ERROR * f64::from(chunk.error) / height_unit;
    let shortfall = (needed_depth - f64::from(depth)).max(0.0) as i16;
    for (vertex, &is_ground) in chunk.vertices.iter_mut().zip(is_ground) {
        if !is_ground {
            vertex.y = vertex.y.saturating_sub(shortfall);
        }
    }
}

/// The height units by which the skirts hang below the ground, if that is the same everywhere.
fn fixed_depth(chunk: &Chunk, is_ground: &[bool]) -> Option<u16> {
    let mut common_depth = None;
    for pair in chunk.indices.windows(2) {
        if pair.contains(&RESTART) {
            continue;
        }
        let first = usize::from(pair[0]);
        let second = usize::from(pair[1]);
        // A skirt's strip zigzags between a vertex of the ground and one that is straight below it.
        let is_upright_edge =
            is_ground[first] != is_ground[second] && chunk.vertices[first].place() == chunk.vertices[second].place();
        if !is_upright_edge {
            continue;
        }
        let depth = chunk.vertices[first].y.abs_diff(chunk.vertices[second].y);
        if common_depth.is_some_and(|common| common != depth) {
            return None;
        }
        common_depth = Some(depth);
    }
    common_depth
}
