//! Chooses the mesh that the options ask for, or refuses one that would be too large.

use super::capacity::MeshCapacity;
use super::mesher::{ESTIMATED_BLOCKS, MeshAttempt, RegionMesh, RegionMesher};
use super::options::ExportOptions;
use super::search::{CountTarget, LOOSEST_TOLERANCE, least_tolerance};
use crate::map::grid::Lattice;
use crate::source::context::rounded;
use crate::support::error::{Error, Result};
use std::path::Path;

/// The fitted error is this share of the range of elevations: a printer's layer, on a print with 50 mm of relief.
const FITTED_SHARE: f64 = 1e-3;
/// A fitted mesh has no more triangles than this, above which slicers and web viewers grow slow.
const MOST_FITTED_TRIANGLES: u64 = 1_000_000;
/// The range of elevations is judged by about this many samples along the region.
const RANGE_STEPS: u32 = 128;
/// A region with this many times the blocks of an estimate is estimated first, so that a refusal comes at once.
const WORTH_ESTIMATING: usize = 8;
/// An estimate may be out by this factor either way.
const ESTIMATE_SLACK: u64 = 2;
/// An advised error is at least this many times the one that was refused, which saves about a quarter of the triangles.
const LEAST_ADVISED_GROWTH: f64 = 1.25;

/// Makes the mesh for the file at `path`.
pub struct MeshFitter<'a> {
    pub mesher: RegionMesher<'a>,
    pub capacity: MeshCapacity,
    pub path: &'a Path,
}

/// A mesh, and the error in metres that it was made to.
pub struct FittedMesh {
    pub mesh: RegionMesh,
    pub allowed_error: f64,
}

impl MeshFitter<'_> {
    pub fn mesh_for(&self, options: &ExportOptions) -> Result<FittedMesh> {
        if let Some(error) = options.error {
            return self.within_error(error);
        }
        let fitted_error = self.fitted_error()?;
        let Some(most) = options.triangles else { return self.by_default(fitted_error) };
        if most <= self.capacity.triangles {
            return self.within_triangles(most, fitted_error);
        }
        // So many may be more than even an exact mesh needs.
        self.within_error(0.0)
    }

    fn within_error(&self, error: f64) -> Result<FittedMesh> {
        let tolerance = self.tolerance_of(error);
        let limit = self.capacity.triangles;
        let most_possible = 2 * self.mesher.region.squares().as_u64vec2().element_product();
        let is_long = self.mesher.block_count() >= WORTH_ESTIMATING * ESTIMATED_BLOCKS;
        let is_hopeless = is_long && most_possible > limit && self.mesher.estimate(tolerance)? > ESTIMATE_SLACK * limit;
        if !is_hopeless && let MeshAttempt::Finished(mesh) = self.mesher.attempt(tolerance, limit)? {
            return Ok(FittedMesh { mesh, allowed_error: error });
        }
        Err(self.refusal(tolerance)?)
    }

    fn by_default(&self, error: f64) -> Result<FittedMesh> {
        let limit = MOST_FITTED_TRIANGLES.min(self.capacity.triangles);
        let tolerance = self.tolerance_of(error);
        let count = match self.mesher.attempt(tolerance, limit)? {
            MeshAttempt::Finished(mesh) => return Ok(FittedMesh { mesh, allowed_error: error }),
            MeshAttempt::TooMany(estimate) => estimate,
        };
        let target = CountTarget::roughly(limit);
        match self.best_within(target, target.tolerance_from(tolerance, count))? {
            Some(fitted) => Ok(fitted),
            // The outline alone has more triangles, and is no reason to refuse.
            None => self.within_error(error),
        }
    }

    fn within_triangles(&self, most: u64, guessed_error: f64) -> Result<FittedMesh> {
        if let Some(fitted) = self.best_within(CountTarget::close_to(most), self.tolerance_of(guessed_error))? {
            return Ok(fitted);
        }
        let fewest = self.within_error(self.metres_of(LOOSEST_TOLERANCE))?.mesh.triangle_count();
        Err(Error::file(
            self.path,
            format!("the ground's outline needs more than {most} triangles; give at least `triangles = {fewest}`"),
        ))
    }

    /// The truest mesh that the search meets with at most so many triangles.
    fn best_within(&self, target: CountTarget, guessed_tolerance: f64) -> Result<Option<FittedMesh>> {
        let most = target.most;
        let mut best: Option<RegionMesh> = None;
        // A trial that is only a little too fine is finished, since its true count steers the next.
        let limit = most.saturating_mul(2);
        least_tolerance(target, guessed_tolerance, |tolerance| {
            let mesh = match self.mesher.attempt(tolerance, limit)? {
                MeshAttempt::Finished(mesh) => mesh,
                MeshAttempt::TooMany(estimate) => return Ok(estimate),
            };
            let count = mesh.triangle_count();
            if count <= most && best.as_ref().is_none_or(|best| mesh.error() < best.error()) {
                best = Some(mesh);
            }
            Ok(count)
        })?;
        if best.is_none()
            && let MeshAttempt::Finished(mesh) = self.mesher.attempt(LOOSEST_TOLERANCE, self.capacity.triangles)?
        {
            // The limit changes the blocks, so this is the mesh that a refusal would go on to name.
            best = Some(mesh).filter(|mesh| mesh.triangle_count() <= most);
        }
        Ok(best.map(|mesh| FittedMesh { allowed_error: self.metres_of(mesh.error()), mesh }))
    }

    /// The error for a mesh that does not fit at `tolerance`, with the advice of an error at which it would.
    fn refusal(&self, tolerance: f64) -> Result<Error> {
        let MeshCapacity { triangles: limit, holder } = &self.capacity;
        let target = CountTarget::roughly((limit / ESTIMATE_SLACK).max(1));
        // Looser trials are quicker, so the search starts from that side.
        let guess = self.tolerance_of(self.fitted_error()?).max(2.0 * tolerance);
        // An estimate that is far out must not lead back to the tolerance that has failed.
        let least = LEAST_ADVISED_GROWTH * tolerance.max(0.5);
        let advice = match least_tolerance(target, guess, |tolerance| self.mesher.estimate(tolerance))? {
            Some(fitting) => {
                format!("give `error = {}`, or smaller `bounds`", rounded_up(self.metres_of(fitting.max(least))))
            }
            None => "give smaller `bounds`".into(),
        };
        Ok(Error::file(
            self.path,
            format!("the mesh would have more than the {limit} triangles that fit in {holder}; {advice}"),
        ))
    }

    /// A round number of metres that suits the region's relief. Less than half the step that the heights were rounded
    /// to would only model their terraces.
    fn fitted_error(&self) -> Result<f64> {
        let RegionMesher { terrain, region, .. } = self.mesher;
        let metadata = terrain.metadata();
        let [mut lowest, mut highest] = metadata.elevations;
        if region.squares().as_uvec2() != metadata.grid.extent {
            let step = (region.squares().max_element() as u32 / RANGE_STEPS + 1).next_power_of_two();
            let origin = region.first / step as i32 * step as i32;
            let heights =
                terrain.heights(Lattice { origin, step, count: (region.last - origin).as_uvec2() / step + 1 })?;
            let elevations = heights.iter().map(|&height| metadata.grid.elevation(height.into()));
            lowest = elevations.clone().fold(highest, f64::min);
            highest = elevations.fold(lowest, f64::max);
        }
        Ok(rounded((FITTED_SHARE * (highest - lowest)).max(metadata.height_step / 2.0), 2))
    }

    /// The most height units that are no more than `error` metres.
    fn tolerance_of(&self, error: f64) -> f64 {
        let tolerance = error / self.mesher.terrain.grid().height_unit;
        if self.metres_of(tolerance) > error { tolerance.next_down() } else { tolerance }
    }

    pub fn metres_of(&self, height_units: f64) -> f64 {
        height_units * self.mesher.terrain.grid().height_unit
    }
}

/// A number of two digits that is no less than `value`.
fn rounded_up(value: f64) -> f64 {
    // Rounding to two digits takes off a twentieth at most.
    rounded(value * 1.05, 2)
}
