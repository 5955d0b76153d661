//! How much a round wants an entry.
//!
//! A *priority* is how many times over its limit the picture is without the entry. All caches share this scale, so
//! the streamer can compare a mesh with a texture.

/// The priority of what must be resident whatever the budget.
pub const REQUIRED: f32 = f32::INFINITY;
/// Nothing that the view wants has a lower priority than this, and all that is only foreseen ranks below it.
pub const LEAST_PRIORITY: f32 = 0.5;

/// The priority of an entry without which the picture is `excess` times too coarse. It is never [`REQUIRED`].
pub fn priority_of_excess(excess: f32) -> f32 {
    excess.min(f32::MAX)
}

/// What a round says of an entry. The derived order runs from the weakest claim to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Claim {
    /// The entry is not worth loading.
    Unwanted,
    /// A view that is yet to come would want the entry, with this priority. It is loaded when the loader threads have
    /// little else to do, and takes only room that nothing on screen needs.
    Foreseen(f32),
    /// The view wants the entry, with this priority. It counts towards the LOD bias.
    Wanted(f32),
}

impl Claim {
    /// The claim's place in the order of loads and uploads, as one number that is never negative.
    pub fn rank(self) -> f32 {
        match self {
            Self::Unwanted => 0.0,
            Self::Foreseen(priority) => LEAST_PRIORITY * (1.0 - 1.0 / (1.0 + priority)).min(0.999),
            Self::Wanted(priority) => priority.max(LEAST_PRIORITY),
        }
    }

    pub fn is_wanted(self) -> bool {
        matches!(self, Self::Wanted(_))
    }

    pub fn is_foreseen(self) -> bool {
        matches!(self, Self::Foreseen(_))
    }
}
