//! A palette that has been fitted to a map: colours at known elevations or slopes.

use crate::support::color;
use glam::Vec3;

/// The ground that a palette is fitted to, in true metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RampSpan {
    pub lowest: f64,
    pub highest: f64,
    /// The level of the water, if any ground lies under it.
    pub sea_level: Option<f64>,
    /// The elevation that half of the land lies below.
    pub median: f64,
}

/// A colour at one value of a ramp.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ColorStop {
    /// True metres of elevation, or degrees of slope.
    pub value: f64,
    /// Linear RGB.
    pub color: Vec3,
}

impl ColorStop {
    /// A stop whose colour is given in sRGB, from 0 to 1.
    pub fn from_srgb(value: f64, srgb: Vec3) -> Self {
        Self { value, color: srgb.map(color::to_linear) }
    }
}

/// A colour for every value. It is constant below its first stop and above its last.
#[derive(Clone, Debug, PartialEq)]
pub struct ColorRamp {
    stops: Vec<ColorStop>,
}

impl ColorRamp {
    /// There must be at least one stop. Stops at one value keep their order.
    pub(super) fn new(mut stops: Vec<ColorStop>) -> Self {
        assert!(!stops.is_empty(), "a ramp needs a colour");
        // Adding zero turns -0 into 0, which `total_cmp` would otherwise tell apart.
        stops.sort_by(|a, b| (a.value + 0.0).total_cmp(&(b.value + 0.0)));
        Self { stops }
    }

    /// The stops in rising order. There is at least one, all are finite, and two at one value make a step.
    pub fn stops(&self) -> &[ColorStop] {
        &self.stops
    }

    /// The linear RGB at `value`. A value that is exactly on a step has the colour above the step.
    ///
    /// Colours are blended in sRGB, as GDAL, QGIS and GMT blend them.
    pub fn color_at(&self, value: f64) -> Vec3 {
        let next = self.stops.partition_point(|stop| stop.value <= value);
        if next == 0 {
            return self.stops[0].color;
        }
        let below = self.stops[next - 1];
        let Some(above) = self.stops.get(next) else {
            return below.color;
        };
        let share = (value - below.value) / (above.value - below.value);
        let from = below.color.map(color::to_srgb);
        let to = above.color.map(color::to_srgb);
        from.lerp(to, share as f32).map(color::to_linear)
    }

    /// The 8-bit sRGB at `value`.
    pub fn srgb_at(&self, value: f64) -> [u8; 3] {
        let encode = |linear: f32| (color::to_srgb(linear) * 255.0).round() as u8;
        self.color_at(value).to_array().map(encode)
    }
}

/// An 8-bit sRGB colour, scaled to run from 0 to 1.
pub(super) fn from_bytes(bytes: [u8; 3]) -> Vec3 {
    Vec3::from(bytes.map(f32::from)) / 255.0
}
