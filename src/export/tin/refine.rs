//! Greedy insertion: a triangle's worst sample becomes a vertex, until no sample is too far (Garland and Heckbert,
//! "Fast Polygonal Approximation of Terrains and Height Fields", 1995).
//!
//! Triangles take their turns in a plain queue, and not by their errors. Many are then flipped away before they are
//! ever scanned, which halves the time, and [thinning](super::thin) takes out the few vertices that this adds.

use super::field::{FarthestSample, SampleBlock, TinVertex};
use super::topology::Tin;
use std::collections::VecDeque;

/// A tall triangle is first scanned along about this many rows. A sample that is nearly its worst splits it as well as
/// the worst would, so only a triangle that seems to fit needs every row.
const TRIAL_ROWS: i32 = 8;

/// Adds vertices until every sample is within `tolerance` height units. Those on the boundary must be already.
pub fn insert_until_within(tin: &mut Tin, block: &SampleBlock, tolerance: f64) {
    let mut queue: VecDeque<_> = tin.triangles().collect();
    let mut is_queued = vec![true; tin.slot_count() as usize];
    while let Some(triangle) = queue.pop_front() {
        is_queued[triangle as usize] = false;
        let Some(misfit) = misfit(block, tin.corners(triangle), tolerance) else { continue };
        let vertex = tin.insert(block.vertex_of(misfit), triangle);

        is_queued.resize(tin.slot_count() as usize, false);
        for changed in tin.edges_from(vertex).map(|edge| edge / 3) {
            if !is_queued[changed as usize] {
                is_queued[changed as usize] = true;
                queue.push_back(changed);
            }
        }
    }
}

/// A sample under a triangle that is beyond the tolerance, if there is one.
fn misfit(block: &SampleBlock, corners: [TinVertex; 3], tolerance: f64) -> Option<FarthestSample> {
    let [a, b, c] = corners.map(|corner| corner.place.y);
    let rows = (a.max(b).max(c) - a.min(b).min(c)) / 2;
    let scan = |row_step| Some(block.worst_under(corners, row_step)).filter(|worst| worst.error > tolerance);
    match rows / TRIAL_ROWS {
        0 | 1 => scan(1),
        row_step => scan(row_step).or_else(|| scan(1)),
    }
}
