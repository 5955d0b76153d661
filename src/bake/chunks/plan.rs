//! How many levels a cell gets, and the error and the vertices that each is allowed.

use crate::support::limits;

/// A chunk's width over its error. It sets how much of the picture a chunk covers: a fifth of the
/// width at the default tolerance. Narrower chunks follow the tolerance more closely, and so draw
/// fewer triangles, but take more draw calls and more skirts.
const WIDTH_OVER_ERROR: f64 = 120.0;
/// The fewest grid squares along a leaf chunk, unless the whole cell is smaller.
const SMALLEST_SIDE: u32 = 8;
/// A chunk with this many grid squares a side cannot run out of 16-bit indices, even with every sample and four skirts.
const SAFE_SIDE: u32 = 128;
/// The most vertices in a larger chunk. It is under half of what 16 bits can number, since each vertex on an edge has
/// a twin in the skirt.
const LARGE_CHUNK_VERTICES: u32 = 28_000;
/// The share by which the finest error is widened, so that a sample exactly at the limit is not split over a rounding.
const ROUNDING_SLACK: f64 = 1e-7;
/// The root chunk divides each side of the cell into at least this many edges.
const BORDER_EDGES: u32 = 8;

/// What a cell's meshes are asked to be.
#[derive(Clone, Copy, Debug)]
pub struct MeshSpec {
    /// The number of grid squares along the cell.
    pub cell_size: u32,
    /// The width of a grid square, in metres.
    pub h_scale: f64,
    /// The height unit, in metres.
    pub v_scale: f64,
    /// The largest error of the finest level, in metres.
    pub error: f64,
}

/// The limits on each level of a cell. All its errors are in height units.
pub struct LevelPlan {
    pub cell_size: u32,
    /// The most levels. A cell that reaches the finest error sooner stops there.
    pub levels: u32,
    pub finest_error: f32,
    /// The width of a grid square, in height units.
    square_width: f64,
}

impl LevelPlan {
    pub fn new(spec: &MeshSpec) -> Self {
        let square_width = spec.h_scale / spec.v_scale;
        let finest_error = spec.error / spec.v_scale * (1.0 + ROUNDING_SLACK);
        let ideal_leaf_side = (finest_error / square_width * WIDTH_OVER_ERROR) as u32;
        let leaf_side = ideal_leaf_side.clamp(SMALLEST_SIDE, SAFE_SIDE).next_power_of_two().min(spec.cell_size);
        let levels = ((spec.cell_size / leaf_side).ilog2() + 1).min(limits::MESH_LEVELS);
        Self { cell_size: spec.cell_size, levels, finest_error: finest_error as f32, square_width }
    }

    /// The error that suits a chunk of this level, whatever the finest error is.
    pub fn natural_error(&self, level: u32) -> f32 {
        (self.square_width * f64::from(self.cell_size >> level) / WIDTH_OVER_ERROR) as f32
    }

    /// The error that a level is refined to.
    pub fn error(&self, level: u32) -> f32 {
        if level + 1 == self.levels { self.finest_error } else { self.natural_error(level).max(self.finest_error) }
    }

    /// How many vertices a level may add to one chunk, or `None` if its chunks are too small to need a limit.
    /// With their skirts, all the vertices that the large levels add together stay within 16-bit indices.
    pub fn vertex_allowance(&self, level: u32) -> Option<u32> {
        let large_levels = (self.cell_size / SAFE_SIDE).max(1).ilog2();
        if level < large_levels { Some(LARGE_CHUNK_VERTICES / large_levels) } else { None }
    }

    /// The root has a vertex this often along the cell's border. That limits how far below the samples a
    /// neighbouring cell's edge can lie, and so how deep the border's skirts must be.
    pub fn border_step(&self) -> i32 {
        (self.cell_size / BORDER_EDGES).max(1) as i32
    }
}
