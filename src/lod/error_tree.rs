//! The error tree: for each node of a quadtree over a sheet, how far the ground is from the patch that would draw it.
//!
//! A chunk's error is measured when it is baked. A tessellated patch is never baked, so its error is measured here,
//! when its sheet of heights is loaded. A patch is 8 by 8 quads whose corners lie on samples. At the finest level a
//! quad is one grid square, and has no error. Each level above doubles the *stride*, which is the grid squares along a
//! quad, and so skips more samples. A patch's error is the greatest distance from any of those to the quad over it.
//!
//! Vulkan lets a tessellator cut a quad along either diagonal, so every sample is measured against both.
//!
//! The tree is built from the finest level up, and its errors are *nested*: a node's error is raised, if need be, to
//! more than any of its children's. A walk from the root can then stop at the first node that is good enough.
//! [`patches`](super::patches) does that for each view.

use crate::mesh::heightfield::Heightfield;
use glam::{IVec2, UVec2};

/// The quads along a patch.
pub const PATCH_QUADS: u32 = 8;
/// A patch starts to split at this share of its limit, and has become its children when it reaches the limit.
pub const SPLITS_AT: f32 = 0.85;

/// The steps from a square's north-west corner to its north-west, north-east, south-west and south-east corners.
const CORNER_STEPS: [IVec2; 4] = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE];

/// How well a patch fits the ground, and the heights that bound it. All are in height units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PatchError {
    /// The most that the ground departs from the patch. It is also at least each child's error over [`SPLITS_AT`], so
    /// that a patch has finished splitting before any child starts.
    pub error: f32,
    /// The lowest ground under the patch.
    pub low: i16,
    /// The highest ground under the patch.
    pub high: i16,
    /// The greatest difference in height between the corners of one of its quads.
    pub rise: u16,
}

impl PatchError {
    /// The error once all ground below the water's `level` is raised to it.
    ///
    /// Ground that is wholly under water becomes level, and has no error. At the shore, the raising bends the ground,
    /// and triangles cut across the bend.
    pub fn flooded(self, level: f32) -> f32 {
        let height_above = f32::from(self.high) - level;
        if height_above <= 0.0 {
            return 0.0;
        }
        let depth_below = level - 1.0 - f32::from(self.low);
        let bend = (f32::from(self.rise) / 2.0).min(depth_below).min(height_above).max(0.0);
        self.error + bend
    }

    /// Raises the error and widens the bounds to cover those of a child.
    fn nest(&mut self, child: Self) {
        self.error = self.error.max(child.error / SPLITS_AT);
        self.low = self.low.min(child.low);
        self.high = self.high.max(child.high);
    }
}

/// The errors of every patch that a sheet can be drawn with.
pub struct ErrorTree {
    /// The levels from the root down, each row by row. The last level's quads are single grid squares.
    levels: Vec<Vec<PatchError>>,
    /// For strides of 1, 2, 4 and so on, the greatest error and rise anywhere in the sheet, with the whole sheet's
    /// bounds. These errors are not nested.
    pub stride_errors: Vec<PatchError>,
}

impl ErrorTree {
    pub fn new(heights: Heightfield) -> Self {
        let quads = PATCH_QUADS.min(heights.size as u32) as i32;
        let mut levels: Vec<Vec<PatchError>> = Vec::new();
        let mut stride_errors = Vec::new();
        for power in 0..=(heights.size / quads).ilog2() {
            let finer = levels.last().map(Vec::as_slice);
            let level = MeasuredLevel::new(heights, quads, 1 << power, finer);
            levels.push(level.patches);
            stride_errors.push(level.worst);
        }
        levels.reverse();

        let root = levels[0][0];
        for worst in &mut stride_errors {
            worst.low = root.low;
            worst.high = root.high;
        }
        Self { levels, stride_errors }
    }

    pub fn finest_level(&self) -> u32 {
        self.levels.len() as u32 - 1
    }

    /// The node at a column and row of a level. For a level below the finest, it is the node that holds that square.
    pub fn at(&self, level: u32, place: UVec2) -> PatchError {
        let stored_level = level.min(self.finest_level());
        let place = place >> (level - stored_level);
        self.levels[stored_level as usize][((place.y << stored_level) + place.x) as usize]
    }

    /// The memory that the levels take.
    pub fn bytes(&self) -> u64 {
        self.levels.iter().map(|level| size_of_val(&level[..]) as u64).sum()
    }
}

/// One level of the tree, as it is built.
struct MeasuredLevel {
    /// The patches, row by row, with nested errors.
    patches: Vec<PatchError>,
    /// The greatest error, before nesting, and the greatest rise.
    worst: PatchError,
}

impl MeasuredLevel {
    /// Measures patches of `quads` by `quads` quads. `finer` is the level below, if there is one.
    fn new(heights: Heightfield, quads: i32, stride: i32, finer: Option<&[PatchError]>) -> Self {
        let row_length = heights.size / (quads * stride);
        let mut patches = Vec::with_capacity((row_length * row_length) as usize);
        let mut worst = PatchError::default();
        for row in 0..row_length {
            for column in 0..row_length {
                let place = IVec2::new(column, row);
                let mut patch = measure_patch(heights, place * quads * stride, quads, stride);
                worst.error = worst.error.max(patch.error);
                worst.rise = worst.rise.max(patch.rise);
                if let Some(finer) = finer {
                    for child in CORNER_STEPS.map(|step| 2 * place + step) {
                        patch.nest(finer[(child.y * 2 * row_length + child.x) as usize]);
                    }
                }
                patches.push(patch);
            }
        }
        Self { patches, worst }
    }
}

/// Measures one patch, without its children. Its bounds are those of its own vertices.
fn measure_patch(heights: Heightfield, corner: IVec2, quads: i32, stride: i32) -> PatchError {
    let mut patch = PatchError { low: i16::MAX, high: i16::MIN, ..PatchError::default() };
    for row in 0..quads {
        for column in 0..quads {
            let quad_corner = corner + IVec2::new(column, row) * stride;
            let corner_heights = CORNER_STEPS.map(|step| heights.at(quad_corner + step * stride));
            let low = corner_heights.into_iter().fold(i16::MAX, i16::min);
            let high = corner_heights.into_iter().fold(i16::MIN, i16::max);
            patch.low = patch.low.min(low);
            patch.high = patch.high.max(high);
            patch.rise = patch.rise.max(high.abs_diff(low));
            if stride > 1 {
                patch.error = patch.error.max(quad_error(heights, quad_corner, stride, corner_heights));
            }
        }
    }
    patch
}

/// The greatest distance from any sample under a quad to its two triangles, whichever diagonal parts them.
///
/// Take the plane through three of the corners, and call the fourth corner's height above it the *twist*. Either pair
/// of triangles is that plane plus a share of the twist, and only the share depends on the diagonal.
fn quad_error(heights: Heightfield, corner: IVec2, stride: i32, corner_heights: [i16; 4]) -> f32 {
    let [north_west, north_east, south_west, south_east] = corner_heights.map(f32::from);
    let twist = north_west + south_east - north_east - south_west;
    let step = (stride as f32).recip();

    let mut error: f32 = 0.0;
    for row in 0..=stride {
        // `u` runs east across the quad and `v` runs south, each from 0 to 1.
        let v = row as f32 * step;
        let samples = &heights.samples[heights.index(corner + IVec2::Y * row)..][..=stride as usize];
        for (column, &sample) in (0u8..).zip(samples) {
            let u = f32::from(column) * step;
            let plane = north_west + u * (north_east - north_west) + v * (south_west - north_west);
            let above_plane = f32::from(sample) - plane;
            let cut_from_north_west = (above_plane - u.min(v) * twist).abs();
            let cut_from_north_east = (above_plane - (u + v - 1.0).max(0.0) * twist).abs();
            error = error.max(cut_from_north_west.max(cut_from_north_east));
        }
    }
    error
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plane_has_no_error_and_a_spike_has_its_height() {
        let tree_of = |samples: &[i16]| ErrorTree::new(Heightfield { samples, size: 64 });
        // The plane rises by 3 for each column, and by 7 for each row.
        let mut samples: Vec<i16> = (0..65 * 65).map(|index| index % 65 * 3 + index / 65 * 7).collect();
        let root = tree_of(&samples).at(0, UVec2::ZERO);
        assert_eq!(root, PatchError { error: 0.0, low: 0, high: 640, rise: 80 });
        assert_eq!([-1.0, 11.0, 100.0, 640.0].map(|level| root.flooded(level)), [0.0, 10.0, 40.0, 0.0]);

        // Only a stride of 1 has a vertex in an odd row and column.
        samples[65 * 21 + 33] += 500;
        let tree = tree_of(&samples);
        let stride_errors: Vec<_> = tree.stride_errors.iter().map(|worst| worst.error).collect();
        assert_eq!(stride_errors, [0.0, 500.0, 500.0, 500.0]);
        assert_eq!(tree.at(2, UVec2::new(2, 1)).error, 500.0);
        assert_eq!(tree.at(2, UVec2::ZERO).error, 0.0);
        assert_eq!(tree.at(1, UVec2::X).error, 500.0 / SPLITS_AT);
    }

    #[test]
    fn both_diagonals_are_measured() {
        // A saddle lies a quarter of its twist from either diagonal.
        let samples: Vec<i16> = (0..17 * 17).map(|index| index % 17 * (index / 17) * 4).collect();
        let tree = ErrorTree::new(Heightfield { samples: &samples, size: 16 });
        assert_eq!(tree.stride_errors[1].error, 4.0);
    }
}
