//! Shapes land by its rivers, so that every valley drains to the sea.
//!
//! Where uplift and erosion balance, a stream's slope is the uplift over a power of the area that
//! it drains. Heights are worked out from that, the streams are routed again over the result, and
//! after some rounds the divides settle into ridges.
//!
//! This is the steady state of the stream power law (Braun and Willett, Geomorphology 180, 2013).
//! Hollows are filled first by Priority-Flood (Barnes, Lehman and Mulla, 2014).

use super::noise::Seed;
use crate::source::raster::{Rect, Window};
use glam::IVec2;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const ROUNDS: u32 = 24;
/// Square metres that water must drain before it cuts a valley.
const HILLSIDE: f32 = 4.5e5;
/// Loose rock rests no steeper than this.
const STEEPEST: f32 = 0.95;
/// The least drop from a sample to the next downstream, in metres, which keeps flats draining.
const LEAST_DROP: f32 = 0.01;

/// `ground` is in metres, and at or below zero it is sea, which stays as it is. `uplift` is the
/// slope of a hillside.
pub fn erode(mut ground: Window<f32>, uplift: &Window<f32>, spacing: f32, seed: Seed) -> Window<f32> {
    fill_hollows(&mut ground);
    let mut settled = ground.values.clone();
    for _ in 0..ROUNDS {
        let outlets = route(&ground, seed);
        let (order, areas) = downstream_order(&outlets);
        for &here in order.iter().rev() {
            let (outlet, distance) = outlets[here];
            if outlet == here {
                settled[here] = ground.values[here].max(0.0);
                continue;
            }
            // The power is three quarters. Square roots give the same bits on every machine.
            let root = (1.0 + areas[here] * spacing * spacing / HILLSIDE).sqrt();
            let slope = (uplift.values[here] / (root * root.sqrt())).min(STEEPEST);
            settled[here] = settled[outlet] + (slope * distance * spacing).max(LEAST_DROP);
            ground.values[here] += 0.4 * (settled[here] - ground.values[here]);
        }
    }
    ground
}

fn neighbours(rect: Rect, place: IVec2) -> impl Iterator<Item = IVec2> {
    const STEPS: [(i32, i32); 8] = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];
    STEPS.into_iter().map(move |step| place + IVec2::from(step)).filter(move |&next| rect.contains(next))
}

/// Floods the land from the sea upward, raising each hollow to where it spills. The flood takes the
/// lowest way through a hollow, so the river that it leaves there winds.
fn fill_hollows(ground: &mut Window<f32>) {
    let sea = ground.values.iter().copied().fold(f32::INFINITY, f32::min).max(0.0);
    let mut is_reached = ground.map(|height| height <= sea);
    // Heights from zero up sort as their bits do.
    let entry = |height: f32, place: IVec2| Reverse((height.abs().to_bits(), place.to_array()));
    let mut shore: BinaryHeap<_> = ground.rect.places().filter(|&at| is_reached[at]).map(|at| entry(sea, at)).collect();
    while let Some(Reverse((_, place))) = shore.pop() {
        for next in neighbours(ground.rect, place.into()) {
            if !std::mem::replace(&mut is_reached[next], true) {
                shore.push(entry(ground[next], next));
                ground[next] = ground[next].max(ground[IVec2::from(place)].max(0.0) + LEAST_DROP);
            }
        }
    }
}

/// For each sample, the one that it drains to and how many samples away that is. The sea drains to itself.
fn route(ground: &Window<f32>, seed: Seed) -> Vec<(usize, f32)> {
    let outlet = |place: IVec2| {
        // A bias that differs from place to place keeps streams from running straight along the lattice.
        let bias = 0.6 * seed.pair(place);
        let mut best = (0.0, place, 0.0);
        for next in neighbours(ground.rect, place).filter(|_| ground[place] > 0.0) {
            let step = (next - place).as_vec2();
            let distance = if step.x * step.y == 0.0 { 1.0 } else { std::f32::consts::SQRT_2 };
            let pull = (ground[place] - ground[next].max(0.0)) * (distance + bias.dot(step)) / (distance * distance);
            if pull > best.0 {
                best = (pull, next, distance);
            }
        }
        (ground.offset(best.1), best.2)
    };
    Window::from_fn(ground.rect, outlet).values
}

/// The samples, each before the one that it drains to, and how many drain through each.
fn downstream_order(outlets: &[(usize, f32)]) -> (Vec<usize>, Vec<f32>) {
    let (mut inflows, mut areas) = (vec![0u8; outlets.len()], vec![1.0; outlets.len()]);
    outlets
        .iter()
        .enumerate()
        .filter(|(here, outlet)| outlet.0 != *here)
        .for_each(|(_, outlet)| inflows[outlet.0] += 1);
    let mut order: Vec<_> = (0..outlets.len()).filter(|&here| inflows[here] == 0).collect();
    for next in 0..outlets.len() {
        let (here, outlet) = (order[next], outlets[order[next]].0);
        if outlet != here {
            areas[outlet] += areas[here];
            inflows[outlet] -= 1;
            order.extend((inflows[outlet] == 0).then_some(outlet));
        }
    }
    (order, areas)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_land_drains_to_the_sea() {
        let rect = Rect::of_size(IVec2::splat(48));
        let rough = Window::from_fn(rect, |at| if at.y > 44 { -5.0 } else { 300.0 + 200.0 * Seed(1).pair(at).x });
        let ground = erode(rough, &Window::filled(rect, 0.1), 80.0, Seed(2));
        for place in rect.places().filter(|place| place.y <= 44) {
            assert!(ground[place] > 0.0 && neighbours(rect, place).any(|next| ground[next] < ground[place]), "{place}");
        }
    }
}
