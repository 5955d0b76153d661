//! Decides when a swapchain must be made again.
//!
//! One that is out of date always must. One that is suboptimal is made again only once: if its replacement is
//! suboptimal too, a third would be no better, and trying would rebuild it in every frame.

/// What an acquire or a present says about a swapchain.
#[derive(Clone, Copy, Debug)]
pub(super) enum Outcome {
    Optimal,
    /// The swapchain still works, but no longer matches the surface exactly.
    Suboptimal,
    /// The swapchain cannot present any more.
    OutOfDate,
}

/// What is known about the current swapchain.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Staleness {
    /// Whether the swapchain must be made again before the next image is acquired.
    pub is_stale: bool,
    /// Whether being suboptimal is one of the reasons that it is stale.
    was_suboptimal: bool,
    /// Whether it replaced a suboptimal swapchain, and so is kept even if it is suboptimal itself.
    is_best_effort: bool,
}

impl Staleness {
    /// The state after an acquire or a present.
    pub fn after(self, outcome: Outcome) -> Self {
        match outcome {
            Outcome::Optimal => self,
            Outcome::Suboptimal if self.is_best_effort => self,
            Outcome::Suboptimal => Self { is_stale: true, was_suboptimal: true, ..self },
            Outcome::OutOfDate => Self { is_stale: true, ..self },
        }
    }

    /// The state of the swapchain that replaces this one.
    pub fn after_rebuild(self) -> Self {
        Self { is_stale: false, was_suboptimal: false, is_best_effort: self.was_suboptimal }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suboptimal_chain_is_made_again_once() {
        assert!(!Staleness::default().after(Outcome::Optimal).is_stale);

        let suboptimal = Staleness::default().after(Outcome::Suboptimal).after(Outcome::Optimal);
        assert!(suboptimal.is_stale);
        let replacement = suboptimal.after_rebuild();
        assert!(!replacement.after(Outcome::Suboptimal).is_stale);

        // A swapchain that is made for another reason gets a try of its own.
        let resized = replacement.after(Outcome::OutOfDate);
        assert!(resized.is_stale);
        assert!(resized.after_rebuild().after(Outcome::Suboptimal).is_stale);
    }
}
