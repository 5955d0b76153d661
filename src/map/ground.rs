//! Asking the finest meshes where the ground is.

use super::Map;
use super::chunk::{Chunk, Vertex};
use super::quad::{Node, Quad};
use crate::support::error::Result;
use crate::support::sync::Memo;
use glam::{DVec2, DVec3, Vec3Swizzles};
use std::sync::Arc;

pub const BYTES: usize = 8 << 20;

/// Chunks read lately, each with the number of levels in its cell.
pub type Chunks = Memo<Node, Result<(Arc<Chunk>, u32)>>;

impl Map {
    /// The ground's elevation in metres at `x` metres east and `z` metres south of the map's
    /// north-west corner, or `None` off the map. It is that of the finest mesh, and may be read from disk.
    pub fn height_at(&self, x: f64, z: f64) -> Result<Option<f64>> {
        self.finest_height(DVec2::new(x, z), |node| self.ground_chunk(node).map(Some))
    }

    /// The elevation by the finest mesh that earlier questions have left in memory.
    pub(crate) fn known_height_at(&self, place: DVec2) -> Option<f64> {
        self.finest_height(place, |node| self.ground.peek(node).transpose()).ok().flatten()
    }

    fn ground_chunk(&self, node: Node) -> Result<(Arc<Chunk>, u32)> {
        let read =
            || self.open_cell(node.cell).and_then(|mut file| Ok((Arc::new(file.chunk(node.quad)?), file.levels)));
        let bytes = |(chunk, _): &(Arc<Chunk>, u32)| 8 * chunk.vertices.len() + 2 * chunk.indices.len();
        self.ground.get(node, read, |read| read.as_ref().map_or(0, bytes))
    }

    fn finest_height(
        &self,
        place: DVec2,
        fetch: impl Fn(Node) -> Result<Option<(Arc<Chunk>, u32)>>,
    ) -> Result<Option<f64>> {
        if !(place.cmpge(DVec2::ZERO).all() && place.cmple(self.span()).all()) {
            return Ok(None);
        }
        let grid = (place / self.manifest.h_scale).min(self.manifest.extent.as_dvec2());
        let square = grid.as_uvec2().min(self.manifest.extent - 1);
        let (cell, size) = (self.cell_at(square), self.manifest.cell_size);
        let corner = self.cell_corner(cell);
        let smallest = Quad { level: size.ilog2(), row: square.y - corner.y, col: square.x - corner.x };
        let mut finest = None;
        for level in 0..=smallest.level {
            let Some((chunk, levels)) = fetch(Node { cell, quad: smallest.ancestor(level) })? else { break };
            finest = Some(chunk);
            if level + 1 == levels {
                break;
            }
        }
        let height = finest.and_then(|chunk| chunk.height_at(grid - corner.as_dvec2()));
        Ok(height.map(|height| self.manifest.elevation(height)))
    }

    /// Where a ray first meets the ground from above.
    pub(crate) fn cast_ray(&self, origin: DVec3, direction: DVec3) -> Result<Option<DVec3>> {
        let ray_in =
            |cell| Ray { origin: (origin - self.cell_origin(cell)) / self.scale(), step: direction / self.scale() };
        let mut roots = self.cells().map(|cell| (Node::root(cell), ray_in(cell)));
        Ok(self.first_hit(&mut roots)?.map(|along| origin + along * direction))
    }

    fn first_hit(&self, nodes: &mut dyn Iterator<Item = (Node, Ray)>) -> Result<Option<f64>> {
        let size = self.manifest.cell_size;
        let crossing = |(node, ray): (Node, Ray)| {
            let low = node.quad.corner(size);
            let high = (low + node.quad.side(size)).min(self.cell_extent(node.cell));
            let span = ray.span_over(low.as_dvec2(), high.as_dvec2()).filter(|_| high.cmpgt(low).all());
            span.map(|span| (span, node, ray))
        };
        let mut crossed: Vec<_> = nodes.filter_map(crossing).collect();
        crossed.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
        for ([enter, leave], node, ray) in crossed {
            let (chunk, levels) = self.ground_chunk(node)?;
            let lowest = ray.origin.y + (enter * ray.step.y).min(leave * ray.step.y);
            let hit = if lowest > f64::from(chunk.max_y) + chunk.slack(self.manifest.v_scale) {
                None
            } else if node.quad.level + 1 < levels {
                self.first_hit(&mut node.children().into_iter().map(|child| (child, ray)))?
            } else {
                let hits = chunk.ground().filter_map(|triangle| ray.hit(triangle));
                hits.filter(|&along| along <= leave * (1.0 + 1e-9)).reduce(f64::min)
            };
            if hit.is_some() {
                return Ok(hit);
            }
        }
        Ok(None)
    }
}

/// In the units of a cell's vertices.
#[derive(Clone, Copy)]
struct Ray {
    origin: DVec3,
    step: DVec3,
}

impl Ray {
    /// The stretch of the ray that lies over a rectangle.
    fn span_over(self, low: DVec2, high: DVec2) -> Option<[f64; 2]> {
        let step = self.step.xz().map(|step| if step == 0.0 { 1e-100 } else { step });
        let [one, other] = [low, high].map(|corner| (corner - self.origin.xz()) / step);
        let (enter, leave) = (one.min(other).max_element().max(0.0), one.max(other).min_element());
        // A ray that runs along the rectangle's far edge leaves at once, but is still over it.
        let leave = if leave == 0.0 && self.step.xz() == DVec2::ZERO { 1e100 } else { leave };
        (enter <= leave).then_some([enter, leave])
    }

    fn hit(self, triangle: [Vertex; 3]) -> Option<f64> {
        let [a, b, c] = triangle.map(|v| DVec3::new(v.x.into(), v.y.into(), v.z.into()) - self.origin);
        let normal = (b - a).cross(c - a);
        let facing = normal.dot(self.step);
        let inside = [(a, b), (b, c), (c, a)].iter().all(|(from, to)| from.cross(*to).dot(self.step) / facing >= -1e-9);
        Some(normal.dot(a) / facing).filter(|&along| facing < 0.0 && inside && along >= 0.0)
    }
}
