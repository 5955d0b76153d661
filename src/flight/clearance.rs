//! Raises a curve through poses over the ground that lies between them. The poses themselves never move.

use super::smoothing::smoothstep;
use crate::lod::camera::Camera;
use crate::lod::flight as curve;
use crate::support::error::Result;
use crate::terrain::Terrain;
use crate::terrain::space::MapToDrawn;
use glam::{DVec3, Vec3Swizzles};

/// The ground is looked at twice in each grid square that a leg crosses, within these numbers of steps.
const FEWEST_STEPS: f64 = 4.0;
const MOST_STEPS: f64 = 8192.0;
/// The eye keeps this many grid squares above the ground, unless its poses are lower. The meshes that are drawn near
/// the eye are well within that.
const CLEARANCE_SQUARES: f64 = 2.0;
/// A bump is at most this many times as long on one side as on the other, so that a rise beside one pose does not lift
/// the whole leg.
const MOST_LOPSIDED: f64 = 3.0;
/// What is left of a shortfall after rounding, in metres.
const NEGLIGIBLE: f64 = 1e-6;

/// How far the eye is raised along one leg. It is zero and level at both ends, so the flight stays smooth there.
#[derive(Clone, Debug, Default)]
pub struct Lift {
    bumps: Vec<Bump>,
}

/// A smooth rise and fall. Places are shares of the leg.
#[derive(Clone, Copy, Debug)]
struct Bump {
    peak: f64,
    height: f64,
}

impl Bump {
    fn at(self, share: f64) -> f64 {
        let room = if share < self.peak { self.peak } else { 1.0 - self.peak };
        let reach = room.min(MOST_LOPSIDED * self.peak.min(1.0 - self.peak));
        self.height * smoothstep(1.0 - (share - self.peak).abs() / reach)
    }
}

impl Lift {
    /// The drawn metres after a share of the leg.
    pub fn at(&self, share: f64) -> f64 {
        self.bumps.iter().map(|bump| bump.at(share)).sum()
    }

    /// Covers the metres that are lacking at equal steps along a leg, by putting a bump under the worst until none is
    /// left. Each bump settles one step for good.
    fn covering(mut shortfalls: Vec<f64>) -> Self {
        let steps = shortfalls.len() - 1;
        let mut lift = Self::default();
        while let Some(worst) = (1..steps).max_by(|&a, &b| shortfalls[a].total_cmp(&shortfalls[b]))
            && shortfalls[worst] > NEGLIGIBLE
        {
            let bump = Bump { peak: worst as f64 / steps as f64, height: shortfalls[worst] };
            for (step, shortfall) in shortfalls.iter_mut().enumerate() {
                *shortfall -= bump.at(step as f64 / steps as f64);
            }
            lift.bumps.push(bump);
        }
        lift
    }
}

/// The lift of each leg of the curve through `poses`.
pub fn lifts(poses: &[Camera], terrain: &dyn Terrain, space: MapToDrawn) -> Result<Vec<Lift>> {
    let spacing = terrain.grid().spacing;
    let mut lifts = Vec::new();
    for (leg, ends) in poses.windows(2).enumerate() {
        let squares = ends[0].eye.xz().distance(ends[1].eye.xz()) / spacing;
        let steps = (2.0 * squares).ceil().clamp(FEWEST_STEPS, MOST_STEPS);
        let clearance = CLEARANCE_SQUARES * spacing.max(squares * spacing / steps);

        let mut eyes = Vec::new();
        let mut floors = Vec::new();
        for step in 0..=steps as usize {
            let eye = curve::after(poses, leg as f64 + step as f64 / steps).eye;
            eyes.push(eye.y);
            floors.push(ground_within(clearance, eye, terrain, space)?);
        }
        lifts.push(Lift::covering(shortfalls(&eyes, &floors, clearance)));
    }
    Ok(lifts)
}

/// The drawn elevation of the ground under an eye, unless it is more than `clearance` below.
pub fn ground_within(clearance: f64, eye: DVec3, terrain: &dyn Terrain, space: MapToDrawn) -> Result<Option<f64>> {
    let true_least = (eye.y - clearance) / space.vertical_scale();
    Ok(terrain.ground().height_if_above(eye.xz(), true_least)?.map(|metres| space.elevation(metres)))
}

/// The metres by which the eye is too low at each step of a leg. Between poses that are lower than `clearance`, or even
/// under the ground, it may be as low as they are.
fn shortfalls(eyes: &[f64], floors: &[Option<f64>], clearance: f64) -> Vec<f64> {
    let last = eyes.len() - 1;
    let floor = |step: usize| floors[step].unwrap_or(eyes[step] - clearance);
    let first_clearance = eyes[0] - floor(0);
    let last_clearance = eyes[last] - floor(last);

    let mut shortfalls = vec![0.0; eyes.len()];
    for step in (1..last).filter(|&step| floors[step].is_some()) {
        let wanted = first_clearance + (last_clearance - first_clearance) * step as f64 / last as f64;
        // A crest between two steps is higher than both, but by less than the ground bends there.
        let bend = (2.0 * floor(step) - floor(step - 1) - floor(step + 1)).max(0.0);
        shortfalls[step] = floor(step) + bend + wanted - eyes[step];
    }
    shortfalls
}
