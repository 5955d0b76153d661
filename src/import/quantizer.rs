//! From a source's values to the 15-bit heights that a map stores.

use crate::source::context::rounded;
use crate::source::dem::Dem;

/// The greatest stored height. The least is zero.
const TOP: f64 = i16::MAX as f64;
/// A unit for whole numbers is halved until it is no more than a grid square's width over this.
const UNITS_PER_SQUARE: f64 = 256.0;
/// Level ground has no range to fit a unit to, so a unit is at least this share of a grid square's width.
const LEAST_UNIT: f64 = 1e-6;

/// What a stored height means: its elevation is `base + unit * height`, in metres.
#[derive(Clone, Copy)]
pub struct HeightScale {
    pub base: f64,
    pub unit: f64,
}

impl HeightScale {
    /// The scale that holds a `range` of values. Ground below `water_level` is raised to it, and needs no room.
    fn fit(dem: &Dem, range: [f32; 2], water_level: Option<f64>) -> Self {
        let shore = water_level.map_or(f64::NEG_INFINITY, |level| dem.units.value(level).into());
        let [low, high] = range.map(|value| f64::from(value).max(shore));
        let metres = |value: f64| dem.units.offset + dem.units.scale * value;
        let least_unit = dem.spacing * LEAST_UNIT;

        let steps = high.ceil() - low.floor();
        if dem.is_whole && steps <= TOP {
            // Halving the unit keeps every value exact, and lets morphs and the water's surface round finely.
            let mut parts = 1.0;
            while dem.units.scale / parts > dem.spacing / UNITS_PER_SQUARE && steps.max(1.0) * parts * 2.0 <= TOP {
                parts *= 2.0;
            }
            return Self { base: rounded(metres(low.floor()), 14), unit: dem.units.scale / parts };
        }
        if dem.policy.has_sea && water_level.is_none() && metres(low) < 0.0 {
            // A sea at exactly 0 m must be a whole number of units. Rounding the base down to one may take a step.
            let unit = ((metres(high) - metres(low)) / (TOP - 1.0)).max(least_unit);
            return Self { base: (metres(low) / unit).floor() * unit, unit };
        }
        let base = match water_level {
            Some(level) if low == shore => level,
            _ => metres(low),
        };
        Self { base, unit: ((metres(high) - base) / TOP).max(least_unit) }
    }
}

pub struct Quantizer {
    pub scale: HeightScale,
    /// A stored height is `gain * value + bias`, rounded.
    gain: f64,
    bias: f64,
    /// The value of the water level, if one is given.
    shore: Option<f32>,
}

impl Quantizer {
    /// Its heights can hold any value within `range`. `water_level` is in metres.
    pub fn new(dem: &Dem, range: [f32; 2], water_level: Option<f64>) -> Self {
        let scale = HeightScale::fit(dem, range, water_level);
        Self {
            scale,
            gain: dem.units.scale / scale.unit,
            bias: (dem.units.offset - scale.base) / scale.unit,
            shore: water_level.map(|level| dem.units.value(level)),
        }
    }

    /// Whether ground is at or below the given water level.
    #[inline]
    pub fn is_submerged(&self, value: f32) -> bool {
        self.shore.is_some_and(|shore| value <= shore)
    }

    /// The stored height for a value. Submerged ground is raised to the water level.
    #[inline]
    pub fn height(&self, value: f32) -> i16 {
        let value = self.shore.map_or(value, |shore| value.max(shore));
        ((self.gain * f64::from(value) + self.bias + 0.5) as i16).max(0)
    }

    /// The height for a value, neither rounded nor raised to the water level. A void stays a void.
    #[inline]
    pub fn unrounded_height(&self, value: f32) -> f32 {
        (self.gain * f64::from(value) + self.bias).clamp(0.0, TOP) as f32
    }

    /// The inverse of [`unrounded_height`](Self::unrounded_height).
    pub fn value_of(&self, height: f32) -> f32 {
        ((f64::from(height) - self.bias) / self.gain) as f32
    }
}
