//! Where the grid lies relative to the eye.
//!
//! A vertex is in *grid coordinates*: x and z count grid squares from its cell's north-west corner, and y counts height
//! units. This file turns those into metres from the eye.

use super::aabb::Aabb;
use super::frustum::View;
use crate::map::grid::Grid;
use crate::map::quad::{Node, Quad, QuadSquare};
use crate::terrain::curvature::Curvature;
use glam::{DVec2, DVec3, IVec2, UVec2, Vec3A, Vec3Swizzles};

/// The transform from one cell's grid coordinates to metres from the eye.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// The cell's vertex (0, 0, 0), in metres from the eye.
    origin: DVec3,
    /// The metres in one unit of a vertex's x, y and z.
    scale: DVec3,
    /// The grid squares along the cell, and those of them, east and south, that hold data.
    cell_size: u32,
    extent: DVec2,
    pub curvature: Curvature,
}

impl Placement {
    /// The placement of coordinates that count from the whole map's corner, which is the first cell's.
    pub fn of_map(view: &View, grid: &Grid) -> Self {
        view.placement(grid, 0)
    }

    /// The drawn metres in one unit of height.
    pub fn height_unit(&self) -> f32 {
        self.scale.y as f32
    }

    /// A point in grid coordinates, as metres from the eye, before curvature lowers it.
    pub fn point(&self, vertex: DVec3) -> Vec3A {
        (self.origin + vertex * self.scale).as_vec3a()
    }

    /// The box between two corners that are given in grid coordinates, as it is seen.
    pub fn bounds(&self, low: DVec3, high: DVec3) -> Aabb {
        Aabb { low: self.point(low), high: self.point(high) }.curved(self.curvature)
    }

    /// The same as [`Grid::used_square`], for a square of this cell.
    #[inline]
    pub fn used_square(&self, quad: Quad) -> Option<[DVec2; 2]> {
        let QuadSquare { corner: from, side } = quad.square(self.cell_size);
        let to = (from + side).min(self.extent);
        to.cmpgt(from).all().then_some([from, to])
    }

    /// The box over a rectangle of the cell, between two heights.
    #[inline]
    pub fn bounds_over(&self, [north_west, south_east]: [DVec2; 2], [low, high]: [f64; 2]) -> Aabb {
        self.bounds(DVec3::new(north_west.x, low, north_west.y), DVec3::new(south_east.x, high, south_east.y))
    }

    /// The eye in grid coordinates.
    pub fn eye(&self) -> DVec3 {
        -self.origin / self.scale
    }
}

impl View {
    pub fn placement(&self, grid: &Grid, cell: u32) -> Placement {
        Placement {
            origin: grid.cell_origin(cell) - self.camera.eye,
            scale: grid.scale(),
            cell_size: grid.cell_size,
            extent: grid.cell_extent(cell).as_dvec2(),
            curvature: self.curvature,
        }
    }

    /// The box over a node's square between two heights, less any padding. It is `None` if the node is all padding.
    pub fn node_bounds(&self, grid: &Grid, node: Node, heights: [f64; 2]) -> Option<Aabb> {
        let placement = self.placement(grid, node.cell);
        Some(placement.bounds_over(placement.used_square(node.quad)?, heights))
    }

    /// The grid square of the map that is nearest the eye.
    pub fn nearest_square(&self, grid: &Grid) -> UVec2 {
        (self.camera.eye.xz() / grid.spacing).as_uvec2().min(grid.extent - 1)
    }

    /// A cell's corner, in grid squares from [`nearest_square`](Self::nearest_square). Shaders add such whole numbers
    /// exactly, so a vertex that two cells share lands in one place.
    pub fn cell_offset(&self, grid: &Grid, cell: u32) -> IVec2 {
        grid.cell_corner(cell).as_ivec2() - self.nearest_square(grid).as_ivec2()
    }
}
