//! The constrained Delaunay triangulation of polygons with holes.
//!
//! The vertices are inserted into a frame, each side is then forced in by flips (Sloan, "A Fast Algorithm for
//! Generating Constrained Delaunay Triangulations", 1993), and what lies outside the sides is deleted.

use super::field::{TinVertex, doubled_area};
use super::topology::{NONE, Tin, next, previous};
use glam::IVec2;
use std::cmp::Reverse;
use std::collections::VecDeque;

/// The frame's corners are the first vertices.
pub const FRAME_CORNERS: u32 = 4;

/// Triangulates the ground within closed `rings`, which have it on their right as seen from above. They must not touch
/// themselves or each other, and must lie between the origin and `far_corner`.
pub fn triangulate(rings: &[Vec<TinVertex>], far_corner: IVec2) -> Tin {
    let mut tin = frame(far_corner);
    let indices = insert_all(&mut tin, &rings.concat());

    let mut sides = Vec::with_capacity(indices.len());
    for ring in rings {
        let in_ring = &indices[sides.len()..][..ring.len()];
        sides.extend((0..ring.len()).map(|corner| [in_ring[corner], in_ring[(corner + 1) % ring.len()]]));
    }
    for &side in &sides {
        force_side(&mut tin, side);
    }
    let boundary: Vec<_> = sides.iter().filter_map(|&side| edge_between(&tin, side)).collect();
    delete_outside(&mut tin, &boundary);
    restore_delaunay(&mut tin);
    tin
}

/// Two triangles that reach beyond the rings, so that every vertex of those has triangles all round it.
fn frame(far_corner: IVec2) -> Tin {
    let mut tin = Tin::default();
    for corner in [IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y] {
        tin.add_vertex(TinVertex { place: corner * (far_corner + 2) - 1, height: 0 });
    }
    let first = tin.add_slot();
    let second = tin.add_slot();
    tin.set(first, [0, 1, 2], [NONE; 3]);
    tin.set(second, [0, 2, 3], [3 * first + 2, NONE, NONE]);
    tin
}

/// Gives the index that each vertex gets.
fn insert_all(tin: &mut Tin, vertices: &[TinVertex]) -> Vec<u32> {
    // Each round halves the gaps along the rings. That keeps the flips few, and the walks between vertices short.
    let mut order: Vec<_> = (0..vertices.len()).collect();
    order.sort_by_key(|position| Reverse(position.trailing_zeros()));

    let mut indices = vec![NONE; vertices.len()];
    for position in order {
        let vertex = vertices[position];
        let triangle = locate(tin, vertex.place);
        indices[position] = tin.insert(vertex, triangle);
    }
    indices
}

/// Walks from the newest triangle to one that holds a place. In a Delaunay triangulation such a walk cannot circle.
fn locate(tin: &Tin, place: IVec2) -> u32 {
    let is_beyond =
        |&edge: &u32| doubled_area(tin.place(tin.origin(edge)), tin.place(tin.origin(next(edge))), place) < 0;
    let mut triangle = tin.slot_count() - 1;
    while let Some(edge) = (3 * triangle..3 * triangle + 3).find(is_beyond) {
        triangle = tin.twin(edge) / 3;
    }
    triangle
}

/// The half-edge from one vertex to another. At most one of them may be a corner of the frame.
fn edge_between(tin: &Tin, [from, to]: [u32; 2]) -> Option<u32> {
    if from < FRAME_CORNERS {
        return edge_between(tin, [to, from]).map(|edge| tin.twin(edge));
    }
    tin.edges_from(from).find(|&edge| tin.origin(next(edge)) == to)
}

/// Flips the edges that cross a side until none does.
fn force_side(tin: &mut Tin, side: [u32; 2]) {
    let mut crossing = edges_across(tin, side);
    while let Some(ends) = crossing.pop_front() {
        let Some(edge) = edge_between(tin, ends) else { continue };
        let [_, _, near, far] = tin.quadrilateral(edge);
        let is_convex = separates(tin, [near, far], ends);
        if !is_convex {
            // Another of the edges can always be flipped, and that makes room for this one.
            crossing.push_back(ends);
            continue;
        }
        tin.flip(edge);
        if separates(tin, side, [near, far]) {
            crossing.push_back([near, far]);
        }
    }
}

/// Whether two vertices lie strictly on opposite sides of the line through two others.
fn separates(tin: &Tin, [from, to]: [u32; 2], vertices: [u32; 2]) -> bool {
    let [one, other] = vertices.map(|vertex| doubled_area(tin.place(from), tin.place(to), tin.place(vertex)).signum());
    one * other < 0
}

/// The ends of each edge that crosses the line from one vertex to another.
fn edges_across(tin: &Tin, [from, to]: [u32; 2]) -> VecDeque<[u32; 2]> {
    let offset = |edge: u32| doubled_area(tin.place(from), tin.place(to), tin.place(tin.origin(edge)));
    let mut ahead = tin.edges_from(from).map(next).find(|&edge| offset(edge) < 0 && offset(next(edge)) > 0);
    let mut crossing = VecDeque::new();
    while let Some(edge) = ahead {
        crossing.push_back([tin.origin(edge), tin.origin(next(edge))]);
        let twin = tin.twin(edge);
        // No vertex lies on a side but its ends.
        ahead = match offset(previous(twin)).signum() {
            1 => Some(next(twin)),
            -1 => Some(previous(twin)),
            _ => None,
        };
    }
    crossing
}

/// Cuts along the half-edges of the `boundary`, and keeps the triangles that can be reached from them.
fn delete_outside(tin: &mut Tin, boundary: &[u32]) {
    for &edge in boundary {
        tin.join(edge, NONE);
    }
    let mut is_inside = vec![false; tin.slot_count() as usize];
    let mut reached = boundary.to_vec();
    while let Some(edge) = reached.pop() {
        if edge != NONE && !is_inside[edge as usize / 3] {
            is_inside[edge as usize / 3] = true;
            reached.extend([edge, next(edge), previous(edge)].map(|edge| tin.twin(edge)));
        }
    }
    for triangle in (0..tin.slot_count()).filter(|&triangle| !is_inside[triangle as usize]) {
        tin.delete(triangle);
    }
}

/// Lawson's flips, which undo the slivers that forcing the sides has left.
fn restore_delaunay(tin: &mut Tin) {
    let edges_of = |triangle: u32| 3 * triangle..3 * triangle + 3;
    let mut suspects: Vec<_> = tin.triangles().flat_map(edges_of).collect();
    while let Some(edge) = suspects.pop() {
        if !tin.is_delaunay(edge) {
            let flipped = tin.flip(edge);
            suspects.extend(flipped.into_iter().flat_map(edges_of));
        }
    }
}
