//! The choice of how the ground is coloured.

/// How the ground is coloured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Style {
    /// The map's colour map
    Imagery,
    /// Water, grass, forest, rock and snow
    Natural,
    /// A tint by elevation, with shaded relief
    Relief,
    /// A tint by degrees of true slope, with shaded relief
    Slope,
}

impl Style {
    pub(crate) const ALL: [Self; 4] = [Self::Imagery, Self::Natural, Self::Relief, Self::Slope];

    /// Whether the ground takes its colours from a palette.
    pub(crate) fn has_palette(self) -> bool {
        matches!(self, Self::Relief | Self::Slope)
    }
}

impl std::fmt::Display for Style {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}
