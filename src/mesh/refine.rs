//! Splits triangles until each is within an error at every sample that it covers.
//!
//! A triangle is split only for its own error, or to keep the mesh free of T-junctions. The usual shortcut, passing
//! each midpoint's error up the tree, bounds nothing and splits more.
//!
//! The work goes in rounds. A round measures all the triangles that the last one made, which threads can share, and
//! then splits those that are beyond the limit. The errors of the others are kept, so refining again to a smaller
//! limit measures only what is new.

use super::heightfield::Heightfield;
use super::residuals::Residuals;
use super::splits::Splits;
use super::triangle::{BintreeLayout, Triangle};
use glam::IVec2;
use rayon::prelude::*;

/// The fewest triangles that one thread of the pool measures at a time.
const TRIANGLES_PER_TASK: usize = 64;

/// The threads that measure triangles. The mesh is the same either way.
#[derive(Clone, Copy, Debug)]
pub enum MeasureOn {
    CallingThread,
    RayonPool,
}

/// A triangle, with the largest of its residuals.
#[derive(Clone, Copy)]
pub struct MeasuredTriangle {
    pub triangle: Triangle,
    pub error: f32,
}

/// A limit on the vertices that a refinement may add.
pub trait VertexBudget {
    /// Counts a new vertex at `place`.
    fn spend(&mut self, place: IVec2);

    /// Whether too many vertices have been added. It is asked after each round.
    fn is_exceeded(&self) -> bool;
}

/// The budget that allows any number of vertices.
pub struct Unlimited;

impl VertexBudget for Unlimited {
    fn spend(&mut self, _place: IVec2) {}

    fn is_exceeded(&self) -> bool {
        false
    }
}

/// A growing mesh with no T-junctions.
///
/// Each of its triangles that can be split is in one of two lists, `measured` and `unmeasured`. The lists also hold
/// some triangles that have since been split, because finding those to remove them would cost more than skipping them.
#[derive(Clone)]
pub struct Refiner {
    splits: Splits,
    /// The level that new splits join.
    level: u32,
    measured: Vec<MeasuredTriangle>,
    unmeasured: Vec<Triangle>,
    measure_on: MeasureOn,
}

impl Refiner {
    /// Starts level 0 from the square's two largest triangles.
    pub fn new(bintree: BintreeLayout, measure_on: MeasureOn) -> Self {
        let mut unmeasured = Vec::new();
        if bintree.size > 1 {
            let centre = IVec2::splat(bintree.size / 2);
            unmeasured.extend(bintree.apexes(centre).map(|apex| Triangle::new(apex, centre)));
        }
        Self { splits: Splits::new(bintree), level: 0, measured: Vec::new(), unmeasured, measure_on }
    }

    pub fn into_splits(self) -> Splits {
        self.splits
    }

    /// Makes later splits join `level`, which must be no coarser than the last.
    pub fn start_level(&mut self, level: u32) {
        self.level = level;
    }

    /// Makes `middle` a vertex whatever its error, after whatever must be split for its triangles to exist.
    pub fn split(&mut self, middle: IVec2) {
        self.split_and_spend(middle, &mut Unlimited);
    }

    /// Splits until every sample is within `limit` of a mesh whose vertices lie on their samples.
    pub fn refine(&mut self, samples: Heightfield, limit: f32) {
        self.refine_within(samples, samples, limit, &mut Unlimited);
    }

    /// Splits until every sample is within `limit` of a mesh whose vertices have the heights in `vertices`.
    /// Returns false if `budget` ran out first, and the refiner is then fit only to be dropped.
    pub fn refine_within(
        &mut self,
        samples: Heightfield,
        vertices: Heightfield,
        limit: f32,
        budget: &mut impl VertexBudget,
    ) -> bool {
        // The triangles that are known to be within the limit gather at the front of `measured`.
        let mut kept = 0;
        self.measure_up_to(samples, vertices, limit);
        while kept < self.measured.len() {
            let undecided = kept..self.measured.len();
            for index in undecided {
                let candidate = self.measured[index];
                let middle = candidate.triangle.middle();
                if candidate.error > limit {
                    self.split_and_spend(middle, budget);
                } else if !self.splits.contains(middle) {
                    self.measured[kept] = candidate;
                    kept += 1;
                }
            }
            if budget.is_exceeded() {
                return false;
            }
            self.measured.truncate(kept);
            self.measure_up_to(samples, vertices, limit);
        }
        true
    }

    fn split_and_spend(&mut self, middle: IVec2, budget: &mut impl VertexBudget) {
        if self.splits.contains(middle) {
            return;
        }
        for apex in self.splits.bintree().apexes(middle) {
            // A triangle exists only once its parent has been split, and the parent splits at this apex.
            self.split_and_spend(apex, budget);
            if let Some(halves) = Triangle::new(apex, middle).halves() {
                self.unmeasured.extend(halves);
            }
        }
        self.splits.insert(middle, self.level);
        budget.spend(middle);
    }

    /// Measures the unmeasured triangles. An error above `enough` is not exact, but is still above it.
    fn measure_up_to(&mut self, samples: Heightfield, vertices: Heightfield, enough: f32) {
        let measure = |triangle: Triangle| {
            let is_split = self.splits.contains(triangle.middle());
            let error = if is_split { 0.0 } else { Residuals::new(triangle, samples, vertices).error_up_to(enough) };
            MeasuredTriangle { triangle, error }
        };
        match self.measure_on {
            MeasureOn::CallingThread => self.measured.extend(self.unmeasured.drain(..).map(measure)),
            MeasureOn::RayonPool => {
                let triangles = self.unmeasured.par_drain(..).with_min_len(TRIANGLES_PER_TASK);
                self.measured.par_extend(triangles.map(measure));
            }
        }
    }
}

/// These are for a caller that reads the errors, or that moves vertices between refinements.
impl Refiner {
    /// The number of triangles in both lists, which is a rough measure of the size of the mesh.
    pub fn listed_triangles(&self) -> usize {
        self.measured.len() + self.unmeasured.len()
    }

    /// The measured triangles that are still in the mesh.
    pub fn measured(&self) -> impl Iterator<Item = &MeasuredTriangle> {
        self.measured.iter().filter(|measured| !self.splits.contains(measured.triangle.middle()))
    }

    /// The same triangles, to be reordered or given new errors. After a refinement, they are all that can be split.
    pub fn measured_mut(&mut self) -> &mut [MeasuredTriangle] {
        self.measured.retain(|measured| !self.splits.contains(measured.triangle.middle()));
        &mut self.measured
    }

    /// Forgets every error, since vertices have moved. The next measurement finds them again.
    pub fn forget_errors(&mut self) {
        self.unmeasured.extend(self.measured.drain(..).map(|measured| measured.triangle));
    }

    /// Finds the exact error of each triangle that has none.
    pub fn measure(&mut self, samples: Heightfield, vertices: Heightfield) {
        self.measure_up_to(samples, vertices, f32::MAX);
    }
}
