//! The Earth's curvature: the last step from map space to the picture, which is taken round the eye.
//!
//! Ground that is `d` metres from the eye on the plan is seen `(1 - k) d² / 2R` lower. `R` is the Earth's radius, and `k`
//! is the share of its curvature that light follows, since the air refracts it. Nothing moves on the plan, so upright
//! lines stay upright.

use glam::{DVec3, Vec3Swizzles};

/// The Earth's mean radius in metres.
const EARTH_RADIUS: f64 = 6_371_000.0;
/// The coefficient of refraction that surveyors take for an ordinary day.
pub const STANDARD_REFRACTION: f64 = 0.13;
/// Air over hot ground bends light upward, which is a negative coefficient. At 1, light follows the Earth, which then
/// looks flat.
pub const REFRACTIONS: std::ops::RangeInclusive<f64> = -1.0..=1.0;

/// How the ground falls away from the eye.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curvature {
    /// The metres of drop for each square metre of squared distance. It is never negative.
    coefficient: f64,
}

impl Curvature {
    pub const FLAT: Self = Self { coefficient: 0.0 };

    /// `refraction` is within [`REFRACTIONS`].
    pub fn of_earth(refraction: f64) -> Self {
        Self { coefficient: (1.0 - refraction) / (2.0 * EARTH_RADIUS) }
    }

    pub fn is_flat(self) -> bool {
        self.coefficient == 0.0
    }

    /// The metres by which ground is seen lower, given the square of its distance on the plan.
    pub fn drop(self, squared_distance: f64) -> f64 {
        self.coefficient * squared_distance
    }

    /// Where a point is seen. Both are in metres from the eye.
    pub fn lowered(self, from_eye: DVec3) -> DVec3 {
        from_eye.with_y(from_eye.y - self.drop(from_eye.xz().length_squared()))
    }

    /// The most that a triangle with its corners on the curve hangs below it, given its longest edge on the plan.
    ///
    /// That is the drop over the radius of the least circle round it, which is greatest if it is equilateral.
    pub fn sag(self, longest_edge: f32) -> f32 {
        self.coefficient as f32 * longest_edge * longest_edge / 3.0
    }

    /// The metres on the plan to the horizon of a level surface that is `height` below the eye.
    pub fn horizon_distance(self, height: f64) -> f64 {
        (height.max(0.0) / self.coefficient).sqrt()
    }

    /// The sine of the angle by which that horizon is below level.
    pub fn horizon_dip(self, height: f64) -> f64 {
        (2.0 * (self.coefficient * height.max(0.0)).sqrt()).atan().sin()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_drop_is_that_of_a_viewshed() {
        let drop_at_100_km = |refraction| -Curvature::of_earth(refraction).lowered(DVec3::new(6e4, 0.0, -8e4)).y;
        assert!((drop_at_100_km(0.0) - 784.8).abs() < 0.05);
        assert!((drop_at_100_km(STANDARD_REFRACTION) - 682.8).abs() < 0.05);
        assert!(Curvature::of_earth(1.0).is_flat());
    }
}
