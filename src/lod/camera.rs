//! The camera: where the eye is and where it looks, in drawn space.

use super::projection::Projection;
use crate::support::error::{Error, Result};
use crate::support::limits;
use crate::terrain::metadata::Metadata;
use crate::terrain::space::Drawn;
use glam::{DMat3, DVec3, UVec2, Vec3Swizzles};

/// A viewpoint in world metres: +X east, +Y up, +Z south, from the map's north-west corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub(crate) eye: DVec3,
    pub(crate) look_at: DVec3,
    pub(crate) up: DVec3,
    /// The horizontal field of view, in degrees.
    pub(crate) fov: f64,
    /// The metres across the picture of an orthographic camera, which has no use for `fov`.
    pub(crate) ortho_width: Option<f64>,
}

/// The horizontal field of view, in degrees, unless another is given.
pub const DEFAULT_FOV: f64 = 60.0;
/// The metres that an orthographic picture may be wide.
pub const ORTHO_WIDTHS: std::ops::RangeInclusive<f64> = 1e-3..=1e9;
/// An overhead picture reaches this share of the map's width to each side of its middle, which leaves a small margin.
const OVERHEAD_REACH: f64 = 0.52;
/// Two unit directions count as parallel unless the sine of the angle between them is above this.
const PARALLEL_SINE: f64 = 1e-9;

impl Camera {
    /// An upright camera with a horizontal field of view of 60 degrees.
    pub fn new(eye: [f64; 3], look_at: [f64; 3]) -> Self {
        Self::upright(eye.into(), look_at.into())
    }

    /// Rolls the camera so that `up` points to the top of the picture.
    #[must_use]
    pub fn with_up(self, up: [f64; 3]) -> Self {
        Self { up: up.into(), ..self }
    }

    /// Gives the camera perspective, with this horizontal field of view in degrees.
    #[must_use]
    pub fn with_fov(self, fov: f64) -> Self {
        Self { fov, ortho_width: None, ..self }
    }

    /// Makes the camera orthographic, with a picture that is this many metres wide. Its rays are parallel, and start on
    /// the plane through the eye. Depths count from that plane, and nothing behind it is drawn.
    #[must_use]
    pub fn with_orthographic_width(self, metres: f64) -> Self {
        Self { ortho_width: Some(metres), ..self }
    }

    /// The metres across the picture, if the camera is orthographic.
    pub fn orthographic_width(&self) -> Option<f64> {
        self.ortho_width
    }

    /// The `[x, z]` of the north-west and the south-east corner of all that a picture of `size` pixels covers, out to
    /// the edges of its outermost pixels. It is `None` unless the camera is orthographic, and looks straight down with
    /// north at the top.
    pub fn footprint(&self, size: [u32; 2]) -> Option<[[f64; 2]; 2]> {
        // Normalising a vector that lies along an axis need not give exactly one.
        let is_plan = self.axes().abs_diff_eq(DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::NEG_Y), PARALLEL_SINE);
        let half_extent = self.projection(size.into()).half_extent();
        let corners = [self.eye.xz() - half_extent, self.eye.xz() + half_extent];
        (is_plan && self.ortho_width.is_some()).then_some(corners.map(Into::into))
    }

    /// Where the camera is.
    pub fn eye(&self) -> [f64; 3] {
        self.eye.into()
    }

    /// The point at the centre of the picture.
    pub fn look_at(&self) -> [f64; 3] {
        self.look_at.into()
    }

    /// A camera with +Y up and the default field of view.
    pub(crate) fn upright(eye: DVec3, look_at: DVec3) -> Self {
        Self { eye, look_at, up: DVec3::Y, fov: DEFAULT_FOV, ortho_width: None }
    }

    /// Looks straight down at the whole grid, with north at the top.
    pub(crate) fn overhead(metadata: &Drawn<Metadata>, size: UVec2, fov: f64) -> Self {
        let span = metadata.grid.span();
        let [lowest, highest] = metadata.elevations;
        // The picture must be wide enough for the map's width, and for its length to fit the picture's height.
        let width = span.x.max(span.y * f64::from(size.x) / f64::from(size.y.max(1)));
        let clearance = Projection::perspective(fov, size).depth_that_spans(OVERHEAD_REACH * width);
        let centre = DVec3::new(span.x / 2.0, lowest, span.y / 2.0);
        Self { eye: centre.with_y(highest + clearance), look_at: centre, up: DVec3::NEG_Z, fov, ortho_width: None }
    }

    /// Fails, with the reason, if no picture can be drawn from this camera.
    pub(crate) fn check(&self) -> Result<()> {
        let is_in_range = |vector: DVec3| vector.abs().cmple(DVec3::splat(limits::DISTANCE)).all();
        let cause = if ![self.eye, self.look_at, self.up].into_iter().all(is_in_range) {
            format!("the camera's coordinates must be numbers within {:e} of zero", limits::DISTANCE)
        } else if (self.look_at - self.eye).try_normalize().is_none() {
            "the camera looks at its own position; the eye and the look-at point must differ".into()
        } else if self.up.try_normalize().is_none() {
            "the camera's up direction is zero".into()
        } else if !(0.01..=179.0).contains(&self.fov) {
            format!("the field of view is {}; it must be from 0.01 to 179 degrees", self.fov)
        } else if let Some(width) = self.ortho_width.filter(|width| !ORTHO_WIDTHS.contains(width)) {
            let least = ORTHO_WIDTHS.start();
            let most = ORTHO_WIDTHS.end();
            format!("the orthographic width is {width}; it must be from {least} to {most:e} metres")
        } else {
            return Ok(());
        };
        Err(Error::Invalid(cause))
    }

    /// The camera's right, up and forward directions, as columns.
    ///
    /// If the camera looks along `up`, that cannot orient the picture. North is then at the top, or failing that +Y.
    pub(crate) fn axes(&self) -> DMat3 {
        let forward = (self.look_at - self.eye).normalize_or(DVec3::NEG_Z);
        let ups = [self.up.normalize_or_zero(), DVec3::NEG_Z, DVec3::Y];
        let mut rights = ups.into_iter().map(|up| forward.cross(up));
        let right = rights.find(|right| right.length() > PARALLEL_SINE).unwrap_or(DVec3::X).normalize();
        DMat3::from_cols(right, right.cross(forward), forward)
    }

    /// How this camera maps what it sees to a picture of `size` pixels.
    pub(crate) fn projection(&self, size: UVec2) -> Projection {
        match self.ortho_width {
            Some(width) => Projection::orthographic(width, size),
            None => Projection::perspective(self.fov, size),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn looking_straight_down_puts_north_at_the_top() {
        let axes = Camera::new([5.0, 9.0, 5.0], [5.0, 0.0, 5.0]).axes();
        assert_eq!(axes.x_axis, DVec3::X);
        assert_eq!(axes.y_axis, DVec3::NEG_Z);
    }

    #[test]
    fn the_field_of_view_is_horizontal() {
        let camera = Camera::new([0.0; 3], [0.0, 0.0, -1.0]).with_fov(90.0);
        let ray = camera.axes() * camera.projection(UVec2::new(200, 100)).ray(glam::DVec2::ZERO);
        assert!(ray.abs_diff_eq(DVec3::new(-1.0, 0.5, -1.0), 1e-12));
    }

    #[test]
    fn impossible_cameras_are_refused() {
        let good = Camera::new([0.0; 3], [1.0; 3]);
        assert!(good.check().is_ok());
        let impossible = [
            Camera::new([1.0; 3], [1.0; 3]),
            Camera::new([f64::NAN; 3], [1.0; 3]),
            good.with_up([0.0; 3]),
            good.with_fov(180.0),
            good.with_orthographic_width(0.0),
            good.with_orthographic_width(f64::NAN),
            good.with_fov(f64::NAN),
        ];
        for bad in impossible {
            assert!(bad.check().is_err(), "{bad:?}");
        }
    }
}
