//! Decides when a swapchain must be made again.
//!
//! One that is out of date always must. One that is suboptimal is made again too, but some surfaces call every
//! swapchain suboptimal, and those must not get a new one in each frame. So the replacement has a *grace*, in which it
//! is kept whatever is said of it. The grace doubles for as long as replacing does not help.

/// The outcomes in the first grace. A frame has two, so this is a second at 60 Hz: long beside the time that a new
/// swapchain takes, and short for a window that has moved to another display.
const FIRST_GRACE: u32 = 120;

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
    /// The outcomes that its grace had, and how many of them are left.
    grace: u32,
    grace_left: u32,
    /// Whether it was suboptimal during its grace, which shows that making it did not help.
    was_no_better: bool,
    /// The grace that its replacement will have.
    next_grace: u32,
}

impl Staleness {
    /// The state after an acquire or a present.
    pub fn after(self, outcome: Outcome) -> Self {
        let counted = Self { grace_left: self.grace_left.saturating_sub(1), ..self };
        match outcome {
            Outcome::Optimal => counted,
            Outcome::Suboptimal if self.grace_left > 0 => Self { was_no_better: true, ..counted },
            Outcome::Suboptimal => {
                let next_grace = if self.was_no_better { self.grace.saturating_mul(2) } else { FIRST_GRACE };
                Self { is_stale: true, next_grace, ..counted }
            }
            Outcome::OutOfDate => Self { is_stale: true, ..counted },
        }
    }

    /// The state of the swapchain that replaces this one.
    pub fn after_rebuild(self) -> Self {
        Self { grace: self.next_grace, grace_left: self.next_grace, ..Self::default() }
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

    /// The frames after which a new swapchain is made. `is_suboptimal` is asked about each present, and is given the
    /// frame and how many swapchains have been replaced. Acquiring finds no fault, as on many drivers.
    fn rebuilds(frames: u32, is_suboptimal: impl Fn(u32, usize) -> bool) -> Vec<u32> {
        let mut staleness = Staleness::default();
        let mut rebuilds = Vec::new();
        for frame in 0..frames {
            let presented = if is_suboptimal(frame, rebuilds.len()) { Outcome::Suboptimal } else { Outcome::Optimal };
            staleness = staleness.after(Outcome::Optimal).after(presented);
            if staleness.is_stale {
                staleness = staleness.after_rebuild();
                rebuilds.push(frame);
            }
        }
        rebuilds
    }

    #[test]
    fn each_later_change_of_the_surface_gets_a_new_chain() {
        let rebuilds_for = |changes: [u32; 3]| {
            rebuilds(2000, |frame, replaced| changes.get(replaced).is_some_and(|&change| frame >= change))
        };
        assert_eq!(rebuilds_for([10, 500, 600]), [10, 500, 600]);
        // A change during the grace is only put off.
        assert_eq!(rebuilds_for([10, 11, 600]), [10, 71, 600]);
    }

    #[test]
    fn a_surface_that_is_never_satisfied_gets_ever_fewer_chains() {
        assert_eq!(rebuilds(2000, |_, _| true), [0, 61, 182, 423, 904, 1865]);
    }
}
