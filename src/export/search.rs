//! Finds the tolerance at which a mesh has a given number of triangles.
//!
//! The count falls about as a power of the tolerance, so the search takes secant steps between their logarithms.

use crate::support::error::Result;

/// No sample is farther from any mesh than this many height units.
pub const LOOSEST_TOLERANCE: f64 = u16::MAX as f64;
/// These height units are added to a tolerance, so that zero has a logarithm.
const OFFSET: f64 = 0.1;
/// On natural ground the count falls about as this power of the tolerance.
const USUAL_POWER: f64 = 1.25;
/// Counts jump where heights are whole numbers, so some never come near. The search ends after this many more trials
/// once it has one on each side.
const MOST_NARROWINGS: u32 = 6;

/// The counts that end a search.
#[derive(Clone, Copy)]
pub struct CountTarget {
    pub most: u64,
    /// The least share of that.
    pub near_enough: f64,
}

impl CountTarget {
    /// For a count that a person has asked for.
    pub fn close_to(most: u64) -> Self {
        Self { most, near_enough: 0.97 }
    }

    /// For a count that is only a rule of thumb, and is not worth many trials.
    pub fn roughly(most: u64) -> Self {
        Self { most, near_enough: 0.7 }
    }

    /// The tolerance that is likely to meet it, if another gave `count` triangles.
    pub fn tolerance_from(self, tolerance: f64, count: u64) -> f64 {
        let trial = Trial { tolerance, count };
        tolerance_at(trial.position() + trial.excess_over(self) / USUAL_POWER)
    }
}

fn tolerance_at(position: f64) -> f64 {
    (position.exp() - OFFSET).clamp(0.0, LOOSEST_TOLERANCE)
}

#[derive(Clone, Copy)]
struct Trial {
    tolerance: f64,
    count: u64,
}

impl Trial {
    fn position(self) -> f64 {
        (self.tolerance + OFFSET).ln()
    }

    /// The logarithm of how many times too many triangles it has.
    fn excess_over(self, target: CountTarget) -> f64 {
        (self.count.max(1) as f64 / (target.most as f64 * target.near_enough.sqrt())).ln()
    }
}

/// About the least tolerance for which `count_at` meets the `target`, or `None` if even the loosest gives too many.
pub fn least_tolerance(
    target: CountTarget,
    guess: f64,
    mut count_at: impl FnMut(f64) -> Result<u64>,
) -> Result<Option<f64>> {
    let mut fitting = None;
    let mut too_fine = None;
    let mut tolerance = guess.min(LOOSEST_TOLERANCE);
    // Each step that fails to cross the target is bolder than the last.
    let mut boldness = 1.0;
    let mut narrowings = 0;
    loop {
        let trial = Trial { tolerance, count: count_at(tolerance)? };
        if trial.count <= target.most {
            if tolerance == 0.0 || trial.count as f64 >= target.near_enough * target.most as f64 {
                return Ok(Some(tolerance));
            }
            fitting = Some(trial);
        } else if tolerance == LOOSEST_TOLERANCE {
            return Ok(None);
        } else {
            too_fine = Some(trial);
        }

        let position = if let Some([fine, loose]) = too_fine.zip(fitting).map(<[Trial; 2]>::from) {
            if narrowings == MOST_NARROWINGS {
                return Ok(Some(loose.tolerance));
            }
            narrowings += 1;
            let share = fine.excess_over(target) / (fine.excess_over(target) - loose.excess_over(target));
            // A step that stays clear of both ends narrows the gap whatever the counts do.
            fine.position() + share.clamp(0.1, 0.9) * (loose.position() - fine.position())
        } else {
            let step = boldness * trial.excess_over(target) / USUAL_POWER;
            boldness *= 2.0;
            trial.position() + step
        };
        tolerance = tolerance_at(position);
    }
}
