//! How far a terrain's errors and bounds can be trusted.

/// What a terrain promises about the errors and the bounds that it states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    is_exact: bool,
    /// So many levels at the top of each tree are *placeholders*: they are stretched from a few samples, because
    /// reading them properly would take too long, and they only fill the picture until finer levels arrive.
    placeholder_levels: u32,
}

impl Accuracy {
    /// Every error and bound was measured against every sample.
    pub const EXACT: Self = Self { is_exact: true, placeholder_levels: 0 };

    /// Errors and bounds are estimated from some of the samples.
    pub fn estimated(placeholder_levels: u32) -> Self {
        Self { is_exact: false, placeholder_levels }
    }

    /// Whether the stated errors are true bounds, and not estimates.
    pub fn is_exact(self) -> bool {
        self.is_exact
    }

    /// Whether the lowest and highest ground are known well enough to colour by.
    pub fn knows_elevation_range(self) -> bool {
        self.placeholder_levels == 0
    }

    /// Whether the heights of a node at this level say where the ground under it lies.
    pub fn has_bounds_at(self, level: u32) -> bool {
        level >= self.placeholder_levels
    }

    /// The coarsest level that may stay on screen, if some may not.
    pub fn coarsest_usable_level(self) -> Option<u32> {
        (self.placeholder_levels > 0).then_some(self.placeholder_levels)
    }

    /// How many times too coarse a node at this level is from any distance. Zero leaves it to the screen-space error.
    pub fn least_excess_at(self, level: u32) -> f32 {
        if level < self.placeholder_levels { (1 << (self.placeholder_levels - level)) as f32 } else { 0.0 }
    }
}
