//! Chooses the side that a camera watches from, for a whole flight at once, by the Viterbi algorithm.
//!
//! The compass is divided into *sectors*. At each stage, every sector has a cost, and the camera may stay in its sector
//! or move to the next. So it never turns faster than a sector a stage, and starts a turn before it is needed.

use std::f64::consts::TAU;

pub const SECTORS: usize = 36;
/// The cost of moving by a sector. A half turn then costs as much as facing the wrong way for four or five stages, so
/// the camera lets a hairpin go by, and comes round for a way back.
const TURN_COST: f64 = 0.5;

/// The radians from east toward south of a sector's middle.
pub fn angle_of(sector: isize) -> f64 {
    sector as f64 * TAU / SECTORS as f64
}

/// The angle at each stage on the cheapest way through them all. The angles run on through whole turns, with no jump.
pub fn cheapest(costs: &[[f64; SECTORS]]) -> Vec<f64> {
    let wrapped = |sector: isize| sector.rem_euclid(SECTORS as isize) as usize;

    // The least cost of all the stages so far that ends in each sector, and the last turn on that way.
    let mut totals = [0.0; SECTORS];
    let mut turns = Vec::with_capacity(costs.len());
    for stage in costs {
        let total_by = |turn: isize, sector: usize| {
            totals[wrapped(sector as isize - turn)] + TURN_COST * turn.abs() as f64 + stage[sector]
        };
        let best_turns: [isize; SECTORS] = std::array::from_fn(|sector| {
            [0, -1, 1].into_iter().min_by(|&a, &b| total_by(a, sector).total_cmp(&total_by(b, sector))).unwrap_or(0)
        });
        totals = std::array::from_fn(|sector| total_by(best_turns[sector], sector));
        turns.push(best_turns);
    }

    let mut sector = (0..SECTORS).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0) as isize;
    let mut angles = Vec::with_capacity(costs.len());
    for best_turns in turns.iter().rev() {
        angles.push(angle_of(sector));
        sector -= best_turns[wrapped(sector)];
    }
    angles.reverse();
    angles
}
