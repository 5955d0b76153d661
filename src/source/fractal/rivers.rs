//! Shapes land by its rivers, so that every valley drains to the sea.
//!
//! Where uplift and erosion balance, a stream's slope is the uplift over a power of the area that it drains. Heights
//! are worked out from that, upstream from the sea, and the ground is moved part of the way toward them. The streams
//! are then routed again over the result, and after some rounds the divides settle into ridges.
//!
//! This is the steady state of the stream power law (Braun and Willett, Geomorphology 180, 2013). Hollows are filled
//! first by Priority-Flood (Barnes, Lehman and Mulla, 2014).

use super::noise::Seed;
use crate::source::raster::{Rect, Window};
use glam::IVec2;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The times that the streams are routed.
const ROUNDS: u32 = 24;
/// The share of the way to the steady state that the ground moves in each round.
const RELAXATION: f32 = 0.4;
/// The square metres that water must drain before it cuts a valley.
const HILLSIDE_AREA: f32 = 4.5e5;
/// Loose rock rests on no steeper slope than this.
const MAX_SLOPE: f32 = 0.95;
/// The least metres by which a sample is above the next one downstream, which keeps flats draining.
const MIN_DROP: f32 = 0.01;
/// How strongly water at each place favours a random direction, which keeps streams from running along the lattice.
const WANDER: f32 = 0.6;

/// The steps to a sample's eight neighbours. Their order breaks ties.
const NEIGHBOUR_STEPS: [IVec2; 8] = [
    IVec2::new(1, 0),
    IVec2::new(0, 1),
    IVec2::new(-1, 0),
    IVec2::new(0, -1),
    IVec2::new(1, 1),
    IVec2::new(-1, 1),
    IVec2::new(-1, -1),
    IVec2::new(1, -1),
];

/// Erodes `ground`, which is in metres. Ground at or below zero is sea, and stays as it is. `uplift` is the slope of a
/// hillside at each place, and `spacing` is the metres between samples.
pub fn erode(mut ground: Window<f32>, uplift: &Window<f32>, spacing: f32, seed: Seed) -> Window<f32> {
    fill_hollows(&mut ground);
    let mut steady_heights = ground.values.clone();
    for _ in 0..ROUNDS {
        let flows = Window::from_fn(ground.rect, |place| flow_from(&ground, place, seed)).values;
        let drainage = Drainage::new(&flows);
        for &sample in drainage.downstream_order.iter().rev() {
            let Flow { receiver, distance } = flows[sample];
            if receiver == sample {
                steady_heights[sample] = ground.values[sample].max(0.0);
                continue;
            }
            let area = drainage.samples_drained[sample] * spacing * spacing;
            let slope = steady_slope(uplift.values[sample], area);
            steady_heights[sample] = steady_heights[receiver] + (slope * distance * spacing).max(MIN_DROP);
            ground.values[sample] += RELAXATION * (steady_heights[sample] - ground.values[sample]);
        }
    }
    ground
}

/// The slope at which a stream that drains `area` square metres erodes as fast as the land rises.
fn steady_slope(uplift: f32, area: f32) -> f32 {
    // The power is three quarters. Square roots, unlike `powf`, give the same bits on every machine.
    let root = (1.0 + area / HILLSIDE_AREA).sqrt();
    (uplift / (root * root.sqrt())).min(MAX_SLOPE)
}

fn neighbours(rect: Rect, place: IVec2) -> impl Iterator<Item = IVec2> {
    NEIGHBOUR_STEPS.into_iter().map(move |step| place + step).filter(move |&neighbour| rect.contains(neighbour))
}

/// A sample on the edge of the flood. These sort by height, and then by place.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ShoreSample {
    /// Heights from zero up sort as their bits do.
    height_bits: u32,
    place: [i32; 2],
}

impl ShoreSample {
    fn new(height: f32, place: IVec2) -> Self {
        Self { height_bits: height.abs().to_bits(), place: place.to_array() }
    }
}

/// Floods the land from the sea upward, and raises each hollow to where it spills. The flood takes the lowest way
/// through a hollow, so the river that it leaves there winds.
fn fill_hollows(ground: &mut Window<f32>) {
    // Land with no sea drains to its lowest point.
    let sea_level = ground.values.iter().copied().fold(f32::INFINITY, f32::min).max(0.0);
    let mut is_reached = ground.map(|height| height <= sea_level);
    let sea = ground.rect.places().filter(|&place| is_reached[place]);
    let mut shore: BinaryHeap<_> = sea.map(|place| Reverse(ShoreSample::new(sea_level, place))).collect();

    while let Some(Reverse(lowest)) = shore.pop() {
        let place = IVec2::from(lowest.place);
        for neighbour in neighbours(ground.rect, place) {
            if is_reached[neighbour] {
                continue;
            }
            is_reached[neighbour] = true;
            // It joins the shore at the height that it had before it was raised.
            shore.push(Reverse(ShoreSample::new(ground[neighbour], neighbour)));
            ground[neighbour] = ground[neighbour].max(ground[place].max(0.0) + MIN_DROP);
        }
    }
}

/// Where the water on one sample goes.
#[derive(Clone, Copy)]
struct Flow {
    /// The index of the sample that it drains to. The sea drains to itself, as does a sample with no lower neighbour.
    receiver: usize,
    /// How far away that is, in samples.
    distance: f32,
}

/// The flow to the neighbour with the steepest descent, once each slope is weighted by the place's random bias.
fn flow_from(ground: &Window<f32>, place: IVec2, seed: Seed) -> Flow {
    let mut flow = Flow { receiver: ground.offset(place), distance: 0.0 };
    let is_land = ground[place] > 0.0;
    if !is_land {
        return flow;
    }
    let bias = WANDER * seed.vector_at(place);
    let mut steepest = 0.0;
    for neighbour in neighbours(ground.rect, place) {
        let step = (neighbour - place).as_vec2();
        let distance = if step.x * step.y == 0.0 { 1.0 } else { std::f32::consts::SQRT_2 };
        let drop = ground[place] - ground[neighbour].max(0.0);
        let biased_slope = drop * (distance + bias.dot(step)) / (distance * distance);
        if biased_slope > steepest {
            steepest = biased_slope;
            flow = Flow { receiver: ground.offset(neighbour), distance };
        }
    }
    flow
}

/// The network of streams that the flows make.
struct Drainage {
    /// The indices of all the samples, each before the one that it drains to.
    downstream_order: Vec<usize>,
    /// For each sample, how many samples drain through it, itself included.
    samples_drained: Vec<f32>,
}

impl Drainage {
    /// Sorts the samples topologically: a sample joins the order once all that drain into it have been passed.
    fn new(flows: &[Flow]) -> Self {
        let mut inflows_left = vec![0u8; flows.len()];
        for (sample, flow) in flows.iter().enumerate() {
            if flow.receiver != sample {
                inflows_left[flow.receiver] += 1;
            }
        }

        let mut downstream_order: Vec<_> = (0..flows.len()).filter(|&sample| inflows_left[sample] == 0).collect();
        let mut samples_drained = vec![1.0; flows.len()];
        for position in 0..flows.len() {
            let sample = downstream_order[position];
            let receiver = flows[sample].receiver;
            if receiver == sample {
                continue;
            }
            samples_drained[receiver] += samples_drained[sample];
            inflows_left[receiver] -= 1;
            if inflows_left[receiver] == 0 {
                downstream_order.push(receiver);
            }
        }
        Self { downstream_order, samples_drained }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_land_drains_to_the_sea() {
        let rect = Rect::of_size(IVec2::splat(48));
        let is_land = |place: IVec2| place.y <= 44;
        let rough =
            Window::from_fn(
                rect,
                |place| {
                    if is_land(place) { 300.0 + 200.0 * Seed::new(1).vector_at(place).x } else { -5.0 }
                },
            );
        let ground = erode(rough, &Window::filled(rect, 0.1), 80.0, Seed::new(2));
        for place in rect.places().filter(|&place| is_land(place)) {
            assert!(ground[place] > 0.0, "{place}");
            assert!(neighbours(rect, place).any(|neighbour| ground[neighbour] < ground[place]), "{place}");
        }
    }
}
