//! Takes away the vertices that later ones have made needless.
//!
//! A vertex can go if the polygon round it has any triangulation that fits the samples. That need not be the Delaunay
//! one, so edges come to follow ridges and valleys. Dynamic programming over the polygon's chords finds it.

use super::field::{SampleBlock, TinVertex, distance_from_plane, doubled_area};
use super::topology::{NONE, Tin, next};

/// A vertex with more neighbours than the mean stays. The search grows as the cube of their number, and trying every
/// vertex would take three times as long to save a tenth of the triangles.
const MOST_NEIGHBOURS: usize = 6;
/// No new triangle is longer than this many times its width. Slivers shade badly, and rounding could fold them over.
const MOST_ASPECT: i64 = 16;

/// Removes what it can of the vertices from `first` on, none of which may be on the boundary.
pub fn remove_needless(tin: &mut Tin, first: u32, block: &SampleBlock, tolerance: f64) {
    for vertex in first..tin.vertices.len() as u32 {
        let Some(star) = Star::round(tin, vertex) else { continue };
        let mut search = Search { star: &star, block, tolerance, chords: [[Chord::Untried; _]; _] };
        if search.can_fill(0, star.count - 1) {
            search.replace_star(tin);
        }
    }
}

/// The triangles round a vertex. Each array has an entry for each neighbour, clockwise.
struct Star {
    centre: TinVertex,
    count: usize,
    indices: [u32; MOST_NEIGHBOURS],
    neighbours: [TinVertex; MOST_NEIGHBOURS],
    triangles: [u32; MOST_NEIGHBOURS],
    /// The twin of the edge from each neighbour to the next.
    beyond: [u32; MOST_NEIGHBOURS],
}

impl Star {
    fn round(tin: &Tin, vertex: u32) -> Option<Self> {
        let centre = tin.vertices[vertex as usize];
        let mut star = Self {
            centre,
            count: 0,
            indices: [NONE; _],
            neighbours: [centre; _],
            triangles: [NONE; _],
            beyond: [NONE; _],
        };
        for outer_edge in tin.edges_from(vertex).map(next) {
            if star.count == MOST_NEIGHBOURS {
                return None;
            }
            let index = tin.origin(outer_edge);
            star.indices[star.count] = index;
            star.neighbours[star.count] = tin.vertices[index as usize];
            star.triangles[star.count] = outer_edge / 3;
            star.beyond[star.count] = tin.twin(outer_edge);
            star.count += 1;
        }
        Some(star)
    }
}

/// What is known of the part of the polygon that a chord cuts off.
#[derive(Clone, Copy, PartialEq)]
enum Chord {
    Untried,
    Unfillable,
    /// It can be filled, with this neighbour as the third corner of the triangle on the chord.
    Apex(u8),
}

struct Search<'a> {
    star: &'a Star,
    block: &'a SampleBlock,
    tolerance: f64,
    /// By the chord's first neighbour, and then its last.
    chords: [[Chord; MOST_NEIGHBOURS]; MOST_NEIGHBOURS],
}

impl Search<'_> {
    /// Whether the polygon of the neighbours from `first` to `last` has a triangulation that fits.
    fn can_fill(&mut self, first: usize, last: usize) -> bool {
        if last == first + 1 {
            return true;
        }
        if self.chords[first][last] == Chord::Untried {
            let apex = (first + 1..last).find(|&apex| {
                let corners = [first, apex, last].map(|neighbour| self.star.neighbours[neighbour]);
                // The scan costs most, so it comes last.
                self.is_promising(corners)
                    && self.can_fill(first, apex)
                    && self.can_fill(apex, last)
                    && self.block.worst_under(corners, 1).error <= self.tolerance
            });
            self.chords[first][last] = apex.map_or(Chord::Unfillable, |apex| Chord::Apex(apex as u8));
        }
        self.chords[first][last] != Chord::Unfillable
    }

    /// Whether a triangle faces up, is no sliver, and fits the vertex that is to go if that is under it.
    fn is_promising(&self, corners: [TinVertex; 3]) -> bool {
        let [a, b, c] = corners.map(|corner| corner.place);
        let longest_squared = a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a));
        if i64::from(doubled_area(a, b, c)) * MOST_ASPECT < i64::from(longest_squared) {
            return false;
        }
        let centre = self.star.centre;
        let is_beside = [[a, b], [b, c], [c, a]].into_iter().any(|[from, to]| doubled_area(from, to, centre.place) < 0);
        is_beside || distance_from_plane(corners, centre) <= self.tolerance
    }

    /// Puts the triangulation that was found in the place of the star, which has two triangles more.
    fn replace_star(&self, tin: &mut Tin) {
        let last = self.star.count - 1;
        let closing_edge = self.build(tin, 0, last);
        tin.join(closing_edge, self.star.beyond[last]);
        tin.delete(self.star.triangles[0]);
        tin.delete(self.star.triangles[last]);
    }

    /// Makes the triangles that a chord cuts off, and gives the half-edge that runs along it from `last` to `first`.
    fn build(&self, tin: &mut Tin, first: usize, last: usize) -> u32 {
        let Chord::Apex(apex) = self.chords[first][last] else { return self.star.beyond[first] };
        let apex = usize::from(apex);
        let twins = [self.build(tin, first, apex), self.build(tin, apex, last), NONE];
        // Each neighbour but the first and the last is the apex of exactly one triangle.
        let triangle = self.star.triangles[apex];
        tin.set(triangle, [first, apex, last].map(|neighbour| self.star.indices[neighbour]), twins);
        3 * triangle + 2
    }
}
