//! Asks the finest meshes where the ground is: its height at a place, and where a ray meets it.
//!
//! Both questions walk down a cell's quadtree, and the chunks that they read are remembered. Each also has a form that
//! uses only those remembered chunks, for a caller that must not wait for storage.

use super::chunk::Chunk;
use super::grid::{Grid, Lattice};
use super::holes;
use super::quad::{Node, Quad};
use crate::support::error::Result;
use crate::support::sync::Memo;
use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// The most memory that is kept for chunks.
const REMEMBERED_BYTES: usize = 8 << 20;
/// The relative error that is forgiven where a ray passes through the edge of a triangle or of a node.
const EDGE_TOLERANCE: f64 = 1e-9;
/// This stands for a ray's step along an axis that it does not move on, so that dividing by it stays finite.
const TINY_STEP: f64 = 1e-100;
/// A distance along a ray that is beyond everything.
const ENDLESS: f64 = 1e100;

/// A node's chunk, and the depth of the tree that it is in.
pub struct ChunkInTree {
    pub chunk: Chunk,
    pub levels: u32,
}

/// Where the meshes and the holes come from.
pub trait GroundSource: Send + Sync + RefUnwindSafe + UnwindSafe {
    fn chunk(&self, node: Node) -> Result<ChunkInTree>;

    /// Which samples of a lattice are not holes, row by row.
    fn solid(&self, lattice: Lattice) -> Result<Vec<bool>>;
}

/// A line of sight in the world. Where the Earth curves away under a straight ray, the ray bends upward over the map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sightline {
    pub origin: DVec3,
    pub direction: DVec3,
    /// After `t` lengths of the direction, it is this times `t²` above a straight line. It is never negative.
    pub bend: f64,
}

impl Sightline {
    /// The point after so many lengths of the direction.
    pub fn point(&self, lengths: f64) -> DVec3 {
        self.origin + lengths * (self.direction + DVec3::Y * (self.bend * lengths))
    }

    /// The lengths after which it comes down through a plane, which holds `point` and has an upward `normal`.
    pub fn descent_through(&self, point: DVec3, normal: DVec3) -> Option<f64> {
        // Its height above the plane is a quadratic. This form of the first root loses no digits to a slight bend.
        let clearance = normal.dot(self.origin - point);
        let descent = -normal.dot(self.direction);
        let discriminant = descent * descent - 4.0 * normal.y * self.bend * clearance;
        let meets = clearance >= 0.0 && descent > 0.0 && discriminant >= 0.0;
        meets.then(|| clearance / descent.midpoint(discriminant.sqrt()))
    }
}

/// What a question may use.
#[derive(Clone, Copy, PartialEq)]
enum Access {
    /// It reads whatever it needs from the source.
    Read,
    /// It uses only the chunks that earlier questions have left in memory, and holes count as filled.
    MemoryOnly,
}

#[derive(Clone)]
struct RememberedChunk {
    chunk: Arc<Chunk>,
    /// Whether the chunk is in its cell's finest level.
    is_leaf: bool,
}

/// A node that a ray passes over or under.
struct Crossing {
    node: Node,
    /// The ray, in the space of the node's cell.
    ray: Ray,
    /// The distance along the ray at which it comes over the node.
    enter: f64,
    /// The distance along the ray at which it leaves.
    leave: f64,
}

/// Answers questions about a terrain's surface. Places are in metres east and south of the map's north-west corner.
pub struct Ground {
    grid: Grid,
    source: Arc<dyn GroundSource>,
    recent: Memo<Node, RememberedChunk>,
}

impl Ground {
    pub fn new(grid: Grid, source: Arc<dyn GroundSource>) -> Self {
        Self { grid, source, recent: Memo::new(REMEMBERED_BYTES) }
    }

    /// The elevation at a place, or `None` off the map and in a hole. It may be read from storage.
    pub fn height_at(&self, place: DVec2) -> Result<Option<f64>> {
        let Some(elevation) = self.finest_elevation(place, Access::Read, f64::MIN)? else {
            return Ok(None);
        };
        let is_solid = self.is_solid(place / self.grid.spacing)?;
        Ok(is_solid.then_some(elevation))
    }

    /// The elevation by the finest mesh that earlier questions have left in memory. Holes count as filled.
    pub fn known_height_at(&self, place: DVec2) -> Option<f64> {
        self.finest_elevation(place, Access::MemoryOnly, f64::MIN).ok()?
    }

    /// The elevation at a place, if it is over `least`. Nothing is read of a node that is all lower, so this is quick
    /// for a point that is well above the ground. Holes count as filled.
    pub fn height_if_above(&self, place: DVec2, least: f64) -> Result<Option<f64>> {
        Ok(self.finest_elevation(place, Access::Read, least)?.filter(|&elevation| elevation > least))
    }

    /// Where a line of sight first meets the ground from above.
    pub fn cast(&self, line: Sightline) -> Result<Option<DVec3>> {
        self.hit(line, Access::Read)
    }

    /// Like [`cast`](Self::cast), but by the meshes that earlier questions have left in memory.
    /// Holes count as filled.
    pub fn known_hit(&self, line: Sightline) -> Option<DVec3> {
        self.hit(line, Access::MemoryOnly).ok()?
    }

    /// A node's chunk, or `None` if it is not in memory and may not be read.
    fn chunk(&self, node: Node, access: Access) -> Result<Option<RememberedChunk>> {
        if access == Access::MemoryOnly {
            return Ok(self.recent.peek(node));
        }
        let read = || {
            let ChunkInTree { chunk, levels } = self.source.chunk(node)?;
            Ok(RememberedChunk { chunk: Arc::new(chunk), is_leaf: node.quad.level + 1 >= levels })
        };
        self.recent.get(node, read, |remembered| remembered.chunk.bytes()).map(Some)
    }

    /// Whether a place, in grid squares on the map, is not a hole.
    fn is_solid(&self, place: DVec2) -> Result<bool> {
        let by_row = self.source.solid(Lattice { origin: place.as_ivec2(), step: 1, count: UVec2::splat(2) })?;
        let clockwise = [by_row[0], by_row[1], by_row[3], by_row[2]];
        Ok(holes::is_solid(clockwise, place.fract()))
    }

    /// The elevation of the finest chunk that `access` can reach at a place, whether or not there is a hole. The
    /// search is given up at a node that is all below `least`.
    fn finest_elevation(&self, place: DVec2, access: Access, least: f64) -> Result<Option<f64>> {
        let is_on_map = place.cmpge(DVec2::ZERO).all() && place.cmple(self.grid.span()).all();
        if !is_on_map {
            return Ok(None);
        }
        let grid_place = (place / self.grid.spacing).min(self.grid.extent.as_dvec2());
        let grid_square = grid_place.as_uvec2().min(self.grid.extent - 1);
        let cell = self.grid.cell_at(grid_square);
        let cell_corner = self.grid.cell_corner(cell);
        let in_cell = grid_square - cell_corner;
        let smallest = Quad { level: self.grid.cell_size.ilog2(), row: in_cell.y, col: in_cell.x };

        let mut finest = None;
        for level in 0..=smallest.level {
            let Some(found) = self.chunk(Node { cell, quad: smallest.ancestor(level) }, access)? else { break };
            if self.grid.elevation(f64::from(found.chunk.max_y) + found.chunk.slack(self.grid.height_unit)) < least {
                return Ok(None);
            }
            finest = Some(found.chunk);
            if found.is_leaf {
                break;
            }
        }
        let height = finest.and_then(|chunk| chunk.height_at(grid_place - cell_corner.as_dvec2()));
        Ok(height.map(|height| self.grid.elevation(height)))
    }

    fn hit(&self, line: Sightline, access: Access) -> Result<Option<DVec3>> {
        let scale = self.grid.scale();
        let cross_root = |cell| {
            let origin = (line.origin - self.grid.cell_origin(cell)) / scale;
            let ray = Ray { origin, step: line.direction / scale, bend: line.bend / scale.y };
            self.crossing(Node::root(cell), ray)
        };
        let roots = self.grid.used_cells().filter_map(cross_root).collect();
        let distance = self.first_hit(roots, access)?;
        Ok(distance.map(|distance| line.point(distance)))
    }

    /// Where a ray is over the part of a node that is not padding, if it ever is.
    fn crossing(&self, node: Node, ray: Ray) -> Option<Crossing> {
        let low = node.quad.corner(self.grid.cell_size);
        let high = (low + node.quad.side(self.grid.cell_size)).min(self.grid.cell_extent(node.cell));
        if !high.cmpgt(low).all() {
            return None;
        }
        let [enter, leave] = ray.span_over(low.as_dvec2(), high.as_dvec2())?;
        Some(Crossing { node, ray, enter, leave })
    }

    fn child_crossings(&self, parent: &Crossing) -> impl Iterator<Item = Crossing> {
        parent.node.children().into_iter().filter_map(|child| self.crossing(child, parent.ray))
    }

    /// The distance along the ray to its first hit in any of some nodes, which do not overlap.
    fn first_hit(&self, mut crossings: Vec<Crossing>, access: Access) -> Result<Option<f64>> {
        crossings.sort_by(|a, b| a.enter.total_cmp(&b.enter));
        for crossing in &crossings {
            if let Some(distance) = self.hit_in_node(crossing, access)? {
                return Ok(Some(distance));
            }
        }
        Ok(None)
    }

    fn hit_in_node(&self, crossing: &Crossing, access: Access) -> Result<Option<f64>> {
        let Some(RememberedChunk { chunk, is_leaf }) = self.chunk(crossing.node, access)? else {
            return Ok(None);
        };
        let lowest_of_ray = crossing.ray.lowest_between(crossing.enter, crossing.leave);
        if lowest_of_ray > f64::from(chunk.max_y) + chunk.slack(self.grid.height_unit) {
            return Ok(None);
        }
        if !is_leaf && self.can_reach_children(crossing, access) {
            return self.first_hit(self.child_crossings(crossing).collect(), access);
        }
        self.hit_on_mesh(&chunk, crossing, access)
    }

    /// Whether the chunks of all the children that the ray crosses can be had.
    fn can_reach_children(&self, parent: &Crossing, access: Access) -> bool {
        access == Access::Read || self.child_crossings(parent).all(|child| self.recent.peek(child.node).is_some())
    }

    /// The distance along the ray to the first of a chunk's triangles that it meets outside a hole.
    fn hit_on_mesh(&self, chunk: &Chunk, crossing: &Crossing, access: Access) -> Result<Option<f64>> {
        let ray = crossing.ray;
        let furthest = crossing.leave * (1.0 + EDGE_TOLERANCE);
        let hits = chunk.ground_points().filter_map(|triangle| ray.hit(triangle));
        let mut distances: Vec<_> = hits.filter(|&distance| distance <= furthest).collect();
        distances.sort_by(f64::total_cmp);

        let origin_on_map = ray.origin.xz() + self.grid.cell_corner(crossing.node.cell).as_dvec2();
        for distance in distances {
            if access == Access::MemoryOnly || self.is_solid(origin_on_map + distance * ray.step.xz())? {
                return Ok(Some(distance));
            }
        }
        Ok(None)
    }
}

/// A ray in the space of one cell's vertices: grid squares from its corner, and height units.
/// A distance along it is a multiple of `step`, and so is the same in every space.
#[derive(Clone, Copy)]
struct Ray {
    origin: DVec3,
    step: DVec3,
    /// This is as in a [`Sightline`].
    bend: f64,
}

impl Ray {
    fn as_sightline(self) -> Sightline {
        Sightline { origin: self.origin, direction: self.step, bend: self.bend }
    }

    /// The least height that the ray has between two distances.
    fn lowest_between(self, enter: f64, leave: f64) -> f64 {
        let distance = if self.step.y < 0.0 { (-self.step.y / (2.0 * self.bend)).clamp(enter, leave) } else { enter };
        self.as_sightline().point(distance).y
    }

    /// The distances at which the ray comes over a rectangle and leaves it, by the slab method.
    fn span_over(self, low: DVec2, high: DVec2) -> Option<[f64; 2]> {
        let step = self.step.xz().map(|step| if step == 0.0 { TINY_STEP } else { step });
        let to_low = (low - self.origin.xz()) / step;
        let to_high = (high - self.origin.xz()) / step;
        let enter = to_low.min(to_high).max_element().max(0.0);
        let mut leave = to_low.max(to_high).min_element();
        // A vertical ray on the rectangle's far edge would leave at once, but is still over it.
        if leave == 0.0 && self.step.xz() == DVec2::ZERO {
            leave = ENDLESS;
        }
        (enter <= leave).then_some([enter, leave])
    }

    /// The distance at which the ray meets the front of a triangle, if it does.
    fn hit(self, triangle: [DVec3; 3]) -> Option<f64> {
        let [a, b, c] = triangle.map(|point| point - self.origin);
        let normal = (b - a).cross(c - a);
        let distance = self.as_sightline().descent_through(triangle[0], normal)?;
        // The straight line from the origin to that point passes through the triangle if the ray does.
        let chord = self.step + DVec3::Y * (self.bend * distance);
        let facing = normal.dot(chord);
        // The quotient is the barycentric weight of the corner that is opposite the edge.
        let is_within_edge = |from: DVec3, to: DVec3| from.cross(to).dot(chord) / facing >= -EDGE_TOLERANCE;
        let is_inside = is_within_edge(a, b) && is_within_edge(b, c) && is_within_edge(c, a);
        is_inside.then_some(distance)
    }
}
