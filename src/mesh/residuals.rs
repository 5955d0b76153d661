//! Residuals: how far the samples under a triangle are above its plane. A bake spends most of its time here.
//!
//! The samples are visited as rows that shorten toward a corner. The first row is a leg, or the hypotenuse if that runs
//! along the grid. Either way, a step along a row or to the next row adds a constant to the sample's index and to the
//! plane's height, so the loops do not depend on how the triangle is turned. The plane is held in fixed point, in
//! which every residual is a whole number.

use super::heightfield::Heightfield;
use super::triangle::Triangle;
use glam::{IVec2, Vec2Swizzles, Vec3, Vec3A};

/// Rows shorter than this gain nothing from vector instructions.
const VECTOR_LANES: i32 = 8;

/// How the sum of the residuals' fourth powers changes with one vertex's height.
#[derive(Clone, Copy, Default)]
pub struct Derivatives {
    /// The sum of the residuals cubed, each times the vertex's barycentric weight. Positive is upward.
    pub gradient: f32,
    /// The same sum of the residuals squared.
    pub curvature: f32,
    /// The greatest residual, or zero if none is positive.
    pub above: f32,
    /// The least residual, or zero if none is negative.
    pub below: f32,
}

impl Derivatives {
    /// Takes in another triangle that has the same vertex.
    pub fn add(&mut self, other: Self) {
        self.gradient += other.gradient;
        self.curvature += other.curvature;
        self.above = self.above.max(other.above);
        self.below = self.below.min(other.below);
    }
}

/// The sample that is furthest from a triangle on one side of it.
#[derive(Clone, Copy)]
pub struct WorstSample {
    /// The sample's height above the triangle. It is zero if no sample is on that side.
    pub residual: f32,
    /// The sample's barycentric weights on the triangle's [corners](Triangle::corners).
    pub weights: Vec3,
}

/// One sample under the triangle.
#[derive(Clone, Copy, Default)]
struct Sample {
    /// The sample's height above the plane, in fixed point.
    residual: i32,
    /// Its column and row in the triangle.
    position: IVec2,
}

/// The samples in a triangle and on its edges, and the triangle's plane.
pub struct Residuals<'a> {
    samples: &'a [i16],
    /// The index in `samples` of row 0, column 0.
    origin: i32,
    /// What a step of one column, and of one row, adds to a sample's index.
    strides: IVec2,
    last_row: i32,
    /// Whether row 0 is the hypotenuse, so that the rows run both ways from column 0. Otherwise the origin is the apex.
    is_on_hypotenuse: bool,
    /// The height of the plane at the origin, in fixed point.
    height: i32,
    /// What a step of one column, and of one row, adds to the plane's height, in fixed point.
    rises: IVec2,
    /// The number of fractional bits in the fixed-point numbers.
    shift: u32,
}

impl<'a> Residuals<'a> {
    /// The triangle's corners take their heights from `vertices`, which is laid out like `samples`.
    #[inline(always)]
    pub fn new(triangle: Triangle, samples: Heightfield<'a>, vertices: Heightfield) -> Self {
        let corner_indices = triangle.corners().map(|corner| samples.index(corner));
        let [from, to, apex] = corner_indices.map(|index| index as i32);
        let [from_height, to_height, apex_height] = corner_indices.map(|index| i32::from(vertices.samples[index]));
        let altitude = (triangle.apex() - triangle.middle()).abs();
        // The side that lies along the grid is `1 << shift` grid squares long.
        let shift = (altitude.x | altitude.y).trailing_zeros() + 1;
        if altitude.x != altitude.y {
            Self {
                samples: samples.samples,
                origin: from + (to - from) / 2,
                strides: IVec2::new(to - from, 2 * apex - from - to) >> shift,
                last_row: 1 << (shift - 1),
                is_on_hypotenuse: true,
                height: (from_height + to_height) << (shift - 1),
                rises: IVec2::new(to_height - from_height, 2 * apex_height - from_height - to_height),
                shift,
            }
        } else {
            Self {
                samples: samples.samples,
                origin: apex,
                strides: IVec2::new(from - apex, to - apex) >> shift,
                last_row: 1 << shift,
                is_on_hypotenuse: false,
                height: apex_height << shift,
                rises: IVec2::new(from_height - apex_height, to_height - apex_height),
                shift,
            }
        }
    }

    /// The size of the largest residual, above or below.
    #[inline]
    pub fn error(&self) -> f32 {
        self.error_up_to(f32::MAX)
    }

    /// The [`error`](Self::error), or any number above `enough` if the error is above that.
    #[inline]
    pub fn error_up_to(&self, enough: f32) -> f32 {
        let enough = (enough * (1 << self.shift) as f32) as i32;
        let has_long_rows = self.last_row >= VECTOR_LANES;
        // Either leg can be the first row, so long rows are made to lie along the memory.
        let should_transpose = has_long_rows && !self.is_on_hypotenuse && self.strides.x.abs() != 1;
        let rows = if should_transpose { &self.transposed() } else { self };
        let mut worst = 0;
        for row in 0..rows.last_row + 1 {
            if has_long_rows && rows.strides.x.abs() == 1 {
                worst = rows.worst_in_contiguous_row(row).max(worst);
            } else {
                rows.visit_row(row, |sample| worst = sample.residual.abs().max(worst));
            }
            if worst > enough {
                break;
            }
        }
        round_up(f64::from(worst) * f64::from(self.unit()))
    }

    /// The sample that is furthest above the triangle, then the one that is furthest below.
    pub fn worst(&self) -> [WorstSample; 2] {
        let mut above = Sample::default();
        let mut below = Sample::default();
        self.visit(|sample| {
            above = std::hint::select_unpredictable(sample.residual > above.residual, sample, above);
            below = std::hint::select_unpredictable(sample.residual < below.residual, sample, below);
        });
        [above, below].map(|sample| WorstSample {
            residual: sample.residual as f32 * self.unit(),
            weights: self.share_among_corners(sample.position.as_vec2().extend(1.0)),
        })
    }

    /// The derivatives for each of the triangle's [corners](Triangle::corners).
    pub fn derivatives(&self) -> [Derivatives; 3] {
        let unit = self.unit();
        let mut cube_moments = Vec3A::ZERO;
        let mut square_moments = Vec3A::ZERO;
        let mut above = 0;
        let mut below = 0;
        self.visit(|sample| {
            above = sample.residual.max(above);
            below = sample.residual.min(below);
            let residual = sample.residual as f32 * unit;
            let square = Vec3A::new(sample.position.x as f32, sample.position.y as f32, 1.0) * (residual * residual);
            cube_moments += square * residual;
            square_moments += square;
        });
        let gradients = self.share_among_corners(cube_moments.into());
        let curvatures = self.share_among_corners(square_moments.into());
        let above = above as f32 * unit;
        let below = below as f32 * unit;
        [0, 1, 2].map(|corner| Derivatives { gradient: gradients[corner], curvature: curvatures[corner], above, below })
    }

    /// The same samples with the other leg as row 0.
    #[inline]
    fn transposed(&self) -> Self {
        Self { strides: self.strides.yx(), rises: self.rises.yx(), ..*self }
    }

    /// The size of the largest residual, in fixed point, in a row that lies along the memory.
    /// The loop has a form that compiles to vector instructions.
    fn worst_in_contiguous_row(&self, row: i32) -> i32 {
        let [first, last] = self.column_range(row);
        let start = IVec2::new(if self.strides.x > 0 { first } else { last }, row);
        let start_index = (self.origin + start.dot(self.strides)) as usize;
        let heights = &self.samples[start_index..][..(last + 1 - first) as usize];
        let rise = self.rises.x * self.strides.x;
        let mut plane = self.height + start.dot(self.rises);
        let mut worst = 0;
        for &height in heights {
            worst = ((i32::from(height) << self.shift) - plane).abs().max(worst);
            plane += rise;
        }
        worst
    }

    /// The first and the last column of a row.
    fn column_range(&self, row: i32) -> [i32; 2] {
        let last = self.last_row - row;
        let first = if self.is_on_hypotenuse { -last } else { 0 };
        [first, last]
    }

    /// The value in height units of a fixed-point 1.
    fn unit(&self) -> f32 {
        ((1 << self.shift) as f32).recip()
    }

    /// Splits a sum over samples among the three corners, by each sample's barycentric weights.
    /// The weights are linear in column and row, so three moments are enough:
    /// `moments` is the sums of `value * column`, `value * row` and `value`.
    fn share_among_corners(&self, moments: Vec3) -> Vec3 {
        let [along, up] = (moments.truncate() / self.last_row as f32).to_array();
        let total = moments.z;
        if self.is_on_hypotenuse {
            Vec3::new((total - up - along) / 2.0, (total - up + along) / 2.0, up)
        } else {
            Vec3::new(along, up, total - along - up)
        }
    }

    #[inline]
    fn visit(&self, mut visitor: impl FnMut(Sample)) {
        for row in 0..self.last_row + 1 {
            self.visit_row(row, &mut visitor);
        }
    }

    #[inline]
    fn visit_row(&self, row: i32, mut visitor: impl FnMut(Sample)) {
        let [first, last] = self.column_range(row);
        let start = IVec2::new(first, row);
        let mut index = self.origin + start.dot(self.strides);
        let mut plane = self.height + start.dot(self.rises);
        for column in first..last + 1 {
            let residual = (i32::from(self.samples[index as usize]) << self.shift) - plane;
            visitor(Sample { residual, position: IVec2::new(column, row) });
            index += self.strides.x;
            plane += self.rises.x;
        }
    }
}

/// The nearest `f32` that is no less than `value`, so that an upper bound stays one.
pub fn round_up(value: f64) -> f32 {
    let nearest = value as f32;
    if f64::from(nearest) < value { nearest.next_up() } else { nearest }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::triangle::{BintreeLayout, Diagonal};
    use crate::mesh::vertex::{Vertex, height_in};
    use glam::Vec2;

    const SIZE: i32 = 16;

    fn places() -> impl Iterator<Item = IVec2> {
        (0..=SIZE).flat_map(|y| (0..=SIZE).map(move |x| IVec2::new(x, y)))
    }

    fn scrambled_heights(multiplier: i32) -> Vec<i16> {
        (0..(SIZE + 1).pow(2)).map(|index| (index * index * multiplier % 32749) as i16).collect()
    }

    fn check_triangle(triangle: Triangle, samples: Heightfield, vertices: Heightfield) {
        let corners = triangle.corners().map(|place| Vertex::new(place, vertices.at(place), 0));
        let residual_at = |place: IVec2| {
            let plane = height_in(corners, place.as_dvec2(), 0.0)?;
            Some(f64::from(samples.at(place)) - plane)
        };
        let expected = places().filter_map(residual_at).map(f64::abs).fold(0.0, f64::max) as f32;

        let residuals = Residuals::new(triangle, samples, vertices);
        assert_eq!(residuals.error(), expected, "{triangle:?}");
        assert!(residuals.error_up_to(expected - 1.0) > expected - 1.0);
        assert_eq!(residuals.error_up_to(expected), expected);
        for worst in residuals.worst().into_iter().filter(|worst| worst.residual != 0.0) {
            let place: Vec2 = (0..3).map(|corner| worst.weights[corner] * triangle.corners()[corner].as_vec2()).sum();
            let residual = residual_at(place.as_ivec2()).map(|residual| residual as f32);
            assert_eq!(residual, Some(worst.residual), "{triangle:?}");
        }
    }

    #[test]
    fn every_triangle_of_a_grid_agrees_with_its_rasterised_plane() {
        let samples = Heightfield { samples: &scrambled_heights(7919), size: SIZE };
        let vertices = Heightfield { samples: &scrambled_heights(4421), size: SIZE };
        let bintree = BintreeLayout { size: SIZE, diagonal: Diagonal::NorthWestToSouthEast };
        for middle in places().filter(|place| place % SIZE != IVec2::ZERO) {
            for apex in bintree.apexes(middle) {
                check_triangle(Triangle::new(apex, middle), samples, vertices);
            }
        }
    }
}
