//! The outline of a block's ground: its border, and the edges of its holes.
//!
//! The edges of holes are those that the renderer draws, by [marching squares](crate::map::holes). They never touch one
//! another, even where two samples meet only at a corner, so the ground within them is a manifold.

use super::field::{SampleBlock, TinVertex};
use crate::map::holes::{CORNERS, stretches};
use glam::IVec2;
use rustc_hash::FxHashMap;

/// A straight part of an outline, from one turn to the next. It has both its ends, and as many vertices between them
/// as its heights need.
pub type StraightRun = Vec<TinVertex>;

/// A piece of an outline within one grid square, in half squares.
#[derive(Clone, Copy)]
struct Step {
    from: IVec2,
    to: IVec2,
}

impl Step {
    fn direction(self) -> IVec2 {
        (self.to - self.from).signum()
    }
}

/// The closed rings round a block's ground, which have it on their right as seen from above. Their heights are within
/// `tolerance` height units of the samples along them.
pub fn trace(block: &SampleBlock, tolerance: f64) -> Vec<Vec<StraightRun>> {
    let mut steps = border_steps(block);
    if block.solid.is_some() {
        add_steps_round_holes(block, &mut steps);
    }
    let mut untraced: FxHashMap<_, _> = steps.iter().map(|&step| (step.from, step)).collect();

    let mut rings = Vec::new();
    for first in steps {
        let mut ring = Vec::new();
        let mut place = first.from;
        while let Some(step) = untraced.remove(&place) {
            ring.push(step);
            place = step.to;
        }
        // A ring must start at a turn, or one of its runs would be cut in two.
        let Some(turn) = ring.iter().position(|step| step.direction() != first.direction()) else { continue };
        ring.rotate_left(turn);
        let runs = ring.chunk_by(|a, b| a.direction() == b.direction());
        rings.push(runs.map(|run| simplified(block, run, tolerance)).collect());
    }
    rings
}

fn border_steps(block: &SampleBlock) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut sample = IVec2::ZERO;
    for direction in [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y] {
        for _ in 0..direction.abs().dot(block.squares) {
            let next_sample = sample + direction;
            let end_near = |end: IVec2| if block.is_solid(end) { 2 * end } else { sample + next_sample };
            let step = Step { from: end_near(sample), to: end_near(next_sample) };
            if step.from != step.to {
                steps.push(step);
            }
            sample = next_sample;
        }
    }
    steps
}

fn add_steps_round_holes(block: &SampleBlock, steps: &mut Vec<Step>) {
    let offsets = CORNERS.map(|corner| corner.as_ivec2());
    for row in 0..block.squares.y {
        for column in 0..block.squares.x {
            let samples = offsets.map(|offset| IVec2::new(column, row) + offset);
            let is_solid = samples.map(|sample| block.is_solid(sample));
            if is_solid == [is_solid[0]; 4] {
                continue;
            }
            let middle_of = |side: usize| samples[side] + samples[(side + 1) % 4];
            // A stretch has the hole on its right, so it is taken backward.
            steps.extend(stretches(is_solid).map(|[start, end]| Step { from: middle_of(end), to: middle_of(start) }));
        }
    }
}

/// The vertices that a run's heights need, by Douglas and Peucker's method.
fn simplified(block: &SampleBlock, run: &[Step], tolerance: f64) -> StraightRun {
    let places = std::iter::once(run[0].from).chain(run.iter().map(|step| step.to));
    let mut vertices: Vec<_> = places.map(|place| block.vertex_at(place)).collect();
    // The block beyond a border goes along it the other way, and must break ties alike.
    let is_backward = run[0].direction().element_sum() < 0;
    if is_backward {
        vertices.reverse();
    }

    let mut kept = vec![vertices[0]];
    let mut start = 0;
    let mut ends = vec![vertices.len() - 1];
    while let Some(&end) = ends.last() {
        if let Some(worst) = worst_beyond(&vertices[start..=end], tolerance) {
            ends.push(start + worst);
        } else {
            kept.push(vertices[end]);
            start = end;
            ends.pop();
        }
    }
    if is_backward {
        kept.reverse();
    }
    kept
}

/// The position of the vertex that is farthest from the line between the ends, if that is beyond the tolerance.
fn worst_beyond(vertices: &[TinVertex], tolerance: f64) -> Option<usize> {
    let first = vertices[0];
    let last = vertices[vertices.len() - 1];
    let along = |vertex: TinVertex| i64::from((vertex.place - first.place).abs().max_element());
    let rise = |vertex: TinVertex| i64::from(vertex.height) - i64::from(first.height);
    let residual = |position: usize| {
        let vertex = vertices[position];
        (rise(vertex) * along(last) - rise(last) * along(vertex)).abs()
    };
    let worst = (0..vertices.len()).max_by_key(|&position| residual(position))?;
    (residual(worst) as f64 / along(last) as f64 > tolerance).then_some(worst)
}
