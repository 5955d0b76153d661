//! The rules by which the tessellated and bintree methods can choose their detail, and the settings of those rules.

use crate::map::grid::Grid;

/// What decides the level of detail in the tessellated and bintree modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Criterion {
    /// Screen-space error under the tolerance
    Error,
    /// Distance alone
    Distance,
    /// Bintree only: full detail in 100x100 pixels
    Focus,
}

impl Criterion {
    pub const ALL: [Self; 3] = [Self::Error, Self::Distance, Self::Focus];
}

/// A level of the distance rule is a number of steps along this many grid squares. Every device that tessellates can
/// divide an edge this many times.
pub const RULE_SIDE: u32 = 64;
/// The distances, in grid squares, at which the distance rule is finest and coarsest unless the settings give others.
const DEFAULT_DISTANCES: [f64; 2] = [64.0, 768.0];

/// The settings of the tessellated and bintree methods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    pub criterion: Criterion,
    /// The metres at which the distance rule gives its highest and its lowest level. `None` fits them to the map.
    pub distances: Option<[f64; 2]>,
    /// The lowest and the highest level of the distance rule.
    pub levels: [f64; 2],
    /// The centre of the focus, as shares of the picture's width and height.
    pub focus: [f64; 2],
    /// Whether each triangle is lit by its own normal.
    pub flat: bool,
}

/// A tessellation level that falls in a straight line with distance, whatever the shape of the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DistanceRule {
    /// Up to this many metres, the level is `high`.
    near: f32,
    /// From this many metres, the level is `low`.
    far: f32,
    low: f32,
    high: f32,
}

impl DistanceRule {
    /// No level goes above `max_level`. A `lod_bias` above 1 shortens the distances and lowers the levels, so that the
    /// picture fits the budget.
    pub fn new(grid: &Grid, tuning: &Tuning, max_level: u32, lod_bias: f32) -> Self {
        let default_distances = DEFAULT_DISTANCES.map(|squares| squares * grid.spacing);
        let [near, far] = tuning.distances.unwrap_or(default_distances).map(|metres| metres as f32 / lod_bias);
        let [low, high] = tuning.levels.map(|level| (level as f32 / lod_bias).clamp(1.0, max_level as f32));
        // The two distances must differ, since `level` divides by their difference.
        Self { near, far: far.max(near.next_up()), low, high }
    }

    /// The steps along [`RULE_SIDE`] grid squares that are `distance` metres away.
    pub fn level(&self, distance: f32) -> f32 {
        let farness = ((distance - self.near) / (self.far - self.near)).clamp(0.0, 1.0);
        self.high + farness * (self.low - self.high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_level_falls_in_a_line_between_the_distances() {
        let rule = DistanceRule { near: 100.0, far: 500.0, low: 2.0, high: 42.0 };
        let levels = [0.0, 100.0, 200.0, 500.0, 1e9].map(|distance| rule.level(distance));
        assert_eq!(levels, [42.0, 42.0, 32.0, 2.0, 2.0]);
    }
}
