//! A camera with a picture size: its projection and its frustum.
//!
//! Everything here is relative to the eye. The subtraction is done in `f64`, and what is left is
//! small wherever precision shows, so `f32` serves from then on.

use super::camera::Camera;
use super::projection::Projection;
use crate::map::grid::Grid;
use crate::map::quad::{Node, Quad};
use crate::map::texture_tree::TreeShape;
use crate::terrain::metadata::{CellTrees, Metadata};
use glam::{BVec3A, DVec2, DVec3, IVec2, Mat4, UVec2, Vec2, Vec3A, Vec3Swizzles};

/// An axis-aligned bounding box (AABB), relative to the eye.
#[derive(Clone, Copy, Debug)]
pub struct Aabb {
    pub low: Vec3A,
    pub high: Vec3A,
}

impl Aabb {
    /// From the eye to its nearest point.
    pub fn distance(&self) -> f32 {
        self.low.max(-self.high).max(Vec3A::ZERO).length()
    }
}

/// Turns the coordinates of one cell's vertices into metres from the eye.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    origin: DVec3,
    scale: DVec3,
}

impl Placement {
    /// For places counted from the map's own corner.
    pub fn of_map(view: &View, grid: &Grid) -> Self {
        view.placement(grid, 0)
    }

    pub fn height_unit(&self) -> f32 {
        self.scale.y as f32
    }

    pub fn point(&self, vertex: DVec3) -> Vec3A {
        (self.origin + vertex * self.scale).as_vec3a()
    }

    pub fn bounds(&self, low: DVec3, high: DVec3) -> Aabb {
        Aabb { low: self.point(low), high: self.point(high) }
    }

    /// The eye in the coordinates of the vertices.
    pub fn eye(&self) -> DVec3 {
        -self.origin / self.scale
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub camera: Camera,
    pub size: UVec2,
    pub projection: Projection,
    /// The inward normals of the frustum's four sides, which meet at the eye. There is no far plane.
    pub sides: [Vec3A; 4],
}

impl View {
    pub fn new(camera: Camera, size: UVec2) -> Self {
        let view = Self { camera, size, projection: camera.projection(size), sides: Default::default() };
        // A pixel to spare covers rounding, and the width of lines.
        view.narrowed(size.as_dvec2() / 2.0, size.as_dvec2() + 2.0)
    }

    /// The same view with its frustum fitted to a rectangle of the picture, given in pixels.
    pub fn narrowed(self, centre: DVec2, size: DVec2) -> Self {
        let normals = self.projection.frustum_normals(centre - size / 2.0, centre + size / 2.0);
        Self { sides: normals.map(|normal| (self.camera.axes() * normal).normalize().as_vec3a()), ..self }
    }

    /// The matrix from metres relative to the eye to clip space.
    pub fn clip_matrix(&self, near: f64) -> Mat4 {
        self.projection.matrix(self.camera.axes(), near)
    }

    /// The ray through a point of the picture, in pixels from its top left, to one metre of depth.
    pub fn ray(&self, pixel: DVec2) -> DVec3 {
        self.camera.axes() * self.projection.ray(pixel)
    }

    /// The rays through the picture's corners.
    pub fn corner_rays(&self) -> [DVec3; 4] {
        [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|corner| self.ray(corner * self.size.as_dvec2()))
    }

    pub fn sees(&self, bounds: &Aabb) -> bool {
        self.sides.iter().all(|&side| (side * bounds.low).max(side * bounds.high).element_sum() >= 0.0)
    }

    /// How far outside the frustum a box is, at least.
    pub fn distance_outside(&self, bounds: &Aabb) -> f32 {
        self.sides.iter().fold(0.0, |most, &side| most.max(-(side * bounds.low).max(side * bounds.high).element_sum()))
    }

    /// The pixels that a box may cover: the least, and one beyond the greatest.
    pub fn pixel_bounds(&self, bounds: &Aabb) -> [UVec2; 2] {
        let (to_camera, size) = (self.camera.axes().transpose().as_mat3(), self.size.as_vec2());
        let corner = |n: usize| {
            to_camera * Vec3A::select(BVec3A::new(n & 1 != 0, n & 2 != 0, n & 4 != 0), bounds.high, bounds.low)
        };
        let corners: [Vec3A; 8] = std::array::from_fn(corner);
        // Nothing nearer than this along the view is both in the box and in the picture.
        let near = self.projection.least_depth_at(bounds.distance()).max(f32::MIN_POSITIVE);
        let (mut min, mut max) = (Vec2::MAX, Vec2::MIN);
        for (n, from) in corners.into_iter().enumerate().filter(|(_, corner)| corner.z >= near) {
            for to in [1, 2, 4].map(|bit| corners[n ^ bit]) {
                let end =
                    if to.z < near { from.lerp(to, (from.z - near) / (from.z - to.z)).with_z(near) } else { from };
                for pixel in [from, end].map(|point| self.projection.pixel_of(point)) {
                    (min, max) = (min.min(pixel), max.max(pixel));
                }
            }
        }
        if bounds.distance() == 0.0 {
            [UVec2::ZERO, self.size]
        } else {
            [min - 1.0, max + 2.0].map(|pixel| pixel.min(size).as_uvec2())
        }
    }

    pub fn sees_sphere(&self, centre: Vec3A, radius: f32) -> bool {
        self.sides.iter().all(|side| side.dot(centre) >= -radius)
    }

    /// The pixels that `geometric_error` metres cover at `distance`.
    pub fn screen_space_error(&self, geometric_error: f32, distance: f32) -> f32 {
        self.projection.screen_space_error(geometric_error, distance)
    }

    pub fn placement(&self, grid: &Grid, cell: u32) -> Placement {
        Placement { origin: grid.cell_origin(cell) - self.camera.eye, scale: grid.scale() }
    }

    /// The box over a node's square between two heights, less any padding; `None` if it is all padding.
    pub fn node_bounds(&self, grid: &Grid, node: Node, [low, high]: [f64; 2]) -> Option<Aabb> {
        let [from, to] = grid.used_square(node)?;
        Some(self.placement(grid, node.cell).bounds(DVec3::new(from.x, low, from.y), DVec3::new(to.x, high, to.y)))
    }

    /// The grid square of the map that is nearest the eye.
    pub fn nearest_square(&self, grid: &Grid) -> UVec2 {
        (self.camera.eye.xz() / grid.spacing).as_uvec2().min(grid.extent - 1)
    }

    /// Fills `cells` with those that hold data, so that along any ray they come in order.
    pub fn order_cells(&self, grid: &Grid, cells: &mut Vec<u32>) {
        let outward = |count: u32, start: u32| (start..count).chain((0..start).rev());
        let counts = grid.used_cell_counts();
        let (start, across) = (self.nearest_square(grid) / grid.cell_size, grid.cells.x);
        cells.clear();
        cells.extend(
            outward(counts.y, start.y).flat_map(|row| outward(counts.x, start.x).map(move |col| row * across + col)),
        );
    }

    /// A node's children, so that along any ray they come in order.
    pub fn order_children(&self, grid: &Grid, node: Node) -> [Node; 4] {
        let children = node.children();
        let centre = grid.cell_corner(node.cell).as_dvec2() + children[2].quad.square(grid.cell_size).0;
        let beyond = self.camera.eye.xz().cmpge(centre * grid.spacing);
        let nearest = Quad { level: 1, row: beyond.y.into(), col: beyond.x.into() }.sibling_index();
        [0, 1, 3, 2].map(|turn| children[(nearest + turn) % 4])
    }

    /// A cell's corner in grid squares from [`nearest_square`](Self::nearest_square). Shaders add
    /// such whole numbers exactly, so a vertex that two cells share lands in one place.
    pub fn cell_offset(&self, grid: &Grid, cell: u32) -> IVec2 {
        grid.cell_corner(cell).as_ivec2() - self.nearest_square(grid).as_ivec2()
    }
}

pub const DEFAULT_TOLERANCE: f32 = 2.0;
/// The most that a texel covers, up to the default tolerance. A coarser tolerance allows up to `MOST_BLUR` times that.
const PIXELS_A_TEXEL: f32 = 1.5;
const MOST_BLUR: f32 = 4.0;

/// How fine the picture must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Detail {
    /// Pixels of error in height.
    pub tolerance: f32,
    /// Pixels that one texel may cover.
    pub texel_limit: f32,
    /// How many times coarser than was asked for these are, so that the picture fits a budget.
    pub lod_bias: f32,
}

impl Detail {
    pub fn new(tolerance: f32, lod_bias: f32) -> Self {
        Self {
            tolerance: tolerance * lod_bias,
            texel_limit: PIXELS_A_TEXEL * (tolerance / DEFAULT_TOLERANCE).sqrt().clamp(1.0, MOST_BLUR) * lod_bias,
            lod_bias,
        }
    }

    /// How many times too coarse a level is from any distance, at this LOD bias. It is zero for most terrains.
    pub fn least_excess(&self, metadata: &Metadata, level: u32) -> f32 {
        metadata.accuracy.least_excess_at(level) / self.lod_bias
    }

    /// How many levels finer than `quad` a cell's textures should be at `distance`.
    pub fn texture_gap(&self, view: &View, grid: &Grid, cell: &CellTrees, quad: Quad, distance: f32) -> i32 {
        let trees = cell.color.into_iter().chain([cell.normal]);
        trees.map(|tree| self.texture_level(view, grid, tree, distance)).fold(0, i32::max) - quad.level as i32
    }

    /// The coarsest level of a texture tree that is sharp enough at `distance`, or else its finest.
    /// Below 0, even the root is finer than is needed.
    pub fn texture_level(&self, view: &View, grid: &Grid, tree: TreeShape, distance: f32) -> i32 {
        let texel = grid.spacing as f32 * grid.cell_size as f32 / tree.tile_size as f32;
        ((view.screen_space_error(texel, distance) / self.texel_limit).log2().ceil() as i32).min(tree.levels as i32 - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pixel_bounds_hold_every_point_of_a_box_that_reaches_behind_the_eye() {
        let view = View::new(Camera::new([0.0; 3], [0.3, -0.4, -1.0]), UVec2::new(640, 360));
        let bounds = Aabb { low: Vec3A::new(0.5, -2.0, -4.0), high: Vec3A::new(3.0, -1.8, 5.0) };
        let [min, end] = view.pixel_bounds(&bounds);
        for pixel in (0..640 * 360).step_by(7).map(|n| UVec2::new(n % 640, n / 640)) {
            let ray = view.ray(pixel.as_dvec2() + 0.5).as_vec3a();
            let (one, other) = (bounds.low / ray, bounds.high / ray);
            let hits = one.min(other).max_element().max(0.0) <= one.max(other).min_element();
            assert!(!hits || pixel.cmpge(min).all() && pixel.cmplt(end).all(), "{pixel}");
        }
        assert!(min.x > 200 && min.y > 170, "{min}");
    }

    #[test]
    fn the_projection_agrees_with_the_rays_and_the_frustum() {
        let view = View::new(Camera::new([1e6, 50.0, 1e6], [1e6 + 3.0, 49.0, 1e6 - 4.0]), UVec2::new(640, 360));
        for (pixel, inside) in [([0.0, 0.0], true), ([640.0, 200.0], true), ([-3.0, 9.0], false), ([9.0, 363.0], false)]
        {
            let point = (view.ray(pixel.into()) * 50.0).as_vec3a();
            let clip = view.clip_matrix(0.5).project_point3a(point);
            assert!(((clip.xy() + 1.0) / 2.0 * view.size.as_vec2()).as_dvec2().abs_diff_eq(pixel.into(), 1e-2));
            assert!((clip.z - 0.01).abs() < 1e-6);
            assert_eq!(view.sees(&Aabb { low: point, high: point }), inside);
        }
    }
}
