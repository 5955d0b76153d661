//! The walls on the map's rim, which run from the edge of the ground down to the map's base.

use crate::lod::boundary::{self, Post, WallVertex};
use crate::map::grid::{Grid, Lattice};
use crate::map::quad::Node;
use crate::support::error::Result;
use crate::terrain::Terrain;
use glam::{IVec2, UVec2};

/// The outward directions of the north, east, south and west sides.
pub const OUTWARD: [IVec2; 4] = [IVec2::NEG_Y, IVec2::X, IVec2::Y, IVec2::NEG_X];

/// The sides of a node that lie on the map's rim, each as its outward direction.
pub fn rim_sides(grid: &Grid, node: Node) -> impl Iterator<Item = IVec2> + use<> {
    let from = grid.node_corner(node);
    let to = from + node.quad.side(grid.cell_size);
    let is_on_rim = [from.y == 0, to.x >= grid.extent.x, to.y >= grid.extent.y, from.x == 0];
    OUTWARD.into_iter().zip(is_on_rim).filter_map(|(outward, is_on_rim)| is_on_rim.then_some(outward))
}

/// Rough heights on a lattice, in height units and row by row. Samples off the map repeat the last one on it.
pub fn rough_heights(terrain: &dyn Terrain, lattice: Lattice) -> Result<Vec<f32>> {
    let grid = terrain.grid();
    let elevations = terrain.rough_elevations(lattice, 0.0)?;
    let last_on_map = (grid.extent - lattice.origin.as_uvec2()) / lattice.step;
    let mut heights = Vec::with_capacity(lattice.count.element_product() as usize);
    for y in 0..lattice.count.y {
        for x in 0..lattice.count.x {
            let sample = UVec2::new(x, y).min(last_on_map);
            let elevation = elevations[(sample.y * lattice.count.x + sample.x) as usize];
            heights.push(grid.height(elevation.into()) as f32);
        }
    }
    Ok(heights)
}

/// One sample on the rim.
struct RimSample {
    post: Post,
    /// Whether there is ground here, and not a hole.
    is_solid: bool,
}

/// Adds the wall along one of a node's [rim sides](rim_sides).
///
/// `tile` is the lattice of the node's boundary tile. If the node has holes, `solid` says which of those samples are
/// ground.
pub fn add_rim_wall(
    terrain: &dyn Terrain,
    node: Node,
    tile: Lattice,
    outward: IVec2,
    solid: Option<&[bool]>,
    walls: &mut Vec<WallVertex>,
) -> Result<()> {
    let grid = terrain.grid();
    let step = tile.step as i32;
    // The wall runs east or south from `start`, and stops where the tile or the map ends.
    let along = outward.perp().abs();
    let end = (tile.origin + (tile.count.as_ivec2() - 1) * step).min(grid.extent.as_ivec2());
    let start = IVec2::select(outward.cmpgt(IVec2::ZERO), end, tile.origin);
    let steps = ((end - start).dot(along) as u32).div_ceil(tile.step);
    let line = Lattice { origin: start, step: tile.step, count: along.as_uvec2() * steps + 1 };
    let heights = rough_heights(terrain, line)?;

    let cell_corner = grid.cell_corner(node.cell).as_ivec2();
    let sample = |index: u32| {
        let on_map = (start + along * step * index as i32).min(end);
        let nearest = (on_map - tile.origin + step / 2) / step;
        let place = (on_map - cell_corner).as_vec2();
        RimSample {
            post: Post { place, height: heights[index as usize], outward: outward.as_vec2() },
            is_solid: solid.is_none_or(|solid| solid[(nearest.y * tile.count.x as i32 + nearest.x) as usize]),
        }
    };
    for index in 0..steps {
        let Some([from, to]) = solid_span(sample(index), sample(index + 1)) else { continue };
        // A panel faces to the right of the way from its first post to its second.
        let posts = if along.perp() == outward { [from, to] } else { [to, from] };
        walls.extend(boundary::panel(posts, boundary::TOP));
    }
    Ok(())
}

/// The ends of the ground between two neighbouring samples, if there is any. A hole begins halfway between them.
fn solid_span(from: RimSample, to: RimSample) -> Option<[Post; 2]> {
    let middle = Post {
        place: from.post.place.midpoint(to.post.place),
        height: from.post.height.midpoint(to.post.height),
        ..from.post
    };
    match (from.is_solid, to.is_solid) {
        (true, true) => Some([from.post, to.post]),
        (true, false) => Some([from.post, middle]),
        (false, true) => Some([middle, to.post]),
        (false, false) => None,
    }
}
