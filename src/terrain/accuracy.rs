//! How far a terrain's errors and bounds can be trusted.

/// What a terrain promises about the errors and the bounds that it states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    is_exact: bool,
    /// So many levels at the top of each tree are *placeholders*: they are stretched from a few samples, because
    /// reading them properly would take too long, and they only fill the picture until finer levels arrive.
    placeholder_levels: u32,
    /// The level whose nodes are as wide as the cells of the baked map that this terrain imitates, or else zero.
    baked_root_level: u32,
}

impl Accuracy {
    /// Every error and bound was measured against every sample.
    pub const EXACT: Self = Self { is_exact: true, placeholder_levels: 0, baked_root_level: 0 };

    /// Errors and bounds are estimated from some of the samples.
    pub fn estimated(placeholder_levels: u32) -> Self {
        Self { is_exact: false, placeholder_levels, baked_root_level: 0 }
    }

    /// Asks for the texel sizes of a baked map whose cells are as wide as the nodes of a level.
    pub fn imitating_cells_at(self, baked_root_level: u32) -> Self {
        Self { baked_root_level, ..self }
    }

    /// Whether the imitated map has no texels of this level's size. The copies of a cell's root are each a quarter as
    /// wide as the last, so it lacks every other level above its roots.
    pub fn skips_texels_at(self, level: u32) -> bool {
        self.baked_root_level.saturating_sub(level) % 2 == 1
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
