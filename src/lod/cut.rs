//! Cuts a part out of a chunk, as a chunk of its own.
//!
//! Level ground needs few triangles, so a map's finest chunks may have some that are tens of kilometres long. Curvature
//! moves only their corners, and they would hang far below the Earth's surface. So under curvature a quadtree goes on
//! below its leaves, with chunks that are cut from them. These have the leaf's surface, and no edge longer than their
//! own diagonal.

use super::skirts::{ChunkSquare, SIDES};
use crate::map::chunk::{Chunk, RESTART, Vertex, plan_area};
use crate::map::quad::Quad;
use glam::{DVec3, IVec2, Vec3Swizzles};
use rustc_hash::FxHashMap;

/// The part of a chunk within `quad`, with skirts. `height_unit` is in true metres. It is `None` if the part would have
/// more vertices than its indices can number.
pub fn part_of(whole: &Chunk, quad: Quad, cell_size: u32, height_unit: f64) -> Option<Chunk> {
    let mut part = Part::new(ChunkSquare::of(quad, cell_size, whole.packing));
    part.add_whole_triangles(whole);
    for triangle in whole.ground() {
        if !triangle.iter().all(|corner| part.square.holds(corner.place())) {
            part.add_clipped_triangle(triangle);
        }
    }

    let error = whole.error + (part.rounding * height_unit) as f32;
    let margin = (f64::from(error) / height_unit).ceil() as i16;
    let heights = || part.vertices.iter().map(|vertex| vertex.y);
    let min_y = heights().min().map_or(whole.min_y, |lowest| lowest.saturating_sub(margin).max(whole.min_y));
    let max_y = heights().max().map_or(whole.max_y, |highest| highest.saturating_add(margin).min(whole.max_y));

    // The whole chunk's skirts reach any neighbour of its own, and every other part lies above them.
    let lowest = whole.vertices.iter().map(|vertex| vertex.y.min(vertex.y.saturating_add(vertex.morph))).min()?;
    part.add_skirts(lowest.saturating_sub(1));

    let Part { vertices, indices, .. } = part;
    (vertices.len() < usize::from(RESTART)).then_some(Chunk {
        error,
        min_y: min_y.min(max_y),
        max_y: max_y.max(min_y),
        vertices,
        indices,
        packing: whole.packing,
    })
}

/// A chunk that is being put together. Its vertices do not morph, since it has its parent's shape already.
struct Part {
    square: ChunkSquare,
    vertices: Vec<Vertex>,
    indices: Vec<u16>,
    /// The index of the ground's vertex at each place.
    index_at: FxHashMap<IVec2, u16>,
    /// The most height units by which a new vertex has been rounded.
    rounding: f64,
}

impl Part {
    fn new(square: ChunkSquare) -> Self {
        Self { square, vertices: Vec::new(), indices: Vec::new(), index_at: FxHashMap::default(), rounding: 0.0 }
    }

    /// The index of the ground's vertex at a place. If there is none, one is made with this height.
    fn vertex_at(&mut self, place: IVec2, height: i16) -> u16 {
        *self.index_at.entry(place).or_insert_with(|| {
            self.vertices.push(Vertex::new(place, height, 0));
            (self.vertices.len() - 1) as u16
        })
    }

    /// Adds the stretches of a chunk's strips that lie wholly in the square.
    fn add_whole_triangles(&mut self, whole: &Chunk) {
        for corner in whole.ground().flatten() {
            if self.square.holds(corner.place()) {
                self.vertex_at(corner.place(), corner.y);
            }
        }
        for strip in whole.strips() {
            let own_index = |&index: &u16| self.index_at.get(&whole.vertices[usize::from(index)].place()).copied();
            let own_indices: Vec<_> = strip.iter().map(own_index).collect();
            let mut start = 0;
            for stretch in own_indices.split(Option::is_none) {
                let mut indices: Vec<_> = stretch.iter().flatten().copied().collect();
                if start % 2 == 1 && !indices.is_empty() {
                    // A strip's winding alternates, so one that began at an odd index needs another in front.
                    indices.insert(0, indices[0]);
                }
                self.add_ground_strip(&indices);
                start += stretch.len() + 1;
            }
        }
    }

    /// Adds a strip, unless it covers no ground.
    fn add_ground_strip(&mut self, strip: &[u16]) {
        let corners = |three: &[u16]| [0, 1, 2].map(|corner| self.vertices[usize::from(three[corner])]);
        if strip.windows(3).any(|three| plan_area(corners(three)) != 0) {
            self.indices.extend_from_slice(strip);
            self.indices.push(RESTART);
        }
    }

    /// Adds as much of a triangle as lies in the square. The edges of an RTIN cross the square's only on samples, so
    /// only the heights there are rounded.
    fn add_clipped_triangle(&mut self, triangle: [Vertex; 3]) {
        let point = |vertex: Vertex| DVec3::new(vertex.x.into(), vertex.y.into(), vertex.z.into());
        let mut polygon = triangle.map(point).to_vec();
        for outward in SIDES {
            polygon = clipped(&polygon, |point| self.square.distance_beyond(point.xz(), outward));
        }
        let mut corners = Vec::new();
        for point in polygon {
            self.rounding = self.rounding.max((point.y - point.y.round()).abs());
            corners.push(self.vertex_at(point.xz().round().as_ivec2(), point.y.round() as i16));
        }
        for pair in corners.windows(2).skip(1) {
            self.add_ground_strip(&[corners[0], pair[0], pair[1]]);
        }
    }

    /// Hangs a skirt from each side, down to the height `foot`.
    fn add_skirts(&mut self, foot: i16) {
        for outward in SIDES {
            let is_on_side = |&index: &u16| self.square.has_on_side(self.vertices[usize::from(index)], outward);
            let mut tops: Vec<_> = self.index_at.values().copied().filter(is_on_side).collect();
            tops.sort_by_key(|&top| self.vertices[usize::from(top)].place().dot(outward.perp()));
            for top in tops {
                self.indices.extend([top, self.vertices.len() as u16]);
                self.vertices.push(Vertex { y: foot, ..self.vertices[usize::from(top)] });
            }
            self.indices.push(RESTART);
        }
    }
}

/// The part of a convex polygon where `beyond`, which is linear, is not above zero: Sutherland and Hodgman, "Reentrant
/// Polygon Clipping", 1974.
fn clipped(polygon: &[DVec3], beyond: impl Fn(DVec3) -> f64) -> Vec<DVec3> {
    let mut kept = Vec::new();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        if beyond(from) <= 0.0 {
            kept.push(from);
        }
        if beyond(from) * beyond(to) < 0.0 {
            kept.push(from.lerp(to, beyond(from) / (beyond(from) - beyond(to))));
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::DVec2;

    #[test]
    fn every_part_covers_its_square_with_the_surface_of_the_whole() {
        // One triangle covers the south-east half, and three meet at a peak in the other.
        let vertex = |x, z, y| Vertex { x, y, z, morph: 7 };
        let vertices =
            vec![vertex(0, 0, 0), vertex(0, 16, 80), vertex(16, 0, 48), vertex(16, 16, 3), vertex(4, 4, 200)];
        let indices = vec![1, 3, 2, RESTART, 0, 1, 4, 2, RESTART, 0, 4, 2];
        let whole = Chunk { min_y: 0, max_y: 200, vertices, indices, ..Chunk::default() };

        let children = Quad::ROOT.children();
        for quad in children.into_iter().chain(children.into_iter().flat_map(Quad::children)) {
            let part = part_of(&whole, quad, 16, 1.0).unwrap();
            let side = i64::from(quad.side(16));
            assert_eq!(part.ground().map(plan_area).sum::<i64>(), 2 * side * side, "{quad:?}");
            assert!(part.vertices.iter().all(|vertex| vertex.morph == 0));
            assert_eq!(
                part.strips().filter(|strip| strip.len() >= 4 && part.vertices[usize::from(strip[1])].y < 0).count(),
                4
            );

            let corner: DVec2 = quad.corner(16).as_dvec2();
            assert!((part.height_at(corner).unwrap() - whole.height_at(corner).unwrap()).abs() <= 0.5, "{quad:?}");
        }
    }
}
