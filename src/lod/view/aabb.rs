//! The bounding box that culling and the screen-space error work with.

use crate::terrain::curvature::Curvature;
use glam::{BVec3A, Vec3A, Vec3Swizzles};

/// An axis-aligned bounding box (AABB), in metres relative to the eye.
#[derive(Clone, Copy, Debug)]
pub struct Aabb {
    /// The corner with the least coordinates.
    pub low: Vec3A,
    /// The corner with the greatest coordinates.
    pub high: Vec3A,
}

impl Aabb {
    /// The metres from the eye to the nearest point of the box. It is zero if the eye is inside.
    pub fn distance(&self) -> f32 {
        self.least_offsets().length()
    }

    /// The metres from the eye to the farthest corner of the box.
    pub fn farthest_distance(&self) -> f32 {
        self.greatest_offsets().length()
    }

    /// Along each axis, how near to the eye the box comes.
    fn least_offsets(&self) -> Vec3A {
        self.low.max(-self.high).max(Vec3A::ZERO)
    }

    /// Along each axis, how far from the eye the box reaches.
    pub fn greatest_offsets(&self) -> Vec3A {
        self.low.abs().max(self.high.abs())
    }

    /// A box that holds this one once curvature has lowered it, and so any triangle whose corners are in it.
    #[inline]
    pub(super) fn curved(self, curvature: Curvature) -> Self {
        if curvature.is_flat() {
            return self;
        }
        let drop = |offsets: Vec3A| Vec3A::Y * curvature.drop(offsets.xz().length_squared().into()) as f32;
        Self { low: self.low - drop(self.greatest_offsets()), high: self.high - drop(self.least_offsets()) }
    }

    /// The greatest dot product of `direction` with any point of the box.
    pub(super) fn farthest_along(&self, direction: Vec3A) -> f32 {
        (direction * self.low).max(direction * self.high).element_sum()
    }

    /// One of the eight corners. Bits 0, 1 and 2 of `index` choose the high side in x, y and z.
    pub(super) fn corner(&self, index: usize) -> Vec3A {
        let is_high = BVec3A::new(index & 1 != 0, index & 2 != 0, index & 4 != 0);
        Vec3A::select(is_high, self.high, self.low)
    }
}
